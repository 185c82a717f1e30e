//! The routes from every node to one target, and the two sweeps along them.

use std::sync::Arc;

use crate::Error;
use crate::error::check_size;
use crate::vector::prefetch;

const NODE_BITS: u32 = 20;
const LINK_BITS: u32 = 24;
/// Hops in a cache line. A sweep takes one line at a time.
const LINE: usize = 8;

/// The (from, to) nodes of each link of a graph, shared by all its routes.
pub type LinkEnds = Arc<[(u32, u32)]>;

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
    // The sweeps index without checks, which is a quarter faster. They rely on `new`, the only
    // constructor, for every hop's ends being below `nodes` and its link below `ends.len()`, and
    // for `splits` to be empty or to hold an index into `shares` for every hop.
    nodes: usize,
    ends: LinkEnds,
    target: usize,
    hops: Box<[Hop]>,
    /// For each hop, where its share stands in `shares`; empty in a tree.
    splits: Box<[u16]>,
    /// The few different shares of a node's traffic that a hop may take.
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
    pub fn new(nodes: usize, ends: &LinkEnds, target: usize, used: &[u32]) -> Result<Self, Error> {
        check_size("nodes", nodes, 1 << NODE_BITS)?;
        check_size("links", ends.len(), 1 << LINK_BITS)?;
        let fault = |cause| Error::Routes { target, cause };

        // One more than the hops on each node's longest path, or 0 before it has one.
        let mut levels = vec![0_u32; nodes];
        *levels.get_mut(target).ok_or(fault("there is no such node"))? = 1;
        let mut valid = true;
        let pack = |&link: &u32| {
            let (from, to) = ends.get(link as usize).copied().unwrap_or_default();
            valid &= (from != to) & ((from.max(to) as usize) < nodes);
            Hop::new(link as usize, from as usize, to as usize)
        };
        let hops: Box<[Hop]> = used.iter().map(pack).collect();
        let (mut previous, mut reached) = (usize::MAX, 1);
        for hop in if valid { &*hops } else { &[] } {
            let (own, next) = (levels[hop.from()], levels[hop.to()]);
            valid &= (next > 0) & ((own == 0) | (hop.from() == previous));
            reached += usize::from(own == 0);
            (previous, levels[hop.from()]) = (hop.from(), own.max(next.wrapping_add(1)));
        }
        if !valid || used.len() > ends.len() {
            return Err(fault("a link is not in the graph, or is out of order"));
        }

        let (splits, shares) =
            if hops.len() < reached { Default::default() } else { even_splits(&hops) };
        let missing = (0..nodes as u32).filter(|&node| levels[node as usize] == 0);
        let unreachable = missing.take(nodes - reached).collect();
        let depth = levels.iter().copied().max().map_or(0, |level| level as usize - 1);
        Ok(Self { nodes, ends: ends.clone(), target, hops, splits, shares, unreachable, depth })
    }

    /// The bytes that routes with this many hops in all take, as trees or with splits.
    pub fn memory(hops: u64, splits: bool) -> u64 {
        hops.saturating_mul((size_of::<Hop>() + if splits { size_of::<u16>() } else { 0 }) as u64)
    }

    /// The node that the routes lead to.
    pub fn target(&self) -> usize {
        self.target
    }

    /// The links of the graph that the routes were made for.
    pub fn ends(&self) -> &LinkEnds {
        &self.ends
    }

    /// The links that carry traffic toward the target, in the order given to [`new`](Self::new).
    pub fn links(&self) -> impl ExactSizeIterator<Item = usize> {
        self.hops.iter().map(|hop| hop.link())
    }

    /// The nodes that have no route to the target, in rising order.
    pub fn unreachable(&self) -> &[u32] {
        &self.unreachable
    }

    pub(super) fn fits(&self, nodes: usize, ends: &LinkEnds) -> bool {
        self.nodes == nodes && (Arc::ptr_eq(&self.ends, ends) || self.ends == *ends)
    }

    pub(super) fn hops(&self) -> &[Hop] {
        &self.hops
    }

    pub(super) fn is_tree(&self) -> bool {
        self.splits.is_empty()
    }

    /// The share of its node's traffic that takes hop `k`.
    #[inline(always)]
    pub(super) fn share(&self, k: usize) -> f64 {
        self.splits.get(k).map_or(1.0, |&split| self.shares[usize::from(split)])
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
        self.carry_before(self, flow, loads);
    }

    /// [`carry`](Self::carry), which meanwhile fetches the hops of `next` into the cache.
    pub(super) fn carry_before(&self, next: &Self, flow: &mut [f64], loads: &mut [f64]) {
        if self.is_tree() {
            self.carry_inward::<false>(next, flow, loads);
        } else {
            self.carry_inward::<true>(next, flow, loads);
        }
    }

    /// The share of hop `k`.
    ///
    /// # Safety
    /// If `SPLIT`, the routes are no tree and `k` is a hop's number.
    #[inline(always)]
    #[expect(unsafe_code)]
    unsafe fn share_unchecked<const SPLIT: bool>(&self, k: usize) -> f64 {
        if !SPLIT {
            return 1.0;
        }
        // SAFETY: routes that are no tree have a valid index into `shares` for every hop.
        unsafe { *self.shares.get_unchecked(usize::from(*self.splits.get_unchecked(k))) }
    }

    /// `per_node[from]` ← `step(share, per_link[link], per_node[from], per_node[to])` for each hop.
    #[inline(always)]
    #[expect(unsafe_code)]
    fn walk<const SPLIT: bool>(
        &self,
        per_link: &[f64],
        per_node: &mut [f64],
        step: impl Fn(f64, f64, f64, f64) -> f64,
    ) {
        let (per_link, per_node) = (&per_link[..self.ends.len()], &mut per_node[..self.nodes]);
        assert_eq!(SPLIT, !self.is_tree());
        // SAFETY: `k` is the number of `hop`, whose link and ends lie within the slices just cut.
        let mut visit = |k: usize, hop: Hop| unsafe {
            let (link, next) =
                (*per_link.get_unchecked(hop.link()), *per_node.get_unchecked(hop.to()));
            let own = per_node.get_unchecked_mut(hop.from());
            *own = step(self.share_unchecked::<SPLIT>(k), link, *own, next);
        };
        let (lines, rest) = self.hops.as_chunks::<LINE>();
        for (number, &line) in lines.iter().enumerate() {
            prefetch(lines, number + 32);
            (0..LINE).for_each(|k| visit(number * LINE + k, line[k]));
        }
        rest.iter().enumerate().for_each(|(k, &hop)| visit(lines.len() * LINE + k, hop));
    }

    #[inline(always)]
    #[expect(unsafe_code)]
    fn carry_inward<const SPLIT: bool>(&self, next: &Self, flow: &mut [f64], loads: &mut [f64]) {
        let (flow, loads) = (&mut flow[..self.nodes], &mut loads[..self.ends.len()]);
        assert_eq!(SPLIT, !self.is_tree());
        // SAFETY: `k` is the number of `hop`, whose link and ends lie within the slices just cut.
        let mut visit = |k: usize, hop: Hop| unsafe {
            let carried = self.share_unchecked::<SPLIT>(k) * *flow.get_unchecked(hop.from());
            *flow.get_unchecked_mut(hop.to()) += carried;
            *loads.get_unchecked_mut(hop.link()) += carried;
        };
        let (lines, rest) = self.hops.as_chunks::<LINE>();
        rest.iter().enumerate().rev().for_each(|(k, &hop)| visit(lines.len() * LINE + k, hop));
        for (done, (number, &line)) in lines.iter().enumerate().rev().enumerate() {
            prefetch(&next.hops, done * LINE);
            (0..LINE).rev().for_each(|k| visit(number * LINE + k, line[k]));
        }
    }
}

/// For each hop an index into a short list of shares, 1 over the number of its node's hops.
fn even_splits(hops: &[Hop]) -> (Box<[u16]>, Box<[f64]>) {
    const COMMON: usize = 16;
    // Whether a node's hops end here is hard to predict, so count them without branches:
    // forward how many came before, then backward the total.
    let same_node = |k: usize| hops[k].from() == hops[k - 1].from();
    let mut ways = vec![1_u32; hops.len()];
    for k in 1..hops.len() {
        ways[k] += ways[k - 1] * u32::from(same_node(k));
    }
    for k in (1..hops.len()).rev() {
        ways[k - 1] = std::hint::select_unpredictable(same_node(k), ways[k], ways[k - 1]);
    }
    // 2²⁴ links cannot make more than 2¹³ different counts.
    let mut counts: Vec<u32> = (1..=COMMON as u32).collect();
    let mut place = |&ways: &u32| match ways as usize {
        ..=COMMON => ways as usize - 1,
        _ => counts.iter().position(|&count| count == ways).unwrap_or_else(|| {
            counts.push(ways);
            counts.len() - 1
        }),
    };
    let splits = ways.iter().map(|ways| place(ways) as u16).collect();
    (splits, counts.iter().map(|&count| 1.0 / f64::from(count)).collect())
}
