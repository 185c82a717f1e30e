//! A digest of a run's inputs.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use super::frames::{FrameReader, ROUTING};
use crate::content::Held;
use crate::error::{Error, unreadable};
use crate::folder;
use crate::reader::Reader;

/// It ties a checkpoint to the inputs, and shows that all ranks of a cluster have the same.
#[derive(Clone, Default)]
pub struct Fingerprint(Xxh3);

impl Fingerprint {
    /// Adds an option's value.
    pub fn text(&mut self, text: &str) {
        self.0.update(&(text.len() as u64).to_le_bytes());
        self.0.update(text.as_bytes());
    }

    /// Adds the content of a file, or of the files in a folder, but not its name. A compiled
    /// routing counts by the fingerprint of its topology, so that it need not be read whole.
    ///
    /// # Errors
    /// A file that cannot be read, or a pipe, which cannot be read twice.
    pub fn file(&mut self, path: &Path) -> Result<(), Error> {
        if path.is_dir() {
            let files = folder::tree(path).map_err(|fault| fault.in_file(path))?;
            return files.iter().try_for_each(|(file, _)| self.file(file));
        }
        let trailer = match fs::metadata(path) {
            Ok(metadata) if !metadata.is_file() => {
                Err(io::Error::other("a checkpoint or a cluster needs files, not pipes"))
            }
            _ => match FrameReader::open(path, ROUTING) {
                Ok(routing) => Ok(routing.fingerprint),
                Err(_) => File::open(path).and_then(|mut file| io::copy(&mut file, &mut self.0)),
            },
        };
        self.0.update(&trailer.map_err(|error| unreadable(error).in_file(path))?.to_le_bytes());
        Ok(())
    }

    /// Adds what `reader` [holds in memory](Reader::with_content) for `name`, and says whether it holds any.
    pub fn content(&mut self, reader: &Reader, name: &Path) -> bool {
        match reader.options.content(name) {
            None => return false,
            Some(Held::Bytes(bytes)) => {
                let bytes = (**bytes).as_ref();
                self.0.update(bytes);
                self.0.update(&(bytes.len() as u64).to_le_bytes());
            }
            Some(Held::Matrix(matrix)) => {
                self.text(&format!("{:?}", matrix.shape()));
                for (value, (row, column)) in matrix.iter() {
                    let words = [row as u64, column as u64, value.to_bits()];
                    self.0.update(words.map(u64::to_le_bytes).as_flattened());
                }
            }
        }
        true
    }

    /// The digest of all that was added.
    pub fn digest(&self) -> u64 {
        self.0.digest()
    }
}
