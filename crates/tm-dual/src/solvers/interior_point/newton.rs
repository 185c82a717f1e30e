//! The Newton system of a step, reduced to its rows or to its columns, whichever are fewer.

use super::gram::{Gram, dense_work};
use super::program::Program;
use super::sparse::SparseLines;
use super::sparse_factor::Pattern;
use crate::proof::DoubleDouble;

/// With more rows than this, even hard rows are eliminated if the columns are fewer.
const MOST_HARD_ROWS: usize = 2000;
/// A hard row is then softened by this share of its diagonal entry, in the step alone.
const SOFTENING: f64 = 1e-20;

/// Whether the system is reduced to its columns.
pub(super) fn is_tall(rows: usize, columns: usize, is_soft: bool) -> bool {
    columns < rows && (is_soft || rows > MOST_HARD_ROWS)
}

/// Up to this size a factor is dense, and beyond it unless a sparse one saves this share of the work.
const ALWAYS_DENSE: usize = 1000;
const SAVING: f64 = 0.75;

/// The variables that are no slacks of single rows, and whether the system is reduced to those.
fn shape(program: &Program) -> (usize, bool) {
    let shared = program.columns.iter().skip(program.free.len()).take_while(|line| line.len() > 1);
    let (leading, softness) = (program.free.len() + shared.count(), &program.softness);
    (leading, is_tall(softness.len(), leading, softness.iter().all(|&v| v > 0.0)))
}

/// The pattern of a sparse factor for the systems of `program`, if that beats a dense one, or if
/// a dense one is `ruled_out`.
pub(super) fn pattern(program: &Program, ruled_out: bool) -> Option<Pattern> {
    let ((leading, is_tall), rows) = (shape(program), program.softness.len());
    let size = if is_tall { leading } else { rows };
    let pattern = match is_tall {
        _ if size <= ALWAYS_DENSE && !ruled_out => None,
        true => Pattern::new(&program.columns.transposed(leading, rows), size),
        false => Pattern::new(&program.columns, size),
    };
    pattern.filter(|pattern| ruled_out || pattern.work < (1.0 - SAVING) * dense_work(size))
}

/// H·dv − Mᵀdy = h and M·dv + softness·dy = q, for a diagonal H > 0.
///
/// Scaling a row or a column of M only scales the same row or column here, so the method
/// equilibrates by itself.
pub(super) struct NewtonSystem<'a> {
    columns: &'a SparseLines,
    /// H⁻¹.
    mobility: Vec<DoubleDouble>,
    gram: Gram<'a>,
    /// In a tall system: the rows without their slacks, and the inverse of each row's softness with them.
    tall: Option<(&'a SparseLines, Vec<DoubleDouble>)>,
    /// The variables that are no slacks of single rows.
    leading: usize,
}

impl<'a> NewtonSystem<'a> {
    /// `rows` is work space.
    pub(super) fn new(
        program: &'a Program,
        hessian: &[DoubleDouble],
        rows: &'a mut SparseLines,
        pattern: Option<&'a Pattern>,
        is_precise: bool,
    ) -> Self {
        let columns = &program.columns;
        let mobility: Vec<_> = hessian.iter().map(|h| h.recip()).collect();
        let mut softness: Vec<DoubleDouble> = program.softness.iter().map(|&v| v.into()).collect();
        let (leading, is_tall) = shape(program);
        if !is_tall {
            let gram = Gram::new(columns, mobility.clone(), softness, pattern, is_precise);
            return Self { columns, mobility, gram, tall: None, leading };
        }
        for (k, (line, &mobility)) in columns.iter().zip(&mobility).enumerate() {
            for &(i, a) in line.iter().filter(|(i, _)| k >= leading || program.softness[*i] == 0.0)
            {
                softness[i] += mobility * a * a * if k < leading { SOFTENING } else { 1.0 };
            }
        }
        *rows = columns.transposed(leading, softness.len());
        let stiffness: Vec<_> = softness.into_iter().map(DoubleDouble::recip).collect();
        let gram =
            Gram::new(rows, stiffness.clone(), hessian[..leading].to_vec(), pattern, is_precise);
        Self { columns, mobility, gram, tall: Some((rows, stiffness)), leading }
    }

    pub(super) fn is_precise(&self) -> bool {
        self.gram.is_precise()
    }

    /// dv and dy.
    pub(super) fn solve(
        &mut self,
        h: &[DoubleDouble],
        q: &[DoubleDouble],
    ) -> [Vec<DoubleDouble>; 2] {
        let kept = if self.tall.is_some() { self.leading } else { 0 };
        let mut rest = q.to_vec();
        let eliminated =
            |k: usize| if k < kept { DoubleDouble::ZERO } else { -h[k] * self.mobility[k] };
        self.columns.add_to((0..h.len()).map(eliminated), &mut rest);
        let (mut dv, dy) = if let Some((rows, stiffness)) = &self.tall {
            let mut rhs = h[..kept].to_vec();
            rows.add_to(rest.iter().zip(stiffness).map(|(&q, &w)| q * w), &mut rhs);
            let dv = self.gram.solve(&rhs);
            let moves = rows.dots(&dv).into_iter().zip(rest).zip(stiffness);
            (dv, moves.map(|((moved, q), &w)| (q - moved) * w).collect())
        } else {
            (Vec::new(), self.gram.solve(&rest))
        };
        let pulls = self.columns.dots(&dy).into_iter().zip(h).zip(&self.mobility).skip(kept);
        dv.extend(pulls.map(|((pull, &h), &mobility)| (pull + h) * mobility));
        [dv, dy]
    }
}
