//! The solvers against Clarabel, and their certificates against the truth.

mod dual_methods;
mod instance;
mod reference;
mod refusals;
