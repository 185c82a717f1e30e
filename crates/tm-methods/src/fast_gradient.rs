//! The composite fast gradient method.

use tm_core::{Sweeper, vector};
use tm_prox::{Loss, Setup};

use crate::{Fit, Method, Restartable, Step};

/// Past this value of μA the weights no longer change the steps, and would only overflow.
const LARGEST_GAIN: f64 = 1e20;

/// Minimises f + h in any prox set-up (Nesterov 2013, in the form of similar triangles).
///
/// With A = Σ a so far and h μ-strongly convex, a step doubles L until
///
/// ```text
/// L a² = (A + a)(1 + μA),   τ = a / (A + a),   y = x + τ (u − x)
/// u⁺ = argmin a (⟨∇f(y), ·⟩ + h) + (1 + μA) V(·, u),   x⁺ = x + τ (u⁺ − x)
/// ```
///
/// gives a u⁺ − u along which f curves by at most L·V(u⁺, u), and then lowers L a little. The
/// error after k steps is at most V(x*, x₀)·min(8L/k², 2L·(1 + √(μ/8L))^(2 − 2k)), where L is
/// the constant of ∇f in the set-up's norm. A trial costs one product with A and one with Aᵀ.
pub struct FastGradient<'a, L, S> {
    pub(crate) fit: Fit<'a, L>,
    pub(crate) setup: S,
    sweeper: Sweeper<'a>,
    /// x.
    point: Iterate,
    /// u.
    anchor: Iterate,
    /// u⁺.
    next: Iterate,
    gradient: Vec<f64>,
    slopes: Vec<f64>,
    /// A.
    total_weight: f64,
    /// L.
    lipschitz: f64,
    uses_convexity: bool,
}

/// A point and its product with A.
#[derive(Clone)]
struct Iterate {
    x: Vec<f64>,
    product: Vec<f64>,
}

impl<'a, L: Loss, S: Setup> FastGradient<'a, L, S> {
    /// Starts at `start`, where h must be finite, and uses whatever strong convexity h has.
    pub fn new(fit: Fit<'a, L>, setup: S, start: Vec<f64>) -> Self {
        let mut sweeper = Sweeper::new(fit.operator);
        let mut product = vec![0.0; fit.rhs.len()];
        sweeper.apply(&start, &mut product);
        let point = Iterate { x: start, product };
        Self {
            fit,
            setup,
            sweeper,
            anchor: point.clone(),
            next: point.clone(),
            gradient: point.x.clone(),
            slopes: point.product.clone(),
            point,
            total_weight: 0.0,
            lipschitz: 1.0,
            uses_convexity: true,
        }
    }

    /// The plain method, which takes μ as 0.
    pub fn plain(self) -> Self {
        Self { uses_convexity: false, ..self }
    }

    /// x.
    pub fn point(&self) -> &[f64] {
        &self.point.x
    }

    /// x, ∇f(x) and the set-up.
    pub(crate) fn linearize(&mut self) -> (&[f64], &[f64], &S) {
        self.find_gradient(0.0);
        (&self.point.x, &self.gradient, &self.setup)
    }

    /// gradient ← ∇f(x + τ(u − x)).
    fn find_gradient(&mut self, share: f64) {
        self.slopes.copy_from_slice(&self.point.product);
        mix(&mut self.slopes, share, &self.anchor.product);
        self.fit.slopes(&mut self.slopes);
        self.sweeper.apply_transpose(&self.slopes, &mut self.gradient);
    }

    /// How far f can lie above its tangent along u⁺ − u. It is found from the products, since
    /// values of f differ only by rounding long before the gap is small.
    fn bregman(&self) -> f64 {
        let pairs = self.next.product.iter().zip(&self.anchor.product).enumerate();
        let term = |(row, (new, old)): (usize, (&f64, &f64))| {
            let change = (new - old).abs() - 4.0 * f64::EPSILON * old.abs();
            0.5 * self.fit.loss.smoothness(row) * if change < 0.0 { 0.0 } else { change * change }
        };
        pairs.map(term).sum()
    }
}

fn mix(x: &mut [f64], share: f64, toward: &[f64]) {
    x.iter_mut().zip(toward).for_each(|(x, u)| *x = (1.0 - share) * *x + share * u);
}

impl<L: Loss, S: Setup> Method for FastGradient<'_, L, S> {
    fn step(&mut self) -> Step {
        let convexity = if self.uses_convexity { self.setup.convexity() } else { 0.0 };
        if convexity * self.total_weight > LARGEST_GAIN {
            self.total_weight = LARGEST_GAIN / convexity;
        }
        let gain = 1.0 + convexity * self.total_weight;
        while self.lipschitz.is_normal() {
            let ratio = self.lipschitz / gain;
            let weight = (1.0 + (1.0 + 4.0 * ratio * self.total_weight).sqrt()) / (2.0 * ratio);
            let share = weight / (self.total_weight + weight);
            self.find_gradient(share);
            self.setup.step(&self.anchor.x, &self.gradient, weight / gain, &mut self.next.x);
            self.sweeper.apply(&self.next.x, &mut self.next.product);

            let own =
                [self.setup.distance(&self.next.x, &self.anchor.x), vector::sum(&self.next.x)];
            let [distance, sum] = self.fit.column_sums(own);
            let allowed = self.lipschitz * distance;
            let bregman = self.bregman();
            if bregman <= allowed && allowed.is_finite() && sum.is_finite() {
                std::mem::swap(&mut self.anchor, &mut self.next);
                mix(&mut self.point.x, share, &self.anchor.x);
                mix(&mut self.point.product, share, &self.anchor.product);
                self.total_weight += weight;
                if allowed > 0.0 {
                    self.lipschitz *= 0.9;
                }
                return Step::Moved;
            }
            self.lipschitz *= 2.0;
        }
        Step::Stalled
    }
}

impl<L: Loss, S: Setup> Restartable for FastGradient<'_, L, S> {
    fn read_point(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.point.x);
    }

    fn restart(&mut self) {
        self.sweeper.apply(&self.point.x, &mut self.point.product);
        self.anchor.x.copy_from_slice(&self.point.x);
        self.anchor.product.copy_from_slice(&self.point.product);
        self.total_weight = 0.0;
    }

    fn passes(&self) -> u64 {
        self.sweeper.passes()
    }
}
