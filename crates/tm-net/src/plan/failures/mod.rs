//! What happens to the links when circuits or nodes fail.
//!
//! ```
//! use tm_net::failures::{Failure, Rerouter};
//! use tm_net::{Link, Topology};
//!
//! // A triangle, in which A sends 10 to B.
//! let mut topology = Topology::new();
//! let [a, b, c] = [topology.add_node("A")?, topology.add_node("B")?, topology.add_node("C")?];
//! for link in [Link::new(a, b), Link::new(a, c), Link::new(c, b)] {
//!     topology.add_link(link.clone())?;
//!     topology.add_link(link.reversed())?;
//! }
//! let mut demands = vec![0.0; 9];
//! demands[topology.nodes().pair(a, b)] = 10.0;
//!
//! let failures = Failure::circuits(&topology);
//! let sweep = Rerouter::new(&topology)?.sweep(&failures, &[demands])?;
//! let a_to_c = sweep.links[2];
//! assert_eq!((a_to_c.normal, a_to_c.worst), (0.0, 10.0));
//! assert_eq!(a_to_c.failure.map(|failure| failures[failure].name()), Some("A<->B"));
//! # Ok::<(), tm_net::Error>(())
//! ```

mod afresh;
mod detour;
mod guarantee;
mod shares;
mod shift;
mod study;
mod sweep;
mod tally;

use rayon::prelude::*;

pub use crate::network::{BOTH_WAYS, Failure};
pub use guarantee::Guarantee;
pub use shares::{LinkDemand, LinkShares};
pub use study::FailureStudy;
pub use sweep::{Crossing, FailureSweep, Impact, Peak};

use crate::Error;
use crate::network::graph::Graph;
use crate::network::{Network, Topology};
use afresh::Comparison;
use detour::NextHops;

/// Finds how traffic moves under a failure by mending the routes that it breaks, and no others.
///
/// With LANs, areas or tunnels it routes each affected target afresh, which takes longer.
pub struct Rerouter<'a> {
    topology: &'a Topology,
    network: Network,
    graph: Graph,
    /// For each target; none if the routes cannot be mended, and are found afresh.
    next_hops: Vec<NextHops>,
}

/// A sweep cuts its failures into this many runs, however many threads there are.
const RUNS: usize = 32;

fn run_length(failures: &[Failure]) -> usize {
    failures.len().div_ceil(RUNS).max(1)
}

impl<'a> Rerouter<'a> {
    /// Routes the intact topology.
    ///
    /// # Errors
    /// As for [`Network::from_topology`].
    pub fn new(topology: &'a Topology) -> Result<Self, Error> {
        let network = Network::from_topology(topology)?;
        let graph = Graph::new(topology);
        let is_flat = topology.areas().is_empty() && !graph.is_lan.contains(&true);
        let mendable = if is_flat { network.routes() } else { &[] };
        let next_hops = mendable.par_iter().map(|to| NextHops::new(&graph, to)).collect();
        Ok(Self { topology, network, graph, next_hops })
    }

    /// The intact network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The network once the routers have found their way around `failure`.
    ///
    /// # Errors
    /// A failure of another topology.
    pub fn after(&self, failure: &Failure) -> Result<Network, Error> {
        failure.check(self.topology)?;
        self.network.without_links(self.topology, failure.links())
    }

    /// The network before and after `failure`, unless a [`Detour`](detour::Detour) can tell the change.
    fn afresh(&self, failure: &Failure) -> Result<Option<Comparison<'_>>, Error> {
        let after = self.next_hops.is_empty().then(|| self.after(failure));
        Ok(after.transpose()?.map(|after| Comparison::new(&self.network, after)))
    }

    /// Maps each run of `failures`, given with the number of its first, on all cores.
    fn in_runs<T: Send>(
        &self,
        failures: &[Failure],
        run: impl Fn(usize, &[Failure]) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        failures.iter().try_for_each(|failure| failure.check(self.topology))?;
        let length = run_length(failures);
        failures.par_chunks(length).enumerate().map(|(k, part)| run(k * length, part)).collect()
    }
}
