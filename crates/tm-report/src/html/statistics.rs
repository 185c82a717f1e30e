//! What is gathered from the intervals as they stream by.

use super::demand_series::DemandSeries;
use super::fit::Fit;
use super::inputs::Inputs;
use super::link_loads::LinkLoads;
use super::timeline::FitSeries;
use crate::findings::EventFindings;

/// What is known once all intervals are in.
pub(super) struct Statistics<'a> {
    pub(super) inputs: Inputs<'a>,
    /// The share of the traffic that the ranges are to hold.
    pub(super) level: f64,
    pub(super) routers: DemandSeries<'a>,
    pub(super) sites: Option<DemandSeries<'a>>,
    /// The most traffic in one interval, and that interval.
    pub(super) busiest: (f64, usize),
    /// How many intervals no matrix fits.
    pub(super) contradictory: usize,
    pub(super) links: LinkLoads,
    pub(super) fit: Fit,
    pub(super) fit_series: FitSeries,
    pub(super) events: Option<EventFindings<'a>>,
}
