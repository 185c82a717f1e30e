//! Accelerated random coordinate descent: APPROX and ALPHA.

use tm_core::vector::add_scaled;
use tm_prox::Separable;

use super::sampling::Sampler;
use super::{find_image, is_shared, update_in_parallel};
use crate::{Coordinatewise, Method, Restartable, Sampling, Step};

/// Minimises f + h for a separable h. With uniform sampling it is APPROX (Fercoq and Richtárik
/// 2015), and with importance sampling ALPHA (Qu and Richtárik 2016).
///
/// The point is held as θ²w + z, so that a step touches only its own coordinates j, at O(s) each:
///
/// ```text
/// z_j⁺ = argmin h_j(t) + ∂_j f(θ²w + z)·t + (θ v_j / 2p_j)(t − z_j)²
/// w_j⁺ = w_j − (1 − θ/p_j)(z_j⁺ − z_j)/θ²,    θ⁺² = (1 − θ⁺) θ²
/// ```
///
/// From θ₀ = min p, the expected error after k steps is at most 4C/((k − 1)θ₀ + 2)², with
/// C = (1 − θ₀)(F(x₀) − F*) + ½θ₀² Σ v_j (x₀ − x*)_j²/p_j². If h is strongly convex, the method
/// restarts whenever this bound has fallen by e², which makes the rate linear.
#[derive(Debug)]
pub struct AcceleratedCoordinate<O, H> {
    oracle: O,
    term: H,
    sampler: Sampler,
    /// z and Mz.
    anchor: (Vec<f64>, Vec<f64>),
    /// w and Mw.
    momentum: (Vec<f64>, Vec<f64>),
    /// θ of the next step.
    theta: f64,
    /// θ² of the last step.
    scale: f64,
    /// The θ at which strong convexity calls for a restart.
    last_theta: f64,
    restarts: u64,
}

impl<O: Coordinatewise, H: Separable> AcceleratedCoordinate<O, H> {
    /// Starts at `start`, where h must be finite.
    pub fn new(oracle: O, term: H, start: Vec<f64>, sampling: Sampling, seed: u64) -> Self {
        let image = vec![0.0; oracle.image_len()];
        let mut new = Self {
            sampler: Sampler::new(&oracle, start.len(), sampling, seed),
            oracle,
            term,
            momentum: (vec![0.0; start.len()], image.clone()),
            anchor: (start, image),
            theta: 1.0,
            scale: 0.0,
            last_theta: 0.0,
            restarts: 0,
        };
        new.restart();
        new
    }
}

impl<O: Coordinatewise, H: Separable> Method for AcceleratedCoordinate<O, H> {
    fn step(&mut self) -> Step {
        if self.theta < self.last_theta {
            self.restart();
        }
        let Self { oracle, term, sampler, anchor: (z, mz), momentum: (w, mw), .. } = self;
        let (theta, scale) = (self.theta, self.theta * self.theta);
        let touch = |j: usize| term.minimize(j, z[j], 0.0, 1.0) + w[j];
        sampler.draw(oracle, touch, |sampler, j| {
            let slope = oracle.partial(j, |i| scale * mw[i] + mz[i]);
            term.minimize(j, z[j], slope, theta * sampler.smoothness[j] / sampler.probability(j))
        });
        let lag = |j: usize, change: f64| (theta / sampler.probability(j) - 1.0) * change / scale;
        let is_shared = is_shared(sampler.picks.len());
        if is_shared {
            let changes = sampler.picks.iter().map(|&(j, new)| (j, new - z[j]));
            update_in_parallel(oracle, changes.clone(), mz);
            update_in_parallel(oracle, changes.map(|(j, change)| (j, lag(j, change))), mw);
        }
        for &(j, new) in &sampler.picks {
            if new != z[j] {
                let change = new - std::mem::replace(&mut z[j], new);
                let lag = lag(j, change);
                w[j] += lag;
                if !is_shared {
                    let line = oracle.line(j);
                    line.add_to(change, mz);
                    line.add_to(lag, mw);
                }
            }
        }
        self.scale = scale;
        self.theta = 0.5 * theta * ((scale + 4.0).sqrt() - theta);
        Step::Moved
    }
}

impl<O: Coordinatewise, H: Separable> Restartable for AcceleratedCoordinate<O, H> {
    /// Rounding can leave an entry just outside the domain of h.
    fn read_point(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.anchor.0);
        add_scaled(out, self.scale, &self.momentum.0);
    }

    fn restart(&mut self) {
        let Self { oracle, sampler, anchor: (z, mz), momentum: (w, mw), .. } = self;
        add_scaled(z, self.scale, w);
        w.fill(0.0);
        mw.fill(0.0);
        find_image(oracle, z, mz);
        sampler.measure(oracle);
        let chances = || (0..z.len()).map(|j| (sampler.probability(j), sampler.smoothness[j]));
        self.theta = chances().map(|(p, _)| p).fold(1.0, f64::min);
        let stiffness = chances().map(|(p, v)| v * (self.theta / p).powi(2)).fold(0.0, f64::max);
        self.last_theta =
            (-1.0_f64).exp() * self.theta / (1.0 + stiffness / self.term.convexity()).sqrt();
        self.restarts += 1;
    }

    fn passes(&self) -> u64 {
        self.sampler.epochs() + 2 * self.restarts
    }
}
