//! What is assumed of the demands before the loads are fitted.

use std::borrow::Cow;

use tm_core::{ColumnValues, Sweeper, vector};

use crate::{Demands, Network};

/// The matrix that an estimate stays closest to. A demand that is zero in it stays zero.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Prior {
    /// The most accurate that the input allows.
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

/// The prior of one interval, which is zero for pairs that have no route.
#[derive(Clone)]
pub(crate) struct PriorMatrix<'a> {
    network: &'a Network,
    pub(crate) shape: Shape<'a>,
    scale: f64,
    self_traffic: bool,
}

#[derive(Clone)]
pub(crate) enum Shape<'a> {
    /// sources\[s\] · targets\[t\], which is never multiplied out.
    RankOne {
        sources: Vec<f64>,
        targets: Vec<f64>,
    },
    Dense(Cow<'a, [f64]>),
}

impl<'a> PriorMatrix<'a> {
    pub(crate) fn new(network: &'a Network, shape: Shape<'a>, self_traffic: bool) -> Self {
        Self { network, shape, scale: 1.0, self_traffic }
    }

    pub(crate) fn uniform(network: &'a Network, self_traffic: bool) -> Self {
        let ones = vec![1.0; network.nodes().len()];
        Self::new(network, Shape::RankOne { sources: ones.clone(), targets: ones }, self_traffic)
    }

    /// Scales the matrix until its loads in the measured rows add up to theirs, and returns its loads.
    pub(crate) fn scale_to(&mut self, measured: &Measured, sweeper: &mut Sweeper) -> Vec<f64> {
        let mut modeled = vec![0.0; measured.loads.len()];
        sweeper.apply(self, &mut modeled);
        let factor = vector::sum(&measured.loads) / vector::dot(&modeled, &measured.present);
        if factor.is_finite() {
            self.scale *= factor;
            modeled.iter_mut().for_each(|load| *load *= factor);
        }
        modeled
    }
}

/// The loads of one interval, as the solver takes them.
pub(crate) struct Measured {
    /// 0 where a load is missing.
    pub(crate) loads: Vec<f64>,
    /// 1 where there is a load, else 0.
    pub(crate) present: Vec<f64>,
}

impl Measured {
    pub(crate) fn new(loads: impl Iterator<Item = Option<f64>>) -> Self {
        let (loads, present) =
            loads.map(|load| (load.unwrap_or(0.0), f64::from(load.is_some()))).unzip();
        Self { loads, present }
    }
}

impl ColumnValues for PriorMatrix<'_> {
    fn count(&self) -> usize {
        self.network.operator().cols()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        by_target(self.network.nodes().len(), start, out, |target, first, out| {
            match &self.shape {
                Shape::RankOne { sources, targets } => {
                    vector::assign_scaled(out, self.scale * targets[target], &sources[first..]);
                }
                Shape::Dense(matrix) => {
                    vector::assign_scaled(
                        out,
                        self.scale,
                        &matrix[self.network.nodes().pair(first, target)..],
                    );
                }
            }
            let absent =
                self.network.cut_off_from(target).chain((!self.self_traffic).then_some(target));
            for place in absent.filter_map(|source| source.checked_sub(first)) {
                if let Some(value) = out.get_mut(place) {
                    *value = 0.0;
                }
            }
        });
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
