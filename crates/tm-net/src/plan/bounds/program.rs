//! Linear programs over a polytope. A solver only proposes; [`Polytope::bound`] proves.

use tm_core::vector;
use tm_dual::{Limits, Status};

use super::polytope::Polytope;
use super::saddle::Saddle;
use super::simplex::Simplex;

/// A bound is exact once a matrix that fits comes within this share of the largest load.
const VERTEX_GAP: f64 = 1e-8;
/// The same for the first-order method, whose matrix may also miss a load by as much.
const SADDLE_GAP: f64 = 1e-6;
const STEPS_BETWEEN_CHECKS: u64 = 32;
/// Where the first-order method gives up unless the caller sets a limit.
const MOST_STEPS: u64 = 50_000;

/// How the programs of one interval start.
pub(super) enum Start<'a> {
    Vertex(Box<Simplex<'a>>),
    /// A matrix that nearly fits.
    Near(Vec<f64>),
}

/// The work space for one program after another.
pub(crate) struct Program<'a> {
    polytope: &'a Polytope<'a>,
    limits: &'a Limits,
    simplex: Option<Simplex<'a>>,
    /// The last point of the first-order method that fitted.
    point: Vec<f64>,
    guess: &'a [f64],
    spare: Vec<f64>,
}

impl<'a> Program<'a> {
    pub(super) fn new(polytope: &'a Polytope, start: &'a Start, limits: &'a Limits) -> Self {
        let (simplex, guess) = match start {
            Start::Vertex(simplex) => (Some(Simplex::clone(simplex)), &[][..]),
            Start::Near(guess) => (None, &guess[..]),
        };
        let spare = vec![0.0; polytope.operator().block_width()];
        Self { polytope, limits, simplex, point: Vec::new(), guess, spare }
    }

    /// How close to a bound a matrix must come for it to be exact.
    pub(super) fn tolerance(&self) -> f64 {
        let share = if self.simplex.is_some() { VERTEX_GAP } else { SADDLE_GAP };
        share * self.polytope.scale + self.polytope.slack
    }

    /// A demand of the last matrix that was found to fit, if there is one.
    pub(super) fn witness(&self, demand: usize) -> Option<f64> {
        match &self.simplex {
            Some(simplex) => Some(simplex.point()[demand] * self.polytope.scale),
            None => self.point.get(demand).copied(),
        }
    }

    /// A bound on ⟨c, x⟩ that is at most the `known` one. It is exact, or at most `small_enough`,
    /// if the status is optimal.
    pub(crate) fn maximize(&mut self, c: &[f64], known: f64, small_enough: f64) -> (f64, Status) {
        if let Some(status) = self.limits.reached(0) {
            return (known, status);
        }
        let Self { polytope, spare, .. } = self;
        // No measurement limits a demand with no upper bound.
        if c.iter().zip(&polytope.upper).any(|(&c, upper)| c > 0.0 && upper.is_infinite()) {
            return (known, Status::Optimal);
        }
        let Some(simplex) = &mut self.simplex else { return self.descend(c, known, small_enough) };
        let (scale, mut best) = (polytope.scale, known);
        for _ in 0..2 {
            let enough = (best - polytope.slack) / scale - VERTEX_GAP;
            let (reached, y) = simplex.maximize(c, enough);
            if reached >= enough {
                return (best, Status::Optimal);
            }
            best = best.min(polytope.bound(c, y, spare));
            // The solver sees the bands without their slack.
            let widening = 2.0 * polytope.slack * y.iter().map(|y| y.abs()).sum::<f64>();
            if best - reached * scale <= VERTEX_GAP * scale + widening {
                return (best, Status::Optimal);
            }
            simplex.rebuild();
        }
        (best, Status::Stalled)
    }

    fn descend(&mut self, c: &[f64], known: f64, small_enough: f64) -> (f64, Status) {
        let (polytope, tolerance) = (self.polytope, self.tolerance());
        let floor = |(&c, &upper): (&f64, &f64)| if c < 0.0 { c * upper } else { 0.0 };
        let least: f64 = c.iter().zip(&polytope.upper).map(floor).sum();
        let mut saddle = Saddle::new(polytope, c, self.guess);
        let (mut best, mut y, mut steps) = (known, vec![0.0; polytope.high.len()], 0);
        loop {
            saddle.advance(STEPS_BETWEEN_CHECKS);
            steps += STEPS_BETWEEN_CHECKS;
            y.copy_from_slice(saddle.dual());
            best = best.min(polytope.bound(c, &mut y, &mut self.spare));
            let (gap, violation) = (best - vector::dot(c, saddle.point()), saddle.violation());
            tracing::trace!(steps, best, gap, violation, "linear program");
            if best < least - tolerance {
                return (known, Status::Infeasible);
            }
            let exact = gap.abs().max(violation) <= tolerance;
            if exact {
                self.point.clear();
                self.point.extend(saddle.point());
            }
            let tired = self.limits.max_iterations.is_none() && steps >= MOST_STEPS;
            let ending = (exact || best <= small_enough).then_some(Status::Optimal);
            let ending = ending.or_else(|| self.limits.reached(steps));
            if let Some(status) = ending.or(tired.then_some(Status::IterationLimit)) {
                tracing::debug!(steps, best, known, gap, violation, %status, "linear program");
                return (best, status);
            }
        }
    }
}
