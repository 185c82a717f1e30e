//! A routing operator written out entry by entry.

use super::{Routes, RoutingOperator};
use crate::error::check_size;
use crate::{Error, Explicit, Operator, Pattern, WeightedMatrix};

pub(super) fn to_matrix(operator: &RoutingOperator) -> Result<Box<dyn Explicit + Send>, Error> {
    check_size("columns", operator.cols(), u32::MAX as usize)?;
    let columns = operator.routes.iter().flat_map(|routes| columns(operator, routes));
    Ok(if operator.routes.iter().all(Routes::is_tree) {
        Box::new(Pattern::from_entries(operator.rows(), columns)?)
    } else {
        Box::new(WeightedMatrix::from_entries(operator.rows(), columns)?)
    })
}

/// The (row, fraction) entries of the demand from each node.
fn columns(operator: &RoutingOperator, routes: &Routes) -> Vec<Vec<(usize, f64)>> {
    let mut columns = vec![Vec::new(); operator.nodes];
    for group in routes.hops().chunk_by(|a, b| a.from() == b.from()) {
        let onward = group
            .iter()
            .flat_map(|hop| columns[hop.to()].iter().copied().chain([(hop.link(), 1.0)]));
        let mut column: Vec<_> =
            onward.map(|(link, fraction)| (link, fraction / group.len() as f64)).collect();
        column.sort_by_key(|&(link, _)| link);
        column.dedup_by(|later, kept| {
            let same_link = later.0 == kept.0;
            kept.1 += if same_link { later.1 } else { 0.0 };
            same_link
        });
        columns[group[0].from()] = column;
    }
    for (source, column) in columns.iter_mut().enumerate() {
        if source == routes.target() || !column.is_empty() {
            let totals =
                [operator.ingress_rows().start + source, operator.egress_row(routes.target())];
            column.extend(totals.map(|row| (row, 1.0)));
        }
    }
    columns
}
