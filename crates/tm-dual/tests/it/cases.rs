//! Every model with its variants, as a problem, as a cone program and as a formula.

use clarabel::solver::SupportedConeT::{NonnegativeConeT, PowerConeT, SecondOrderConeT, ZeroConeT};
use tm_core::{ColumnValues, Explicit, Operator};
use tm_dual::{
    Goal, MethodInfo, Model, ModelKind, Problem, Settings, Solution, Verdict, methods, solve,
    verify,
};
use tm_prox::{Entropy, Huber, Lasso, Ridge, SimplexEntropy, Total};

use crate::instance::{Instance, product};
use crate::reference::{Affine, Program, misfit};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Variant {
    Ridge,
    Mmi,
    /// With the total as a share of the true one.
    Simplex(f64),
    SolidSimplex(f64),
    Lasso,
    WeightedLasso,
}

pub(crate) const VARIANTS: [Variant; 7] = [
    Variant::Ridge,
    Variant::Mmi,
    Variant::Simplex(1.0),
    Variant::SolidSimplex(0.9),
    Variant::SolidSimplex(3.0),
    Variant::Lasso,
    Variant::WeightedLasso,
];

pub(crate) struct Case {
    pub(crate) instance: Instance,
    pub(crate) variant: Variant,
    pub(crate) lambda: Option<f64>,
    pub(crate) goal: Goal,
    pub(crate) row_weights: Vec<f64>,
    huber: Option<(f64, Huber)>,
    column_weights: Vec<f64>,
}

pub(crate) fn settings(method: &str, tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    settings.method = method.into();
    settings.tolerance = tolerance;
    settings
}

impl Case {
    pub(crate) fn new(instance: Instance, variant: Variant, lambda: Option<f64>) -> Self {
        let weight =
            |j| if variant == Variant::WeightedLasso { 0.5 + (j % 7) as f64 / 3.0 } else { 1.0 };
        let column_weights = (0..instance.prior.len()).map(weight).collect();
        let row_weights = vec![1.0; instance.rhs.len()];
        Self {
            instance,
            variant,
            lambda,
            goal: Goal::Equal,
            row_weights,
            huber: None,
            column_weights,
        }
    }

    pub(crate) fn with_goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// The methods that say that they solve it.
    pub(crate) fn methods(&self) -> impl Iterator<Item = &'static MethodInfo> + use<> {
        let (kind, form, goal) = (self.kind(), self.problem().form(), self.goal);
        let fits = move |method: &&MethodInfo| match goal {
            Goal::Equal => method.forms.contains(&form),
            Goal::AtMost => method.at_most,
            other => panic!("no list for {other:?}"),
        };
        methods().iter().filter(move |method| method.models.contains(&kind)).filter(fits)
    }

    pub(crate) fn verify(&self, solution: &Solution, x: &[f64], tolerance: f64) -> Verdict {
        verify(&self.problem(), &settings("auto", tolerance), x, &solution.dual, &[]).unwrap()
    }

    /// Spoils some loads, and fits them with Huber's loss.
    pub(crate) fn with_outliers(mut self, threshold: f64) -> Self {
        self.instance.rhs[1] += 9.0;
        self.instance.rhs[0] -= 4.0;
        Self { huber: Some((threshold, Huber::new(threshold))), ..self }
    }

    fn total(&self) -> Option<Total> {
        let truth: f64 = self.instance.truth.iter().sum();
        match self.variant {
            Variant::Simplex(share) => Some(Total::Exactly(share * truth)),
            Variant::SolidSimplex(share) => Some(Total::AtMost(share * truth)),
            _ => None,
        }
    }

    pub(crate) fn problem(&self) -> Problem<'_> {
        self.problem_of(&self.instance.matrix, &self.instance.prior, 0)
    }

    /// The same on some of the columns, which start at `first`.
    pub(crate) fn problem_of<'a>(
        &'a self,
        matrix: &'a dyn Operator,
        prior: &'a dyn ColumnValues,
        first: usize,
    ) -> Problem<'a> {
        let (rhs, weights) = (&self.instance.rhs, &self.column_weights[first..][..matrix.cols()]);
        let model = match (self.variant, self.total()) {
            (_, Some(total)) => Model::MmiOnSimplex(SimplexEntropy::new(prior, total)),
            (Variant::Ridge, _) => Model::Ridge(Ridge::new(prior)),
            (Variant::Lasso, _) => Model::Lasso(Lasso::new(matrix.cols())),
            (Variant::WeightedLasso, _) => Model::Lasso(Lasso::weighted(weights)),
            _ => Model::Mmi(Entropy::new(prior)),
        };
        let problem = Problem::new(matrix, rhs, model).unwrap().with_goal(self.goal).unwrap();
        let problem = problem.with_row_weights(&self.row_weights).unwrap();
        let problem = self.lambda.map_or(problem, |lambda| problem.with_lambda(lambda).unwrap());
        self.huber.as_ref().map_or(problem, |(_, huber)| problem.with_loss(huber).unwrap())
    }

    pub(crate) fn kind(&self) -> ModelKind {
        self.problem().model().kind()
    }

    pub(crate) fn run(&self, settings: &Settings) -> (Solution, Vec<f64>) {
        let solution = solve(&self.problem(), settings).unwrap();
        let x = self.x(&solution);
        (solution, x)
    }

    pub(crate) fn x(&self, solution: &Solution) -> Vec<f64> {
        solution.x(&self.instance.matrix, self.problem().model()).to_dense()
    }

    pub(crate) fn program(&self) -> Program {
        let prior = &self.instance.prior;
        let lambda = match self.goal {
            Goal::ExactPenalty { radius, .. } => radius.recip(),
            Goal::Minimax(_) => 0.0,
            _ => self.lambda.unwrap_or(1.0),
        };
        let mut program = Program::default();
        if self.kind() == ModelKind::Lasso {
            for weight in &self.column_weights {
                let x = program.variable(0.0, lambda * weight);
                program.require(NonnegativeConeT(1), [(0.0, vec![(x, 1.0)])]);
            }
        } else {
            program = Program::of_model(self.kind(), prior, lambda);
        }
        if let Some(total) = self.total() {
            // The divergence has the further terms p − x, which this variable takes back.
            let excess = program.variable(0.0, lambda);
            let minus_sum = || (0..prior.len()).map(|j| (j, -1.0));
            let terms = minus_sum().chain([(excess, 1.0)]).collect();
            program.require(ZeroConeT(1), [(prior.iter().sum(), terms)]);
            let cone =
                if let Total::Exactly(_) = total { ZeroConeT(1) } else { NonnegativeConeT(1) };
            program.require(cone, [(total.bound(), minus_sum().collect())]);
        }
        if self.goal != Goal::Equal {
            self.add_goal(&mut program);
            return program;
        }
        let Some((threshold, _)) = self.huber else {
            program.fit(&self.instance, self.lambda.map(|_| &self.row_weights[..]));
            return program;
        };
        // Huber's loss is the least ½u² + δ|v| with u + v = r.
        for (i, &weight) in self.row_weights.iter().enumerate() {
            let mut row = misfit(&self.instance, i);
            row.1.push((program.variable(weight, 0.0), -1.0));
            for sign in [1.0, -1.0] {
                let part = program.variable(0.0, weight * threshold);
                program.require(NonnegativeConeT(1), [(0.0, vec![(part, 1.0)])]);
                row.1.push((part, sign));
            }
            program.require(ZeroConeT(1), [row]);
        }
        program
    }

    fn add_goal(&self, program: &mut Program) {
        let rows = self.instance.rhs.len();
        let misfits = || (0..rows).map(|i| misfit(&self.instance, i));
        let negated = |(constant, terms): Affine| -> Affine {
            (-constant, terms.into_iter().map(|(j, a)| (j, -a)).collect())
        };
        let q = match self.goal {
            Goal::AtMost => return program.require(NonnegativeConeT(rows), misfits().map(negated)),
            Goal::Within(bound) => {
                let cone = [(bound, Vec::new())].into_iter().chain(misfits());
                return program.require(SecondOrderConeT(rows + 1), cone);
            }
            Goal::ExactPenalty { norm, .. } => norm.exponent(),
            Goal::Minimax(total) => {
                let terms = self.column_weights.iter().map(|w| -w).enumerate().collect();
                program.require(NonnegativeConeT(1), [(total, terms)]);
                f64::INFINITY
            }
            other => panic!("no reference for {other:?}"),
        };
        // t ≥ ‖r‖_q if each |r| ≤ s^(1/q)·t^(1 − 1/q) and the s add up to t.
        let t = program.variable(0.0, 1.0);
        let mut shares = vec![(t, 1.0)];
        for r in misfits() {
            let s = if q.is_finite() { program.variable(0.0, 0.0) } else { t };
            shares.push((s, -1.0));
            if q == 1.0 || q.is_infinite() {
                let sides =
                    [negated(r.clone()), r].map(|(c, terms)| (c, [terms, vec![(s, 1.0)]].concat()));
                program.require(NonnegativeConeT(2), sides);
            } else {
                let only = |variable| (0.0, vec![(variable, 1.0)]);
                program.require(PowerConeT(q.recip()), [only(s), only(t), r]);
            }
        }
        if q.is_finite() {
            program.require(ZeroConeT(1), [(0.0, shares)]);
        }
    }

    pub(crate) fn optimum(&self) -> f64 {
        self.program().solve().0
    }

    /// The objective at x, which must be in the model's domain.
    pub(crate) fn objective(&self, x: &[f64]) -> f64 {
        assert!(x.iter().all(|&x| x >= 0.0));
        let sum: f64 = x.iter().sum();
        assert!(self.total().is_none_or(|total| (total.nearest(sum) - sum).abs() <= 1e-12 * sum));
        let term = |j: usize| {
            let (x, p) = (x[j], self.instance.prior[j]);
            let entropy = if x == 0.0 { 0.0 } else { x * (x.ln() - p.ln()) };
            match self.variant {
                Variant::Ridge => (x - p).powi(2),
                Variant::Mmi => entropy - x + p,
                Variant::Simplex(_) | Variant::SolidSimplex(_) => entropy,
                Variant::Lasso | Variant::WeightedLasso => self.column_weights[j] * x,
            }
        };
        let penalty: f64 = (0..x.len()).map(term).sum();
        let loads = product(&self.instance.matrix, x);
        let loss = |i: usize| {
            let r = (loads[i] - self.instance.rhs[i]).abs();
            let delta = self.huber.map_or(f64::INFINITY, |(threshold, _)| threshold);
            self.row_weights[i] * if r <= delta { 0.5 * r * r } else { delta * (r - 0.5 * delta) }
        };
        let misses = loads.iter().zip(&self.instance.rhs).map(|(ax, b)| (ax - b).abs());
        let size = |q: f64| match q {
            f64::INFINITY => misses.clone().fold(0.0, f64::max),
            _ => misses.clone().map(|r| r.powf(q)).sum::<f64>().powf(q.recip()),
        };
        match self.goal {
            Goal::ExactPenalty { norm, radius } => return size(norm.exponent()) + penalty / radius,
            Goal::Minimax(_) => return size(f64::INFINITY),
            _ => {}
        }
        self.lambda
            .map_or(penalty, |lambda| (0..loads.len()).map(loss).sum::<f64>() + lambda * penalty)
    }
}

/// An instance with a last row that adds up x, as node totals do.
pub(crate) fn with_total_row(mut instance: Instance) -> Instance {
    let (old, rows) = (&instance.matrix, instance.matrix.rows());
    let columns = (0..old.cols()).map(|j| old.column(j).iter().map(|(i, _)| i).chain([rows]));
    instance.matrix = tm_core::Pattern::from_columns(rows + 1, columns).unwrap();
    instance.rhs = product(&instance.matrix, &instance.truth);
    instance
}
