//! The three-point method of Powell's type.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_prox::{Loss, Separable};

use super::find_image;
use super::lookahead::Lookahead;
use crate::{ColumnFit, Coordinatewise, Fit, Method, Restartable, Step};

/// Minimises a quadratic fit plus a separable h from values of the loss alone (the paper's Remark 2).
///
/// A step picks a coordinate j at random, lays a parabola through f(x − δe_j), f(x) and
/// f(x + δe_j), and moves to the least of that parabola plus h_j. Only the s rows of column j
/// differ between these points, so a step costs O(s). The probe δ is as large as the residuals
/// of those rows, where a unit step could be lost to rounding. The rate is that of
/// [`CoordinateDescent`](crate::CoordinateDescent).
pub struct Powell<'a, L, H> {
    columns: ColumnFit<'a, L>,
    term: H,
    random: Xoshiro256PlusPlus,
    lookahead: Lookahead,
    point: Vec<f64>,
    /// Ax.
    product: Vec<f64>,
    /// Columns visited, restarts included.
    visits: u64,
}

impl<'a, L: Loss, H: Separable> Powell<'a, L, H> {
    /// Starts at `start`, where h must be finite.
    pub fn new(columns: ColumnFit<'a, L>, term: H, start: Vec<f64>, seed: u64) -> Self {
        let product = vec![0.0; columns.image_len()];
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut new = Self {
            columns,
            term,
            random,
            lookahead: Lookahead::default(),
            point: start,
            product,
            visits: 0,
        };
        new.restart();
        new
    }
}

impl<L: Loss, H: Separable> Method for Powell<'_, L, H> {
    fn step(&mut self) -> Step {
        if self.point.is_empty() {
            return Step::Stalled;
        }
        let touch = |j: usize| self.term.minimize(j, self.point[j], 0.0, 1.0);
        let j = self.lookahead.next(
            &self.columns,
            || self.random.random_range(0..self.point.len()),
            touch,
        );
        let (Fit { rhs, loss, .. }, column) = (&self.columns.fit, self.columns.line(j));
        let rows = || {
            let counted = column.iter().filter(|&(i, _)| loss.smoothness(i) > 0.0);
            counted.map(|(i, a)| (i, a, self.product[i] - rhs[i]))
        };
        let (misfit, size) =
            rows().fold((0.0, 0.0), |(misfit, size), (_, a, r)| (misfit + r.abs(), size + a.abs()));
        let probe = Some(misfit / size).filter(|&probe| probe > 1e-100).unwrap_or(1.0);
        let value = |t: f64| rows().map(|(i, a, r)| loss.value(i, r + t * a)).sum::<f64>();
        let (left, middle, right) = (value(-probe), value(0.0), value(probe));

        let slope = (right - left) / (2.0 * probe);
        let curvature = ((right - middle) + (left - middle)).max(0.0) / (probe * probe);
        let new = self.term.minimize(j, self.point[j], slope, curvature);
        column.add_to(new - std::mem::replace(&mut self.point[j], new), &mut self.product);
        self.visits += 1;
        Step::Moved
    }
}

impl<L: Loss, H: Separable> Restartable for Powell<'_, L, H> {
    fn read_point(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.point);
    }

    fn restart(&mut self) {
        find_image(&self.columns, &self.point, &mut self.product);
        self.visits += self.point.len() as u64;
    }

    fn passes(&self) -> u64 {
        self.visits / self.point.len().max(1) as u64
    }
}
