//! The columns of A in the rows that the variance fit keeps: on the routes, or written out.

use ndarray::Array2;
use rayon::prelude::*;
use tm_core::{Operator, RowSubset, Stop, Sweeper, vector};

use super::dense::for_each_panel;

/// The matrix B of the kept rows and the active demands.
pub(super) enum Columns<'a> {
    Routes(RouteColumns<'a>),
    Stored(StoredColumns),
}

/// Nothing is stored for an entry, so this serves networks of any size.
pub(super) struct RouteColumns<'a> {
    operator: &'a dyn Operator,
    subset: RowSubset<'a>,
    /// 1 for an active demand, and else 0.
    active: Vec<f64>,
    /// The sum of each column.
    lengths: Vec<f64>,
    /// By row, Σ v·b² over Σ v·b at the first variances. It is below 1 where paths split.
    squared_shares: Vec<f64>,
}

/// Where each demand's entries start, and the entries as (kept row, share), in rising order.
pub(super) struct StoredColumns {
    rows: usize,
    starts: Vec<usize>,
    entries: Vec<(u32, f32)>,
}

impl<'a> Columns<'a> {
    /// Those of the demands whose first `variances` are above zero. `None` if it was stopped.
    pub(super) fn on_routes(
        operator: &'a dyn Operator,
        rows: &[usize],
        variances: &[f64],
        stop: Stop,
    ) -> Option<Self> {
        let subset = RowSubset::new(operator, |row| rows.binary_search(&row).is_ok())?;
        let active = variances.iter().map(|&variance| f64::from(variance > 0.0)).collect();
        let mut columns = RouteColumns {
            operator,
            subset,
            active,
            lengths: Vec::new(),
            squared_shares: Vec::new(),
        };
        columns.lengths = columns.along(&vec![1.0; rows.len()]);
        let gram = columns.subset.gram(variances, stop)?;
        let squares = gram.iter().step_by(rows.len() + 1);
        columns.squared_shares =
            squares.zip(columns.product(variances)).map(|(square, sum)| square / sum).collect();
        Some(Self::Routes(columns))
    }

    /// The same from the operator's entries. `None` if it has none.
    pub(super) fn stored(
        operator: &dyn Operator,
        rows: &[usize],
        variances: &[f64],
    ) -> Option<Self> {
        let (matrix, mut places) = (operator.explicit()?, vec![None; operator.rows()]);
        rows.iter().zip(0..).for_each(|(&row, place)| places[row] = Some(place));
        let (mut starts, mut entries) = (vec![0], Vec::new());
        for (pair, &variance) in variances.iter().enumerate() {
            if variance > 0.0 {
                let column = matrix.column(pair).iter();
                entries
                    .extend(column.filter_map(|(row, share)| Some((places[row]?, share as f32))));
            }
            starts.push(entries.len());
        }
        Some(Self::Stored(StoredColumns { rows: rows.len(), starts, entries }))
    }

    /// About how many multiplications, at dense speed, a Gram matrix and the quadratic forms take.
    pub(super) fn cost(&self) -> f64 {
        match self {
            Self::Routes(columns) => 300.0 * vector::sum(&columns.lengths),
            Self::Stored(columns) => {
                30.0 * columns
                    .starts
                    .windows(2)
                    .map(|ends| (ends[1] - ends[0]).pow(2))
                    .sum::<usize>() as f64
            }
        }
    }

    /// The diagonal of B·diag(v)·Bᵀ, or nearly.
    pub(super) fn row_variances(&self, variances: &[f64]) -> Vec<f64> {
        match self {
            Self::Routes(columns) => {
                let mut sums = columns.product(variances);
                vector::multiply(&mut sums, &columns.squared_shares);
                sums
            }
            Self::Stored(columns) => {
                let mut sums = vec![0.0; columns.rows];
                for (pair, variance) in variances.iter().enumerate() {
                    for &(row, share) in columns.column(pair) {
                        sums[row as usize] += variance * f64::from(share * share);
                    }
                }
                sums
            }
        }
    }

    /// For each demand the mean of `by_row` over its rows, or NaN if it has none.
    pub(super) fn means_along(&self, by_row: &[f64]) -> Vec<f64> {
        match self {
            Self::Routes(columns) => columns
                .along(by_row)
                .iter()
                .zip(&columns.lengths)
                .map(|(sum, length)| sum / length)
                .collect(),
            Self::Stored(columns) => {
                let mean = |pair| {
                    let shares = columns
                        .column(pair)
                        .iter()
                        .map(|&(row, share)| (by_row[row as usize], f64::from(share)));
                    let (sum, length) = shares.fold((0.0, 0.0), |sums, (value, share)| {
                        (sums.0 + share * value, sums.1 + share)
                    });
                    sum / length
                };
                (0..columns.starts.len() - 1).map(mean).collect()
            }
        }
    }

    /// The lower triangle of B·diag(v)·Bᵀ. `None` if it was stopped.
    pub(super) fn covariance(&self, variances: &[f64], stop: Stop) -> Option<Array2<f64>> {
        match self {
            Self::Routes(columns) => {
                let size = columns.subset.rows().len();
                let gram = columns.subset.gram(&columns.masked(variances.to_vec()), stop)?;
                Array2::from_shape_vec((size, size), gram).ok()
            }
            Self::Stored(columns) => columns.covariance(variances, stop),
        }
    }

    /// bᵀMb for each demand. `None` if it was stopped.
    pub(super) fn quadratic_forms(&self, matrix: &Array2<f64>, stop: Stop) -> Option<Vec<f64>> {
        let entries = matrix.as_slice()?;
        match self {
            Self::Routes(columns) => {
                Some(columns.masked(columns.subset.quadratic_forms(entries, stop)?))
            }
            Self::Stored(columns) => {
                let pairs = (0..columns.starts.len() - 1).into_par_iter().with_min_len(1024);
                Some(pairs.map(|pair| columns.quadratic_form(pair, entries)).collect())
            }
        }
    }
}

impl RouteColumns<'_> {
    fn masked(&self, mut by_demand: Vec<f64>) -> Vec<f64> {
        vector::multiply(&mut by_demand, &self.active);
        by_demand
    }

    /// B·x.
    fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut loads = vec![0.0; self.operator.rows()];
        Sweeper::new(self.operator).apply(&self.masked(x.to_vec()), &mut loads);
        self.subset.rows().iter().map(|&row| loads[row]).collect()
    }

    /// Bᵀ·y.
    fn along(&self, by_row: &[f64]) -> Vec<f64> {
        let (mut y, mut sums) = (vec![0.0; self.operator.rows()], vec![0.0; self.operator.cols()]);
        self.subset.rows().iter().zip(by_row).for_each(|(&row, &value)| y[row] = value);
        Sweeper::new(self.operator).apply_transpose(&y, &mut sums);
        self.masked(sums)
    }
}

impl StoredColumns {
    fn column(&self, pair: usize) -> &[(u32, f32)] {
        &self.entries[self.starts[pair]..self.starts[pair + 1]]
    }

    fn covariance(&self, variances: &[f64], stop: Stop) -> Option<Array2<f64>> {
        let mut covariance = Array2::zeros((self.rows, self.rows));
        for_each_panel(&mut covariance, stop, |first, mut panel| {
            let end = first + panel.nrows();
            let Some(panel) = panel.as_slice_mut() else { return };
            for (pair, variance) in variances.iter().enumerate() {
                let column = self.column(pair);
                for (count, &(i, a)) in column.iter().enumerate() {
                    if (first..end).contains(&(i as usize)) {
                        let (row, scale) = (
                            &mut panel[(i as usize - first) * self.rows..],
                            variance * f64::from(a),
                        );
                        for &(k, b) in &column[..=count] {
                            row[k as usize] += scale * f64::from(b);
                        }
                    }
                }
            }
        })?;
        Some(covariance)
    }

    fn quadratic_form(&self, pair: usize, matrix: &[f64]) -> f64 {
        let (column, mut form) = (self.column(pair), 0.0);
        for (count, &(i, a)) in column.iter().enumerate() {
            let row = &matrix[i as usize * self.rows..][..self.rows];
            let before = column[..count].iter().map(|&(k, b)| row[k as usize] * f64::from(b));
            form += f64::from(a) * (2.0 * before.sum::<f64>() + f64::from(a) * row[i as usize]);
        }
        form
    }
}
