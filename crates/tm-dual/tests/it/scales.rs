//! Small problems whose scales once gave a false proof or none, each with its right answer.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::{ColumnValues, WeightedMatrix};
use tm_dual::{
    Goal, Model, Problem, SideConstraint, Solution, Status, conflicting_rows, methods,
    pinned_columns, solve, verify,
};
use tm_prox::{Entropy, Huber, Lasso, Ridge, SimplexEntropy, Total};

use crate::cases::settings;

pub(crate) fn matrix<R: AsRef<[f64]>>(rows: &[R]) -> WeightedMatrix {
    let column = |j: usize| rows.iter().map(move |row| row.as_ref()[j]).enumerate();
    WeightedMatrix::from_entries(rows.len(), (0..rows[0].as_ref().len()).map(column)).unwrap()
}

fn identity() -> WeightedMatrix {
    matrix(&[[1.0, 0.0], [0.0, 1.0]])
}

fn chain() -> WeightedMatrix {
    matrix(&[[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]])
}

/// `auto` proves an x that is `wanted` to this `share` of each entry, and `verify` agrees.
#[track_caller]
fn assert_solves(a: &WeightedMatrix, problem: &Problem, wanted: &[f64], share: f64) -> Solution {
    let settings = settings("auto", 1e-6);
    let solution = solve(problem, &settings).unwrap();
    let x = solution.x(a, problem.model()).to_dense();
    assert_eq!(solution.status, Status::Optimal, "{x:?}");
    assert!(x.iter().zip(wanted).all(|(x, w)| (x - w).abs() <= share * w), "{x:?}");
    assert!(
        verify(problem, &settings, &x, &solution.dual, &solution.multipliers).unwrap().is_optimal
    );
    solution
}

#[test]
fn a_large_prior_does_not_shrink_the_relative_gap() {
    let (a, prior) = (identity(), vec![1e9, 1.0]);
    let problem = Problem::new(&a, &[1e9, 100.0], Model::Ridge(Ridge::new(&prior))).unwrap();
    let problem = problem.with_lambda(1.0).unwrap();
    let solution = assert_solves(&a, &problem, &[1e9, 34.0], 1e-3);
    assert!((solution.certificate.objective - 3267.0).abs() < 1e-2);
    let start = verify(&problem, &settings("auto", 1e-6), &prior, &solution.dual, &[]).unwrap();
    assert!(!start.is_optimal && (start.certificate.relative_gap - 1.0 / 3.0).abs() < 1e-3);
}

#[test]
fn a_prior_that_fits_is_optimal_at_once() {
    let (a, prior) = (chain(), vec![0.1, 0.2, 0.7]);
    for model in [Model::Ridge(Ridge::new(&prior)), Model::Mmi(Entropy::new(&prior))] {
        let problem = Problem::new(&a, &[0.3, 0.9], model).unwrap().with_lambda(1.0).unwrap();
        assert_eq!(assert_solves(&a, &problem, &prior, 0.0).iterations, 0);
    }
}

#[test]
fn with_a_total_the_scale_of_the_prior_only_adds_a_constant() {
    let (a, huber) = (chain(), Huber::new(1.0));
    for unit in [1e-9, 1.0, 3e14] {
        let prior = vec![unit, 2.0 * unit, 3.0 * unit];
        let model = Model::MmiOnSimplex(SimplexEntropy::new(&prior, Total::Exactly(1.0)));
        let exact = Problem::new(&a, &[0.3, 0.9], model).unwrap();
        assert_solves(&a, &exact, &[0.1, 0.2, 0.7], 1e-4);
        let soft = exact.with_lambda(1.0).unwrap().with_loss(&huber).unwrap();
        let solution = assert_solves(&a, &soft, &[0.14753, 0.30943, 0.54304], 1e-3);
        assert!((solution.certificate.objective + unit.ln() + 1.77449).abs() < 1e-4);
    }
}

#[test]
fn a_small_row_counts_beside_a_large_one() {
    let (a, prior) = (identity(), vec![1e9, 1.0]);
    let problem = |rhs| Problem::new(&a, rhs, Model::Mmi(Entropy::new(&prior))).unwrap();
    let solution = assert_solves(&a, &problem(&[1e9, 500.0]), &[1e9, 500.0], 1e-3);
    assert!(solution.certificate.worst_row <= 1e-3);
    assert_solves(&a, &problem(&[1e9, 0.01]).with_goal(Goal::AtMost).unwrap(), &[1e9, 0.01], 1e-3);
    let ray = solve(&problem(&[1e9, -500.0]), &settings("auto", 1e-6)).unwrap().ray.unwrap();
    assert_eq!(conflicting_rows(&ray), [1]);

    let mut rule = settings("auto", 1e-6);
    let check = |rule: &_| verify(&problem(&[1e9, 500.0]), rule, &prior, &[0.0; 2], &[]).unwrap();
    assert!(!check(&rule).is_optimal && check(&rule).certificate.worst_row == 0.998);
    rule.residual_tolerance = Some(1e-6);
    assert!(check(&rule).is_optimal);
}

#[test]
fn a_small_lambda_is_solved_and_no_method_ends_above_its_start() {
    let a = matrix(&[[0.0, 1.0], [1.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0]]);
    let origin = vec![0.0; 2];
    let problem = Problem::new(&a, &[6.0, 4.0, 3.0, 2.0, 9.0], Model::Ridge(Ridge::new(&origin)));
    let problem = problem.unwrap().with_lambda(1e-8).unwrap();
    assert_solves(&a, &problem, &[0.0, 5.5], 1e-6);
    for (method, steps) in
        methods().iter().flat_map(|method| [1, 3, 40].map(|steps| (method, steps)))
    {
        let mut settings = settings(method.name, 1e-6);
        settings.limits.max_iterations = Some(steps);
        let Ok(solution) = solve(&problem, &settings) else { continue };
        assert!(solution.certificate.objective <= 73.0, "{} after {steps}", method.name);
    }

    let a = matrix(&[[0.0, 1.0], [1.0, 1.0], [1.0, 0.0]]);
    let problem = Problem::new(&a, &[9e9, 9e9, 8e9], Model::Lasso(Lasso::new(2))).unwrap();
    assert_solves(&a, &problem.with_lambda(1.0).unwrap(), &[16e9 / 3.0, 19e9 / 3.0], 1e-6);
}

#[test]
fn unlike_columns_and_a_far_prior_are_solved() {
    let (a, origin) = (matrix(&[[1e5, 1.0], [1e5, 2.0]]), vec![0.0; 2]);
    let problem = Problem::new(&a, &[2.0, 3.0], Model::Ridge(Ridge::new(&origin))).unwrap();
    assert_solves(&a, &problem, &[1e-5, 1.0], 1e-5);
    let (a, far) = (chain(), vec![1e6; 3]);
    let problem = Problem::new(&a, &[3.0, 5.0], Model::Ridge(Ridge::new(&far))).unwrap();
    assert_solves(&a, &problem, &[3.0, 0.0, 5.0], 1e-5);
}

#[test]
fn side_constraints_hold_against_any_lambda() {
    let (a, ones) = (identity(), vec![1.0; 2]);
    let floor = [SideConstraint::at_most(vec![-1.0, 0.0], -2.0)];
    let lasso =
        Problem::new(&a, &ones, Model::Lasso(Lasso::new(2))).unwrap().with_lambda(0.1).unwrap();
    assert_solves(&a, &lasso.with_side_constraints(&floor).unwrap(), &[2.0, 0.9], 1e-6);
    let cap = [SideConstraint::at_most(ones.clone(), 2.0)];
    let mmi = Problem::new(&a, &[1.0, 2.0], Model::Mmi(Entropy::new(&ones))).unwrap();
    let mmi = mmi.with_lambda(1e-3).unwrap().with_side_constraints(&cap).unwrap();
    assert_solves(&a, &mmi, &[0.50055, 1.49945], 1e-4);
}

#[test]
fn an_infeasible_answer_names_the_row_and_the_zeros_of_the_prior() {
    // The margins of a table of two rows and three columns, whose last column the prior omits.
    let margin = |row: usize| (0..6).map(|j| f64::from(row == j / 3 || row == 2 + j % 3)).collect();
    let a = matrix(&(0..5).map(margin).collect::<Vec<Vec<f64>>>());
    let prior = vec![1.0, 1.0, 0.0, 1.0, 1.0, 0.0];
    let problem =
        Problem::new(&a, &[45.0, 55.0, 48.0, 27.0, 25.0], Model::Mmi(Entropy::new(&prior)))
            .unwrap();
    for method in ["auto", "dual-universal", "interior-point"] {
        let ray = solve(&problem, &settings(method, 1e-6)).unwrap().ray.unwrap();
        assert_eq!((conflicting_rows(&ray), pinned_columns(&problem, &ray)), (vec![4], vec![2, 5]));
    }
}

/// A banded matrix whose columns' scales span eight powers of ten, a b that it meets, and a prior.
fn banded(rows: usize, columns: usize) -> (WeightedMatrix, Vec<f64>, Vec<f64>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let (mut rhs, mut prior) = (vec![0.0; rows], Vec::new());
    let column = |j: usize| {
        let [scale, load, guess] = [4.0, 1.0, 1.0].map(|e| 10f64.powf(random.random_range(-e..e)));
        let places = [0, 1, random.random_range(2..9)].map(|k| (j * rows / columns + k) % rows);
        places.iter().for_each(|&row| rhs[row] += load);
        prior.push(guess / scale);
        places.map(|row| (row, scale))
    };
    (WeightedMatrix::from_entries(rows, (0..columns).map(column)).unwrap(), rhs, prior)
}

#[test]
fn unlike_columns_are_solved_beyond_the_size_of_a_dense_factor() {
    let assert_proves = |a: &WeightedMatrix, problem: &Problem, method| {
        let settings = settings(method, 1e-6);
        let solution = solve(problem, &settings).unwrap();
        assert_eq!((solution.status, solution.method), (Status::Optimal, "interior-point"));
        let x = solution.x(a, problem.model()).to_dense();
        assert!(verify(problem, &settings, &x, &solution.dual, &[]).unwrap().is_optimal);
    };
    let (wide, rhs, prior) = banded(4100, 6000);
    let ridge = Problem::new(&wide, &rhs, Model::Ridge(Ridge::new(&prior))).unwrap();
    assert_proves(&wide, &ridge, "auto");
    let (tall, rhs, _) = banded(2000, 1200);
    let lasso = Problem::new(&tall, &rhs, Model::Lasso(Lasso::new(1200))).unwrap();
    assert_proves(&tall, &lasso.with_lambda(0.1).unwrap(), "interior-point");
}
