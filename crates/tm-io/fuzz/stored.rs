//! Compiled routings, checkpoints and states, with their checksums mended so that damage reaches
//! what is behind those.

use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use tm_io::tm_core::Cluster;
use tm_io::{Checkpoint, CompiledRouting, Fingerprint, StateFile};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

static PATH: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::temp_dir().join(format!("tm-fuzz.{}", std::process::id())));

pub(crate) fn read(bytes: &[u8]) {
    let Some(file) = mended(bytes) else { return };
    std::fs::write(&*PATH, &file).unwrap();
    match &file[3..8] {
        b"CHECK" => {
            _ = Checkpoint::open(Cluster::ALONE, &PATH, &Fingerprint::default(), Duration::MAX)
        }
        b"STATE" => _ = StateFile::lock(&PATH, Duration::ZERO, || ()).and_then(|file| file.read()),
        _ => _ = CompiledRouting::open(&PATH).map(|file| Some(file?.load(Cluster::ALONE))),
    }
}

/// `bytes` with the fingerprint and the checksums that their frames call for.
fn mended(bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut file, mut rest, mut frames) = (bytes.get(..12)?.to_vec(), bytes.get(20..)?, vec![]);
    while let Some((length, after)) = rest.split_first_chunk() {
        let (frame, after) = after.split_at(after.len().min(u64::from_le_bytes(*length) as usize));
        frames.push(frame);
        rest = after.get(8..).unwrap_or_default();
    }
    let is_routing = &file[3..8] == b"ROUTE";
    let fingerprint =
        if is_routing { xxh3_64(frames.first()?) } else { Fingerprint::default().digest() };
    file.extend(fingerprint.to_le_bytes());
    let seed = xxh3_64(&file);
    for (number, frame) in (1..).zip(frames) {
        file.extend((frame.len() as u64).to_le_bytes());
        file.extend(frame);
        file.extend(xxh3_64_with_seed(frame, seed.wrapping_add(number)).to_le_bytes());
    }
    Some(file)
}
