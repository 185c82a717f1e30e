//! What is assumed of the demands before the loads are fitted.

use std::collections::HashMap;
use std::sync::Arc;

use tm_core::{ColumnValues, Operator, Sweeper, vector};
use tm_prox::Bound;

use crate::readings::Readings;
use crate::support::Support;
use crate::{Demands, Error, Loads, Network};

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

/// The prior of one interval, which is zero for pairs that can have no demand.
#[derive(Clone)]
pub(crate) struct PriorMatrix<'a> {
    pub(crate) support: Support<'a>,
    pub(crate) shape: Shape<'a>,
    scale: f64,
    /// A known value replaces the prior, and a lower bound replaces a prior of zero.
    pub(crate) bounds: Vec<Bound>,
}

#[derive(Clone)]
pub(crate) enum Shape<'a> {
    /// sources\[s\] · targets\[t\], which is never multiplied out.
    RankOne {
        sources: Vec<f64>,
        targets: Vec<f64>,
    },
    Given(&'a [f64]),
    /// matrix\[s, t\] · sources\[s\] · targets\[t\].
    Learned {
        matrix: Arc<[f64]>,
        sources: Vec<f64>,
        targets: Vec<f64>,
    },
}

impl<'a> PriorMatrix<'a> {
    pub(crate) fn new(support: Support<'a>, shape: Shape<'a>) -> Self {
        Self { support, shape, scale: 1.0, bounds: Vec::new() }
    }

    pub(crate) fn uniform(support: Support<'a>) -> Self {
        let ones = vec![1.0; support.network.nodes().len()];
        Self::new(support, Shape::RankOne { sources: ones.clone(), targets: ones })
    }

    pub(crate) fn operator(&self) -> &'a dyn Operator {
        self.support.network.operator()
    }

    /// Scales the matrix until its loads in the measured rows add up to theirs, and returns its loads.
    pub(crate) fn scale_to(&mut self, readings: &Readings, sweeper: &mut Sweeper) -> Vec<f64> {
        let mut modeled = vec![0.0; readings.loads.len()];
        sweeper.apply(self, &mut modeled);
        let factor = vector::sum(&readings.loads) / vector::dot(&modeled, &readings.present);
        if factor.is_finite() {
            self.scale *= factor;
            modeled.iter_mut().for_each(|load| *load *= factor);
        }
        modeled
    }
}

impl ColumnValues for PriorMatrix<'_> {
    fn count(&self) -> usize {
        self.operator().cols()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        let nodes = self.support.network.nodes();
        let own = self.support.network.pairs().start;
        by_target(nodes.len(), own + start, out, |target, first, out| {
            let place = nodes.pair(first, target);
            match &self.shape {
                Shape::RankOne { sources, targets } => {
                    vector::assign_scaled(out, self.scale * targets[target], &sources[first..]);
                }
                Shape::Given(matrix) => vector::assign_scaled(out, self.scale, &matrix[place..]),
                Shape::Learned { matrix, sources, targets } => {
                    vector::assign_scaled(out, self.scale * targets[target], &matrix[place..]);
                    out.iter_mut().zip(&sources[first..]).for_each(|(x, factor)| *x *= factor);
                }
            }
            self.support.mask(target, first, out);
        });
        let first = self.bounds.partition_point(|bound| bound.column < start);
        for bound in &self.bounds[first..] {
            let Some(value) = out.get_mut(bound.column - start) else { break };
            if bound.lower == bound.upper || *value == 0.0 {
                *value = bound.lower;
            }
        }
    }

    fn first_invalid(&self) -> Option<(usize, f64)> {
        // Loads and demands are checked as they come in, and their products stay in range.
        None
    }
}

/// Cuts a stretch of a demand matrix into the parts of single targets, and calls
/// `fill(target, first source, part)` on each.
pub(crate) fn by_target(
    nodes: usize,
    mut start: usize,
    mut out: &mut [f64],
    mut fill: impl FnMut(usize, usize, &mut [f64]),
) {
    while !out.is_empty() {
        let first = start % nodes;
        let part;
        (part, out) = out.split_at_mut((nodes - first).min(out.len()));
        fill(start / nodes, first, part);
        start += part.len();
    }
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
