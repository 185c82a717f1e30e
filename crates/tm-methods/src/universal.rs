//! Nesterov's universal fast gradient method.

use tm_core::vector::{add_scaled, assign_scaled, dot, norm};

use crate::line_search::Evaluated;
use crate::{Method, Resumable, Smooth, Step, Tape};

/// Minimises a convex f to accuracy ε with no knowledge of its smoothness (Nesterov 2015).
///
/// With A = Σ a so far, a step doubles L until
///
/// ```text
/// L a² = A + a,   τ = a / (A + a),   w = τ v + (1 − τ) y,   y⁺ = w − ∇f(w) / L
/// f(y⁺) ≤ f(w) − ‖∇f(w)‖² / 2L + ετ/2
/// ```
///
/// holds, then sets v ← v − a∇f(w) and halves L. If ∇f is L-Lipschitz and the
/// start lies within R of a minimiser, f(y_k) − f* ≤ 4LR²/k² + ε/2. A step costs two
/// gradients and two values on average. Each accepted w is reported to
/// [`Smooth::average`] with share τ, which is how a dual oracle recovers its primal point.
#[derive(Debug)]
pub struct UniversalGradient<O> {
    oracle: O,
    /// y.
    point: Vec<f64>,
    value: f64,
    /// v, the minimiser of the estimate function.
    anchor: Vec<f64>,
    /// w.
    probe: Evaluated,
    /// y⁺.
    next: Vec<f64>,
    spare: Vec<f64>,
    /// A.
    total_weight: f64,
    /// L.
    lipschitz: f64,
    /// ε.
    accuracy: f64,
}

impl<O: Smooth> UniversalGradient<O> {
    /// Starts at `start`, and evaluates the oracle there.
    pub fn new(mut oracle: O, start: Vec<f64>, accuracy: f64) -> Self {
        let probe = Evaluated::new(&mut oracle, start.clone());
        Self {
            oracle,
            value: probe.value,
            // The first trial step has length 1, whatever the unit of f.
            lipschitz: norm(&probe.gradient).max(f64::MIN_POSITIVE),
            probe,
            anchor: start.clone(),
            next: start.clone(),
            spare: start.clone(),
            point: start,
            total_weight: 0.0,
            accuracy,
        }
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

    /// The oracle and the current point.
    pub fn into_parts(self) -> (O, Vec<f64>) {
        (self.oracle, self.point)
    }
}

impl<O: Smooth> Method for UniversalGradient<O> {
    fn step(&mut self) -> Step {
        while self.lipschitz.is_finite() {
            let lipschitz = self.lipschitz;
            let weight =
                (1.0 + (1.0 + 4.0 * lipschitz * self.total_weight).sqrt()) / (2.0 * lipschitz);
            let share = weight / (self.total_weight + weight);

            assign_scaled(&mut self.probe.point, share, &self.anchor);
            add_scaled(&mut self.probe.point, 1.0 - share, &self.point);
            self.probe.evaluate(&mut self.oracle);
            let gradient = &self.probe.gradient;
            self.next.copy_from_slice(&self.probe.point);
            add_scaled(&mut self.next, -1.0 / lipschitz, gradient);
            let value = self.oracle.value(&self.next, &mut self.spare);

            let model = self.probe.value - dot(gradient, gradient) / (2.0 * lipschitz);
            let slack = 0.5 * self.accuracy * share + self.probe.rounding;
            if value.is_finite() && model.is_finite() && value <= model + slack {
                self.oracle.average(&self.probe.point, share);
                add_scaled(&mut self.anchor, -weight, gradient);
                std::mem::swap(&mut self.point, &mut self.next);
                self.value = value;
                self.total_weight += weight;
                self.lipschitz *= 0.5;
                return Step::Moved;
            }
            self.lipschitz *= 2.0;
        }
        Step::Stalled
    }
}

impl<O: Resumable> Resumable for UniversalGradient<O> {
    fn transfer(&mut self, tape: &mut Tape, brief: bool) {
        self.oracle.transfer(tape, brief);
        tape.numbers(self.point.iter_mut().chain(&mut self.anchor));
        tape.numbers([&mut self.value, &mut self.total_weight, &mut self.lipschitz]);
    }
}
