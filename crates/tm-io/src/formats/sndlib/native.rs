//! SNDlib's native text: sections in round brackets, with a record on each line.

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

use tm_net::Demands;

use super::network::{Demand, Link, Network};
use crate::document::Document;
use crate::error::{Error, Parsed, quoted, refuse};
use crate::graph::Node;
use crate::number::finite_number;
use crate::write::{digits, each_interval};

const BANNER: &str = "?SNDlib native format";

pub(super) fn recognises(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    first.is_some_and(|line| line.starts_with(BANNER) || words(line).eq(["NODES", "("]))
}

/// The words and brackets of a line, up to a comment.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split_whitespace().take_while(|word| !word.starts_with('#'));
    words.flat_map(|word| word.split_inclusive(['(', ')'])).flat_map(|piece| {
        let (word, bracket) = piece.split_at(piece.trim_end_matches(['(', ')']).len());
        [word, bracket].into_iter().filter(|part| !part.is_empty())
    })
}

pub(super) fn parse<'a>(document: &'a Document<'_>) -> Parsed<Network<'a>> {
    let mut network = Network::default();
    // The open section with its line, and how many brackets are open inside it.
    let (mut section, mut depth) = (None, 0);
    for (line, text) in document.lines() {
        let words: Vec<&str> = words(text).collect();
        match (section, &words[..]) {
            (_, []) | (None, [_, "(", ")"]) => {}
            (None, ["?SNDlib", ..]) if text.contains("network") => {}
            (None, ["?SNDlib", ..]) => {
                refuse!(line => "this SNDlib file is not of the type `network`")
            }
            (None, &[name, "("]) => section = Some((name, line)),
            (None, _) => refuse!(line => "{} stands outside any section", quoted(text)),
            (Some(_), [")"]) if depth == 0 => section = None,
            (Some((name @ ("META" | "NODES" | "LINKS" | "DEMANDS"), _)), words) => {
                record(&mut network, name, text, words, line).map_err(|fault| fault.at(line))?;
            }
            // Admissible paths, whose records run over several lines.
            (Some(_), words) => {
                depth +=
                    words.iter().map(|&w| i64::from(w == "(") - i64::from(w == ")")).sum::<i64>();
            }
        }
    }
    if let Some((name, line)) = section {
        refuse!(line => "the section {} is never closed; is the file cut short?", quoted(name));
    }
    Ok(network)
}

fn record<'a>(
    network: &mut Network<'a>,
    section: &str,
    text: &'a str,
    words: &[&'a str],
    line: usize,
) -> Parsed<()> {
    let node =
        |id: &str, position| Node { id: id.to_owned(), label: None, position, line: Some(line) };
    match (section, words) {
        ("META", _) => match text.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
            Some(("time", time)) if !time.is_empty() => network.time = Some(time),
            Some(("unit", unit)) => network.unit = Some(unit),
            _ => {}
        },
        ("NODES", [id] | [id, "(", ")"] | [id, "(", ")", "(", .., ")"]) => {
            network.nodes.push(node(id, None))
        }
        // Further brackets list a node's hardware.
        ("NODES", [id, "(", x, y, ")"] | [id, "(", x, y, ")", "(", .., ")"]) => {
            let position = [finite_number(x.trim_end_matches(','), "x")?, finite_number(y, "y")?];
            network.nodes.push(node(id, Some(position)));
        }
        ("LINKS", &[id, "(", source, target, ")", capacity, _, cost, _, "(", .., ")"]) => {
            let (capacity, routing_cost) = (Some(capacity), Some(cost));
            network.links.push(Link { id, ends: [source, target], capacity, routing_cost, line });
        }
        ("DEMANDS", &[_, "(", source, target, ")", unit, value, _]) => {
            let routing_unit = Some(unit);
            network.demands.push(Demand { ends: [source, target], routing_unit, value, line });
        }
        _ => {
            let form = match section {
                "NODES" => "id ( x y )",
                "LINKS" => {
                    "id ( source target ) capacity capacity_cost routing_cost setup_cost ( … )"
                }
                _ => "id ( source target ) routing_unit value max_path_length",
            };
            refuse!("{} is not `{form}`", quoted(text.trim()));
        }
    }
    Ok(())
}

/// Writes the demands above zero in SNDlib's native format, as a network without links.
/// Spaces, brackets and `#` in a node's name become `_`.
///
/// The format holds one interval, so for a series `path` is a folder and gets a file for each.
///
/// # Errors
/// A failed write, a series with no `path`, or two names that become the same.
pub fn write_sndlib(path: Option<&Path>, demands: &Demands) -> Result<(), Error> {
    let word = |name: &String| name.replace(|c: char| c.is_whitespace() || "()#".contains(c), "_");
    let names: Vec<String> = demands.nodes().names().iter().map(word).collect();
    let mut seen = HashSet::new();
    if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
        return Err(Error::misuse(path, &format!("two nodes would both be {name} in SNDlib")));
    }
    each_interval(path, demands, "txt", |output, time, flows| {
        let mut head = format!("{BANNER}; type: network; version: 1.0\n\n");
        if let Some(time) = time {
            _ = write!(head, "META (\n  time = {}\n)\n\n", time.replace('\n', " "));
        }
        head += "NODES (\n";
        names.iter().for_each(|name| _ = writeln!(head, "  {name} ( 0 0 )"));
        output.put((head + ")\n\nLINKS (\n)\n\nDEMANDS (\n").as_bytes())?;
        for (k, &(source, target, demand)) in flows.iter().enumerate() {
            let (source, target, demand) = (&names[source], &names[target], digits(demand));
            output
                .put(format!("  D{k} ( {source} {target} ) 1 {demand} UNLIMITED\n").as_bytes())?;
        }
        output.put(b")\n\nADMISSIBLE_PATHS (\n)\n")
    })
}
