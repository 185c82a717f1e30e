//! Shortest paths by weight, split evenly among equal-cost next hops at each hop.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;
use tm_core::{Routes, RoutingOperator};

use crate::Error;
use crate::network::Topology;
use crate::network::graph::{Edge, Graph, TIE};
use crate::network::hierarchy::HierarchicalSearch;

/// Rounds give way to a heap once they have looked at each node this often on average.
const MOST_LOOKS: usize = 40;

/// Routes every node to each of `targets`, on all cores.
pub(crate) fn route(graph: &Graph, targets: Range<usize>) -> Result<RoutingOperator, Error> {
    let routes = targets
        .into_par_iter()
        .map_init(Search::default, |search, target| search.routes_to(graph, target))
        .collect::<Result<_, _>>()?;
    Ok(RoutingOperator::new(graph.nodes(), graph.ends.clone(), routes)?)
}

/// The bytes that [`route`] will take for `count` targets, judged by the routes to a few.
pub(crate) fn memory(topology: &Topology, count: usize) -> u64 {
    let (graph, mut search) = (Graph::new(topology), Search::default());
    let targets = (0..graph.nodes()).step_by(graph.nodes() / 8 + 1);
    let sample: Vec<_> =
        targets.filter_map(|target| search.routes_to(&graph, target).ok()).collect();
    let bytes = |routes: &Routes| {
        Routes::memory(routes.links().len() as u64) + size_of_val(routes.unreachable()) as u64
    };
    sample.iter().map(bytes).sum::<u64>() * count as u64 / sample.len().max(1) as u64
}

/// A list whose room is set aside, so that it can grow by a condition without a branch.
#[derive(Default)]
struct List {
    items: Vec<u32>,
    length: usize,
}

impl List {
    fn reset(&mut self, room: usize) {
        self.items.resize(room + 1, 0);
        self.length = 0;
    }

    #[inline]
    fn push_if(&mut self, item: u32, wanted: bool) {
        self.items[self.length] = item;
        self.length += usize::from(wanted);
    }

    fn as_slice(&self) -> &[u32] {
        &self.items[..self.length]
    }
}

/// The work space of Dijkstra's algorithm, run backward from a target.
///
/// A heap spends most of its time on mispredicted branches, so nodes are settled in rounds
/// instead: if d is the least distance on the frontier, every node nearer than d plus its
/// lightest link is final (Crauser, Mehlhorn, Meyer and Sanders 1998).
#[derive(Default)]
pub(crate) struct Search {
    /// The best distance known.
    offers: Vec<f64>,
    /// The same for a settled node, and infinite for any other.
    distances: Vec<f64>,
    frontier: List,
    round: List,
    used: List,
    hierarchical: HierarchicalSearch,
}

impl Search {
    pub(crate) fn routes_to(
        &mut self,
        graph: &Graph,
        target: usize,
    ) -> Result<Routes, tm_core::Error> {
        if !graph.is_plain {
            return self.hierarchical.routes_to(graph, target);
        }
        for per_node in [&mut self.offers, &mut self.distances] {
            per_node.clear();
            per_node.resize(graph.nodes(), f64::INFINITY);
        }
        self.frontier.reset(graph.nodes());
        self.round.reset(graph.nodes());
        self.used.reset(graph.ends.len());
        self.offers[target] = 0.0;
        self.settle(graph, target);

        let mut looks = 0;
        while self.frontier.length > 0 && looks < MOST_LOOKS * graph.nodes() {
            looks += self.frontier.length;
            self.settle_round(graph);
        }
        self.settle_by_heap(graph);
        Routes::new(graph.nodes(), &graph.ends, target, self.used.as_slice())
    }

    fn settle_round(&mut self, graph: &Graph) {
        // The bits of a distance order as the distance does.
        let bits =
            self.frontier.as_slice().iter().map(|&node| self.offers[node as usize].to_bits());
        let nearest = bits.min().map_or(0.0, f64::from_bits);
        self.round.length = 0;
        for place in 0..std::mem::take(&mut self.frontier.length) {
            let node = self.frontier.items[place];
            let offer = self.offers[node as usize];
            let is_final = (offer == nearest)
                | (offer * (1.0 + TIE) < nearest + graph.lightest[node as usize]);
            self.round.push_if(node, is_final);
            self.frontier.push_if(node, !is_final);
        }
        // Nodes that were found together share a next hop. Taken in a row, each would make a
        // sweep wait for the one before.
        let stride = self.round.length.div_ceil(8).max(1);
        for first in 0..stride {
            for place in (first..self.round.length).step_by(stride) {
                self.settle(graph, self.round.items[place] as usize);
            }
        }
    }

    /// Finishes a graph on which rounds settle too few nodes at a time.
    fn settle_by_heap(&mut self, graph: &Graph) {
        let entry = |offers: &[f64], node: u32| Reverse((offers[node as usize].to_bits(), node));
        let mut heap: BinaryHeap<_> =
            self.frontier.as_slice().iter().map(|&node| entry(&self.offers, node)).collect();
        while let Some(Reverse((_, node))) = heap.pop() {
            let node = node as usize;
            if self.distances[node].is_infinite() {
                self.settle(graph, node);
                let best_through_node = |edge: &&Edge| {
                    self.offers[edge.neighbor as usize] == self.offers[node] + edge.weight
                };
                heap.extend(
                    graph
                        .into
                        .of(node)
                        .iter()
                        .filter(best_through_node)
                        .map(|edge| entry(&self.offers, edge.neighbor)),
                );
            }
        }
    }

    /// Lists the next hops of a node whose offer is final, and passes its distance on.
    #[inline]
    fn settle(&mut self, graph: &Graph, node: usize) {
        let distance = self.offers[node];
        for edges in graph.out_of.of(node).chunks(64) {
            let is_next_hop = |edge: &Edge| {
                self.distances[edge.neighbor as usize] + edge.weight <= distance * (1.0 + TIE)
            };
            those(edges, is_next_hop).for_each(|edge| self.used.push_if(edge.link, true));
        }
        self.distances[node] = distance;
        for edges in graph.into.of(node).chunks(64) {
            for edge in
                those(edges, |edge| distance + edge.weight < self.offers[edge.neighbor as usize])
            {
                let known = &mut self.offers[edge.neighbor as usize];
                self.frontier.push_if(edge.neighbor, *known == f64::INFINITY);
                *known = known.min(distance + edge.weight);
            }
        }
    }
}

/// Those of at most 64 edges that are `wanted`. All are tested first, with no branch.
#[inline(always)]
fn those(edges: &[Edge], wanted: impl Fn(&Edge) -> bool) -> Picked<'_> {
    Picked { edges, bits: edges.iter().rfold(0, |bits, edge| 2 * bits + u64::from(wanted(edge))) }
}

struct Picked<'a> {
    edges: &'a [Edge],
    bits: u64,
}

impl<'a> Iterator for Picked<'a> {
    type Item = &'a Edge;

    #[inline(always)]
    fn next(&mut self) -> Option<&'a Edge> {
        let edge = self.edges.get(self.bits.trailing_zeros() as usize)?;
        self.bits &= self.bits - 1;
        Some(edge)
    }
}
