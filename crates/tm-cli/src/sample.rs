//! The made-up network of `tm demo`, and its files.

use std::f64::consts::TAU;
use std::path::Path;

use anyhow::Result;
use tm_core::ColumnValues;
use tm_io::{CsvWriter, DemandFormat, DemandWriter};
use tm_net::synthetic::Family;
use tm_net::{Link, Network, Simulator, Topology};

pub(crate) const NODES: usize = 12;
pub(crate) const HOURS: usize = 24;
/// The mean of all traffic together, in bit/s.
const TRAFFIC: f64 = 260e9;
/// The standard error of the counters.
const NOISE: f64 = 0.003;
/// The counter that reads double, as if a bundle were added to its members.
const WRONG: &str = "Berlin->Prague";

const CAPACITY: f64 = 100e9;
/// The ends, and the length in km.
const CIRCUITS: [(&str, &str, f64); 19] = [
    ("London", "Paris", 345.0),
    ("London", "Amsterdam", 360.0),
    ("Paris", "Amsterdam", 430.0),
    ("Paris", "Lyon", 390.0),
    ("Paris", "Frankfurt", 480.0),
    ("Amsterdam", "Frankfurt", 365.0),
    ("Amsterdam", "Hamburg", 370.0),
    ("Hamburg", "Berlin", 255.0),
    ("Hamburg", "Frankfurt", 395.0),
    ("Frankfurt", "Zurich", 305.0),
    ("Frankfurt", "Prague", 410.0),
    ("Lyon", "Zurich", 335.0),
    ("Lyon", "Milan", 340.0),
    ("Zurich", "Milan", 220.0),
    ("Milan", "Vienna", 625.0),
    ("Berlin", "Prague", 280.0),
    ("Berlin", "Warsaw", 515.0),
    ("Prague", "Vienna", 250.0),
    ("Vienna", "Warsaw", 555.0),
];

/// Whether `folder` holds the sample's topology, as after an earlier run.
pub(crate) fn is_in(folder: &Path) -> Result<bool> {
    let (found, own) = (tm_io::Reader::new().topology(&folder.join("topology.csv")), topology()?);
    Ok(found.is_ok_and(|found| found.nodes().names() == own.nodes().names()))
}

/// Writes `topology.csv`, the true `demands.csv` and imperfect `counters.csv`.
pub(crate) fn write(folder: &Path) -> Result<()> {
    let (topology, demands) = (topology()?, demands()?);
    tm_io::write_topology(Some(&folder.join("topology.csv")), &topology)?;
    let times: Vec<_> = (1..=HOURS).map(|hour| Some(label(hour))).collect();
    let path = folder.join("demands.csv");
    let mut writer =
        DemandWriter::create(Some(&path), DemandFormat::Long, topology.nodes(), &times)?;
    demands.iter().try_for_each(|matrix| writer.write(matrix))?;
    writer.finish()?;
    write_counters(&folder.join("counters.csv"), &Network::from_topology(&topology)?, &demands)
}

fn label(hour: usize) -> String {
    format!("2026-01-{:02}T{:02}:00:00Z", 5 + hour / 24, hour % 24)
}

fn topology() -> Result<Topology> {
    let mut topology = Topology::new();
    for (source, target, length) in CIRCUITS {
        let mut link =
            Link::new(topology.add_node(source)?, topology.add_node(target)?).with_weight(length);
        link.capacity = Some(CAPACITY);
        topology.add_link(link.clone())?;
        topology.add_link(link.reversed())?;
    }
    Ok(topology)
}

/// Heavy-tailed demands in whole bit/s, which vary at random around a peak in the evening.
fn demands() -> Result<Vec<Vec<f64>>> {
    let (_, traffic) = Family::FlatHeavy.generate(NODES, 1)?;
    let unit = TRAFFIC / traffic.to_dense().iter().sum::<f64>();
    let matrix = |hour: usize| {
        let tide = 1.0 + 0.45 * (TAU * (hour as f64 - 18.0) / 24.0).cos();
        traffic
            .varied(hour as u64, 0.1)
            .to_dense()
            .iter()
            .map(|x| (x * unit * tide).round())
            .collect()
    };
    Ok((1..=HOURS).map(matrix).collect())
}

fn write_counters(path: &Path, network: &Network, demands: &[Vec<f64>]) -> Result<()> {
    let mut simulator = Simulator::new(network).with_noise(NOISE, 1)?;
    demands.iter().try_for_each(|matrix| simulator.add(None, matrix))?;
    let (loads, names) = (simulator.finish(), network.layout().names());
    let mut csv = CsvWriter::create(Some(path), ["time", "link", "octets"])?;
    let mut octets = vec![1_000_000_000_000_u64; names.len()];
    for hour in 0..=HOURS {
        for (row, (name, octets)) in names.iter().zip(&mut octets).enumerate() {
            csv.time(Some(&label(hour))).text(name).text(&octets.to_string()).end_row()?;
            let rate = loads.get(hour, row).unwrap_or(0.0) * if name == WRONG { 2.0 } else { 1.0 };
            *octets += (rate * 3600.0 / 8.0) as u64;
        }
    }
    Ok(csv.finish()?)
}
