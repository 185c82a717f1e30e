//! What tunnels cost.

use std::time::Instant;

use anyhow::Result;
use clap::Args;
use tm_core::{ColumnValues, Exponent, Sweeper};
use tm_net::synthetic::Family;
use tm_net::{EstimateOptions, Estimator, Network, Segment, Simulator, Topology, Tunnel};

use crate::table::{header, row, seconds};

const ROUNDS: usize = 101;

/// A pass with 1% of the demands in tunnels against a plain one, and a full mesh of tunnels
#[derive(Args)]
pub(crate) struct Tunnels {
    #[arg(long, default_value_t = 1000)]
    nodes: usize,

    /// The nodes of the full mesh; 0 leaves it out
    #[arg(long, default_value_t = 300)]
    mesh: usize,
}

/// `topology` with a tunnel by some waypoint for one pair in `every`.
fn with_tunnels(topology: &Topology, every: usize, has_counter: bool) -> Result<Topology> {
    let (mut topology, n) = (topology.clone(), topology.nodes().len());
    for pair in 0..n * n {
        let scrambled = ((pair as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24) as usize;
        if pair % n != pair / n && scrambled.is_multiple_of(every) {
            let mut tunnel = Tunnel::new(&format!("lsp{pair}"), pair % n, pair / n);
            (tunnel.via, tunnel.has_counter) =
                (vec![Segment::Node(scrambled / every % n)], has_counter);
            topology.add_tunnel(tunnel)?;
        }
    }
    Ok(topology)
}

/// The median time of the solver's pass, A·(x·exp(Aᵀy)), on each network. They take turns,
/// and x costs nothing to read.
fn pass_times(networks: &[Network; 3]) -> [f64; 3] {
    let mut states = networks.each_ref().map(|network| {
        let rows = network.operator().rows();
        let y: Vec<_> = (0..rows).map(|row| 0.01 * (row as f64).sin()).collect();
        (Sweeper::new(network.operator()), Exponent::new(rows), y, vec![0.0; rows], Vec::new())
    });
    for _ in 0..ROUNDS {
        for (sweeper, exponent, y, loads, times) in &mut states {
            let start = Instant::now();
            exponent.set(sweeper.operator(), y);
            sweeper.sweep(Some(loads), |block| {
                block.values.fill(1.0);
                block.scale_by_exp(exponent);
                []
            });
            times.push(start.elapsed().as_secs_f64());
        }
    }
    states.map(|(.., mut times)| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
}

impl Tunnels {
    pub(crate) fn run(self) -> Result<()> {
        let title = format!("A pass on {} nodes, with 1% of the demands in tunnels", self.nodes);
        header(&title, &["family", "plain", "with tunnels", "and their counters"]);
        for family in Family::ALL {
            let (topology, _) = family.generate(self.nodes, 1)?;
            let tunnelled = |counted| {
                anyhow::Ok(Network::from_topology(&with_tunnels(&topology, 100, counted)?)?)
            };
            let [plain, rest @ ..] = pass_times(&[
                Network::from_topology(&topology)?,
                tunnelled(false)?,
                tunnelled(true)?,
            ]);
            let [tunnels, counted] = rest.map(|time| format!("{:.2}×", time / plain));
            row(&[family.name().into(), seconds(plain), tunnels, counted]);
        }
        if self.mesh > 0 { self.full_mesh() } else { Ok(()) }
    }

    fn full_mesh(&self) -> Result<()> {
        let title = format!("A full mesh on {} nodes, one interval", self.mesh);
        header(&title, &["tunnels' counters", "routing", "estimate", "passes", "status", "NMAE"]);
        let (topology, traffic) = Family::FlatHeavy.generate(self.mesh, 1)?;
        for has_counter in [false, true] {
            let (topology, start) = (with_tunnels(&topology, 1, has_counter)?, Instant::now());
            let network = Network::from_topology(&topology)?;
            let routing = start.elapsed().as_secs_f64();
            let mut simulator = Simulator::new(&network);
            simulator.add(None, &traffic)?;
            let (loads, options, start) =
                (simulator.finish(), EstimateOptions::default(), Instant::now());
            let estimator = Estimator::new(&network, &loads, &options)?;
            let estimate = estimator.interval(0)?;
            let (time, truth) = (start.elapsed().as_secs_f64(), traffic.to_dense());
            let missed: f64 =
                estimate.to_dense().iter().zip(&truth).map(|(a, b)| (a - b).abs()).sum();
            row(&[
                if has_counter { "all" } else { "none" }.into(),
                seconds(routing),
                seconds(time),
                estimate.solution().passes.to_string(),
                estimate.solution().status.to_string(),
                format!("{:.1e}", missed / truth.iter().sum::<f64>()),
            ]);
        }
        Ok(())
    }
}
