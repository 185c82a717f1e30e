//! The XML of the TOTEM toolbox: a `<domain>`, or a `<TrafficMatrixFile>`.

use std::collections::HashMap;

use tm_net::Topology;

use super::format::Format;
use crate::document::Document;
use crate::error::{Parsed, refuse};
use crate::graph::{self, Edge, Node};
use crate::number::{Unit, finite_number, program_number};
use crate::series::DemandSink;
use crate::syntax::{Element, xml};

pub(super) struct Domain;

impl Format for Domain {
    fn name(&self) -> &'static str {
        "a TOTEM topology"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        xml::root_name(&document.text) == Some("domain")
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let root = xml::parse(&document.text)?;
        let unit = bandwidth_unit(document, &root)?;
        let node = |node: &Element<'_>| {
            let axis = |name| node.find(&["location"])?.attribute(name)?.parse().ok();
            let position = axis("longitude").zip(axis("latitude")).map(Into::into);
            let id = node.required_attribute("id")?.to_owned();
            Ok(Node { id, label: None, position, line: Some(node.line) })
        };
        let nodes =
            root.list(&["topology", "nodes"], "node").map(node).collect::<Parsed<Vec<_>>>()?;

        // Each link appears again under <igp>, with its metric.
        let igp: HashMap<_, _> =
            root.list(&["igp", "links"], "link").map(|link| (link.attribute("id"), link)).collect();
        let (mut edges, mut down) = (Vec::new(), 0);
        for link in root.list(&["topology", "links"], "link") {
            if link.text_at(&["status"]) == Some("DOWN") {
                down += 1;
                continue;
            }
            let end = |name| link.find(&[name]).ok_or_else(|| link.lacks(name));
            let (from, to) = (end("from")?, end("to")?);
            let routed = igp.get(&link.attribute("id")).and_then(|link| link.find(&["static"]));
            let weight =
                routed.and_then(|routed| Some((routed.text_at(&["metric"])?, routed.line)));
            let weight = weight
                .map(|(text, line)| finite_number(text, "the metric").map_err(|f| f.at(line)));
            let capacity = (link.text_at(&["bw"]))
                .or_else(|| link.find(&["capacity"])?.attribute("value"))
                .or_else(|| routed?.text_at(&["mbw"]))
                .map(|text| {
                    program_number(text, "the bandwidth", unit).map_err(|f| f.at(link.line))
                });
            edges.push(Edge {
                ends: [
                    from.required_attribute("node")?.into(),
                    to.required_attribute("node")?.into(),
                ],
                directed: true,
                weight: weight.transpose()?,
                capacity: capacity.transpose()?,
                name: link.attribute("id").map(str::to_owned),
                // Anonymised files give every link the interface 0.
                interfaces: [from, to]
                    .map(|e| e.attribute("if").filter(|&i| i != "0").map(Into::into)),
                line: Some(link.line),
            });
        }
        if down > 0 {
            document.note(format!("left out the links whose status is DOWN: {down}"));
        }
        graph::build(document, &nodes, edges)
    }
}

pub(super) struct TrafficMatrix;

impl Format for TrafficMatrix {
    fn name(&self) -> &'static str {
        "a TOTEM traffic matrix"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        xml::root_name(&document.text) == Some("TrafficMatrixFile")
    }

    fn demands(&self, document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
        let root = xml::parse(&document.text)?;
        let unit = bandwidth_unit(document, &root)?;
        let matrix = root.find(&["IntraTM"]).ok_or_else(|| root.lacks("IntraTM"))?;
        let interval = sink.interval(root.text_at(&["info", "date"]));
        let node = |sink: &mut DemandSink<'_>, element: &Element<'_>| {
            sink.node(element.required_attribute("id")?).map_err(|fault| fault.at(element.line))
        };
        for row in matrix.all("src") {
            let source = node(sink, row)?;
            for cell in row.all("dst") {
                let target = node(sink, cell)?;
                let demand = program_number(&cell.text, "the demand", unit);
                sink.add(
                    interval,
                    (source, target),
                    demand.map_err(|f| f.at(cell.line))?,
                    cell.line,
                )?;
            }
        }
        Ok(())
    }
}

fn bandwidth_unit(document: &Document<'_>, root: &Element<'_>) -> Parsed<Option<Unit>> {
    let mut units = root.list(&["info", "units"], "unit");
    let Some(stated) = units.find(|unit| unit.attribute("type") == Some("bandwidth")) else {
        return Ok(None);
    };
    let name = stated.required_attribute("value")?;
    let Some(unit) = Unit::parse(name) else {
        refuse!(stated.line => "the unit `{name}` is none of bps, kbps, mbps and gbps");
    };
    document.note_conversion(name, unit);
    Ok(Some(unit))
}
