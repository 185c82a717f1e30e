//! A network with its routes.

use tm_core::{Explicit, Operator, Routes, RoutingOperator, WeightedMatrix};

use crate::failures::{Failure, route_around};
use crate::{Error, Layout, Nodes, RoutingTable, Row, Topology, ospf};

/// Nodes, links and the way that each demand takes: all that turns demands into loads.
pub struct Network {
    layout: Layout,
    routing: Routing,
}

enum Routing {
    Computed(RoutingOperator),
    Listed(Box<dyn Explicit + Send>),
}

impl Network {
    /// Routes a topology as OSPF and IS-IS do: along the shortest paths by
    /// weight, split evenly among equal-cost next hops at each hop.
    ///
    /// # Errors
    /// No links, links that cannot be told apart, or more than 2²⁰ nodes or 2²⁴ links.
    pub fn from_topology(topology: &Topology) -> Result<Self, Error> {
        Self::routed(topology, || ospf::route(topology))
    }

    /// About how many bytes of memory [`from_topology`](Self::from_topology) will take.
    pub fn memory(topology: &Topology) -> u64 {
        ospf::memory(topology)
    }

    /// Takes routes that were computed before, one for each node of `topology` in order.
    ///
    /// # Errors
    /// As for [`from_topology`](Self::from_topology), or routes that do not fit the topology.
    pub fn from_routes(topology: &Topology, routes: Vec<Routes>) -> Result<Self, Error> {
        let nodes = topology.nodes().len();
        if !routes.iter().map(Routes::target).eq(0..nodes) {
            return Err(Error::Mismatch("the routes do not lead to each node in turn".into()));
        }
        // Routes that share their list of links need not each be compared with the topology's.
        let own = topology.link_ends();
        let shared = routes.first().map(Routes::ends).filter(|&ends| *ends == own).cloned();
        Self::routed(topology, || Ok(RoutingOperator::new(nodes, shared.unwrap_or(own), routes)?))
    }

    fn routed(
        topology: &Topology,
        route: impl FnOnce() -> Result<RoutingOperator, Error> + Send,
    ) -> Result<Self, Error> {
        let (layout, operator) = rayon::join(|| Layout::of_topology(topology), route);
        let layout = layout?;
        check_links(&layout)?;
        Ok(Self { layout, routing: Routing::Computed(operator?) })
    }

    /// Like [`from_topology`](Self::from_topology) once the routers have found their way around
    /// `failure`. Its links keep their rows, and carry nothing.
    ///
    /// # Errors
    /// As for `from_topology`, or a failure of another topology.
    pub fn after_failure(topology: &Topology, failure: &Failure) -> Result<Self, Error> {
        Self::routed(topology, || route_around(topology, failure))
    }

    /// Takes the routes from a table. A pair that it does not list crosses no link.
    ///
    /// # Errors
    /// No links, or more than 65,535 nodes.
    pub fn from_table(table: &RoutingTable) -> Result<Self, Error> {
        let layout = Layout::of_table(table);
        check_links(&layout)?;
        let (nodes, n) = (layout.nodes(), layout.nodes().len());
        if n > usize::from(u16::MAX) {
            return Err(Error::Invalid(format!(
                "a routing table holds at most 65,535 nodes, not {n}"
            )));
        }
        let by_pair =
            |(&(link, source, target), &fraction)| (nodes.pair(source, target), link, fraction);
        let mut crossings: Vec<_> = table.crossings.iter().map(by_pair).collect();
        crossings.sort_unstable_by_key(|&(pair, ..)| pair);
        let mut rest = crossings.as_slice();
        let columns = (0..n * n).map(|pair| {
            let own;
            (own, rest) =
                rest.split_at(rest.iter().take_while(|crossing| crossing.0 == pair).count());
            let totals =
                [Row::Ingress(pair % n), Row::Egress(pair / n)].map(|row| (layout.index(row), 1.0));
            own.iter().map(|&(_, link, fraction)| (link, fraction)).chain(totals)
        });
        let matrix = WeightedMatrix::from_entries(layout.rows(), columns)?.into_smallest();
        Ok(Self { layout, routing: Routing::Listed(matrix) })
    }

    /// The rows of the loads.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        self.layout.nodes()
    }

    /// The routing matrix A: a row for each of the [`layout`](Self::layout), and a
    /// column for each pair of nodes as [`Nodes::pair`] numbers them.
    pub fn operator(&self) -> &dyn Operator {
        match &self.routing {
            Routing::Computed(operator) => operator,
            Routing::Listed(matrix) => matrix.as_ref(),
        }
    }

    /// The routes to each target; none if they were listed in a table.
    pub fn routes(&self) -> &[Routes] {
        match &self.routing {
            Routing::Computed(operator) => operator.routes(),
            Routing::Listed(_) => &[],
        }
    }

    /// The nodes that have no route to `target`, in rising order.
    pub fn cut_off_from(&self, target: usize) -> impl ExactSizeIterator<Item = usize> {
        let sources = match &self.routing {
            Routing::Computed(operator) => {
                operator.routes().get(target).map(|routes| routes.unreachable())
            }
            Routing::Listed(_) => None,
        };
        sources.unwrap_or_default().iter().map(|&source| source as usize)
    }
}

fn check_links(layout: &Layout) -> Result<(), Error> {
    if layout.links() == 0 {
        Err(Error::Invalid("the network has no links".into()))
    } else {
        Ok(())
    }
}
