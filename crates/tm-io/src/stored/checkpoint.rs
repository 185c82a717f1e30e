//! Checkpoints: what each solve of a run has reached.
//!
//! In version 1 each frame is the bincode of a solve's key, a number that counts its parts from
//! 0, and that part of its record.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tm_dual::Journal;
use xxhash_rust::xxh3::Xxh3;

use super::frames::{CHECKPOINT, FrameReader, FrameWriter, damaged, decode, encode};
use crate::Error;
use crate::error::{Fault, Parsed, refuse};

const WORDS_IN_FRAME: usize = 1 << 20;
/// A run works at least this many times as long as it spends on saving.
const WORK_PER_SAVE: u32 = 10;
const LONGEST_WAIT: Duration = Duration::from_secs(1 << 30);

/// A digest of a run's inputs, which ties a checkpoint to them.
#[derive(Clone, Default)]
pub struct Fingerprint(Xxh3);

impl Fingerprint {
    /// Adds an option's value.
    pub fn text(&mut self, text: &str) {
        self.0.update(&(text.len() as u64).to_le_bytes());
        self.0.update(text.as_bytes());
    }

    /// Adds the content of a file, or of the files in a folder, but not its name.
    ///
    /// # Errors
    /// A file that cannot be read, or a pipe, which cannot be read twice.
    pub fn file(&mut self, path: &Path) -> Result<(), Error> {
        if path.is_dir() {
            let files = crate::folder::files(path).map_err(|fault| fault.in_file(path))?;
            return files.iter().try_for_each(|file| self.file(file));
        }
        let length = match std::fs::metadata(path) {
            Ok(metadata) if !metadata.is_file() => {
                Err(std::io::Error::other("a checkpoint needs files, not pipes"))
            }
            _ => {
                std::fs::File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut self.0))
            }
        };
        let length =
            length.map_err(|error| Fault::new(format!("cannot read: {error}")).in_file(path))?;
        self.0.update(&length.to_le_bytes());
        Ok(())
    }
}

/// A [`Journal`] in a file, which is replaced whole from time to time.
pub struct Checkpoint {
    path: PathBuf,
    fingerprint: u64,
    every: Duration,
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
    /// # Errors
    /// A file that is damaged, is no checkpoint or belongs to other inputs, which is left as it
    /// is; or a place that cannot be written.
    pub fn open(path: &Path, inputs: &Fingerprint, every: Duration) -> Result<Self, Error> {
        let fingerprint = inputs.0.digest();
        let records = if path.exists() {
            read(path, fingerprint).map_err(|fault| fault.in_file(path))?
        } else {
            BTreeMap::new()
        };
        let state = Mutex::new(State { records, due: Instant::now(), failure: None });
        let checkpoint = Self { path: path.to_owned(), fingerprint, every, state };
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
        let start = Instant::now();
        let written =
            FrameWriter::create(&self.path, CHECKPOINT, self.fingerprint).and_then(|mut writer| {
                for (key, record) in &state.records {
                    let mut parts = record.chunks(WORDS_IN_FRAME).zip(0_u64..);
                    parts
                        .try_for_each(|(words, part)| writer.frame(&encode(&(key, part, words))))?;
                }
                writer.finish()
            });
        state.due =
            Instant::now() + self.every.max(WORK_PER_SAVE * start.elapsed()).min(LONGEST_WAIT);
        written
    }
}

impl Journal for Checkpoint {
    fn recall(&self, key: u64) -> Option<Vec<u64>> {
        self.state().records.get(&key).cloned()
    }

    fn is_due(&self) -> bool {
        Instant::now() >= self.state().due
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

fn read(path: &Path, fingerprint: u64) -> Parsed<BTreeMap<u64, Vec<u64>>> {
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
    Ok(records)
}
