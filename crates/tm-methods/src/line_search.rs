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

/// Finds a step t, trying 1 first, for which `from` + t·`direction` is lower.
///
/// On success `trial` holds that point, and it is the last that the oracle saw. Where a decrease
/// is lost in rounding, the slope decides, as in the approximate Wolfe rule of Hager and Zhang.
pub(crate) fn search(
    oracle: &mut impl Smooth,
    from: &Evaluated,
    direction: &[f64],
    trial: &mut Evaluated,
) -> Option<f64> {
    let first_slope = dot(&from.gradient, direction);
    if !(first_slope < 0.0 && first_slope.is_finite()) {
        return None;
    }
    let (mut step, mut expansions) = (1.0, 0);
    for _ in 0..MOST_TRIALS {
        trial.point.copy_from_slice(&from.point);
        add_scaled(&mut trial.point, step, direction);
        trial.evaluate(oracle);
        let (change, slope) = (trial.value - from.value, dot(&trial.gradient, direction));

        let lower = change <= SUFFICIENT_DECREASE * step * first_slope
            || (change <= from.rounding + trial.rounding && slope <= -0.8 * first_slope);
        if !(change.is_finite() && slope.is_finite()) {
            (step, expansions) = (0.01 * step, MOST_EXPANSIONS);
        } else if !lower {
            // The least of the parabola through both values and the first slope.
            let least = -0.5 * first_slope * step / (change - first_slope * step);
            (step, expansions) =
                (step * if least > 0.1 { least.min(0.5) } else { 0.1 }, MOST_EXPANSIONS);
        } else if slope < STILL_STEEP * first_slope && expansions < MOST_EXPANSIONS {
            (step, expansions) = (4.0 * step, expansions + 1);
        } else {
            return (trial.point != from.point).then_some(step);
        }
    }
    None
}
