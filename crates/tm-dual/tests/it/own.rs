//! A caller's own g, against Clarabel.

use clarabel::solver::SupportedConeT::{NonnegativeConeT, ZeroConeT};
use tm_core::ColumnValues;
use tm_dual::{
    Bisection, ConvexTerms, InnerGradient, Limits, Model, ModelKind, OneBlock, Problem, Status,
    StronglyConvex, solve,
};
use tm_prox::Regularizer;

use crate::cases::settings;
use crate::instance::Instance;
use crate::reference::{Program, optimum};

/// |x − p|^power on 0 ≤ x ≤ 6.
struct Power<'a>(&'a [f64], i32);

impl ConvexTerms for Power<'_> {
    fn value(&self, j: usize, x: f64) -> f64 {
        (x - self.0[j]).abs().powi(self.1)
    }

    fn slope(&self, j: usize, x: f64) -> f64 {
        (f64::from(self.1) * (x - self.0[j]).abs().powi(self.1 - 1)).copysign(x - self.0[j])
    }

    fn upper(&self, _j: usize) -> f64 {
        if self.1 == 1 { 6.0 } else { f64::INFINITY }
    }

    fn is_strictly_convex(&self) -> bool {
        self.1 > 1
    }
}

/// ‖x − p‖² + Σ (x_j − x_{j−1})².
struct Chain<'a>(&'a [f64]);

impl StronglyConvex for Chain<'_> {
    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let term = |j: usize| {
            let (change, step) = (x[j] - self.0[j], x[j] - x[j.saturating_sub(1)]);
            gradient[j] = 2.0 * (change + step);
            gradient[j.saturating_sub(1)] -= 2.0 * step;
            change * change + step * step
        };
        (0..x.len()).map(term).sum()
    }

    fn convexity(&self) -> f64 {
        2.0
    }

    fn smoothness(&self) -> f64 {
        10.0
    }
}

/// `fine` reaches the optimum, and the gap holds even for the `coarse` solves of a run cut short.
fn check(instance: &Instance, [fine, coarse]: [&dyn Regularizer; 2], tolerance: f64, best: f64) {
    let operator = OneBlock(&instance.matrix);
    let runs = [(fine, None), (coarse, Some(0)), (coarse, Some(5)), (coarse, Some(100))];
    for (function, steps) in runs {
        let problem = Problem::new(&operator, &instance.rhs, Model::Custom(function)).unwrap();
        let mut settings = settings("auto", tolerance);
        settings.limits = steps.map_or_else(Limits::default, Limits::iterations);
        let solution = solve(&problem, &settings).unwrap();
        let x = solution.x(&operator, problem.model()).to_dense();
        let found = function.value(0, &x, &mut x.clone());
        assert!(solution.certificate.gap >= found - best - 1e-7 * best, "{steps:?}");
        if steps.is_none() {
            assert_eq!(solution.status, Status::Optimal, "{:?}", solution.certificate);
            assert!((found / best - 1.0).abs() <= 10.0 * tolerance, "{found} against {best}");
        }
    }
}

#[test]
fn a_separable_strictly_convex_g_takes_newtons_method() {
    let instance = Instance::new(12, 40, 1);
    let [fine, coarse] =
        [0.0, 0.1].map(|delta| Bisection::new(Power(&instance.prior, 2), 40, delta));
    check(&instance, [&fine, &coarse], 1e-7, optimum(&instance, ModelKind::Ridge, None));
}

#[test]
fn a_merely_convex_g_takes_subgradients() {
    let instance = Instance::new(8, 20, 1);
    let mut program = Program::default();
    let columns: Vec<_> = (0..20).map(|_| program.variable(0.0, 0.0)).collect();
    for (x, &p) in columns.into_iter().zip(&instance.prior) {
        let t = program.variable(0.0, 1.0);
        let range = [(0.0, vec![(x, 1.0)]), (6.0, vec![(x, -1.0)])];
        let deviation = [(p, vec![(t, 1.0), (x, -1.0)]), (-p, vec![(t, 1.0), (x, 1.0)])];
        program.require(NonnegativeConeT(4), range.into_iter().chain(deviation));
    }
    program.fit(&instance, None);
    let [fine, coarse] =
        [1e-4, 0.3].map(|delta| Bisection::new(Power(&instance.prior, 1), 20, delta));
    check(&instance, [&fine, &coarse], 1e-2, program.solve().0);
}

#[test]
fn a_g_that_is_not_separable_takes_inner_solves() {
    let instance = Instance::new(12, 40, 1);
    let mut program = Program::of_model(ModelKind::Ridge, &instance.prior, 1.0);
    for j in 1..40 {
        let step = program.variable(2.0, 0.0);
        program.require(ZeroConeT(1), [(0.0, vec![(j, 1.0), (j - 1, -1.0), (step, -1.0)])]);
    }
    program.fit(&instance, None);
    let [fine, coarse] =
        [1e-18, 1.0].map(|delta| InnerGradient::new(Chain(&instance.prior), 40, delta));
    check(&instance, [&fine, &coarse], 1e-7, program.solve().0);
}
