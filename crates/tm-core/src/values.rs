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
    fn read(&self, start: usize, out: &mut [f64]);

    /// The whole vector, stored.
    fn to_dense(&self) -> Vec<f64> {
        let mut all = vec![0.0; self.count()];
        self.read(0, &mut all);
        all
    }

    /// The first entry that is negative or not finite, with its place.
    fn first_invalid(&self) -> Option<(usize, f64)> {
        let mut buffer = [0.0; 1024];
        (0..self.count()).step_by(buffer.len()).find_map(|start| {
            let part = &mut buffer[..(self.count() - start).min(1024)];
            self.read(start, part);
            let place = part.iter().position(|value| !(0.0..f64::INFINITY).contains(value))?;
            Some((start + place, part[place]))
        })
    }
}

impl ColumnValues for [f64] {
    fn count(&self) -> usize {
        self.len()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        out.copy_from_slice(&self[start..start + out.len()]);
    }
}

impl ColumnValues for Vec<f64> {
    fn count(&self) -> usize {
        self.len()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        self.as_slice().read(start, out);
    }
}

impl<T: ColumnValues + ?Sized> ColumnValues for &T {
    fn count(&self) -> usize {
        (**self).count()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        (**self).read(start, out);
    }

    fn first_invalid(&self) -> Option<(usize, f64)> {
        (**self).first_invalid()
    }
}
