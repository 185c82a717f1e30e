//! Sums over the outer products of a target's columns, at the cost of their entries.
//!
//! Let a(u) hold the share of node u's traffic on each row further on. Over a hop to v on link l it
//! goes on as c = e_l + a(v), and a(u) is the mean of c over u's hops. So a(u)·a(u)ᵀ is the mean of
//! c·cᵀ, less the spread of the c about their mean. c·cᵀ is a(v)·a(v)ᵀ and one more row and column,
//! which is what makes a tree cheap. The spread is zero on a tree, and where paths split it
//! covers only the links before they meet again.

use std::ops::Range;

use super::{Routes, RoutingOperator};

/// A place among the chosen rows, and a share.
pub(crate) type Entry = (u32, f64);

/// The place of a row that was not chosen.
pub(crate) const ABSENT: u32 = u32::MAX;
/// Shares that differ by less are equal but for rounding.
const ROUNDING: f64 = 1e-13;

/// The vectors a(u) of one target at a time, in the chosen rows.
pub(crate) struct Onward<'a> {
    operator: &'a RoutingOperator,
    /// For each row of the operator.
    places: &'a [u32],
    entries: Vec<Entry>,
    of_node: Vec<Range<usize>>,
    /// The spread at a node is the sum of weight·d·dᵀ over its contrasts (node, weight, d).
    contrasts: Vec<(usize, f64, Range<usize>)>,
    differences: Vec<Entry>,
    /// Where each chosen row stands in the mean that is being formed.
    slots: Vec<u32>,
    mean: Vec<Entry>,
    next: Vec<f64>,
}

impl<'a> Onward<'a> {
    pub(crate) fn new(operator: &'a RoutingOperator, places: &'a [u32]) -> Self {
        Self {
            operator,
            places,
            entries: Vec::new(),
            of_node: vec![0..0; operator.nodes],
            contrasts: Vec::new(),
            differences: Vec::new(),
            slots: vec![ABSENT; places.len()],
            mean: Vec::new(),
            next: Vec::new(),
        }
    }

    /// Adds the block's part of H to `half`, which holds its rows `band`. A·diag(x)·Aᵀ is H + Hᵀ.
    /// Overwrites `x`.
    pub(crate) fn add_gram(
        &mut self,
        block: usize,
        x: &mut [f64],
        band: &Range<usize>,
        half: &mut [f64],
    ) {
        let (operator, routes) = (self.operator, &self.operator.routes[block]);
        self.follow(routes);
        let size = half.len() / band.len();
        let mut add = |place: u32, weight: f64, own: f64, others: &[Entry]| {
            if band.contains(&(place as usize)) {
                let row = &mut half[(place as usize - band.start) * size..][..size];
                row[place as usize] += 0.5 * weight * own;
                others.iter().for_each(|&(other, share)| row[other as usize] += weight * share);
            }
        };
        routes.set_unreachable(x, 0.0);
        for (node, row) in operator.ingress_rows().enumerate().filter(|(node, _)| x[*node] != 0.0) {
            add(self.places[row], x[node], 1.0, self.of(node));
        }
        for (ways, hops) in routes.stretches().rev() {
            for hop in hops.iter().rev() {
                let carried = x[hop.from()] / ways as f64;
                x[hop.to()] += carried;
                add(self.places[hop.link()], carried, 1.0, self.of(hop.to()));
            }
        }
        add(self.places[operator.egress_row(routes.target())], x[routes.target()], 1.0, &[]);
        for (node, weight, entries) in &self.contrasts {
            let contrast = &self.differences[entries.clone()];
            for (count, &(place, share)) in contrast.iter().enumerate() {
                add(place, -x[*node] * weight * share, share, &contrast[..count]);
            }
        }
    }

    /// forms ← aᵀMa for each column a of the block, with M symmetric, whole, and `size` wide.
    pub(crate) fn quadratic_forms(
        &mut self,
        block: usize,
        matrix: &[f64],
        size: usize,
        forms: &mut [f64],
    ) {
        let (operator, routes) = (self.operator, &self.operator.routes[block]);
        self.follow(routes);
        // What a row with this share adds to the form of `others`.
        let gain = |place: u32, own: f64, others: &[Entry]| {
            if place == ABSENT {
                return 0.0;
            }
            let row = &matrix[place as usize * size..][..size];
            let across: f64 =
                others.iter().map(|&(other, share)| row[other as usize] * share).sum();
            own * (own * row[place as usize] + 2.0 * across)
        };
        forms.fill(0.0);
        for (node, weight, entries) in &self.contrasts {
            let contrast = &self.differences[entries.clone()];
            for (count, &(place, share)) in contrast.iter().enumerate() {
                forms[*node] -= weight * gain(place, share, &contrast[..count]);
            }
        }
        forms[routes.target()] = gain(self.places[operator.egress_row(routes.target())], 1.0, &[]);
        for (ways, hops) in routes.stretches() {
            for hop in hops {
                let over = forms[hop.to()] + gain(self.places[hop.link()], 1.0, self.of(hop.to()));
                forms[hop.from()] += over / ways as f64;
            }
        }
        for (node, row) in operator.ingress_rows().enumerate() {
            forms[node] += gain(self.places[row], 1.0, self.of(node));
        }
        routes.set_unreachable(forms, 0.0);
    }

    fn of(&self, node: usize) -> &[Entry] {
        &self.entries[self.of_node[node].clone()]
    }

    /// Finds every a(u) and the contrasts, outward from the target.
    fn follow(&mut self, routes: &Routes) {
        let places = self.places;
        let whole = |row: usize| Some((places[row], 1.0)).filter(|entry| entry.0 != ABSENT);
        self.entries.clear();
        self.contrasts.clear();
        self.differences.clear();
        self.of_node.fill(0..0);
        self.entries.extend(whole(self.operator.egress_row(routes.target())));
        self.of_node[routes.target()] = 0..self.entries.len();
        for (ways, hops) in routes.stretches() {
            for group in hops.chunks_exact(ways) {
                let start = self.entries.len();
                if let [hop] = group {
                    self.entries.extend_from_within(self.of_node[hop.to()].clone());
                    self.entries.extend(whole(hop.link()));
                } else {
                    for (before, hop) in group.iter().enumerate() {
                        self.add_way(hop.to(), whole(hop.link()));
                        self.update_mean(hop.from(), before, ways);
                    }
                    self.mean.iter().for_each(|entry| self.slots[entry.0 as usize] = ABSENT);
                    self.entries.append(&mut self.mean);
                }
                self.of_node[group[0].from()] = start..self.entries.len();
            }
        }
    }

    /// next ← the shares of the way over `link` to `node`, in the order of `mean`, which grows to hold them.
    fn add_way(&mut self, node: usize, link: Option<Entry>) {
        self.next.clear();
        self.next.resize(self.mean.len(), 0.0);
        for &(place, share) in self.entries[self.of_node[node].clone()].iter().chain(&link) {
            match self.slots[place as usize] {
                ABSENT => {
                    self.slots[place as usize] = self.mean.len() as u32;
                    self.mean.push((place, 0.0));
                    self.next.push(share);
                }
                slot => self.next[slot as usize] = share,
            }
        }
    }

    /// Welford's update of the mean and the spread of the ways `before` by `next`.
    fn update_mean(&mut self, node: usize, before: usize, ways: usize) {
        let (start, part) = (self.differences.len(), 1.0 / (before + 1) as f64);
        for ((place, mean), next) in self.mean.iter_mut().zip(&self.next) {
            let difference = next - *mean;
            *mean += part * difference;
            if before > 0 && difference.abs() > ROUNDING {
                self.differences.push((*place, difference));
            }
        }
        if before > 0 {
            let weight = before as f64 * part / ways as f64;
            self.contrasts.push((node, weight, start..self.differences.len()));
        }
    }
}
