//! Euclidean projections, and shrinkage.

/// A constraint on Σx, which makes a simplex of the orthant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Total {
    /// Σx = R.
    Exactly(f64),
    /// Σx ≤ R.
    AtMost(f64),
}

impl Total {
    /// R.
    pub fn bound(self) -> f64 {
        let (Self::Exactly(bound) | Self::AtMost(bound)) = self;
        bound
    }

    /// The allowed Σx that is nearest to `sum`.
    pub fn nearest(self, sum: f64) -> f64 {
        match self {
            Self::Exactly(bound) => bound,
            Self::AtMost(bound) => sum.min(bound),
        }
    }
}

/// Moves x to the nearest point of x ≥ 0.
pub fn project_on_orthant(x: &mut [f64]) {
    x.iter_mut().for_each(|x| *x = x.max(0.0));
}

/// Moves x to the nearest point of `lower` ≤ x ≤ `upper`.
pub fn project_on_box(x: &mut [f64], lower: &[f64], upper: &[f64]) {
    x.iter_mut().zip(lower).zip(upper).for_each(|((x, &low), &high)| *x = x.max(low).min(high));
}

/// Moves x to the nearest point of x ≥ 0 with this total.
///
/// That point is max(x − ν, 0). Newton's method finds ν exactly, in a few passes and with no
/// sorting (Michelot 1986).
pub fn project_on_simplex(x: &mut [f64], total: Total) {
    let positive: f64 = x.iter().map(|x| x.max(0.0)).sum();
    if total.nearest(positive) == positive && matches!(total, Total::AtMost(_)) {
        return project_on_orthant(x);
    }
    // Measured from the largest entry, a small total is not lost beside a large x.
    let largest = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    x.iter_mut().for_each(|x| *x -= largest);
    let mut level = -total.bound();
    loop {
        let above = x.iter().filter(|&&x| x > level);
        let (count, sum) = above.fold((0.0, 0.0), |(count, sum), x| (count + 1.0, sum + x));
        let next = (sum - total.bound()) / count;
        if next > level {
            level = next;
        } else {
            return x.iter_mut().for_each(|x| *x = (*x - level).max(0.0));
        }
    }
}

/// Moves each entry toward zero by `amount`: the prox map of `amount`·‖x‖₁.
pub fn shrink(x: &mut [f64], amount: f64) {
    x.iter_mut().for_each(|x| *x -= x.max(-amount).min(amount));
}
