//! The last few steps, from which the BFGS formula corrects a preconditioner.
//!
//! They are most of the method's memory and work. On a cluster each rank therefore keeps only a
//! run of their entries, which costs two all-reduces of a point and some of single numbers a step.

use std::ops::Range;

use tm_core::vector::{add_scaled, dot};
use tm_core::{Cluster, Reduction};

use crate::Tape;
use crate::line_search::Evaluated;

#[derive(Debug)]
pub(super) struct Pairs {
    /// The first `used` are in use, newest first.
    pairs: Vec<Pair>,
    used: usize,
    cluster: Cluster,
    /// The entries that this rank keeps.
    own: Range<usize>,
}

#[derive(Debug, Default)]
struct Pair {
    /// s, the change of the point.
    step: Vec<f64>,
    /// u, the change of the gradient.
    change: Vec<f64>,
    /// ⟨s, u⟩.
    curvature: f64,
    /// α of the two-loop recursion.
    weight: f64,
}

impl Pair {
    /// Takes out the part of this step that lies along `last`, if f is nearly quadratic there.
    ///
    /// On a quadratic the iterates are then those of conjugate gradients, with no exact line
    /// search.
    fn make_conjugate(&mut self, last: &Self, cluster: &Cluster) {
        // A quadratic has a symmetric Hessian, so that these two agree.
        let [forward, backward] =
            cluster.sums([dot(&self.step, &last.change), dot(&self.change, &last.step)]);
        let left = self.curvature - forward * backward / last.curvature;
        if left > 1e-3 * self.curvature
            && (forward - backward).powi(2) <= 3e-3 * left * last.curvature
        {
            add_scaled(&mut self.step, -forward / last.curvature, &last.step);
            add_scaled(&mut self.change, -backward / last.curvature, &last.change);
            self.curvature = left;
        }
    }
}

impl Pairs {
    /// Room for `most` steps in this `dimension`.
    pub(super) fn new(most: usize, dimension: usize, cluster: &Cluster) -> Self {
        let own = cluster.part(dimension);
        // A rank's memory is at its peak before the first step, so its pairs are made as they come.
        let room = || Vec::with_capacity(if cluster.is_alone() { dimension } else { 0 });
        let pairs = (0..most).map(|_| Pair { step: room(), change: room(), ..Pair::default() });
        Self { pairs: pairs.collect(), used: 0, cluster: cluster.clone(), own }
    }

    pub(super) fn len(&self) -> usize {
        self.used
    }

    pub(super) fn forget(&mut self) {
        self.used = 0;
    }

    /// The first loop of the recursion.
    pub(super) fn take_out(&mut self, q: &mut [f64]) {
        let own = &mut q[self.own.clone()];
        for pair in &mut self.pairs[..self.used] {
            pair.weight = self.cluster.sum(dot(&pair.step, own)) / pair.curvature;
            add_scaled(own, -pair.weight, &pair.change);
        }
        self.join(q);
    }

    /// The second loop.
    pub(super) fn put_back(&self, r: &mut [f64]) {
        let own = &mut r[self.own.clone()];
        for pair in self.pairs[..self.used].iter().rev() {
            let excess = self.cluster.sum(dot(&pair.change, own)) / pair.curvature;
            add_scaled(own, pair.weight - excess, &pair.step);
        }
        self.join(r);
    }

    /// Writes u of the newest step, if there is one, and returns its ⟨s, u⟩.
    pub(super) fn newest(&self, change: &mut [f64]) -> Option<f64> {
        let newest = self.pairs[..self.used].first()?;
        change[self.own.clone()].copy_from_slice(&newest.change);
        self.join(change);
        Some(newest.curvature)
    }

    /// Brings in the other ranks' entries of a vector that the pairs have changed.
    fn join(&self, vector: &mut [f64]) {
        if self.used > 0 {
            vector[..self.own.start].fill(0.0);
            vector[self.own.end..].fill(0.0);
            self.cluster.all_reduce(vector, Reduction::Sum);
        }
    }

    /// Keeps the step between two points, in place of the oldest once there are `memory`.
    pub(super) fn remember(&mut self, from: &Evaluated, to: &Evaluated, memory: usize) {
        // Pairs that were never used take no memory, so take the first that is free.
        let free = self.used.min(memory - 1);
        let (pair, own) = (&mut self.pairs[free], || self.own.clone());
        difference(&mut pair.step, &to.point[own()], &from.point[own()]);
        difference(&mut pair.change, &to.gradient[own()], &from.gradient[own()]);
        let sums = [dot(&pair.step, &pair.change), dot(&pair.step, &from.gradient[own()])];
        let [curvature, slope] = self.cluster.sums(sums);
        pair.curvature = curvature;
        self.used = free;
        if curvature > -1e-10 * slope {
            self.pairs[..=free].rotate_right(1);
            if let [new, older @ ..] = &mut self.pairs[..=free] {
                older.iter().take(2).for_each(|last| new.make_conjugate(last, &self.cluster));
            }
            self.used += 1;
        }
    }

    /// Saves or restores `count` pairs. A record holds them whole, so that any number of ranks
    /// can go on from it.
    pub(super) fn transfer(&mut self, tape: &mut Tape, count: usize) {
        self.used = count.min(self.pairs.len());
        for pair in &mut self.pairs[..self.used] {
            for part in [&mut pair.step, &mut pair.change] {
                part.resize(self.own.len(), 0.0);
                let mut whole = self.cluster.gather(part.clone());
                tape.numbers(&mut whole);
                part.copy_from_slice(&whole[self.own.clone()]);
            }
            tape.numbers([&mut pair.curvature]);
        }
    }
}

fn difference(out: &mut Vec<f64>, a: &[f64], b: &[f64]) {
    out.clear();
    out.extend(a.iter().zip(b).map(|(a, b)| a - b));
}
