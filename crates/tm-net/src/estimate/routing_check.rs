//! Whether the routes can carry loads whose counters are right.

use tm_core::Sweeper;
use tm_dual::Settings;

use super::load_fit::Misfit;
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::prior::{PriorMatrix, Support, gravity};
use crate::measure::{Audit, Filling, Readings};
use crate::network::{Network, Role};

/// A load below this share of the mean load may be no more than the routers' own traffic.
const IDLE: f64 = 1e-3;
/// A mean load is unexplained when the best fit misses it by this share, and by three times the noise.
const LEAST_MISFIT: f64 = 0.02;
/// The noise level of that fit: so low that the prior has no say in it.
const FIT_NOISE: f64 = 1e-3;

/// The signs of wrong routing. Traffic on other routes than those assumed is still conserved at
/// each node, so these remain when the suspect counters are set aside.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct RoutingCheck {
    /// Links with a load that no route uses.
    pub unrouted: Vec<Misfit>,
    /// Links that carry nothing, though the routes send gravity traffic over them: perhaps down.
    pub idle: Vec<Misfit>,
    /// Rows that even the best demands miss, the worst first.
    pub unexplained: Vec<Misfit>,
}

impl Audit {
    /// Sets the mean of the trusted loads against the routes, at the cost of one solve. `network`
    /// and `roles` are those of the audit.
    ///
    /// # Errors
    /// A network of another size.
    pub fn check_routing(&self, network: &Network, roles: &[Role]) -> Result<RoutingCheck, Error> {
        let all: Vec<_> = (0..self.size().0).collect();
        self.check_routing_in(network, roles, &all, &vec![0; all.len()])
    }

    /// [`check_routing`](Self::check_routing) for some `intervals`, where each of all has a `routing`.
    pub(crate) fn check_routing_in(
        &self,
        network: &Network,
        roles: &[Role],
        intervals: &[usize],
        routing: &[usize],
    ) -> Result<RoutingCheck, Error> {
        let (rows, links) = (network.layout().rows(), network.layout().links());
        if self.size().1 != rows || ![0, network.nodes().len()].contains(&roles.len()) {
            return Err(Error::Mismatch("the audit is of another network".into()));
        }
        let completed =
            self.completed(self.series(0..self.size().0), network, routing, Filling::WithTraffic);
        let mut mean = Readings::mean(rows, intervals.iter().map(|&k| (1.0, completed[k].clone())));
        let is_read = |row| intervals.iter().any(|&k| self.trusted(k, row).is_some());
        let support = Support { roles, ..Support::routed(network) };
        let (prior, _) = gravity(support, &mean);
        let mut sweeper = Sweeper::new(network.operator());
        let [crossings, expected] = [&PriorMatrix::uniform(support), &prior].map(|matrix| {
            let mut loads = vec![0.0; rows];
            sweeper.apply(matrix, &mut loads);
            loads
        });

        let (mut check, least) = (RoutingCheck::default(), IDLE * mean.unit());
        for row in 0..rows {
            let misfit = Misfit { row, load: mean.loads[row], modeled: expected[row] };
            if !is_read(row) {
                mean.present[row] = 0.0;
            } else if row < links && crossings[row] == 0.0 {
                check.unrouted.extend((misfit.load > least).then_some(misfit));
                mean.present[row] = 0.0;
            } else if row < links && misfit.modeled > 10.0 * least && misfit.load == 0.0 {
                check.idle.push(misfit);
            }
        }

        let mut settings = Settings::default();
        (settings.tolerance, settings.limits.max_iterations) = (1e-4, Some(2000));
        let fit = PriorTerm::new(prior).solve_noisy(&mean, FIT_NOISE, &settings)?;
        let allowed = LEAST_MISFIT.max(3.0 * self.noise().unwrap_or(0.0));
        let miss = |misfit: &Misfit| {
            (misfit.load - misfit.modeled).abs() / misfit.load.max(misfit.modeled).max(10.0 * least)
        };
        let misfit = |row| Some(Misfit { row, load: mean.get(row)?, modeled: fit.product[row] });
        check.unexplained = (0..rows).filter_map(misfit).filter(|m| miss(m) > allowed).collect();
        check.unexplained.sort_by(|a, b| miss(b).total_cmp(&miss(a)));
        Ok(check)
    }
}
