//! What is wrong with the measurements, without estimating.

use tm_net::{Audit, Loads, Noise};
use tm_report::findings::CheckFindings;

use crate::error::Error;
use crate::job::Job;
use crate::network::LoadedNetwork;

impl Job {
    /// Checks the counters against each other and against the routes, allowing each at least `noise`.
    pub fn check<'a>(
        &mut self,
        loaded: &'a LoadedNetwork,
        loads: &'a Loads,
        noise: Noise,
    ) -> Result<CheckFindings<'a>, Error> {
        self.warn_of_notes();
        // A noise of 0 would keep every counter, and here each is to be judged.
        let noise = if noise == Noise::Relative(0.0) { Noise::Auto } else { noise };
        let audit = Audit::new(&loaded.network, loads, noise, &loaded.roles)?;
        let routing = audit.check_routing(&loaded.network, &loaded.roles)?;
        Ok(CheckFindings::new(loaded.network.layout(), loads, audit, routing))
    }
}
