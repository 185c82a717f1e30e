//! An approximate inverse of a network's Gram matrix, from the traffic that turns at each node.
//!
//! Let D hold the load of each row, F\[i,j\] the flow that crosses row i and
//! then row j, and T = ρD⁻¹F. If traffic chose its next link by its last one
//! alone, the Gram matrix would be D(I−T)⁻¹ + (I−T)⁻ᵀD − D, whose inverse is
//! (I−T)(D − TᵀDT)⁻¹(I−T)ᵀ. The middle matrix couples only the rows that leave
//! one node, so it falls into a small block for each node. With that block
//! factored as LLᵀ and C = L⁻¹\[I, −Tᵀ\], the inverse is the sum of CᵀC over the
//! nodes, plus D⁻¹ on the ingress rows. A row that is left out breaks the chain.

use rayon::prelude::*;

use super::{Routes, RoutingOperator};
use crate::cholesky::factor_in_place;
use crate::gram::invert_diagonal;
use crate::vector::{sum_of, vectorized};
use crate::{Block, GramInverse, Operator, Sweeper, Weights};

/// ρ. Flow conservation makes the Gram matrix singular; this keeps its inverse bounded.
const RHO: f64 = 0.999;
/// A node with more links in or out than this is a hub, and gets only a diagonal.
const LARGEST_DEGREE: usize = 255;
/// The nodes in one parallel task.
const GROUP: usize = 64;

/// The rows that meet at one node.
struct Junction {
    /// Where its rows start in its group's `rows`: links out, egress, links in, ingress.
    first: usize,
    outs: usize,
    ins: usize,
    /// Where its `ins` × `slots()` turns start.
    turns: usize,
}

impl Junction {
    fn is_hub(&self) -> bool {
        self.outs.max(self.ins) > LARGEST_DEGREE + 1
    }

    /// The turns from one row; the last is to the egress. At a hub all links share the first.
    fn slots(&self) -> usize {
        if self.is_hub() { 2 } else { self.outs }
    }

    /// The number of entries in its matrix C.
    fn size(&self) -> usize {
        if self.is_hub() { self.outs } else { self.outs * (self.outs + self.ins) }
    }
}

#[derive(Default)]
struct Group {
    junctions: Vec<Junction>,
    rows: Vec<u32>,
    /// Each junction's C, row by row; for a hub, D⁻¹ of its rows out.
    factors: Vec<f64>,
    /// What this group adds to each of `rows` in a product.
    parts: Vec<f64>,
    work: Vec<f64>,
}

/// Where a pass counts the turns.
struct Slots {
    /// For a link or an ingress row, where the turns from it start.
    from: Vec<usize>,
    /// For a link or an egress row, its place among the turns from any row before it.
    onto: Vec<u8>,
}

pub(super) struct TurnGram<'a> {
    operator: &'a RoutingOperator,
    sweeper: Sweeper<'a>,
    slots: Slots,
    groups: Vec<Group>,
    turns: Vec<f64>,
    /// D⁻¹, with 0 for a row that is left out.
    inverse: Vec<f64>,
}

impl<'a> TurnGram<'a> {
    pub(super) fn new(operator: &'a RoutingOperator) -> Self {
        let (mut outs, mut ins) =
            (vec![Vec::new(); operator.nodes], vec![Vec::new(); operator.nodes]);
        for (link, &(from, to)) in operator.ends.iter().enumerate() {
            outs[from as usize].push(link);
            ins[to as usize].push(link);
        }
        let mut slots = Slots { from: vec![0; operator.rows()], onto: vec![0; operator.rows()] };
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
                slots.from[row] = turns;
                turns += junction.slots();
            }
            group.rows.extend(outs.iter().chain(&ins).map(|&row| row as u32));
            group.junctions.push(junction);
        }
        for group in &mut groups {
            let sizes = group.junctions.iter().map(Junction::size);
            group.factors = vec![0.0; sizes.clone().sum()];
            group.work = vec![0.0; 2 * sizes.max().unwrap_or(0)];
            group.parts = vec![0.0; group.rows.len()];
        }
        let sweeper = Sweeper::with_sums(operator, turns);
        Self {
            operator,
            sweeper,
            slots,
            groups,
            turns: vec![0.0; turns],
            inverse: vec![0.0; operator.rows()],
        }
    }
}

impl Slots {
    /// Adds the turns of the demands in `block`.
    fn count(
        &self,
        operator: &RoutingOperator,
        routes: &Routes,
        block: &mut Block,
        turns: &mut [f64],
    ) {
        let (flow, hops, target) = (&mut *block.values, routes.hops(), routes.target());
        let from_ingress = &self.from[operator.ingress_rows()];
        let onto_egress = usize::from(self.onto[operator.egress_row(target)]);
        turns[from_ingress[target] + onto_egress] += flow[target];

        // The spare buffer notes for each node its way on: in a tree the slot, else the first hop.
        let onward = &mut *block.spare;
        let note = |index: usize| f64::from_bits(index as u64);
        onward[target] = note(onto_egress);
        for (k, hop) in hops.iter().enumerate().rev() {
            let slot = usize::from(self.onto[hop.link()]);
            turns[from_ingress[hop.from()] + slot] += routes.share(k) * flow[hop.from()];
            onward[hop.from()] = note(if routes.is_tree() { slot } else { k });
        }
        for (k, hop) in hops.iter().enumerate().rev() {
            let carried = routes.share(k) * flow[hop.from()];
            flow[hop.to()] += carried;
            let (from, next) = (self.from[hop.link()], onward[hop.to()].to_bits() as usize);
            if routes.is_tree() || hop.to() == target {
                turns[from + next] += carried;
                continue;
            }
            let each = carried * routes.share(next);
            for following in
                hops[next..].iter().take_while(|following| following.from() == hop.to())
            {
                turns[from + usize::from(self.onto[following.link()])] += each;
            }
        }
    }
}

impl Group {
    /// Writes the load of each row that ends or leaves the network in this group.
    fn write_loads(&self, turns: &[f64], loads: &mut [f64]) {
        for junction in &self.junctions {
            let (outs, ins) = self.rows[junction.first..].split_at(junction.outs);
            let mut egress = 0.0;
            let table = turns[junction.turns..].chunks_exact(junction.slots());
            for (&row, from_row) in ins[..junction.ins].iter().zip(table) {
                loads[row as usize] = from_row.iter().sum();
                egress += from_row[junction.slots() - 1];
            }
            loads[outs[junction.outs - 1] as usize] = egress;
        }
    }

    #[inline(always)]
    fn factor(&mut self, turns: &[f64], inverse: &[f64]) {
        let mut factors = self.factors.as_mut_slice();
        for junction in &self.junctions {
            let (k, width) = (junction.outs, junction.outs + junction.ins);
            let (outs, ins) = self.rows[junction.first..][..width].split_at(k);
            let c;
            (c, factors) = factors.split_at_mut(junction.size());
            if junction.is_hub() {
                c.iter_mut().zip(outs).for_each(|(c, &row)| *c = inverse[row as usize]);
                continue;
            }
            let flows = &turns[junction.turns..][..k * junction.ins];
            let middle = &mut self.work[..k * k];
            c.fill(0.0);
            middle.fill(0.0);
            for (i, (&row, flows)) in ins.iter().zip(flows.chunks_exact(k)).enumerate() {
                for (j, middle) in middle.chunks_exact_mut(k).enumerate() {
                    let t = RHO * inverse[row as usize] * flows[j];
                    c[j * width + k + i] = -t;
                    middle.iter_mut().zip(flows).for_each(|(m, f)| *m -= RHO * t * f);
                }
            }
            for (j, &row) in outs.iter().enumerate() {
                c[j * width + j] = 1.0;
                middle[j * k + j] += inverse[row as usize].recip();
            }
            factor_in_place(middle, k);
            for (j, lower) in middle.chunks_exact(k).enumerate() {
                let (solved, rest) = c.split_at_mut(j * width);
                let row = &mut rest[..width];
                for (earlier, l) in solved.chunks_exact(width).zip(lower) {
                    row.iter_mut().zip(earlier).for_each(|(c, earlier)| *c -= l * earlier);
                }
                row.iter_mut().for_each(|c| *c *= lower[j]);
            }
        }
    }

    #[inline(always)]
    fn multiply(&mut self, r: &[f64]) {
        let mut factors = self.factors.as_slice();
        self.parts.fill(0.0);
        for junction in &self.junctions {
            let width = junction.outs + junction.ins;
            let picked = self.rows[junction.first..][..width].iter().map(|&row| r[row as usize]);
            let parts = &mut self.parts[junction.first..][..width];
            let c;
            (c, factors) = factors.split_at(junction.size());
            if junction.is_hub() {
                parts.iter_mut().zip(c).zip(picked).for_each(|((part, c), r)| *part = c * r);
                continue;
            }
            let local = &mut self.work[..width];
            local.iter_mut().zip(picked).for_each(|(local, r)| *local = r);
            for row in c.chunks_exact(width) {
                let weight = sum_of(row, local, |a, b| a * b);
                parts.iter_mut().zip(row).for_each(|(part, c)| *part += weight * c);
            }
        }
    }
}

impl GramInverse for TurnGram<'_> {
    fn rebuild(&mut self, weights: Weights, shift: &[f64], damping: f64) {
        self.sweeper.run(&mut [], Some(&mut self.turns), ((), |(), ()| ()), |block, turns| {
            weights(block);
            self.slots.count(self.operator, &self.operator.routes[block.index()], block, turns);
        });
        self.groups.iter().for_each(|group| group.write_loads(&self.turns, &mut self.inverse));
        invert_diagonal(&mut self.inverse, shift, damping);
        self.groups.par_iter_mut().for_each(|group| {
            vectorized(
                #[inline(always)]
                || group.factor(&self.turns, &self.inverse),
            );
        });
    }

    fn apply(&mut self, r: &[f64], out: &mut [f64]) {
        self.groups.par_iter_mut().for_each(|group| {
            vectorized(
                #[inline(always)]
                || group.multiply(r),
            );
        });
        out.fill(0.0);
        self.operator.ingress_rows().for_each(|row| out[row] = r[row] * self.inverse[row]);
        for group in &self.groups {
            group.rows.iter().zip(&group.parts).for_each(|(&row, part)| out[row as usize] += part);
        }
    }
}
