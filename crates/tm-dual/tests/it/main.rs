//! The solvers against Clarabel, and their certificates against the truth.

mod cases;
mod cluster;
mod dual_methods;
mod goals;
mod hunt;
mod infeasible;
mod instance;
mod named;
mod options;
mod own;
mod paper_claims;
mod reference;
mod refusals;
mod rooms;
mod scales;
mod series;
mod side_constraints;
mod start;
mod table;
