//! The same problems as cone programs, solved by Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use tm_core::{Explicit, Operator};
use tm_dual::ModelKind;

use crate::instance::Instance;

/// constant + Σ coefficient·variable.
pub(crate) type Affine = (f64, Vec<(usize, f64)>);

/// Minimise Σ (½ q v² + c v) + constant, with affine expressions held in cones.
#[derive(Default)]
pub(crate) struct Program {
    costs: Vec<(f64, f64)>,
    constant: f64,
    expressions: Vec<Affine>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program {
    /// λ g(x), where x ≥ 0 is the first variables.
    pub(crate) fn of_model(model: ModelKind, prior: &[f64], lambda: f64) -> Self {
        let mut program = Self::default();
        for &p in prior {
            let (quadratic, linear, constant) = match model {
                ModelKind::Ridge => (2.0, -2.0 * p, p * p),
                ModelKind::Mmi => (0.0, -1.0, p),
                other => panic!("no reference for {other:?}"),
            };
            program.variable(lambda * quadratic, lambda * linear);
            program.constant += lambda * constant;
        }
        for (j, &p) in prior.iter().enumerate() {
            let x = (0.0, vec![(j, 1.0)]);
            if model != ModelKind::Mmi {
                program.require(SupportedConeT::NonnegativeConeT(1), [x]);
            } else if p == 0.0 {
                program.require(SupportedConeT::ZeroConeT(1), [x]);
            } else {
                // t ≥ x ln(x/p).
                let t = program.variable(0.0, lambda);
                program.require(
                    SupportedConeT::ExponentialConeT(),
                    [(0.0, vec![(t, -1.0)]), x, (p, vec![])],
                );
            }
        }
        program
    }

    pub(crate) fn variable(&mut self, quadratic: f64, linear: f64) -> usize {
        self.costs.push((quadratic, linear));
        self.costs.len() - 1
    }

    pub(crate) fn require(
        &mut self,
        cone: SupportedConeT<f64>,
        expressions: impl IntoIterator<Item = Affine>,
    ) {
        self.cones.push(cone);
        self.expressions.extend(expressions);
    }

    /// Adds Ax = b, or with `weights` the loss ½ Σ w (Ax − b)².
    pub(crate) fn fit(&mut self, instance: &Instance, weights: Option<&[f64]>) {
        for i in 0..instance.matrix.rows() {
            let mut misfit = misfit(instance, i);
            misfit.1.extend(weights.map(|weights| (self.variable(weights[i], 0.0), -1.0)));
            self.require(SupportedConeT::ZeroConeT(1), [misfit]);
        }
    }

    /// The optimum and the variables there.
    pub(crate) fn solve(&self) -> (f64, Vec<f64>) {
        let n = self.costs.len();
        let (quadratic, linear): (Vec<_>, Vec<_>) = self.costs.iter().copied().unzip();
        let p = CscMatrix::new_from_triplets(n, n, (0..n).collect(), (0..n).collect(), quadratic);
        let entries = self
            .expressions
            .iter()
            .enumerate()
            .flat_map(|(i, e)| e.1.iter().map(move |&(j, a)| (i, j, -a)));
        let (rows, cols, values) = entries.collect();
        let a = CscMatrix::new_from_triplets(self.expressions.len(), n, rows, cols, values);
        let b: Vec<_> = self.expressions.iter().map(|expression| expression.0).collect();
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-10,
            tol_gap_rel: 1e-10,
            tol_feas: 1e-10,
            ..DefaultSettings::default()
        };
        let mut solver = DefaultSolver::new(&p, &linear, &a, &b, &self.cones, settings).unwrap();
        solver.solve();
        let solution = solver.solution;
        assert!(
            matches!(solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved),
            "{:?}",
            solution.status
        );
        (solution.obj_val + self.constant, solution.x)
    }
}

/// (Ax − b)_i.
pub(crate) fn misfit(instance: &Instance, i: usize) -> Affine {
    (-instance.rhs[i], instance.matrix.row(i).iter().collect())
}

/// The optimum of the projection, or of the regularised problem with this λ.
pub(crate) fn optimum(instance: &Instance, model: ModelKind, lambda: Option<f64>) -> f64 {
    let mut program = Program::of_model(model, &instance.prior, lambda.unwrap_or(1.0));
    program.fit(instance, lambda.map(|_| vec![1.0; instance.rhs.len()]).as_deref());
    program.solve().0
}

/// The objective at x, term by term.
pub(crate) fn objective(
    instance: &Instance,
    model: ModelKind,
    lambda: Option<f64>,
    x: &[f64],
) -> f64 {
    let term = |(&x, &p): (&f64, &f64)| match model {
        ModelKind::Mmi if x == 0.0 => p,
        ModelKind::Mmi => x * (x / p).ln() - x + p,
        ModelKind::Ridge => (x - p).powi(2),
        other => panic!("no reference for {other:?}"),
    };
    let penalty: f64 = x.iter().zip(&instance.prior).map(term).sum();
    let residual =
        crate::instance::distance(&crate::instance::product(&instance.matrix, x), &instance.rhs);
    lambda.map_or(penalty, |lambda| 0.5 * residual * residual + lambda * penalty)
}
