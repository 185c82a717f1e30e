//! `--model` and `--method` in `tm estimate`.

use tm_net::synthetic::Family;

use crate::harness::{Folder, values};

const ESTIMATE: &str = "estimate --topology topology.csv --loads loads.csv --summary s.json";

#[test]
fn each_model_is_solved_alike_by_other_methods() {
    let folder = Folder::generated(Family::EcmpHeavy, 14);
    let models = [
        ("mmi --lambda 100", ["fgm-entropy", "admm"]),
        ("ridge --lambda 0.5", ["cg", "dual-arca"]),
        ("lasso --weights prior --lambda 50", ["approx", "fgm"]),
    ];
    for (model, methods) in models {
        let objective = |method: &str| {
            folder.ok(&format!("{ESTIMATE} --model {model} --method {method} --trace t.csv"));
            assert!(folder.read("t.csv").lines().count() > 2);
            folder.json("s.json")["objective"].as_f64().unwrap()
        };
        let best = objective("auto");
        assert!(
            methods.iter().all(|method| (objective(method) / best - 1.0).abs() < 2e-6),
            "{model}"
        );
    }
    folder.refused(&format!("{ESTIMATE} --model lasso --method dual-newton"), &["working-set"]);
}

#[test]
fn demands_that_cannot_exist_stay_zero() {
    // Nothing reaches A, and B's totals would be easiest to explain by traffic to itself.
    let folder = Folder::with(&[
        ("topology.csv", "source,target\nA,B\nB,C\nC,B\n"),
        ("loads.csv", "link,load\nA->B,10\nB->C,7\nC->B,2\n*->B,5\nB->*,10\n"),
    ]);
    for model in ["mmi", "ridge", "lasso", "lasso --weights prior"] {
        for fit in ["--noise 0", "--noise 0.1%", "--lambda 1e-3 --method admm"] {
            let ran = folder.ok(&format!("{ESTIMATE} --self-traffic no --model {model} {fit}"));
            let x = values(&ran.stdout);
            let expected = [("A,B", 8.0), ("A,C", 2.0), ("B,C", 5.0), ("C,B", 2.0)];
            assert!(
                expected.iter().all(|(pair, e)| (x[*pair] - e).abs() < 0.05),
                "{model} {fit}: {x:?}"
            );
            assert_eq!([x["B,A"], x["C,A"]], [0.0; 2]);
        }
    }
}

#[test]
fn a_lasso_with_nothing_to_choose_is_offered_weights() {
    let folder = Folder::generated(Family::FlatHeavy, 14);
    assert!(folder.ok(&format!("{ESTIMATE} --model lasso")).stderr.contains("--weights prior"));
    assert!(
        !folder.ok(&format!("{ESTIMATE} --model lasso --weights prior")).stderr.contains("warning")
    );
    folder.refused(&format!("{ESTIMATE} --weights prior"), &["--model lasso"]);
}
