//! Compressed rows or columns.

use crate::Line;

#[derive(Debug, Clone)]
pub(super) struct Lines<const WEIGHTED: bool> {
    pub(super) starts: Vec<usize>,
    pub(super) indices: Vec<u32>,
    /// Empty unless `WEIGHTED`.
    pub(super) values: Vec<f64>,
}

impl<const WEIGHTED: bool> Default for Lines<WEIGHTED> {
    fn default() -> Self {
        Self { starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }
}

impl<const WEIGHTED: bool> Lines<WEIGHTED> {
    pub(super) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn line(&self, k: usize) -> Line<'_> {
        let span = self.starts[k]..self.starts[k + 1];
        Line { indices: &self.indices[span.clone()], values: WEIGHTED.then(|| &self.values[span]) }
    }

    /// The `count` lines that cross `lines`.
    pub(super) fn transposed<'a>(
        count: usize,
        lines: impl Iterator<Item = Line<'a>> + Clone,
    ) -> Self {
        let mut starts = vec![0; count + 1];
        lines.clone().flat_map(Line::indices).for_each(|&index| starts[index as usize + 1] += 1);
        (0..count).for_each(|k| starts[k + 1] += starts[k]);
        let mut next = starts.clone();
        let mut indices = vec![0; starts[count]];
        let mut values = vec![0.0; if WEIGHTED { starts[count] } else { 0 }];
        for (k, line) in lines.enumerate() {
            for (index, value) in line.iter() {
                indices[next[index]] = k as u32;
                if WEIGHTED {
                    values[next[index]] = value;
                }
                next[index] += 1;
            }
        }
        Self { starts, indices, values }
    }
}
