//! The envelope of every stored file, and the only use of bincode.
//!
//! ```text
//! file   = magic (8 bytes), version (u32), fingerprint (u64), frame…, empty frame
//! frame  = length (u64), bytes, checksum (u64)
//! ```
//!
//! Numbers are little-endian. A checksum is the XXH3 of the frame's bytes, seeded with the XXH3
//! of the file's first 20 bytes plus the frame's number, so a frame is valid in its own place only.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use bincode::config::{Config, legacy};
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::error::{Error, Fault, Parsed, refuse, unreadable};
use crate::write::Output;

/// No value in a frame decodes to more than this many bytes.
const DECODE_LIMIT: usize = 1 << 30;

/// A kind of stored file.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    magic: [u8; 8],
    /// The newest version, or the one to write.
    pub(super) version: u32,
    name: &'static str,
}

// The first byte is not text, so no table begins like this.
pub(super) const ROUTING: Kind =
    Kind { magic: *b"\x89tmROUTE", version: 2, name: "a compiled routing" };
pub(super) const CHECKPOINT: Kind =
    Kind { magic: *b"\x89tmCHECK", version: 2, name: "a checkpoint" };
pub(super) const STATE: Kind = Kind { magic: *b"\x89tmSTATE", version: 1, name: "a state" };

/// The kind of stored file at `path`, if it is one. A pipe is left unread.
pub(super) fn kind_of(path: &Path) -> Option<Kind> {
    let mut magic = [0; 8];
    File::open(Some(path).filter(|path| path.is_file())?).ok()?.read_exact(&mut magic).ok()?;
    [ROUTING, CHECKPOINT, STATE].into_iter().find(|kind| kind.magic == magic)
}

fn config() -> impl Config {
    legacy().with_limit::<DECODE_LIMIT>()
}

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, config()).expect("plain data always encodes into memory")
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Parsed<T> {
    match bincode::serde::decode_from_slice(bytes, config()) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        _ => Err(damaged("a part of it cannot be decoded")),
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the file is damaged: {cause}; delete it and make it anew"))
}

pub(super) struct FrameWriter {
    output: Output,
    seed: u64,
}

impl FrameWriter {
    pub(super) fn create(path: &Path, kind: Kind, fingerprint: u64) -> Result<Self, Error> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            return Err(Error::misuse(Some(path), &format!("{} cannot be gzipped", kind.name)));
        }
        let header =
            [&kind.magic[..], &kind.version.to_le_bytes(), &fingerprint.to_le_bytes()].concat();
        let mut output = Output::create(Some(path))?;
        output.put(&header)?;
        Ok(Self { output, seed: xxh3_64(&header) })
    }

    /// Adds a frame, which is not empty.
    pub(super) fn frame(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.seed = self.seed.wrapping_add(1);
        self.output.put(&(bytes.len() as u64).to_le_bytes())?;
        self.output.put(bytes)?;
        self.output.put(&xxh3_64_with_seed(bytes, self.seed).to_le_bytes())
    }

    /// Ends the file, and puts it in its place once it is on the disk.
    pub(super) fn finish(mut self) -> Result<(), Error> {
        self.frame(&[])?;
        self.output.finish_durably()
    }
}

pub(super) struct FrameReader {
    file: File,
    remaining: u64,
    seed: u64,
    pub(super) fingerprint: u64,
    pub(super) version: u32,
}

impl FrameReader {
    pub(super) fn open(path: &Path, kind: Kind) -> Parsed<Self> {
        let file = File::open(path).map_err(unreadable)?;
        match kind_of(path) {
            Some(found) if found == kind => {}
            Some(found) => refuse!("this is {}, not {}", found.name, kind.name),
            None => refuse!("this is not {} of tm", kind.name),
        }
        let remaining = file.metadata().map_err(unreadable)?.len();
        let mut reader = Self { file, remaining, seed: 0, fingerprint: 0, version: 0 };
        let (magic, version, fingerprint) =
            (reader.take::<8>()?, reader.take::<4>()?, reader.take::<8>()?);
        let header = [&magic[..], &version, &fingerprint].concat();
        let version = u32::from_le_bytes(version);
        if !(1..=kind.version).contains(&version) {
            refuse!(
                "this is {} of format {version}, and this tm reads format {}; it is damaged or from a newer tm",
                kind.name,
                kind.version
            );
        }
        Ok(Self {
            seed: xxh3_64(&header),
            fingerprint: u64::from_le_bytes(fingerprint),
            version,
            ..reader
        })
    }

    /// Reads the next frame into `bytes` and checks it. Returns false at the end of the file.
    pub(super) fn next(&mut self, bytes: &mut Vec<u8>) -> Parsed<bool> {
        let length = u64::from_le_bytes(self.take()?);
        if length > self.remaining {
            return Err(damaged("it is cut short"));
        }
        bytes.resize(length as usize, 0);
        self.fill(bytes)?;
        self.seed = self.seed.wrapping_add(1);
        if u64::from_le_bytes(self.take()?) != xxh3_64_with_seed(bytes, self.seed) {
            return Err(damaged("a checksum does not match"));
        }
        if length == 0 && self.remaining > 0 {
            return Err(damaged("it goes on after its end"));
        }
        Ok(length > 0)
    }

    /// Passes over the next frame, unread and unchecked.
    pub(super) fn skip(&mut self) -> Parsed<()> {
        let length = u64::from_le_bytes(self.take()?).saturating_add(8);
        self.count(length)?;
        self.seed = self.seed.wrapping_add(1);
        self.file.seek_relative(length as i64).map_err(unreadable)
    }

    fn take<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Parsed<()> {
        self.count(bytes.len() as u64)?;
        self.file.read_exact(bytes).map_err(unreadable)
    }

    /// Books `bytes` more as passed, if the file has so many.
    fn count(&mut self, bytes: u64) -> Parsed<()> {
        self.remaining =
            self.remaining.checked_sub(bytes).ok_or_else(|| damaged("it is cut short"))?;
        Ok(())
    }
}
