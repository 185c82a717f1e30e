//! One topology under its failures.

use std::path::Path;

use tm_net::bounds::{BoundOptions, Bounder};
use tm_net::failures::{Crossing, Failure, FailureStudy, FailureSweep, Guarantee, Peak, Rerouter};
use tm_net::{Growth, Layout, Loads, NodeInfo, Topology};
use tm_report::findings;

use super::traffic::Traffic;
use super::{FailureKind, FailureOptions};
use crate::changes::ChangeSource;
use crate::error::Error;
use crate::job::Job;

/// A topology, what fails in it, and what was found.
pub(super) struct Study<'a> {
    pub(super) path: &'a Path,
    pub(super) topology: &'a Topology,
    pub(super) rerouter: Rerouter<'a>,
    pub(super) failures: Vec<Failure>,
    pub(super) sweep: Option<FailureSweep>,
    pub(super) guarantee: Option<Guarantee>,
}

impl<'a> Study<'a> {
    pub(super) fn new(
        job: &mut Job,
        options: &FailureOptions,
        path: &'a Path,
        topology: &'a Topology,
    ) -> Result<Self, Error> {
        let lacking =
            topology.links().iter().filter(|link| link.utilisation(0.0).is_none()).count();
        if options.threshold.is_some() && lacking > 0 {
            let (path, all) = (path.display(), topology.links().len());
            if lacking == all {
                return Err(Error::Refused(format!(
                    "--threshold needs capacities, and {path} has none"
                )));
            }
            job.summary.warn([format!(
                "{path} has no capacity for {lacking} of {all} links, which no threshold can list"
            )]);
        }
        let rerouter = Rerouter::new(topology).map_err(Error::unroutable(path))?;
        let mut failures = Vec::new();
        if options.each.is_empty() || options.each.contains(&FailureKind::Circuit) {
            failures.extend(Failure::circuits(topology));
        }
        if options.each.contains(&FailureKind::Node) {
            failures.extend(Failure::nodes(topology));
        }
        failures.extend(job.risk_groups(&options.scenario, topology)?);
        let consequence = "they are left out, even with nothing failed";
        job.summary.warn(findings::unrouted(rerouter.network(), consequence));
        Ok(Self { path, topology, rerouter, failures, sweep: None, guarantee: None })
    }

    pub(super) fn layout(&self) -> &Layout {
        self.rerouter.network().layout()
    }

    /// From the demands if there are any, and else the guarantee's.
    pub(super) fn peaks(&self) -> &[Peak] {
        let guaranteed = self.guarantee.as_ref().map(|guarantee| &guarantee.links);
        self.sweep.as_ref().map(|sweep| &sweep.links).or(guaranteed).map_or(&[], Vec::as_slice)
    }

    /// For each link, how it passes the threshold.
    pub(super) fn crossings(&self) -> Vec<Option<Crossing>> {
        let mut by_link = vec![None; self.topology.links().len()];
        for crossing in self.sweep.iter().flat_map(|sweep| &sweep.crossings) {
            by_link[crossing.link] = Some(*crossing);
        }
        by_link
    }

    /// Empty for `None`.
    pub(super) fn name(&self, failure: Option<usize>) -> &str {
        failure.map_or("", |failure| self.failures[failure].name())
    }

    /// `when A<->B fails`, or `with nothing failed`.
    pub(super) fn cause(&self, failure: Option<usize>) -> String {
        failure
            .map_or("with nothing failed".into(), |_| format!("when {} fails", self.name(failure)))
    }

    /// Reroutes the demands around each failure.
    pub(super) fn reroute(
        &mut self,
        job: &mut Job,
        traffic: &Traffic,
        threshold: Option<f64>,
    ) -> Result<(), Error> {
        job.monitor().stage("failing");
        let study = FailureStudy::new(&self.rerouter, &self.failures)?;
        let study = threshold.into_iter().try_fold(study, FailureStudy::with_threshold)?;
        let mut study = study.with_statistic(&traffic.reduction)?;
        job.require_memory(study.memory(), "the statistic of each link under each failure")?;
        let lost = traffic.for_each(job, self.topology.nodes(), |_, x| Ok(study.add(x)?))?;
        job.summary.warn(lost.map(|lost| format!("{} {lost}", self.path.display())));
        self.sweep = Some(study.finish()?);
        Ok(())
    }

    /// Bounds each link's peak over all matrices that fit the `loads`, and have then grown.
    pub(super) fn bound(
        &mut self,
        job: &mut Job,
        (changes, bounds): (&ChangeSource, &BoundOptions),
        (loads, stated): (&Loads, &[NodeInfo]),
        growth: &Growth,
    ) -> Result<(), Error> {
        job.monitor().stage("bounding");
        let parts = (self.rerouter.network(), Some(self.topology), stated);
        let timeline = job.timeline_for_bounds(parts, loads, changes, bounds)?;
        let bounder = Bounder::on_timeline(&timeline, loads, bounds)?;
        let mut found = self.rerouter.guarantee_with(&self.failures, &bounder)?;
        found.contradictory.retain(|&interval| !timeline.is_unexplained(interval));
        let (status, contradictory) = (found.status, &found.contradictory);
        job.summary.warn(findings::loose_bounds(
            status,
            bounds.noise,
            &bounder,
            loads,
            contradictory,
        ));

        let [least, most] = growth.factors();
        for load in found.links.iter_mut().flat_map(|peak| [&mut peak.normal, &mut peak.worst]) {
            *load *= if load.is_finite() { most } else { 1.0 };
        }
        if least < most {
            found.exact.fill(false);
            job.summary.warn([
                "the bounds let all traffic grow as that of the fastest node does, so none is exact"
                    .into(),
            ]);
        } else if status == tm_dual::Status::Optimal && !found.exact.contains(&true) {
            job.summary
                .remark("the bounds are quick ones; --top K makes the K fullest exact".into());
        }
        self.guarantee = Some(found);
        Ok(())
    }
}
