//! The operator trait.

use std::ops::Range;

use crate::{Cluster, Explicit, Exponent, GramInverse, RoutingOperator, vector};

/// An m × n matrix A, handled one block of columns A_b at a time.
///
/// A block is small enough for its part of x to stay in the cache between
/// `gather` and `scatter`. An implementation only supplies these kernels; a
/// [`Sweeper`](crate::Sweeper) runs them on all cores.
pub trait Operator: Sync {
    /// m.
    fn rows(&self) -> usize;

    /// n. On a cluster that counts this rank's columns, which are numbered from 0.
    fn cols(&self) -> usize;

    /// The ranks that hold the other columns; see [`ClusterShard`](crate::ClusterShard).
    fn cluster(&self) -> &Cluster {
        Cluster::ALONE
    }

    /// The number of columns in each block but the last, which may have fewer. At least 1.
    fn block_width(&self) -> usize;

    /// The cost of a block, in entries touched. Shards are balanced by it.
    fn block_work(&self, block: usize) -> usize;

    /// z ← A_bᵀ y.
    fn gather(&self, block: usize, y: &[f64], z: &mut [f64]);

    /// out ← out + A_b x. What `x` holds afterwards is unspecified.
    fn scatter(&self, block: usize, x: &mut [f64], out: &mut [f64]);

    /// Like `scatter` with every entry of A squared, for preconditioning.
    ///
    /// The default is exact for zeros and ones, and close enough for fractions.
    fn scatter_squares(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        self.scatter(block, x, out);
    }

    /// x ← x·exp(A_bᵀ y), with `spare` as work space of the same length. Zeros stay zero.
    fn scale_by_exp(&self, block: usize, y: &Exponent, x: &mut [f64], spare: &mut [f64]) {
        self.gather(block, y.y(), spare);
        vector::scale_by_exp(x, spare);
    }

    /// Whether no entry is negative.
    fn is_nonnegative(&self) -> bool;

    /// If `scale_by_exp` uses [`Exponent::factors`], the most that it multiplies together.
    fn longest_product(&self) -> Option<usize> {
        None
    }

    /// The same matrix with access to single rows and columns, if it can be had.
    ///
    /// A matrix-free operator builds and keeps it on first use, at the price of storing every entry.
    fn explicit(&self) -> Option<&dyn Explicit> {
        None
    }

    /// Whether [`explicit`](Self::explicit) has nothing left to build.
    fn is_stored(&self) -> bool {
        false
    }

    /// The routes that this very matrix is, if it is nothing else. They have sweeps for several
    /// points at once, and a cheap Gram matrix.
    fn as_routing(&self) -> Option<&RoutingOperator> {
        None
    }

    /// An approximate inverse of A·diag(x)·Aᵀ that uses this operator's structure, if it has any.
    /// A also has the columns of the other ranks of `cluster`.
    fn structured_gram(&self, _cluster: &Cluster) -> Option<Box<dyn GramInverse + '_>> {
        None
    }

    /// The number of blocks.
    fn blocks(&self) -> usize {
        self.cols().div_ceil(self.block_width())
    }

    /// The columns of a block.
    fn block_columns(&self, block: usize) -> Range<usize> {
        block * self.block_width()..((block + 1) * self.block_width()).min(self.cols())
    }

    /// The cost of one product, in entries touched.
    fn work(&self) -> usize {
        (0..self.blocks()).map(|block| self.block_work(block)).sum()
    }
}
