//! Values that are not what their first word says, and columns that compete.

use tm_io::Reader;

use crate::meaning::{assert_reads, told};

#[test]
fn an_increase_is_over_its_range_and_not_over_the_step() {
    let text = "Time,\"increase(out_octets{host=A,ifName=e0}[1h])\"\n300,450\n600,450\n";
    assert_reads(text, None, &["A:e0:out 1"; 2], "bytes in 3600 s");
}

#[test]
fn a_wide_counter_beats_its_narrow_twin() {
    // The narrow one wraps once more than it shows.
    let wide = (1u64 << 32) + 5;
    let load = format!("A:e0:out {wide}");
    for (narrow, name) in [("out_octets", "out_octets_64"), ("tx_bytes_32", "tx_bytes64")] {
        let table = format!("time,device,interface,{narrow},{name}\n0,A,e0,0,0\n8,A,e0,5,{wide}\n");
        assert_reads(&table, None, &[&load], narrow);
        let point = |t, a, b| format!("m,source=A,name=e0,path=/x {narrow}={a}i,{name}={b}i {t}\n");
        assert_reads(&(point(0, 0, 0) + &point(8, 5, wide)), None, &[&load], "better counter");
    }
}

#[test]
fn a_model_gives_what_the_names_of_its_fields_leave_out() {
    let points = |series: &str, first: &str, second: &str| {
        format!(
            "{series},source=A,interface=e0 {first} 0\n{series},source=A,interface=e0 {second} 8\n"
        )
    };
    let rate = "output_data_rate=5i,bandwidth=6i";
    let rates = points("r,path=Cisco-IOS-XR-infra-statsd-oper:infra-statistics/x", rate, rate);
    let wraps = points("Cisco-IOS-XE-interfaces-oper:x", "out_octets=4294967295i", "out_octets=4i");
    let host = points("net", "bytes_sent=0i,speed=1i", "bytes_sent=5000i,speed=1i");
    for (text, load) in [(rates, "A:e0:out 5000"), (wraps, "A:e0:out 5"), (host, "A:e0:out 5000")] {
        let (loads, said) = told(Reader::new(), &text, None);
        assert!(loads[0] == load && !said.contains("above capacity"), "{text}{loads:?}{said}");
    }
}

#[test]
fn a_mean_beats_other_statistics_and_no_column_of_traffic_is_dropped_in_silence() {
    for other in ["out_bps_min", "out_bps_95th"] {
        let text = format!("time,interface,{other},out_bps_5_min\n0,e0,1,7\n8,e0,1,7\n");
        assert_reads(&text, None, &["e0:out 7"; 2], &format!("not used: `{other}`"));
    }
    let text = "time,interface,out_bytes,output_underruns\n0,e0,0,0\n8,e0,1,2\n";
    assert!(!told(Reader::new(), text, None).1.contains("not used"));
    let text = "time,interface,out_bytes_v4,out_bytes_v6\n0,e0,0,0\n8,e0,1,2\n";
    assert_reads(text, None, &["e0:out 1"], "not used: `out_bytes_v6`");
    let (loads, said) = told(Reader::new().with_column("out_octets", "out_bytes_v6"), text, None);
    assert!(loads == ["e0:out 2"] && !said.contains("not used"), "{said}");
}

#[test]
fn counts_that_no_device_would_give_are_flagged() {
    let table = |a: &str, b: &str| format!("time,interface,out_octets\n0,e0,{a}\n8,e0,{b}\n");
    assert_reads(&table("10.25", "11.25"), None, &["e0:out 1"], "--counter-kind rates");
    assert_reads(&table("2.20 MB", "2.21 MB"), None, &["e0:out 10000"], "lost digits");
    assert_reads(&table("2.20 Mil", "2.21 Mil"), None, &["e0:out 10000"], "lost digits");
    assert!(!told(Reader::new(), &table("10 B", "11 B"), None).1.contains("digits"));
}

#[test]
fn the_size_of_a_frame_is_no_count_of_octets() {
    let point = |t| format!("m,source=A,ifName=e0 out_octets={t}i,in_frames_64_octets={t}i {t}\n");
    assert_reads(&(point(0) + &point(8)), None, &["A:e0:out 8"], "`in_frames_64_octets`");
}

#[test]
fn times_that_are_numbers_have_the_unit_of_their_heading() {
    for (heading, first, second, seconds) in [
        ("time (ms)", 0, 2000, 2),
        ("time_ms", 0, 2000, 2),
        ("Time [min]", 0, 5, 300),
        ("date", 46085, 46086, 86400),
    ] {
        let text = format!("{heading},link,octets\n{first},x,0\n{second},x,{seconds}\n");
        assert_reads(&text, None, &["x 8"], "");
    }
    assert_reads("interval,link,octets\n0,x,0\n1,x,1\n", None, &["x 8"], "in seconds (assumed");
}
