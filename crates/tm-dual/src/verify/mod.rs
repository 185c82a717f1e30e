//! Checks an answer and its proof against a problem, with no solver.

use crate::error::{Error, LARGEST, check_length, check_range};
use crate::problem::{Form, Goal, Model, Problem, check_point, tilt};
use crate::proof::{Certificate, PrecisePoint, RayChecker, SideSystem, with_tangents};
use crate::run::Settings;

/// A solver takes its certificate in doubles, so one that just met the tolerance may just miss it here.
const GRACE: f64 = 1.01;
/// A total or a side constraint is met if it is missed by no more than this share.
const ROUNDING: f64 = 1e-14;

/// What [`verify()`] found.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The accuracy of x, computed anew.
    pub certificate: Certificate,
    /// Whether that meets the tolerances, to a hundredth of them.
    pub is_optimal: bool,
    /// For ridge and mmi, which are strongly convex.
    pub distance: Option<Distance>,
}

/// A bound on ‖x − x*‖.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Distance {
    /// The bound.
    pub bound: f64,
    /// The norm: 2 for ridge and 1 for mmi.
    pub norm: u8,
    /// If set, x misses the constraints, and x* is the optimum once b or ε has moved just far
    /// enough to admit x. No gap bounds the distance to the optimum of the unmoved problem.
    pub is_for_moved_problem: bool,
}

/// What the point `dual` and the side constraints' `multipliers` prove of `x`. Of `settings` only
/// the tolerances and what they are relative to count. It takes a few passes, in 32
/// digits wherever the entries of A are stored or few.
///
/// # Errors
/// Vectors of the wrong length or with entries that are not finite, or a tolerance out of range.
pub fn verify(
    problem: &Problem,
    settings: &Settings,
    x: &[f64],
    dual: &[f64],
    multipliers: &[f64],
) -> Result<Verdict, Error> {
    check_point("the answer", problem.operator, x, -LARGEST)?;
    check_length("the dual point", dual.len(), problem.rhs.len(), "rows")?;
    check_length("the list of multipliers", multipliers.len(), problem.side.len(), "side rows")?;

    check_range("the dual point", 0, dual, -LARGEST)?;
    check_range("the multipliers", 0, multipliers, -LARGEST)?;
    let problem = &problem.with_tolerances(settings)?;
    if !problem.side.is_empty() {
        tilt::check_tiltable(problem)?;
    }
    let (certificate, product) =
        with_tangents(problem, x, |point| (point.certify(dual, multipliers), point.values.product));
    // A residual above ε moves the problem, but any other violation leaves no bound.
    let sum = problem.sum_of(x);
    let off_total = problem.model.total().map_or(0.0, |t| (sum - t.nearest(sum)).abs() / t.bound());
    let off_side = if problem.side.is_empty() { 0.0 } else { certificate.relative_violation };
    Ok(Verdict {
        certificate,
        is_optimal: certificate.is_optimal(problem.form(), GRACE * settings.tolerance),
        distance: (off_total.max(off_side) <= ROUNDING)
            .then(|| distance(problem, x, product, dual, certificate))
            .flatten(),
    })
}

/// Whether `ray` proves that no x meets the constraints; see [`Solution::ray`](crate::Solution::ray).
///
/// # Errors
/// A ray of the wrong length, or with entries that are not finite.
pub fn verify_ray(problem: &Problem, ray: &[f64]) -> Result<bool, Error> {
    check_length("the ray", ray.len(), problem.rhs.len() + problem.side.len(), "rows")?;
    check_range("the ray", 0, ray, -LARGEST)?;
    if problem.side.is_empty() {
        return Ok(
            problem.form() == Form::Projection && RayChecker::new(problem).accepts_precisely(ray)
        );
    }
    let (system, weights) = (SideSystem::new(problem)?, &ray[problem.rhs.len()..]);
    Ok(RayChecker::new(&system.problem(problem)?).accepts_precisely(&SideSystem::unfold(weights)))
}

/// A feasible x whose objective, in the unit of g, is within G of the optimum has a Bregman
/// divergence from x* of at most G.
fn distance(
    problem: &Problem,
    x: &[f64],
    product: Vec<f64>,
    dual: &[f64],
    certificate: Certificate,
) -> Option<Distance> {
    let is_for_moved_problem = match problem.goal {
        _ if problem.form() == Form::Regularized => false,
        Goal::Within(bound) => certificate.residual > bound,
        _ => certificate.residual > 0.0,
    };
    let gap = if is_for_moved_problem {
        let (mut moved, mut rhs) = (*problem, product);
        match problem.goal {
            Goal::Within(_) => {
                moved.goal = Goal::Within(certificate.residual);
                rhs.copy_from_slice(problem.rhs);
            }
            Goal::AtMost => rhs.iter_mut().zip(problem.rhs).for_each(|(ax, b)| *ax = ax.max(*b)),
            _ => {}
        }
        moved.rhs = &rhs;
        // The moved right-hand side is rounded, and the gap may fall short by that much of ⟨y, Ax⟩.
        let pairing = dual.iter().zip(&rhs).map(|(y, b)| (y * b).abs()).sum::<f64>();
        PrecisePoint::new(&moved, &x).certify(dual, &[]).gap + f64::EPSILON * pairing
    } else {
        certificate.gap / problem.unit()
    };
    let sum = problem.sum_of(x);
    let (bound, norm) = match problem.model {
        Model::Ridge(_) => (gap.sqrt(), 2),
        // Pinsker's inequality for unequal totals: d² ≤ G·(2Σx + 4Σx*)/3, and Σx* ≤ Σx + d.
        Model::Mmi(_) | Model::MmiOnSimplex(_) => {
            let share = 2.0 / 3.0 * gap;
            (share + (share * share + 2.0 * sum * gap).sqrt(), 1)
        }
        Model::Lasso(_) | Model::Custom(_) => return None,
    };
    bound.is_finite().then_some(Distance { bound, norm, is_for_moved_problem })
}
