//! How large a network can be learned on, and the memory that it takes.

use super::tuning::spans::MOST_STORED;
use crate::estimate::EstimateOptions;
use crate::estimate::learning::{MOST_NODES, MOST_ROWS, MOST_STORED_NODES, MOST_STORED_ROWS};
use crate::network::Network;

/// The vectors with a number for each demand that the variance fit holds at its peak.
const DEMAND_VECTORS: usize = 16;
/// The matrices of rows × rows: the inverse, and two more while gaps are taken out of it.
const MATRICES: usize = 3;
/// For each interval and row: the loads twice, their changes at both time scales, and what is solved
/// from those.
const SERIES_COPIES: usize = 9;

/// Whether the variance fit has to write A out: it is not held as routes, or a checkpoint is of a
/// run that did.
pub(super) fn stores_entries(network: &Network, options: &EstimateOptions) -> bool {
    network.operator().as_routing().is_none() || options.resumes_solves_alone()
}

/// About how many bytes learning from so many `intervals` takes, or `None` if the network is too
/// large for it.
pub(crate) fn memory(
    network: &Network,
    intervals: usize,
    options: &EstimateOptions,
) -> Option<u64> {
    let (nodes, rows) = (network.nodes().len(), network.layout().rows());
    // Every rank of a cluster would hold the whole network.
    let fits = match stores_entries(network, options) || !network.cluster().is_alone() {
        true => nodes <= MOST_STORED_NODES && rows <= MOST_STORED_ROWS,
        false => nodes <= MOST_NODES,
    };
    let demands = nodes * nodes;
    let spans = (demands * (intervals / options.learning.span.max(1))).min(MOST_STORED);
    let numbers = DEMAND_VECTORS * demands
        + 3 * spans
        + MATRICES * rows.min(MOST_ROWS).pow(2)
        + SERIES_COPIES * intervals * rows;
    fits.then_some(8 * numbers as u64)
}
