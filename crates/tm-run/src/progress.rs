//! How far a stage has come, for a front end to show.

use std::fmt;

use tm_dual::Check;

/// What a [`Monitor`](crate::Monitor) has heard, as a share and a few words.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    share: f64,
    of: Subject,
}

#[derive(Debug, Clone, Copy, Default)]
enum Subject {
    #[default]
    Nothing,
    Step(&'static str),
    Intervals(usize, usize),
    /// Its passes and its error.
    Solve(u64, f64),
}

impl Progress {
    /// That of [`Monitor::step`](crate::Monitor::step).
    pub fn of_step(step: &'static str, share: f64) -> Self {
        Self { share, of: Subject::Step(step) }
    }

    /// That of [`Monitor::intervals`](crate::Monitor::intervals).
    pub fn of_intervals(done: usize, all: usize) -> Self {
        Self { share: done as f64 / all as f64, of: Subject::Intervals(done, all) }
    }

    /// How many of the digits that `tolerance` asks for a solve has won.
    pub fn of_check(check: &Check, tolerance: f64) -> Self {
        Self {
            share: check.error.ln() / tolerance.ln(),
            of: Subject::Solve(check.passes, check.error),
        }
    }

    /// From 0 to 1.
    pub fn share(&self) -> f64 {
        if self.share > 0.0 { self.share.min(1.0) } else { 0.0 }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.of {
            Subject::Nothing => Ok(()),
            Subject::Step(step @ "factoring") => formatter.write_str(step),
            Subject::Step(step) => write!(formatter, "learning: {step}"),
            Subject::Intervals(done, all) => write!(formatter, "interval {done} of {all}"),
            Subject::Solve(passes, error) => write!(formatter, "pass {passes}, error {error:.1e}"),
        }
    }
}
