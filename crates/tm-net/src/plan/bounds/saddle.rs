//! A first-order method for one objective over a large polytope, in which A is never built.
//!
//! It is the primal-dual hybrid gradient method (Chambolle and Pock, 2011) with reflection,
//! Halpern's anchor and restarts (Lu and Yang, 2024). A step costs one pass. Demand j moves at
//! the pace of its likely size d_j, and row i at that of 1/(Ad)_i, which keeps the scaled
//! operator's norm at most 1.

use tm_core::{Sweeper, vector};

use super::polytope::Polytope;

/// A pair (x, y), with Ax.
#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    y: Vec<f64>,
    product: Vec<f64>,
}

pub(super) struct Saddle<'a> {
    polytope: &'a Polytope<'a>,
    sweeper: Sweeper<'a>,
    c: &'a [f64],
    primal_steps: Vec<f64>,
    dual_steps: Vec<f64>,
    /// Multiplies the dual steps and divides the primal ones.
    balance: f64,
    current: Point,
    anchor: Point,
    /// The plain step from the last `current`, whose x is never negative.
    stepped: Point,
    since_restart: u64,
    steps: u64,
    /// The length of the first step after the restart, and of the last one.
    lengths: (f64, f64),
}

impl<'a> Saddle<'a> {
    /// Starts from `guess`, a matrix that nearly fits the loads.
    pub(super) fn new(polytope: &'a Polytope, c: &'a [f64], guess: &[f64]) -> Self {
        let operator = polytope.operator();
        let mut sweeper = Sweeper::new(operator);
        let (mut product, mut sizes) = (vec![0.0; operator.rows()], vec![0.0; operator.rows()]);
        let x: Vec<_> = guess.iter().zip(&polytope.upper).map(|(x, most)| x.min(*most)).collect();
        sweeper.apply(&x, &mut product);

        // The demands that count may have to grow to their bounds, so they get longer steps.
        let counting = c.iter().filter(|&&c| c > 0.0).count().max(1) as f64;
        let width = operator.block_width() as f64;
        let size = |j: usize| match polytope.upper[j] {
            f64::INFINITY => 0.0,
            most => x[j] + most * if c[j] > 0.0 { counting.sqrt().recip() } else { 0.1 / width },
        };
        let mut primal_steps: Vec<_> = (0..x.len()).map(size).collect();
        sweeper.apply(&primal_steps, &mut sizes);
        let measured: Vec<_> =
            polytope.high.iter().map(|high| f64::from(high.is_finite())).collect();
        sweeper.sweep_stored(&mut primal_steps, None, |block| {
            block.gather(&measured);
            block.stored.iter_mut().zip(&*block.values).for_each(|(d, rows)| *d /= rows.max(1.0));
            []
        });
        let step = |(&size, measured): (&f64, &f64)| if size > 0.0 { measured / size } else { 0.0 };
        let start = Point { x, y: vec![0.0; operator.rows()], product };
        Self {
            polytope,
            sweeper,
            c,
            primal_steps,
            dual_steps: sizes.iter().zip(&measured).map(step).collect(),
            balance: 1.0,
            current: start.clone(),
            anchor: start.clone(),
            stepped: start,
            since_restart: 0,
            steps: 0,
            lengths: (0.0, 0.0),
        }
    }

    pub(super) fn point(&self) -> &[f64] {
        &self.stepped.x
    }

    pub(super) fn dual(&self) -> &[f64] {
        &self.stepped.y
    }

    /// The most by which the point misses a band.
    pub(super) fn violation(&self) -> f64 {
        let bands = self.polytope.low.iter().zip(&self.polytope.high);
        let misses =
            bands.zip(&self.stepped.product).map(|((low, high), r)| (low - r).max(r - high));
        misses.fold(0.0, f64::max)
    }

    /// Takes `count` steps, and restarts if that is due.
    pub(super) fn advance(&mut self, count: u64) {
        let mut length = 0.0;
        for _ in 0..count {
            length = self.step();
            if self.since_restart == 1 {
                self.lengths = (length, length);
            }
        }
        let (first, last) = self.lengths;
        self.lengths.1 = length;
        let stale = self.since_restart as f64 >= 0.36 * self.steps as f64;
        if length <= 0.2 * first || (length <= 0.8 * first && length > last) || stale {
            self.restart();
        }
    }

    /// One step. Returns its length in the norm that the step sizes set.
    fn step(&mut self) -> f64 {
        let Self { current, anchor, stepped, c, primal_steps, polytope, balance, .. } = self;
        self.since_restart += 1;
        self.steps += 1;
        let pull = 1.0 / (self.since_restart + 1) as f64;
        let mix =
            |now: f64, next: f64, anchor: f64| (1.0 - pull) * (2.0 * next - now) + pull * anchor;

        let (y, pace) = (&current.y, balance.recip());
        let x = &current.x;
        let [primal] =
            self.sweeper.sweep_stored(&mut stepped.x, Some(&mut stepped.product), |block| {
                block.gather(y);
                let own = block.start()..block.start() + block.values.len();
                let (x, c, steps) = (&x[own.clone()], &c[own.clone()], &primal_steps[own]);
                for (j, (value, next)) in
                    block.values.iter_mut().zip(&mut *block.stored).enumerate()
                {
                    let moved = x[j] + pace * steps[j] * (c[j] - *value);
                    *next = if moved > 0.0 { moved } else { 0.0 };
                    block.spare[j] = (*next - x[j]).powi(2) / (steps[j] + f64::MIN_POSITIVE);
                    *value = *next;
                }
                [vector::sum(block.spare)]
            });
        for ((now, &next), &anchor) in current.x.iter_mut().zip(&stepped.x).zip(&anchor.x) {
            *now = mix(*now, next, anchor);
        }

        let mut squared = primal * *balance;
        for (row, step) in self.dual_steps.iter().map(|step| step * *balance).enumerate() {
            let (y, now, next) = (current.y[row], current.product[row], stepped.product[row]);
            if step > 0.0 {
                let reach = y / step + 2.0 * next - now;
                stepped.y[row] =
                    step * (reach - reach.clamp(polytope.low[row], polytope.high[row]));
                let moved = stepped.y[row] - y;
                squared += moved * moved / step - 2.0 * moved * (next - now);
            }
            current.y[row] = mix(y, stepped.y[row], anchor.y[row]);
            current.product[row] = mix(now, next, anchor.product[row]);
        }
        squared.max(0.0).sqrt()
    }

    /// Anchors at the newest point, and balances the steps by how far x and y have come.
    fn restart(&mut self) {
        let distance = |from: &[f64], to: &[f64], steps: &[f64]| {
            let moves = from.iter().zip(to).zip(steps).filter(|&(_, &step)| step > 0.0);
            moves.map(|((a, b), step)| (a - b).powi(2) / step).sum::<f64>().sqrt()
        };
        let primal = distance(&self.anchor.x, &self.stepped.x, &self.primal_steps);
        let dual = distance(&self.anchor.y, &self.stepped.y, &self.dual_steps);
        if (dual / primal).is_normal() {
            self.balance = (self.balance * dual / primal).sqrt().clamp(1e-6, 1e6);
        }
        for point in [&mut self.anchor, &mut self.current] {
            point.x.copy_from_slice(&self.stepped.x);
            point.y.copy_from_slice(&self.stepped.y);
            point.product.copy_from_slice(&self.stepped.product);
        }
        self.since_restart = 0;
    }
}
