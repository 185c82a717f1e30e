//! How far the loads of a guess at the mean demands are off the mean loads.

use tm_core::{GramFactor, Operator, Sweeper, vector};

use super::RoutingMean;
use super::training::TrainingSeries;
use super::tuning::mean_variance::{ERROR_POWER, ERROR_SHARE, LEAST_SIZE, SIZE_CAUTION};
use crate::Error;
use crate::measure::Audit;

/// The mean loads, and how far they may be off those of a right law.
pub(super) struct LoadErrors<'a> {
    operator: &'a dyn Operator,
    /// Each within its noise of what demands can give. The rest says nothing of the law.
    loads: Vec<f64>,
    /// Of their covariance.
    factor: GramFactor,
}

impl<'a> LoadErrors<'a> {
    /// Each demand errs in keeping with the size that it gets when `guess` is fitted to the `mean`.
    /// Unlike a fit's divergence, that lets small links have their say.
    pub(super) fn new(
        training: &TrainingSeries<'a>,
        mean: &RoutingMean,
        guess: Vec<f64>,
    ) -> Result<Option<Self>, Error> {
        let network = training.routings.supports[mean.routing].network;
        let lasting = Audit::noise_of(network, &mean.loads).unwrap_or(0.0);
        let (operator, noise) =
            (network.operator(), training.mean_noise(mean.intervals.len()).max(lasting));
        let (mut sizes, mut loads) =
            (mean.fit(training, guess, noise)?, vec![0.0; operator.rows()]);
        Sweeper::new(operator).apply(&sizes, &mut loads);
        let read = mean.loads.loads.iter().zip(mean.loads.sizes());
        for (load, (read, size)) in loads.iter_mut().zip(read) {
            *load = read.clamp(*load - noise * size, *load + noise * size);
        }
        let steps = (training.instructive().count() + training.earlier.steps()) as f64;
        let least = (SIZE_CAUTION / (SIZE_CAUTION + steps)).max(LEAST_SIZE);
        sizes.iter_mut().zip(&mean.gravity).for_each(|(x, usual)| *x = x.max(least * usual));
        let mut variances: Vec<_> = sizes.iter().map(|size| size.powf(ERROR_POWER)).collect();
        let scale = ERROR_SHARE * vector::dot(&sizes, &sizes) / vector::sum(&variances);
        variances.iter_mut().for_each(|variance| *variance *= scale);
        let own = |(size, &present): (f64, &f64)| {
            if present > 0.0 { (noise * size).powi(2) } else { f64::INFINITY }
        };
        let noise: Vec<_> =
            mean.loads.sizes().into_iter().zip(&mean.loads.present).map(own).collect();
        training.count_passes(2);
        let factor = GramFactor::new(operator, &variances, &noise, &|| training.is_cut_off());
        Ok(factor.map(|factor| Self { operator, loads, factor }))
    }

    /// The χ² by which `demands` miss the loads.
    pub(super) fn distance(&self, demands: &[f64]) -> f64 {
        let [mut misses, mut weighted] = [(); 2].map(|()| vec![0.0; self.loads.len()]);
        Sweeper::new(self.operator).apply(demands, &mut misses);
        vector::add_scaled(&mut misses, -1.0, &self.loads);
        let mut lanes = self.factor.lanes();
        lanes.load(0, &misses);
        lanes.apply([]);
        lanes.unload(0, 1.0, &mut weighted);
        vector::dot(&misses, &weighted).max(0.0)
    }
}
