//! Routes across LANs, around overloaded routers and between areas (RFC 2328 §16, ISO 10589 §7.2).
//!
//! Each router forwards by its own table, and fills that in order of preference. So the search
//! runs backward from the target in up to three stages, and each gives routes only to the routers
//! that have none yet: the target's area, the backbone, and the other areas. A later stage starts
//! from the border routers, at the cost that they advertise.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tm_core::Routes;

use crate::network::graph::{Adjacency, Graph, TIE};

/// The kinds of route, the most preferred first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
enum Preference {
    IntraArea,
    Backbone,
    ViaBorder,
    #[default]
    NoRoute,
}

/// One node's route to the target.
#[derive(Clone, Default)]
struct Entry {
    preference: Preference,
    cost: f64,
    links: Vec<u32>,
}

/// One search, within one area.
#[derive(Clone, Copy)]
struct Stage<'a> {
    graph: &'a Graph,
    target: usize,
    into: &'a Adjacency,
    out_of: &'a Adjacency,
    preference: Preference,
}

impl Stage<'_> {
    fn forwards(&self, node: usize) -> bool {
        node == self.target || !self.graph.is_overloaded[node]
    }
}

/// The work space.
#[derive(Default)]
pub(super) struct HierarchicalSearch {
    table: Vec<Entry>,
    /// Whether a node has a link in the backbone, and so heeds no other area's summaries.
    is_in_backbone: Vec<bool>,
    /// Within the current stage, and infinite between stages.
    distances: Vec<f64>,
    is_settled: Vec<bool>,
    settled: Vec<usize>,
    heap: BinaryHeap<Reverse<(u64, usize)>>,
}

impl HierarchicalSearch {
    pub(super) fn routes_to(
        &mut self,
        graph: &Graph,
        target: usize,
    ) -> Result<Routes, tm_core::Error> {
        let nodes = graph.nodes();
        self.table.resize(nodes, Entry::default());
        self.table.iter_mut().for_each(|entry| entry.preference = Preference::NoRoute);
        self.table[target] = Entry { preference: Preference::IntraArea, ..Entry::default() };
        self.distances.resize(nodes, f64::INFINITY);
        self.is_settled.resize(nodes, false);
        self.is_in_backbone.clear();
        self.is_in_backbone.resize(nodes, false);

        let stage = |into, out_of, preference| Stage { graph, target, into, out_of, preference };
        if graph.areas.is_empty() {
            self.search(stage(&graph.into, &graph.out_of, Preference::IntraArea), &[(target, 0.0)]);
        } else if let Some(home) = graph.homes[target].map(|home| &graph.areas[home]) {
            self.search(stage(&home.into, &home.out_of, Preference::IntraArea), &[(target, 0.0)]);
            if let Some(backbone) = graph.areas.iter().find(|area| area.is_backbone) {
                backbone.members.iter().for_each(|&node| self.is_in_backbone[node] = true);
                self.is_in_backbone[target] |= home.is_backbone;
                if !home.is_backbone {
                    let borders = self.summaries(graph, &backbone.members);
                    self.search(
                        stage(&backbone.into, &backbone.out_of, Preference::Backbone),
                        &borders,
                    );
                }
            }
            for area in graph.areas.iter().filter(|area| !area.is_backbone) {
                let mut borders = area
                    .default_routes
                    .clone()
                    .unwrap_or_else(|| self.summaries(graph, &area.members));
                borders.retain(|&(node, _)| self.is_in_backbone[node]);
                self.search(stage(&area.into, &area.out_of, Preference::ViaBorder), &borders);
            }
        }
        Routes::new(nodes, &graph.ends, target, &self.used_links(graph, target))
    }

    /// The routers among `members` that have a route to advertise, with its cost.
    fn summaries(&self, graph: &Graph, members: &[usize]) -> Vec<(usize, f64)> {
        let advertises = |&&node: &&usize| {
            let Entry { preference, links, .. } = &self.table[node];
            *preference <= Preference::Backbone && (!graph.is_lan[node] || links.is_empty())
        };
        members.iter().filter(advertises).map(|&node| (node, self.table[node].cost)).collect()
    }

    /// Dijkstra's algorithm, backward from `starts` with their costs.
    fn search(&mut self, stage: Stage, starts: &[(usize, f64)]) {
        for &(node, cost) in starts.iter().filter(|start| stage.forwards(start.0)) {
            self.offer(node, cost);
        }
        while let Some(Reverse((_, node))) = self.heap.pop() {
            if self.is_settled[node] {
                continue;
            }
            // A LAN waits for its first user, by when every router beyond it is settled.
            if !stage.graph.is_lan[node] {
                self.enter(stage, node);
            }
            self.is_settled[node] = true;
            self.settled.push(node);
            if stage.forwards(node) {
                for edge in stage.into.of(node) {
                    self.offer(edge.neighbor as usize, self.distances[node] + edge.weight);
                }
            }
        }
        for place in 0..self.settled.len() {
            self.enter_lan(stage, self.settled[place]);
        }
        for node in self.settled.drain(..) {
            (self.distances[node], self.is_settled[node]) = (f64::INFINITY, false);
        }
    }

    fn offer(&mut self, node: usize, distance: f64) {
        if distance < self.distances[node] {
            self.distances[node] = distance;
            // The bits of a distance order as the distance does.
            self.heap.push(Reverse((distance.to_bits(), node)));
        }
    }

    /// Enters a node's next hops in its table, unless it has a better route.
    fn enter(&mut self, stage: Stage, node: usize) {
        let (entry, cost) = (&mut self.table[node], self.distances[node]);
        let is_rival = entry.preference == stage.preference;
        if node == stage.target
            || entry.preference < stage.preference
            || is_rival && cost > entry.cost * (1.0 + TIE)
            || stage.preference == Preference::ViaBorder && self.is_in_backbone[node]
        {
            return;
        }
        if !is_rival || cost * (1.0 + TIE) < entry.cost {
            (entry.preference, entry.cost) = (stage.preference, cost);
            entry.links.clear();
        }
        for edge in stage.out_of.of(node) {
            let next = edge.neighbor as usize;
            if self.is_settled[next]
                && stage.forwards(next)
                && self.distances[next] + edge.weight <= cost * (1.0 + TIE)
            {
                self.table[node].links.push(edge.link);
                self.enter_lan(stage, next);
            }
        }
    }

    fn enter_lan(&mut self, stage: Stage, node: usize) {
        if stage.graph.is_lan[node] && self.table[node].preference == Preference::NoRoute {
            self.enter(stage, node);
        }
    }

    /// The links of all tables, in the order that [`Routes::new`] takes. A next hop that has no
    /// route itself is left out, and a link to a LAN stands once for each router beyond it.
    fn used_links(&self, graph: &Graph, target: usize) -> Vec<u32> {
        let has_route =
            |&node: &usize| node != target && self.table[node].preference != Preference::NoRoute;
        let mut order: Vec<_> = (0..graph.nodes()).filter(has_route).collect();
        order.sort_by_cached_key(|&node| {
            let (Entry { preference, cost, .. }, is_lan) = (&self.table[node], graph.is_lan[node]);
            (*preference, (cost * if is_lan { 1.0 + 2.0 * TIE } else { 1.0 }).to_bits(), is_lan)
        });
        // How many next hops a link to each node stands for; 0 until the node has a route.
        let mut next_hops = vec![0; graph.nodes()];
        next_hops[target] = 1;
        let mut used = Vec::new();
        for node in order {
            let links = &self.table[node].links;
            let beyond = |link: u32| next_hops[graph.target(link as usize)];
            let common = links.iter().map(|&link| beyond(link)).fold(0, greatest_common_divisor);
            if common > 0 {
                let before = used.len();
                used.extend(
                    links.iter().flat_map(|&link| std::iter::repeat_n(link, beyond(link) / common)),
                );
                next_hops[node] = if graph.is_lan[node] { used.len() - before } else { 1 };
            }
        }
        used
    }
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
