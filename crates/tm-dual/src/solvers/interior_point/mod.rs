//! An interior-point method in 32 digits, for problems whose scales defeat the faster methods.
//!
//! It needs the entries of A and a factorisation, dense or sparse, of the rows or of the columns. Each iterate
//! is rounded to doubles and certified in the caller's units.

mod gram;
mod incumbent;
mod newton;
mod path;
mod program;
mod sparse;
mod sparse_factor;

use tm_core::Explicit;
use tm_methods::{Limits, Outcome, Status, drive_from};
use tm_prox::Norm;

use self::incumbent::Incumbent;
use self::path::CentralPath;
use self::program::{Objective, Program, steepest_slope};
use super::scale::{Scale, or_one};
use super::{MemoryNeeds, MethodInfo, primal};
use crate::error::Error;
use crate::oracle::MOST_DENSE_ROWS;
use crate::problem::{Form, Goal, MOST_BUILT_ENTRIES, Model, ModelKind, Problem, is_whole};
use crate::proof::RayChecker;
use crate::run::{Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(crate) const METHOD: MethodInfo = MethodInfo {
    name: "interior-point",
    summary: "a primal-dual interior-point method in 32 digits, for badly scaled problems",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Lasso],
    forms: &[Form::Regularized, Form::Projection],
    any_loss: true,
    at_most: true,
    minimax: true,
    on_cluster: false,
    needs: MemoryNeeds::vectors(60).with_matrices(4).with_factor(),
    run,
    ..MethodInfo::PLAIN
};

/// The most steps along one path, and the most paths in a search for λ.
const MOST_STEPS: u64 = 300;
const MOST_PATHS: usize = 60;
/// The shares by which constraints are widened: first to cover rounding, and then as far as the
/// tolerance allows.
const ROUNDING_SHARE: f64 = 1e-13;
const TOLERANCE_SHARES: [f64; 2] = [1e-3, 0.9];
/// A path is followed until its gap is this share of the certificate's unit, or if its point is
/// optimal, the second. That takes few steps more than the tolerance, and makes x itself sharp.
const END_OF_PATH: [f64; 2] = [1e-24, 1e-16];

/// The size of the matrix that a step factors, if the method can solve `problem` with a dense factor.
pub(crate) fn factor_size(problem: &Problem) -> Option<usize> {
    system_size(problem).filter(|&size| size <= MOST_DENSE_ROWS)
}

/// Whether the method can solve `problem` with a sparse factor alone. It takes an ordering to tell.
pub(crate) fn fits_sparsely(problem: &Problem) -> bool {
    let program = |matrix| Program::new(problem, matrix, Objective::Own(ROUNDING_SHARE));
    system_size(problem).is_some_and(|size| size > MOST_DENSE_ROWS)
        && problem.operator.work() <= MOST_BUILT_ENTRIES
        && problem.matrix().is_some_and(|matrix| newton::pattern(&program(matrix), true).is_some())
}

/// The size of the Newton system, if the method takes the problem's goal, model and loss.
fn system_size(problem: &Problem) -> Option<usize> {
    let (rows, columns) = (problem.rhs.len(), problem.operator.cols());
    let takes_goal = match problem.goal {
        Goal::ExactPenalty { norm, .. } => {
            [Norm::SUM, Norm::EUCLIDEAN, Norm::LARGEST].contains(&norm)
        }
        _ => true,
    };
    let takes_model = || match problem.model {
        Model::Custom(g) => g.is_separable() && !g.is_bounded() && g.gradient(0, &mut [], &mut []),
        _ => true,
    };
    let takes_loss = || {
        problem.has_quadratic_loss() || (0..rows).all(|row| steepest_slope(problem, row).is_some())
    };
    let is_soft =
        problem.lambda.is_some() && problem.model.total().is_none() && problem.side.is_empty();
    let size = if newton::is_tall(rows, columns, is_soft) { columns } else { rows };
    let fits = is_whole(problem.operator) && takes_goal;
    (fits && takes_model() && takes_loss()).then_some(size)
}

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let needs_sparse_factor = factor_size(problem).is_none();
    if needs_sparse_factor && !fits_sparsely(problem) {
        return Err(Error::Method(format!(
            "the method {} needs at most {MOST_DENSE_ROWS} rows or columns or else a sparse factor, and squares or Huber's loss",
            METHOD.name
        )));
    }
    let mut run = Run {
        problem,
        settings,
        matrix: problem.matrix().ok_or_else(|| primal::needs_entries(&METHOD))?,
        needs_sparse_factor,
        limits: settings.limits.clone(),
        best: Incumbent::new(problem, settings.tolerance),
        outcome: Outcome::new(Status::Stalled, 0),
        lambda: problem.lambda,
        ray: None,
    };
    match problem.goal {
        _ if run.best.is_optimal() => {}
        Goal::Within(_) | Goal::ExactPenalty { norm: Norm::EUCLIDEAN, .. } => run.search_lambda(),
        _ => run.widen_in_turn(),
    }
    run.round_downhill();
    let Run { best, mut outcome, lambda, mut ray, .. } = run;
    if best.is_optimal() {
        (outcome.status, ray) = (Status::Optimal, None);
    } else if let Some(found) = ray {
        (outcome.status, ray) =
            (Status::Infeasible, Some(RayChecker::new(problem).narrow(found).0));
    }
    settings.report(outcome.iterations, best.passes, best.certificate, problem.form());
    Ok(Solution { lambda, ray, ..best.finish(METHOD.name, outcome) })
}

struct Run<'a> {
    problem: &'a Problem<'a>,
    settings: &'a Settings,
    matrix: &'a dyn Explicit,
    needs_sparse_factor: bool,
    limits: Limits,
    best: Incumbent<'a>,
    outcome: Outcome,
    lambda: Option<f64>,
    ray: Option<Vec<f64>>,
}

impl Run<'_> {
    fn has_ended(&self) -> bool {
        self.best.is_optimal() || self.ray.is_some() || self.outcome.status != Status::Stalled
    }

    /// Follows one central path, and returns the y at its end.
    fn follow(&mut self, objective: Objective) -> Vec<f64> {
        let Self { problem, settings, best, ray, .. } = self;
        let program = Program::new(problem, self.matrix, objective);
        let pattern = newton::pattern(&program, self.needs_sparse_factor);
        if self.needs_sparse_factor && pattern.is_none() {
            return vec![0.0; problem.rhs.len()];
        }
        let mut path = CentralPath::new(program, pattern);
        let first = self.outcome.iterations;
        let is_sparse =
            !problem.model.regularizer().is_exponential() && problem.model.total().is_none();
        self.outcome = drive_from(first, &mut path, &self.limits, |path, iteration| {
            let dual = path.program.dual(&path.dual);
            let gap = path.complementarity();
            let is_end = if objective == Objective::Infeasibility {
                *ray = RayChecker::new(problem).precise_ray(&dual.0);
                ray.is_some() || gap < END_OF_PATH[0]
            } else {
                best.offer(path.program.primal(&path.point), &dual);
                settings.report(iteration, best.passes, best.certificate, problem.form());
                let unit = best.certificate.gap_unit / problem.unit();
                gap < END_OF_PATH[usize::from(best.is_optimal())] * unit
            };
            (is_end || iteration >= first + MOST_STEPS).then_some(Status::Stalled)
        });
        let dual = path.program.dual(&path.dual);
        if is_sparse && objective != Objective::Infeasibility {
            let vanishing = path.point.iter_mut().zip(&path.vanishing).filter(|(_, is)| **is);
            vanishing.for_each(|(v, _)| *v = 0.0.into());
            best.offer(path.program.primal(&path.point), &dual);
        }
        dual.0
    }

    fn widen_in_turn(&mut self) {
        let is_projection = self.problem.form() == Form::Projection;
        let tolerance = self.settings.tolerance * self.problem.residual_share.min(1.0);
        self.follow(Objective::Own(ROUNDING_SHARE.min(0.1 * tolerance)));
        if !is_projection && self.problem.side.is_empty() {
            return;
        }
        for share in TOLERANCE_SHARES {
            if !self.has_ended() {
                self.follow(Objective::Own(share * tolerance));
            }
        }
        if is_projection && !self.has_ended() {
            self.follow(Objective::Infeasibility);
        }
    }

    /// Finds the λ at which ‖Ax − b‖₂ = λ‖y‖₂ is ε, or ‖y‖₂ is the exact penalty's R. Both
    /// equations rise with ln λ. Their root is bracketed, and closed in on by the Illinois rule.
    fn search_lambda(&mut self) {
        let mut t = or_one(Scale::of(self.problem).curvature).ln();
        let (mut ends, mut stride, mut last_side) = ([None::<(f64, f64)>; 2], 2.0, 0);
        for _ in 0..MOST_PATHS {
            let y = self.follow(Objective::Squares(t.exp()));
            let size = Norm::EUCLIDEAN.of(y.iter().copied());
            let miss = match self.problem.goal {
                Goal::Within(bound) => {
                    self.lambda = Some(t.exp());
                    self.ray = RayChecker::new(self.problem).precise_ray(&y);
                    (t.exp() * size / bound).ln()
                }
                _ => -(size * self.problem.unit()).ln(),
            };
            let is_sharp = self.lambda.is_none() || miss.abs() <= self.settings.tolerance;
            let is_over = self.ray.is_some() || self.outcome.status != Status::Stalled;
            if is_over || (self.best.is_optimal() && is_sharp) || miss.is_nan() || miss == 0.0 {
                return;
            }
            let side = usize::from(miss > 0.0);
            if let Some((_, other)) = ends[1 - side].as_mut().filter(|_| side == last_side) {
                *other *= 0.5;
            }
            (ends[side], last_side) = (Some((t, miss.clamp(-50.0, 50.0))), side);
            let next = match ends {
                [Some((low, below)), Some((high, above))] => {
                    low + (high - low) * below / (below - above)
                }
                _ => t - f64::copysign(stride, miss),
            };
            if next == t || next.abs() > 300.0 {
                return;
            }
            (t, stride) = (next, f64::min(2.0 * stride, 20.0));
        }
    }

    /// The last digits of x can cost more than the tolerance, where the objective is steep and the
    /// constraints hold it back. Of the points that round alike, this tries those on either side.
    fn round_downhill(&mut self) {
        let (x, dual) = self.best.points();
        let (x, dual) = (x.to_vec(), dual.clone());
        for share in [1e-15, 1e-13, 1e-11, 1e-9].into_iter().flat_map(|share| [share, -share]) {
            if !self.has_ended() {
                self.best.offer(x.iter().map(|x| x + share * x).collect(), &dual);
            }
        }
    }
}
