//! A program written against the release keeps working. The tests here take the release from git
//! history and hold today's libraries to it, so they run only with `--ignored`, as `.ci/run` does.
#![cfg(unix)]

mod interface;
mod toolchain;

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::interface::promises;
use crate::toolchain::{Built, output, root};

const RELEASE: &str = "76b2c078fd7cf0675d469a8ebca1cb0a01fc92a3";
const LIBRARIES: [&str; 6] = ["tm-core", "tm-prox", "tm-methods", "tm-dual", "tm-net", "tm-io"];

/// The release's tests that assert a wrong result, which has since been corrected.
const CORRECTED: [&str; 1] = [
    // It expects `stalled` of constraints that are now proved infeasible.
    "side_constraints::constraints_that_nothing_meets_are_never_optimal",
];
/// What has changed, but no program can have depended on.
const UNOBSERVABLE: [&str; 1] = [
    // Only a constant in a pattern needs it, and the type has no constants and no `const fn`.
    "StructuralPartialEq for tm_dual::SideConstraint",
];

/// A new folder with the release's files.
fn release() -> TempDir {
    let folder = TempDir::new().unwrap();
    let archive = folder.path().join("release.tar");
    let mut git = Command::new("git");
    git.current_dir(root()).args(["archive", "-o"]).arg(&archive).arg(RELEASE);
    assert!(git.status().unwrap().success(), "this clone lacks the release: git fetch --unshallow");
    output(Command::new("tar").current_dir(folder.path()).arg("-xf").arg(archive));
    folder
}

#[test]
#[ignore = "needs the git history"]
fn its_tests_and_examples_pass_against_todays_libraries() {
    let (release, built) = (release(), Built::workspace());
    let (program, mut failed) = (release.path().join("program"), Vec::new());
    for name in LIBRARIES {
        let package = release.path().join("crates").join(name);
        let examples = fs::read_dir(package.join("examples")).unwrap();
        let examples = examples.map(|entry| (entry.unwrap().path(), "--crate-type=bin"));
        for (source, kind) in examples.chain([(package.join("tests/it/main.rs"), "--test")]) {
            let mut rustc = built.command("rustc", &package, None);
            output(rustc.args([kind, "-Cdebuginfo=0", "-o"]).arg(&program).arg(&source));
            let skips =
                CORRECTED.iter().filter(|_| kind == "--test").flat_map(|test| ["--skip", test]);
            let ran = Command::new(&program).args(skips).current_dir(&package).output().unwrap();
            let [printed, errors] =
                [&ran.stdout, &ran.stderr].map(|text| String::from_utf8_lossy(text));
            if !ran.status.success() || printed.contains("running 0 tests") {
                failed.push(format!("{}\n{printed}\n{errors}", source.display()));
            }
        }
    }
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}

#[test]
#[ignore = "needs the git history"]
fn every_public_item_of_it_stands_unchanged() {
    let (release, built) = (release(), Built::workspace());
    let mut broken = Vec::new();
    for name in LIBRARIES {
        let of = |tree: &Path| promises(&built.rustdoc_json(&tree.join("crates").join(name)));
        let (then, now) = (of(release.path()), of(root()));
        assert!(then.len() > 50, "rustdoc's JSON has changed: {name} seems to promise {then:?}");
        broken.extend(then.difference(&now).map(|promise| promise.item.clone()));
    }
    broken.retain(|item| !UNOBSERVABLE.contains(&item.as_str()));
    assert!(broken.is_empty(), "removed or changed since the release:\n{}", broken.join("\n"));
}
