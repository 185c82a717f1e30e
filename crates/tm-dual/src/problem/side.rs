//! Constraints on x beside those on Ax.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use tm_core::Operator;
use tm_core::vector::dot;

use super::is_whole;
use crate::error::{Error, LARGEST, check_length, check_range};

/// For a column and its x: a term's value, and its first and second derivative.
type Terms = Arc<dyn Fn(usize, f64) -> [f64; 3] + Send + Sync + RefUnwindSafe>;

/// ⟨c, x⟩ ≤ d, ⟨c, x⟩ = d, or Σ c_j(x_j) ≤ d with convex c_j.
#[derive(Clone)]
pub struct SideConstraint {
    /// Empty in a convex constraint.
    pub(crate) coefficients: Vec<f64>,
    pub(crate) terms: Option<Terms>,
    pub(crate) bound: f64,
    pub(crate) is_equation: bool,
}

impl fmt::Debug for SideConstraint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("SideConstraint");
        if self.terms.is_none() {
            fields.field("coefficients", &self.coefficients);
        }
        fields.field("bound", &self.bound).field("is_equation", &self.is_equation).finish()
    }
}

/// A convex constraint equals only its clones.
impl PartialEq for SideConstraint {
    fn eq(&self, other: &Self) -> bool {
        let address =
            |side: &Self| side.terms.as_ref().map(|terms| Arc::as_ptr(terms).cast::<()>());
        (&self.coefficients, self.bound, self.is_equation, address(self))
            == (&other.coefficients, other.bound, other.is_equation, address(other))
    }
}

impl SideConstraint {
    /// The most that a problem may have.
    pub const MOST: usize = 16;

    /// ⟨`coefficients`, x⟩ ≤ `bound`.
    pub fn at_most(coefficients: Vec<f64>, bound: f64) -> Self {
        Self { coefficients, terms: None, bound, is_equation: false }
    }

    /// ⟨`coefficients`, x⟩ = `bound`.
    pub fn exactly(coefficients: Vec<f64>, bound: f64) -> Self {
        Self { coefficients, terms: None, bound, is_equation: true }
    }

    /// Σ c_j(x_j) ≤ `bound`, where `terms(j, x)` gives c_j(x), c_j′(x) and c_j″(x) for x ≥ 0.
    ///
    /// Each c_j must be convex: the proof rests on its tangents. It needs the method `auto` or
    /// `interior-point`.
    ///
    /// ```
    /// // ‖x‖₂ ≤ 3
    /// tm_dual::SideConstraint::convex(|_, x| [x * x, 2.0 * x, 2.0], 9.0);
    /// ```
    pub fn convex(
        terms: impl Fn(usize, f64) -> [f64; 3] + Send + Sync + RefUnwindSafe + 'static,
        bound: f64,
    ) -> Self {
        Self { coefficients: Vec::new(), terms: Some(Arc::new(terms)), bound, is_equation: false }
    }

    /// The affine constraint that follows from this one, and agrees with it at `x`.
    pub(crate) fn tangent(&self, x: &[f64]) -> Self {
        let Some(terms) = &self.terms else { return self.clone() };
        let mut bound = self.bound;
        let slope = |(j, &x): (usize, &f64)| {
            let [value, slope, _] = terms(j, x);
            bound += slope * x - value;
            slope
        };
        let coefficients = x.iter().enumerate().map(slope).collect();
        Self::at_most(coefficients, bound)
    }

    /// ⟨c, x⟩ − d, and the size of its terms.
    pub(crate) fn excess(&self, x: &[f64]) -> (f64, f64) {
        let size: f64 = self.coefficients.iter().zip(x).map(|(c, x)| (c * x).abs()).sum();
        (dot(&self.coefficients, x) - self.bound, size + self.bound.abs())
    }

    pub(crate) fn violation(&self, (excess, size): (f64, f64)) -> f64 {
        let miss = if self.is_equation { excess.abs() } else { excess.max(0.0) };
        if excess.is_nan() {
            f64::INFINITY
        } else if miss == 0.0 {
            0.0
        } else {
            miss / size
        }
    }
}

pub(super) fn check(side: &[SideConstraint], operator: &dyn Operator) -> Result<(), Error> {
    if !(side.is_empty() || is_whole(operator)) {
        return Err(Error::Value("side constraints need all columns on one rank".into()));
    }
    if side.len() > SideConstraint::MOST {
        return Err(Error::Value(format!(
            "there are {} side constraints; at most {} are supported",
            side.len(),
            SideConstraint::MOST
        )));
    }
    for (number, constraint) in (1..).zip(side) {
        check_range(
            &format!("the bound of side constraint {number}"),
            0,
            &[constraint.bound],
            -LARGEST,
        )?;
        if constraint.terms.is_some() {
            continue;
        }
        check_length(
            "a side constraint",
            constraint.coefficients.len(),
            operator.cols(),
            "columns",
        )?;
        check_range(&format!("side constraint {number}"), 0, &constraint.coefficients, -LARGEST)?;
        if constraint.coefficients.iter().all(|&c| c == 0.0) {
            return Err(Error::Value(format!("side constraint {number} is all zeros; remove it")));
        }
    }
    Ok(())
}
