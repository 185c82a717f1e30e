//! The main job against SciPy.

use anyhow::{Result, ensure};
use clap::Args;
use tm_core::{ColumnValues, Sweeper, vector};
use tm_io::Reader;
use tm_net::synthetic::Family;
use tm_prox::Regularizer;

use super::export::write_problem;
use crate::instance::{Instance, family_parser};
use crate::python::Python;
use crate::table::{header, row, seconds};
use crate::tm::Tm;

const TOLERANCE: f64 = 1e-6;
const ESTIMATE: &str = "estimate --topology topology.csv --loads loads.csv --prior gravity --noise 0 --self-traffic no";

/// The minimum mutual information estimate against SciPy's L-BFGS-B
#[derive(Args)]
pub(super) struct Entropy {
    /// Only these families [default: all four, and flat-uniform at twice the nodes]
    #[arg(long, value_parser = family_parser(), value_delimiter = ',')]
    only: Vec<Family>,

    #[arg(long, default_value_t = 1000)]
    nodes: usize,

    #[arg(long, default_value_t = 1)]
    seed: u64,

    /// The seconds after which a peer is stopped
    #[arg(long, default_value_t = 300.0)]
    peer_limit: f64,
}

/// What the benchmark itself finds of a returned x.
struct Quality {
    /// ‖Ax − b‖₂/‖b‖₂.
    lla: f64,
    /// ‖x − truth‖₂/‖truth‖₂.
    da: f64,
    /// (g(x) − a lower bound on the optimum)/Σx.
    gap: f64,
}

impl Quality {
    fn of(x: &[f64], instance: &Instance, lower_bound: f64) -> Self {
        let distance = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt() / vector::norm(b)
        };
        let (rhs, prior) = (instance.rhs(), instance.gravity());
        let mut loads = rhs.clone();
        Sweeper::new(instance.network.operator()).apply(x, &mut loads);
        let objective = tm_prox::Entropy::new(&prior).value(0, x, &mut x.to_vec());
        let gap = (objective - lower_bound) / vector::sum(x);
        Self { lla: distance(&loads, &rhs), da: distance(x, &instance.traffic.to_dense()), gap }
    }

    fn is_accurate(&self) -> bool {
        self.lla <= TOLERANCE && self.gap <= TOLERANCE
    }
}

impl Entropy {
    pub(super) fn run(self) -> Result<()> {
        let (tm, python) = (Tm::build()?, Python::install()?);
        let families = if self.only.is_empty() { Family::ALL } else { &self.only };
        let larger = self.only.is_empty().then_some((Family::FlatUniform, 2 * self.nodes));
        header(
            "Entropy to 1e-6, with a gravity prior",
            &[
                "Instance",
                "Nodes",
                "Solve",
                "Passes",
                "Route",
                "Command",
                "Memory",
                "LLA",
                "DA",
                "SciPy",
                "Its passes",
                "Ratio",
            ],
        );
        for (family, nodes) in families.iter().map(|&family| (family, self.nodes)).chain(larger) {
            let instance = Instance::write(family, nodes, self.seed, &crate::scratch())?;
            let folder = &instance.folder;
            let ours = tm.median(folder, &format!("{ESTIMATE} -o estimate.npy"), 9)?;
            let x = Reader::new().demands(&folder.join("estimate.npy"), None)?;
            let lower_bound = ours.objective - ours.gap;
            let quality = Quality::of(&x.matrices()[0], &instance, lower_bound);
            ensure!(
                ours.status == "optimal" && quality.is_accurate(),
                "tm missed the tolerance on {}",
                family.name()
            );

            write_problem(
                folder,
                instance.network.operator(),
                &instance.rhs(),
                &instance.gravity(),
            )?;
            let peer =
                python.run("entropy.py", folder, &format!("{TOLERANCE} {}", self.peer_limit))?;
            let peer_quality = Quality::of(
                &Reader::new().vector(&folder.join("peer.npy"))?,
                &instance,
                lower_bound,
            );
            let (sign, note) = match peer_quality.lla <= TOLERANCE {
                true => ("", String::new()),
                false => ("over ", format!(", stopped at LLA {:.1e}", peer_quality.lla)),
            };
            row(&[
                format!("`{}`", family.name()),
                nodes.to_string(),
                seconds(ours.seconds.solve),
                ours.passes.to_string(),
                seconds(ours.seconds.route),
                seconds(ours.wall),
                ours.memory(),
                format!("{:.1e}", quality.lla),
                format!("{:.3}", quality.da),
                seconds(peer.seconds) + &note,
                peer.passes.map_or(String::new(), |passes| passes.to_string()),
                format!("{sign}{:.0}×", peer.seconds / ours.seconds.solve),
            ]);
        }
        Ok(())
    }
}
