//! A sparse Cholesky factor of a Gram matrix, in doubles or in 32 digits.
//!
//! Its pattern is found once for a path, in an approximate minimum degree order (Amestoy, Davis and
//! Duff 1996). Library factors stop at a dependent row, and have no more digits than doubles.

use std::ops::{Mul, Sub};

use super::sparse::SparseLines;
use crate::proof::DoubleDouble;

/// The most products that forming the matrix and factoring it may take, and the most entries of
/// its factor. A dense factor of 5,700 rows is at these limits.
const MOST_TERMS: f64 = 2e8;
const MOST_WORK: f64 = 3e10;
const MOST_ENTRIES: usize = 1 << 24;
/// So many dense columns are computed together, and stay in the cache while the earlier ones pass,
/// four at a time. It is a multiple of four.
const PANEL: usize = 16;

/// What a factor is computed in.
pub(super) trait Digits:
    Copy + From<f64> + Into<DoubleDouble> + Sub<Output = Self> + Mul<Output = Self>
{
    /// A pivot below this share of its diagonal entry is rounding error.
    const SMALLEST_PIVOT: f64;

    fn rounded(value: DoubleDouble) -> Self;
}

impl Digits for f64 {
    const SMALLEST_PIVOT: f64 = 1e-14;

    fn rounded(value: DoubleDouble) -> Self {
        value.high
    }
}

impl Digits for DoubleDouble {
    const SMALLEST_PIVOT: f64 = 1e-30;

    fn rounded(value: DoubleDouble) -> Self {
        value
    }
}

/// Where the factor L of G = diag(shift) + Σ weight·line·lineᵀ has entries.
pub(super) struct Pattern {
    /// The row of G at each place of L, and the place of each row.
    order: Vec<usize>,
    places: Vec<usize>,
    /// Column by column, the places below the diagonal in rising order.
    starts: Vec<usize>,
    below: Vec<u32>,
    /// From this place on the factor is dense.
    tail: usize,
    /// The products that a factorisation takes.
    pub(super) work: f64,
}

impl Pattern {
    /// `None` if the factor would be too large.
    pub(super) fn new(lines: &SparseLines, size: usize) -> Option<Self> {
        if lines.iter().map(|line| (line.len() as f64).powi(2)).sum::<f64>() > MOST_TERMS {
            return None;
        }
        let (ends, neighbours) = neighbours(lines, size)?;
        let (order, ..) = amd::order(size, &ends, &neighbours, &amd::Control::default()).ok()?;
        let (order, mut places) = (leaves_first(order, &ends, &neighbours), vec![0; size]);
        order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
        let (mut starts, mut below, mut work) = (vec![0], Vec::<u32>::new(), 0.0);
        // A column has its own entries and those of its children in the elimination tree.
        let (mut children, mut seen) = (vec![Vec::<usize>::new(); size], vec![usize::MAX; size]);
        let mut tail = size;
        for (place, &row) in order.iter().enumerate() {
            let own = neighbours[ends[row]..ends[row + 1]].iter().map(|&other| places[other]);
            let inherited = children[place].iter().flat_map(|&k| &below[starts[k]..starts[k + 1]]);
            let mut column: Vec<_> = own
                .chain(inherited.map(|&other| other as usize))
                .filter(|&other| {
                    other > place && std::mem::replace(&mut seen[other], place) != place
                })
                .collect();
            column.sort_unstable();
            // A column that is half full is faster as a full one, and so are all after it.
            if tail < place || 2 * column.len() >= size - place {
                (tail, column) = (tail.min(place), (place + 1..size).collect());
            } else if let Some(&parent) = column.first() {
                children[parent].push(place);
            }
            below.extend(column.iter().map(|&other| other as u32));
            starts.push(below.len());
            work += 0.5 * (column.len() as f64).powi(2);
            if work > MOST_WORK || below.len() > MOST_ENTRIES {
                return None;
            }
        }
        Some(Self { order, places, starts, below, tail, work })
    }
}

/// The same elimination by height in its tree, which leaves the dense columns together at the end.
fn leaves_first(mut order: Vec<usize>, starts: &[usize], neighbours: &[usize]) -> Vec<usize> {
    // For each row that has been eliminated, its height, and a row on the way to its root.
    let (mut heights, mut above) = (vec![0; order.len()], vec![None; order.len()]);
    for &row in &order {
        above[row] = Some(row);
        for &neighbour in &neighbours[starts[row]..starts[row + 1]] {
            let mut other = neighbour;
            while let Some(next) = above[other].filter(|&next| next != row) {
                heights[row] = heights[row].max(heights[other] + 1);
                (above[other], other) = (Some(row), next);
            }
        }
    }
    order.sort_by_key(|&row| heights[row]);
    order
}

/// For each row, the rows that share a line with it, in rising order; and where each list begins.
fn neighbours(lines: &SparseLines, size: usize) -> Option<(Vec<usize>, Vec<usize>)> {
    let (mut starts, mut all, mut seen) = (vec![0], Vec::new(), vec![usize::MAX; size]);
    for (row, crossing) in lines.transposed(usize::MAX, size).iter().enumerate() {
        let others = crossing.iter().flat_map(|&(line, _)| lines.line(line)).map(|entry| entry.0);
        let others = others.chain([row]);
        all.extend(others.filter(|&other| std::mem::replace(&mut seen[other], row) != row));
        all[starts[row]..].sort_unstable();
        starts.push(all.len());
        if all.len() > 2 * MOST_ENTRIES {
            return None;
        }
    }
    Some((starts, all))
}

/// L·D·Lᵀ with ones on the diagonal of L.
pub(super) struct SparseFactor<'a, T> {
    pattern: &'a Pattern,
    values: Vec<T>,
    pivots: Vec<T>,
    /// D⁻¹, with 0 for a row that depends on others and is left out.
    inverses: Vec<T>,
}

impl<'a, T: Digits> SparseFactor<'a, T> {
    /// Each column takes in the earlier ones that have an entry in its row.
    pub(super) fn new(
        pattern: &'a Pattern,
        lines: &SparseLines,
        weights: &[DoubleDouble],
        shift: &[DoubleDouble],
    ) -> Self {
        let Pattern { order, places, starts, below, tail, .. } = pattern;
        let (size, zero) = (order.len(), T::from(0.0));
        let crossing = lines.transposed(usize::MAX, size);
        let (mut column, mut diagonal) = (vec![zero; size], Vec::with_capacity(size));
        let (pivots, inverses) = (column.clone(), column.clone());
        let mut new = Self { pattern, values: vec![zero; below.len()], pivots, inverses };
        // By place, the sparse columns whose next entry is in that row, each with that entry.
        let mut due = vec![Vec::<(usize, usize)>::new(); size];
        for (place, &row) in order.iter().enumerate() {
            column[place] = T::rounded(shift[row]);
            for &(line, a) in crossing.line(row) {
                let negated = T::rounded(weights[line] * -a);
                for &(other, b) in lines.line(line).iter().filter(|entry| places[entry.0] >= place)
                {
                    column[places[other]] = column[places[other]] - negated * T::from(b);
                }
            }
            diagonal.push(column[place].into().high);
            for (earlier, entry) in std::mem::take(&mut due[place]) {
                let (rest, factor) =
                    (entry..starts[earlier + 1], new.values[entry] * new.pivots[earlier]);
                subtract(&mut column, factor, &below[rest.clone()], &new.values[rest.clone()]);
                if rest.len() > 1 {
                    due[below[entry + 1] as usize].push((earlier, entry + 1));
                }
            }
            let own = starts[place]..starts[place + 1];
            new.pivots[place] = column[place];
            for (value, &other) in new.values[own.clone()].iter_mut().zip(&below[own.clone()]) {
                *value = std::mem::replace(&mut column[other as usize], zero);
            }
            if place < *tail {
                new.divide(place, diagonal[place]);
                if !own.is_empty() {
                    due[below[own.start] as usize].push((place, own.start));
                }
            }
        }
        for first in (*tail..size).step_by(PANEL) {
            let panel = first..size.min(first + PANEL);
            for earlier in (*tail..first).step_by(4) {
                panel.clone().for_each(|place| new.take_in::<4>(place, earlier));
            }
            for place in panel {
                (first..place).for_each(|earlier| new.take_in::<1>(place, earlier));
                new.divide(place, diagonal[place]);
            }
        }
        new
    }

    /// Subtracts from a column of the dense tail what the `K` from `first` on account for.
    fn take_in<const K: usize>(&mut self, place: usize, first: usize) {
        let starts = &self.pattern.starts;
        let (before, rest) = self.values.split_at_mut(starts[place]);
        let own = &mut rest[..starts[place + 1] - starts[place]];
        // Each from its entry in the row of `place` on.
        let earlier: [_; K] = std::array::from_fn(|k| {
            &before[..starts[first + k + 1]][starts[first + k + 1] - own.len() - 1..]
        });
        let factors: [_; K] = std::array::from_fn(|k| earlier[k][0] * self.pivots[first + k]);
        (0..K).for_each(|k| self.pivots[place] = self.pivots[place] - factors[k] * earlier[k][0]);
        let earlier = earlier.map(|column| &column[1..][..own.len()]);
        for (row, value) in own.iter_mut().enumerate() {
            *value = (0..K).fold(*value, |value, k| value - factors[k] * earlier[k][row]);
        }
    }

    /// Completes a column that has taken in all earlier ones. `diagonal` is its entry of G.
    fn divide(&mut self, place: usize, diagonal: f64) {
        let pivot: DoubleDouble = self.pivots[place].into();
        if pivot.high > T::SMALLEST_PIVOT * diagonal && pivot.high.is_normal() {
            self.inverses[place] = T::rounded(pivot.recip());
        }
        let own = self.pattern.starts[place]..self.pattern.starts[place + 1];
        self.values[own].iter_mut().for_each(|value| *value = *value * self.inverses[place]);
    }

    /// G⁻¹·`rhs`, with 0 in the rows that were left out.
    pub(super) fn solve(&self, rhs: &[DoubleDouble]) -> Vec<DoubleDouble> {
        let Pattern { order, places, starts, below, .. } = self.pattern;
        let column = |place: usize| starts[place]..starts[place + 1];
        let mut x: Vec<_> = order.iter().map(|&row| T::rounded(rhs[row])).collect();
        for place in 0..x.len() {
            let solved = x[place];
            subtract(&mut x, solved, &below[column(place)], &self.values[column(place)]);
        }
        for place in (0..x.len()).rev() {
            let terms = below[column(place)].iter().zip(&self.values[column(place)]);
            let scaled = x[place] * self.inverses[place];
            x[place] = terms.fold(scaled, |sum, (&other, &l)| sum - l * x[other as usize]);
        }
        places.iter().map(|&place| x[place].into()).collect()
    }
}

/// dense ← dense − factor·values, at `places`.
fn subtract<T: Digits>(dense: &mut [T], factor: T, places: &[u32], values: &[T]) {
    for (&place, &value) in places.iter().zip(values) {
        dense[place as usize] = dense[place as usize] - factor * value;
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn it_solves_a_consistent_system_to_its_digits_though_rows_depend_on_others() {
        for seed in 0..40 {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
            let (size, mut lines) = (random.random_range(2..120), SparseLines::default());
            for _ in 0..4 * size {
                let mut line: Vec<_> =
                    (0..size).map(|i| (i, random.random_range(1.0..2.0))).collect();
                line.retain(|_| random.random_range(0..size) < 2);
                // The row `size` repeats row 0, and the one after it is empty.
                line.extend(line.first().filter(|first| first.0 == 0).map(|first| (size, first.1)));
                lines.push(line);
            }
            let mut numbers =
                |count| (0..count).map(|_| random.random_range(1.0..9.0).into()).collect();
            let (weights, x): (Vec<DoubleDouble>, Vec<_>) = (numbers(4 * size), numbers(size + 2));
            let mut shift = vec![DoubleDouble::ZERO; size + 2];
            shift[1] = 0.5.into();
            let times = |x: &[DoubleDouble]| {
                let mut product: Vec<_> = x.iter().zip(&shift).map(|(&x, &s)| x * s).collect();
                lines.add_to(
                    lines.dots(x).into_iter().zip(&weights).map(|(d, &w)| d * w),
                    &mut product,
                );
                product
            };
            let (pattern, rhs) = (Pattern::new(&lines, size + 2).unwrap(), times(&x));
            let double = SparseFactor::<f64>::new(&pattern, &lines, &weights, &shift);
            let precise = SparseFactor::<DoubleDouble>::new(&pattern, &lines, &weights, &shift);
            for (found, error) in [(double.solve(&rhs), 1e-10), (precise.solve(&rhs), 1e-25)] {
                let mut misses = times(&found).into_iter().zip(&rhs).map(|(a, &b)| (a - b).high);
                assert!(misses.all(|miss| miss.abs() < error), "seed {seed}");
            }
        }
    }
}
