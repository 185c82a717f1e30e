//! Demands added up by site.

use std::ops::Range;

use tm_core::{Cluster, ColumnValues, Reduction};

use crate::Error;
use crate::estimate::Estimate;
use crate::network::{NodeInfo, Nodes, Role};

/// The sites of a network's nodes, in order of first appearance.
#[derive(Debug, Clone, PartialEq)]
pub struct Sites {
    members: Nodes,
    names: Nodes,
    of_nodes: Vec<Option<usize>>,
}

impl Sites {
    /// The sites that are `stated` for `nodes`. A node without one is a site by itself, unless it
    /// is transit.
    ///
    /// # Errors
    /// A site whose name could not be a node's.
    pub fn new(nodes: &Nodes, stated: &[NodeInfo]) -> Result<Self, Error> {
        let mut sites = Nodes::new();
        let site_of = |(node, name): (usize, &String)| match stated.get(node) {
            Some(NodeInfo { site: Some(site), .. }) => {
                let bad = |cause| Error::Invalid(format!("the site of {name}: {cause}"));
                sites.insert(site).map(Some).map_err(bad)
            }
            Some(NodeInfo { role: Some(Role::Transit), .. }) => Ok(None),
            _ => sites.insert(name).map(Some),
        };
        let of_nodes = nodes.names().iter().enumerate().map(site_of).collect::<Result<_, _>>()?;
        Ok(Self { members: nodes.clone(), names: sites, of_nodes })
    }

    /// The sites, as the nodes of a matrix of sums.
    pub fn nodes(&self) -> &Nodes {
        &self.names
    }

    /// The site of each node.
    pub fn of_nodes(&self) -> &[Option<usize>] {
        &self.of_nodes
    }

    /// The sums of `demands` from each site to each, both laid out as [`Nodes::pair`] says. What
    /// stays within a site is its demand to itself.
    ///
    /// # Errors
    /// A matrix of the wrong size, or traffic at a transit node that has no site.
    pub fn add_up(&self, demands: &dyn ColumnValues) -> Result<Vec<f64>, Error> {
        self.add_up_on(Cluster::ALONE, demands)
    }

    /// [`add_up`](Self::add_up) for ranks that each have the demands to their own targets. Each
    /// gets all the sums. Collective.
    ///
    /// # Errors
    /// The same.
    pub fn add_up_on(
        &self,
        cluster: &Cluster,
        demands: &dyn ColumnValues,
    ) -> Result<Vec<f64>, Error> {
        let mut sums = vec![0.0; self.names.len().pow(2)];
        let fault = self.add_targets(cluster.part(self.members.len()), demands, &mut sums).err();
        if let Some(cause) = cluster.first(fault) {
            return Err(Error::Mismatch(cause));
        }
        cluster.all_reduce(&mut sums, Reduction::Sum);
        Ok(sums)
    }

    /// The low and the high ends of ranges for the sums of an `estimate`, which hold the true sums
    /// for the share `level` of the traffic.
    ///
    /// # Errors
    /// A share that is not between 0 and 1, an estimate of another network, or one that is shared
    /// among ranks.
    pub fn range(&self, estimate: &Estimate, level: f64) -> Result<[Vec<f64>; 2], Error> {
        // A node without a site has no demands, so it may count in any.
        let of_nodes: Vec<_> = self.of_nodes.iter().map(|site| site.unwrap_or(0)).collect();
        estimate.range_of_sums(level, &of_nodes)
    }

    fn add_targets(
        &self,
        targets: Range<usize>,
        demands: &dyn ColumnValues,
        sums: &mut [f64],
    ) -> Result<(), String> {
        let n = self.members.len();
        if demands.count() != targets.len() * n {
            return Err(format!("{} demands are not a matrix for {n} nodes", demands.count()));
        }
        let mut column = vec![0.0; n];
        for (place, target) in targets.enumerate() {
            demands.read(place * n, &mut column);
            for (source, &demand) in column.iter().enumerate() {
                match self.of_nodes[source].zip(self.of_nodes[target]) {
                    Some((from, to)) => sums[self.names.pair(from, to)] += demand,
                    None if demand == 0.0 => {}
                    None => {
                        let name = self.members.pair_name(source, target);
                        return Err(format!(
                            "the demand {name} has an end that is transit and has no site; give it one"
                        ));
                    }
                }
            }
        }
        Ok(())
    }
}
