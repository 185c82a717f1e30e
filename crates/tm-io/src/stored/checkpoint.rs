//! Checkpoints: what each solve of a run has reached.
//!
//! In version 1 each frame is the bincode of a solve's key, a number that counts its parts from
//! 0, and that part of its record. Version 2 has the same frames, and also holds the records of a
//! [`SeriesSolver`](tm_dual::SeriesSolver). A run that began in version 1 goes on in it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tm_core::Cluster;
use tm_dual::Journal;

use super::fingerprint::Fingerprint;
use super::frames::{CHECKPOINT, FrameReader, FrameWriter, damaged, decode, encode};
use crate::error::{Error, Parsed, refuse};

const WORDS_IN_FRAME: usize = 1 << 20;
/// A run works at least this many times as long as it spends on saving.
const WORK_PER_SAVE: u32 = 10;
const LONGEST_WAIT: Duration = Duration::from_secs(1 << 30);

/// A [`Journal`] in a file, which is replaced whole from time to time.
pub struct Checkpoint {
    path: PathBuf,
    fingerprint: u64,
    version: u32,
    /// `None` on the ranks that leave the saving to rank 0.
    every: Option<Duration>,
    state: Mutex<State>,
}

struct State {
    records: BTreeMap<u64, Vec<u64>>,
    due: Instant,
    /// Why the last save failed.
    failure: Option<Error>,
}

impl Checkpoint {
    /// Loads the checkpoint at `path`, or starts one there. It is saved about `every` so often.
    ///
    /// Every rank of `cluster` loads it, and rank 0 saves it. Collective.
    ///
    /// # Errors
    /// A file that is damaged, is no checkpoint or belongs to other inputs, which is left as it
    /// is; a place that cannot be written; or ranks that do not see the same file.
    pub fn open(
        cluster: &Cluster,
        path: &Path,
        inputs: &Fingerprint,
        every: Duration,
    ) -> Result<Self, Error> {
        let fingerprint = inputs.digest();
        let (version, records) = if path.exists() {
            read(path, fingerprint).map_err(|fault| fault.in_file(path))?
        } else {
            (CHECKPOINT.version, BTreeMap::new())
        };
        let words = records.iter().flat_map(|(key, record)| [key].into_iter().chain(record));
        let own = words.fold(0_u64, |sum, word| sum.rotate_left(7) ^ word).to_string();
        if cluster.any(cluster.first(Some(own.clone())) != Some(own)) {
            return Err(Error::misuse(
                Some(path),
                "the ranks do not see the same checkpoint; all must share its folder",
            ));
        }
        let every = (cluster.rank() == 0).then_some(every);
        let state = Mutex::new(State { records, due: Instant::now(), failure: None });
        let checkpoint = Self { path: path.to_owned(), fingerprint, version, every, state };
        checkpoint.save().map(|()| checkpoint)
    }

    /// How many solves it holds, finished or not.
    pub fn solves(&self) -> usize {
        self.state().records.len()
    }

    /// Saves now.
    ///
    /// # Errors
    /// A failed write.
    pub fn save(&self) -> Result<(), Error> {
        self.write(&mut self.state())
    }

    /// Why a save during the run failed, if one did. The run went on, and the file is an older state.
    pub fn take_failure(&self) -> Option<Error> {
        self.state().failure.take()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, state: &mut State) -> Result<(), Error> {
        let Some(every) = self.every else { return Ok(()) };
        let start = Instant::now();
        let mut kind = CHECKPOINT;
        kind.version = self.version;
        let written =
            FrameWriter::create(&self.path, kind, self.fingerprint).and_then(|mut writer| {
                for (key, record) in &state.records {
                    let mut parts = record.chunks(WORDS_IN_FRAME).zip(0_u64..);
                    parts
                        .try_for_each(|(words, part)| writer.frame(&encode(&(key, part, words))))?;
                }
                writer.finish()
            });
        state.due = Instant::now() + every.max(WORK_PER_SAVE * start.elapsed()).min(LONGEST_WAIT);
        written
    }
}

impl Journal for Checkpoint {
    fn recall(&self, key: u64) -> Option<Vec<u64>> {
        self.state().records.get(&key).cloned()
    }

    fn is_due(&self) -> bool {
        self.every.is_some() && Instant::now() >= self.state().due
    }

    fn predates_series(&self) -> bool {
        self.version == 1
    }

    fn keep(&self, key: u64, record: Vec<u64>) {
        let mut state = self.state();
        state.records.insert(key, record);
        if Instant::now() >= state.due
            && let Err(failure) = self.write(&mut state)
        {
            state.failure = Some(failure);
        }
    }
}

/// The version, and the records.
fn read(path: &Path, fingerprint: u64) -> Parsed<(u32, BTreeMap<u64, Vec<u64>>)> {
    let (mut frames, mut bytes) = (FrameReader::open(path, CHECKPOINT)?, Vec::new());
    let mut records = BTreeMap::<u64, Vec<u64>>::new();
    while frames.next(&mut bytes)? {
        let (key, part, words): (u64, u64, Vec<u64>) = decode(&bytes)?;
        let record = records.entry(key).or_default();
        if Some(record.len() as u64) != part.checked_mul(WORDS_IN_FRAME as u64) {
            return Err(damaged("a record is out of order"));
        }
        record.extend(words);
    }
    if frames.fingerprint != fingerprint {
        refuse!(
            "this checkpoint belongs to other inputs or options; repeat its command, or name another file"
        );
    }
    Ok((frames.version, records))
}
