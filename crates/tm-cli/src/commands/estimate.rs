//! `tm estimate`.

use anyhow::Result;
use tm_args::commands::Estimate;

use crate::exit::Ending;
use crate::job;
use crate::output::DemandOutput;

pub(super) fn run(args: &Estimate) -> Result<Ending> {
    let mut job = job::start(args.read.reader());
    let json = job::open_side_file(&job, &args.summary)?;
    args.run(&mut job, |_| false, |shape| DemandOutput::create(&args.output, shape))?;
    job::finish(job, json)
}
