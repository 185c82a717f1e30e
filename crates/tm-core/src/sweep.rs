//! Passes over an operator, on all cores and with the same bits on any number of them.

use std::ops::Range;

use crate::{Cluster, ColumnValues, Exponent, Operator, Reduction, vector};

/// A shard is worth a task of its own from this much work.
const LEAST_WORK: usize = 1 << 15;
/// A shard does this many times more work than it takes to clear and add up its sums.
const WORK_PER_SUM: usize = 16;
const MOST_SHARDS: usize = 64;
/// Numbers in a cache line. A vector load across two lines costs twice.
const LINE: usize = 8;
/// Room behind a shard's sums, so that a pass's totals travel with them between ranks.
const TOTALS: usize = 8;
/// Sums that outnumber the rows travel in pieces, of no fewer numbers than this.
const SHORTEST_PIECE: usize = 1 << 15;

/// One block of columns, as a pass presents it to the caller.
pub struct Block<'a> {
    operator: &'a dyn Operator,
    index: usize,
    /// One number for each column of the block: what the pass multiplies by A afterwards.
    pub values: &'a mut [f64],
    /// Work space of the same length.
    pub spare: &'a mut [f64],
    /// The block's part of the vector given to [`Sweeper::sweep_stored`]; otherwise empty.
    pub stored: &'a mut [f64],
}

impl<'a> Block<'a> {
    /// Block `index` of `operator`, outside any pass. Both buffers have the block's length.
    pub fn new(
        operator: &'a dyn Operator,
        index: usize,
        values: &'a mut [f64],
        spare: &'a mut [f64],
    ) -> Self {
        Self { operator, index, values, spare, stored: &mut [] }
    }

    /// The block's first column.
    pub fn start(&self) -> usize {
        self.index * self.operator.block_width()
    }

    /// values ← the block's part of `x`.
    pub fn load(&mut self, x: &(impl ColumnValues + ?Sized)) {
        x.read(self.start(), self.values);
    }

    /// values ← A_bᵀ y.
    pub fn gather(&mut self, y: &[f64]) {
        self.operator.gather(self.index, y, self.values);
    }

    /// values ← values·exp(A_bᵀ y). Overwrites `spare`.
    pub fn scale_by_exp(&mut self, y: &Exponent) {
        if !y.is_zero() {
            self.operator.scale_by_exp(self.index, y, self.values, self.spare);
        }
    }

    pub(crate) fn index(&self) -> usize {
        self.index
    }
}

/// A run of blocks that one thread takes, with sums of its own.
struct Shard {
    blocks: Range<usize>,
    sums: Vec<f64>,
    buffers: Vec<f64>,
}

/// The work space for passes over an operator. No pass allocates.
///
/// The blocks are cut into shards by the operator alone and the shards are
/// added up along a fixed tree, so the thread count cannot change a result.
/// Passes run in the current rayon pool. Over a [`ClusterShard`](crate::ClusterShard) they are
/// collective, each ends with one all-reduce, and the last bits depend on the ranks and threads.
pub struct Sweeper<'a> {
    operator: &'a dyn Operator,
    cluster: Cluster,
    shards: Vec<Shard>,
    passes: u64,
}

impl<'a> Sweeper<'a> {
    /// Work space for `operator`.
    pub fn new(operator: &'a dyn Operator) -> Self {
        Self::with_sums(operator, operator.cluster(), operator.rows())
    }

    /// Work space for passes that add up `sums` numbers instead of one for each row.
    pub(crate) fn with_sums(operator: &'a dyn Operator, cluster: &Cluster, sums: usize) -> Self {
        let work = operator.work();
        let worthwhile = (work / (WORK_PER_SUM * sums).max(LEAST_WORK)).clamp(1, MOST_SHARDS);
        let least = if work >= 2 * LEAST_WORK { 2 } else { 1 };
        // A rank's last bits depend on the other ranks anyhow, and memory is why it is one.
        let is_lean = !cluster.is_alone() && rayon::current_num_threads() == 1;
        let count = if is_lean { 1 } else { (1 << worthwhile.ilog2()).max(least) };

        let (mut block, mut done) = (0, 0);
        let shards = (1..=count).map(|shard| {
            let first = block;
            while block < operator.blocks() && (shard == count || done < work / count * shard) {
                done += operator.block_work(block);
                block += 1;
            }
            let buffers = vec![0.0; 2 * (operator.block_width() + LINE)];
            let mut own = vec![0.0; sums + TOTALS];
            own.truncate(sums);
            Shard { blocks: first..block, sums: own, buffers }
        });
        Self { operator, cluster: cluster.clone(), shards: shards.collect(), passes: 0 }
    }

    /// The operator.
    pub fn operator(&self) -> &'a dyn Operator {
        self.operator
    }

    /// How many passes were made so far.
    pub fn passes(&self) -> u64 {
        self.passes
    }

    /// Adds passes that were made elsewhere, or before a run was resumed, to the count.
    pub fn count_passes(&mut self, passes: u64) {
        self.passes = self.passes.saturating_add(passes);
    }

    /// out ← A x.
    pub fn apply(&mut self, x: &(impl ColumnValues + ?Sized), out: &mut [f64]) {
        self.sweep(Some(out), |block| {
            block.load(x);
            []
        });
    }

    /// z ← Aᵀ y.
    pub fn apply_transpose(&mut self, y: &[f64], z: &mut [f64]) {
        self.sweep_stored(z, None, |block| {
            block.operator.gather(block.index, y, block.stored);
            []
        });
    }

    /// One pass: calls `visit` on each block and returns the sums of what it returns.
    ///
    /// `product`, if given, receives A times the values that `visit` left in the blocks.
    pub fn sweep<const K: usize>(
        &mut self,
        product: Option<&mut [f64]>,
        visit: impl Fn(&mut Block) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.multiply(&mut [], product, visit)
    }

    /// Like [`sweep`](Self::sweep), and each block may also change its part of
    /// `stored`, a vector with one entry for each column.
    pub fn sweep_stored<const K: usize>(
        &mut self,
        stored: &mut [f64],
        product: Option<&mut [f64]>,
        visit: impl Fn(&mut Block) -> [f64; K] + Sync,
    ) -> [f64; K] {
        assert_eq!(stored.len(), self.operator.cols(), "one stored value for each column");
        self.multiply(stored, product, visit)
    }

    /// One pass that returns the largest of what `visit` returns, or −∞ if there are no columns.
    pub fn sweep_max(&mut self, visit: impl Fn(&mut Block) -> f64 + Sync) -> f64 {
        self.run(&mut [], false, Reduction::Max, |block, _| [visit(block)])[0]
    }

    fn multiply<const K: usize>(
        &mut self,
        stored: &mut [f64],
        product: Option<&mut [f64]>,
        visit: impl Fn(&mut Block) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let scatter = product.is_some();
        let totals = self.run(stored, scatter, Reduction::Sum, |block, sums| {
            let totals = visit(block);
            if scatter {
                block.operator.scatter(block.index, block.values, sums);
            }
            totals
        });
        if let Some(product) = product {
            product.copy_from_slice(&self.shards[0].sums);
        }
        totals
    }

    /// One pass in which `visit` adds into its shard's sums. Returns their total.
    pub(crate) fn add_up(&mut self, visit: impl Fn(&mut Block, &mut [f64]) + Sync) -> &mut [f64] {
        self.run(&mut [], true, Reduction::Sum, |block, sums| {
            visit(block, sums);
            []
        });
        &mut self.shards[0].sums
    }

    /// One pass. If it is `summing`, the total of all sums ends in the first shard.
    fn run<const K: usize>(
        &mut self,
        stored: &mut [f64],
        summing: bool,
        reduction: Reduction,
        visit: impl Fn(&mut Block, &mut [f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.passes += 1;
        let pass = Pass { operator: self.operator, summing, reduction, visit };
        let mut totals = pass.over(&mut self.shards, stored);
        if summing && !self.cluster.is_alone() {
            let sums = &mut self.shards[0].sums;
            let length = sums.len();
            sums.extend(totals);
            self.cluster.sum_in_pieces(sums, (self.operator.rows() + K).max(SHORTEST_PIECE));
            totals.copy_from_slice(&sums[length..]);
            sums.truncate(length);
        } else {
            self.cluster.all_reduce(&mut totals, reduction);
        }
        totals
    }
}

struct Pass<'a, V> {
    operator: &'a dyn Operator,
    summing: bool,
    reduction: Reduction,
    visit: V,
}

impl<const K: usize, V: Fn(&mut Block, &mut [f64]) -> [f64; K] + Sync> Pass<'_, V> {
    fn combine(&self, a: [f64; K], b: [f64; K]) -> [f64; K] {
        std::array::from_fn(|k| self.reduction.combine(a[k], b[k]))
    }

    /// Visits `shards` and leaves the total of their sums in the first.
    fn over(&self, shards: &mut [Shard], stored: &mut [f64]) -> [f64; K] {
        if let [shard] = shards {
            return self.over_one(shard, stored);
        }
        let (left, right) = shards.split_at_mut(shards.len() / 2);
        let columns = (right[0].blocks.start - left[0].blocks.start) * self.operator.block_width();
        let (stored_left, stored_right) = stored.split_at_mut(columns.min(stored.len()));
        let (a, b) =
            rayon::join(|| self.over(left, stored_left), || self.over(right, stored_right));
        if self.summing {
            vector::add(&mut left[0].sums, &right[0].sums);
        }
        self.combine(a, b)
    }

    fn over_one(&self, shard: &mut Shard, stored: &mut [f64]) -> [f64; K] {
        if self.summing {
            shard.sums.fill(0.0);
        }
        let operator = self.operator;
        let offset = shard.buffers.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        let aligned = &mut shard.buffers[offset..];
        let mut parts = stored.chunks_mut(operator.block_width());
        shard.blocks.clone().fold([self.reduction.neutral(); K], |total, index| {
            let length = operator.block_columns(index).len();
            let (values, spare) = aligned.split_at_mut(length.next_multiple_of(LINE));
            let (values, spare) = (&mut values[..length], &mut spare[..length]);
            let stored = parts.next().unwrap_or_default();
            let mut block = Block { operator, index, values, spare, stored };
            self.combine(total, (self.visit)(&mut block, &mut shard.sums))
        })
    }
}
