//! `demo`, `estimate`, `simulate` and `score` on good input.

use tm_net::synthetic::Family;

use crate::harness::{Folder, values};

pub(crate) const LINE: &str = "source,target,weight\nA,B,1\nB,A,1\nB,C,1\nC,B,1\n";
const ESTIMATE: &str = "estimate --topology topology.csv --loads loads.csv";

/// Loads that leave one answer: A→B 4, A→C 6, B→C 1, and nothing westward.
fn line(unit: f64) -> Folder {
    let loads = [("A,B", 10.0), ("B,C", 7.0), ("B,A", 0.0), ("C,B", 0.0), ("B,*", 4.0)];
    let rows: String =
        loads.iter().map(|(name, load)| format!("{name},{:e}\n", load * unit)).collect();
    Folder::with(&[("topology.csv", LINE), ("loads.csv", &format!("source,target,load\n{rows}"))])
}

#[test]
fn the_demo_shows_commands_that_repeat_it() {
    let folder = Folder::with(&[]);
    let demo = folder.ok("demo --out here");
    let first = folder.read("here/estimate.csv");
    std::fs::remove_file(folder.path("here/estimate.csv")).unwrap();
    let commands = demo.stderr.lines().filter_map(|line| line.strip_prefix("$ tm "));
    let printed: String = commands.map(|command| folder.ok(command).stdout).collect();
    assert_eq!((printed, folder.read("here/estimate.csv")), (demo.stdout, first));
}

#[test]
fn the_demo_replaces_what_an_earlier_release_wrote_and_nothing_else() {
    let cities =
        "London Paris Amsterdam Lyon Frankfurt Hamburg Berlin Zurich Prague Milan Vienna Warsaw";
    let rows: String = cities.split(' ').skip(1).map(|city| format!("London,{city}\n")).collect();
    let folder =
        Folder::with(&[("topology.csv", &format!("source,target\n{rows}")), ("nodes.csv", "mine")]);
    folder.refused("demo --out .", &["would replace", "nodes.csv"]);
    std::fs::remove_file(folder.path("nodes.csv")).unwrap();
    folder.ok("demo --out .");
    folder.ok("demo --out .");
}

#[test]
fn determined_demands_are_found_in_any_unit_by_both_dual_methods() {
    for (unit, method) in
        [1e-6, 1.0, 1e12].into_iter().flat_map(|unit| [(unit, "auto"), (unit, "dual-universal")])
    {
        let demands = values(
            &line(unit).ok(&format!("{ESTIMATE} --self-traffic no --method {method}")).stdout,
        );
        assert_eq!(demands.len(), 6);
        for (pair, expected) in
            [("A,B", 4.0), ("A,C", 6.0), ("B,C", 1.0), ("C,A", 0.0), ("B,A", 0.0)]
        {
            assert!((demands[pair] / unit - expected).abs() < 1e-4, "{pair} at {unit} by {method}");
        }
    }
}

#[test]
fn the_summary_holds_the_residual_of_the_written_demands() {
    let folder = Folder::generated(Family::GeoHeavy, 40);
    folder.ok(&format!("{ESTIMATE} --tol 1e-4 -o x.csv --summary run.json"));
    let (loads, modeled) = (
        values(&folder.read("loads.csv")),
        values(&folder.ok("simulate --topology topology.csv --demands x.csv").stdout),
    );
    let misfit: f64 = loads.iter().map(|(name, load)| (load - modeled[name]).powi(2)).sum();
    let residual = (misfit / loads.values().map(|load| load * load).sum::<f64>()).sqrt();

    let summary = folder.json("run.json");
    assert_eq!(summary["status"], "optimal");
    assert!((summary["relative_residual"].as_f64().unwrap() / residual - 1.0).abs() < 1e-6);
    for key in ["method", "iterations", "passes", "objective", "gap", "warnings"] {
        assert!(!summary[key].is_null(), "{key}");
    }
    assert!(
        ["read", "route", "solve", "write"]
            .iter()
            .all(|key| summary["seconds"][key].as_f64().unwrap() > 0.0)
    );
}

#[test]
fn results_have_the_same_bits_on_any_number_of_threads() {
    for family in [Family::GeoHeavy, Family::EcmpHeavy] {
        let folder = Folder::generated(family, 300);
        for method in ["auto", "dual-universal --max-iterations 10"] {
            let [one, two, seven] = [1, 2, 7].map(|threads| {
                assert_ne!(
                    folder
                        .run(&format!("{ESTIMATE} --method {method} --threads {threads} -o x.npy"))
                        .code,
                    2
                );
                folder.bytes("x.npy")
            });
            assert!(one.len() > 8 * 300 * 300 && one == two && one == seven);
        }
    }
}

#[test]
fn long_wide_and_npy_hold_the_same_series() {
    let folder = Folder::day();
    folder.ok(&format!("{ESTIMATE} -o estimate.csv"));
    folder.ok("simulate --topology topology.csv --demands demands.csv --wide -o loads.csv");
    for (flags, file) in [("--wide", "wide.csv"), ("", "x.npy")] {
        folder.ok(&format!("{ESTIMATE} {flags} -o {file}"));
        let score = folder.ok(&format!(
            "score --topology topology.csv --truth estimate.csv --estimate {file} --json"
        ));
        let score: serde_json::Value = serde_json::from_str(&score.stdout).unwrap();
        assert_eq!((score["nmae"].as_f64(), score["intervals"].as_u64()), (Some(0.0), Some(24)));
    }
}

#[test]
fn a_prior_that_fits_is_kept_whatever_its_scale() {
    let folder = Folder::with(&[
        ("routing.csv", "link,source,target,fraction\nwest,A,B,0.25\nwest,C,B,1\n"),
        ("loads.csv", "link,load\nwest,30\n"),
        ("prior.csv", "source,target,demand\nA,B,4\nC,B,2\nB,A,1\n"),
    ]);
    let demands = values(
        &folder.ok("estimate --routing routing.csv --loads loads.csv --prior prior.csv").stdout,
    );
    for (pair, expected) in [("A,B", 40.0), ("C,B", 20.0), ("B,A", 10.0), ("A,C", 0.0)] {
        assert!((demands[pair] - expected).abs() < 1e-9, "{pair}");
    }
}

#[test]
fn contradictions_get_the_best_fit_or_the_status_infeasible() {
    let loads = "link,load\nA->B,100\n*->A,104\nB->*,102\n";
    let folder =
        Folder::with(&[("topology.csv", "source,target\nA,B\nB,A\n"), ("loads.csv", loads)]);
    let command = format!("{ESTIMATE} --self-traffic no --summary run.json");
    let fit = folder.ok(&command);
    assert!(fit.stderr.contains("warning") && !folder.json("run.json")["warnings"][0].is_null());
    assert!((values(&fit.stdout)["A,B"] - 102.0).abs() < 0.5);

    let exact = folder.run(&format!("{command} --noise 0"));
    assert_eq!((exact.code, &folder.json("run.json")["status"]), (3, &"infeasible".into()));
    assert!(
        exact.stderr.contains("loads A->B and ") && exact.stderr.contains(" conflict"),
        "{}",
        exact.stderr
    );
    assert!((values(&exact.stdout)["A,B"] - 102.0).abs() < 0.5);
}

#[test]
fn noisy_loads_get_a_warning_and_a_fit_as_close_as_their_noise() {
    let folder = Folder::generated(Family::FlatHeavy, 100);
    for (noise, level) in [("2%", 0.02), ("0.05%", 5e-4)] {
        folder.ok(&format!(
            "simulate --topology topology.csv --demands demands.csv --noise {noise} -o loads.csv"
        ));
        for (option, code) in [("", 0), ("--noise 0", 3)] {
            let ran = folder.run(&format!("{ESTIMATE} {option} --summary run.json"));
            let summary = folder.json("run.json");
            assert!(ran.code == code && summary["warnings"].to_string().contains("contradict"));
            assert!(summary["relative_residual"].as_f64().unwrap() < level, "{noise} {option}");
        }
    }
}

#[test]
fn a_run_that_is_cut_short_still_writes_its_point() {
    let folder = Folder::generated(Family::FlatHeavy, 30);
    for (limit, status) in
        [("--max-iterations 1", "iteration_limit"), ("--time-limit 1e-9", "time_limit")]
    {
        let ran = folder.run(&format!("{ESTIMATE} {limit} --summary run.json"));
        assert_eq!((ran.code, &folder.json("run.json")["status"]), (3, &status.into()));
        assert_eq!(values(&ran.stdout).len(), 900);
    }
}

#[test]
fn scores_follow_their_definitions() {
    let folder = Folder::with(&[
        ("truth.csv", "time,source,target,demand\n1,A,B,8\n1,B,A,2\n2,A,B,1\n"),
        ("guess.csv", "time,B->A,A->B\n1,6,5\n3,9,9\n"),
    ]);
    folder.write(
        "score.json",
        folder.ok("score --truth truth.csv --estimate guess.csv --json").stdout,
    );
    let score = folder.json("score.json");
    for (key, expected) in [
        ("nmae", 0.7),
        ("nrmse", (25.0_f64 / 68.0).sqrt()),
        ("large_flow_error", 0.375),
        ("intervals", 1.0),
    ] {
        assert!((score[key].as_f64().unwrap() - expected).abs() < 1e-15, "{key}");
    }
}

#[test]
fn logs_appear_only_when_asked_for() {
    let folder = line(1.0);
    assert!(!folder.ok(ESTIMATE).stderr.contains("INFO"));
    assert!(folder.ok(&format!("{ESTIMATE} -vv")).stderr.contains("DEBUG"));
}
