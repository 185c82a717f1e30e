//! An operator whose columns are all one block.

use tm_core::{Cluster, Explicit, Operator};

/// The same matrix, for a regulariser that is not separable and has to see the whole of x.
/// Its passes run on one thread.
#[derive(Clone, Copy)]
pub struct OneBlock<'a>(pub &'a dyn Operator);

impl Operator for OneBlock<'_> {
    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn cols(&self) -> usize {
        self.0.cols()
    }

    fn cluster(&self) -> &Cluster {
        self.0.cluster()
    }

    fn block_width(&self) -> usize {
        self.cols().max(1)
    }

    fn block_work(&self, _block: usize) -> usize {
        self.0.work()
    }

    fn gather(&self, _block: usize, y: &[f64], z: &mut [f64]) {
        let parts = z.chunks_mut(self.0.block_width()).enumerate();
        parts.for_each(|(block, z)| self.0.gather(block, y, z));
    }

    fn scatter(&self, _block: usize, x: &mut [f64], out: &mut [f64]) {
        let parts = x.chunks_mut(self.0.block_width()).enumerate();
        parts.for_each(|(block, x)| self.0.scatter(block, x, out));
    }

    fn scatter_squares(&self, _block: usize, x: &mut [f64], out: &mut [f64]) {
        let parts = x.chunks_mut(self.0.block_width()).enumerate();
        parts.for_each(|(block, x)| self.0.scatter_squares(block, x, out));
    }

    fn is_nonnegative(&self) -> bool {
        self.0.is_nonnegative()
    }

    fn explicit(&self) -> Option<&dyn Explicit> {
        self.0.explicit()
    }

    fn is_stored(&self) -> bool {
        self.0.is_stored()
    }
}
