//! From 10⁵ to 10⁸ demands.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Args;
use rayon::prelude::*;
use tm_core::{Exponent, Routes, Sweeper, vector};
use tm_io::Reader;
use tm_net::Network;
use tm_net::synthetic::Family;

use super::{CLASSICAL, TOLERANCE};
use crate::instance::{Instance, family_parser};
use crate::table::{header, row, seconds};
use crate::tm::Tm;

/// The main job from files to a streamed .npy, at growing sizes and on one and two threads
#[derive(Args)]
pub(super) struct Scale {
    #[arg(long, value_parser = family_parser(), default_value = "flat-heavy")]
    family: Family,

    #[arg(long, value_delimiter = ',', default_value = "317,1000,3163,10001")]
    nodes: Vec<usize>,
}

impl Scale {
    pub(super) fn run(self) -> Result<()> {
        let tm = Tm::build()?;
        header(
            &format!("`{}` to 1e-6, from files to `.npy`", self.family.name()),
            &[
                "Demands",
                "Route",
                "Solve",
                "Write",
                "Command",
                "Memory",
                "Passes",
                "LLA",
                "A pass, for each demand",
                "Pass ÷ stream",
                "Solve, 1 thread ÷ 2",
                "Command, 1 thread ÷ 2",
            ],
        );
        for nodes in self.nodes {
            let instance = Instance::write(self.family, nodes, 1, &crate::scratch())?;
            let (folder, repeats) = (&instance.folder, (15_000_000 / (nodes * nodes)).clamp(1, 15));
            let command = format!("estimate --topology topology.csv {CLASSICAL} -o estimate.npy");
            let one = tm.median(folder, &format!("{command} --threads 1"), repeats)?;
            let two = tm.median(folder, &format!("{command} --threads 2"), repeats)?;

            let x = Reader::new().demands(&folder.join("estimate.npy"), None)?;
            std::fs::remove_file(folder.join("estimate.npy"))?;
            let (rhs, mut misfit) = (instance.rhs(), instance.rhs());
            Sweeper::new(instance.network.operator()).apply(&x.matrices()[0], &mut misfit);
            drop(x);
            vector::add_scaled(&mut misfit, -1.0, &rhs);
            let lla = vector::norm(&misfit) / vector::norm(&rhs);
            ensure!(
                two.status == "optimal" && lla <= TOLERANCE,
                "tm missed the tolerance at {nodes} nodes"
            );

            let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
            let [pass, stream] = [time_pass, time_stream]
                .map(|time| pool.install(|| time(&instance.network, 5 * repeats)));
            let demands = (nodes * (nodes - 1)) as f64;
            row(&[
                format!("{demands:.0e}"),
                seconds(two.seconds.route),
                seconds(two.seconds.solve),
                seconds(two.seconds.write),
                seconds(two.wall),
                two.memory(),
                two.passes.to_string(),
                format!("{lla:.1e}"),
                format!("{:.2} ns", 1e9 * pass / demands),
                format!("{:.1}×", pass / stream),
                format!("{:.2}×", one.seconds.solve / two.seconds.solve),
                format!("{:.2}×", one.wall / two.wall),
            ]);
        }
        Ok(())
    }
}

fn median_time(repeats: usize, mut job: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        job();
        start.elapsed().as_secs_f64()
    };
    let mut times: Vec<_> = (0..repeats).map(time).collect();
    times.sort_by(f64::total_cmp);
    times[repeats / 2]
}

/// The time of a fused entropy pass.
fn time_pass(network: &Network, repeats: usize) -> f64 {
    let (operator, sources) = (network.operator(), vec![1.0; network.nodes().len()]);
    let (mut sweeper, mut y, mut loads) =
        (Sweeper::new(operator), Exponent::new(operator.rows()), vec![0.01; operator.rows()]);
    y.set(operator, &loads);
    median_time(repeats, || {
        black_box(sweeper.sweep(Some(&mut loads), |block| {
            vector::assign_scaled(block.values, 2.0, &sources);
            block.scale_by_exp(&y);
            [vector::sum(block.values)]
        }));
    })
}

/// The time to add up as many bytes as the routes take.
fn time_stream(network: &Network, repeats: usize) -> f64 {
    let hops: usize = network.routes().iter().map(|routes| routes.links().len()).sum();
    let bytes = vec![1.0; Routes::memory(hops as u64) as usize / size_of::<f64>()];
    median_time(repeats, || _ = black_box(bytes.par_chunks(1 << 15).map(vector::sum).sum::<f64>()))
}
