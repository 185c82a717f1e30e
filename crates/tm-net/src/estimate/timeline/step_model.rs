//! How well a change of routing explains one step in the loads.
//!
//! The step d is taken as normal about (A′ − A)·x, where x are the demands just before it. Its
//! covariance is that of the usual steps, by the routes and by those seen nearby, and what the
//! error of x adds to it on the rerouted links.

use std::ops::Range;

use ndarray::Array2;
use tm_core::{Cholesky, ColumnValues, Sweeper, vector};

use super::search::Search;
use super::steps::{DENSE_ROWS, StepCovariance};
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::load_fit::{Misfit, relative_miss};
use crate::estimate::prior::PriorMatrix;
use crate::measure::{Readings, median};
use crate::network::{Network, Schedule, scrambled};

/// Of a larger network, the model takes so many rows: those that moved most.
const CHOSEN_ROWS: usize = 200;
/// The steps within so many intervals show in which ways the traffic tends to burst.
const NEARBY: usize = 200;
/// With so many intervals before a change, those after it need not show the usual steps: what was
/// rerouted would seem to come and go on both its paths.
const ENOUGH_BEFORE: usize = 48;
/// The standard deviation of an estimated demand, relative to itself, and the number of draws
/// that stand for its covariance.
const DEMAND_ERROR: f64 = 0.6;
const DRAWS: usize = 16;
/// A rerouted load may be off by this share of its change besides, as when splits are uneven.
const ROW_ERROR: f64 = 0.07;
/// The noise at which the demands before the step are fitted.
const FIT_NOISE: f64 = 0.02;

/// One step, and the usual ones.
pub(super) struct Step {
    pub(super) rows: Vec<usize>,
    /// The change of each of those rows.
    pub(super) change: Vec<f64>,
    before: Readings,
    matrix: Vec<f64>,
    factor: Cholesky,
    /// The median χ² of the steps nearby.
    pub(super) usual: f64,
}

impl Step {
    /// The step from the intervals `before`, which have the routes of `network`, to those `after`.
    /// Steps across the intervals that are `unusual` do not count as usual.
    pub(super) fn new(
        search: &Search,
        (network, model): (&Network, &mut StepCovariance),
        [mut before, mut after]: [Range<usize>; 2],
        is_unusual: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let profile = &search.profile;
        let (middle, gap) = (before.end, before.end.saturating_sub(2)..after.start + 2);
        // A mean over part of a window would not balance with the others, so a row with a gap is
        // left out, and where many have one the windows are cut short.
        let is_whole = |windows: [&Range<usize>; 2], row| {
            windows.into_iter().cloned().flatten().all(|k| profile.get(k, row).is_some())
        };
        let read = || (0..profile.rows()).filter(|&row| profile.means[row] > 0.0);
        if 8 * read().filter(|&row| !is_whole([&before, &after], row)).count() > read().count() {
            (before.start, after.end) = (before.end - 1, after.start + 1);
        }
        let means = [before.clone(), after.clone()].map(|window| profile.mean(window));
        let change = |row: usize| {
            is_whole([&before, &after], row).then(|| means[1].loads[row] - means[0].loads[row])
        };
        let size = |row| {
            change(row)
                .filter(|_| profile.means[row] > 0.0)
                .map_or(-1.0, |d| d.abs() / profile.steps[row])
        };
        let sizes: Vec<_> = (0..profile.rows()).map(size).collect();
        let count = sizes.iter().filter(|&&size| size >= 0.0).count();
        let mut rows =
            vector::largest(&sizes, if count <= DENSE_ROWS { count } else { CHOSEN_ROWS });
        rows.sort_unstable();
        let m = Some(rows.len()).filter(|&m| m > 0)?;

        let nearby = middle.saturating_sub(NEARBY).max(2)..profile.intervals().min(middle + NEARBY);
        let ends: Vec<_> =
            nearby.filter(|&k| !gap.contains(&k) && !(k - 2..=k).any(&is_unusual)).collect();
        let steps = Array2::from_shape_fn((ends.len(), m), |(sample, place)| {
            let (k, row) = (ends[sample], rows[place]);
            profile.get(k, row).zip(profile.get(k - 2, row)).map_or(0.0, |(now, then)| now - then)
        });
        let mut matrix = model.of_rows(search, network, &rows);
        let columns = steps.t().as_standard_layout().into_owned();
        let column = |place: usize| {
            columns.as_slice().map_or(&[][..], |all| &all[place * ends.len()..][..ends.len()])
        };
        for i in 0..m {
            for j in 0..=i {
                matrix[i * m + j] += vector::dot(column(i), column(j)) / (ends.len() + 1) as f64;
            }
        }
        let mut factor = Cholesky::new(m);
        factor.factor(|lower| lower.copy_from_slice(&matrix));
        let [before, _] = means.clone();
        let change = rows.iter().filter_map(|&row| change(row)).collect();
        let mut step = Self { rows, change, before, matrix, factor, usual: 0.0 };
        let sample = steps.outer_iter().step_by(ends.len() / 32 + 1);
        let usual = median(sample.map(|usual| step.distance(&usual.to_vec())).collect());
        step.usual = usual.unwrap_or(0.0).max(0.3 * m as f64);
        Some(step)
    }

    /// Whether an interval is one of the changes in `schedule`, or comes after another at `start`.
    pub(super) fn unusual_from<'s>(
        schedule: &'s Schedule,
        start: usize,
    ) -> impl Fn(usize) -> bool + 's {
        move |k| {
            (start >= ENOUGH_BEFORE && k >= start)
                || (k > 0 && schedule.state_at(k) != schedule.state_at(k - 1))
        }
    }

    /// S⁻¹v.
    fn solved(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = vector.to_vec();
        self.factor.solve(&mut solved);
        solved
    }

    /// The χ² of a change in the rows.
    pub(super) fn distance(&self, change: &[f64]) -> f64 {
        vector::dot(change, &self.solved(change))
    }

    /// The χ² that is left after each of the `count` single demands that explain most of the step.
    pub(super) fn after_bursts(
        &self,
        search: &Search,
        network: &Network,
        count: usize,
    ) -> Vec<f64> {
        let (rows, own) = (search.profile.rows(), network.pairs().start);
        let allowed = PriorMatrix::uniform(search.support(network));
        let spread = |values: &[f64]| {
            let mut all = vec![0.0; rows];
            self.rows.iter().zip(values).for_each(|(&row, &value)| all[row] = value);
            all
        };
        let mut sweeper = Sweeper::new(network.operator());
        // aᵀS⁻¹a for each demand, from draws whose covariance is S⁻¹.
        let m = self.rows.len();
        let mut norms = vec![0.0; allowed.count()];
        for draw in 0..DRAWS {
            let mut signs: Vec<_> = (0..m).map(|place| sign(draw, place)).collect();
            self.factor.back_substitute(&mut signs);
            let y = spread(&signs);
            sweeper.sweep_stored(&mut norms, None, |block| {
                block.gather(&y);
                block.stored.iter_mut().zip(&*block.values).for_each(|(sum, z)| *sum += z * z);
                []
            });
        }
        let (mut left, mut paths, mut distances) =
            (self.change.clone(), Vec::<Vec<f64>>::new(), Vec::new());
        let (mut scores, mask) = (norms.clone(), allowed.to_dense());
        for _ in 0..count {
            sweeper.apply_transpose(&spread(&self.solved(&left)), &mut scores);
            for ((score, norm), allowed) in scores.iter_mut().zip(&norms).zip(&mask) {
                *score = if norm.is_normal() { allowed * *score * *score / norm } else { 0.0 };
            }
            // The norms are rough, so the best few are tried in full.
            let mut best = (0.0, vec![0.0; m]);
            for _ in 0..6 {
                let place = vector::largest(&scores, 1).first().copied();
                let score = place.map_or(0.0, |place| scores[place]);
                let place = place.filter(|_| score >= network.cluster().max(score));
                let pair = network.cluster().max(place.map_or(-1.0, |place| (own + place) as f64));
                let mut demand = vec![0.0; scores.len()];
                if let Some(place) = place.filter(|place| (own + place) as f64 == pair) {
                    (demand[place], scores[place]) = (1.0, 0.0);
                }
                let mut path = self.chosen(&search.loads_of(network, &demand));
                for earlier in &paths {
                    let along = vector::dot(&path, &self.solved(earlier));
                    vector::add_scaled(&mut path, -along, earlier);
                }
                let norm = self.distance(&path).sqrt();
                path.iter_mut().for_each(|share| *share /= norm);
                let along = vector::dot(&path, &self.solved(&left));
                best = if along.abs() > f64::abs(best.0) && along.is_finite() {
                    (along, path)
                } else {
                    best
                };
            }
            vector::add_scaled(&mut left, -best.0, &best.1);
            paths.push(best.1);
            distances.push(self.distance(&left));
        }
        search.count(sweeper.passes());
        distances
    }

    /// The loads that moved most for their size, each with what it was before.
    pub(super) fn jumped(&self, search: &Search) -> Vec<Misfit> {
        let size = |(&row, change): (&usize, &f64)| change.abs() / search.profile.steps[row];
        let sizes: Vec<_> = self.rows.iter().zip(&self.change).map(size).collect();
        let misfit = |place: usize| {
            let (row, modeled) = (self.rows[place], self.before.loads[self.rows[place]]);
            Misfit { row, load: modeled + self.change[place], modeled }
        };
        vector::largest(&sizes, 4).into_iter().map(misfit).collect()
    }

    fn chosen(&self, loads: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|&row| loads[row]).collect()
    }
}

/// ±1, the same on every rank.
fn sign(draw: usize, key: usize) -> f64 {
    if scrambled((key * DRAWS + draw) as u64) < 0.5 { -1.0 } else { 1.0 }
}

/// A step with the demands before it, against which routings are tried.
pub(super) struct Rerouting<'s, 'a> {
    search: &'s Search<'a>,
    pub(super) step: &'s Step,
    /// By which share the best demands miss the loads before the step.
    pub(super) earlier_miss: f64,
    demands: Vec<f64>,
    /// Their loads before the step, and those of each draw of their error.
    loads: Vec<f64>,
    draws: Vec<Vec<f64>>,
}

impl<'s, 'a> Rerouting<'s, 'a> {
    pub(super) fn new(
        search: &'s Search<'a>,
        step: &'s Step,
        network: &Network,
    ) -> Result<Self, Error> {
        let prior = PriorTerm::new(search.gravity(network, &step.before));
        let solution = search.fit(&prior, &step.before, [FIT_NOISE; 2], |_| false)?;
        let mut demands = vec![0.0; network.operator().cols()];
        prior.read(&solution, 0, &mut demands);
        let loads = search.loads_of(network, &demands);
        let misses = loads.iter().enumerate().filter_map(|(row, &load)| {
            Some(relative_miss(step.before.get(row)?, load, search.profile.unit))
        });
        let earlier_miss = misses.fold(0.0, f64::max);
        let mut rerouting = Self { search, step, earlier_miss, demands, loads, draws: Vec::new() };
        rerouting.draws = (0..DRAWS).map(|draw| rerouting.draw(network, draw)).collect();
        Ok(rerouting)
    }

    /// The change of every load if the demands took the routes of `network`.
    pub(super) fn predicted(&self, network: &Network) -> Vec<f64> {
        let mut loads = self.search.loads_of(network, &self.demands);
        let rounded = |(now, then): (&mut f64, &f64)| {
            *now = if (*now - then).abs() > 1e-9 * then { *now - then } else { 0.0 }
        };
        loads.iter_mut().zip(&self.loads).for_each(rounded);
        loads
    }

    /// Whether `link` carries nothing after the `predicted` change.
    pub(super) fn empties(&self, predicted: &[f64], link: usize) -> bool {
        self.loads[link] + predicted[link] <= 1e-6 * self.loads[link]
    }

    /// The χ² that is left if the `predicted` change beyond that `known` happened, up to a factor.
    /// It is quick, and ranks routings roughly.
    pub(super) fn rough_cost(&self, predicted: &[f64], known: &[f64]) -> f64 {
        let (mut left, mut added) = (self.step.change.clone(), self.step.chosen(predicted));
        for vector in [&mut left, &mut added] {
            vector::add_scaled(vector, -1.0, &self.step.chosen(known));
        }
        let solved = self.step.solved(&added);
        let scale = Some(vector::dot(&left, &solved) / vector::dot(&added, &solved))
            .filter(|s| s.is_finite());
        vector::add_scaled(&mut left, -scale.map_or(0.0, |scale| scale.clamp(0.3, 3.0)), &added);
        self.step.distance(&left)
    }

    /// The χ² of the step if the routes became those of `network`, and what the wider covariance
    /// adds to −2 ln of its likelihood.
    pub(super) fn cost(&self, network: &Network, predicted: &[f64]) -> [f64; 2] {
        let (step, m) = (self.step, self.step.rows.len());
        let (mut matrix, predicted) = (step.matrix.clone(), step.chosen(predicted));
        for (draw, before) in self.draws.iter().enumerate() {
            let mut error = self.draw(network, draw);
            vector::add_scaled(&mut error, -1.0, before);
            for (i, row) in matrix.chunks_mut(m).enumerate().filter(|(i, _)| predicted[*i] != 0.0) {
                vector::add_scaled(row, error[i] / DRAWS as f64, &error);
            }
        }
        for (diagonal, change) in matrix.iter_mut().step_by(m + 1).zip(&predicted) {
            *diagonal += (ROW_ERROR * change).powi(2);
        }
        let mut factor = Cholesky::new(m);
        factor.factor(|lower| lower.copy_from_slice(&matrix));
        let mut left = step.change.clone();
        vector::add_scaled(&mut left, -1.0, &predicted);
        let mut solved = left.clone();
        factor.solve(&mut solved);
        [vector::dot(&left, &solved), factor.log_determinant() - step.factor.log_determinant()]
    }

    /// The loads on `network` of one draw of the demands' error.
    fn draw(&self, network: &Network, draw: usize) -> Vec<f64> {
        let (own, all) = (network.pairs().start, &self.demands);
        let mut loads = vec![0.0; self.loads.len()];
        Sweeper::new(network.operator()).sweep(Some(&mut loads), |block| {
            let demands = all.iter().enumerate().skip(block.start());
            for (error, (pair, demand)) in block.values.iter_mut().zip(demands) {
                *error = DEMAND_ERROR * demand * sign(draw, own + pair);
            }
            []
        });
        self.search.count(1);
        self.step.chosen(&loads)
    }
}
