//! The cost of a coordinate step, which follows the s entries of a column and not the n columns.
//!
//! `columns` keeps s and lets n grow. Its step does the same work at every n, but waits longer for
//! memory once the matrix has outgrown the cache.
//! `entries` keeps n and lets s grow.

use criterion::{BenchmarkId, Criterion};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::Pattern;
use tm_methods::{
    AcceleratedCoordinate, ColumnFit, CoordinateDescent, Fit, Method, Powell, Sampling,
};
use tm_prox::{QuadraticTerm, Squares};

const ROWS: usize = 2048;

/// Each column has one entry in each of `entries` bands of rows.
fn matrix(columns: usize, entries: usize) -> Pattern {
    let (mut random, band) = (Xoshiro256PlusPlus::seed_from_u64(1), ROWS / entries);
    let column =
        |_| -> Vec<_> { (0..entries).map(|k| k * band + random.random_range(0..band)).collect() };
    Pattern::from_columns(ROWS, (0..columns).map(column)).expect("a valid pattern")
}

fn steps(criterion: &mut Criterion, series: &str, size: usize, (n, s): (usize, usize)) {
    let (matrix, rhs) = (matrix(n, s), vec![(n * s / ROWS) as f64; ROWS]);
    let columns =
        || Fit::new(&matrix, &rhs, Squares).and_then(ColumnFit::new).expect("a stored matrix");
    let (term, start) = (|| QuadraticTerm::ridge(1e-3, vec![1.0; n]), || vec![1.0; n]);
    let accelerated =
        |sampling| AcceleratedCoordinate::new(columns(), term(), start(), sampling, 0);
    let methods: [(&str, Box<dyn Method>); 4] = [
        ("powell", Box::new(Powell::new(columns(), term(), start(), 0))),
        (
            "rcd",
            Box::new(CoordinateDescent::new(columns(), term(), start(), Sampling::Uniform(1), 0)),
        ),
        ("approx", Box::new(accelerated(Sampling::Uniform(1)))),
        ("alpha", Box::new(accelerated(Sampling::Importance))),
    ];
    let mut group = criterion.benchmark_group(series);
    for (name, mut method) in methods {
        group.bench_function(BenchmarkId::new(name, size), |b| b.iter(|| method.step()));
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for n in [10_000, 100_000, 1_000_000] {
        steps(&mut criterion, "columns", n, (n, 32));
    }
    for s in [8, 32, 128] {
        steps(&mut criterion, "entries", s, (10_000, s));
    }
    criterion.final_summary();
}
