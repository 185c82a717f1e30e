//! A routing with some demands taken out.

use std::sync::OnceLock;

use tm_core::{Cluster, ColumnValues, Explicit, GramInverse, Operator, WeightedMatrix};

/// An operator whose columns are empty where a prior is zero.
///
/// Entropy holds such a demand at zero by itself. Ridge and the LASSO would use it to fit the
/// loads; once it carries nothing, they leave it at zero too.
pub(super) struct Restricted<'a> {
    whole: &'a dyn Operator,
    prior: &'a dyn ColumnValues,
    explicit: OnceLock<Option<Box<dyn Explicit + Send>>>,
}

impl<'a> Restricted<'a> {
    pub(super) fn new(whole: &'a dyn Operator, prior: &'a dyn ColumnValues) -> Self {
        Self { whole, prior, explicit: OnceLock::new() }
    }

    fn mask(&self, block: usize, values: &mut [f64]) {
        let mut prior = [0.0; 512];
        let starts = (self.block_columns(block).start..).step_by(prior.len());
        for (start, part) in starts.zip(values.chunks_mut(prior.len())) {
            self.prior.read(start, &mut prior[..part.len()]);
            part.iter_mut().zip(&prior).for_each(|(v, &p)| *v = if p > 0.0 { *v } else { 0.0 });
        }
    }
}

impl Operator for Restricted<'_> {
    fn rows(&self) -> usize {
        self.whole.rows()
    }

    fn cols(&self) -> usize {
        self.whole.cols()
    }

    fn cluster(&self) -> &Cluster {
        self.whole.cluster()
    }

    fn block_width(&self) -> usize {
        self.whole.block_width()
    }

    fn block_work(&self, block: usize) -> usize {
        self.whole.block_work(block)
    }

    fn gather(&self, block: usize, y: &[f64], z: &mut [f64]) {
        self.whole.gather(block, y, z);
        self.mask(block, z);
    }

    fn scatter(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        self.mask(block, x);
        self.whole.scatter(block, x, out);
    }

    fn is_nonnegative(&self) -> bool {
        self.whole.is_nonnegative()
    }

    fn explicit(&self) -> Option<&dyn Explicit> {
        let matrix = self.explicit.get_or_init(|| {
            let (whole, prior) = (self.whole.explicit()?, self.prior.to_dense());
            let column = |(j, &p): (usize, &f64)| whole.column(j).iter().filter(move |_| p > 0.0);
            let matrix =
                WeightedMatrix::from_entries(self.rows(), prior.iter().enumerate().map(column));
            matrix.ok().map(WeightedMatrix::into_smallest)
        });
        matrix.as_deref().map(|matrix| matrix as &dyn Explicit)
    }

    /// That of the whole routing, which is close enough to precondition with.
    fn structured_gram(&self, cluster: &Cluster) -> Option<Box<dyn GramInverse + '_>> {
        self.whole.structured_gram(cluster)
    }
}
