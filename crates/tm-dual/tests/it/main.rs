//! The solvers against Clarabel, and their certificates against the truth.

mod cases;
mod dual_methods;
mod instance;
mod options;
mod reference;
mod refusals;
mod side_constraints;
mod table;
