//! How one failure changes the routes to one target.
//!
//! Distances can only grow. A node that keeps one of its next hops keeps its distance, so
//! Dijkstra's algorithm runs only on the nodes that lose all of theirs (Ramalingam and Reps, 1996).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tm_core::Routes;

use super::Failure;
use crate::network::graph::{Edge, Graph, TIE};

#[derive(Clone, Copy)]
struct Place {
    distance: f64,
    /// Where the node's links start among all that are used, which is after those of every
    /// node that they lead to.
    first: u32,
    count: u32,
}

/// The intact routes to one target, by node.
pub(super) struct NextHops {
    places: Vec<Place>,
    used: Vec<u32>,
}

impl NextHops {
    pub(super) fn new(graph: &Graph, routes: &Routes) -> Self {
        let mut places = vec![Place { distance: f64::INFINITY, first: 0, count: 0 }; graph.nodes()];
        places[routes.target()].distance = 0.0;
        for (position, link) in routes.links().enumerate() {
            let distance = places[graph.target(link)].distance + graph.weights[link];
            let place = &mut places[graph.source(link)];
            place.first = position as u32 - place.count;
            place.count += 1;
            place.distance = place.distance.min(distance);
        }
        Self { places, used: routes.links().map(|link| link as u32).collect() }
    }

    /// The links by which `node` sends.
    pub(super) fn of(&self, node: usize) -> &[u32] {
        let Place { first, count, .. } = self.places[node];
        &self.used[first as usize..][..count as usize]
    }
}

/// The `share` of a node's traffic that leaves by one link.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) link: usize,
    pub(super) share: f64,
}

#[derive(Clone, Copy, Default)]
struct Mark {
    /// How many of its next hops it has lost.
    broken: u32,
    /// It has lost them all.
    lost: bool,
    /// If lost, it has found a new way; if not, it is due to pass on a change.
    reached: bool,
    /// The best new distance of a lost node.
    distance: f64,
}

/// The change to the routes toward one target, and the work space to find it.
pub(super) struct Detour<'a> {
    graph: &'a Graph,
    /// The nodes that lose a next hop.
    pub(super) changed: Vec<usize>,
    /// All the hops that they had.
    pub(super) dropped: Vec<Hop>,
    /// The hops that they have now and all hops downstream of either kind, each before those
    /// that it feeds.
    pub(super) taken: Vec<Hop>,
    /// The nodes that are left with no route.
    pub(super) cut_off: Vec<usize>,
    down: Vec<bool>,
    failed: &'a [usize],
    marks: Vec<Mark>,
    marked: Vec<usize>,
    lost: Vec<usize>,
    nearest: BinaryHeap<Reverse<(u64, usize)>>,
    farthest: BinaryHeap<(u32, usize)>,
}

impl<'a> Detour<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            changed: Vec::new(),
            dropped: Vec::new(),
            taken: Vec::new(),
            cut_off: Vec::new(),
            down: vec![false; graph.ends.len()],
            failed: &[],
            marks: vec![Mark::default(); graph.nodes()],
            marked: Vec::new(),
            lost: Vec::new(),
            nearest: BinaryHeap::new(),
            farthest: BinaryHeap::new(),
        }
    }

    /// Takes down the links of `failure`, in place of those that were down.
    pub(super) fn fail(&mut self, failure: &'a Failure) {
        self.failed.iter().for_each(|&link| self.down[link] = false);
        self.failed = failure.links();
        self.failed.iter().for_each(|&link| self.down[link] = true);
    }

    /// Finds the change to `routes`. Returns false, with nothing found, if there is none.
    pub(super) fn find(&mut self, routes: &NextHops) -> bool {
        for node in self.changed.drain(..).chain(self.marked.drain(..)) {
            self.marks[node] = Mark::default();
        }
        self.lost.clear();
        self.spread(routes);
        if self.changed.is_empty() {
            return false;
        }
        self.taken.clear();
        self.search(routes);
        self.taken.reverse();
        self.cut_off.clear();
        self.cut_off.extend(self.lost.iter().filter(|&&node| !self.marks[node].reached));
        self.follow(routes);
        true
    }

    /// Finds the nodes that change, from the failed links upstream.
    fn spread(&mut self, routes: &NextHops) {
        for &link in self.failed {
            self.break_hop(routes, self.graph.source(link), link as u32);
        }
        let mut next = 0;
        while let Some(&node) = self.lost.get(next) {
            next += 1;
            for edge in self.graph.into.of(node) {
                if !self.down[edge.link as usize] {
                    self.break_hop(routes, edge.neighbor as usize, edge.link);
                }
            }
        }
    }

    #[inline]
    fn break_hop(&mut self, routes: &NextHops, node: usize, link: u32) {
        let links = routes.of(node);
        if links.contains(&link) {
            let mark = &mut self.marks[node];
            mark.broken += 1;
            if mark.broken == 1 {
                self.changed.push(node);
            }
            if mark.broken as usize == links.len() {
                (mark.lost, mark.distance) = (true, f64::INFINITY);
                self.lost.push(node);
            }
        }
    }

    /// The distance to the target by way of `edge`, if that of its far end is final.
    #[inline]
    fn by_way_of(&self, routes: &NextHops, edge: &Edge) -> f64 {
        let next = edge.neighbor as usize;
        match self.marks[next] {
            _ if self.down[edge.link as usize] => f64::INFINITY,
            _ if self.graph.is_overloaded[next] && routes.places[next].distance > 0.0 => {
                f64::INFINITY
            }
            Mark { lost: false, .. } => routes.places[next].distance + edge.weight,
            Mark { reached: true, distance, .. } => distance + edge.weight,
            _ => f64::INFINITY,
        }
    }

    /// Lists the new hops of the lost nodes, nearest first.
    fn search(&mut self, routes: &NextHops) {
        let graph = self.graph;
        for index in 0..self.lost.len() {
            let node = self.lost[index];
            let ways = graph.out_of.of(node).iter().map(|edge| self.by_way_of(routes, edge));
            self.offer(node, ways.fold(f64::INFINITY, f64::min));
        }
        while let Some(Reverse((_, from))) = self.nearest.pop() {
            let Mark { reached: false, distance, .. } = self.marks[from] else { continue };
            let start = self.taken.len();
            for edge in graph.out_of.of(from) {
                if self.by_way_of(routes, edge) <= distance * (1.0 + TIE) {
                    let (to, link) = (edge.neighbor as usize, edge.link as usize);
                    self.taken.push(Hop { from, to, link, share: 1.0 });
                }
            }
            let share = 1.0 / (self.taken.len() - start) as f64;
            self.taken[start..].iter_mut().for_each(|hop| hop.share = share);
            self.marks[from].reached = true;
            for edge in if graph.is_overloaded[from] { &[] } else { graph.into.of(from) } {
                if self.marks[edge.neighbor as usize].lost && !self.down[edge.link as usize] {
                    self.offer(edge.neighbor as usize, distance + edge.weight);
                }
            }
        }
    }

    #[inline]
    fn offer(&mut self, node: usize, distance: f64) {
        if distance < self.marks[node].distance {
            self.marks[node].distance = distance;
            // The bits of a positive number order as the number does.
            self.nearest.push(Reverse((distance.to_bits(), node)));
        }
    }

    /// Lists the dropped hops, and follows old and new hops down to the target.
    fn follow(&mut self, routes: &NextHops) {
        let graph = self.graph;
        self.dropped.clear();
        for index in 0..self.taken.len() {
            self.reach(routes, self.taken[index].to);
        }
        for index in 0..self.changed.len() {
            let from = self.changed[index];
            self.reach(routes, from);
            let share = 1.0 / routes.of(from).len() as f64;
            for link in routes.of(from).iter().map(|&link| link as usize) {
                self.dropped.push(Hop { from, to: graph.target(link), link, share });
                self.reach(routes, graph.target(link));
            }
        }
        while let Some((_, from)) = self.farthest.pop() {
            let share = 1.0 / (routes.of(from).len() - self.marks[from].broken as usize) as f64;
            for link in routes.of(from).iter().map(|&link| link as usize) {
                let to = graph.target(link);
                if !self.down[link] && !self.marks[to].lost {
                    self.taken.push(Hop { from, to, link, share });
                    self.reach(routes, to);
                }
            }
        }
    }

    #[inline]
    fn reach(&mut self, routes: &NextHops, node: usize) {
        let (mark, place) = (&mut self.marks[node], routes.places[node]);
        if !mark.lost && !mark.reached && place.count > 0 {
            mark.reached = true;
            self.marked.push(node);
            self.farthest.push((place.first, node));
        }
    }
}
