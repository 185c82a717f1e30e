//! What an estimate is asked to assume.

use std::sync::Arc;

use tm_dual::{ModelKind, Settings};

use crate::Error;
use crate::estimate::prior::Prior;
use crate::estimate::{DemandModel, Learning, MeasuredDemands};
use crate::measure::{Demands, Loads, Noise};
use crate::network::{Network, Role};

/// Called with the name of a step that comes before the solves, such as `variances`, and the share of it that is done.
pub type Progress = Arc<dyn Fn(&'static str, f64) + Send + Sync>;

/// The options of an [`Estimator`](crate::Estimator). Change the fields of the default.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct EstimateOptions {
    /// Which demands to prefer.
    pub model: DemandModel,
    /// The matrix to stay close to.
    pub prior: Prior,
    /// Past demands over the network's nodes, oldest first, to shape [`Prior::Auto`].
    pub history: Option<Demands>,
    /// How [`Prior::Auto`] learns.
    pub learning: Learning,
    /// Demands that are known now.
    pub measured: MeasuredDemands,
    /// The role of each node; empty if all are [`Role::Edge`].
    pub roles: Vec<Role>,
    /// How far the counters may be off.
    pub noise: Noise,
    /// Whether a node has a demand to itself. By default it has if any node total was measured,
    /// since totals count it.
    pub self_traffic: Option<bool>,
    /// Minimise ½‖Ax − b‖₂² + λ g(x), whatever the noise.
    pub lambda: Option<f64>,
    /// The method, tolerance and limits of each interval's solve.
    pub solver: Settings,
    /// The bytes that learning may take, and then the factors that intervals share; 4 GB by default.
    /// Learning that does not fit gives way to gravity, and a factor to a slower way to the same
    /// tolerance.
    pub memory: Option<u64>,
    /// Who hears how learning and factoring go.
    pub progress: Option<Progress>,
}

impl EstimateOptions {
    /// Refuses options that do not go together, or with `network`.
    pub(crate) fn check(&self, network: &Network) -> Result<(), Error> {
        let cause = match &self.history {
            Some(history) if history.nodes() != network.nodes() => {
                "the history is not over the network's nodes"
            }
            Some(_) if !matches!(self.prior, Prior::Auto) => {
                "a history shapes the prior, so it cannot be used with another prior than auto"
            }
            _ if self.model != DemandModel::Mmi && !self.measured.is_empty() => {
                "measured demands need the model mmi"
            }
            _ => return Ok(()),
        };
        Err(Error::Mismatch(cause.into()))
    }

    /// Whether a node has a demand to itself, given these `loads`.
    pub(crate) fn has_self_traffic(&self, network: &Network, loads: &Loads) -> bool {
        self.self_traffic.unwrap_or_else(|| {
            loads.has_any_from(network.layout().links()) || self.measured.has_self_traffic()
        })
    }

    /// Tells who listens that `done` of `all` parts of a step are finished.
    pub(crate) fn report(&self, step: &'static str, done: usize, all: usize) {
        self.progress.iter().for_each(|progress| progress(step, done as f64 / all as f64));
    }

    pub(crate) fn spare_memory(&self) -> u64 {
        self.memory.unwrap_or(4_000_000_000)
    }

    /// Whether a checkpoint is of a run that solved each interval alone. Its records are of use only
    /// with the very prior that it learned, so the learning must repeat its steps too.
    pub(crate) fn resumes_solves_alone(&self) -> bool {
        self.solver.journal.as_ref().is_some_and(|journal| journal.predates_series())
    }

    /// The noise that the audit allows for. With a λ every counter is kept.
    pub(crate) fn stated_noise(&self) -> Noise {
        if self.lambda.is_some() { Noise::Relative(0.0) } else { self.noise }
    }

    /// Whether the model and the method let each demand have a mobility of its own.
    pub(crate) fn allows_mobility(&self) -> bool {
        let method = tm_dual::method(&self.solver.method);
        self.model == DemandModel::Mmi
            && method.is_some_and(|method| method.models.contains(&ModelKind::Custom))
    }
}
