//! Each map against a slow, obvious twin, and against its conditions of optimality.

mod conjugates;
mod norms;
mod projections;
mod setups;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

fn random_vector(length: usize, range: std::ops::Range<f64>, seed: u64) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..length).map(|_| random.random_range(range.clone())).collect()
}

/// The minimiser of a convex function on an interval, by ternary search.
fn least(function: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..70 {
        let third = (high - low) / 3.0;
        if function(low + third) <= function(high - third) { high -= third } else { low += third }
    }
    0.5 * (low + high)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close && found.len() == expected.len(), "{found:?} against {expected:?}");
}
mod weighted_entropy;
