//! `tm solve`.

use anyhow::Result;
use tm_args::commands::Solve;
use tm_io::Reader;
use tm_run::Solved;

use crate::exit::Ending;
use crate::output::{Largest, is_cut};
use crate::{cluster, job};

pub(super) fn run(args: &Solve) -> Result<Ending> {
    let mut job = job::start(Reader::new());
    let json = job::open_side_file(&job, &args.summary)?;
    args.run(&mut job, |Solved { x, .. }| {
        if is_cut(args.output.as_deref(), x.len()) {
            let mut largest = Largest::default();
            for (line, value) in (1..).zip(x) {
                largest.offer(value, None, || format!("x[{line}]"));
            }
            largest.print("value")?;
        } else if cluster::is_first() {
            tm_io::write_vector(args.output.as_deref(), &x)?;
        }
        Ok(())
    })?;
    job::finish(job, json)
}
