//! The state of a rolling run.
//!
//! Version 1 has these frames, and the fingerprint 0:
//!
//! 1. the bincode of a [`Head`];
//! 2. the loads, interval by interval, as little-endian doubles with NaN for a gap. Zeros follow for the
//!    intervals yet to come, so that a disk without room for them shows in the first run;
//! 3. if the head has `traffic`, its variances, leverages and deviations, a frame of doubles each;
//! 4. if it has `inherited`, those variances and leverages.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tm_net::{
    Change, DemandVariances, Event, EventKind, KeptChange, KeptRow, LearnedTraffic, Loads,
    RollingState,
};

use super::frames::{FrameReader, FrameWriter, STATE, damaged, decode, encode};
use crate::counters::{CounterTail, Readings};
use crate::error::{Error, Parsed};

/// The room for the label and the time of an interval yet to come.
const LABEL_BYTES: usize = 38;
const KINDS: [EventKind; 4] =
    [EventKind::Down, EventKind::Weight, EventKind::Node, EventKind::Unexplained];

#[derive(Serialize, Deserialize)]
struct Head {
    nodes: Vec<String>,
    /// Name, probe and weight.
    rows: Vec<(String, f64, Option<f64>)>,
    /// Label and time.
    intervals: Vec<(Option<String>, Option<i64>)>,
    forgotten: Option<i64>,
    unlearned: usize,
    unsearched: usize,
    /// Interval, change, and whether it was stated.
    changes: Vec<(usize, StoredChange, bool)>,
    events: Vec<StoredEvent>,
    traffic: Option<StoredTraffic>,
    /// Its steps.
    inherited: Option<usize>,
    counters: BTreeMap<String, Readings>,
}

#[derive(Serialize, Deserialize)]
enum StoredChange {
    Weight(usize, f64),
    Circuit { link: usize, is_up: bool },
    Node { node: usize, is_up: bool },
}

#[derive(Serialize, Deserialize)]
struct StoredEvent {
    /// Its place in [`KINDS`].
    kind: usize,
    name: Option<String>,
    since: Option<String>,
    is_stated: bool,
    weights: Option<[f64; 2]>,
    equivalent_weights: Option<[f64; 2]>,
    alternatives: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredTraffic {
    steps: usize,
    intervals: usize,
    mean_law: Option<[f64; 2]>,
    growth: f64,
    is_refuted: bool,
}

/// The file that holds a [`RollingState`], which no other run can open while this lasts.
///
/// The lock is on a file beside it, whose name has `.lock` added. The system ends it with the
/// process, so a kill leaves nothing to clean up.
pub struct StateFile {
    path: PathBuf,
    _lock: File,
}

impl StateFile {
    /// Takes the state at `path`, which need not exist yet. If another run has it, this calls
    /// `on_wait` once and waits for at most `patience`.
    ///
    /// # Errors
    /// A place that cannot be written or locked, or a state that stays in use.
    pub fn lock(path: &Path, patience: Duration, on_wait: impl FnOnce()) -> Result<Self, Error> {
        let is_stream =
            path == Path::new("-") || fs::metadata(path).is_ok_and(|own| !own.is_file());
        if is_stream {
            return Err(Error::misuse(Some(path), "a state must be a file"));
        } else if path.exists() {
            FrameReader::open(path, STATE).map_err(|fault| fault.in_file(path))?;
        }
        FrameWriter::create(path, STATE, 0)?;
        // All links to one state share its lock.
        let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
        let ends = std::iter::successors(Some(path.to_owned()), follow).take(40);
        let mut name = ends.last().unwrap_or_default().into_os_string();
        name.push(".lock");
        let failed = |error| Error::write(Some(Path::new(&name)), &error);
        let lock = File::options().create(true).append(true).open(&name).map_err(failed)?;
        let (start, mut on_wait) = (Instant::now(), Some(on_wait));
        loop {
            match lock.try_lock() {
                Ok(()) => return Ok(Self { path: path.to_owned(), _lock: lock }),
                Err(TryLockError::Error(error)) => return Err(failed(error)),
                Err(TryLockError::WouldBlock) if start.elapsed() >= patience => {
                    let busy = std::io::Error::other("another run is still using this state");
                    return Err(Error::write(Some(path), &busy));
                }
                Err(TryLockError::WouldBlock) => {
                    on_wait.take().into_iter().for_each(|say| say());
                    std::thread::sleep(Duration::from_millis(20));
                }
            }
        }
    }

    /// What it holds, which is nothing before the first run.
    ///
    /// # Errors
    /// A file that is damaged, or is no state.
    pub fn read(&self) -> Result<(RollingState, CounterTail), Error> {
        match self.path.exists() {
            true => read(&self.path).map_err(|fault| fault.in_file(&self.path)),
            false => Ok(Default::default()),
        }
    }

    /// Replaces it. Even a power cut leaves the old state or the new.
    ///
    /// # Errors
    /// A failed write, or a state whose parts do not agree.
    pub fn write(&self, state: &RollingState, counters: &CounterTail) -> Result<(), Error> {
        state.check().map_err(|error| Error::misuse(Some(&self.path), &error.to_string()))?;
        let mut frames = FrameWriter::create(&self.path, STATE, 0)?;
        frames.frame(&encode(&Head::of(state, counters)))?;
        let (loads, intervals) = (&state.loads, state.loads.intervals());
        let room = state.capacity().saturating_sub(intervals) * (8 * loads.rows() + LABEL_BYTES);
        let mut bytes = Vec::with_capacity(8 * loads.rows() * intervals + room);
        for load in (0..intervals).flat_map(|k| loads.interval(k)) {
            bytes.extend_from_slice(&load.unwrap_or(f64::NAN).to_le_bytes());
        }
        bytes.resize((bytes.len() + room).max(1), 0);
        frames.frame(&bytes)?;
        let learned = state.traffic.iter().flat_map(|traffic| {
            [&traffic.variances.variances, &traffic.variances.leverages, &traffic.deviations]
        });
        let inherited = state.inherited.iter().flat_map(|own| [&own.variances, &own.leverages]);
        for values in learned.chain(inherited) {
            bytes.clear();
            values.iter().for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()));
            frames.frame(&bytes)?;
        }
        frames.finish()
    }
}

impl Head {
    fn of(state: &RollingState, counters: &CounterTail) -> Self {
        let change = |kept: &KeptChange| {
            let change = match kept.change {
                Change::Weight(link, weight) => StoredChange::Weight(link, weight),
                Change::CircuitDown(link) => StoredChange::Circuit { link, is_up: false },
                Change::CircuitUp(link) => StoredChange::Circuit { link, is_up: true },
                Change::NodeDown(node) => StoredChange::Node { node, is_up: false },
                Change::NodeUp(node) => StoredChange::Node { node, is_up: true },
                _ => return None,
            };
            Some((kept.interval, change, kept.is_stated))
        };
        let event = |event: &Event| {
            Some(StoredEvent {
                kind: KINDS.iter().position(|&kind| kind == event.kind)?,
                name: event.name.clone(),
                since: event.since.clone(),
                is_stated: event.is_stated,
                weights: event.weights,
                equivalent_weights: event.equivalent_weights,
                alternatives: event.alternatives.clone(),
            })
        };
        let traffic = |traffic: &LearnedTraffic| StoredTraffic {
            steps: traffic.variances.steps,
            intervals: traffic.intervals,
            mean_law: traffic.mean_law,
            growth: traffic.growth,
            is_refuted: traffic.is_refuted,
        };
        Self {
            nodes: state.nodes.clone(),
            rows: state.rows.iter().map(|row| (row.name.clone(), row.probe, row.weight)).collect(),
            intervals: state.loads.times().iter().cloned().zip(state.instants.clone()).collect(),
            forgotten: state.forgotten,
            unlearned: state.unlearned,
            unsearched: state.unsearched,
            changes: state.changes.iter().filter_map(change).collect(),
            events: state.events.iter().filter_map(event).collect(),
            traffic: state.traffic.as_ref().map(traffic),
            inherited: state.inherited.as_ref().map(|own| own.steps),
            counters: counters.series.clone(),
        }
    }
}

fn read(path: &Path) -> Parsed<(RollingState, CounterTail)> {
    let (mut frames, mut state) = (FrameReader::open(path, STATE)?, RollingState::default());
    let mut next = || {
        let mut bytes = Vec::new();
        frames.next(&mut bytes)?.then_some(bytes).ok_or_else(|| damaged("a part of it is missing"))
    };
    let head: Head = decode(&next()?)?;
    let bytes = next()?;
    let mut values = doubles(&bytes);
    state.loads = Loads::new(head.rows.len());
    for (label, instant) in head.intervals {
        let interval = state.loads.add_interval(label);
        state.instants.push(instant);
        for row in 0..head.rows.len() {
            let load = values.next().ok_or_else(|| damaged("its loads are cut short"))?;
            state.loads.set(interval, row, (!load.is_nan()).then_some(load)).map_err(damaged)?;
        }
    }
    let mut vector = || next().map(|bytes| doubles(&bytes).collect::<Vec<_>>());
    let variances = |steps, variances, leverages| {
        let mut own = DemandVariances::default();
        (own.steps, own.variances, own.leverages) = (steps, variances, leverages);
        own
    };
    if let Some(stored) = head.traffic {
        let traffic = state.traffic.insert(LearnedTraffic::default());
        traffic.variances = variances(stored.steps, vector()?, vector()?);
        traffic.deviations = vector()?;
        (traffic.intervals, traffic.mean_law) = (stored.intervals, stored.mean_law);
        (traffic.growth, traffic.is_refuted) = (stored.growth, stored.is_refuted);
    }
    if let Some(steps) = head.inherited {
        state.inherited = Some(variances(steps, vector()?, vector()?));
    }
    if frames.next(&mut Vec::new())? {
        return Err(damaged("it has a part too many"));
    }

    state.nodes = head.nodes;
    (state.forgotten, state.unlearned, state.unsearched) =
        (head.forgotten, head.unlearned, head.unsearched);
    for (name, probe, weight) in head.rows {
        let mut row = KeptRow::default();
        (row.name, row.probe, row.weight) = (name, probe, weight);
        state.rows.push(row);
    }
    for (interval, change, is_stated) in head.changes {
        let change = match change {
            StoredChange::Weight(link, weight) => Change::Weight(link, weight),
            StoredChange::Circuit { link, is_up: false } => Change::CircuitDown(link),
            StoredChange::Circuit { link, is_up: true } => Change::CircuitUp(link),
            StoredChange::Node { node, is_up: false } => Change::NodeDown(node),
            StoredChange::Node { node, is_up: true } => Change::NodeUp(node),
        };
        state.changes.push(KeptChange::new(interval, change, is_stated));
    }
    for stored in head.events {
        let kind =
            *KINDS.get(stored.kind).ok_or_else(|| damaged("an event is of no known kind"))?;
        let mut event = Event::new(kind, 0..0, stored.name);
        (event.since, event.is_stated, event.weights) =
            (stored.since, stored.is_stated, stored.weights);
        (event.equivalent_weights, event.alternatives) =
            (stored.equivalent_weights, stored.alternatives);
        state.events.push(event);
    }
    state.check().map_err(damaged)?;
    Ok((state, CounterTail { series: head.counters }))
}

fn doubles(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes))
}
