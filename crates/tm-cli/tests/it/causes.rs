//! Loads that nearly fit are solved, and those that cannot are explained in the user's terms.

use std::fmt::Write;

use serde_json::json;

use crate::harness::{Folder, values};

#[test]
fn loads_rounded_to_whole_numbers_are_no_contradiction() {
    let n = 30_u32;
    let wave = |k: u32| f64::from(k * k).sin();
    let mut topology = String::from("source,target,weight\n");
    for (i, step) in (0..n).flat_map(|i| [(i, 1), (i, 2 + i * i % 5)]) {
        let weight = 1 + (7 * i + 13 * step * step) % 47;
        writeln!(topology, "R{i},R{},{weight}", (i + step) % n).unwrap();
    }
    let mut demands = String::from("time,source,target,demand\n");
    for (t, pair) in (0..8).flat_map(|t| (0..n * n).map(move |pair| (t, pair))) {
        let (s, d) = (pair / n, pair % n);
        let mean = wave(s + 1) + wave(d + 40) + wave(pair + 80);
        let demand = 1e5 * (1.5 * mean + 0.3 * wave(1000 * (t + 1) + pair)).exp();
        writeln!(demands, "{t},R{s},R{d},{}", demand * f64::from(s != d)).unwrap();
    }
    let folder = Folder::with(&[("t.csv", &topology), ("d.csv", &demands)]);
    let exact = folder.ok("simulate --topology t.csv --demands d.csv --wide").stdout;
    let whole = |cell: &str| cell.parse().map_or(cell.into(), |load: f64| load.round().to_string());
    let rounded =
        exact.lines().map(|line| line.split(',').map(whole).collect::<Vec<_>>().join(","));
    folder.write("l.csv", rounded.collect::<Vec<_>>().join("\n"));

    let ran = folder.ok("estimate --topology t.csv --loads l.csv --prior gravity --noise 0 -o x.npy --summary s.json");
    let summary = folder.json("s.json");
    assert!(!ran.stderr.contains("contradict"), "{}", ran.stderr);
    assert_eq!(summary["status"], "optimal");
    assert!((1e-9..=1e-3).contains(&summary["worst_row"].as_f64().unwrap()));
}

#[test]
fn a_pair_that_the_prior_omits_is_named_and_spoils_no_other() {
    let folder = Folder::with(&[
        ("t.csv", "source,target\nOak,Elm\nElm,Oak\n"),
        ("l.csv", "source,target,load\nOak,Elm,70\nElm,Oak,40\n"),
        ("p.csv", "source,target,demand\nOak,Elm,55\n"),
    ]);
    for (noise, code) in [("auto", 0), ("0", 3), ("1%", 0)] {
        let ran = folder
            .run(&format!("estimate --topology t.csv --loads l.csv --prior p.csv --noise {noise}"));
        assert_eq!(ran.code, code, "{}", ran.stderr);
        assert!(ran.stderr.contains("the prior has no traffic for Elm->Oak"), "{}", ran.stderr);
        let total: f64 = values(&ran.stdout).values().sum();
        assert!((total - 70.0).abs() < 0.1, "{noise}: {total}");
    }
}

#[test]
fn solve_and_verify_name_rows_zeros_and_side_constraints() {
    let folder = crate::solve::folder();
    folder.write("zeros.txt", "1\n0\n0\n");
    folder.write("below.txt", "-1\n");
    let cases = [
        (
            "--prior zeros.txt",
            "row 2 cannot be met, as the prior is 0 in columns 2, 3",
            "pinned_columns",
            json!([2, 3]),
        ),
        (
            "--lambda 1 --side-matrix C.mtx --side-rhs below.txt",
            "side constraint 1 cannot be met",
            "conflicting_side_constraints",
            json!([1]),
        ),
    ];
    for (options, words, key, list) in cases {
        let problem = format!("--matrix A.mtx --rhs b.txt {options} --certificate c.json");
        let ran = folder.run(&format!("solve {problem} --summary s.json"));
        assert!(ran.code == 3 && ran.stderr.contains(words), "{}", ran.stderr);
        assert_eq!(folder.json("s.json")[key], list);
        let verdict = folder.ok(&format!("verify {problem}")).stdout;
        assert!(verdict.starts_with("infeasible") && verdict.contains(words), "{verdict}");
    }
}
