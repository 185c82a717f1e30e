//! Random coordinate descent.

use tm_prox::Separable;

use super::sampling::Sampler;
use super::{find_image, is_shared, update_in_parallel};
use crate::{Coordinatewise, Method, Restartable, Sampling, Step};

/// Minimises f + h for a separable h (Nesterov 2012; Richtárik and Takáč 2016).
///
/// A step sets x_j ← argmin h_j(t) + ∂_j f(x)·t + ½v_j(t − x_j)² for random coordinates j, at
/// O(s) each. If h is μ-strongly convex, n(1 + max v/μ) of these cut the expected error by e.
#[derive(Debug)]
pub struct CoordinateDescent<O, H> {
    oracle: O,
    term: H,
    sampler: Sampler,
    point: Vec<f64>,
    /// Mx.
    image: Vec<f64>,
    restarts: u64,
}

impl<O: Coordinatewise, H: Separable> CoordinateDescent<O, H> {
    /// Starts at `start`, where h must be finite.
    pub fn new(oracle: O, term: H, start: Vec<f64>, sampling: Sampling, seed: u64) -> Self {
        let sampler = Sampler::new(&oracle, start.len(), sampling, seed);
        let mut image = vec![0.0; oracle.image_len()];
        find_image(&oracle, &start, &mut image);
        Self { oracle, term, sampler, point: start, image, restarts: 0 }
    }
}

impl<O: Coordinatewise, H: Separable> Method for CoordinateDescent<O, H> {
    fn step(&mut self) -> Step {
        let Self { oracle, term, sampler, point, image, .. } = self;
        let touch = |j: usize| term.minimize(j, point[j], 0.0, 1.0);
        sampler.draw(oracle, touch, |sampler, j| {
            term.minimize(j, point[j], oracle.partial(j, |i| image[i]), sampler.smoothness[j])
        });
        let is_shared = is_shared(sampler.picks.len());
        if is_shared {
            update_in_parallel(
                oracle,
                sampler.picks.iter().map(|&(j, new)| (j, new - point[j])),
                image,
            );
        }
        for &(j, new) in &sampler.picks {
            if new != point[j] {
                let change = new - std::mem::replace(&mut point[j], new);
                if !is_shared {
                    oracle.line(j).add_to(change, image);
                }
            }
        }
        Step::Moved
    }
}

impl<O: Coordinatewise, H: Separable> Restartable for CoordinateDescent<O, H> {
    fn read_point(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.point);
    }

    fn restart(&mut self) {
        find_image(&self.oracle, &self.point, &mut self.image);
        self.sampler.measure(&self.oracle);
        self.restarts += 1;
    }

    fn passes(&self) -> u64 {
        self.sampler.epochs() + 2 * (self.restarts + 1)
    }
}
