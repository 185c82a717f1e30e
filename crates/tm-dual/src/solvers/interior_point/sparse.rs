//! The columns of a matrix, or its rows, with products in 32 digits.

use crate::proof::DoubleDouble;

/// Each line holds indices in rising order, with their values.
#[derive(Default, Clone)]
pub(super) struct SparseLines {
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl SparseLines {
    pub(super) fn push(&mut self, line: impl IntoIterator<Item = (usize, f64)>) {
        self.entries.extend(line);
        self.ends.push(self.entries.len());
    }

    /// Changes an entry that is stored.
    pub(super) fn set(&mut self, line: usize, index: usize, value: f64) {
        let before = self.entries[..self.ends[line]].iter_mut().rev();
        before.filter(|entry| entry.0 == index).take(1).for_each(|entry| entry.1 = value);
    }

    pub(super) fn line(&self, line: usize) -> &[(usize, f64)] {
        &self.entries[line.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[line]]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        let line =
            |start: &mut usize, &end| Some(&self.entries[std::mem::replace(start, end)..end]);
        self.ends.iter().scan(0, line)
    }

    /// The first `lines` lines, read the other way. Their indices are below `size`.
    pub(super) fn transposed(&self, lines: usize, size: usize) -> Self {
        let mut crossing = vec![Vec::new(); size];
        for (k, line) in self.iter().take(lines).enumerate() {
            line.iter().for_each(|&(index, value)| crossing[index].push((k, value)));
        }
        let mut new = Self::default();
        crossing.into_iter().for_each(|line| new.push(line));
        new
    }

    /// The inner product of each line with `dense`.
    pub(super) fn dots(&self, dense: &[DoubleDouble]) -> Vec<DoubleDouble> {
        self.iter().map(|line| line.iter().map(|&(i, a)| dense[i] * a).sum()).collect()
    }

    /// out ← out + Σ weight·line.
    pub(super) fn add_to(
        &self,
        weights: impl IntoIterator<Item = DoubleDouble>,
        out: &mut [DoubleDouble],
    ) {
        for (line, weight) in self.iter().zip(weights) {
            line.iter().for_each(|&(i, a)| out[i] += weight * a);
        }
    }
}
