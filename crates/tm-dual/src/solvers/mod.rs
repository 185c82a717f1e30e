//! The pairings of a problem with a method, a family to a file, and the list that names them.

mod admm;
mod auto;
mod conjugate_gradient;
mod continuation;
mod coordinate;
mod dual_coordinate;
mod dual_gradient;
mod dual_newton;
mod dual_subgradient;
mod fast_gradient;
mod info;
mod interior_point;
mod lambda;
mod mirror_descent;
mod multipliers;
mod needs;
mod primal;
mod scale;
mod working_set;

use std::sync::LazyLock;

pub(crate) use self::auto::{METHOD as AUTO, fastest, second_choice};
pub use self::info::MethodInfo;
pub(crate) use self::interior_point::{METHOD as INTERIOR_POINT, factor_size, fits_sparsely};
pub(crate) use self::lambda::search as search_lambda;
pub(crate) use self::needs::MemoryNeeds;
pub(crate) use self::scale::Scale;

/// Each family of methods, in the order in which they are listed.
const TABLE: &[&[MethodInfo]] = &[
    auto::METHODS,
    dual_newton::METHODS,
    dual_gradient::METHODS,
    working_set::METHODS,
    conjugate_gradient::METHODS,
    fast_gradient::METHODS,
    coordinate::METHODS,
    dual_coordinate::METHODS,
    admm::METHODS,
    lambda::METHODS,
    multipliers::METHODS,
    dual_subgradient::METHODS,
    mirror_descent::METHODS,
    interior_point::METHODS,
];

/// Every method, `auto` first.
pub fn methods() -> &'static [MethodInfo] {
    static METHODS: LazyLock<Vec<MethodInfo>> = LazyLock::new(|| TABLE.concat());
    &METHODS
}

/// The method with this name.
pub fn method(name: &str) -> Option<&'static MethodInfo> {
    methods().iter().find(|method| method.name == name)
}
