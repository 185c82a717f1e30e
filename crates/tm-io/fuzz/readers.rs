//! Gives any bytes to the readers, which must not panic, hang or exhaust memory.
#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use tm_io::Reader;
use tm_io::tm_net::counters::Resampler;
use tm_io::tm_net::{Layout, Topology};

static PATH: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::temp_dir().join(format!("Oslo_Hu0_1.{}", std::process::id())));

static NETWORK: LazyLock<(Topology, Layout)> = LazyLock::new(|| {
    let links = "source,target,interface,capacity\nOslo,Bergen,Hu0/1,1G\nA,B,ae0+e1+e2,\n";
    std::fs::write(&*PATH, links).unwrap();
    let topology = Reader::new().topology(&PATH).unwrap();
    let layout = Layout::of_topology(&topology).unwrap();
    (topology, layout)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (topology, layout) = &*NETWORK;
    std::fs::write(&*PATH, bytes).unwrap();
    let mut reader = Reader::new().with_memory_limit(1 << 24);
    // Each input takes one way, by its length, so that a run covers many inputs.
    match bytes.len() % 8 {
        0 => _ = reader.topology(&PATH),
        1 => _ = reader.demands(&PATH, None),
        2 => _ = reader.loads_of(&PATH, layout, Some(topology)),
        3 => _ = (reader.matrix(&PATH), reader.vector(&PATH), reader.routing(&PATH)),
        4 => _ = reader.rates(&[&*PATH], Some(layout), Some(topology), Resampler::new()),
        5 => {
            _ = reader.with_time_zone("Europe/Oslo").rates(&[&*PATH], None, None, Resampler::new())
        }
        _ => _ = reader.rates(&[&*PATH], None, None, Resampler::new()),
    }
});
