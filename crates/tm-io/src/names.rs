//! Finds nodes and links by name, whatever the letter case and the spaces.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashMap;

use tm_net::{ARROW, Layout, Nodes, OUTSIDE};
use unicode_normalization::UnicodeNormalization;

use crate::error::{Parsed, listed, quoted, refuse};

/// `name` with `->` for every spelling of the arrow, and no spaces around it.
pub(crate) fn tidy_arrow(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| byte.is_ascii_graphic()) {
        return name.into();
    }
    let name = name.replace('→', ARROW).replace("–>", ARROW);
    name.split(ARROW).map(str::trim).collect::<Vec<_>>().join(ARROW).into()
}

/// The two ends of `A->B`.
pub(crate) fn split_pair(name: &str) -> Option<(&str, &str)> {
    let (source, target) = [ARROW, "→", "–>"].iter().find_map(|arrow| name.split_once(arrow))?;
    (!target.contains(ARROW)).then(|| (source.trim(), target.trim()))
}

/// What all spellings of a name have in common.
pub(crate) fn fold(name: &str) -> String {
    if name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'_') {
        return name.to_ascii_lowercase();
    }
    let name: String = tidy_arrow(name).nfkc().collect();
    let words = name.split(|c: char| c.is_whitespace() || c == '_').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").to_lowercase()
}

/// A note on nodes such as `Paris` and `PARIS`. They stay two, as they may be, but seldom are.
pub(crate) fn lookalikes(nodes: &Nodes) -> Option<String> {
    spelled_alike("nodes", nodes.names())
}

/// As [`lookalikes`], for the `names` of any `things`.
pub(crate) fn spelled_alike(things: &str, names: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    let twin = |name| Some(format!("{} and {name}", seen.insert(fold(name), name)?));
    let twins: Vec<_> = names.iter().map(String::as_str).filter_map(twin).collect();
    (!twins.is_empty())
        .then(|| format!("read as different {things}, though spelled alike: {}", listed(twins)))
}

/// `; did you mean X?` if one of `known` is close to `name`, else nothing.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a String>) -> String {
    let name = fold(name);
    let length = name.chars().count();
    let near = known.into_iter().filter(|other| length <= 200 && other.len() <= 3 * length + 8);
    let scored = near.map(|other| (strsim::osa_distance(&name, &fold(other)), other));
    match scored.min_by_key(|&(distance, _)| distance) {
        Some((distance, other)) if 2 * distance <= length => format!("; did you mean {other}?"),
        _ => String::new(),
    }
}

/// A list of names by their folded form, built only when an exact search has failed.
struct Folded<'a> {
    names: &'a [String],
    numbers: OnceCell<HashMap<String, Option<usize>>>,
}

impl<'a> Folded<'a> {
    fn new(names: &'a [String]) -> Self {
        Self { names, numbers: OnceCell::new() }
    }

    /// The one name that folds as `name` does.
    fn find(&self, name: &str) -> Option<usize> {
        let numbers = self.numbers.get_or_init(|| {
            let mut numbers = HashMap::new();
            for (number, name) in self.names.iter().enumerate() {
                numbers.entry(fold(name)).and_modify(|twin| *twin = None).or_insert(Some(number));
            }
            numbers
        });
        *numbers.get(&fold(name))?
    }
}

/// Finds the nodes of a network.
pub(crate) struct NodeFinder<'a> {
    pub(crate) nodes: &'a Nodes,
    folded: Folded<'a>,
}

impl<'a> NodeFinder<'a> {
    pub(crate) fn new(nodes: &'a Nodes) -> Self {
        Self { nodes, folded: Folded::new(nodes.names()) }
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.nodes.find(name).or_else(|| self.folded.find(name))
    }

    pub(crate) fn require(&self, name: &str) -> Parsed<usize> {
        match self.find(name) {
            Some(node) => Ok(node),
            None if name.is_empty() => refuse!("a node has no name"),
            None => {
                let hint = suggestion(name, self.nodes.names());
                refuse!("no node {} in the network{hint}", quoted(name))
            }
        }
    }
}

/// Finds the rows of a network's loads.
pub(crate) struct RowFinder<'a> {
    layout: &'a Layout,
    nodes: NodeFinder<'a>,
    folded: Folded<'a>,
}

impl<'a> RowFinder<'a> {
    pub(crate) fn new(layout: &'a Layout) -> Self {
        Self { layout, nodes: NodeFinder::new(layout.nodes()), folded: Folded::new(layout.names()) }
    }

    /// The rows that answer to `name`; several if it stands for parallel links.
    pub(crate) fn find(&self, name: &str) -> &'a [usize] {
        let exact = self.layout.find(name);
        if !exact.is_empty() {
            return exact;
        }
        if let Some(row) = self.folded.find(name) {
            return self.layout.find(&self.layout.names()[row]);
        }
        self.respelled(name).map_or(&[], |name| self.layout.find(&name))
    }

    /// `A->B` or `A->B#name` with its nodes spelled as the network spells them.
    fn respelled(&self, name: &str) -> Option<String> {
        let (source, rest) = split_pair(name)?;
        let source = self.nodes.find(source)?;
        let pair =
            |target: &str| Some(self.layout.nodes().pair_name(source, self.nodes.find(target)?));
        pair(rest).or_else(|| {
            let (target, mark) = rest.rsplit_once('#')?;
            Some(format!("{}#{mark}", pair(target)?))
        })
    }

    /// The one row with these `ends`, this `own` name, or both; or else the name to complain
    /// of. `pair` is scratch space.
    pub(crate) fn find_link(
        &self,
        ends: Option<(&str, &str)>,
        own: Option<&str>,
        pair: &mut String,
    ) -> Result<usize, String> {
        let only = |name: &str| match self.find(name) {
            &[row] => Ok(row),
            _ => Err(name.to_owned()),
        };
        let Some((source, target)) = ends else { return only(own.unwrap_or_default()) };
        pair.clear();
        pair.extend([source, ARROW, target]);
        match (self.find(pair), own) {
            (&[row], _) => Ok(row),
            // A routing table knows the names of its links and not their ends.
            ([], Some(own)) if self.layout.ends(0).is_none() => only(own),
            (parallel @ [_, ..], Some(own)) => match self.find(own) {
                &[row] if parallel.contains(&row) => Ok(row),
                _ => only(&format!("{pair}#{own}")),
            },
            _ => Err(pair.clone()),
        }
    }

    /// As [`find_link`](Self::find_link), with the complaint.
    pub(crate) fn require_link(
        &self,
        ends: Option<(&str, &str)>,
        own: Option<&str>,
        pair: &mut String,
    ) -> Parsed<usize> {
        self.find_link(ends, own, pair).or_else(|name| self.require(&name))
    }

    /// The one row called `name`.
    pub(crate) fn require(&self, name: &str) -> Parsed<usize> {
        let names = self.layout.names();
        match self.find(name) {
            &[row] => Ok(row),
            [] if name.is_empty() => refuse!("a link has no name"),
            [] => {
                let ends = split_pair(name).into_iter().flat_map(<[&str; 2]>::from);
                let mut ends = ends.filter(|&end| end != OUTSIDE && !end.contains('#'));
                let reason = match ends.find(|end| self.nodes.find(end).is_none()) {
                    Some("") => refuse!("a node has no name"),
                    Some(node) if suggestion(node, self.layout.nodes().names()).is_empty() => {
                        format!(", which has no node {}", quoted(node))
                    }
                    Some(node) => {
                        format!(", which has no node {}{}", quoted(node), suggestion(name, names))
                    }
                    None => suggestion(name, names),
                };
                refuse!("no link {name} in the network{reason}")
            }
            rows => refuse!(
                "{name} stands for {} links; say which in a `link` column: {}",
                rows.len(),
                listed(rows.iter().map(|&row| &names[row]))
            ),
        }
    }
}
