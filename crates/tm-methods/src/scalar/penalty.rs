//! The method of penalty functions.

use super::{Family, STRIDE, Walk};
use crate::{Method, Step};

/// Minimises g with Ax = b through g(x) + ½K‖Ax − b‖₂² for a growing K = 1/λ (Polyak 1987).
///
/// A step is one solve, and then K grows tenfold. The error of x is O(1/K), and so is that of
/// K(b − Ax) as an estimate of the multipliers.
#[derive(Debug)]
pub struct GrowingPenalty<F> {
    family: F,
    /// −ln K.
    next: f64,
}

impl<F: Family> GrowingPenalty<F> {
    /// Starts at ln λ = `start`.
    pub fn new(family: F, start: f64) -> Self {
        Self { family, next: start }
    }
}

impl<F: Family> Method for GrowingPenalty<F> {
    fn step(&mut self) -> Step {
        let trial = self.family.solve(self.next);
        self.next -= STRIDE;
        if trial.is_some() { Step::Moved } else { Step::Stalled }
    }
}

impl<F: Family> Walk<F> for GrowingPenalty<F> {
    fn family(&mut self) -> &mut F {
        &mut self.family
    }
}
