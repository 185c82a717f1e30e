//! What the searches for events share.

use std::cell::Cell;

use tm_core::{ColumnValues, Sweeper};
use tm_dual::{Limits, Settings, Solution};

use super::profile::LoadProfile;
use crate::Error;
use crate::estimate::fit::{FitTolerance, PriorTerm};
use crate::estimate::load_fit::relative_miss;
use crate::estimate::prior::{PriorMatrix, Support, gravity};
use crate::measure::{Loads, Readings};
use crate::network::{Network, Role};

/// A fit that only informs a search is rough, and is never let run long.
const TOLERANCE: f64 = 1e-4;
const MOST_ITERATIONS: u64 = 400;

/// The noise of a fit that tries the routes: so low that the prior has no say in it.
pub(super) const TIGHT: f64 = 1e-3;

/// The loads that are searched, and the means to set demands against them.
pub(super) struct Search<'a> {
    pub(super) loads: &'a Loads,
    pub(super) profile: LoadProfile<'a>,
    pub(super) roles: &'a [Role],
    pub(super) self_traffic: bool,
    pub(super) limits: Limits,
    pub(super) passes: Cell<u64>,
}

impl<'a> Search<'a> {
    pub(super) fn support<'n>(&'n self, network: &'n Network) -> Support<'n> {
        Support { network, self_traffic: self.self_traffic, roles: self.roles }
    }

    /// Whether the run is out of time or was interrupted. Collective.
    pub(super) fn is_stopped(&self) -> bool {
        self.limits.reached(0).is_some()
    }

    pub(super) fn count(&self, passes: u64) {
        self.passes.set(self.passes.get() + passes);
    }

    /// The gravity matrix of `readings`. A total that they lack is taken to be its usual self.
    pub(super) fn gravity<'n>(
        &'n self,
        network: &'n Network,
        readings: &Readings,
    ) -> PriorMatrix<'n> {
        let mut filled = readings.clone();
        for row in network.layout().links()..filled.loads.len() {
            if readings.get(row).is_none() && self.profile.means[row] > 0.0 {
                (filled.loads[row], filled.present[row]) = (self.profile.means[row], 1.0);
            }
        }
        let (prior, passes) = gravity(self.support(network), &filled);
        self.count(passes);
        prior
    }

    pub(super) fn loads_of(
        &self,
        network: &Network,
        demands: &(impl ColumnValues + ?Sized),
    ) -> Vec<f64> {
        let mut loads = vec![0.0; self.profile.rows()];
        Sweeper::new(network.operator()).apply(demands, &mut loads);
        self.count(1);
        loads
    }

    /// The covariance of each load with that of `row`, if the demands have these `variances`.
    pub(super) fn covariance_with(
        &self,
        network: &Network,
        variances: &[f64],
        row: usize,
    ) -> Vec<f64> {
        let (mut unit, mut column) =
            (vec![0.0; self.profile.rows()], vec![0.0; self.profile.rows()]);
        unit[row] = 1.0;
        Sweeper::new(network.operator()).sweep(Some(&mut column), |block| {
            block.gather(&unit);
            let variances = &variances[block.start()..];
            block.values.iter_mut().zip(variances).for_each(|(share, variance)| *share *= variance);
            []
        });
        self.count(1);
        column
    }

    /// The loads nearest to `readings` that any demands give on `network`.
    pub(super) fn nearest(
        &self,
        network: &Network,
        readings: &Readings,
    ) -> Result<Vec<f64>, Error> {
        let prior = PriorTerm::new(self.gravity(network, readings));
        Ok(self.fit(&prior, readings, [TIGHT; 2], |_| false)?.product)
    }

    /// The largest share by which those miss a reading.
    pub(super) fn worst_miss(&self, network: &Network, readings: &Readings) -> Result<f64, Error> {
        let nearest = self.nearest(network, readings)?.into_iter().enumerate();
        let misses = nearest.filter_map(|(row, load)| {
            Some(relative_miss(readings.get(row)?, load, self.profile.unit))
        });
        Ok(misses.fold(0.0, f64::max))
    }

    /// The demands nearest to `prior` that give `readings`, where each row has its own `noise`,
    /// one of two `levels`.
    pub(super) fn fit(
        &self,
        prior: &PriorTerm,
        readings: &Readings,
        levels: [f64; 2],
        is_loose: impl Fn(usize) -> bool,
    ) -> Result<Solution, Error> {
        let mut settings = Settings::default();
        (settings.tolerance, settings.limits) = (TOLERANCE, self.limits.clone());
        settings.limits.max_iterations = Some(MOST_ITERATIONS);
        let weights = prior.weights_by_row(readings, levels, is_loose);
        let solution = prior.solve(readings, FitTolerance::Weighted(&weights), &settings)?;
        self.count(solution.passes + 2);
        Ok(solution)
    }
}
