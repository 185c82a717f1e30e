//! How far to go in bounding.

use clap::Args;
use tm_net::NodeInfo;
use tm_net::bounds::BoundOptions;
use tm_run::Job;

use crate::values::{Choice, deadline, parse_positive, parse_share};

/// The options of every command that bounds over all matrices which fit the loads.
#[derive(Args)]
#[command(next_help_heading = "Bounds")]
pub struct BoundArgs {
    /// No true load differs from its reading by more than this, such as 2%
    #[arg(long, default_value = "0", value_parser = parse_share)]
    noise: f64,

    /// Make the bounds of the K largest exact, or of all [default: all up to 50 nodes, else 0]
    #[arg(long, value_name = "K", value_parser = parse_top)]
    pub top: Option<usize>,

    /// Allow each node a demand to itself; auto does if node totals are given
    #[arg(long, value_enum, default_value_t = Choice::Auto)]
    self_traffic: Choice,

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
    pub fn options(&self, job: &Job, nodes: &[NodeInfo]) -> BoundOptions {
        let mut options = BoundOptions::default();
        (options.noise, options.top) = (self.noise, self.top);
        options.roles = tm_run::roles_of(nodes);
        options.self_traffic = self.self_traffic.stated();
        options.limits.interrupt = job.monitor().interrupt();
        options.limits.deadline = deadline(self.time_limit);
        options
    }
}
