//! A topology's links by node, as searches for routes need them.

use tm_core::LinkEnds;

use crate::network::{Link, Topology};

/// A link as one of its ends sees it.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) weight: f64,
    /// The node at the other end.
    pub(crate) neighbor: u32,
    pub(crate) link: u32,
}

/// A list of edges for each node, all in one array.
pub(crate) struct Adjacency {
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

impl Adjacency {
    /// `ends` gives a link's own node and its neighbour.
    fn new(topology: &Topology, ends: impl Fn(&Link) -> (usize, usize)) -> Self {
        let links = topology.links();
        let mut starts = vec![0; topology.nodes().len() + 1];
        links.iter().for_each(|link| starts[ends(link).0 + 1] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut next = starts.clone();
        let mut edges = vec![Edge { weight: 0.0, neighbor: 0, link: 0 }; links.len()];
        for (number, link) in links.iter().enumerate() {
            let (node, neighbor) = ends(link);
            edges[next[node]] =
                Edge { weight: link.weight, neighbor: neighbor as u32, link: number as u32 };
            next[node] += 1;
        }
        Self { starts, edges }
    }

    #[inline]
    pub(crate) fn of(&self, node: usize) -> &[Edge] {
        &self.edges[self.starts[node]..self.starts[node + 1]]
    }
}

/// The links into and out of each node.
pub(crate) struct Graph {
    pub(crate) ends: LinkEnds,
    pub(crate) into: Adjacency,
    pub(crate) out_of: Adjacency,
    /// By link.
    pub(crate) weights: Vec<f64>,
    /// The least weight of a link out of each node.
    pub(crate) lightest: Vec<f64>,
}

impl Graph {
    pub(crate) fn new(topology: &Topology) -> Self {
        let out_of = Adjacency::new(topology, |link| (link.source, link.target));
        let lightest =
            |node| out_of.of(node).iter().map(|edge| edge.weight).fold(f64::INFINITY, f64::min);
        Self {
            ends: topology.link_ends(),
            weights: topology.links().iter().map(|link| link.weight).collect(),
            into: Adjacency::new(topology, |link| (link.target, link.source)),
            lightest: (0..topology.nodes().len()).map(lightest).collect(),
            out_of,
        }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.lightest.len()
    }

    pub(crate) fn source(&self, link: usize) -> usize {
        self.ends[link].0 as usize
    }

    pub(crate) fn target(&self, link: usize) -> usize {
        self.ends[link].1 as usize
    }
}
