//! Ports, their parts and their copies, however a vendor or a collector names them.

use tm_io::Reader;

use crate::counters::{read, read_with};
use crate::meaning::{answer, assert_reads, ports};
use crate::support::*;

#[test]
fn a_port_includes_its_subinterfaces_in_each_spelling() {
    for (port, part) in [
        ("100GE1/0/1", "100GE1/0/1.20"),
        ("1/1/1", "1/1/1:100"),
        ("eth0", "eth0.100.200"),
        ("eth0", "eth0.20@eth0"),
        ("Gi0/1", "Gi0/1-mpls layer"),
    ] {
        assert_reads(&ports(&[(port, "B", 10), (part, "B", 4)]), None, &["A->B 10"], "count once");
    }
    assert_reads(&ports(&[("xe-1:0", "B", 10), ("xe-1:1", "B", 4)]), None, &["A->B 14"], "");
}

#[test]
fn a_bundle_is_known_by_each_vendors_name() {
    for bundle in ["Bridge-Aggregation1", "RAGG1", "reth0", "Trk1", "lagg0", "team0"] {
        let text = ports(&[(bundle, "B", 100), ("e1", "B", 60), ("e2", "B", 40), ("e3", "B", 30)]);
        assert_reads(&text, None, &["A->B 130"], "count once");
    }
}

#[test]
fn queues_and_ports_that_carry_the_same_are_not_copies() {
    for (label, advice) in [("queue", "parts of its traffic"), ("ifIndex", "interface=ifIndex")] {
        let [a, b] = [1, 2].map(|k| format!("__name__=out_octets,host=A,ifDescr=e,{label}={k}"));
        let text = answer(8, &[(&a, &[100, 110, 120]), (&b, &[101, 111, 121])]);
        assert_refused(read_with(Reader::new(), &[&text], None), None, advice);
    }
}

#[test]
fn a_tag_is_known_by_its_path_and_under_a_prefix() {
    let point = |(unit, t): (u8, u8)| {
        format!(
            "m,device=192.0.2.1,system_id=A,/interfaces/interface/@name=e0,\
             /interfaces/interface/subinterfaces/subinterface/@index={unit} out-octets={t}i {t}\n"
        )
    };
    let text = [(1, 0), (2, 0), (1, 8), (2, 8)].map(point).concat();
    assert_eq!(read(&text, Some("source,target,interface\nA,B,e0.1+e0.2\n")), ["8 A->B 16"]);
    let text = "timestamp,tag_agent_host,tag_ifName,field_ifHCOutOctets\n0,A,e0,0\n8,A,e0,1\n";
    assert_eq!(read(text, None), ["8 A:e0:out 1"]);
    let labels = "__name__=out_octets,instance=poller,exported_instance=A,ifName=e0";
    assert_eq!(read(&answer(8, &[(labels, &[0, 1])]), None), ["8 A:e0:out 1"]);
}

#[test]
fn the_rates_of_two_ports_under_one_name_are_refused() {
    let rows = (0..3).map(|k| format!("{},1,e0,800\n{},2,e0,100\n", 300 * k, 300 * k + 2));
    let text = format!("time,slot,port,out_bps\n{}", rows.collect::<String>());
    assert_refused(read_with(Reader::new(), &[&text], None), None, "`slot` tells them apart");
}

#[test]
fn a_panel_whose_series_are_not_joined_is_refused() {
    let text = "Time,A e0 out,Time 2,B e0 out\n0,8 b/s,100,4 b/s\n8,8 b/s,108,4 b/s\n";
    assert_refused(read_with(Reader::new(), &[text], None), 1, "joined by time");
}
