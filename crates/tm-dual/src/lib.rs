//! Certified solves of regression and projection problems through their duals.
