//! Conjugates against a search for the maximum that defines them.

use tm_prox::{
    Entropy, Huber, Lasso, Loss, Regularizer, Ridge, SimplexEntropy, Squares, Total, Weighted,
};

use crate::{assert_close, least};

#[test]
fn each_loss_agrees_with_its_slope_conjugate_and_prox() {
    let huber = Huber::new(0.8);
    let weighted = [Weighted::new(&Squares, Some(&[2.5])), Weighted::new(&huber, Some(&[0.3]))];
    for loss in [&Squares as &dyn Loss, &huber, &weighted[0], &weighted[1]] {
        for r in [-3.0, -0.5, 0.0, 0.7, 1.1, 4.0] {
            let slope = (loss.value(0, r + 1e-6) - loss.value(0, r - 1e-6)) / 2e-6;
            let prox = least(|t| 1.7 * loss.value(0, t) + 0.5 * (t - r).powi(2), -9.0, 9.0);
            assert_close(&[loss.slope(0, r), loss.prox(0, r, 1.7)], &[slope, prox], 1e-6);
            let u = loss.slope(0, r);
            assert_close(&[loss.value(0, r) + loss.conjugate(0, u)], &[u * r], 1e-14);
            assert!(u.abs() <= loss.smoothness(0) * r.abs());
        }
    }
    assert_eq!(huber.conjugate(0, 0.81), f64::INFINITY);
    assert!(!Huber::new(f64::NAN).is_valid(1) && !weighted[0].is_valid(2));
}

#[test]
fn each_regulariser_agrees_with_its_conjugate() {
    let prior = vec![1.5];
    let simplex = SimplexEntropy::new(&prior, Total::AtMost(1e3));
    let all: [&dyn Regularizer; 4] =
        [&Entropy::new(&prior), &Ridge::new(&prior), &simplex, &Lasso::weighted(&prior)];
    for (g, z) in all.into_iter().flat_map(|g| [-5.0, -0.3, 1.2].map(|z| (g, z))) {
        let loss = |x: f64| g.value(0, &[x], &mut [0.0]) - z * x;
        let (best, mut x) = (least(loss, 0.0, 20.0), [z]);
        let conjugate = g.maximize(0, &mut x, &mut [0.0]);
        assert_close(&[x[0], conjugate], &[best, -loss(best)], 1e-6);
    }
    assert_eq!(all[3].maximize(0, &mut [1.6], &mut [0.0]), f64::INFINITY);
    assert_close(
        &[simplex.normalizer(0.0, 1.5), simplex.normalizer(900.0, 2.0)],
        &[(-1_f64).exp(), 500.0],
        1e-15,
    );
}
