//! Counts the traffic that turns from each row onto each next one.

use crate::routing::routes::Hop;
use crate::{Block, Routes, RoutingOperator};

/// The slots that one step of the count can add to at once.
pub(super) const WINDOW: usize = 16;
/// The bits of each number below 16, lowest first.
static FOUR_BITS: [[f64; 4]; 16] = {
    let (mut table, mut k) = ([[0.0; 4]; 16], 0);
    while k < 64 {
        table[k / 4][k % 4] = ((k / 4) >> (k % 4) & 1) as f64;
        k += 1;
    }
    table
};

/// Where a pass counts the turns.
pub(super) struct Slots {
    /// For a link or an ingress row, where the turns from it start.
    pub(super) from: Vec<u32>,
    /// For a link or an egress row, its place among the turns from any row before it.
    pub(super) onto: Vec<u8>,
    /// Whether some links share a slot.
    pub(super) has_hubs: bool,
}

impl Slots {
    /// Adds the turns of the demands in `block`. A turn from an ingress row onto a link is not
    /// counted: it is what that link carries beyond the turns onto it from other links.
    #[inline(always)]
    pub(super) fn count(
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
