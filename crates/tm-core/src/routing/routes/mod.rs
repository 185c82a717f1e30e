//! The routes from every node to one target.

mod sweeps;

use std::sync::Arc;

use crate::Error;
use crate::error::check_size;

const NODE_BITS: u32 = 20;
const LINK_BITS: u32 = 24;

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

/// Hops of nodes that each split their traffic in `ways` parts.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Run {
    ways: u32,
    start: u32,
    end: u32,
}

/// The routes from every node to one target: a tree, or an acyclic graph in
/// which a node splits its traffic evenly among its next hops.
///
/// A sweep along it costs O(1) a hop, however long the paths are. Clones share the hops.
#[derive(Debug, Clone, PartialEq)]
pub struct Routes {
    // The sweeps rely on `new`, the only constructor, for every hop's ends being below `nodes`
    // and its link below `ends.len()`.
    nodes: usize,
    ends: LinkEnds,
    target: usize,
    hops: Arc<[Hop]>,
    /// Stretches of `hops` in which every node has equally many; empty in a tree.
    runs: Arc<[Run]>,
    unreachable: Box<[u32]>,
    depth: usize,
}

impl Routes {
    /// The routes to `target` in a graph of `nodes` nodes whose link `l` runs
    /// from `ends[l].0` to `ends[l].1`.
    ///
    /// `used` lists the links that carry traffic toward the target. Those that
    /// leave one node stand together, after those of the nodes that they lead to. A link that is
    /// listed k times takes k shares of its node's traffic.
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
        let mut hops: Arc<[Hop]> = used.iter().map(pack).collect();
        let (mut previous, mut reached) = (usize::MAX, 1);
        for hop in if valid { &*hops } else { &[] } {
            let (own, next) = (levels[hop.from()], levels[hop.to()]);
            valid &= (next > 0) & ((own == 0) | (hop.from() == previous));
            reached += usize::from(own == 0);
            (previous, levels[hop.from()]) = (hop.from(), own.max(next.wrapping_add(1)));
        }
        if !valid || u32::try_from(used.len()).is_err() {
            return Err(fault("a link is not in the graph, or is out of order"));
        }

        let missing = (0..nodes as u32).filter(|&node| levels[node as usize] == 0);
        let unreachable = missing.take(nodes - reached).collect();
        let depth = levels.iter().copied().max().map_or(0, |level| level as usize - 1);
        let runs = if hops.len() < reached {
            Arc::default()
        } else {
            sort_into_runs(Arc::make_mut(&mut hops), &levels, depth)
        };
        Ok(Self { nodes, ends: ends.clone(), target, hops, runs, unreachable, depth })
    }

    /// The bytes that routes with this many hops in all take.
    pub fn memory(hops: u64) -> u64 {
        hops.saturating_mul(size_of::<Hop>() as u64)
    }

    /// The node that the routes lead to.
    pub fn target(&self) -> usize {
        self.target
    }

    /// The links of the graph that the routes were made for.
    pub fn ends(&self) -> &LinkEnds {
        &self.ends
    }

    /// The links that carry traffic toward the target, in an order that [`new`](Self::new) takes.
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
        self.runs.is_empty()
    }

    /// The number of ways and the hops of each run, unless this is a tree.
    #[inline(always)]
    pub(super) fn runs(&self) -> impl DoubleEndedIterator<Item = (usize, &[Hop])> {
        self.runs
            .iter()
            .map(|run| (run.ways as usize, &self.hops[run.start as usize..run.end as usize]))
    }

    /// The [`runs`](Self::runs), or a whole tree as one.
    #[inline(always)]
    pub(super) fn stretches(&self) -> impl DoubleEndedIterator<Item = (usize, &[Hop])> {
        self.is_tree().then_some((1, &*self.hops)).into_iter().chain(self.runs())
    }

    /// The number of hops on the longest path.
    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// Sets the entries of the nodes that have no route.
    pub(super) fn set_unreachable(&self, per_node: &mut [f64], value: f64) {
        self.unreachable.iter().for_each(|&node| per_node[node as usize] = value);
    }
}

/// Orders the nodes by level, and within a level by their number of hops. A sweep then needs no
/// branch that depends on the data, and no share for each hop. Sorting again changes nothing.
fn sort_into_runs(hops: &mut [Hop], levels: &[u32], depth: usize) -> Arc<[Run]> {
    const KINDS: usize = 12;
    let mut ways = vec![0_u32; levels.len()];
    hops.iter().for_each(|hop| ways[hop.from()] += 1);
    let key = |hop: &Hop| {
        (levels[hop.from()] as usize - 2) * KINDS + (ways[hop.from()] as usize).min(KINDS) - 1
    };
    let mut next = vec![0_u32; depth * KINDS + 1];
    hops.iter().for_each(|hop| next[key(hop) + 1] += 1);
    (1..next.len()).for_each(|k| next[k] += next[k - 1]);
    let unsorted = hops.to_vec();
    for hop in unsorted {
        let place = &mut next[key(&hop)];
        hops[*place as usize] = hop;
        *place += 1;
    }
    let mut end = 0;
    let run = |alike: &[Hop]| {
        end += alike.len() as u32;
        Run { ways: ways[alike[0].from()], start: end - alike.len() as u32, end }
    };
    hops.chunk_by(|a, b| ways[a.from()] == ways[b.from()]).map(run).collect()
}
