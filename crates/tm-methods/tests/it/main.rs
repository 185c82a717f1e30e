//! The methods against the bounds of their theory.

mod chain;
mod ellipsoid;
mod rates;
