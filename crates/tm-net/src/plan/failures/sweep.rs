//! The loads of known demands under each failure.

use super::{Failure, FailureStudy, Rerouter};
use crate::Error;

/// The most that one link carries in any interval, or another statistic of its load.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Peak {
    /// With nothing failed.
    pub normal: f64,
    /// Under any of the failures, or none.
    pub worst: f64,
    /// The first failure that causes `worst`; `None` if none raises the peak.
    pub failure: Option<usize>,
    /// The interval of `worst`, if that is a peak, and else 0.
    pub interval: usize,
}

/// The most harm that one failure does in any interval, or another statistic of its harm.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Impact {
    /// The traffic that loses its route.
    pub cut_off: f64,
    /// The traffic that loses its route though both its ends are up.
    pub stranded: f64,
    /// Of the links whose load it raises, the fullest, and that load. Where none of them has a
    /// capacity, the most loaded.
    pub busiest: Option<(usize, f64)>,
    /// How many links it raises to more than their capacity.
    pub overloaded: usize,
}

/// A link whose utilisation passes a threshold.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The link.
    pub link: usize,
    /// Its worst failure; `None` if none raises its load.
    pub failure: Option<usize>,
    /// Its [worst](Peak::worst) load.
    pub load: f64,
    /// That load as a share of its capacity.
    pub utilisation: f64,
    /// The share of the intervals in which it is above the threshold under that failure.
    pub time_above: f64,
    /// The same with nothing failed.
    pub normal_time_above: f64,
    /// How many failures raise it to above the threshold.
    pub failures: usize,
    /// The least capacity with which it would not pass the threshold.
    pub needed_capacity: f64,
}

/// What a list of failures does.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FailureSweep {
    /// For each link.
    pub links: Vec<Peak>,
    /// For each failure.
    pub failures: Vec<Impact>,
    /// The links above the [threshold](FailureStudy::with_threshold), the fullest first.
    pub crossings: Vec<Crossing>,
}

impl Rerouter<'_> {
    /// Reroutes a series of `demands`, laid out as [`Nodes::pair`](crate::Nodes::pair) says,
    /// around each of `failures` in turn, on all cores. A [`FailureStudy`] can do more.
    ///
    /// # Errors
    /// A matrix of the wrong size, a demand that is negative or not finite, or a failure of
    /// another topology.
    pub fn sweep(
        &self,
        failures: &[Failure],
        demands: &[impl AsRef<[f64]> + Sync],
    ) -> Result<FailureSweep, Error> {
        let mut study = FailureStudy::new(self, failures)?;
        study.add_all(demands)?;
        study.finish()
    }
}

impl Peak {
    /// Takes in a load. It becomes the worst only if it is that by more than `margin`.
    pub(super) fn raise(
        &mut self,
        load: f64,
        failure: Option<usize>,
        interval: usize,
        margin: f64,
    ) {
        if failure.is_none() {
            self.normal = self.normal.max(load);
        }
        if load > self.worst + margin {
            *self = Self { worst: load, failure, interval, normal: self.normal };
        }
    }
}
