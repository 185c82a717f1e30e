//! What a series holds, which counter it is, and when it was polled.

use tm_io::{CounterKind, CounterUnit, Direction, Reader};
use tm_net::counters::Resampler;

use crate::counters::{listed, read, read_with};
use crate::support::*;

/// The loads without their times, and all that the user is told.
pub(crate) fn told(mut reader: Reader, text: &str, network: Option<&str>) -> (Vec<String>, String) {
    let (files, topology) = (Files::new(), network.map(|text| topology(text).unwrap()));
    let path = [files.with("c", text)];
    let rates = reader
        .rates(&path, network.map(layout).as_ref(), topology.as_ref(), Resampler::new())
        .unwrap();
    let words = [reader.take_notes(), rates.warnings.clone(), rates.assumptions.clone()].concat();
    let untimed = |load: String| load.split_once(' ').unwrap().1.to_owned();
    (listed(Ok(rates)).into_iter().map(untimed).collect(), words.join("\n"))
}

#[track_caller]
pub(crate) fn assert_reads(text: &str, network: Option<&str>, loads: &[&str], words: &str) {
    let (found, said) = told(Reader::new(), text, network);
    assert_eq!(found, loads, "{text}");
    assert!(said.contains(words), "{said}");
}

/// An answer of Prometheus, with a value every `step` seconds for each set of labels.
pub(crate) fn answer(step: usize, series: &[(&str, &[i128])]) -> String {
    let one = |(labels, values): &(&str, &[i128])| {
        let pair = |label: &str| format!("\"{}\"", label.replace('=', "\":\""));
        let labels: Vec<_> = labels.split(',').map(pair).collect();
        let values: Vec<_> =
            values.iter().enumerate().map(|(k, v)| format!("[{},\"{v}\"]", k * step)).collect();
        format!(r#"{{"metric":{{{}}},"values":[{}]}}"#, labels.join(","), values.join(","))
    };
    let result = series.iter().map(one).collect::<Vec<_>>().join(",");
    format!(r#"{{"data":{{"resultType":"matrix","result":[{result}]}}}}"#)
}

const OUT: &str = "__name__=ifHCOutOctets,ifName=e0";

#[test]
fn a_name_means_the_same_in_every_format() {
    // The values are 16 and 32, eight seconds apart.
    for (name, load) in [
        ("out_octets", 16.0),
        ("ifHCOutOctets", 16.0),
        ("tx_bits", 2.0),
        ("out_kbytes", 16e3),
        ("out_bps", 32.0),
        ("outBps", 256.0),
        ("txMbps", 32e6),
        ("OUTOCTETS_rate", 256.0),
        ("transmit_bits_per_second", 32.0),
        ("out_bytes_delta", 32.0),
        ("out_octets64", 16.0),
        ("out_kilobytes", 16e3),
        ("out_bytes_thousands", 16e3),
        ("out_megabits_per_second", 32e6),
        ("out_bytes_per_minute", 32.0 * (8.0 / 60.0)),
        ("port:out_bits:irate2m", 32.0),
        ("port:out_octets:rate5m_x8", 32.0),
        ("port:out_octets:increase1m4s", 4.0),
    ] {
        for text in [
            format!("time,device,interface,{name}\n0,A,e0,16\n8,A,e0,32\n"),
            format!("time,device,interface,metric,value\n0,A,e0,{name},16\n8,A,e0,{name},32\n"),
            format!("m,device=A,interface=e0 {name}=16 0\nm,device=A,interface=e0 {name}=32 8\n"),
            answer(8, &[(&format!("__name__={name},instance=A,ifName=e0"), &[16, 32])]),
        ] {
            assert_eq!(read(&text, None).last().unwrap(), &format!("8 A:e0:out {load}"), "{text}");
        }
    }
}

#[test]
fn only_the_end_of_a_legend_gives_its_unit() {
    for (legend, load) in [
        ("A->B", "A->B 16"),
        ("A->B Mbps", "A->B 2000000"),
        ("A->B (kB/s)", "A->B 16000"),
        ("A->Dallas TX", "A->Dallas TX 16"),
        ("bit-in:e0:out", "bit-in:e0:out 16"),
        ("byte1 e0 in [Kibit/s]", "byte1:e0:in 2048"),
    ] {
        let text = format!(
            r#"{{"meta":{{"start":8,"end":8,"step":8,"legend":["{legend}"]}},"data":[[2]]}}"#
        );
        assert_eq!(read(&text, None), [format!("8 {load}")]);
    }
    assert_reads("time,A->B (bits)\n0,0\n8,72\n", None, &["A->B 9"], "counts of bits");
    assert_reads("time,A->B\n0,0\n8,9\n", None, &["A->B 9"], "counts of bytes (assumed");
}

#[test]
fn what_nothing_tells_is_refused_with_the_flag_that_mends_it() {
    let strict = || Reader::new().with_direction(Direction::Out).with_rate_units_required();
    let unnamed = answer(10, &[("instance=A,ifName=e0", &[80, 80])]);
    assert_refused(read_with(strict(), &[&unnamed], None), None, "--counter-unit");
    assert_eq!(
        told(strict().with_counter_unit(CounterUnit::Bits), &unnamed, None).0[0],
        "A:e0:out 80"
    );
    let increases =
        strict().with_counter_unit(CounterUnit::Bytes).with_counter_kind(CounterKind::Increases);
    assert_eq!(told(increases, &unnamed, None).0[0], "A:e0:out 64");

    for text in
        ["time,link,octets\n0,x,90\n8,x,80\n16,x,95\n24,x,70\n", "time,A:e0:out\n0,90\n8,95\n"]
    {
        assert_refused(read_with(Reader::new(), &[text], None), None, "--counter-kind");
        let rates = Reader::new()
            .with_counter_kind(CounterKind::Rates)
            .with_counter_unit(CounterUnit::Bits);
        assert!(told(rates, text, None).0[0].ends_with(" 90"));
    }
    assert_reads("time,link,octets\n0,x,90\n8,x,90\n", None, &["x 0"], "no count ever changes");
    let packets = answer(8, &[("__name__=ifHCOutUcastPkts,instance=A,ifName=e0", &[1, 2])]);
    assert_refused(read_with(Reader::new(), &[&packets], None), None, "does not count octets");
}

#[test]
fn widths_and_signs_are_heeded_port_by_port() {
    let narrow = "__name__=ifOutOctets,ifName=e0";
    let text = answer(
        8,
        &[
            (&format!("{OUT},instance=A"), &[0, 5]),
            (&format!("{narrow},instance=A"), &[0, 1]),
            (&format!("{narrow},instance=B"), &[0, 7]),
            (&format!("{OUT},instance=C"), &[0, 0]),
            (&format!("{narrow},instance=C"), &[0, 9]),
        ],
    );
    assert_reads(&text, None, &["A:e0:out 5", "B:e0:out 7", "C:e0:out 9"], "better counter");
    for (name, top) in [(OUT, i128::from(i64::MAX)), (narrow, i128::from(i32::MAX))] {
        assert_reads(
            &answer(8, &[(name, &[top - 2, -top + 1, -top + 6])]),
            None,
            &["e0:out 5"; 2],
            "",
        );
    }
    let fast = "time,link,octets,ifSpeed\n0,x,1,4294967295\n8,x,6000000001,4294967295\n";
    assert_eq!(read_with(Reader::new(), &[fast], None).unwrap().repairs.above_capacity, 0);
}

#[test]
fn a_device_is_not_its_poller() {
    let text =
        "time,host,agent_host,ifName,out\n0,p,A,e0,0\n0,p,B,e0,100\n8,p,A,e0,1\n8,p,B,e0,102\n";
    assert_eq!(read(text, None), ["8 A:e0:out 1", "8 B:e0:out 2"]);
    let text = answer(
        8,
        &[
            (&format!("{OUT},instance=p,box=A"), &[0, 1]),
            (&format!("{OUT},instance=p,box=B"), &[100, 102]),
        ],
    );
    assert_refused(read_with(Reader::new(), &[&text], None), None, "--column device=box");
    assert_eq!(
        told(Reader::new().with_column("device", "box"), &text, None).0,
        ["A:e0:out 1", "B:e0:out 2"]
    );
}

#[test]
fn two_counters_under_one_name_are_refused_though_their_polls_are_apart() {
    let text = "time,box,interface,out\n0,A,e0,10\n2,B,e0,9000\n300,A,e0,20\n302,B,e0,9020\n";
    assert_refused(read_with(Reader::new(), &[text], None), None, "`box` tells them apart");
}

#[test]
fn a_column_called_unit_gives_a_unit_or_a_subinterface() {
    let text = "time,interface,out,unit\n0,e0,1,Mbps\n8,e0,2,kB/s\n16,e0,3,kB/s\n";
    let rates = read_with(Reader::new(), &[text], None);
    assert_eq!(listed(rates), ["0 e0:out 1000000", "8 e0:out 16000", "16 e0:out 24000"]);
    assert_eq!(read("time,interface,unit,out\n0,e0,5,0\n8,e0,5,1\n", None), ["8 e0.5:out 1"]);
}

#[test]
fn copies_of_a_counter_count_once() {
    let network = Some("source,target,source_interface\nA,B,GigabitEthernet0/1\n");
    let port = "__name__=ifHCOutOctets,ifName=Gi0/1,instance=A";
    for other in [
        format!("{port},replica=b"),
        format!("{port}.example.net:9116"),
        port.replace("Gi", "GigabitEthernet"),
    ] {
        let text = answer(8, &[(port, &[100, 110, 120]), (&other, &[103, 113, 123])]);
        assert_reads(&text, network, &["A->B 10"; 2], "count once");
    }
    let renamed = "m,host=A,ifName=e0,ifAlias=old out_octets=0i 0\nm,host=A,ifName=e0,ifAlias=old out_octets=5i 8\nm,host=A,ifName=e0,ifAlias=new out_octets=11i 16\n";
    assert_reads(renamed, None, &["A:e0:out 5", "A:e0:out 6"], "");
    let whole = "time,source,target,interface,octets\n0,A,B,,0\n8,A,B,,9\n0,A,B,e1,0\n8,A,B,e1,4\n";
    assert_reads(whole, None, &["A->B 9"], "a counter for all of it");
}

/// A table of ports of `A`, each with its neighbour and its load.
pub(crate) fn ports(ports: &[(&str, &str, u32)]) -> String {
    let rows =
        ports.iter().map(|(port, far, n)| format!("0,A,{port},{far},0\n8,A,{port},{far},{n}\n"));
    format!("time,device,interface,neighbor,out\n{}", rows.collect::<String>())
}

#[test]
fn subinterfaces_and_members_count_once_and_all_of_them_count() {
    let edge = [
        ("ae0", "*", 100),
        ("xe-1", "*", 60),
        ("xe-2", "*", 40),
        ("xe-3", "*", 30),
        ("xe-3.10", "*", 10),
        ("ae0.0", "*", 100),
    ];
    assert_reads(&ports(&edge), None, &["A->* 130"], "count once");
    let on = |interface| format!("source,target,source_interface\nA,B,{interface}\nA,C,e9\n");
    assert_reads(&ports(&[("et-1", "", 7)]), Some(&on("et-1.0")), &["A->B 7"], "stand in");
    assert_reads(
        &ports(&[("et-1.1", "", 3), ("et-1.2", "", 4)]),
        Some(&on("et-1")),
        &["A->B 7"],
        "stand in",
    );
    assert_reads(
        &ports(&[("et-1", "", 7), ("et-1.1", "", 3)]),
        Some(&on("et-1")),
        &["A->B 7"],
        "on no link",
    );
    let half = ports(&[("et-1", "", 7), ("e9", "", 1)]);
    assert_reads(&half, Some(&on("et-1+et-2")), &["A->C 1"], "et-2 on A->B");
    assert_reads(
        &ports(&[("ae0", "", 20), ("et-1", "", 7)]),
        Some(&on("ae0+et-1+et-2")),
        &["A->B 20"],
        "",
    );
}

#[test]
fn a_bundle_across_two_devices_is_measured_at_those() {
    let network = "source,target,source_interface,target_interface\nA,C,Po1,Po9\nB,C,Po1,Po9\n";
    let text = "time,device,interface,in\n0,A,Po1,0\n8,A,Po1,6\n0,B,Po1,0\n8,B,Po1,4\n0,C,Po9,0\n8,C,Po9,3\n";
    assert_reads(text, Some(network), &["C->A 6", "C->B 4"], "several links together");
}

#[test]
fn a_count_is_followed_to_its_new_index() {
    // Three interfaces move up by one index.
    let rows = (0..6u64).flat_map(|k| {
        (1..=3u64)
            .map(move |port| format!("{},A,{},{}\n", 8 * k, port + k / 3, (port << 40) + port * k))
    });
    let text = format!("time,device,ifIndex,out\n{}", rows.collect::<String>());
    let loads = ["A:1:out 1", "A:2:out 2", "A:3:out 3"].repeat(4);
    assert_reads(&text, None, &loads, "indexes swap or move");
}

#[test]
fn an_uptime_is_understood_in_each_spelling_and_may_wrap() {
    let table = |uptimes: [&str; 4]| {
        let rows = (0..)
            .zip(uptimes)
            .map(|(k, uptime)| format!("{},x,{},\"{uptime}\"\n", 300 * k, 300 * k));
        format!("time,link,octets,sysUpTime\n{}", rows.collect::<String>())
    };
    for uptimes in [
        ["8640000", "8670000", "1000", "31000"],
        ["1:0:00:00.00", "1:0:05:00.00", "0:0:00:10.00", "0:0:05:10.00"],
        [
            "Timeticks: (8640000) 1 day, 0:00:00.00",
            "(8670000) 1 day, 0:05:00.00",
            "0:00:10.00",
            "0:05:10.00",
        ],
        ["1 week, 2 days", "1w2d5m", "10s", "5 minutes, 10 seconds"],
        ["P1DT2H", "1.02:05:00", "PT10S", "0d 00:05:10"],
        // It rises, but by too little.
        ["10", "310", "20", "320"],
    ] {
        assert_eq!(read(&table(uptimes), None), ["300 x 8", "900 x 8"], "{uptimes:?}");
    }
    assert_eq!(read(&table(["1000", "2000", "32000", "62000"]), None), ["600 x 8", "900 x 8"]);
    assert_reads(&table(["4294917296", "4294947296", "10000", "40000"]), None, &["x 8"; 3], "");
    assert_reads(&table(["long"; 4]), None, &["x 8"; 3], "not understood as an uptime");
    let apart = answer(
        300,
        &[
            (&format!("{OUT},instance=A"), &[0, 300, 600, 900]),
            ("__name__=sysUpTime,instance=A", &[900_000, 930_000, 1000, 31_000]),
        ],
    );
    assert_eq!(read(&apart, None), ["300 A:e0:out 8", "900 A:e0:out 8"]);
}

#[test]
fn a_series_that_stops_is_missing_and_one_that_stands_still_is_zero() {
    let (dead, idle) = (format!("{OUT},instance=dead"), format!("{OUT},instance=idle"));
    let text = answer(60, &[(&dead, &[0, 60, 60, 60]), (&idle, &[0, 60, 60, 60, 60])]);
    let loads =
        ["dead:e0:out 8", "idle:e0:out 8", "idle:e0:out 0", "idle:e0:out 0", "idle:e0:out 0"];
    assert_reads(&text, None, &loads, "missing, and not zero: dead");
}

#[test]
fn steps_that_beat_with_the_scrapes_are_flagged() {
    let said = |scrape: i128| {
        let counts: Vec<_> = (0..12).map(|k| 1000 * (300 * k / scrape * scrape)).collect();
        told(Reader::new(), &answer(300, &[(OUT, &counts)]), None).1.contains("swing")
    };
    assert_eq!([120, 45, 60, 300].map(said), [true, true, false, false]);
}

#[test]
fn a_change_of_the_clocks_is_flagged_without_a_zone_and_right_with_one() {
    for (day, hours) in [("03-29", [0, 1, 3, 4]), ("10-25", [1, 2, 2, 3])] {
        let rows = (0..).zip(hours).map(|(k, hour)| format!("2026-{day} 0{hour}:00,{}\n", 450 * k));
        let text = format!("time,A->B\n{}", rows.collect::<String>());
        assert_eq!(told(Reader::new().with_time_zone("Europe/Oslo"), &text, None).0, ["A->B 1"; 3]);
        if day == "03-29" {
            assert!(told(Reader::new(), &text, None).1.contains("pass --time-zone"));
        } else {
            assert_refused(read_with(Reader::new(), &[&text], None), 4, "pass --time-zone");
        }
    }
}
