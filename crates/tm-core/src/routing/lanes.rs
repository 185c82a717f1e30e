//! The sweeps along routes, for eight points at once.
//!
//! They add in the order of the sweeps for one point, so a lane gets the bits that those give.
#![allow(clippy::needless_range_loop, reason = "constant indices keep a tile in registers")]

use super::{Routes, RoutingOperator};
use crate::lanes::LaneValues;
use crate::simd::{Kernel, LANES, Lanes, Simd};

impl RoutingOperator {
    /// values ← A_bᵀ y in every lane. `y` and `flow` are padded by a vector.
    pub(crate) fn gather_lanes(
        &self,
        block: usize,
        y: &[Lanes],
        flow: &mut [Lanes],
        values: &mut LaneValues,
    ) {
        let routes = &self.routes[block];
        Gather { operator: self, routes, y, sums: flow, values }.dispatch();
        values.lanes().into_iter().for_each(|lane| routes.set_unreachable(lane, 0.0));
    }

    /// loads ← loads + A_b·values in every lane. `loads` and `flow` are padded by a vector.
    pub(crate) fn scatter_lanes(
        &self,
        block: usize,
        values: &mut LaneValues,
        flow: &mut [Lanes],
        loads: &mut [Lanes],
    ) {
        let routes = &self.routes[block];
        for lane in values.lanes() {
            routes.set_unreachable(lane, 0.0);
            lane[self.nodes..].fill(0.0);
        }
        Scatter { operator: self, routes, values, flow, loads }.dispatch();
    }
}

struct Gather<'a> {
    operator: &'a RoutingOperator,
    routes: &'a Routes,
    y: &'a [Lanes],
    sums: &'a mut [Lanes],
    values: &'a mut LaneValues,
}

impl Kernel for Gather<'_> {
    #[inline(always)]
    fn run(self, simd: impl Simd) {
        let Self { operator, routes, y, sums, values } = self;
        sums[routes.target()] = y[operator.egress_row(routes.target())];
        for (ways, hops) in routes.stretches() {
            if ways == 1 {
                for hop in hops {
                    sums[hop.from()] = simd.add(sums[hop.to()], y[hop.link()]);
                }
                continue;
            }
            let share = 1.0 / ways as f64;
            for group in hops.chunks_exact(ways) {
                let mut total = simd.add(sums[group[0].to()], y[group[0].link()]);
                for hop in &group[1..] {
                    total = simd.add(total, simd.add(sums[hop.to()], y[hop.link()]));
                }
                sums[group[0].from()] = simd.scale(total, share);
            }
        }
        let ingress = y[operator.ingress_rows().start..].as_chunks::<LANES>().0;
        let tiles = &sums.as_chunks::<LANES>().0[..operator.nodes.div_ceil(LANES)];
        let lanes = values.lanes();
        for (place, (paths, ingress)) in tiles.iter().zip(ingress).enumerate() {
            let mut tile = *paths;
            for node in 0..LANES {
                tile[node] = simd.add(tile[node], ingress[node]);
            }
            let tile = simd.transpose(tile);
            for lane in 0..LANES {
                lanes[lane].as_chunks_mut().0[place] = tile[lane].0;
            }
        }
    }
}

struct Scatter<'a> {
    operator: &'a RoutingOperator,
    routes: &'a Routes,
    values: &'a mut LaneValues,
    flow: &'a mut [Lanes],
    loads: &'a mut [Lanes],
}

impl Kernel for Scatter<'_> {
    #[inline(always)]
    fn run(self, simd: impl Simd) {
        let Self { operator, routes, values, flow, loads } = self;
        let ingress = loads[operator.ingress_rows().start..].as_chunks_mut::<LANES>().0;
        let tiles = &mut flow.as_chunks_mut::<LANES>().0[..operator.nodes.div_ceil(LANES)];
        let lanes = values.lanes();
        for (place, (flows, ingress)) in tiles.iter_mut().zip(ingress).enumerate() {
            let mut tile = [Lanes::default(); LANES];
            for lane in 0..LANES {
                tile[lane].0 = lanes[lane].as_chunks().0[place];
            }
            let tile = simd.transpose(tile);
            for node in 0..LANES {
                (flows[node], ingress[node]) = (tile[node], simd.add(ingress[node], tile[node]));
            }
        }
        for (ways, hops) in routes.stretches().rev() {
            if ways == 1 {
                for hop in hops.iter().rev() {
                    let carried = flow[hop.from()];
                    flow[hop.to()] = simd.add(flow[hop.to()], carried);
                    loads[hop.link()] = simd.add(loads[hop.link()], carried);
                }
                continue;
            }
            let share = 1.0 / ways as f64;
            for group in hops.rchunks_exact(ways) {
                let carried = simd.scale(flow[group[0].from()], share);
                for hop in group {
                    flow[hop.to()] = simd.add(flow[hop.to()], carried);
                    loads[hop.link()] = simd.add(loads[hop.link()], carried);
                }
            }
        }
        let egress = operator.egress_row(routes.target());
        loads[egress] = simd.add(loads[egress], flow[routes.target()]);
    }
}
