//! The prior of one interval, read without being stored.

use std::sync::Arc;

use tm_core::{ColumnValues, Operator, Sweeper, vector};
use tm_prox::Bound;

use crate::estimate::prior::Support;
use crate::measure::Readings;
use crate::network::by_target;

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
    Owned(Arc<[f64]>),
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
                Shape::Owned(matrix) => vector::assign_scaled(out, self.scale, &matrix[place..]),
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
