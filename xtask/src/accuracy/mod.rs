//! `cargo xtask accuracy`: every estimator against the true demands.

mod case;
mod generated;
mod planning;
mod ranges;
mod real;
mod rolling;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};

use case::DataSet;
pub(crate) use planning::Planning;

/// Score every estimator on each data set, clean and spoiled
#[derive(Args)]
pub(crate) struct Accuracy {
    /// A folder of data sets: folders with demands.csv, loads.csv, and topology.csv or routing.csv
    #[arg(long, value_name = "DIR")]
    data: PathBuf,

    /// The tables to print [default: all]
    #[arg(value_enum)]
    tables: Vec<Table>,

    /// The topology on which to time the default [default: a generated one of 315 nodes]
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,

    /// Leave the generated networks out of the tables `ranges` and `rolling`
    #[arg(long)]
    no_generated: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Table {
    Clean,
    Ranges,
    Rolling,
    Spoiled,
    Windows,
    HeldOut,
    Generated,
    Speed,
}

impl Accuracy {
    pub(crate) fn run(self) -> Result<()> {
        let sets = read_sets(&self.data)?;
        let tables = if self.tables.is_empty() { Table::value_variants() } else { &self.tables };
        tables.iter().try_for_each(|table| match table {
            Table::Clean => real::clean(&sets),
            Table::Ranges => {
                ranges::run(&self.with_generated()?).and_then(|()| generated::ranges())
            }
            Table::Rolling => rolling::run(&self.with_generated()?),
            Table::Spoiled => real::spoiled(&sets),
            Table::Windows => real::windows(&sets),
            Table::HeldOut => real::held_out(&sets),
            Table::Generated => generated::carry_over(&sets),
            Table::Speed => generated::speed(self.topology.as_deref()),
        })
    }

    fn with_generated(&self) -> Result<Vec<DataSet>> {
        let mut sets = read_sets(&self.data)?;
        sets.extend(if self.no_generated { Vec::new() } else { DataSet::generated()? });
        Ok(sets)
    }
}

fn read_sets(data: &Path) -> Result<Vec<DataSet>> {
    let entries = data.read_dir().with_context(|| data.display().to_string())?;
    let mut folders = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    folders.retain(|folder| ["demands.csv", "loads.csv"].iter().all(|f| folder.join(f).is_file()));
    folders.sort();
    ensure!(!folders.is_empty(), "no folder in {} has demands.csv and loads.csv", data.display());

    folders.iter().map(|folder| DataSet::read(folder)).collect::<Result<Vec<_>>>()
}
