//! The files of an estimate, and what is read from them.

use std::path::{Path, PathBuf};

use tm_net::{EstimateOptions, Loads, Prior};

use super::state::OpenState;
use crate::changes::{ChangeSource, KnownChanges};
use crate::error::Error;
use crate::job::Job;
use crate::loads::LoadFiles;
use crate::network::{LoadedNetwork, NetworkFiles};

/// What an estimate stays close to.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum PriorSource {
    /// The most accurate that the input allows.
    #[default]
    Auto,
    /// The gravity model.
    Gravity,
    /// The same for every demand.
    Uniform,
    /// The demands in a file.
    File(PathBuf),
}

impl PriorSource {
    /// Takes `auto`, `gravity` and `uniform` for keywords, and all else for a file.
    pub fn named(name: &Path) -> Self {
        match name.to_str() {
            Some("auto") => Self::Auto,
            Some("gravity") => Self::Gravity,
            Some("uniform") => Self::Uniform,
            _ => Self::File(name.to_owned()),
        }
    }
}

/// The files that an estimate is made from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EstimateFiles {
    /// The network.
    pub network: NetworkFiles,
    /// The loads.
    pub loads: LoadFiles,
    /// What happens to the network.
    pub changes: ChangeSource,
    /// The prior.
    pub prior: PriorSource,
    /// Past true demands.
    pub history: Option<PathBuf>,
    /// Demands that are known now.
    pub measured: Option<PathBuf>,
    /// What earlier runs have left, and this one is to add to. It need not exist yet.
    pub state: Option<PathBuf>,
}

impl EstimateFiles {
    /// A network and its loads, and nothing else.
    pub fn new(network: NetworkFiles, loads: LoadFiles) -> Self {
        Self {
            network,
            loads,
            changes: ChangeSource::Auto,
            prior: PriorSource::Auto,
            history: None,
            measured: None,
            state: None,
        }
    }
}

/// All that an estimate is made from, in memory.
#[non_exhaustive]
pub struct EstimateInputs {
    /// The network.
    pub loaded: LoadedNetwork,
    /// Its loads. With a state there may be none yet.
    pub loads: Loads,
    /// What is known to happen to it.
    pub(super) changes: KnownChanges,
    /// What the files say is filled in. The model, the noise and the solver are the caller's to set.
    pub options: EstimateOptions,
    pub(super) state: Option<OpenState>,
}

impl Job {
    /// Reads all that [`estimate`](Self::estimate) needs. A state is locked until that ends.
    pub fn estimate_inputs(&mut self, files: &EstimateFiles) -> Result<EstimateInputs, Error> {
        let mut state = files.state.as_deref().map(|path| self.open_state(path)).transpose()?;
        self.monitor().stage("routing");
        let mut loaded = self.network(&files.network)?;
        self.monitor().stage("reading");
        let loads = match &mut state {
            Some(state) => self.loads_after(state, &files.loads, &mut loaded)?,
            None => self.loads(&files.loads, &mut loaded)?,
        };
        if loads.intervals() == 0 {
            let (changes, options) = Default::default();
            return Ok(EstimateInputs { loaded, loads, changes, options, state });
        }
        let changes = self.changes(&files.changes, loaded.topology.as_ref(), loads.times())?;
        let (reader, nodes) = (&mut self.reader, loaded.network.nodes());
        let mut options = EstimateOptions::default();
        options.prior = match &files.prior {
            PriorSource::Auto => Prior::Auto,
            PriorSource::Gravity => Prior::Gravity,
            PriorSource::Uniform => Prior::Uniform,
            PriorSource::File(path) => {
                Prior::Given(reader.demands_at(path, Some(nodes), loads.times())?)
            }
        };
        let history = |path| reader.demands(path, Some(nodes));
        options.history = files.history.as_deref().map(history).transpose()?;
        if let Some(path) = &files.measured {
            options.measured = reader.measured(path, nodes, loads.times())?;
        }
        options.roles.clone_from(&loaded.roles);
        Ok(EstimateInputs { loaded, loads, changes, options, state })
    }
}
