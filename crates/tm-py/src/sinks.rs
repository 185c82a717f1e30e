//! Results gathered into arrays, as intervals × targets × sources.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use tm_core::ColumnValues;
use tm_net::bounds::Bounds;
use tm_run::{BoundSink, DemandShape, DemandSink, Error, Job, MemoryLimit};

use crate::outcome::{Outcome, Parts};

/// So many demands are worth a task, and stay in the cache while they are computed.
const TASK_DEMANDS: usize = 1 << 14;

/// What both sinks need of their job.
pub(crate) struct Allowance {
    memory: MemoryLimit,
    stop: Option<Arc<AtomicBool>>,
}

impl Allowance {
    pub(crate) fn of(job: &Job, memory: MemoryLimit) -> Self {
        Self { memory, stop: job.monitor().interrupt() }
    }

    fn require(&self, bytes: usize) -> Result<(), Error> {
        self.memory.require(tm_core::Cluster::ALONE, bytes as u64, "its result")
    }

    /// Ends a job whose caller has left, before it completes any file.
    fn check(&self) -> Result<(), Error> {
        match self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            true => Err(Error::Refused("interrupted".into())),
            false => Ok(()),
        }
    }
}

fn axes(shape: &DemandShape) -> Parts {
    vec![
        ("nodes", Outcome::names(shape.nodes.names())),
        ("times", Outcome::Texts(shape.times.clone())),
        ("self_traffic", Outcome::Flag(shape.self_traffic)),
    ]
}

fn size(shape: &DemandShape) -> usize {
    shape.times.len() * shape.nodes.len().pow(2)
}

/// The demands of a series, each computed straight into its place.
pub(crate) struct DemandArrays {
    allowance: Allowance,
    parts: Parts,
    nodes: usize,
    demands: Vec<f64>,
    range: Option<[Vec<f64>; 2]>,
}

impl DemandArrays {
    pub(crate) fn new(allowance: Allowance, shape: &DemandShape) -> Result<Self, Error> {
        allowance.require(8 * size(shape))?;
        let (parts, nodes) = (axes(shape), shape.nodes.len());
        Ok(Self { allowance, parts, nodes, demands: vec![0.0; size(shape)], range: None })
    }
}

/// Reads a matrix between so many `nodes` into the place of its `interval` in a `series`.
fn fill(series: &mut [f64], nodes: usize, interval: usize, matrix: &dyn ColumnValues) {
    let task = TASK_DEMANDS.next_multiple_of(nodes);
    let place = &mut series[interval * nodes * nodes..][..nodes * nodes];
    place.par_chunks_mut(task).enumerate().for_each(|(k, part)| matrix.read(k * task, part));
}

impl DemandSink for DemandArrays {
    type Output = Parts;

    fn write(
        &mut self,
        interval: usize,
        demands: &dyn ColumnValues,
        range: Option<[&dyn ColumnValues; 2]>,
    ) -> Result<(), Error> {
        self.allowance.check()?;
        let size = self.demands.len();
        if range.is_some() && self.range.is_none() {
            self.allowance.require(3 * 8 * size)?;
            self.range = Some([vec![0.0; size], vec![0.0; size]]);
        }
        fill(&mut self.demands, self.nodes, interval, demands);
        for (series, end) in self.range.iter_mut().flatten().zip(range.into_iter().flatten()) {
            fill(series, self.nodes, interval, end);
        }
        Ok(())
    }

    fn report(&mut self, page: String) {
        self.parts.push(("report", Outcome::Text(Some(page))));
    }

    fn finish(mut self) -> Result<Parts, Error> {
        self.allowance.check()?;
        self.parts.push(("demand", Outcome::Numbers(self.demands)));
        let ends = self.range.into_iter().flatten().map(Outcome::Numbers);
        self.parts.extend(["low", "high"].into_iter().zip(ends));
        Ok(self.parts)
    }
}

/// The bounds of a series.
pub(crate) struct BoundArrays {
    allowance: Allowance,
    parts: Parts,
    lower: Vec<f64>,
    upper: Vec<f64>,
    exact: Vec<bool>,
}

impl BoundArrays {
    pub(crate) fn new(allowance: Allowance) -> Self {
        Self {
            allowance,
            parts: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
            exact: Vec::new(),
        }
    }

    pub(crate) fn into_parts(mut self) -> Parts {
        self.parts.push(("lower", Outcome::Numbers(self.lower)));
        self.parts.push(("upper", Outcome::Numbers(self.upper)));
        self.parts.push(("exact", Outcome::Flags(self.exact)));
        self.parts
    }
}

impl BoundSink for BoundArrays {
    fn begin(&mut self, shape: &DemandShape) -> Result<(), Error> {
        let size = size(shape);
        self.allowance.require(17 * size)?;
        self.lower.reserve_exact(size);
        self.upper.reserve_exact(size);
        self.exact.reserve_exact(size);
        self.parts = axes(shape);
        Ok(())
    }

    fn write(&mut self, _: usize, bounds: &Bounds) -> Result<(), Error> {
        self.lower.extend(&bounds.lower);
        self.upper.extend(&bounds.upper);
        self.exact.extend(&bounds.exact);
        self.allowance.check()
    }
}
