//! `--changes`, and the events that each command reports.

use serde_json::json;

use crate::harness::{Folder, values};

/// A square A–B–C–D with a doubled side, and E hanging off A.
const TOPOLOGY: &str =
    "source,target,weight,link\nA,B,1,x\nA,B,1,y\nB,C,2,\nC,D,3,\nD,A,5,\nE,A,1,\n";
const ESTIMATE: &str =
    "estimate --topology topology.csv --loads loads.csv --summary run.json -o x.csv";

fn time(interval: usize) -> String {
    format!("2026-03-02T{:02}:00:00Z", interval)
}

/// A folder with a day of hourly demands, and their loads under `changes`.
pub(crate) fn day(changes: &str) -> Folder {
    let mut demands = String::from("time,source,target,demand\n");
    for k in 0..24 {
        for (s, t) in (0..5).flat_map(|s| (0..5).map(move |t| (s, t))).filter(|(s, t)| s != t) {
            let demand =
                (100 + 70 * s + 30 * ((3 * t + s) % 5)) * (100 + (k * 7 + s * 3 + t * t * k) % 9);
            demands += &format!("{},{},{},{demand}\n", time(k), &"ABCDE"[s..=s], &"ABCDE"[t..=t]);
        }
    }
    let folder = Folder::with(&[
        ("topology.csv", TOPOLOGY),
        ("demands.csv", &demands),
        ("changes.csv", changes),
    ]);
    folder.ok(
        "simulate --topology topology.csv --demands demands.csv --changes changes.csv -o loads.csv",
    );
    folder
}

pub(crate) const OUTAGE: &str =
    "time,source,target,weight\n2026-03-02 07:30,C,B,down\n2026-03-02T12:00:00Z,B,C,up\n";

#[test]
fn simulate_follows_the_changes() {
    let folder = day(OUTAGE);
    folder.ok("simulate --topology topology.csv --demands demands.csv -o intact.csv");
    folder.ok("simulate --topology topology.csv --demands demands.csv --fail B<->C -o failed.csv");
    let [loads, intact, failed] =
        ["loads.csv", "intact.csv", "failed.csv"].map(|name| values(&folder.read(name)));
    assert_ne!(intact, failed);
    for (key, load) in &loads {
        let is_down = (8..12).any(|k| key.starts_with(&time(k)));
        assert_eq!(*load, if is_down { failed[key] } else { intact[key] }, "{key}");
    }
}

#[test]
fn every_command_finds_an_outage() {
    let folder = day(OUTAGE);
    let ran = folder.ok(&format!("{ESTIMATE} --report report.html"));
    assert!(ran.stderr.contains("circuit B<->C is down"), "{}", ran.stderr);
    assert!(folder.read("report.html").contains("Circuit B ↔ C is down"));
    let mut summaries = vec![folder.json("run.json")];
    for command in ["bounds", "failures"] {
        folder.ok(&format!(
            "{command} --topology topology.csv --loads loads.csv --summary run.json -o x.csv"
        ));
        summaries.push(folder.json("run.json"));
    }
    folder.ok("check --topology topology.csv --loads loads.csv --json -o run.json");
    summaries.push(folder.json("run.json"));
    assert_eq!(summaries[3]["verdict"], "ok");
    for summary in summaries {
        let event = json!({ "kind": "down", "link": "B<->C", "alternatives": [], "from": time(8), "to": time(11), "given": false });
        assert_eq!(
            (&summary["fit"], &summary["events"], &summary["transit"]),
            (&json!("good"), &json!([event]), &json!([]))
        );
    }
}

#[test]
fn check_writes_changes_that_can_be_passed_back() {
    let folder = day(
        "time,source,target,link,node,weight\n2026-03-02T04:00:00Z,A,B,y,,down\n2026-03-02T09:00:00Z,A,B,y,,up\n2026-03-02T15:00:00Z,,,,D,down\n",
    );
    let ran =
        folder.ok("check --topology topology.csv --loads loads.csv --write-changes found.csv");
    assert!(
        ran.stdout.contains("router D is down or absent from 2026-03-02T15:00:00Z on"),
        "{}",
        ran.stdout
    );
    assert_eq!(folder.read("found.csv"), folder.read("changes.csv"));
    folder.ok(&format!("{ESTIMATE} --changes found.csv"));
    let events = &folder.json("run.json")["events"];
    assert_eq!((&events[0]["link"], &events[0]["given"]), (&json!("A<->B#y"), &json!(true)));
    assert_eq!((&events[1]["node"], &events[1]["to"]), (&json!("D"), &json!(null)));
    let of_d = values(&folder.read("x.csv"))
        .into_iter()
        .filter(|(key, _)| key.contains('D') && *key > time(15));
    assert_eq!(of_d.map(|(_, demand)| demand).sum::<f64>(), 0.0);
}

#[test]
fn a_calm_day_has_no_event_and_its_empty_list_is_taken_back() {
    let folder = day("time,node,weight\n");
    folder.ok("check --topology topology.csv --loads loads.csv --write-changes found.csv");
    assert_eq!(folder.read("found.csv").lines().count(), 1);
    folder.ok(&format!("{ESTIMATE} --changes found.csv"));
    assert_eq!(
        (&folder.json("run.json")["fit"], &folder.json("run.json")["events"]),
        (&json!("good"), &json!([]))
    );
}

#[test]
fn classical_tomogravity_heeds_a_file_and_looks_for_nothing() {
    let folder = day("time,source,target,weight\n2026-03-02T08:00:00Z,A,D,1\n");
    folder.ok(&format!("{ESTIMATE} --prior gravity --noise 0 --changes changes.csv"));
    let changed = values(&folder.read("x.csv"));
    folder.ok("convert --topology topology.csv -o both-ways.csv");
    folder.write("later.csv", folder.read("both-ways.csv").replace("A,D,5", "A,D,1"));
    folder
        .run("estimate --topology later.csv --loads loads.csv --prior gravity --noise 0 -o y.csv");
    for (key, demand) in values(&folder.read("y.csv")).into_iter().filter(|(key, _)| *key > time(8))
    {
        assert!((changed[&key] - demand).abs() <= 1e-3 * demand + 1.0, "{key}");
    }
    folder.run(&format!("{ESTIMATE} --prior gravity --noise 0"));
    assert_eq!(folder.json("run.json")["events"], json!([]));
}

#[test]
fn a_poor_fit_is_said_everywhere() {
    let folder = day(
        "time,source,target,link,weight\n2026-03-02T08:00:00Z,A,B,y,down\n2026-03-02T12:00:00Z,A,B,y,up\n",
    );
    let ran = folder.ok(&format!("{ESTIMATE} --changes none --report report.html"));
    assert!(
        ran.stderr
            .contains("do not fit the routes from 2026-03-02T08:00:00Z to 2026-03-02T11:00:00Z"),
        "{}",
        ran.stderr
    );
    assert!(ran.stderr.contains("A->B#x carries"), "the twin carries both shares");
    let summary = folder.json("run.json");
    assert_eq!(
        (&summary["fit"], &summary["events"][0]["kind"]),
        (&json!("poor"), &json!("unexplained"))
    );
    let page = folder.read("report.html");
    assert!(page.contains("headline bad") && !page.contains("class=\"good\""));
}

#[test]
fn a_cut_leaves_its_demands_at_zero_and_says_so() {
    let folder = day("time,source,target,weight\n2026-03-02T08:00:00Z,E,A,down\n");
    let ran = folder.ok(&format!("{ESTIMATE} --changes changes.csv"));
    assert!(ran.stderr.contains("8 demands have no route"), "{}", ran.stderr);
    let demands = values(&folder.read("x.csv"));
    assert!(
        demands[&format!("{},E,C", time(7))] > 0.0 && demands[&format!("{},E,C", time(8))] == 0.0
    );
}

#[test]
fn a_bad_row_is_refused_with_its_line() {
    let folder = day(OUTAGE);
    let cases = [
        ("2026-03-02T09:00:00Z,B,D,,down", "no link"),
        ("teatime,B,C,,down", "not a time"),
        ("17,B,C,,down", "same kind"),
        ("2026-03-02T08:00:00Z,C,B,,up", "contradicts line 2"),
        ("2026-03-02T09:00:00Z,B,C,,-4", "above zero"),
        ("2026-03-02T09:00:00Z,B,C,,broken", "neither a weight"),
        ("2026-03-02T09:00:00Z,,,C,7", "`down` or `up`"),
        ("2026-03-02T09:00:00Z,B,,,down", "a source and a target"),
    ];
    for (row, cause) in cases {
        folder.write(
            "bad.csv",
            format!("time,source,target,node,weight\n2026-03-02T08:00:00Z,B,C,,down\n{row}\n"),
        );
        folder.refused(&format!("{ESTIMATE} --changes bad.csv"), &["bad.csv", "line 3", cause]);
    }
}

#[test]
fn a_checkpoint_resumes_across_events_and_belongs_to_its_changes() {
    let folder = day(OUTAGE);
    folder.ok(ESTIMATE);
    let unbroken = folder.read("x.csv");
    assert_eq!(folder.run(&format!("{ESTIMATE} --checkpoint run.ckpt --max-iterations 1")).code, 3);
    folder.ok(&format!("{ESTIMATE} --checkpoint run.ckpt"));
    assert_eq!(folder.read("x.csv"), unbroken);
    folder
        .refused(&format!("{ESTIMATE} --checkpoint run.ckpt --changes changes.csv"), &["run.ckpt"]);
}

#[test]
fn a_lower_metric_is_not_called_the_same_as_a_higher_one_beside_it() {
    let folder = day("time,source,target,weight\n");
    folder.write("topology.csv", "source,target,weight\nA,B,5\nB,C,5\nC,D,5\nD,A,5\nE,A,1\n");
    folder.write(
        "changes.csv",
        format!("time,source,target,weight\n{0},A,B,6\n{0},B,A,6\n", time(12)),
    );
    folder.ok(
        "simulate --topology topology.csv --demands demands.csv --changes changes.csv -o loads.csv",
    );
    let said = folder.ok("check --topology topology.csv --loads loads.csv").stdout;
    assert!(said.contains("cannot tell it from a change of metric on"), "{said}");
}
