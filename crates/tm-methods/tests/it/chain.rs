//! Nesterov's worst function for first-order methods, as a regression with a known solution.

use tm_core::{Operator, Sweeper, WeightedMatrix, vector};
use tm_methods::{ColumnFit, Fit, Method, Restartable};
use tm_prox::{QuadraticTerm, Squares};

/// ½‖Ax − b‖₂² + ½μ‖x − x*‖₂², where A takes differences of neighbours. The optimum is 0.
pub(crate) struct Chain {
    pub(crate) matrix: WeightedMatrix,
    rhs: Vec<f64>,
    pub(crate) solution: Vec<f64>,
    pub(crate) convexity: f64,
}

impl Chain {
    /// The largest eigenvalue of AᵀA is just below this.
    pub(crate) const LIPSCHITZ: f64 = 4.0;

    /// The solution is the flattest mode of A, on which a method without acceleration crawls.
    pub(crate) fn new(n: usize, convexity: f64) -> Self {
        let wave = |j| (std::f64::consts::PI * (j + 1) as f64 / (n + 1) as f64).sin();
        Self::with_solution((0..n).map(wave).collect(), convexity)
    }

    pub(crate) fn with_solution(solution: Vec<f64>, convexity: f64) -> Self {
        let n = solution.len();
        let matrix =
            WeightedMatrix::from_entries(n + 1, (0..n).map(|j| [(j, 1.0), (j + 1, -1.0)])).unwrap();
        let mut rhs = vec![0.0; n + 1];
        Sweeper::new(&matrix).apply(&solution, &mut rhs);
        Self { matrix, rhs, solution, convexity }
    }

    pub(crate) fn fit(&self) -> Fit<'_, Squares> {
        Fit::new(&self.matrix, &self.rhs, Squares).unwrap()
    }

    pub(crate) fn columns(&self) -> ColumnFit<'_, Squares> {
        ColumnFit::new(self.fit()).unwrap()
    }

    pub(crate) fn term(&self) -> QuadraticTerm {
        QuadraticTerm::ridge(0.5 * self.convexity, self.solution.clone())
    }

    pub(crate) fn origin(&self) -> Vec<f64> {
        vec![0.0; self.matrix.cols()]
    }

    /// ½‖x*‖₂².
    pub(crate) fn radius_squared(&self) -> f64 {
        0.5 * vector::dot(&self.solution, &self.solution)
    }

    pub(crate) fn error(&self, x: &[f64]) -> f64 {
        let off: Vec<_> = x.iter().zip(&self.solution).map(|(x, best)| x - best).collect();
        let mut product = self.rhs.clone();
        Sweeper::new(&self.matrix).apply(&off, &mut product);
        0.5 * (vector::dot(&product, &product) + self.convexity * vector::dot(&off, &off))
    }

    pub(crate) fn point_after(&self, method: &mut impl Restartable, steps: usize) -> Vec<f64> {
        (0..steps).for_each(|_| _ = Method::step(method));
        let mut x = self.origin();
        method.read_point(&mut x);
        x
    }

    pub(crate) fn error_after(&self, mut method: impl Restartable, steps: usize) -> f64 {
        self.error(&self.point_after(&mut method, steps))
    }
}
