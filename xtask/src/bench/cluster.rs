//! Ranks against a single process, and what one rank of a far larger job costs.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Args;
use tm_core::{Cluster, Reduction, Routes, Transport};
use tm_io::Reader;
use tm_net::synthetic::Family;
use tm_net::{EstimateOptions, Estimator, Network, Noise, Prior, Simulator};

use super::{CLASSICAL, TOLERANCE, peak_memory};
use crate::instance::{Instance, family_parser};
use crate::table::{header, row, seconds};
use crate::tm::{Run, Tm};

/// The main job on 1, 2 and 4 ranks of one thread; it needs Open MPI
#[derive(Args)]
pub(super) struct Ranks {
    #[arg(long, value_parser = family_parser(), default_value = "flat-heavy")]
    family: Family,
    #[arg(long, default_value_t = 5000)]
    nodes: usize,
    #[arg(long, default_value_t = 7)]
    repeats: usize,
}

impl Ranks {
    pub(super) fn run(self) -> Result<()> {
        const RANKS: [usize; 3] = [1, 2, 4];
        let tm = Tm::build_with(true)?;
        let folder = Instance::write(self.family, self.nodes, 1, &crate::scratch())?.folder;
        let mut runs = RANKS.map(|_| Vec::new());
        // They take turns, so that a slow minute of the machine falls on all.
        for _ in 0..self.repeats.max(1) {
            for (ranks, runs) in RANKS.iter().zip(&mut runs) {
                let command = format!(
                    "estimate --topology topology.csv {CLASSICAL} --threads 1 -o x{ranks}.npy"
                );
                runs.push(if *ranks == 1 {
                    tm.run(&folder, &command)
                } else {
                    tm.on_ranks(*ranks).run(&folder, &command)
                }?);
            }
        }
        let read = |ranks: usize| {
            let path = folder.join(format!("x{ranks}.npy"));
            let demands = Reader::new().demands(&path, None)?;
            std::fs::remove_file(path)?;
            anyhow::Ok(demands)
        };
        let (runs, alone) = (runs.map(Run::median), read(1)?);
        header(
            &format!("`{}` with {} nodes, from files to `.npy`", self.family.name(), self.nodes),
            &[
                "Ranks",
                "Route",
                "Solve",
                "Write",
                "Command",
                "Speed-up of the solve",
                "Of the command",
                "Memory of a rank",
                "÷ one process",
                "Passes",
                "Distance",
            ],
        );
        for (ranks, run) in RANKS.into_iter().zip(&runs) {
            let own = if ranks == 1 { alone.clone() } else { read(ranks)? };
            let pairs = alone.matrices()[0].iter().zip(&own.matrices()[0]);
            let (apart, total) =
                pairs.fold((0.0, 0.0), |(apart, total), (a, b)| (apart + (a - b).abs(), total + a));
            ensure!(
                run.status == "optimal" && apart <= TOLERANCE * total,
                "{ranks} ranks missed the tolerance"
            );
            let share =
                run.peak_memory_bytes.zip(runs[0].peak_memory_bytes).map(|(own, all)| own / all);
            row(&[
                ranks.to_string(),
                seconds(run.seconds.route),
                seconds(run.seconds.solve),
                seconds(run.seconds.write),
                seconds(run.wall),
                format!("{:.2}×", runs[0].seconds.solve / run.seconds.solve),
                format!("{:.2}×", runs[0].wall / run.wall),
                run.memory(),
                share.map_or("unknown".into(), |share| format!("{:.1}%", 100.0 * share)),
                run.passes.to_string(),
                format!("{:.0e}", apart / total),
            ]);
        }
        Ok(())
    }
}

/// The costs of one rank of a job that is too large for this machine, on one thread
#[derive(Args)]
pub(super) struct OneRank {
    #[arg(long, default_value_t = 100_000)]
    nodes: usize,
    /// A row for each; a rank of very many shows the costs that more ranks do not lower
    #[arg(long, value_delimiter = ',', default_value = "25000,256")]
    ranks: Vec<NonZeroUsize>,
}

/// The first of so many ranks. Its all-reduce costs nothing, and the others add nothing.
struct Unanswered {
    ranks: usize,
    /// How many numbers it was given.
    sent: AtomicUsize,
}

impl Transport for Unanswered {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn all_reduce(&self, values: &mut [f64], _: Reduction) {
        self.sent.fetch_add(values.len(), Relaxed);
    }
}

impl OneRank {
    pub(super) fn run(mut self) -> Result<()> {
        header(
            &format!("One rank of `flat-heavy` with {} nodes", self.nodes),
            &[
                "Ranks",
                "Its demands",
                "Route",
                "Steps",
                "Passes",
                "Solve",
                "All-reduced",
                "Routes",
                "Other memory",
            ],
        );
        // The peak of memory only rises, so the smallest share comes first.
        self.ranks.sort_by(|a, b| b.cmp(a));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        self.ranks.iter().try_for_each(|ranks| pool.install(|| self.measure(ranks.get())))
    }

    fn measure(&self, ranks: usize) -> Result<()> {
        const STEPS: u64 = 15;
        let (topology, traffic) = Family::FlatHeavy.generate(self.nodes, 1)?;
        let start = Instant::now();
        let transport = Arc::new(Unanswered { ranks, sent: 0.into() });
        let network = Network::from_topology_on(&Cluster::new(transport.clone()), &topology)?;
        let (route, demands) = (start.elapsed().as_secs_f64(), network.operator().cols());
        drop(topology);

        let mut simulator = Simulator::new(&network);
        simulator.add(None, &FirstOf(&traffic, demands))?;
        let loads = simulator.finish();
        let mut options = EstimateOptions::default();
        (options.prior, options.noise) = (Prior::Gravity, Noise::Relative(0.0));
        options.solver.limits.max_iterations = Some(STEPS);
        let estimator = Estimator::new(&network, &loads, &options)?;
        transport.sent.store(0, Relaxed);
        let start = Instant::now();
        let estimate = estimator.interval(0)?;
        let (solve, solution) = (start.elapsed().as_secs_f64(), estimate.solution());

        let hops: usize = network.routes().iter().map(|routes| routes.links().len()).sum();
        let routes = Routes::memory(hops as u64) as f64;
        row(&[
            ranks.to_string(),
            format!("{demands:.1e}"),
            seconds(route),
            solution.iterations.to_string(),
            solution.passes.to_string(),
            seconds(solve),
            format!("{:.0} MB", 8e-6 * transport.sent.load(Relaxed) as f64),
            format!("{:.0} MB", routes / 1e6),
            peak_memory()
                .map_or("unknown".into(), |peak| format!("{:.0} MB", (peak - routes) / 1e6)),
        ]);
        Ok(())
    }
}

/// So many of the first entries of a vector.
struct FirstOf<'a>(&'a dyn tm_core::ColumnValues, usize);

impl tm_core::ColumnValues for FirstOf<'_> {
    fn count(&self) -> usize {
        self.1
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        self.0.read(start, out);
    }
}
