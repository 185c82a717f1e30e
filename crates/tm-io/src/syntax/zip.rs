//! The zip container of `.xlsx` and `.npz`, and the limit on all unpacking.

use std::io::{Cursor, Read};

use crate::error::{Fault, Parsed, refuse};
use crate::limits;

pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";

pub(crate) struct Archive<'a> {
    zip: zip::ZipArchive<Cursor<&'a [u8]>>,
    size: usize,
}

impl<'a> Archive<'a> {
    pub(crate) fn open(bytes: &'a [u8]) -> Parsed<Self> {
        Ok(Self {
            zip: zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?,
            size: bytes.len(),
        })
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(name).is_some()
    }

    /// The content of one member.
    pub(crate) fn read(&mut self, name: &str) -> Parsed<Vec<u8>> {
        if !self.has(name) {
            return Err(Fault::new(format!("the archive has no {name}")));
        }
        unpack(self.zip.by_name(name).map_err(damaged)?, self.size)
    }

    /// The content of a member that holds UTF-8.
    pub(crate) fn read_text(&mut self, name: &str) -> Parsed<String> {
        String::from_utf8(self.read(name)?).map_err(damaged)
    }
}

/// All that a decompressor yields from `packed` bytes.
pub(crate) fn unpack(decompressor: impl Read, packed: usize) -> Parsed<Vec<u8>> {
    let limit = limits::unpacked_bytes(packed);
    let mut bytes = Vec::new();
    if let Err(error) = decompressor.take(limit + 1).read_to_end(&mut bytes) {
        if error.kind() == std::io::ErrorKind::OutOfMemory {
            refuse!("unpacked, it does not fit in memory");
        }
        refuse!("the compressed data is damaged or cut short ({error})");
    }
    if bytes.len() as u64 > limit {
        refuse!("it unpacks to more than the limit of {} MiB; unpack it first", limit >> 20);
    }
    Ok(bytes)
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the archive is damaged or cut short ({error})"))
}
