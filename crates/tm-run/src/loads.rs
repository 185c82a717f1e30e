//! From files to loads.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use tm_io::{CounterKind, CounterUnit, Direction, Reader};
use tm_net::counters::{Rates, Resampler};
use tm_net::{Layout, Loads, Topology};
use tm_report::{Stage, findings};

use crate::error::Error;
use crate::job::Job;
use crate::network::{LoadedNetwork, NetworkFiles};

/// Where the loads come from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum LoadFiles {
    /// A table of loads.
    Loads(PathBuf),
    /// Raw counters.
    Counters(CounterFiles),
}

/// Raw counters, and how they become rates.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CounterFiles {
    /// Files or folders.
    pub paths: Vec<PathBuf>,
    /// The length of an interval; by default the period of the polls.
    pub interval: Option<Duration>,
    /// The longest silence to average across.
    pub max_gap: Option<Duration>,
    /// What the counters count, if their names do not say.
    pub unit: Option<CounterUnit>,
    /// Whether they are counts or rates, if nothing else says.
    pub kind: Option<CounterKind>,
    /// The direction of counters whose file states none.
    pub direction: Option<Direction>,
}

/// Loads with the names of their rows.
#[non_exhaustive]
pub struct NamedLoads {
    /// The link or the total of each row.
    pub names: Vec<String>,
    /// The loads.
    pub loads: Loads,
}

impl Job {
    /// Turns counters into loads: of the links of `network`, or without one of whatever they name.
    /// The summary gets their account.
    pub fn rates(
        &mut self,
        counters: &CounterFiles,
        network: Option<&NetworkFiles>,
    ) -> Result<NamedLoads, Error> {
        self.monitor().stage("reading");
        let topology = network.map(|files| self.topology(files)).transpose()?;
        let layout = topology.as_ref().map(Layout::of_topology).transpose()?;
        let rates = self.read_counters(counters, layout.as_ref(), topology.as_ref())?;
        self.monitor().pause();
        self.summary.lap(Stage::Read);
        self.warn_of_notes();
        findings::counter_repairs(&rates, &mut self.summary);
        self.summary.detail("intervals", rates.loads.intervals());
        Ok(NamedLoads { names: rates.names, loads: rates.loads })
    }

    /// Reads the loads of a network. If they come from counters, the summary gets their account.
    ///
    /// Tunnels that are never measured lose their rows, in the network too.
    pub fn loads(&mut self, files: &LoadFiles, loaded: &mut LoadedNetwork) -> Result<Loads, Error> {
        let layout = loaded.network.layout();
        let loads = match files {
            LoadFiles::Loads(path) => {
                self.reader.loads_of(path, layout, loaded.topology.as_ref())?
            }
            LoadFiles::Counters(counters) => {
                let rates = self.read_counters(counters, Some(layout), loaded.topology.as_ref())?;
                findings::counter_repairs(&rates, &mut self.summary);
                rates.loads
            }
        };
        loaded.without_unread_tunnels(loads, &HashSet::new())
    }

    /// Reads counters as [`Reader::rates`] does.
    fn read_counters(
        &mut self,
        files: &CounterFiles,
        layout: Option<&Layout>,
        topology: Option<&Topology>,
    ) -> Result<Rates, Error> {
        let resampler = self.resampler(files);
        Ok(self.reader.rates(&files.paths, layout, topology, resampler)?)
    }

    /// Tells the reader what the counters of `files` count, and gives their resampler.
    pub(crate) fn resampler(&mut self, files: &CounterFiles) -> Resampler {
        let reader = std::mem::take(&mut self.reader);
        let reader = files.unit.into_iter().fold(reader, Reader::with_counter_unit);
        let reader = files.kind.into_iter().fold(reader, Reader::with_counter_kind);
        self.reader = files.direction.into_iter().fold(reader, Reader::with_direction);
        let resampler = files.interval.into_iter().fold(Resampler::new(), Resampler::with_interval);
        files.max_gap.into_iter().fold(resampler, Resampler::with_max_gap)
    }
}
