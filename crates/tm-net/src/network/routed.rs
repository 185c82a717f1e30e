//! A network with its routes.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use tm_core::{Cluster, ClusterShard, Explicit, Operator, Routes, RoutingOperator, WeightedMatrix};

use super::entries::block_entries;
use super::graph::Graph;
use super::ospf::{self, Search};
use super::tunnelling::TunnelOperator;
use crate::Error;
use crate::network::{Failure, Layout, Nodes, RoutingTable, Row, Topology};

/// Nodes, links and the way that each demand takes: all that turns demands into loads.
///
/// On a [`Cluster`] each rank has the routes to its own [`targets`](Self::targets) only. Whatever
/// takes such a network is collective, and a demand matrix is then the part for those targets.
pub struct Network {
    layout: Arc<Layout>,
    routing: Routing,
}

enum Routing {
    Computed(ClusterShard<Box<RoutingOperator>>),
    Listed(ClusterShard<Box<dyn Explicit + Send>>),
    Tunnelled(ClusterShard<Box<TunnelOperator>>),
}

impl Routing {
    /// `igp`, with the tunnels of `topology` laid over it if there are any. Collective.
    fn new(
        cluster: &Cluster,
        topology: &Topology,
        graph: impl FnOnce() -> Graph,
        igp: RoutingOperator,
    ) -> Result<Self, Error> {
        if topology.tunnels().is_empty() {
            return Ok(Self::Computed(ClusterShard::new(Box::new(igp), cluster)));
        }
        let operator = TunnelOperator::new(Arc::new(graph()), topology.shared_tunnels(), igp)?;
        Ok(Self::Tunnelled(ClusterShard::new(Box::new(operator), cluster)))
    }
}

impl Network {
    /// Routes a topology as OSPF and IS-IS do: along the shortest paths by
    /// weight, split evenly among equal-cost next hops at each hop. It heeds LANs, overloaded
    /// routers, areas and tunnels.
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
        Self::routed(cluster, topology, &[], || ospf::route(&Graph::new(topology), targets))
    }

    /// About how many bytes of memory this rank's routes will take.
    pub fn memory(cluster: &Cluster, topology: &Topology) -> u64 {
        ospf::memory(topology, cluster.part(topology.nodes().len()).len())
    }

    /// Takes routes that were computed before, one for each of this rank's targets in order, and
    /// lays the topology's tunnels over them.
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
        Self::routed(cluster, topology, &[], || {
            Ok(RoutingOperator::new(nodes, shared.unwrap_or(own), routes)?)
        })
    }

    fn routed(
        cluster: &Cluster,
        topology: &Topology,
        failed: &[usize],
        route: impl FnOnce() -> Result<RoutingOperator, Error> + Send,
    ) -> Result<Self, Error> {
        let (layout, operator) = rayon::join(|| Layout::of_topology(topology), route);
        let layout = layout?;
        check_links(&layout)?;
        let graph = || Graph::without(topology, failed);
        Ok(Self {
            layout: Arc::new(layout),
            routing: Routing::new(cluster, topology, graph, operator?)?,
        })
    }

    /// Like [`from_topology`](Self::from_topology) once the routers have found their way around
    /// `failure`. Its links keep their rows, and carry nothing.
    ///
    /// # Errors
    /// As for `from_topology`, or a failure of another topology.
    pub fn after_failure(topology: &Topology, failure: &Failure) -> Result<Self, Error> {
        failure.check(topology)?;
        let graph = Graph::without(topology, failure.links());
        Self::routed(Cluster::ALONE, topology, failure.links(), || {
            ospf::route(&graph, 0..graph.nodes())
        })
    }

    /// This network, which is `before` routed, as `after` routes it. The two differ only in
    /// weights, links that are down and overloaded routers. Unchanged routes are shared. Collective.
    pub(crate) fn rerouted(&self, before: &Topology, after: &Topology) -> Result<Self, Error> {
        let cost = |topology: &Topology, link: usize| {
            let link = &topology.links()[link];
            let is_usable = link.is_up && Some(link.weight) != topology.unusable_weight();
            if is_usable { link.weight } else { f64::INFINITY }
        };
        let changed =
            (0..after.links().len()).filter(|&link| cost(before, link) != cost(after, link));
        let changed: Vec<_> = changed.collect();
        let only_worse = changed.iter().all(|&link| cost(after, link) > cost(before, link))
            && (0..self.nodes().len())
                .all(|node| before.is_overloaded(node) == after.is_overloaded(node));
        self.on_graph(after, Graph::new(after), only_worse.then_some(&changed))
    }

    /// This network, which is `topology` routed, once the links `failed` are down. Collective.
    pub(crate) fn without_links(
        &self,
        topology: &Topology,
        failed: &[usize],
    ) -> Result<Self, Error> {
        self.on_graph(topology, Graph::without(topology, failed), Some(failed))
    }

    /// Routes `graph`, which differs from the one that was routed. If `worse` is given, it does
    /// so only in that those links cost more.
    fn on_graph(
        &self,
        topology: &Topology,
        mut graph: Graph,
        worse: Option<&[usize]>,
    ) -> Result<Self, Error> {
        let Some(old) = self.igp().filter(|old| *old.ends() == graph.ends) else {
            return Err(Error::Mismatch("the network was not routed from this topology".into()));
        };
        graph.ends = old.ends().clone();
        // A border router's advertised cost may rest on links that carry nothing.
        let is_worse = worse.filter(|_| topology.areas().is_empty()).map(|links| {
            let mut is_worse = vec![false; graph.ends.len()];
            links.iter().for_each(|&link| is_worse[link] = true);
            is_worse
        });
        let reroute = |search: &mut Search, old: &Routes| {
            if is_worse.as_ref().is_some_and(|is_worse| !old.links().any(|link| is_worse[link])) {
                return Ok(old.clone());
            }
            let new = search.routes_to(&graph, old.target())?;
            let sorted = |routes: &Routes| {
                let mut links: Vec<_> = routes.links().collect();
                links.sort_unstable();
                links
            };
            let checksum = |routes: &Routes| routes.links().sum::<usize>();
            let is_same = checksum(&new) == checksum(old) && sorted(&new) == sorted(old);
            Ok(if is_same { old.clone() } else { new })
        };
        let routes = old.routes().par_iter().map_init(Search::default, reroute);
        let routes = routes.collect::<Result<_, Error>>()?;
        let igp = RoutingOperator::new(graph.nodes(), graph.ends.clone(), routes)?;
        let routing = Routing::new(self.cluster(), topology, || graph, igp)?;
        Ok(Self { layout: self.layout.clone(), routing })
    }

    /// Whether the demands of a block take the same ways as in `other`, which was rerouted from this.
    pub(crate) fn agrees_with(&self, other: &Self, block: usize) -> bool {
        self.igp_routes()[block].links().eq(other.igp_routes()[block].links())
            && match (&self.routing, &other.routing) {
                (Routing::Tunnelled(own), Routing::Tunnelled(other)) => {
                    own.own().agrees_with(other.own(), block)
                }
                _ => true,
            }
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
        Ok(Self {
            layout: Arc::new(layout),
            routing: Routing::Listed(ClusterShard::new(matrix, cluster)),
        })
    }

    /// The whole network for each rank by itself, from the routes of all ranks. Collective.
    pub(crate) fn gathered(&self) -> Result<Self, Error> {
        let routing = match &self.routing {
            Routing::Computed(shard) => {
                let whole = gather_routes(self.cluster(), shard.own())?;
                Routing::Computed(ClusterShard::new(Box::new(whole), Cluster::ALONE))
            }
            Routing::Tunnelled(shard) => {
                let whole = shard.own().over(gather_routes(self.cluster(), shard.own().igp())?)?;
                Routing::Tunnelled(ClusterShard::new(Box::new(whole), Cluster::ALONE))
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
            Routing::Tunnelled(operator) => operator,
        }
    }

    /// The routes to each of this rank's targets; none if they were listed in a table, or if
    /// tunnels take demands off them.
    pub fn routes(&self) -> &[Routes] {
        match &self.routing {
            Routing::Computed(operator) => operator.own().routes(),
            Routing::Listed(_) | Routing::Tunnelled(_) => &[],
        }
    }

    /// The same as they are without tunnels, which [`from_routes`](Self::from_routes) takes.
    #[doc(hidden)]
    pub fn igp_routes(&self) -> &[Routes] {
        self.igp().map_or(&[], RoutingOperator::routes)
    }

    fn igp(&self) -> Option<&RoutingOperator> {
        match &self.routing {
            Routing::Computed(operator) => Some(operator.own()),
            Routing::Tunnelled(operator) => Some(operator.own().igp()),
            Routing::Listed(_) => None,
        }
    }

    /// For the demand from each node to `target`: the links and tunnels that carry it, in rising
    /// order, each with its share. Nothing if the target is not one of this rank's.
    pub fn shares_to(&self, target: usize) -> Vec<Vec<(usize, f64)>> {
        let Some(block) = self.block_of(target) else { return Vec::new() };
        let mut columns = match &self.routing {
            Routing::Computed(operator) => block_entries(operator.own(), block),
            Routing::Tunnelled(operator) => operator.own().block_entries(block),
            Routing::Listed(matrix) => {
                let n = self.nodes().len();
                (block * n..(block + 1) * n)
                    .map(|j| matrix.own().column(j).iter().collect())
                    .collect()
            }
        };
        columns.iter_mut().for_each(|column| column.retain(|&(row, _)| row < self.layout.links()));
        columns
    }

    fn block_of(&self, target: usize) -> Option<usize> {
        let targets = self.targets();
        targets.contains(&target).then(|| target - targets.start)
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
        let sources = self.block_of(target).map_or(&[][..], |block| match &self.routing {
            Routing::Computed(operator) => operator.own().routes()[block].unreachable(),
            Routing::Tunnelled(operator) => operator.own().cut_off(block),
            Routing::Listed(_) => &[],
        });
        sources.iter().map(|&source| source as usize)
    }
}

/// The routes of all ranks. Collective.
fn gather_routes(cluster: &Cluster, own: &RoutingOperator) -> Result<RoutingOperator, Error> {
    let links = |routes: &Routes| routes.links().map(|link| link as f64).collect();
    let lists = gather_lists(cluster, own.routes().iter().map(links));
    let routes = lists.iter().enumerate().map(|(target, links)| {
        let links: Vec<_> = links.iter().map(|&link| link as u32).collect();
        Routes::new(lists.len(), own.ends(), target, &links)
    });
    Ok(RoutingOperator::new(lists.len(), own.ends().clone(), routes.collect::<Result<_, _>>()?)?)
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
