//! `tm failures`.

use anyhow::Result;
use tm_args::commands::Failures;
use tm_report::Stage;

use crate::exit::Ending;
use crate::job;
use crate::output::write_table;

pub(super) fn run(args: &Failures) -> Result<Ending> {
    let mut job = job::start(args.read.reader());
    let json = job::open_side_file(&job, &args.summary)?;
    let results = args.run(&mut job)?;
    if let Some((path, table)) = args.by_failure.as_deref().zip(results.by_failure.as_ref()) {
        write_table(Some(path), table)?;
    }
    write_table(args.output.as_deref(), &results.table)?;
    job.say_failure_verdict(&results);
    job.summary.lap(Stage::Write);
    job::finish_bounds(job, results.status, json)
}
