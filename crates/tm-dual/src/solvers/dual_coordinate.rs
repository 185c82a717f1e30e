//! Random coordinate ascent on the dual of a regularised problem (the paper's Remark 5).
//!
//! The dual is g*(Aᵀy) + Σ (ℓ*(−λy_i)/λ − b_i y_i): a smooth function of a sparse product, and a
//! separable, strongly convex term. So the primal coordinate methods run on it unchanged.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tm_core::{Explicit, Line, vector};
use tm_methods::{
    AcceleratedCoordinate, CoordinateDescent, Coordinatewise, Restartable, Restarts, Sampling,
    Status, drive,
};
use tm_prox::{Loss, Separable, SimplexEntropy, Total, Weighted};

use super::MethodInfo;
use super::primal::{MOST_CHECKS, PATIENCE, needs_entries};
use crate::certifier::Certifier;
use crate::{Error, Model, ModelKind, Problem, Settings, Solution};

const EPOCHS_A_CHECK: u64 = 4;

pub(super) const PLAIN: MethodInfo = MethodInfo {
    name: "dual-rca",
    summary: "random coordinate ascent on the dual",
    models: &[ModelKind::Mmi, ModelKind::Ridge],
    any_loss: true,
    randomized: true,
    run: |problem, settings| {
        let (rows, term, start) = prepare(&PLAIN, problem)?;
        let method =
            CoordinateDescent::new(&rows, term, start, Sampling::Uniform(1), settings.seed);
        Ok(run(&PLAIN, &rows, settings, method))
    },
    ..MethodInfo::PLAIN
};

pub(super) const ACCELERATED: MethodInfo = MethodInfo {
    name: "dual-arca",
    summary: "accelerated random coordinate ascent on the dual, with importance sampling",
    run: |problem, settings| {
        let (rows, term, start) = prepare(&ACCELERATED, problem)?;
        let method =
            AcceleratedCoordinate::new(&rows, term, start, Sampling::Importance, settings.seed);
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
    let cap = problem.model.total().map_or(2.0 * vector::sum(&prior), Total::bound);
    let rows = Rows { problem, matrix, prior, cap: cap.to_bits().into() };
    let (lambda, loss) = (problem.lambda.unwrap_or(1.0), problem.loss());
    Ok((rows, RowTerms { rhs: problem.rhs, lambda, loss }, vec![0.0; problem.rhs.len()]))
}

fn run(
    info: &MethodInfo,
    rows: &Rows,
    settings: &Settings,
    mut method: impl Restartable,
) -> Solution {
    let mut certifier = Certifier::new(rows.problem, settings);
    let period = EPOCHS_A_CHECK * rows.matrix.rows().max(1) as u64;
    let (mut restarts, mut next_check) = (Restarts::default(), 0);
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
        if rows.raise_cap(sum) | restarts.is_due(iteration, certifier.certificate().gap) {
            method.restart();
        }
        certifier.verdict(iteration, method.passes(), PATIENCE)
    });
    if outcome.status != Status::Optimal {
        method.read_point(&mut certifier.y);
        offer(&mut certifier);
    }
    certifier.finish(info.name, outcome, method.passes())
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

    /// These methods change one row at a time, so there is no crowding.
    fn smoothness(&self, i: usize, _crowding: f64) -> f64 {
        match self.problem.model {
            Model::Ridge(_) => 0.5 * self.line(i).squared_norm(),
            _ => self.cap() * self.line(i).iter().map(|(_, a)| a * a).fold(0.0, f64::max),
        }
    }
}

/// Σ ℓ*(−λy_i)/λ − b_i y_i.
struct RowTerms<'a> {
    rhs: &'a [f64],
    lambda: f64,
    loss: Weighted<'a>,
}

impl Separable for RowTerms<'_> {
    /// Moreau's identity gives the prox map of ℓ* from that of ℓ.
    fn minimize(&self, i: usize, from: f64, slope: f64, curvature: f64) -> f64 {
        let residual =
            self.loss.prox(i, slope - self.rhs[i] - curvature * from, curvature / self.lambda);
        -self.loss.slope(i, residual) / self.lambda
    }

    fn convexity(&self) -> f64 {
        self.lambda / (0..self.rhs.len()).map(|i| self.loss.smoothness(i)).fold(0.0, f64::max)
    }
}
