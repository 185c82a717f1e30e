//! Shortest paths by weight, split evenly among equal-cost next hops at each hop.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;
use tm_core::{Routes, RoutingOperator};

use crate::{Error, Topology};

/// Path costs this close are equal, so that 0.1 + 0.2 ties with 0.3.
pub(crate) const TIE: f64 = 1e-12;

/// Routes every pair of nodes, on all cores.
pub(crate) fn route(topology: &Topology) -> Result<RoutingOperator, Error> {
    let graph = Graph::new(topology);
    let routes = (0..graph.nodes())
        .into_par_iter()
        .map_init(Search::default, |search, target| search.routes_to(&graph, target))
        .collect::<Result<_, _>>()?;
    Ok(RoutingOperator::new(graph.nodes(), graph.ends, routes)?)
}

#[derive(Clone, Copy)]
struct Edge {
    weight: f64,
    /// The node at the other end.
    neighbor: u32,
    link: u32,
}

/// The links into and out of each node.
pub(crate) struct Graph {
    ends: Vec<(u32, u32)>,
    into: Vec<Vec<Edge>>,
    out_of: Vec<Vec<Edge>>,
}

impl Graph {
    pub(crate) fn new(topology: &Topology) -> Self {
        let empty = vec![Vec::new(); topology.nodes().len()];
        let mut graph = Self { ends: Vec::new(), into: empty.clone(), out_of: empty };
        for (number, link) in topology.links().iter().enumerate() {
            let edge = |neighbor| Edge {
                weight: link.weight,
                neighbor: neighbor as u32,
                link: number as u32,
            };
            graph.ends.push((link.source as u32, link.target as u32));
            graph.into[link.target].push(edge(link.source));
            graph.out_of[link.source].push(edge(link.target));
        }
        graph
    }

    fn nodes(&self) -> usize {
        self.into.len()
    }
}

/// How a node reaches the target, as far as is known.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Link(u32),
    /// Several links may be as good.
    Tied,
    /// Its links are listed.
    Settled,
}

/// The work space of Dijkstra's algorithm, run backward from a target.
#[derive(Default)]
pub(crate) struct Search {
    distances: Vec<f64>,
    ways: Vec<Way>,
    /// The bits of a distance, which order as the distance does, and a node.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    used: Vec<u32>,
}

impl Search {
    pub(crate) fn routes_to(
        &mut self,
        graph: &Graph,
        target: usize,
    ) -> Result<Routes, tm_core::Error> {
        let Self { distances, ways, queue, used } = self;
        distances.clear();
        distances.resize(graph.nodes(), f64::INFINITY);
        ways.clear();
        ways.resize(graph.nodes(), Way::Tied);
        used.clear();
        distances[target] = 0.0;
        queue.push(Reverse((0, target as u32)));

        while let Some(Reverse((_, node))) = queue.pop() {
            let node = node as usize;
            let distance = distances[node];
            match std::mem::replace(&mut ways[node], Way::Settled) {
                Way::Settled => continue,
                Way::Link(link) => used.push(link),
                Way::Tied => {
                    let as_short = graph.out_of[node].iter().filter(|edge| {
                        let next = edge.neighbor as usize;
                        distances[next] + edge.weight <= distance * (1.0 + TIE)
                            && ways[next] == Way::Settled
                    });
                    used.extend(as_short.map(|edge| edge.link));
                }
            }
            for edge in &graph.into[node] {
                let (previous, offer) = (edge.neighbor as usize, distance + edge.weight);
                let known = distances[previous];
                if offer <= known * (1.0 + TIE) && ways[previous] != Way::Settled {
                    let clearly_shorter = offer * (1.0 + TIE) < known;
                    ways[previous] = if clearly_shorter { Way::Link(edge.link) } else { Way::Tied };
                    if offer < known {
                        distances[previous] = offer;
                        queue.push(Reverse((offer.to_bits(), edge.neighbor)));
                    }
                }
            }
        }
        Routes::new(graph.nodes(), &graph.ends, target, used)
    }
}
