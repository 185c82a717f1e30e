//! A separable g, by one-dimensional solves.

use tm_core::ColumnValues;
use tm_prox::Regularizer;

/// A convex g(x) = Σ g_j(x_j) on 0 ≤ x_j ≤ upper_j.
pub trait ConvexTerms: Sync {
    /// g_j(x).
    fn value(&self, j: usize, x: f64) -> f64;

    /// A subgradient of g_j at x. At 0 it may be −∞.
    fn slope(&self, j: usize, x: f64) -> f64;

    /// upper_j. It may be infinite only if the slope grows without end.
    fn upper(&self, _j: usize) -> f64 {
        f64::INFINITY
    }

    /// Whether no g_j has a straight piece. Then the dual is smooth, and the fast methods apply.
    fn is_strictly_convex(&self) -> bool {
        false
    }
}

/// The [`Regularizer`] of some [`ConvexTerms`]. It finds each x_j by bisection on the slope.
#[derive(Debug, Clone)]
pub struct Bisection<G> {
    terms: G,
    accuracy: f64,
    least: Vec<f64>,
}

impl<G: ConvexTerms> Bisection<G> {
    /// Each solve ends within `accuracy` of its maximum, which certificates allow for. At 0 it
    /// goes on to the last digit.
    pub fn new(terms: G, columns: usize, accuracy: f64) -> Self {
        let mut new = Self { terms, accuracy: accuracy.max(0.0), least: Vec::new() };
        new.least = (0..columns).map(|j| new.solve(j, 0.0)).collect();
        new
    }

    /// The maximiser of z·x − g_j(x), or infinity if there is none.
    fn solve(&self, j: usize, z: f64) -> f64 {
        let (rise, upper) = (|x: f64| z - self.terms.slope(j, x), self.terms.upper(j));
        let (mut low, mut at_low, mut high) = (0.0, rise(0.0), upper.min(1.0));
        if at_low <= 0.0 {
            return 0.0;
        }
        while high.is_finite() && rise(high) > 0.0 {
            if high == upper {
                return upper;
            }
            (low, at_low, high) = (high, rise(high), upper.min(16.0 * high));
        }
        if high.is_infinite() {
            return high;
        }
        // By concavity, the maximum is at most this much above the value at `low`.
        while at_low * (high - low) > self.accuracy {
            let middle = if low == 0.0 { high / 16.0 } else { 0.5 * (low + high) };
            if middle <= low || middle >= high {
                break;
            }
            match rise(middle) {
                rise if rise > 0.0 => (low, at_low) = (middle, rise),
                _ => high = middle,
            }
        }
        low
    }
}

impl<G: ConvexTerms> Regularizer for Bisection<G> {
    fn prior(&self) -> &dyn ColumnValues {
        &self.least
    }

    fn value(&self, start: usize, x: &[f64], _spare: &mut [f64]) -> f64 {
        let term = |(&x, j): (&f64, usize)| {
            // A mean of points on the bound may lie a rounding above it.
            let upper = self.terms.upper(j);
            let inside = (0.0..=upper * (1.0 + 1e-13)).contains(&x);
            if inside { self.terms.value(j, x.min(upper)) } else { f64::INFINITY }
        };
        x.iter().zip(start..).map(term).sum()
    }

    fn maximize(&self, start: usize, z: &mut [f64], _spare: &mut [f64]) -> f64 {
        let gain = |(z, j): (&mut f64, usize)| {
            let x = self.solve(j, *z);
            let pull = std::mem::replace(z, x);
            if x.is_finite() { pull * x - self.terms.value(j, x) } else { f64::INFINITY }
        };
        z.iter_mut().zip(start..).map(gain).sum()
    }

    fn curvature(&self, start: usize, x: &mut [f64], _spare: &mut [f64]) {
        for (x, j) in x.iter_mut().zip(start..) {
            let further = (*x * (1.0 + 1e-5)).min(self.terms.upper(j));
            let ratio = (further - *x) / (self.terms.slope(j, further) - self.terms.slope(j, *x));
            *x = if ratio.is_finite() { ratio.max(0.0) } else { 0.0 };
        }
    }

    fn mask(&self, start: usize, values: &mut [f64], _spare: &mut [f64]) {
        let bounded =
            values.iter_mut().zip(start..).filter(|&(_, j)| self.terms.upper(j).is_finite());
        bounded.for_each(|(value, _)| *value = 0.0);
    }

    fn is_bounded(&self) -> bool {
        true
    }

    fn reach(&self, start: usize, z: &[f64]) -> f64 {
        let farthest = z.iter().zip(start..).map(|(z, j)| z * self.terms.upper(j));
        farthest.filter(|reach| reach.is_finite() && *reach > 0.0).sum()
    }

    fn is_strictly_convex(&self) -> bool {
        self.terms.is_strictly_convex()
    }

    fn inexactness(&self, columns: usize) -> f64 {
        self.accuracy * columns as f64
    }
}
