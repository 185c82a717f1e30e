//! Writes demand matrices as they are computed, without holding a large one whole.

use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tm_core::{Cluster, ColumnValues};
use tm_net::Nodes;

use super::csv::time_cell;
use super::demand_table::{DemandTable, Lines};
use super::output::{Output, has_extension};
use super::shared::SharedFile;
use super::stream::stream;
use crate::error::Error;
use crate::syntax::npy;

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
    destination: Destination,
    path: Option<PathBuf>,
    cluster: Cluster,
    format: DemandFormat,
    table: DemandTable,
    /// The CSV cell of each interval's label; empty if there is no time column.
    times: Vec<Vec<u8>>,
    written: usize,
    ranges: bool,
    /// [`HELD`], but for tests.
    held: usize,
}

enum Destination {
    /// One rank writes it all. The others have nothing open.
    Whole(Option<Output>),
    /// Each rank writes its own targets.
    Parts(SharedFile),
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
        Self::create_on(Cluster::ALONE, path, format, nodes, times)
    }

    /// [`create`](Self::create) for ranks that each have the demands to their own
    /// [targets](tm_net::Network::targets). The writer is then collective.
    ///
    /// Each rank writes its own part of a plain file that is an array, or long CSV of more than
    /// 2,048 nodes. Anything else is sent to rank 0, which alone can then fail to write it.
    ///
    /// # Errors
    /// A place that some rank cannot write, or more than 2,048 nodes that would go to rank 0.
    pub fn create_on(
        cluster: &Cluster,
        path: Option<&Path>,
        format: DemandFormat,
        nodes: &Nodes,
        times: &[Option<String>],
    ) -> Result<Self, Error> {
        Self::holding(HELD, cluster, path, format, nodes, times)
    }

    fn holding(
        held: usize,
        cluster: &Cluster,
        path: Option<&Path>,
        format: DemandFormat,
        nodes: &Nodes,
        times: &[Option<String>],
    ) -> Result<Self, Error> {
        let is_small = nodes.len().pow(2) <= held;
        let in_parts = !cluster.is_alone()
            && (format == DemandFormat::Npy || format == DemandFormat::Long && !is_small);
        let destination = match SharedFile::create(cluster, path.filter(|_| in_parts))? {
            Some(file) => Destination::Parts(file),
            None if is_small || cluster.is_alone() => {
                Destination::Whole((cluster.rank() == 0).then(|| Output::create(path)).transpose()?)
            }
            None => {
                let cause =
                    "several ranks write so many demands only to a plain .npy or long .csv file";
                return Err(Error::misuse(path, cause));
            }
        };
        let label = |(interval, label): (usize, &Option<String>)| match label {
            Some(label) => time_cell(label),
            None if times.len() > 1 => time_cell(&interval.to_string()),
            None => Vec::new(),
        };
        Ok(Self {
            destination,
            path: path.map(Path::to_owned),
            cluster: cluster.clone(),
            format,
            table: DemandTable::new(nodes, format == DemandFormat::Wide, is_small),
            times: times.iter().enumerate().map(label).collect(),
            written: 0,
            ranges: false,
            held,
        })
    }

    /// Leaves the demands `A->A` out of CSV.
    #[must_use]
    pub fn without_self_demands(mut self) -> Self {
        self.table.self_demands = false;
        self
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
            return Err(Error::misuse(self.path.as_deref(), "only long CSV has room for ranges"));
        }
        self.ranges |= self.written == 0;
        self.write_columns(matrix, &range)
    }

    fn write_columns(
        &mut self,
        matrix: &dyn ColumnValues,
        range: &[&dyn ColumnValues],
    ) -> Result<(), Error> {
        let n = self.table.nodes.len();
        let fits = range
            .iter()
            .chain([&matrix])
            .all(|part| part.count() == self.cluster.part(n).len() * n);
        if !fits || n == 0 || self.written == self.times.len() || self.ranges == range.is_empty() {
            return Err(Error::misuse(self.path.as_deref(), "the matrix is not one of the series"));
        }
        if matches!(self.destination, Destination::Parts(_)) {
            self.write_part(matrix, range)?;
        } else if self.cluster.is_alone() {
            self.write_whole(matrix, range)?;
        } else {
            let gather = |part: &dyn ColumnValues| self.cluster.gather(part.to_dense());
            let (matrix, range): (_, Vec<_>) =
                (gather(matrix), range.iter().map(|&end| gather(end)).collect());
            self.write_whole(&matrix, &borrowed(&range))?;
        }
        self.written += 1;
        Ok(())
    }

    /// Completes the file.
    ///
    /// # Errors
    /// A failed write, or fewer matrices than there are times.
    pub fn finish(mut self) -> Result<(), Error> {
        if self.written < self.times.len() {
            return Err(Error::misuse(self.path.as_deref(), "the series is not complete"));
        }
        // A series of no intervals still has its head.
        let header = self.npy_header();
        if let (0, Destination::Whole(Some(output))) = (self.written, &mut self.destination) {
            let lines = Lines { time: b",", first: 0, range: &[] };
            match self.format {
                DemandFormat::Npy => output.put(&header)?,
                _ => self.table.header(lines, |bytes| output.put(bytes))?,
            }
        }
        match self.destination {
            Destination::Whole(output) => output.map_or(Ok(()), Output::finish),
            Destination::Parts(file) => file.finish(),
        }
    }

    /// What an array begins with, or nothing after the first interval. One interval is in Fortran
    /// order, as it is computed. Of a series, only C order keeps an interval in one piece.
    fn npy_header(&self) -> Vec<u8> {
        let n = self.table.nodes.len();
        match (self.written, self.times.len()) {
            (0, 1) => npy::header(&[n, n], true),
            (0, intervals) => npy::header(&[intervals, n, n], false),
            _ => Vec::new(),
        }
    }

    /// Runs of sources whose demands to `targets` targets can be held at once. For C order a large
    /// matrix is computed once for each.
    fn bands(&self, targets: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (n, band) = (self.table.nodes.len(), (4 * self.held / targets.max(1)).max(1));
        (0..n).step_by(band).map(move |first| first..n.min(first + band))
    }

    fn write_whole(
        &mut self,
        matrix: &dyn ColumnValues,
        range: &[&dyn ColumnValues],
    ) -> Result<(), Error> {
        let n = self.table.nodes.len();
        let (header, mut bands) = (self.npy_header(), self.bands(n));
        let Self { destination: Destination::Whole(Some(output)), table, .. } = self else {
            return Ok(());
        };
        let mut put = |bytes: &[u8]| output.put(bytes);
        if self.format == DemandFormat::Npy {
            put(&header)?;
            return match self.times.len() {
                1 => stream(put, matrix, n, binary),
                _ => bands
                    .try_for_each(|band| stream(&mut put, &by_source(matrix, n, band), n, binary)),
            };
        }
        let all = [matrix].into_iter().chain(range.iter().copied());
        let turned: Vec<_> =
            all.clone().filter(|_| table.by_source).map(|part| by_source(part, n, 0..n)).collect();
        let all = if table.by_source { borrowed(&turned) } else { all.collect() };
        let lines = Lines { time: &self.times[self.written], first: 0, range: &all[1..] };
        if self.written == 0 {
            table.header(lines, &mut put)?;
        }
        put(if table.wide { lines.time } else { &[] })?;
        stream(&mut put, all[0], n, |start, values, bytes| {
            table.format(lines, start, values, bytes)
        })?;
        put(if table.wide { b"\n" } else { b"" })
    }

    fn write_part(
        &mut self,
        matrix: &dyn ColumnValues,
        range: &[&dyn ColumnValues],
    ) -> Result<(), Error> {
        let n = self.table.nodes.len();
        let targets = self.cluster.part(n);
        let (mut header, mut bands) = (self.npy_header(), self.bands(targets.len()));
        let Self { destination: Destination::Parts(file), table, .. } = self else { return Ok(()) };
        if self.format == DemandFormat::Long {
            let lines = Lines { time: &self.times[self.written], first: targets.start, range };
            header.clear();
            if self.written == 0 {
                table.header(lines, |bytes| {
                    header.extend(bytes);
                    Ok::<_, Error>(())
                })?;
            }
            file.append_once(&header)?;
            return file.append_in_turns(matrix, n, |start, values, bytes| {
                table.format(lines, start, values, bytes)
            });
        }
        file.append_once(&header)?;
        let place = |entries: usize| (entries * size_of::<f64>()) as u64;
        let filled = if self.times.len() == 1 {
            let mut offset = place(targets.start * n);
            let put =
                |bytes: &[u8]| file.put_at(offset, bytes).map(|()| offset += bytes.len() as u64);
            stream(put, matrix, n, binary)
        } else {
            bands.try_for_each(|band| {
                let (rows, mut bytes) = (by_source(matrix, n, band.clone()), Vec::new());
                band.zip(rows.chunks(targets.len().max(1))).try_for_each(|(source, row)| {
                    bytes.clear();
                    npy::push_values(&mut bytes, row);
                    file.put_at(place(source * n + targets.start), &bytes)
                })
            })
        };
        file.advance(place(n * n), filled)
    }
}

fn binary(_start: usize, values: &[f64], bytes: &mut Vec<u8>) {
    npy::push_values(bytes, values);
}

fn borrowed(vectors: &[Vec<f64>]) -> Vec<&dyn ColumnValues> {
    vectors.iter().map(|vector| vector as _).collect()
}

/// The demands from `sources` to the targets that `matrix` holds, source by source.
fn by_source(matrix: &dyn ColumnValues, n: usize, sources: Range<usize>) -> Vec<f64> {
    /// Targets to a task; their demands from one source fill whole cache lines.
    const TARGETS: usize = 32;
    let targets = matrix.count() / n;
    let mut rows = vec![0.0; sources.len() * targets];
    let mut pieces: Vec<Vec<&mut [f64]>> =
        (0..targets.div_ceil(TARGETS)).map(|_| Vec::new()).collect();
    for row in rows.chunks_mut(targets.max(1)) {
        pieces.iter_mut().zip(row.chunks_mut(TARGETS)).for_each(|(all, piece)| all.push(piece));
    }
    let transpose = |block: &mut Vec<f64>, (task, pieces): (usize, Vec<&mut [f64]>)| {
        block.resize(TARGETS.min(targets - task * TARGETS) * n, 0.0);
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
    fn a_matrix_too_large_to_hold_reads_back_from_any_number_of_ranks() {
        use DemandFormat::{Long, Npy, Wide};
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        // 600 nodes take two rounds of turns, and 2 leave a rank with no target.
        let cases = [
            (70, 1, Wide),
            (70, 1, Long),
            (70, 1, Npy),
            (70, 3, Npy),
            (600, 2, Long),
            (2, 3, Long),
            (2, 3, Npy),
        ];
        for ((n, ranks, format), intervals) in
            cases.into_iter().flat_map(|case| [(case, 1), (case, 2)])
        {
            let mut nodes = Nodes::new();
            (0..n).for_each(|node| _ = nodes.insert(&format!("n{node}")));
            let matrices: Vec<Vec<_>> = (0..intervals)
                .map(|k| (0..n * n).map(|pair| (pair + k) as f64).collect())
                .collect();
            Cluster::on_threads(ranks, |cluster| {
                let (times, own) = (vec![None; intervals], cluster.part(n));
                let mut writer =
                    DemandWriter::holding(n, cluster, Some(&path), format, &nodes, &times).unwrap();
                matrices
                    .iter()
                    .for_each(|all| writer.write(&&all[own.start * n..own.end * n]).unwrap());
                writer.finish().unwrap();
            });
            let read = crate::Reader::new().demands(&path, Some(&nodes)).unwrap();
            assert!(read.matrices() == matrices, "{n} nodes, {ranks} ranks, {format:?}");
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }
}
