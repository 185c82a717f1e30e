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
use super::{onset, steps, transit, weights};
use crate::Error;
use crate::estimate::load_fit::Misfit;
use crate::measure::{Audit, Loads, Noise, Suspect};
use crate::network::{Change, Network, Role, Schedule};

/// Beyond so many demands, the fit is tried beforehand only for a series of so many intervals:
/// it costs as much as estimating one.
const LARGE_NETWORK: usize = 1 << 16;
const LEAST_SERIES: usize = 8;
/// Beyond so many, steps are not explained, since that keeps whole matrices and routes many times.
const MOST_DEMANDS: usize = 1 << 24;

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
    let search = Search {
        loads,
        profile: LoadProfile::new(audit, all, loads.rows(), noise),
        roles,
        self_traffic: options
            .self_traffic
            .unwrap_or_else(|| loads.has_any_from(network.layout().links())),
        limits,
        passes: Cell::new(0),
    };
    if may_change {
        let outages = outages::find(&search, schedule)?;
        (found.outages, found.bypassed) = (outages.found, outages.bypassed);
    }
    let mut model = None;
    let jumps = if looks && !options.skips_metrics {
        steps::find(&search, network, &mut model)
    } else {
        steps::Jumps::default()
    };
    let explained = match demands <= MOST_DEMANDS {
        true => {
            weights::find(&search, schedule, (&jumps.steps, model), &mut found.outages, may_change)?
        }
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
        let date = |(interval, missed): &(usize, Vec<Misfit>)| {
            onset::date(&search, (schedule, &found.mixes, &breaks), *interval, missed)
        };
        let onset = found.misfits.missed.iter().filter(|_| round < MOST_ONSETS).find_map(date);
        let Some((start, is_certain)) = onset else { break };
        let may_mend = may_change && !options.skips_metrics && demands <= MOST_DEMANDS;
        match may_mend.then(|| onset::mend(&search, schedule, start)).transpose()?.flatten() {
            Some(weight) => found.weights.push(weight),
            None if is_certain => breaks.insert(breaks.partition_point(|&at| at < start), start),
            None => break,
        }
    }
    // Whether a router that never carries anything is down, drained or costed out, no load tells.
    let doubtful =
        found.bypassed.first().map(|_| (0..all, Vec::new())).into_iter().chain(explained.rerouted);
    for (stretch, misfits) in doubtful {
        // The step may have been that of counters which went wrong.
        let is_cause = |suspect: &Suspect| {
            misfits.iter().any(|misfit| misfit.row == suspect.candidates[0].row)
                && suspect.intervals.binary_search(&(stretch.start + 1)).is_ok()
        };
        if found.misfits.suspects.iter().any(is_cause) {
            continue;
        }
        let misfits: Arc<[Misfit]> = misfits.into();
        for k in stretch {
            found.misfits.unexplained.entry(k).or_insert_with(|| misfits.clone());
        }
    }
    found.outages.retain(|outage| !matches!(outage.change, Change::NodeDown(_)));
    found.passes = search.passes.get();
    Ok(found)
}
