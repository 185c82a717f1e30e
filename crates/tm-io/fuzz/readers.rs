//! Gives any bytes to the readers, which must not panic, hang or exhaust memory.
//!
//! The first byte picks the reader, so that a mutation of the rest keeps it.
#![no_main]

mod stored;

use std::path::Path;
use std::sync::LazyLock;

use tm_io::tm_net::counters::Resampler;
use tm_io::tm_net::{Layout, Topology};
use tm_io::{Content, CounterKind, Direction, Reader};

static NETWORK: LazyLock<(Topology, Layout)> = LazyLock::new(|| {
    let links = "source,target,interface,capacity\nOslo,Bergen,Hu0/1,1G\nA,B,ae0+e1+e2,\n\
                 B,C,e3,\nA,C,e4,\nA,C,e5,\nC,Oslo,e6.1,\n";
    let topology = holding(links.as_bytes()).topology(Path::new(NAME)).unwrap();
    let layout = Layout::of_topology(&topology).unwrap();
    (topology, layout)
});

const NAME: &str = "Oslo_Hu0_1.txt";

/// A reader that has `bytes` in memory, since writing a file takes longer than reading it.
fn holding(bytes: &[u8]) -> Reader {
    Reader::new().with_memory_limit(1 << 20).with_content(NAME, Content::bytes(bytes.to_vec()))
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((way, bytes)) = input.split_first() else { return };
    let ((topology, layout), path) = (&*NETWORK, Path::new(NAME));
    let (mut reader, nodes) = (holding(bytes), layout.nodes());
    let times = || ["2026-03-04T10:00:00Z", "2026-03-04T10:05:00Z"].map(|t| Some(t.to_owned()));
    match way {
        b'a' => _ = reader.topology(path),
        b'b' => _ = reader.routing(path),
        b'c' => _ = reader.loads_of(path, layout, Some(topology)),
        b'd' => _ = reader.demands(path, None),
        b'e' => _ = reader.demands(path, Some(nodes)),
        b'f' => _ = reader.measured(path, nodes, &times()),
        b'g' => _ = reader.matrix(path),
        b'h' => _ = reader.vector(path),
        b'i' => _ = reader.changes(path, topology, &times()),
        b'j' => _ = reader.tunnels(path, &mut topology.clone()),
        b'k' => _ = reader.nodes(path, &mut topology.clone()),
        b'l' => _ = reader.interfaces(path, &mut topology.clone()),
        b'm' => _ = reader.risk_groups(path, topology),
        b'n' => _ = reader.certificate(path),
        b'o' => _ = reader.rates(&[path], None, None, Resampler::new()),
        b'p' => _ = reader.rates(&[path], Some(layout), Some(topology), Resampler::new()),
        b'q' => {
            let reader = reader.with_time_zone("Europe/Oslo").with_direction(Direction::Out);
            let mut reader = reader.with_counter_kind(CounterKind::Increases);
            _ = reader.rates(&[path], None, None, Resampler::new());
        }
        b'r' => stored::read(bytes),
        _ => {}
    }
});
