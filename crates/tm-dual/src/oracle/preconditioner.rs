//! The dual oracle with curvature: which inverse of A·diag(x)·Aᵀ to use, and when to rebuild it.

use tm_core::{Block, Cluster, DenseGram, DiagonalGram, GramInverse, vector};
use tm_methods::{Curvature, Refresh, Resumable, Smooth, Tape};

use super::DualOracle;
use super::total::TotalCorrection;

/// Above this many rows the Hessian is never formed: it would take 128 MB.
pub(crate) const MOST_DENSE_ROWS: usize = 4000;
/// A Newton step of this many multiplications takes well under a millisecond.
const CHEAP_NEWTON_STEP: f64 = 1e6;
/// Only a guard against empty rows: an approximation is inexact by far more.
const APPROXIMATE_DAMPING: f64 = 1e-6;
/// The mean of |a − b|/(a + b) over the loads, from which an approximation is rebuilt.
const MOST_DRIFT: f64 = 0.03;
/// A run is slow if a step leaves more than this share of the gradient, on average.
const SLOW_RATE: f64 = 0.6;

/// Starts with the operator's cheap approximation, and changes to the exact
/// Hessian once the cheap steps have cost as much as a Newton solve would.
/// The choice rests on counts alone, so it is the same in every run.
pub(crate) struct Preconditioned<'a> {
    pub(crate) dual: DualOracle<'a>,
    inverse: Option<Box<dyn GramInverse + 'a>>,
    exact: bool,
    /// Whether the operator has nothing better than its diagonal.
    rough: bool,
    steps: u64,
    /// The step at which to change to Newton's method.
    newton_from: Option<u64>,
    /// y and Ax when the inverse was last built.
    built_from: Vec<f64>,
    built_at: Vec<f64>,
    shift: Vec<f64>,
    /// For a dual with a slack: the Ax − b that it allows, and what it adds to the Hessian's
    /// diagonal. Otherwise empty.
    pub(crate) allowance: Vec<f64>,
    pub(crate) stiffness: Vec<f64>,
    total: Option<TotalCorrection>,
    /// The norm of the gradient at the start, and now.
    first_slope: f64,
    slope: f64,
}

impl<'a> Preconditioned<'a> {
    pub(crate) fn new(dual: DualOracle<'a>) -> Self {
        let operator = dual.problem.operator;
        let (rows, work) = (operator.rows() as f64, dual.problem.work());
        // In multiplications at the speed of a dense kernel; a sparse entry costs several.
        let cheap_step = 10.0 * work + 200.0 * rows;
        let newton_step = rows.powi(3) / 6.0 + 100.0 * work;
        let is_known = dual.problem.model.regularizer().is_separable();
        let newton_from = (is_known && operator.rows() <= MOST_DENSE_ROWS).then(|| {
            if newton_step <= CHEAP_NEWTON_STEP {
                0
            } else {
                (10.0 * newton_step / cheap_step) as u64
            }
        });
        let (built_at, shift) = (vec![0.0; operator.rows()], vec![0.0; operator.rows()]);
        Self {
            total: TotalCorrection::new(dual.problem),
            dual,
            inverse: None,
            exact: false,
            rough: false,
            steps: 0,
            newton_from,
            built_from: built_at.clone(),
            built_at,
            shift,
            allowance: Vec::new(),
            stiffness: Vec::new(),
            first_slope: 0.0,
            slope: 0.0,
        }
    }

    /// For a run that goes on from one of so many `steps`.
    pub(crate) fn after(mut self, steps: u64) -> Self {
        self.newton_from = self.newton_from.map(|step| step.saturating_sub(steps));
        self
    }

    /// An approximation costs as much as four steps, so it is reconsidered only at steps 4, 16,
    /// 64 and so on, and only if the run is slow and has moved far since the last one.
    fn is_stale(&self) -> bool {
        let drift = || {
            let loads = self.dual.primal.product.iter().zip(&self.built_at);
            let changes = loads.map(|(now, then)| (now - then).abs() / (now.abs() + then.abs()));
            changes.filter(|change| change.is_finite()).sum::<f64>() / self.built_at.len() as f64
        };
        let due =
            self.steps > 1 && self.steps.is_power_of_two() && self.steps.ilog2().is_multiple_of(2);
        let slow = || self.slope > self.first_slope * SLOW_RATE.powf(self.steps as f64);
        self.inverse.is_none() || (due && slow() && drift() > MOST_DRIFT)
    }

    fn change_to_newton(&mut self) {
        if let Some(dense) = DenseGram::new(self.dual.problem.operator) {
            self.inverse = Some(Box::new(dense));
            self.exact = true;
        }
    }

    fn rebuild(&mut self, y: &[f64], damping: f64) {
        self.dual.move_to(y);
        let DualOracle { problem, recovery, softness, centre, primal, .. } = &mut self.dual;
        let (operator, regularizer) = (problem.operator, problem.model.regularizer());
        self.shift.copy_from_slice(softness);
        if regularizer.is_exponential() && operator.is_nonnegative() {
            // A load that has to grow meets more curvature on its way than it has here, by up
            // to what it still lacks. Without this, such rows overshoot wildly.
            let (mut allowance, mut centre) = (self.allowance.iter(), centre.iter());
            for (((shift, b), ax), y) in
                self.shift.iter_mut().zip(problem.rhs).zip(&primal.product).zip(y)
            {
                let c = centre.next().unwrap_or(&0.0);
                let b = b + allowance.next().unwrap_or(&0.0);
                *shift +=
                    if shift.is_finite() { (b - ax - *shift * (y - c)).max(0.0) } else { 0.0 };
            }
        }
        vector::add(&mut self.shift, &self.stiffness);
        let curvature = |block: &mut Block| recovery.curvature(regularizer, block);
        let inverse = self.inverse.get_or_insert_with(|| {
            let structured = operator.structured_gram(operator.cluster());
            self.rough = structured.is_none();
            structured.unwrap_or_else(|| Box::new(DiagonalGram::new(operator)))
        });
        inverse.rebuild(&curvature, &self.shift, damping);
        if let Some(total) = self.total.as_mut().filter(|_| self.exact) {
            total.rebuild(inverse.as_mut(), primal);
        }
        self.built_at.copy_from_slice(&primal.product);
        self.built_from.copy_from_slice(y);
        self.dual.sweeper.count_passes(1);
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.exact
    }

    pub(crate) fn passes(&self) -> u64 {
        self.dual.sweeper.passes()
    }
}

impl Smooth for Preconditioned<'_> {
    fn value_and_gradient(&mut self, y: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.dual.value_and_gradient(y, gradient);
        self.slope = vector::norm(gradient);
        value
    }

    fn rounding(&self, value: f64) -> f64 {
        self.dual.rounding(value)
    }
}

impl Curvature for Preconditioned<'_> {
    fn refresh(&mut self, y: &[f64], damping: f64) -> Refresh {
        if self.steps == 0 {
            self.first_slope = self.slope;
        }
        if self.newton_from == Some(self.steps) {
            self.change_to_newton();
        }
        if self.exact {
            self.rebuild(y, damping);
        } else if self.is_stale() {
            self.rebuild(y, APPROXIMATE_DAMPING);
        }
        self.steps += 1;
        match (self.exact, self.rough) {
            (true, _) => Refresh::Exact,
            (_, true) => Refresh::Rough,
            _ => Refresh::Approximate,
        }
    }

    fn precondition(&mut self, gradient: &[f64], out: &mut [f64]) {
        match &mut self.inverse {
            Some(inverse) => inverse.apply(gradient, out),
            None => out.copy_from_slice(gradient),
        }
        if let Some(total) = &self.total {
            total.apply(gradient, out);
        }
    }

    fn cluster(&self) -> &Cluster {
        self.dual.problem.cluster()
    }
}

impl Resumable for Preconditioned<'_> {
    fn transfer(&mut self, tape: &mut Tape, brief: bool) {
        self.dual.transfer(tape, brief);
        if brief {
            return;
        }
        tape.count(&mut self.steps);
        tape.flag(&mut self.exact);
        tape.numbers(self.built_from.iter_mut().chain([&mut self.first_slope]));
        if tape.is_reading() && self.exact {
            self.change_to_newton();
        } else if tape.is_reading() && self.steps > 0 {
            let y = self.built_from.clone();
            self.dual.value_and_gradient(&y, &mut y.clone());
            self.rebuild(&y, APPROXIMATE_DAMPING);
        }
    }
}
