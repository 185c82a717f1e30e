//! A few affine side constraints, through their multipliers (the paper's Remark 4).
//!
//! The ellipsoid method maximises the small dual. Each of its points costs one solve without the
//! constraints, and its accuracy certificate weighs those solutions into the answer.

mod lagrangian;
mod tilt;

use tm_core::Operator;
use tm_core::vector::{add_scaled, dot, norm};
use tm_methods::{Ellipsoid, Limits, Status, drive};

use self::lagrangian::Lagrangian;
use crate::certificate::{DualValue, PrimalFacts};
use crate::error::{LARGEST, check_length, check_range};
use crate::solution::Primal;
use crate::{Certificate, Error, Form, ModelKind, Problem, Settings, Solution};

/// The multipliers' ball grows by this factor whenever the best lie near its edge.
const GROWTH: f64 = 16.0;
const MOST_STAGES: usize = 12;

/// ⟨c, x⟩ ≤ d or ⟨c, x⟩ = d.
#[derive(Debug, Clone, PartialEq)]
pub struct SideConstraint {
    coefficients: Vec<f64>,
    bound: f64,
    is_equation: bool,
}

impl SideConstraint {
    /// The most that a problem may have.
    pub const MOST: usize = 16;

    /// ⟨`coefficients`, x⟩ ≤ `bound`.
    pub fn at_most(coefficients: Vec<f64>, bound: f64) -> Self {
        Self { coefficients, bound, is_equation: false }
    }

    /// ⟨`coefficients`, x⟩ = `bound`.
    pub fn exactly(coefficients: Vec<f64>, bound: f64) -> Self {
        Self { coefficients, bound, is_equation: true }
    }

    /// ⟨c, x⟩ − d, and the size of its terms.
    fn excess(&self, x: &[f64]) -> (f64, f64) {
        let size: f64 = self.coefficients.iter().zip(x).map(|(c, x)| (c * x).abs()).sum();
        (dot(&self.coefficients, x) - self.bound, size + self.bound.abs())
    }

    fn violation(&self, (excess, size): (f64, f64)) -> f64 {
        let miss = if self.is_equation { excess.abs() } else { excess.max(0.0) };
        if miss == 0.0 { 0.0 } else { miss / size }
    }
}

pub(crate) fn check(side: &[SideConstraint], operator: &dyn Operator) -> Result<(), Error> {
    if !(side.is_empty() || operator.cluster().is_alone()) {
        return Err(Error::Value("side constraints need all columns on one rank".into()));
    }
    if side.len() > SideConstraint::MOST {
        return Err(Error::Value(format!(
            "there are {} side constraints; at most {} are supported",
            side.len(),
            SideConstraint::MOST
        )));
    }
    for (number, constraint) in (1..).zip(side) {
        check_length(
            "a side constraint",
            constraint.coefficients.len(),
            operator.cols(),
            "columns",
        )?;
        check_range(&format!("side constraint {number}"), 0, &constraint.coefficients, -LARGEST)?;
        check_range(
            &format!("the bound of side constraint {number}"),
            0,
            &[constraint.bound],
            -LARGEST,
        )?;
        if constraint.coefficients.iter().all(|&c| c == 0.0) {
            return Err(Error::Value(format!("side constraint {number} is all zeros; remove it")));
        }
    }
    Ok(())
}

fn check_problem(problem: &Problem) -> Result<(), Error> {
    if problem.lambda.is_none() || problem.model.kind() == ModelKind::Custom {
        let cause = "side constraints need a lambda, and the model mmi, ridge or lasso";
        return Err(Error::Value(cause.into()));
    }
    Ok(())
}

/// What `multipliers`, and `dual` for the problem that they tilt, prove of `x`.
pub(crate) fn verify(
    problem: &Problem,
    facts: &PrimalFacts,
    x: &[f64],
    dual: &[f64],
    multipliers: &[f64],
) -> Result<Certificate, Error> {
    check_problem(problem)?;
    let (lambda, base) = (problem.unit(), tilt::base(problem));
    // The Lagrangian at x, less what the tilted problem's gap says that it can still fall.
    let mut value = facts.discrepancy(problem) + lambda * facts.penalty;
    let (mut magnitude, mut data) = (value.abs(), vec![0.0; x.len()]);
    for (&multiplier, side) in multipliers.iter().zip(problem.side) {
        let multiplier = if side.is_equation { multiplier } else { multiplier.max(0.0) };
        let (excess, size) = side.excess(x);
        value += multiplier * excess;
        magnitude += multiplier.abs() * size;
        add_scaled(&mut data, multiplier / lambda, &side.coefficients);
    }
    let inner = tilt::tilted(problem, &base, &mut data);
    let is_bounded =
        inner.model.kind() != ModelKind::Lasso || inner.model.check(inner.operator).is_ok();
    let own = crate::verify::certify(&inner, &PrimalFacts::of(&inner, &x), dual);
    let value = if is_bounded { (own.gap - value) / lambda } else { f64::INFINITY };
    let rounding = 16.0 * f64::EPSILON * (magnitude + own.objective.abs()) / lambda;
    Ok(certify(problem, facts, x, DualValue { value, rounding }))
}

pub(crate) fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    check_problem(problem)?;
    let r = problem.side.len();
    let mut lagrangian = Lagrangian::new(problem, settings)?;
    let mut weights = Vec::new();
    let (mut iterations, mut status) = (0, Status::Stalled);
    let mut best = recover(&mut lagrangian, &[1.0])?;

    for _ in 0..MOST_STAGES {
        if best.0.error(Form::Regularized) <= settings.tolerance {
            break;
        }
        let radius = lagrangian.begin_stage(GROWTH);
        let mut method = Ellipsoid::new(&mut lagrangian, r, radius, 64 * r * (r + 1));
        let outcome = drive(&mut method, &Limits::default(), |method, step| {
            let limit = settings.limits.reached(iterations + step);
            if limit.is_some()
                || !step.is_multiple_of(r as u64)
                || !method.certificate(&mut weights)
            {
                return limit;
            }
            let lagrangian = method.oracle();
            let certificate = lagrangian.predict(&weights);
            settings.report(iterations + step, lagrangian.passes, certificate, Form::Regularized);
            if certificate.error(Form::Regularized) <= 0.5 * settings.tolerance {
                return Some(Status::Optimal);
            }
            // There is no use in solving the dual well in a ball that is too small.
            let early = step < 6 * (r * (r + 1)) as u64;
            (!early && norm(lagrangian.best_point()) > 0.9 * radius).then_some(Status::Stalled)
        });
        let has_weights = method.certificate(&mut weights);
        iterations += outcome.iterations;
        let cramped =
            outcome.status == Status::Stalled && norm(lagrangian.best_point()) > 0.5 * radius;
        if cramped {
            continue;
        }
        if has_weights {
            let found = recover(&mut lagrangian, &weights)?;
            if found.0.error(Form::Regularized) < best.0.error(Form::Regularized) {
                best = found;
            }
        }
        status = if outcome.status == Status::Optimal { Status::Stalled } else { outcome.status };
        break;
    }

    let (_, facts, x) = best;
    let certificate = certify(problem, &facts, &x, lagrangian.dual_value());
    let solved = certificate.error(Form::Regularized) <= settings.tolerance;
    Ok(Solution {
        status: if solved { Status::Optimal } else { status },
        iterations,
        passes: lagrangian.passes,
        certificate,
        product: facts.product,
        multipliers: lagrangian.multipliers(),
        primal: Primal::Stored(x),
        ..lagrangian.into_best()
    })
}

/// The weighted mean of the stage's solutions. They are found again, since storing them would
/// take n numbers a step.
fn recover(
    lagrangian: &mut Lagrangian,
    weights: &[f64],
) -> Result<(Certificate, PrimalFacts, Vec<f64>), Error> {
    let problem = lagrangian.problem;
    let counted = || weights.iter().enumerate().filter(|(_, weight)| **weight > 1e-13);
    let sum: f64 = counted().map(|(_, weight)| weight).sum();
    let mut mean = vec![0.0; problem.operator.cols()];
    for (visit, weight) in counted() {
        add_scaled(&mut mean, weight / sum, &lagrangian.revisit(visit)?);
    }
    let facts = PrimalFacts::of(problem, &mean);
    Ok((certify(problem, &facts, &mean, lagrangian.dual_value()), facts, mean))
}

fn certify(problem: &Problem, facts: &PrimalFacts, x: &[f64], dual: DualValue) -> Certificate {
    let violations = problem.side.iter().map(|side| side.violation(side.excess(x)));
    let relative_violation = violations.fold(0.0, f64::max);
    Certificate { relative_violation, ..Certificate::new(problem, facts, dual) }
}
