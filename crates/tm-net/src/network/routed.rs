//! A network with its routes.

use std::ops::Range;

use tm_core::{Cluster, ClusterShard, Explicit, Operator, Routes, RoutingOperator, WeightedMatrix};

use super::ospf;
use crate::Error;
use crate::network::{Failure, Layout, Nodes, RoutingTable, Row, Topology, route_around};

/// Nodes, links and the way that each demand takes: all that turns demands into loads.
///
/// On a [`Cluster`] each rank has the routes to its own [`targets`](Self::targets) only. Whatever
/// takes such a network is collective, and a demand matrix is then the part for those targets.
pub struct Network {
    layout: Layout,
    routing: Routing,
}

enum Routing {
    Computed(ClusterShard<Box<RoutingOperator>>),
    Listed(ClusterShard<Box<dyn Explicit + Send>>),
}

impl Network {
    /// Routes a topology as OSPF and IS-IS do: along the shortest paths by
    /// weight, split evenly among equal-cost next hops at each hop.
    ///
    /// # Errors
    /// No links, links that cannot be told apart, or more than 2²⁰ nodes or 2²⁴ links.
    pub fn from_topology(topology: &Topology) -> Result<Self, Error> {
        Self::from_topology_on(Cluster::ALONE, topology)
    }

    /// [`from_topology`](Self::from_topology) for this rank's targets.
    ///
    /// # Errors
    /// The same.
    pub fn from_topology_on(cluster: &Cluster, topology: &Topology) -> Result<Self, Error> {
        let targets = cluster.part(topology.nodes().len());
        Self::routed(cluster, topology, || ospf::route(topology, targets))
    }

    /// About how many bytes of memory this rank's routes will take.
    pub fn memory(cluster: &Cluster, topology: &Topology) -> u64 {
        ospf::memory(topology, cluster.part(topology.nodes().len()).len())
    }

    /// Takes routes that were computed before, one for each of this rank's targets in order.
    ///
    /// # Errors
    /// As for [`from_topology`](Self::from_topology), or routes that do not fit the topology.
    pub fn from_routes(
        cluster: &Cluster,
        topology: &Topology,
        routes: Vec<Routes>,
    ) -> Result<Self, Error> {
        let nodes = topology.nodes().len();
        if !routes.iter().map(Routes::target).eq(cluster.part(nodes)) {
            return Err(Error::Mismatch("the routes do not lead to each node in turn".into()));
        }
        // Routes that share their list of links need not each be compared with the topology's.
        let own = topology.link_ends();
        let shared = routes.first().map(Routes::ends).filter(|&ends| *ends == own).cloned();
        Self::routed(cluster, topology, || {
            Ok(RoutingOperator::new(nodes, shared.unwrap_or(own), routes)?)
        })
    }

    fn routed(
        cluster: &Cluster,
        topology: &Topology,
        route: impl FnOnce() -> Result<RoutingOperator, Error> + Send,
    ) -> Result<Self, Error> {
        let (layout, operator) = rayon::join(|| Layout::of_topology(topology), route);
        let layout = layout?;
        check_links(&layout)?;
        Ok(Self {
            layout,
            routing: Routing::Computed(ClusterShard::new(Box::new(operator?), cluster)),
        })
    }

    /// Like [`from_topology`](Self::from_topology) once the routers have found their way around
    /// `failure`. Its links keep their rows, and carry nothing.
    ///
    /// # Errors
    /// As for `from_topology`, or a failure of another topology.
    pub fn after_failure(topology: &Topology, failure: &Failure) -> Result<Self, Error> {
        Self::routed(Cluster::ALONE, topology, || route_around(topology, failure))
    }

    /// Takes the routes from a table. A pair that it does not list crosses no link.
    ///
    /// # Errors
    /// No links, or 2³² pairs of nodes or more.
    pub fn from_table(table: &RoutingTable) -> Result<Self, Error> {
        Self::from_table_on(Cluster::ALONE, table)
    }

    /// [`from_table`](Self::from_table) for this rank's targets.
    ///
    /// # Errors
    /// No links, or 2³² pairs of nodes or more on one rank.
    pub fn from_table_on(cluster: &Cluster, table: &RoutingTable) -> Result<Self, Error> {
        let layout = Layout::of_table(table);
        check_links(&layout)?;
        let (nodes, n) = (layout.nodes(), layout.nodes().len());
        if u32::try_from(n.div_ceil(cluster.ranks()).saturating_mul(n)).is_err() {
            return Err(Error::Invalid(format!(
                "a routing table of {n} nodes has too many pairs for one process; give a topology, or use more ranks"
            )));
        }
        let targets = cluster.part(n);
        let own = table.crossings.iter().filter(|((.., target), _)| targets.contains(target));
        let by_pair =
            |(&(link, source, target), &fraction)| (nodes.pair(source, target), link, fraction);
        let mut crossings: Vec<_> = own.map(by_pair).collect();
        crossings.sort_unstable_by_key(|&(pair, ..)| pair);
        let mut rest = crossings.as_slice();
        let columns = (targets.start * n..targets.end * n).map(|pair| {
            let own;
            (own, rest) =
                rest.split_at(rest.iter().take_while(|crossing| crossing.0 == pair).count());
            let totals =
                [Row::Ingress(pair % n), Row::Egress(pair / n)].map(|row| (layout.index(row), 1.0));
            own.iter().map(|&(_, link, fraction)| (link, fraction)).chain(totals)
        });
        let matrix = WeightedMatrix::from_entries(layout.rows(), columns)?.into_smallest();
        Ok(Self { layout, routing: Routing::Listed(ClusterShard::new(matrix, cluster)) })
    }

    /// The whole network for each rank by itself, from the routes of all ranks. Collective.
    pub(crate) fn gathered(&self) -> Result<Self, Error> {
        let routing = match &self.routing {
            Routing::Computed(shard) => {
                let (n, ends) = (self.nodes().len(), shard.own().ends());
                let links = |routes: &Routes| routes.links().map(|link| link as f64).collect();
                let lists = gather_lists(self.cluster(), self.routes().iter().map(links));
                let routes = lists.iter().enumerate().map(|(target, links)| {
                    Routes::new(
                        n,
                        ends,
                        target,
                        &links.iter().map(|&link| link as u32).collect::<Vec<_>>(),
                    )
                });
                let whole =
                    RoutingOperator::new(n, ends.clone(), routes.collect::<Result<_, _>>()?)?;
                Routing::Computed(ClusterShard::new(Box::new(whole), Cluster::ALONE))
            }
            Routing::Listed(shard) => {
                let entries =
                    |j| shard.own().column(j).iter().flat_map(|(row, a)| [row as f64, a]).collect();
                let lists = gather_lists(self.cluster(), (0..shard.cols()).map(entries));
                let columns = lists
                    .iter()
                    .map(|list| list.chunks(2).map(|entry| (entry[0] as usize, entry[1])));
                let whole = WeightedMatrix::from_entries(shard.rows(), columns)?.into_smallest();
                Routing::Listed(ClusterShard::new(whole, Cluster::ALONE))
            }
        };
        Ok(Self { layout: self.layout.clone(), routing })
    }

    /// The ranks that share the network.
    pub fn cluster(&self) -> &Cluster {
        self.operator().cluster()
    }

    /// The nodes whose demands this rank holds. Alone, that is all of them.
    pub fn targets(&self) -> Range<usize> {
        self.cluster().part(self.nodes().len())
    }

    /// The places of those demands in a whole matrix.
    pub(crate) fn pairs(&self) -> Range<usize> {
        self.nodes().pair(0, self.targets().start)..self.nodes().pair(0, self.targets().end)
    }

    /// The rows of the loads.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        self.layout.nodes()
    }

    /// The routing matrix A: a row for each of the [`layout`](Self::layout), and a column for each
    /// demand to this rank's targets, in the order of [`Nodes::pair`].
    pub fn operator(&self) -> &dyn Operator {
        match &self.routing {
            Routing::Computed(operator) => operator,
            Routing::Listed(matrix) => matrix,
        }
    }

    /// The routes to each of this rank's targets; none if they were listed in a table.
    pub fn routes(&self) -> &[Routes] {
        match &self.routing {
            Routing::Computed(operator) => operator.own().routes(),
            Routing::Listed(_) => &[],
        }
    }

    /// How many pairs of nodes have no route, and the name of one. Collective.
    pub fn unrouted_pairs(&self) -> Option<(usize, String)> {
        let name = |target| Some(self.nodes().pair_name(self.cut_off_from(target).next()?, target));
        let example = self.cluster().first(self.targets().find_map(name))?;
        let own: usize = self.targets().map(|target| self.cut_off_from(target).len()).sum();
        Some((self.cluster().offset(own).1, example))
    }

    /// The nodes that have no route to `target`, in rising order, if it is one of this rank's.
    pub fn cut_off_from(&self, target: usize) -> impl ExactSizeIterator<Item = usize> {
        let first = self.routes().first().map_or(0, Routes::target);
        let routes = target.checked_sub(first).and_then(|place| self.routes().get(place));
        routes.map(Routes::unreachable).unwrap_or_default().iter().map(|&source| source as usize)
    }
}

/// The lists of all ranks, in order. Collective.
fn gather_lists(cluster: &Cluster, own: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let own: Vec<_> = own.collect();
    let lengths = cluster.gather(own.iter().map(|list| list.len() as f64).collect());
    let mut items = cluster.gather(own.concat()).into_iter();
    lengths.into_iter().map(|length| items.by_ref().take(length as usize).collect()).collect()
}

fn check_links(layout: &Layout) -> Result<(), Error> {
    if layout.links() == 0 {
        Err(Error::Invalid("the network has no links".into()))
    } else {
        Ok(())
    }
}
