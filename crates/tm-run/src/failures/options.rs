//! What is asked about failures, and what comes of it.

use std::path::PathBuf;

use tm_dual::Status;
use tm_net::Statistic;

use crate::changes::ChangeSource;
use crate::error::Error;
use crate::network::NetworkFiles;
use crate::scenario::Scenario;
use crate::table::Table;

/// What fails, one at a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// A link with its reverse.
    Circuit,
    /// A node with all its links.
    Node,
    /// A shared-risk group.
    Group,
    /// Nothing: only the intact network is looked at.
    None,
}

/// What is asked about the failures of a network.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct FailureOptions {
    /// The network. Under a routing table nothing can fail.
    pub network: NetworkFiles,
    /// The demands to reroute.
    pub demands: Option<PathBuf>,
    /// Loads, for a bound over every matrix that fits them.
    pub loads: Option<PathBuf>,
    /// What fails; if empty, the circuits. The scenario's groups always do.
    pub each: Vec<FailureKind>,
    /// Shared risks and growth.
    pub scenario: Scenario,
    /// What is taken of each load over time, in place of its peak.
    pub statistic: Option<Statistic>,
    /// Only the links whose utilisation passes this are listed.
    pub threshold: Option<f64>,
    /// The link whose demands are listed, in place of the links.
    pub explain: Option<String>,
    /// Another topology, to be set beside this one.
    pub against: Option<PathBuf>,
    /// What happened to the network while the loads were measured.
    pub changes: ChangeSource,
}

impl FailureOptions {
    pub(super) fn statistic(&self) -> Statistic {
        self.statistic.unwrap_or(Statistic::Max)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let needs_demands =
            self.statistic() != Statistic::Max || self.explain.is_some() || self.against.is_some();
        let lists_links =
            self.threshold.is_some() || self.against.is_some() || self.loads.is_some();
        let has_groups = self.scenario.groups.is_some();
        let cause = if self.demands.is_none() && self.loads.is_none() {
            "give --demands or --loads"
        } else if self.demands.is_none() && needs_demands {
            "--statistic, --explain and --against need --demands; loads alone only bound a peak"
        } else if self.explain.is_some() && lists_links {
            "--explain lists demands, so it does not go with --threshold, --against or --loads"
        } else if self.against.is_some() && self.loads.is_some() {
            "--against does not go with --loads, which were measured on one network"
        } else if self.each.contains(&FailureKind::Group) && !has_groups {
            "--each group needs --groups"
        } else if self.each.contains(&FailureKind::None) && (self.each.len() > 1 || has_groups) {
            "--each none does not go with other failures"
        } else {
            return Ok(());
        };
        Err(Error::Refused(cause.into()))
    }
}

/// What the failures do. The verdict is among the remarks of the job's summary.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FailureResults {
    /// A row for each link, or for each demand on the link that is explained.
    pub table: Table,
    /// A row for each failure, if there are demands.
    pub by_failure: Option<Table>,
    /// How the bounds ended; optimal if there are none.
    pub status: Status,
    /// How many failures were tried.
    pub failures: usize,
    /// Over how many intervals.
    pub intervals: usize,
}
