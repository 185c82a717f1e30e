//! What `tm failures` found, as tables and in words.

use std::path::Path;

use anyhow::Result;
use tm_dual::Status;
use tm_net::failures::{Failure, FailureSweep, Guarantee, Peak};
use tm_net::{Layout, Topology};
use tm_report::words::{amount, count};

use crate::output::{Cell, Table};

/// The results, with what it takes to name things in them.
pub(super) struct Results<'a> {
    pub(super) topology: &'a Topology,
    pub(super) layout: &'a Layout,
    pub(super) failures: &'a [Failure],
    /// From the demands if there are any, else the guarantee's; with the labels of their intervals.
    pub(super) peaks: &'a [Peak],
    pub(super) times: &'a [Option<String>],
    pub(super) sweep: Option<&'a FailureSweep>,
    pub(super) guarantee: Option<&'a Guarantee>,
}

impl Results<'_> {
    fn name(&self, failure: Option<usize>) -> &str {
        failure.map_or("", |failure| self.failures[failure].name())
    }

    pub(super) fn write_links(&self, path: Option<&Path>) -> Result<()> {
        let (links, nodes) = (self.topology.links(), self.layout.nodes());
        let sized = links.iter().any(|link| link.capacity.is_some());
        let named = links
            .iter()
            .zip(self.layout.names())
            .any(|(link, name)| *name != nodes.pair_name(link.source, link.target));
        let timed = self.times.iter().any(Option::is_some);
        let both = self.sweep.is_some() && self.guarantee.is_some();
        let row = |number: usize| {
            let (link, peak) = (&links[number], self.peaks[number]);
            let cut_off = self.sweep.map(|s| peak.failure.map_or(0.0, |f| s.failures[f].cut_off));
            let bound = self.guarantee.map_or(peak, |guarantee| guarantee.links[number]);
            let exact = self.guarantee.map(|guarantee| guarantee.exact[number]);
            let time = self.times.get(peak.interval).and_then(Option::as_deref).unwrap_or_default();
            let columns = [
                (true, "source", Cell::Text(&nodes.names()[link.source])),
                (true, "target", Cell::Text(&nodes.names()[link.target])),
                (true, "normal", Cell::Number(Some(peak.normal))),
                (true, "worst", Cell::Number(Some(peak.worst))),
                (true, "failure", Cell::Text(self.name(peak.failure))),
                (sized, "capacity", Cell::Number(link.capacity)),
                (sized, "utilisation", Cell::Share(link.utilisation(peak.worst))),
                (cut_off.is_some(), "cut_off", Cell::Number(cut_off)),
                (both, "bound", Cell::Number(Some(bound.worst))),
                (both, "bound_failure", Cell::Text(self.name(bound.failure))),
                (both && sized, "bound_utilisation", Cell::Share(link.utilisation(bound.worst))),
                (exact.is_some(), "exact", Cell::yes_or_no(exact == Some(true))),
                (timed, "time", Cell::Time(time)),
                (named, "link", Cell::Text(&self.layout.names()[number])),
            ];
            columns.into_iter().filter(|column| column.0)
        };
        let mut table = Table::create(path, &row(0).map(|column| column.1).collect::<Vec<_>>())?;
        for (number, (link, peak)) in links.iter().zip(self.peaks).enumerate() {
            let cells: Vec<_> = row(number).map(|column| column.2).collect();
            table.row(link.fullness(peak.worst), &cells)?;
        }
        Ok(table.finish()?)
    }

    pub(super) fn write_failures(&self, path: &Path, sweep: &FailureSweep) -> Result<()> {
        let header =
            ["failure", "cut_off", "stranded", "overloaded", "link", "load", "utilisation"];
        let mut table = Table::create(Some(path), &header)?;
        for (failure, impact) in self.failures.iter().zip(&sweep.failures) {
            let busiest = impact.busiest;
            let cells = [
                Cell::Text(failure.name()),
                Cell::Number(Some(impact.cut_off)),
                Cell::Number(Some(impact.stranded)),
                Cell::Number(Some(impact.overloaded as f64)),
                Cell::Text(busiest.map_or("", |(link, _)| &self.layout.names()[link])),
                Cell::Number(busiest.map(|(_, load)| load)),
                Cell::Share(
                    busiest.and_then(|(link, load)| self.topology.links()[link].utilisation(load)),
                ),
            ];
            table.row(0.0, &cells)?;
        }
        Ok(table.finish()?)
    }

    pub(super) fn verdict(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(sweep) = self.sweep {
            lines.push(self.fullest(
                &sweep.links,
                "reaches",
                ["no link is over capacity", "over capacity"],
            ));
            let stranded = |failure: &usize| sweep.failures[*failure].stranded;
            let cutting: Vec<_> = (0..self.failures.len()).filter(|f| stranded(f) > 0.0).collect();
            if let Some(worst) =
                cutting.iter().rev().max_by(|a, b| stranded(a).total_cmp(&stranded(b)))
            {
                lines.push(format!(
                    "traffic between working nodes is cut off by {}, most of all by {}: {}",
                    count(cutting.len(), "failure"),
                    self.name(Some(*worst)),
                    amount(stranded(worst))
                ));
            }
        }
        if let Some(guarantee) = self.guarantee {
            let fullest = self.fullest(
                &guarantee.links,
                "could reach",
                ["no link can overflow", "not proved safe"],
            );
            lines.push(format!("over all matrices that fit, {fullest}"));
            if guarantee.status == Status::Optimal && !guarantee.exact.contains(&true) {
                lines.push("these bounds are quick ones; --top K makes the K fullest exact".into());
            }
        }
        lines
    }

    fn fullest(&self, peaks: &[Peak], reaches: &str, [none, over]: [&str; 2]) -> String {
        let links = self.topology.links();
        let fullness = |link: &usize| links[*link].fullness(peaks[*link].worst);
        let link =
            (0..links.len()).rev().max_by(|a, b| fullness(a).total_cmp(&fullness(b))).unwrap_or(0);
        let (name, Peak { worst, failure, .. }) = (&self.layout.names()[link], peaks[link]);
        let cause = failure
            .map_or("with nothing failed".into(), |_| format!("when {} fails", self.name(failure)));
        match links[link].utilisation(worst) {
            _ if worst.is_infinite() => format!("{name} has no bound {cause}: measure more loads"),
            None => format!("the busiest link, {name}, {reaches} {} {cause}", amount(worst)),
            Some(utilisation) => {
                let tally = match (0..links.len()).filter(|link| fullness(link) > 1.0).count() {
                    0 => none.into(),
                    some => format!("{} {over}", count(some, "link")),
                };
                format!(
                    "the fullest link, {name}, {reaches} {:.0}% {cause}; {tally}",
                    100.0 * utilisation
                )
            }
        }
    }
}
