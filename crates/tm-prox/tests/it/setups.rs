//! The step of each set-up.

use tm_core::vector::dot;
use tm_prox::{
    EntropySetup, EntropyTerm, EuclideanSetup, PowerNorm, PowerSetup, QuadraticTerm, Separable,
    Setup, Total,
};

use crate::{assert_close, least, random_vector};

const N: usize = 6;
const STEP: f64 = 0.8;
const LAMBDA: f64 = 0.6;

type Function<'a> = &'a dyn Fn(&[f64]) -> f64;

fn squares(x: &[f64]) -> f64 {
    0.5 * dot(x, x)
}

fn entropy(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x.max(1e-300).ln()).sum()
}

fn power(x: &[f64]) -> f64 {
    let a = 2.0 * (N as f64).ln() / (2.0 * (N as f64).ln() - 1.0);
    x.iter().map(|x| x.abs().powf(a)).sum::<f64>().powf(2.0 / a) / (2.0 * (a - 1.0))
}

fn gradient(function: Function, x: &[f64]) -> Vec<f64> {
    let moved = |j: usize, by: f64| {
        let mut x = x.to_vec();
        x[j] += by;
        function(&x)
    };
    let step = |j: usize| 1e-5 * x[j].abs().max(1e-3);
    (0..x.len()).map(|j| (moved(j, step(j)) - moved(j, -step(j))) / (2.0 * step(j))).collect()
}

/// Minimises by searching along each move of mass between two entries, or into or out of one.
fn twin(objective: Function, mut x: Vec<f64>, total: Option<Total>) -> Vec<f64> {
    for (i, j) in (0..40 * N * N).map(|k| (k % N, k / N % N)) {
        let room = total.map_or(50.0, |total| total.bound() - x.iter().sum::<f64>());
        let moved = |t: f64| {
            let mut x = x.clone();
            x[i] += t;
            x[j] -= if i == j { 0.0 } else { t };
            x
        };
        if i != j || !matches!(total, Some(Total::Exactly(_))) {
            x = moved(least(|t| objective(&moved(t)), -x[i], if i == j { room } else { x[j] }));
        }
    }
    x
}

fn check(setup: &dyn Setup, prox_function: Function, term: Function, total: Option<Total>) {
    let mut from = random_vector(N, 0.2..2.0, 1);
    let sum: f64 = from.iter().sum();
    from.iter_mut().for_each(|x| *x *= total.map_or(1.0, |total| total.nearest(sum) / sum));
    let (slopes, tangent) = (random_vector(N, -1.5..1.5, 2), gradient(prox_function, &from));
    let divergence = |x: &[f64]| {
        prox_function(x) - prox_function(&from) - dot(&tangent, x) + dot(&tangent, &from)
    };
    let objective = |x: &[f64]| STEP * (dot(&slopes, x) + term(x)) + divergence(x);

    let mut to = vec![0.0; N];
    setup.step(&from, &slopes, STEP, &mut to);
    assert_close(&to, &twin(&objective, from.clone(), total), 2e-5);
    assert!((0.3 * divergence(&to)..divergence(&to) + 1e-8).contains(&setup.distance(&to, &from)));

    // The gradient is one constant wherever x is positive: zero unless the total binds.
    let forces = gradient(&objective, &to);
    let binds = total.is_some_and(|total| to.iter().sum::<f64>() > total.bound() - 1e-12);
    let level = if binds { dot(&forces, &to) / to.iter().sum::<f64>() } else { 0.0 };
    assert!(
        forces.iter().zip(&to).all(|(force, x)| ((force - level) * x).abs() < 1e-7),
        "{forces:?}"
    );
}

#[test]
fn the_entropy_term_steps_right_in_each_geometry() {
    let prior = random_vector(N, 0.1..3.0, 3);
    let logs: Vec<_> = prior.iter().map(|p| p.ln()).collect();
    for total in
        [None, Some(Total::Exactly(9.0)), Some(Total::AtMost(2.0)), Some(Total::AtMost(40.0))]
    {
        let own = |x: &[f64]| if total.is_none() { x.iter().sum() } else { 0.0 };
        let value = |x: &[f64]| LAMBDA * (entropy(x) - dot(x, &logs) - own(x));
        let term = || EntropyTerm::new(LAMBDA, prior.clone(), total);
        check(&EuclideanSetup(term()), &squares, &value, total);
        check(&EntropySetup(term()), &entropy, &value, total);
        check(&PowerSetup::entropy(term()), &power, &value, total);
    }
}

#[test]
fn ridge_and_the_lasso_step_right() {
    let data = random_vector(N, 0.1..3.0, 4);
    let ridge = |x: &[f64]| LAMBDA * x.iter().zip(&data).map(|(x, p)| (x - p).powi(2)).sum::<f64>();
    let lasso = |x: &[f64]| LAMBDA * dot(x, &data);
    let terms =
        [QuadraticTerm::ridge(LAMBDA, data.clone()), QuadraticTerm::lasso(LAMBDA, data.clone())];
    check(
        &PowerSetup::linear(terms[1].slopes.clone(), tm_core::Cluster::ALONE),
        &power,
        &lasso,
        None,
    );
    for (term, value) in terms.into_iter().zip([&ridge as Function, &lasso]) {
        let along =
            |t: f64| value(&[0.0, t, 0.0, 0.0, 0.0, 0.0]) - 2.0 * t + 1.5 * (t - 0.4).powi(2);
        assert_close(&[term.minimize(1, 0.4, -2.0, 3.0)], &[least(along, 0.0, 9.0)], 1e-6);
        check(&EuclideanSetup(term), &squares, value, None);
    }
}

#[test]
fn a_zero_in_the_prior_stays_zero_under_any_gradient() {
    let term = || EntropyTerm::new(1e-6, vec![1.0, 0.0, 2.0], Some(Total::Exactly(3.0)));
    let setups: [&dyn Setup; 3] =
        [&EuclideanSetup(term()), &EntropySetup(term()), &PowerSetup::entropy(term())];
    for setup in setups {
        let mut to = [0.0; 3];
        setup.step(&[1.0, 0.0, 2.0], &[-1e5, -1e9, 1e5], 1.0, &mut to);
        assert_close(&to, &[3.0, 0.0, 0.0], 1e-9);
        assert!(to[1] == 0.0 && to[2] > 0.0);
    }
}

#[test]
fn the_power_norm_and_its_conjugate_are_inverse() {
    let (norm, x) = (PowerNorm::near_one(N), random_vector(N, -2.0..2.0, 5));
    let mut z = x.clone();
    norm.gradient(&mut z);
    assert_close(&z, &gradient(&power, &x), 1e-6);
    let pairing = dot(&z, &x);
    let conjugate = norm.maximize(&mut z);
    assert_close(&z, &x, 1e-12);
    assert_close(&[norm.value(&x), conjugate], &[power(&x), pairing - power(&x)], 1e-11);
}

/// μ·V(x, u) is at most the entropy's own divergence, and `distance` at most V.
#[test]
fn the_power_set_up_keeps_its_two_bounds() {
    for (n, seed) in [2, 3, 10, 300].into_iter().flat_map(|n| (0..40).map(move |seed| (n, seed))) {
        let point = |phase: f64| {
            let spread = f64::from(seed % 8);
            let x: Vec<f64> =
                (0..n).map(|j| (spread * (f64::from(j * j + seed) + phase).sin()).exp()).collect();
            let sum: f64 = x.iter().sum();
            x.iter().map(|x| 5.0 * x / sum).collect::<Vec<_>>()
        };
        let (x, u) = (point(0.0), point(0.02 * f64::from(seed * seed)));
        let (norm, mut slopes) = (tm_prox::PowerNorm::near_one(n as usize), u.clone());
        norm.gradient(&mut slopes);
        let bregman = norm.value(&x) + norm.value(&u) - tm_core::vector::dot(&slopes, &x);
        let divergence: f64 = x.iter().zip(&u).map(|(x, u)| x * (x / u).ln()).sum();
        let setup =
            PowerSetup::entropy(EntropyTerm::new(3.0, u.clone(), Some(Total::Exactly(5.0))));
        assert!(setup.convexity() > 0.0 && setup.convexity() * bregman <= 3.0 * divergence + 1e-11);
        assert!(setup.distance(&x, &u) <= bregman + 1e-11, "{n} {seed}");
    }
}
