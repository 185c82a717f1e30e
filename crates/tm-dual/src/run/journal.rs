//! Lets a solve save its progress, and go on from there to the same bits.

use tm_core::vector::{dot, norm};
use tm_methods::{Limits, Method, Outcome, Resumable, Smooth, Status, Tape, drive_from};

use super::{Journal, Settings};
use crate::error::Error;
use crate::oracle::DualOracle;

/// How a record's solve stood, by its number in the record.
const ENDINGS: [Option<Status>; 4] =
    [None, Some(Status::Optimal), Some(Status::Infeasible), Some(Status::Stalled)];

/// What a stopping rule remembers.
pub(crate) trait StoppingRule: Resumable {
    /// Saves or restores the best point so far. It has a record of its own, which may be absent.
    fn transfer_best(&mut self, _tape: &mut Tape) {}
}

/// A hash of a method's name and of what tells its problem from others.
pub(crate) fn journal_key(method: &str, words: impl Iterator<Item = u64>) -> u64 {
    let mix =
        |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    method.bytes().map(u64::from).chain(words).fold(0, mix)
}

/// One solve's place in the journal, if there is a journal.
pub(crate) struct JournalEntry<'a>(Option<(&'a dyn Journal, u64)>);

impl<'a> JournalEntry<'a> {
    /// The dual function near `start` depends on all of the problem, so the key is a hash of b and
    /// of that. What is computed enters to nine digits, so that a release which rounds otherwise
    /// still finds its records.
    pub(crate) fn new(
        settings: &'a Settings,
        method: &str,
        oracle: &mut DualOracle,
        start: &[f64],
    ) -> Self {
        Self(settings.journal.as_deref().map(|journal| {
            let pattern: Vec<f64> =
                (0..start.len()).map(|row| 1e-3 * (1 + row % 7) as f64).collect();
            let probe: Vec<f64> =
                start.iter().zip(&pattern).map(|(y, change)| y + change).collect();
            let mut gradient = probe.clone();
            let value = oracle.value_and_gradient(&probe, &mut gradient);
            let terms = [settings.tolerance, f64::from(settings.relative_to_start)];
            let computed = [value, norm(&gradient), dot(&gradient, &pattern), dot(start, &pattern)];
            let given = terms.iter().chain(oracle.problem.rhs).map(|number| number.to_bits());
            let numbers = given.chain(computed.map(|number| number.to_bits() >> 22));
            (journal, journal_key(method, numbers))
        }))
    }

    /// [`drive`](tm_methods::drive), from the record if there is one. `rule` is what `stop` remembers.
    pub(crate) fn drive<M: Method + Resumable, R: StoppingRule>(
        self,
        (method, rule): (&mut M, &mut R),
        limits: &Limits,
        mut stop: impl FnMut(&mut M, &mut R, u64) -> Option<Status>,
    ) -> Result<Outcome, Error> {
        let Some((journal, key)) = self.0 else {
            return Ok(drive_from(0, method, limits, |method, steps| stop(method, rule, steps)));
        };
        let keep = |method: &mut M, rule: &mut R, mut steps: u64, mut ending: Option<Status>| {
            journal.keep(
                key,
                Tape::write(|tape| transfer(tape, method, rule, &mut steps, &mut ending)),
            );
            let best = Tape::write(|tape| rule.transfer_best(tape));
            if ending != Some(Status::Optimal) && !best.is_empty() {
                journal.keep(!key, best);
            }
        };

        let (mut first, mut ending, mut tested) = (0, None, false);
        if let Some(record) = journal.recall(key) {
            let fits =
                Tape::read(record, |tape| transfer(tape, method, rule, &mut first, &mut ending));
            let best = journal.recall(!key).filter(|_| ending != Some(Status::Optimal));
            if !(fits && best.is_none_or(|best| Tape::read(best, |tape| rule.transfer_best(tape))))
            {
                return Err(Error::Value(
                    "the saved state does not fit this solve; delete the checkpoint".into(),
                ));
            }
            // A record is made after the test of its step. Optimality is never taken on trust.
            tested = ending != Some(Status::Optimal);
            tracing::debug!(iteration = first, "resumed");
        }
        let outcome = drive_from(first, method, limits, |method, steps| {
            if std::mem::take(&mut tested) {
                return ending;
            }
            let verdict = stop(method, rule, steps);
            if verdict.is_none() && limits.cluster.any(journal.is_due()) {
                keep(method, rule, steps, None);
            }
            verdict
        });
        keep(method, rule, outcome.iterations, Some(outcome.status));
        Ok(outcome)
    }
}

fn transfer(
    tape: &mut Tape,
    method: &mut impl Resumable,
    rule: &mut impl Resumable,
    steps: &mut u64,
    ending: &mut Option<Status>,
) {
    // A solve that ran into a limit has not ended.
    let mut number = ENDINGS.iter().position(|known| known == ending).unwrap_or(0) as u64;
    tape.count(&mut number);
    tape.count(steps);
    *ending = ENDINGS.get(number as usize).copied().flatten();
    let brief = *ending == Some(Status::Optimal);
    method.transfer(tape, brief);
    rule.transfer(tape, brief);
}
