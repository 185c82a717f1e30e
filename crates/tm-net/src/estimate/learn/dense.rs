//! Dense products and inverses on all cores. The work is cut up by size alone, so the number of
//! threads does not change a result. Each gives `None` if it was stopped.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;
use tm_core::Stop;

/// The rows in one task, and the columns eliminated in one step.
const PANEL: usize = 128;

/// Calls `visit(first row, panel)` on each panel of rows.
pub(super) fn for_each_panel(
    matrix: &mut Array2<f64>,
    stop: Stop,
    visit: impl Fn(usize, ArrayViewMut2<f64>) + Sync,
) -> Option<()> {
    let panels: Vec<_> = matrix.axis_chunks_iter_mut(Axis(0), PANEL).enumerate().collect();
    panels
        .into_par_iter()
        .with_max_len(1)
        .try_for_each(|(k, panel)| (!stop()).then(|| visit(k * PANEL, panel)))
}

/// out ← keep·out + scale·a·b.
pub(super) fn multiply(
    out: &mut Array2<f64>,
    [keep, scale]: [f64; 2],
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    stop: Stop,
) -> Option<()> {
    for_each_panel(out, stop, |first, mut panel| {
        let rows = a.slice(s![first..first + panel.nrows(), ..]);
        general_mat_mul(scale, &rows, &b, keep, &mut panel);
    })
}

/// The lower triangle of `matrix` ← itself + scale·a·aᵀ. Some entries above it change too.
fn add_square(matrix: &mut Array2<f64>, scale: f64, a: ArrayView2<f64>, stop: Stop) -> Option<()> {
    for_each_panel(matrix, stop, |first, mut panel| {
        let end = first + panel.nrows();
        let (rows, columns) = (a.slice(s![first..end, ..]), a.slice(s![..end, ..]));
        general_mat_mul(scale, &rows, &columns.t(), 1.0, &mut panel.slice_mut(s![.., ..end]));
    })
}

/// a·aᵀ.
pub(super) fn square(a: ArrayView2<f64>, stop: Stop) -> Option<Array2<f64>> {
    let mut square = Array2::zeros((a.nrows(), a.nrows()));
    add_square(&mut square, 1.0, a, stop)?;
    mirror(&mut square, 1.0);
    Some(square)
}

/// Multiplies the lower triangle by `sign`, and copies it to the upper.
fn mirror(matrix: &mut Array2<f64>, sign: f64) {
    let m = matrix.nrows();
    // Tile by tile, so that the writes by column stay in the cache.
    for from in (0..m).step_by(16) {
        for j in 0..m.min(from + 16) {
            for i in from.max(j)..m.min(from + 16) {
                let value = sign * matrix[[i, j]];
                (matrix[[i, j]], matrix[[j, i]]) = (value, value);
            }
        }
    }
}

/// Replaces a positive definite matrix, given by its lower triangle, with its whole inverse.
///
/// This is the sweep operator by panels: m³/2 multiplications, nearly all in matrix products.
pub(super) fn invert(matrix: &mut Array2<f64>, stop: Stop) -> Option<()> {
    let m = matrix.nrows();
    for from in (0..m).step_by(PANEL) {
        let to = m.min(from + PANEL);
        let root = inverse_root(matrix.slice(s![from..to, from..to]));
        if to - from < m {
            let mut coupling = Array2::zeros((m, to - from));
            coupling.slice_mut(s![..from, ..]).assign(&matrix.slice(s![from..to, ..from]).t());
            coupling.slice_mut(s![to.., ..]).assign(&matrix.slice(s![to.., from..to]));
            let mut half = Array2::zeros(coupling.dim());
            multiply(&mut half, [0.0, 1.0], coupling.view(), root.t(), stop)?;
            add_square(matrix, -1.0, half.view(), stop)?;
            multiply(&mut coupling, [0.0, 1.0], half.view(), root.view(), stop)?;
            matrix.slice_mut(s![from..to, ..from]).assign(&coupling.slice(s![..from, ..]).t());
            matrix.slice_mut(s![to.., from..to]).assign(&coupling.slice(s![to.., ..]));
        }
        general_mat_mul(-1.0, &root.t(), &root, 0.0, &mut matrix.slice_mut(s![from..to, from..to]));
    }
    mirror(matrix, -1.0);
    Some(())
}

/// L⁻¹, where L·Lᵀ is the matrix with this lower triangle.
fn inverse_root(block: ArrayView2<f64>) -> Array2<f64> {
    let size = block.nrows();
    let (mut root, mut lower) = (vec![0.0; size * size], vec![0.0; size]);
    for i in 0..size {
        let given: Vec<_> = block.row(i).iter().take(i + 1).copied().collect();
        let (earlier, row) = root[..(i + 1) * size].split_at_mut(i * size);
        for (k, earlier) in earlier.chunks_exact(size).enumerate() {
            lower[k] = tm_core::vector::dot(&earlier[..=k], &given[..=k]);
            tm_core::vector::add_scaled(&mut row[..=k], -lower[k], &earlier[..=k]);
        }
        row[i] = 1.0;
        let pivot = given[i] - tm_core::vector::dot(&lower[..i], &lower[..i]);
        let scale = pivot.max(1e-12 * given[i].abs()).max(f64::MIN_POSITIVE).sqrt().recip();
        row[..=i].iter_mut().for_each(|entry| *entry *= scale);
    }
    Array2::from_shape_fn((size, size), |(i, j)| root[i * size + j])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_times_its_inverse_is_the_identity() {
        for m in [1, 7, PANEL, 2 * PANEL + 5] {
            let factor =
                Array2::from_shape_fn((m, m), |(i, j)| ((i * 31 + j * j) % 17) as f64 - 8.0);
            let matrix = factor.dot(&factor.t()) + Array2::<f64>::eye(m);
            let mut inverse =
                Array2::from_shape_fn((m, m), |(i, j)| f64::from(j <= i) * matrix[[i, j]]);
            invert(&mut inverse, &|| false).unwrap();
            let error = matrix.dot(&inverse) - Array2::<f64>::eye(m);
            assert!(error.iter().all(|entry| entry.abs() < 1e-8), "{m} rows");
        }
    }
}
