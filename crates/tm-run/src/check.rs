//! What is wrong with the measurements, without estimating.

use std::path::Path;

use tm_net::{Loads, Noise, Timeline, TimelineOptions};
use tm_report::findings::CheckFindings;

use crate::changes::ChangeSource;
use crate::error::Error;
use crate::job::Job;
use crate::loads::LoadFiles;
use crate::network::{LoadedNetwork, NetworkFiles};

impl Job {
    /// Reads a network and its loads, [checks](Self::check) them, and gives what `tell` makes of
    /// the findings. The changes that are given and found go to `changes_file`, if there is one.
    pub fn check_files<T>(
        &mut self,
        (network, loads, changes): (&NetworkFiles, &LoadFiles, &ChangeSource),
        noise: Noise,
        changes_file: Option<&Path>,
        tell: impl FnOnce(&CheckFindings) -> T,
    ) -> Result<T, Error> {
        let mut loaded = self.network(network)?;
        if changes_file.is_some() && loaded.topology.is_none() {
            return Err(Error::Refused(
                "a routing table cannot be rerouted; --write-changes needs --topology".into(),
            ));
        }
        let loads = self.loads(loads, &mut loaded)?;
        let findings = self.check(&loaded, &loads, changes, noise)?;
        if let Some((path, topology)) = changes_file.zip(loaded.topology.as_ref()) {
            tm_io::write_changes(Some(path), findings.changes(), topology, loads.times())?;
        }
        Ok(tell(&findings))
    }

    /// Checks the counters against each other and against the routes, allowing each at least
    /// `noise`, and finds what happened to the network.
    pub fn check<'a>(
        &mut self,
        loaded: &'a LoadedNetwork,
        loads: &'a Loads,
        changes: &ChangeSource,
        noise: Noise,
    ) -> Result<CheckFindings<'a>, Error> {
        let known = self.changes(changes, loaded.topology.as_ref(), loads.times())?;
        self.warn_of_notes();
        let mut options = known.timeline_options(&loaded.nodes, TimelineOptions::default());
        // A noise of 0 would keep every counter, and here each is to be judged.
        options.noise = if noise == Noise::Relative(0.0) { Noise::Auto } else { noise };
        let timeline = Timeline::new(&loaded.network, loaded.topology.as_ref(), loads, &options)?;
        Ok(CheckFindings::new(timeline, loads)?)
    }
}
