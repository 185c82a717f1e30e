//! The demands on one link.

use tm_core::Sweeper;

use crate::Error;
use crate::network::Network;

/// What one demand puts on a link.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LinkDemand {
    /// The node that sends it.
    pub source: usize,
    /// The node that receives it.
    pub target: usize,
    /// The share of it that crosses the link.
    pub share: f64,
    /// The traffic that this is.
    pub load: f64,
}

/// The share of each demand that crosses one link, under one routing.
#[derive(Debug, Clone, PartialEq)]
pub struct LinkShares {
    nodes: usize,
    /// The places of the demands that cross it, in rising order, with their shares.
    shares: Vec<(usize, f64)>,
}

impl LinkShares {
    /// The shares on `link` in `network`, which may be [that after a failure](super::Rerouter::after).
    ///
    /// # Errors
    /// No such link, or a network that several ranks share.
    pub fn new(network: &Network, link: usize) -> Result<Self, Error> {
        if link >= network.layout().links() {
            return Err(Error::Invalid(format!("there is no link {link}")));
        } else if !network.cluster().is_alone() {
            return Err(Error::Mismatch(
                "the demands on a link need all routes in one process".into(),
            ));
        }
        let operator = network.operator();
        let (mut unit, mut row) = (vec![0.0; operator.rows()], vec![0.0; operator.cols()]);
        unit[link] = 1.0;
        Sweeper::new(operator).apply_transpose(&unit, &mut row);
        let shares = row.into_iter().enumerate().filter(|&(_, share)| share > 0.0).collect();
        Ok(Self { nodes: network.nodes().len(), shares })
    }

    fn on<'a>(&'a self, matrix: &'a [f64]) -> impl Iterator<Item = LinkDemand> {
        self.shares.iter().map(|&(pair, share)| LinkDemand {
            source: pair % self.nodes,
            target: pair / self.nodes,
            share,
            load: share * matrix.get(pair).unwrap_or(&0.0),
        })
    }

    /// The link's load under a `matrix` that is laid out as [`Nodes::pair`](crate::Nodes::pair) says.
    pub fn load(&self, matrix: &[f64]) -> f64 {
        self.on(matrix).fold(0.0, |sum, demand| sum + demand.load)
    }

    /// Each demand that is routed across the link, the largest load first.
    pub fn demands(&self, matrix: &[f64]) -> Vec<LinkDemand> {
        let mut demands: Vec<_> = self.on(matrix).collect();
        demands.sort_by(|a, b| b.load.total_cmp(&a.load));
        demands
    }
}
