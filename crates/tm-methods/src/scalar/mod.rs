//! Methods over one number t = ln λ, where each value costs a regularised solve.

mod golden_section;
mod penalty;
mod secant;

pub use golden_section::GoldenSection;
pub use penalty::GrowingPenalty;
pub use secant::Secant;

/// A step that looks for a bracket changes λ tenfold, which a warm start still bridges.
const STRIDE: f64 = std::f64::consts::LN_10;

/// What a solve at one λ tells, for a bound ε on the residual r = Ax − b.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trial {
    /// The least g(x) + (‖r‖₂² − ε²)/2λ. It is unimodal in λ, and largest where ‖r‖₂ = ε.
    pub value: f64,
    /// ln(‖r‖₂/ε). It rises with ln λ, at a slope of at most 1.
    pub miss: f64,
}

/// The problems ½‖Ax − b‖₂² + λ g(x) for all λ > 0.
pub trait Family {
    /// Solves the one with ln λ = `t`. `None` if that fails.
    fn solve(&mut self, t: f64) -> Option<Trial>;
}

/// A [`Method`](crate::Method) that picks the next λ of a [`Family`].
pub trait Walk<F>: crate::Method {
    /// The family.
    fn family(&mut self) -> &mut F;
}
