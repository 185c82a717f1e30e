//! The measures of distance from the prior.

use tm_prox::NamedRegularizer;

/// Which demands are preferred among those that explain the loads.
///
/// Under each, a demand that is zero in the prior stays zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DemandModel {
    /// The least divergence from the prior.
    #[default]
    Mmi,
    /// The least squared distance from the prior.
    Ridge,
    /// The least sum. If all ingress or all egress totals are fitted, that sum is fixed, and this
    /// chooses nothing.
    Lasso,
    /// The least sum of demands weighted by the prior's mean over their own prior.
    WeightedLasso,
    /// The least of one of the [`named_regularizers`](tm_prox::named_regularizers).
    Named(&'static NamedRegularizer),
}
