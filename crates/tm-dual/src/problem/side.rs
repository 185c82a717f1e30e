//! Constraints on x beside those on Ax.

use tm_core::Operator;
use tm_core::vector::dot;

use super::is_whole;
use crate::error::{Error, LARGEST, check_length, check_range};

/// ⟨c, x⟩ ≤ d or ⟨c, x⟩ = d.
#[derive(Debug, Clone, PartialEq)]
pub struct SideConstraint {
    pub(crate) coefficients: Vec<f64>,
    bound: f64,
    pub(crate) is_equation: bool,
}

impl SideConstraint {
    /// The most that a problem may have.
    pub const MOST: usize = 16;

    /// ⟨`coefficients`, x⟩ ≤ `bound`.
    pub fn at_most(coefficients: Vec<f64>, bound: f64) -> Self {
        Self { coefficients, bound, is_equation: false }
    }

    /// ⟨`coefficients`, x⟩ = `bound`.
    pub fn exactly(coefficients: Vec<f64>, bound: f64) -> Self {
        Self { coefficients, bound, is_equation: true }
    }

    /// ⟨c, x⟩ − d, and the size of its terms.
    pub(crate) fn excess(&self, x: &[f64]) -> (f64, f64) {
        let size: f64 = self.coefficients.iter().zip(x).map(|(c, x)| (c * x).abs()).sum();
        (dot(&self.coefficients, x) - self.bound, size + self.bound.abs())
    }

    pub(crate) fn violation(&self, (excess, size): (f64, f64)) -> f64 {
        let miss = if self.is_equation { excess.abs() } else { excess.max(0.0) };
        if miss == 0.0 { 0.0 } else { miss / size }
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
        check_length(
            "a side constraint",
            constraint.coefficients.len(),
            operator.cols(),
            "columns",
        )?;
        check_range(&format!("side constraint {number}"), 0, &constraint.coefficients, -LARGEST)?;
        check_range(
            &format!("the bound of side constraint {number}"),
            0,
            &[constraint.bound],
            -LARGEST,
        )?;
        if constraint.coefficients.iter().all(|&c| c == 0.0) {
            return Err(Error::Value(format!("side constraint {number} is all zeros; remove it")));
        }
    }
    Ok(())
}
