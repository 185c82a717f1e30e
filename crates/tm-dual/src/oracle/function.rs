//! The dual function, evaluated in one pass that never stores x.

use tm_core::{DiagonalGram, Exponent, GramInverse, Sweeper};
use tm_methods::{Resumable, Smooth, Tape};

use super::{DualValue, Recovery};
use crate::problem::{Form, PrimalValues, Problem};

/// F(y) = g*(Aᵀy) − ⟨b, y⟩ + ½ Σ v_i y_i², with gradient A·x(y) − b + v·y.
///
/// The softness v_i is 0 in a projection and λ/w_i in a regularised problem. It
/// is infinite in a row whose y is fixed: at 0 if the row is not measured, and at
/// −∞ if a load of zero closes it. Fixed rows have a gradient of zero.
pub(crate) struct DualOracle<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) sweeper: Sweeper<'a>,
    pub(crate) softness: Vec<f64>,
    /// The centre c of a proximal term, which turns ½ v y² into ½ v (y − c)². Empty if there is none.
    pub(super) centre: Vec<f64>,
    /// The last point that was evaluated.
    pub(crate) recovery: Recovery,
    /// F there.
    pub(crate) dual: DualValue,
    /// x(y) at the last point whose gradient was taken.
    pub(crate) primal: PrimalValues,
}

impl<'a> DualOracle<'a> {
    /// The oracle, and the point to start from.
    pub(crate) fn new(problem: &'a Problem<'a>) -> (Self, Vec<f64>) {
        Self::closing(problem, true)
    }

    /// The same, with rows closed only if `may_close`.
    pub(crate) fn closing(problem: &'a Problem<'a>, may_close: bool) -> (Self, Vec<f64>) {
        let (operator, rows) = (problem.operator, problem.operator.rows());
        let (softness, start) = fix_rows(problem, may_close, problem.dual_start);
        let oracle = Self {
            problem,
            sweeper: Sweeper::new(operator),
            softness,
            centre: Vec::new(),
            recovery: Recovery::new(problem),
            dual: DualValue::default(),
            primal: PrimalValues { product: vec![0.0; rows], ..PrimalValues::default() },
        };
        (oracle, start)
    }

    /// Adds to the dual of a projection a proximal term at `centre`, whose weights are this `share`
    /// of the Hessian's diagonal there. That only raises F, so its bounds stay true.
    pub(crate) fn add_proximal_term(&mut self, centre: &[f64], share: f64) {
        self.move_to(centre);
        let (regularizer, recovery) = (self.problem.model.regularizer(), &self.recovery);
        let mut diagonal = vec![0.0; centre.len()];
        let mut inverse = DiagonalGram::new(self.problem.operator);
        inverse.rebuild(&|block| recovery.curvature(regularizer, block), &diagonal, 0.0);
        inverse.apply(&vec![1.0; centre.len()], &mut diagonal);
        let rows = self.softness.iter_mut().zip(diagonal).filter(|(_, inverse)| *inverse > 0.0);
        rows.for_each(|(softness, inverse)| *softness += share / inverse);
        self.centre = centre.to_vec();
        self.sweeper.count_passes(1);
    }

    /// Makes `recovery` that of `y`.
    pub(crate) fn move_to(&mut self, y: &[f64]) {
        self.recovery.set(self.problem.model, &mut self.sweeper, y);
    }

    fn evaluate(&mut self, y: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        self.move_to(y);
        let product = gradient.is_some().then_some(self.primal.product.as_mut_slice());
        let sums = self.recovery.evaluate(self.problem.model, &mut self.sweeper, product);
        self.dual = add_row_terms(
            self.problem,
            [&self.softness, &self.centre],
            y,
            sums,
            &mut self.primal,
            gradient,
        );
        self.dual.value
    }
}

/// The softness of each row, and `start` or 0 with the rows that are fixed at their values.
pub(crate) fn fix_rows(
    problem: &Problem,
    may_close: bool,
    start: Option<&[f64]>,
) -> (Vec<f64>, Vec<f64>) {
    // Under entropy, x reaches zero only as y falls without end, so start there.
    let zeros_close = may_close
        && problem.form() == Form::Projection
        && problem.model.regularizer().is_exponential()
        && problem.operator.is_nonnegative();
    (0..problem.operator.rows())
        .map(|row| match problem.weight(row) {
            0.0 => (f64::INFINITY, 0.0),
            _ if zeros_close && problem.rhs[row] == 0.0 => (f64::INFINITY, Exponent::CLOSED),
            _ => (problem.softness(row), start.map_or(0.0, |y| y[row])),
        })
        .unzip()
}

/// F(y), from the sums of [`Recovery::evaluate`]. With a `gradient` to write, `primal` must hold
/// A·x(y), and gets the rest of its values.
pub(crate) fn add_row_terms(
    problem: &Problem,
    [softness, centre]: [&[f64]; 2],
    y: &[f64],
    [conjugate, size, mut magnitude]: [f64; 3],
    primal: &mut PrimalValues,
    gradient: Option<&mut [f64]>,
) -> DualValue {
    let centre = centre.iter().chain(std::iter::repeat(&0.0));
    let rows = || y.iter().zip(problem.rhs).zip(softness).zip(centre.clone());
    let mut row_terms = 0.0;
    for (((y, b), v), c) in rows().filter(|((_, v), _)| v.is_finite()) {
        row_terms += (y - c) * (0.5 * v * (y - c) - b) - c * b;
        magnitude += y.abs() * (b.abs() + v * y.abs());
    }
    if let Some(gradient) = gradient {
        let mut pairing = 0.0;
        for (((((y, b), v), c), ax), slope) in rows().zip(&primal.product).zip(gradient) {
            *slope = if v.is_finite() { ax - b + v * (y - c) } else { 0.0 };
            pairing += y * ax;
        }
        // Fenchel's equality, g(x) = ⟨Aᵀy, x⟩ − g*(Aᵀy), spares n logarithms.
        (primal.penalty, primal.size) = (pairing - conjugate, size);
    }
    DualValue { value: conjugate + row_terms, rounding: 16.0 * f64::EPSILON * magnitude }
}

impl Smooth for DualOracle<'_> {
    fn value_and_gradient(&mut self, y: &[f64], gradient: &mut [f64]) -> f64 {
        self.evaluate(y, Some(gradient))
    }

    fn value(&mut self, y: &[f64], _spare: &mut [f64]) -> f64 {
        self.evaluate(y, None)
    }

    fn rounding(&self, _value: f64) -> f64 {
        self.dual.rounding
    }
}

impl Resumable for DualOracle<'_> {
    fn transfer(&mut self, tape: &mut Tape, _brief: bool) {
        let mut passes = self.sweeper.passes();
        tape.count(&mut passes);
        tape.numbers([&mut self.dual.value, &mut self.dual.rounding]);
        if tape.is_reading() {
            self.sweeper.count_passes(passes);
        }
    }
}
