//! Shared-risk groups and growth.

use std::path::PathBuf;

use clap::Args;
use tm_run::{Error, Scenario};

/// What may differ from today.
#[derive(Args)]
pub struct ScenarioArgs {
    /// Shared-risk groups: group,source,target or group,link or group,node
    #[arg(long, value_name = "FILE")]
    groups: Option<PathBuf>,

    /// Let traffic grow, such as by 30% or -10%; repeat it as NAME=50% for a node or a site
    #[arg(long, value_name = "PERCENT", value_parser = parse_growth, allow_hyphen_values = true)]
    growth: Vec<(Option<String>, f64)>,
}

/// Reads `30%` or `0.3`, after `NAME=` if there is one. A bare number from 1 up is refused, since
/// it might be a factor.
fn parse_growth(text: &str) -> Result<(Option<String>, f64), String> {
    let (name, text) =
        text.rsplit_once('=').map_or((None, text), |(name, rest)| (Some(name), rest));
    let percent = text.trim().strip_suffix('%');
    let share = match percent.unwrap_or(text).trim().parse::<f64>() {
        Ok(number) if percent.is_some() && (-100.0..=1e9).contains(&number) => number / 100.0,
        Ok(number) if percent.is_none() && number.abs() < 1.0 => number,
        _ => return Err("give a percentage from -100% up, such as 30% or Oslo=30%".into()),
    };
    Ok((name.map(|name| name.trim().to_owned()), share))
}

impl ScenarioArgs {
    pub(crate) fn scenario(&self) -> Result<Scenario, Error> {
        let mut scenario = Scenario::default();
        scenario.groups.clone_from(&self.groups);
        let mut general = self.growth.iter().filter(|(name, _)| name.is_none());
        scenario.growth = general.next().map_or(0.0, |&(_, share)| share);
        if general.next().is_some() {
            return Err(Error::Refused("--growth is given twice for all traffic".into()));
        }
        let local = self.growth.iter().filter_map(|(name, share)| Some((name.clone()?, *share)));
        scenario.local_growth = local.collect();
        Ok(scenario)
    }
}
