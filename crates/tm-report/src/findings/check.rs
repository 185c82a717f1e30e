//! What `tm check` says.

use serde_json::{Value, json};
use tm_net::{
    Audit, Changes, Error, Imbalance, Layout, Loads, Misfit, RoutingCheck, Row, Timeline,
};

use super::audit::{gaps, misfits_json, missing_readings, shortened, suspect_lines, suspects_json};
use super::events::EventFindings;
use crate::words::{amount, count, percent};

/// From this noise level on, counters are called poor.
const POOR: f64 = 0.1;

/// What is wrong with the measurements of a network.
pub struct CheckFindings<'a> {
    layout: &'a Layout,
    loads: &'a Loads,
    timeline: Timeline<'a>,
    routing: RoutingCheck,
    events: EventFindings<'a>,
}

impl<'a> CheckFindings<'a> {
    /// Checks the routes of `timeline`, which is that of `loads`, and puts all findings together.
    ///
    /// # Errors
    /// Those of [`Timeline::check_routing`].
    pub fn new(timeline: Timeline<'a>, loads: &'a Loads) -> Result<Self, Error> {
        let (layout, routing) = (timeline.schedule().first().layout(), timeline.check_routing()?);
        let events = EventFindings::new(&timeline, loads, &[]);
        Ok(Self { layout, loads, timeline, routing, events })
    }

    /// The changes that were given and found, to be corrected and passed back.
    pub fn changes(&self) -> &Changes {
        self.timeline.changes()
    }

    fn audit(&self) -> &Audit {
        self.timeline.audit()
    }

    /// A word for programs and a sentence for people.
    fn verdict(&self) -> (&'static str, &'static str) {
        let RoutingCheck { unrouted, idle, unexplained, .. } = &self.routing;
        let misrouted = [unrouted, idle, unexplained].iter().any(|rows| !rows.is_empty())
            || !self.events.fits();
        let wrong = |noise| noise >= POOR || !self.audit().suspects().is_empty();
        match (self.audit().noise().map(wrong), misrouted) {
            (Some(false), false) if self.timeline.has_gains() => (
                "ok",
                "The counters are sound and the routes fit, but ECMP hashing is uneven. tm estimate allows for that.",
            ),
            (Some(false), false) if !self.events.events.is_empty() => (
                "ok",
                "The network changed. The loads balance, and fit the routes as they were at each time.",
            ),
            (Some(false), false) => {
                ("ok", "Nothing is wrong: the loads balance and fit the routes.")
            }
            (Some(true), false) => {
                ("counters", "Some counters are wrong. The routes fit the others.")
            }
            (Some(false), true) => (
                "routing",
                "The routing is wrong: the loads balance, but do not fit the routes. Check the \
                 weights, and whether links were down or tunnels in use.",
            ),
            (Some(true), true) => {
                ("both", "Some counters are wrong, and the others do not fit the routes either.")
            }
            (None, false) => (
                "unchecked",
                "The loads fit the routes. Without node totals, the counters cannot be checked.",
            ),
            (None, true) => (
                "either",
                "The loads do not fit the routes. Without node totals, wrong counters cannot be \
                 told from wrong routing.",
            ),
        }
    }

    /// The names of the rows that are never read.
    fn unmeasured(&self, links: bool) -> Vec<&str> {
        let (gaps, transit) =
            (gaps(self.loads).into_iter().enumerate(), self.timeline.inferred_transit());
        let unread = gaps.filter(|&(row, gaps)| {
            let is_of_core = matches!(self.layout.row(row), Row::Ingress(node) | Row::Egress(node) if transit.contains(&node));
            gaps == self.loads.intervals() && (row < self.layout.links()) == links && !is_of_core
        });
        unread.map(|(row, _)| self.layout.names()[row].as_str()).collect()
    }

    /// All findings, for programs.
    pub fn json(&self) -> Value {
        let misfits = |rows: &[Misfit]| misfits_json(rows, self.layout);
        let imbalance = |at: &Imbalance| {
            json!({
                "node": self.layout.nodes().names()[at.node],
                "intervals": at.intervals,
                "entering": at.entering,
                "leaving": at.leaving,
                "imbalance": at.relative,
            })
        };
        let mut all = json!({
            "verdict": self.verdict().0,
            "intervals": self.loads.intervals(),
            "noise": self.audit().noise(),
            "suspects": suspects_json(self.audit(), self.layout, self.loads),
            "imbalances": self.audit().imbalances().iter().map(imbalance).collect::<Value>(),
            "unrouted_links": misfits(&self.routing.unrouted),
            "idle_links": misfits(&self.routing.idle),
            "unexplained_loads": misfits(&self.routing.unexplained),
            "unmeasured_links": self.unmeasured(true),
            "unmeasured_totals": self.unmeasured(false),
            "missing_loads": missing_readings(self.loads),
        });
        self.events.keys().into_iter().for_each(|(key, value)| all[key] = value);
        all
    }

    /// The verdict and the leading findings, for people.
    pub fn text(&self) -> String {
        let (layout, loads) = (self.layout, self.loads);
        let mut text = format!("{}\n\n", self.verdict().1);
        let sizes = [
            (layout.nodes().len(), "node"),
            (layout.links(), "link"),
            (loads.intervals(), "interval"),
        ];
        text += &format!("{}\n", sizes.map(|(number, noun)| count(number, noun)).join(", "));
        if let Some(noise) = self.audit().noise() {
            text += &format!("Counter noise: {}\n", percent(noise));
        }
        match missing_readings(loads) {
            0 => {}
            missing => text += &format!("Gaps: {}\n", count(missing, "reading")),
        }

        let misfits = |rows: &[Misfit], words: &str| {
            let line = |&Misfit { row, load, modeled, .. }: &Misfit| {
                format!(
                    "{} carries {}{words}{}",
                    layout.names()[row],
                    amount(load),
                    amount(modeled)
                )
            };
            shortened(rows.iter().map(line).collect())
        };
        let imbalance = |at: &Imbalance| {
            let (name, share) = (&layout.nodes().names()[at.node], percent(at.relative));
            format!(
                "{name}: {share} ({} enters, {} leaves)",
                amount(at.entering),
                amount(at.leaving)
            )
        };
        let unbalanced = self.audit().imbalances().iter().filter(|at| at.relative > 1e-6);
        let names = |links| shortened(self.unmeasured(links).into_iter().map(Into::into).collect());
        let sections = [
            ("Events", [self.events.lines(true), self.events.cuts()].concat()),
            ("Unexplained", self.events.lines(false)),
            ("Splits", Vec::from_iter(self.events.hashing_line())),
            ("Core routers", Vec::from_iter(self.events.transit_line())),
            ("Suspect counters", suspect_lines(self.audit(), layout, loads)),
            ("Imbalance by node", shortened(unbalanced.map(imbalance).collect())),
            (
                "Loaded links that no route uses",
                misfits(&self.routing.unrouted, "; the routes give it "),
            ),
            (
                "Routed links with no load",
                misfits(&self.routing.idle, "; the routes give it about "),
            ),
            (
                "Loads that no demands explain",
                misfits(&self.routing.unexplained, "; the best fit gives it "),
            ),
            ("Unmeasured links", names(true)),
            ("Unmeasured node totals", names(false)),
        ];
        for (title, lines) in sections.iter().filter(|(_, lines)| !lines.is_empty()) {
            text += &format!("\n{title}\n  {}\n", lines.join("\n  "));
        }
        text
    }
}
