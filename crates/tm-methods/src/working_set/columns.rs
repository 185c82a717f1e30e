//! A compact copy of some columns.

/// Its buffers are reused, and grow only when a set is larger than any before.
#[derive(Debug, Default)]
pub(super) struct Columns {
    ends: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl Columns {
    pub(super) fn clear(&mut self) {
        self.ends.clear();
        self.entries.clear();
    }

    pub(super) fn push(&mut self, column: impl Iterator<Item = (u32, f64)>) {
        self.entries.extend(column);
        self.ends.push(self.entries.len());
    }

    pub(super) fn entries(&self) -> u64 {
        self.entries.len() as u64
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[(u32, f64)]> {
        self.ends
            .iter()
            .scan(0, |start, &end| Some(&self.entries[std::mem::replace(start, end)..end]))
    }
}

#[inline]
pub(super) fn gather(column: &[(u32, f64)], y: &[f64]) -> f64 {
    column.iter().fold(0.0, |sum, &(row, a)| sum + a * y[row as usize])
}

#[inline]
pub(super) fn scatter(column: &[(u32, f64)], x: f64, out: &mut [f64]) {
    column.iter().for_each(|&(row, a)| out[row as usize] += a * x);
}
