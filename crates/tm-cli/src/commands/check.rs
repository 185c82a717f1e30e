//! `tm check`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};
use tm_io::Output;
use tm_net::{Audit, Imbalance, Layout, Loads, Misfit, Noise, RoutingCheck};

use crate::args::counters::{self, LoadArgs};
use crate::args::network::NetworkArgs;
use crate::args::read::ReadArgs;
use crate::args::values::parse_noise;
use crate::exit::Ending;
use crate::findings::{self, SHOWN};
use crate::summary::Summary;
use crate::terminal::{amount, count, percent, printable};

/// From this noise level on, counters are called poor.
const POOR: f64 = 0.1;

/// Tell what is wrong with the measurements, without estimating
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm check --topology topology.csv --loads loads.csv
  tm check --topology topology.csv --counters polls.csv --json

What enters a node must leave it, so a wrong counter shows as an imbalance; this needs the node
totals *->A and A->*. Loads that balance and still do not fit the routes show wrong routing.")]
pub(crate) struct Check {
    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    loads: LoadArgs,

    /// Node roles: node,role, where a role is edge, transit or peer
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,

    /// The least error to allow for in each counter, such as 2%
    #[arg(long, default_value = "auto", value_parser = parse_noise)]
    noise: Noise,

    /// Write all findings as JSON
    #[arg(long)]
    json: bool,

    /// Write here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    read: ReadArgs,
}

impl Check {
    pub(crate) fn run(self) -> Result<Ending> {
        let (mut summary, mut reader) = (Summary::start(), self.read.reader());
        let (network, topology) = self.network.read(&mut reader, &mut summary)?;
        let (layout, report) =
            (network.layout(), |rates: &_| counters::report(rates, &mut summary));
        let loads = self.loads.loads(&mut reader, layout, topology.as_ref(), report)?;
        let roles = self.nodes.as_deref().map(|path| reader.roles(path, network.nodes()));
        let roles = roles.transpose()?.unwrap_or_default();
        summary.warn(reader.take_notes());

        // A noise of 0 would keep every counter, and here each is to be judged.
        let noise = if self.noise == Noise::Relative(0.0) { Noise::Auto } else { self.noise };
        let audit = Audit::new(&network, &loads, noise, &roles)?;
        let routing = audit.check_routing(&network, &roles)?;
        let findings = Findings { layout, loads: &loads, audit, routing };
        let text = match self.json {
            true => format!("{:#}\n", findings.json()),
            false => printable(&findings.text()?),
        };
        let mut output = Output::create(self.output.as_deref())?;
        output.put(text.as_bytes())?;
        output.finish()?;
        Ok(Ending::Done)
    }
}

struct Findings<'a> {
    layout: &'a Layout,
    loads: &'a Loads,
    audit: Audit,
    routing: RoutingCheck,
}

impl Findings<'_> {
    /// A word for programs and a sentence for people.
    fn verdict(&self) -> (&'static str, &'static str) {
        let RoutingCheck { unrouted, idle, unexplained, .. } = &self.routing;
        let misrouted = [unrouted, idle, unexplained].iter().any(|rows| !rows.is_empty());
        let wrong = |noise| noise >= POOR || !self.audit.suspects().is_empty();
        match (self.audit.noise().map(wrong), misrouted) {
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
        let gaps = findings::gaps(self.loads).into_iter().enumerate();
        let unread = gaps.filter(|&(row, gaps)| {
            gaps == self.loads.intervals() && (row < self.layout.links()) == links
        });
        unread.map(|(row, _)| self.layout.names()[row].as_str()).collect()
    }

    fn json(&self) -> Value {
        let misfits = |rows: &[Misfit]| -> Value {
            let misfit = |&Misfit { row, load, modeled, .. }: &Misfit| json!({ "link": self.layout.names()[row], "load": load, "modeled": modeled });
            rows.iter().map(misfit).collect()
        };
        let imbalance = |at: &Imbalance| {
            json!({
                "node": self.layout.nodes().names()[at.node],
                "intervals": at.intervals,
                "entering": at.entering,
                "leaving": at.leaving,
                "imbalance": at.relative,
            })
        };
        json!({
            "verdict": self.verdict().0,
            "intervals": self.loads.intervals(),
            "noise": self.audit.noise(),
            "suspects": findings::suspects_json(&self.audit, self.layout, self.loads),
            "imbalances": self.audit.imbalances().iter().map(imbalance).collect::<Value>(),
            "unrouted_links": misfits(&self.routing.unrouted),
            "idle_links": misfits(&self.routing.idle),
            "unexplained_loads": misfits(&self.routing.unexplained),
            "unmeasured_links": self.unmeasured(true),
            "unmeasured_totals": self.unmeasured(false),
            "missing_loads": findings::missing_readings(self.loads),
        })
    }

    fn text(&self) -> Result<String> {
        let (layout, loads) = (self.layout, self.loads);
        let mut text = format!("{}\n\n", self.verdict().1);
        let sizes = [
            (layout.nodes().len(), "node"),
            (layout.links(), "link"),
            (loads.intervals(), "interval"),
        ];
        writeln!(text, "{}", sizes.map(|(number, noun)| count(number, noun)).join(", "))?;
        if let Some(noise) = self.audit.noise() {
            writeln!(text, "Counter noise: {}", percent(noise))?;
        }
        match findings::missing_readings(loads) {
            0 => {}
            missing => writeln!(text, "Gaps: {}", count(missing, "reading"))?,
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
        let unbalanced = self.audit.imbalances().iter().filter(|at| at.relative > 1e-6);
        let names = |links| shortened(self.unmeasured(links).into_iter().map(Into::into).collect());
        let sections = [
            ("Suspect counters", findings::suspect_lines(&self.audit, layout, loads)),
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
            writeln!(text, "\n{title}\n  {}", lines.join("\n  "))?;
        }
        Ok(text)
    }
}

fn shortened(mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > SHOWN + 1 {
        let rest = lines.drain(SHOWN..).count();
        lines.push(format!("{rest} more, which the JSON lists"));
    }
    lines
}
