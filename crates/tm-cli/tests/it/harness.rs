//! A folder in which to write files and run `tm`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;
use tm_net::Topology;
use tm_net::synthetic::{Family, Traffic};

pub(crate) struct Folder(TempDir);

pub(crate) struct Ran {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    pub(crate) fn of(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Folder {
    /// A new folder with these (name, content) files.
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, content)| folder.write(name, content));
        folder
    }

    /// A folder with `topology.csv`, and one interval of `loads.csv` and `demands.csv`.
    pub(crate) fn generated(family: Family, nodes: usize) -> Self {
        let (topology, traffic) = family.generate(nodes, 1).unwrap();
        Self::simulated(&topology, &[None], &[traffic])
    }

    /// The same for 24 hours on 12 nodes.
    pub(crate) fn day() -> Self {
        let (topology, traffic) = Family::FlatHeavy.generate_sparse(12, 19, 1).unwrap();
        let times: Vec<_> =
            (0..24).map(|hour| Some(format!("2026-01-05T{hour:02}:00:00Z"))).collect();
        Self::simulated(
            &topology,
            &times,
            &(0..24).map(|hour| traffic.varied(hour, 0.1)).collect::<Vec<_>>(),
        )
    }

    pub(crate) fn simulated(
        topology: &Topology,
        times: &[Option<String>],
        series: &[Traffic],
    ) -> Self {
        let folder = Self::with(&[]);
        tm_io::write_topology(Some(&folder.path("topology.csv")), topology).unwrap();
        let (path, format) = (folder.path("demands.csv"), tm_io::DemandFormat::Long);
        let mut writer =
            tm_io::DemandWriter::create(Some(&path), format, topology.nodes(), times).unwrap();
        series.iter().for_each(|traffic| writer.write(traffic).unwrap());
        writer.finish().unwrap();
        folder.ok("simulate --topology topology.csv --demands demands.csv -o loads.csv");
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn read(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `tm` with these space-separated arguments, ready to run here.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tm"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Ran {
        Ran::of(self.command(arguments).output().unwrap())
    }

    /// Runs a command that must succeed.
    pub(crate) fn ok(&self, arguments: &str) -> Ran {
        let ran = self.run(arguments);
        assert_eq!(ran.code, 0, "tm {arguments}\n{}", ran.stderr);
        ran
    }

    /// Runs a command that must be refused with exit code 2 and a message that holds each of `words`.
    pub(crate) fn refused(&self, arguments: &str, words: &[&str]) {
        let ran = self.run(arguments);
        assert_eq!(ran.code, 2, "tm {arguments}\n{}", ran.stderr);
        assert!(words.iter().all(|word| ran.stderr.contains(word)), "{words:?} in\n{}", ran.stderr);
    }
}

/// The last cell of each row of a plain CSV, by the cells before it.
pub(crate) fn values(csv: &str) -> BTreeMap<String, f64> {
    let rows = csv.lines().skip(1).map(|line| line.rsplit_once(',').unwrap());
    rows.map(|(key, value)| (key.to_owned(), value.parse().unwrap())).collect()
}
