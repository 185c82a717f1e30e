//! Which pairs of nodes can have a demand.

use crate::network::{Network, Role};

/// Which pairs can have a demand at all.
#[derive(Clone, Copy)]
pub(crate) struct Support<'a> {
    pub(crate) network: &'a Network,
    pub(crate) self_traffic: bool,
    /// By node, or empty if all are [`Role::Edge`].
    pub(crate) roles: &'a [Role],
}

impl<'a> Support<'a> {
    /// Every pair that has a route.
    pub(crate) fn routed(network: &'a Network) -> Self {
        Self { network, self_traffic: true, roles: &[] }
    }

    /// Zeroes the pairs without a demand in `values`, those from source `first` on to `target`.
    pub(crate) fn mask(&self, target: usize, first: usize, values: &mut [f64]) {
        match self.roles.get(target) {
            None => {}
            Some(Role::Transit) => values.fill(0.0),
            Some(&role) => {
                for (value, &source) in values.iter_mut().zip(&self.roles[first..]) {
                    if source == Role::Transit || (source, role) == (Role::Peer, Role::Peer) {
                        *value = 0.0;
                    }
                }
            }
        }
        let absent =
            self.network.cut_off_from(target).chain((!self.self_traffic).then_some(target));
        for place in absent.filter_map(|source| source.checked_sub(first)) {
            if let Some(value) = values.get_mut(place) {
                *value = 0.0;
            }
        }
    }
}
