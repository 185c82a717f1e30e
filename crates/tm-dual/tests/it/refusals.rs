//! Bad input is an error that names its cause.

use tm_core::Pattern;
use tm_dual::{Model, Problem, Settings, solve};
use tm_prox::Entropy;

fn refusal(rhs: &[f64], prior: &[f64], lambda: f64, method: &str) -> String {
    let (matrix, prior) = (Pattern::from_columns(1, [[0], [0]]).unwrap(), prior.to_vec());
    let mut settings = Settings::default();
    settings.method = method.into();
    Problem::new(&matrix, rhs, Model::Mmi(Entropy::new(&prior)))
        .and_then(|problem| solve(&problem.with_lambda(lambda)?, &settings))
        .unwrap_err()
        .to_string()
}

#[test]
fn each_fault_is_named() {
    let cases = [
        (
            refusal(&[1.0, 2.0], &[1.0, 1.0], 1.0, "auto"),
            "has 2 entries, but the matrix has 1 rows",
        ),
        (refusal(&[f64::NAN], &[1.0, 1.0], 1.0, "auto"), "entry 1 of the right-hand side is NaN"),
        (refusal(&[1.0], &[1.0], 1.0, "auto"), "the prior has 1 entries"),
        (refusal(&[1.0], &[1.0, -1.0], 1.0, "auto"), "entry 2 of the prior is -1"),
        (refusal(&[1.0], &[1.0, 1.0], 0.0, "auto"), "lambda is 0"),
        (refusal(&[1.0], &[1.0, 1.0], 1.0, "simplex"), "dual-newton"),
    ];
    for (message, expected) in cases {
        assert!(message.contains(expected), "{message}");
    }
}
