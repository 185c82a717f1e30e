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

use super::routes::Hop;
use super::{Routes, RoutingOperator};
use crate::cholesky::factor_in_place;
use crate::gram::invert_diagonal;
use crate::vector::vectorized;
use crate::{Block, GramInverse, Operator, Sweeper, Weights};

/// ρ. Flow conservation makes the Gram matrix singular; this keeps its inverse bounded.
const RHO: f64 = 0.999;
/// A node with more links in or out than this is a hub, and gets only a diagonal.
const LARGEST_DEGREE: usize = 255;
/// The nodes in one parallel task.
const GROUP: usize = 64;
const LANES: usize = 4;
/// The slots that one step of the count can add to at once.
const WINDOW: usize = 16;
/// The bits of each number below 16, lowest first.
static FOUR_BITS: [[f64; 4]; 16] = {
    let (mut table, mut k) = ([[0.0; 4]; 16], 0);
    while k < 64 {
        table[k / 4][k % 4] = ((k / 4) >> (k % 4) & 1) as f64;
        k += 1;
    }
    table
};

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

    /// The length of a row of its matrix C, padded to whole vectors.
    fn width(&self) -> usize {
        (self.outs + self.ins).next_multiple_of(LANES)
    }

    /// The number of entries in C.
    fn size(&self) -> usize {
        if self.is_hub() { self.outs } else { self.outs * self.width() }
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
    from: Vec<u32>,
    /// For a link or an egress row, its place among the turns from any row before it.
    onto: Vec<u8>,
    /// Whether some links share a slot.
    has_hubs: bool,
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
        for group in &mut groups {
            let sizes = group.junctions.iter().map(Junction::size);
            group.factors = vec![0.0; sizes.clone().sum()];
            group.work = vec![0.0; 2 * sizes.max().unwrap_or(0)];
            group.parts = vec![0.0; group.rows.len()];
        }
        turns += WINDOW;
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
    /// Adds the turns of the demands in `block`. A turn from an ingress row onto a link is not
    /// counted: it is what that link carries beyond the turns onto it from other links.
    #[inline(always)]
    fn count(
        &self,
        operator: &RoutingOperator,
        routes: &Routes,
        block: &mut Block,
        turns: &mut [f64],
    ) {
        let (flow, hops, target) = (&mut *block.values, routes.hops(), routes.target());
        let onto_egress = usize::from(self.onto[operator.egress_row(target)]);
        turns[self.from[operator.ingress_rows().start + target] as usize + onto_egress] +=
            flow[target];

        // The spare buffer notes, in its bits, the way on from each node.
        let onward = &mut *block.spare;
        let note = |index: usize| f64::from_bits(index as u64);
        if routes.is_tree() {
            onward[target] = note(onto_egress);
            hops.iter()
                .for_each(|hop| onward[hop.from()] = note(usize::from(self.onto[hop.link()])));
            for hop in hops.iter().rev() {
                let carried = flow[hop.from()];
                flow[hop.to()] += carried;
                turns[self.from[hop.link()] as usize + onward[hop.to()].to_bits() as usize] +=
                    carried;
            }
            return;
        }
        // With splits the note holds a node's first hop above a bit for each slot that it uses.
        let mut first = 0;
        for (ways, run) in routes.runs() {
            for group in run.chunks_exact(ways) {
                let bit = |hop: &Hop| 1 << usize::from(self.onto[hop.link()]).min(WINDOW);
                onward[group[0].from()] = f64::from_bits(
                    first << 32 | group.iter().fold(0, |slots, hop| slots | bit(hop)),
                );
                first += ways as u64;
            }
        }
        for (ways, run) in routes.runs().rev() {
            for hop in run.iter().rev() {
                let (carried, from) =
                    (flow[hop.from()] * (1.0 / ways as f64), self.from[hop.link()] as usize);
                flow[hop.to()] += carried;
                let way_on = onward[hop.to()].to_bits();
                let (first, slots) = ((way_on >> 32) as usize, way_on as u32);
                if hop.to() == target {
                    turns[from + onto_egress] += carried;
                } else if slots < 1 << WINDOW && !self.has_hubs {
                    // Adding to a whole window of slots costs less than a loop of unknown length.
                    let each = carried / f64::from(slots.count_ones());
                    let window = turns[from..from + WINDOW].as_chunks_mut::<4>().0;
                    for (place, four) in window.iter_mut().enumerate() {
                        let taken = &FOUR_BITS[slots as usize >> (4 * place) & 15];
                        *four = std::array::from_fn(|lane| four[lane] + each * taken[lane]);
                    }
                } else {
                    let next = hops[first..].iter().take_while(|next| next.from() == hop.to());
                    let each = carried / next.clone().count() as f64;
                    next.for_each(|next| turns[from + usize::from(self.onto[next.link()])] += each);
                }
            }
        }
    }
}

impl Group {
    /// Writes the load of each link that ends in this group.
    fn write_link_loads(&self, turns: &[f64], loads: &mut [f64]) {
        for junction in &self.junctions {
            let links_in = &self.rows[junction.first + junction.outs..][..junction.ins - 1];
            for (&link, onward) in
                links_in.iter().zip(turns[junction.turns..].chunks_exact(junction.slots()))
            {
                loads[link as usize] = onward.iter().sum();
            }
        }
    }

    /// Fills in the turns from each ingress row onto the links, and writes the node totals.
    fn write_totals(&self, onto: &[u8], turns: &mut [f64], loads: &mut [f64]) {
        for junction in &self.junctions {
            let (outs, ins) = self.rows[junction.first..].split_at(junction.outs);
            let (slots, last) = (junction.slots(), junction.slots() - 1);
            let table = &mut turns[junction.turns..][..junction.ins * slots];
            let (from_links, from_ingress) = table.split_at_mut((junction.ins - 1) * slots);
            let mut egress = from_ingress[last];
            for &link in &outs[..junction.outs - 1] {
                from_ingress[usize::from(onto[link as usize])] += loads[link as usize];
            }
            for onward in from_links.chunks_exact(slots) {
                from_ingress[..last]
                    .iter_mut()
                    .zip(onward)
                    .for_each(|(own, transit)| *own -= transit);
                egress += onward[last];
            }
            from_ingress.iter_mut().for_each(|own| *own = own.max(0.0));
            loads[ins[junction.ins - 1] as usize] = from_ingress.iter().sum();
            loads[outs[junction.outs - 1] as usize] = egress;
        }
    }

    #[inline(always)]
    fn factor(&mut self, turns: &[f64], inverse: &[f64]) {
        let mut factors = self.factors.as_mut_slice();
        for junction in &self.junctions {
            let (k, width) = (junction.outs, junction.width());
            let (outs, ins) = self.rows[junction.first..][..k + junction.ins].split_at(k);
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
            let (local, sums) = self.work[..2 * junction.width()].split_at_mut(junction.width());
            local.fill(0.0);
            sums.fill(0.0);
            local.iter_mut().zip(picked).for_each(|(local, r)| *local = r);
            let (local, sums) = (local.as_chunks::<LANES>().0, sums.as_chunks_mut::<LANES>().0);
            for row in c.as_chunks::<LANES>().0.chunks_exact(local.len()) {
                let mut lanes = [0.0; LANES];
                for (c, r) in row.iter().zip(local) {
                    lanes = std::array::from_fn(|lane| lanes[lane] + c[lane] * r[lane]);
                }
                let weight = lanes[0] + lanes[1] + lanes[2] + lanes[3];
                for (sum, c) in sums.iter_mut().zip(row) {
                    *sum = std::array::from_fn(|lane| sum[lane] + weight * c[lane]);
                }
            }
            parts.copy_from_slice(&sums.as_flattened()[..width]);
        }
    }
}

impl GramInverse for TurnGram<'_> {
    fn rebuild(&mut self, weights: Weights, shift: &[f64], damping: f64) {
        self.sweeper.run(&mut [], Some(&mut self.turns), ((), |(), ()| ()), |block, turns| {
            weights(block);
            let routes = &self.operator.routes[block.index()];
            vectorized(
                #[inline(always)]
                || self.slots.count(self.operator, routes, block, turns),
            );
        });
        self.groups.iter().for_each(|group| group.write_link_loads(&self.turns, &mut self.inverse));
        for group in &self.groups {
            group.write_totals(&self.slots.onto, &mut self.turns, &mut self.inverse);
        }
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
