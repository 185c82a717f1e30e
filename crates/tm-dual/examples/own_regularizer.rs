//! Three functions g that the crate does not know, each projected onto Ax = b.
//!
//! Run it with `cargo run -p tm-dual --example own_regularizer`.

use tm_dual::tm_core::{ColumnValues, Pattern};
use tm_dual::tm_prox::Regularizer;
use tm_dual::{
    Bisection, ConvexTerms, InnerGradient, Model, OneBlock, Problem, Settings, StronglyConvex,
    solve,
};

const PRIOR: [f64; 3] = [1.0, 4.0, 1.0];

/// Σ cosh(x − p): separable and strictly convex, so Newton's method applies.
struct Cosh;

impl ConvexTerms for Cosh {
    fn value(&self, j: usize, x: f64) -> f64 {
        (x - PRIOR[j]).cosh()
    }

    fn slope(&self, j: usize, x: f64) -> f64 {
        (x - PRIOR[j]).sinh()
    }

    fn is_strictly_convex(&self) -> bool {
        true
    }
}

/// Σ |x − p| on 0 ≤ x ≤ 10: merely convex, so it takes the ε-subgradient method.
struct Deviation;

impl ConvexTerms for Deviation {
    fn value(&self, j: usize, x: f64) -> f64 {
        (x - PRIOR[j]).abs()
    }

    fn slope(&self, j: usize, x: f64) -> f64 {
        (x - PRIOR[j]).signum()
    }

    fn upper(&self, _j: usize) -> f64 {
        10.0
    }
}

/// ½‖x − p‖² + ½ Σ (x_j − x_{j−1})²: strongly convex, and not separable.
struct Smoothness;

impl StronglyConvex for Smoothness {
    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for (j, prior) in PRIOR.iter().enumerate() {
            let (change, step) = (x[j] - prior, x[j] - x[j.saturating_sub(1)]);
            value += 0.5 * (change * change + step * step);
            gradient[j] = change + step;
            gradient[j.saturating_sub(1)] -= step;
        }
        value
    }

    fn convexity(&self) -> f64 {
        1.0
    }

    fn smoothness(&self) -> f64 {
        5.0
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // x₀ + x₁ = 3 and x₁ + x₂ = 5.
    let matrix = Pattern::from_columns(2, [vec![0], vec![0, 1], vec![1]])?;
    // Only a g that is not separable needs this.
    let operator = OneBlock(&matrix);
    let functions: [(&str, &dyn Regularizer, f64); 3] = [
        ("cosh", &Bisection::new(Cosh, 3, 0.0), 1e-6),
        ("deviation", &Bisection::new(Deviation, 3, 1e-6), 1e-2),
        ("smoothness", &InnerGradient::new(Smoothness, 3, 1e-18), 1e-6),
    ];
    for (name, function, tolerance) in functions {
        let problem = Problem::new(&operator, &[3.0, 5.0], Model::Custom(function))?;
        let mut settings = Settings::default();
        settings.tolerance = tolerance;
        let solution = solve(&problem, &settings)?;
        let x = solution.x(&operator, problem.model()).to_dense();
        let (status, method, gap) = (solution.status, solution.method, solution.certificate.gap);
        println!("{name}: {status} by {method}, x = {x:.3?}, gap {gap:.1e}");
    }
    Ok(())
}
