//! Every example in `docs/formats` is read, and those of one kind say the same.

use tm_io::Reader;
use tm_net::counters::Resampler;
use tm_net::{Layout, MeasuredDemands, Role};

use crate::support::*;

/// The text of each fenced example, with the words after its language, which say what it holds.
pub(crate) fn examples() -> Vec<(Vec<&'static str>, &'static str)> {
    let pages = [
        include_str!("../../../../docs/formats/networks.md"),
        include_str!("../../../../docs/formats/traffic.md"),
        include_str!("../../../../docs/formats/counters.md"),
        include_str!("../../../../docs/formats/monitoring.md"),
        include_str!("../../../../docs/formats/matrices.md"),
    ];
    let blocks = pages.into_iter().flat_map(|page| page.split("```").skip(1).step_by(2));
    let parts = blocks.filter_map(|block| block.split_once('\n'));
    parts.map(|(tags, text)| (tags.split_whitespace().skip(1).collect(), text)).collect()
}

fn holding(kind: &str, at_least: usize) -> Vec<&'static str> {
    let all = examples().into_iter().filter(|(tags, _)| tags.contains(&kind));
    let texts: Vec<_> = all.map(|(_, text)| text).collect();
    assert!(texts.len() >= at_least, "{} examples of {kind}", texts.len());
    texts
}

#[test]
fn topologies() {
    for text in holding("topology", 8) {
        let expected = ["Oslo->Bergen 10 10000000000", "Bergen->Oslo 10 10000000000"];
        assert_eq!(links(&topology(text).unwrap()), expected, "{text}");
    }
}

#[test]
fn demands_and_loads() {
    let (files, network) = (Files::new(), layout(holding("topology", 1)[0]));
    for text in holding("demands", 7) {
        let read = Reader::new().demands(&files.with("d", text), Some(network.nodes())).unwrap();
        assert_eq!(read.matrices(), [[0.0, 2e6, 8e6, 0.0]], "{text}");
    }
    for text in holding("loads", 2) {
        let read = Reader::new().loads(&files.with("l", text), &network).unwrap();
        assert_eq!([read.get(0, 0), read.get(0, 1)], [Some(8e6), Some(2e6)], "{text}");
    }
    for text in holding("routing", 1) {
        assert_eq!(Reader::new().routing(&files.with("r", text)).unwrap().links().len(), 2);
    }
    for text in holding("matrix", 1) {
        assert_eq!(Reader::new().matrix(&files.with("m", text)).unwrap().shape(), (2, 3));
    }
}

#[test]
fn roles_and_measured_demands() {
    let (files, network) = (Files::new(), layout(holding("topology", 1)[0]));
    let roles = Reader::new().roles(&files.with("r", holding("roles", 1)[0]), network.nodes());
    assert_eq!(roles.unwrap(), [Role::Edge, Role::Peer]);

    let mut expected = MeasuredDemands::new();
    expected.add(Some(1), (0, 1), 8e6, 8e6).unwrap();
    expected.add(None, (1, 0), 1e6, 3e6).unwrap();
    let times = ["10:00", "10:05"].map(|time| Some(time.to_owned()));
    let path = files.with("m", holding("measured", 1)[0]);
    assert_eq!(Reader::new().measured(&path, network.nodes(), &times).unwrap(), expected);
}

#[test]
fn counters() {
    let (files, topology) = (Files::new(), topology(holding("interfaces", 1)[0]).unwrap());
    let layout = Layout::of_topology(&topology).unwrap();
    holding("counters", 13);
    for (tags, text) in examples().into_iter().filter(|(tags, _)| tags.contains(&"counters")) {
        // A second word is the name that the file needs.
        let path = [files.with(tags.get(1).unwrap_or(&"c"), text)];
        let rates = Reader::new().rates(&path, Some(&layout), Some(&topology), Resampler::new());
        let first = measured(layout.names(), &rates.unwrap().loads).remove(0);
        assert_eq!(first, "2026-03-04T10:05:00Z Oslo->Bergen 8000000", "{text}");
    }
}
