//! The routing matrix of a network, never built.

mod expand;
mod lanes;
mod onward;
mod routes;
mod turns;

use std::sync::OnceLock;

pub(crate) use onward::{ABSENT, Onward};
pub use routes::{LinkEnds, Routes};

use crate::vector::{self, vectorized};
use crate::{Cluster, Error, Explicit, Exponent, GramInverse, Operator, Reduction};

/// The matrix that takes demands to loads, held as the [`Routes`] to each target.
///
/// With L links and N nodes, rows `0..L` are the links, row `L + s` is all
/// that enters at node s, and row `L + N + t` all that leaves at node t.
/// Block k holds the demands toward the target of `routes[k]`, so column
/// `k·N + s` is the one from s. A node's demand to itself counts in its two
/// totals only, and the column of a pair with no route is empty.
pub struct RoutingOperator {
    nodes: usize,
    ends: LinkEnds,
    routes: Vec<Routes>,
    /// The most hops on a path of any tree; `None` if all routes split.
    tree_depth: Option<usize>,
    explicit: OnceLock<Option<Box<dyn Explicit + Send>>>,
}

/// A node that forwards no other node's traffic. Its ingress row less its links' rows is 1 in the
/// column of its demand to itself, and 0 in all others.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StubNode {
    /// The row of all that enters there.
    pub ingress: usize,
    /// The rows of the links that leave it.
    pub links: Vec<usize>,
    /// The column of its demand to itself, if this rank holds it.
    pub column: Option<usize>,
}

impl RoutingOperator {
    /// The operator of `routes`, which were all made with these `nodes` and `ends`.
    ///
    /// # Errors
    /// Routes that were made for another graph.
    pub fn new(nodes: usize, ends: LinkEnds, routes: Vec<Routes>) -> Result<Self, Error> {
        let ends_exist = ends.iter().all(|&(from, to)| (from.max(to) as usize) < nodes);
        let foreign = routes.iter().find(|routes| !routes.fits(nodes, &ends)).map(Routes::target);
        if let Some(target) = foreign.or((!ends_exist).then_some(0)) {
            return Err(Error::Routes { target, cause: "they belong to another graph" });
        }
        let tree_depth = routes.iter().filter(|routes| routes.is_tree()).map(Routes::depth).max();
        Ok(Self { nodes, ends, routes, tree_depth, explicit: OnceLock::new() })
    }

    /// The routes of each block.
    pub fn routes(&self) -> &[Routes] {
        &self.routes
    }

    /// The links of the graph.
    pub fn ends(&self) -> &LinkEnds {
        &self.ends
    }

    /// The nodes that no route passes through, on any rank of `cluster`. Collective.
    #[doc(hidden)]
    pub fn stub_nodes(&self, cluster: &Cluster) -> Vec<StubNode> {
        let mut forwards = vec![0.0; self.nodes];
        for routes in &self.routes {
            if !forwards.contains(&0.0) {
                break;
            }
            let passing = routes.hops().iter().filter(|hop| hop.to() != routes.target());
            passing.for_each(|hop| forwards[hop.to()] = 1.0);
        }
        cluster.all_reduce(&mut forwards, Reduction::Sum);
        let stub = |(ingress, &forwards)| {
            (forwards == 0.0).then(|| StubNode { ingress, links: Vec::new(), column: None })
        };
        let mut stubs: Vec<_> = self.ingress_rows().zip(&forwards).map(stub).collect();
        for (link, &(from, _)) in self.ends.iter().enumerate() {
            stubs[from as usize].iter_mut().for_each(|stub| stub.links.push(link));
        }
        for (block, node) in self.routes.iter().map(Routes::target).enumerate() {
            stubs[node].iter_mut().for_each(|stub| stub.column = Some(block * self.nodes + node));
        }
        stubs.into_iter().flatten().collect()
    }

    fn ingress_rows(&self) -> std::ops::Range<usize> {
        self.ends.len()..self.ends.len() + self.nodes
    }

    fn egress_row(&self, node: usize) -> usize {
        self.ends.len() + self.nodes + node
    }
}

impl Operator for RoutingOperator {
    fn rows(&self) -> usize {
        self.ends.len() + 2 * self.nodes
    }

    fn cols(&self) -> usize {
        self.routes.len() * self.nodes
    }

    fn block_width(&self) -> usize {
        self.nodes.max(1)
    }

    fn block_work(&self, block: usize) -> usize {
        self.routes[block].hops().len() + self.nodes
    }

    fn gather(&self, block: usize, y: &[f64], z: &mut [f64]) {
        let routes = &self.routes[block];
        routes.path_sums(y[self.egress_row(routes.target())], y, z);
        vector::add(z, &y[self.ingress_rows()]);
        routes.set_unreachable(z, 0.0);
    }

    fn scatter(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        let routes = &self.routes[block];
        routes.set_unreachable(x, 0.0);
        vector::add(&mut out[self.ingress_rows()], x);
        routes.carry_before(self.routes.get(block + 1).unwrap_or(routes), x, out);
        out[self.egress_row(routes.target())] += x[routes.target()];
    }

    fn scale_by_exp(&self, block: usize, y: &Exponent, x: &mut [f64], spare: &mut [f64]) {
        let routes = &self.routes[block];
        let Some(factors) =
            y.factors().filter(|_| routes.is_tree() && routes.unreachable().is_empty())
        else {
            self.gather(block, y.y(), spare);
            return vector::scale_by_exp(x, spare);
        };
        routes.path_products(factors[self.egress_row(routes.target())], factors, spare);
        let ingress = &factors[self.ingress_rows()];
        vectorized(
            #[inline(always)]
            || x.iter_mut().zip(&*spare).zip(ingress).for_each(|((x, path), own)| *x *= path * own),
        );
    }

    fn is_nonnegative(&self) -> bool {
        true
    }

    fn longest_product(&self) -> Option<usize> {
        self.tree_depth.map(|hops| hops + 2)
    }

    fn explicit(&self) -> Option<&dyn Explicit> {
        let matrix = self.explicit.get_or_init(|| expand::to_matrix(self).ok());
        matrix.as_deref().map(|matrix| matrix as &dyn Explicit)
    }

    fn is_stored(&self) -> bool {
        self.explicit.get().is_some()
    }

    fn as_routing(&self) -> Option<&RoutingOperator> {
        Some(self)
    }

    fn structured_gram(&self, cluster: &Cluster) -> Option<Box<dyn GramInverse + '_>> {
        Some(Box::new(turns::TurnGram::new(self, cluster)))
    }
}

impl std::fmt::Debug for RoutingOperator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let (nodes, links, targets) = (self.nodes, self.ends.len(), self.routes.len());
        write!(formatter, "RoutingOperator({nodes} nodes, {links} links, {targets} targets)")
    }
}
