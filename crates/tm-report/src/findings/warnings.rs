//! Warnings and remarks that several commands share.

use serde_json::{Map, Value, json};
use tm_dual::Status;
use tm_net::bounds::Bounder;
use tm_net::counters::Rates;
use tm_net::{DemandModel, Layout, Loads, Network, Nodes, Row};

use crate::summary::Summary;
use crate::words::{conflict, count};

/// The warning for pairs of nodes that have no route, and what follows for their demands. Collective.
pub fn unrouted(network: &Network, consequence: &str) -> Option<String> {
    let (pairs, example) = network.unrouted_pairs()?;
    Some(format!(
        "there is no route for {} of nodes, such as {example}; {consequence}",
        count(pairs, "pair")
    ))
}

/// ` in 3 of 24 intervals, first at …` for some `intervals`; nothing if the loads have no times.
fn among_intervals(loads: &Loads, intervals: &[usize]) -> String {
    let first = intervals.first().and_then(|&first| loads.times()[first].as_ref());
    first.map_or(String::new(), |time| {
        format!(
            " in {} of {}, first at {time}",
            intervals.len(),
            count(loads.intervals(), "interval")
        )
    })
}

/// The warning for `intervals` that no demands fit, given the `rows` that conflict in the first.
pub fn contradictory_loads(
    layout: &Layout,
    loads: &Loads,
    intervals: &[usize],
    rows: &[usize],
) -> Option<String> {
    let name = |&row: &usize| layout.names()[row].clone();
    let cause = (!rows.is_empty()).then(|| format!(": {}", conflict("load", rows, name)));
    (!intervals.is_empty()).then(|| {
        format!(
            "the loads contradict each other, the routing or what is known of the demands{}{}; the result is the best fit, and `tm check` may tell why",
            among_intervals(loads, intervals),
            cause.unwrap_or_default()
        )
    })
}

/// The warning for `pairs` that the loads need, and that a given prior holds at zero.
pub fn omitted_demands(nodes: &Nodes, pairs: &[usize]) -> Option<String> {
    const SHOWN: usize = 4;
    let name = |pair: &usize| nodes.pair_name(pair % nodes.len(), pair / nodes.len());
    let mut names: Vec<_> = pairs.iter().take(SHOWN).map(name).collect();
    names.extend((pairs.len() > SHOWN).then(|| format!("{} more", pairs.len() - SHOWN)));
    (!pairs.is_empty()).then(|| {
        format!(
            "the prior has no traffic for {}, and a demand that it omits stays 0, which the loads do not allow; give the prior a value above 0 there",
            names.join(", ")
        )
    })
}

/// What to say of bounds that ended with `status`, and of the intervals that no matrix fits to
/// within `noise`.
pub fn loose_bounds(
    status: Status,
    noise: f64,
    bounder: &Bounder,
    loads: &Loads,
    contradictory: &[usize],
) -> Option<String> {
    if contradictory.is_empty() {
        return (!matches!(status, Status::Optimal | Status::Infeasible)).then(|| {
            "the search was cut short; every bound holds, but some could be tighter".into()
        });
    }
    let place = among_intervals(loads, contradictory);
    let percent = |share: f64| (share * 1e8).round() / 1e6;
    let needed = bounder.noise_needed(contradictory);
    let advice = if needed < 1.0 {
        format!("they need --noise {}% or more", percent(needed))
    } else {
        "no noise level explains that".into()
    };
    Some(format!(
        "no matrix fits the loads to within {}%{place}, so those bounds rest on each load alone; \
             {advice}, and `tm check` looks for wrong counters",
        percent(noise)
    ))
}

/// The warning for a LASSO whose ‖x‖₁ the loads already fix.
pub fn idle_lasso(model: DemandModel, layout: &Layout, loads: &Loads) -> Option<String> {
    let has_all = |total: fn(usize) -> Row| {
        let rows = || (0..layout.nodes().len()).map(|node| layout.index(total(node)));
        (0..loads.intervals()).any(|k| rows().all(|row| loads.get(k, row).is_some()))
    };
    (model == DemandModel::Lasso && (has_all(Row::Ingress) || has_all(Row::Egress))).then(|| {
        "the node totals fix the sum of the demands, so the lasso prefers no fit to another; \
         add --weights prior, or use --model mmi"
            .into()
    })
}

/// Tells the user what was made of the counters, and keeps it in `summary`.
pub fn counter_repairs(rates: &Rates, summary: &mut Summary) {
    summary.warn(rates.warnings.iter().cloned());
    let (loads, seconds) = (&rates.loads, rates.interval.as_secs_f64());
    let intervals = 0..loads.intervals();
    let measured =
        (0..loads.rows()).filter(|&row| intervals.clone().any(|k| loads.get(k, row).is_some()));
    summary.say(&format!(
        "rates in bit/s: {} × {} of {seconds} s",
        count(measured.count(), "load"),
        count(loads.intervals(), "interval")
    ));
    if !rates.assumptions.is_empty() {
        summary.say(&format!("  read as: {}", rates.assumptions.join("; ")));
    }
    let counts = rates.repairs.counts();
    let made = counts.iter().filter(|(_, times)| *times > 0);
    let made: Vec<_> =
        made.map(|(name, times)| format!("{} {times}", name.replace('_', " "))).collect();
    summary.say(&format!(
        "  repairs: {}",
        if made.is_empty() { "none".into() } else { made.join(", ") }
    ));
    let repairs: Map<String, Value> =
        counts.into_iter().map(|(k, n)| (k.into(), n.into())).collect();
    summary.detail(
        "counters",
        json!({ "interval_seconds": seconds, "read_as": rates.assumptions, "repairs": repairs }),
    );
}
