//! The secant method for λ.

use super::{Family, STRIDE, Walk};
use crate::{Method, Step};

/// Finds the root of [`Trial::miss`](super::Trial::miss), which is nearly straight in t = ln λ.
///
/// It overshoots the secant a little until the root is bracketed, and then follows the Illinois
/// rule (Dowell and Jarratt 1971), whose points close in from both sides with order 1.44.
#[derive(Debug)]
pub struct Secant<F> {
    family: F,
    next: f64,
    /// The last t and its miss.
    last: Option<(f64, f64)>,
    /// The same on the other side of the root, with a miss that halves whenever it is kept.
    across: Option<(f64, f64)>,
}

impl<F: Family> Secant<F> {
    /// Starts at ln λ = `start`.
    pub fn new(family: F, start: f64) -> Self {
        Self { family, next: start, last: None, across: None }
    }
}

impl<F: Family> Method for Secant<F> {
    fn step(&mut self) -> Step {
        let t = self.next;
        if self.last.zip(self.across).is_some_and(|(a, b)| (a.0 - b.0).abs() < 1e-12) {
            return Step::Stalled;
        }
        let Some(trial) = self.family.solve(t) else { return Step::Stalled };
        let miss = trial.miss.clamp(-50.0, 50.0);
        let last = self.last.replace((t, miss));
        self.across = match last {
            Some((_, earlier)) if (earlier > 0.0) != (miss > 0.0) => last,
            _ => self.across.map(|(t, miss)| (t, 0.5 * miss)),
        };
        self.next = if let Some((other, opposite)) = self.across {
            t + (other - t) * (miss / (miss - opposite)).clamp(1e-6, 1.0 - 1e-6)
        } else {
            let slope = last.map_or(1.0, |(then, earlier)| (miss - earlier) / (t - then));
            let least = last.map_or(1e-5, |(then, _)| 0.01 * (t - then).abs()).max(1e-5);
            let length = (1.05 * miss.abs() / slope.clamp(1e-6, 1.0)).max(least);
            // The slope is at most 1, so a step as long as the miss is never too long.
            t + length.min(miss.abs().clamp(STRIDE, 3.0 * STRIDE))
                * if miss > 0.0 { -1.0 } else { 1.0 }
        };
        Step::Moved
    }
}

impl<F: Family> Walk<F> for Secant<F> {
    fn family(&mut self) -> &mut F {
        &mut self.family
    }
}
