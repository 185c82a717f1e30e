//! One file that all ranks of a cluster write into, whole or not at all.

use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tm_core::{Cluster, ColumnValues};

use super::draft::Draft;
use super::output::has_extension;
use super::stream::{CHUNK, Chunk};
use crate::error::Error;

/// The chunks that a rank formats before all agree on where their bytes go.
const CHUNKS_A_ROUND: usize = 16;

/// All but [`put_at`](Self::put_at) is collective, and fails on every rank if it fails on one.
pub(super) struct SharedFile {
    path: PathBuf,
    cluster: Cluster,
    draft: Draft,
    /// How many bytes were appended.
    end: u64,
}

impl SharedFile {
    /// `None` unless `path` is a plain file.
    pub(super) fn create(cluster: &Cluster, path: Option<&Path>) -> Result<Option<Self>, Error> {
        let is_plain = |path: &&Path| {
            *path != Path::new("-") && !has_extension(path, "gz") && !has_extension(path, "xlsx")
        };
        let Some(path) = path.filter(is_plain) else { return Ok(None) };
        let draft = agree(cluster, path, Draft::of(path))?;
        let everywhere = !cluster.any(draft.is_none());
        let Some(mut draft) = draft.filter(|_| everywhere) else { return Ok(None) };
        let name = agree(cluster, path, (cluster.rank() == 0).then(|| draft.name()).transpose())?;
        let name = cluster.first(name).unwrap_or_default();
        let unseen = |error| {
            io::Error::other(format!(
                "rank {} does not see rank 0's file ({error}); all ranks must share that folder",
                cluster.rank()
            ))
        };
        agree(
            cluster,
            path,
            if cluster.rank() == 0 { Ok(()) } else { draft.join(&name).map_err(unseen) },
        )?;
        Ok(Some(Self { path: path.to_owned(), cluster: cluster.clone(), draft, end: 0 }))
    }

    /// Writes `bytes` this far behind all that was appended.
    pub(super) fn put_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let file = self.draft.file()?;
        file.seek(SeekFrom::Start(self.end + offset))?;
        file.write_all(bytes)
    }

    /// Ends a stretch of `length` bytes that the ranks have `filled` by [`put_at`](Self::put_at).
    pub(super) fn advance(&mut self, length: u64, filled: io::Result<()>) -> Result<(), Error> {
        self.end += length;
        agree(&self.cluster, &self.path, filled)
    }

    /// Appends `bytes`, which are the same on every rank, once.
    pub(super) fn append_once(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let written = if self.cluster.rank() == 0 { self.put_at(0, bytes) } else { Ok(()) };
        self.advance(bytes.len() as u64, written)
    }

    /// Appends what `format(start, values, bytes)` makes of each stretch of each rank's `vector`.
    /// Stretches begin and end on multiples of `unit`. Their lengths in bytes are not known
    /// beforehand, so the ranks take turns, a few stretches at a time.
    pub(super) fn append_in_turns(
        &mut self,
        vector: &dyn ColumnValues,
        unit: usize,
        format: impl Fn(usize, &[f64], &mut Vec<u8>) + Sync,
    ) -> Result<(), Error> {
        let size = CHUNK.next_multiple_of(unit);
        let mut chunks = vec![Chunk::default(); CHUNKS_A_ROUND];
        let longest = self.cluster.max(vector.count() as f64) as usize;
        (0..longest).step_by(CHUNKS_A_ROUND * size).try_for_each(|first| {
            let fill = |(k, chunk): (usize, &mut Chunk)| {
                chunk.fill(vector, first + k * size, size, &format)
            };
            chunks.par_iter_mut().enumerate().for_each(fill);
            let (mut offset, length) =
                self.cluster.offset(chunks.iter().map(|chunk| chunk.bytes.len()).sum());
            let written = chunks.iter().try_for_each(|chunk| {
                offset += chunk.bytes.len();
                self.put_at((offset - chunk.bytes.len()) as u64, &chunk.bytes)
            });
            self.advance(length as u64, written)
        })
    }

    /// Gives the file its name, once every rank's part has reached the disk. A network file system
    /// may not report a failed write before that.
    pub(super) fn finish(self) -> Result<(), Error> {
        let Self { path, cluster, mut draft, .. } = self;
        agree(&cluster, &path, draft.file().and_then(|file| file.sync_data()))?;
        agree(&cluster, &path, if cluster.rank() == 0 { draft.publish() } else { Ok(()) })
    }
}

/// This rank's result, unless another rank's is a failure.
fn agree<T>(cluster: &Cluster, path: &Path, own: io::Result<T>) -> Result<T, Error> {
    let first = cluster.first(own.as_ref().err().map(io::Error::to_string));
    let all = own.and_then(|value| first.map_or(Ok(value), |cause| Err(io::Error::other(cause))));
    all.map_err(|error| Error::write(Some(path), &error))
}
