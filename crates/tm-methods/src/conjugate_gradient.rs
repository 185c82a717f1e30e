//! Conjugate gradients on the orthant.

use tm_core::vector::{add, add_scaled, dot};

use crate::oracle::Reductions;
use crate::{Method, QuadraticForm, Restartable, Step};

/// Minimises a quadratic over x ≥ 0, by proportioning and projection (after Polyak 1969 and Dostál 1997).
///
/// It runs conjugate gradients in the positive entries. When the gradient pulls harder at the
/// entries that are zero, a steepest descent step releases them. When a step would leave the
/// orthant it is projected, and halved until it gains more than stopping at the boundary would.
/// While no bound is met this is the method of Hestenes and Stiefel, whose error is at most
/// 4((√κ − 1)/(√κ + 1))^2k of the first. A step costs one product with H as a rule.
#[derive(Debug)]
pub struct ConjugateGradient<Q> {
    form: Q,
    point: Vec<f64>,
    gradient: Vec<f64>,
    direction: Vec<f64>,
    /// H times the direction, or times `change`.
    product: Vec<f64>,
    /// A projected step.
    change: Vec<f64>,
    /// The squared free gradient of the last step, if the next may be conjugate to it.
    previous: Option<f64>,
}

impl<Q: QuadraticForm> ConjugateGradient<Q> {
    /// Starts at `start` ≥ 0.
    pub fn new(form: Q, start: Vec<f64>) -> Self {
        let zeros = || vec![0.0; start.len()];
        let (gradient, direction, product, change) = (zeros(), zeros(), zeros(), zeros());
        let mut new =
            Self { form, point: start, gradient, direction, product, change, previous: None };
        new.restart();
        new
    }

    /// x.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    fn find_direction(&mut self) {
        let (mut free, mut held) = (0.0, 0.0);
        for (&x, &g) in self.point.iter().zip(&self.gradient) {
            if x > 0.0 { free += g * g } else { held += g.min(0.0) * g }
        }
        let [free, held] = self.form.sums([free, held]);
        let release = held > free;
        let memory = self.previous.filter(|_| !release).map_or(0.0, |previous| free / previous);
        for ((d, &x), &g) in self.direction.iter_mut().zip(&self.point).zip(&self.gradient) {
            *d = match (x > 0.0, release) {
                (true, _) => memory * *d - g,
                (false, true) => (-g).max(0.0),
                (false, false) => 0.0,
            };
        }
        self.previous = (!release).then_some(free);
    }

    /// Takes the direction times `step`, cut off at zero, if that changes f by at most `most`.
    fn try_projected(&mut self, step: f64, most: f64) -> bool {
        for ((change, x), d) in self.change.iter_mut().zip(&self.point).zip(&self.direction) {
            *change = (step * d).max(-x);
        }
        self.form.multiply(&self.change, &mut self.product);
        let rise = dot(&self.gradient, &self.change) + 0.5 * dot(&self.change, &self.product);
        let good = self.form.sums([rise])[0] <= most;
        if good {
            add(&mut self.point, &self.change);
            add(&mut self.gradient, &self.product);
        }
        good
    }
}

impl<Q: QuadraticForm> Method for ConjugateGradient<Q> {
    fn step(&mut self) -> Step {
        self.find_direction();
        self.form.multiply(&self.direction, &mut self.product);
        let own = [dot(&self.gradient, &self.direction), dot(&self.direction, &self.product)];
        let [slope, curvature] = self.form.sums(own);
        let mut step = -slope / curvature;
        if !(step > 0.0 && step.is_finite()) {
            return if self.previous.take().is_some() && slope != 0.0 {
                Step::Moved
            } else {
                Step::Stalled
            };
        }
        let falling = self.point.iter().zip(&self.direction).filter(|(_, d)| **d < 0.0);
        let room = falling.map(|(x, d)| -x / d).fold(f64::INFINITY, f64::min);
        let room = self.form.least(room);
        if step < room {
            self.point
                .iter_mut()
                .zip(&self.direction)
                .for_each(|(x, d)| *x = (*x + step * d).max(0.0));
            add_scaled(&mut self.gradient, step, &self.product);
            return Step::Moved;
        }
        self.previous = None;
        let at_boundary = room * (slope + 0.5 * room * curvature);
        for _ in 0..30 {
            if step <= room {
                break;
            } else if self.try_projected(step, at_boundary) {
                return Step::Moved;
            }
            step *= 0.5;
        }
        // A little past the boundary, so that rounding leaves the entry at exactly zero.
        self.try_projected(room * (1.0 + 4.0 * f64::EPSILON), f64::INFINITY);
        Step::Moved
    }
}

impl<Q: QuadraticForm> Restartable for ConjugateGradient<Q> {
    fn read_point(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.point);
    }

    fn restart(&mut self) {
        self.form.gradient(&self.point, &mut self.gradient);
        self.previous = None;
    }

    fn passes(&self) -> u64 {
        self.form.passes()
    }
}
