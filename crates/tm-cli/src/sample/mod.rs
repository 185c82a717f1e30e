//! The made-up backbone of `tm demo`, and the files of a week on it.

mod network;
mod traffic;

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use tm_io::{CsvWriter, DemandFormat, DemandWriter};
use tm_net::failures::Failure;
use tm_net::{Network, OUTSIDE, Role, Row, Simulator, Topology};

use self::network::{Router, network};

/// The week is polled every hour, from the start of this day of January 2026, a Monday.
const HOURS: usize = 7 * 24;
const MONDAY: usize = 12;
/// The history is of the Monday before, and each demand has since changed by about this share.
const DRIFT: f64 = 0.1;
/// The standard error of the counters.
const NOISE: f64 = 0.003;
/// The link whose sender counts double, as if a bundle were added to its members.
const WRONG: &str = "mil-p1->vie-pe";
/// The circuit that is cut on Wednesday, and the hours in which it is down.
const OUTAGE: (&str, Range<usize>) = ("lon-p1<->ams-p1", 55..64);

/// The nodes of the sample that earlier releases wrote.
const EARLIER_NODES: [&str; 12] = [
    "London",
    "Paris",
    "Amsterdam",
    "Lyon",
    "Frankfurt",
    "Hamburg",
    "Berlin",
    "Zurich",
    "Prague",
    "Milan",
    "Vienna",
    "Warsaw",
];

/// Whose files a folder holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Sample,
    EarlierSample,
    User,
}

/// It is told by the topology.
pub(crate) fn owner_of(folder: &Path) -> Result<Owner> {
    let found = tm_io::Reader::new().topology(&folder.join("topology.csv"));
    let own = network()?.0;
    let is_own = |names: &[String]| {
        names.len() == own.nodes().len()
            && names.iter().all(|name| own.nodes().find(name).is_some())
    };
    Ok(match found.as_ref().map(|found| found.nodes().names()) {
        Ok(names) if is_own(names) => Owner::Sample,
        Ok(names) if names == EARLIER_NODES => Owner::EarlierSample,
        _ => Owner::User,
    })
}

/// Writes `topology.csv`, `nodes.csv`, imperfect `counters.csv`, the true `demands.csv` and a day
/// of earlier ones in `history.csv`. Returns a few words on the network.
pub(crate) fn write(folder: &Path) -> Result<String> {
    let (topology, routers) = network()?;
    tm_io::write_topology(Some(&folder.join("topology.csv")), &topology)?;
    write_nodes(&folder.join("nodes.csv"), &topology, &routers)?;
    let history = traffic::demands(&routers, 1..25, 1, DRIFT)?;
    write_demands(&folder.join("history.csv"), &topology, MONDAY - 7, &history)?;
    let demands = traffic::demands(&routers, 1..HOURS + 1, 0, 0.0)?;
    write_demands(&folder.join("demands.csv"), &topology, MONDAY, &demands)?;
    write_counters(&folder.join("counters.csv"), &topology, &routers, &demands)?;
    let sites = routers.chunk_by(|a, b| a.site == b.site).count();
    Ok(format!("{} routers in {sites} sites", routers.len()))
}

fn label(day: usize, hour: usize) -> String {
    format!("2026-01-{:02}T{:02}:00:00Z", day + hour / 24, hour % 24)
}

fn write_nodes(path: &Path, topology: &Topology, routers: &[Router]) -> Result<()> {
    let mut csv = CsvWriter::create(Some(path), ["node", "role", "site"])?;
    for (name, router) in topology.nodes().names().iter().zip(routers) {
        let role = match router.role {
            Role::Transit => "transit",
            Role::Peer => "peer",
            _ => "edge",
        };
        csv.text(name).text(role).text(router.site).end_row()?;
    }
    Ok(csv.finish()?)
}

fn write_demands(path: &Path, topology: &Topology, day: usize, demands: &[Vec<f64>]) -> Result<()> {
    let times: Vec<_> = (1..=demands.len()).map(|hour| Some(label(day, hour))).collect();
    let mut writer =
        DemandWriter::create(Some(path), DemandFormat::Long, topology.nodes(), &times)?;
    demands.iter().try_for_each(|matrix| writer.write(matrix))?;
    Ok(writer.finish()?)
}

/// An interface, with the rows of the loads that it receives and sends.
struct Port<'a> {
    node: usize,
    name: &'a str,
    neighbor: &'a str,
    rows: [usize; 2],
}

fn write_counters(
    path: &Path,
    topology: &Topology,
    routers: &[Router],
    demands: &[Vec<f64>],
) -> Result<()> {
    let cut = Failure::circuits(topology).into_iter().find(|circuit| circuit.name() == OUTAGE.0);
    let cut = cut.context("the sample has no such circuit")?;
    let networks = [Network::from_topology(topology)?, Network::after_failure(topology, &cut)?];
    let mut loads = Vec::new();
    for network in &networks {
        let mut simulator = Simulator::new(network).with_noise(NOISE, 1)?;
        demands.iter().try_for_each(|matrix| simulator.add(None, matrix))?;
        loads.push(simulator.finish());
    }

    let layout = networks[0].layout();
    // A link and its reverse are neighbours in the topology.
    let inner = topology.links().iter().enumerate().map(|(number, link)| Port {
        node: link.source,
        name: &link.source_interfaces[0],
        neighbor: "",
        rows: [number ^ 1, number],
    });
    let outer =
        (0..routers.len()).filter(|&node| routers[node].role != Role::Transit).map(|node| {
            let rows = [Row::Ingress(node), Row::Egress(node)].map(|row| layout.index(row));
            Port { node, name: "ae0", neighbor: OUTSIDE, rows }
        });
    let mut ports: Vec<_> = inner.chain(outer).collect();
    ports.sort_by_key(|port| port.node);

    let header = ["time", "device", "interface", "neighbor", "in_octets", "out_octets"];
    let mut csv = CsvWriter::create(Some(path), header)?;
    let mut counts = vec![[1_000_000_000_000_u64; 2]; ports.len()];
    for hour in 0..=HOURS {
        let loads = &loads[usize::from(OUTAGE.1.contains(&hour))];
        for (port, counts) in ports.iter().zip(&mut counts) {
            csv.time(Some(&label(MONDAY, hour))).text(&topology.nodes().names()[port.node]);
            csv.text(port.name).text(port.neighbor);
            csv.text(&counts[0].to_string()).text(&counts[1].to_string()).end_row()?;
            let factors = [1.0, if layout.names()[port.rows[1]] == WRONG { 2.0 } else { 1.0 }];
            for ((count, row), factor) in counts.iter_mut().zip(port.rows).zip(factors) {
                *count += (factor * loads.get(hour, row).unwrap_or(0.0) * 3600.0 / 8.0) as u64;
            }
        }
    }
    Ok(csv.finish()?)
}
