//! The series solver against Clarabel, and against itself in other batches.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use tm_core::{ColumnValues, Pattern};
use tm_dual::{Journal, Model, ModelKind, Problem, SeriesSolver, Settings, Solution, Status};
use tm_prox::Entropy;

use crate::instance::{Instance, product};
use crate::reference::optimum;

const COUNT: usize = 40;

/// Instances with one matrix and prior, whose truths vary by up to 30%.
fn series() -> Vec<Instance> {
    let varied = |k: usize| {
        let mut instance = Instance::new(14, 60, 3);
        for (j, x) in instance.truth.iter_mut().enumerate() {
            *x *= 1.0 + 0.3 * ((7 * k + j * j * (k + 1)) as f64).sin();
        }
        Instance { rhs: product(&instance.matrix, &instance.truth), ..instance }
    };
    (0..COUNT).map(varied).collect()
}

/// Solves in batches of `size`, with a factor of up to `memory` bytes. Returns whether one was shared.
fn solve_all(
    series: &[Instance],
    lambda: Option<f64>,
    settings: &Settings,
    (size, memory): (usize, u64),
) -> (Vec<Solution>, bool) {
    let (matrix, model) = (&series[0].matrix, Model::Mmi(Entropy::new(&series[0].prior)));
    let problems: Vec<_> = series
        .iter()
        .map(|instance| Problem::new(matrix, &instance.rhs, model).unwrap())
        .map(|problem| lambda.map_or(problem, |lambda| problem.with_lambda(lambda).unwrap()))
        .collect();
    let samples = SeriesSolver::samples(matrix, COUNT, settings, memory);
    let samples: Vec<_> = samples.into_iter().map(|k| problems[k]).collect();
    let solver = SeriesSolver::new(matrix, &samples, COUNT, settings, memory).unwrap();
    let batch = |(k, batch)| solver.solve(k * size, batch, settings).unwrap();
    (problems.chunks(size).enumerate().flat_map(batch).collect(), solver.is_shared())
}

fn bits(solutions: &[Solution]) -> Vec<(&[f64], u64)> {
    solutions.iter().map(|solution| (&solution.dual[..], solution.passes)).collect()
}

#[test]
fn it_reaches_clarabels_optimum_with_or_without_room_for_a_factor() {
    let series = series();
    for (lambda, memory) in [(None, u64::MAX), (Some(0.1), u64::MAX), (None, 0)] {
        let (solutions, is_shared) =
            solve_all(&series, lambda, &Settings::default(), (COUNT, memory));
        assert_eq!(is_shared, memory > 0);
        for (instance, solution) in series.iter().zip(&solutions).step_by(5) {
            assert!(solution.status == Status::Optimal && solution.passes <= 20, "{solution:?}");
            let best = optimum(instance, ModelKind::Mmi, lambda);
            assert!((solution.certificate.objective - best).abs() < 1e-4 * best);
            let x =
                solution.x(&instance.matrix, Model::Mmi(Entropy::new(&instance.prior))).to_dense();
            assert!(
                crate::instance::distance(&product(&instance.matrix, &x), &solution.product)
                    < 1e-10
            );
        }
    }
}

/// Twelve columns have a row each to themselves, and are small, and up to 400 times larger in one
/// problem than in another. Three rows add up the columns besides.
#[test]
fn rows_that_change_manyfold_take_few_passes_more() {
    let columns: Vec<Vec<usize>> = (0..42)
        .map(|j| {
            (j < 12)
                .then_some(j)
                .into_iter()
                .chain([12 + j % 2])
                .chain((j % 3 == 0).then_some(14))
                .collect()
        })
        .collect();
    let matrix = Pattern::from_columns(15, columns).unwrap();
    let prior: Vec<_> = (0..42).map(|j| if j < 12 { 1e-3 } else { 1.0 }).collect();
    let loads = |k: usize| {
        let swing = |j: usize| {
            (if j < 12 { 3.0 } else { 0.1 } * ((5 * k + j * j * (k + 1)) as f64).sin()).exp()
        };
        let truth: Vec<_> = prior.iter().enumerate().map(|(j, p)| p * swing(j)).collect();
        product(&matrix, &truth)
    };
    let (loads, settings): (Vec<_>, _) = ((0..COUNT).map(loads).collect(), Settings::default());
    let model = Model::Mmi(Entropy::new(&prior));
    let problems: Vec<_> = loads.iter().map(|b| Problem::new(&matrix, b, model).unwrap()).collect();
    let solver = SeriesSolver::new(&matrix, &problems[..8], COUNT, &settings, u64::MAX).unwrap();
    assert!(solver.is_shared());
    for solution in solver.solve(0, &problems, &settings).unwrap() {
        assert!(solution.status == Status::Optimal && solution.passes <= 12, "{solution:?}");
    }
}

#[test]
fn a_contradiction_among_them_is_proved_and_a_limit_is_never_optimal() {
    let mut series = series();
    // Rows 1 and 2 are the same, and the second of these is a sample.
    [4, 7].into_iter().for_each(|k| series[k].rhs[1] *= 1.5);
    let (solutions, _) = solve_all(&series, None, &Settings::default(), (COUNT, u64::MAX));
    for (k, solution) in solutions.iter().enumerate() {
        assert_eq!(
            solution.status,
            if [4, 7].contains(&k) { Status::Infeasible } else { Status::Optimal }
        );
    }
    let mut settings = Settings::default();
    settings.limits.max_iterations = Some(1);
    assert_eq!(
        solve_all(&series, None, &settings, (COUNT, u64::MAX)).0[0].status,
        Status::IterationLimit
    );
    (settings.limits.max_iterations, settings.limits.deadline) = (None, Some(Instant::now()));
    assert_eq!(
        solve_all(&series, None, &settings, (COUNT, u64::MAX)).0[0].status,
        Status::TimeLimit
    );
}

#[derive(Default)]
struct Records(Mutex<HashMap<u64, Vec<u64>>>);

impl Journal for Records {
    fn recall(&self, key: u64) -> Option<Vec<u64>> {
        self.0.lock().unwrap().get(&key).cloned()
    }

    fn is_due(&self) -> bool {
        false
    }

    fn keep(&self, key: u64, record: Vec<u64>) {
        self.0.lock().unwrap().insert(key, record);
    }
}

#[test]
fn the_bits_depend_neither_on_the_batches_nor_on_what_a_journal_held() {
    let (series, mut settings) = (series(), Settings::default());
    let whole = solve_all(&series, None, &settings, (COUNT, u64::MAX)).0;
    assert_eq!(bits(&whole), bits(&solve_all(&series, None, &settings, (1, u64::MAX)).0));

    let records = Arc::new(Records::default());
    settings.journal = Some(records.clone());
    solve_all(&series, None, &settings, (COUNT, u64::MAX));
    // With no step allowed, only the records can give the solutions.
    let mut idle = settings.clone();
    idle.limits.max_iterations = Some(0);
    assert_eq!(bits(&whole), bits(&solve_all(&series, None, &idle, (COUNT, u64::MAX)).0));
    // Half are lost, and one is wrong.
    records.0.lock().unwrap().retain(|key, _| key >> 63 == 0);
    records.0.lock().unwrap().values_mut().next().unwrap()[6] = 0.5_f64.to_bits();
    assert_eq!(bits(&whole), bits(&solve_all(&series, None, &settings, (7, u64::MAX)).0));
}
