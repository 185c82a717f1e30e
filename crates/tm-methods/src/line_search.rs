//! A line search for convex functions that still works when values differ only by rounding.

use tm_core::vector::{add_scaled, dot};

use crate::Smooth;

const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A step is too short while the slope keeps this share of its first value.
const STILL_STEEP: f64 = 0.9;
/// A function that is unbounded below stays steep for ever.
const MOST_EXPANSIONS: usize = 2;
const MOST_TRIALS: usize = 60;

/// A point with its value and gradient.
#[derive(Debug, Clone)]
pub(crate) struct Evaluated {
    pub(crate) point: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) rounding: f64,
}

impl Evaluated {
    pub(crate) fn new(oracle: &mut impl Smooth, point: Vec<f64>) -> Self {
        let mut new = Self { gradient: vec![0.0; point.len()], point, value: 0.0, rounding: 0.0 };
        new.evaluate(oracle);
        new
    }

    pub(crate) fn evaluate(&mut self, oracle: &mut impl Smooth) {
        self.value = oracle.value_and_gradient(&self.point, &mut self.gradient);
        self.rounding = oracle.rounding(self.value);
    }
}

/// How a trial point fared.
pub(crate) enum Trial {
    /// It is lower, at this step.
    Accepted(f64),
    /// Another is to be tried.
    Again,
    /// The search is over, and has found no lower point.
    Failed,
}

/// The search for a step t, 1 first, for which `from` + t·`direction` is lower.
///
/// Where a decrease is lost in rounding, the slope decides, as in the approximate Wolfe rule of
/// Hager and Zhang.
#[derive(Debug)]
pub(crate) struct LineSearch {
    first_slope: f64,
    step: f64,
    expansions: usize,
    trials: usize,
}

impl LineSearch {
    /// `None` unless `direction` leads down.
    pub(crate) fn new(from: &Evaluated, direction: &[f64]) -> Option<Self> {
        let first_slope = dot(&from.gradient, direction);
        let search = Self { first_slope, step: 1.0, expansions: 0, trials: 0 };
        (first_slope < 0.0 && first_slope.is_finite()).then_some(search)
    }

    /// Moves `trial` to the point that is to be evaluated next.
    pub(crate) fn place(&self, from: &Evaluated, direction: &[f64], trial: &mut Evaluated) {
        trial.point.copy_from_slice(&from.point);
        add_scaled(&mut trial.point, self.step, direction);
    }

    pub(crate) fn judge(
        &mut self,
        from: &Evaluated,
        direction: &[f64],
        trial: &Evaluated,
    ) -> Trial {
        let Self { first_slope, step, expansions, .. } = *self;
        let (change, slope) = (trial.value - from.value, dot(&trial.gradient, direction));
        let lower = change <= SUFFICIENT_DECREASE * step * first_slope
            || (change <= from.rounding + trial.rounding && slope <= -0.8 * first_slope);
        (self.step, self.expansions) = if !(change.is_finite() && slope.is_finite()) {
            (0.01 * step, MOST_EXPANSIONS)
        } else if !lower {
            // The least of the parabola through both values and the first slope.
            let least = -0.5 * first_slope * step / (change - first_slope * step);
            (step * if least > 0.1 { least.min(0.5) } else { 0.1 }, MOST_EXPANSIONS)
        } else if slope < STILL_STEEP * first_slope && expansions < MOST_EXPANSIONS {
            (4.0 * step, expansions + 1)
        } else {
            return if trial.point == from.point { Trial::Failed } else { Trial::Accepted(step) };
        };
        self.trials += 1;
        if self.trials < MOST_TRIALS { Trial::Again } else { Trial::Failed }
    }
}

/// Runs a [`LineSearch`]. On success `trial` holds its point, which is the last that the oracle saw.
pub(crate) fn search(
    oracle: &mut impl Smooth,
    from: &Evaluated,
    direction: &[f64],
    trial: &mut Evaluated,
) -> Option<f64> {
    let mut search = LineSearch::new(from, direction)?;
    loop {
        search.place(from, direction, trial);
        trial.evaluate(oracle);
        match search.judge(from, direction, trial) {
            Trial::Accepted(step) => return Some(step),
            Trial::Failed => return None,
            Trial::Again => {}
        }
    }
}
