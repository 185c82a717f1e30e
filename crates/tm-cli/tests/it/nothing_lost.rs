//! No output replaces an input or another output, and a closed pipe loses no file.
#![cfg(unix)]

use std::fs::{File, hard_link};
use std::os::unix::fs::symlink;

use crate::harness::Folder;

const LOADS: &str = "time,A->B,B->A\n10:05,8,2\n";
const ESTIMATE: &str = "estimate --topology topology.csv --loads loads.csv";

fn folder() -> Folder {
    Folder::with(&[("topology.csv", "source,target\nA,B\nB,A\n"), ("loads.csv", LOADS)])
}

#[test]
fn an_input_is_not_replaced_by_any_path() {
    let folder = folder();
    symlink("loads.csv", folder.path("soft")).unwrap();
    hard_link(folder.path("loads.csv"), folder.path("hard")).unwrap();
    std::fs::create_dir(folder.path("d")).unwrap();
    for output in [
        "-o loads.csv",
        "-o d/../loads.csv",
        "--summary soft",
        "--report hard",
        "--fitted-loads loads.csv",
    ] {
        folder.refused(&format!("{ESTIMATE} {output}"), &["would replace", "--loads"]);
    }
    folder.refused("rates --counters . -o loads.csv", &["would replace", "--counters"]);
    folder.refused("demo --out .", &["would replace"]);
    let mut piped = folder.command("estimate --topology topology.csv --loads - -o loads.csv");
    let ran = piped.stdin(File::open(folder.path("loads.csv")).unwrap()).output().unwrap();
    assert_eq!((ran.status.code(), &*folder.read("loads.csv")), (Some(2), LOADS));
}

#[test]
fn two_outputs_do_not_share_a_file() {
    let folder = folder();
    symlink("x", folder.path("dangling")).unwrap();
    for outputs in ["-o x --summary ./x", "--report dangling --trace x", "-o x --checkpoint x"] {
        folder.refused(&format!("{ESTIMATE} {outputs}"), &["would both be written"]);
    }
    folder.ok(&format!("{ESTIMATE} -o /dev/null --summary /dev/null"));
}

#[test]
fn a_result_may_replace_an_input_of_its_own_kind() {
    let folder = folder();
    folder.ok(&format!("{ESTIMATE} -o x.csv"));
    folder.ok(&format!("{ESTIMATE} --history x.csv -o x.csv"));
    folder.ok("convert --demands x.csv --wide -o x.csv");
    folder.ok("convert --topology topology.csv -o topology.csv");
    folder.refused(
        "convert --demands x.csv --topology topology.csv -o topology.csv",
        &["--topology"],
    );
}

#[test]
fn closed_pipes_lose_no_file() {
    let folder = folder();
    let (reader, closed) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = folder.command(&format!("{ESTIMATE} -vv --summary s.json --report r.html"));
    let status = command.stdout(closed.try_clone().unwrap()).stderr(closed).status().unwrap();
    assert!(status.success() && folder.read("r.html").contains("</html>"));
    assert_eq!(folder.json("s.json")["status"], "optimal");
}

#[test]
fn a_job_that_does_not_fit_in_memory_is_refused() {
    let matrix = "%%MatrixMarket matrix coordinate real general\n1 100000000 1\n1 1 1\n";
    let counters = "time,A->B\n0,1\n100000000,2\n";
    let folder = Folder::with(&[("A.mtx", matrix), ("b.txt", "1\n"), ("c.csv", counters)]);
    for command in ["solve --matrix A.mtx --rhs b.txt", "rates --counters c.csv --interval 1"] {
        folder.refused(&format!("{command} --memory-limit 1GB"), &["GB of memory"]);
    }
}

#[test]
fn rates_of_no_stated_unit_wait_for_the_flags() {
    let folder = Folder::with(&[("c.csv", "time,A:e0:out\n0,80\n10,80\n")]);
    folder.refused("rates --counters c.csv", &["--counter-unit"]);
    let ran = folder.ok("rates --counters c.csv --counter-unit bytes --counter-kind increases");
    assert!(ran.stdout.ends_with("10,A:e0:out,64\n") && ran.stderr.contains("bytes in each step"));
}
