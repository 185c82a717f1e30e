//! The benchmark instances, in memory and as files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tm_io::{DemandFormat, DemandWriter};
use tm_net::synthetic::{Family, Traffic};
use tm_net::{Loads, Network, Simulator};

/// Write benchmark instances: topology.csv, loads.csv and the true demands.npy
#[derive(Args)]
pub(crate) struct Generate {
    /// The families [default: all four]
    #[arg(value_parser = family_parser())]
    families: Vec<Family>,

    /// N: there are 10N links and N(N−1) demands
    #[arg(long, default_value_t = 1000)]
    nodes: usize,

    #[arg(long, default_value_t = 1)]
    seed: u64,

    /// Each instance gets a folder in this one [default: target/xtask]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(crate) fn family_parser() -> impl TypedValueParser<Value = Family> {
    PossibleValuesParser::new(Family::ALL.iter().map(|family| family.name())).try_map(|name| {
        Family::ALL.iter().copied().find(|family| family.name() == name).ok_or("no such family")
    })
}

impl Generate {
    pub(crate) fn run(self) -> Result<()> {
        let out = self.out.unwrap_or_else(crate::scratch);
        for &family in if self.families.is_empty() { Family::ALL } else { &self.families } {
            let instance = Instance::write(family, self.nodes, self.seed, &out)?;
            let path = instance.folder.join("demands.npy");
            let mut writer = DemandWriter::create(
                Some(&path),
                DemandFormat::Npy,
                instance.network.nodes(),
                &[None],
            )?;
            writer.write(&instance.traffic)?;
            writer.finish()?;
            println!("{}", instance.folder.display());
        }
        Ok(())
    }
}

/// One interval of a generated network, with every link and node total measured.
pub(crate) struct Instance {
    /// It holds `topology.csv` and `loads.csv`.
    pub(crate) folder: PathBuf,
    pub(crate) network: Network,
    pub(crate) traffic: Traffic,
    pub(crate) loads: Loads,
}

impl Instance {
    pub(crate) fn write(family: Family, nodes: usize, seed: u64, out: &Path) -> Result<Self> {
        let (topology, traffic) = family.generate(nodes, seed)?;
        let network = Network::from_topology(&topology)?;
        let mut simulator = Simulator::new(&network);
        simulator.add(None, &traffic)?;
        let loads = simulator.finish();

        let folder = out.join(format!("{}-{nodes}-{seed}", family.name()));
        std::fs::create_dir_all(&folder)?;
        tm_io::write_topology(Some(&folder.join("topology.csv")), &topology)?;
        tm_io::write_loads(
            Some(&folder.join("loads.csv")),
            network.layout().names(),
            &loads,
            false,
        )?;
        Ok(Self { folder, network, traffic, loads })
    }

    /// b.
    pub(crate) fn rhs(&self) -> Vec<f64> {
        self.loads.interval(0).flatten().collect()
    }

    /// The gravity matrix of the node totals, with no demand from a node to itself.
    pub(crate) fn gravity(&self) -> Vec<f64> {
        let (rhs, n) = (self.rhs(), self.network.nodes().len());
        let (ingress, egress) = rhs[self.network.layout().links()..].split_at(n);
        let total: f64 = egress.iter().sum();
        let entry = |source: usize, target: usize| {
            if source == target { 0.0 } else { ingress[source] * egress[target] / total }
        };
        (0..n * n).map(|pair| entry(pair % n, pair / n)).collect()
    }
}
