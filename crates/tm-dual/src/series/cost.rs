//! What the ways to solve a series cost, from the operator's size alone.
//!
//! The unit is about a nanosecond of one core. No clock and no count of threads enters, so every
//! run chooses alike.

use tm_core::{LANES, Operator};

/// The steps that an interval takes with a shared factor, and one problem with a factor of its own.
const SHARED_STEPS: f64 = 12.0;
const OWN_STEPS: f64 = 20.0;
/// The steps of `dual-newton` on a sparse map with long shared paths.
const SLOW_STEPS: u64 = 300;
/// The intervals of a run lie within these. Traffic drifts from the factor of a longer one.
const RUN_LENGTHS: [f64; 2] = [288.0, 576.0];

#[derive(Clone, Copy)]
pub(super) struct Costs {
    /// A step of `dual-newton` under its cheap preconditioner.
    plain_step: f64,
    /// A step in one of eight busy lanes, and in a lane that is alone.
    lane_step: f64,
    lone_step: f64,
    factor: f64,
}

impl Costs {
    pub(super) fn of(operator: &dyn Operator) -> Self {
        let (m, work) = (operator.rows() as f64, operator.cluster().sum(operator.work() as f64));
        let (sweep, product) = (2.0 * work, 0.15 * m * m);
        let lane_sweep = if operator.as_routing().is_some() { 0.4 * sweep } else { sweep };
        Self {
            plain_step: sweep + 60.0 * m,
            lane_step: lane_sweep + product / LANES as f64 + 30.0 * m,
            lone_step: sweep + product + 30.0 * m,
            factor: m.powi(3) / 400.0 + 2.0 * m * m + 50.0 * work,
        }
    }

    /// The most steps of `dual-newton` at which it beats a factor that `count` problems share.
    pub(super) fn break_even(self, count: usize) -> u64 {
        let steps = (SHARED_STEPS * self.lane_step).max(OWN_STEPS * self.lone_step / count as f64);
        ((2.0 * self.factor / count as f64 + steps) / self.plain_step) as u64
    }

    /// The steps of `dual-newton` that find the point for a first factor, at a third of its cost.
    pub(super) fn warm_up(self) -> u64 {
        (self.factor / (3.0 * self.plain_step)).clamp(20.0, 100.0) as u64
    }

    /// The steps after which a problem that is alone gets a factor. One that is slow at all takes
    /// about [`SLOW_STEPS`], so it gets a factor early if that costs far less, and else only as a last resort.
    pub(super) fn steps_before_own_factor(self) -> u64 {
        let even = self.break_even(1);
        if 2 * even <= SLOW_STEPS { even / 4 } else { 2 * even }
    }

    /// So many intervals that their factor costs a tenth of what they do.
    pub(super) fn run_length(self) -> usize {
        (10.0 * self.factor / (SHARED_STEPS * self.lane_step)).clamp(RUN_LENGTHS[0], RUN_LENGTHS[1])
            as usize
    }
}
