//! GraphML, as the Topology Zoo, NetworkX and yEd write it.

use std::collections::HashMap;

use tm_net::Topology;

use super::format::Format;
use crate::document::Document;
use crate::error::{Parsed, refuse};
use crate::graph::{Attributes, Edge, Node};
use crate::syntax::{Element, xml};

pub(super) struct GraphMl;

impl Format for GraphMl {
    fn name(&self) -> &'static str {
        "GraphML"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        xml::root_name(&document.text) == Some("graphml")
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let root = xml::parse(&document.text)?;
        let graph = root.find(&["graph"]).ok_or_else(|| root.lacks("graph"))?;
        if root.all("graph").count() > 1 {
            document.note("only the first of several graphs was read");
        }
        let keys = Keys::new(&root);
        let mut attributes = Attributes::new(document);
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        // A node that holds a graph is a group, and the nodes inside it count too.
        let mut graphs = vec![graph];
        while let Some(graph) = graphs.pop() {
            let by_default = graph.attribute("edgedefault") == Some("directed");
            if let Some(hyperedge) = graph.find(&["hyperedge"]) {
                refuse!(hyperedge.line => "a hyperedge is not a link; give the LAN a node of its own");
            }
            for node in graph.all("node") {
                graphs.extend(node.all("graph"));
                let found = attributes.node(node.required_attribute("id")?, &keys.values(node));
                nodes.push(Node { line: Some(node.line), ..found });
            }
            for edge in graph.all("edge") {
                let ends = [edge.required_attribute("source")?, edge.required_attribute("target")?];
                let mut values = keys.values(edge);
                values.extend(edge.attribute("id").map(|id| ("id", id)));
                let found = attributes.edge(ends, &values).map_err(|fault| fault.at(edge.line))?;
                let directed =
                    edge.attribute("directed").map_or(by_default, |d| d == "true" || d == "1");
                edges.push(Edge { directed, line: Some(edge.line), ..found });
            }
        }
        attributes.build(&nodes, edges)
    }
}

/// The `<key>` declarations, which name the `<data>` of nodes and edges.
struct Keys<'a> {
    names: HashMap<&'a str, &'a str>,
    /// What a default is for, and its name and value.
    defaults: Vec<(&'a str, (&'a str, &'a str))>,
}

impl<'a> Keys<'a> {
    /// More defaults than this are not looked at, since each is tried on every element.
    const DEFAULTS: usize = 256;

    fn new(root: &'a Element<'a>) -> Self {
        let mut keys = Self { names: HashMap::new(), defaults: Vec::new() };
        for key in root.all("key") {
            let id = key.attribute("id").unwrap_or_default();
            let name = key.attribute("attr.name").unwrap_or(id);
            keys.names.insert(id, name);
            let domain = key.attribute("for").unwrap_or("all");
            keys.defaults.extend(key.text_at(&["default"]).map(|value| (domain, (name, value))));
        }
        keys.defaults.truncate(Self::DEFAULTS);
        keys
    }

    /// An element's own values, and after them the defaults.
    fn values(&self, element: &'a Element<'a>) -> Vec<(&'a str, &'a str)> {
        let own = element.all("data").filter_map(|data| {
            // yEd keeps a node's label in its drawing.
            let drawn = data.children.first().and_then(|shape| shape.text_at(&["NodeLabel"]));
            let key = data.attribute("key")?;
            let name = self.names.get(key).copied().unwrap_or(key);
            Some(drawn.map_or((name, data.text.trim()), |label| ("name", label)))
        });
        let defaults =
            self.defaults.iter().filter(|(domain, _)| [element.name, "all"].contains(domain));
        own.chain(defaults.map(|&(_, value)| value)).collect()
    }
}
