//! Single rows and columns, for methods that change one coordinate at a time.

use crate::Operator;

/// An operator whose entries are stored.
///
/// When x_j grows by t, `column(j).add_to(t, &mut ax)` keeps Ax up to date in
/// time proportional to the column's s entries.
pub trait Explicit: Operator {
    /// The number of stored entries.
    fn entries(&self) -> usize;

    /// Column `j`.
    fn column(&self, j: usize) -> Line<'_>;

    /// Row `i`. The first call builds the copy by rows.
    fn row(&self, i: usize) -> Line<'_>;
}

/// The stored entries of one row or column, in rising order of index.
#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub(crate) indices: &'a [u32],
    /// `None` when every entry is 1.
    pub(crate) values: Option<&'a [f64]>,
}

impl<'a> Line<'a> {
    /// Where the entries are.
    #[inline]
    pub fn indices(self) -> &'a [u32] {
        self.indices
    }

    /// Each entry's index and value.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + 'a {
        let value = move |k: usize| self.values.map_or(1.0, |values| values[k]);
        self.indices.iter().enumerate().map(move |(k, &index)| (index as usize, value(k)))
    }

    /// Like [`add_to`](Self::add_to) for the `part` of a dense vector that begins at `start`, so that
    /// threads can each take a part.
    #[inline]
    #[doc(hidden)]
    pub fn add_to_part(self, scale: f64, start: usize, part: &mut [f64]) {
        let first = self.indices.partition_point(|&index| (index as usize) < start);
        for (k, &index) in self.indices.iter().enumerate().skip(first) {
            let Some(entry) = part.get_mut(index as usize - start) else { break };
            *entry += scale * self.values.map_or(1.0, |values| values[k]);
        }
    }

    /// The inner product with a dense vector.
    #[inline]
    pub fn dot(self, dense: &[f64]) -> f64 {
        let picked = self.indices.iter().map(|&index| dense[index as usize]);
        match self.values {
            None => picked.fold(0.0, |sum, x| sum + x),
            Some(values) => picked.zip(values).fold(0.0, |sum, (x, value)| sum + x * value),
        }
    }

    /// dense ← dense + scale·line.
    #[inline]
    pub fn add_to(self, scale: f64, dense: &mut [f64]) {
        let indices = self.indices.iter().map(|&index| index as usize);
        match self.values {
            None => indices.for_each(|index| dense[index] += scale),
            Some(values) => indices.zip(values).for_each(|(index, v)| dense[index] += scale * v),
        }
    }

    /// The sum of the squared entries.
    #[inline]
    pub fn squared_norm(self) -> f64 {
        self.values.map_or(self.indices.len() as f64, |values| values.iter().map(|v| v * v).sum())
    }
}
