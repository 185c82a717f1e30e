//! A seeded hunt for false proofs and unfinished solves, at scales from 10⁻⁹ to 10¹².

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::{ColumnValues, Explicit, Operator, WeightedMatrix, vector};
use tm_dual::{Goal, Model, Problem, SideConstraint, Solution, Status, solve, verify};
use tm_prox::{Entropy, Huber, Lasso, Norm, Ridge, SimplexEntropy, Total};

use crate::cases::{Case, Variant, settings};
use crate::instance::Instance;
use crate::scales::matrix;

const TOLERANCE: f64 = 1e-6;

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Numbers spread evenly over the powers of ten from `low` to `high`.
    fn spread(&mut self, count: usize, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| 10_f64.powf(self.0.random_range(low..high))).collect()
    }
}

/// A proved x, whose rows are checked here once more.
fn prove(
    a: &WeightedMatrix,
    problem: &Problem,
    exact: Option<&[f64]>,
    label: &str,
) -> (Solution, Vec<f64>) {
    let settings = settings("auto", TOLERANCE);
    let solution = solve(problem, &settings).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{label}: {:?}", solution.certificate);
    let x = solution.x(a, problem.model()).to_dense();
    let verdict = verify(problem, &settings, &x, &solution.dual, &solution.multipliers).unwrap();
    assert!(verdict.is_optimal, "{label}: {:?}", verdict.certificate);
    for (row, b) in exact.unwrap_or_default().iter().enumerate().filter(|(_, b)| **b != 0.0) {
        assert!((a.row(row).dot(&x) / b - 1.0).abs() <= 1.001e-3, "{label}: row {row}");
    }
    (solution, x)
}

/// Scaling rows against their weights, or x and b together, changes the optimum in a known way.
/// So Clarabel's answer to a tame problem is the truth for a wild one.
#[test]
fn rescaled_problems_have_the_optimum_of_their_tame_twins() {
    for seed in 0..120 {
        let mut random = Random::new(seed);
        let variant = [Variant::Ridge, Variant::Mmi, Variant::Lasso][seed as usize % 3];
        let lambda = (seed % 2 == 0).then(|| random.spread(1, -2.0, 1.0)[0]);
        let case = Case::new(Instance::new(8, 20, seed), variant, lambda);
        let Instance { matrix: tame, rhs, prior, .. } = &case.instance;
        let (unit, rows) = (random.spread(1, -9.0, 12.0)[0], random.spread(8, -9.0, 12.0));
        // The LASSO's weights also take up the scales of columns.
        let columns =
            if variant == Variant::Lasso { random.spread(20, -9.0, 12.0) } else { vec![1.0; 20] };
        let column = |j: usize| {
            tame.column(j).iter().map(|(i, _)| (i, rows[i] * columns[j])).collect::<Vec<_>>()
        };
        let a = WeightedMatrix::from_entries(8, (0..20).map(column)).unwrap();
        let rhs: Vec<_> = rhs.iter().zip(&rows).map(|(b, scale)| b * scale * unit).collect();
        let prior: Vec<_> = prior.iter().map(|p| p * unit).collect();
        let (model, factor) = match variant {
            Variant::Ridge => (Model::Ridge(Ridge::new(&prior)), unit * unit),
            Variant::Mmi => (Model::Mmi(Entropy::new(&prior)), unit),
            _ => (Model::Lasso(Lasso::weighted(&columns)), unit),
        };
        let weights: Vec<_> = rows.iter().map(|scale| factor / (scale * unit).powi(2)).collect();
        let problem = Problem::new(&a, &rhs, model).unwrap().with_row_weights(&weights).unwrap();
        let problem = lambda.map_or(problem, |lambda| problem.with_lambda(lambda).unwrap());

        let label = format!("seed {seed}");
        let (solution, x) = prove(&a, &problem, lambda.is_none().then_some(&rhs), &label);
        let x: Vec<_> = x.iter().zip(&columns).map(|(x, scale)| x * scale / unit).collect();
        let (found, best) = (case.objective(&x), case.optimum());
        assert!(
            found - best <= solution.certificate.gap / factor + 1e-7 * best,
            "{label}: {found} for {best}"
        );
        // An exact fit may lie below the optimum by what its rows are allowed to miss.
        assert!(
            best - found <= if lambda.is_some() { 1e-7 } else { 2e-2 } * best,
            "{label}: {found} for {best}"
        );
    }
}

#[test]
fn auto_finishes_whatever_is_badly_scaled() {
    let mut beyond_doubles = 0;
    for seed in 0..1400 {
        let mut random = Random::new(seed);
        let (m, n) = (random.0.random_range(2..10), random.0.random_range(2..20));
        let fault = random.0.random_range(0..6);
        let mut scales = |count, kind| {
            if fault == kind { random.spread(count, -9.0, 12.0) } else { vec![1.0; count] }
        };
        let (rows, columns, sizes, far, unit) =
            (scales(m, 0), scales(n, 1), scales(n, 2), scales(n, 3), scales(1, 4)[0]);
        let mut entry = |i: usize, j: usize| {
            let sign = if fault == 5 { random.0.random_range(-1.0..1.0) } else { 1.0 };
            f64::from(j % m == i || random.0.random_bool(0.3)) * sign * rows[i] * columns[j]
        };
        let a =
            matrix(&(0..m).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect::<Vec<Vec<_>>>());
        let (mut truth, mut prior) = (random.spread(n, -1.0, 1.0), random.spread(n, -1.0, 1.0));
        for j in 0..n {
            truth[j] *= unit * sizes[j] / columns[j];
            prior[j] *= unit * sizes[j] * far[j] / columns[j];
        }
        let rhs: Vec<_> = (0..a.rows()).map(|i| a.row(i).dot(&truth)).collect();
        let noisy: Vec<_> = rhs.iter().map(|b| b * random.0.random_range(0.9..1.1)).collect();
        let (total, size) = (vector::sum(&truth), vector::norm(&rhs));
        let (model, penalty) = match random.0.random_range(0..4) {
            0 => (Model::Ridge(Ridge::new(&prior)), vector::dot(&truth, &truth)),
            1 => (Model::Lasso(Lasso::new(n)), total),
            2 => (Model::MmiOnSimplex(SimplexEntropy::new(&prior, Total::Exactly(total))), total),
            _ => (Model::Mmi(Entropy::new(&prior)), total),
        };
        let lambda = size * size / penalty * random.spread(1, -12.0, 4.0)[0];
        let (huber, cut) = (Huber::new(0.01 * size), random.spread(n, -1.0, 0.0));
        let side = [SideConstraint::exactly(cut.clone(), vector::dot(&cut, &truth))];
        let exact = Problem::new(&a, &rhs, model).unwrap();
        let soft = Problem::new(&a, &noisy, model).unwrap().with_lambda(lambda).unwrap();
        let problem = match seed % 7 {
            0 => Ok(exact),
            1 => exact.with_goal(Goal::AtMost),
            2 => exact.with_goal(Goal::Within(1e-3 * size)),
            3 => exact.with_goal(Goal::ExactPenalty { norm: Norm::SUM, radius: penalty / size }),
            4 => Ok(soft),
            5 => soft.with_loss(&huber),
            _ => soft.with_side_constraints(&side),
        };
        let (problem, label) = (problem.unwrap(), format!("seed {seed}"));
        let first = solve(&problem, &settings("auto", TOLERANCE)).unwrap();
        if first.status == Status::Stalled && seed % 7 >= 3 {
            // An objective can be so small that rounding x to doubles moves it by more than the tolerance.
            let rounding = 4.0 * f64::EPSILON * size;
            assert!(
                first.certificate.gap <= rounding.powi(if seed % 7 == 3 { 1 } else { 2 }),
                "{label}"
            );
            beyond_doubles += 1;
            continue;
        }
        let (solution, _) = prove(&a, &problem, (seed % 7 == 0).then_some(&rhs), &label);

        // The true x meets every constraint, so no bound may lie above its objective.
        let (dual, multipliers) = (&solution.dual, &solution.multipliers);
        let known =
            verify(&problem, &settings("auto", TOLERANCE), &truth, dual, multipliers).unwrap();
        let (proof, known) = (solution.certificate, known.certificate.objective);
        assert!(proof.objective - proof.gap <= known + 1e-9 * known.abs(), "{label}");
    }
    assert!(beyond_doubles <= 14, "{beyond_doubles}");
}

/// Rounding makes the copies of a row disagree, and the dual unbounded.
#[test]
fn loads_that_were_rounded_are_optimal() {
    for seed in 0..4 {
        let Instance { matrix: links, truth, prior, .. } = Instance::new(150, 900, seed);
        let sum = |i: usize| {
            (0..900)
                .map(|j| {
                    links.column(j).iter().filter(|&(row, _)| row == i || row == i + 1).count()
                        as f64
                })
                .collect()
        };
        let single = |i: usize| {
            (0..900).map(|j| f64::from(links.column(j).indices().contains(&(i as u32)))).collect()
        };
        let a = matrix(&(2..150).map(single).chain((2..149).map(sum)).collect::<Vec<Vec<f64>>>());
        let prior: Vec<_> = prior.iter().map(|p| 1e6 * p).collect();
        let rhs: Vec<_> = (0..a.rows()).map(|i| (1e6 * a.row(i).dot(&truth)).round()).collect();
        let problem = Problem::new(&a, &rhs, Model::Mmi(Entropy::new(&prior))).unwrap();
        assert_eq!(
            prove(&a, &problem, Some(&rhs), &format!("seed {seed}")).0.method,
            "dual-newton"
        );
    }
}

/// At the solution of non-negative least squares, Aᵀr is 0 where x is not, and positive elsewhere.
/// Here r is made so for a chosen x, on columns that are nearly parallel.
#[test]
fn least_squares_at_a_tiny_lambda_find_a_planted_solution() {
    let (m, n) = (40, 8);
    let basis = |j: usize| (0..m).map(move |i| (i as f64 / m as f64).powi(j as i32));
    let a = WeightedMatrix::from_entries(
        m + 1,
        (0..n).map(|j| basis(j).chain([f64::from(j % 2 == 1)]).enumerate()),
    )
    .unwrap();
    let planted: Vec<_> = (0..n).map(|j| f64::from(j % 2 == 0)).collect();
    let mut rhs: Vec<_> = (0..=m).map(|i| a.row(i).dot(&planted)).collect();
    rhs[m] = -1.0;
    let origin = vec![0.0; n];
    for model in [Model::Ridge(Ridge::new(&origin)), Model::Lasso(Lasso::new(n))] {
        let problem = Problem::new(&a, &rhs, model).unwrap().with_lambda(1e-10).unwrap();
        let (solution, x) = prove(&a, &problem, None, "least squares");
        assert!((solution.certificate.objective - 0.5).abs() < 1e-6);
        assert!(crate::instance::distance(&x, &planted) < 1e-3, "{x:?}");
    }
}

/// Too large to factor, so only scaling can help.
#[test]
fn many_rows_of_unlike_scales_are_equilibrated() {
    let (m, n, mut random) = (4200, 12_600, Random::new(1));
    let (rows, truth, prior) =
        (random.spread(m, -6.0, 6.0), random.spread(n, 0.0, 0.5), random.spread(n, 0.0, 0.5));
    let column = |j: usize| [j % m, (j % m + 1 + j * j % 997) % m].map(|i| (i, rows[i]));
    let a = WeightedMatrix::from_entries(m, (0..n).map(column)).unwrap();
    let rhs: Vec<_> = (0..m).map(|i| a.row(i).dot(&truth)).collect();
    for model in [Model::Mmi(Entropy::new(&prior)), Model::Ridge(Ridge::new(&prior))] {
        let (solution, _) = prove(&a, &Problem::new(&a, &rhs, model).unwrap(), Some(&rhs), "rows");
        assert!(solution.passes < 200, "{}", solution.passes);
    }
}
