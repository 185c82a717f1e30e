//! A large text file as blocks of whole lines, so that it need not be in memory at once.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::ControlFlow;

use flate2::read::MultiGzDecoder;

use crate::error::{Parsed, refuse, unreadable};
use crate::limits;

pub(crate) const GZIP: &[u8] = b"\x1f\x8b";

/// The usual size of a block, and the size up to which a file is simply read whole.
pub(crate) const BLOCK_BYTES: u64 = 1 << 20;

const LONGEST_LINE: usize = 256 << 20;

/// A file that can be read from its start again and again.
pub(crate) struct Blocks {
    file: File,
    gzipped: bool,
}

impl Blocks {
    /// The blocks of `file`, which begins with `start`.
    pub(crate) fn of_file(file: File, start: &[u8]) -> Self {
        Self { file, gzipped: start.starts_with(GZIP) }
    }

    /// The blocks of a pipe that has given `start`, by way of a temporary file without a name.
    pub(crate) fn of_pipe(start: &[u8], rest: impl Read) -> Parsed<Self> {
        let copy = || {
            let mut file = tempfile::tempfile()?;
            io::copy(&mut start.chain(rest).take(limits::FILE_BYTES + 1), &mut file)?;
            Ok(file)
        };
        Ok(Self::of_file(copy().map_err(unreadable)?, start))
    }

    /// The file as it is stored, from its start, and its size.
    pub(crate) fn stored(&self) -> Parsed<(&File, u64)> {
        (&self.file).rewind().map_err(unreadable)?;
        Ok((&self.file, self.file.metadata().map_err(unreadable)?.len()))
    }

    /// Hands `visit` each block, unpacked, until it has had enough.
    pub(crate) fn for_each(
        &self,
        mut visit: impl FnMut(Vec<u8>) -> Parsed<ControlFlow<()>>,
    ) -> Parsed<()> {
        let (file, size) = self.stored()?;
        let (mut source, limit): (Box<dyn Read>, _) = if self.gzipped {
            (Box::new(MultiGzDecoder::new(file)), limits::unpacked_bytes(size as usize))
        } else {
            (Box::new(file), limits::FILE_BYTES)
        };
        let (mut block, mut total, mut is_json) = (Vec::new(), 0, None);
        loop {
            let fresh = match source.by_ref().take(BLOCK_BYTES).read_to_end(&mut block) {
                Ok(fresh) => fresh,
                Err(error) if self.gzipped => {
                    refuse!("the compressed data is damaged or cut short ({error})")
                }
                Err(error) => return Err(unreadable(error)),
            };
            total += fresh as u64;
            if total > limit {
                refuse!("unpacked, it is above the limit of {} MiB", limit >> 20);
            } else if block.len() > LONGEST_LINE {
                refuse!("a line is longer than the limit of {} MiB", LONGEST_LINE >> 20);
            } else if fresh < BLOCK_BYTES as usize {
                return visit(block).map(drop);
            }
            let is_json = *is_json.get_or_insert_with(|| {
                let text = block.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&block);
                matches!(text.trim_ascii_start(), [b'{' | b'[', ..])
            });
            let start = block.len() - fresh;
            if let Some(end) = block_end(&block, start, is_json) {
                let rest = block.split_off(end + 1);
                if visit(std::mem::replace(&mut block, rest))?.is_break() {
                    return Ok(());
                }
            }
        }
    }
}

/// The last byte from `start` on after which `bytes` may be cut: a line end, if possible outside
/// quotes. JSON is often one line, and its reader takes it in any pieces.
fn block_end(bytes: &[u8], start: usize, is_json: bool) -> Option<usize> {
    let quotes = |part: &[u8]| memchr::memchr_iter(b'"', part).count();
    let last = |byte| Some(start + memchr::memrchr(byte, &bytes[start..bytes.len() - 1])?);
    let Some(end) = last(b'\n') else {
        let lone_return = last(b'\r').filter(|&end| bytes[end + 1] != b'\n');
        return lone_return.or_else(|| last(b',').filter(|_| is_json));
    };
    let (mut open, mut next) = (quotes(&bytes[..end]), end);
    for place in memchr::memrchr_iter(b'\n', &bytes[..=end]).take(100) {
        open -= quotes(&bytes[place..next]);
        next = place;
        if open % 2 == 0 {
            return Some(place);
        }
    }
    Some(end)
}
