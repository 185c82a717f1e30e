//! A topology's links by node, as searches for routes need them.

use tm_core::LinkEnds;

use crate::network::{Area, Topology};

/// Path costs this close are equal, so that 0.1 + 0.2 ties with 0.3.
pub(crate) const TIE: f64 = 1e-12;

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
    /// Of `links` with their weights: the edges into each node, and those out of it.
    fn both(nodes: usize, ends: &LinkEnds, links: &[(usize, f64)]) -> [Self; 2] {
        [true, false].map(|inward| {
            let ends = |link: usize| if inward { (ends[link].1, ends[link].0) } else { ends[link] };
            let mut starts = vec![0; nodes + 1];
            links.iter().for_each(|&(link, _)| starts[ends(link).0 as usize + 1] += 1);
            (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
            let mut next = starts.clone();
            let mut edges = vec![Edge { weight: 0.0, neighbor: 0, link: 0 }; links.len()];
            for &(link, weight) in links {
                let (node, neighbor) = ends(link);
                edges[next[node as usize]] = Edge { weight, neighbor, link: link as u32 };
                next[node as usize] += 1;
            }
            Self { starts, edges }
        })
    }

    #[inline]
    pub(crate) fn of(&self, node: usize) -> &[Edge] {
        &self.edges[self.starts[node]..self.starts[node + 1]]
    }
}

/// The usable links of one area.
pub(super) struct AreaGraph {
    pub(super) into: Adjacency,
    pub(super) out_of: Adjacency,
    pub(super) is_backbone: bool,
    /// The nodes with a link in it.
    pub(super) members: Vec<usize>,
    pub(super) default_routes: Option<Vec<(usize, f64)>>,
}

/// The links into and out of each node that shortest paths may take.
pub(crate) struct Graph {
    pub(crate) ends: LinkEnds,
    pub(crate) into: Adjacency,
    pub(crate) out_of: Adjacency,
    /// By link.
    pub(crate) weights: Vec<f64>,
    pub(super) is_up: Vec<bool>,
    /// The least weight of a link out of each node.
    pub(crate) lightest: Vec<f64>,
    /// By node.
    pub(crate) is_lan: Vec<bool>,
    pub(crate) is_overloaded: Vec<bool>,
    pub(super) areas: Vec<AreaGraph>,
    /// By node, the area of its own address; empty without areas.
    pub(super) homes: Vec<Option<usize>>,
    /// Whether there is no LAN, overloaded router or area.
    pub(super) is_plain: bool,
}

impl Graph {
    pub(crate) fn new(topology: &Topology) -> Self {
        Self::without(topology, &[])
    }

    /// The graph once the links `failed` are down too.
    pub(crate) fn without(topology: &Topology, failed: &[usize]) -> Self {
        let (nodes, ends) = (topology.nodes().len(), topology.link_ends());
        let weights: Vec<_> = topology.links().iter().map(|link| link.weight).collect();
        let mut is_up: Vec<_> = topology.links().iter().map(|link| link.is_up).collect();
        failed.iter().for_each(|&link| is_up[link] = false);
        let is_lan: Vec<_> = (0..nodes).map(|node| topology.is_lan(node)).collect();
        let is_overloaded: Vec<_> = (0..nodes).map(|node| topology.is_overloaded(node)).collect();
        let is_usable = |&(link, weight): &(usize, f64)| {
            is_up[link] && Some(weight) != topology.unusable_weight()
        };

        let usable: Vec<_> = weights.iter().copied().enumerate().filter(is_usable).collect();
        let [into, out_of] = Adjacency::both(nodes, &ends, &usable);
        let lightest =
            |node| out_of.of(node).iter().map(|edge| edge.weight).fold(f64::INFINITY, f64::min);
        let area_graph = |area: &Area| {
            let weighted = |&(link, metric): &(usize, Option<f64>)| {
                (link, metric.filter(|_| !is_lan[ends[link].0 as usize]).unwrap_or(weights[link]))
            };
            let usable: Vec<_> = area.links.iter().map(weighted).filter(is_usable).collect();
            let [into, out_of] = Adjacency::both(nodes, &ends, &usable);
            AreaGraph {
                members: (0..nodes)
                    .filter(|&node| into.of(node).len() + out_of.of(node).len() > 0)
                    .collect(),
                into,
                out_of,
                is_backbone: area.is_backbone,
                default_routes: area.default_routes.clone(),
            }
        };
        Self {
            lightest: (0..nodes).map(lightest).collect(),
            areas: topology.areas().iter().map(area_graph).collect(),
            homes: homes(topology),
            is_plain: topology.areas().is_empty()
                && !is_lan.contains(&true)
                && !is_overloaded.contains(&true),
            ends,
            into,
            out_of,
            weights,
            is_up,
            is_lan,
            is_overloaded,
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

fn homes(topology: &Topology) -> Vec<Option<usize>> {
    let areas = topology.areas();
    let mut homes = vec![None; if areas.is_empty() { 0 } else { topology.nodes().len() }];
    for (number, area) in areas.iter().enumerate() {
        for link in area.links.iter().map(|&(link, _)| &topology.links()[link]) {
            for node in [link.source, link.target] {
                if area.is_backbone || homes[node].is_none() {
                    homes[node] = Some(number);
                }
            }
        }
    }
    for (number, area) in areas.iter().enumerate() {
        area.homes.iter().for_each(|&node| homes[node] = Some(number));
    }
    homes
}
