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
//! use tm_prox::{Entropy, Regularizer};
//!
//! let prior = vec![1.0, 4.0];
//! let entropy = Entropy::new(&prior);
//!
//! // The x that maximises ⟨z, x⟩ − g(x) is prior·exp(z).
//! let (mut x, mut spare) = ([2.0_f64.ln(), 0.0], [0.0; 2]);
//! let conjugate = entropy.maximize(0, &mut x, &mut spare);
//! assert!((x[0] - 2.0).abs() < 1e-15 && x[1] == 4.0);
//!
//! // There, g(x) + g*(z) = ⟨z, x⟩.
//! let value = entropy.value(0, &x, &mut spare);
//! assert!((value + conjugate - 2.0 * 2.0_f64.ln()).abs() < 1e-15);
//! ```

mod composite;
mod entropy;
mod entropy_term;
mod lasso;
mod loss;
mod norm;
mod norm_setup;
mod power_norm;
mod projection;
mod regularizer;
mod ridge;
mod setup;
mod simplex_entropy;
mod weighted_entropy;

pub use composite::{Prox, QuadraticTerm, Separable};
pub use entropy::Entropy;
pub use entropy_term::{EntropyTerm, exponential_weights};
pub use lasso::Lasso;
pub use loss::{Huber, Loss, Squares, Weighted};
pub use norm::Norm;
pub use norm_setup::NormSetup;
pub use power_norm::{PowerNorm, PowerSetup};
pub use projection::{Total, project_on_box, project_on_orthant, project_on_simplex, shrink};
pub use regularizer::Regularizer;
pub use ridge::Ridge;
pub use setup::{EntropySetup, EuclideanSetup, Setup};
pub use simplex_entropy::SimplexEntropy;
pub use weighted_entropy::{Bound, WeightedEntropy};
