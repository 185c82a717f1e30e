//! The paper's methods for a projection: fast gradients on the dual.
//!
//! They stop by the rule (*) of Part 2, F(y) + g(x) ≤ ε and ‖Ax − b‖₂ ≤ ε̃, with both bounds set
//! by the relative tolerances.

use tm_core::vector::norm;
use tm_methods::{Accuracy, DualRadius, Smooth, Status, UniversalGradient, drive};
use tm_prox::NormSetup;

use super::MemoryNeeds;
use super::MethodInfo;
use crate::error::Error;
use crate::oracle::{Averaging, DualOracle};
use crate::problem::{Form, Goal, ModelKind, Problem};
use crate::proof::Certificate;
use crate::run::{JournalEntry, RaySearch, Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[UNIVERSAL, STEADY, DOUBLING, REGULARIZED];

const UNIVERSAL: MethodInfo = MethodInfo {
    name: "dual-universal",
    summary: "Nesterov's universal fast gradient on the dual, with averaged primal points",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Custom],
    forms: &[Form::Regularized, Form::Projection],
    run: |problem, settings| averaged(Variant::Universal, problem, settings),
    resumes: true,
    at_most: true,
    dual_norms: true,
    needs: MemoryNeeds::vectors(1),
    ..MethodInfo::PLAIN
};

const STEADY: MethodInfo = MethodInfo {
    name: "dual-fgm",
    summary: "the fast gradient method on the dual, with averaged primal points",
    forms: &[Form::Projection],
    run: |problem, settings| averaged(Variant::Steady, problem, settings),
    ..UNIVERSAL
};

const DOUBLING: MethodInfo = MethodInfo {
    name: "dual-doubling",
    summary: "the fast gradient method on the dual, restarted as a guess of its radius doubles",
    run: |problem, settings| {
        averaged(Variant::Doubling, problem, &Settings { journal: None, ..settings.clone() })
    },
    resumes: false,
    dual_norms: false,
    ..STEADY
};

const REGULARIZED: MethodInfo = MethodInfo {
    name: "dual-tikhonov",
    summary: "the fast gradient method on the regularised dual, as in the paper's experiments",
    run: regularized,
    needs: MemoryNeeds::vectors(0),
    ..DOUBLING
};

const DEFAULT_ITERATIONS: u64 = 1_000_000;
const PATIENCE: u64 = 100;
const MEASURE_EVERY: u64 = 32;

#[derive(Clone, Copy, PartialEq)]
enum Variant {
    Universal,
    Steady,
    Doubling,
}

fn setup(problem: &Problem, settings: &Settings) -> NormSetup {
    let mut setup = NormSetup::new(settings.dual_norm, problem.rhs.len());
    setup.nonpositive = problem.goal == Goal::AtMost;
    setup
}

/// ε and ε̃.
fn accuracy(certificate: &Certificate, settings: &Settings) -> Accuracy {
    // Where a small row is the worst, the whole residual has to fall by as much as that row.
    let for_rows = certificate.residual / certificate.row_error;
    let is_row_left = certificate.residual <= 2.0 * settings.tolerance * certificate.residual_unit;
    let unit = if is_row_left {
        certificate.residual_unit.min(for_rows)
    } else {
        certificate.residual_unit
    };
    Accuracy { gap: settings.tolerance * certificate.gap_unit, residual: settings.tolerance * unit }
}

fn averaged(variant: Variant, problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let name = [UNIVERSAL.name, STEADY.name, DOUBLING.name][variant as usize];
    let setup = setup(problem, settings);
    // A closed row would be all of any norm of y.
    let takes_norms = setup.power.is_some() || variant == Variant::Doubling;
    let (mut dual, start) = DualOracle::closing(problem, !takes_norms);
    let key = if setup == NormSetup::default() { name.into() } else { format!("{name}{setup:?}") };
    let entry = JournalEntry::new(settings, &key, &mut dual, &start);
    let oracle = Averaging::new(dual, &start);
    // A regularised problem's ε depends on its optimum. Its dual is smooth, so 0 will do.
    let epsilon = match problem.form() {
        Form::Projection => settings.tolerance * oracle.dual.primal.size.min(norm(problem.rhs)),
        Form::Regularized => 0.0,
    };
    let mut method = UniversalGradient::new(oracle, start, epsilon);
    if variant != Variant::Universal {
        method = method.steady();
    }
    method.restart(setup);
    let (mut rays, mut guess) = (RaySearch::new(problem, settings), DualRadius::default());
    let is_optimal =
        |certificate: &Certificate| certificate.is_optimal(problem.form(), settings.tolerance);

    let outcome = entry.drive(
        (&mut method, &mut rays),
        &settings.limits_or(DEFAULT_ITERATIONS),
        |method, rays, iteration| {
            let oracle = method.oracle();
            let running = oracle.running_certificate();
            let passes = oracle.dual.sweeper.passes() + rays.passes;
            settings.report(iteration, passes, running, problem.form());
            // The running gap is a mean of values, and may lag far behind the gap of the mean.
            if is_optimal(&running) || iteration % MEASURE_EVERY == MEASURE_EVERY - 1 {
                if is_optimal(&Certificate::new(problem, &oracle.measure(), oracle.dual.dual)) {
                    return Some(Status::Optimal);
                }
                rays.passes += 1;
            }
            if variant == Variant::Doubling {
                let allowed =
                    accuracy(&running, settings).steps(method.lipschitz(), guess.radius());
                if guess.doubles(iteration, norm(method.point()), allowed) {
                    method.restart(setup);
                }
            }
            let due = rays.is_due(iteration, running.residual, PATIENCE);
            (due && rays.prove(method.point(), &[method.point()])).then_some(Status::Infeasible)
        },
    )?;

    let (mut oracle, y) = method.into_parts();
    if outcome.status == Status::Stalled {
        oracle.value(&y, &mut []);
        rays.prove(&y, &[&y]);
    }
    Ok(rays.conclude(oracle.finish(name, outcome, y)))
}

/// Minimises F(y) + ½δ‖y‖₂². That is strongly convex, so y itself converges, and x is x(y) with no
/// average. δ follows from a guess of ‖y‖₂, and falls whenever the guess doubles.
fn regularized(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let (dual, start) = DualOracle::closing(problem, false);
    let mut setup = setup(problem, settings);
    let mut method = UniversalGradient::new(dual, start, 0.0).steady();
    method.restart(setup);
    let (mut rays, mut guess) = (RaySearch::new(problem, settings), DualRadius::default());
    let is_optimal =
        |certificate: Certificate| certificate.is_optimal(Form::Projection, settings.tolerance);

    let limits = settings.limits_or(DEFAULT_ITERATIONS);
    let outcome = drive(&mut method, &limits, |method, iteration| {
        // This is the certificate of the last probe's x, which is close to x(y).
        let (running, passes) = (method.oracle().certificate(), method.oracle().sweeper.passes());
        settings.report(iteration, passes + rays.passes, running, Form::Projection);
        if is_optimal(running) && is_optimal(method.evaluate().certificate()) {
            return Some(Status::Optimal);
        }
        let doubled = guess.doubles(iteration, norm(method.point()), f64::INFINITY);
        let wanted = accuracy(&running, settings).regularization(guess.radius());
        // The tolerances are relative to x, so δ may also be outgrown.
        if wanted.is_finite() && (doubled || wanted < 0.6 * setup.convexity) {
            setup.convexity = wanted;
            method.restart(setup);
        }
        let due = rays.is_due(iteration, running.residual, PATIENCE);
        (due && rays.prove(method.point(), &[method.point()])).then_some(Status::Infeasible)
    });
    if outcome.status != Status::Optimal {
        method.evaluate();
    }
    let (oracle, y) = method.into_parts();
    Ok(rays.conclude(oracle.finish(REGULARIZED.name, outcome, y)))
}
