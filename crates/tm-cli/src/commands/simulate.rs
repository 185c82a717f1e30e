//! `tm simulate`.

use anyhow::Result;
use tm_args::commands::Simulate;

use crate::exit::Ending;
use crate::job;
use crate::output::write_loads;

pub(super) fn run(args: &Simulate) -> Result<Ending> {
    write_loads(&args.output, &args.run(&mut job::start(args.read.reader()))?)?;
    Ok(Ending::Done)
}
