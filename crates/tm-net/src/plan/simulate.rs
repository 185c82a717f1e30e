//! Demands to loads.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::{ColumnValues, Sweeper};

use crate::Error;
use crate::measure::{Loads, check_noise};
use crate::network::{Network, Row, Schedule};

/// Builds the loads that demands cause, node totals included, one interval after another.
pub struct Simulator<'a> {
    network: &'a Network,
    schedule: Option<&'a Schedule<'a>>,
    sweeper: Sweeper<'a>,
    noise: f64,
    random: Xoshiro256PlusPlus,
    loads: Loads,
    unrouted: f64,
}

impl<'a> Simulator<'a> {
    /// A simulator with exact counters.
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            schedule: None,
            sweeper: Sweeper::new(network.operator()),
            noise: 0.0,
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            loads: Loads::new(network.layout().rows()),
            unrouted: 0.0,
        }
    }

    /// A simulator whose intervals take the routings of `schedule` in turn. A node that is down
    /// sends and receives nothing.
    pub fn on_schedule(schedule: &'a Schedule<'a>) -> Self {
        Self { schedule: Some(schedule), ..Self::new(schedule.first()) }
    }

    /// Gives each counter a normal error with a standard deviation of `level` times its load.
    ///
    /// # Errors
    /// A level outside `[0, 1]`.
    pub fn with_noise(self, level: f64, seed: u64) -> Result<Self, Error> {
        check_noise(level)?;
        Ok(Self { noise: level, random: Xoshiro256PlusPlus::seed_from_u64(seed), ..self })
    }

    /// Adds the interval with these demands, laid out as [`Nodes::pair`](crate::Nodes::pair) says.
    ///
    /// # Errors
    /// A matrix of the wrong size, or one that gives a load which is negative or not finite.
    pub fn add(&mut self, time: Option<String>, demands: &dyn ColumnValues) -> Result<(), Error> {
        let n = self.network.nodes().len();
        if demands.count() != self.network.operator().cols() {
            return Err(Error::Mismatch(format!(
                "{} demands are not a matrix for {n} nodes",
                demands.count()
            )));
        }
        let interval = self.loads.add_interval(time);
        let network = self.schedule.map_or(self.network, |schedule| schedule.network(interval));
        if !std::ptr::eq(network, self.network) {
            (self.network, self.sweeper) = (network, Sweeper::new(network.operator()));
        }
        let mut exact = vec![0.0; self.loads.rows()];
        self.sweeper.apply(demands, &mut exact);
        // All that is left to such a node is its demand to itself.
        for node in self.schedule.into_iter().flat_map(|schedule| schedule.down_nodes(interval)) {
            let [sent, received] =
                [Row::Ingress(node), Row::Egress(node)].map(|row| network.layout().index(row));
            self.unrouted += exact[sent];
            (exact[sent], exact[received]) = (0.0, 0.0);
        }
        for (row, load) in exact.into_iter().enumerate() {
            let error: f64 = self.random.sample(StandardNormal);
            self.loads.set(interval, row, Some(load * (1.0 + self.noise * error).max(0.0)))?;
        }
        let (mut column, mut lost) = (vec![0.0; n], 0.0);
        for (place, target) in self.network.targets().enumerate() {
            if self.network.cut_off_from(target).len() > 0 {
                demands.read(place * n, &mut column);
                lost += self.network.cut_off_from(target).map(|source| column[source]).sum::<f64>();
            }
        }
        self.unrouted += self.network.cluster().sum(lost);
        Ok(())
    }

    /// The sum so far of the demands between nodes with no route, which no load counts.
    pub fn unrouted(&self) -> f64 {
        self.unrouted
    }

    /// The loads.
    pub fn finish(self) -> Loads {
        self.loads
    }
}
