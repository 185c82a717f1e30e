//! Failures in a network with LANs, areas or tunnels.
//!
//! There traffic can move that never crossed the failed link, so the network is routed again and
//! the two routings are compared, target by target.

use std::collections::BTreeMap;

use crate::network::{Network, Row};

/// A share that rises by less than this has only been rounded differently.
const ROUNDING: f64 = 1e-12;

/// A network before and after a failure.
pub(super) struct Comparison<'a> {
    before: &'a Network,
    after: Network,
    /// The targets toward which some demand moves.
    targets: Vec<usize>,
}

impl<'a> Comparison<'a> {
    pub(super) fn new(before: &'a Network, after: Network) -> Self {
        let targets =
            before.targets().filter(|&target| !before.agrees_with(&after, target)).collect();
        Self { before, after, targets }
    }

    /// Adds to `loads` what each row gains under `demands`.
    pub(super) fn add_gains(&self, demands: &[f64], loads: &mut [f64]) {
        let mut flow = vec![0.0; self.before.nodes().len()];
        for &target in &self.targets {
            for (network, sign) in [(self.before, -1.0), (&self.after, 1.0)] {
                let own = &demands[target * flow.len()..];
                flow.iter_mut().zip(own).for_each(|(flow, demand)| *flow = sign * demand);
                network.operator().scatter(target, &mut flow, loads);
            }
        }
    }

    /// The (source, target) pairs that lose their route.
    pub(super) fn cut_off(&self) -> Vec<(usize, usize)> {
        let lost = |&target: &usize| {
            let already: Vec<_> = self.before.cut_off_from(target).collect();
            let is_new = move |source: &usize| already.binary_search(source).is_err();
            self.after.cut_off_from(target).filter(is_new).map(move |source| (source, target))
        };
        self.targets.iter().flat_map(lost).collect()
    }

    /// For each link that can gain traffic, rows with factors: it gains at most the sum of those
    /// rows' loads before the failure, each times its factor. A demand that moves is charged to
    /// the `failed` link that carried most of it, or else to its source's total.
    pub(super) fn gain_bounds(&self, failed: &[usize]) -> BTreeMap<usize, BTreeMap<usize, f64>> {
        let (layout, mut bounds) = (self.before.layout(), BTreeMap::<_, BTreeMap<_, f64>>::new());
        for &target in &self.targets {
            let columns =
                self.before.shares_to(target).into_iter().zip(self.after.shares_to(target));
            for (source, (old, new)) in columns.enumerate().filter(|(_, (old, new))| old != new) {
                let crossed = old.iter().filter(|(link, _)| failed.binary_search(link).is_ok());
                let (row, counted) = crossed
                    .copied()
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .unwrap_or((layout.index(Row::Ingress(source)), 1.0));
                for (link, share) in
                    new.into_iter().filter(|&(link, _)| layout.ends(link).is_some())
                {
                    let place = old.binary_search_by_key(&link, |entry| entry.0);
                    let rise = share - place.map_or(0.0, |place| old[place].1);
                    if rise > ROUNDING {
                        let factor = bounds.entry(link).or_default().entry(row).or_default();
                        *factor = factor.max(rise / counted);
                    }
                }
            }
        }
        bounds
    }
}
