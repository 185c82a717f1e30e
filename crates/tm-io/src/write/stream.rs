//! Formats a long vector on all cores while the part before it is being written.

use rayon::prelude::*;
use tm_core::ColumnValues;

/// Values to a task: enough to outweigh its scheduling, few enough to stay in the cache.
pub(super) const CHUNK: usize = 1 << 13;

/// One task's values and the bytes made from them.
#[derive(Default, Clone)]
pub(super) struct Chunk {
    values: Vec<f64>,
    pub(super) bytes: Vec<u8>,
}

impl Chunk {
    /// Formats up to `size` values of `vector` from `start` on; past its end, none.
    pub(super) fn fill(
        &mut self,
        vector: &dyn ColumnValues,
        start: usize,
        size: usize,
        format: impl Fn(usize, &[f64], &mut Vec<u8>),
    ) {
        self.bytes.clear();
        if start < vector.count() {
            self.values.resize(size.min(vector.count() - start), 0.0);
            vector.read(start, &mut self.values);
            format(start, &self.values, &mut self.bytes);
        }
    }
}

/// Hands `put` what `format(start, values, bytes)` makes of each stretch of `vector`, in order.
/// Stretches begin and end on multiples of `unit`.
pub(crate) fn stream<E: Send>(
    mut put: impl FnMut(&[u8]) -> Result<(), E> + Send,
    vector: &dyn ColumnValues,
    unit: usize,
    format: impl Fn(usize, &[f64], &mut Vec<u8>) + Sync,
) -> Result<(), E> {
    let (count, size) = (vector.count(), CHUNK.next_multiple_of(unit.max(1)));
    let make = |start: usize, chunk: &mut Chunk| chunk.fill(vector, start, size, &format);
    if count <= size {
        let mut chunk = Chunk::default();
        make(0, &mut chunk);
        return put(&chunk.bytes);
    }
    let mut put = |chunks: &[Chunk]| chunks.iter().try_for_each(|chunk| put(&chunk.bytes));
    let batch = (4 * rayon::current_num_threads()).min(64);
    let (mut ready, mut next) = (vec![Chunk::default(); batch], vec![Chunk::default(); batch]);
    for first in (0..count).step_by(batch * size) {
        let fill = || {
            next.par_iter_mut().enumerate().for_each(|(k, chunk)| make(first + k * size, chunk));
        };
        rayon::join(|| put(&ready), fill).0?;
        std::mem::swap(&mut ready, &mut next);
    }
    put(&ready)
}
