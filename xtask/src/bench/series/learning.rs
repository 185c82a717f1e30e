//! What the default estimator costs and gains, on series of any size and length.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::Args;
use tm_core::ColumnValues;
use tm_dual::Status;
use tm_net::{EstimateOptions, Estimator, Noise, Prior};

use super::Cases;
use crate::bench::peak_memory;
use crate::table::{header, row, seconds};

/// The default estimator beside tomogravity, in this process: time, passes, memory and error
#[derive(Args)]
pub(in crate::bench) struct Learning {
    #[command(flatten)]
    cases: Cases,

    /// The counters' relative errors
    #[arg(long, value_delimiter = ',', default_value = "0,0.01")]
    noise: Vec<f64>,
}

impl Learning {
    pub(in crate::bench) fn run(self) -> Result<()> {
        header(
            "Learning a prior; the memory is this process's peak so far",
            &[
                "Map",
                "Links",
                "Noise",
                "Prior",
                "Learning",
                "In all",
                "Passes for each",
                "Memory",
                "NMAE",
            ],
        );
        for case in self.cases.load()? {
            for &noise in &self.noise {
                let loads = case.loads(case.intervals, noise)?;
                let mut gravity = EstimateOptions::default();
                (gravity.prior, gravity.noise) = (Prior::Gravity, Noise::Relative(noise));
                for options in [gravity, EstimateOptions::default()] {
                    let start = Instant::now();
                    let estimator = Estimator::new(&case.network, &loads, &options)?;
                    let (learning, mut scoring) = (start.elapsed(), Duration::ZERO);
                    let (mut traffic, mut passes, mut error, mut total) =
                        (case.traffic(), 0, 0.0, 0.0);
                    estimator.for_each(|interval, estimate| {
                        let (solved, solution) = (Instant::now(), estimate.solution());
                        ensure!(
                            solution.status == Status::Optimal,
                            "interval {interval} is {}",
                            solution.status.name()
                        );
                        passes += solution.passes;
                        for (found, truth) in estimate.to_dense().iter().zip(traffic.next()) {
                            (error, total) = (error + (found - truth).abs(), total + truth);
                        }
                        scoring += solved.elapsed();
                        Ok(())
                    })?;
                    row(&[
                        case.name.clone(),
                        case.network.layout().links().to_string(),
                        format!("{}%", 100.0 * noise),
                        estimator.basis().name().into(),
                        seconds(learning.as_secs_f64()),
                        seconds((start.elapsed() - scoring).as_secs_f64()),
                        format!("{:.1}", passes as f64 / case.intervals as f64),
                        peak_memory()
                            .map_or("unknown".into(), |bytes| format!("{:.0} MB", bytes / 1e6)),
                        format!("{:.3}", error / total),
                    ]);
                }
            }
        }
        Ok(())
    }
}
