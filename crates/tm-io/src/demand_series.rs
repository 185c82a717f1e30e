//! Demands that are gone through an interval at a time, so that a long series need not be in memory.
//!
//! A large table is read once to find its nodes and times and to check it, and again for each
//! pass. A large array is read in place. All else is held whole.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use tm_net::{Demands, Nodes};

use crate::document;
use crate::error::{Error, Fault, Parsed, refuse, unreadable};
use crate::formats;
use crate::limits::HELD_BYTES;
use crate::names::lookalikes;
use crate::reader::Reader;
use crate::series::DemandSink;
use crate::syntax::npy::{self, Array};

/// A series of demand matrices that can be gone through again and again.
pub struct DemandSeries {
    nodes: Nodes,
    times: Vec<Option<String>>,
    has_self_traffic: bool,
    source: Source,
}

enum Source {
    Held(Demands),
    Table(PathBuf, Box<Reader>),
    Array(PathBuf),
}

impl From<Demands> for DemandSeries {
    fn from(demands: Demands) -> Self {
        Self {
            nodes: demands.nodes().clone(),
            times: demands.times().to_vec(),
            has_self_traffic: demands.matrices().iter().any(|matrix| has_diagonal(matrix)),
            source: Source::Held(demands),
        }
    }
}

fn has_diagonal(matrix: &[f64]) -> bool {
    matrix.iter().step_by(matrix.len().isqrt() + 1).any(|&demand| demand > 0.0)
}

impl Reader {
    /// Checks what [`demands`](Self::demands) reads, and leaves it in its file if that is a large
    /// array, or a large table in order of time.
    pub fn demand_series(
        &mut self,
        path: &Path,
        nodes: Option<&Nodes>,
    ) -> Result<DemandSeries, Error> {
        self.demand_series_above(HELD_BYTES, path, nodes)
    }

    fn demand_series_above(
        &mut self,
        held: u64,
        path: &Path,
        nodes: Option<&Nodes>,
    ) -> Result<DemandSeries, Error> {
        let survey = if !self.is_long(path, held) {
            return Ok(self.demands(path, nodes)?.into());
        } else if document::peek(path).starts_with(npy::MAGIC) {
            survey_array(path, nodes).map_err(|fault| fault.in_file(path))
        } else {
            self.survey_table(path, nodes)
        };
        // The whole file may settle what a part leaves open. Else the first fault is the cause.
        survey.or_else(|first| match self.demands(path, nodes) {
            Ok(demands) => Ok(demands.into()),
            Err(error) if first.is_wrong_format() || error.line().is_some() => Err(error),
            Err(_) => Err(first),
        })
    }

    fn survey_table(
        &mut self,
        path: &Path,
        network: Option<&Nodes>,
    ) -> Result<DemandSeries, Error> {
        let mut has_self_traffic = false;
        let (nodes, times) = self.read_in_turn(path, network, &mut |matrix| {
            has_self_traffic |= has_diagonal(matrix);
            Ok(())
        })?;
        let source = Source::Table(path.into(), Box::new(self.clone()));
        Ok(DemandSeries { nodes, times, has_self_traffic, source })
    }

    fn read_in_turn(
        &mut self,
        path: &Path,
        network: Option<&Nodes>,
        take: &mut dyn FnMut(&[f64]) -> Parsed<()>,
    ) -> Result<(Nodes, Vec<Option<String>>), Error> {
        self.read_in_blocks(path, |document| {
            formats::require_table(document, "demands").map_err(Fault::into_wrong_format)?;
            let mut sink = DemandSink::new(network).in_turn(Box::new(take));
            formats::of(document).demands(document, &mut sink)?;
            if let Some(note) = lookalikes(sink.nodes()).filter(|_| network.is_none()) {
                document.note(note);
            }
            sink.end_turns(document.options)
        })
    }
}

fn survey_array(path: &Path, network: Option<&Nodes>) -> Parsed<DemandSeries> {
    let mut sink = DemandSink::new(network);
    let (mut intervals, mut has_self_traffic) = (0, false);
    for_each_in_array(path, &mut |matrix| {
        sink.numbered_nodes(matrix.len().isqrt())?;
        Demands::new(sink.nodes().clone()).push(None, matrix.to_vec())?;
        (intervals, has_self_traffic) = (intervals + 1, has_self_traffic || has_diagonal(matrix));
        Ok(())
    })?;
    let (nodes, times) = (sink.nodes().clone(), vec![None; intervals]);
    Ok(DemandSeries { nodes, times, has_self_traffic, source: Source::Array(path.into()) })
}

/// Only C order keeps an interval in one piece.
fn for_each_in_array(path: &Path, take: &mut dyn FnMut(&[f64]) -> Parsed<()>) -> Parsed<()> {
    let (mut file, mut start) = (File::open(path).map_err(unreadable)?, Vec::new());
    file.by_ref().take(4096).read_to_end(&mut start).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let array = Array::parse_start(&start, size as usize).map_err(Fault::into_wrong_format)?;
    let (intervals, n) = match array.shape[..] {
        [intervals, n, columns] if n == columns && array.len > 0 && !array.fortran => {
            (intervals, n)
        }
        _ => return Err(Fault::wrong_format("the array is no series in C order")),
    };
    let offset = (start.len() - array.data.len()) as u64;
    file.seek(SeekFrom::Start(offset)).map_err(unreadable)?;
    let mut bytes = vec![0; (size - offset) as usize / intervals];
    (0..intervals).try_for_each(|_| {
        file.read_exact(&mut bytes).map_err(unreadable)?;
        let piece = array.with_data(&bytes);
        let value = piece.numbers()?;
        take(&(0..n * n).map(|pair| value(pair % n * n + pair / n)).collect::<Vec<_>>())
    })
}

impl DemandSeries {
    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The label of each interval.
    pub fn times(&self) -> &[Option<String>] {
        &self.times
    }

    /// Whether some node has a demand to itself.
    pub fn has_self_traffic(&self) -> bool {
        self.has_self_traffic
    }

    /// Hands `visit` the number and the matrix of each interval, laid out as [`Nodes::pair`] says.
    ///
    /// # Errors
    /// Those of `visit`, or a file that is no longer as it was.
    pub fn for_each<E: From<Error>>(
        &self,
        mut visit: impl FnMut(usize, &[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        const CHANGED: &str = "the file changed while it was read";
        let (mut count, mut stopped) = (0, Ok(()));
        let mut take = |matrix: &[f64]| {
            if count == self.times.len() || matrix.len() != self.nodes.len().pow(2) {
                refuse!("{CHANGED}");
            }
            (stopped, count) = (visit(count, matrix), count + 1);
            stopped.as_ref().copied().map_err(|_| Fault::new("stopped"))
        };
        let (path, read) = match &self.source {
            Source::Held(demands) => {
                return demands.matrices().iter().enumerate().try_for_each(|(k, x)| visit(k, x));
            }
            Source::Table(path, reader) => {
                (path, reader.clone().read_in_turn(path, Some(&self.nodes), &mut take).map(drop))
            }
            Source::Array(path) => {
                (path, for_each_in_array(path, &mut take).map_err(|fault| fault.in_file(path)))
            }
        };
        stopped?;
        read?;
        Ok((count == self.times.len())
            .then_some(())
            .ok_or_else(|| Fault::new(CHANGED).in_file(path))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DemandFormat, DemandWriter};

    /// Whether the file was left where it is. Either way it gives what reading it whole does.
    fn streams(path: &Path) -> bool {
        let whole = Reader::new().demands(path, None).unwrap();
        let series = Reader::new().demand_series_above(0, path, None).unwrap();
        let mut passed = Demands::new(series.nodes().clone());
        let keep = |k: usize, matrix: &[f64]| {
            passed.push(series.times()[k].clone(), matrix.to_vec()).unwrap();
            Ok::<_, Error>(())
        };
        series.for_each(keep).unwrap();
        assert!(passed == whole, "{path:?}");
        assert_eq!(series.has_self_traffic(), DemandSeries::from(whole).has_self_traffic());
        !matches!(series.source, Source::Held(_))
    }

    #[test]
    fn a_series_of_several_blocks_streams_as_it_reads_whole() {
        let folder = tempfile::tempdir().unwrap();
        let mut nodes = Nodes::new();
        (0..20).for_each(|node| _ = nodes.insert(&format!("n{node}")));
        let times: Vec<_> = (0..200).map(|k| Some(k.to_string())).collect();
        for format in [DemandFormat::Long, DemandFormat::Wide, DemandFormat::Npy] {
            let path = folder.path().join(format!("{format:?}"));
            let mut writer = DemandWriter::create(Some(&path), format, &nodes, &times).unwrap();
            for k in 0..times.len() {
                writer
                    .write(&(0..400).map(|j| ((j * k) as f64).sqrt()).collect::<Vec<_>>())
                    .unwrap();
            }
            writer.finish().unwrap();
            assert!(streams(&path), "{format:?}");
        }
    }

    #[test]
    fn a_unit_that_differs_only_in_a_later_block_is_heeded() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("demands.csv");
        let row = |k: usize| format!("{k:0300},A,B,5,{}\n", if k < 4000 { "Mbps" } else { "Gbps" });
        let rows: String = (0..4001).map(row).collect();
        std::fs::write(&path, format!("time,source,target,demand,unit\n{rows}")).unwrap();
        assert!(streams(&path));
    }

    #[test]
    fn only_intervals_in_turn_are_streamed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("demands.csv");
        let write =
            |rows: &str| std::fs::write(&path, format!("time,source,target,demand\n{rows}"));
        write("1,A,B,1\n2,A,B,2\n2,C,C,3\n").unwrap();
        assert!(streams(&path));
        write("1,A,B,1\n2,A,B,2\n1,B,A,3\n").unwrap();
        assert!(!streams(&path));
        write("2026-01-02,A,B,1\n2026-01-01,A,B,2\n2026-01-03,B,A,3\n").unwrap();
        assert!(!streams(&path));
        write("1,A,B,1\n1,A,B,2\n2,A,B,3\n").unwrap();
        let error = Reader::new().demand_series_above(0, &path, None).err().unwrap();
        assert!(error.to_string().contains("line 3: the demand A->B is given twice"), "{error}");

        write("1,A,B,1\n2,A,B,2\n").unwrap();
        let series = Reader::new().demand_series_above(0, &path, None).unwrap();
        write("1,A,B,1\n").unwrap();
        let error = series.for_each(|_, _| Ok::<_, Error>(())).unwrap_err();
        assert!(error.to_string().contains("changed while it was read"), "{error}");
    }
}
