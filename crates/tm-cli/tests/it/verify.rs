//! `tm solve --certificate` and `tm verify`.

use crate::solve::folder;

const FILES: &str = "--matrix A.mtx --rhs b.txt --certificate c.json";

#[test]
fn every_kind_of_problem_is_verified_and_an_altered_answer_is_not() {
    let folder = folder();
    let problems = [
        ("", ""),
        ("--prior three.txt", "--model ridge --lambda 0.5"),
        ("--prior three.txt", "--at-most"),
        ("", "--total 7 --method dual-fgm --dual-norm 1.5 --residual-tol 1e-3"),
        ("", "--total-at-most 5 --lambda 1 --huber 0.4"),
        ("", "--max-residual 0.5 --lambda-search golden-section"),
        ("", "--model ridge --exact-penalty 2 --norm inf"),
        ("", "--minimax 4 --tol 0.02"),
        ("", "--lambda 1 --relative-to-start --tol 0.01"),
        ("--weights three.txt", "--model lasso"),
        ("--side-matrix C.mtx --side-rhs d.txt", "--model lasso --lambda 1"),
    ];
    for (files, options) in problems {
        folder.ok(&format!("solve {FILES} {files} {options} -o x.txt --summary s.json"));
        let command = format!("verify {FILES} {files} --answer x.txt");
        let found: serde_json::Value =
            serde_json::from_str(&folder.ok(&format!("{command} --json")).stdout).unwrap();
        for key in ["objective", "gap", "relative_residual"] {
            let (found, said) = (found[key].as_f64(), folder.json("s.json")[key].as_f64());
            assert!((found.unwrap() - said.unwrap()).abs() < 1e-8, "{options}: {key}");
        }
        let answer = folder.read("x.txt");
        let (first, rest) = answer.split_once('\n').unwrap();
        folder.write("x.txt", format!("{}\n{rest}", first.parse::<f64>().unwrap() + 1e-9));
        let ran = folder.run(&command);
        assert!(ran.code == 3 && ran.stdout.starts_with("rejected"), "{options}: {}", ran.stdout);
    }
}

#[test]
fn other_inputs_and_false_claims_are_rejected() {
    let folder = folder();
    let verify = format!("verify {FILES} --answer x.txt");
    let verdict = |command: &str| {
        let ran = folder.run(command);
        (ran.code, ran.stdout.split(':').next().unwrap().to_owned())
    };
    folder.run(&format!("solve {FILES} --lambda 1 --max-iterations 1 -o x.txt"));
    assert_eq!(verdict(&verify), (3, "not_optimal".into()));
    folder.write("c.json", folder.read("c.json").replace("iteration_limit", "optimal"));
    assert_eq!(verdict(&verify), (3, "rejected".into()));

    folder.ok(&format!("solve {FILES} --lambda 1 -o x.txt"));
    assert!(folder.ok(&format!("{verify} --lambda 1 --model mmi")).stdout.contains("x is within"));
    folder.refused(&format!("{verify} --lambda 2"), &["c.json", "with --lambda 1"]);
    folder.refused(&format!("{verify} --prior three.txt"), &["without --prior"]);
    folder.refused(&format!("verify {FILES} --answer b.txt"), &["b.txt has 2 entries"]);
    folder.write("b.txt", "3\n5.5\n");
    assert_eq!(verdict(&verify), (3, "rejected".into()));
    folder.write("c.json", folder.read("c.json").replace("\"version\": 1", "\"version\": 2"));
    folder.refused(&verify, &["version 2"]);
    folder.write("c.json", "{}");
    folder.refused(&verify, &["not a certificate"]);
}

#[test]
fn an_infeasible_problem_names_its_rows_and_its_ray_is_verified() {
    let folder = folder();
    // x₁ + x₂ = 3, x₃ = 1 and x₁ = 5.
    folder.write(
        "A.mtx",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 4\n1 1\n1 2\n2 3\n3 1\n",
    );
    folder.write("b.txt", "3\n1\n5\n");
    let ran = folder.run(&format!("solve {FILES} --summary s.json"));
    assert!(ran.code == 3 && ran.stderr.contains("rows 1 and 3 conflict"), "{}", ran.stderr);
    assert_eq!(folder.json("s.json")["status"], "infeasible");
    // The least squares fit is (4, 0, 1).
    let x = ran.stdout.lines().map(|line| line.parse::<f64>().unwrap());
    assert!(x.zip([4.0, 0.0, 1.0]).all(|(x, best)| (x - best).abs() < 0.01), "{}", ran.stdout);
    assert!(folder.ok(&format!("verify {FILES}")).stdout.starts_with("infeasible"));
    folder.write("b.txt", "5\n1\n3\n");
    assert_eq!(folder.run(&format!("verify {FILES}")).code, 3);
}

#[test]
fn a_certificate_of_the_first_version_still_holds() {
    let folder = folder();
    folder.write("b.txt", "3\n-1\n");
    folder.write(
        "c.json",
        r#"{"format": "tm-certificate", "version": 1, "status": "infeasible",
            "problem": {"model": "ridge", "at-most": true, "files": []},
            "tolerance": 1e-6, "residual_tolerance": null, "relative_to_start": false,
            "answer": "0", "dual": [0, 0], "multipliers": [], "ray": [0, -1]}"#,
    );
    assert!(folder.ok(&format!("verify {FILES}")).stdout.contains("row 2 cannot be met"));
}
