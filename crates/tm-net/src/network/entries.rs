//! One target's part of the routing matrix, written out.

use tm_core::{Operator, RoutingOperator};

/// The (row, share) entries of the demand from each node to the target of `block`.
pub(super) fn block_entries(operator: &RoutingOperator, block: usize) -> Vec<Vec<(usize, f64)>> {
    let (nodes, routes) = (operator.block_width(), vec![operator.routes()[block].clone()]);
    // By itself, lest the whole matrix be built and kept.
    let alone = RoutingOperator::new(nodes, operator.ends().clone(), routes).ok();
    let matrix = alone.as_ref().and_then(Operator::explicit);
    let matrix = matrix.expect("one block of a valid operator is valid, and small enough to store");
    (0..nodes).map(|source| matrix.column(source).iter().collect()).collect()
}
