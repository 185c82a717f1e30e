//! Passes that carry several dual points at once, one in each lane of a vector.

use crate::simd::{LANES, Lanes};
use crate::{Operator, Reduction};

/// One block's values for every lane, each lane's in one piece and padded to whole vectors.
pub(crate) struct LaneValues {
    numbers: Vec<f64>,
    /// Where the first cache line begins.
    first: usize,
    stride: usize,
}

impl LaneValues {
    fn new(width: usize) -> Self {
        // An odd number of cache lines keeps the lanes out of each other's cache sets.
        let stride = (width.div_ceil(LANES) | 1) * LANES;
        let numbers = vec![0.0; (LANES + 1) * stride + LANES];
        let first = numbers.as_ptr().align_offset(align_of::<Lanes>()).min(LANES);
        Self { numbers, first, stride }
    }

    /// A lane's values, and work space of the same length.
    fn with_spare(&mut self, lane: usize, length: usize) -> (&mut [f64], &mut [f64]) {
        let (lanes, spare) = self.numbers[self.first..].split_at_mut(LANES * self.stride);
        (&mut lanes[lane * self.stride..][..length], &mut spare[..length])
    }

    #[inline(always)]
    pub(crate) fn lanes(&mut self) -> [&mut [f64]; LANES] {
        let mut lanes = self.numbers[self.first..].chunks_exact_mut(self.stride);
        std::array::from_fn(|_| lanes.next().unwrap_or_default())
    }
}

/// The work space for passes over an operator with up to [`LANES`] dual points at once.
///
/// Over a [`RoutingOperator`](crate::RoutingOperator) all points share the reading of each hop, which
/// makes a pass several times cheaper for each. Any other operator takes them in turn, block by
/// block. A lane's result has the same bits whatever the other lanes hold.
///
/// A pass runs on the calling thread, and does not allocate. On a cluster one with products is collective.
pub struct LaneSweeper<'a> {
    operator: &'a dyn Operator,
    points: [Vec<f64>; LANES],
    products: [Vec<f64>; LANES],
    values: LaneValues,
    /// The points and products by row, and a block by column, with the lanes side by side.
    y: Vec<Lanes>,
    sums: Vec<Lanes>,
    flow: Vec<Lanes>,
}

impl<'a> LaneSweeper<'a> {
    /// Work space for `operator`.
    pub fn new(operator: &'a dyn Operator) -> Self {
        let (rows, width) = (operator.rows(), operator.block_width());
        let per_lane = || std::array::from_fn(|_| vec![0.0; rows]);
        let padded = |length: usize| vec![Lanes::default(); length + LANES];
        Self {
            operator,
            points: per_lane(),
            products: per_lane(),
            values: LaneValues::new(width),
            y: padded(rows),
            sums: padded(rows),
            flow: padded(width),
        }
    }

    /// The y of a lane, to be set before a pass.
    pub fn point(&mut self, lane: usize) -> &mut [f64] {
        &mut self.points[lane]
    }

    /// A times the values that the last pass left in a lane.
    pub fn product(&self, lane: usize) -> &[f64] {
        &self.products[lane]
    }

    /// One pass with the first `count` lanes.
    ///
    /// For each block and lane it calls `visit(lane, first column, values, work space)`, where the
    /// values are A_bᵀy, and multiplies what `visit` leaves there by A.
    pub fn sweep(&mut self, count: usize, visit: impl FnMut(usize, usize, &mut [f64], &mut [f64])) {
        self.run(count, true, visit);
    }

    /// Like [`sweep`](Self::sweep), with no product.
    pub fn gather(
        &mut self,
        count: usize,
        visit: impl FnMut(usize, usize, &mut [f64], &mut [f64]),
    ) {
        self.run(count, false, visit);
    }

    fn run(
        &mut self,
        count: usize,
        multiplies: bool,
        mut visit: impl FnMut(usize, usize, &mut [f64], &mut [f64]),
    ) {
        let operator = self.operator;
        // Filling and emptying the vectors costs about as much as one lane's sweeps.
        let routing = operator.as_routing().filter(|_| count > 1);
        for (lane, point) in self.points[..count].iter().enumerate() {
            match routing {
                Some(_) => self.y.iter_mut().zip(point).for_each(|(all, &y)| all.0[lane] = y),
                None => self.products[lane].fill(0.0),
            }
        }
        self.sums.fill(Lanes::default());
        for block in 0..operator.blocks() {
            let columns = operator.block_columns(block);
            if let Some(routing) = routing {
                routing.gather_lanes(block, &self.y, &mut self.flow, &mut self.values);
            }
            for lane in 0..count {
                let (values, spare) = self.values.with_spare(lane, columns.len());
                if routing.is_none() {
                    operator.gather(block, &self.points[lane], values);
                }
                visit(lane, columns.start, values, spare);
                if routing.is_none() && multiplies {
                    operator.scatter(block, values, &mut self.products[lane]);
                }
            }
            if let Some(routing) = routing.filter(|_| multiplies) {
                routing.scatter_lanes(block, &mut self.values, &mut self.flow, &mut self.sums);
            }
        }
        if routing.is_some() && multiplies {
            for (lane, product) in self.products[..count].iter_mut().enumerate() {
                product.iter_mut().zip(&self.sums).for_each(|(own, all)| *own = all.0[lane]);
            }
        }
        for product in self.products[..count].iter_mut().filter(|_| multiplies) {
            operator.cluster().all_reduce(product, Reduction::Sum);
        }
    }
}
