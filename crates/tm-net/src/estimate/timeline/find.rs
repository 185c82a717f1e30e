//! Runs the searches, from the plainest sign to the faintest: core routers, then links that fall
//! silent, then steps that a weight explains, and last the fit of each stretch to its routes.

use std::cell::Cell;
use std::sync::Arc;

use super::misfit::{self, Misfits};
use super::mixing::{self, Mixes};
use super::options::{Scrutiny, TimelineOptions};
use super::outages::{self, Outage};
use super::profile::LoadProfile;
use super::search::Search;
use super::weight_trial::WeightChange;
use super::{Timeline, onset, steps, transit, weights};
use crate::Error;
use crate::estimate::load_fit::Misfit;
use crate::measure::{Audit, Loads, Noise};
use crate::network::{Network, Role, Schedule};

/// Beyond so many demands, the fit is tried beforehand only for a series of so many intervals:
/// it costs as much as estimating one.
const LARGE_NETWORK: usize = 1 << 14;
const LEAST_SERIES: usize = 8;
const MOST_DEMANDS: usize = Timeline::MOST_REROUTED_NODES.pow(2);

/// At most so many misfits are dated, since each has all stretches tried again.
const MOST_ONSETS: usize = 4;

/// What the searches come to.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) outages: Vec<Outage>,
    pub(super) weights: Vec<WeightChange>,
    pub(super) mixes: Mixes,
    pub(super) misfits: Misfits,
    pub(super) bypassed: Vec<usize>,
    pub(super) passes: u64,
}

/// The roles with the core routers that the loads show, and those routers.
pub(super) fn infer_roles(
    network: &Network,
    loads: &Loads,
    options: &TimelineOptions,
) -> (Vec<Role>, Vec<usize>) {
    let (mut roles, nodes) = (options.roles.clone(), 0..network.nodes().len());
    if options.scrutiny == Scrutiny::Off {
        return (roles, Vec::new());
    }
    let role = |node: usize| options.roles.get(node).copied().unwrap_or_default();
    let mut is_stated = vec![false; nodes.len()];
    options
        .stated_roles
        .iter()
        .filter(|node| nodes.contains(node))
        .for_each(|&node| is_stated[node] = true);
    let open: Vec<_> =
        nodes.clone().filter(|&node| role(node) == Role::Edge && !is_stated[node]).collect();
    let known: Vec<_> = nodes.clone().filter(|&node| role(node) == Role::Transit).collect();
    let transit = transit::find(network.layout(), loads, &open, &known);
    for &node in &transit {
        roles.resize(nodes.len(), Role::Edge);
        roles[node] = Role::Transit;
    }
    (roles, transit)
}

/// Runs the searches that `options` ask for, and enters the changes that they find in `schedule`.
pub(super) fn search(
    schedule: &mut Schedule,
    loads: &Loads,
    audit: &Audit,
    roles: &[Role],
    options: &TimelineOptions,
) -> Result<Findings, Error> {
    let (network, all, mut found) = (schedule.first(), loads.intervals(), Findings::default());
    let demands = network.nodes().len().pow(2);
    let looks = options.scrutiny != Scrutiny::Off
        && !options.is_brief
        && (demands <= LARGE_NETWORK || all >= LEAST_SERIES);
    let may_change = options.scrutiny == Scrutiny::FindChanges
        && schedule.circuits().is_some()
        && (looks || demands <= MOST_DEMANDS);
    if !looks && !may_change && options.changes.is_empty() {
        return Ok(found);
    }
    let stated = if let Noise::Relative(level) = options.noise { level } else { 0.0 };
    let noise = audit.noise().unwrap_or(0.0).max(stated);
    let mut limits = options.limits.clone();
    (limits.max_iterations, limits.cluster) = (None, network.cluster().clone());
    let mut search = Search {
        loads,
        profile: LoadProfile::new(audit, all, loads.rows(), noise),
        roles,
        self_traffic: options
            .self_traffic
            .unwrap_or_else(|| loads.has_any_from(network.layout().links())),
        limits,
        passes: Cell::new(0),
    };
    let mut stopped_counters = Vec::new();
    if may_change {
        let outages = outages::find(&search, schedule)?;
        stopped_counters = search.profile.set_aside(outages.stopped_counters);
        (found.outages, found.bypassed) = (outages.found, outages.bypassed);
    }
    let mut model = None;
    let jumps = if looks && !options.skips_metrics {
        steps::find(&search, network, &mut model, may_change)
    } else {
        steps::Jumps::default()
    };
    let explained = match demands <= MOST_DEMANDS {
        true => weights::find(&search, schedule, (&jumps, model), &mut found.outages, may_change)?,
        false => weights::Explanations::default(),
    };
    found.weights = explained.weights;
    let mut breaks = explained.breaks;
    for round in 0..=MOST_ONSETS {
        found.mixes =
            mixing::find(&search, schedule, options.scrutiny != Scrutiny::Off && noise > 0.0);
        mixing::add_brief_outages(schedule, &options.changes, &mut found.mixes)?;
        if looks {
            found.misfits = misfit::find(
                &search,
                schedule,
                &mut found.mixes,
                (&breaks, &jumps.spikes),
                may_change,
            )?;
        }
        if round == MOST_ONSETS {
            break;
        }
        let (missed, may_mend) = (
            &found.misfits.missed,
            may_change && !options.skips_metrics && demands <= MOST_DEMANDS,
        );
        let date = |(interval, missed): &(usize, Vec<Misfit>)| {
            onset::date(&search, (schedule, &found.mixes, &breaks), *interval, missed)
        };
        let rises = |(interval, missed): &(usize, Vec<Misfit>)| {
            let starts = onset::rises(&search, (schedule, &found.mixes), *interval, missed);
            (!starts.is_empty()).then_some((starts, Some(*interval)))
        };
        let certain = missed.iter().find_map(date);
        let starts =
            certain.map(|start| (vec![start], None)).or_else(|| missed.iter().find_map(rises));
        tracing::debug!(?certain, ?starts, "dated a misfit");
        let (starts, witness) = starts.filter(|_| may_mend).unwrap_or_default();
        let mut mended = starts
            .into_iter()
            .filter_map(|start| onset::mend(&search, schedule, start, witness).transpose());
        match (mended.next().transpose()?, certain) {
            (Some(weight), _) => found.weights.push(weight),
            (None, Some(start)) => breaks.insert(breaks.partition_point(|&at| at < start), start),
            (None, None) => break,
        }
    }
    // Whether a router that never carries anything is down, drained or costed out, no load tells.
    let doubtful =
        found.bypassed.first().map(|_| (0..all, Vec::new())).into_iter().chain(explained.rerouted);
    for (stretch, misfits) in doubtful {
        let misfits: Arc<[Misfit]> = misfits.into();
        for k in stretch {
            found.misfits.unexplained.entry(k).or_insert_with(|| misfits.clone());
        }
    }
    found.misfits.suspects.extend(stopped_counters);
    found.passes = search.passes.get();
    Ok(found)
}
