//! What is wrong with the measurements, without estimating.

use tm_net::{Loads, Noise, Timeline, TimelineOptions};
use tm_report::findings::CheckFindings;

use crate::changes::ChangeSource;
use crate::error::Error;
use crate::job::Job;
use crate::network::LoadedNetwork;

impl Job {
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
