//! Losses that are sums over rows.

/// Σ ℓ_i(r_i) of the residual r = Ax − b. Each ℓ_i is smooth, convex, and least at ℓ_i(0) = 0.
pub trait Loss: Sync {
    /// ℓ_i(r).
    fn value(&self, row: usize, residual: f64) -> f64;

    /// ℓ_i′(r).
    fn slope(&self, row: usize, residual: f64) -> f64;

    /// The Lipschitz constant of ℓ_i′. It is 0 in a row that does not count.
    fn smoothness(&self, row: usize) -> f64;

    /// ℓ_i*(u) = max over r of u·r − ℓ_i(r), which may be infinite.
    fn conjugate(&self, row: usize, slope: f64) -> f64;

    /// The r that minimises `step`·ℓ_i(r) + ½(r − `from`)².
    fn prox(&self, row: usize, from: f64, step: f64) -> f64;

    /// Whether ℓ_i(r) is ½·smoothness·r², which some methods need.
    fn is_quadratic(&self) -> bool {
        false
    }

    /// Whether its parameters are in range, and suit this many rows.
    fn is_valid(&self, _rows: usize) -> bool {
        true
    }
}

/// ℓ(r) = ½r².
#[derive(Debug, Clone, Copy, Default)]
pub struct Squares;

impl Loss for Squares {
    fn value(&self, _row: usize, residual: f64) -> f64 {
        0.5 * residual * residual
    }

    #[inline]
    fn slope(&self, _row: usize, residual: f64) -> f64 {
        residual
    }

    fn smoothness(&self, _row: usize) -> f64 {
        1.0
    }

    fn conjugate(&self, _row: usize, slope: f64) -> f64 {
        0.5 * slope * slope
    }

    fn prox(&self, _row: usize, from: f64, step: f64) -> f64 {
        from / (1.0 + step)
    }

    fn is_quadratic(&self) -> bool {
        true
    }
}

/// ℓ(r) = ½r² up to |r| = δ and δ|r| − ½δ² beyond, so that an outlier pulls with a bounded force.
#[derive(Debug, Clone, Copy)]
pub struct Huber {
    threshold: f64,
}

impl Huber {
    /// The loss with δ = `threshold`, which must be above zero.
    pub fn new(threshold: f64) -> Self {
        Self { threshold }
    }
}

impl Loss for Huber {
    fn value(&self, row: usize, residual: f64) -> f64 {
        let slope = self.slope(row, residual);
        slope * (residual - 0.5 * slope)
    }

    #[inline]
    fn slope(&self, _row: usize, residual: f64) -> f64 {
        residual.max(-self.threshold).min(self.threshold)
    }

    fn smoothness(&self, _row: usize) -> f64 {
        1.0
    }

    fn conjugate(&self, _row: usize, slope: f64) -> f64 {
        // A slope of δ may come back from a change of unit a few roundings larger.
        let edge = self.threshold * (1.0 + 4.0 * f64::EPSILON);
        if slope.abs() <= edge { 0.5 * slope * slope } else { f64::INFINITY }
    }

    fn prox(&self, row: usize, from: f64, step: f64) -> f64 {
        let inner = from / (1.0 + step);
        if inner.abs() <= self.threshold { inner } else { from - step * self.slope(row, inner) }
    }

    fn is_valid(&self, _rows: usize) -> bool {
        self.threshold > 0.0
    }
}

/// w_i·ℓ_i(r) with weights w ≥ 0. Over [`Squares`] it is weighted least squares.
#[derive(Clone, Copy)]
pub struct Weighted<'a> {
    loss: &'a dyn Loss,
    weights: Option<&'a [f64]>,
}

impl<'a> Weighted<'a> {
    /// `loss` with a weight for each row, or with `None` a weight of 1 for all.
    pub fn new(loss: &'a dyn Loss, weights: Option<&'a [f64]>) -> Self {
        Self { loss, weights }
    }

    #[inline]
    fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }
}

impl Loss for Weighted<'_> {
    fn value(&self, row: usize, residual: f64) -> f64 {
        self.weight(row) * self.loss.value(row, residual)
    }

    #[inline]
    fn slope(&self, row: usize, residual: f64) -> f64 {
        self.weight(row) * self.loss.slope(row, residual)
    }

    fn smoothness(&self, row: usize) -> f64 {
        self.weight(row) * self.loss.smoothness(row)
    }

    fn conjugate(&self, row: usize, slope: f64) -> f64 {
        match self.weight(row) {
            0.0 if slope == 0.0 => 0.0,
            0.0 => f64::INFINITY,
            weight => weight * self.loss.conjugate(row, slope / weight),
        }
    }

    fn prox(&self, row: usize, from: f64, step: f64) -> f64 {
        self.loss.prox(row, from, step * self.weight(row))
    }

    fn is_quadratic(&self) -> bool {
        self.loss.is_quadratic()
    }

    fn is_valid(&self, rows: usize) -> bool {
        let in_range = |weight: &f64| (0.0..f64::INFINITY).contains(weight);
        self.loss.is_valid(rows)
            && self.weights.is_none_or(|all| all.len() == rows && all.iter().all(in_range))
    }
}
