//! What a dual point proves: a gap, or that no x meets the constraints.

mod certificate;
mod narrow;
mod ray;

pub use self::certificate::Certificate;
pub(crate) use self::certificate::{certify, certify_with_side};
pub use self::narrow::conflicting_rows;
pub(crate) use self::ray::RayChecker;
