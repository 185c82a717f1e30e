//! What learning finds out about the traffic itself, which holds whatever the routes are.

/// How much each demand changes from one interval to the next, laid out as
/// [`Nodes::pair`](crate::Nodes::pair) says.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct DemandVariances {
    /// In the square of the loads' unit; 0 where nothing is known.
    pub variances: Vec<f64>,
    /// From 0 to 1, the share of each that the loads showed.
    pub leverages: Vec<f64>,
    /// The steps from one interval to the next that they rest on.
    pub steps: usize,
}

/// All that is needed to give a later interval its prior without learning again.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct LearnedTraffic {
    /// The variances.
    pub variances: DemandVariances,
    /// The mean size of each demand's change, in the loads' unit; 0 where nothing is known.
    pub deviations: Vec<f64>,
    /// The power of its deviation that a demand's mean follows, and from 0 to 1 how alike the two
    /// directions of a pair are. `None` if a history gave the means.
    pub mean_law: Option<[f64; 2]>,
    /// From one interval to the next, a demand follows its nodes' totals to this power.
    pub growth: f64,
    /// Whether gravity predicted the loads better.
    pub is_refuted: bool,
    /// The intervals that it was learned from.
    pub intervals: usize,
}

/// What a series may build on.
#[derive(Clone, Copy, Default)]
pub(crate) enum Earlier<'a> {
    #[default]
    Nothing,
    /// Variances from before the series, which count as so many steps of it.
    Variances(&'a DemandVariances, usize),
    /// All but the means of the intervals that are `wanted`. With `is_brief`, the deviations too
    /// are taken as they were, which saves inverting a matrix.
    Traffic { traffic: &'a LearnedTraffic, wanted: &'a [usize], is_brief: bool },
}

impl Earlier<'_> {
    /// The steps that it adds to those of the series.
    pub(super) fn steps(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Variances(_, steps) => steps,
            Self::Traffic { traffic, .. } => traffic.variances.steps,
        }
    }

    pub(super) fn wants(self, interval: usize) -> bool {
        !matches!(self, Self::Traffic { wanted, .. } if wanted.binary_search(&interval).is_err())
    }
}

/// `known` for the demands that have a `guess` above zero. Where nothing is known it is the guess,
/// scaled to the others.
pub(super) fn completed(known: &[f64], guess: &[f64]) -> Vec<f64> {
    let both = || known.iter().zip(guess).filter(|(known, guess)| **known > 0.0 && **guess > 0.0);
    let scale = both().map(|pair| pair.0).sum::<f64>() / both().map(|pair| pair.1).sum::<f64>();
    let scale = if scale.is_normal() { scale } else { 1.0 };
    let own = |(&known, &guess): (&f64, &f64)| {
        if known > 0.0 && guess > 0.0 { known } else { scale * guess }
    };
    known.iter().zip(guess).map(own).collect()
}
