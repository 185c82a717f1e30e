//! What happened to the network, in a planner's words and in JSON.

use serde_json::{Value, json};
use tm_net::{Event, EventKind, Layout, Loads, Misfit, Timeline};

use super::audit::{SHOWN, misfits_json, shortened};
use crate::summary::Summary;
use crate::words::{amount, count, percent};

/// The most loads that are named of an unexplained event.
const SHOWN_MISFITS: usize = 3;

/// The events of a series, with what else its timeline found.
pub struct EventFindings<'a> {
    layout: &'a Layout,
    loads: &'a Loads,
    pub(crate) events: Vec<Event>,
    transit: Vec<usize>,
    inferred: Vec<usize>,
    /// The load that uneven hashing moves most, and by which share.
    hashing: Option<(usize, f64)>,
    /// How amounts and time labels are written.
    pub(crate) amount: fn(f64) -> String,
    pub(crate) time: fn(&str) -> String,
    /// The intervals whose estimate misses a load, where that makes no event.
    missed: Vec<(usize, Misfit)>,
}

impl<'a> EventFindings<'a> {
    /// `unexplained` are further intervals that the routes turned out not to explain.
    pub fn new(timeline: &Timeline<'a>, loads: &'a Loads, unexplained: &[(usize, Misfit)]) -> Self {
        let mut hashing: Option<(usize, f64)> = None;
        let mut gains: Vec<_> = (0..loads.intervals()).filter_map(|k| timeline.gains(k)).collect();
        gains.dedup_by(|a, b| std::ptr::eq(*a, *b));
        for (row, gain) in gains.into_iter().flat_map(|gains| gains.iter().enumerate()) {
            let offset = (gain - 1.0).abs();
            hashing = hashing.filter(|most| most.1 >= offset).or(Some((row, offset)));
        }
        Self {
            layout: timeline.schedule().first().layout(),
            loads,
            events: timeline.events(unexplained),
            transit: timeline.transit().collect(),
            inferred: timeline.inferred_transit().to_vec(),
            hashing,
            amount,
            time: str::to_owned,
            missed: Vec::new(),
        }
    }

    /// Adds intervals whose loads are missed for another reason, such as a solve that was cut short.
    #[must_use]
    #[doc(hidden)]
    pub fn with_missed(self, missed: Vec<(usize, Misfit)>) -> Self {
        Self { missed, ..self }
    }

    /// For results that assume nothing of a node whose role is not stated.
    #[must_use]
    #[doc(hidden)]
    pub fn without_inferred_roles(mut self) -> Self {
        let inferred = std::mem::take(&mut self.inferred);
        self.transit.retain(|node| !inferred.contains(node));
        self
    }

    /// The events that no routing explains.
    pub(crate) fn unexplained(&self) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(|event| event.kind == EventKind::Unexplained)
    }

    /// Whether every interval's loads are met within their noise.
    pub(crate) fn fits(&self) -> bool {
        self.missed.is_empty() && self.unexplained().next().is_none()
    }

    /// In how many they are not.
    pub(crate) fn poor_intervals(&self) -> usize {
        let is_listed =
            |interval: usize| self.unexplained().any(|event| event.intervals.contains(&interval));
        let others = self.missed.iter().filter(|missed| !is_listed(missed.0)).count();
        others + self.unexplained().map(|event| event.intervals.len()).sum::<usize>()
    }

    /// What is said of missed loads that make no event.
    pub(crate) fn missed_line(&self) -> Option<String> {
        let &(interval, misfit) = self.missed.first()?;
        let place = match self.loads.intervals() {
            1 => String::new(),
            all => format!(
                " in {} of {all} intervals, first at {}",
                self.missed.len(),
                self.label(interval)
            ),
        };
        Some(format!("the fit is poor{place}: {}", self.misses(&[misfit])))
    }

    fn label(&self, interval: usize) -> String {
        self.loads.times()[interval]
            .as_deref()
            .map_or_else(|| format!("interval {}", interval + 1), self.time)
    }

    /// When an event was.
    pub(crate) fn when(&self, event: &Event) -> String {
        let (first, last, all) =
            (event.intervals.start, event.intervals.end - 1, self.loads.intervals());
        let since = event.since.as_deref().map(self.time);
        match (first, last) {
            _ if since.is_some() => {
                let end =
                    if last + 1 == all { "on".into() } else { format!("to {}", self.label(last)) };
                format!("from {} {end}", since.unwrap_or_default())
            }
            _ if all == 1 => "in this interval".into(),
            _ if event.intervals.len() == all => "throughout".into(),
            _ if first == last => format!("at {}", self.label(first)),
            (0, _) => format!("up to {}", self.label(last)),
            _ if last + 1 == all => format!("from {} on", self.label(first)),
            _ => format!(
                "from {} to {} ({})",
                self.label(first),
                self.label(last),
                count(event.intervals.len(), "interval")
            ),
        }
    }

    fn misses(&self, misfits: &[Misfit]) -> String {
        let miss = |&Misfit { row, load, modeled, .. }: &Misfit| {
            format!(
                "{} carries {} where the routes give it {}",
                self.layout.names()[row],
                (self.amount)(load),
                (self.amount)(if modeled < 1e-6 * load { 0.0 } else { modeled })
            )
        };
        misfits.iter().take(SHOWN_MISFITS).map(miss).collect::<Vec<_>>().join("; ")
    }

    /// An event as a sentence.
    pub(crate) fn sentence(&self, event: &Event) -> String {
        let (name, when) = (event.name.as_deref().unwrap_or_default(), self.when(event));
        let mut text = match (event.kind, event.weights) {
            (EventKind::Down, _) if event.is_stated => format!("circuit {name} is down {when}"),
            (EventKind::Down, _) => format!("circuit {name} is down, or costed out, {when}"),
            (EventKind::Node, _) => format!("router {name} is down or absent {when}"),
            (EventKind::Weight, Some([old, new])) => {
                let about = if event.is_stated { "" } else { "about " };
                let rounded = |weight: f64| {
                    if weight.fract() == 0.0 || event.is_stated {
                        weight.to_string()
                    } else {
                        format!("{weight:.3}")
                    }
                };
                let alike = event.equivalent_weights.map_or(String::new(), |[least, most]| {
                    format!("; {} to {} give the same routes", rounded(least), rounded(most))
                });
                format!(
                    "the metric of {name} is {about}{} instead of {old} {when}{alike}",
                    rounded(new)
                )
            }
            _ if event.name.is_some() => format!(
                "the loads do not fit the routes {when}: routes cross {name}, and it carries nothing; if it has the overload bit say so in --nodes, and if it is down in --changes"
            ),
            _ => format!("the loads do not fit the routes {when}: {}", self.misses(&event.misfits)),
        };
        if !event.alternatives.is_empty() {
            // On a parallel path it is the opposite change that moves traffic alike.
            let other =
                if event.kind == EventKind::Weight { "a change of metric" } else { "the same" };
            text += &format!(
                "; the loads cannot tell it from {other} on {}",
                event.alternatives.join(" or ")
            );
        }
        text + if event.is_stated { " (given)" } else { "" }
    }

    /// A sentence for each of the first events that are, or are not, `explained`. A circuit that
    /// flaps gets one.
    pub(crate) fn lines(&self, explained: bool) -> Vec<String> {
        let events: Vec<_> = self
            .events
            .iter()
            .filter(|event| (event.kind != EventKind::Unexplained) == explained)
            .collect();
        let mut lines = Vec::new();
        for (place, event) in events.iter().enumerate() {
            let is_alike = |other: &&&Event| {
                explained
                    && (other.kind, &other.name, other.weights)
                        == (event.kind, &event.name, event.weights)
            };
            let repeats: Vec<_> = events.iter().filter(is_alike).collect();
            match repeats[..] {
                [_, _, .., last] if events[..place].iter().all(|other| !is_alike(&other)) => lines
                    .push(format!(
                        "{}, and {} more times up to {}",
                        self.sentence(event),
                        repeats.len() - 1,
                        self.label(last.intervals.end - 1)
                    )),
                [_, _, _, ..] => {}
                _ => lines.push(self.sentence(event)),
            }
        }
        shortened(lines)
    }

    /// What is said of the core routers that the loads show.
    pub(crate) fn transit_line(&self) -> Option<String> {
        let names: Vec<_> = self
            .inferred
            .iter()
            .take(SHOWN / 2)
            .map(|&node| &*self.layout.nodes().names()[node])
            .collect();
        let rest = self.inferred.len() - names.len();
        let more = if rest > 0 { format!(" and {rest} more") } else { String::new() };
        (!names.is_empty()).then(|| {
            format!(
                "{} taken as transit, having no totals and passing on all traffic: {}{more}",
                count(self.inferred.len(), "router"),
                names.join(", ")
            )
        })
    }

    /// What is said of uneven hashing.
    pub(crate) fn hashing_line(&self) -> Option<String> {
        let (row, offset) = self.hashing?;
        Some(format!(
            "ECMP hashing is uneven: loads are off an even split by up to {}, on {}",
            percent(offset),
            self.layout.names()[row]
        ))
    }

    /// The keys `fit`, `events`, `transit` and `uneven_hashing`.
    pub(crate) fn keys(&self) -> [(&'static str, Value); 4] {
        let label = |interval: usize| {
            self.loads.times()[interval].as_ref().map_or(json!(interval), |label| json!(label))
        };
        let event = |event: &Event| {
            let lasts = event.intervals.end == self.loads.intervals();
            let mut keys = json!({ "kind": event.kind.name() });
            match event.kind {
                EventKind::Node => keys["node"] = json!(event.name),
                EventKind::Unexplained => {
                    keys["link"] =
                        json!(event.misfits.first().map(|first| &self.layout.names()[first.row]));
                    keys["silent_node"] = json!(event.name);
                    keys["missed"] = misfits_json(&event.misfits, self.layout);
                }
                _ => {
                    (keys["link"], keys["alternatives"]) =
                        (json!(event.name), json!(event.alternatives))
                }
            }
            keys["from"] = event
                .since
                .as_ref()
                .map_or_else(|| label(event.intervals.start), |since| json!(since));
            keys["to"] = if lasts { Value::Null } else { label(event.intervals.end - 1) };
            keys["given"] = json!(event.is_stated);
            if let Some([_, weight]) = event.weights {
                (keys["weight"], keys["equivalent_weights"]) =
                    (json!(weight), json!(event.equivalent_weights));
            }
            if event.cut_demands > 0 {
                keys["cut_demands"] = json!(event.cut_demands);
            }
            keys
        };
        [
            ("fit", json!(if self.fits() { "good" } else { "poor" })),
            ("events", self.events.iter().map(event).collect()),
            (
                "transit",
                self.transit
                    .iter()
                    .map(|&node| self.layout.nodes().names()[node].clone())
                    .collect(),
            ),
            ("uneven_hashing", json!(self.hashing.map(|(_, offset)| offset))),
        ]
    }

    /// The warnings for events that leave demands with no route.
    pub(crate) fn cuts(&self) -> Vec<String> {
        let mut cuts: Vec<_> = self.events.iter().filter(|event| event.cut_demands > 0).collect();
        cuts.dedup_by_key(|event| &event.name);
        let warning = |event: &&Event| {
            format!(
                "without {} the network is cut {}: {} have no route, and are left at 0",
                event.name.as_deref().unwrap_or_default(),
                self.when(event),
                count(event.cut_demands, "demand")
            )
        };
        cuts.iter().take(SHOWN).map(warning).collect()
    }

    /// Enters all of it in `summary`. `consequence` says what became of the unexplained intervals.
    pub fn describe(&self, summary: &mut Summary, consequence: &str) {
        summary.warn(self.cuts());
        summary.warn(self.lines(false).into_iter().map(|line| format!("unexplained: {line}")));
        let unexplained: usize = self.unexplained().map(|event| event.intervals.len()).sum();
        let all = count(self.loads.intervals(), "interval");
        if unexplained > 0 {
            summary.warn([format!(
                "the fit is poor in {unexplained} of {all}; {consequence}. Are there tunnels, or changes of metric, that tm was not given?"
            )]);
        }
        summary.warn(self.missed_line());
        self.lines(true).into_iter().for_each(|line| summary.remark(format!("event: {line}")));
        self.transit_line()
            .into_iter()
            .chain(self.hashing_line())
            .for_each(|line| summary.remark(line));
        self.keys().into_iter().for_each(|(key, value)| summary.detail(key, value));
    }
}
