//! How a run ended.

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The stopping rule was met.
    Optimal,
    /// The problem was proved to have no solution.
    Infeasible,
    /// The allowed number of iterations was used up.
    IterationLimit,
    /// The deadline passed.
    TimeLimit,
    /// Rounding error left the method no way to improve.
    Stalled,
    /// The caller asked for a stop.
    Interrupted,
}

impl Status {
    /// The name in files and messages, such as `iteration_limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        }
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}
