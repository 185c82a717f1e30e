//! Sums by site, statistics, thresholds and plans, on a network small enough to work out by hand.

use tm_core::Cluster;
use tm_net::Statistic;
use tm_run::{EstimateFiles, EstimateOutputs, Job, LoadFiles, NetworkFiles};

use crate::harness::{Folder, values};

/// A triangle A, B, C, and D hanging from C. A and B stand in the west, C and D in the east.
/// The demands A→B and A→C do not peak together.
fn kite() -> Folder {
    Folder::with(&[
        ("topology.csv", "source,target,capacity\nA,B,20\nB,C,20\nA,C,10\nC,D,20\n"),
        ("nodes.csv", "node,site\nA,west\nB,west\nC,east\nD,east\n"),
        (
            "demands.csv",
            "time,A->B,A->C,B->D\n\
             2026-03-02T10:00:00Z,2,1,1\n\
             2026-03-02T10:30:00Z,8,1,2\n\
             2026-03-02T11:00:00Z,4,6,1\n\
             2026-03-02T11:30:00Z,1,2,5\n\
             2026-03-02T12:00:00Z,0,5,1\n",
        ),
    ])
}

const KITE: &str = "--topology topology.csv --demands demands.csv";

/// The rows of `csv`, cut down to these comma-separated `columns`.
fn columns(csv: &str, columns: &str) -> Vec<String> {
    let mut rows = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let header = rows.next().unwrap();
    let place = |name| header.iter().position(|own| *own == name).expect(name);
    let places: Vec<_> = columns.split(',').map(place).collect();
    rows.map(|row| places.iter().map(|&k| row[k]).collect::<Vec<_>>().join(",")).collect()
}

#[test]
fn sums_by_site_come_before_the_statistic() {
    let folder = kite();
    let convert = "convert --demands demands.csv --nodes nodes.csv --by site";
    let series = values(&folder.ok(convert).stdout);
    assert_eq!((series.len(), series["2026-03-02T11:30:00Z,west,east"]), (20, 7.0));
    // From west to east go 2, 3, 7, 7 and 6.
    let expected =
        [("mean", 3.0, 5.0), ("max", 8.0, 7.0), ("p37.5", 1.5, 4.5), ("busy-hour", 6.0, 5.0)];
    for (statistic, within, across) in expected {
        let ran = folder.ok(&format!("{convert} --statistic {statistic}"));
        let rows = format!("west,west,{within}\nwest,east,{across}\neast,west,0\neast,east,0\n");
        assert_eq!(ran.stdout, format!("source,target,demand\n{rows}"));
        let hour = "from 2026-03-02T10:30:00Z to 2026-03-02T11:00:00Z";
        assert_eq!(ran.stderr.contains(hour), statistic == "busy-hour");
    }
}

#[test]
fn an_estimate_sums_up_as_its_converted_file_does() {
    let folder = kite();
    folder.ok(&format!("simulate {KITE} -o loads.csv"));
    let estimate = "estimate --topology topology.csv --nodes nodes.csv --loads loads.csv";
    folder.ok(&format!("{estimate} -o estimate.csv"));
    for flags in ["--by site", "--statistic p95", "--by site --statistic busy-hour"] {
        let convert = "convert --topology topology.csv --nodes nodes.csv --demands estimate.csv";
        let [direct, converted] =
            [estimate, convert].map(|c| values(&folder.ok(&format!("{c} {flags}")).stdout));
        assert!(converted.iter().all(|(pair, x)| (direct[pair] - x).abs() < 1e-12), "{flags}");
    }
    let ranged = folder.ok(&format!("{estimate} --by site --range 90%")).stdout;
    let rows = columns(&ranged, "low,demand,high");
    assert_eq!(rows.len(), 20);
    assert!(rows.iter().all(|row| row.split(',').map(|x| x.parse::<f64>().unwrap()).is_sorted()));
    folder.refused(&format!("{estimate} --statistic p95 --range 90%"), &["--range", "--statistic"]);
}

#[test]
fn a_score_sums_up_both_files_over_the_intervals_that_they_share() {
    let folder = kite();
    folder.write(
        "guess.csv",
        "time,A->B,B->C\n2026-03-02 10:30,8,3\n2026-03-02 11:00,4,4\n2026-03-09 11:00,9,9\n",
    );
    folder.write("peaks.csv", "source,target,demand\nwest,west,5\nwest,east,7\n");
    let nmae = |estimate: &str, flags: &str| {
        let command = format!("score --truth demands.csv --estimate {estimate} --json {flags}");
        let score: serde_json::Value = serde_json::from_str(&folder.ok(&command).stdout).unwrap();
        score["nmae"].as_f64().unwrap()
    };
    assert_eq!(nmae("guess.csv", "--nodes nodes.csv --by site"), 3.0 / 22.0);
    assert_eq!(nmae("guess.csv", "--statistic max"), 12.0 / 16.0);
    assert_eq!(nmae("guess.csv", "--nodes nodes.csv --by site --statistic max"), 3.0 / 15.0);
    assert_eq!(nmae("peaks.csv", "--nodes nodes.csv --by site --statistic max"), 3.0 / 15.0);
}

#[test]
fn a_threshold_lists_the_links_that_pass_it() {
    let folder = kite();
    // Without A<->B, A->C carries 3, 9, 10, 3 and 5, and without B<->C 2, 3, 7, 7 and 6.
    let listed = |flags: &str| {
        let shown =
            "source,target,worst,failure,time_above,normal_time_above,failures,needed_capacity";
        columns(&folder.ok(&format!("failures {KITE} {flags}")).stdout, shown)
    };
    assert_eq!(listed("--threshold 80%"), ["A,C,10,A<->B,0.4,0,1,12.5"]);
    assert_eq!(listed("--threshold 0.5"), ["A,C,10,A<->B,0.4,0.2,2,20"]);
    assert_eq!(listed("--threshold 50% --statistic p50"), ["A,C,6,B<->C,0.6,0.2,1,12"]);
    assert!(listed("--threshold 100%").is_empty());
    assert_eq!(listed("--threshold 50% --each none"), ["A,C,6,,0.2,0.2,0,12"]);
}

#[test]
fn the_demands_on_a_link_add_up_to_its_statistic() {
    let folder = kite();
    let explained = |flags: &str| folder.ok(&format!("failures {KITE} --explain a->c {flags}"));
    let peak = explained("");
    assert_eq!(
        peak.stdout,
        "source,target,normal,worst,failure,normal_share,worst_share\n\
         A,C,6,6,A<->B,1,1\nA,B,0,4,A<->B,0,1\n"
    );
    assert!(peak.stderr.contains("10.00 in 2 demands when A<->B fails"), "{}", peak.stderr);
    let median =
        columns(&explained("--statistic p50").stdout, "source,target,normal,worst,failure");
    assert_eq!(median, ["A,C,2,5,B<->C", "B,D,0,1,B<->C"]);
    let idle = folder.ok(&format!("failures {KITE} --explain D->C")).stdout;
    assert_eq!(idle.lines().count(), 1);
}

#[test]
fn a_plan_stands_beside_today_link_by_link() {
    let folder = kite();
    folder.write("plan.csv", "source,target,capacity\nD,B,20\nA,C,40\nB,C,20\nA,B,20\n");
    let ran = folder.ok(&format!("failures {KITE} --against plan.csv"));
    let rows = columns(&ran.stdout, "source,target,worst,against_worst,against_capacity,change");
    assert_eq!(rows.len(), 10);
    for row in ["A,C,10,10,40,0", "B,C,7,6,20,-1", "C,D,5,,,-5", "B,D,,5,20,5"] {
        assert!(rows.contains(&row.into()), "{row} in {rows:?}");
    }
    assert!(ran.stderr.contains("plan.csv: the fullest link, A->B, reaches 50%"), "{}", ran.stderr);
    let full = folder.ok(&format!("failures {KITE} --against plan.csv --threshold 80%")).stdout;
    assert_eq!(columns(&full, "source,target,utilisation,against_utilisation"), ["A,C,1,0.25"]);

    folder.write("plan.csv", "source,target\nA,B\nB,C\nA,C\n");
    let ran = folder.ok(&format!("failures {KITE} --against plan.csv"));
    assert!(ran.stderr.contains("plan.csv lacks 1 node with traffic, such as D"), "{}", ran.stderr);
    folder.write("groups.csv", "group,link\nduct,C->D\n");
    folder.write("tunnels.csv", "tunnel,source,target\nlsp,A,D\n");
    for kind in ["groups", "tunnels"] {
        let cause = format!("with plan.csv as the topology: {kind}.csv, line 2");
        folder
            .refused(&format!("failures {KITE} --against plan.csv --{kind} {kind}.csv"), &[&cause]);
    }
}

#[test]
fn traffic_grows_by_node_and_by_site() {
    let folder = kite();
    folder.write("nodes.csv", "node,site,growth\nA,west,\nB,west,\nC,east,\nD,east,100%\n");
    let grown = |flags: &str| {
        let loads =
            values(&folder.ok(&format!("simulate {KITE} --nodes nodes.csv {flags}")).stdout);
        let peaks = folder.ok(&format!("failures {KITE} --nodes nodes.csv {flags}")).stdout;
        let last = ["A,B", "A,C", "C,D"].map(|link| loads[&format!("2026-03-02T10:00:00Z,{link}")]);
        assert!(
            columns(&peaks, "source,target,normal").contains(&format!("C,D,{}", 5.0 * last[2]))
        );
        last
    };
    assert_eq!(grown(""), [2.0, 1.0, 2.0]);
    assert_eq!(grown("--growth 50%"), [3.0, 1.5, 2.0]);
    assert_eq!(grown("--growth D=0% --growth east=300%"), [2.0, 4.0, 1.0]);
    assert_eq!(grown("--growth west=700%"), [16.0, 8.0, 4.0]);
    folder.refused(&format!("failures {KITE} --growth east=5%"), &["east", "--nodes"]);
    folder.refused(&format!("failures {KITE} --growth 5% --growth 6%"), &["twice"]);
}

#[test]
fn a_routing_answers_what_needs_no_rerouting() {
    let folder = kite();
    folder.ok("route --topology topology.csv -o routes.tmr");
    let compiled = folder.ok("failures --routing routes.tmr --demands demands.csv --threshold 50%");
    assert_eq!(compiled.stdout, folder.ok(&format!("failures {KITE} --threshold 50%")).stdout);

    folder.write("routing.csv", "link,source,target,fraction\nx,A,B,1\nx,A,C,0.5\ny,B,D,1\n");
    let listed = "failures --routing routing.csv --demands demands.csv";
    let means = folder.ok(&format!("{listed} --each none --statistic mean")).stdout;
    assert_eq!(means, "link,normal\nx,4.5\ny,2\n");
    let explained = folder.ok(&format!("{listed} --explain x"));
    assert_eq!(explained.stdout, "source,target,normal,normal_share\nA,B,8,1\nA,C,0.5,0.5\n");
    assert!(explained.stderr.contains("so nothing fails"));
    folder.refused(listed, &["how traffic moves", "--topology", "--each none"]);
    folder.refused(&format!("{listed} --each none --threshold 80%"), &["no capacities"]);
}

#[test]
fn a_sample_is_weighed_by_its_error() {
    let folder = Folder::with(&[
        ("routing.csv", "link,source,target\nx,A,B\nx,A,C\n"),
        ("loads.csv", "link,load\nx,10\n"),
    ]);
    let command = "estimate --routing routing.csv --loads loads.csv --measured flows.csv";
    let estimated = |error: &str| {
        folder.write("flows.csv", format!("source,target,demand,error\nA,B,6,1%\nA,C,8,{error}\n"));
        values(&folder.ok(command).stdout)["A,B"]
    };
    // The samples are 4 too many together, and the less certain one gives way.
    assert!((estimated("50%") - 6.0).abs() < 0.1);
    assert!((4.2..4.8).contains(&estimated("0.01")));
    assert!((estimated("") - 2.0).abs() < 1e-4);
    for (rows, cause) in [("demand,error\nA,B,6,10", "10%"), ("upper,error\nA,B,6,1%", "a bound")] {
        folder.write("flows.csv", format!("source,target,{rows}\n"));
        folder.refused(command, &["flows.csv, line 2", cause]);
    }
}

#[test]
fn questions_without_an_answer_are_refused() {
    let folder = kite();
    folder.write("numbered.csv", "time,A->B\n1,5\n2,6\n");
    folder.write("bare.csv", "source,target\nA,B\nB,C\nC,D\n");
    let refusals = [
        ("convert --demands demands.csv --by site", "--nodes"),
        ("convert --demands numbered.csv --statistic busy-hour", "a date and a time"),
        ("convert --demands demands.csv --statistic p101", "p95"),
        ("convert --topology topology.csv --statistic max", "--demands"),
        ("score --truth demands.csv --estimate demands.csv --by site", "--nodes"),
        ("failures --topology bare.csv --demands demands.csv --threshold 80%", "capacities"),
        ("failures --topology topology.csv --loads demands.csv --statistic p95", "--demands"),
        (&format!("failures {KITE} --threshold 80"), "80%"),
        (&format!("failures {KITE} --explain A->D"), "no link"),
        (&format!("failures {KITE} --explain *->A"), "total"),
        (&format!("failures {KITE} --explain A->B --threshold 80%"), "--explain"),
    ];
    refusals.iter().for_each(|(command, word)| folder.refused(command, &[word]));
}

#[test]
fn ranks_sum_up_and_weigh_samples_as_one_process_does() {
    let folder = kite();
    folder.ok(&format!("simulate {KITE} -o loads.csv"));
    folder.write("flows.csv", "source,target,demand,error\nA,B,3,30%\nB,D,2,30%\n");
    let estimate = |cluster: &Cluster, by_site| {
        let mut network = NetworkFiles::of_topology(folder.path("topology.csv"));
        network.nodes = Some(folder.path("nodes.csv"));
        let mut files = EstimateFiles::new(network, LoadFiles::Loads(folder.path("loads.csv")));
        files.measured = Some(folder.path("flows.csv"));
        let mut outputs = EstimateOutputs::default();
        outputs.aggregation.by_site = by_site;
        outputs.aggregation.statistic = Some(Statistic::BusyHour);
        let mut job = Job::new(tm_io::Reader::new()).with_cluster(cluster.clone());
        let inputs = job.estimate_inputs(&files).unwrap();
        job.estimate(inputs, &outputs, |_| Ok(Vec::new())).unwrap().concat()
    };
    for by_site in [false, true] {
        let alone = estimate(Cluster::ALONE, by_site);
        let shared = Cluster::on_threads(3, |cluster| estimate(cluster, by_site)).concat();
        assert_eq!([alone.len(), shared.len()], [if by_site { 4 } else { 16 }; 2]);
        assert!(
            alone.iter().zip(&shared).all(|(a, b)| (a - b).abs() < 1e-3),
            "{alone:?} {shared:?}"
        );
    }
}

#[test]
fn options_that_conflict_are_refused_before_any_file_is_opened() {
    let folder = Folder::with(&[]);
    let refusals = [
        ("--range 90% --statistic p95", "--range is for single intervals"),
        ("--range 90% --model ridge", "--range needs --model mmi"),
        ("--weights prior", "--weights needs --model lasso"),
        ("--by site", "--by site needs --nodes"),
        ("--method newton", "there is no method newton; for the mmi model use auto, dual-newton"),
        ("--method rcd", "the method rcd does not fit the mmi model"),
    ];
    let estimate = "estimate --topology absent.csv --loads absent.csv --state tm.state";
    for (flags, cause) in refusals {
        folder.refused(&format!("{estimate} {flags}"), &[cause]);
    }
    let ran = folder.run(&format!("{estimate} --report absent/report.html"));
    assert!(ran.code == 1 && ran.stderr.contains("report.html: cannot write"), "{}", ran.stderr);
    assert!(!folder.path("tm.state.lock").exists());
}
