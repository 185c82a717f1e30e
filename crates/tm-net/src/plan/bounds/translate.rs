//! What the loads under one routing say of the loads under another.

use tm_core::{Sweeper, vector};

use super::polytope::Polytope;
use crate::network::{Network, scrambled};

/// The most rows that are added up to cover the demands that move.
const MOST_COVERING: usize = 24;

impl Polytope<'_> {
    /// The most that each row can be if the same demands take the routes of `other`.
    ///
    /// Only the demands whose routes differ can raise a row: by no more than each one's own bound,
    /// and by no more than the loads that together carry all of them.
    pub(crate) fn ceilings_on(&self, other: &Network) -> Vec<f64> {
        let own = self.ceilings();
        if std::ptr::eq(self.network, other) {
            return own;
        }
        let [mut here, mut there] =
            [self.network, other].map(|network| Sweeper::new(network.operator()));
        let marks: Vec<_> = (0..own.len() as u64).map(|row| 1.0 + scrambled(row)).collect();
        let (mut moved, mut elsewhere) = (self.upper.clone(), self.upper.clone());
        here.apply_transpose(&marks, &mut moved);
        there.apply_transpose(&marks, &mut elsewhere);
        for ((path, other), &upper) in moved.iter_mut().zip(&elsewhere).zip(&self.upper) {
            *path = if (*path - other).abs() > 1e-10 * *path { upper } else { 0.0 };
        }
        let total = cover(&mut here, &own, &moved);
        let (mut gains, mut all) = (own.clone(), own.clone());
        there.apply(&moved, &mut gains);
        there.apply(&self.upper, &mut all);
        // A path by waypoints may cross a link twice, so only plain routes are held to the total.
        let total = if other.routes().is_empty() { f64::INFINITY } else { total };
        own.iter()
            .zip(gains)
            .zip(all)
            .map(|((own, gain), all)| all.min(own + gain.min(total)))
            .collect()
    }
}

/// A bound on the sum of the demands that have these `upper` bounds, given the rows' `ceilings`.
///
/// For any y ≥ 0 that sum is at most ⟨y, ceilings⟩ + Σ upper·(1 − Aᵀy)⁺. y is chosen greedily.
fn cover(sweeper: &mut Sweeper, ceilings: &[f64], upper: &[f64]) -> f64 {
    let (mut y, mut carried) = (vec![0.0; ceilings.len()], vec![0.0; ceilings.len()]);
    let (mut left, mut paid, mut least) = (upper.to_vec(), 0.0, vector::sum(upper));
    for _ in 0..MOST_COVERING {
        sweeper.apply(&left, &mut carried);
        let worth = |row: &usize| carried[*row] / ceilings[*row];
        let rows = (0..ceilings.len()).filter(|row| worth(row) > 1.0);
        let Some(row) = rows.max_by(|a, b| worth(a).total_cmp(&worth(b))) else { break };
        (y[row], paid) = (y[row] + 1.0, paid + ceilings[row]);
        sweeper.apply_transpose(&y, &mut left);
        for (share, upper) in left.iter_mut().zip(upper) {
            *share = if *share < 1.0 { upper * (1.0 - *share) } else { 0.0 };
        }
        least = least.min(paid + vector::sum(&left));
    }
    least
}
