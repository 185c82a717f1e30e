//! `cargo xtask planning`: bounds and worst-case loads against the true demands.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use tm_core::ColumnValues;
use tm_dual::Status;
use tm_net::bounds::{BoundOptions, Bounder};
use tm_net::failures::{Failure, Peak, Rerouter};
use tm_net::{EstimateOptions, Estimator, Topology};

use super::case::{Case, DataSet, tomogravity};
use crate::bench::export::write_problem;
use crate::python::Python;
use crate::table::{header, row, seconds};

/// Check bounds and worst-case loads against the true demands of each data set
#[derive(Args)]
pub(crate) struct Planning {
    /// A folder of data sets, as for `accuracy`
    #[arg(long, value_name = "DIR")]
    data: PathBuf,

    /// The tables to print [default: all]
    #[arg(value_enum)]
    tables: Vec<Table>,

    /// How many evenly spaced intervals HiGHS solves
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    sample: u16,
}

#[derive(Clone, Copy, ValueEnum)]
enum Table {
    Bounds,
    Peer,
    Failures,
}

impl Planning {
    pub(crate) fn run(self) -> Result<()> {
        let sets = super::read_sets(&self.data)?;
        let tables = if self.tables.is_empty() { Table::value_variants() } else { &self.tables };
        tables.iter().try_for_each(|table| match table {
            Table::Bounds => bounds(&sets),
            Table::Peer => against_highs(&sets, self.sample.into()),
            Table::Failures => failures(&sets),
        })
    }
}

fn bounds(sets: &[DataSet]) -> Result<()> {
    let columns = ["data", "true demands outside", "exact width", "quick width", "time"];
    header("Bounds in every interval; a width is Σ(upper − lower) / Σx", &columns);
    for set in sets {
        let case = set.whole()?;
        let traffic: f64 = case.truth.iter().flatten().sum();
        let mut outside = 0;
        let mut width = |top| {
            let (mut options, mut sum) = (BoundOptions::default(), 0.0);
            options.top = Some(top);
            Bounder::new(case.network, &case.loads, &options)?.for_each(|interval, bounds| {
                ensure!(bounds.status == Status::Optimal, "{}: {}", set.name, bounds.status);
                for ((&lower, &upper), x) in
                    bounds.lower.iter().zip(&bounds.upper).zip(&case.truth[interval])
                {
                    outside += usize::from(!(lower..=upper).contains(x));
                    sum += upper - lower;
                }
                Ok(())
            })?;
            anyhow::Ok(format!("{:.2}", sum / traffic))
        };
        let (quick, start) = (width(0)?, Instant::now());
        let (exact, time) = (width(usize::MAX)?, seconds(start.elapsed().as_secs_f64()));
        let all = case.truth.len() * case.network.operator().cols();
        row(&[set.name.clone(), format!("{outside} of {all}"), exact, quick, time]);
    }
    Ok(())
}

fn against_highs(sets: &[DataSet], sample: usize) -> Result<()> {
    let (python, folder) = (Python::install()?, crate::scratch().join("bounds"));
    std::fs::create_dir_all(&folder)?;
    let title = format!("Exact bounds against SciPy's HiGHS, in {sample} intervals");
    header(
        &title,
        &["data", "largest difference / largest load", "tm, an interval", "HiGHS, an interval"],
    );
    for set in sets {
        let (case, mut options) = (set.whole()?, BoundOptions::default());
        options.top = Some(usize::MAX);
        let bounder = Bounder::new(case.network, &case.loads, &options)?;
        let intervals = (0..case.truth.len()).step_by(case.truth.len().div_ceil(sample));
        let (count, mut difference, mut times) = (intervals.len() as f64, 0.0_f64, [0.0; 2]);
        for interval in intervals {
            let loads: Vec<_> = case.loads.interval(interval).flatten().collect();
            ensure!(
                loads.len() == case.loads.rows(),
                "{}: HiGHS is given complete loads only",
                set.name
            );
            let start = Instant::now();
            let bounds = bounder.interval(interval)?;
            times[0] += start.elapsed().as_secs_f64();
            write_problem(
                &folder,
                case.network.operator(),
                &loads,
                &vec![0.0; bounds.upper.len()],
            )?;
            times[1] += anyhow::Context::context(
                python.run("bounds.py", &folder, "")?,
                "HiGHS was killed",
            )?
            .seconds;
            let theirs = tm_io::Reader::new().vector(&folder.join("peer.npy"))?;
            let largest = loads.into_iter().fold(0.0, f64::max);
            for (own, theirs) in bounds.lower.iter().chain(&bounds.upper).zip(theirs) {
                difference = difference.max((own - theirs).abs() / largest);
            }
        }
        let [own, theirs] = times.map(|time| seconds(time / count));
        row(&[set.name.clone(), format!("{difference:.1e}"), own, theirs]);
    }
    Ok(())
}

fn failures(sets: &[DataSet]) -> Result<()> {
    let columns =
        ["data", "from", "each interval", "peak of the series", "links below the truth", "time"];
    header("NMAE of each link's worst load under the failure of one circuit", &columns);
    for set in sets {
        if let Some(topology) = &set.topology {
            worst_loads(&set.name, topology, &set.whole()?)?;
        }
    }
    Ok(())
}

fn worst_loads(name: &str, topology: &Topology, case: &Case) -> Result<()> {
    let (rerouter, circuits) = (Rerouter::new(topology)?, Failure::circuits(topology));
    let peaks = |series: &[Vec<f64>]| anyhow::Ok(rerouter.sweep(&circuits, series)?.links);
    let each = |series: &[Vec<f64>]| {
        anyhow::Ok(series.chunks(1).map(peaks).collect::<Result<Vec<_>>>()?.concat())
    };
    let nmae = |found: &[Peak], truth: &[Peak]| {
        let error: f64 = found.iter().zip(truth).map(|(a, b)| (a.worst - b.worst).abs()).sum();
        format!("{:.2}%", 100.0 * error / truth.iter().map(|peak| peak.worst).sum::<f64>())
    };
    let (true_each, true_peaks) = (each(case.truth)?, peaks(case.truth)?);
    let print = |from: &str, each: String, found: &[Peak], start: Instant| {
        let time = seconds(start.elapsed().as_secs_f64());
        let below = found.iter().zip(&true_peaks).filter(|(a, b)| a.worst < b.worst);
        let below = format!("{} of {}", below.count(), found.len());
        row(&[name.into(), from.into(), each, nmae(found, &true_peaks), below, time]);
    };
    for (from, options) in
        [("default estimate", EstimateOptions::default()), ("tomogravity", tomogravity())]
    {
        let mut series = Vec::new();
        Estimator::new(case.network, &case.loads, &options)?.for_each(|_, estimate| {
            series.push(estimate.to_dense());
            anyhow::Ok(())
        })?;
        let (each, start) = (nmae(&each(&series)?, &true_each), Instant::now());
        print(from, each, &peaks(&series)?, start);
    }
    for (from, top) in [("exact guarantee", usize::MAX), ("quick guarantee", 0)] {
        let (mut options, start) = (BoundOptions::default(), Instant::now());
        options.top = Some(top);
        let guarantee = rerouter.guarantee(&circuits, &case.loads, &options)?;
        ensure!(guarantee.status == Status::Optimal, "{name}: {}", guarantee.status);
        print(from, String::new(), &guarantee.links, start);
    }
    Ok(())
}
