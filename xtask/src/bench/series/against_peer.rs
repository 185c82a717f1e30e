//! A series against a SciPy program that reuses one factor.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::Args;
use tm_core::{Sweeper, vector};
use tm_io::Reader;
use tm_net::Loads;
use tm_prox::{Entropy, Regularizer};

use super::{Case, Cases};
use crate::bench::TOLERANCE;
use crate::bench::export::write_problem;
use crate::python::Python;
use crate::table::{header, row, seconds};
use crate::tm::{Run, Tm};

/// How closely an exact fit meets each row.
const ROW_TOLERANCE: f64 = 1e-3;
const ESTIMATE: &str = "estimate --topology topology.csv -o estimate.npy";
const TOMOGRAVITY: &str = "--prior gravity --noise 0";

/// A series of intervals against SciPy with one Cholesky factor
#[derive(Args)]
pub(in crate::bench) struct Series {
    #[command(flatten)]
    cases: Cases,

    /// The runs of which each of our times is the median
    #[arg(long, default_value_t = 5)]
    repeats: usize,

    /// The threads of the peer's dense algebra
    #[arg(long, default_value_t = 1)]
    peer_threads: usize,
}

impl Series {
    pub(in crate::bench) fn standard(seed: u64) -> Self {
        let cases = Cases { topology: Vec::new(), nodes: vec![100, 300], intervals: 288, seed };
        Self { cases, repeats: 5, peer_threads: 1 }
    }

    pub(in crate::bench) fn run(self) -> Result<()> {
        let (tm, python) = (Tm::build()?, Python::install()?.with_threads(self.peer_threads));
        header(
            "A series to 1e-6, set-up included, with passes for each interval",
            &[
                "Map",
                "Nodes",
                "Links",
                "SciPy",
                "Passes",
                "Tomogravity",
                "Passes",
                "Ratio",
                "Default",
                "Passes",
                "Ratio",
            ],
        );
        for case in self.cases.load()? {
            let (network, folder) = (&case.network, crate::scratch().join(&case.name));
            let (loads, nodes) = (case.loads(case.intervals, 0.0)?, network.nodes().len());
            write_files(&case, &loads, &folder)?;
            let run = |options| {
                tm.median(&folder, &format!("{ESTIMATE} --loads loads.csv {options}"), self.repeats)
            };
            let (default, ours) = (run("")?, run(TOMOGRAVITY)?);
            ensure!(
                default.status == "optimal" && ours.status == "optimal",
                "tm did not solve {}",
                case.name
            );
            let x = Reader::new().demands(&folder.join("estimate.npy"), None)?;
            check(&case, &loads, x.matrices().iter().map(Vec::as_slice), &ours)
                .context("tm's answer")?;

            let peer = python.run(
                "series.py",
                &folder,
                &format!("{TOLERANCE} {ROW_TOLERANCE} {nodes}"),
            )?;
            let peer = peer.context("SciPy was killed")?;
            let x = Reader::new().vector(&folder.join("peer.npy"))?;
            check(&case, &loads, x.chunks(nodes * nodes), &ours).context("SciPy's answer")?;
            ["peer.npy", "estimate.npy"]
                .iter()
                .try_for_each(|file| std::fs::remove_file(folder.join(file)))?;

            let each = |passes: u64| format!("{:.1}", passes as f64 / case.intervals as f64);
            let mut cells =
                vec![case.name.clone(), nodes.to_string(), network.layout().links().to_string()];
            cells.extend([seconds(peer.seconds), peer.passes.map_or(String::new(), each)]);
            for run in [ours, default] {
                let ratio = format!("{:.1}×", peer.seconds / run.seconds.solve);
                cells.extend([seconds(run.seconds.solve), each(run.passes), ratio]);
            }
            row(&cells);
        }
        Ok(())
    }
}

fn write_files(case: &Case, loads: &Loads, folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    tm_io::write_topology(Some(&folder.join("topology.csv")), &case.topology)?;
    tm_io::write_loads(
        Some(&folder.join("loads.csv")),
        case.network.layout().names(),
        loads,
        true,
    )?;
    let series: Vec<_> = (0..loads.intervals()).flat_map(|k| loads.interval(k).flatten()).collect();
    tm_io::write_vector(Some(&folder.join("series.npy")), &series)?;
    let operator = case.network.operator();
    write_problem(folder, operator, &series[..operator.rows()], &vec![1.0; operator.cols()])
}

/// Holds an answer to the tolerances: each interval's residual and worst row, and the objective
/// of all against the bound that `ours` proved.
fn check<'x>(
    case: &Case,
    loads: &Loads,
    demands: impl Iterator<Item = &'x [f64]>,
    ours: &Run,
) -> Result<()> {
    let (mut sweeper, nodes) = (Sweeper::new(case.network.operator()), case.network.nodes().len());
    let (mut objective, mut traffic, mut count) = (0.0, 0.0, 0);
    for x in demands {
        let b: Vec<_> = loads.interval(count).flatten().collect();
        let mut miss = b.clone();
        sweeper.apply(x, &mut miss);
        vector::add_scaled(&mut miss, -1.0, &b);
        let meets_rows =
            miss.iter().zip(&b).all(|(miss, b)| miss.abs() <= ROW_TOLERANCE * b || *b == 0.0);
        ensure!(
            meets_rows && vector::norm(&miss) <= TOLERANCE * vector::norm(&b),
            "interval {count} misses its loads"
        );
        let (ingress, egress) = b[b.len() - 2 * nodes..].split_at(nodes);
        let total = vector::sum(egress);
        let prior: Vec<_> = egress
            .iter()
            .flat_map(|to| ingress.iter().map(move |from| from * to / total))
            .collect();
        objective += Entropy::new(&prior).value(0, x, &mut x.to_vec());
        (traffic, count) = (traffic + total, count + 1);
    }
    ensure!(count == loads.intervals(), "it has {count} intervals");
    ensure!(
        objective - (ours.objective - ours.gap) <= TOLERANCE * traffic,
        "its objective is too high"
    );
    Ok(())
}
