//! A primal method starts where it is told to.

use tm_core::{ColumnValues, Pattern};
use tm_dual::{Model, Problem, Settings, Status, solve};
use tm_prox::Ridge;

#[test]
fn a_start_at_the_optimum_needs_no_step_and_a_bad_one_is_refused() {
    // ½(x₀ + x₁ − 8)² + x₀² + x₁² is least at (2, 2).
    let (matrix, prior) = (Pattern::from_columns(1, [[0], [0]]).unwrap(), vec![0.0; 2]);
    let problem = Problem::new(&matrix, &[8.0], Model::Ridge(Ridge::new(&prior))).unwrap();
    let problem = problem.with_lambda(1.0).unwrap();
    for method in ["fgm", "approx", "cg"] {
        let mut settings = Settings::default();
        settings.method = method.into();
        assert!(solve(&problem, &settings).unwrap().iterations > 0, "{method}");
        let warm = solve(&problem.with_start(&[2.0, 2.0]).unwrap(), &settings).unwrap();
        assert_eq!((warm.status, warm.iterations), (Status::Optimal, 0), "{method}");
        assert_eq!(warm.x(&matrix, problem.model()).to_dense(), [2.0, 2.0], "{method}");
    }
    for bad in [&[2.0][..], &[2.0, -1.0], &[2.0, f64::NAN]] {
        assert!(problem.with_start(bad).err().unwrap().to_string().contains("starting point"));
    }
}
