//! The library, against independent twins.

mod bounds;
mod failures;
mod routing;
mod tomogravity;
