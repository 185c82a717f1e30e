//! Methods that change a few random coordinates at a time, with no work on whole vectors.

mod accelerated;
mod columns;
mod descent;
mod lookahead;
mod powell;
mod sampling;

use rayon::prelude::*;
use tm_core::Line;

pub use accelerated::AcceleratedCoordinate;
pub use columns::ColumnFit;
pub use descent::CoordinateDescent;
pub use powell::Powell;
pub use sampling::Sampling;

/// A thread is worth waking for this many coordinates.
const LEAST_SHARE: usize = 256;

/// A smooth convex f(x) = φ(Mx) with a sparse M. Methods keep the image Mx up to date.
///
/// M is A in a primal problem and Aᵀ in a dual one.
pub trait Coordinatewise: Sync {
    /// The length of Mx.
    fn image_len(&self) -> usize;

    /// Column `j` of M.
    fn line(&self, j: usize) -> Line<'_>;

    /// ∂f/∂x_j at a point whose image has the entries `image(i)`.
    fn partial(&self, j: usize, image: impl Fn(usize) -> f64) -> f64;

    /// A curvature v_j that is safe for x_j when it changes along with others, such that any two
    /// coordinates change together with at most the conditional probability `crowding`. At 0 it is
    /// the Lipschitz constant of ∂f/∂x_j.
    fn smoothness(&self, j: usize, crowding: f64) -> f64;
}

/// image ← M·`point`.
fn find_image(oracle: &impl Coordinatewise, point: &[f64], image: &mut [f64]) {
    image.fill(0.0);
    point.iter().enumerate().for_each(|(j, &x)| oracle.line(j).add_to(x, image));
}

/// Whether a batch of so many coordinates is worth sharing among threads.
fn is_shared(batch: usize) -> bool {
    batch >= 2 * LEAST_SHARE
}

/// image ← image + Σ change·(column j of M), over a large batch of `changes` of the form (j, change).
///
/// Each thread takes a part of the image, and adds the columns in their order. So the bits are
/// those of one thread that adds whole columns.
fn update_in_parallel(
    oracle: &impl Coordinatewise,
    changes: impl ExactSizeIterator<Item = (usize, f64)> + Clone + Sync,
    image: &mut [f64],
) {
    let threads = (changes.len() / LEAST_SHARE).clamp(1, rayon::current_num_threads());
    let width = image.len().div_ceil(threads).max(1);
    image.par_chunks_mut(width).enumerate().for_each(|(k, part)| {
        let moving = changes.clone().filter(|&(_, change)| change != 0.0);
        moving.for_each(|(j, change)| oracle.line(j).add_to_part(change, k * width, part));
    });
}
