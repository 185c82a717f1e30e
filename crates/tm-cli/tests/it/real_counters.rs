//! `tm check`, and the options of `tm estimate` for imperfect counters and side knowledge.

use crate::harness::{Folder, values};

const ESTIMATE: &str = "estimate --topology topology.csv --loads loads.csv";
const CHECK: &str = "check --topology topology.csv --loads loads.csv";

/// A ring of six nodes with twelve intervals of demands and their loads.
fn ring() -> Folder {
    let links = "source,target,weight\nA,B,1\nB,C,2\nC,D,1\nD,E,2\nE,F,1\nF,A,1.5\n";
    let mut demands = String::from("time,source,target,demand\n");
    for (time, pair) in (0..12).flat_map(|time| (0..36).map(move |pair| (time, pair))) {
        let [source, target] = [pair / 6, pair % 6].map(|node| &"ABCDEF"[node..=node]);
        let demand = (1 + pair * pair % 11) * (20 + (time * time + 3) * (pair + 1) % 13);
        demands += &format!("{time},{source},{target},{demand}\n");
    }
    let folder = Folder::with(&[("topology.csv", links), ("demands.csv", &demands)]);
    folder.ok("simulate --topology topology.csv --demands demands.csv -o loads.csv");
    folder
}

/// Rewrites the long loads with `change(time,source,target, load)`.
fn change_loads(folder: &Folder, change: impl Fn(&str, f64) -> Option<f64>) {
    let rows = values(&folder.read("loads.csv")).into_iter();
    let rows = rows.filter_map(|(key, load)| Some(format!("{key},{}\n", change(&key, load)?)));
    folder.write("loads.csv", format!("time,source,target,load\n{}", rows.collect::<String>()));
}

fn check(folder: &Folder) -> serde_json::Value {
    serde_json::from_str(&folder.ok(&format!("{CHECK} --json")).stdout).unwrap()
}

#[test]
fn a_wrong_counter_is_named_and_gaps_are_filled_and_marked() {
    let folder = ring();
    assert_eq!(check(&folder)["verdict"], "ok");
    let right = values(&folder.read("loads.csv"));
    change_loads(&folder, |key, load| match key {
        "3,E,F" => None,
        _ => Some(if key.ends_with(",B,C") { 8.0 * load } else { load }),
    });
    let found = check(&folder);
    assert_eq!((&found["verdict"], &found["missing_loads"]), (&"counters".into(), &1.into()));
    assert_eq!(found["suspects"][0]["candidates"][0]["link"], "B->C");
    assert!(folder.ok(CHECK).stdout.contains("Suspect counters\n  B->C reads"));

    let ran = folder.ok(&format!("{ESTIMATE} --fitted-loads fitted.csv --summary run.json"));
    assert!(ran.stderr.contains("set aside: B->C reads"), "{}", ran.stderr);
    assert_eq!(folder.json("run.json")["suspects"], found["suspects"]);
    let fitted = folder.read("fitted.csv");
    for (link, status) in [("B->C", "suspect"), ("E->F", "missing"), ("A->B", "measured")] {
        let row = fitted.lines().find(|row| row.starts_with(&format!("3,{link},"))).unwrap();
        let load: f64 = row.split(',').nth(2).unwrap().parse().unwrap();
        let truth = right[&format!("3,{}", link.replace("->", ","))];
        assert!(row.ends_with(status) && (load / truth - 1.0).abs() < 1e-4, "{row}");
    }
}

#[test]
fn wrong_weights_are_told_from_wrong_counters_if_there_are_totals() {
    let folder = ring();
    folder.write("topology.csv", folder.read("topology.csv").replace("B,C,2", "B,C,99"));
    let found = check(&folder);
    assert_eq!(
        (&found["verdict"], &found["unrouted_links"][0]["link"]),
        (&"routing".into(), &"B->C".into())
    );
    change_loads(&folder, |key, load| {
        (!key.contains('*') && !key.ends_with(",A,B")).then_some(load)
    });
    let found = check(&folder);
    assert_eq!(
        (&found["verdict"], &found["unmeasured_links"][0]),
        (&"either".into(), &"A->B".into())
    );
}

#[test]
fn history_measured_demands_and_ranges_reach_the_output() {
    let folder = ring();
    folder.write("known.csv", "time,source,target,demand,upper\n*,A,C,0,\n2,B,E,77,\n*,D,A,,5\n");
    let options = "--history demands.csv --measured known.csv --range 90% --summary run.json";
    let output = folder.ok(&format!("{ESTIMATE} {options}")).stdout;
    assert!(output.starts_with("time,source,target,demand,low,high\n"));
    assert!(output.contains("\n2,B,E,77,77,77\n") && output.contains("\n9,A,C,0,0,0\n"));
    for row in output.lines().skip(1) {
        let cells: Vec<f64> = row.split(',').skip(3).map(|cell| cell.parse().unwrap()).collect();
        assert!(cells[1] <= cells[0] && cells[0] <= cells[2], "{row}");
        assert!(!row.contains(",D,A,") || cells[2] <= 5.0, "{row}");
    }
    assert_eq!(folder.json("run.json")["prior"], "history");

    folder.write("roles.csv", "node,role\nA,peer\nD,Peer\n");
    let demands = values(&folder.ok(&format!("{ESTIMATE} --nodes roles.csv")).stdout);
    assert!(demands["1,A,D"] == 0.0 && demands["1,A,A"] == 0.0 && demands["1,A,B"] > 0.0);
}

#[test]
fn bad_side_files_and_options_are_refused() {
    let folder = ring();
    for (option, content, words) in [
        ("--nodes", "node,role\nA,spine\n", ["line 2", "edge, transit or peer"]),
        ("--nodes", "node,role\nA,peer\nZ,peer\n", ["line 3", "no node"]),
        ("--measured", "source,target,lower,upper\nA,B,5,4\n", ["line 2", "above the upper"]),
        ("--measured", "source,target,demand\nA,B,5\nA,B,6\n", ["line 3", "twice"]),
        ("--measured", "time,A->B\n99,5\n", ["side.csv", "none of its times"]),
        ("--history", "source,target,demand\nA,B,0\n", ["history", "no traffic"]),
    ] {
        folder.write("side.csv", content);
        folder.refused(&format!("{ESTIMATE} {option} side.csv"), &words);
    }
    folder.refused(&format!("{ESTIMATE} --range 90"), &["90%"]);
    folder.refused(&format!("{ESTIMATE} --range 90% -o x.npy"), &["write CSV"]);
}
