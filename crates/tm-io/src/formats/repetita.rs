//! REPETITA's `.graph` and `.demands`: counted sections of rows, with nodes numbered from 0.

use std::path::{Path, PathBuf};

use tm_net::{Demands, Topology};

use super::format::Format;
use crate::document::Document;
use crate::error::{Error, Fault, Parsed, quoted, refuse};
use crate::graph::{self, Edge, Node};
use crate::limits::check_cells;
use crate::number::finite_number;
use crate::series::DemandSink;
use crate::write::{digits, each_interval};

pub(super) struct Graph;

impl Format for Graph {
    fn name(&self) -> &'static str {
        "a REPETITA graph"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        opens_with(&document.text, "NODES")
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        let mut rows = rows(document).peekable();
        section(&mut rows, "NODES", "label x y", |line, label, [x, y]| {
            let position = Some([finite_number(x, "x")?, finite_number(y, "y")?]);
            let id = nodes.len().to_string();
            nodes.push(Node { id, label: Some(label.to_owned()), position, line: Some(line) });
            Ok(())
        })?;
        let columns = "label src dest weight bw delay";
        section(&mut rows, "EDGES", columns, |line, label, [source, target, weight, bw, _]| {
            edges.push(Edge {
                ends: [source.to_owned(), target.to_owned()],
                directed: true,
                weight: Some(finite_number(weight, "the weight")?),
                capacity: Some(finite_number(bw, "the bandwidth")?),
                name: Some(label.to_owned()),
                line: Some(line),
                ..Edge::default()
            });
            Ok(())
        })?;
        graph::build(document, &nodes, edges)
    }
}

pub(super) struct DemandList;

impl Format for DemandList {
    fn name(&self) -> &'static str {
        "a list of REPETITA demands"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        is_demand_list(&document.text)
    }

    fn demands(&self, document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
        let mut demands = Vec::new();
        let index = |text: &str| {
            let fault = |_| Fault::new(format!("{} is not the number of a node", quoted(text)));
            text.parse::<u32>().map(|index| index as usize).map_err(fault)
        };
        section(
            &mut rows(document).peekable(),
            "DEMANDS",
            "label src dest bw",
            |line, _, [s, t, bw]| {
                demands.push((line, index(s)?, index(t)?, finite_number(bw, "the demand")?));
                Ok(())
            },
        )?;
        let count = demands.iter().map(|&(_, s, t, _)| s.max(t) + 1).max().unwrap_or(0);
        let nodes = numbering(document, sink, count, demands.len())?;
        let interval = sink.interval(None);
        sink.sum_repeats();
        demands.into_iter().try_for_each(|(line, source, target, demand)| {
            let (Some(&source), Some(&target)) = (nodes.get(source), nodes.get(target)) else {
                let (index, count) = (source.max(target), nodes.len());
                refuse!(line => "there is no node {index}: the network has {count}, numbered from 0");
            };
            sink.add(interval, (source, target), demand, line)
        })
    }
}

/// The sink's node for each index: by the names in the `.graph` beside the file if there is
/// one that fits, else in the order of the network.
fn numbering(
    document: &Document<'_>,
    sink: &mut DemandSink<'_>,
    count: usize,
    stated: usize,
) -> Parsed<Vec<usize>> {
    let beside = graph_beside(document.path).and_then(|path| {
        let topology = Graph.topology(&Document::open(&path, document.options).ok()?).ok()?;
        Some((topology.nodes().names().to_vec(), path))
    });
    if let Some((names, path)) = beside {
        // A node without links is not in a topology that went through CSV, and needs no place.
        let used =
            &names[..if sink.network.is_some() { count.min(names.len()) } else { names.len() }];
        if let Ok(nodes) = used.iter().map(|name| sink.node(name)).collect() {
            document.note(format!("nodes are named as in {}", path.display()));
            return Ok(nodes);
        }
    }
    if sink.network.is_some() {
        document.note("its nodes have only numbers, and were taken in the order of the network's");
        return Ok((0..sink.nodes().len()).collect());
    }
    check_cells((count as u128).pow(2), stated, || format!("{count} nodes"))?;
    (0..count).map(|index| sink.node(&index.to_string())).collect()
}

/// `NAME.graph` for `NAME.demands` or `NAME.0000.demands`.
pub(crate) fn graph_beside(path: &Path) -> Option<PathBuf> {
    let stems = std::iter::successors(Some(path.to_owned()), |path| {
        path.extension().map(|_| path.with_extension(""))
    });
    let named = |stem: PathBuf| ["graph", "graph.gz"].map(|ending| stem.with_extension(ending));
    stems.filter(|stem| stem.extension().is_some()).flat_map(named).find(|path| path.is_file())
}

pub(crate) fn is_demand_list(text: &str) -> bool {
    opens_with(text, "DEMANDS")
}

fn is_row(line: &str) -> bool {
    !line.trim().is_empty() && !line.trim_start().starts_with('#')
}

fn rows<'a>(document: &'a Document<'_>) -> impl Iterator<Item = (usize, &'a str)> {
    document.lines().filter(|(_, line)| is_row(line)).map(|(number, line)| (number, line.trim()))
}

fn opens_with(text: &str, keyword: &str) -> bool {
    let mut lines = text.lines().filter(|line| is_row(line)).map(str::split_whitespace);
    let mut next_starts = |word| lines.next().is_some_and(|mut words| words.next() == Some(word));
    next_starts(keyword) && next_starts("label")
}

/// Reads `KEYWORD [count]`, a header, and rows of a label and `N` more fields.
fn section<'a, const N: usize>(
    rows: &mut std::iter::Peekable<impl Iterator<Item = (usize, &'a str)>>,
    keyword: &str,
    columns: &str,
    mut visit: impl FnMut(usize, &str, [&str; N]) -> Parsed<()>,
) -> Parsed<()> {
    let opening =
        rows.next().and_then(|(line, text)| Some((line, text.strip_prefix(keyword)?.trim())));
    let Some((first_line, claimed)) = opening else { refuse!("there is no {keyword} section") };
    if rows.next().is_none_or(|(_, header)| !header.split_whitespace().eq(columns.split(' '))) {
        refuse!(first_line + 1 => "the header of {keyword} should be `{columns}`");
    }
    let mut count = 0;
    let opens_edges =
        |text: &str| text.starts_with("EDGES") && text.split_whitespace().count() <= 2;
    while let Some((line, text)) =
        rows.next_if(|(_, text)| keyword != "NODES" || !opens_edges(text))
    {
        // Fields are taken from the right, so that a label may hold spaces.
        let (mut label, mut fields) = (text, [""; N]);
        for field in fields.iter_mut().rev() {
            let Some((rest, last)) = label.rsplit_once(char::is_whitespace) else {
                refuse!(line => "{} is not `{columns}`", quoted(text));
            };
            (label, *field) = (rest.trim_end(), last);
        }
        if keyword != "NODES" && label.contains(char::is_whitespace) {
            refuse!(line => "{} is not `{columns}`", quoted(text));
        }
        visit(line, label, fields).map_err(|fault| fault.at(line))?;
        count += 1;
    }
    if !claimed.is_empty() && claimed.parse() != Ok(count) {
        refuse!(first_line => "{keyword} claims {} rows, and {count} follow", quoted(claimed));
    }
    Ok(())
}

/// Writes the demands above zero as REPETITA does, with nodes by their numbers.
///
/// The format holds one interval, so for a series `path` is a folder and gets a file for each.
///
/// # Errors
/// A failed write, or a series with no `path`.
pub fn write_repetita(path: Option<&Path>, demands: &Demands) -> Result<(), Error> {
    each_interval(path, demands, "demands", |output, _, flows| {
        output.put(format!("DEMANDS {}\nlabel src dest bw\n", flows.len()).as_bytes())?;
        flows.iter().enumerate().try_for_each(|(k, &(source, target, demand))| {
            output.put(format!("demand_{k} {source} {target} {}\n", digits(demand)).as_bytes())
        })
    })
}
