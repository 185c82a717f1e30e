//! Vectors over the columns, which the ranks of a cluster may share. Other rooms need not know.

use tm_core::Operator;
use tm_methods::Tape;

use crate::error::{Error, check_length, check_range};

/// Whether this process holds every column.
pub(crate) fn is_whole(operator: &dyn Operator) -> bool {
    operator.cluster().is_alone()
}

/// Saves or restores `x`. A record holds all of it, so that any number of ranks can go on from it.
/// Collective.
pub(crate) fn transfer_point(operator: &dyn Operator, tape: &mut Tape, x: &mut Vec<f64>) {
    let cluster = operator.cluster();
    let (first, count) = (cluster.offset(x.len()).0, x.len());
    let mut whole = cluster.gather(std::mem::take(x));
    tape.numbers(&mut whole);
    *x = if cluster.is_alone() { whole } else { whole[first..][..count].to_vec() };
}

/// Runs `check` on this rank's columns, given the number of the first. If any rank's fails, all
/// ranks fail, so that none is left waiting for the others. Collective.
pub(crate) fn check_columns(
    operator: &dyn Operator,
    check: impl FnOnce(usize) -> Result<(), Error>,
) -> Result<(), Error> {
    let cluster = operator.cluster();
    let own = check(cluster.offset(operator.cols()).0);
    let first = cluster.first(own.as_ref().err().map(Error::to_string));
    own.and(first.map_or(Ok(()), |cause| Err(Error::Value(cause))))
}

/// Checks a vector with an entry for each column. Collective.
pub(crate) fn check_point(
    what: &'static str,
    operator: &dyn Operator,
    x: &[f64],
    least: f64,
) -> Result<(), Error> {
    check_columns(operator, |first| {
        check_length(what, x.len(), operator.cols(), "columns")?;
        check_range(what, first, x, least)
    })
}
