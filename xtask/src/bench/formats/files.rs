//! Generated files of each format, at any size.

use std::io::{Cursor, Write};

use super::Content::{self, Counters, Demands, Loads, Matrix, Topology};

/// The links of the network that the loads are measured on.
pub(super) const LINKS: usize = 1000;

/// A name, what the file holds, its usual size, and its writer.
type Format = (&'static str, Content, usize, fn(usize) -> Vec<u8>);

pub(super) const ALL: &[Format] = &[
    ("Topology, CSV", Topology, 10_000, |n| topology_csv(n).into()),
    ("Topology, GraphML", Topology, 10_000, |n| graphml(n).into()),
    ("Topology, GML", Topology, 10_000, |n| gml(n).into()),
    ("Topology, node-link", Topology, 10_000, |n| node_link(n).into()),
    ("Topology, SNDlib", Topology, 10_000, |n| sndlib(n).into()),
    ("Loads, CSV", Loads, 100_000, |n| loads(n, |k| format!(",{}.5", 7919 * k)).into()),
    ("Loads, `1.234,5 Mbps`", Loads, 100_000, |n| {
        loads(n, |k| format!(",\"1.{:03},5 Mbps\"", k % 1000)).into()
    }),
    ("Loads, `.xlsx`", Loads, 100_000, workbook),
    ("Demands, CSV", Demands, 100_000, |n| demands_csv(n).into()),
    ("Demands, REPETITA", Demands, 100_000, |n| repetita(n).into()),
    ("Demands, TOTEM", Demands, 100_000, |n| totem(n).into()),
    ("Counters, CSV", Counters, 100_000, |n| counters_csv(n).into()),
    ("Counters, Prometheus", Counters, 100_000, |n| prometheus(n).into()),
    ("Counters, rrdtool XML", Counters, 100_000, |n| xport(n).into()),
    ("Matrix Market", Matrix, 100_000, |n| matrix_market(n).into()),
];

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(",")
}

/// The ends of circuit `k`, in a ring with five circuits, or ten links, to a node.
fn circuit(k: usize, links: usize) -> (usize, usize) {
    (k / 5, (k / 5 + 1 + k % 5) % (links / 10))
}

fn circuits(links: usize, item: impl Fn(usize, usize) -> String) -> String {
    each(links / 2, |k| item(circuit(k, links).0, circuit(k, links).1))
}

pub(super) fn topology_csv(links: usize) -> String {
    let rows = circuits(links, |a, b| format!("n{a},n{b},10,1e10\nn{b},n{a},10,1e10\n"));
    format!("source,target,weight,capacity\n{rows}")
}

fn graphml(links: usize) -> String {
    let nodes =
        each(links / 10, |k| format!("<node id=\"{k}\"><data key=\"label\">n{k}</data></node>\n"));
    let edge = |a, b| {
        format!("<edge source=\"{a}\" target=\"{b}\"><data key=\"weight\">10</data></edge>\n")
    };
    format!("<graphml><graph>{nodes}{}</graph></graphml>", circuits(links, edge))
}

fn gml(links: usize) -> String {
    let nodes = each(links / 10, |k| format!("  node [ id {k} label \"n{k}\" ]\n"));
    let edges = circuits(links, |a, b| format!("  edge [ source {a} target {b} weight 10 ]\n"));
    format!("graph [\n{nodes}{edges}]")
}

fn node_link(links: usize) -> String {
    let nodes = list(links / 10, |k| format!("{{\"id\": {k}, \"name\": \"n{k}\"}}"));
    let edges =
        circuits(links, |a, b| format!("{{\"source\": {a}, \"target\": {b}, \"weight\": 10}},"));
    format!("{{\"nodes\": [{nodes}], \"edges\": [{}]}}", edges.trim_end_matches(','))
}

fn sndlib(links: usize) -> String {
    let nodes = each(links / 10, |k| format!("  n{k} ( 1.0 2.0 )\n"));
    let edges =
        circuits(links, |a, b| format!("  L{a}_{b} ( n{a} n{b} ) 100.0 0.0 10.0 0.0 ( )\n"));
    format!("NODES (\n{nodes})\nLINKS (\n{edges})\n")
}

fn loads(values: usize, cell: impl Fn(usize) -> String) -> String {
    let row = |k: usize| {
        let (a, b) = circuit(k % (LINKS / 2), LINKS);
        format!("{},n{a},n{b}{}\n", 1_772_618_400 + 300 * (2 * k / LINKS), cell(k))
    };
    format!("time,source,target,load\n{}", each(values, row))
}

fn workbook(values: usize) -> Vec<u8> {
    let text = |text: &str| format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>");
    let header = text("time") + &circuits(LINKS, |a, b| text(&format!("n{a}-&gt;n{b}")));
    let row = |t| {
        format!(
            "<row>{}</row>",
            each(LINKS / 2 + 1, |k| format!("<c><v>{}</v></c>", t + k * (t * k % 7919)))
        )
    };
    let sheet = format!(
        "<worksheet><sheetData><row>{header}</row>{}</sheetData></worksheet>",
        each(2 * values / LINKS, row)
    );
    let parts = [
        (
            "xl/workbook.xml",
            "<workbook><sheets><sheet name=\"Loads\" id=\"1\"/></sheets></workbook>",
        ),
        (
            "xl/_rels/workbook.xml.rels",
            "<Relationships><Relationship Id=\"1\" Target=\"s.xml\"/></Relationships>",
        ),
        ("xl/s.xml", &sheet),
    ];
    let pack = || -> zip::result::ZipResult<_> {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in parts {
            archive.start_file(name, zip::write::SimpleFileOptions::default())?;
            archive.write_all(content.as_bytes())?;
        }
        Ok(archive.finish()?.into_inner())
    };
    pack().expect("writing to memory cannot fail")
}

fn demands_csv(values: usize) -> String {
    let n = values.isqrt();
    let rows = each(n * n, |k| format!("n{},n{},{}\n", k / n, k % n, k as f64 / 7.0));
    format!("source,target,demand\n{rows}")
}

fn repetita(values: usize) -> String {
    let n = values.isqrt();
    let rows = each(n * n, |k| format!("demand_{k} {} {} {k}\n", k / n, k % n));
    format!("DEMANDS {}\nlabel src dest bw\n{rows}", n * n)
}

fn totem(values: usize) -> String {
    let n = values.isqrt();
    let row = |s| {
        format!("<src id=\"{s}\">{}</src>", each(n, |t| format!("<dst id=\"{t}\">{s}.{t}</dst>\n")))
    };
    format!("<TrafficMatrixFile><IntraTM>{}</IntraTM></TrafficMatrixFile>", each(n, row))
}

/// Polls in a day, at five minutes.
const POLLS: usize = 288;

fn count(series: usize, poll: usize) -> usize {
    (1 << 40) + (series + 1) * (1_000_000 * poll + poll * poll)
}

fn counters_csv(values: usize) -> String {
    let ports = values / POLLS / 2;
    let row = |k: usize| {
        let (poll, port) = (k / ports, k % ports);
        let time = format!("2026-03-04 {:02}:{:02}:{:02}", poll / 12, poll % 12 * 5, k % 11);
        format!(
            "{time},r{},et-{},{},{}\n",
            port / 20,
            port % 20,
            count(port, poll),
            count(k % ports + 1, poll)
        )
    };
    format!("time,device,interface,in_octets,out_octets\n{}", each(ports * POLLS, row))
}

fn prometheus(values: usize) -> String {
    let series = |port: usize| {
        let values =
            list(POLLS, |k| format!("[{},\"{}\"]", 1_772_618_400 + 300 * k, count(port, k)));
        let labels =
            format!("\"__name__\":\"ifHCOutOctets\",\"instance\":\"r\",\"ifName\":\"et-{port}\"");
        format!("{{\"metric\":{{{labels}}},\"values\":[{values}]}}")
    };
    format!(
        "{{\"data\":{{\"resultType\":\"matrix\",\"result\":[{}]}}}}",
        list(values / POLLS, series)
    )
}

fn xport(values: usize) -> String {
    let legend = each(values / POLLS, |k| format!("<entry>r:et-{k}:out</entry>"));
    let row = |t| {
        format!(
            "<row>{}</row>\n",
            each(values / POLLS, |k| format!("<v>{:.10e}</v>", (t + k) as f64))
        )
    };
    let meta =
        format!("<start>300</start><end>86400</end><step>300</step><legend>{legend}</legend>");
    format!("<xport><meta>{meta}</meta><data>{}</data></xport>", each(POLLS, row))
}

fn matrix_market(entries: usize) -> String {
    let rows = each(entries, |k| format!("{} {} 0.5\n", 1 + 31 * k % 1009, 1 + k / 5));
    format!("%%MatrixMarket matrix coordinate real general\n1009 {} {entries}\n{rows}", entries / 5)
}
