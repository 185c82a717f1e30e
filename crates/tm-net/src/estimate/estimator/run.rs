//! About a day of intervals, in which those of one routing share a solver.

use std::ops::Range;
use std::sync::Arc;

use tm_dual::Solution;

use super::conclusion::conclude;
use super::inputs::Inputs;
use super::window::Window;
use crate::Error;
use crate::estimate::Estimate;
use crate::estimate::fit::{BatchSolver, Fit};

pub(super) struct Run {
    pub(super) intervals: Range<usize>,
    pub(super) window: Arc<Window>,
    pub(super) groups: Vec<Group>,
}

/// The intervals of a run whose problems are alike.
pub(super) struct Group {
    pub(super) intervals: Vec<usize>,
    pub(super) solver: BatchSolver,
}

impl Run {
    pub(super) fn new(
        inputs: &Inputs,
        window: Arc<Window>,
        intervals: Range<usize>,
    ) -> Result<Self, Error> {
        let kind = |&k: &usize| (inputs.routings.routing[k], inputs.is_fenced(k));
        let mut sorted: Vec<_> = intervals.clone().collect();
        sorted.sort_by_key(kind);
        let mut alike: Vec<_> = sorted.chunk_by(|a, b| kind(a) == kind(b)).collect();
        // The largest have the first claim on the memory.
        alike.sort_by_key(|alike| std::cmp::Reverse(alike.len()));
        let (mut groups, mut memory) = (Vec::new(), inputs.options.spare_memory());
        for alike in alike {
            let operator = inputs.routings.support(alike[0]).network.operator();
            let sample = |place: usize| fit(inputs, &window, alike[place]);
            let solver = BatchSolver::new(
                operator,
                alike.len(),
                sample,
                &inputs.settings(alike[0]),
                memory,
            )?;
            memory = memory.saturating_sub(solver.memory());
            groups.push(Group { intervals: alike.to_vec(), solver });
        }
        Ok(Self { intervals, window, groups })
    }

    /// The estimates of the intervals at `places` in one of the groups.
    pub(super) fn estimate<'a>(
        &self,
        inputs: &Inputs<'a>,
        group: &Group,
        places: Range<usize>,
    ) -> Result<Vec<Estimate<'a>>, Error> {
        let (intervals, first) =
            (&group.intervals[places.clone()], self.intervals.start + places.start);
        let settings = &inputs.settings(group.intervals[0]);
        let fits: Vec<_> = intervals.iter().map(|&k| fit(inputs, &self.window, k)).collect();
        let is_hopeless: Vec<_> = fits.iter().map(Fit::is_plainly_infeasible).collect();
        let mut solutions: Vec<Option<Solution>> = Vec::new();
        for alike in is_hopeless.chunk_by(|a, b| a == b) {
            let done = solutions.len();
            if alike[0] {
                solutions.resize(done + alike.len(), None);
            } else {
                let solved =
                    group.solver.solve(first + done, &fits[done..][..alike.len()], settings)?;
                solutions.extend(solved.into_iter().map(Some));
            }
        }
        let estimate = |((fit, solution), &k)| {
            let mut estimate = conclude((inputs, &self.window), k, fit, solution)?;
            // Work that many intervals share is counted in the first of them.
            estimate.solution.passes += u64::from(k == group.intervals[0]) * group.solver.passes()
                + u64::from(k == self.window.intervals.start) * self.window.passes;
            Ok(estimate)
        };
        fits.into_iter().zip(solutions).zip(intervals).map(estimate).collect()
    }
}

/// The problem of one interval.
fn fit<'a>(inputs: &Inputs<'a>, window: &Window, interval: usize) -> Fit<'a> {
    let (options, network) = (inputs.options, inputs.support.network);
    let readings = inputs.audit.readings(interval);
    let (prior_term, passes) = window.prior_term(inputs, interval, &readings);
    let prior_term =
        prior_term.preferring(options).bounded(options.measured.at(interval, network.nodes()));
    let prior_term =
        prior_term.sampled(options.measured.samples(&[interval], network.nodes()), &readings);
    let mut fit = inputs.fit(interval, prior_term, readings);
    fit.passes += passes;
    fit
}
