//! A guess of the distance to the dual solution, which doubles whenever it is refuted.

/// What the rule (*) of the paper's Part 2 asks: F(y) + g(x) ≤ ε and ‖Ax − b‖₂ ≤ ε̃.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Accuracy {
    /// ε.
    pub gap: f64,
    /// ε̃.
    pub residual: f64,
}

impl Accuracy {
    /// The steps within which the fast gradient method with this L meets the rule, if its points
    /// and the solution lie within R = `radius` of 0: max(√(8LR²/ε), √(8LR/ε̃)).
    pub fn steps(self, lipschitz: f64, radius: f64) -> f64 {
        (8.0 * lipschitz * radius * (radius / self.gap).max(self.residual.recip())).sqrt()
    }

    /// The δ for which the minimiser of F(y) + ½δ‖y‖₂² meets the rule with half to spare, if it
    /// lies within R of 0 (Gasnikov, Gasnikova, Nesterov and Chernov 2016).
    ///
    /// There Ax − b = −δy and F(y) + g(x) = −δ‖y‖₂².
    pub fn regularization(self, radius: f64) -> f64 {
        0.5 * (self.gap / radius).min(self.residual) / radius
    }
}

/// The guess R. The work of a stage grows with R, so all stages together cost a few times the last.
#[derive(Debug, Clone, Default)]
pub struct DualRadius {
    /// 0 until a point away from 0 has given the first guess.
    radius: f64,
    /// The step at which this stage began.
    begun: u64,
}

impl DualRadius {
    /// R.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// Whether the guess is refuted, by a point of this `norm` or by a stage that has outlasted its
    /// `allowed` steps. If so it has been doubled until it holds the point, and a new stage begins.
    pub fn doubles(&mut self, iteration: u64, norm: f64, allowed: f64) -> bool {
        let overdue = self.radius > 0.0 && (iteration - self.begun) as f64 > allowed;
        let refuted = overdue || norm > self.radius;
        if refuted {
            self.radius = 2.0 * if self.radius > 0.0 { self.radius } else { norm };
            while self.radius < norm {
                self.radius *= 2.0;
            }
            self.begun = iteration;
        }
        refuted
    }
}
