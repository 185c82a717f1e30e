//! A semismooth Newton augmented Lagrangian method on working sets, for the LASSO.

mod columns;
mod subproblem;

use tm_core::{Explicit, Operator, Sweeper, vector};
use tm_prox::Lasso;

use self::subproblem::Subproblem;
use crate::fit::whole_matrix;
use crate::{Limits, Method, Step};

/// σ grows fast while a step takes no more Newton steps than this.
const EASY_STEPS: usize = 12;

/// Minimises Σ w x + ½ Σ (Ax − b)_i²/v_i over x ≥ 0, where v_i = 0 makes row i a constraint
/// (after Li, Sun and Toh 2018).
///
/// A step is a proximal step of length σ in x. Its dual has one unknown for each row,
///
/// ```text
/// ψ(y) = ½ Σ v y² − ⟨b, y⟩ + ‖max(x + σ(Aᵀy − w), 0)‖₂² / 2σ,
/// ```
///
/// and is solved by Newton's method, whose Hessian holds only the columns in use. A solution has
/// at most m of these, so each step works on a copy of O(m) columns: those in use, those with the
/// largest Aᵀy/w, and the best of each row. One pass over A renews that choice. σ grows while the
/// steps stay easy, and the rate is then superlinear.
pub struct WorkingSetNewton<'a> {
    matrix: &'a dyn Explicit,
    sweeper: Sweeper<'a>,
    lasso: Lasso<'a>,
    subproblem: Subproblem<'a>,
    /// x.
    point: Vec<f64>,
    /// Aᵀy/w.
    scores: Vec<f64>,
    candidates: Vec<u32>,
    /// The best unused column of each row, with its score.
    row_best: Vec<(f64, u32)>,
    /// The first σ.
    first_length: f64,
    /// σ.
    length: f64,
}

impl<'a> WorkingSetNewton<'a> {
    /// Starts at x = `start.0` ≥ 0 and y = `start.1`. A row of infinite `softness` v does not
    /// count. The inner solves stop at the deadline of `limits`.
    ///
    /// `None` if the operator has no explicit form, or other ranks hold some of its columns.
    pub fn new(
        operator: &'a dyn Operator,
        rhs: &'a [f64],
        softness: Vec<f64>,
        lasso: Lasso<'a>,
        (point, dual): (Vec<f64>, Vec<f64>),
        limits: Limits,
    ) -> Option<Self> {
        let matrix = whole_matrix(operator)?;
        let (rows, cols) = (operator.rows(), operator.cols());
        // σ turns a weight into an x, and a typical x is a typical load over a typical entry.
        let counted = rhs.iter().zip(&softness).filter(|(_, v)| v.is_finite());
        let load = counted.map(|(b, _)| b.abs()).sum::<f64>() / rows as f64;
        let squares: f64 = (0..cols).map(|j| matrix.column(j).squared_norm()).sum();
        let entry = (squares / matrix.entries() as f64).sqrt();
        let length =
            load / entry * (0..cols).map(|j| lasso.weight(j).recip()).sum::<f64>() / cols as f64;
        let length = if length.is_normal() { length } else { 1.0 };
        Some(Self {
            matrix,
            sweeper: Sweeper::new(operator),
            lasso,
            subproblem: Subproblem::new(rhs, softness, dual, entry, limits),
            point,
            scores: vec![0.0; cols],
            candidates: Vec::with_capacity(cols),
            row_best: vec![(0.0, 0); rows],
            first_length: length,
            length,
        })
    }

    /// x.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// y. At the optimum Aᵀy ≤ w and v·y = b − Ax.
    pub fn dual(&self) -> &[f64] {
        &self.subproblem.dual
    }

    /// The change of y in the last step. If no x fits the constraints, it tends to a Farkas ray.
    pub fn dual_change(&self) -> &[f64] {
        &self.subproblem.dual_change
    }

    /// The work so far, in sweeps over the operator.
    pub fn passes(&self) -> u64 {
        self.sweeper.passes()
            + self.subproblem.entries_visited() / self.matrix.entries().max(1) as u64
    }

    /// Fills `candidates` with the working set, in rising order.
    fn choose(&mut self) {
        let Self { matrix, lasso, point, scores, candidates, row_best, .. } = self;
        let dual = &self.subproblem.dual;
        self.sweeper.sweep_stored(scores, None, |block| {
            block.gather(dual);
            let weights = (block.start()..).map(|j| lasso.weight(j));
            let pulls = block.values.iter().zip(weights);
            block.stored.iter_mut().zip(pulls).for_each(|(score, (z, w))| *score = z / w);
            []
        });
        candidates.clear();
        candidates.extend((0..point.len() as u32).filter(|&j| point[j as usize] == 0.0));
        let room = row_best.len() + 100;
        if candidates.len() > room {
            row_best.fill((f64::NEG_INFINITY, candidates[0]));
            for &j in candidates.iter() {
                for &row in matrix.column(j as usize).indices() {
                    if scores[j as usize] > row_best[row as usize].0 {
                        row_best[row as usize] = (scores[j as usize], j);
                    }
                }
            }
            let score = |j: &u32| scores[*j as usize];
            candidates.select_nth_unstable_by(room, |a, b| score(b).total_cmp(&score(a)));
            candidates.truncate(room);
            candidates.extend(row_best.iter().map(|&(_, j)| j));
        }
        candidates.extend((0..point.len() as u32).filter(|&j| point[j as usize] > 0.0));
        candidates.sort_unstable();
        candidates.dedup();
    }
}

impl Method for WorkingSetNewton<'_> {
    fn step(&mut self) -> Step {
        self.choose();
        let Self { matrix, lasso, point, candidates, subproblem, .. } = self;
        let chosen = || candidates.iter().map(|&j| j as usize);
        subproblem.load(chosen().map(|j| (matrix.column(j), lasso.weight(j), point[j])));
        let newton_steps = subproblem.solve(self.length, self.length / self.first_length);
        if !vector::sum(subproblem.point()).is_finite() {
            return Step::Stalled;
        }
        chosen().zip(subproblem.point()).for_each(|(j, &x)| point[j] = x);
        let growth = if newton_steps <= EASY_STEPS { 3.0 } else { 1.3 };
        self.length = (growth * self.length).min(1e5 * self.first_length);
        Step::Moved
    }
}
