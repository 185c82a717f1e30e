//! `tm rates`.

use anyhow::Result;
use tm_args::commands::Rates;
use tm_report::Stage;

use crate::exit::Ending;
use crate::job;
use crate::output::write_loads;

pub(super) fn run(args: &Rates) -> Result<Ending> {
    let mut job = job::start(args.read.reader());
    let json = job::open_side_file(&job, &args.summary)?;
    write_loads(&args.output, &args.run(&mut job)?)?;
    job.summary.lap(Stage::Write);
    job::finish_without_solve(job, json)
}
