//! Regularisers that a program can offer by name, one a file. `tm` takes them as `--model NAME`.

mod chi_square;

use tm_core::ColumnValues;

use crate::Regularizer;

const TABLE: &[NamedRegularizer] = &[chi_square::REGULARIZER];

/// Every regulariser that has a name.
pub fn named_regularizers() -> &'static [NamedRegularizer] {
    TABLE
}

/// A strictly convex regulariser that needs nothing but a prior.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct NamedRegularizer {
    /// What it is called.
    pub name: &'static str,
    /// What it is, in one line.
    pub summary: &'static str,
    build: for<'a> fn(&'a dyn ColumnValues) -> Box<dyn Regularizer + 'a>,
}

impl NamedRegularizer {
    /// The regulariser that is least at `prior`.
    pub fn with_prior<'a>(&self, prior: &'a dyn ColumnValues) -> Box<dyn Regularizer + 'a> {
        (self.build)(prior)
    }
}

impl PartialEq for NamedRegularizer {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for NamedRegularizer {}
