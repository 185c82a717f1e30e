//! The small matrix of each node: its factor, and products with that.

use crate::cholesky::factor_in_place;

/// ρ. Flow conservation makes the Gram matrix singular; this keeps its inverse bounded.
const RHO: f64 = 0.999;
/// A node with more links in or out than this is a hub, and gets only a diagonal.
const LARGEST_DEGREE: usize = 255;
const LANES: usize = 4;

/// The rows that meet at one node.
pub(super) struct Junction {
    /// Where its rows start in its group's `rows`: links out, egress, links in, ingress.
    pub(super) first: usize,
    pub(super) outs: usize,
    pub(super) ins: usize,
    /// Where its `ins` × `slots()` turns start.
    pub(super) turns: usize,
}

impl Junction {
    pub(super) fn is_hub(&self) -> bool {
        self.outs.max(self.ins) > LARGEST_DEGREE + 1
    }

    /// The turns from one row; the last is to the egress. At a hub all links share the first.
    pub(super) fn slots(&self) -> usize {
        if self.is_hub() { 2 } else { self.outs }
    }

    /// The length of a row of its matrix C, padded to whole vectors.
    fn width(&self) -> usize {
        (self.outs + self.ins).next_multiple_of(LANES)
    }

    /// The number of entries in C.
    pub(super) fn size(&self) -> usize {
        if self.is_hub() { self.outs } else { self.outs * self.width() }
    }
}

/// Junctions that one task takes. Only the rank that factors them has `factors`, `parts` and `work`.
#[derive(Default)]
pub(super) struct Group {
    pub(super) junctions: Vec<Junction>,
    pub(super) rows: Vec<u32>,
    /// Each junction's C, row by row; for a hub, D⁻¹ of its rows out.
    pub(super) factors: Vec<f64>,
    /// What this group adds to each of `rows` in a product.
    pub(super) parts: Vec<f64>,
    pub(super) work: Vec<f64>,
}

impl Group {
    /// Writes the load of each link that ends in this group.
    pub(super) fn write_link_loads(&self, turns: &[f64], loads: &mut [f64]) {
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
    pub(super) fn write_totals(&self, onto: &[u8], turns: &mut [f64], loads: &mut [f64]) {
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
    pub(super) fn factor(&mut self, turns: &[f64], inverse: &[f64]) {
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
    pub(super) fn multiply(&mut self, r: &[f64]) {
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
