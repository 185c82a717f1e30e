//! What a report is about.

use tm_net::{Estimator, Loads, Network, Sites, Topology};

/// The inputs of an estimate.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub(super) network: &'a Network,
    pub(super) topology: Option<&'a Topology>,
    pub(super) sites: Option<&'a Sites>,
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
        Self { network, topology, sites: None, loads, estimator }
    }

    /// Shows the map, the matrix and the largest demands by site before those by router.
    #[must_use]
    pub fn with_sites(self, sites: &'a Sites) -> Self {
        Self { sites: Some(sites).filter(|sites| sites.nodes().len() > 1), ..self }
    }

    pub(super) fn link_name(&self, row: usize) -> &str {
        &self.network.layout().names()[row]
    }

    /// When an interval was, for a reader.
    pub(super) fn when(&self, interval: usize) -> String {
        self.time(interval).map_or_else(|| format!("interval {}", interval + 1), super::words::time)
    }

    pub(super) fn time(&self, interval: usize) -> Option<&str> {
        self.loads.times()[interval].as_deref()
    }
}
