//! Finds the circuits and nodes that are down.
//!
//! An outage shows as links that fall silent. So do a dead poller and an idle link, and two signs
//! tell them apart: in an outage the nodes at the ends still balance, and the traffic shows up on
//! the detour.

mod balance;

use std::ops::Range;

use tm_core::{ColumnValues, vector};

use super::conservation::Conservation;
use super::search::Search;
use crate::Error;
use crate::estimate::prior::PriorMatrix;
use crate::measure::{Candidate, Readings, Suspect, median};
use crate::network::{Change, Schedule, differing};

/// A load is silent below this share of its usual self, or that of the mean load: a link that
/// carries no traffic may still carry the routers' own.
const SILENT: [f64; 2] = [1e-3, 1e-5];
/// A link that should carry less than this share of the mean load is merely idle when it does not.
const NOTICEABLE: f64 = 2e-3;
/// Silence that moves no traffic, or in which nothing is read, must last so many intervals.
const LEAST_RUN: usize = 3;
/// So many intervals around a silence show what came before it, and so many in it are compared.
const WINDOW: usize = 3;
const BALANCE_WINDOW: usize = 24;
/// The precision of a share of the detour, from which it counts: three standard deviations.
const TELLING: f64 = 9.0;
/// A link that is silent throughout is down only if so many demands should cross it, with this
/// share of the mean load. Fewer may all be zero.
const MANY_DEMANDS: f64 = 8.0;
const SIZABLE: f64 = 0.05;

/// What the search has to tell beside its changes to the schedule.
#[derive(Default)]
pub(super) struct Outages {
    /// Routers that carry nothing at any time, though routes cross them.
    pub(super) bypassed: Vec<usize>,
    /// Each outage that was found.
    pub(super) found: Vec<Outage>,
    /// Counters that read zero while the other loads show that their links carried traffic.
    pub(super) stopped_counters: Vec<Suspect>,
}

pub(super) struct Outage {
    pub(super) change: Change,
    pub(super) intervals: Range<usize>,
    /// Links of other silent circuits, whose failure would give the same loads.
    pub(super) alternatives: Vec<usize>,
}

/// A circuit or a node, with the rows that it silences and the nodes where that shows.
struct Element {
    down: Change,
    rows: Vec<usize>,
    neighbors: Vec<usize>,
}

/// What one sign says of an outage.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    For,
    Against,
    Unclear,
}

struct Finder<'s, 'a> {
    search: &'s Search<'a>,
    conservation: Conservation<'a>,
    links: usize,
    /// By row.
    thresholds: Vec<f64>,
}

/// Takes down in `schedule` what the loads show to be down, and brings up what they show is not.
pub(super) fn find(search: &Search, schedule: &mut Schedule) -> Result<Outages, Error> {
    let layout = schedule.first().layout();
    let threshold = |mean: &f64| (SILENT[0] * mean).max(SILENT[1] * search.profile.unit);
    let finder = Finder {
        search,
        conservation: Conservation::new(layout, search.loads),
        links: layout.links(),
        thresholds: search.profile.means.iter().map(threshold).collect(),
    };
    finder.restore(schedule)?;
    let mut outages = Outages::default();
    let elements = finder.elements(schedule)?;
    for element in &elements {
        for run in finder.silences(element) {
            if search.is_stopped() {
                return Ok(outages);
            }
            finder.judge(schedule, element, run, &mut outages)?;
        }
    }
    finder.prune(schedule, &elements, &mut outages.found)?;
    Ok(outages)
}

/// The longest stretches of `range` in which `holds`.
pub(super) fn runs(range: Range<usize>, holds: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for k in range.filter(|&k| holds(k)) {
        match runs.last_mut() {
            Some(run) if run.end == k => run.end += 1,
            _ => runs.push(k..k + 1),
        }
    }
    runs
}

fn reversed(change: Change) -> Change {
    match change {
        Change::CircuitDown(link) => Change::CircuitUp(link),
        Change::NodeDown(node) => Change::NodeUp(node),
        other => other,
    }
}

impl Finder<'_, '_> {
    fn is_loaded(&self, interval: usize, row: usize) -> bool {
        self.search.loads.get(interval, row).is_some_and(|load| load > self.thresholds[row])
    }

    fn is_read(&self, element: &Element, interval: usize) -> bool {
        let links = element.rows.iter().filter(|&&row| row < self.links);
        links.into_iter().any(|&row| self.search.loads.get(interval, row).is_some())
    }

    /// The nodes, and then the circuits from the busiest down, so that a cause comes before the
    /// silence that follows from it.
    fn elements(&self, schedule: &Schedule) -> Result<Vec<Element>, Error> {
        let (circuits, layout) = (schedule.require_circuits()?, schedule.first().layout());
        let ends = |row: &usize| layout.ends(*row).into_iter().flat_map(<[usize; 2]>::from);
        let element = |down, rows: Vec<usize>| {
            let mut neighbors: Vec<_> = rows.iter().flat_map(ends).collect();
            neighbors.retain(|&node| down != Change::NodeDown(node));
            neighbors.sort_unstable();
            neighbors.dedup();
            Element { down, rows, neighbors }
        };
        let node = |node| element(Change::NodeDown(node), self.conservation.rows(node).collect());
        let mut nodes: Vec<_> = (0..layout.nodes().len()).map(node).collect();
        // A core router between two others is as good as a circuit.
        let has_totals = |rows: &[usize]| {
            rows.iter().any(|&row| row >= self.links && self.search.profile.means[row] > 0.0)
        };
        nodes.retain(|node| has_totals(&node.rows) || node.neighbors.len() > 2);
        let circuit = |links: &[usize]| element(Change::CircuitDown(links[0]), links.to_vec());
        let mut lines: Vec<_> = circuits.all.iter().map(|each| circuit(each.links())).collect();
        let load = |element: &Element| {
            element.rows.iter().map(|&row| self.search.profile.means[row]).sum::<f64>()
        };
        for elements in [&mut nodes, &mut lines] {
            elements.sort_by(|a, b| load(b).total_cmp(&load(a)));
        }
        nodes.append(&mut lines);
        Ok(nodes)
    }

    fn silences(&self, element: &Element) -> Vec<Range<usize>> {
        let is_silent = |k| !element.rows.iter().any(|&row| self.is_loaded(k, row));
        let mut silences = runs(0..self.search.profile.intervals(), is_silent);
        let is_missed = |run: &Range<usize>| !run.clone().any(|k| self.is_read(element, k));
        let all = self.search.profile.intervals();
        silences.retain(|run| !is_missed(run) || (LEAST_RUN..all).contains(&run.len()));
        // A poll that was merely missed beside an outage is not part of it.
        for run in silences.iter_mut().filter(|run| !is_missed(run)) {
            let read = || run.clone().filter(|&k| self.is_read(element, k));
            let (first, last) = (read().next().unwrap_or(0), read().next_back().unwrap_or(0));
            let start =
                if first - run.start < LEAST_RUN && run.start > 0 { first } else { run.start };
            *run = start..if run.end - last <= LEAST_RUN && run.end < all {
                last + 1
            } else {
                run.end
            };
        }
        silences
    }

    /// Brings up what is stated to be down, where it carries traffic after its first interval.
    fn restore(&self, schedule: &mut Schedule) -> Result<(), Error> {
        let stated: Vec<_> = schedule.changes().iter().map(|(_, change)| change).collect();
        for (place, &change) in stated.iter().enumerate() {
            let circuits = schedule.require_circuits()?;
            let rows: Vec<_> = match change {
                _ if stated[..place].contains(&change) => continue,
                Change::CircuitDown(link) => circuits.all[circuits.of_link[link]].links().to_vec(),
                Change::NodeDown(node) => self.conservation.rows(node).collect(),
                _ => continue,
            };
            let is_down = |k: usize| {
                let state = schedule.state(schedule.state_at(k));
                state.with(circuits, &[change]) == *state
            };
            let carries = |k| {
                let usual = |row: usize| self.search.profile.means[row];
                rows.iter().any(|&row| {
                    self.is_loaded(k, row)
                        && self.search.profile.get(k, row) > Some(0.3 * usual(row))
                })
            };
            let mut wrong = runs(0..schedule.intervals(), |k| is_down(k) && carries(k));
            wrong.retain(|run| run.len() > 1);
            wrong.into_iter().try_for_each(|run| schedule.edit(run, &[reversed(change)]))?;
        }
        Ok(())
    }

    /// The intervals nearest to `run` in which `element` carries traffic.
    fn reference(&self, element: &Element, run: &Range<usize>, count: usize) -> Vec<usize> {
        let all = self.search.profile.intervals();
        let carries = |k: &usize| element.rows.iter().any(|&row| self.is_loaded(*k, row));
        // The interval next to the silence may be partly silent.
        let beyond = (0..run.start.saturating_sub(1)).rev().chain(run.end + 1..all);
        let beside = run.start.checked_sub(1).into_iter().chain((run.end < all).then_some(run.end));
        let reference: Vec<_> = beyond.filter(carries).take(count).collect();
        if reference.is_empty() { beside.filter(carries).collect() } else { reference }
    }

    fn judge(
        &self,
        schedule: &mut Schedule,
        element: &Element,
        run: Range<usize>,
        outages: &mut Outages,
    ) -> Result<(), Error> {
        let (search, profile) = (self.search, &self.search.profile);
        let circuits = schedule.require_circuits()?;
        let is_open = |k: usize| {
            let state = schedule.state(schedule.state_at(k));
            element.rows.iter().any(|&row| row < self.links && !state.is_down(circuits, row))
        };
        let open: Vec<_> = run.clone().filter(|&k| is_open(k)).collect();
        // One interval beside an outage that is known is that outage's edge.
        if open.is_empty() || (open.len() == 1 && run.len() > 1) {
            return Ok(());
        }
        let around = self.reference(element, &run, WINDOW);
        let is_first_half = around.first().is_none_or(|&k| k < run.start);
        let skip = usize::from(open.len() > WINDOW);
        let inside: Vec<_> = match (around.is_empty(), is_first_half) {
            (true, _) => open.clone(),
            (_, true) => open.iter().copied().skip(skip).take(WINDOW).collect(),
            (_, false) => open.iter().copied().rev().skip(skip).take(WINDOW).collect(),
        };
        let (before, during) =
            (profile.mean(around.iter().copied()), profile.mean(inside.iter().copied()));
        let own = |loads: &[f64]| {
            element.rows.iter().filter(|&&row| row < self.links).map(|&row| loads[row]).sum::<f64>()
        };
        // A link that has only bursts is idle between them, and so is one that carries another's detour.
        let load = |k: usize| own(&profile.mean([k]).loads);
        let usual =
            median(self.reference(element, &run, BALANCE_WINDOW).into_iter().map(load).collect());
        let (earlier, later) = (
            run.start.saturating_sub(WINDOW)..run.start,
            run.end..profile.intervals().min(run.end + WINDOW),
        );
        let beside =
            [earlier, later].into_iter().filter_map(|side| side.map(load).max_by(f64::total_cmp));
        let least = beside.chain(usual).fold(own(&before.loads), f64::min);
        if !around.is_empty()
            && (least < NOTICEABLE * profile.unit
                || own(&during.loads) > SILENT[0] * own(&before.loads))
        {
            return Ok(());
        }

        // The demands that the element would carry: a node's own are those from before.
        let is_node = matches!(element.down, Change::NodeDown(_));
        let (up, mut then) = (schedule.state_at(inside[0]), during.clone());
        for &row in element.rows.iter().filter(|&&row| row < self.links || !around.is_empty()) {
            (then.loads[row], then.present[row]) = (before.loads[row], before.present[row]);
        }
        let demands = search.gravity(schedule.network_of(up), &then).to_dense();
        let carried = search.loads_of(schedule.network_of(up), &demands);
        let gravity_before = match around.first() {
            Some(&k) => own(&search
                .loads_of(schedule.network(k), &search.gravity(schedule.network(k), &before))),
            None => 0.0,
        };
        let scale = if gravity_before > 0.0 { own(&before.loads) / gravity_before } else { 1.0 };
        if scale * own(&carried) < NOTICEABLE * profile.unit
            || own(&carried) < 0.05 * gravity_before
        {
            return Ok(());
        }
        let down = schedule.state_after(up, &[element.down])?;
        let rerouted = search.loads_of(schedule.network_of(down), &demands);
        let detour: Vec<_> = (differing(&rerouted, &carried))
            .map(|row| (row, scale * (rerouted[row] - carried[row])))
            .filter(|&(row, gain)| row < self.links && gain > 0.0)
            .collect();

        let balance = self.balance(element, &run, &open);
        let is_read = open.iter().any(|&k| self.is_read(element, k));
        let is_down = if around.is_empty() {
            let crossing = search.loads_of(
                schedule.network_of(up),
                &PriorMatrix::uniform(search.support(schedule.network_of(up))),
            );
            balance != Sign::Against
                && own(&crossing) >= MANY_DEMANDS
                && own(&carried) >= SIZABLE * profile.unit
                && follows_detour(&during, &carried, &detour, profile.unit)
        } else {
            let (share, precision) = profile.share_seen([&before, &during], detour.iter().copied());
            let moved = match share {
                _ if precision < TELLING => Sign::Unclear,
                // Gravity may be wrong by far about which way the traffic goes.
                ..0.2 => Sign::Against,
                _ => Sign::For,
            };
            // On an idle link the traffic is gone, and so from the rest of its paths too.
            let is_still_carried = || {
                let mut lost = vec![0.0; profile.rows()];
                for &row in element.rows.iter().filter(|&&row| row < self.links) {
                    let along = search.covariance_with(schedule.network_of(up), &demands, row);
                    vector::add_scaled(&mut lost, -scale, &along);
                }
                let others =
                    lost.into_iter().enumerate().filter(|(row, _)| !element.rows.contains(row));
                let (share, precision) = profile.share_seen([&before, &during], others);
                precision >= TELLING && share < 0.2
            };
            if (balance == Sign::Against && moved != Sign::For)
                || (moved == Sign::Against && !is_node && is_still_carried())
            {
                outages.stopped_counters.extend(self.stopped_counters(element, &open));
            }
            let is_whole = |&k: &usize| {
                element
                    .rows
                    .iter()
                    .all(|&row| row >= self.links || search.loads.get(k, row).is_some())
            };
            match (is_read, balance, moved) {
                // One direction at zero, briefly, is little to go by.
                _ if open.len() < LEAST_RUN && !open.iter().any(is_whole) && moved != Sign::For => {
                    false
                }
                (_, Sign::Against, _) | (_, Sign::Unclear, Sign::Against) => false,
                (true, _, Sign::For) => true,
                (true, _, Sign::Against) => is_node && open.len() >= LEAST_RUN,
                (true, _, Sign::Unclear) if detour.is_empty() => open.len() >= LEAST_RUN,
                (true, _, Sign::Unclear) => is_node || self.is_steady(element, &run),
                (false, Sign::For, _) => is_node || moved != Sign::Against,
                (false, ..) => moved == Sign::For && share > 0.5,
            }
        };
        if is_down {
            if let (Change::NodeDown(node), true) = (element.down, around.is_empty()) {
                outages.bypassed.push(node);
            }
            schedule.edit(run.clone(), &[element.down])?;
            outages.found.push(Outage {
                change: element.down,
                intervals: run,
                alternatives: Vec::new(),
            });
        }
        Ok(())
    }

    /// The counters of `element` that are read in some of the silent `intervals`.
    fn stopped_counters(&self, element: &Element, intervals: &[usize]) -> Vec<Suspect> {
        let (loads, means) = (self.search.loads, &self.search.profile.means);
        let suspect = |&row: &usize| Suspect {
            candidates: vec![Candidate { row, reading: 0.0, likely: means[row] }],
            intervals: intervals.iter().copied().filter(|&k| loads.get(k, row).is_some()).collect(),
        };
        element.rows.iter().filter(|&&row| means[row] > self.thresholds[row]).map(suspect).collect()
    }

    /// Whether `element` carries about the same at most times around `run`, as many demands do together.
    fn is_steady(&self, element: &Element, run: &Range<usize>) -> bool {
        let load =
            |k| element.rows.iter().filter_map(|&row| self.search.profile.get(k, row)).sum::<f64>();
        let loads: Vec<_> =
            self.reference(element, run, BALANCE_WINDOW).into_iter().map(load).collect();
        let usual = median(loads.clone()).unwrap_or(0.0);
        4 * loads.iter().filter(|&&load| (0.4 * usual..2.5 * usual).contains(&load)).count()
            >= 3 * loads.len()
    }

    /// Drops each outage that the others make no difference to, and notes the look-alikes of the rest.
    fn prune(
        &self,
        schedule: &mut Schedule,
        elements: &[Element],
        found: &mut Vec<Outage>,
    ) -> Result<(), Error> {
        let search = self.search;
        for place in (0..found.len()).rev() {
            let Outage { change, ref intervals, .. } = found[place];
            let middle = intervals.start + intervals.len() / 2;
            let Change::CircuitDown(link) = change else { continue };
            let others = elements.iter().filter(|other| {
                matches!(other.down, Change::CircuitDown(own) if own != link)
                    && other
                        .rows
                        .iter()
                        .any(|&row| search.profile.means[row] > self.thresholds[row])
                    && intervals
                        .clone()
                        .all(|k| !other.rows.iter().any(|&row| self.is_loaded(k, row)))
            });
            let others: Vec<_> = others.map(|other| other.down).collect();
            if others.is_empty() {
                continue;
            }
            let state = schedule.state_at(middle);
            let demands = PriorMatrix::uniform(search.support(schedule.first())).to_dense();
            let loads = search.loads_of(schedule.network_of(state), &demands);
            let is_alike = |schedule: &mut Schedule, state, changes: &[Change]| {
                let other = schedule.state_after(state, changes)?;
                let other = search.loads_of(schedule.network_of(other), &demands);
                Ok::<_, Error>(differing(&loads, &other).next().is_none())
            };
            let is_steady = intervals.clone().all(|k| schedule.state_at(k) == state);
            if is_steady && is_alike(schedule, state, &[reversed(change)])? {
                schedule.edit(found.remove(place).intervals, &[reversed(change)])?;
                continue;
            }
            for other in others {
                if let (Change::CircuitDown(link), true) =
                    (other, is_alike(schedule, state, &[reversed(change), other])?)
                {
                    found[place].alternatives.push(link);
                }
            }
        }
        Ok(())
    }
}

/// Whether the `loads` exceed those that gravity gives, `carried`, by about what the `detour` adds.
fn follows_detour(loads: &Readings, carried: &[f64], detour: &[(usize, f64)], unit: f64) -> bool {
    let (mut along, mut norm) = (0.0, 0.0);
    for &(row, gain) in detour {
        if let Some(load) = loads.get(row) {
            let variance = (carried[row] + gain + 0.1 * unit).powi(2);
            along += gain * (load - carried[row]) / variance;
            norm += gain * gain / variance;
        }
    }
    along > 0.4 * norm
}
