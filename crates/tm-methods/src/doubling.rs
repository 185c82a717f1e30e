//! Regularisation with restarts that double a guess of the distance to the solution.

use tm_prox::{EuclideanSetup, Loss, QuadraticTerm, Separable};

use crate::{FastGradient, Fit, Method, Restartable, Step};

/// The gradient rule costs half a step, so it is tested only this often.
const TEST_EVERY: u64 = 10;

/// Minimises f + h to accuracy ε when R² = ½‖x₀ − x*‖₂² is unknown (the text after the paper's table).
///
/// For a guess of R it adds ½μ‖x − x₀‖₂² with μ = ε/2R², which moves the optimum by at most ε/2,
/// and runs the strongly convex [`FastGradient`] until the gradient rule
///
/// ```text
/// max over z ≥ 0 of ⟨∇F(x), x − z⟩ − ½μ‖z − x‖₂²  ≤  ε/2
/// ```
///
/// proves the regularised sum F solved. If x has then gone half as far as the guess allows, the
/// guess held it back: R doubles and the method restarts. The last stage takes
/// O(√(LR²/ε)·ln(LR²/ε)) steps, and all earlier ones together no more.
pub struct RadiusDoubling<'a, L> {
    inner: FastGradient<'a, L, EuclideanSetup<QuadraticTerm>>,
    /// h.
    term: QuadraticTerm,
    /// x₀.
    centre: Vec<f64>,
    /// R.
    radius: f64,
    /// ε.
    accuracy: f64,
    steps: u64,
    settled: bool,
}

impl<'a, L: Loss> RadiusDoubling<'a, L> {
    /// Starts at `start` ≥ 0 with a first guess `radius` > 0, and aims at ε = `accuracy` > 0.
    pub fn new(
        fit: Fit<'a, L>,
        term: QuadraticTerm,
        start: Vec<f64>,
        radius: f64,
        accuracy: f64,
    ) -> Self {
        let inner = FastGradient::new(fit, EuclideanSetup(term.clone()), start.clone());
        let mut new =
            Self { inner, term, centre: start, radius, accuracy, steps: 0, settled: false };
        new.begin_stage();
        new
    }

    /// x.
    pub fn point(&self) -> &[f64] {
        self.inner.point()
    }

    /// The current guess of R.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// Whether the gradient rule holds well inside the guess. If the guess is at least the true
    /// R, then x is within ε of the optimum.
    pub fn is_settled(&self) -> bool {
        self.settled
    }

    /// Begins again from x, for `share` times the ε and with a guess that shrinks to match.
    pub fn tighten(&mut self, share: f64) {
        self.inner.read_point(&mut self.centre);
        self.accuracy *= share;
        self.radius *= 0.5 * share.sqrt();
        self.begin_stage();
    }

    fn begin_stage(&mut self) {
        let mu = self.accuracy / (2.0 * self.radius * self.radius);
        let regularized = &mut self.inner.setup.0;
        regularized.curvature = self.term.curvature + mu;
        let parts = self.term.slopes.iter().zip(&self.centre);
        regularized.slopes.iter_mut().zip(parts).for_each(|(sum, (c, x))| *sum = c - mu * x);
        self.inner.restart();
        self.settled = false;
    }

    /// The left side of the gradient rule.
    fn error_bound(&mut self) -> f64 {
        let (point, gradient, EuclideanSetup(term)) = self.inner.linearize();
        let gain = |(j, (&x, &slope)): (usize, (&f64, &f64))| {
            let change = x - term.minimize(j, x, slope, 0.0);
            change * (slope + term.slopes[j] + term.curvature * (x - 0.5 * change))
        };
        let own = point.iter().zip(gradient).enumerate().map(gain).sum();
        self.inner.fit.column_sums([own])[0]
    }
}

impl<L: Loss> Method for RadiusDoubling<'_, L> {
    fn step(&mut self) -> Step {
        if !(self.accuracy.is_normal() && self.radius.is_normal()) {
            return Step::Stalled;
        }
        let step = self.inner.step();
        self.steps += 1;
        if self.steps.is_multiple_of(TEST_EVERY) && self.error_bound() <= 0.5 * self.accuracy {
            let moves = self.point().iter().zip(&self.centre).map(|(x, x0)| (x - x0) * (x - x0));
            let [moved] = self.inner.fit.column_sums([moves.sum()]);
            self.settled = (0.5 * moved).sqrt() <= 0.5 * self.radius;
            if !self.settled {
                self.radius *= 2.0;
                self.begin_stage();
            }
        }
        step
    }
}

impl<L: Loss> Restartable for RadiusDoubling<'_, L> {
    fn read_point(&self, out: &mut [f64]) {
        self.inner.read_point(out);
    }

    fn restart(&mut self) {
        self.inner.restart();
    }

    fn passes(&self) -> u64 {
        self.inner.passes()
    }
}
