//! A crate depends only on crates below it.

use std::process::Command;

/// From the bottom up. The crates of one layer know nothing of each other.
const LAYERS: [&[&str]; 10] = [
    &["tm-core"],
    &["tm-prox"],
    &["tm-methods"],
    &["tm-dual"],
    &["tm-net"],
    &["tm-io"],
    &["tm-report"],
    &["tm-run"],
    &["tm-args"],
    &["tm-cli", "tm-py"],
];

fn cargo(arguments: &str) -> String {
    let output = Command::new(env!("CARGO")).args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn nothing_needs_python_unless_a_feature_asks_for_it() {
    let tree = cargo("tree --workspace --prefix none");
    let has = |name: &str| tree.lines().any(|line| line.starts_with(name));
    assert!(has("tm-py ") && !has("pyo3"), "{tree}");
}

#[test]
fn crates_depend_only_downward() {
    let metadata = cargo("metadata --format-version=1 --no-deps");
    let metadata: serde_json::Value = serde_json::from_str(&metadata).unwrap();
    let height = |name: &serde_json::Value| {
        LAYERS.iter().position(|layer| layer.iter().any(|member| name == member))
    };

    let mut seen = 0;
    for package in metadata["packages"].as_array().unwrap() {
        let Some(own) = height(&package["name"]) else {
            assert!(
                package["name"] == "xtask" || package["name"] == "tm-benches",
                "{} has no layer",
                package["name"]
            );
            continue;
        };
        seen += 1;
        for dependency in
            package["dependencies"].as_array().unwrap().iter().filter(|d| d["path"].is_string())
        {
            let (user, used) = (&package["name"], &dependency["name"]);
            assert!(height(used).is_some_and(|other| other < own), "{user} depends on {used}");
        }
    }
    assert_eq!(seen, LAYERS.concat().len());
}
