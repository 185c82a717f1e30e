//! What a timeline is asked to assume, and to look for.

use tm_dual::Limits;

use crate::estimate::options::EstimateOptions;
use crate::estimate::prior::Prior;
use crate::measure::Noise;
use crate::network::{Changes, Role};

/// How closely the loads are questioned.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scrutiny {
    /// Changes are looked for, beyond those that are given. What none explains is fenced off.
    #[default]
    FindChanges,
    /// There are no changes but those given. What they do not explain is fenced off.
    CheckFit,
    /// Each interval is taken as it is, under the changes that are given.
    Off,
}

/// The options of a [`Timeline`](super::Timeline). Change the fields of the default.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct TimelineOptions {
    /// The changes that are known.
    pub changes: Changes,
    /// What is looked for.
    pub scrutiny: Scrutiny,
    /// As for an [`Audit`](crate::Audit).
    pub noise: Noise,
    /// The role of each node; empty if all are [`Role::Edge`].
    pub roles: Vec<Role>,
    /// The nodes whose role is certain. Any other is taken as transit if the loads show that.
    pub stated_roles: Vec<usize>,
    /// As for an [estimate](EstimateOptions::self_traffic).
    pub self_traffic: Option<bool>,
    /// When to stop looking. Iterations are not counted.
    pub limits: Limits,
    /// Whether new metrics are left to a longer series to show, as a short one mistakes bursts for them.
    pub(crate) skips_metrics: bool,
    /// Whether only outages are looked for, which takes no solve.
    pub(crate) is_brief: bool,
}

impl TimelineOptions {
    /// The options that go with those of an estimate. Classical tomogravity looks for nothing.
    pub fn for_estimate(options: &EstimateOptions) -> Self {
        let is_classical =
            matches!(options.prior, Prior::Gravity) && options.noise == Noise::Relative(0.0);
        Self {
            changes: Changes::new(),
            scrutiny: if is_classical { Scrutiny::Off } else { Scrutiny::FindChanges },
            noise: options.stated_noise(),
            roles: options.roles.clone(),
            stated_roles: options.measured.active_nodes(),
            self_traffic: options.self_traffic,
            limits: options.solver.limits.clone(),
            skips_metrics: false,
            is_brief: false,
        }
    }
}
