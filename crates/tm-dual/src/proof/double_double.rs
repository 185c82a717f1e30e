//! Numbers of 32 digits, each the unevaluated sum of two doubles (Dekker 1971).

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// `high` + `low`, where `high` is the nearest double. It uses no fused multiply-add, so it rounds
/// alike on every processor. Magnitudes must stay below 10³⁰⁰.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct DoubleDouble {
    pub(crate) high: f64,
    pub(crate) low: f64,
}

impl DoubleDouble {
    pub(crate) const ZERO: Self = Self { high: 0.0, low: 0.0 };
    /// Bounds the error of a long sum of products, as a share of the size of its terms.
    pub(crate) const ROUNDOFF: f64 = 1e-29;

    /// a·b, exactly.
    #[inline]
    pub(crate) fn product(a: f64, b: f64) -> Self {
        let halves = |value: f64| {
            let scaled = 134_217_729.0 * value;
            let high = scaled - (scaled - value);
            (high, value - high)
        };
        let (high, (a1, a2), (b1, b2)) = (a * b, halves(a), halves(b));
        Self { high, low: ((a1 * b1 - high) + a1 * b2 + a2 * b1) + a2 * b2 }
    }

    pub(crate) fn recip(self) -> Self {
        Self::from(1.0) / self
    }

    pub(crate) fn sqrt(self) -> Self {
        let root = self.high.sqrt();
        if root == 0.0 {
            return Self::ZERO;
        }
        Self::normalized(root, (self - Self::product(root, root)).high / (2.0 * root))
    }

    #[inline]
    fn normalized(large: f64, small: f64) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }
}

impl From<f64> for DoubleDouble {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Neg for DoubleDouble {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl<T: Into<Self>> Add<T> for DoubleDouble {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        let high = self.high + other.high;
        let taken = high - self.high;
        let lost = (self.high - (high - taken)) + (other.high - taken);
        Self::normalized(high, lost + (self.low + other.low))
    }
}

impl<T: Into<Self>> Sub<T> for DoubleDouble {
    type Output = Self;

    #[inline]
    fn sub(self, other: T) -> Self {
        self + -other.into()
    }
}

impl<T: Into<Self>> Mul<T> for DoubleDouble {
    type Output = Self;

    #[inline]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        let Self { high, low } = Self::product(self.high, other.high);
        Self::normalized(high, low + (self.high * other.low + self.low * other.high))
    }
}

impl<T: Into<Self>> Div<T> for DoubleDouble {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let other = other.into();
        let first = self.high / other.high;
        Self::normalized(first, (self - other * first).high / other.high)
    }
}

impl<T: Into<Self>> AddAssign<T> for DoubleDouble {
    #[inline]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Self>> SubAssign<T> for DoubleDouble {
    #[inline]
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}

impl Sum for DoubleDouble {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_of_a_hundred_bits_are_exact() {
        let (a, b, c) = (1_125_899_906_842_597_i128, 999_999_999_999_989_i128, 7_i128);
        let found = DoubleDouble::product(a as f64, b as f64) + c as f64;
        assert_eq!(found.high as i128 + found.low as i128, a * b + c);
        assert!((((found - c as f64) / b as f64) - a as f64).high.abs() < 1e-15);
        let root = DoubleDouble::from(2.0).sqrt();
        assert!((root * root - 2.0).high.abs() < 1e-30);
    }
}
