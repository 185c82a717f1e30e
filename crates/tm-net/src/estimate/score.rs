//! How close an estimate is to the true demands.

use std::collections::HashMap;

use crate::Error;
use crate::measure::Demands;

/// The share of the traffic that the large flows carry.
const LARGE_SHARE: f64 = 0.75;

/// The errors of an estimate x̂ against the truth x, over all demands of all scored intervals.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Σ|x̂ − x| / Σx.
    pub nmae: f64,
    /// ‖x̂ − x‖₂ / ‖x‖₂, the paper's DA.
    pub nrmse: f64,
    /// The mean of |x̂ − x| / x over the largest flows, which carry 75% of each interval's traffic.
    pub large_flow_error: f64,
    /// How many intervals were scored.
    pub intervals: usize,
}

/// Scores the intervals that both series hold.
///
/// Nodes are matched by name, and a pair that one series lacks is zero there. Intervals are
/// matched by label, or in order if a series has no labels and both are equally long.
///
/// # Errors
/// No interval or no node in common, or a truth with no traffic.
pub fn score(truth: &Demands, estimate: &Demands) -> Result<Score, Error> {
    let pairs = common_intervals(truth, estimate)?;
    let known: Vec<_> =
        estimate.nodes().names().iter().map(|name| truth.nodes().find(name)).collect();
    if known.iter().all(Option::is_none) {
        return Err(Error::Mismatch("the truth and the estimate have no node in common".into()));
    }
    let (mut absolute, mut squared, mut total, mut total_squared) = (0.0, 0.0, 0.0, 0.0);
    let (mut relative, mut large) = (0.0, 0_usize);
    for &(true_matrix, estimated) in &pairs {
        let mut aligned = vec![0.0; true_matrix.len()];
        for (pair, &value) in estimated.iter().enumerate() {
            match known[pair % known.len()].zip(known[pair / known.len()]) {
                Some((source, target)) => aligned[truth.nodes().pair(source, target)] = value,
                None => (absolute, squared) = (absolute + value, squared + value * value),
            }
        }
        let least_large = least_large_flow(true_matrix);
        for (&x, guess) in true_matrix.iter().zip(aligned) {
            let error = (guess - x).abs();
            (absolute, squared) = (absolute + error, squared + error * error);
            (total, total_squared) = (total + x, total_squared + x * x);
            if x >= least_large && x > 0.0 {
                (relative, large) = (relative + error / x, large + 1);
            }
        }
    }
    if total_squared == 0.0 {
        return Err(Error::Invalid(
            "the true demands are all zero, so no error is relative to them".into(),
        ));
    }
    Ok(Score {
        nmae: absolute / total,
        nrmse: (squared / total_squared).sqrt(),
        large_flow_error: relative / large as f64,
        intervals: pairs.len(),
    })
}

type Matrices<'a> = (&'a Vec<f64>, &'a Vec<f64>);

fn common_intervals<'a>(
    truth: &'a Demands,
    estimate: &'a Demands,
) -> Result<Vec<Matrices<'a>>, Error> {
    let (true_count, count) = (truth.intervals(), estimate.intervals());
    if truth.times().iter().chain(estimate.times()).any(Option::is_none) {
        if true_count != count {
            return Err(Error::Mismatch(format!(
                "the truth has {true_count} intervals and the estimate {count}, with no time labels to match them by"
            )));
        }
        return Ok(truth.matrices().iter().zip(estimate.matrices()).collect());
    }
    let by_time: HashMap<_, _> = estimate.times().iter().zip(estimate.matrices()).collect();
    let labeled = truth.times().iter().zip(truth.matrices());
    let pairs: Vec<_> =
        labeled.filter_map(|(time, matrix)| Some((matrix, *by_time.get(time)?))).collect();
    if pairs.is_empty() {
        return Err(Error::Mismatch(
            "the truth and the estimate have no time label in common".into(),
        ));
    }
    Ok(pairs)
}

/// The smallest of the largest flows that together carry [`LARGE_SHARE`] of the traffic.
fn least_large_flow(matrix: &[f64]) -> f64 {
    let mut flows = matrix.to_vec();
    flows.sort_unstable_by(|a, b| b.total_cmp(a));
    let mut wanted = LARGE_SHARE * flows.iter().sum::<f64>();
    let reaches_share = |flow: &f64| {
        wanted -= flow;
        wanted <= 0.0
    };
    flows.into_iter().find(reaches_share).unwrap_or(0.0)
}
