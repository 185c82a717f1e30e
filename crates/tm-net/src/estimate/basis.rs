//! Which prior an estimate rests on.

use std::fmt;

use super::learning::{LEAST_INTERVALS, MOST_NODES, MOST_STORED_NODES, MOST_STORED_ROWS};

/// The prior that was used. It prints as a phrase for people.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Basis {
    /// Gravity: by choice, or because there was nothing to learn.
    Gravity(Option<Shortfall>),
    /// The same for every pair.
    Uniform,
    /// The caller's matrices.
    Given,
    /// What the loads themselves show over time.
    Series {
        /// How many intervals there are.
        intervals: usize,
        /// A demand's mean is taken to grow with this power of its variance. 0 is gravity.
        exponent: f64,
    },
    /// Past demands.
    History {
        /// How many intervals of them there are.
        intervals: usize,
    },
}

/// Why a series of loads gave no prior.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// There are too few intervals.
    FewIntervals,
    /// The network is too large for a dense fit.
    LargeNetwork,
    /// The loads do not change, or are not read in neighbouring intervals.
    SteadyLoads,
    /// Gravity predicts the link loads from the node totals better than what was learned.
    GravityFits,
    /// A time limit or an interrupt ended the learning.
    CutShort,
    /// Too few intervals fit their routes.
    Unexplained,
    /// Learning would take more memory than it may.
    Memory,
}

impl Basis {
    /// One word for it: `gravity`, `uniform`, `given`, `series` or `history`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gravity(_) => "gravity",
            Self::Uniform => "uniform",
            Self::Given => "given",
            Self::Series { .. } => "series",
            Self::History { .. } => "history",
        }
    }
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Gravity(Some(Shortfall::FewIntervals)) => {
                write!(f, "gravity, since learning takes at least {LEAST_INTERVALS} intervals")
            }
            Self::Gravity(Some(Shortfall::LargeNetwork)) => write!(
                f,
                "gravity, since learning stops at {MOST_NODES} nodes ({MOST_STORED_NODES} nodes or {MOST_STORED_ROWS} loads with a routing table, tunnels or MPI)"
            ),
            Self::Gravity(Some(Shortfall::SteadyLoads)) => {
                f.write_str("gravity, since the loads show no change to learn from")
            }
            Self::Gravity(Some(Shortfall::GravityFits)) => {
                f.write_str("gravity, which fits these loads better than what was learned")
            }
            Self::Gravity(Some(Shortfall::CutShort)) => {
                f.write_str("gravity, since the learning was cut short")
            }
            Self::Gravity(Some(Shortfall::Unexplained)) => {
                f.write_str("gravity, since loads that do not fit the routes teach nothing")
            }
            Self::Gravity(Some(Shortfall::Memory)) => {
                f.write_str("gravity, since learning would not fit in the memory")
            }
            Self::Series { intervals, exponent } => write!(
                f,
                "learned from {intervals} intervals of loads: gravity × variance^{exponent:.2}"
            ),
            Self::History { intervals: 1 } => f.write_str("a history of 1 interval"),
            Self::History { intervals } => write!(f, "a history of {intervals} intervals"),
            _ => f.write_str(self.name()),
        }
    }
}
