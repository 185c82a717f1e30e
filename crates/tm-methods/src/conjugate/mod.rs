//! Regularisers whose inner problem, the largest ⟨z, x⟩ − g(x), is solved by iteration.

mod bisection;
mod inner_gradient;

pub use bisection::{Bisection, ConvexTerms};
pub use inner_gradient::{InnerGradient, StronglyConvex};
