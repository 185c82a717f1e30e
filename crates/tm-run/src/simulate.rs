//! From demands to the loads that they cause.

use std::path::PathBuf;

use tm_net::{Network, Schedule, Simulator};
use tm_report::words::amount;

use crate::changes::ChangeSource;
use crate::error::Error;
use crate::job::Job;
use crate::loads::NamedLoads;
use crate::network::NetworkFiles;
use crate::scenario::Scenario;

/// What to simulate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The network.
    pub network: NetworkFiles,
    /// The demands.
    pub demands: PathBuf,
    /// The circuits, nodes and groups that are down throughout, by name.
    pub fail: Vec<String>,
    /// Growth, and shared-risk groups for `fail` to name.
    pub scenario: Scenario,
    /// What happens to the network over time.
    pub changes: ChangeSource,
    /// The deviation of each counter, as a share of its load.
    pub noise: f64,
    /// The seed of the noise.
    pub seed: u64,
}

impl SimulateOptions {
    /// Demands on an intact network, with exact counters.
    pub fn new(network: NetworkFiles, demands: PathBuf) -> Self {
        Self {
            network,
            demands,
            fail: Vec::new(),
            scenario: Scenario::default(),
            changes: ChangeSource::None,
            noise: 0.0,
            seed: 0,
        }
    }
}

impl Job {
    /// Computes the link loads and node totals.
    pub fn simulate(&mut self, options: &SimulateOptions) -> Result<NamedLoads, Error> {
        self.monitor().stage("routing");
        let (network, topology, nodes) = if !options.fail.is_empty() {
            let (topology, nodes) = self.topology_with_nodes(&options.network)?;
            let groups = self.risk_groups(&options.scenario, &topology)?;
            let failure = tm_io::find_failure(&options.fail, &topology, &groups)?;
            (Network::after_failure(&topology, &failure)?, None, nodes)
        } else if options.scenario.groups.is_some() {
            return Err(Error::Refused("--groups needs --fail, to say which group fails".into()));
        } else {
            let loaded = self.network(&options.network)?;
            (loaded.network, loaded.topology, loaded.nodes)
        };
        self.monitor().stage("reading");
        let growth = self.growth(&options.scenario, network.nodes(), &nodes)?;
        let series = self.reader.demand_series(&options.demands, Some(network.nodes()))?;
        let times = series.times();

        self.monitor().stage("loading");
        let changes = self.changes(&options.changes, topology.as_ref(), times)?.changes;
        let topology = topology.filter(|_| !changes.is_empty());
        let schedule = Schedule::new(&network, topology.as_ref(), &changes, times.len())?;
        let mut simulator =
            Simulator::on_schedule(&schedule).with_noise(options.noise, options.seed)?;
        series.for_each(|interval, matrix| {
            let mut grown = matrix.to_vec();
            growth.apply(&mut grown)?;
            simulator.add(times[interval].clone(), &grown)?;
            self.monitor().intervals(interval + 1, times.len());
            Ok::<_, Error>(())
        })?;
        self.monitor().pause();

        let lost = Some(simulator.unrouted()).filter(|&lost| lost > 0.0);
        self.warn_of_notes();
        self.summary.warn(lost.map(|lost| {
            format!("demands of {} in all have no route, and no load counts them", amount(lost))
        }));
        Ok(NamedLoads { names: network.layout().names().to_vec(), loads: simulator.finish() })
    }
}
