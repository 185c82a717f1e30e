//! Random coordinate ascent on the dual of a regularised problem (the paper's Remark 5).
//!
//! The dual is g*(Aᵀy) + Σ (ℓ*(−λy_i)/λ − b_i y_i): a smooth function of a sparse product, and a
//! separable, strongly convex term. So the primal coordinate methods run on it unchanged.
//!
//! In a projection (footnote 8) that term is linear. Restarts then make y itself converge, and
//! x(y) with it: its squared distance from the solution is at most a multiple of the dual's error.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tm_core::{Explicit, Line, vector};
use tm_methods::{
    AcceleratedCoordinate, CoordinateDescent, Coordinatewise, Restartable, Restarts, Sampling,
    Status, drive,
};
use tm_prox::{Loss, Separable, SimplexEntropy, Total, Weighted};

use super::MemoryNeeds;
use super::MethodInfo;
use super::primal::{MOST_CHECKS, PATIENCE, needs_entries};
use crate::error::Error;
use crate::problem::{Form, Goal, Model, ModelKind, PrimalValues, Problem};
use crate::run::{Certifier, RaySearch, Settings, Solution};

const EPOCHS_A_CHECK: u64 = 4;

pub(super) const METHODS: &[MethodInfo] = &[PLAIN, ACCELERATED];

const PLAIN: MethodInfo = MethodInfo {
    name: "dual-rca",
    summary: "random coordinate ascent on the dual",
    models: &[ModelKind::Mmi, ModelKind::Ridge],
    any_loss: true,
    randomized: true,
    on_cluster: false,
    needs: MemoryNeeds::vectors(5).with_matrices(2),
    run: |problem, settings| {
        let (rows, term, start) = prepare(&PLAIN, problem)?;
        let method =
            CoordinateDescent::new(&rows, term, start, Sampling::Uniform(1), settings.seed);
        Ok(run(&PLAIN, &rows, settings, method))
    },
    ..MethodInfo::PLAIN
};

const ACCELERATED: MethodInfo = MethodInfo {
    name: "dual-arca",
    summary: "accelerated random coordinate ascent on the dual, with importance sampling or in batches",
    forms: &[Form::Regularized, Form::Projection],
    at_most: true,
    batches: true,
    run: |problem, settings| {
        let (rows, term, start) = prepare(&ACCELERATED, problem)?;
        let sampling = if settings.batch > 1 {
            Sampling::Uniform(settings.batch)
        } else {
            Sampling::Importance
        };
        let method = AcceleratedCoordinate::new(&rows, term, start, sampling, settings.seed);
        Ok(run(&ACCELERATED, &rows, settings, method))
    },
    ..PLAIN
};

fn prepare<'a>(
    info: &MethodInfo,
    problem: &'a Problem<'a>,
) -> Result<(Rows<'a>, RowTerms<'a>, Vec<f64>), Error> {
    let matrix = problem.operator.explicit().ok_or_else(|| needs_entries(info))?;
    let prior = problem.model.regularizer().prior().to_dense();
    let mut cap = 2.0 * vector::sum(&prior);
    if problem.lambda.is_none() && problem.goal == Goal::Equal {
        // Under too low a bound the loads cannot be met, and y would run off.
        let mut rhs = problem.rhs.to_vec();
        problem.clear_unmeasured(&mut rhs);
        let growth = vector::norm(&rhs) / vector::norm(&PrimalValues::of(problem, &prior).product);
        cap *= if growth.is_finite() { growth.max(1.0) } else { 1.0 };
    }
    let cap = problem.model.total().map_or(cap, Total::bound);
    let rows = Rows { problem, matrix, prior, cap: cap.to_bits().into() };
    Ok((rows, RowTerms { problem, loss: problem.loss() }, vec![0.0; problem.rhs.len()]))
}

fn run(
    info: &MethodInfo,
    rows: &Rows,
    settings: &Settings,
    mut method: impl Restartable,
) -> Solution {
    let mut certifier = Certifier::new(rows.problem, settings);
    let period = EPOCHS_A_CHECK * rows.matrix.rows().div_ceil(settings.batch).max(1) as u64;
    let (mut restarts, mut next_check) = (Restarts::default(), 0);
    let mut rays = RaySearch::new(rows.problem, settings);
    let offer = |certifier: &mut Certifier| {
        certifier.offer_dual();
        certifier.offer_recovered()
    };
    let limits = settings.limits_or(MOST_CHECKS.saturating_mul(period));
    let outcome = drive(&mut method, &limits, |method, iteration| {
        if iteration < next_check {
            return None;
        }
        next_check += period;
        method.read_point(&mut certifier.y);
        let sum = offer(&mut certifier);
        let certificate = certifier.certificate();
        let error = match rows.problem.form() {
            Form::Regularized => certificate.gap,
            Form::Projection => certificate.error(Form::Projection),
        };
        if rows.raise_cap(sum) | restarts.is_due(iteration, error) {
            method.restart();
        }
        certifier.verdict(iteration, method.passes() + rays.passes, PATIENCE).or_else(|| {
            let due = rays.is_due(iteration / period, certificate.residual, 20);
            (due && rays.prove(&certifier.y, &[&certifier.y])).then_some(Status::Infeasible)
        })
    });
    if outcome.status != Status::Optimal {
        method.read_point(&mut certifier.y);
        offer(&mut certifier);
    }
    rays.conclude(certifier.finish(info.name, outcome, method.passes()))
}

/// g*(Aᵀy), a row at a time. For ridge a partial derivative costs the row's entries; for mmi the
/// total couples all columns, and it costs O(n).
struct Rows<'a> {
    problem: &'a Problem<'a>,
    matrix: &'a dyn Explicit,
    prior: Vec<f64>,
    /// The bits of a bound on Σx for mmi. Without one g* has no Lipschitz gradient, so where the
    /// model has none, a bound is imposed and raised whenever it binds.
    cap: AtomicU64,
}

impl Rows<'_> {
    fn cap(&self) -> f64 {
        f64::from_bits(self.cap.load(Relaxed))
    }

    /// Doubles an imposed bound if x(y) has this `sum` without it and exceeds it.
    fn raise_cap(&self, sum: f64) -> bool {
        let binds = matches!(self.problem.model, Model::Mmi(_)) && sum > self.cap();
        if binds {
            self.cap.store((2.0 * self.cap()).to_bits(), Relaxed);
        }
        binds
    }
}

impl Coordinatewise for &Rows<'_> {
    fn image_len(&self) -> usize {
        self.prior.len()
    }

    fn line(&self, i: usize) -> Line<'_> {
        self.matrix.row(i)
    }

    fn partial(&self, i: usize, z: impl Fn(usize) -> f64) -> f64 {
        let row = self.line(i).iter();
        // With no total g has the further term −x, which adds 1 to z.
        let (total, offset) = match self.problem.model {
            Model::Ridge(_) => {
                return row.map(|(j, a)| a * (self.prior[j] + 0.5 * z(j)).max(0.0)).sum();
            }
            model => model.total().map_or((Total::AtMost(self.cap()), 1.0), |total| (total, 0.0)),
        };
        let free = |j: &usize| self.prior[*j] > 0.0;
        let shift = (0..self.prior.len()).filter(free).map(&z).fold(f64::NEG_INFINITY, f64::max);
        let weight = |j: usize| self.prior[j] * (z(j) - shift).exp();
        let sum = (0..self.prior.len()).filter(free).map(weight).sum();
        let scale = SimplexEntropy::new(&self.prior, total).normalizer(shift + offset, sum);
        scale * row.filter(|(j, _)| free(j)).map(|(j, a)| a * weight(j)).sum::<f64>()
    }

    /// Rows of a batch meet in the columns that they share. For ridge their expected number counts
    /// (Fercoq and Richtárik 2015). For mmi all of x may gather in any one column, so the most does.
    fn smoothness(&self, i: usize, crowding: f64) -> f64 {
        let others = |j: usize| {
            if crowding > 0.0 { self.matrix.column(j).indices().len() as f64 - 1.0 } else { 0.0 }
        };
        let (row, companions) = (self.line(i).iter(), crowding * (self.matrix.rows() as f64 - 1.0));
        match self.problem.model {
            Model::Ridge(_) => {
                0.5 * row.map(|(j, a)| a * a * (1.0 + crowding * others(j))).sum::<f64>()
            }
            _ => {
                self.cap()
                    * row
                        .map(|(j, a)| a * a * (1.0 + companions.min(others(j))))
                        .fold(0.0, f64::max)
            }
        }
    }
}

/// Σ ℓ*(−λy_i)/λ − b_i y_i, or in a projection −⟨b, y⟩, on y ≤ 0 for Ax ≤ b.
struct RowTerms<'a> {
    problem: &'a Problem<'a>,
    loss: Weighted<'a>,
}

impl Separable for RowTerms<'_> {
    fn minimize(&self, i: usize, from: f64, slope: f64, curvature: f64) -> f64 {
        let excess = slope - self.problem.rhs[i];
        if let Some(lambda) = self.problem.lambda {
            // Moreau's identity gives the prox map of ℓ* from that of ℓ.
            let residual = self.loss.prox(i, excess - curvature * from, curvature / lambda);
            return -self.loss.slope(i, residual) / lambda;
        } else if self.problem.weight(i) == 0.0 {
            return 0.0;
        }
        // An empty row with a load has no least y. Any step leads along the ray that proves it.
        let y = from - excess / if curvature > 0.0 { curvature } else { 1.0 };
        if self.problem.goal == Goal::AtMost { y.min(0.0) } else { y }
    }

    fn convexity(&self) -> f64 {
        let rows = 0..self.problem.rhs.len();
        let most = rows.map(|i| self.loss.smoothness(i)).fold(0.0, f64::max);
        self.problem.lambda.map_or(0.0, |lambda| lambda / most)
    }
}
