//! The library, against independent twins.

mod routing;
mod tomogravity;
