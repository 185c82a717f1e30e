//! What a report is about.

use tm_net::{Estimator, Loads, Network, Topology};

/// The inputs of an estimate.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub(super) network: &'a Network,
    pub(super) topology: Option<&'a Topology>,
    pub(super) loads: &'a Loads,
    pub(super) estimator: &'a Estimator<'a>,
}

impl<'a> Inputs<'a> {
    /// Without a `topology` the report has no map and no failures.
    pub fn new(
        network: &'a Network,
        topology: Option<&'a Topology>,
        loads: &'a Loads,
        estimator: &'a Estimator<'a>,
    ) -> Self {
        Self { network, topology, loads, estimator }
    }

    pub(super) fn link_name(&self, row: usize) -> &str {
        &self.network.layout().names()[row]
    }

    pub(super) fn pair_name(&self, pair: usize) -> String {
        let nodes = self.network.nodes();
        nodes.pair_name(pair % nodes.len(), pair / nodes.len())
    }

    pub(super) fn time(&self, interval: usize) -> Option<&str> {
        self.loads.times()[interval].as_deref()
    }
}
