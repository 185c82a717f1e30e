//! Nesterov's universal fast gradient method, and the plain one as its special case.

use tm_core::vector::{add_scaled, dot, norm};
use tm_prox::NormSetup;

use crate::line_search::Evaluated;
use crate::{Method, Resumable, Smooth, Step, Tape};

/// Past this value of μA the weights no longer change the steps, and would only overflow.
const LARGEST_GAIN: f64 = 1e20;

/// Minimises a convex f + h to accuracy ε with no knowledge of f's smoothness (Nesterov 2015, in
/// the form of similar triangles). The [`NormSetup`] gives d and h, which is μ-strongly convex.
///
/// With A = Σ a and u = ∇d(y₀) − Σ a∇f(w) so far, a step doubles L until
///
/// ```text
/// L a² = (A + a)(1 + μA),   τ = a / (A + a),   w = y + τ (v − y)
/// v⁺ = argmax ⟨u − a∇f(w), ·⟩ − d − (A + a) h,   y⁺ = y + τ (v⁺ − y)
/// f(y⁺) ≤ f(w) + ⟨∇f(w), y⁺ − w⟩ + ½L‖y⁺ − w‖² + ετ/2
/// ```
///
/// holds, and then halves L. If ∇f is L-Lipschitz and the start lies within R of a minimiser, the
/// error is at most 4LR²/k² + ε/2; with μ > 0 it falls linearly. A step costs two gradients and
/// two values on average. Each accepted w is reported to [`Smooth::average`] with share τ, which
/// is how a dual oracle recovers its primal point.
#[derive(Debug)]
pub struct UniversalGradient<O> {
    oracle: O,
    setup: NormSetup,
    /// y.
    point: Vec<f64>,
    value: f64,
    /// u.
    pull: Vec<f64>,
    /// v, the minimiser of the estimate function.
    anchor: Vec<f64>,
    /// w.
    probe: Evaluated,
    /// y⁺.
    next: Vec<f64>,
    /// v⁺.
    next_anchor: Vec<f64>,
    spare: Vec<f64>,
    /// A.
    total_weight: f64,
    /// L.
    lipschitz: f64,
    /// ε.
    accuracy: f64,
    /// Whether L is to stop falling once a trial has failed, and whether one has.
    steady: Option<bool>,
}

impl<O: Smooth> UniversalGradient<O> {
    /// Starts at `start` in the Euclidean set-up, and evaluates the oracle there.
    pub fn new(mut oracle: O, start: Vec<f64>, accuracy: f64) -> Self {
        let probe = Evaluated::new(&mut oracle, start.clone());
        Self {
            oracle,
            setup: NormSetup::default(),
            value: probe.value,
            // The first trial step has length 1, whatever the unit of f.
            lipschitz: norm(&probe.gradient).max(f64::MIN_POSITIVE),
            probe,
            pull: start.clone(),
            anchor: start.clone(),
            next: start.clone(),
            next_anchor: start.clone(),
            spare: start.clone(),
            point: start,
            total_weight: 0.0,
            accuracy,
            steady: None,
        }
    }

    /// The classical fast gradient method: ε = 0, and once a trial has failed L never falls. It
    /// stays below twice the Lipschitz constant, and a step costs one gradient and one value.
    #[must_use]
    pub fn steady(self) -> Self {
        Self { steady: Some(false), accuracy: 0.0, ..self }
    }

    /// Begins again from the current point, where h must be finite, in this set-up.
    pub fn restart(&mut self, setup: NormSetup) {
        self.anchor.copy_from_slice(&self.point);
        self.pull.copy_from_slice(&self.point);
        setup.gradient(&mut self.pull);
        (self.setup, self.total_weight) = (setup, 0.0);
    }

    /// The set-up.
    pub fn setup(&self) -> NormSetup {
        self.setup
    }

    /// The L of the next trial.
    pub fn lipschitz(&self) -> f64 {
        self.lipschitz
    }

    /// The current point y.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// f(y).
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The oracle.
    pub fn oracle(&self) -> &O {
        &self.oracle
    }

    /// Has the oracle take its gradient at y, which a step does not do.
    pub fn evaluate(&mut self) -> &O {
        self.oracle.value_and_gradient(&self.point, &mut self.spare);
        &self.oracle
    }

    /// The oracle and the current point.
    pub fn into_parts(self) -> (O, Vec<f64>) {
        (self.oracle, self.point)
    }
}

/// out ← from + share·(toward − from), which leaves an entry alone where the two agree.
fn between(out: &mut [f64], from: &[f64], share: f64, toward: &[f64]) {
    out.iter_mut().zip(from).zip(toward).for_each(|((out, y), v)| *out = y + share * (v - y));
}

impl<O: Smooth> Method for UniversalGradient<O> {
    fn step(&mut self) -> Step {
        if self.setup.convexity * self.total_weight > LARGEST_GAIN {
            self.restart(self.setup);
        }
        while self.lipschitz.is_normal() {
            let ratio = self.lipschitz / (1.0 + self.setup.convexity * self.total_weight);
            let weight = (1.0 + (1.0 + 4.0 * ratio * self.total_weight).sqrt()) / (2.0 * ratio);
            let share = weight / (self.total_weight + weight);

            between(&mut self.probe.point, &self.point, share, &self.anchor);
            self.probe.evaluate(&mut self.oracle);
            let gradient = &self.probe.gradient;
            self.next_anchor.copy_from_slice(&self.pull);
            add_scaled(&mut self.next_anchor, -weight, gradient);
            self.setup.maximize(&mut self.next_anchor, self.total_weight + weight);
            between(&mut self.next, &self.point, share, &self.next_anchor);

            self.spare.copy_from_slice(&self.next);
            add_scaled(&mut self.spare, -1.0, &self.probe.point);
            let bend = 0.5 * self.lipschitz * self.setup.squared_norm(&self.spare);
            let model = self.probe.value + dot(gradient, &self.spare) + bend;
            let value = self.oracle.value(&self.next, &mut self.spare);
            let slack = 0.5 * self.accuracy * share + self.probe.rounding;
            if value.is_finite() && model.is_finite() && value <= model + slack {
                self.oracle.average(&self.probe.point, share);
                add_scaled(&mut self.pull, -weight, gradient);
                std::mem::swap(&mut self.point, &mut self.next);
                std::mem::swap(&mut self.anchor, &mut self.next_anchor);
                self.value = value;
                self.total_weight += weight;
                if self.steady != Some(true) {
                    self.lipschitz *= 0.5;
                }
                return Step::Moved;
            }
            self.lipschitz *= 2.0;
            self.steady = self.steady.and(Some(true));
        }
        Step::Stalled
    }
}

impl<O: Resumable> Resumable for UniversalGradient<O> {
    fn transfer(&mut self, tape: &mut Tape, brief: bool) {
        self.oracle.transfer(tape, brief);
        tape.numbers(self.point.iter_mut().chain(&mut self.pull));
        tape.numbers([&mut self.value, &mut self.total_weight, &mut self.lipschitz]);
        if let Some(failed) = &mut self.steady {
            tape.flag(failed);
        }
        if tape.is_reading() {
            self.anchor.copy_from_slice(&self.pull);
            self.setup.maximize(&mut self.anchor, self.total_weight);
        }
    }
}
