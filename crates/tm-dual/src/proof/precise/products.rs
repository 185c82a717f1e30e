//! Ax and Aᵀy in 32 digits, each entry with a bound on its error.

use tm_core::{ColumnValues, Explicit, Sweeper};

use crate::problem::Problem;
use crate::proof::DoubleDouble;

/// The roundoff of a product that an operator takes by itself.
const DOUBLE_ROUNDOFF: f64 = 16.0 * f64::EPSILON;

/// A sum, and the size of its terms.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Accumulated {
    pub(super) value: DoubleDouble,
    pub(super) magnitude: f64,
}

impl Accumulated {
    #[inline]
    pub(super) fn add_product(&mut self, a: f64, b: f64) {
        let product = if a == 1.0 { b.into() } else { DoubleDouble::product(a, b) };
        self.value += product;
        self.magnitude += product.high.abs();
    }

    fn of_doubles(value: f64, magnitude: f64) -> Self {
        Self { value: value.into(), magnitude: magnitude.abs().max(value.abs()) }
    }
}

/// Multiplies by the entries of A, or where they are not at hand by the operator, in doubles.
pub(super) struct Products<'a> {
    problem: &'a Problem<'a>,
    matrix: Option<&'a dyn Explicit>,
}

impl<'a> Products<'a> {
    /// Collective.
    pub(super) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, matrix: problem.affordable_entries() }
    }

    /// The error of a product, as a share of the size of its terms.
    pub(super) fn roundoff(&self) -> f64 {
        if self.matrix.is_some() { DoubleDouble::ROUNDOFF } else { DOUBLE_ROUNDOFF }
    }

    /// Ax. Collective.
    pub(super) fn apply(&self, x: &dyn ColumnValues) -> Vec<Accumulated> {
        let operator = self.problem.operator;
        let Some(matrix) = self.matrix else {
            let mut product = vec![0.0; operator.rows()];
            Sweeper::new(operator).apply(x, &mut product);
            return product.into_iter().map(|ax| Accumulated::of_doubles(ax, ax)).collect();
        };
        let (mut rows, mut values) = (vec![Accumulated::default(); operator.rows()], Vec::new());
        for columns in (0..operator.blocks()).map(|block| operator.block_columns(block)) {
            values.resize(columns.len(), 0.0);
            x.read(columns.start, &mut values);
            for (j, &x) in columns.zip(&values).filter(|(_, x)| **x != 0.0) {
                matrix.column(j).iter().for_each(|(i, a)| rows[i].add_product(a, x));
            }
        }
        self.over_all_columns(rows)
    }

    /// Turns sums over the columns at hand into sums over all, and loses no digit. Collective.
    pub(super) fn over_all_columns(&self, mut sums: Vec<Accumulated>) -> Vec<Accumulated> {
        let own = sums.iter().flat_map(|sum| [sum.value.high, sum.value.low, sum.magnitude]);
        let parts = self.problem.cluster().gather(own.collect());
        sums.fill(Accumulated::default());
        for (part, place) in parts.chunks_exact(3).zip((0..sums.len()).cycle()) {
            sums[place].value += DoubleDouble { high: part[0], low: part[1] };
            sums[place].magnitude += part[2];
        }
        sums
    }

    /// Calls `visit` with the first column of each block, and the block's part of Aᵀy.
    pub(super) fn transpose(&self, y: &[f64], mut visit: impl FnMut(usize, &[Accumulated])) {
        let operator = self.problem.operator;
        let sizes: Vec<f64> = y.iter().map(|y| y.abs()).collect();
        let (mut sums, mut buffer) = (Vec::new(), Vec::new());
        for block in 0..operator.blocks() {
            let columns = operator.block_columns(block);
            sums.clear();
            if let Some(matrix) = self.matrix {
                sums.extend(columns.clone().map(|j| {
                    let mut sum = Accumulated::default();
                    matrix.column(j).iter().for_each(|(i, a)| sum.add_product(a, y[i]));
                    sum
                }));
            } else {
                buffer.resize(2 * columns.len(), 0.0);
                let (values, magnitudes) = buffer.split_at_mut(columns.len());
                operator.gather(block, y, values);
                operator.gather(block, &sizes, magnitudes);
                let pairs = values.iter().zip(magnitudes);
                sums.extend(pairs.map(|(&z, &mut size)| Accumulated::of_doubles(z, size)));
            }
            visit(columns.start, &sums);
        }
    }
}
