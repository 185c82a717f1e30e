//! A routing that might explain a step in the loads.

use crate::network::{Change, differing};

/// Some changes, with what they would do to the loads.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) changes: Vec<Change>,
    pub(super) predicted: Vec<f64>,
    pub(super) rough: f64,
    /// The χ² that is left, and the whole cost; infinite until they are computed.
    pub(super) left: f64,
    pub(super) cost: f64,
}

impl Candidate {
    /// The links whose weight changes, and the new weight of the first.
    pub(super) fn weight(&self) -> Option<(Vec<usize>, f64)> {
        let weights = self.changes.iter().filter_map(|change| match *change {
            Change::Weight(link, weight) => Some((link, weight)),
            _ => None,
        });
        let (links, weights): (Vec<_>, Vec<_>) = weights.unzip();
        Some((links, *weights.first()?))
    }

    /// A link of each circuit that it takes to be silent without being down.
    pub(super) fn revived(&self) -> impl Iterator<Item = usize> {
        self.changes.iter().filter_map(|change| {
            if let Change::CircuitUp(link) = change { Some(*link) } else { None }
        })
    }

    pub(super) fn is_alike(&self, other: &Self) -> bool {
        let sizes = |candidate: &Self| {
            candidate.predicted.iter().map(|change| change.abs()).collect::<Vec<_>>()
        };
        let (own, others) = (sizes(self), sizes(other));
        let least = 1e-7 * own.iter().fold(0.0, |most: f64, &size| most.max(size));
        differing(&own, &others).all(|row| (own[row] - others[row]).abs() <= least)
    }
}
