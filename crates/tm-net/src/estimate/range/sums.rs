//! Ranges of the sums of demands between groups of nodes.
//!
//! The members' errors add up as independent ones do, and the groups' totals pin the sum as the
//! nodes' totals pin a demand.

use super::Flow;
use crate::Error;
use crate::estimate::Estimate;

/// The links show more of a sum than of its members, which share most of their paths. This share of
/// its variance is left.
const UNSEEN: f64 = 0.8;

impl Estimate<'_> {
    /// The low and the high ends of [ranges](Self::range) for the sums of the demands from one group of
    /// nodes to another, such as from site to site. `group_of` numbers each node's group from 0, and
    /// the sums are laid out as the demands are, target by target.
    ///
    /// # Errors
    /// A share that is not between 0 and 1, groups of another network, or an estimate that is shared
    /// among ranks.
    pub fn range_of_sums(&self, level: f64, group_of: &[usize]) -> Result<[Vec<f64>; 2], Error> {
        let network = self.prior_term.prior.support.network;
        let n = network.nodes().len();
        if group_of.len() != n || group_of.iter().any(|&group| group >= n) {
            return Err(Error::Mismatch("the groups are not of the network's nodes".into()));
        } else if !network.cluster().is_alone() {
            return Err(Error::Mismatch("ranges of sums need all demands in one process".into()));
        }
        let (range, groups) =
            (self.range(level)?, group_of.iter().max().map_or(0, |last| last + 1));
        let (mut sums, mut column) = (vec![(Flow::default(), 0); groups * groups], vec![0.0; n]);
        for first in (0..n).map(|target| target * n) {
            range.map(first, &mut column, |(source, target), flow| {
                let (sum, members) = &mut sums[group_of[target] * groups + group_of[source]];
                sum.estimate += flow.estimate;
                sum.size += flow.size;
                sum.variance += flow.variance;
                *members += 1;
                0.0
            });
        }
        let [sent, received] = [&range.measured.sources, &range.measured.targets].map(|totals| {
            let mut sums = vec![0.0; groups];
            totals.iter().zip(group_of).for_each(|(total, &group)| sums[group] += total);
            sums
        });
        Ok([-1.0, 1.0].map(|sign| {
            let end = |(place, &(mut sum, members)): (usize, &(Flow, usize))| {
                sum.variance *= if members > 1 { UNSEEN } else { 1.0 };
                range.end(sum, [sent[place % groups], received[place / groups]], sign)
            };
            sums.iter().enumerate().map(end).collect()
        }))
    }
}
