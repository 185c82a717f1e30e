//! SNDlib's XML.

use super::network::{Demand, Link, Network};
use crate::error::Parsed;
use crate::graph::Node;
use crate::syntax::Element;

pub(super) fn network<'a>(root: &'a Element<'a>) -> Parsed<Network<'a>> {
    let mut network = Network {
        time: root.text_at(&["meta", "time"]),
        unit: root.text_at(&["meta", "unit"]),
        ..Network::default()
    };
    let ends = |of: &'a Element<'a>| -> Parsed<_> {
        Ok([of.required_text("source")?, of.required_text("target")?])
    };
    for node in root.list(&["networkStructure", "nodes"], "node") {
        let axis = |name| node.text_at(&["coordinates", name])?.parse().ok();
        network.nodes.push(Node {
            id: node.required_attribute("id")?.to_owned(),
            label: None,
            position: axis("x").zip(axis("y")).map(Into::into),
            line: Some(node.line),
        });
    }
    for link in root.list(&["networkStructure", "links"], "link") {
        network.links.push(Link {
            id: link.required_attribute("id")?,
            ends: ends(link)?,
            capacity: link.text_at(&["preInstalledModule", "capacity"]),
            routing_cost: link.text_at(&["routingCost"]),
            line: link.line,
        });
    }
    for demand in root.list(&["demands"], "demand") {
        network.demands.push(Demand {
            ends: ends(demand)?,
            routing_unit: demand.text_at(&["routingUnit"]),
            value: demand.required_text("demandValue")?,
            line: demand.line,
        });
    }
    Ok(network)
}
