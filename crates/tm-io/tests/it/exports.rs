//! What monitoring systems export. Each port here sends 8 Mbit/s and receives 2 Mbit/s.

use tm_io::Reader;
use tm_net::counters::Resampler;

use crate::counters::{listed, read, read_with};
use crate::support::*;

const START: u64 = 1_772_618_400;
const PORTS: &str = "source,target,source_interface,target_interface\nA,B,Hu0/1,et-0\n";

/// The text of three polls, each from its time and its counts in and out.
fn polls(poll: impl Fn(u64, u64, u64) -> String) -> String {
    (0..3)
        .map(|k| poll(START + 300 * k, (1 << 60) + 75_000_000 * k, (1 << 61) + 300_000_000 * k))
        .collect()
}

fn both_ways() -> Vec<String> {
    let at =
        |time| ["A->B 8000000", "B->A 2000000"].map(|load| format!("2026-03-04T{time}:00Z {load}"));
    [at("10:05"), at("10:10")].concat()
}

/// The loads of a folder of these files, and the notes.
fn folder(files: &[(&str, &str)], network: Option<&str>) -> (Vec<String>, String) {
    let (folder, mut reader) = (Files::new(), Reader::new());
    for (name, text) in files {
        std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.with(name, text);
    }
    let (topology, layout) = (network.map(|text| topology(text).unwrap()), network.map(layout));
    let rates =
        reader.rates(&[folder.path("")], layout.as_ref(), topology.as_ref(), Resampler::new());
    (listed(rates), reader.take_notes().join("\n"))
}

#[test]
fn line_protocol_as_telegraf_writes_it() {
    for text in [
        polls(|t, i, o| {
            format!(
                "interface,agent_host=A,host=poller,ifAlias=to\\ B\\,\\ x\\=1,ifName=Hu0/1 ifHCInOctets={i}i,note=\"a \\\"b\\\", c=d\",ifHCOutOctets={o}u,ifOutOctets=5i,up=true {t}000000000\n"
            )
        }),
        polls(|t, i, o| {
            format!(
                "> if,host=B,name=HundredGigE0/1,path=openconfig:/interfaces/interface/state/counters,source=a.example.net in_octets={i}i,out-octets={o}i,in_multicast_octets={t}i {t}000\n"
            )
        }),
        polls(|t, i, o| {
            format!(
                "interface,agent_host=A,index=7 ifName=\"Hu0/1\",ifHCInOctets={i}i,ifHCOutOctets={o}i {t}\n"
            )
        }),
        "# DDL\nCREATE DATABASE t\n# DML\n".to_owned()
            + &polls(|t, i, o| {
                format!(
                    "ifHCInOctets,host=A,ifName=Hu0/1 value={i}i {t}\nifHCOutOctets,host=A,ifName=Hu0/1 value={o}i {t}\n"
                )
            }),
        polls(|t, i, o| {
            format!(
                "net,host=A,interface=Hu0/1 bytes_recv={i}i,bytes_sent={o}i {t}\nmem,host=A free_bytes=7i {t}\n"
            )
        }) + "net,host=A,interface=Hu0/1 bytes_recv=1i 17726",
    ] {
        assert_eq!(read(&text, Some(PORTS)), both_ways(), "{text}");
    }
    let untimed = read_with(Reader::new(), &["net,host=A,interface=e bytes_sent=1i\n"], None);
    assert_refused(untimed, 1, "with a time");
}

#[test]
fn influx_csv_with_tables_of_different_columns() {
    let received = polls(|t, i, _| format!(",,0,{t},{i},ifHCInOctets,A,Hu0/1\r\n"));
    let sent = polls(|t, _, o| format!(",_result,1,Hu0/1,poller,A,{t},{o},{t}\r\n"));
    let text = format!(
        "#group,false,false,false,false,true,true,true\r\n#default,_result,,,,,,\r\n\
         ,result,table,_time,_value,_field,source,ifName\r\n{received}\r\n#datatype,string\r\n\
         ,result,table,ifName,host,agent_host,_time,ifHCOutOctets,ifOutErrors\r\n{sent}"
    );
    assert_eq!(read(&text, Some(PORTS)), both_ways());
    let grouped =
        polls(|t, i, o| format!("interface,\"ifAlias=a, b,name=Hu0/1,source=A\",{t},{i},{o}\n"));
    assert_eq!(
        read(&format!("name,tags,time,in_octets,out_octets\n{grouped}"), Some(PORTS)),
        both_ways()
    );
    let failed = "#datatype,string,string\n,error,reference\n,out of memory,\n";
    assert_refused(read_with(Reader::new(), &[failed], None), 3, "out of memory");
}

#[test]
fn a_grafana_panel_with_any_legend() {
    let rates = "1772618700000,8 Mb/s,250 kB/s\n1772619000000,8.00 Mb/s,250 kB/s\n";
    for legends in [
        "A:Hu0/1:out,A:Hu0/1:in",
        "A - Hu0/1 - Out,A - Hu0/1 - In",
        "Tx: A Hu0/1,Rx: A Hu0/1",
        "A out Hu0/1,A: Inbound Hu0/1",
        "A: Interface Hu0/1(to B): Bits sent,A Hu0/1 (core) in",
        "A:9116 Hu0/1 (out),A_Hu0/1_ifHCInOctets",
        "\"ifHCOutOctets{ifName=\"\"Hu0/1\"\", instance=\"\"A\"\"}\",\"interface.ifHCInOctets {agent_host: A, ifName: Hu0/1}\"",
    ] {
        assert_eq!(
            read(&format!("\"Time\",{legends}\n{rates}"), Some(PORTS)),
            both_ways(),
            "{legends}"
        );
    }
    for text in [
        "sep=;\nTime;A Hu0/1 out;A Hu0/1 in;A Hu0/1 errors\n2026-03-04 10:05:00;8,0 Mb/s;-2 Mb/s;1\n2026-03-04 10:10:00;8 Mb/s;-2 Mb/s;0\n",
        "Series;Time;Value\nA Hu0/1 out Mbps;1772618700;8\nA Hu0/1 out Mbps;1772619000;8\nA Hu0/1 in kB/s;1772618700;250\nA Hu0/1 in kB/s;1772619000;250\n",
    ] {
        assert_eq!(read(text, Some(PORTS)), both_ways(), "{text}");
    }
}

#[test]
fn loads_by_interface_keep_their_labels_and_their_unit() {
    let (files, topology) = (Files::new(), topology(PORTS).unwrap());
    let read =
        |text| Reader::new().loads_of(&files.with("l", text), &layout(PORTS), Some(&topology));
    for text in [
        "Time,A:Hu0/1:out,A:Hu0/1:in,B:et-0:in\nnoon,100,5,102\nnight,,7,\n",
        "time,link,load\nnoon,A:Hu0/1:out,101\nnoon,B:et-0:out,5\nnight,A:Hu0/1:in,7\n",
        "time,device,interface,in_bps,out_bps\nnoon,A,Hu0/1,5,101\nnight,A,Hu0/1,7,\n",
    ] {
        let loads = measured(layout(PORTS).names(), &read(text).unwrap());
        assert_eq!(loads, ["noon A->B 101", "noon B->A 5", "night B->A 7"], "{text}");
    }
    assert_refused(read("time,device,interface,in_octets\n0,A,Hu0/1,5\n"), 1, "--counters");
}

#[test]
fn gnmic_as_json_and_as_events() {
    let path = "/interfaces/interface/state/counters";
    for text in [
        "{\"sync-response\": true}\n".to_owned()
            + &polls(|t, i, o| {
                format!(
                    r#"{{"source":"A:57400","timestamp":{t}000000000,"prefix":"openconfig:interfaces/interface[name=Hu0/1]","updates":[
            {{"Path":"state/counters/in-octets","values":{{"state/counters/in-octets":{i}}}}},{{"Path":"state/counters/out-octets","values":{{"x":"{o}"}}}}]}}"#
                )
            }),
        polls(|t, i, o| {
            format!(
                r#"[{{"source":"A","timestamp":{t}000000000,"updates":[{{"Path":"interfaces","values":{{"interfaces":{{"oc-if:interface":[
            {{"name":"Hu0/1","description":"}}\"[","state":{{"counters":{{"in-octets":"{i}","out-octets":"{o}"}}}},
              "subinterfaces":{{"subinterface":[{{"index":5,"state":{{"counters":{{"in-octets":"{t}"}}}}}}]}}}}]}}}}}}]}}]"#
            )
        }),
        polls(|t, i, o| {
            format!(
                r#"[{{"name":"s","timestamp":{t}000000000,"tags":{{"interface_name":"Hu0/1","source":"192.0.2.1:57400","target":"A"}},"values":{{"{path}/in-octets":{i},"{path}/out-octets":"{o}","{path}/in-pkts":1}}}}]"#
            )
        }) + "[{\"name\":",
        polls(|t, i, o| {
            format!(
                r#"{{"fields":{{"ifHCInOctets":{i},"ifHCOutOctets":{o}}},"name":"interface","tags":{{"agent_host":"A","ifName":"Hu0/1"}},"timestamp":{t}}}"#
            )
        }),
    ] {
        assert_eq!(read(&text, Some(PORTS)), both_ways(), "{text}");
    }
}

#[test]
fn prometheus_as_text_and_from_promtool() {
    let labels = r#"ifAlias="a \"}\" b",ifName="Hu0/1",instance="A""#;
    let quoted = r#""ifName":"Hu0/1","instance":"A""#;
    let samples = |name, pick: fn(u64, u64) -> u64| {
        format!("{name}{{{labels}}} =>\n{}", polls(|t, i, o| format!("{} @[{t}]\n", pick(i, o))))
    };
    for text in [
        polls(|t, i, o| {
            format!(
                "# TYPE ifHCInOctets counter\nifHCInOctets{{{labels}}} {i} {t}000\nifHCOutOctets{{{labels},}} {o} {t}.0 # {{id=\"1\"}} 1\nup 1 {t}\n"
            )
        }),
        polls(|t, i, o| {
            format!(
                "{{__name__=\"ifHCInOctets\", {labels}}} {i} {t}000\n{{__name__=\"ifHCOutOctets\", {labels}}} {o} {t}000\n"
            )
        }),
        polls(|t, i, o| {
            format!("# {t}\nifHCInOctets{{{labels}}} {i}\nifHCOutOctets{{{labels}}} {o}\n")
        }),
        samples("ifHCInOctets", |i, _| i) + &samples("ifHCOutOctets", |_, o| o),
        polls(|t, i, o| {
            format!(
                r#"[{{"metric":{{"__name__":"ifHCInOctets",{quoted}}},"value":[{t},"{i}"]}},{{"metric":{{"__name__":"ifHCOutOctets",{quoted}}},"values":[[{t},"{o}"]]}}]"#
            )
        }),
    ] {
        assert_eq!(read(&text, Some(PORTS)), both_ways(), "{text}");
    }
    let scrape =
        |k: u64| format!("node_network_transmit_bytes_total{{device=\"eth0\"}} {}\n", 300 * k);
    let scrapes = [("A-20260304T100000Z.prom", &*scrape(1)), ("A-1772618700.prom", &scrape(2))];
    assert_eq!(folder(&scrapes, None).0, ["2026-03-04T10:05:00Z A:eth0:out 8"]);
    assert_refused(read_with(Reader::new(), &[&scrape(1)], None), 1, "has no times");
}

#[test]
fn snmpwalk_in_each_style_and_with_each_kind_of_time() {
    for text in [
        polls(|t, i, o| {
            format!(
                "{t}\nSNMPv2-MIB::sysDescr.0 = STRING: IOS\nCompiled 2019-03-21 18:03:14\nSNMPv2-MIB::sysName.0 = STRING: A\nIF-MIB::ifOutOctets.3 = Counter32: 7\nIF-MIB::ifHCInOctets.3 = Counter64: {i}\nIF-MIB::ifHCOutOctets.3 = Counter64: {o}\nIF-MIB::ifName.3 = STRING: Hu0/1\nIF-MIB::ifHCInOctets.4 = No Such Instance currently exists at this OID\n"
            )
        }),
        // The index moves with every walk.
        polls(|t, i, o| {
            format!(
                "=== {t} A ===\n.1.3.6.1.2.1.31.1.1.1.1.{t} \"Hu0/1\"\n.1.3.6.1.2.1.31.1.1.1.6.{t} {i}\n.1.3.6.1.2.1.31.1.1.1.10.{t} {o}\n"
            )
        }),
        polls(|t, i, o| {
            format!(
                "{t} iso.3.6.1.2.1.1.5.0 = STRING: \"A\"\n{t} iso.3.6.1.2.1.2.2.1.2.3 = STRING: \"HundredGigE0/1\"\n{t} SNMPv2-SMI::mib-2.31.1.1.1.6.3 = Counter64: {i}\n{t} ifHCOutOctets[3] = {o}\n"
            )
        }),
        polls(|t, i, o| {
            format!(
                "Wed Mar  4 10:{:02}:00 UTC 2026\nsysName.0 = A\nifName.3 = Hu0/1\nifHCInOctets.3 = {i}\nifHCOutOctets.3 = {o}\n",
                (t - START) / 60
            )
        }),
    ] {
        assert_eq!(read(&text, Some(PORTS)), both_ways(), "{text}");
    }
    let walk = |ticks: u32, count: u32| {
        format!(
            "DISMAN-EVENT-MIB::sysUpTimeInstance = Timeticks: ({ticks}) 0:00:01.00\nIF-MIB::ifHCOutOctets.3 = Counter64: {count}\n"
        )
    };
    assert_eq!(read(&(walk(800, 1) + &walk(1600, 6)), None), ["16 f0:3:out 5"]);
    assert_refused(read_with(Reader::new(), &[&(walk(800, 1) + &walk(5, 6))], None), 3, "date +%s");
    let walks =
        [("A/2026-03-04_1000.txt", &*walk(800, 0)), ("A/2026-03-04_1005.txt", &walk(30800, 300))];
    assert_eq!(folder(&walks, None).0, ["2026-03-04T10:05:00Z A:3:out 8"]);
}

#[test]
fn a_folder_of_mrtg_logs_has_no_padding_and_no_coarse_rows() {
    let row = |time: u64| format!("{time} 250000 1000000 250000 1000000\n");
    let log = format!(
        "{0} 9 9\n{1}{2}{3}{4}{5} 0 0 0 0\n",
        START + 640,
        row(START + 640),
        row(START + 600),
        row(START + 300),
        row(START),
        START - 1800
    );
    let files = [
        ("a_hu0_1.log", &*log),
        ("a_hu0_1.old", &log.replace("250000", "7")),
        ("a.html", "<html></html>"),
        ("t.csv", PORTS),
    ];
    let (loads, notes) = folder(&files, Some(PORTS));
    assert_eq!(loads, both_ways());
    assert!(notes.contains("1 older row") && notes.contains("left out 2 files"), "{notes}");
}

#[test]
fn rrdtool_fetch_is_named_by_its_file_and_its_data_sources() {
    let rows = "\n1772618400: -nan -nan -nan\n1772618700: 2,5000000000e+05 1.0e+06 1.0e+00\n1772619000: 2.5e+05 1.0e+06 0.0e+00\n";
    for (name, sources) in [
        ("A_Hu0_1.txt", "traffic_in traffic_out other"),
        ("A/Hu0_1", "INOCTETS OUTOCTETS INERRORS"),
        ("A-B.txt", "rx tx drops"),
    ] {
        assert_eq!(
            folder(&[(name, &format!("  {sources}\n{rows}"))], Some(PORTS)).0,
            both_ways(),
            "{name}"
        );
    }
}

#[test]
fn files_that_name_no_device_are_told_apart_by_their_names() {
    let table = |first: u64, rate: u64| {
        format!("time,interface,out_octets\n0,e0,{first}\n8,e0,{}\n", first + rate)
    };
    assert_eq!(
        folder(&[("A.csv", &table(5, 1)), ("B.csv", &table(900, 2))], None).0,
        ["8 A:e0:out 1", "8 B:e0:out 2"]
    );
    assert_eq!(
        folder(&[("A.csv", &table(5, 1)), ("again.csv", &table(5, 1))], None).0,
        ["8 e0:out 1"]
    );
}

#[test]
fn a_file_of_several_blocks_reads_as_a_short_one() {
    let filler = "x".repeat(400);
    let rows = |row: &dyn Fn(u64, u64) -> String| {
        (0..3000).map(|k| row(START + 300 * k, 600 * k)).collect::<String>()
    };
    // Only the last days show the order of day and month.
    let day = |t: u64| {
        format!("{:02}/03/2026 {:02}:{:02}", t / 86400 - 20513, t / 3600 % 24, t / 60 % 60)
    };
    let table = rows(&|t, n| format!("{},\"{filler}\n\",A,B,{n}\r\n", day(t)));
    let events = rows(&|t, n| {
        format!(
            r#"{{"timestamp":{t},"tags":{{"link":"A->B"}},"values":{{"x":"{filler}","octets":{n}}}}},"#
        )
    });
    let points = rows(&|t, n| format!("m,link=A->B x=\"{filler}\",octets={n}i {t}\n"));
    let table = format!("time,remark,source,target,octets\r\n{table}");
    for text in [&table, &events, &points] {
        let loads = read(text, None);
        assert!(
            loads.len() == 2999 && loads.iter().all(|load| load.ends_with(" A->B 16")),
            "{}",
            &text[..50]
        );
    }
    assert_refused(
        read_with(Reader::new(), &[&format!("{table}soon,,A,B,1\n")], None),
        6002,
        "not a time",
    );
}

#[test]
fn a_known_kind_that_is_not_read_is_named_with_its_remedy() {
    for (text, advice) in [
        ("<?xml version=\"1.0\"?>\n<rrd><version>0003</version></rrd>", "rrdtool fetch"),
        ("{\"results\":[{\"series\":[{\"columns\":[\"time\"]}]}]}", "-format csv"),
        ("Gi0/1 is up, line protocol is up\n 5 packets input, 9 bytes\n", "snmpwalk"),
        ("PAR1\0", "Parquet"),
    ] {
        assert_refused(read_with(Reader::new(), &[text], None), None, advice);
    }
    assert_refused(read_with(Reader::new(), &["time,link,load\n0,A->B,1\n"], None), 1, "--loads");
    assert_refused(loads("m,host=A octets=1i 5\n"), None, "--counters");
    assert_refused(loads("time,source,target,octets\n0,A,B,1\n"), 1, "--counters");
    for text in ["source\nA\n", "1,2,3\n4,5,6\n", "hello\n"] {
        assert!(!topology(text).unwrap_err().to_string().contains("--column"), "{text}");
    }
}

#[test]
fn what_collectors_print_among_their_data_is_left_out() {
    let point =
        |t, i, o| format!("> if,source=A,ifName=Hu0/1 ifHCInOctets={i}i,ifHCOutOctets={o}i {t}\n");
    let event = |t, i, o| {
        format!(
            r#"{{"timestamp":{t},"tags":{{"source":"A","interface_name":"Hu0/1"}},"values":{{"/in-octets":{i},"/out-octets":{o}}}}}"#
        ) + "\n####\n"
    };
    let events = polls(event) + "\nreceived signal 'interrupt'. terminating...\n";
    for text in [
        "2026-03-04T10:00:00Z I! Starting Telegraf\n".to_owned() + &polls(point),
        polls(|t, i, o| "* Plugin: inputs.snmp, Collection 1\n".to_owned() + &point(t, i, o)),
        events.clone(),
    ] {
        assert_eq!(read(&text, Some(PORTS)), both_ways(), "{text}");
    }
    assert!(
        folder(&[("polls", &events)], Some(PORTS))
            .1
            .contains("4 lines of text between the messages, from line 2 on")
    );
}

#[test]
fn vendors_models_name_their_interfaces_and_their_other_octets() {
    for (port, [received, sent, other]) in [
        ("interface[name=Hu0/1]/statistics", ["in-octets", "out-octets", "out-mirror-octets"]),
        ("state/port[port-id=Hu0/1]/statistics", ["in-octets", "out-octets", "in-bad-octets"]),
        (
            "interface[interface-name=Hu0/1]/generic-counters",
            ["bytes-received", "bytes-sent", "runts"],
        ),
    ] {
        let text = polls(|t, i, o| {
            format!(
                r#"{{"source":"A","timestamp":{t},"updates":[{{"Path":"{port}","values":{{"x":{{"{received}":{i},"{sent}":{o},"{other}":{t}}}}}}}]}}"#
            )
        });
        assert_eq!(read(&text, Some(PORTS)), both_ways(), "{text}");
    }
}

#[test]
fn a_tag_called_name_is_not_the_measurement() {
    let rows = polls(|t, i, o| {
        format!("ifcounters,{t},{i},Hu0/1,{o},A\nifcounters,{t},{t},Hu0/2,{t},A\n")
    });
    assert_eq!(
        read(&format!("name,time,in-octets,name,out-octets,source\n{rows}"), Some(PORTS)),
        both_ways()
    );
}

#[test]
fn a_walk_with_short_names_and_no_types() {
    let text = polls(|t, i, o| {
        format!(
            "{t}\nsysDescr.0 Linux 6.1 SMP Tue Jan 6 10:00:00 UTC 2026\nsysObjectID.0 netSnmpAgentOIDs.10\nsysName.0 A\n\
             sysORLastChange.0 0:0:00:00.00\nifName.3 Hu0/1\nifInMulticastPkts.3 0\nifHCInOctets.3 {i}\nifHCOutOctets.3 {o}\n"
        )
    });
    assert_eq!(read(&text, Some(PORTS)), both_ways());
}

#[test]
fn a_trickle_on_a_large_count_is_traffic() {
    let rows: String =
        (0..3).map(|k| format!("{},A,B,{}\n", 300 * k, (1_u64 << 63) + 75 * k)).collect();
    let (loads, notes) = folder(&[("polls", &format!("time,source,target,octets\n{rows}"))], None);
    assert!(
        loads[0].ends_with("A->B 2") && !notes.contains("no count ever changes"),
        "{loads:?} {notes}"
    );
}

#[test]
fn a_wide_column_whose_first_poll_failed_is_read() {
    for failed in ["nan", "U", ""] {
        let text = format!(
            "time,r1:e0:out_octets,r1:e1:out_octets\n{START},0,{failed}\n{},300,0\n{},600,600\n",
            START + 300,
            START + 600
        );
        let loads = read(&text, None);
        assert!(loads.len() == 3 && loads[2].ends_with(" 16"), "{loads:?}");
    }
}

#[test]
fn a_query_times_eight_is_in_bits_and_another_factor_is_not_guessed() {
    const RATE: &str = r#"rate(ifHCOutOctets{instance=""r1"",ifName=""e0/1""}[5m])"#;
    let panel = |query: &str| {
        let legend = query.replace('R', RATE);
        let text = format!("Time,\"{legend}\"\n{START},1000.5\n{},1000.5\n", START + 300);
        read_with(Reader::new().with_rate_units_required(), &[&text], None)
    };
    for (query, load) in [
        ("R", " 8004"),
        ("R*8", " 1000.5"),
        ("8*R", " 1000.5"),
        ("(R * 8)", " 1000.5"),
        ("R * 8 > 0", " 1000.5"),
        ("-8*R", " 1000.5"),
        ("R*8*-1", " 1000.5"),
    ] {
        assert!(listed(panel(query))[0].ends_with(load), "{query}");
    }
    for query in ["R*8/1e6", "R / 1024", "R * 0.008", "R / 1024 > 0", "8*R*8"] {
        assert!(panel(query).unwrap_err().to_string().contains("--counter-unit"), "{query}");
    }
}

#[test]
fn measurements_with_one_field_name_stay_apart() {
    let line = |name: &str, time, value| {
        format!(
            r#"{{"fields":{{"value":{value}}},"name":"{name}","tags":{{"source":"A","ifName":"Hu0/1"}},"timestamp":{time}}}"#
        ) + "\n"
    };
    let text = polls(|time, inward, outward| {
        line("ifSpeed", time, 1)
            + &line("ifHCInOctets", time, inward)
            + &line("ifHCOutOctets", time, outward)
    });
    assert_eq!(read(&text, Some(PORTS)), both_ways());
}

#[test]
fn exposition_text_that_is_cut_in_its_last_time_is_no_reboot() {
    let name = r#"ifHCOutOctets{instance="A",ifName="Hu0/1"}"#;
    let text = polls(|time, _, outward| format!("{name} {outward} {time}000\n"));
    let (loads, notes) = folder(&[("metrics", &format!("{text}{name} 5 177261"))], Some(PORTS));
    assert!(
        loads.len() == 2 && notes.contains("line 4, whose time is cut short"),
        "{loads:?} {notes}"
    );
}

#[cfg(unix)]
#[test]
fn a_link_to_a_folder_is_not_left_out_in_silence() {
    let (inside, outside, mut reader) = (Files::new(), Files::new(), Reader::new());
    inside.with("a.csv", "time,source,target,octets\n0,A,B,0\n300,A,B,300\n");
    std::os::unix::fs::symlink(outside.path(""), inside.path("more")).unwrap();
    reader.rates(&[inside.path("")], None, None, Resampler::new()).unwrap();
    assert!(reader.take_notes().concat().contains("more, a link to a folder"));
}

#[test]
fn flux_heeds_defaults_and_the_name_of_a_result() {
    let head = |result: &str| {
        format!("#default,{result},,,,A,Hu0/1,\n,result,table,_time,_value,host,ifName,_field\n")
    };
    let counts =
        polls(|t, i, o| format!(",,0,{t},{i},,,ifHCInOctets\n,,1,{t},{o},,,ifHCOutOctets\n"));
    let untimed = "\n,result,table,_value\n,count,0,3\n";
    assert_eq!(read(&(head("last") + &counts + untimed), Some(PORTS)), both_ways());
    let rates =
        polls(|t, _, _| format!(",,0,{t},25e4,,,ifHCInOctets\n,,1,{t},1e6,,,ifHCOutOctets\n"));
    let (rates, strict) =
        (head("nonnegative derivative") + &rates, Reader::new().with_rate_units_required());
    assert_refused(read_with(strict.clone(), &[&rates], None), None, "--counter-unit");
    let bytes = strict.with_counter_unit(tm_io::CounterUnit::Bytes);
    assert_eq!(listed(read_with(bytes, &[&rates], Some(PORTS)))[2..], both_ways());
    let pivoted = polls(|t, i, o| format!(",,0,{t},A,Hu0/1,{i},{o}\n"));
    let text = format!(
        ",result,table,_time,host,ifName,in_octets,out_octets\n,,0,{},A,Hu0/1,NaN,NaN\n{pivoted}",
        START - 300
    );
    assert_eq!(read(&text, Some(PORTS)), both_ways());
}

#[test]
fn gnmic_among_its_log_and_with_lists_in_each_form() {
    let flattened = polls(|t, i, o| {
        format!(
            r#"2026/03/04 10:00:00 [gnmic] sent {{"a
[gnmic] target "A"
{{"timestamp":{t},"tags":{{"source":"A"}},"values":{{"/interface.0/name":"lo","/interface.0/out-octets":{t},
"/interface.1/name":"Hu0/1","/interface.1/in-octets":{i},"/interface.1/out-octets":{o}}}}}
"#
        )
    });
    let keyed = polls(|t, i, o| {
        format!(
            r#"{{"source":"A","timestamp":{t},"updates":[{{"Path":"interfaces","values":{{"x":{{"interface":
[{{"interface-name":"Hu0/1","bytes-received":{i},"bytes-sent":{o}}}]}}}}}}]}}"#
        )
    });
    for text in [format!("$ gnmic subscribe\n{flattened}"), keyed] {
        assert_eq!(read(&text, Some(PORTS)), both_ways(), "{text}");
    }
    for (text, advice) in [
        ("[A] {\n[A]   \"updates\": [\n[A]   ]\n[A] }\n", "--no-prefix"),
        ("interfaces/interface[name=e0]/state/counters/in-octets: 5\n", "--format event"),
    ] {
        assert_refused(read_with(Reader::new(), &[text], None), None, advice);
    }
}

#[test]
fn the_notes_on_one_file_stop_at_twenty_and_say_so() {
    let notes = |count: usize| {
        let warnings: Vec<_> =
            (0..count).flat_map(|k| [k, k]).map(|k| format!("\"w{k}\"")).collect();
        let series =
            r#"{"metric":{"__name__":"out_octets","ifName":"e"},"values":[[1,"0"],[9,"1"]]}"#;
        let text = format!(
            r#"{{"data":{{"resultType":"matrix","result":[{series}]}},"warnings":[{}]}}"#,
            warnings.join(",")
        );
        folder(&[("answer", &text)], None).1
    };
    assert!(notes(20).ends_with("w19") && notes(20).lines().count() == 20);
    assert!(notes(50).ends_with("mend these to see them") && notes(50).lines().count() == 21);
}
