//! NetworkX's node-link JSON.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::{Map, Value};
use tm_net::Topology;

use super::format::Format;
use crate::document::Document;
use crate::error::{Fault, Parsed};
use crate::graph::{Attributes, Edge};
use crate::syntax::json;

pub(super) struct NodeLink;

type Object = Map<String, Value>;

#[derive(Deserialize)]
struct Graph {
    #[serde(default)]
    directed: bool,
    nodes: Vec<Object>,
    /// NetworkX called them `links` before version 3.6.
    #[serde(alias = "links")]
    edges: Vec<Object>,
}

impl Format for NodeLink {
    fn name(&self) -> &'static str {
        "node-link JSON"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        json::mentions(&document.text, "\"nodes\"")
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let Graph { directed, nodes: listed, edges: joins } = json::parse(&document.text)?;
        let mut attributes = Attributes::new(document);
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for (place, object) in listed.iter().enumerate() {
            // Without ids, as in D3's files, edges refer to nodes by their place.
            let id = object.get("id").map_or_else(|| place.to_string().into(), identifier);
            let mut node = attributes.node(&id, &borrowed(&scalars(object)));
            let axis = |k: usize| object.get("pos")?.get(k)?.as_f64();
            node.position = axis(0).zip(axis(1)).map(Into::into).or(node.position);
            nodes.push(node);
        }
        for (number, object) in (1..).zip(&joins) {
            let within = |fault: Fault| fault.within(format!("edge {number}"));
            let end = |key: &str| {
                let missing = || within(Fault::new(format!("there is no `{key}`")));
                object.get(key).map(identifier).ok_or_else(missing)
            };
            let (source, target) = (end("source")?, end("target")?);
            let edge = attributes.edge([&source, &target], &borrowed(&scalars(object)));
            edges.push(Edge { directed, ..edge.map_err(within)? });
        }
        attributes.build(&nodes, edges)
    }
}

/// A node's id as text. In NetworkX it may be any value, such as a pair of coordinates.
fn identifier(id: &Value) -> Cow<'_, str> {
    json::scalar(id).unwrap_or_else(|| id.to_string().into())
}

fn scalars(object: &Object) -> Vec<(&str, Cow<'_, str>)> {
    object.iter().filter_map(|(key, value)| Some((key.as_str(), json::scalar(value)?))).collect()
}

fn borrowed<'a>(values: &'a [(&str, Cow<'_, str>)]) -> Vec<(&'a str, &'a str)> {
    values.iter().map(|(key, value)| (*key, value.trim())).collect()
}
