//! The weighted entropy against a search over a grid.

use tm_prox::{Bound, Regularizer, WeightedEntropy};

#[test]
fn the_maximiser_conjugate_and_curvature_agree_with_the_value() {
    let (prior, mobility) = (vec![9.0, 1.0, 2.0, 0.0, 3.0, 0.5], [1.0, 0.3, 2.0, 1.0, 0.7, 4.0]);
    let bounds = [(2, 1.5, 2.5), (4, 2.0, f64::INFINITY)];
    let bounds = bounds.map(|(column, lower, upper)| Bound { column, lower, upper });
    let g = WeightedEntropy::new(&prior).with_mobility(&mobility).with_bounds(&bounds);
    let maximize = |z: f64| {
        let mut x = [z; 5];
        (g.maximize(1, &mut x, &mut [0.0; 5]), x)
    };
    for z in [-1.0, -0.05, 0.4] {
        let (conjugate, x) = maximize(z);
        let most = |column: usize| {
            let grid = (0..=5000).map(|k| f64::from(k) / 1000.0);
            grid.map(|x| z * x - g.value(column, &[x], &mut [0.0])).fold(f64::MIN, f64::max)
        };
        assert!((conjugate - (1..6).map(most).sum::<f64>()).abs() < 1e-4, "z = {z}");
        let value = g.value(1, &x, &mut [0.0; 5]);
        assert!((value + conjugate - z * x.iter().sum::<f64>()).abs() < 1e-12);

        let mut curvature = x;
        g.curvature(1, &mut curvature, &mut [0.0; 5]);
        for ((moved, x), curvature) in maximize(z + 1e-7).1.iter().zip(x).zip(curvature) {
            assert!(((moved - x) / 1e-7 - curvature).abs() < 1e-4, "z = {z}");
        }
    }
}
