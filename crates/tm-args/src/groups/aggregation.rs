//! Sums by site, and a statistic over time.

use clap::{Args, ValueEnum};
use tm_net::Statistic;
use tm_run::Aggregation;

/// How demands are summed up.
#[derive(Args)]
pub struct AggregationArgs {
    /// Add the demands up by the sites in --nodes
    #[arg(long, value_enum, default_value_t = Unit::Node)]
    by: Unit,

    /// Then reduce the series to one matrix: mean, max, busy-hour, or a percentile such as p95
    #[arg(long, value_name = "NAME")]
    statistic: Option<Statistic>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Unit {
    Node,
    Site,
}

impl AggregationArgs {
    pub fn aggregation(&self) -> Aggregation {
        let mut aggregation = Aggregation::default();
        (aggregation.by_site, aggregation.statistic) = (self.by == Unit::Site, self.statistic);
        aggregation
    }
}
