//! A dual point made ready for passes that form exp(Aᵀy).

use crate::{Operator, vector};

/// A vector y, with exp(y) beside it when the operator can use that.
///
/// On a routing tree exp(Aᵀy) is a running product of exp(y), so a pass takes
/// m exponentials instead of n.
#[derive(Debug, Clone)]
pub struct Exponent {
    y: Vec<f64>,
    factors: Vec<f64>,
    products_are_safe: bool,
    is_zero: bool,
}

impl Exponent {
    /// A value of y so low that every column which touches its row gets exp(Aᵀy) = 0.
    ///
    /// It stands for −∞, but its product with zero is zero.
    pub const CLOSED: f64 = -1e100;

    /// The point y = 0.
    pub fn new(rows: usize) -> Self {
        Self {
            y: vec![0.0; rows],
            factors: vec![1.0; rows],
            products_are_safe: true,
            is_zero: true,
        }
    }

    /// Moves to `y`, for passes over `operator`.
    pub fn set(&mut self, operator: &dyn Operator, y: &[f64]) {
        self.y.copy_from_slice(y);
        self.is_zero = y.iter().all(|&y| y == 0.0);
        self.products_are_safe =
            operator.longest_product().is_some_and(|terms| stays_in_range(y, terms));
        if self.products_are_safe {
            self.factors.fill(1.0);
            vector::scale_by_exp(&mut self.factors, y);
        }
    }

    /// Whether y = 0, where every solve starts and exp(Aᵀy) is 1.
    pub(crate) fn is_zero(&self) -> bool {
        self.is_zero
    }

    /// y.
    pub fn y(&self) -> &[f64] {
        &self.y
    }

    /// exp(y), unless a running product of it might overflow or underflow.
    pub fn factors(&self) -> Option<&[f64]> {
        self.products_are_safe.then_some(&self.factors)
    }
}

/// Whether every sum of at most `terms` entries of `y` lies within ±700, closed rows aside.
///
/// For any τ such a sum is at most terms·τ + Σ max(|y| − τ, 0) in size.
fn stays_in_range(y: &[f64], terms: usize) -> bool {
    const HALF_RANGE: f64 = 350.0;
    let tau = HALF_RANGE / terms as f64;
    let excess =
        |y: f64, _| if y <= Exponent::CLOSED || y.abs() <= tau { 0.0 } else { y.abs() - tau };
    vector::vectorized(
        #[inline(always)]
        || vector::sum_of(y, y, excess),
    ) <= HALF_RANGE
}
