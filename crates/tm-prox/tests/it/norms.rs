//! The prox maps of the norms, against their optimality condition and finite differences.

use tm_prox::Norm;

#[test]
fn a_prox_map_leaves_a_subgradient_and_knows_its_derivative() {
    let (v, direction) = ([3.0, -2.6, 0.4, -1.1, 2.9], [0.3, 1.0, -0.7, 0.2, -0.5]);
    for norm in [1.0, 1.3, 2.0, 3.0, 12.0, f64::INFINITY].map(|q| Norm::new(q).unwrap()) {
        let prox = |t: f64| {
            let mut r: [f64; 5] = std::array::from_fn(|i| v[i] + t * direction[i]);
            let (mut diagonal, mut spike) = ([0.0; 5], [0.0; 5]);
            norm.prox(&mut r, 1.5, &mut diagonal, &mut spike);
            (r, diagonal, spike)
        };
        let (r, diagonal, spike) = prox(0.0);
        let slopes = (0..5).map(|i| (v[i] - r[i]) / 1.5);
        let pairing: f64 = slopes.clone().zip(r).map(|(slope, r)| slope * r).sum();
        assert!((norm.dual().of(slopes) - 1.0).abs() < 1e-12, "{norm:?}");
        assert!((pairing - norm.of(r.into_iter())).abs() < 1e-12, "{norm:?}");

        let along: f64 = spike.iter().zip(direction).map(|(u, d)| u * d).sum();
        for (i, moved) in prox(1e-6).0.into_iter().enumerate() {
            let expected = diagonal[i] * direction[i] + spike[i] * along;
            assert!(((moved - r[i]) / 1e-6 - expected).abs() < 1e-4, "{norm:?}");
        }
    }
}
