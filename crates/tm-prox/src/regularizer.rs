//! What a dual method needs to know of a regulariser.

use tm_core::{ColumnValues, vector};

/// A convex g(x) = Σ g_j(x_j) on x ≥ 0, whose conjugate is
/// g*(z) = max over x ≥ 0 of ⟨z, x⟩ − g(x).
///
/// The smooth dual methods need it strictly convex. Each method takes the stretch of columns that
/// begins at `start`, and `spare`, work space of the same length.
pub trait Regularizer: Sync {
    /// The prior, at which g is least. Its length is the number of columns.
    fn prior(&self) -> &dyn ColumnValues;

    /// The stretch's part of g(x), which is infinite outside g's domain.
    fn value(&self, start: usize, x: &[f64], spare: &mut [f64]) -> f64;

    /// Replaces z by the maximiser x = ∇g*(z), and returns the stretch's part of g*(z).
    fn maximize(&self, start: usize, z: &mut [f64], spare: &mut [f64]) -> f64;

    /// Replaces a maximiser x by the second derivatives of g* there, dx/dz.
    fn curvature(&self, start: usize, x: &mut [f64], spare: &mut [f64]);

    /// Replaces x by ∇g(x) and returns true, if that is known. What columns that g holds at zero get
    /// does not count. With it, `auto` can turn to an interior-point method on a badly scaled problem.
    fn gradient(&self, _start: usize, _x: &mut [f64], _spare: &mut [f64]) -> bool {
        false
    }

    /// The stretch's part of the size of x, in the unit of g. A projection's gap is relative to it.
    fn size(&self, x: &[f64]) -> f64 {
        vector::sum(x)
    }

    /// Zeroes the values of the columns that g holds at x = 0 or below some bound.
    fn mask(&self, _start: usize, _values: &mut [f64], _spare: &mut [f64]) {}

    /// Whether g holds any x above zero or below a bound.
    fn is_bounded(&self) -> bool {
        false
    }

    /// The most that the bounded columns add to ⟨z, x⟩, where z ≤ 0 in those with no upper bound.
    fn reach(&self, _start: usize, _z: &[f64]) -> f64 {
        0.0
    }

    /// Whether the maximiser is unique, so that g* is smooth.
    fn is_strictly_convex(&self) -> bool {
        true
    }

    /// Whether g is a sum over columns. If not, each stretch must be the whole of x.
    fn is_separable(&self) -> bool {
        true
    }

    /// How far [`maximize`](Self::maximize) may fall short of g* on a stretch of this many columns.
    fn inexactness(&self, _columns: usize) -> f64 {
        0.0
    }

    /// Whether the maximiser is exponential in z, so that it reaches zero only in the limit.
    fn is_exponential(&self) -> bool {
        self.is_entropy()
    }

    /// Whether g is the [`Entropy`](crate::Entropy) of its prior, for which operators have a faster pass.
    fn is_entropy(&self) -> bool {
        false
    }
}
