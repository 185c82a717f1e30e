//! The ellipsoid method's certificate, on a function with kinks.

use tm_core::vector::{add_scaled, dot, norm};
use tm_methods::{Cut, CutOracle, Ellipsoid, Method};

/// Σ k·|y_k − 0.3/k| on the unit ball. It keeps its productive points and subgradients.
#[derive(Default)]
struct Kinks(Vec<(Vec<f64>, Vec<f64>)>);

impl CutOracle for Kinks {
    fn cut(&mut self, point: &[f64], normal: &mut [f64]) -> Cut {
        normal.copy_from_slice(point);
        if norm(point) > 1.0 {
            return Cut::Separating;
        }
        normal
            .iter_mut()
            .zip(1..)
            .for_each(|(y, k)| *y = f64::from(k).copysign(*y - 0.3 / f64::from(k)));
        self.0.push((point.to_vec(), normal.to_vec()));
        Cut::Productive
    }
}

#[test]
fn the_certificates_residual_falls_at_the_methods_rate() {
    for r in [1, 2, 5] {
        let steps = 30 * r * r;
        let mut method = Ellipsoid::new(Kinks::default(), r, 1.0, steps);
        (0..steps).for_each(|_| _ = method.step());
        let mut weights = Vec::new();
        assert!(method.certificate(&mut weights));
        // The largest mean of ⟨e, point − y⟩ over the ball.
        let (mut pairing, mut mean) = (0.0, vec![0.0; r]);
        for (weight, (point, normal)) in weights.iter().zip(&method.oracle().0) {
            pairing += weight * dot(point, normal);
            add_scaled(&mut mean, *weight, normal);
        }
        let bound = 16.0 * (r * r) as f64 * (-(steps as f64) / (2 * r * (r + 1)) as f64).exp();
        assert!(pairing + norm(&mean) <= bound.min(1e-2), "r = {r}");
    }
}
