//! The pairings of a problem with a method, a family to a file, and the list that names them.

mod continuation;
mod info;
mod near_fit;
mod primal;
mod scale;

use std::sync::LazyLock;

pub(crate) use self::auto::fastest;
pub use self::info::MethodInfo;
pub(crate) use self::lambda::search as search_lambda;
pub use self::near_fit::near_fit;

/// Declares each module, and lists its `METHODS`.
macro_rules! register {
    ($($module:ident,)*) => {
        $(mod $module;)*

        static METHODS: LazyLock<Vec<MethodInfo>> = LazyLock::new(|| [$($module::METHODS),*].concat());
    };
}

register! {
    auto,
    dual_newton,
    dual_gradient,
    working_set,
    conjugate_gradient,
    fast_gradient,
    coordinate,
    dual_coordinate,
    admm,
    lambda,
    multipliers,
    dual_subgradient,
    mirror_descent,
}

/// Every method, `auto` first.
pub fn methods() -> &'static [MethodInfo] {
    &METHODS
}

/// The method with this name.
pub fn method(name: &str) -> Option<&'static MethodInfo> {
    methods().iter().find(|method| method.name == name)
}
