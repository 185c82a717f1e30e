//! What a dual point proves: a gap, or that no x meets the constraints.

mod certificate;
mod double_double;
mod narrow;
mod precise;
mod ray;
mod side_ray;

pub use self::certificate::Certificate;
pub(crate) use self::certificate::{certify, certify_with_side};
pub(crate) use self::double_double::DoubleDouble;
pub use self::narrow::{conflicting_rows, pinned_columns};
pub(crate) use self::precise::{PrecisePoint, with_tangents};
pub(crate) use self::ray::{RayChecker, is_decisive};
pub(crate) use self::side_ray::SideSystem;
