//! `tm bounds`.

use std::ops::Range;

use anyhow::Result;
use tm_args::commands::Bounds;
use tm_run::{BoundSink, DemandShape, Error};

use crate::exit::Ending;
use crate::job;
use crate::output::{Cell, Table};

pub(super) fn run(args: &Bounds) -> Result<Ending> {
    let mut job = job::start(args.read.reader());
    let json = job::open_side_file(&job, &args.summary)?;
    let status = args.run(&mut job, &mut BoundOutput { args, rows: None })?;
    job::finish_bounds(job, status, json)
}

struct BoundOutput<'a> {
    args: &'a Bounds,
    rows: Option<Rows>,
}

/// The table, with what it takes to name its rows.
struct Rows {
    table: Table,
    columns: Range<usize>,
    shape: DemandShape,
}

impl BoundSink for BoundOutput<'_> {
    fn begin(&mut self, shape: &DemandShape) -> Result<(), Error> {
        let timed = shape.times.iter().any(Option::is_some);
        let columns = usize::from(!timed)..5 + usize::from(self.args.bound.top.is_some());
        let header = ["time", "source", "target", "lower", "upper", "exact"];
        let table = Table::create(self.args.output.as_deref(), &header[columns.clone()])?;
        self.rows = Some(Rows { table, columns, shape: shape.clone() });
        Ok(())
    }

    fn write(&mut self, interval: usize, bounds: &tm_net::bounds::Bounds) -> Result<(), Error> {
        let Some(Rows { table, columns, shape }) = &mut self.rows else { return Ok(()) };
        let DemandShape { nodes, times, self_traffic, .. } = shape;
        let n = nodes.len();
        let pairs = (0..n).flat_map(|source| (0..n).map(move |target| (source, target)));
        for (source, target) in pairs.filter(|(source, target)| source != target || *self_traffic) {
            let pair = nodes.pair(source, target);
            let cells = [
                Cell::Time(times[interval].as_deref().unwrap_or_default()),
                Cell::Text(&nodes.names()[source]),
                Cell::Text(&nodes.names()[target]),
                Cell::Number(Some(bounds.lower[pair])),
                Cell::Number(Some(bounds.upper[pair])),
                Cell::yes_or_no(bounds.exact[pair]),
            ];
            table.row(bounds.upper[pair], &cells[columns.clone()])?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.rows.take().map_or(Ok(()), |rows| rows.table.finish())
    }
}
