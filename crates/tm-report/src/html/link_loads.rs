//! What the demands put on each link with nothing failed, through time.

use tm_core::Sweeper;

use super::inputs::Inputs;

/// A longer series is cut into so many stretches, and each keeps its peak.
const POINTS: usize = 336;

pub(super) struct LinkLoads {
    pub(super) peaks: Vec<f64>,
    /// For each point in time, each link's peak.
    points: Vec<Vec<f64>>,
}

impl LinkLoads {
    pub(super) fn new(inputs: Inputs) -> Self {
        let peaks = vec![0.0; inputs.network.layout().links()];
        Self { points: vec![peaks.clone(); inputs.loads.intervals().min(POINTS)], peaks }
    }

    /// `modelled` are the loads of `demands` under that interval's own routes, which an event may
    /// have changed.
    pub(super) fn add(
        &mut self,
        inputs: Inputs,
        interval: usize,
        modelled: &[f64],
        demands: &[f64],
    ) {
        let (mut intact, timeline) = (modelled.to_vec(), inputs.estimator.timeline());
        if timeline
            .is_some_and(|timeline| !std::ptr::eq(timeline.network(interval), inputs.network))
        {
            Sweeper::new(inputs.network.operator()).apply(demands, &mut intact);
        }
        let point = interval * self.points.len() / inputs.loads.intervals();
        for peaks in [&mut self.peaks, &mut self.points[point]] {
            peaks.iter_mut().zip(&intact).for_each(|(peak, &load)| *peak = peak.max(load));
        }
    }

    pub(super) fn course(&self, link: usize) -> impl ExactSizeIterator<Item = f64> {
        self.points.iter().map(move |loads| loads[link])
    }
}
