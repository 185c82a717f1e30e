//! The zip container of `.xlsx` and `.npz`.

use std::io::Cursor;

use crate::document::unpack;
use crate::error::{Fault, Parsed};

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

fn damaged(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the archive is damaged or cut short ({error})"))
}
