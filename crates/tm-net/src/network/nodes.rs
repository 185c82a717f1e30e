//! Node names and their numbers.

use std::sync::Arc;

use foldhash::HashMap;

use crate::Error;

/// The name of the world outside the network, as in `*->A` and `A->*`.
pub const OUTSIDE: &str = "*";

/// What joins the two ends in the name of a link or a demand.
pub const ARROW: &str = "->";

/// The nodes of a network, numbered from 0 in order of first appearance. Clones share the names.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Nodes {
    names: Arc<Vec<String>>,
    numbers: Arc<HashMap<String, usize>>,
}

impl Nodes {
    /// No nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of the node called `name`, which is added if it is new.
    ///
    /// # Errors
    /// A name that is empty, is `*` or holds `->` could not be told apart in a file.
    pub fn insert(&mut self, name: &str) -> Result<usize, Error> {
        if let Some(number) = self.find(name) {
            return Ok(number);
        }
        if name.is_empty() {
            return Err(Error::Invalid("a node has no name".into()));
        }
        if name == OUTSIDE {
            return Err(Error::Invalid("`*` means the outside and cannot name a node".into()));
        }
        if name.contains(ARROW) {
            return Err(Error::Invalid(format!(
                "the node name `{name}` holds `->`, which joins the ends of a link; rename it"
            )));
        }
        Arc::make_mut(&mut self.numbers).insert(name.to_owned(), self.names.len());
        Arc::make_mut(&mut self.names).push(name.to_owned());
        Ok(self.names.len() - 1)
    }

    /// The number of the node called `name`.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    /// All names, in order of number.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// How many nodes there are.
    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The place of the demand `source`→`target` in a demand matrix, which is
    /// laid out target by target because routes to one target form a tree.
    pub fn pair(&self, source: usize, target: usize) -> usize {
        target * self.len() + source
    }

    /// `A->B` for nodes `source` and `target`.
    pub fn pair_name(&self, source: usize, target: usize) -> String {
        [&self.names[source], ARROW, &self.names[target]].concat()
    }
}

/// Cuts a stretch of a demand matrix into the parts of single targets, and calls
/// `fill(target, first source, part)` on each.
pub(crate) fn by_target(
    nodes: usize,
    mut start: usize,
    mut out: &mut [f64],
    mut fill: impl FnMut(usize, usize, &mut [f64]),
) {
    while !out.is_empty() {
        let first = start % nodes;
        let part;
        (part, out) = out.split_at_mut((nodes - first).min(out.len()));
        fill(start / nodes, first, part);
        start += part.len();
    }
}
