//! The routes that remain when links are down.

use rayon::prelude::*;
use tm_core::{Routes, RoutingOperator};

use super::graph::Graph;
use super::ospf::Search;
use crate::Error;
use crate::network::{Failure, Topology};

/// Routes every pair afresh without the links of `failure`, which keep their rows.
pub(crate) fn route_around(
    topology: &Topology,
    failure: &Failure,
) -> Result<RoutingOperator, Error> {
    failure.check(topology)?;
    let mut rest = Topology::new();
    for name in topology.nodes().names() {
        rest.add_node(name)?;
    }
    let (ends, mut numbers) = (topology.link_ends(), Vec::new());
    for (number, link) in topology.links().iter().enumerate() {
        if failure.links().binary_search(&number).is_err() {
            rest.add_link(link.clone())?;
            numbers.push(number as u32);
        }
    }
    let (graph, nodes) = (Graph::new(&rest), rest.nodes().len());
    let routes_to = |search: &mut Search, target| {
        let routes = search.routes_to(&graph, target)?;
        let used: Vec<_> = routes.links().map(|link| numbers[link]).collect();
        Routes::new(nodes, &ends, target, &used)
    };
    let routes = (0..nodes).into_par_iter().map_init(Search::default, routes_to);
    let routes = routes.collect::<Result<_, _>>()?;
    Ok(RoutingOperator::new(nodes, ends, routes)?)
}
