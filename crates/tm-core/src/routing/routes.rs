//! The routes from every node to one target, and the two sweeps along them.

use crate::Error;
use crate::error::check_size;

const NODE_BITS: u32 = 20;
const LINK_BITS: u32 = 24;

/// A link and both its ends in one word, so that a sweep streams 8 bytes a hop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Hop(u64);

impl Hop {
    fn new(link: usize, from: usize, to: usize) -> Self {
        Self(((link as u64) << NODE_BITS | to as u64) << NODE_BITS | from as u64)
    }

    #[inline(always)]
    pub(super) fn link(self) -> usize {
        (self.0 >> (2 * NODE_BITS)) as usize
    }

    #[inline(always)]
    pub(super) fn from(self) -> usize {
        (self.0 & ((1 << NODE_BITS) - 1)) as usize
    }

    #[inline(always)]
    pub(super) fn to(self) -> usize {
        (self.0 >> NODE_BITS & ((1 << NODE_BITS) - 1)) as usize
    }
}

/// The routes from every node to one target: a tree, or an acyclic graph in
/// which a node splits its traffic evenly among its next hops.
///
/// A sweep along it costs O(1) a hop, however long the paths are.
#[derive(Debug, Clone, PartialEq)]
pub struct Routes {
    // The sweeps index without checks. They rely on `new`, the only constructor, for
    // `hop.from()`, `hop.to()` and `target` being below `nodes`, and `hop.link()` below `links`.
    nodes: usize,
    links: usize,
    target: usize,
    hops: Box<[Hop]>,
    /// For each hop, the share of its node's traffic that takes it; empty in a tree.
    shares: Box<[f64]>,
    unreachable: Box<[u32]>,
    depth: usize,
}

impl Routes {
    /// The routes to `target` in a graph of `nodes` nodes whose link `l` runs
    /// from `ends[l].0` to `ends[l].1`.
    ///
    /// `used` lists the links that carry traffic toward the target. Those that
    /// leave one node stand together, after those of the nodes that they lead to.
    ///
    /// # Errors
    /// A list that breaks that order, or more than 2²⁰ nodes or 2²⁴ links.
    pub fn new(
        nodes: usize,
        ends: &[(u32, u32)],
        target: usize,
        used: &[u32],
    ) -> Result<Self, Error> {
        const UNSEEN: u32 = u32::MAX;
        check_size("nodes", nodes, 1 << NODE_BITS)?;
        check_size("links", ends.len(), 1 << LINK_BITS)?;
        let fault = |cause| Error::Routes { target, cause };

        let mut depths = vec![UNSEEN; nodes];
        *depths.get_mut(target).ok_or(fault("there is no such node"))? = 0;
        let mut hops = Vec::with_capacity(used.len());
        let (mut previous, mut reached) = (usize::MAX, 1);
        for &link in used {
            let &(from, to) = ends.get(link as usize).ok_or(fault("a link does not exist"))?;
            let (from, to) = (from as usize, to as usize);
            if from.max(to) >= nodes || from == to {
                return Err(fault("a link does not join two nodes"));
            }
            if depths[to] == UNSEEN || (depths[from] != UNSEEN && from != previous) {
                return Err(fault("the links are out of order"));
            }
            if from != previous {
                (previous, depths[from], reached) = (from, 0, reached + 1);
            }
            depths[from] = depths[from].max(depths[to] + 1);
            hops.push(Hop::new(link as usize, from, to));
        }

        let mut shares = Vec::new();
        if hops.len() >= reached {
            shares.reserve_exact(hops.len());
            for group in hops.chunk_by(|a, b| a.from() == b.from()) {
                shares.extend(std::iter::repeat_n(1.0 / group.len() as f64, group.len()));
            }
        }
        let unreachable =
            (0..nodes as u32).filter(|&node| depths[node as usize] == UNSEEN).collect();
        let depth =
            depths.iter().filter(|&&depth| depth != UNSEEN).max().map_or(0, |&d| d as usize);
        let (hops, shares) = (hops.into(), shares.into());
        Ok(Self { nodes, links: ends.len(), target, hops, shares, unreachable, depth })
    }

    /// The node that the routes lead to.
    pub fn target(&self) -> usize {
        self.target
    }

    /// The links that carry traffic toward the target, in the order given to [`new`](Self::new).
    pub fn links(&self) -> impl ExactSizeIterator<Item = usize> {
        self.hops.iter().map(|hop| hop.link())
    }

    /// The nodes that have no route to the target, in rising order.
    pub fn unreachable(&self) -> &[u32] {
        &self.unreachable
    }

    pub(super) fn fits(&self, nodes: usize, links: usize) -> bool {
        (self.nodes, self.links) == (nodes, links)
    }

    pub(super) fn hops(&self) -> &[Hop] {
        &self.hops
    }

    pub(super) fn is_tree(&self) -> bool {
        self.shares.is_empty()
    }

    /// The share of its node's traffic that takes hop `k`.
    #[inline(always)]
    pub(super) fn share(&self, k: usize) -> f64 {
        self.shares.get(k).copied().unwrap_or(1.0)
    }

    /// The number of hops on the longest path.
    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// Sets the entries of the nodes that have no route.
    pub(super) fn set_unreachable(&self, per_node: &mut [f64], value: f64) {
        self.unreachable.iter().for_each(|&node| per_node[node as usize] = value);
    }

    /// Outward sweep: `sums[s]` ← `start` + the mean over the paths from s of Σ `per_link`.
    /// Nodes with no route get an unspecified value.
    pub fn path_sums(&self, start: f64, per_link: &[f64], sums: &mut [f64]) {
        if self.is_tree() {
            sums[self.target] = start;
            self.walk::<false>(per_link, sums, |_, link, _, next| next + link);
        } else {
            sums.fill(0.0);
            sums[self.target] = start;
            self.walk::<true>(per_link, sums, |share, link, own, next| own + share * (next + link));
        }
    }

    /// Outward sweep of a tree: `products[s]` ← `start` × the product of `per_link` along the path.
    pub(super) fn path_products(&self, start: f64, per_link: &[f64], products: &mut [f64]) {
        products[self.target] = start;
        self.walk::<false>(per_link, products, |_, link, _, next| next * link);
    }

    /// Inward sweep: carries `flow[s]` from each node s to the target and adds it to `loads`
    /// on the way. `flow` ends as the traffic that passes each node, its own included.
    pub fn carry(&self, flow: &mut [f64], loads: &mut [f64]) {
        if self.is_tree() {
            self.carry_inward::<false>(flow, loads);
        } else {
            self.carry_inward::<true>(flow, loads);
        }
    }

    /// `per_node[from]` ← `step(share, per_link[link], per_node[from], per_node[to])` for each hop.
    #[inline(always)]
    fn walk<const SPLIT: bool>(
        &self,
        per_link: &[f64],
        per_node: &mut [f64],
        step: impl Fn(f64, f64, f64, f64) -> f64,
    ) {
        let (per_link, per_node) = (&per_link[..self.links], &mut per_node[..self.nodes]);
        let shares = &self.shares[..if SPLIT { self.hops.len() } else { 0 }];
        for (k, hop) in self.hops.iter().enumerate() {
            let share = if SPLIT { shares[k] } else { 1.0 };
            per_node[hop.from()] =
                step(share, per_link[hop.link()], per_node[hop.from()], per_node[hop.to()]);
        }
    }

    #[inline(always)]
    fn carry_inward<const SPLIT: bool>(&self, flow: &mut [f64], loads: &mut [f64]) {
        let (flow, loads) = (&mut flow[..self.nodes], &mut loads[..self.links]);
        let shares = &self.shares[..if SPLIT { self.hops.len() } else { 0 }];
        for (k, hop) in self.hops.iter().enumerate().rev() {
            let share = if SPLIT { shares[k] } else { 1.0 };
            let carried = share * flow[hop.from()];
            flow[hop.to()] += carried;
            loads[hop.link()] += carried;
        }
    }
}
