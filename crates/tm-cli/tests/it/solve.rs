//! `tm solve` and `tm methods`.

use crate::harness::Folder;

/// x₁ + x₂ = 3 and x₂ + x₃ = 5.
pub(crate) fn folder() -> Folder {
    Folder::with(&[
        ("A.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 4\n1 1\n1 2\n2 2\n2 3\n"),
        ("b.txt", "3\n5\n"),
        ("three.txt", "1\n4\n1\n"),
        ("C.mtx", "%%MatrixMarket matrix coordinate real general\n1 3 1\n1 2 1\n"),
        ("d.txt", "1\n"),
    ])
}

const SOLVE: &str = "solve --matrix A.mtx --rhs b.txt";

fn assert_solves(options: &str, expected: [f64; 3]) {
    let ran = folder().ok(&format!("{SOLVE} --tol 1e-9 {options}"));
    let x: Vec<f64> = ran.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert!(
        x.len() == 3 && x.iter().zip(expected).all(|(x, e)| (x - e).abs() < 1e-3),
        "{options}: {x:?}"
    );
}

#[test]
fn each_model_gives_the_answer_known_in_closed_form() {
    assert_solves("--model ridge", [1.0 / 3.0, 8.0 / 3.0, 7.0 / 3.0]);
    assert_solves("--model ridge --prior three.txt", [0.0, 3.0, 2.0]);
    // x₂ = x₁·x₃.
    let middle = (9.0 - 21_f64.sqrt()) / 2.0;
    assert_solves("", [3.0 - middle, middle, 5.0 - middle]);
    // x = 1 + Aᵀy.
    assert_solves("--model chi-square", [2.0 / 3.0, 7.0 / 3.0, 8.0 / 3.0]);
    assert_solves("--total 7", [2.0, 1.0, 4.0]);
    assert_solves("--total-at-most 5.5", [0.5, 2.5, 2.5]);
    assert_solves("--model lasso", [0.0, 3.0, 2.0]);
    assert_solves("--model lasso --lambda 1", [0.0, 3.0, 1.0]);
    assert_solves("--model lasso --lambda 1 --weights three.txt", [2.0, 0.0, 4.0]);
    assert_solves("--model lasso --lambda 1 --huber 0.4", [0.0; 3]);
    assert_solves("--model lasso --lambda 1 --side-matrix C.mtx --side-rhs d.txt", [1.0, 1.0, 3.0]);
    assert_solves("--model ridge --prior three.txt --at-most", [0.0, 3.0, 1.0]);
    assert_solves("--model lasso --max-residual 1", [0.0, 3.0, 1.0]);
    assert_solves("--model lasso --max-residual 0", [0.0, 3.0, 2.0]);
    assert_solves("--model lasso --exact-penalty 9 --norm inf", [0.0, 3.0, 2.0]);
}

#[test]
fn every_pair_that_is_listed_works() {
    let folder = folder();
    let list: Vec<serde_json::Value> =
        serde_json::from_str(&folder.ok("methods --json").stdout).unwrap();
    let table = folder.ok("methods").stdout;
    assert_eq!(table.lines().count(), list.len() + 1);
    for method in &list {
        let names = |key: &str| method[key].as_array().unwrap().iter().map(|v| v.as_str().unwrap());
        for (model, form) in names("models").flat_map(|m| names("forms").map(move |form| (m, form)))
        {
            let lambda = if form == "regularized" { "--lambda 0.5" } else { "" };
            let objective = |name: &str| {
                folder.ok(&format!(
                    "{SOLVE} --model {model} --method {name} {lambda} --summary s.json"
                ));
                folder.json("s.json")["objective"].as_f64().unwrap()
            };
            let name = method["name"].as_str().unwrap();
            assert!(
                (objective(name) / objective("auto") - 1.0).abs() < 2e-5,
                "{name} {model} {form}"
            );
        }
    }
}

#[test]
fn the_trace_and_the_path_are_written() {
    let folder = folder();
    let ran = folder.run(&format!(
        "{SOLVE} --model ridge --lambda 0.01 --method fgm --max-iterations 9 --trace t.csv --summary s.json -o x.txt"
    ));
    assert_eq!((ran.code, folder.read("x.txt").lines().count()), (3, 3));
    let trace = folder.read("t.csv");
    let last: Vec<f64> =
        trace.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(trace.starts_with("iteration,passes,seconds,objective,gap,"));
    assert_eq!((last[0], Some(last[4])), (9.0, folder.json("s.json")["gap"].as_f64()));

    // λ falls from 8 through 4 and 2 to 1. At 4, only x₂ = 2 is in use.
    folder.ok(&format!("{SOLVE} --model lasso --lambda 1 --path p.csv --path-steps 3 --tol 1e-10"));
    let path = folder.read("p.csv");
    let first: Vec<f64> =
        path.lines().nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(
        (first[0] - 4.0).abs() < 1e-12 && first[3] == 2.0 && (first[4] - 2.0).abs() < 1e-4,
        "{path}"
    );
}

#[test]
fn bad_problems_are_refused() {
    let folder = folder();
    folder.write(
        "short.mtx",
        "%%MatrixMarket matrix coordinate pattern general\n2 3 4000000000\n1 1\n",
    );
    folder.write("bad.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 x 1\n");
    folder.write("zero.txt", "1\n0\n1\n");
    folder.refused("solve --matrix short.mtx --rhs b.txt", &["short.mtx"]);
    folder.refused("solve --matrix bad.mtx --rhs b.txt", &["bad.mtx", "line 3"]);
    folder.refused("solve --matrix A.mtx --rhs three.txt", &["three.txt has 3 entries", "2 rows"]);
    let cases: [(&str, &[&str]); 11] = [
        ("--at-most --lambda 1", &["only one of"]),
        ("--max-residual -1", &["above zero"]),
        ("--exact-penalty 1 --norm 0.5", &["from 1 up"]),
        ("--method dual-fgm --dual-norm 3", &["between 1 and 2"]),
        ("--lambda 0", &["above zero"]),
        ("--lambda -1", &["above zero"]),
        ("--model lasso --lambda 1 --method cg", &["does not fit", "approx"]),
        ("--model ridge --method fgm", &["needs a lambda", "dual-newton"]),
        ("--model ridge --total 3", &["--model mmi"]),
        ("--model lasso --weights zero.txt", &["weight 2 is 0"]),
        ("--model ridge --lambda 1 --batch 2", &["use rcd, approx"]),
    ];
    for (options, words) in cases {
        folder.refused(&format!("{SOLVE} {options}"), words);
    }
}
