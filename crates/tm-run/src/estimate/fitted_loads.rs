//! The loads that an estimate causes, as CSV.

use std::path::Path;

use tm_io::{CsvWriter, Error};
use tm_net::{Estimator, Layout, Loads};

/// Writes `[time,]link,load,reading,status`: the loads that an estimate causes, beside those read.
pub(super) struct FittedLoads<'a> {
    csv: CsvWriter,
    layout: &'a Layout,
    loads: &'a Loads,
    estimator: &'a Estimator<'a>,
}

impl<'a> FittedLoads<'a> {
    pub(super) fn create(
        path: &Path,
        layout: &'a Layout,
        loads: &'a Loads,
        estimator: &'a Estimator<'a>,
    ) -> Result<Self, Error> {
        let header = ["time", "link", "load", "reading", "status"];
        let header = header.into_iter().skip(usize::from(loads.times()[0].is_none()));
        Ok(Self { csv: CsvWriter::create(Some(path), header)?, layout, loads, estimator })
    }

    pub(super) fn write(&mut self, interval: usize, fitted: &[f64]) -> Result<(), Error> {
        let rerouted = self
            .estimator
            .timeline()
            .map_or(&[][..], |timeline| timeline.rerouted_within(interval));
        for (row, (name, &load)) in self.layout.names().iter().zip(fitted).enumerate() {
            let reading = self.loads.get(interval, row);
            let status = match (reading, self.estimator.audit().trusted(interval, row)) {
                (None, _) => "missing",
                (Some(_), None) if rerouted.binary_search(&row).is_ok() => "rerouted",
                (Some(_), None) => "suspect",
                (Some(_), Some(_)) => "measured",
            };
            let time = self.loads.times()[interval].as_deref();
            self.csv.time(time).text(name).number(load).number(reading).text(status).end_row()?;
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<(), Error> {
        self.csv.finish()
    }
}
