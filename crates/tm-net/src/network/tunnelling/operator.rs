//! The matrix-free routing operator, with some of its columns replaced.

use std::sync::{Arc, OnceLock};

use tm_core::{
    Block, Cluster, Explicit, Exponent, GramInverse, Operator, Reduction, RoutingOperator, Sweeper,
    WeightedMatrix, Weights, vector,
};

use super::columns::columns;
use super::replaced::Replaced;
use crate::Error;
use crate::network::Tunnel;
use crate::network::entries::block_entries;
use crate::network::graph::Graph;

/// With more replaced columns than this, a block forms exp(Aᵀy) from sums instead of products.
const FEW: usize = 64;

/// The routing matrix of a network with tunnels. A tunnel's counter is the row of a link that no
/// route takes, and an entry is above 1 where a path crosses a link twice.
pub(in crate::network) struct TunnelOperator {
    igp: RoutingOperator,
    graph: Arc<Graph>,
    tunnels: Arc<Vec<Tunnel>>,
    /// By block.
    replaced: Vec<Replaced>,
    explicit: OnceLock<Option<Box<dyn Explicit + Send>>>,
}

impl TunnelOperator {
    /// Lays `tunnels` over `igp`, the routes of `graph`.
    pub(in crate::network) fn new(
        graph: Arc<Graph>,
        tunnels: Arc<Vec<Tunnel>>,
        igp: RoutingOperator,
    ) -> Result<Self, Error> {
        let blocks = igp.routes().iter().zip(columns(&graph, &tunnels, igp.routes())?);
        let replaced =
            blocks.map(|(routes, columns)| Replaced::new(&graph, routes, columns)).collect();
        Ok(Self { igp, graph, tunnels, replaced, explicit: OnceLock::new() })
    }

    /// The routes as they would be without tunnels.
    pub(in crate::network) fn igp(&self) -> &RoutingOperator {
        &self.igp
    }

    /// The nodes with no way to the target of a block, in rising order.
    pub(in crate::network) fn cut_off(&self, block: usize) -> &[u32] {
        &self.replaced[block].cut_off
    }

    /// The same tunnels over `igp`, which are routes of the same graph to other targets.
    pub(in crate::network) fn over(&self, igp: RoutingOperator) -> Result<Self, Error> {
        Self::new(self.graph.clone(), self.tunnels.clone(), igp)
    }

    /// Whether tunnels take the same demands of a block the same way as in `other`.
    pub(in crate::network) fn agrees_with(&self, other: &Self, block: usize) -> bool {
        self.replaced[block] == other.replaced[block]
    }

    /// The (row, share) entries of each column of a block.
    pub(in crate::network) fn block_entries(&self, block: usize) -> Vec<Vec<(usize, f64)>> {
        let mut columns = block_entries(&self.igp, block);
        for (source, column) in self.replaced[block].columns() {
            columns[source] = column.entries();
        }
        columns
    }

    fn write_out(&self) -> Option<Box<dyn Explicit + Send>> {
        u32::try_from(self.cols()).ok()?;
        let columns = (0..self.blocks()).flat_map(|block| self.block_entries(block));
        Some(WeightedMatrix::from_entries(self.rows(), columns).ok()?.into_smallest())
    }
}

impl Operator for TunnelOperator {
    fn rows(&self) -> usize {
        self.igp.rows()
    }

    fn cols(&self) -> usize {
        self.igp.cols()
    }

    fn block_width(&self) -> usize {
        self.igp.block_width()
    }

    fn block_work(&self, block: usize) -> usize {
        self.igp.block_work(block) + self.replaced[block].entries()
    }

    fn gather(&self, block: usize, y: &[f64], z: &mut [f64]) {
        self.igp.gather(block, y, z);
        self.replaced[block].columns().for_each(|(source, column)| z[source] = column.dot(y));
    }

    fn scatter(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        self.replaced[block].scatter(x, out, |share| share);
        self.igp.scatter(block, x, out);
    }

    fn scatter_squares(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        self.replaced[block].scatter(x, out, |share| share * share);
        self.igp.scatter_squares(block, x, out);
    }

    fn scale_by_exp(&self, block: usize, y: &Exponent, x: &mut [f64], spare: &mut [f64]) {
        let (replaced, count) = (&self.replaced[block], self.replaced[block].sources().len());
        if count > FEW {
            self.gather(block, y.y(), spare);
            return vector::scale_by_exp(x, spare);
        }
        let (mut values, mut exponents) = ([0.0; FEW], [0.0; FEW]);
        for (place, (source, column)) in replaced.columns().enumerate() {
            (values[place], exponents[place]) = (x[source], column.dot(y.y()));
        }
        // Whole vectors take no longer than a part of one.
        let padded = count.next_multiple_of(8);
        vector::scale_by_exp(&mut values[..padded], &exponents[..padded]);
        self.igp.scale_by_exp(block, y, x, spare);
        replaced.sources().zip(values).for_each(|(source, value)| x[source] = value);
    }

    fn is_nonnegative(&self) -> bool {
        true
    }

    fn longest_product(&self) -> Option<usize> {
        self.igp.longest_product()
    }

    fn explicit(&self) -> Option<&dyn Explicit> {
        self.explicit
            .get_or_init(|| self.write_out())
            .as_deref()
            .map(|matrix| matrix as &dyn Explicit)
    }

    fn is_stored(&self) -> bool {
        self.explicit.get().is_some()
    }

    fn structured_gram(&self, cluster: &Cluster) -> Option<Box<dyn GramInverse + '_>> {
        Some(Box::new(TunnelGram {
            operator: self,
            routes: self.igp.structured_gram(cluster)?,
            sweeper: Sweeper::new(self),
            cluster: cluster.clone(),
            shift: vec![0.0; self.rows()],
        }))
    }
}

/// The routes' own approximate inverse, to whose diagonal the replaced columns add their loads.
struct TunnelGram<'a> {
    operator: &'a TunnelOperator,
    routes: Box<dyn GramInverse + 'a>,
    sweeper: Sweeper<'a>,
    cluster: Cluster,
    shift: Vec<f64>,
}

impl GramInverse for TunnelGram<'_> {
    fn rebuild(&mut self, weights: Weights, shift: &[f64], damping: f64) {
        let operator = self.operator;
        let replaced =
            |block: &Block| operator.replaced[block.start() / operator.block_width()].sources();
        self.sweeper.sweep(Some(&mut self.shift), |block| {
            weights(block);
            block.spare.copy_from_slice(block.values);
            block.values.fill(0.0);
            replaced(block).for_each(|source| block.values[source] = block.spare[source]);
            []
        });
        self.cluster.all_reduce(&mut self.shift, Reduction::Sum);
        vector::add(&mut self.shift, shift);
        let on_routes = |block: &mut Block| {
            weights(block);
            replaced(block).for_each(|source| block.values[source] = 0.0);
        };
        self.routes.rebuild(&on_routes, &self.shift, damping);
    }

    fn apply(&mut self, r: &[f64], out: &mut [f64]) {
        self.routes.apply(r, out);
    }
}
