//! The main job: from loads to demands, with the findings.

mod fitted_loads;
mod inputs;
mod results;
mod state;

use std::sync::Arc;

use tm_dual::ModelKind;
use tm_net::{DemandModel, Estimator, Timeline, TimelineOptions};
use tm_report::words::count;
use tm_report::{Stage, Trace, findings};

pub use self::inputs::{EstimateFiles, EstimateInputs, PriorSource};
use self::results::Results;
pub use self::results::{DemandSink, EstimateOutputs};
use self::state::OpenState;
use crate::aggregate::{Aggregator, DemandShape, no_sites};
use crate::error::Error;
use crate::job::Job;

impl Job {
    /// Refuses `outputs` that do not go together, with these `files` or with the cluster. It reads
    /// nothing, so a caller can ask before [`estimate_inputs`](Self::estimate_inputs).
    pub fn check_outputs(
        &self,
        files: &EstimateFiles,
        outputs: &EstimateOutputs,
    ) -> Result<(), Error> {
        if outputs.aggregation.by_site && files.network.nodes.is_none() {
            return Err(no_sites());
        }
        outputs.check(self.cluster())
    }

    /// Estimates each interval in turn, and hands its demands to the sink that `open` gives once
    /// the estimator is set up. The summary gets the certificate and the findings.
    pub fn estimate<S: DemandSink>(
        &mut self,
        mut inputs: EstimateInputs,
        outputs: &EstimateOutputs,
        open: impl FnOnce(&DemandShape) -> Result<S, Error>,
    ) -> Result<S::Output, Error> {
        outputs.check(self.cluster())?;
        let mut state = inputs.state.take();
        let solver = &mut inputs.options.solver;
        if state.is_some() && solver.journal.is_some() {
            return Err(Error::Refused("--state and --checkpoint do not go together".into()));
        } else if inputs.loads.intervals() <= 1 {
            solver.observer =
                solver.observer.take().or_else(|| self.monitor().observer(solver.tolerance));
        } else if outputs.trace.is_some() {
            return Err(Error::Refused("--trace follows one solve; give it one interval".into()));
        }
        let trace = Trace::attach(solver);
        // One interval of a very large network is not rerouted, and the topology takes much room.
        let is_lone =
            state.is_none() && inputs.loads.intervals() == 1 && inputs.changes.changes.is_empty();
        if !outputs.has_report()
            && is_lone
            && inputs.loaded.network.nodes().len() > Timeline::MOST_REROUTED_NODES
        {
            inputs.loaded.topology = None;
        }
        let aggregator = self.aggregator_for(&inputs, outputs)?;
        if let Some(state) = state.as_ref().filter(|_| inputs.loads.intervals() == 0) {
            let self_traffic = inputs.options.self_traffic.unwrap_or(true);
            return self.await_polls(state, &aggregator.shape(self_traffic), open);
        }
        self.plan_resources(&mut inputs, state.as_ref().map_or(0, OpenState::intervals))?;
        let sites = match aggregator.sites() {
            None if outputs.has_report() => {
                self.sites(inputs.loaded.network.nodes(), &inputs.loaded.nodes)?
            }
            sites => sites.cloned(),
        };
        let (network, loads, options) = (&inputs.loaded.network, &inputs.loads, &inputs.options);
        self.warn_of_notes();
        self.summary.warn(findings::unrouted(network, "those demands are 0"));
        self.summary.lap(Stage::Read);

        self.monitor().stage("solving");
        let search = inputs
            .changes
            .timeline_options(&inputs.loaded.nodes, TimelineOptions::for_estimate(options));
        let rolling =
            state.as_mut().map(|state| state.advance(self, &inputs, &search)).transpose()?;
        let alone;
        let (timeline, estimator) = match &rolling {
            Some(run) => (run.timeline(), run.estimator(loads, options)?),
            None => {
                alone = Timeline::new(network, inputs.loaded.topology.as_ref(), loads, &search)?;
                (&alone, Estimator::on_timeline(&alone, loads, options)?)
            }
        };
        self.summary.count_passes(timeline.passes());
        self.summary.lap(Stage::Solve);
        let sink = open(&aggregator.shape(estimator.self_traffic()))?;
        let mut results = Results::create(
            self,
            &inputs,
            &estimator,
            outputs,
            (aggregator, sink),
            sites.as_ref(),
            &trace,
        )?;
        self.summary.lap(Stage::Write);
        estimator.for_each(|interval, estimate| {
            self.summary.lap(Stage::Solve);
            self.summary.add(estimate.solution());
            if loads.intervals() == 1 {
                self.monitor().stage("writing");
            }
            results.add(interval, &estimate)?;
            self.monitor().intervals(interval + 1, loads.intervals());
            self.summary.lap(Stage::Write);
            Ok::<_, Error>(())
        })?;
        self.monitor().pause();

        self.summary.warn(findings::idle_lasso(options.model, network.layout(), loads));
        let demands = results.finish(self, timeline, search.scrutiny)?;
        if let Some((state, run)) = state.as_ref().zip(rolling.as_ref()) {
            state.keep(run)?;
            findings::describe_state(run, &mut self.summary);
        }
        self.summary.lap(Stage::Write);
        let nodes = network.nodes().len();
        let pairs = nodes * (nodes - usize::from(!estimator.self_traffic()));
        self.summary.detail("nodes", nodes);
        self.summary.detail("links", network.layout().links());
        self.summary.detail("demands", pairs);
        self.summary.detail("intervals", loads.intervals());
        self.conclude(&format!(
            "{} × {}",
            count(pairs, "demand"),
            count(loads.intervals(), "interval")
        ));
        Ok(demands)
    }

    /// What sums the demands up as `outputs` ask.
    fn aggregator_for(
        &mut self,
        inputs: &EstimateInputs,
        outputs: &EstimateOutputs,
    ) -> Result<Aggregator, Error> {
        let (nodes, wanted) = (inputs.loaded.network.nodes(), outputs.aggregation);
        let sites =
            wanted.by_site.then(|| self.sites(nodes, &inputs.loaded.nodes)?.ok_or_else(no_sites));
        // Polls that close no interval have no statistic, and must still reach their state.
        let statistic = wanted.statistic.filter(|_| inputs.loads.intervals() > 0);
        self.aggregator(nodes, inputs.loads.times(), sites.transpose()?, statistic)
    }

    /// Refuses an estimate that cannot fit in the memory, and tells it what is left for its factors
    /// and who follows its progress. So many `earlier` intervals come before its own.
    fn plan_resources(&self, inputs: &mut EstimateInputs, earlier: usize) -> Result<(), Error> {
        let (network, options) = (&inputs.loaded.network, &mut inputs.options);
        let solver = tm_dual::memory(network.operator(), kind_of(options.model), &options.solver);
        // The audit holds the loads once more.
        let intervals = earlier + inputs.loads.intervals();
        let audit = 8 * (intervals * inputs.loads.rows()) as u64;
        self.require_memory(solver + audit, "its solver")?;
        let learning = Estimator::learning_memory(network, intervals, options);
        self.require_memory(
            learning + audit,
            "the learning of its prior, which --prior gravity does without,",
        )?;
        let left = self.memory.left().map(|left| left.saturating_sub(solver + audit).max(learning));
        options.memory = options.memory.or(left);
        let monitor = self.monitor.clone();
        options
            .progress
            .get_or_insert_with(|| Arc::new(move |step, share| monitor.step(step, share)));
        Ok(())
    }
}

fn kind_of(model: DemandModel) -> ModelKind {
    match model {
        DemandModel::Mmi => ModelKind::Mmi,
        DemandModel::Ridge => ModelKind::Ridge,
        DemandModel::Lasso | DemandModel::WeightedLasso => ModelKind::Lasso,
        _ => ModelKind::Custom,
    }
}
