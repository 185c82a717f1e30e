//! Sampled flows, weighed against the prior and so against the loads.
//!
//! A sample m with a relative error e is taken as log-normal. Its term in the objective is then
//! near to one more divergence, from m, and two divergences add up to one. So a sample only
//! moves its demand's prior toward m and lowers its mobility, and the problem keeps its form.

use tm_core::ColumnValues;
use tm_prox::Bound;

use super::PriorTerm;
use crate::estimate::measured::Sample;
use crate::measure::Readings;

/// A sample of 0 has no logarithm. It is taken for this share of the prior.
const LEAST_SHARE: f64 = 1e-3;
/// A demand that is held more firmly than this could not give way to loads that contradict it.
const LEAST_MOBILITY: f64 = 1e-6;

impl PriorTerm<'_> {
    /// Takes in `samples`, whose columns are those of a whole matrix and have no bound. It comes
    /// after [`bounded`](Self::bounded). Collective.
    pub(crate) fn sampled(mut self, samples: Vec<Sample>, readings: &Readings) -> Self {
        if samples.is_empty() {
            return self;
        }
        let (support, own) = (self.prior.support, self.prior.support.network.pairs());
        let n = support.network.nodes().len();
        let mut mobility = self.mobility.as_deref().map_or(vec![1.0; n * n], <[f64]>::to_vec);
        let (mut taken, mut column, mut target) = (Vec::new(), vec![0.0; n], None);
        for sample in samples.into_iter().filter(|sample| own.contains(&sample.column)) {
            let (source, to, mut allowed) = (sample.column % n, sample.column / n, [1.0]);
            if target.replace(to) != Some(to) {
                self.prior.read(to * n - own.start, &mut column);
            }
            support.mask(to, source, &mut allowed);
            taken.extend((allowed != [0.0]).then_some((sample, column[source])));
        }

        // The loads show only some of the prior's error, and the samples show the rest.
        let [mut missed, mut scale] = [0.0; 2];
        for &(Sample { column, value, error }, prior) in &taken {
            missed += (value - prior).powi(2) - error.powi(2) * value * prior;
            scale += mobility[column] * prior;
        }
        let [missed, scale] = support.network.cluster().sums([missed, scale]);
        let shown = Some(missed / scale).filter(|dispersion| dispersion.is_finite());
        let dispersion = self.dispersion(readings).max(shown.unwrap_or(0.0));

        for (sample, prior) in taken {
            let (value, weight) = combined(prior, &sample, dispersion * mobility[sample.column]);
            mobility[sample.column] *= weight.max(LEAST_MOBILITY);
            let column = sample.column - own.start;
            self.prior.bounds.push(Bound { column, lower: value, upper: value });
        }
        self.prior.bounds.sort_unstable_by_key(|bound| bound.column);
        Self { mobility: Some(mobility.into()), ..self }
    }
}

/// The likeliest demand, given a `sample` and a `prior` about which its variance is `dispersion`
/// times its size, and the weight that the prior has in it.
fn combined(prior: f64, sample: &Sample, dispersion: f64) -> (f64, f64) {
    let variance = sample.error.powi(2).ln_1p();
    // A sample is right on average, so its logarithm is low by half its variance.
    let measured = (sample.value * (0.5 * variance).exp()).max(LEAST_SHARE * prior);
    let prior = if prior > 0.0 { prior } else { measured };
    let (mut size, mut weight) = (prior.sqrt() * measured.sqrt(), 0.0);
    for _ in 0..if size > 0.0 { 4 } else { 0 } {
        weight = variance * size / (variance * size + dispersion);
        size = measured * (prior / measured).powf(weight);
    }
    (size, weight)
}
