//! One rank's columns of an operator.

use std::ops::Deref;

use crate::{Cluster, Explicit, Exponent, GramInverse, Operator, RoutingOperator};

/// The columns that one rank of a [`Cluster`] holds, behind a reference or a box.
///
/// A pass over it is collective. It visits these columns, and then one all-reduce adds up the
/// product and the totals of all ranks.
#[derive(Debug)]
pub struct ClusterShard<O> {
    own: O,
    cluster: Cluster,
    is_nonnegative: bool,
}

impl<O: Deref<Target: Operator> + Sync> ClusterShard<O> {
    /// Joins the ranks' operators side by side, in order of rank. They have the same rows. Collective.
    pub fn new(own: O, cluster: &Cluster) -> Self {
        Self { is_nonnegative: !cluster.any(!own.is_nonnegative()), own, cluster: cluster.clone() }
    }

    /// This rank's columns by themselves.
    pub fn own(&self) -> &O::Target {
        &self.own
    }
}

impl<O: Deref<Target: Operator> + Sync> Operator for ClusterShard<O> {
    fn rows(&self) -> usize {
        self.own.rows()
    }

    fn cols(&self) -> usize {
        self.own.cols()
    }

    fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    fn block_width(&self) -> usize {
        self.own.block_width()
    }

    fn block_work(&self, block: usize) -> usize {
        self.own.block_work(block)
    }

    fn gather(&self, block: usize, y: &[f64], z: &mut [f64]) {
        self.own.gather(block, y, z);
    }

    fn scatter(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        self.own.scatter(block, x, out);
    }

    fn scatter_squares(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        self.own.scatter_squares(block, x, out);
    }

    fn scale_by_exp(&self, block: usize, y: &Exponent, x: &mut [f64], spare: &mut [f64]) {
        self.own.scale_by_exp(block, y, x, spare);
    }

    fn is_nonnegative(&self) -> bool {
        self.is_nonnegative
    }

    fn longest_product(&self) -> Option<usize> {
        self.own.longest_product()
    }

    fn explicit(&self) -> Option<&dyn Explicit> {
        self.own.explicit()
    }

    fn is_stored(&self) -> bool {
        self.own.is_stored()
    }

    fn as_routing(&self) -> Option<&RoutingOperator> {
        self.own.as_routing()
    }

    fn structured_gram(&self, cluster: &Cluster) -> Option<Box<dyn GramInverse + '_>> {
        self.own.structured_gram(cluster)
    }
}
