//! The demands that fit one interval's loads, and the bounds that hold for all of them.

use rayon::prelude::*;
use tm_core::{Operator, Sweeper};

use crate::network::{Network, Role, Row};

/// Every band is wider by this share of the largest load, for the rounding in files.
const LEAST_SLACK: f64 = 1e-10;
/// Loads that miss each other by more than this share of the largest are in contradiction.
pub(super) const MOST_SLACK: f64 = 1e-6;

/// {x ≥ 0: low − slack ≤ Ax ≤ high + slack}, which lies in the box `lower` ≤ x ≤ `upper`.
pub(crate) struct Polytope<'a> {
    pub(super) network: &'a Network,
    /// For each row; 0 and ∞ where nothing was measured.
    pub(super) low: Vec<f64>,
    pub(super) high: Vec<f64>,
    pub(super) slack: f64,
    /// The largest load, or 1 if all are zero.
    pub(super) scale: f64,
    self_traffic: bool,
    roles: &'a [Role],
    /// For each demand.
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
}

impl<'a> Polytope<'a> {
    /// The set in which each load may be off by `noise` times itself. It has no box yet.
    pub(super) fn new(
        network: &'a Network,
        loads: impl Iterator<Item = Option<f64>> + Clone,
        noise: f64,
        self_traffic: bool,
        roles: &'a [Role],
    ) -> Self {
        let largest = loads.clone().flatten().fold(0.0, f64::max);
        let band = |load: Option<f64>| {
            load.map_or((0.0, f64::INFINITY), |load| (load * (1.0 - noise), load * (1.0 + noise)))
        };
        let (low, high) = loads.map(band).unzip();
        Self {
            network,
            low,
            high,
            slack: LEAST_SLACK * largest,
            scale: if largest > 0.0 { largest } else { 1.0 },
            self_traffic,
            roles,
            lower: Vec::new(),
            upper: Vec::new(),
        }
    }

    pub(super) fn operator(&self) -> &'a dyn Operator {
        self.network.operator()
    }

    /// The most that a row can be by its own measurement.
    fn ceiling(&self, row: usize) -> f64 {
        self.high[row] + self.slack
    }

    /// Whether a row was measured with no band around it, under the routes of `network`.
    pub(crate) fn is_pinned(&self, row: usize, network: &Network) -> bool {
        self.low[row] == self.high[row] && std::ptr::eq(self.network, network)
    }

    /// The most that each row can be, measured or not.
    pub(crate) fn ceilings(&self) -> Vec<f64> {
        let mut implied = vec![0.0; self.high.len()];
        Sweeper::new(self.operator()).apply(&self.upper, &mut implied);
        implied.iter().enumerate().map(|(row, most)| most.min(self.ceiling(row))).collect()
    }

    /// The most by which all that enters a node must differ from all that leaves it.
    pub(super) fn imbalance(&self) -> f64 {
        let (layout, n) = (self.network.layout(), self.network.nodes().len());
        // For each node the least and the most that enters less leaves. The last is the outside.
        let mut nets = vec![(0.0, 0.0); n + 1];
        for (row, (low, high)) in self.low.iter().zip(&self.high).enumerate() {
            let (from, to) = match layout.row(row) {
                Row::Link(link) => match layout.ends(link) {
                    Some(ends) => ends,
                    None => continue,
                },
                Row::Ingress(node) => (n, node),
                Row::Egress(node) => (node, n),
            };
            nets[to] = (nets[to].0 + low, nets[to].1 + high);
            nets[from] = (nets[from].0 - high, nets[from].1 - low);
        }
        let known = if layout.ends(0).is_some() { &nets[..] } else { &nets[n..] };
        known.iter().fold(0.0, |worst, &(least, most): &(f64, f64)| worst.max(least).max(-most))
    }

    /// Sets the box from each load alone: no demand exceeds what its narrowest row carries.
    pub(super) fn enclose(&mut self) {
        let ceilings: Vec<_> = (0..self.high.len()).map(|row| self.ceiling(row)).collect();
        self.upper = self.bottlenecks(&ceilings);
        self.lower = vec![0.0; self.upper.len()];
    }

    /// Shrinks the box: a demand makes up what the others of a row cannot, and leaves them what
    /// they need. Returns false, and leaves the box as it is, if that proves the set empty.
    pub(super) fn tighten(&mut self) -> bool {
        let mut sweeper = Sweeper::new(self.operator());
        let mut room = vec![0.0; self.high.len()];
        // A demand with no upper bound crosses no measured row.
        let bounded: Vec<_> =
            self.upper.iter().map(|&x| if x.is_finite() { x } else { 0.0 }).collect();
        sweeper.apply(&bounded, &mut room);
        for (row, room) in room.iter_mut().enumerate() {
            let spare = *room * (1.0 + self.rounding()) - (self.low[row] - self.slack);
            *room = if self.high[row].is_finite() { spare } else { f64::INFINITY };
        }
        let falls = self.bottlenecks(&room);
        let lower: Vec<_> =
            bounded.iter().zip(falls).map(|(x, fall)| (x - fall).max(0.0)).collect();
        let mut contradiction = room.iter().any(|&room| room < 0.0);

        sweeper.apply(&lower, &mut room);
        for (row, room) in room.iter_mut().enumerate() {
            *room = self.ceiling(row) - *room * (1.0 - self.rounding());
            contradiction |= *room < 0.0;
        }
        if !contradiction {
            let rises = self.bottlenecks(&room);
            for ((upper, lower), rise) in self.upper.iter_mut().zip(&lower).zip(rises) {
                *upper = upper.min(lower + rise);
            }
            self.lower = lower;
        }
        !contradiction
    }

    /// For each demand j at least min_i room_i / A_ij; 0 if it cannot carry anything.
    fn bottlenecks(&self, room: &[f64]) -> Vec<f64> {
        let (layout, n) = (self.network.layout(), self.network.nodes().len());
        let mut most = vec![0.0; n * n];
        most.par_chunks_mut(n).with_min_len(4096 / n + 1).enumerate().for_each(|(target, most)| {
            if let Some(routes) = self.network.routes().get(target) {
                // A node that splits k ways can send k times what its narrowest way takes.
                let mut ways = vec![(0.0, f64::INFINITY); n];
                ways[target].0 = 1.0;
                for link in routes.links() {
                    let (from, to) = layout.ends(link).unwrap_or_default();
                    let narrowest = room[link].min(ways[to].0 * ways[to].1);
                    ways[from] = (ways[from].0 + 1.0, narrowest.min(ways[from].1));
                }
                let egress = room[layout.index(Row::Egress(target))];
                for (source, &(count, each)) in ways.iter().enumerate() {
                    let ends = egress.min(room[layout.index(Row::Ingress(source))]);
                    most[source] = if count > 0.0 { ends.min(count * each) } else { 0.0 };
                }
            } else if let Some(matrix) = self.operator().explicit() {
                for (source, most) in most.iter_mut().enumerate() {
                    let entries = matrix.column(target * n + source).iter().filter(|e| e.1 > 0.0);
                    *most = entries.fold(f64::INFINITY, |most, (row, a)| most.min(room[row] / a));
                }
                self.network.cut_off_from(target).for_each(|source| most[source] = 0.0);
            }
            for (most, role) in most.iter_mut().zip(self.roles) {
                *most = if role.sends_to(self.roles[target]) { *most } else { 0.0 };
            }
            if !self.self_traffic {
                most[target] = 0.0;
            }
        });
        most
    }

    /// More than the relative error of a sum over the rows or the columns.
    fn rounding(&self) -> f64 {
        f64::EPSILON * (self.operator().rows() + self.operator().cols()) as f64
    }

    /// A bound on ⟨c, x⟩ over the set, which is valid for every `y`. `spare` holds a block.
    ///
    /// ⟨c, x⟩ = ⟨y, Ax⟩ + ⟨c − Aᵀy, x⟩: the bands bound the first term and the box the second.
    /// No tolerance of the solver that proposed `y` enters.
    pub(super) fn bound(&self, c: &[f64], y: &mut [f64], spare: &mut [f64]) -> f64 {
        let (mut total, mut size) = (0.0, 0.0);
        for (row, y) in y.iter_mut().enumerate() {
            if self.high[row].is_finite() && y.is_finite() {
                total += *y * if *y > 0.0 { self.ceiling(row) } else { self.low[row] - self.slack };
                size += y.abs() * self.ceiling(row);
            } else {
                *y = 0.0;
            }
        }
        let operator = self.operator();
        for block in 0..operator.blocks() {
            let columns = operator.block_columns(block);
            let prices = &mut spare[..columns.len()];
            operator.gather(block, y, prices);
            let (mut gain, mut steepest) = (0.0, 0.0_f64);
            for (j, price) in columns.zip(&*prices).filter(|&(j, &price)| c[j] > price) {
                gain += (c[j] - price) * self.upper[j];
                steepest = steepest.max(if self.upper[j] > 0.0 { c[j] - price } else { 0.0 });
            }
            // A block of computed routes is one target, whose demands share its egress total.
            if steepest > 0.0 && !self.network.routes().is_empty() {
                let egress = self.network.layout().index(Row::Egress(block));
                gain = gain.min(steepest * self.ceiling(egress));
            }
            (total, size) = (total + gain, size + gain);
        }
        let bound = total + size * self.rounding();
        if bound.is_nan() { f64::INFINITY } else { bound }
    }
}
