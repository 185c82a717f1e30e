//! One set of loads, as a solver takes it.

use tm_core::vector;

/// A load is not known better than one of this share of the mean load.
const SMALLEST_LOAD: f64 = 1e-3;

/// The loads of one interval, or the mean of several.
#[derive(Clone)]
pub(crate) struct Readings {
    /// 0 where a load is missing.
    pub(crate) loads: Vec<f64>,
    /// 1 where there is a load, else 0.
    pub(crate) present: Vec<f64>,
}

impl Readings {
    pub(crate) fn new(loads: impl Iterator<Item = Option<f64>>) -> Self {
        let (loads, present) =
            loads.map(|load| (load.unwrap_or(0.0), f64::from(load.is_some()))).unzip();
        Self { loads, present }
    }

    /// Row by row, the weighted mean of the loads that are there.
    pub(crate) fn mean(rows: usize, parts: impl Iterator<Item = (f64, Self)>) -> Self {
        let (mut sums, mut weights) = (vec![0.0; rows], vec![0.0; rows]);
        for (weight, part) in parts {
            vector::add_scaled(&mut sums, weight, &part.loads);
            vector::add_scaled(&mut weights, weight, &part.present);
        }
        let mean = |(sum, weight): (&f64, &f64)| weight.is_normal().then(|| sum / weight);
        Self::new(sums.iter().zip(&weights).map(mean))
    }

    pub(crate) fn get(&self, row: usize) -> Option<f64> {
        (self.present[row] > 0.0).then_some(self.loads[row])
    }

    /// The mean of the loads, or 1 if there is no traffic.
    pub(crate) fn unit(&self) -> f64 {
        let mean = vector::sum(&self.loads) / vector::sum(&self.present);
        if mean > 1e-100 { mean } else { 1.0 }
    }

    /// For each row, the size to which its counter's error is relative.
    pub(crate) fn sizes(&self) -> Vec<f64> {
        let least = SMALLEST_LOAD * self.unit();
        self.loads.iter().map(|load| load.max(least)).collect()
    }
}
