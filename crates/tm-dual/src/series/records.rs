//! The finished problems of a series, in a journal.

use std::sync::Arc;

use super::lanes::Start;
use crate::problem::Problem;
use crate::run::{Journal, Settings, Solution, journal_key};

/// A record: the iterations, the passes, and the bits of y.
pub(super) struct Record {
    iterations: u64,
    passes: u64,
    y: Vec<f64>,
}

/// The key leaves out the prior, which would take a pass. A record is checked before it is believed.
fn key(number: usize, problem: &Problem, settings: &Settings) -> u64 {
    let given = [settings.tolerance].into_iter().chain(problem.rhs.iter().copied());
    journal_key("series", given.map(f64::to_bits).chain([number as u64]))
}

impl Record {
    pub(super) fn recall(number: usize, problem: &Problem, settings: &Settings) -> Option<Self> {
        let words = settings.journal.as_ref()?.recall(key(number, problem, settings))?;
        let (&[iterations, passes], y) = words.split_first_chunk()?;
        let y: Vec<_> = y.iter().copied().map(f64::from_bits).collect();
        let is_sound = y.len() == problem.rhs.len() && iterations.max(passes) < u64::MAX / 2;
        is_sound.then_some(Self { iterations, passes, y })
    }

    pub(super) fn keep(number: usize, problem: &Problem, settings: &Settings, solution: &Solution) {
        if let Some(journal) = &settings.journal {
            let y = solution.dual.iter().map(|y| y.to_bits());
            let words = [solution.iterations, solution.passes].into_iter().chain(y);
            journal.keep(key(number, problem, settings), words.collect());
        }
    }

    /// The start from which one pass gives the solution again.
    pub(super) fn start<'a>(&self, problem: Problem<'a>) -> Start<'a> {
        Start {
            problem,
            y: self.y.clone(),
            iterations: self.iterations,
            passes: self.passes.saturating_sub(1),
        }
    }
}

/// The journal of `settings` under other keys, for a brief run that a full one may follow. Each
/// must find its own record.
pub(super) fn apart(settings: &Settings) -> Option<Arc<dyn Journal>> {
    Some(Arc::new(Apart(settings.journal.clone()?)))
}

struct Apart(Arc<dyn Journal>);

impl Apart {
    fn key(key: u64) -> u64 {
        journal_key("brief", [key].into_iter())
    }
}

impl Journal for Apart {
    fn recall(&self, key: u64) -> Option<Vec<u64>> {
        self.0.recall(Self::key(key))
    }

    fn is_due(&self) -> bool {
        self.0.is_due()
    }

    fn keep(&self, key: u64, record: Vec<u64>) {
        self.0.keep(Self::key(key), record);
    }
}
