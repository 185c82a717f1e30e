//! The variance of each demand's logarithm about its estimate, before the node totals narrow it.
//!
//! The loads show the prior's error in a few directions, and it is taken to be as wrong in the others.
//! That would flatter a learned prior, whose variances were fitted to those very directions. So a
//! demand is relieved of gravity's error only as far as its own variance is known.

use std::sync::Arc;

use super::calibration::{Calibration, Visibility};
use crate::Error;
use crate::estimate::Estimate;
use crate::estimate::measured::Sample;
use crate::estimate::prior::{Support, divergence};

/// Where the links show next to nothing, these misfits count: that of a fixed prior and that of a
/// learned one, as if seen with this visibility.
const EXPECTED_MISFITS: [f64; 2] = [0.1, 0.017];
const LEAST_VISIBILITY: f64 = 0.005;
/// The factors on the variance that is shown by a fixed prior, by a learned one, and by gravity
/// beside that. Real traffic errs more where the links see it than where they do not.
const FIXED: f64 = 1.25;
const LEARNED: f64 = 0.22;
const UNLEARNED: f64 = 2.35;
/// From k steps, ln v has a precision of k·leverage²/2. What is left of gravity's error is this
/// power of 1 + resolution·k·leverage², since means follow variances only roughly.
const RESOLUTION: f64 = 100.0;
const RELIEF: f64 = -0.32;
/// Up to this share of that goes too, as far as the law explains the loads and they show the demand.
const BORNE_OUT: f64 = 0.5;
/// With fewer steps than this, that counts in proportion.
const TELLING_STEPS: f64 = 24.0;

/// What an estimate's ranges rest on, beside its demands.
pub(crate) struct Uncertainty<'a> {
    pub(crate) calibration: Arc<Calibration>,
    /// That of the calibration.
    pub(crate) support: Support<'a>,
    pub(crate) learned: Option<LearnedUncertainty>,
    /// The relative error of a counter.
    pub(crate) noise: f64,
    /// For each ingress and then each egress total, 1 if it was measured and else 0.
    pub(crate) has_totals: Vec<f64>,
    /// In rising order of column.
    pub(crate) samples: Vec<Sample>,
}

/// How well a learned prior is known.
#[derive(Clone)]
pub(crate) struct LearnedUncertainty {
    /// The divergence of the fitted means from their guesses, relative to the traffic.
    pub(crate) misfit: f64,
    /// The leverage of each demand and the steps, if the means were told from variances.
    pub(crate) variances: Option<(Arc<[f64]>, usize)>,
}

/// σ² = common + unlearned · (1 − borne out·leverage) · (1 + resolution·leverage²)^relief.
pub(super) struct LogVariances<'a> {
    common: f64,
    unlearned: f64,
    borne_out: f64,
    resolution: f64,
    leverages: &'a [f64],
}

impl<'a> LogVariances<'a> {
    /// Collective.
    pub(super) fn of(estimate: &'a Estimate) -> Result<Self, Error> {
        let Uncertainty { calibration, support, learned, .. } = &estimate.uncertainty;
        let Visibility { of_unit_errors, of_gravity } = calibration.visibility(*support)?;
        let relative =
            |misfit: f64, expected: f64| (misfit + expected) / (of_unit_errors + LEAST_VISIBILITY);
        let fixed = |common| Self {
            common,
            unlearned: 0.0,
            borne_out: 0.0,
            resolution: 0.0,
            leverages: &[],
        };
        let Some(LearnedUncertainty { misfit, variances }) = learned else {
            let prior = &estimate.prior_term.prior;
            let misfit = 2.0 * divergence(estimate, prior, prior.operator());
            return Ok(fixed(FIXED * relative(misfit, EXPECTED_MISFITS[0]).ln_1p()));
        };
        let common = LEARNED * relative(2.0 * misfit, EXPECTED_MISFITS[1]).ln_1p();
        let Some((leverages, steps)) = variances else { return Ok(fixed(common)) };
        let unlearned = UNLEARNED * relative(of_gravity, EXPECTED_MISFITS[0]).ln_1p();
        let explained = 1.0 - (2.0 * misfit / of_gravity).min(1.0);
        let borne_out = BORNE_OUT * explained * (*steps as f64 / TELLING_STEPS).min(1.0);
        Ok(Self { common, unlearned, borne_out, resolution: RESOLUTION * *steps as f64, leverages })
    }

    /// That of the demand with this number in a whole matrix.
    pub(super) fn at(&self, pair: usize) -> f64 {
        let doubt = |leverage: &f64| {
            self.unlearned
                * (1.0 - self.borne_out * leverage)
                * (1.0 + self.resolution * leverage * leverage).powf(RELIEF)
        };
        self.common + self.leverages.get(pair).map_or(0.0, doubt)
    }
}
