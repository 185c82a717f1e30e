//! The sweeps along routes: outward from the target for Aᵀy, and inward for Ax.
//!
//! They are most of a solve's time, and index without checks because that measures faster. Each
//! cuts its slices to the graph's size first, and [`Routes::new`] has checked every hop against it.
#![expect(unsafe_code)]

use super::{Hop, Routes};
use crate::vector::prefetch;

/// Hops in a cache line. A sweep of a tree takes one line at a time.
const LINE: usize = 8;

/// Runs `$kernel` with a constant for the usual numbers of ways, which unrolls its loop.
macro_rules! unrolled {
    ($count:expr, |$ways:ident| $kernel:expr) => {
        match $count {
            1 => {
                let $ways = 1;
                $kernel
            }
            2 => {
                let $ways = 2;
                $kernel
            }
            3 => {
                let $ways = 3;
                $kernel
            }
            4 => {
                let $ways = 4;
                $kernel
            }
            $ways => $kernel,
        }
    };
}

impl Routes {
    /// Outward sweep: `sums[s]` ← `start` + the mean over the paths from s of Σ `per_link`.
    /// Nodes with no route keep their value.
    pub fn path_sums(&self, start: f64, per_link: &[f64], sums: &mut [f64]) {
        if self.is_tree() {
            return self.along_tree(start, per_link, sums, |next, link| next + link);
        }
        let (per_link, sums) = (&per_link[..self.ends.len()], &mut sums[..self.nodes]);
        sums[self.target] = start;
        for (ways, hops) in self.runs() {
            // SAFETY: the hops are these routes', and the slices were just cut.
            unsafe { unrolled!(ways, |ways| mean_of_ways(hops, ways, per_link, sums)) };
        }
    }

    /// Outward sweep of a tree: `products[s]` ← `start` × the product of `per_link` along the path.
    pub(in crate::routing) fn path_products(
        &self,
        start: f64,
        per_link: &[f64],
        products: &mut [f64],
    ) {
        self.along_tree(start, per_link, products, |next, link| next * link);
    }

    /// Inward sweep: carries `flow[s]` from each node s to the target and adds it to `loads`
    /// on the way. `flow` ends as the traffic that passes each node, its own included.
    pub fn carry(&self, flow: &mut [f64], loads: &mut [f64]) {
        self.carry_before(self, flow, loads);
    }

    /// [`carry`](Self::carry), which meanwhile fetches the hops of `next` into the cache.
    pub(in crate::routing) fn carry_before(
        &self,
        next: &Self,
        flow: &mut [f64],
        loads: &mut [f64],
    ) {
        let (flow, loads) = (&mut flow[..self.nodes], &mut loads[..self.ends.len()]);
        let mut done = 0;
        if !self.is_tree() {
            for (ways, hops) in self.runs().rev() {
                unrolled!(ways, |ways| for group in hops.rchunks_exact(ways) {
                    prefetch(&next.hops, done);
                    done += ways;
                    // SAFETY: the hops are these routes', and the slices were just cut.
                    unsafe { hand_on(group, flow, loads) };
                });
            }
            return;
        }
        let (lines, rest) = self.hops.as_chunks::<LINE>();
        // SAFETY: the hops are these routes', and the slices were just cut.
        let mut visit = |&hop: &Hop| unsafe { hand_on(&[hop], flow, loads) };
        rest.iter().rev().for_each(&mut visit);
        for &line in lines.iter().rev() {
            prefetch(&next.hops, done);
            done += LINE;
            line.iter().rev().for_each(&mut visit);
        }
    }

    /// `per_node[from]` ← `step(per_node[to], per_link[link])` for each hop.
    #[inline(always)]
    fn along_tree(
        &self,
        start: f64,
        per_link: &[f64],
        per_node: &mut [f64],
        step: impl Fn(f64, f64) -> f64,
    ) {
        let (per_link, per_node) = (&per_link[..self.ends.len()], &mut per_node[..self.nodes]);
        per_node[self.target] = start;
        // SAFETY: the hops are these routes', and the slices were just cut.
        let mut visit = |hop: Hop| unsafe {
            *per_node.get_unchecked_mut(hop.from()) =
                step(*per_node.get_unchecked(hop.to()), *per_link.get_unchecked(hop.link()));
        };
        let (lines, rest) = self.hops.as_chunks::<LINE>();
        for (number, &line) in lines.iter().enumerate() {
            prefetch(lines, number + 32);
            line.into_iter().for_each(&mut visit);
        }
        rest.iter().copied().for_each(visit);
    }
}

/// For each node of a run, `sums[node]` ← the mean of `sums[to]` + `per_link[link]` over its hops.
///
/// # Safety
/// Every hop's link lies within `per_link`, and its ends within `sums`.
#[inline(always)]
unsafe fn mean_of_ways(hops: &[Hop], ways: usize, per_link: &[f64], sums: &mut [f64]) {
    let share = 1.0 / ways as f64;
    for group in hops.chunks_exact(ways) {
        prefetch(group, 32 * LINE);
        // SAFETY: the caller's promise.
        unsafe {
            let onward =
                |hop: &Hop| sums.get_unchecked(hop.to()) + per_link.get_unchecked(hop.link());
            let total = group[1..].iter().fold(onward(&group[0]), |total, hop| total + onward(hop));
            *sums.get_unchecked_mut(group[0].from()) = share * total;
        }
    }
}

/// Splits the flow of one node evenly among `group`, its hops.
///
/// # Safety
/// Every hop's link lies within `loads`, and its ends within `flow`.
#[inline(always)]
unsafe fn hand_on(group: &[Hop], flow: &mut [f64], loads: &mut [f64]) {
    // SAFETY: the caller's promise.
    unsafe {
        let carried = flow.get_unchecked(group[0].from()) * (1.0 / group.len() as f64);
        for &hop in group {
            *flow.get_unchecked_mut(hop.to()) += carried;
            *loads.get_unchecked_mut(hop.link()) += carried;
        }
    }
}
