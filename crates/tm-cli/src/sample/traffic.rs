//! Its true demands.

use std::f64::consts::TAU;
use std::ops::Range;

use anyhow::Result;
use tm_core::ColumnValues;
use tm_net::Role;
use tm_net::synthetic::Family;

use super::network::Router;

/// The mean of all traffic between routers, in bit/s.
const TRAFFIC: f64 = 1200e9;
/// What a peering router sends and receives, for a weight of 1: content flows to the customers.
const PEERING: [f64; 2] = [1.6, 0.4];
/// The log-normal σ of a demand about gravity, and of one of mean size from hour to hour.
const AFFINITY: f64 = 0.6;
const WANDER: f64 = 0.07;
/// A match is streamed in these hours, on Saturday evening, and the peers send so much more.
const MATCH: (Range<usize>, f64) = (140..143, 1.25);

/// A matrix in whole bit/s for each of the `hours` since a Monday began. In another `week` the
/// hours vary differently, and each demand's mean is off by a log-normal factor of σ `drift`.
pub(super) fn demands(
    routers: &[Router],
    hours: Range<usize>,
    week: u64,
    drift: f64,
) -> Result<Vec<Vec<f64>>> {
    let n = routers.len();
    let (_, random) = Family::FlatUniform.generate(n, 1)?;
    let plain = random.to_dense();
    // A log-normal factor with σ = 1 for each demand. The generator has none from a router to
    // itself, so that takes the one from the first router, which is a core and sends nothing.
    let factors = |seed: u64| -> Vec<f64> {
        let varied = random.varied(seed, 1.0).to_dense();
        let places =
            (0..n * n).map(|pair| if pair % n == pair / n { pair - pair % n } else { pair });
        places.map(|place| if place > 0 { varied[place] / plain[place] } else { 0.0 }).collect()
    };
    let is_peer = |node: usize| routers[node].role == Role::Peer;
    let gravity = |pair: usize| {
        let weight = |end: usize, node: usize| {
            routers[node].size * if is_peer(node) { PEERING[end] } else { 1.0 }
        };
        if is_peer(pair % n) && is_peer(pair / n) {
            0.0
        } else {
            weight(0, pair % n) * weight(1, pair / n)
        }
    };
    let mut means: Vec<_> =
        factors(0).iter().enumerate().map(|(pair, f)| gravity(pair) * f.powf(AFFINITY)).collect();
    let unit = TRAFFIC / (means.iter().sum::<f64>() - means.iter().step_by(n + 1).sum::<f64>());
    means.iter_mut().zip(factors(1)).for_each(|(mean, factor)| *mean *= unit * factor.powf(drift));
    let usual = TRAFFIC / means.iter().filter(|&&mean| mean > 0.0).count() as f64;

    let matrix = |hour: usize| {
        let tide = 1.0
            + 0.42 * (TAU * (hour as f64 - 19.0) / 24.0).cos()
            + 0.1 * (TAU * (hour as f64 - 21.0) / 12.0).cos();
        let demand = |(pair, (mean, factor)): (usize, (&f64, f64))| {
            let surge = if is_peer(pair % n) && MATCH.0.contains(&hour) { MATCH.1 } else { 1.0 };
            // Small demands wander most, for their size.
            let sigma = WANDER * (usual / mean.max(1.0)).powf(0.25).min(3.0);
            (mean * tide * surge * factor.powf(sigma)).round()
        };
        means.iter().zip(factors(1000 * week + hour as u64 + 2)).enumerate().map(demand).collect()
    };
    Ok(hours.map(matrix).collect())
}
