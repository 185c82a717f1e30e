//! The state of a rolling run: taken before anything else is read, and written after all else is.

use std::path::Path;
use std::time::Duration;

use tm_io::{CounterTail, StateFile};
use tm_net::{Loads, RollingRun, RollingState, TimelineOptions};
use tm_report::{Stage, findings};

use super::inputs::EstimateInputs;
use super::results::DemandSink;
use crate::aggregate::DemandShape;
use crate::error::Error;
use crate::job::Job;
use crate::loads::LoadFiles;
use crate::network::LoadedNetwork;

/// A run waits so long for the one before it: a period of the usual polls, after which the next is due.
const PATIENCE: Duration = Duration::from_secs(300);

/// A state that is locked and read.
pub(super) struct OpenState {
    file: StateFile,
    state: RollingState,
    counters: CounterTail,
    has_new_readings: bool,
}

impl Job {
    /// Waits for the state at `path`, and reads it.
    pub(super) fn open_state(&mut self, path: &Path) -> Result<OpenState, Error> {
        if !self.cluster().is_alone() {
            return Err(Error::Refused(
                "--state needs all demands in one process; run it without mpirun".into(),
            ));
        }
        let waiting =
            || self.summary.say(&format!("waiting for the run that has {}", path.display()));
        let file = StateFile::lock(path, PATIENCE, waiting)?;
        let (state, counters) = file.read()?;
        self.summary.lap(Stage::Read);
        Ok(OpenState { file, state, counters, has_new_readings: false })
    }

    /// Like [`loads`](Self::loads), with counters going on from the state's last readings. There
    /// may then be no interval yet.
    pub(super) fn loads_after(
        &mut self,
        open: &mut OpenState,
        files: &LoadFiles,
        loaded: &mut LoadedNetwork,
    ) -> Result<Loads, Error> {
        let network = (loaded.network.layout(), loaded.topology.as_ref());
        let loads = match files {
            LoadFiles::Loads(path) => self.reader.loads_of(path, network.0, network.1)?,
            LoadFiles::Counters(files) => {
                let (resampler, before) = (self.resampler(files), open.counters.clone());
                let (tail, newest) = (&mut open.counters, open.state.newest());
                let rates = self.reader.rates_after(
                    tail,
                    newest,
                    &files.paths,
                    network.0,
                    network.1,
                    resampler,
                )?;
                open.has_new_readings = open.counters != before;
                rates.iter().for_each(|rates| findings::counter_repairs(rates, &mut self.summary));
                rates.map_or(Loads::new(network.0.rows()), |rates| rates.loads)
            }
        };
        // A tunnel that one poll missed keeps its row, and so its past.
        let known = open.state.rows.iter().map(|row| &*row.name).collect();
        loaded.without_unread_tunnels(loads, &known)
    }

    /// Ends a run whose polls close no interval: the sink gets none, and the state the readings.
    pub(super) fn await_polls<S: DemandSink>(
        &mut self,
        state: &OpenState,
        shape: &DemandShape,
        open: impl FnOnce(&DemandShape) -> Result<S, Error>,
    ) -> Result<S::Output, Error> {
        self.warn_of_notes();
        self.monitor().pause();
        let nothing = open(shape)?.finish()?;
        if state.has_new_readings {
            state.file.write(&state.state, &state.counters)?;
        }
        self.summary.lap(Stage::Write);
        self.summary.detail("intervals", 0);
        findings::describe_waiting(&state.state, state.has_new_readings, &mut self.summary);
        Ok(nothing)
    }
}

impl OpenState {
    /// Sets the loads of `inputs` among those before them.
    pub(super) fn advance<'a>(
        &mut self,
        job: &Job,
        inputs: &'a EstimateInputs,
        search: &TimelineOptions,
    ) -> Result<RollingRun<'a>, Error> {
        let EstimateInputs { loaded, loads, options, .. } = inputs;
        let instants = job.reader.instants(loads.times());
        let network = (&loaded.network, loaded.topology.as_ref());
        let state = std::mem::take(&mut self.state);
        Ok(state.advance(network, (loads, instants.as_deref()), search, options)?)
    }

    /// The intervals that learning may go through, beside those of the run.
    pub(super) fn intervals(&self) -> usize {
        self.state.intervals()
    }

    /// Writes what `run` has made of the state, unless that is nothing.
    pub(super) fn keep(&self, run: &RollingRun) -> Result<(), Error> {
        if run.account().is_changed || self.has_new_readings {
            self.file.write(run.state(), &self.counters)?;
        }
        Ok(())
    }
}
