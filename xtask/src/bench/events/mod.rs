//! Networks that change: each kind of event, against the same traffic undisturbed.

mod backbone;
mod scenario;
mod trial;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_io::Reader;
use tm_net::{Change, Network};

use crate::table;
use scenario::{KINDS, Placer, Scenario};
use trial::Subject;

/// The default estimate under outages, new weights, core routers, uneven hashing and bad counters
#[derive(Args)]
pub(crate) struct Events {
    /// Folders with topology.csv and demands.csv, to try beside the generated backbone
    #[arg(value_name = "DIR")]
    data: Vec<PathBuf>,

    /// How often each scenario is placed at random
    #[arg(long, default_value_t = 5)]
    placings: u64,

    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Events {
    pub(crate) fn run(self) -> Result<()> {
        self.try_all("A generated backbone", &backbone::generate(self.seed)?)?;
        self.data
            .iter()
            .try_for_each(|folder| self.try_all(&folder.display().to_string(), &read(folder)?))
    }

    fn try_all(&self, name: &str, subject: &Subject) -> Result<()> {
        let network = Network::from_topology(&subject.topology)?;
        // The noise moves the error too, so each placing is set against a calm run with its own.
        let seeds = self.seed..self.seed + self.placings;
        let calms = seeds.clone().map(|seed| subject.try_out(&network, &Scenario::default(), seed));
        let calms = calms.collect::<Result<Vec<_>>>()?;
        let calm = calms.first().context("--placings must be 1 or more")?;
        let alarms: usize = calms.iter().map(|calm| calm.events.len()).sum();
        let title = format!(
            "{name}, undisturbed: NMAE {:.3} in {}, with {} events",
            calm.error,
            table::seconds(calm.seconds),
            alarms
        );
        table::header(
            &title,
            &[
                "Scenario",
                "Worst error ÷ undisturbed",
                "Dated",
                "Named too",
                "Median time ÷ undisturbed",
            ],
        );
        for (label, place) in KINDS {
            let (mut worst, mut right, mut times) = (0.0_f64, [0; 2], Vec::new());
            for (seed, calm) in seeds.clone().zip(&calms) {
                let (mut week, random) =
                    (Scenario::default(), Xoshiro256PlusPlus::seed_from_u64(seed));
                place(&mut Placer { subject, network: &network, random }, &mut week);
                let outcome = subject.try_out(&network, &week, seed)?;
                // Where a router takes its demands with it, the undisturbed traffic lacks them too.
                let loses_demands =
                    week.changes.iter().any(|(_, change)| matches!(change, Change::NodeDown(_)));
                let same = Scenario {
                    changes: week.changes.clone(),
                    keeps_routes: true,
                    ..Scenario::default()
                };
                let undisturbed = if loses_demands {
                    subject.try_out(&network, &same, seed)?.error
                } else {
                    calm.error
                };
                worst = worst.max(outcome.error / undisturbed);
                right
                    .iter_mut()
                    .zip(outcome.judge(&week))
                    .for_each(|(count, is)| *count += u64::from(is));
                times.push(outcome.seconds / calm.seconds);
            }
            times.sort_by(f64::total_cmp);
            let time = times[times.len() / 2];
            let [dated, named] = right.map(|count| format!("{count} of {}", self.placings));
            table::row(&[label.into(), format!("{worst:.3}"), dated, named, format!("{time:.2}")]);
        }
        Ok(())
    }
}

fn read(folder: &Path) -> Result<Subject> {
    let mut reader = Reader::new();
    let topology = reader.topology(&folder.join("topology.csv"))?;
    let demands = reader.demands(&folder.join("demands.csv"), Some(topology.nodes()))?;
    Ok(Subject { demands: demands.matrices().to_vec(), topology, roles: Vec::new() })
}

/// The generated backbone, the role of each router, and three days of demands.
pub(crate) fn generated_backbone(
    seed: u64,
) -> Result<(tm_net::Topology, Vec<tm_net::Role>, Vec<Vec<f64>>)> {
    backbone::generate(seed).map(|subject| (subject.topology, subject.roles, subject.demands))
}
