//! `tm convert`, `tm rates`, `--counters` and the reading flags.

use crate::harness::{Folder, values};

const LINE: &str = "source,target,capacity,source_interface,target_interface\n\
                    A,B,1k,e0,e0\nB,C,1k,e1,e0\n";

/// Octets a minute: 600 on A->B with a wrap, 7,800 on B->C, and a reboot of C in the second.
const POLLS: &str = "Stamp,Box,Port,RxTotal,TxTotal\n\
    03/04/2026 10:00,A,e0,0,4294967000\n03/04/2026 10:01,A,e0,0,304\n03/04/2026 10:02,A,e0,0,904\n\
    03/04/2026 10:00,C,e0,90000,0\n03/04/2026 10:01,C,e0,97800,0\n03/04/2026 10:02,C,e0,70,0\n";

const COUNTERS: &str = "--topology line.csv --counters polls.csv --column time=Stamp \
    --column device=Box --column in_octets=RxTotal --column out_octets=TxTotal";

#[test]
fn rates_reports_every_repair() {
    let folder = Folder::with(&[("line.csv", LINE), ("polls.csv", POLLS)]);
    folder.refused(&format!("rates {COUNTERS}"), &["polls.csv, line 2", "--date-order"]);
    let flags = "--date-order dmy --time-zone -01:00 --interval 1m --summary s.json --wide";
    let ran = folder.ok(&format!("rates {COUNTERS} {flags}"));
    let expected = "time,A->B,B->A,B->C,C->B\n\
                    2026-04-03T11:01:00Z,80,0,1040,0\n2026-04-03T11:02:00Z,80,0,,0\n";
    assert_eq!(ran.stdout, expected);
    assert!(ran.stderr.contains("repairs: wraps 1, resets 1, above capacity 1"), "{}", ran.stderr);
    let summary = folder.json("s.json");
    assert_eq!(summary["counters"]["repairs"]["wraps"], 1);
    assert!(summary["warnings"].to_string().contains("above capacity"));
    folder.refused("rates --counters polls.csv --interval 0", &["above zero"]);
}

#[test]
fn estimating_from_counters_is_estimating_from_their_rates() {
    let folder = Folder::with(&[("line.csv", LINE), ("polls.csv", POLLS)]);
    folder.ok(&format!("rates {COUNTERS} --date-order mdy -o loads.csv.gz"));
    let direct = folder.ok(&format!("estimate {COUNTERS} --date-order mdy --summary s.json"));
    assert_eq!(
        direct.stdout,
        folder.ok("estimate --topology line.csv --loads loads.csv.gz").stdout
    );
    assert_eq!(folder.json("s.json")["counters"]["repairs"]["resets"], 1);
    folder.refused(
        "estimate --topology line.csv --loads loads.csv.gz --interval 5m",
        &["--interval"],
    );
    folder.refused("estimate --topology line.csv", &["--loads"]);
}

#[test]
fn convert_writes_a_graph_as_csv_and_says_what_is_lost() {
    let gml = "graph [ node [ id 0 label \"=A\" ] node [ id 1 label \"B, b\" ] node [ id 2 ]
               edge [ source 0 target 1 km 7 ] ]";
    let folder = Folder::with(&[("net", gml)]);
    let ran = folder.ok("convert --topology net --column weight=km");
    assert_eq!(ran.stdout, "source,target,weight\n'=A,\"B, b\",7\n\"B, b\",'=A,7\n");
    assert!(ran.stderr.contains("leaves out 1 node"));
    folder.refused("convert --topology net -o net.graphml", &["only as native CSV"]);
    folder.refused("convert --demands net", &["net: this is GML, which holds no demands"]);
}

#[test]
fn demands_survive_every_format() {
    let series = "time,C->A,A->B\n2026-03-04 10:00,0.1,2\n2026-03-04 10:05,3,0\n";
    let folder = Folder::with(&[("line.csv", LINE), ("d.csv", series)]);
    let convert = |arguments: &str| folder.ok(&format!("convert --topology line.csv {arguments}"));
    let numbers = |file: &str| {
        values(&convert(&format!("--demands {file}")).stdout).into_values().collect::<Vec<_>>()
    };
    for (flags, file) in
        [("--to sndlib", "s"), ("--to repetita", "r"), ("", "x.npy"), ("--wide", "w.csv")]
    {
        convert(&format!("--demands d.csv {flags} -o {file}"));
        assert_eq!(numbers(file), [2., 0., 0., 0., 0.1, 0., 0., 0., 0., 0., 3., 0.], "{file}");
    }
    folder.refused("convert --demands d.csv --to sndlib", &["needs a new folder"]);
}

#[test]
fn an_ambiguous_number_names_the_flag_that_settles_it() {
    let folder = Folder::with(&[("d.csv", "Von;Nach;Wert\nA;B;1,234\n")]);
    let command =
        "convert --demands d.csv --column source=Von --column target=Nach --column demand=Wert";
    folder.refused(command, &["d.csv, line 2", "--decimal"]);
    assert_eq!(values(&folder.ok(&format!("{command} --decimal comma")).stdout)["A,B"], 1.234);
    assert_eq!(values(&folder.ok(&format!("{command} --decimal point")).stdout)["A,B"], 1234.0);
}

#[test]
fn times_are_matched_across_spellings() {
    let truth = "time,A->B\n2026-03-14T10:00:00Z,1\n2026-03-14T10:05:00Z,2\n";
    let folder = Folder::with(&[("t.csv", truth), ("e.csv", "time,A->B\n14.03.2026 10:05,3\n")]);
    let score = folder.ok("score --truth t.csv --estimate e.csv --json").stdout;
    assert_eq!(serde_json::from_str::<serde_json::Value>(&score).unwrap()["nmae"], 0.5);
}
