//! Files to read, and plain views of what was read.

use std::path::PathBuf;

use tempfile::TempDir;
use tm_io::{Error, Reader};
use tm_net::{Demands, Layout, Loads, Topology};

pub(crate) const TRIANGLE: &str =
    "source,target,weight\nA,B,1\nB,A,2\nB,C,3\nC,B,4\nA,C,5\nC,A,6\n";

/// A temporary folder.
pub(crate) struct Files(TempDir);

impl Files {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn with(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub(crate) fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

pub(crate) fn topology(content: impl AsRef<[u8]>) -> Result<Topology, Error> {
    Reader::new().topology(&Files::new().with("input", content))
}

pub(crate) fn layout(content: &str) -> Layout {
    Layout::of_topology(&topology(content).unwrap()).unwrap()
}

/// Loads of the [`TRIANGLE`].
pub(crate) fn loads(content: impl AsRef<[u8]>) -> Result<Loads, Error> {
    Reader::new().loads(&Files::new().with("input", content), &layout(TRIANGLE))
}

pub(crate) fn demands(content: impl AsRef<[u8]>) -> Result<Demands, Error> {
    Reader::new().demands(&Files::new().with("input", content), None)
}

/// `A->B weight capacity` for each link.
pub(crate) fn links(topology: &Topology) -> Vec<String> {
    let names = Layout::of_topology(topology).unwrap().names().to_vec();
    let capacity = |capacity: Option<f64>| capacity.map_or(String::new(), |c| format!(" {c}"));
    let links = topology.links().iter().zip(names);
    links.map(|(link, name)| format!("{name} {}{}", link.weight, capacity(link.capacity))).collect()
}

/// `time A->B load` for each load that is there.
pub(crate) fn measured(names: &[String], loads: &Loads) -> Vec<String> {
    let mut all = Vec::new();
    for (interval, time) in loads.times().iter().enumerate() {
        for (name, load) in names.iter().zip(loads.interval(interval)) {
            all.extend(load.map(|load| timed(time, format!("{name} {load}"))));
        }
    }
    all
}

/// `time A->B demand` for each demand above zero, source by source.
pub(crate) fn flows(demands: &Demands) -> Vec<String> {
    let (nodes, mut all) = (demands.nodes(), Vec::new());
    for (time, matrix) in demands.times().iter().zip(demands.matrices()) {
        for (s, t) in (0..nodes.len()).flat_map(|s| (0..nodes.len()).map(move |t| (s, t))) {
            let demand = matrix[nodes.pair(s, t)];
            if demand > 0.0 {
                all.push(timed(time, format!("{} {demand}", nodes.pair_name(s, t))));
            }
        }
    }
    all
}

fn timed(time: &Option<String>, text: String) -> String {
    time.as_ref().map_or(text.clone(), |time| format!("{time} {text}"))
}

/// Asserts that an input was refused on `line` with a message that holds `cause`.
#[track_caller]
pub(crate) fn assert_refused<T>(
    result: Result<T, Error>,
    line: impl Into<Option<usize>>,
    cause: &str,
) {
    let Err(error) = result else { panic!("accepted, though {cause}") };
    assert!(error.is_input() && error.to_string().contains(cause), "{error}");
    assert_eq!(error.line(), line.into(), "{error}");
}

/// A file in `tests/data`, where `make.py` has other programs' writers put it.
pub(crate) fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "data", name].iter().collect()
}

pub(crate) fn gzipped(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packer, content.as_ref()).unwrap();
    packer.finish().unwrap()
}
