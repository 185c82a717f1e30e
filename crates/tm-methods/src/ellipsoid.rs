//! The ellipsoid method, with accuracy certificates.

use tm_core::vector::{add_scaled, dot, norm};

use crate::{Method, Step};

/// What a [`CutOracle`] found at a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    /// The point is feasible, and the normal is a subgradient there, or an ε-subgradient.
    Productive,
    /// The point is not feasible, and no feasible point lies further along the normal.
    Separating,
}

/// A convex function on a convex set, in a few dimensions.
pub trait CutOracle {
    /// Writes the normal of a half-space through `point` in which no better point lies.
    fn cut(&mut self, point: &[f64], normal: &mut [f64]) -> Cut;
}

/// Minimises a convex function of r variables by central cuts (Yudin and Nemirovski 1976).
///
/// The error falls by e every 2r(r + 1) steps, each of which costs one cut and O(r²). The cuts
/// are kept, so that [`certificate`](Self::certificate) can weigh them.
#[derive(Debug)]
pub struct Ellipsoid<O> {
    oracle: O,
    centre: Vec<f64>,
    /// The columns of B. The ellipsoid is centre + B·(the unit ball).
    axes: Vec<f64>,
    /// The rows of B⁻¹.
    inverse: Vec<f64>,
    /// For each step its normal e, and BBᵀe/‖Bᵀe‖².
    protocol: Vec<f64>,
    cuts: Vec<Cut>,
    most_steps: usize,
    /// Bᵀe, made a unit vector.
    unit: Vec<f64>,
    work: Vec<f64>,
}

impl<O: CutOracle> Ellipsoid<O> {
    /// Starts from the ball of this `radius` around 0, with room for `most_steps` steps.
    pub fn new(oracle: O, dimension: usize, radius: f64, most_steps: usize) -> Self {
        let diagonal = |value: f64| -> Vec<f64> {
            (0..dimension * dimension)
                .map(|k| f64::from(k % (dimension + 1) == 0) * value)
                .collect()
        };
        Self {
            oracle,
            centre: vec![0.0; dimension],
            axes: diagonal(radius),
            inverse: diagonal(radius.recip()),
            protocol: Vec::with_capacity(2 * dimension * most_steps),
            cuts: Vec::with_capacity(most_steps),
            most_steps,
            unit: vec![0.0; dimension],
            work: vec![0.0; dimension],
        }
    }

    /// The oracle.
    pub fn oracle(&mut self) -> &mut O {
        &mut self.oracle
    }

    /// Writes a weight for each productive step, in order (Nemirovski, Onn and Rothblum 2010).
    ///
    /// The weights add up to 1, and make the mean of ⟨e_t, y_t − y⟩ small for every feasible y.
    /// On a dual problem, the same mean of the primal points is nearly feasible and nearly optimal.
    /// Returns false while there are no such weights.
    pub fn certificate(&mut self, weights: &mut Vec<f64>) -> bool {
        let r = self.centre.len().max(1);
        weights.clear();
        weights.resize(self.cuts.len(), 0.0);
        // The last ellipsoid lies in a narrow stripe. Going back through the cuts writes each
        // side of that stripe as a combination of them.
        let across = self.inverse.chunks(r).max_by(|a, b| norm(a).total_cmp(&norm(b)));
        for side in [1.0, -1.0] {
            tm_core::vector::assign_scaled(&mut self.work, side, across.unwrap_or_default());
            for (weight, step) in weights.iter_mut().zip(self.protocol.chunks(2 * r)).rev() {
                let (normal, image) = step.split_at(r);
                let share = dot(&self.work, image).max(0.0);
                add_scaled(&mut self.work, -share, normal);
                *weight += share;
            }
        }
        if self.protocol.rchunks(2 * r).next().is_some_and(|step| norm(&step[..r]) == 0.0) {
            // A subgradient of zero is a certificate by itself.
            weights
                .iter_mut()
                .rev()
                .enumerate()
                .for_each(|(k, weight)| *weight = f64::from(k == 0));
        }
        let mut cuts = self.cuts.iter();
        weights.retain(|_| cuts.next() == Some(&Cut::Productive));
        let sum: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= sum);
        sum.is_normal()
    }
}

/// lines ← lines + `stretch`·unit·(unitᵀ·lines), and `sum` ← unitᵀ·lines as they were.
fn stretch_along(lines: &mut [f64], unit: &[f64], stretch: f64, scale: f64, sum: &mut [f64]) {
    sum.fill(0.0);
    lines.chunks(unit.len()).zip(unit).for_each(|(line, &u)| add_scaled(sum, u, line));
    for (line, &u) in lines.chunks_mut(unit.len()).zip(unit) {
        add_scaled(line, stretch * u, sum);
        line.iter_mut().for_each(|entry| *entry *= scale);
    }
}

impl<O: CutOracle> Method for Ellipsoid<O> {
    fn step(&mut self) -> Step {
        let dimension = self.centre.len();
        if self.cuts.len() == self.most_steps || dimension == 0 {
            return Step::Stalled;
        }
        self.cuts.push(self.oracle.cut(&self.centre, &mut self.work));
        self.protocol.extend(&self.work);
        let axes = self.axes.chunks(dimension);
        self.unit.iter_mut().zip(axes).for_each(|(u, axis)| *u = dot(axis, &self.work));
        let width = norm(&self.unit);
        if !width.is_normal() {
            self.protocol.extend(std::iter::repeat_n(0.0, dimension));
            self.most_steps = self.cuts.len();
            return Step::Stalled;
        }
        self.unit.iter_mut().for_each(|u| *u /= width);

        let r = dimension as f64;
        let along = r / (r + 1.0);
        let across = if dimension == 1 { 1.0 } else { r / (r * r - 1.0).sqrt() };
        let Self { axes, inverse, unit, work, .. } = self;
        stretch_along(inverse, unit, across / along - 1.0, across.recip(), work);
        stretch_along(axes, unit, along / across - 1.0, across, work);
        add_scaled(&mut self.centre, -1.0 / (r + 1.0), work);
        self.protocol.extend(work.iter().map(|entry| entry / width));
        Step::Moved
    }
}
