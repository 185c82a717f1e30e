//! Every problem in one standard form, with slacks as columns and totals as rows.

use tm_core::Explicit;
use tm_prox::{Loss, Norm, Total};

use super::sparse::SparseLines;
use crate::problem::{Goal, Model, Problem};
use crate::proof::DoubleDouble;

/// A variable v with 0 ≤ v ≤ `upper`.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    /// Its cost beside g.
    pub(super) cost: f64,
    pub(super) upper: f64,
    /// A value that is at least about as large as the solution's.
    pub(super) start: f64,
}

/// What is minimised.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Objective {
    /// That of the problem, with each constraint widened by this share of its right-hand side. So
    /// the constraints have an interior, even if rounding has left them slightly inconsistent.
    Own(f64),
    /// ‖Ax − b‖₂²/2λ + g(x) for this λ, whatever the goal.
    Squares(f64),
    /// The sum of the rows' relative misses. Its dual solution is a Farkas ray, if there is one.
    Infeasibility,
}

/// Minimise g(x) + ⟨cost, v⟩ + ½ Σ softness·y² with Mv + softness·y = rhs, in the unit of g.
pub(super) struct Program<'a> {
    pub(super) problem: &'a Problem<'a>,
    /// The problem's columns that may be positive, which are the first variables.
    pub(super) free: Vec<usize>,
    /// Whether g counts.
    has_penalty: bool,
    pub(super) variables: Vec<Variable>,
    pub(super) columns: SparseLines,
    pub(super) rhs: Vec<DoubleDouble>,
    pub(super) softness: Vec<f64>,
    /// For each of the first rows, the problem's. Those of the side constraints come next.
    origins: Vec<usize>,
    /// For each row, about how large its terms are at the start.
    magnitudes: Vec<f64>,
}

/// The slope beyond which a row's loss is linear, which is infinite for squares. `None` if the
/// loss is neither of that shape nor Huber's.
pub(super) fn steepest_slope(problem: &Problem, row: usize) -> Option<f64> {
    if problem.has_quadratic_loss() || problem.weight(row) == 0.0 {
        return Some(f64::INFINITY);
    }
    let (loss, weight) = (problem.loss(), problem.weight(row));
    let limit = loss.slope(row, 1e150);
    let is_clipped = |share: f64| {
        (loss.slope(row, share * limit / weight) / limit - share.clamp(-1.0, 1.0)).abs() < 1e-12
    };
    [-2.0, -1.0, -0.5, 0.5, 1.0, 2.0].into_iter().all(is_clipped).then_some(limit)
}

impl<'a> Program<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        matrix: &dyn Explicit,
        objective: Objective,
    ) -> Self {
        let is_uniform = matches!(objective, Objective::Own(_))
            && matches!(
                problem.goal,
                Goal::Minimax(_) | Goal::ExactPenalty { norm: Norm::LARGEST, .. }
            );
        let measured = (0..problem.rhs.len()).filter(|&row| problem.weight(row) > 0.0);
        let copies = 1 + usize::from(is_uniform);
        let origins: Vec<_> = measured.flat_map(|row| std::iter::repeat_n(row, copies)).collect();
        let mut mask = vec![1.0; matrix.cols()];
        problem.model.regularizer().mask(0, &mut mask, &mut vec![0.0; matrix.cols()]);
        let mut new = Self {
            problem,
            free: (0..mask.len()).filter(|&j| mask[j] > 0.0).collect(),
            has_penalty: objective != Objective::Infeasibility
                && !matches!(problem.goal, Goal::Minimax(_)),
            variables: Vec::new(),
            columns: SparseLines::default(),
            rhs: origins.iter().map(|&row| problem.rhs[row].into()).collect(),
            softness: Vec::new(),
            origins,
            magnitudes: Vec::new(),
        };
        let total = match problem.goal {
            Goal::Minimax(total) => Some(Total::AtMost(total)),
            _ => problem.model.total(),
        };
        new.rhs.extend(problem.side.iter().map(|side| DoubleDouble::from(side.bound)));
        new.rhs.extend(total.map(|total| DoubleDouble::from(total.bound())));
        new.softness.resize(new.rhs.len(), 0.0);
        new.magnitudes = new.rhs.iter().map(|b| b.high.abs()).collect();
        new.add_columns(matrix, total);
        new.add_slacks(objective, is_uniform);
        if let Some(Total::AtMost(_)) = total {
            new.add_slack(new.rhs.len() - 1, 1.0, 0.0);
        }
        new
    }

    fn add_columns(&mut self, matrix: &dyn Explicit, total: Option<Total>) {
        let (problem, first_side) = (self.problem, self.origins.len());
        let mut places = vec![Vec::new(); problem.rhs.len()];
        self.origins.iter().enumerate().for_each(|(place, &row)| places[row].push(place));
        let centre = problem.centre();
        let load = self.magnitudes[..first_side].iter().copied().fold(0.0, f64::max);
        for &j in &self.free {
            let entries =
                || matrix.column(j).iter().filter(|&(i, a)| a != 0.0 && !places[i].is_empty());
            // In a row without negative entries a column can take no more than the whole load.
            let shares =
                entries().map(|(i, a)| (problem.rhs[i] / a).abs()).filter(|x| x.is_normal());
            let reach = shares.reduce(if matrix.is_nonnegative() { f64::min } else { f64::max });
            let reach = reach.or_else(|| entries().map(|(_, a)| load / a.abs()).reduce(f64::min));
            let start = reach.unwrap_or(0.0).max(centre[j]);
            let start = if start.is_normal() { start } else { 1.0 };
            let weight =
                if let Model::Lasso(lasso) = problem.model { lasso.weight(j) } else { 1.0 };

            let rows = entries().flat_map(|(i, a)| places[i].iter().map(move |&place| (place, a)));
            let side = problem.side.iter().zip(first_side..);
            let side =
                side.map(|(side, row)| (row, side.coefficients.get(j).copied().unwrap_or(0.0)));
            let column = rows.chain(side).chain(total.map(|_| (self.rhs.len() - 1, weight)));
            self.columns.push(column.inspect(|&(row, a)| self.magnitudes[row] += a.abs() * start));
            self.variables.push(Variable { cost: 0.0, upper: f64::INFINITY, start });
        }
    }

    fn add_slacks(&mut self, objective: Objective, is_uniform: bool) {
        let (problem, rows) = (self.problem, self.origins.len());
        let sizes = || self.rhs.iter().map(|b| b.high.abs()).filter(|&b| b > 0.0);
        let least = sizes().reduce(f64::min).unwrap_or(1e-3);
        let size = |b: f64| b.abs().max(least);
        if is_uniform {
            // Ax − t ≤ b and Ax + t ≥ b.
            let cost = problem.unit().recip();
            let start = self.magnitudes[..rows].iter().copied().fold(least, f64::max);
            self.columns.push((0..rows).map(|row| (row, if row % 2 == 0 { -1.0 } else { 1.0 })));
            self.variables.push(Variable { cost, upper: f64::INFINITY, start });
            self.magnitudes[..rows].fill(start);
            return (0..rows)
                .for_each(|row| self.add_slack(row, if row % 2 == 0 { 1.0 } else { -1.0 }, 0.0));
        }
        for row in 0..rows {
            let (origin, size) = (self.origins[row], size(self.rhs[row].high));
            match (objective, problem.lambda, problem.goal) {
                (Objective::Squares(lambda), ..) => self.softness[row] = lambda,
                (Objective::Infeasibility, _, goal) => {
                    self.add_slack(row, 1.0, if goal == Goal::AtMost { 0.0 } else { size.recip() });
                    self.add_slack(row, -1.0, size.recip());
                }
                (_, Some(lambda), _) => {
                    self.softness[row] = problem.softness(origin);
                    if let Some(limit) = steepest_slope(problem, origin).filter(|l| l.is_finite()) {
                        // Rounded to doubles, y must stay within the limit.
                        self.add_absolute_cost(row, limit / lambda * (1.0 - 8.0 * f64::EPSILON));
                    }
                }
                (.., Goal::ExactPenalty { radius, .. }) => self.add_absolute_cost(row, radius),
                (Objective::Own(share), _, goal) => {
                    self.widen(row, goal != Goal::AtMost, share * size)
                }
            }
        }
        if let Objective::Own(share) = objective {
            for (side, row) in problem.side.iter().zip(rows..) {
                let scale =
                    if side.bound == 0.0 { 1e-3 * self.magnitudes[row] } else { side.bound.abs() };
                self.widen(row, side.is_equation, share * scale);
            }
        }
    }

    /// Lets a row exceed its right-hand side by `width`, and fall short by that or by any amount.
    fn widen(&mut self, row: usize, is_equation: bool, width: f64) {
        self.rhs[row] += width;
        if is_equation {
            self.columns.push([(row, 1.0)]);
            self.variables.push(Variable { cost: 0.0, upper: 2.0 * width, start: width });
        } else {
            self.add_slack(row, 1.0, 0.0);
        }
    }

    fn add_absolute_cost(&mut self, row: usize, cost: f64) {
        self.add_slack(row, 1.0, cost);
        self.add_slack(row, -1.0, cost);
    }

    fn add_slack(&mut self, row: usize, sign: f64, cost: f64) {
        let start = if self.magnitudes[row].is_normal() { self.magnitudes[row] } else { 1.0 };
        self.columns.push([(row, sign)]);
        self.variables.push(Variable { cost, upper: f64::INFINITY, start });
    }

    /// The problem's x, in doubles.
    pub(super) fn primal(&self, point: &[DoubleDouble]) -> Vec<f64> {
        let mut x = vec![0.0; self.problem.operator.cols()];
        self.free.iter().zip(point).for_each(|(&j, v)| x[j] = v.high);
        x
    }

    /// The problem's y and the multipliers of its side constraints, in doubles.
    pub(super) fn dual(&self, dual: &[DoubleDouble]) -> (Vec<f64>, Vec<f64>) {
        let mut y = vec![DoubleDouble::ZERO; self.problem.rhs.len()];
        self.origins.iter().zip(dual).for_each(|(&row, &part)| y[row] += part);
        let side = &dual[self.origins.len()..][..self.problem.side.len()];
        let multipliers = side.iter().map(|&y| -(y * self.problem.unit()).high);
        (y.iter().map(|y| y.high).collect(), multipliers.collect())
    }

    /// The gradient of the objective and the diagonal of the Lagrangian's Hessian. The rows of
    /// convex side constraints become their tangents at `point`.
    pub(super) fn linearize(
        &mut self,
        point: &[DoubleDouble],
        dual: &[DoubleDouble],
    ) -> (Vec<DoubleDouble>, Vec<f64>) {
        let mut gradient: Vec<DoubleDouble> =
            self.variables.iter().map(|v| v.cost.into()).collect();
        let (mut hessian, x) = (vec![0.0; point.len()], self.primal(point));
        if self.has_penalty {
            self.differentiate(point, &x, &mut gradient, &mut hessian);
        }
        for (side, row) in self.problem.side.iter().zip(self.origins.len()..) {
            let Some(terms) = &side.terms else { continue };
            let tangent = side.tangent(&x);
            self.rhs[row] = tangent.bound.into();
            for (k, &j) in self.free.iter().enumerate() {
                self.columns.set(k, row, tangent.coefficients[j]);
                hessian[k] += dual[row].high.abs() * terms(j, x[j])[2];
            }
        }
        (gradient, hessian)
    }

    fn differentiate(
        &self,
        point: &[DoubleDouble],
        x: &[f64],
        gradient: &mut [DoubleDouble],
        hessian: &mut [f64],
    ) {
        let (model, regularizer) = (self.problem.model, self.problem.model.regularizer());
        let (mut slopes, mut curvatures, mut prior) = (x.to_vec(), x.to_vec(), x.to_vec());
        regularizer.gradient(0, &mut slopes, &mut prior);
        regularizer.curvature(0, &mut curvatures, &mut prior);
        regularizer.prior().read(0, &mut prior);
        for (k, &j) in self.free.iter().enumerate() {
            (gradient[k], hessian[k]) = match model {
                Model::Lasso(lasso) => (lasso.weight(j).into(), 0.0),
                Model::Ridge(_) => ((point[k] - prior[j]) * 2.0, 2.0),
                _ => {
                    let second = curvatures[j].recip();
                    (DoubleDouble::from(slopes[j]) + second * point[k].low, second)
                }
            };
        }
    }
}
