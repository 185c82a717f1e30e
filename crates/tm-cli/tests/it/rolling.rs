//! `--state`: one run for each poll.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;
use std::process::Stdio;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use serde_json::{Value, json};

use crate::harness::{Folder, values};

/// A ring of six with a chord.
const TOPOLOGY: &str = "source,target,weight\nA,B,2\nB,C,3\nC,D,2\nD,E,3\nE,F,2\nF,A,4\nB,E,4\n";
const POLL: &str = "estimate --topology topology.csv --state tm.state --summary run.json -o x.csv";

fn time(interval: usize) -> String {
    format!("2026-03-02T{:02}:{:02}:00Z", interval / 12, interval % 12 * 5)
}

/// A folder with so many `intervals` of demands far from gravity, and their loads under `changes`.
fn series(intervals: usize, changes: &str) -> Folder {
    let (mut random, mut demands) =
        (Random::seed_from_u64(1), String::from("time,source,target,demand\n"));
    let means: Vec<f64> = (0..36).map(|_| 1e6 * random.random_range(0.0..4.0_f64).exp()).collect();
    for k in 1..=intervals {
        for (pair, mean) in means.iter().enumerate() {
            let [source, target] = [pair % 6, pair / 6].map(|node| &"ABCDEF"[node..=node]);
            let demand = (mean * random.random_range(0.9..1.1)).round();
            demands += &format!("{},{source},{target},{demand}\n", time(k));
        }
    }
    let changes = format!("time,source,target,weight\n{changes}");
    let folder = Folder::with(&[
        ("topology.csv", TOPOLOGY),
        ("demands.csv", &demands),
        ("changes.csv", &changes),
    ]);
    folder.ok(
        "simulate --topology topology.csv --demands demands.csv --changes changes.csv -o loads.csv",
    );
    folder
}

/// Writes these intervals of `loads.csv` to `poll.csv`.
fn cut(folder: &Folder, intervals: Range<usize>) {
    let (loads, times): (_, Vec<_>) = (folder.read("loads.csv"), intervals.map(time).collect());
    let is_kept =
        |line: &&str| line.starts_with("time") || times.iter().any(|time| line.starts_with(time));
    folder.write("poll.csv", loads.lines().filter(is_kept).collect::<Vec<_>>().join("\n"));
}

/// The summary of a run that is given these intervals.
fn poll(folder: &Folder, intervals: Range<usize>, flags: &str) -> Value {
    cut(folder, intervals);
    folder.ok(&format!("{POLL} --loads poll.csv {flags}"));
    folder.json("run.json")
}

/// The NMAE of those demands in `x.csv` that `demands.csv` has, from the interval `first` on.
fn error(folder: &Folder, first: usize) -> f64 {
    let (truth, found) = (values(&folder.read("demands.csv")), values(&folder.read("x.csv")));
    let both = || found.range(time(first)..).filter_map(|(key, x)| Some((x, truth.get(key)?)));
    both().map(|(x, truth)| (x - truth).abs()).sum::<f64>() / both().map(|pair| pair.1).sum::<f64>()
}

fn brief(summary: &Value) -> Vec<[Value; 5]> {
    let keys =
        |event: &Value| ["kind", "link", "from", "to", "given"].map(|key| event[key].clone());
    summary["events"].as_array().unwrap().iter().map(keys).collect()
}

#[test]
fn a_poll_is_estimated_with_what_came_before_in_a_state_of_one_size() {
    let folder = series(130, "");
    folder.ok("estimate --topology topology.csv --loads loads.csv -o x.csv");
    let whole = error(&folder, 130);
    cut(&folder, 1..101);
    folder.ok("estimate --topology topology.csv --loads poll.csv -o plain.csv");
    poll(&folder, 1..101, "");
    assert_eq!(folder.read("x.csv"), folder.read("plain.csv"));
    let size = folder.bytes("tm.state").len();
    poll(&folder, 101..130, "");
    let summary = poll(&folder, 130..131, "");
    assert_eq!((&summary["prior"], &summary["state"]["held"]), (&json!("series"), &json!(130)));
    assert_eq!((values(&folder.read("x.csv")).len(), folder.bytes("tm.state").len()), (36, size));
    let rolling = error(&folder, 130);
    folder.ok("estimate --topology topology.csv --loads poll.csv -o x.csv");
    let alone = error(&folder, 130);
    assert!(rolling < 1.1 * whole && rolling < 0.6 * alone, "{rolling}, {whole}, {alone}");
}

#[test]
fn a_repeated_or_late_poll_is_estimated_and_counts_once() {
    let folder = series(40, "");
    poll(&folder, 1..30, "");
    poll(&folder, 31..32, "");
    let state = folder.bytes("tm.state");
    for again in [31..32, 7..8, 20..30] {
        let summary = poll(&folder, again.clone(), "");
        assert_eq!(
            (&summary["state"]["new"], &summary["intervals"]),
            (&json!(0), &json!(again.len()))
        );
        assert!(
            folder.read("x.csv").contains(&time(again.start)) && folder.bytes("tm.state") == state
        );
    }
    let late = poll(&folder, 30..33, "");
    assert_eq!(
        ["new", "repeated", "held"].map(|key| late["state"][key].clone()),
        [2, 1, 32].map(|n| json!(n))
    );
}

#[test]
fn an_outage_stays_open_from_run_to_run_until_it_ends() {
    let folder = series(130, &format!("{},B,C,down\n{},B,C,up\n", time(41), time(121)));
    let event =
        |to: Value| vec![[json!("down"), json!("B<->C"), json!(time(41)), to, json!(false)]];
    assert!(brief(&poll(&folder, 1..41, "")).is_empty());
    // By the last of these its start has left the hours that a run sees.
    for intervals in [41..42, 42..43, 43..119, 119..120, 120..121] {
        let summary = poll(&folder, intervals.clone(), "");
        assert_eq!(
            (brief(&summary), &summary["fit"]),
            (event(Value::Null), &json!("good")),
            "{intervals:?}"
        );
    }
    let summary = poll(&folder, 121..122, "");
    assert_eq!((brief(&summary), &summary["fit"]), (event(json!(time(120))), &json!("good")));
    assert!(brief(&poll(&folder, 122..123, "")).is_empty());
}

#[test]
fn a_change_that_was_given_once_holds_until_the_topology_has_it() {
    let folder = series(50, &format!("{},B,E,20\n{0},E,B,20\n", time(31)));
    poll(&folder, 1..31, "");
    poll(&folder, 31..32, "--changes changes.csv");
    let event = vec![[json!("weight"), json!("B<->E"), json!(time(31)), Value::Null, json!(true)]];
    for (k, flags) in [(32, ""), (33, "--changes changes.csv")] {
        let summary = poll(&folder, k..k + 1, flags);
        assert_eq!((brief(&summary), &summary["fit"]), (event.clone(), &json!("good")));
    }
    folder.write("topology.csv", TOPOLOGY.replace("B,E,4", "B,E,20"));
    let summary = poll(&folder, 34..35, "");
    assert!(brief(&summary).is_empty() && summary["state"]["topology_changed"] == true);
    assert_eq!((&summary["prior"], &summary["fit"]), (&json!("series"), &json!("good")));
}

#[test]
fn what_was_learned_outlasts_a_new_router_and_another_order_of_links() {
    let folder = series(102, "");
    poll(&folder, 1..101, "");
    let mut lines: Vec<_> = TOPOLOGY.lines().collect();
    lines[1..].reverse();
    folder.write("topology.csv", lines.join("\n"));
    assert_eq!(poll(&folder, 101..102, "")["state"]["held"], 101);
    let before = error(&folder, 101);

    folder.write("topology.csv", TOPOLOGY.replace("A,B,2", "G,C,1\nA,B,2"));
    folder.write(
        "grown.csv",
        folder.read("demands.csv") + &format!("{0},G,A,2e6\n{0},D,G,3e6\n", time(102)),
    );
    folder.ok("simulate --topology topology.csv --demands grown.csv -o loads.csv");
    assert_eq!(poll(&folder, 102..103, "")["state"]["topology_changed"], true);
    let after = error(&folder, 102);
    folder.ok("estimate --topology topology.csv --loads poll.csv -o x.csv");
    assert!(after < 1.5 * before && after < 0.6 * error(&folder, 102), "{before}, {after}");

    folder.write("topology.csv", "source,target\nX,Y\n");
    folder.write("poll.csv", format!("time,source,target,load\n{},X,Y,1\n", time(103)));
    folder.refused(&format!("{POLL} --loads poll.csv"), &["another network"]);
}

#[test]
fn a_tunnel_keeps_its_past_through_a_poll_that_misses_it() {
    let folder = series(32, "");
    folder.write("tunnels.csv", "tunnel,source,target,via\nlsp,A,D,F\n");
    folder.ok(
        "simulate --topology topology.csv --tunnels tunnels.csv --demands demands.csv -o loads.csv",
    );
    let (loads, missed) = (folder.read("loads.csv"), time(31));
    assert!(loads.contains("lsp"));
    let kept = loads.lines().filter(|line| !(line.starts_with(&missed) && line.contains("lsp")));
    folder.write("loads.csv", kept.collect::<Vec<_>>().join("\n"));
    for intervals in [1..31, 31..32, 32..33] {
        let summary = poll(&folder, intervals.clone(), "--tunnels tunnels.csv");
        assert_eq!(
            (&summary["state"]["held"], &summary["fit"]),
            (&json!(intervals.end - 1), &json!("good"))
        );
    }
    let key = format!("{},A,D", time(32));
    let [found, truth] = ["x.csv", "demands.csv"].map(|name| values(&folder.read(name))[&key]);
    assert!((found / truth - 1.0).abs() < 1e-4, "{found} for {truth}");
}

/// The counters of each poll from 0, which wrap at 2³², for the loads of the folder.
fn counters(folder: &Folder, polls: usize) -> Vec<String> {
    let (loads, mut counts) = (values(&folder.read("loads.csv")), BTreeMap::new());
    let round = |k: usize| {
        let mut text = String::from("time,source,target,octets\n");
        for (key, load) in loads.iter().filter(|(key, _)| key.starts_with(&time(k.max(1)))) {
            let ends = key.split_once(',').unwrap().1;
            let count = counts.entry(ends).or_insert(4_000_000_000_u64);
            *count += if k > 0 { (load * 0.3).round() as u64 } else { 0 };
            text += &format!("{},{ends},{}\n", time(k), *count % (1 << 32));
        }
        text
    };
    (0..polls).map(round).collect()
}

#[test]
fn counters_go_on_from_the_poll_before() {
    let folder = series(12, "");
    let (rounds, loads) = (counters(&folder, 13), values(&folder.read("loads.csv")));
    let run = |k: usize| {
        folder.write("poll.csv", &rounds[k]);
        folder.ok(&format!("{POLL} --counters poll.csv --fitted-loads fitted.csv"));
        folder.json("run.json")["intervals"].as_u64().unwrap()
    };
    assert_eq!((run(0), run(0), &*folder.read("x.csv")), (0, 0, "time,source,target,demand\n"));
    for k in 1..10 {
        assert_eq!(run(k), 1);
        for line in folder.read("fitted.csv").lines().skip(1) {
            let cells: Vec<_> = line.split(',').collect();
            let load = loads[&format!("{},{}", cells[0], cells[1].replace("->", ","))];
            assert!(
                cells[0] == time(k)
                    && (cells[3].parse::<f64>().unwrap() - 0.008 * load).abs() < 0.1,
                "{line}"
            );
        }
    }
    let state = folder.bytes("tm.state");
    assert_eq!((run(9), run(8)), (1, 1));
    assert!(folder.bytes("tm.state") == state);
    // A poll that was missed is averaged across.
    assert_eq!((run(11), &folder.json("run.json")["state"]["held"]), (2, &json!(11)));
}

#[test]
fn the_first_poll_is_kept_though_it_has_no_statistic() {
    let folder = series(1, "");
    for (round, intervals) in counters(&folder, 2).into_iter().zip([0, 1]) {
        folder.write("poll.csv", round);
        folder.ok(&format!("{POLL} --counters poll.csv --statistic max"));
        assert_eq!(folder.json("run.json")["state"]["held"], intervals);
    }
    assert_eq!(values(&folder.read("x.csv")).len(), 36);
}

#[test]
fn runs_at_once_take_turns_and_a_killed_one_does_no_harm() {
    let folder = series(30, "");
    poll(&folder, 1..21, "");
    let start = |k: usize| {
        cut(&folder, k..k + 1);
        folder.write(&format!("{k}.csv"), folder.read("poll.csv"));
        let mut command = folder
            .command(&format!("estimate --topology topology.csv --state tm.state --loads {k}.csv"));
        command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    };
    let runs: Vec<_> = (21..27).map(start).collect();
    runs.into_iter().for_each(|mut run| assert!(run.wait().unwrap().success()));
    for pause in [0, 3, 10, 30] {
        let mut run = start(27);
        std::thread::sleep(std::time::Duration::from_millis(pause));
        run.kill().and_then(|()| run.wait()).unwrap();
    }
    assert_eq!(poll(&folder, 27..28, "")["state"]["held"], 27);
}

#[test]
fn what_is_no_sound_state_is_refused_and_left_alone() {
    let folder = series(9, "");
    poll(&folder, 1..9, "");
    let (state, command) = (folder.bytes("tm.state"), format!("{POLL} --loads poll.csv"));
    let changed = |place: usize| {
        let mut bytes = state.clone();
        bytes[place] ^= 2;
        bytes
    };
    for (bytes, cause) in [
        (changed(100), "damaged"),
        (changed(state.len() - 40), "damaged"),
        (changed(8), "newer tm"),
        (state[..state.len() / 2].to_vec(), "cut short"),
        (b"time,link,load\n".to_vec(), "not a state"),
    ] {
        folder.write("tm.state", &bytes);
        folder.refused(&command, &["tm.state", cause]);
        assert!(folder.bytes("tm.state") == bytes);
    }
    folder.write("tm.state", &state);
    folder.refused(&format!("{command} --checkpoint run.ckpt"), &["--state", "--checkpoint"]);
    folder.write("poll.csv", "source,target,load\nA,B,1\n");
    folder.refused(&command, &["label them alike"]);
}

/// It has taken the polls 0 to 20 of these counters, each by itself.
#[test]
fn a_state_of_version_1_goes_on() {
    let (folder, mut state) = (series(21, &format!("{},B,C,down\n", time(15))), Vec::new());
    let rounds = counters(&folder, 22);
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/stored/v1.state.gz");
    flate2::read::GzDecoder::new(std::fs::File::open(fixture).unwrap())
        .read_to_end(&mut state)
        .unwrap();
    folder.write("tm.state", state);
    folder.write("poll.csv", &rounds[21]);
    folder.ok(&format!("{POLL} --counters poll.csv"));
    let summary = folder.json("run.json");
    assert_eq!((&summary["state"]["held"], &summary["prior"]), (&json!(21), &json!("series")));
    assert_eq!(
        brief(&summary),
        [[json!("down"), json!("B<->C"), json!(time(15)), Value::Null, json!(false)]]
    );
}
