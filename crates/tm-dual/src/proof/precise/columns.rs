//! The columns' part of a gap: g(x) + g*(z) − ⟨z, x⟩, in forms that do not cancel.

use tm_core::ColumnValues;
use tm_prox::{Lasso, Regularizer, Total};

use super::products::{Accumulated, Products};
use crate::problem::{Model, Problem};
use crate::proof::DoubleDouble;

const ULPS: f64 = 4.0 * f64::EPSILON;

/// One entry of z = Aᵀy − Cᵀν.
#[derive(Clone, Copy)]
struct Pull {
    /// Aᵀy.
    rows: DoubleDouble,
    /// Cᵀν.
    side: DoubleDouble,
    error: f64,
}

impl Pull {
    fn value(self) -> DoubleDouble {
        self.rows - self.side
    }
}

/// A dual point, whose y and multipliers each count with a factor that keeps g* finite.
pub(super) struct DualPoint<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) products: &'a Products<'a>,
    pub(super) y: Vec<f64>,
    /// In the unit of the objective.
    pub(super) multipliers: Vec<f64>,
    pub(super) row_scale: DoubleDouble,
    pub(super) side_scale: DoubleDouble,
}

impl DualPoint<'_> {
    fn for_each_block(&self, mut visit: impl FnMut(usize, &[Pull])) {
        let (side, mut pulls) = (self.problem.side, Vec::new());
        let side_scale = self.side_scale / self.problem.unit();
        self.products.transpose(&self.y, |start, sums| {
            pulls.clear();
            pulls.extend(sums.iter().zip(start..).map(|(sum, j)| {
                let mut tilt = Accumulated::default();
                for (side, &multiplier) in side.iter().zip(&self.multipliers) {
                    tilt.add_product(side.coefficients[j], multiplier);
                }
                Pull {
                    rows: sum.value * self.row_scale,
                    side: tilt.value * side_scale,
                    error: self.products.roundoff() * sum.magnitude * self.row_scale.high
                        + DoubleDouble::ROUNDOFF * tilt.magnitude * side_scale.high,
                }
            }));
            visit(start, &pulls);
        });
    }

    /// Calls `visit` with each column whose prior is above zero: its z and that prior.
    fn for_each_free(&self, mut visit: impl FnMut(DoubleDouble, f64)) {
        let mut prior = Vec::new();
        self.for_each_block(|start, pulls| {
            prior.resize(pulls.len(), 0.0);
            self.problem.model.regularizer().prior().read(start, &mut prior);
            let free = pulls.iter().zip(&prior).filter(|(_, p)| **p > 0.0);
            free.for_each(|(pull, &p)| visit(pull.value(), p));
        });
    }

    /// By what share z exceeds the weights at most: as it is, and with Cᵀν counted into the weights.
    pub(super) fn excess(&self, lasso: Lasso) -> [f64; 2] {
        let mut most = [-1.0_f64; 2];
        self.for_each_block(|start, pulls| {
            for (pull, weight) in pulls.iter().zip((start..).map(|j| lasso.weight(j))) {
                let over = (pull.value() - weight).high + pull.error;
                let tilted = (pull.side + weight).high;
                let share = if tilted > 0.0 { over / tilted } else { f64::INFINITY };
                most = [most[0].max(over / weight), most[1].max(share)];
            }
        });
        most.map(|most| self.problem.cluster().max(most))
    }

    /// Scales the point until z is within the LASSO's weights.
    pub(super) fn restrict_to(&mut self, lasso: Lasso) {
        let shrinkage =
            |excess: f64| (DoubleDouble::from(excess.max(0.0)) * (1.0 + ULPS) + 1.0).recip();
        let [both, rows_alone] = self.excess(lasso);
        if rows_alone.is_finite() {
            self.row_scale = self.row_scale * shrinkage(rows_alone);
        } else {
            (self.row_scale, self.side_scale) = (self.row_scale * shrinkage(both), shrinkage(both));
        }
    }

    /// 1 + the multiplier of the total. Any value gives a bound, and this one the best.
    fn level(&self, total: Total) -> DoubleDouble {
        let (mut top, mut sum) = (f64::NEG_INFINITY, 0.0);
        self.for_each_free(|z, p| top = top.max(z.high + p.ln()));
        let top = self.problem.cluster().max(top);
        // Doubles may not tell the largest exponents apart, so their differences are taken again.
        let mut rest = f64::NEG_INFINITY;
        self.for_each_free(|z, p| rest = rest.max((z - top).high + p.ln()));
        let top = DoubleDouble::from(top) + self.problem.cluster().max(rest);
        self.for_each_free(|z, p| sum += (z - top + p.ln()).high.exp());
        let level = top + (self.problem.column_sums([sum])[0] / total.bound()).ln();
        let binds = matches!(total, Total::Exactly(_)) || level.high > 1.0;
        if binds { level } else { 1.0.into() }
    }

    /// A bound on g(x) + g*(z) − ⟨z, x⟩, and Σx. Collective.
    pub(super) fn fenchel_gap(&self, x: &dyn ColumnValues) -> (f64, DoubleDouble) {
        let model = self.problem.model;
        let level = model.total().map_or(DoubleDouble::ZERO, |total| self.level(total));
        let (mut gap, mut sum) = (0.0, Accumulated::default());
        let (mut values, mut prior) = (Vec::new(), Vec::new());
        self.for_each_block(|start, pulls| {
            values.resize(pulls.len(), 0.0);
            prior.resize(pulls.len(), 0.0);
            x.read(start, &mut values);
            model.regularizer().prior().read(start, &mut prior);
            values.iter().for_each(|&x| sum.add_product(1.0, x));
            let columns = pulls.iter().zip(&values).zip(&prior).map(|((&z, &x), &p)| (z, x, p));
            gap += match model {
                Model::Ridge(_) => columns.map(|(z, x, p)| ridge(z, x, p)).sum(),
                Model::Mmi(_) | Model::MmiOnSimplex(_) => {
                    columns.map(|(z, x, p)| entropy(z.value() - level, z.error, x, p)).sum()
                }
                Model::Lasso(lasso) => {
                    let slack = |z: Pull, j| z.error - (z.value() - lasso.weight(j)).high;
                    columns.zip(start..).map(|((z, x, _), j)| x * slack(z, j)).sum()
                }
                Model::Custom(regularizer) => custom(regularizer, start, pulls, &values),
            };
        });
        let sum = self.products.over_all_columns(vec![sum])[0].value;
        let off_total =
            model.total().map_or(0.0, |total| ((level - 1.0) * (sum - total.bound())).high);
        (self.problem.column_sums([gap])[0] * (1.0 + 1e-10) - off_total, sum)
    }
}

/// (x − u)² for u = p + z/2 ≥ 0, and otherwise x² − 2ux.
fn ridge(z: Pull, x: f64, prior: f64) -> f64 {
    let error = z.error + DoubleDouble::ROUNDOFF * prior.abs();
    let u = z.value() * 0.5 + prior;
    if u.high + error < 0.0 {
        x * (x + 2.0 * (error - u.high))
    } else {
        ((u - x).high.abs() + error).powi(2)
    }
}

/// x(eᵗ − 1 − t) for t = z − ln(x/p).
fn entropy(z: DoubleDouble, error: f64, x: f64, prior: f64) -> f64 {
    if prior == 0.0 {
        return 0.0;
    } else if x == 0.0 {
        return (z.high + error + prior.ln()).exp();
    }
    let log = match x / prior {
        0.5..2.0 => ((x - prior) / prior).ln_1p(),
        ratio if ratio.is_normal() => ratio.ln(),
        _ => x.ln() - prior.ln(),
    };
    let t = (z - log).high;
    let t = t + (error + ULPS * log.abs()).copysign(t);
    match t {
        _ if t.abs() < 1e-3 => x * 0.5 * t * t * (1.0 + t.abs()),
        ..500.0 => x * (t.exp_m1() - t),
        _ => (t + x.ln()).exp(),
    }
}

/// The three terms as the regulariser gives them, with their rounding. If it gives ∇g, convexity
/// has another bound that does not cancel: ⟨∇g(x) − z, x − ∇g*(z)⟩.
fn custom(regularizer: &dyn Regularizer, start: usize, pulls: &[Pull], x: &[f64]) -> f64 {
    let z: Vec<f64> = pulls.iter().map(|pull| pull.value().high).collect();
    let (mut best, mut spare) = (z.clone(), z.clone());
    let value = regularizer.value(start, x, &mut spare);
    let conjugate = regularizer.maximize(start, &mut best, &mut spare);
    let (mut pairing, mut magnitude) = (DoubleDouble::ZERO, value.abs() + conjugate.abs());
    let mut drift = regularizer.inexactness(x.len());
    for (((pull, &z), &x), best) in pulls.iter().zip(&z).zip(x).zip(&best) {
        pairing += DoubleDouble::product(z, x);
        magnitude += z.abs() * (x + best);
        drift += pull.error * (x - best).abs();
    }
    let direct = value + conjugate - pairing.high + drift;
    let direct = direct + 4.0 * ULPS * (magnitude + regularizer.size(&best));

    let (mut slopes, mut curvatures) = (x.to_vec(), best.clone());
    if !regularizer.gradient(start, &mut slopes, &mut spare) {
        return direct;
    }
    // The larger of the two points has the curvature that an error of z can meet.
    curvatures.iter_mut().zip(x).for_each(|(best, x)| *best = best.max(*x));
    regularizer.curvature(start, &mut curvatures, &mut spare);
    let term = |j: usize| {
        let error = pulls[j].error + ULPS * z[j].abs();
        let apart = (x[j] - best[j]).abs() + ULPS * best[j] + curvatures[j] * error;
        let pull = (slopes[j] - z[j]).abs() + ULPS * slopes[j].abs() + error;
        if apart == 0.0 { 0.0 } else { apart * pull }
    };
    direct.min((0..x.len()).map(term).sum())
}
