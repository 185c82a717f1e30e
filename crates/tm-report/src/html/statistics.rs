//! What is gathered from the intervals as they stream by.

use super::demand_series::DemandSeries;
use super::fit::Fit;
use super::inputs::Inputs;
use super::timeline::FitSeries;
use crate::findings::EventFindings;

/// What is known once all intervals are in.
pub(super) struct Statistics<'a> {
    pub(super) inputs: Inputs<'a>,
    /// The mean of each demand.
    pub(super) means: Vec<f64>,
    /// The most traffic in one interval, and that interval.
    pub(super) busiest: (f64, usize),
    /// How many intervals no matrix fits.
    pub(super) contradictory: usize,
    pub(super) series: DemandSeries,
    pub(super) fit: Fit,
    pub(super) fit_series: FitSeries,
    pub(super) events: Option<EventFindings<'a>>,
}
