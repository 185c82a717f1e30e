//! A certified projection.

use tm_dual::tm_core::{ColumnValues, Pattern};
use tm_dual::tm_prox::Entropy;
use tm_dual::{Model, Problem, Settings, Status, solve};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // x₀ + x₁ = 8, as close as can be to a prior of (1, 3).
    let a = Pattern::from_columns(1, [[0], [0]])?;
    let prior = vec![1.0, 3.0];
    let problem = Problem::new(&a, &[8.0], Model::Mmi(Entropy::new(&prior)))?;

    let solution = solve(&problem, &Settings::default())?;
    assert_eq!(solution.status, Status::Optimal);
    assert!(solution.certificate.relative_residual <= 1e-6);
    let x = solution.x(&a, problem.model()).to_dense();
    assert!((x[0] - 2.0).abs() < 1e-5 && (x[1] - 6.0).abs() < 1e-5);
    println!("x = {x:.5?}, with a gap of {:.1e}", solution.certificate.gap);
    Ok(())
}
