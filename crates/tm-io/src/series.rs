//! The intervals of a series, and demands collected from any format.

use std::collections::HashMap;

use tm_net::{Demands, Nodes};

use crate::error::{Parsed, refuse};
use crate::limits::check_cells;
use crate::names::NodeFinder;

/// Numbers time labels in order of first appearance.
#[derive(Default)]
pub(crate) struct Intervals {
    labels: Vec<Option<String>>,
    numbers: HashMap<Option<String>, usize>,
    latest: usize,
}

impl Intervals {
    /// The number of the interval called `label`, which is added if it is new.
    pub(crate) fn number(&mut self, label: Option<&str>) -> usize {
        if self.labels.get(self.latest).is_none_or(|latest| latest.as_deref() != label) {
            let next = self.labels.len();
            self.latest = *self.numbers.entry(label.map(str::to_owned)).or_insert(next);
            if self.latest == next {
                self.labels.push(label.map(str::to_owned));
            }
        }
        self.latest
    }

    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    /// ` at LABEL`, or nothing for an interval without one.
    pub(crate) fn mention(&self, interval: usize) -> String {
        self.labels[interval].as_ref().map_or(String::new(), |label| format!(" at {label}"))
    }
}

/// One demand as a file states it.
struct Entry {
    interval: u32,
    source: u32,
    target: u32,
    line: u32,
    value: f64,
}

/// Collects demands whose nodes may not be known until the last is read.
pub(crate) struct DemandSink<'a> {
    /// The network's nodes, if the demands must belong to one.
    pub(crate) network: Option<NodeFinder<'a>>,
    /// The nodes met so far, if there is no network.
    met: Nodes,
    pub(crate) intervals: Intervals,
    entries: Vec<Entry>,
    /// Matrices that came whole, with their intervals.
    matrices: Vec<(usize, Vec<f64>)>,
}

impl<'a> DemandSink<'a> {
    pub(crate) fn new(network: Option<&'a Nodes>) -> Self {
        Self {
            network: network.map(NodeFinder::new),
            met: Nodes::new(),
            intervals: Intervals::default(),
            entries: Vec::new(),
            matrices: Vec::new(),
        }
    }

    pub(crate) fn nodes(&self) -> &Nodes {
        self.network.as_ref().map_or(&self.met, |network| network.nodes)
    }

    /// The number of the node called `name`.
    pub(crate) fn node(&mut self, name: &str) -> Parsed<usize> {
        match &self.network {
            Some(network) => network.require(name),
            None => Ok(self.met.insert(name)?),
        }
    }

    /// Takes the nodes to be `count` in number, for a format that does not name them.
    pub(crate) fn numbered_nodes(&mut self, count: usize) -> Parsed<()> {
        let known = self.nodes().len();
        if known == 0 && self.network.is_none() {
            (0..count).try_for_each(|node| self.node(&node.to_string()).map(drop))?;
        } else if known != count {
            refuse!("the matrix is for {count} nodes, and the network has {known}");
        }
        Ok(())
    }

    /// Records the demand between two nodes, stated on `line`.
    pub(crate) fn add(
        &mut self,
        interval: usize,
        (source, target): (usize, usize),
        value: f64,
        line: usize,
    ) -> Parsed<()> {
        if !(0.0..=1e100).contains(&value) {
            let cause = if value < 0.0 { "negative" } else { "out of range" };
            let name = self.nodes().pair_name(source, target);
            refuse!(line => "the demand {name} is {cause} ({value:?})");
        }
        // The limit on a file's size keeps these counts within 32 bits.
        let [interval, source, target, line] = [interval, source, target, line].map(|n| n as u32);
        self.entries.push(Entry { interval, source, target, line, value: value.abs() });
        Ok(())
    }

    /// Records a whole matrix, laid out as [`Nodes::pair`] says.
    pub(crate) fn add_matrix(&mut self, interval: usize, matrix: Vec<f64>) {
        self.matrices.push((interval, matrix));
    }

    pub(crate) fn finish(self) -> Parsed<Demands> {
        let nodes = self.nodes().clone();
        let (n, intervals) = (nodes.len(), self.intervals.len());
        if n == 0 || intervals == 0 {
            refuse!("there are no demands");
        }
        let stated = self.entries.len() + self.matrices.len() * n * n;
        check_cells((n as u128).pow(2) * intervals as u128, stated, || {
            format!("{n} nodes and {intervals} intervals")
        })?;
        let mut matrices = vec![Vec::new(); intervals];
        for (interval, matrix) in self.matrices {
            matrices[interval] = matrix;
        }
        for matrix in matrices.iter_mut().filter(|matrix| matrix.is_empty()) {
            *matrix = vec![0.0; n * n];
        }
        let mut seen = vec![0u64; (n * n * intervals).div_ceil(64)];
        for entry in self.entries {
            let [interval, source, target] =
                [entry.interval, entry.source, entry.target].map(|n| n as usize);
            let pair = nodes.pair(source, target);
            let place = interval * n * n + pair;
            if seen[place / 64] >> (place % 64) & 1 == 1 {
                let (name, when) =
                    (nodes.pair_name(source, target), self.intervals.mention(interval));
                refuse!(entry.line as usize => "the demand {name} is given twice{when}");
            }
            seen[place / 64] |= 1 << (place % 64);
            matrices[interval][pair] = entry.value;
        }
        let mut demands = Demands::new(nodes);
        for (label, matrix) in self.intervals.labels.into_iter().zip(matrices) {
            demands.push(label, matrix)?;
        }
        Ok(demands)
    }
}
