//! `tm failures`.

use std::time::Instant;

use anyhow::Result;
use tm_args::commands::Failures;
use tm_report::Stage;
use tm_report::words::count;

use crate::exit::Ending;
use crate::job;
use crate::output::write_table;
use crate::terminal::say;

pub(super) fn run(args: &Failures) -> Result<Ending> {
    let (start, mut job) = (Instant::now(), job::start(args.read.reader()));
    let json = job::open_side_file(&job, &args.summary)?;
    let results = args.run(&mut job)?;
    if let Some((path, table)) = args.by_failure.as_deref().zip(results.by_failure.as_ref()) {
        write_table(Some(path), table)?;
    }
    write_table(args.output.as_deref(), &results.table)?;
    let size = [count(results.failures, "failure"), count(results.intervals, "interval")];
    say(format_args!("{} in {:.2} s", size.join(" × "), start.elapsed().as_secs_f64()));
    job.summary.remarks().iter().for_each(|line| say(format_args!("  {line}")));
    job.summary.lap(Stage::Write);
    job::finish_bounds(job, results.status, json)
}
