//! The options that several of the planner's commands share.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;
use tm_dual::{Settings, Status};
use tm_io::{Output, Reader};
use tm_net::bounds::{BoundOptions, Bounder};
use tm_net::failures::Failure;
use tm_net::{Demands, Loads, Nodes, Topology};

use crate::exit::Ending;
use crate::summary::Summary;
use crate::terminal::{count, parse_positive, parse_share};

/// What may differ from today.
#[derive(Args)]
pub(crate) struct ScenarioArgs {
    /// Shared-risk groups: group,source,target or group,link or group,node
    #[arg(long, value_name = "FILE")]
    groups: Option<PathBuf>,

    /// Let all traffic grow by this much, such as 30% or -10%
    #[arg(long, value_name = "PERCENT", default_value = "0", value_parser = parse_growth, allow_hyphen_values = true)]
    growth: f64,
}

/// Reads `30%` or `0.3`. A bare number from 1 up is refused, since it might be a factor.
fn parse_growth(text: &str) -> Result<f64, String> {
    let percent = text.trim().strip_suffix('%');
    match percent.unwrap_or(text).trim().parse::<f64>() {
        Ok(number) if percent.is_some() && (-100.0..=1e9).contains(&number) => Ok(number / 100.0),
        Ok(number) if percent.is_none() && number.abs() < 1.0 => Ok(number),
        _ => Err("give a percentage from -100% up, such as 30%".into()),
    }
}

impl ScenarioArgs {
    pub(crate) fn has_groups(&self) -> bool {
        self.groups.is_some()
    }

    pub(crate) fn groups(&self, reader: &mut Reader, topology: &Topology) -> Result<Vec<Failure>> {
        let groups = self.groups.as_ref().map(|path| reader.risk_groups(path, topology));
        Ok(groups.transpose()?.unwrap_or_default())
    }

    /// What all traffic is multiplied by.
    pub(crate) fn factor(&self) -> f64 {
        1.0 + self.growth
    }

    /// Reads demands and lets them grow.
    pub(crate) fn demands(
        &self,
        reader: &mut Reader,
        path: &Path,
        nodes: &Nodes,
    ) -> Result<Demands> {
        Ok(reader.demands(path, Some(nodes))?.scaled(self.factor())?)
    }
}

/// The options of every command that bounds over all matrices which fit the loads.
#[derive(Args)]
#[command(next_help_heading = "Bounds")]
pub(crate) struct BoundArgs {
    /// No true load differs from its reading by more than this, such as 2%
    #[arg(long, default_value = "0", value_parser = parse_share)]
    noise: f64,

    /// Make the bounds of the K largest exact, or of all [default: all up to 50 nodes, else 0]
    #[arg(long, value_name = "K", value_parser = parse_top)]
    top: Option<usize>,

    /// Allow each node a demand to itself; auto does if node totals are given
    #[arg(long, default_value = "auto", value_parser = ["auto", "yes", "no"])]
    self_traffic: String,

    /// Settle for the bounds found after this many seconds; they are valid all the same
    #[arg(long, value_name = "SECONDS", value_parser = parse_positive, allow_negative_numbers = true)]
    time_limit: Option<f64>,
}

fn parse_top(text: &str) -> Result<usize, String> {
    if text == "all" {
        Ok(usize::MAX)
    } else {
        text.parse().map_err(|_| "give a count, or all".into())
    }
}

impl BoundArgs {
    /// The options, with the time limit counted from now. From here on Ctrl-C acts as that limit does.
    pub(crate) fn options(&self) -> BoundOptions {
        let mut options = BoundOptions::default();
        (options.noise, options.top) = (self.noise, self.top);
        options.self_traffic = (self.self_traffic != "auto").then(|| self.self_traffic == "yes");
        let mut watched = Settings::default();
        crate::long_run::connect(&mut watched);
        options.limits = watched.limits;
        let allowed = self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        options.limits.deadline = allowed.and_then(|allowed| Instant::now().checked_add(allowed));
        options
    }

    /// What to say of bounds that ended with `status`, and of the intervals that no matrix fits.
    pub(crate) fn warnings(
        &self,
        status: Status,
        bounder: &Bounder,
        loads: &Loads,
        contradictory: &[usize],
    ) -> Option<String> {
        let Some(&first) = contradictory.first() else {
            return (status != Status::Optimal).then(|| {
                "the search was cut short; every bound holds, but some could be tighter".into()
            });
        };
        let place = loads.times()[first].as_ref().map_or(String::new(), |time| {
            let all = count(loads.intervals(), "interval");
            format!(" in {} of {all}, first at {time}", contradictory.len())
        });
        let percent = |share: f64| (share * 1e8).round() / 1e6;
        let needed = bounder.noise_needed(contradictory);
        let advice = if needed < 1.0 {
            format!("they need --noise {}% or more", percent(needed))
        } else {
            "no noise level explains that".into()
        };
        Some(format!(
            "no matrix fits the loads to within {}%{place}, so those bounds rest on each load alone; \
             {advice}, and `tm check` looks for wrong counters",
            percent(self.noise)
        ))
    }
}

/// Ends a command whose bounds ended with `status`.
pub(crate) fn conclude(
    mut summary: Summary,
    status: Status,
    json: Option<Output>,
) -> Result<Ending> {
    summary.detail("status", status.name());
    summary.finish_without_solve(json)?;
    Ok(if status == Status::Optimal { Ending::Done } else { Ending::NotOptimal })
}
