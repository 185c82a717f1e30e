//! SNDlib networks (Orlowski, Pióro, Tomaszewski and Wessäly, 2010), in native text and in XML.
//! One file holds both a topology and demands.

mod native;
mod network;
mod xml;

use foldhash::HashSet;
use tm_net::Topology;

pub use native::write_sndlib;

use super::format::Format;
use crate::document::Document;
use crate::error::{Parsed, refuse};
use crate::graph::{self, Edge};
use crate::number::{Unit, finite_number, program_number};
use crate::series::DemandSink;
use network::{Demand, Link, Network};

pub(super) struct Sndlib;

impl Format for Sndlib {
    fn name(&self) -> &'static str {
        "an SNDlib network"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        native::recognises(&document.text)
            || crate::syntax::xml::root_name(&document.text) == Some("network")
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        with_network(document, |network, unit| {
            // Links are undirected, unless the file lists each both ways.
            let pairs: HashSet<_> = network.links.iter().map(|link| link.ends).collect();
            let directed = pairs.iter().all(|&[source, target]| pairs.contains(&[target, source]));
            let edge = |link: &Link<'_>| -> Parsed<Edge> {
                let capacity = link.capacity.map(|text| program_number(text, "the capacity", unit));
                Ok(Edge {
                    ends: link.ends.map(str::to_owned),
                    directed,
                    weight: link
                        .routing_cost
                        .map(|text| finite_number(text, "the routing cost"))
                        .transpose()?,
                    capacity: capacity.transpose()?.filter(|&capacity| capacity != 0.0),
                    name: Some(link.id.to_owned()),
                    line: Some(link.line),
                    ..Edge::default()
                })
            };
            let edges = network.links.iter().map(|link| edge(link).map_err(|f| f.at(link.line)));
            let mut edges = edges.collect::<Parsed<Vec<_>>>()?;
            if edges.iter().all(|edge| edge.weight.is_some_and(|cost| cost > 0.0)) {
                document.note("routing costs were taken as weights");
            } else {
                edges.iter_mut().for_each(|edge| edge.weight = None);
            }
            graph::build(document, &network.nodes, edges)
        })
    }

    fn demands(&self, document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
        with_network(document, |network, unit| {
            let declared: HashSet<&str> =
                network.nodes.iter().map(|node| node.id.as_str()).collect();
            if sink.network.is_none() {
                network.nodes.iter().try_for_each(|node| sink.node(&node.id).map(drop))?;
            }
            let interval = sink.interval(network.time);
            sink.sum_repeats();
            let mut add = |demand: &Demand<'_>| {
                if let Some(end) = demand.ends.iter().find(|end| !declared.contains(*end)) {
                    refuse!("a demand ends at `{end}`, which is not among the nodes");
                }
                let size = demand
                    .routing_unit
                    .map_or(Ok(1.0), |u| finite_number(u, "the routing unit"))?;
                let value = size * program_number(demand.value, "the demand", unit)?;
                let pair = (sink.node(demand.ends[0])?, sink.node(demand.ends[1])?);
                sink.add(interval, pair, value, demand.line)
            };
            network.demands.iter().try_for_each(|demand| add(demand).map_err(|f| f.at(demand.line)))
        })
    }
}

/// Parses either syntax, and hands `read` the network and its unit.
fn with_network<T>(
    document: &Document<'_>,
    read: impl FnOnce(Network<'_>, Option<Unit>) -> Parsed<T>,
) -> Parsed<T> {
    let root;
    let network = if native::recognises(&document.text) {
        native::parse(document)?
    } else {
        root = crate::syntax::xml::parse(&document.text)?;
        xml::network(&root)?
    };
    let unit = network.unit.and_then(|name| Some((name, Unit::parse(name)?)));
    unit.inspect(|&(name, unit)| document.note_conversion(name, unit));
    read(network, unit.map(|(_, unit)| unit))
}
