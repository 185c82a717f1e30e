//! Randomised mirror descent for the least largest residual.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::Explicit;

use crate::{Method, Step};

/// Minimises ‖Ax − b‖_∞ over x ≥ 0 with Σ x_j/h_j ≤ 1 (Juditsky and Nemirovski 2012).
///
/// That is a game between a vertex of the simplex and a row with a sign. Each side plays at
/// random, with exponential weights of what each choice would have gained so far, which is mirror
/// descent in the entropy set-up. The mean of the vertices played errs by O(M√(ln(mn)/k)) in
/// expectation, with M = max |a_ij|·h_j + ‖b‖_∞, and the mean of the rows proves it. A step reads
/// one row and one column, and costs O(m + s̃ ln n).
pub struct MirrorDescent<'a> {
    matrix: &'a dyn Explicit,
    rhs: &'a [f64],
    /// h.
    heights: Vec<f64>,
    random: Xoshiro256PlusPlus,
    /// A choice for each column, and a last one for the origin.
    vertices: Player,
    /// Choice 2i says that row i has Ax below b, and choice 2i + 1 that it has Ax above.
    rows: Player,
    shortfall: Vec<f64>,
    steps: u64,
    /// The step at which the rates are next lowered.
    next_rate: u64,
    /// The entries of A read so far.
    visits: u64,
}

struct Player {
    gains: Vec<f64>,
    plays: Vec<f64>,
    /// The weights exp(rate·(gain − level)) in its upper half, and below them sums of pairs.
    tree: Vec<f64>,
    /// The largest gain of one step.
    stake: f64,
    rate: f64,
    level: f64,
}

impl Player {
    fn new(choices: usize, stake: f64) -> Self {
        let (gains, tree) = (vec![0.0; choices], vec![0.0; 2 * choices]);
        let stake = if stake.is_normal() { stake } else { 1.0 };
        Self { plays: gains.clone(), gains, tree, stake, rate: 0.0, level: 0.0 }
    }

    fn set_rate(&mut self, steps: u64) {
        let choices = self.gains.len() as f64;
        self.rate = (8.0 * (1.0 + choices).ln() / (1 + steps) as f64).sqrt() / self.stake;
        self.reweigh();
    }

    fn reweigh(&mut self) {
        let choices = self.gains.len();
        self.level = self.gains.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        for (weight, gain) in self.tree[choices..].iter_mut().zip(&self.gains) {
            *weight = (self.rate * (gain - self.level)).exp();
        }
        for node in (1..choices).rev() {
            self.tree[node] = self.tree[2 * node] + self.tree[2 * node + 1];
        }
    }

    fn add_gain(&mut self, choice: usize, gain: f64) {
        self.gains[choice] += gain;
        let mut node = self.gains.len() + choice;
        self.tree[node] = (self.rate * (self.gains[choice] - self.level)).exp();
        while node > 1 {
            node /= 2;
            self.tree[node] = self.tree[2 * node] + self.tree[2 * node + 1];
        }
    }

    fn play(&mut self, random: &mut Xoshiro256PlusPlus) -> usize {
        if !(1e-100..1e100).contains(&self.tree[1]) {
            self.reweigh();
        }
        let (mut node, mut rest) = (1, random.random::<f64>() * self.tree[1]);
        while node < self.gains.len() {
            node *= 2;
            if rest >= self.tree[node] {
                rest -= self.tree[node];
                node += 1;
            }
        }
        let choice = node - self.gains.len();
        self.plays[choice] += 1.0;
        choice
    }
}

impl<'a> MirrorDescent<'a> {
    /// `heights` has h > 0 for each column. Only the rows that `counts` are fitted.
    ///
    /// `None` if the lengths do not fit, or no row counts.
    pub fn new(
        matrix: &'a dyn Explicit,
        rhs: &'a [f64],
        heights: Vec<f64>,
        counts: impl Fn(usize) -> bool,
        seed: u64,
    ) -> Option<Self> {
        let counted = || (0..rhs.len()).filter(|&i| counts(i));
        if rhs.len() != matrix.rows() || heights.len() != matrix.cols() {
            return None;
        }
        let load = counted().map(|i| rhs[i].abs()).reduce(f64::max)?;
        let entries = counted().flat_map(|i| matrix.row(i).iter());
        let entry = entries.map(|(j, a)| a.abs() * heights[j]).fold(0.0, f64::max);
        let mut rows = Player::new(2 * rhs.len(), entry + load);
        let choices = rows.gains.iter_mut().enumerate();
        choices.filter(|(k, _)| !counts(k / 2)).for_each(|(_, gain)| *gain = f64::NEG_INFINITY);
        Some(Self {
            matrix,
            rhs,
            vertices: Player::new(heights.len() + 1, entry),
            heights,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            rows,
            shortfall: rhs.to_vec(),
            steps: 0,
            next_rate: 0,
            visits: 0,
        })
    }

    /// Writes the mean x, and the mean y. That has ‖y‖₁ ≤ 1, so ⟨y, b − Ax⟩ ≤ ‖Ax − b‖_∞ at any x.
    pub fn read(&self, x: &mut [f64], y: &mut [f64]) {
        let steps = self.steps.max(1) as f64;
        for ((x, plays), height) in x.iter_mut().zip(&self.vertices.plays).zip(&self.heights) {
            *x = height * plays / steps;
        }
        for (y, plays) in y.iter_mut().zip(self.rows.plays.chunks(2)) {
            *y = (plays[0] - plays[1]) / steps;
        }
    }

    /// The work so far, in sweeps over the operator.
    pub fn passes(&self) -> u64 {
        1 + self.visits / self.matrix.entries().max(1) as u64
    }
}

impl Method for MirrorDescent<'_> {
    fn step(&mut self) -> Step {
        if self.steps == self.next_rate {
            self.vertices.set_rate(self.steps);
            self.rows.set_rate(self.steps);
            self.next_rate += 1 + self.steps / 8;
        }
        self.steps += 1;
        let vertex = self.vertices.play(&mut self.random);
        let choice = self.rows.play(&mut self.random);

        let (row, sign) = (self.matrix.row(choice / 2), [1.0, -1.0][choice % 2]);
        row.iter().for_each(|(j, a)| self.vertices.add_gain(j, sign * a * self.heights[j]));
        self.visits += row.indices().len() as u64;

        self.shortfall.copy_from_slice(self.rhs);
        if let Some(height) = self.heights.get(vertex) {
            let column = self.matrix.column(vertex);
            column.add_to(-height, &mut self.shortfall);
            self.visits += column.indices().len() as u64;
        }
        for (gains, shortfall) in self.rows.gains.chunks_mut(2).zip(&self.shortfall) {
            gains[0] += shortfall;
            gains[1] -= shortfall;
        }
        self.rows.reweigh();
        Step::Moved
    }
}
