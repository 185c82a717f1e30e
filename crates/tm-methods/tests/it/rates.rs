//! Each accelerated method stays under its bound, on a problem where its plain twin does not.

use tm_core::{Operator, Sweeper, vector};
use tm_methods::{
    AcceleratedCoordinate, ConjugateGradient, CoordinateDescent, FastGradient, Limits, Method,
    Powell, QuadraticForm, RadiusDoubling, Restartable, Sampling, Status, drive,
    repeats_for_confidence,
};
use tm_prox::{
    EntropySetup, EntropyTerm, EuclideanSetup, PowerNorm, PowerSetup, Setup, Squares, Total,
};

use crate::chain::Chain;

/// The fast gradient method meets `bound` in `steps` steps, and does not if it restarts at each.
fn check_fast_gradient(
    chain: &Chain,
    setup: impl Setup + Clone,
    start: &[f64],
    steps: usize,
    bound: f64,
) {
    let method = || FastGradient::new(chain.fit(), setup.clone(), start.to_vec());
    let mut slow = method();
    for _ in 0..steps {
        slow.step();
        slow.restart();
    }
    let (fast, slow) = (chain.error_after(method(), steps), chain.error(slow.point()));
    assert!(fast <= bound && bound < slow, "{fast:e} ≤ {bound:e} < {slow:e}");
}

#[test]
fn the_fast_gradient_method_falls_like_one_over_k_squared() {
    let (chain, k) = (Chain::new(200, 0.0), 1500);
    let bound = 8.0 * Chain::LIPSCHITZ * chain.radius_squared() / (k * k) as f64;
    check_fast_gradient(&chain, EuclideanSetup(chain.term()), &chain.origin(), k, bound);
}

#[test]
fn with_strong_convexity_it_falls_with_the_root_of_the_condition() {
    let (chain, k) = (Chain::new(200, 1e-3), 2500);
    let rate = 1.0 + (chain.convexity / (8.0 * Chain::LIPSCHITZ)).sqrt();
    let bound = 2.0 * Chain::LIPSCHITZ * chain.radius_squared() * rate.powi(2 - 2 * k as i32);
    check_fast_gradient(&chain, EuclideanSetup(chain.term()), &chain.origin(), k, bound);
    let plain =
        FastGradient::new(chain.fit(), EuclideanSetup(chain.term()), chain.origin()).plain();
    assert!(chain.error_after(plain, k) > bound);
}

#[test]
fn the_other_set_ups_keep_the_rate() {
    let (chain, k) = (Chain::new(200, 0.0), 8000);
    let total = vector::sum(&chain.solution);
    let flat = vec![total / 200.0; 200];
    let divergence: f64 = chain.solution.iter().map(|x| x * (x / flat[0]).ln()).sum();
    // In the 1-norm L is the largest squared column, 2, and the divergence is (1/R)-strongly convex.
    let bound = 8.0 * 2.0 * total * divergence / (k * k) as f64;
    // No strong convexity helps here; the next test has that.
    let term = EntropyTerm::new(1e-30, flat.clone(), Some(Total::Exactly(total)));
    let fast = FastGradient::new(chain.fit(), EntropySetup(term), flat);
    assert!(chain.error_after(fast, k) <= bound);

    let (chain, k) = (Chain::new(100, 0.0), 8000);
    // ‖·‖₁ ≤ √e·‖·‖_a.
    let bound =
        8.0 * 2.0 * 1_f64.exp() * PowerNorm::near_one(100).value(&chain.solution) / (k * k) as f64;
    check_fast_gradient(
        &chain,
        PowerSetup::linear(chain.origin(), tm_core::Cluster::ALONE),
        &chain.origin(),
        k,
        bound,
    );
}

/// With the solution as the prior, the optimum is 0 for every λ. Returns a bound on the error after
/// each step from a flat start.
fn entropy_errors<S: Setup>(
    chain: &Chain,
    lambda: f64,
    method: impl Fn(FastGradient<Squares, S>) -> FastGradient<Squares, S>,
    setup: impl Fn(EntropyTerm) -> S,
) -> impl Iterator<Item = f64> {
    let term = EntropyTerm::new(
        lambda,
        chain.solution.clone(),
        Some(Total::Exactly(vector::sum(&chain.solution))),
    );
    let mut method = method(FastGradient::new(chain.fit(), setup(term), flat(chain)));
    std::iter::repeat_with(move || {
        method.step();
        let near =
            method.point().iter().zip(&chain.solution).map(|(x, p)| (x - p).powi(2) / x.min(*p));
        chain.error(method.point()) + 0.5 * lambda * near.sum::<f64>()
    })
}

fn flat(chain: &Chain) -> Vec<f64> {
    vec![vector::sum(&chain.solution) / chain.solution.len() as f64; chain.solution.len()]
}

/// The steps after which 2L·V(x*, x₀)·(1 + √(μ/8L))^(2 − 2k) is below `error`.
fn linear_steps(lipschitz: f64, convexity: f64, distance: f64, error: f64) -> usize {
    let rate = (convexity / (8.0 * lipschitz)).sqrt().ln_1p();
    2 + ((2.0 * lipschitz * distance / error).ln() / (2.0 * rate)) as usize
}

#[test]
fn the_entropy_set_up_is_linear_with_strong_convexity() {
    let (chain, lambda, error) = (Chain::new(400, 0.0), 0.03, 1e-18);
    let divergence = chain.solution.iter().zip(flat(&chain)).map(|(x, u)| x * (x / u).ln()).sum();
    // Relative to the entropy, L is at most the largest eigenvalue times the largest x, which is about 1.
    let k = linear_steps(Chain::LIPSCHITZ, lambda, divergence, error);
    let after = |lambda| entropy_errors(&chain, lambda, |m| m, EntropySetup).nth(k - 1).unwrap();
    let plain = entropy_errors(&chain, lambda, |m| m.plain(), EntropySetup).nth(k - 1).unwrap();
    let (strong, weak) = (after(lambda), after(1e-30));
    assert!(strong <= error && error < weak.min(plain), "{k}: {strong:e}, {weak:e}, {plain:e}");
}

#[test]
fn the_power_set_up_is_linear_with_strong_convexity() {
    let (chain, lambda, error) = (Chain::new(100, 0.0), 50.0, 1e-18);
    let (norm, start) = (PowerNorm::near_one(100), flat(&chain));
    let mut slopes = start.clone();
    norm.gradient(&mut slopes);
    let distance =
        norm.value(&chain.solution) + norm.value(&start) - vector::dot(&slopes, &chain.solution);
    let convexity = lambda * (norm.exponent() - 1.0) / vector::sum(&start);
    let k = linear_steps(2.0 * 1_f64.exp(), convexity, distance, error);
    let steps = |errors: &mut dyn Iterator<Item = f64>| {
        errors.take(k).position(|e| e <= error).unwrap_or(k)
    };
    let strong = steps(&mut entropy_errors(&chain, lambda, |m| m, PowerSetup::entropy));
    let plain = steps(&mut entropy_errors(&chain, lambda, |m| m.plain(), PowerSetup::entropy));
    assert!(strong < k && 2 * strong < plain, "{strong}, {plain}, {k}");
}

#[test]
fn approx_and_alpha_fall_like_one_over_k_squared() {
    let (n, epochs) = (200, 1500);
    let chain = Chain::new(n, 0.0);
    for (sampling, batch) in
        [(Sampling::Uniform(1), 1), (Sampling::Uniform(20), 20), (Sampling::Importance, 1)]
    {
        let (steps, theta) = (epochs * n / batch, batch as f64 / n as f64);
        let curvature = 2.0 * (1.0 + (batch - 1) as f64 / (n - 1) as f64);
        let start =
            (1.0 - theta) * chain.error(&chain.origin()) + curvature * chain.radius_squared();
        let bound = 4.0 * start / ((steps - 1) as f64 * theta + 2.0).powi(2);
        let run = |seed| {
            let method = AcceleratedCoordinate::new(
                chain.columns(),
                chain.term(),
                chain.origin(),
                sampling,
                seed,
            );
            chain.error_after(method, steps)
        };
        let plain =
            CoordinateDescent::new(chain.columns(), chain.term(), chain.origin(), sampling, 0);
        let (fast, slow) = ((0..3).map(run).sum::<f64>() / 3.0, chain.error_after(plain, steps));
        assert!(fast <= bound && bound < slow, "{sampling:?}: {fast:e} ≤ {bound:e} < {slow:e}");
    }
}

#[test]
fn restarts_make_the_coordinate_rate_linear() {
    let (n, rounds) = (200, 12);
    let chain = Chain::new(n, 1e-3);
    let round = 2.0 * 1_f64.exp() * n as f64 * (1.0 + 2.0 / chain.convexity).sqrt();
    let (steps, bound) =
        (rounds * round as usize, chain.error(&chain.origin()) * (-2.0 * rounds as f64).exp());
    let sampling = Sampling::Uniform(1);
    let fast =
        AcceleratedCoordinate::new(chain.columns(), chain.term(), chain.origin(), sampling, 0);
    let plain = CoordinateDescent::new(chain.columns(), chain.term(), chain.origin(), sampling, 0);
    assert!(chain.error_after(fast, steps) <= bound && bound < chain.error_after(plain, steps));
}

#[test]
fn powells_iterates_are_those_of_coordinate_descent_at_any_scale() {
    for unit in [1.0, 1e18] {
        let chain = Chain::with_solution((0..30).map(|j| unit * f64::from(j % 4)).collect(), 0.1);
        let mut powell = Powell::new(chain.columns(), chain.term(), chain.origin(), 3);
        let mut descent = CoordinateDescent::new(
            chain.columns(),
            chain.term(),
            chain.origin(),
            Sampling::Uniform(1),
            3,
        );
        for _ in 0..20 {
            let (a, b) = (chain.point_after(&mut powell, 25), chain.point_after(&mut descent, 25));
            assert!(a.iter().zip(&b).all(|(a, b)| (a - b).abs() <= 1e-12 * unit));
        }
    }
}

#[test]
fn a_batch_has_the_same_bits_on_any_number_of_threads() {
    let chain = Chain::with_solution((0..3000).map(|j| f64::from(j % 5)).collect(), 0.0);
    let [one, four] = [1, 4].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let sampling = Sampling::Uniform(1500);
            let mut method = AcceleratedCoordinate::new(
                chain.columns(),
                chain.term(),
                chain.origin(),
                sampling,
                1,
            );
            let x = chain.point_after(&mut method, 20);
            // With a wrong image of the point, the error would not go on falling.
            assert!(chain.error_after(method, 200) < 0.1 * chain.error(&x));
            x
        })
    });
    assert!(one == four && vector::sum(&one) > 0.0);
}

impl QuadraticForm for &Chain {
    fn gradient(&mut self, point: &[f64], out: &mut [f64]) {
        let off: Vec<_> = point.iter().zip(&self.solution).map(|(x, best)| x - best).collect();
        self.multiply(&off, out);
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        let (mut sweeper, mut rows) = (Sweeper::new(&self.matrix), vec![0.0; self.matrix.rows()]);
        sweeper.apply(direction, &mut rows);
        sweeper.apply_transpose(&rows, out);
        vector::add_scaled(out, self.convexity, direction);
    }

    fn passes(&self) -> u64 {
        0
    }
}

#[test]
fn conjugate_gradients_meet_chebyshevs_bound() {
    let (chain, k) =
        (Chain::with_solution((0..2000).map(|j| 5.0 + f64::from(j).sqrt()).collect(), 1e-3), 400);
    let root = (1.0 + Chain::LIPSCHITZ / chain.convexity).sqrt();
    let start = vec![30.0; 2000];
    let bound = 4.0 * ((root - 1.0) / (root + 1.0)).powi(2 * k as i32) * chain.error(&start);
    assert!(chain.error_after(ConjugateGradient::new(&chain, start), k) <= bound);
}

#[test]
fn a_guess_of_the_radius_doubles_until_it_is_right() {
    let (chain, accuracy) = (Chain::new(20, 0.0), 1e-6);
    let radius = chain.radius_squared().sqrt();
    let mut method =
        RadiusDoubling::new(chain.fit(), chain.term(), chain.origin(), radius / 50.0, accuracy);
    let steps = 20.0 * (Chain::LIPSCHITZ / accuracy).sqrt() * radius;
    let outcome = drive(&mut method, &Limits::iterations(steps as u64), |method, _| {
        method.is_settled().then_some(Status::Optimal)
    });
    assert_eq!(outcome.status, Status::Optimal);
    assert!((radius..=4.0 * radius).contains(&method.radius()));
    assert!(chain.error(method.point()) <= accuracy);
}

#[test]
fn each_repeat_halves_the_risk() {
    let repeats = [0.0, 0.3, 0.75, 0.99, 1.0].map(repeats_for_confidence);
    assert_eq!(repeats, [None, Some(1), Some(2), Some(7), None]);
}
