//! Bounds on what an input may claim, far above real use. `docs/formats/limits.md` lists them.

use crate::error::{Parsed, refuse};
use crate::options::Options;

/// A file of loads or demands is read a block at a time above this size.
pub(crate) const HELD_BYTES: u64 = 32 << 20;

/// The most bytes in an input, after unpacking.
pub(crate) const FILE_BYTES: u64 = 16 << 30;

/// How deep XML and GML may nest. JSON has the same limit, from its parser.
pub(crate) const DEPTH: usize = 128;

/// The most that `packed` compressed bytes may unpack to. Real tables shrink 3 to 50 times.
pub(crate) fn unpacked_bytes(packed: usize) -> u64 {
    (200 * packed as u64).clamp(256 << 20, FILE_BYTES)
}

/// Refuses to make room for `cells` numbers when a file states only `stated` of them.
pub(crate) fn check_cells(cells: u128, stated: usize, what: impl Fn() -> String) -> Parsed<()> {
    let limit = (1 << 27) + 16 * stated as u128;
    if cells > limit {
        refuse!(
            "{} make {cells} numbers, of which the file states {stated}; the limit is {limit}",
            what()
        );
    }
    Ok(())
}

/// Refuses to go on if `what` needs more `bytes` than the reader may take. Small needs pass, so
/// that a job's own check, which knows the whole job, has the word.
pub(crate) fn check_memory(
    bytes: u128,
    options: &Options,
    what: impl Fn() -> String,
) -> Parsed<()> {
    match options.memory {
        Some(free) if bytes > u128::from(free.max(64 << 20)) => refuse!(
            "reading {} needs about {:.1} GB of memory, and {:.1} GB is available",
            what(),
            bytes as f64 / 1e9,
            free as f64 / 1e9
        ),
        _ => Ok(()),
    }
}
