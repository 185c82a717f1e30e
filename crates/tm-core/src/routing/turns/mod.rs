//! An approximate inverse of a network's Gram matrix, from the traffic that turns at each node.
//!
//! Let D hold the load of each row, F\[i,j\] the flow that crosses row i and
//! then row j, and T = ρD⁻¹F. If traffic chose its next link by its last one
//! alone, the Gram matrix would be D(I−T)⁻¹ + (I−T)⁻ᵀD − D, whose inverse is
//! (I−T)(D − TᵀDT)⁻¹(I−T)ᵀ. The middle matrix couples only the rows that leave
//! one node, so it falls into a small block for each node. With that block
//! factored as LLᵀ and C = L⁻¹\[I, −Tᵀ\], the inverse is the sum of CᵀC over the
//! nodes, plus D⁻¹ on the ingress rows. A row that is left out breaks the chain.
//!
//! On a cluster each rank factors a run of the nodes, and a product ends with an all-reduce.

mod count;
mod junctions;

use std::ops::Range;

use rayon::prelude::*;

use self::count::{Slots, WINDOW};
use self::junctions::{Group, Junction};
use super::RoutingOperator;
use crate::gram::invert_diagonal;
use crate::vector::vectorized;
use crate::{Cluster, GramInverse, Operator, Reduction, Sweeper, Weights};

/// The nodes in one parallel task.
const GROUP: usize = 64;

pub(super) struct TurnGram<'a> {
    operator: &'a RoutingOperator,
    /// The work space of the count, and its length. It does not shrink with a rank's part of the
    /// routes, so on a cluster it is given up between the rare rebuilds.
    sweeper: Option<Sweeper<'a>>,
    turns: usize,
    slots: Slots,
    groups: Vec<Group>,
    cluster: Cluster,
    /// The groups that this rank factors.
    own: Range<usize>,
    /// D⁻¹, with 0 for a row that is left out.
    inverse: Vec<f64>,
}

impl<'a> TurnGram<'a> {
    pub(super) fn new(operator: &'a RoutingOperator, cluster: &Cluster) -> Self {
        let (mut outs, mut ins) =
            (vec![Vec::new(); operator.nodes], vec![Vec::new(); operator.nodes]);
        for (link, &(from, to)) in operator.ends.iter().enumerate() {
            outs[from as usize].push(link);
            ins[to as usize].push(link);
        }
        let mut slots = Slots {
            from: vec![0; operator.rows()],
            onto: vec![0; operator.rows()],
            has_hubs: false,
        };
        let mut groups: Vec<Group> =
            (0..operator.nodes.div_ceil(GROUP)).map(|_| Group::default()).collect();
        let mut turns = 0;
        for (node, (mut outs, mut ins)) in outs.into_iter().zip(ins).enumerate() {
            outs.push(operator.egress_row(node));
            ins.push(operator.ingress_rows().start + node);
            let group = &mut groups[node / GROUP];
            let junction =
                Junction { first: group.rows.len(), outs: outs.len(), ins: ins.len(), turns };
            for (place, &row) in outs.iter().enumerate() {
                let at_hub = usize::from(place + 1 == outs.len());
                slots.onto[row] = if junction.is_hub() { at_hub } else { place } as u8;
            }
            for &row in &ins {
                slots.from[row] = turns as u32;
                turns += junction.slots();
            }
            group.rows.extend(outs.iter().chain(&ins).map(|&row| row as u32));
            slots.has_hubs |= junction.is_hub();
            group.junctions.push(junction);
        }
        let own = cluster.part(groups.len());
        for group in &mut groups[own.clone()] {
            let sizes = group.junctions.iter().map(Junction::size);
            group.factors = vec![0.0; sizes.clone().sum()];
            group.work = vec![0.0; 2 * sizes.max().unwrap_or(0)];
            group.parts = vec![0.0; group.rows.len()];
        }

        Self {
            operator,
            sweeper: None,
            turns: turns + WINDOW,
            slots,
            groups,
            cluster: cluster.clone(),
            own,
            inverse: vec![0.0; operator.rows()],
        }
    }
}

impl GramInverse for TurnGram<'_> {
    fn rebuild(&mut self, weights: Weights, shift: &[f64], damping: f64) {
        let new = || Sweeper::with_sums(self.operator, &self.cluster, self.turns);
        let mut sweeper = self.sweeper.take().unwrap_or_else(new);
        let turns = sweeper.add_up(|block, turns| {
            weights(block);
            let routes = &self.operator.routes[block.index()];
            vectorized(
                #[inline(always)]
                || self.slots.count(self.operator, routes, block, turns),
            );
        });
        self.groups.iter().for_each(|group| group.write_link_loads(turns, &mut self.inverse));
        for group in &self.groups {
            group.write_totals(&self.slots.onto, turns, &mut self.inverse);
        }
        invert_diagonal(&mut self.inverse, shift, damping);
        self.groups[self.own.clone()].par_iter_mut().for_each(|group| {
            vectorized(
                #[inline(always)]
                || group.factor(turns, &self.inverse),
            );
        });
        self.sweeper = self.cluster.is_alone().then_some(sweeper);
    }

    fn apply(&mut self, r: &[f64], out: &mut [f64]) {
        self.groups[self.own.clone()].par_iter_mut().for_each(|group| {
            vectorized(
                #[inline(always)]
                || group.multiply(r),
            );
        });
        out.fill(0.0);
        if self.cluster.rank() == 0 {
            self.operator.ingress_rows().for_each(|row| out[row] = r[row] * self.inverse[row]);
        }
        for group in &self.groups[self.own.clone()] {
            group.rows.iter().zip(&group.parts).for_each(|(&row, part)| out[row as usize] += part);
        }
        self.cluster.all_reduce(out, Reduction::Sum);
    }
}
