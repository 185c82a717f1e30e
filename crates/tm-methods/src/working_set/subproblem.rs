//! One proximal step, solved in its dual by Newton's method.

use tm_core::vector::{add_scaled, dot};
use tm_core::{Cholesky, Line};

use super::columns::{Columns, gather, scatter};
use crate::Limits;
use crate::linear::{LinearSolver, System};

/// Up to this many rows the Hessian is factored.
const MOST_DENSE_ROWS: usize = 400;
const MOST_NEWTON_STEPS: usize = 50;
/// A Newton system is solved until its residual falls to this share, in at most this many steps.
const INNER_SOLVE: (f64, usize) = (0.1, 500);

pub(super) struct Subproblem<'a> {
    rhs: &'a [f64],
    /// v.
    softness: Vec<f64>,
    /// A typical entry of A.
    entry: f64,
    limits: Limits,
    columns: Columns,
    weights: Vec<f64>,
    /// The x that the step starts from.
    centre: Vec<f64>,
    /// centre + σ(Aᵀy − w), and after a solve its positive part.
    trial: Vec<f64>,
    /// σAᵀ times the Newton direction.
    rates: Vec<f64>,
    /// y.
    pub(super) dual: Vec<f64>,
    pub(super) dual_change: Vec<f64>,
    gradient: Vec<f64>,
    direction: Vec<f64>,
    hessian: Hessian,
    solver: LinearSolver,
}

/// diag(shift) + σ A_J A_Jᵀ, over the columns J in use.
struct Hessian {
    columns: Columns,
    length: f64,
    shift: Vec<f64>,
    inverse_diagonal: Vec<f64>,
    factor: Option<Cholesky>,
    entries_visited: u64,
}

impl Hessian {
    fn prepare(&mut self) {
        let Self { columns, length, shift, inverse_diagonal: diagonal, .. } = self;
        if let Some(factor) = &mut self.factor {
            let size = shift.len();
            return factor.factor(|matrix| {
                for column in columns.iter() {
                    for (k, &(i, a)) in column.iter().enumerate() {
                        scatter(&column[..=k], *length * a, &mut matrix[i as usize * size..]);
                    }
                }
                matrix.iter_mut().step_by(size + 1).zip(&*shift).for_each(|(d, shift)| *d += shift);
            });
        }
        diagonal.copy_from_slice(shift);
        columns.iter().flatten().for_each(|&(i, a)| diagonal[i as usize] += *length * a * a);
        diagonal.iter_mut().for_each(|d| *d = d.recip());
    }
}

impl System for Hessian {
    fn multiply(&mut self, v: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(v).zip(&self.shift).for_each(|((out, v), shift)| *out = shift * v);
        self.columns
            .iter()
            .for_each(|column| scatter(column, self.length * gather(column, v), out));
        self.entries_visited += self.columns.entries();
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        out.copy_from_slice(r);
        match &self.factor {
            Some(factor) => factor.solve(out),
            None => out.iter_mut().zip(&self.inverse_diagonal).for_each(|(out, d)| *out *= d),
        }
    }
}

impl<'a> Subproblem<'a> {
    pub(super) fn new(
        rhs: &'a [f64],
        softness: Vec<f64>,
        dual: Vec<f64>,
        entry: f64,
        limits: Limits,
    ) -> Self {
        let zeros = || vec![0.0; rhs.len()];
        let hessian = Hessian {
            columns: Columns::default(),
            length: 0.0,
            shift: zeros(),
            inverse_diagonal: zeros(),
            factor: (rhs.len() <= MOST_DENSE_ROWS).then(|| Cholesky::new(rhs.len())),
            entries_visited: 0,
        };
        Self {
            rhs,
            softness,
            entry: if entry.is_normal() { entry } else { 1.0 },
            limits,
            columns: Columns::default(),
            weights: Vec::new(),
            centre: Vec::new(),
            trial: Vec::new(),
            rates: Vec::new(),
            dual,
            dual_change: zeros(),
            gradient: zeros(),
            direction: zeros(),
            hessian,
            solver: LinearSolver::new(rhs.len()),
        }
    }

    /// Takes the working set: each column with its weight and its x. Rows that do not count are left out.
    pub(super) fn load<'m>(&mut self, set: impl Iterator<Item = (Line<'m>, f64, f64)>) {
        self.columns.clear();
        self.weights.clear();
        self.centre.clear();
        for (column, weight, x) in set {
            let counted = column.iter().filter(|&(row, _)| self.softness[row].is_finite());
            self.columns.push(counted.map(|(row, a)| (row as u32, a)));
            self.weights.push(weight);
            self.centre.push(x);
        }
    }

    pub(super) fn point(&self) -> &[f64] {
        &self.trial
    }

    pub(super) fn entries_visited(&self) -> u64 {
        self.hessian.entries_visited
    }

    /// Takes the step of length σ, which is `growth` times the first, and counts the Newton steps.
    pub(super) fn solve(&mut self, length: f64, growth: f64) -> usize {
        // A slight pull toward the last y keeps ψ bounded when the set cannot meet the constraints.
        let damping = length * self.entry * self.entry * (1e-3 / (growth * growth)).max(1e-11);
        self.hessian.length = length;
        for (shift, v) in self.hessian.shift.iter_mut().zip(&self.softness) {
            *shift = damping + if v.is_finite() { *v } else { 0.0 };
        }
        self.dual_change.fill(0.0);
        self.trial.clear();
        let parts = self.columns.iter().zip(&self.weights).zip(&self.centre);
        self.trial
            .extend(parts.map(|((column, w), x)| x + length * (gather(column, &self.dual) - w)));

        let mut steps = 0;
        while steps < MOST_NEWTON_STEPS && self.limits.reached(0).is_none() {
            steps += 1;
            let decrease = self.newton_step(damping);
            let moves = self.trial.iter().zip(&self.centre).map(|(t, x)| (t.max(0.0) - x).powi(2));
            let moved =
                moves.sum::<f64>() / length + damping * dot(&self.dual_change, &self.dual_change);
            // The first test proves that the step gains (Rockafellar 1976), but is strict where v is small.
            let gap: f64 =
                self.gradient.iter().zip(&self.hessian.shift).map(|(g, v)| g * g / v).sum();
            if gap <= moved || decrease <= 1e-4 * moved {
                break;
            }
        }
        self.trial.iter_mut().for_each(|x| *x = x.max(0.0));
        steps
    }

    /// Returns the squared Newton decrement.
    fn newton_step(&mut self, damping: f64) -> f64 {
        let Self { columns, trial, rates, dual, dual_change, gradient, direction, hessian, .. } =
            self;
        for (i, (slope, v)) in gradient.iter_mut().zip(&self.softness).enumerate() {
            let own = v * dual[i] + damping * dual_change[i] - self.rhs[i];
            *slope = if v.is_finite() { own } else { 0.0 };
        }
        hessian.columns.clear();
        for (column, &x) in columns.iter().zip(&*trial).filter(|(_, x)| **x > 0.0) {
            scatter(column, x, gradient);
            hessian.columns.push(column.iter().copied());
        }
        hessian.prepare();
        tm_core::vector::assign_scaled(&mut self.solver.residual, -1.0, gradient);
        direction.fill(0.0);
        self.solver.solve(hessian, direction, INNER_SOLVE, &self.limits);

        let decrement = -dot(gradient, direction);
        if decrement.is_nan() || decrement <= 0.0 {
            return 0.0;
        }
        rates.clear();
        rates.extend(columns.iter().map(|column| hessian.length * gather(column, direction)));
        hessian.entries_visited += columns.entries();
        let own = direction.iter().zip(&hessian.shift).map(|(d, shift)| shift * d * d).sum();
        let step = exact_step(trial, rates, hessian.length, own, decrement);
        add_scaled(trial, step, rates);
        add_scaled(dual, step, direction);
        add_scaled(dual_change, step, direction);
        decrement * step.max(1.0)
    }
}

/// The root t of ψ's slope along the direction, which is piecewise linear and rising:
/// −decrement + t·own + Σ rate·(max(trial + t·rate, 0) − max(trial, 0))/σ.
fn exact_step(trial: &[f64], rates: &[f64], length: f64, own: f64, decrement: f64) -> f64 {
    let (mut low, mut high, mut step) = (0.0, decrement / own, 1.0_f64.min(decrement / own));
    for _ in 0..60 {
        let (mut rise, mut curvature) = (0.0, 0.0);
        for (x, rate) in trial.iter().zip(rates) {
            let moved = x + step * rate;
            rise += rate * (moved.max(0.0) - x.max(0.0));
            curvature += if moved > 0.0 { rate * rate } else { 0.0 };
        }
        let slope = step * own + rise / length - decrement;
        if slope.abs() <= 1e-3 * decrement {
            break;
        }
        (low, high) = if slope < 0.0 { (step, high) } else { (low, step) };
        let newton = step - slope / (own + curvature / length);
        step = if newton > low && newton < high { newton } else { 0.5 * (low + high) };
    }
    step
}
