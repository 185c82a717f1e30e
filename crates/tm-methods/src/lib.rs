//! Convex optimisation methods over small oracle traits.
