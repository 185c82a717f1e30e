//! Golden-section search for λ.

use super::{Family, STRIDE, Walk};
use crate::{Method, Step};

/// (3 − √5)/2.
const SECTION: f64 = 0.381_966_011_250_105_1;

/// Maximises [`Trial::value`](super::Trial::value) over t = ln λ (Kiefer 1953).
///
/// It strides until a worse point stands on each side of the best, and then cuts the longer side
/// at the golden section. Each step shrinks the bracket to 0.618 of its length, whatever the function.
#[derive(Debug)]
pub struct GoldenSection<F> {
    family: F,
    /// The best t, and its value once that is known.
    best: (f64, Option<f64>),
    /// The nearest t below and above that are no better.
    bracket: [Option<f64>; 2],
}

impl<F: Family> GoldenSection<F> {
    /// Starts at ln λ = `start`.
    pub fn new(family: F, start: f64) -> Self {
        Self { family, best: (start, None), bracket: [None; 2] }
    }
}

impl<F: Family> Method for GoldenSection<F> {
    fn step(&mut self) -> Step {
        let (middle, best) = self.best;
        let t = match (best, self.bracket) {
            (None, _) => middle,
            (_, [None, _]) => middle - STRIDE,
            (_, [_, None]) => middle + STRIDE,
            (_, [Some(low), Some(high)]) if high - low < 1e-9 => return Step::Stalled,
            (_, [Some(low), Some(high)]) => {
                let far = if high - middle > middle - low { high } else { low };
                middle + SECTION * (far - middle)
            }
        };
        let Some(trial) = self.family.solve(t) else { return Step::Stalled };
        if best.is_some_and(|best| trial.value <= best) {
            self.bracket[usize::from(t > middle)] = Some(t);
        } else {
            self.bracket[usize::from(t < middle)] = best.map(|_| middle);
            self.best = (t, Some(trial.value));
        }
        Step::Moved
    }
}

impl<F: Family> Walk<F> for GoldenSection<F> {
    fn family(&mut self) -> &mut F {
        &mut self.family
    }
}
