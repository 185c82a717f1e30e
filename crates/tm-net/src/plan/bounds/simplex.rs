//! The primal simplex method with a dense inverse, for many objectives over one small polytope.
//!
//! Each objective starts at the vertex where the last one ended, and takes a few pivots of
//! O(m² + n) each. Columns are priced by Devex (Harris, 1973), and the ratio test is hers too.
//!
//! The variables are the demands x and then the rows r, with Ax − r = 0, in units of the
//! largest load.

use tm_core::{Explicit, vector};

use super::polytope::Polytope;

/// A reduced cost below this is zero.
const FLAT: f64 = 1e-10;
/// A pivot below this is zero.
const SMALLEST_PIVOT: f64 = 1e-8;
/// The ratio test may overstep a bound by this much to get a larger pivot.
const OVERSTEP: f64 = 1e-13;

#[derive(Clone)]
pub(super) struct Simplex<'a> {
    matrix: &'a dyn Explicit,
    /// For each variable. A variable that is not basic has exactly the value of a bound.
    values: Vec<f64>,
    low: Vec<f64>,
    high: Vec<f64>,
    costs: Vec<f64>,
    reduced: Vec<f64>,
    weights: Vec<f64>,
    is_basic: Vec<bool>,
    /// The variable at each place of the basis B.
    basis: Vec<usize>,
    /// B⁻¹, column by column.
    inverse: Vec<f64>,
    /// B⁻¹ times the entering column.
    direction: Vec<f64>,
    /// The pivot's row of B⁻¹[A, −I].
    pivot_row: Vec<f64>,
    /// A vector over the rows.
    prices: Vec<f64>,
    /// Pivots since the inverse was built.
    age: usize,
}

impl<'a> Simplex<'a> {
    /// Finds a vertex, and returns with it the most by which a row falls short of its band there.
    pub(super) fn new(polytope: &Polytope, matrix: &'a dyn Explicit) -> (Self, f64) {
        let (m, n) = (matrix.rows(), matrix.cols());
        let open = |&upper: &f64| if upper > 0.0 { f64::INFINITY } else { 0.0 };
        let scaled = |loads: &[f64]| loads.iter().map(|b| b / polytope.scale).collect::<Vec<_>>();
        let (floors, ceilings) = (scaled(&polytope.low), scaled(&polytope.high));
        let mut simplex = Self {
            matrix,
            values: vec![0.0; n + m],
            low: vec![0.0; n + m],
            high: polytope.upper.iter().map(open).chain(ceilings.iter().copied()).collect(),
            costs: vec![0.0; n + m],
            reduced: vec![0.0; n + m],
            weights: vec![1.0; n + m],
            is_basic: (0..n + m).map(|variable| variable >= n).collect(),
            basis: (n..n + m).collect(),
            inverse: vec![0.0; m * m],
            direction: vec![0.0; m],
            pivot_row: vec![0.0; n + m],
            prices: vec![0.0; m],
            age: 0,
        };
        // From x = 0 the rows that are too low are pushed up. Each gets its band once it is there.
        for row in 0..m {
            if floors[row] > 0.0 {
                (simplex.high[n + row], simplex.costs[n + row]) = (floors[row], 1.0);
            } else if ceilings[row].is_infinite() {
                simplex.low[n + row] = f64::NEG_INFINITY;
            }
        }
        simplex.rebuild();
        let mut arrived = true;
        while arrived {
            simplex.climb(f64::INFINITY);
            arrived = false;
            for row in 0..m {
                if simplex.costs[n + row] > 0.0 && simplex.values[n + row] >= floors[row] - OVERSTEP
                {
                    (simplex.low[n + row], simplex.high[n + row]) = (floors[row], ceilings[row]);
                    arrived = true;
                    simplex.costs[n + row] = 0.0;
                }
            }
        }
        let mut shortfall = 0.0_f64;
        for row in (0..m).filter(|&row| simplex.costs[n + row] > 0.0) {
            let missing = floors[row] - simplex.values[n + row];
            simplex.low[n + row] = simplex.values[n + row];
            simplex.high[n + row] = simplex.values[n + row] + (ceilings[row] - floors[row]);
            shortfall = shortfall.max(missing * polytope.scale);
        }
        simplex.costs.fill(0.0);
        (simplex, shortfall)
    }

    /// The demands at the current vertex.
    pub(super) fn point(&self) -> &[f64] {
        &self.values[..self.matrix.cols()]
    }

    /// Moves toward the largest ⟨c, x⟩, and stops early once it is `enough`. Returns the value
    /// that it reached, and a dual point.
    pub(super) fn maximize(&mut self, c: &[f64], enough: f64) -> (f64, &mut [f64]) {
        self.costs[..c.len()].copy_from_slice(c);
        self.climb(enough);
        self.find_prices();
        (vector::dot(c, self.point()), &mut self.prices)
    }

    fn climb(&mut self, enough: f64) {
        let m = self.basis.len();
        self.price();
        self.weights.fill(1.0);
        let mut objective = vector::dot(&self.costs, &self.values);
        // The count only guards against cycling.
        for _ in 0..1000 + 100 * m {
            let Some(entering) = self.choose_entering().filter(|_| objective < enough) else {
                break;
            };
            let slope = self.reduced[entering];
            self.find_direction(entering);
            let Some(step) = self.step(entering, slope.signum()) else { break };
            objective += slope.abs() * step;
            if self.age > 20 * m {
                self.rebuild();
                self.price();
            }
        }
    }

    /// prices ← B⁻ᵀ times the basic costs.
    fn find_prices(&mut self) {
        let m = self.basis.len();
        self.prices.fill(0.0);
        for (place, &variable) in self.basis.iter().enumerate() {
            let cost = self.costs[variable];
            if cost != 0.0 {
                let row = self.inverse[place..].iter().step_by(m);
                self.prices.iter_mut().zip(row).for_each(|(price, entry)| *price += cost * entry);
            }
        }
    }

    /// Computes the reduced costs afresh.
    fn price(&mut self) {
        self.find_prices();
        self.price_columns();
        for ((reduced, cost), price) in
            self.reduced.iter_mut().zip(&self.costs).zip(&self.pivot_row)
        {
            *reduced = cost - price;
        }
    }

    /// pivot_row ← [A, −I]ᵀ prices.
    fn price_columns(&mut self) {
        let n = self.matrix.cols();
        self.pivot_row.fill(0.0);
        for (row, &price) in self.prices.iter().enumerate().filter(|&(_, &price)| price != 0.0) {
            self.matrix.row(row).add_to(price, &mut self.pivot_row);
            self.pivot_row[n + row] = -price;
        }
    }

    fn choose_entering(&self) -> Option<usize> {
        let mut best = (0.0, None);
        for (variable, (&slope, &weight)) in self.reduced.iter().zip(&self.weights).enumerate() {
            if slope * slope > best.0 * weight && slope.abs() > FLAT && !self.is_basic[variable] {
                let bound = if slope > 0.0 { self.high[variable] } else { self.low[variable] };
                if self.values[variable] != bound {
                    best = (slope * slope / weight, Some(variable));
                }
            }
        }
        best.1
    }

    fn find_direction(&mut self, variable: usize) {
        let m = self.basis.len();
        let Self { direction, inverse, matrix, .. } = self;
        direction.fill(0.0);
        let mut add =
            |(row, a): (usize, f64)| vector::add_scaled(direction, a, &inverse[row * m..][..m]);
        match variable.checked_sub(matrix.cols()) {
            None => matrix.column(variable).iter().for_each(add),
            Some(row) => add((row, -1.0)),
        }
    }

    /// Moves `entering` up or down, as `sign` says, until a variable meets a bound. Returns how
    /// far, or `None` if none ever does.
    fn step(&mut self, entering: usize, sign: f64) -> Option<f64> {
        // Each basic variable that moves: its place, its speed, and the bound that it heads for.
        let moving = || {
            let speeds = self.direction.iter().map(|d| -sign * d).enumerate();
            speeds.filter(|(_, speed)| speed.abs() > SMALLEST_PIVOT).map(|(place, speed)| {
                let variable = self.basis[place];
                let bound = if speed > 0.0 { self.high[variable] } else { self.low[variable] };
                let room = ((bound - self.values[variable]) * speed.signum()).max(0.0);
                (place, speed.abs(), room, bound)
            })
        };
        let limit = moving().map(|(_, speed, room, _)| (room + OVERSTEP) / speed);
        let limit = limit.fold(f64::INFINITY, f64::min);
        let width = self.high[entering] - self.low[entering];
        if width.min(limit).is_infinite() {
            return None;
        }
        let blocking =
            moving().filter(|&(_, speed, room, _)| room <= limit * speed && limit < width);
        let leaving = blocking.max_by(|a, b| a.1.total_cmp(&b.1));
        let step = leaving.map_or(width, |(_, speed, room, _)| room / speed);
        for (&variable, d) in self.basis.iter().zip(&self.direction) {
            self.values[variable] -= sign * step * d;
        }
        match leaving {
            None if sign > 0.0 => self.values[entering] = self.high[entering],
            None => self.values[entering] = self.low[entering],
            Some((place, .., bound)) => {
                self.values[entering] += sign * step;
                self.values[self.basis[place]] = bound;
                self.pivot(entering, place);
            }
        }
        Some(step)
    }

    fn pivot(&mut self, entering: usize, place: usize) {
        let (leaving, pivot) = (self.basis[place], self.direction[place]);
        self.exchange(entering, place);
        self.price_columns();
        let (slope, weight) = (self.reduced[entering], self.weights[entering]);
        vector::add_scaled(&mut self.reduced, -slope, &self.pivot_row);
        for (own, entry) in self.weights.iter_mut().zip(&self.pivot_row) {
            let raised = entry * entry * weight;
            *own = if raised > *own { raised } else { *own };
        }
        self.weights[leaving] = (weight / (pivot * pivot)).max(1.0);
        self.reduced[entering] = 0.0;
        self.age += 1;
    }

    /// Puts `entering`, whose direction is known, at `place` of the basis. Leaves that row of
    /// the new inverse in `prices`.
    fn exchange(&mut self, entering: usize, place: usize) {
        let pivot = self.direction[place];
        for (column, price) in self.inverse.chunks_mut(self.basis.len()).zip(&mut self.prices) {
            // What cancels is set to zero, which keeps the inverse sparse.
            *price = if column[place].abs() > 1e-14 { column[place] / pivot } else { 0.0 };
            if *price != 0.0 {
                vector::add_scaled(column, -*price, &self.direction);
            }
            column[place] = *price;
        }
        self.is_basic[self.basis[place]] = false;
        self.is_basic[entering] = true;
        self.basis[place] = entering;
    }

    /// Computes the inverse and the basic values afresh, to shed rounding error.
    pub(super) fn rebuild(&mut self) {
        let (m, n) = (self.basis.len(), self.matrix.cols());
        let (columns, rows) = self.is_basic.split_at(n);
        let (columns, rows) = (columns.to_vec(), rows.to_vec());
        self.inverse.fill(0.0);
        self.inverse.iter_mut().step_by(m + 1).for_each(|entry| *entry = -1.0);
        self.basis.iter_mut().zip(n..).for_each(|(variable, row)| *variable = row);
        self.is_basic.iter_mut().enumerate().for_each(|(variable, basic)| *basic = variable >= n);
        for column in (0..n).filter(|&column| columns[column]) {
            self.find_direction(column);
            let size = |&place: &usize| self.direction[place].abs();
            let free = (0..m).filter(|&place| self.basis[place] >= n && !rows[place]);
            match free.max_by(|a, b| size(a).total_cmp(&size(b))).filter(|p| size(p) > 1e-11) {
                Some(place) => self.exchange(column, place),
                None => self.values[column] = 0.0,
            }
        }
        self.direction.fill(0.0);
        for row in (0..m).filter(|&row| !self.is_basic[n + row]) {
            vector::add_scaled(
                &mut self.direction,
                self.values[n + row],
                &self.inverse[row * m..][..m],
            );
        }
        for (&variable, &value) in self.basis.iter().zip(&self.direction) {
            self.values[variable] = value;
        }
        self.age = 0;
    }
}
