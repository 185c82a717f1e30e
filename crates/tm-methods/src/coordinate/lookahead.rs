//! Random coordinates, drawn a few steps early.

use std::hint::black_box;

use crate::Coordinatewise;

const AHEAD: usize = 32;

/// A step on a large matrix would spend most of its time waiting for its column to arrive from
/// memory. Reading a little of the next few columns all at once lets those waits overlap.
#[derive(Debug, Default)]
pub(super) struct Lookahead {
    upcoming: [usize; AHEAD],
    left: usize,
}

impl Lookahead {
    /// The next of the coordinates that `draw` gives. `touch` reads whatever else a step needs of one.
    #[inline]
    pub(super) fn next(
        &mut self,
        oracle: &impl Coordinatewise,
        mut draw: impl FnMut() -> usize,
        touch: impl Fn(usize) -> f64,
    ) -> usize {
        if self.left == 0 {
            (self.upcoming, self.left) = (std::array::from_fn(|_| draw()), AHEAD);
            let lines = self.upcoming.map(|j| oracle.line(j).indices());
            let sample = |line: &[u32]| {
                [0, line.len() / 2, line.len().wrapping_sub(1)].map(|k| line.get(k).copied())
            };
            black_box((lines.map(sample), self.upcoming.map(touch)));
        }
        self.left -= 1;
        self.upcoming[AHEAD - 1 - self.left]
    }
}
