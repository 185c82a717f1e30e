//! Restarts, which turn a sublinear rate into a linear one near a sharp or strongly convex minimum.

use crate::Method;

/// A method that can begin again from where it is.
pub trait Restartable: Method {
    /// Writes the current point.
    fn read_point(&self, out: &mut [f64]);

    /// Drops any momentum, and computes anew what was only updated, so that rounding cannot pile up.
    fn restart(&mut self);

    /// The work so far, in sweeps over the operator.
    fn passes(&self) -> u64;
}

/// When to restart if no constant of strong convexity is known.
///
/// A restart is due when a bound on the error has fallen tenfold since the last, or when the run
/// has doubled in length. The second rule keeps the rate without restarts, up to a constant.
#[derive(Debug, Clone, Default)]
pub struct Restarts {
    last: Option<(u64, f64)>,
}

impl Restarts {
    /// Whether to restart now. If so, the restart is taken as done.
    pub fn is_due(&mut self, iteration: u64, error: f64) -> bool {
        let &mut (then, error_then) = self.last.get_or_insert((iteration, error));
        let due = iteration > then && (error <= 0.1 * error_then || iteration >= 2 * then);
        if due {
            self.last = Some((iteration, error));
        }
        due
    }
}
