//! Regularisers g(x) on x ≥ 0 with their conjugates, losses, and prox maps.
//!
//! Dual methods see g as a [`Regularizer`]. Primal methods see λg as a composite term: by its
//! Euclidean [`Prox`] map, a coordinate at a time ([`Separable`]), or in a [`Setup`] with the
//! Euclidean, the entropy or the ℓ_a geometry.
//!
//! A [`Regularizer`] works on one stretch of x at a time and reads its prior
//! on demand, so neither needs to be stored.
//!
//! ```
#![doc = include_str!("../examples/conjugate.rs")]
//! ```

mod composite;
mod entropy;
mod entropy_term;
mod lasso;
mod loss;
mod named;
mod norm;
mod norm_setup;
mod power_norm;
mod power_setup;
mod projection;
mod regularizer;
mod ridge;
mod root;
mod setup;
mod simplex_entropy;
mod weighted_entropy;

pub use composite::{Prox, QuadraticTerm, Separable};
pub use entropy::Entropy;
pub use entropy_term::EntropyTerm;
pub use lasso::Lasso;
pub use loss::{Huber, Loss, Squares, Weighted};
pub use named::{NamedRegularizer, named_regularizers};
pub use norm::Norm;
pub use norm_setup::NormSetup;
pub use power_norm::PowerNorm;
pub use power_setup::PowerSetup;
pub use projection::{Total, project_on_box, project_on_orthant, project_on_simplex, shrink};
pub use regularizer::Regularizer;
pub use ridge::Ridge;
pub use setup::{EntropySetup, EuclideanSetup, Setup};
pub use simplex_entropy::SimplexEntropy;
pub use tm_core;
pub use weighted_entropy::{Bound, WeightedEntropy};
