//! What is wrong with the measurements, without estimating.

use std::path::Path;

use tm_net::{Noise, Timeline, TimelineOptions};
use tm_report::findings::CheckFindings;

use crate::changes::ChangeSource;
use crate::error::Error;
use crate::job::Job;
use crate::loads::LoadFiles;
use crate::network::NetworkFiles;

impl Job {
    /// Checks the counters against each other and against the routes, allowing each at least
    /// `noise`, and gives what `tell` makes of the findings. The changes that are given and found
    /// go to `changes_file`, if there is one.
    pub fn check<T>(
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
        let known = self.changes(changes, loaded.topology.as_ref(), loads.times())?;
        self.warn_of_notes();
        let mut options = known.timeline_options(&loaded.nodes, TimelineOptions::default());
        // A noise of 0 would keep every counter, and here each is to be judged.
        options.noise = if noise == Noise::Relative(0.0) { Noise::Auto } else { noise };
        let timeline = Timeline::new(&loaded.network, loaded.topology.as_ref(), &loads, &options)?;
        let findings = CheckFindings::new(timeline, &loads)?;
        if let Some((path, topology)) = changes_file.zip(loaded.topology.as_ref()) {
            tm_io::write_changes(Some(path), findings.changes(), topology, loads.times())?;
        }
        Ok(tell(&findings))
    }
}
