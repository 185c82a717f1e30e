//! Counter files become loads. The repairs themselves are tested in `tm-net`.

use tm_io::{CounterUnit, DateOrder, Direction, Error, Reader};
use tm_net::Layout;
use tm_net::counters::{Rates, Resampler};

use crate::support::*;

const PORTS: &str = "source,target,source_interface,target_interface\nA,B,Gi0/1,et-0\n";

pub(crate) fn read_with(
    mut reader: Reader,
    texts: &[&str],
    network: Option<&str>,
) -> Result<Rates, Error> {
    let files = Files::new();
    let paths: Vec<_> =
        (0..).zip(texts).map(|(k, text)| files.with(&format!("f{k}"), text)).collect();
    let topology = network.map(|text| topology(text).unwrap());
    let layout = topology.as_ref().map(|topology| Layout::of_topology(topology).unwrap());
    reader.rates(&paths, layout.as_ref(), topology.as_ref(), Resampler::new())
}

pub(crate) fn listed(rates: Result<Rates, Error>) -> Vec<String> {
    let rates = rates.unwrap();
    measured(&rates.names, &rates.loads)
}

pub(crate) fn read(text: &str, network: Option<&str>) -> Vec<String> {
    listed(read_with(Reader::new(), &[text], network))
}

fn prometheus(series: &[(&str, [&str; 3])]) -> String {
    let one = |(labels, [a, b, c]): &(&str, [&str; 3])| {
        format!(r#"{{"metric":{{{labels}}},"values":[[0,"{a}"],[10,"{b}"],[20.0,"{c}"]]}}"#)
    };
    let result = series.iter().map(one).collect::<Vec<_>>().join(",");
    format!(r#"{{"status":"success","data":{{"resultType":"matrix","result":[{result}]}}}}"#)
}

#[test]
fn counts_keep_every_digit_however_they_are_written() {
    for text in [
        "time,source,target,octets\n0,A,B,18446744073709551610\n8,A,B,3\n",
        "time;link;bytes\n8;A->B;9.007.199.254.741.002\n0;a -> b;9.007.199.254.740.993\n",
        "time,A->B\n0,9007199254740993.0\n4,NaN\n8,9007199254741002.0\n8,9007199254741002\n",
        "time,source,target,bits\n0,A,B,0\n8,A,B,72\n",
    ] {
        assert_eq!(read(text, None), ["8 A->B 9"], "{text}");
    }
    let bits = Reader::new().with_counter_unit(CounterUnit::Bits);
    assert_eq!(listed(read_with(bits, &["time,A->B\n0,0\n8,72\n"], None)), ["8 A->B 9"]);
}

#[test]
fn interfaces_are_matched_to_both_ends_of_their_links() {
    let text = "time,host,ifName,ifHCInOctets,ifHCOutOctets\n\
        0,a.example.net,GigabitEthernet0/1,0,0\n8,a.example.net,GigabitEthernet0/1,50,100\n\
        0,B,et-0,0,0\n8,B,et-0,102,50\n0,B,lo0,0,0\n8,B,lo0,1,1\n";
    assert_eq!(read(text, Some(PORTS)), ["8 A->B 101", "8 B->A 50"]);
    assert_eq!(read(text, None)[2..4], ["8 B:et-0:out 50", "8 B:et-0:in 102"]);
    let sending = "source,target,interface\nA,B,Gi0/1\nB,A,et-0\n";
    assert_eq!(read(text, Some(sending)), ["8 A->B 101", "8 B->A 50"]);
    assert_refused(read_with(Reader::new(), &[text], Some(TRIANGLE)), None, "`source_interface`");
}

#[test]
fn neighbours_name_links_and_the_outside() {
    let text = "time,device,interface,neighbor,in,out\n0,A,e1,B,0,0\n8,A,e1,B,1,2\n\
        0,A,e2,*,0,0\n8,A,e2,*,3,4\n0,A,e3,*,0,0\n8,A,e3,*,30,40\n";
    assert_eq!(read(text, Some(TRIANGLE)), ["8 A->B 2", "8 B->A 1", "8 *->A 33", "8 A->* 44"]);
}

#[test]
fn a_bundle_and_its_members_count_once() {
    let rows = |ports: &[(&str, &str, u32)]| {
        let row = |(port, bundle, n): &(&str, &str, u32)| {
            format!("0,A,{port},{bundle},0\n8,A,{port},{bundle},{n}\n")
        };
        format!(
            "time,device,interface,bundle,out_octets\n{}",
            ports.iter().map(row).collect::<String>()
        )
    };
    let network = Some("source,target,source_interface\nA,B,trunk\n");
    let members = [("e1", "trunk", 10), ("e2", "trunk", 30), ("trunk", "", 40)];
    assert_eq!(read(&rows(&members[..2]), network), ["8 A->B 40"]);
    let all = read_with(Reader::new(), &[&rows(&members)], network);
    assert_eq!(all.as_ref().unwrap().repairs.bundle_members, 2);
    assert_eq!(listed(all), ["8 A->B 40"]);
    let by_link =
        "time,source,target,interface,octets\n0,A,B,ae0,0\n8,A,B,ae0,9\n0,A,B,e1,0\n8,A,B,e1,9\n";
    assert_eq!(read(by_link, None), ["8 A->B 9"]);
}

#[test]
fn an_uptime_that_falls_is_a_restart_though_the_count_rose() {
    let text = "time,link,octets,sysUpTime\n0,x,0,50\n8,x,1,58\n16,x,5,2\n24,x,6,10\n";
    assert_eq!(read(text, None), ["8 x 1", "24 x 1"]);
}

#[test]
fn a_speed_in_the_file_is_a_capacity() {
    let text = "time,link,octets,ifHighSpeed\n0,x,1,1\n8,x,2000000,1\n16,x,2000001,1\n";
    assert_eq!(read_with(Reader::new(), &[text], None).unwrap().repairs.above_capacity, 1);
}

#[test]
fn the_hour_that_comes_twice_is_told_apart_in_its_zone() {
    let polls = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"].into_iter().zip(0..);
    let rows: String = polls.map(|(time, k)| format!("2026-10-25 {time},{}\n", 225 * k)).collect();
    let text = format!("time,A->B\n{rows}");
    assert_refused(read_with(Reader::new(), &[&text], None), 5, "--time-zone");
    let rates = listed(read_with(Reader::new().with_time_zone("Europe/Oslo"), &[&text], None));
    assert_eq!((rates.len(), &*rates[4]), (5, "2026-10-25T02:00:00Z A->B 1"));
}

#[test]
fn dates_are_settled_by_the_file_or_by_the_flag() {
    let text = "time,A->B\n03/04/2026 10:00,0\n03/04/2026 10:01,60\n";
    assert_refused(read_with(Reader::new(), &[text], None), 2, "--date-order dmy if it is 3 April");
    let month_first = Reader::new().with_date_order(DateOrder::MonthFirst);
    assert_eq!(listed(read_with(month_first, &[text], None)), ["2026-03-04T10:01:00Z A->B 8"]);
    let settled = format!("{text}03/04/2026 10:02,\n13/04/2026 10:00,\n");
    assert_eq!(read(&settled, None), ["2026-04-03T10:01:00Z A->B 8"]);
}

#[test]
fn faulty_counters_are_refused_on_their_line() {
    for (text, line, cause) in [
        ("time,A->B\n0,1\n0,2\n", 3, "two different readings"),
        ("time,A->B\n0,-1\n", 2, "negative"),
        ("time,A->B\n0,99999999999999999999\n", 2, "64 bits"),
        ("time,A->B\nsoon,1\n", 2, "not a time"),
        ("source,target,octets\nA,B,1\n", 1, "no `time` column"),
        ("time,device,interface,octets\n0,A,e,1\n", 1, "--direction"),
    ] {
        assert_refused(read_with(Reader::new(), &[text], None), line, cause);
    }
    let unknown = read_with(Reader::new(), &["time,A->Z\n0,0\n8,1\n"], Some(TRIANGLE));
    assert_refused(unknown, None, "no link A->Z");
}

#[test]
fn prometheus_gives_counts_or_rates_over_several_files() {
    let port = r#""instance":"A:9116","job":"snmp","ifIndex":"3","ifName":"Gi0/1""#;
    let named = |name: &str| format!(r#""__name__":"{name}",{port}"#);
    let sent = prometheus(&[
        (&named("ifHCOutOctets"), ["9007199254740982", "10", "3e1"]),
        (&named("ifOutOctets"), ["1", "2", "3"]),
        (&named("ifHCOutUcastPkts"), ["1", "2", "3"]),
    ]);
    let received = prometheus(&[(&named("ifHCInOctets"), ["0", "5", "NaN"])]);
    let rates = read_with(Reader::new(), &[&sent, &received], Some(PORTS));
    assert_eq!(listed(rates), ["10 A->B 16", "10 B->A 4", "20 A->B 16"]);

    let rate = prometheus(&[(port, ["1.5", "1.5", "2"])]);
    assert_refused(read_with(Reader::new(), &[&rate], Some(PORTS)), None, "--direction");
    let rates = read_with(Reader::new().with_direction(Direction::In), &[&rate], Some(PORTS));
    assert_eq!(listed(rates), ["0 B->A 12", "10 B->A 12", "20 B->A 16"]);

    let idle = port.replace("Gi0/1", "Gi0/2");
    let sums = prometheus(&[(port, ["0", "5", "10"]), (&idle, ["7", "7", "7"])]);
    let rates = listed(read_with(Reader::new().with_direction(Direction::In), &[&sums], None));
    assert_eq!(rates[..2], ["10 A:9116:Gi0/1:in 4", "10 A:9116:Gi0/2:in 0"]);

    let linux = r#""__name__":"node_network_transmit_bytes_total","device":"eth0","instance":"h""#;
    assert_eq!(read(&prometheus(&[(linux, ["0", "5", "10"])]), None)[0], "10 h:eth0:out 4");
    let by_link = r#""__name__":"octets_total","source":"A","target":"B""#;
    assert_eq!(read(&prometheus(&[(by_link, ["0", "5", "10"])]), None)[0], "10 A->B 4");
    let failed = r#"{"status":"error","errorType":"timeout","error":"too slow"}"#;
    assert_refused(read_with(Reader::new(), &[failed], None), None, "too slow");
}

#[test]
fn rrdtool_exports_agree_across_versions() {
    let xml = |start: u32, rows: &str| {
        format!(
            "<xport><meta><start>{start}</start><end>600</end><step>300</step><legend>\
             <entry>A->B</entry><entry>B:et-0 out (bits/s)</entry></legend></meta><data>{rows}</data></xport>"
        )
    };
    let bare = "<row><v>1.5e+00</v><v>NaN</v></row><row><v>2,0e+00</v><v>3</v></row>";
    let timed =
        "<row><t>300</t><v0>1.5</v0><v1>-nan</v1></row><row><t>600</t><v0>2</v0><v1>3</v1></row>";
    for text in [
        &*xml(300, bare),
        &xml(0, bare),
        &xml(300, timed),
        r#"{"meta": {"start": 300, "end": 600, "step": 300, "legend": ["A->B", "B et-0 tx bps"]},
            "data": [["300", 1.5, null], ["600", 2, 3]]}"#,
        "{ about: 'xport', meta: { start: 300, step: 300, end: 300, legend: ['A->B', 'B_et-0_out_bits'] },
           data: [ [ 1.5e+00, null ], [ 2.0e+00, 3.0e+00 ] ] }",
    ] {
        assert_eq!(read(text, Some(PORTS)), ["300 A->B 12", "600 A->B 16", "600 B->A 3"], "{text}");
    }
}
