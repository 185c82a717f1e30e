//! `cargo xtask bench`: one suite a file.

mod cluster;
mod command;
mod entropy;
mod events;
pub(crate) mod export;
mod failures;
mod formats;
mod methods;
mod paper;
mod regression;
mod scale;
mod series;
mod tunnels;

pub(crate) use events::generated_backbone as backbone;
pub(crate) use series::sparse_map;

use anyhow::Result;
use clap::{Args, Subcommand};

/// Run a benchmark on the release binary and print its tables
#[derive(Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Bench {
    #[command(subcommand)]
    suite: Option<Suite>,

    #[command(flatten)]
    against_peers: Contest,
}

/// The terms of a contest with the peers. With no suite named, all four contests run.
#[derive(Args, Clone, Copy)]
struct Contest {
    #[arg(long, default_value_t = 1000)]
    nodes: usize,

    #[arg(long, default_value_t = 1)]
    seed: u64,

    /// The seconds after which a peer is stopped
    #[arg(long, default_value_t = 120.0)]
    peer_limit: f64,
}

const TOLERANCE: f64 = 1e-6;
/// Classical tomogravity on an instance's files, whose demands have no diagonal.
const CLASSICAL: &str = "--loads loads.csv --prior gravity --noise 0 --self-traffic no";

#[derive(Subcommand)]
enum Suite {
    /// The minimum mutual information estimate against SciPy's L-BFGS-B
    Entropy(entropy::Entropy),
    Series(series::Series),
    Learning(series::Learning),
    Events(events::Events),
    Failures(failures::Failures),
    Bounds(failures::Bounds),
    /// Ridge regression against SciPy, scikit-learn and OSQP
    Ridge(Contest),
    /// The LASSO against celer, skglm and scikit-learn
    Lasso(Contest),
    Scale(scale::Scale),
    Command(command::Command),
    Ranks(cluster::Ranks),
    OneRank(cluster::OneRank),
    Formats(formats::Formats),
    Methods(methods::Methods),
    Paper(paper::Paper),
    Tunnels(tunnels::Tunnels),
}

impl Bench {
    pub(crate) fn run(self) -> Result<()> {
        match self.suite {
            None => {
                series::Series::standard(self.against_peers.seed).run()?;
                entropy::Entropy::all(self.against_peers).run()?;
                regression::ridge(self.against_peers)?;
                regression::lasso(self.against_peers)
            }
            Some(Suite::Ridge(contest)) => regression::ridge(contest),
            Some(Suite::Lasso(contest)) => regression::lasso(contest),
            Some(Suite::Series(suite)) => suite.run(),
            Some(Suite::Learning(suite)) => suite.run(),
            Some(Suite::Scale(suite)) => suite.run(),
            Some(Suite::Command(suite)) => suite.run(),
            Some(Suite::Ranks(suite)) => suite.run(),
            Some(Suite::OneRank(suite)) => suite.run(),
            Some(Suite::Entropy(suite)) => suite.run(),
            Some(Suite::Events(suite)) => suite.run(),
            Some(Suite::Failures(suite)) => suite.run(),
            Some(Suite::Bounds(suite)) => suite.run(),
            Some(Suite::Formats(suite)) => suite.run(),
            Some(Suite::Methods(suite)) => suite.run(),
            Some(Suite::Paper(suite)) => suite.run(),
            Some(Suite::Tunnels(suite)) => suite.run(),
        }
    }
}

/// The most bytes that this process has held, where the system tells.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().nth(1)?.parse::<f64>().ok()?)
}
