//! The Euclidean projections, shrinkage and exponential weights.

use tm_prox::{Total, project_on_box, project_on_orthant, project_on_simplex, shrink};

use crate::{assert_close, least, random_vector};

#[test]
fn the_separable_maps_match_a_search_in_each_entry() {
    let v = random_vector(30, -3.0..3.0, 0);
    let twin = |amount: f64, low, high| -> Vec<f64> {
        v.iter().map(|v| least(|x| amount * x.abs() + 0.5 * (x - v).powi(2), low, high)).collect()
    };
    let (mut orthant, mut boxed, mut shrunk) = (v.clone(), v.clone(), v.clone());
    project_on_orthant(&mut orthant);
    project_on_box(&mut boxed, &[-1.0; 30], &[0.5; 30]);
    shrink(&mut shrunk, 0.7);
    assert_close(&orthant, &twin(0.0, 0.0, 9.0), 1e-6);
    assert_close(&boxed, &twin(0.0, -1.0, 0.5), 1e-6);
    assert_close(&shrunk, &twin(0.7, -9.0, 9.0), 1e-6);
    for (j, v) in v.iter().enumerate() {
        assert!(orthant[j] >= *v && orthant[j] * (orthant[j] - v) == 0.0);
        assert!([-1.0, 0.5].iter().all(|corner| (v - boxed[j]) * (corner - boxed[j]) <= 0.0));
        let force = v - shrunk[j];
        assert!(
            force.abs() <= 0.7 + 1e-15 && (force * shrunk[j] - 0.7 * shrunk[j].abs()).abs() < 1e-14
        );
    }
}

#[test]
fn the_simplex_projections_match_sorting() {
    for seed in 0..200 {
        let v = random_vector(1 + seed as usize % 20, -2.0..3.0, seed);
        let bound = 0.1 + (seed % 13) as f64;
        let mut sorted = v.clone();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let levels = (1..=v.len()).map(|k| (sorted[..k].iter().sum::<f64>() - bound) / k as f64);
        let level = levels.fold(f64::MIN, f64::max);
        for (total, level) in
            [(Total::Exactly(bound), level), (Total::AtMost(bound), level.max(0.0))]
        {
            let mut x = v.clone();
            project_on_simplex(&mut x, total);
            assert_close(&x, &v.iter().map(|v| (v - level).max(0.0)).collect::<Vec<_>>(), 1e-13);
            // No corner of the simplex makes an acute angle with v at x.
            let along: f64 = v.iter().zip(&x).map(|(v, x)| (v - x) * x).sum();
            assert!(v.iter().zip(&x).all(|(v, x)| (v - x) * bound <= along + 1e-12));
        }
    }
    let mut far = [1e20, -1e20, 3.0];
    project_on_simplex(&mut far, Total::Exactly(1.0));
    assert_eq!(far, [1.0, 0.0, 0.0]);
}
