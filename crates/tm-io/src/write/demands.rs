//! Writes demand matrices as they are computed, without holding a large one whole.

use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;
use tm_core::ColumnValues;
use tm_net::Nodes;

use super::csv::{push_number, text_cell, time_cell};
use super::{Output, has_extension, stream};
use crate::Error;
use crate::formats::npy;

/// The most demands that are held at once to be written source by source: 2,048 nodes.
const HELD: usize = 1 << 22;

/// How demands are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DemandFormat {
    /// CSV with the columns `[time,]source,target,demand`.
    Long,
    /// CSV with a row for each interval and a column for each demand.
    Wide,
    /// A NumPy array of nodes × nodes, or of intervals × nodes × nodes for a series.
    Npy,
}

impl DemandFormat {
    /// The format that the extension of `path` asks for, if it asks for one.
    pub fn for_path(path: &Path) -> Option<Self> {
        has_extension(path, "npy").then_some(Self::Npy)
    }
}

/// Writes a series of demand matrices, one after the other.
///
/// CSV goes source by source up to 2,048 nodes, and beyond that target by target, which is the
/// order in which a matrix is computed.
pub struct DemandWriter {
    output: Output,
    format: DemandFormat,
    nodes: Nodes,
    /// The CSV cell of each node, comma included.
    cells: Vec<Vec<u8>>,
    /// The CSV cell of each interval's label; empty if there is no time column.
    times: Vec<Vec<u8>>,
    written: usize,
    self_demands: bool,
    /// [`HELD`], but for tests.
    held: usize,
    ranges: bool,
}

impl DemandWriter {
    /// Opens `path`, or standard output if it is `None`, for one matrix for each of `times`.
    ///
    /// # Errors
    /// A place that cannot be written.
    pub fn create(
        path: Option<&Path>,
        format: DemandFormat,
        nodes: &Nodes,
        times: &[Option<String>],
    ) -> Result<Self, Error> {
        let label = |(interval, label): (usize, &Option<String>)| match label {
            Some(label) => time_cell(label),
            None if times.len() > 1 => time_cell(&interval.to_string()),
            None => Vec::new(),
        };
        Ok(Self {
            output: Output::create(path)?,
            format,
            nodes: nodes.clone(),
            cells: nodes.names().iter().map(|name| text_cell(name)).collect(),
            times: times.iter().enumerate().map(label).collect(),
            written: 0,
            self_demands: true,
            held: HELD,
            ranges: false,
        })
    }

    /// Leaves the demands `A->A` out of CSV.
    #[must_use]
    pub fn without_self_demands(self) -> Self {
        Self { self_demands: false, ..self }
    }

    /// Writes the next interval. `matrix` is laid out as [`Nodes::pair`] says, and is asked for
    /// whole targets only.
    ///
    /// # Errors
    /// A failed write, a matrix of the wrong size, or more matrices than there are times.
    pub fn write(&mut self, matrix: &dyn ColumnValues) -> Result<(), Error> {
        self.write_columns(matrix, &[])
    }

    /// As [`write`](Self::write), with the further columns `low` and `high`.
    ///
    /// # Errors
    /// Those of `write`, a format that is not long, or a series with ranges in some intervals only.
    pub fn write_with_range(
        &mut self,
        matrix: &dyn ColumnValues,
        range: [&dyn ColumnValues; 2],
    ) -> Result<(), Error> {
        if self.format != DemandFormat::Long {
            return Err(Error::misuse(self.output.path(), "only long CSV has room for ranges"));
        }
        self.ranges |= self.written == 0;
        self.write_columns(matrix, &range)
    }

    fn write_columns(
        &mut self,
        matrix: &dyn ColumnValues,
        range: &[&dyn ColumnValues],
    ) -> Result<(), Error> {
        let n = self.nodes.len();
        let fits = range.iter().chain([&matrix]).all(|column| column.count() == n * n);
        if !fits || n == 0 || self.written == self.times.len() || self.ranges == range.is_empty() {
            return Err(Error::misuse(self.output.path(), "the matrix is not one of the series"));
        }
        if self.format == DemandFormat::Npy {
            self.write_npy(matrix)?;
        } else if n * n <= self.held {
            let range: Vec<_> = range.iter().map(|&end| by_source(end, n, 0..n)).collect();
            let range: Vec<_> = range.iter().map(|end| end as &dyn ColumnValues).collect();
            self.write_csv(&by_source(matrix, n, 0..n), &range, |source, target| (source, target))?;
        } else {
            self.write_csv(matrix, range, |target, source| (source, target))?;
        }
        self.written += 1;
        Ok(())
    }

    /// Completes the file.
    ///
    /// # Errors
    /// A failed write, or fewer matrices than there are times.
    pub fn finish(self) -> Result<(), Error> {
        if self.written < self.times.len() {
            return Err(Error::misuse(self.output.path(), "the series is not complete"));
        }
        self.output.finish()
    }

    fn write_npy(&mut self, matrix: &dyn ColumnValues) -> Result<(), Error> {
        let (n, intervals) = (self.nodes.len(), self.times.len());
        let format = |_, values: &[f64], bytes: &mut Vec<u8>| npy::push_values(bytes, values);
        if intervals == 1 {
            self.output.put(&npy::header(&[n, n], true))?;
            return stream(&mut self.output, matrix, n, format);
        }
        // Only C order keeps an interval in one piece, so a large matrix is computed several
        // times over, for a band of sources each time.
        if self.written == 0 {
            self.output.put(&npy::header(&[intervals, n, n], false))?;
        }
        let band = (4 * self.held / n).max(1);
        (0..n).step_by(band).try_for_each(|first| {
            stream(&mut self.output, &by_source(matrix, n, first..n.min(first + band)), n, format)
        })
    }

    /// `ends` gives the source and target of the value at `outer * n + inner`.
    fn write_csv(
        &mut self,
        values: &dyn ColumnValues,
        range: &[&dyn ColumnValues],
        ends: impl Fn(usize, usize) -> (usize, usize) + Sync,
    ) -> Result<(), Error> {
        let Self { output, nodes, cells, self_demands, .. } = self;
        let (n, time, wide) =
            (nodes.len(), &self.times[self.written], self.format == DemandFormat::Wide);
        let listed = |outer: usize| {
            (0..n).filter({
                let all = *self_demands;
                move |&inner| all || inner != outer
            })
        };
        // A wide row has a comma before every cell but its first.
        let first = if *self_demands { (0, 0) } else { (0, 1) };
        if self.written == 0 {
            output.put(if time.is_empty() { b"" } else { b"time," })?;
            for outer in (0..n).filter(|_| wide) {
                for inner in listed(outer) {
                    let (source, target) = ends(outer, inner);
                    let cell = text_cell(&nodes.pair_name(source, target));
                    output.put(if (outer, inner) == first { b"" } else { b"," })?;
                    output.put(&cell[..cell.len() - 1])?;
                }
            }
            output.put(if wide { b"" } else { b"source,target,demand" })?;
            output.put(if range.is_empty() { b"\n" } else { b",low,high\n" })?;
        }
        output.put(if wide { time } else { &[] })?;
        stream(output, values, n, |start, values, bytes| {
            let mut limits = vec![vec![0.0; n]; range.len()];
            for (outer, values) in (start / n..).zip(values.chunks(n)) {
                range.iter().zip(&mut limits).for_each(|(end, out)| end.read(outer * n, out));
                for inner in listed(outer) {
                    if wide {
                        bytes.extend(((outer, inner) != first).then_some(b','));
                        push_number(bytes, values[inner]);
                    } else {
                        let (source, target) = ends(outer, inner);
                        bytes.extend_from_slice(time);
                        bytes.extend_from_slice(&cells[source]);
                        bytes.extend_from_slice(&cells[target]);
                        push_number(bytes, values[inner]);
                        for limit in &limits {
                            bytes.push(b',');
                            push_number(bytes, limit[inner]);
                        }
                        bytes.push(b'\n');
                    }
                }
            }
        })?;
        output.put(if wide { b"\n" } else { b"" })
    }
}

/// The demands from `sources`, source by source.
fn by_source(matrix: &dyn ColumnValues, n: usize, sources: Range<usize>) -> Vec<f64> {
    /// Targets to a task; their demands from one source fill whole cache lines.
    const TARGETS: usize = 32;
    let mut rows = vec![0.0; sources.len() * n];
    let mut pieces: Vec<Vec<&mut [f64]>> = (0..n.div_ceil(TARGETS)).map(|_| Vec::new()).collect();
    for row in rows.chunks_mut(n) {
        pieces.iter_mut().zip(row.chunks_mut(TARGETS)).for_each(|(all, piece)| all.push(piece));
    }
    let transpose = |block: &mut Vec<f64>, (task, pieces): (usize, Vec<&mut [f64]>)| {
        block.resize(TARGETS.min(n - task * TARGETS) * n, 0.0);
        matrix.read(task * TARGETS * n, block);
        for (source, piece) in sources.clone().zip(pieces) {
            piece.iter_mut().zip(block.chunks(n)).for_each(|(x, target)| *x = target[source]);
        }
    };
    pieces.into_par_iter().enumerate().for_each_init(Vec::new, transpose);
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_too_large_to_hold_reads_back() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut nodes) = (folder.path().join("out"), Nodes::new());
        (0..70).for_each(|node| _ = nodes.insert(&format!("n{node}")));
        let matrix: Vec<f64> = (0..70 * 70).map(f64::from).collect();
        for format in [DemandFormat::Long, DemandFormat::Wide, DemandFormat::Npy] {
            let writer = DemandWriter::create(Some(&path), format, &nodes, &[None, None]).unwrap();
            let mut writer = DemandWriter { held: 200, ..writer };
            (0..2).for_each(|_| writer.write(&matrix).unwrap());
            writer.finish().unwrap();
            let read = crate::Reader::new().demands(&path, Some(&nodes)).unwrap();
            assert_eq!(read.matrices(), [&matrix[..]; 2]);
        }
    }
}
