//! The main job against SciPy.

use anyhow::{Context, Result, ensure};
use clap::Args;
use tm_core::{ColumnValues, Sweeper, vector};
use tm_io::Reader;
use tm_net::synthetic::Family;
use tm_prox::Regularizer;

use super::export::{write_matrix_market, write_problem};
use super::{CLASSICAL, Contest, TOLERANCE};
use crate::instance::{Instance, family_parser};
use crate::python::Python;
use crate::table::{header, row, seconds};
use crate::tm::Tm;

#[derive(Args)]
pub(super) struct Entropy {
    /// Only these families [default: all four, and flat-uniform at twice the nodes]
    #[arg(long, value_parser = family_parser(), value_delimiter = ',')]
    only: Vec<Family>,

    #[command(flatten)]
    contest: Contest,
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
    pub(super) fn all(contest: Contest) -> Self {
        Self { only: Vec::new(), contest }
    }

    pub(super) fn run(self) -> Result<()> {
        let (tm, python) = (Tm::build()?, Python::install()?);
        let families = if self.only.is_empty() { Family::ALL } else { &self.only };
        let larger = self.only.is_empty().then_some((Family::FlatUniform, 2 * self.contest.nodes));
        header(
            "Entropy to 1e-6, with a gravity prior",
            &[
                "Instance",
                "Nodes",
                "Solve",
                "Passes",
                "Memory",
                "LLA",
                "DA",
                "SciPy",
                "Its passes",
                "Ratio",
            ],
        );
        for (family, nodes) in
            families.iter().map(|&family| (family, self.contest.nodes)).chain(larger)
        {
            let instance = Instance::write(family, nodes, self.contest.seed, &crate::scratch())?;
            let folder = &instance.folder;
            let ours = tm.median(
                folder,
                &format!("estimate --topology topology.csv {CLASSICAL} -o estimate.npy"),
                15,
            )?;
            let x = Reader::new().demands(&folder.join("estimate.npy"), None)?;
            let lower_bound = ours.objective - ours.gap;
            let mut results = vec![(
                format!("`{}`", family.name()),
                Quality::of(&x.matrices()[0], &instance, lower_bound),
                ours,
            )];

            let (operator, rhs, prior) =
                (instance.network.operator(), instance.rhs(), instance.gravity());
            let read = |name: &str| Reader::new().vector(&folder.join(name));
            write_problem(folder, operator, &rhs, &prior)?;
            if family == Family::FlatHeavy {
                write_matrix_market(folder, operator)?;
                let explicit = tm.median(
                    folder,
                    "solve --matrix A.mtx --rhs rhs.npy --prior prior.npy -o x.npy",
                    5,
                )?;
                results.push((
                    "the same as a matrix, `tm solve`".into(),
                    Quality::of(&read("x.npy")?, &instance, lower_bound),
                    explicit,
                ));
            }

            let limit = self.contest.peer_limit;
            let peer = python
                .run("entropy.py", folder, &format!("{TOLERANCE} {limit}"))?
                .context("SciPy was killed")?;
            let reached = Quality::of(&read("peer.npy")?, &instance, lower_bound);
            let (sign, note) = match reached.is_accurate() {
                true => ("", String::new()),
                false => ("over ", format!(", stopped at LLA {:.1e}", reached.lla)),
            };
            for (name, quality, ours) in results {
                ensure!(
                    ours.status == "optimal" && quality.is_accurate(),
                    "tm missed the tolerance on {name}"
                );
                row(&[
                    name,
                    nodes.to_string(),
                    seconds(ours.seconds.solve),
                    ours.passes.to_string(),
                    ours.memory(),
                    format!("{:.1e}", quality.lla),
                    format!("{:.3}", quality.da),
                    seconds(peer.seconds) + &note,
                    peer.passes.map_or(String::new(), |passes| passes.to_string()),
                    format!("{sign}{:.1}×", peer.seconds / ours.seconds.solve),
                ]);
            }
        }
        Ok(())
    }
}
