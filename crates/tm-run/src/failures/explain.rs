//! The demands on one link, intact and under its worst failure.

use std::collections::BTreeMap;

use tm_net::Network;
use tm_net::failures::{LinkDemand, LinkShares};
use tm_report::words::{amount, count};

use super::traffic::Traffic;
use super::verdict::measure;
use crate::error::Error;
use crate::job::Job;
use crate::table::{Cell, Table};

/// What is known of the link beyond the intact network.
pub(super) enum Worst<'a> {
    /// Nothing can fail.
    Unknown,
    /// No failure raises its load.
    Intact,
    /// The name of its worst failure, and the network after that.
    Under(&'a str, &'a Network),
}

/// Each column of loads adds up to the statistic of the link's load: a peak is taken apart in
/// its own interval, and a percentile in the two that it lies between.
pub(super) fn explain(
    job: &mut Job,
    traffic: &Traffic,
    (network, link): (&Network, usize),
    worst: &Worst,
) -> Result<Table, Error> {
    job.monitor().stage("explaining");
    let (failure, after) = match *worst {
        Worst::Under(name, after) => (name, after),
        Worst::Unknown | Worst::Intact => ("", network),
    };
    let nodes = network.nodes();
    let shares = [LinkShares::new(network, link)?, LinkShares::new(after, link)?];
    let (mut loads, mut totals) = ([Vec::new(), Vec::new()], Vec::new());
    traffic.for_each(job, nodes, |_, matrix| {
        loads.iter_mut().zip(&shares).for_each(|(loads, shares)| loads.push(shares.load(matrix)));
        totals.push(matrix.iter().sum());
        Ok(())
    })?;
    let weights = |case: usize| traffic.reduction.weights(&loads[case], &totals);
    let weights = [weights(0)?, weights(1)?];
    let mut typical = [(); 2].map(|()| vec![0.0; nodes.len().pow(2)]);
    traffic.for_each(job, nodes, |interval, matrix| {
        for (sums, weights) in typical.iter_mut().zip(&weights) {
            sums.iter_mut().zip(matrix).for_each(|(sum, x)| *sum += weights[interval] * x);
        }
        Ok(())
    })?;

    let mut by_pair = BTreeMap::<_, [[f64; 2]; 2]>::new();
    for (case, (shares, matrix)) in shares.iter().zip(&typical).enumerate() {
        for LinkDemand { source, target, share, load, .. } in shares.demands(matrix) {
            by_pair.entry((source, target)).or_default()[case] = [load, share];
        }
    }
    let mut demands: Vec<_> = by_pair.into_iter().collect();
    demands.sort_by(|(_, a), (_, b)| b[1][0].total_cmp(&a[1][0]).then(b[0][0].total_cmp(&a[0][0])));
    let fails = !matches!(worst, Worst::Unknown);
    let mut table = Table::default();
    // A row of zeros gives a link that carries nothing its header.
    let blank = ((0, 0), [[0.0; 2]; 2]);
    for ((source, target), [[normal, normal_share], [worst, worst_share]]) in
        demands.into_iter().chain([blank])
    {
        let entries = [
            (true, "source", Cell::text(&nodes.names()[source])),
            (true, "target", Cell::text(&nodes.names()[target])),
            (true, "normal", Cell::Number(Some(normal))),
            (fails, "worst", Cell::Number(Some(worst))),
            (fails, "failure", Cell::text(failure)),
            (true, "normal_share", Cell::Share(Some(normal_share))),
            (fails, "worst_share", Cell::Share(Some(worst_share))),
        ];
        table.push(normal.max(worst), entries);
    }
    table.rows.retain(|row| row.rank > 0.0);

    let carried = |case: usize| {
        let demands = shares[case].demands(&typical[case]);
        let number = count(demands.iter().filter(|demand| demand.load > 0.0).count(), "demand");
        let load = amount(shares[case].load(&typical[case]));
        format!("{}{load} in {number}", measure(traffic.reduction.statistic()))
    };
    let rest = match worst {
        Worst::Unknown => String::new(),
        Worst::Intact => ", and no failure raises that".into(),
        Worst::Under(..) => format!(", and {} when {failure} fails", carried(1)),
    };
    let name = &network.layout().names()[link];
    job.summary.remark(format!("{name} carries {} with nothing failed{rest}", carried(0)));
    Ok(table)
}
