//! A strongly convex g that need not be separable, by an inner fast gradient method.

use std::sync::{Mutex, PoisonError};

use tm_core::ColumnValues;
use tm_core::vector::dot;
use tm_prox::Regularizer;

/// A smooth and strongly convex g on x ≥ 0.
pub trait StronglyConvex: Sync {
    /// Returns g(x) and writes ∇g(x).
    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64;

    /// A μ > 0 for which g is μ-strongly convex in the 2-norm. Certificates rest on it.
    fn convexity(&self) -> f64;

    /// A Lipschitz constant L of ∇g.
    fn smoothness(&self) -> f64;
}

/// The [`Regularizer`] of a [`StronglyConvex`] g: an inexact oracle in the sense of Devolder (2013).
///
/// With τ = √(μ/L) and s = ∇g(w) − z, the inner problem is solved by
///
/// ```text
/// w = (x + τv)/(1 + τ),   v⁺ = max((1 − τ)v + τ(w − s/μ), 0),   x⁺ = (1 − τ)x + τv⁺
/// ```
///
/// until strong convexity proves w within δ of the maximum, which takes O(ln(1/δ)/τ) gradients.
/// Certificates allow for δ. Every solve starts at g's minimiser, so x depends on z alone.
#[derive(Debug)]
pub struct InnerGradient<G> {
    function: G,
    /// δ.
    accuracy: f64,
    least: Vec<f64>,
    /// x, v and w.
    work: Mutex<[Vec<f64>; 3]>,
}

impl<G: StronglyConvex> InnerGradient<G> {
    /// The regulariser with δ = `accuracy` > 0. It leaves x uncertain by √(2δ/μ), which has to be
    /// small beside the residual that is asked for.
    pub fn new(function: G, columns: usize, accuracy: f64) -> Self {
        let zeros = vec![0.0; columns];
        let work = Mutex::new([zeros.clone(), zeros.clone(), zeros.clone()]);
        let mut new = Self { function, accuracy, least: zeros.clone(), work };
        let (mut least, mut spare) = (zeros.clone(), zeros);
        new.maximize(0, &mut least, &mut spare);
        new.least = least;
        new
    }
}

impl<G: StronglyConvex> Regularizer for InnerGradient<G> {
    fn prior(&self) -> &dyn ColumnValues {
        &self.least
    }

    fn value(&self, _start: usize, x: &[f64], spare: &mut [f64]) -> f64 {
        if x.iter().any(|&x| x < 0.0) {
            return f64::INFINITY;
        }
        self.function.value_and_gradient(x, spare)
    }

    fn maximize(&self, _start: usize, z: &mut [f64], gradient: &mut [f64]) -> f64 {
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let [x, v, w] = &mut *work;
        [&mut *x, &mut *v, &mut *w].into_iter().for_each(|own| own.copy_from_slice(&self.least));
        let mu = self.function.convexity();
        let tau = (mu / self.function.smoothness()).sqrt().min(1.0);
        // In so many steps the error falls by e²⁰⁰. If that is not enough, μ or L is wrong.
        for _ in 0..(200.0 / tau).min(1e8) as u64 {
            let value = self.function.value_and_gradient(w, gradient);
            let mut error = 0.0;
            for ((s, z), w) in gradient.iter_mut().zip(&*z).zip(&*w) {
                *s -= z;
                let change = (*s / mu).min(*w);
                error += change * (*s - 0.5 * mu * change);
            }
            if error <= self.accuracy {
                let conjugate = dot(z, w) - value;
                z.copy_from_slice(w);
                return conjugate;
            }
            for (((x, v), w), s) in x.iter_mut().zip(&mut *v).zip(&mut *w).zip(&*gradient) {
                *v = ((1.0 - tau) * *v + tau * (*w - s / mu)).max(0.0);
                *x = (1.0 - tau) * *x + tau * *v;
                *w = (*x + tau * *v) / (1.0 + tau);
            }
        }
        z.copy_from_slice(w);
        f64::INFINITY
    }

    fn curvature(&self, _start: usize, x: &mut [f64], _spare: &mut [f64]) {
        x.fill((self.function.convexity() * self.function.smoothness()).sqrt().recip());
    }

    fn size(&self, x: &[f64]) -> f64 {
        0.5 * self.function.convexity() * dot(x, x)
    }

    fn is_separable(&self) -> bool {
        false
    }

    fn inexactness(&self, _columns: usize) -> f64 {
        self.accuracy
    }
}
