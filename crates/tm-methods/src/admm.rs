//! The alternating direction method of multipliers.

use tm_core::vector::{add_scaled, assign_scaled};
use tm_core::{Block, DenseGram, DiagonalGram, GramInverse, Sweeper};
use tm_prox::{Loss, Prox};

use crate::linear::{LinearSolver, System};
use crate::{Fit, Limits, Method, Restartable, Step};

/// Up to this many rows, AAᵀ is factored.
const MOST_DENSE_ROWS: usize = 1000;
const RELAXATION: f64 = 1.6;
/// A row's multiplier enters the projection with this share of ‖row‖₂².
const ROW_SHIFT: f64 = 0.1;

/// Minimises f + h in graph form, Σ ℓ_i(s_i − b_i) + h(x) with s = Ax (Parikh and Boyd 2014).
///
/// A step applies the prox maps of h and of the loss, which split over columns and rows, and
/// projects the result onto s = Ax. The projection solves with AAᵀ + D for a fixed diagonal D: by
/// one factorisation if there are few rows, and otherwise by conjugate gradients for the change of its
/// solution. It does not depend on the penalty ρ, which is rebalanced at ever longer intervals.
/// The rate is O(1/k), and linear for the models of this project.
pub struct Admm<'a, L, P> {
    fit: Fit<'a, L>,
    term: P,
    gram: Gram<'a>,
    solver: LinearSolver,
    limits: Limits,
    /// The prox point, which is in the domain of h.
    point: Vec<f64>,
    /// The point on the graph: x, and s.
    graph: (Vec<f64>, Vec<f64>),
    /// The scaled multipliers of x and of s are −Aᵀν and Dν.
    nu: Vec<f64>,
    /// Aᵀν.
    pull: Vec<f64>,
    /// The relaxed prox point of s.
    loads: Vec<f64>,
    /// The change of ν.
    change: Vec<f64>,
    /// ρ.
    penalty: f64,
    steps: u64,
    next_balance: u64,
}

/// AAᵀ + D.
struct Gram<'a> {
    sweeper: Sweeper<'a>,
    shift: Vec<f64>,
    inverse: Box<dyn GramInverse + 'a>,
}

impl System for Gram<'_> {
    fn multiply(&mut self, v: &[f64], out: &mut [f64]) {
        self.sweeper.sweep(Some(out), |block| {
            block.gather(v);
            []
        });
        out.iter_mut().zip(&self.shift).zip(v).for_each(|((out, d), v)| *out += d * v);
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        self.inverse.apply(r, out);
    }
}

impl<'a> Gram<'a> {
    fn new(operator: &'a dyn tm_core::Operator) -> Self {
        let (rows, ones) = (operator.rows(), |block: &mut Block| block.values.fill(1.0));
        let mut diagonal = DiagonalGram::new(operator);
        let mut shift = vec![0.0; rows];
        diagonal.rebuild(&ones, &shift, 1e-6);
        diagonal.apply(&vec![1.0; rows], &mut shift);
        shift.iter_mut().for_each(|d| *d = if *d > 0.0 { ROW_SHIFT / *d } else { 1.0 });
        let mut inverse: Box<dyn GramInverse> =
            match (rows <= MOST_DENSE_ROWS).then(|| DenseGram::new(operator)).flatten() {
                Some(dense) => Box::new(dense),
                None => Box::new(diagonal),
            };
        inverse.rebuild(&ones, &shift, 0.0);
        Self { sweeper: Sweeper::new(operator), shift, inverse }
    }
}

impl<'a, L: Loss, P: Prox> Admm<'a, L, P> {
    /// Starts at `start`, where h must be finite. The inner solves stop at the deadline of `limits`.
    pub fn new(fit: Fit<'a, L>, term: P, start: Vec<f64>, limits: Limits) -> Self {
        let (rows, gram) = (fit.rhs.len(), Gram::new(fit.operator));
        let stiffness = gram.shift.iter().enumerate().map(|(i, d)| d * fit.loss.smoothness(i));
        let penalty = stiffness.sum::<f64>() / rows as f64;
        let mut new = Self {
            fit,
            term,
            gram,
            solver: LinearSolver::new(rows),
            limits,
            graph: (start.clone(), vec![0.0; rows]),
            nu: vec![0.0; rows],
            pull: vec![0.0; start.len()],
            point: start,
            loads: vec![0.0; rows],
            change: vec![0.0; rows],
            penalty: if penalty.is_normal() { penalty } else { 1.0 },
            steps: 0,
            next_balance: 5,
        };
        new.gram.sweeper.apply(&new.point, &mut new.graph.1);
        new
    }

    /// Sets ρ so that the primal and dual residuals, each relative to its variable, become alike.
    fn balance(&mut self, movement: f64) {
        let (x, s) = &self.graph;
        let rows = |v: &[f64], power| -> f64 {
            v.iter().zip(&self.gram.shift).map(|(v, d)| v * v * d.powi(power)).sum()
        };
        let squares = |v: &[f64]| tm_core::vector::dot(v, v);
        let apart = self.point.iter().zip(x).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let own = [apart, squares(x), squares(&self.pull)];
        let [apart, size, pull] = self.fit.column_sums(own);
        let primal = (apart + rows(&self.change, 1)) / (size + rows(s, -1));
        let dual = movement / (pull + rows(&self.nu, 1));
        let factor = (primal / dual).powf(0.25).clamp(0.1, 10.0);
        if factor.is_finite() {
            self.penalty *= factor;
            self.nu.iter_mut().chain(&mut self.pull).for_each(|v| *v /= factor);
        }
        self.next_balance = self.steps + 5 + self.steps / 5;
    }
}

impl<L: Loss, P: Prox> Method for Admm<'_, L, P> {
    fn step(&mut self) -> Step {
        let Self { fit, gram, solver, point, graph: (x, s), nu, pull, loads, change, .. } = self;
        point.copy_from_slice(x);
        add_scaled(point, 1.0, pull);
        self.term.prox(point, self.penalty.recip());
        for (i, (load, d)) in loads.iter_mut().zip(&gram.shift).enumerate() {
            let residual = fit.loss.prox(i, s[i] - d * nu[i] - fit.rhs[i], d / self.penalty);
            *load = s[i] + RELAXATION * (fit.rhs[i] + residual - s[i]);
        }

        // The multipliers are normal to the graph, so only the relaxed point needs projecting.
        let relax = |block: &mut Block| {
            let (new, old) = (&point[block.start()..], &x[block.start()..]);
            assign_scaled(block.values, RELAXATION, new);
            add_scaled(block.values, 1.0 - RELAXATION, old);
            []
        };
        gram.sweeper.sweep(Some(&mut solver.residual), relax);
        solver.residual.iter_mut().zip(&*loads).for_each(|(r, load)| *r = load - *r);
        change.fill(0.0);
        solver.solve(gram, change, (1e-3, 200), &self.limits);
        add_scaled(nu, 1.0, change);
        let [mut movement] = gram.sweeper.sweep_stored(x, None, |block| {
            block.gather(change);
            add_scaled(block.values, RELAXATION, &point[block.start()..]);
            add_scaled(block.values, -RELAXATION, block.stored);
            add_scaled(block.stored, 1.0, block.values);
            [tm_core::vector::dot(block.values, block.values)]
        });
        gram.sweeper.apply_transpose(nu, pull);
        for (((s, load), d), change) in s.iter_mut().zip(&*loads).zip(&gram.shift).zip(&*change) {
            let old = std::mem::replace(s, load - d * change);
            movement += (*s - old) * (*s - old) / d;
        }

        self.steps += 1;
        if self.steps == self.next_balance {
            self.balance(movement);
        }
        Step::Moved
    }
}

impl<L: Loss, P: Prox> Restartable for Admm<'_, L, P> {
    fn read_point(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.point);
    }

    /// There is no momentum to drop, and every step corrects the rounding of the last.
    fn restart(&mut self) {}

    fn passes(&self) -> u64 {
        self.gram.sweeper.passes() + 2
    }
}
