//! How closely demands give the loads that were measured.

use crate::measure::Readings;

/// A load is not met if it is missed by this share, and by so many times the noise.
pub(crate) const LEAST_MISS: f64 = 0.02;
const DEVIATIONS: f64 = 6.0;
/// Where no balance tells the noise, a load may be missed by this share.
const UNCHECKED_MISS: f64 = 0.1;
/// A miss is relative to at least this share of the mean load, which may be the routers' own traffic.
const SMALLEST_LOAD: f64 = 0.01;

/// A row whose load does not agree with the routes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Misfit {
    /// The row.
    pub row: usize,
    /// Its load, or its mean load.
    pub load: f64,
    /// What the routes give it.
    pub modeled: f64,
}

/// How closely the demands of one interval give its trusted loads.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LoadFit {
    /// The load that is missed most for its size.
    pub worst: Misfit,
    /// By which share of that size.
    pub miss: f64,
    /// The share that noise accounts for.
    pub allowed: f64,
}

impl LoadFit {
    /// `noise` is `None` if nothing tells it.
    pub(crate) fn new(readings: &Readings, modeled: &[f64], noise: Option<f64>) -> Self {
        let allowed = noise.map_or(UNCHECKED_MISS, |noise| LEAST_MISS.max(DEVIATIONS * noise));
        let (mut fit, unit) = (
            Self { worst: Misfit { row: 0, load: 0.0, modeled: 0.0 }, miss: 0.0, allowed },
            readings.unit(),
        );
        for (row, &modeled) in modeled.iter().enumerate() {
            let Some(load) = readings.get(row) else { continue };
            let miss = relative_miss(load, modeled, unit);
            if miss > fit.miss {
                (fit.worst, fit.miss) = (Misfit { row, load, modeled }, miss);
            }
        }
        fit
    }

    /// Whether every load is met within its noise.
    pub fn is_good(&self) -> bool {
        self.miss <= self.allowed
    }
}

/// How far `modeled` is from `load`, relative to the larger; `unit` is the mean load.
pub(crate) fn relative_miss(load: f64, modeled: f64, unit: f64) -> f64 {
    (load - modeled).abs() / load.max(modeled).max(SMALLEST_LOAD * unit)
}
