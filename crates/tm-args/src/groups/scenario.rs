//! Shared-risk groups and growth.

use std::path::{Path, PathBuf};

use clap::Args;
use tm_io::Reader;
use tm_net::failures::Failure;
use tm_net::{Demands, NodeInfo, Nodes, Topology};
use tm_run::Error;

/// What may differ from today.
#[derive(Args)]
pub struct ScenarioArgs {
    /// Shared-risk groups: group,source,target or group,link or group,node
    #[arg(long, value_name = "FILE")]
    pub(crate) groups: Option<PathBuf>,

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
    pub fn groups(&self, reader: &mut Reader, topology: &Topology) -> Result<Vec<Failure>, Error> {
        let groups = self.groups.as_ref().map(|path| reader.risk_groups(path, topology));
        Ok(groups.transpose()?.unwrap_or_default())
    }

    /// What all traffic is multiplied by.
    pub fn factor(&self) -> f64 {
        1.0 + self.growth
    }

    /// Reads demands and lets them grow.
    pub fn demands(
        &self,
        reader: &mut Reader,
        path: &Path,
        nodes: &Nodes,
    ) -> Result<Demands, Error> {
        Ok(reader.demands(path, Some(nodes))?.scaled(self.factor())?)
    }
}

/// The warning for a nodes file that states growth.
pub fn unused_growth(nodes: &[NodeInfo]) -> Option<String> {
    let any = nodes.iter().any(|node| node.growth.is_some_and(|growth| growth != 0.0));
    any.then(|| "the growth of single nodes is not applied; --growth lets all traffic grow".into())
}
