//! A series of loads on a sparse map: the job that planners run.

mod against_peer;
mod isp;
mod learning;
mod traffic;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tm_io::Reader;
use tm_net::{Loads, Network, Simulator, Topology};

pub(super) use self::against_peer::Series;
pub(super) use self::learning::Learning;
use self::traffic::Traffic;

/// The maps, and the traffic on them.
#[derive(Args)]
struct Cases {
    /// Topology files [default: generated maps]
    #[arg(long, value_name = "FILE", num_args = 1..)]
    topology: Vec<PathBuf>,

    /// The nodes of each generated map
    #[arg(long, value_delimiter = ',', default_value = "100,300", conflicts_with = "topology")]
    nodes: Vec<usize>,

    #[arg(long, default_value_t = 288)]
    intervals: usize,

    #[arg(long, default_value_t = 1)]
    seed: u64,
}

struct Case {
    name: String,
    topology: Topology,
    network: Network,
    intervals: usize,
    seed: u64,
}

impl Cases {
    fn load(&self) -> Result<Vec<Case>> {
        let case = |name: String, topology: Topology| {
            let network = Network::from_topology(&topology)?;
            Ok(Case { name, topology, network, intervals: self.intervals, seed: self.seed })
        };
        if self.topology.is_empty() {
            let generated = |&nodes| case(format!("isp-{nodes}"), isp::generate(nodes, self.seed)?);
            return self.nodes.iter().map(generated).collect();
        }
        let read = |path: &PathBuf| {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            // The binary gets the map as CSV, which numbers the nodes as they first appear there.
            let folder = tempfile::tempdir()?;
            let copy = folder.path().join("topology.csv");
            tm_io::write_topology(Some(&copy), &Reader::new().topology(path)?)?;
            case(name, Reader::new().topology(&copy)?)
        };
        self.topology.iter().map(read).collect()
    }
}

impl Case {
    fn traffic(&self) -> Traffic {
        Traffic::new(self.network.nodes().len(), self.seed)
    }

    /// The loads of the first `intervals`, with this relative error on each counter.
    fn loads(&self, intervals: usize, noise: f64) -> Result<Loads> {
        let (mut simulator, mut traffic) =
            (Simulator::new(&self.network).with_noise(noise, self.seed)?, self.traffic());
        (0..intervals).try_for_each(|k| simulator.add(Some(k.to_string()), &traffic.next()))?;
        Ok(simulator.finish())
    }
}

/// A generated map of so many `nodes`, and its demands in so many `intervals`.
pub(crate) fn sparse_map(
    nodes: usize,
    intervals: usize,
    seed: u64,
) -> Result<(Topology, Vec<Vec<f64>>)> {
    let mut traffic = Traffic::new(nodes, seed);
    Ok((isp::generate(nodes, seed)?, (0..intervals).map(|_| traffic.next().to_vec()).collect()))
}
