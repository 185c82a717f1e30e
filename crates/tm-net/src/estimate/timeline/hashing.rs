//! Uneven splits: each link draws a little more or less than its share wherever it is one of
//! several next hops.
//!
//! The loads are linear in these biases while they are small, so the biases are fitted as the
//! demands are, under one normal model. That keeps what the loads say of the demands, which a free
//! factor for each load would take away.

use tm_core::{Cholesky, Reduction, vector};

use super::search::Search;
use crate::measure::Readings;
use crate::network::Network;

/// The standard deviation of a bias, and that of a demand relative to its guess.
const BIAS: f64 = 0.05;
const DEMAND_ERROR: f64 = 0.8;
/// What the linear model leaves of a load, relative to it.
const REST: f64 = 2e-3;
/// The fit is dense, so it stops at so many rows.
const MOST_ROWS: usize = 3000;

/// The loads of `demands` if each node splits among its next hops in proportion to their `biases`.
fn skewed_loads(network: &Network, demands: &[f64], biases: &[f64]) -> Vec<f64> {
    let (layout, n) = (network.layout(), network.nodes().len());
    let (mut loads, mut flows, mut sums) = (vec![0.0; layout.links()], vec![0.0; n], vec![0.0; n]);
    let mut hops = Vec::new();
    for (routes, sent) in network.routes().iter().zip(demands.chunks(n)) {
        hops.clear();
        hops.extend(routes.links().filter_map(|link| Some((link, layout.ends(link)?))));
        flows.copy_from_slice(sent);
        sums.fill(0.0);
        hops.iter().for_each(|&(link, (from, _))| sums[from] += biases[link]);
        for &(link, (from, to)) in hops.iter().rev() {
            let flow = flows[from] * biases[link] / sums[from];
            loads[link] += flow;
            flows[to] += flow;
        }
    }
    network.cluster().all_reduce(&mut loads, Reduction::Sum);
    loads
}

/// For each row, its load under the likeliest biases over that with even splits. `demands` are a
/// guess that is near the `mean` loads. `None` where the routes are not plain, or too many.
pub(super) fn gains(
    search: &Search,
    network: &Network,
    mean: &Readings,
    demands: &[f64],
    is_split: &[bool],
) -> Option<Vec<f64>> {
    let rows: Vec<_> = (0..is_split.len()).filter(|&row| mean.get(row) > Some(0.0)).collect();
    let (m, links) = (rows.len(), network.layout().links());
    if m > MOST_ROWS || !network.cluster().any(!network.routes().is_empty()) {
        return None;
    }
    let mut biases = vec![1.0; links];
    let even = skewed_loads(network, demands, &biases);
    let mut slopes = Vec::new();
    for link in (0..links).filter(|&link| is_split[link]) {
        if search.is_stopped() {
            return None;
        }
        biases[link] += BIAS;
        let moved = skewed_loads(network, demands, &biases);
        biases[link] = 1.0;
        let change = |(place, &row): (usize, &usize)| Some((place, moved.get(row)? - even[row]));
        let changes = rows
            .iter()
            .enumerate()
            .filter_map(change)
            .filter(|&(place, change)| change.abs() > 1e-9 * even[rows[place]]);
        slopes.push((link, changes.collect::<Vec<_>>()));
    }

    let variances: Vec<_> = demands.iter().map(|demand| (DEMAND_ERROR * demand).powi(2)).collect();
    let mut factor = Cholesky::new(m);
    factor.factor(|matrix| {
        for (place, (&row, entries)) in rows.iter().zip(matrix.chunks_mut(m)).enumerate() {
            let column = search.covariance_with(network, &variances, row);
            entries.iter_mut().zip(&rows).for_each(|(entry, &other)| *entry = column[other]);
            entries[place] += (REST * mean.loads[row]).powi(2);
        }
        for (_, changes) in &slopes {
            for &(i, a) in changes {
                changes.iter().for_each(|&(j, b)| matrix[i * m + j] += a * b);
            }
        }
    });
    let modeled = search.loads_of(network, demands);
    let mut missed: Vec<_> = rows.iter().map(|&row| mean.loads[row] - modeled[row]).collect();
    factor.solve(&mut missed);
    for (link, changes) in &slopes {
        let deviations: f64 = changes.iter().map(|&(place, change)| change * missed[place]).sum();
        biases[*link] = (BIAS * deviations).clamp(-1.0, 1.0).exp();
    }
    search.count(slopes.len() as u64);
    let mut gains = vec![1.0; is_split.len()];
    for (gain, (skewed, even)) in
        gains.iter_mut().zip(skewed_loads(network, demands, &biases).iter().zip(&even))
    {
        *gain = if *even > 0.0 { skewed / even } else { 1.0 };
    }
    vector::sum(&gains).is_finite().then_some(gains)
}
