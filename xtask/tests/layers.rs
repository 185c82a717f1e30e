//! A crate depends only on crates below it.

use std::process::Command;

/// From the bottom up.
const LAYERS: [&str; 10] = [
    "tm-core",
    "tm-prox",
    "tm-methods",
    "tm-dual",
    "tm-net",
    "tm-io",
    "tm-report",
    "tm-run",
    "tm-args",
    "tm-cli",
];

#[test]
fn crates_depend_only_downward() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--format-version=1", "--no-deps"])
        .output()
        .unwrap();
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let height = |name: &serde_json::Value| LAYERS.iter().position(|layer| name == layer);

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
    assert_eq!(seen, LAYERS.len());
}
