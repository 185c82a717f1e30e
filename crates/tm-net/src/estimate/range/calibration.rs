//! How much of a matrix's error the loads can show, and how much of gravity's they do.
//!
//! If each demand is off by a relative error of variance σ², the loads bend the matrix by a divergence
//! of σ²·H/2 of its traffic. H depends on the routes and on the sizes of the nodes. It is found by
//! trying: a matrix gets errors of a known size, and is fitted to the loads that it then has.

use std::sync::OnceLock;

use tm_core::{Sweeper, vector};
use tm_dual::{Limits, Settings};

use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::prior::{Support, gravity_until};
use crate::measure::Readings;
use crate::network::scrambled;

/// Each demand is made larger or smaller by this share.
const TRIAL_ERROR: f64 = 0.5;
/// The trials together have about so many loads, and are so many at least and at most.
const TRIAL_LOADS: usize = 3000;
const TRIALS: [usize; 2] = [1, 24];
/// Loads are fitted as if this noisy, so that none can contradict another.
const NOISE: f64 = 2e-3;
const TOLERANCE: f64 = 1e-7;
const MOST_ITERATIONS: u64 = 300;

/// What the ranges of a window's intervals share. It is worked out when the first is asked for.
pub(crate) struct Calibration {
    /// The mean loads under one routing, and their relative error.
    loads: Readings,
    noise: f64,
    /// How many numbers an interval holds beyond the node totals.
    freedom: f64,
    limits: Limits,
    found: OnceLock<Visibility>,
}

/// Twice a divergence, relative to the traffic.
#[derive(Clone, Copy)]
pub(super) struct Visibility {
    /// H: what the links add to the node totals, for errors of variance 1.
    pub(super) of_unit_errors: f64,
    /// What it takes to fit gravity to the mean loads.
    pub(super) of_gravity: f64,
}

impl Calibration {
    pub(crate) fn new(loads: Readings, noise: f64, freedom: f64, limits: &Limits) -> Self {
        Self { loads, noise, freedom, limits: limits.clone(), found: OnceLock::new() }
    }

    /// `support` is that of its loads. Collective.
    pub(super) fn visibility(&self, support: Support) -> Result<Visibility, Error> {
        // No lock is held meanwhile, since a solve waits for other tasks.
        match self.found.get() {
            Some(found) => Ok(*found),
            None => self.measure(support).map(|found| *self.found.get_or_init(|| found)),
        }
    }

    fn measure(&self, support: Support) -> Result<Visibility, Error> {
        let (network, mut settings) = (support.network, Settings::default());
        settings.limits = self.limits.clone();
        (settings.tolerance, settings.limits.max_iterations) = (TOLERANCE, Some(MOST_ITERATIONS));
        let gravity = PriorTerm::new(gravity_until(support, &self.loads, &self.limits).0);
        let (layout, mut sweeper) = (network.layout(), Sweeper::new(network.operator()));
        let (links, rows) = (layout.links(), layout.rows());
        let mut trial = Readings { loads: vec![0.0; rows], present: vec![1.0; rows] };
        sweeper.apply(&gravity.prior, &mut trial.loads);
        let traffic = 0.5 * vector::sum(&trial.loads[links..]);
        let bend = |loads: &Readings, noise: f64| {
            let objective = gravity.solve_noisy(loads, noise, &settings)?.certificate.objective;
            Ok::<_, Error>(
                Some(2.0 * objective / traffic).filter(|bend| bend.is_finite()).unwrap_or(0.0),
            )
        };

        let (trials, mut sum) = ((TRIAL_LOADS / rows).clamp(TRIALS[0], TRIALS[1]), 0.0);
        for number in 0..trials {
            sweeper.sweep(Some(&mut trial.loads), |block| {
                block.load(&gravity.prior);
                let pairs = network.pairs().start + block.start()..;
                for (demand, pair) in block.values.iter_mut().zip(pairs) {
                    let side = scrambled((pair * TRIALS[1] + number) as u64) - 0.5;
                    *demand *= 1.0 + TRIAL_ERROR.copysign(side);
                }
                []
            });
            for (sign, heeded) in
                [(1.0, &self.loads.present[..links]), (-1.0, &vec![0.0; links][..])]
            {
                trial.present[..links].copy_from_slice(heeded);
                vector::multiply(&mut trial.loads, &trial.present);
                sum += sign * bend(&trial, NOISE)?;
            }
        }
        // A total that is not measured has to be taken from the links, which then show less.
        let unmeasured = self.loads.present[links..].iter().filter(|&&read| read == 0.0).count();
        let share = (self.freedom + 1.0) / (self.freedom + 1.0 + 0.5 * unmeasured as f64);
        Ok(Visibility {
            of_unit_errors: share * sum.max(0.0) / (trials as f64 * TRIAL_ERROR.powi(2)),
            of_gravity: bend(&self.loads, NOISE + self.noise)?,
        })
    }
}
