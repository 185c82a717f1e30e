//! Follows a unit of traffic along the routes to one target.

use std::collections::BinaryHeap;
use std::ops::Range;

use tm_core::Routes;

use crate::network::graph::Graph;

/// Rows in rising order, each with the share of some traffic that it counts.
pub(super) type Shares = Vec<(u32, f64)>;

/// Sorts `shares` by row, and adds up those of one row.
pub(super) fn merged(mut shares: Shares) -> Shares {
    shares.sort_by_key(|&(row, _)| row);
    shares.dedup_by(|later, kept| {
        let same_row = later.0 == kept.0;
        kept.1 += if same_row { later.1 } else { 0.0 };
        same_row
    });
    shares
}

/// The share of some traffic that takes a path, and the node at which that ends.
pub(super) struct Branch {
    pub(super) share: f64,
    pub(super) path: Shares,
    pub(super) end: usize,
}

/// The routes to one target by node, and the work space to follow traffic along them.
pub(super) struct Forwarding<'a> {
    pub(super) graph: &'a Graph,
    pub(super) target: usize,
    used: Vec<u32>,
    /// Each node's part of `used`, which comes after those of the nodes that it leads to.
    places: Vec<Range<u32>>,
    /// The traffic that waits at each node, and those nodes, the farthest first.
    waiting: Vec<f64>,
    farthest: BinaryHeap<(u32, usize)>,
}

impl<'a> Forwarding<'a> {
    pub(super) fn new(graph: &'a Graph, routes: &Routes) -> Self {
        let used: Vec<_> = routes.links().map(|link| link as u32).collect();
        let mut places = vec![0..0; graph.nodes()];
        for (position, &link) in (0..).zip(&used) {
            let place = &mut places[graph.source(link as usize)];
            *place = position - place.len() as u32..position + 1;
        }
        let waiting = vec![0.0; graph.nodes()];
        Self { graph, target: routes.target(), used, places, waiting, farthest: BinaryHeap::new() }
    }

    /// The links by which `node` sends, each with the node that it leads to.
    pub(super) fn hops(&self, node: usize) -> impl ExactSizeIterator<Item = (u32, usize)> + Clone {
        let Range { start, end } = self.places[node];
        self.used[start as usize..end as usize]
            .iter()
            .map(|&link| (link, self.graph.target(link as usize)))
    }

    /// A key by which every node is greater than those that it leads to.
    pub(super) fn rank(&self, node: usize) -> u32 {
        self.places[node].end
    }

    pub(super) fn has_route(&self, node: usize) -> bool {
        node == self.target || !self.places[node].is_empty()
    }

    /// The shares of the links in a unit of traffic from `source`. A node for which `branches`
    /// gives some sends by those, and any other by its routes.
    pub(super) fn follow<'b>(
        &mut self,
        source: usize,
        branches: impl Fn(usize) -> &'b [Branch],
    ) -> Shares {
        let mut shares = Vec::new();
        self.arrive(source, 1.0);
        while let Some((_, node)) = self.farthest.pop() {
            let traffic = std::mem::take(&mut self.waiting[node]);
            for Branch { share, path, end } in branches(node) {
                shares.extend(path.iter().map(|&(row, part)| (row, traffic * share * part)));
                self.arrive(*end, traffic * share);
            }
            if branches(node).is_empty() {
                let each = traffic / self.places[node].len() as f64;
                for place in self.places[node].clone() {
                    let link = self.used[place as usize];
                    shares.push((link, each));
                    self.arrive(self.graph.target(link as usize), each);
                }
            }
        }
        merged(shares)
    }

    fn arrive(&mut self, node: usize, traffic: f64) {
        if node != self.target && traffic > 0.0 {
            if self.waiting[node] == 0.0 {
                self.farthest.push((self.rank(node), node));
            }
            self.waiting[node] += traffic;
        }
    }
}
