//! What any command may take of the machine.

use clap::Args;

use crate::values::parse_size;

#[derive(Args)]
pub struct GeneralArgs {
    /// Threads to use; one process gives the same result with any [default: all cores, or a rank's share of them]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,

    /// Refuse a job that needs more memory than this, such as 8GB [default: what is free]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size, help_heading = "General")]
    pub memory_limit: Option<u64>,
}
