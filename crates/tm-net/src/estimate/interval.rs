//! The demands that were found for one interval.

use tm_core::ColumnValues;
use tm_dual::Solution;

use crate::estimate::fit::PriorTerm;
use crate::estimate::load_fit::LoadFit;
use crate::estimate::range::Uncertainty;

/// The demands of one interval, laid out as [`Nodes::pair`](crate::Nodes::pair) says.
///
/// They are not stored: read them through [`ColumnValues`], whole targets at a time. On a
/// cluster they are those to this rank's [targets](crate::Network::targets).
pub struct Estimate<'a> {
    pub(crate) prior_term: PriorTerm<'a>,
    pub(crate) solution: Solution,
    pub(crate) contradictory: bool,
    pub(crate) conflicting: Vec<usize>,
    pub(crate) fit: LoadFit,
    pub(crate) omitted: Vec<usize>,
    pub(crate) uncertainty: Uncertainty<'a>,
}

impl Estimate<'_> {
    /// How the solve ended, its certificate, and the loads that the demands cause, which fill
    /// in those that are missing or set aside.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// How closely the demands give the trusted loads.
    pub fn fit(&self) -> LoadFit {
        self.fit
    }

    /// Whether no demands give these loads exactly, so that this is the best fit.
    pub fn is_contradictory(&self) -> bool {
        self.contradictory
    }

    /// The loads that the proof of a contradiction combines, those with the most weight first.
    pub fn conflicting_rows(&self) -> &[usize] {
        &self.conflicting
    }

    /// The pairs that a given prior omits, and so holds at zero, though they could resolve the
    /// contradiction. They are numbered as [`Nodes::pair`](crate::Nodes::pair) says.
    pub fn omitted_pairs(&self) -> &[usize] {
        &self.omitted
    }
}

impl ColumnValues for Estimate<'_> {
    fn count(&self) -> usize {
        self.prior_term.prior.count()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        self.prior_term.read(&self.solution, start, out);
    }
}
