//! The composite term h of a problem f + h, as primal methods see it.

/// A convex h, with its constraints, whose Euclidean prox map is cheap.
pub trait Prox {
    /// Replaces v by the x that minimises `step`·h(x) + ½‖x − v‖₂².
    fn prox(&self, v: &mut [f64], step: f64);

    /// The μ for which h is μ-strongly convex in the 2-norm.
    fn convexity(&self) -> f64 {
        0.0
    }
}

/// A convex h(x) = Σ h_j(x_j), for methods that change one coordinate at a time.
pub trait Separable: Sync {
    /// The x that minimises h_j(x) + `slope`·x + ½·`curvature`·(x − `from`)².
    ///
    /// The curvature of an empty column is 0, and so is its slope.
    fn minimize(&self, j: usize, from: f64, slope: f64, curvature: f64) -> f64;

    /// The μ for which every h_j is μ-strongly convex.
    fn convexity(&self) -> f64 {
        0.0
    }
}

/// h(x) = ½ q‖x‖₂² + ⟨c, x⟩ on x ≥ 0. Up to a constant, ridge and LASSO are both of this form.
///
/// Its prox map is shrinkage by c, cut at zero and scaled.
#[derive(Debug, Clone, PartialEq)]
pub struct QuadraticTerm {
    /// q ≥ 0.
    pub curvature: f64,
    /// c.
    pub slopes: Vec<f64>,
}

impl QuadraticTerm {
    /// λ‖x − `prior`‖₂².
    pub fn ridge(lambda: f64, mut prior: Vec<f64>) -> Self {
        prior.iter_mut().for_each(|p| *p *= -2.0 * lambda);
        Self { curvature: 2.0 * lambda, slopes: prior }
    }

    /// λ Σ w x.
    pub fn lasso(lambda: f64, weights: impl IntoIterator<Item = f64>) -> Self {
        Self { curvature: 0.0, slopes: weights.into_iter().map(|w| lambda * w).collect() }
    }
}

impl Separable for QuadraticTerm {
    #[inline]
    fn minimize(&self, j: usize, from: f64, slope: f64, curvature: f64) -> f64 {
        let whole_slope = slope + self.slopes[j] + self.curvature * from;
        (from - whole_slope / (curvature + self.curvature)).max(0.0)
    }

    fn convexity(&self) -> f64 {
        self.curvature
    }
}

impl Prox for QuadraticTerm {
    fn prox(&self, v: &mut [f64], step: f64) {
        let scale = (1.0 + step * self.curvature).recip();
        v.iter_mut().zip(&self.slopes).for_each(|(v, c)| *v = (*v - step * c).max(0.0) * scale);
    }

    fn convexity(&self) -> f64 {
        self.curvature
    }
}
