//! Long vectors that are read a stretch at a time and need never be stored.

/// A vector with one value for each column of an operator, produced on demand.
///
/// A rank-one prior or a solution recovered from a dual point has 10⁸ entries
/// but a description of 10⁵ numbers. Whatever reads such a vector takes it
/// through this trait.
pub trait ColumnValues: Sync {
    /// The length of the vector.
    fn count(&self) -> usize;

    /// Writes entries `start..start + out.len()`, which must lie within
    /// [`count`](Self::count), into `out`.
    fn fill(&self, start: usize, out: &mut [f64]);

    /// The whole vector, stored.
    fn to_dense(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.count()];
        self.fill(0, &mut all);
        all
    }
}

impl ColumnValues for [f64] {
    fn count(&self) -> usize {
        self.len()
    }

    fn fill(&self, start: usize, out: &mut [f64]) {
        out.copy_from_slice(&self[start..start + out.len()]);
    }
}

impl ColumnValues for Vec<f64> {
    fn count(&self) -> usize {
        self.len()
    }

    fn fill(&self, start: usize, out: &mut [f64]) {
        ColumnValues::fill(self.as_slice(), start, out);
    }
}

impl<T: ColumnValues + ?Sized> ColumnValues for &T {
    fn count(&self) -> usize {
        (**self).count()
    }

    fn fill(&self, start: usize, out: &mut [f64]) {
        (**self).fill(start, out);
    }
}
