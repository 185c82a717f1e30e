//! Demands as CSV text.

use tm_core::ColumnValues;
use tm_net::Nodes;

use super::csv::{push_number, text_cell};

/// How the rows of a file are made. Values come in lines of one for each node: the demands from
/// one source, or to one target.
pub(super) struct DemandTable {
    pub(super) nodes: Nodes,
    /// The cell of each node, comma included.
    cells: Vec<Vec<u8>>,
    pub(super) wide: bool,
    /// Whether a line is a source's.
    pub(super) by_source: bool,
    pub(super) self_demands: bool,
}

/// Some lines of one interval.
#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    /// The cell of its label; empty if there is no time column.
    pub(super) time: &'a [u8],
    /// The node of the first line.
    pub(super) first: usize,
    /// The low and high ends for the same lines, or none.
    pub(super) range: &'a [&'a dyn ColumnValues],
}

impl DemandTable {
    pub(super) fn new(nodes: &Nodes, wide: bool, by_source: bool) -> Self {
        let cells = nodes.names().iter().map(|name| text_cell(name)).collect();
        Self { nodes: nodes.clone(), cells, wide, by_source, self_demands: true }
    }

    /// The place in its line, the source and the target of each demand of `line` that is written.
    fn listed(&self, line: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        let places = (0..self.cells.len()).filter(move |&place| self.self_demands || place != line);
        places.map(
            move |place| if self.by_source { (place, line, place) } else { (place, place, line) },
        )
    }

    /// A wide row has a comma before every cell but its first.
    fn needs_comma(&self, line: usize, place: usize) -> bool {
        (line, place) != (0, usize::from(!self.self_demands))
    }

    /// Hands `put` the header, a piece at a time.
    pub(super) fn header<E>(
        &self,
        lines: Lines,
        mut put: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        put(if lines.time.is_empty() { b"" } else { b"time," })?;
        for line in (0..self.cells.len()).filter(|_| self.wide) {
            for (place, source, target) in self.listed(line) {
                let cell = text_cell(&self.nodes.pair_name(source, target));
                put(if self.needs_comma(line, place) { b"," } else { b"" })?;
                put(&cell[..cell.len() - 1])?;
            }
        }
        put(if self.wide { b"" } else { b"source,target,demand" })?;
        put(if lines.range.is_empty() { b"\n" } else { b",low,high\n" })
    }

    /// Appends the text of `values`, which are whole lines from `start` on among `lines`.
    pub(super) fn format(&self, lines: Lines, start: usize, values: &[f64], bytes: &mut Vec<u8>) {
        let n = self.cells.len();
        let mut limits = vec![vec![0.0; n]; lines.range.len()];
        for (number, values) in (start / n..).zip(values.chunks(n)) {
            lines.range.iter().zip(&mut limits).for_each(|(end, out)| end.read(number * n, out));
            let line = lines.first + number;
            for (place, source, target) in self.listed(line) {
                if self.wide {
                    bytes.extend(self.needs_comma(line, place).then_some(b','));
                    push_number(bytes, values[place]);
                    continue;
                }
                bytes.extend_from_slice(lines.time);
                bytes.extend_from_slice(&self.cells[source]);
                bytes.extend_from_slice(&self.cells[target]);
                push_number(bytes, values[place]);
                for limit in &limits {
                    bytes.push(b',');
                    push_number(bytes, limit[place]);
                }
                bytes.push(b'\n');
            }
        }
    }
}
