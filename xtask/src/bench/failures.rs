//! The failure sweep against routing afresh, and the time that bounds take at scale.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::Args;
use tm_core::{ColumnValues, Sweeper};
use tm_net::bounds::{BoundOptions, Bounder};
use tm_net::failures::{Failure, Rerouter};
use tm_net::synthetic::Family;
use tm_net::{Layout, Network, Simulator, Topology};

use crate::instance::family_parser;
use crate::table::{header, row, seconds};

#[derive(Args)]
struct Instances {
    /// The families [default: all four]
    #[arg(value_parser = family_parser())]
    families: Vec<Family>,

    #[arg(long, default_value_t = 1000)]
    nodes: usize,
}

impl Instances {
    fn each(&self, mut run: impl FnMut(&str, &Topology, Vec<f64>) -> Result<()>) -> Result<()> {
        let families = if self.families.is_empty() { Family::ALL } else { &self.families };
        families.iter().try_for_each(|family| {
            let (topology, traffic) = family.generate(self.nodes, 1)?;
            run(family.name(), &topology, traffic.to_dense())
        })
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// Fail every circuit, against routing afresh for each
#[derive(Args)]
pub(crate) struct Failures {
    #[command(flatten)]
    instances: Instances,

    /// How many evenly spaced circuits are routed afresh; their mean time stands for all
    #[arg(long, default_value_t = 25, value_parser = clap::value_parser!(u32).range(1..))]
    sample: u32,
}

impl Failures {
    pub(crate) fn run(self) -> Result<()> {
        let title = format!("Every circuit of {} nodes fails in turn", self.instances.nodes);
        header(&title, &["family", "circuits", "sweep", "afresh, each", "afresh, all", "ratio"]);
        self.instances.each(|name, topology, demands| {
            let (failures, demands) = (Failure::circuits(topology), [demands]);
            let (swept, time) = timed(|| {
                let rerouter = Rerouter::new(topology)?;
                rerouter.sweep(&failures, &demands).map(|_| rerouter)
            });
            let rerouter = swept?;
            let sample = failures.chunks(1).step_by(failures.len().div_ceil(self.sample as usize));
            let (count, mut afresh) = (sample.len(), 0.0);
            for failure in sample {
                let mut loads = vec![0.0; rerouter.network().layout().rows()];
                let (routed, time) = timed(|| {
                    let network = Network::after_failure(topology, &failure[0])?;
                    Sweeper::new(network.operator()).apply(&demands[0], &mut loads);
                    anyhow::Ok(())
                });
                routed?;
                // Naming the links is no part of routing.
                afresh += time - timed(|| Layout::of_topology(topology).is_ok()).1;
                for (peak, load) in rerouter.sweep(failure, &demands)?.links.iter().zip(loads) {
                    let error = (peak.worst - load.max(peak.normal)).abs();
                    ensure!(error <= 1e-6 * (1.0 + load), "{name}: the two differ by {error}");
                }
            }
            let each = afresh / count as f64;
            let all = each * failures.len() as f64;
            let times = [time, each, all].map(seconds);
            let (first, ratio) =
                ([name.into(), failures.len().to_string()], format!("{:.0}×", all / time));
            row(&[&first[..], &times, &[ratio]].concat());
            Ok(())
        })
    }
}

/// Time quick and exact bounds on demands, and the quick guarantee
#[derive(Args)]
pub(crate) struct Bounds {
    #[command(flatten)]
    instances: Instances,

    /// How many demands get exact bounds
    #[arg(long, default_value_t = 3)]
    top: usize,

    /// The seconds allowed for them, on each instance
    #[arg(long, default_value_t = 120)]
    time_limit: u64,
}

impl Bounds {
    pub(crate) fn run(self) -> Result<()> {
        let (title, top) =
            (format!("Bounds at {} nodes", self.instances.nodes), format!("--top {}", self.top));
        header(&title, &["family", "quick, all demands", &top, "status", "quick guarantee"]);
        self.instances.each(|name, topology, demands| {
            let rerouter = Rerouter::new(topology)?;
            let mut simulator = Simulator::new(rerouter.network());
            simulator.add(None, &demands)?;
            let (loads, mut options) = (simulator.finish(), BoundOptions::default());
            options.top = Some(0);
            let bound = |options: &_| {
                timed(|| Bounder::new(rerouter.network(), &loads, options)?.interval(0))
            };
            let (_, quick) = bound(&options);
            let (sure, guarantee) =
                timed(|| rerouter.guarantee(&Failure::circuits(topology), &loads, &options));
            sure?;
            options.top = Some(self.top);
            options.limits.deadline = Some(Instant::now() + Duration::from_secs(self.time_limit));
            let (bounds, exact) = bound(&options);
            let bounds = bounds?;
            let holds = |j: usize| (bounds.lower[j]..=bounds.upper[j]).contains(&demands[j]);
            ensure!((0..demands.len()).all(holds), "{name}: a true demand lies outside its bounds");
            row(&[
                name.into(),
                seconds(quick),
                seconds(exact),
                bounds.status.to_string(),
                seconds(guarantee),
            ]);
            Ok(())
        })
    }
}
