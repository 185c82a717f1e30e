//! `--fitted-loads`.

use std::path::Path;

use anyhow::Result;
use tm_io::CsvWriter;
use tm_net::{Audit, Layout, Loads};

/// Writes `[time,]link,load,reading,status`: the loads that an estimate causes, beside those read.
pub(crate) struct FittedLoads<'a> {
    csv: CsvWriter,
    layout: &'a Layout,
    loads: &'a Loads,
    audit: &'a Audit,
}

impl<'a> FittedLoads<'a> {
    pub(crate) fn create(
        path: &Path,
        layout: &'a Layout,
        loads: &'a Loads,
        audit: &'a Audit,
    ) -> Result<Self> {
        let header = ["time", "link", "load", "reading", "status"];
        let header = header.into_iter().skip(usize::from(loads.times()[0].is_none()));
        Ok(Self { csv: CsvWriter::create(Some(path), header)?, layout, loads, audit })
    }

    pub(crate) fn write(&mut self, interval: usize, fitted: &[f64]) -> Result<()> {
        for (row, (name, &load)) in self.layout.names().iter().zip(fitted).enumerate() {
            let reading = self.loads.get(interval, row);
            let status = match (reading, self.audit.trusted(interval, row)) {
                (None, _) => "missing",
                (Some(_), None) => "suspect",
                (Some(_), Some(_)) => "measured",
            };
            let time = self.loads.times()[interval].as_deref();
            self.csv.time(time).text(name).number(load).number(reading).text(status).end_row()?;
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        Ok(self.csv.finish()?)
    }
}
