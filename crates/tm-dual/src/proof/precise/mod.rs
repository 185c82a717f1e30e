//! Certificates in 32 digits, which share none of the solvers' shortcuts.
//!
//! The solvers take a gap as the difference of two objectives. Here it is a sum of terms that are
//! each small at the optimum, so nothing large cancels. With r = Ax − b and z = Aᵀy − Cᵀν,
//!
//! ```text
//! gap/c = [g(x) + g*(z) − ⟨z, x⟩] + [loss(r)/c + h(y) + ⟨y, r⟩] − ⟨ν, Cx − d⟩
//! ```

mod columns;
mod products;

use tm_core::ColumnValues;
use tm_prox::{Loss, Norm};

use self::columns::DualPoint;
use self::products::{Accumulated, Products};
use super::{Certificate, DoubleDouble};
use crate::oracle::DualValue;
use crate::problem::{Form, Goal, Model, PrimalValues, Problem};

const ULPS: f64 = 4.0 * f64::EPSILON;

/// A point x, measured once for any number of dual points.
pub(crate) struct PrecisePoint<'a> {
    problem: &'a Problem<'a>,
    products: Products<'a>,
    x: &'a dyn ColumnValues,
    /// Ax − b, and a bound on the error of each entry.
    misses: Vec<(DoubleDouble, f64)>,
    /// Cx − d.
    side: Vec<Accumulated>,
    pub(crate) values: PrimalValues,
}

impl<'a> PrecisePoint<'a> {
    /// What measuring and one certificate count as, in sweeps over the operator.
    pub(crate) const PASSES: u64 = 2;

    /// All side constraints of `problem` must be affine. Collective.
    pub(crate) fn new(problem: &'a Problem<'a>, x: &'a dyn ColumnValues) -> Self {
        let products = Products::new(problem);
        let rows = products.apply(x);
        let miss =
            |(row, &b): (&Accumulated, &f64)| (row.value - b, products.roundoff() * row.magnitude);
        let misses: Vec<_> = rows.iter().zip(problem.rhs).map(miss).collect();
        let mut values = PrimalValues::of(problem, x);
        values.product = rows.iter().map(|row| row.value.high).collect();
        let resolved =
            rows.iter().zip(&misses).map(|(row, miss)| (miss.0.high, ULPS * row.magnitude));
        values.precise_misses = resolved.collect();
        let dense = if problem.side.is_empty() { Vec::new() } else { x.to_dense() };
        let side = problem.side.iter().map(|side| {
            let mut sum = Accumulated::default();
            side.coefficients.iter().zip(&dense).for_each(|(&c, &x)| sum.add_product(c, x));
            sum.add_product(-1.0, side.bound);
            sum
        });
        Self { problem, products, x, misses, side: side.collect(), values }
    }

    /// What `y` and the side constraints' `multipliers` prove of x, once they are moved into the
    /// domain of the dual function. Collective.
    pub(crate) fn certify(&self, y: &[f64], multipliers: &[f64]) -> Certificate {
        let (problem, mut dual) = (self.problem, self.restricted(y, multipliers));
        let (mut gap, mut violation) = (0.0, 0.0_f64);
        if let (Goal::Minimax(total), Model::Lasso(lasso)) = (problem.goal, problem.model) {
            let reach = total * (1.0 + dual.excess(lasso)[0]) * (1.0 + ULPS);
            let terms = || dual.y.iter().zip(problem.rhs).map(|(y, b)| y * b * dual.row_scale.high);
            let largest = self.norm_of_misses(Norm::LARGEST);
            let magnitude = largest + terms().map(f64::abs).sum::<f64>();
            gap += largest + reach - terms().sum::<f64>() + 4.0 * ULPS * magnitude;
        } else {
            if let Model::Lasso(lasso) = problem.model {
                dual.restrict_to(lasso);
            }
            let (columns, sum) = dual.fenchel_gap(self.x);
            gap += problem.unit() * (columns + self.row_gap(&dual));
            if let Some(total) = problem.model.total() {
                violation = (sum - total.nearest(sum.high)).high.abs() / total.bound();
            }
        }
        for ((side, excess), multiplier) in
            problem.side.iter().zip(&self.side).zip(&dual.multipliers)
        {
            gap -= multiplier * dual.side_scale.high * excess.value.high;
            violation = violation.max(side.violation((excess.value.high, excess.magnitude)));
        }
        let certificate = Certificate::new(problem, &self.values, DualValue::default());
        if problem.form() == Form::Regularized {
            // The objective is itself rounded to a double.
            gap += f64::EPSILON * certificate.objective.abs();
        }
        let is_bounded = !gap.is_nan() && certificate.objective.is_finite();
        Certificate {
            relative_violation: certificate.relative_violation.max(violation),
            ..certificate.with_precise_gap(problem, if is_bounded { gap } else { f64::INFINITY })
        }
    }

    fn restricted(&self, y: &[f64], multipliers: &[f64]) -> DualPoint<'_> {
        let (problem, mut y) = (self.problem, y.to_vec());
        problem.clear_unmeasured(&mut y);
        if let Some(lambda) = problem.lambda.filter(|_| !problem.has_quadratic_loss()) {
            let limit = |row, residual| -problem.loss().slope(row, residual) / lambda;
            for (row, y) in y.iter_mut().enumerate() {
                *y = y.max(limit(row, f64::MAX)).min(limit(row, f64::MIN));
            }
        }
        let ball = |norm: Norm, radius: f64| {
            (radius / (norm.of(y.iter().copied()) * (1.0 + ULPS))).min(1.0)
        };
        let row_scale = match problem.goal {
            Goal::ExactPenalty { norm, radius } => ball(norm.dual(), radius),
            Goal::Minimax(_) => ball(Norm::SUM, 1.0),
            goal => {
                goal.restrict_dual(&mut y);
                1.0
            }
        };
        let signed = problem.side.iter().zip(multipliers);
        DualPoint {
            problem,
            products: &self.products,
            y,
            multipliers: signed
                .map(|(side, &nu)| if side.is_equation { nu } else { nu.max(0.0) })
                .collect(),
            row_scale: row_scale.into(),
            side_scale: 1.0.into(),
        }
    }

    /// Each measured row, with its miss and the error of that.
    fn rows(&self) -> impl Iterator<Item = (usize, DoubleDouble, f64)> + Clone {
        let rows = self.misses.iter().enumerate().map(|(row, &(miss, error))| (row, miss, error));
        rows.filter(|&(row, ..)| self.problem.weight(row) > 0.0)
    }

    fn norm_of_misses(&self, norm: Norm) -> f64 {
        norm.of(self.rows().map(|(_, miss, error)| miss.high.abs() + error)) * (1.0 + ULPS)
    }

    /// A bound on loss(r)/c + h(y) + ⟨y, r⟩.
    fn row_gap(&self, dual: &DualPoint) -> f64 {
        let (problem, y) = (self.problem, |row: usize| dual.row_scale * dual.y[row]);
        if let Some(lambda) = problem.lambda {
            let (loss, is_quadratic) = (problem.loss(), problem.has_quadratic_loss());
            let term = |(row, miss, error): (usize, DoubleDouble, f64)| {
                let (weight, slope) = (problem.weight(row), -y(row) * lambda);
                if is_quadratic {
                    let apart = (miss - slope / weight).high.abs() + error;
                    return 0.5 * weight * apart * apart;
                }
                let (r, u) = (miss.high, slope.high);
                let sum = loss.value(row, r) + loss.conjugate(row, u);
                sum - u * r + ULPS * (sum + (u * r).abs()) + error * (loss.slope(row, r) - u).abs()
            };
            return self.rows().map(term).sum::<f64>() * (1.0 + 1e-10) / lambda;
        }
        let pairing = |(row, miss, error)| y(row) * miss + y(row).high.abs() * error;
        let support = match problem.goal {
            Goal::Within(bound) => {
                self.rows().map(|(row, ..)| y(row) * y(row)).sum::<DoubleDouble>().sqrt() * bound
            }
            Goal::ExactPenalty { norm, radius } => (radius * self.norm_of_misses(norm)).into(),
            _ => DoubleDouble::ZERO,
        };
        (self.rows().map(pairing).sum::<DoubleDouble>() + support).high
    }
}

/// Hands `take` the point `x`, with each convex side constraint replaced by its tangent there. That
/// is a relaxation, so what is proved of it holds for `problem`.
pub(crate) fn with_tangents<T>(
    problem: &Problem,
    x: &[f64],
    take: impl FnOnce(PrecisePoint) -> T,
) -> T {
    let side: Vec<_> = problem.side.iter().map(|side| side.tangent(x)).collect();
    let mut relaxed = *problem;
    relaxed.side = &side;
    take(PrecisePoint::new(&relaxed, &x))
}

/// Whether Aᵀd ≤ 0 in every column that can grow, but for the last digit of each term. That is a
/// proof for a matrix which differs from A by no more than its own rounding. Collective.
pub(super) fn is_receding(problem: &Problem, ray: &[f64]) -> bool {
    let (mut excess, mut spare, mut rises) = (Vec::new(), Vec::new(), false);
    Products::new(problem).transpose(ray, |start, sums| {
        excess.clear();
        excess.extend(sums.iter().map(|z| z.value.high - 2.0 * f64::EPSILON * z.magnitude));
        spare.resize(sums.len(), 0.0);
        problem.model.regularizer().mask(start, &mut excess, &mut spare);
        rises |= !excess.iter().all(|&excess| excess <= 0.0);
    });
    !problem.cluster().any(rises)
}
