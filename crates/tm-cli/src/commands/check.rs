//! `tm check`.

use anyhow::Result;
use tm_args::commands::Check;
use tm_io::Output;
use tm_report::words::printable;

use crate::exit::Ending;
use crate::job;

pub(super) fn run(args: &Check) -> Result<Ending> {
    let text = args.run(&mut job::start(args.read.reader()), |findings| match args.json {
        true => format!("{:#}\n", findings.json()),
        false => printable(&findings.text()),
    })?;
    let mut output = Output::create(args.output.as_deref())?;
    output.put(text.as_bytes())?;
    output.finish()?;
    Ok(Ending::Done)
}
