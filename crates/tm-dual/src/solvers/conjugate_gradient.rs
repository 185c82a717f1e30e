//! Conjugate gradients on the ridge problem.

use tm_core::vector::add_scaled;
use tm_core::{Cluster, Sweeper};
use tm_methods::{ConjugateGradient, QuadraticForm};
use tm_prox::QuadraticTerm;

use super::{MethodInfo, primal};
use crate::error::Error;
use crate::problem::{ModelKind, Problem};
use crate::run::{Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "cg",
    summary: "conjugate gradients, with projections that honour x ≥ 0",
    models: &[ModelKind::Ridge],
    run,
    ..MethodInfo::PLAIN
};

const CHECK_EVERY: u64 = 8;

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let form = NormalEquations {
        problem,
        term: primal::quadratic_term(problem),
        sweeper: Sweeper::new(problem.operator),
        rows: vec![0.0; problem.rhs.len()],
    };
    let method = ConjugateGradient::new(form, problem.start());
    Ok(primal::run(&METHOD, (problem, settings), method, CHECK_EVERY, primal::refreshed()))
}

/// The objective, whose Hessian is AᵀWA + 2λI.
struct NormalEquations<'a> {
    problem: &'a Problem<'a>,
    term: QuadraticTerm,
    sweeper: Sweeper<'a>,
    rows: Vec<f64>,
}

impl NormalEquations<'_> {
    /// out ← AᵀW(Av − `share`·b) + 2λv.
    fn apply(&mut self, v: &[f64], share: f64, out: &mut [f64]) {
        self.sweeper.apply(v, &mut self.rows);
        for (row, (av, b)) in self.rows.iter_mut().zip(self.problem.rhs).enumerate() {
            *av = self.problem.weight(row) * (*av - share * b);
        }
        self.sweeper.apply_transpose(&self.rows, out);
        add_scaled(out, self.term.curvature, v);
    }
}

impl QuadraticForm for NormalEquations<'_> {
    fn gradient(&mut self, point: &[f64], out: &mut [f64]) {
        self.apply(point, 1.0, out);
        add_scaled(out, 1.0, &self.term.slopes);
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        self.apply(direction, 0.0, out);
    }

    fn passes(&self) -> u64 {
        self.sweeper.passes()
    }

    fn cluster(&self) -> &Cluster {
        self.problem.cluster()
    }
}
