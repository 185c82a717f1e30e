//! The priors that a caller can ask for.

use std::collections::HashMap;

use crate::Error;
use crate::measure::{Demands, Loads};
use crate::network::Network;

/// The matrix that an estimate stays closest to. A demand that is zero in it stays zero.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Prior {
    /// The most accurate that the input allows: see [`Basis`](crate::Basis).
    #[default]
    Auto,
    /// What a node sends times what a node receives. Totals that were not measured are fitted
    /// to the link loads.
    Gravity,
    /// The same for every pair.
    Uniform,
    /// One matrix for all intervals, or one for each time label, over the network's nodes.
    /// Only its shape counts: it is scaled to the loads.
    Given(Demands),
}

/// For each interval of `loads`, its matrix of a given prior.
pub(crate) fn given_priors<'a>(
    network: &Network,
    loads: &Loads,
    prior: &'a Prior,
) -> Result<Vec<&'a [f64]>, Error> {
    let Prior::Given(demands) = prior else { return Ok(Vec::new()) };
    if demands.nodes() != network.nodes() {
        return Err(Error::Mismatch("the prior is not over the network's nodes".into()));
    }
    let matrices = demands.matrices();
    let by_time: HashMap<_, _> =
        demands.times().iter().zip(matrices).filter(|(time, _)| time.is_some()).collect();
    let matrix = |k: usize| match matrices {
        [only] => Some(only),
        _ if by_time.is_empty() && matrices.len() == loads.intervals() => Some(&matrices[k]),
        _ => by_time.get(&loads.times()[k]).copied(),
    };
    let missing = |k| {
        let name = loads.interval_name(k);
        Error::Mismatch(format!(
            "the prior has no matrix for {name}; give it one for each, or one for all"
        ))
    };
    (0..loads.intervals()).map(|k| matrix(k).map(Vec::as_slice).ok_or_else(|| missing(k))).collect()
}
