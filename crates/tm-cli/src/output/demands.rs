//! Where demands go.

use tm_core::ColumnValues;
use tm_io::{DemandFormat, DemandWriter};
use tm_report::words::amount;
use tm_run::{DemandShape, DemandSink, Error};

use super::{Largest, OutputArgs, is_cut};
use crate::cluster;

/// Takes a series of demand matrices.
pub(crate) struct DemandOutput {
    shape: DemandShape,
    sink: Sink,
}

enum Sink {
    All(Box<DemandWriter>),
    Largest(Largest),
}

impl DemandOutput {
    pub(crate) fn create(args: &OutputArgs, shape: &DemandShape) -> Result<Self, Error> {
        let DemandShape { nodes, times, self_traffic, .. } = shape;
        let sink = if is_cut(args.path(), times.len() * nodes.len() * nodes.len()) {
            Sink::Largest(Largest::default())
        } else {
            let table = if args.wide { DemandFormat::Wide } else { DemandFormat::Long };
            let format = args.path().and_then(DemandFormat::for_path).unwrap_or(table);
            let writer =
                DemandWriter::create_on(cluster::get(), args.path(), format, nodes, times)?;
            Sink::All(Box::new(if *self_traffic { writer } else { writer.without_self_demands() }))
        };
        Ok(Self { shape: shape.clone(), sink })
    }
}

impl DemandSink for DemandOutput {
    type Output = ();

    fn write(
        &mut self,
        interval: usize,
        matrix: &dyn ColumnValues,
        range: Option<[&dyn ColumnValues; 2]>,
    ) -> Result<(), Error> {
        let largest = match (&mut self.sink, range) {
            (Sink::All(writer), None) => return Ok(writer.write(matrix)?),
            (Sink::All(writer), Some(range)) => return Ok(writer.write_with_range(matrix, range)?),
            (Sink::Largest(largest), _) => largest,
        };
        let limit = |end: &dyn ColumnValues, pair| {
            let mut value = [0.0];
            end.read(pair, &mut value);
            amount(value[0])
        };
        let DemandShape { nodes, times, self_traffic, .. } = &self.shape;
        let mut column = vec![0.0; nodes.len()];
        for target in 0..nodes.len() {
            matrix.read(nodes.pair(0, target), &mut column);
            for (source, &demand) in column.iter().enumerate() {
                if *self_traffic || source != target {
                    largest.offer(demand, times[interval].as_deref(), || {
                        let (name, pair) =
                            (nodes.pair_name(source, target), nodes.pair(source, target));
                        match range.map(|ends| ends.map(|end| limit(end, pair))) {
                            Some([low, high]) => format!("{name} ({low} to {high})"),
                            None => name,
                        }
                    });
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<(), Error> {
        match self.sink {
            Sink::All(writer) => Ok(writer.finish()?),
            Sink::Largest(largest) => largest.print("demand"),
        }
    }
}
