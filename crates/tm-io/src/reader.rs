//! The way in for every input.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use sprs::CsMat;
use tm_net::{Demands, Layout, Loads, Nodes, RoutingTable, Topology};

use crate::Error;
use crate::document::{Document, NPY};
use crate::error::{Parsed, input_name, printable};
use crate::formats::{self, native};
use crate::options::{DecimalMark, Options};
use crate::series::DemandSink;

/// Reads files of any known format, told by their content, gzipped or not. The path `-` is
/// standard input.
///
/// Whatever it assumes or leaves out, it says in a [note](Self::take_notes). Each method that
/// reads returns an [`Error`] for a file that is unreadable, malformed or ambiguous.
#[derive(Debug, Clone, Default)]
pub struct Reader {
    options: Options,
    notes: Vec<String>,
}

impl Reader {
    /// A reader that settles everything from the files themselves.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the code page, such as `windows-1251`, of any file that is not Unicode.
    #[must_use]
    pub fn with_encoding(mut self, label: &str) -> Self {
        self.options.encoding = Some(label.to_owned());
        self
    }

    /// States the decimal mark, for numbers such as `1,234`.
    #[must_use]
    pub fn with_decimal(mut self, mark: DecimalMark) -> Self {
        self.options.decimal = Some(mark);
        self
    }

    /// States that the column which we call `ours` is headed `theirs`.
    #[must_use]
    pub fn with_column(mut self, ours: &str, theirs: &str) -> Self {
        self.options.columns.push((ours.to_owned(), theirs.trim().to_owned()));
        self
    }

    /// What the user should know about the files read since the last call, a line each.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    /// Reads a topology.
    pub fn topology(&mut self, path: &Path) -> Result<Topology, Error> {
        self.read(path, |document| formats::of(document).topology(document))
    }

    /// Reads a table of which demands cross which links.
    pub fn routing(&mut self, path: &Path) -> Result<RoutingTable, Error> {
        self.read(path, native::routing::read)
    }

    /// Reads long or wide loads of the network that has this `layout`.
    pub fn loads(&mut self, path: &Path, layout: &Layout) -> Result<Loads, Error> {
        self.read(path, |document| native::loads::read(document, layout))
    }

    /// Reads demands; a pair that the file leaves out is 0.
    ///
    /// With `nodes` the result is numbered as they are, and any other node is refused. Without,
    /// a format that does not [name its nodes](names_nodes) gets `0`, `1` and so on.
    pub fn demands(&mut self, path: &Path, nodes: Option<&Nodes>) -> Result<Demands, Error> {
        let mut sink = DemandSink::new(nodes);
        self.read(path, |document| formats::of(document).demands(document, &mut sink))?;
        sink.finish().map_err(|fault| fault.in_file(path))
    }

    /// Reads a sparse matrix, by rows and without stored zeros.
    pub fn matrix(&mut self, path: &Path) -> Result<CsMat<f64>, Error> {
        self.read(path, |document| formats::of(document).matrix(document))
    }

    /// Reads a vector of finite numbers.
    pub fn vector(&mut self, path: &Path) -> Result<Vec<f64>, Error> {
        self.read(path, |document| formats::of(document).vector(document))
    }

    /// Opens `path` for `parse`, and adds the file's name to its faults and notes.
    pub(crate) fn read<T>(
        &mut self,
        path: &Path,
        parse: impl FnOnce(&Document<'_>) -> Parsed<T>,
    ) -> Result<T, Error> {
        let document = Document::open(path, &self.options).map_err(|fault| fault.in_file(path))?;
        let parsed = parse(&document).map_err(|fault| fault.in_file(path))?;
        let notes = document.into_notes().into_iter();
        self.notes.extend(notes.map(|note| printable(&format!("{}: {note}", input_name(path)))));
        Ok(parsed)
    }
}

/// Whether the demands at `path` name their nodes. Those in a NumPy array do not, and follow
/// the order of a topology's nodes.
pub fn names_nodes(path: &Path) -> bool {
    let mut start = [0; NPY.len()];
    // A pipe can be read only once, so it is not looked into.
    let read =
        path.is_file() && File::open(path).and_then(|mut f| f.read_exact(&mut start)).is_ok();
    !(read && start == NPY)
}
