//! Checkpoints, signals, compiled routings and the limit on memory.

use std::process::{Child, Stdio};
use std::time::Duration;

use tm_net::synthetic::Family;

use crate::harness::{Folder, values};

const ESTIMATE: &str =
    "estimate --topology topology.csv --loads loads.csv --prior gravity --noise 0";
const SAVING: &str = "--checkpoint run.ckpt --checkpoint-every 0.001";

/// Starts a run and returns once it has saved a solve's progress.
fn start_saving(folder: &Folder, command: &str) -> Child {
    let child =
        folder.command(&format!("{command} {SAVING}")).stderr(Stdio::null()).spawn().unwrap();
    let saved = |_| {
        std::thread::sleep(Duration::from_millis(1));
        std::fs::metadata(folder.path("run.ckpt")).is_ok_and(|file| file.len() > 100)
    };
    assert!((0..60_000).any(saved));
    child
}

#[test]
fn a_run_that_is_stopped_again_and_again_ends_with_the_same_bits() {
    let cases = [
        (Family::GeoHeavy, 120, "--tol 1e-9", 3),
        (Family::GeoHeavy, 12, "--tol 1e-9", 1),
        (Family::EcmpHeavy, 40, "--lambda 1", 2),
        (Family::FlatHeavy, 20, "--method dual-universal --tol 1e-3", 40),
    ];
    for (family, nodes, options, stride) in cases {
        let (folder, command) = (Folder::generated(family, nodes), format!("{ESTIMATE} {options}"));
        folder.ok(&format!("{command} -o unbroken.npy --summary unbroken.json"));
        let limited = |steps: u64| {
            folder.run(&format!("{command} {SAVING} --max-iterations {steps} -o x.npy")).code
        };
        assert!((0..).step_by(stride).take_while(|&steps| limited(steps) == 3).count() > 1);
        assert_eq!(folder.bytes("x.npy"), folder.bytes("unbroken.npy"), "{options}");

        // With no step allowed, only the checkpoint can know the answer.
        let again = folder
            .ok(&format!("{command} {SAVING} --max-iterations 0 -o y.npy --summary again.json"));
        assert!(again.stderr.contains("resuming"));
        assert_eq!(folder.bytes("y.npy"), folder.bytes("unbroken.npy"));
        for key in ["iterations", "gap", "objective"] {
            assert_eq!(folder.json("again.json")[key], folder.json("unbroken.json")[key]);
        }
    }
}

#[test]
fn no_output_of_a_run_keeps_it_from_resuming() {
    let folder = Folder::generated(Family::FlatHeavy, 5);
    let outputs = "-o x.csv --fitted-loads f.csv --report r.html --summary s.json --trace t.csv";
    folder.ok(&format!("{ESTIMATE} {SAVING} {outputs}"));
    assert!(
        folder
            .ok(&format!("{ESTIMATE} {SAVING} {outputs} --range 90%"))
            .stderr
            .contains("resuming")
    );
}

#[test]
fn a_series_outlives_kills_at_any_moment() {
    let folder = Folder::day();
    let command = format!("{ESTIMATE} --method dual-universal --tol 1e-4");
    folder.ok(&format!("{command} -o unbroken.csv"));
    for wait in [0, 7, 23, 41] {
        let mut child = start_saving(&folder, &format!("{command} -o x.csv"));
        std::thread::sleep(Duration::from_millis(wait));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    folder.ok(&format!("{command} {SAVING} -o x.csv"));
    assert_eq!(folder.read("x.csv"), folder.read("unbroken.csv"));
}

#[cfg(unix)]
#[test]
fn an_interrupt_writes_the_best_point_with_its_certificate() {
    let folder = Folder::generated(Family::GeoHeavy, 100);
    let mut child = start_saving(
        &folder,
        &format!("{ESTIMATE} --method dual-universal --tol 1e-13 -o x.csv --summary run.json"),
    );
    let interrupt = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(3));
    let summary = folder.json("run.json");
    assert_eq!(summary["status"], "interrupted");
    assert!(summary["relative_residual"].as_f64().unwrap() < 1.0);
    assert_eq!(values(&folder.read("x.csv")).len(), 100 * 100);
}

#[test]
fn a_compiled_routing_gives_the_same_bits_as_its_topology() {
    for family in [Family::GeoHeavy, Family::EcmpHeavy] {
        let folder = Folder::generated(family, 200);
        folder.ok("route --topology topology.csv -o network.routes");
        folder.ok(&format!("{ESTIMATE} -o a.npy"));
        folder.ok(&format!(
            "{} -o b.npy",
            ESTIMATE.replace("--topology topology.csv", "--routing network.routes")
        ));
        assert_eq!(folder.bytes("a.npy"), folder.bytes("b.npy"));
    }
}

#[test]
fn a_damaged_or_foreign_file_is_refused_by_name_and_left_alone() {
    let folder = Folder::generated(Family::FlatHeavy, 5);
    folder.ok("route --topology topology.csv -o network.routes");
    folder.ok(&format!("{ESTIMATE} {SAVING}"));
    let uses = [
        ("network.routes", "estimate --loads loads.csv --routing".into()),
        ("run.ckpt", format!("{ESTIMATE} --checkpoint")),
    ];
    for (file, command) in &uses {
        let whole = folder.bytes(file);
        let flipped = (0..whole.len()).step_by(whole.len() / 12).chain([9, 14, 27]).map(|place| {
            let mut bytes = whole.clone();
            bytes[place] ^= 0x40;
            bytes
        });
        let cut = [10, whole.len() / 2, whole.len() - 16, whole.len() - 1]
            .map(|length| whole[..length].to_vec());
        for bytes in flipped.chain(cut).chain([[&whole[..], &[0]].concat()]) {
            folder.write("bad.bin", &bytes);
            folder.refused(&format!("{command} bad.bin"), &["bad.bin"]);
            assert_eq!(folder.bytes("bad.bin"), bytes);
        }
    }
    folder.refused(
        &format!("{} run.ckpt", uses[0].1),
        &["run.ckpt", "a checkpoint, not a compiled routing"],
    );
    folder.refused(&format!("{} loads.csv", uses[1].1), &["loads.csv", "not a checkpoint"]);
    folder.refused(&format!("{ESTIMATE} {SAVING} --tol 1e-3"), &["run.ckpt", "other inputs"]);
    folder.write("loads.csv", folder.read("loads.csv").replace('7', "8"));
    folder.refused(&format!("{ESTIMATE} {SAVING}"), &["run.ckpt", "other inputs"]);
}

/// The files in `stored/` stay as they are for good: each later release must pass this.
#[test]
fn files_of_format_1_open_whole() {
    let folder = Folder::with(&[("loads.csv", include_str!("stored/loads.csv"))]);
    folder.write("network.routes", include_bytes!("stored/v1.routes"));
    folder.write("run.ckpt", include_bytes!("stored/v1.ckpt"));
    // The checkpoint was made with `--max-iterations 2`.
    let command = "estimate --routing network.routes --loads loads.csv --prior gravity --noise 0 --checkpoint run.ckpt";
    folder.run(&format!("{command} --max-iterations 0 --summary run.json"));
    assert_eq!(folder.json("run.json")["iterations"], 2);
    // A reaches C by two equal paths, and nothing else crosses B->C.
    assert!((values(&folder.ok(command).stdout)["A,C"] - 6.0).abs() < 1e-4);
}

#[test]
fn a_checkpoint_of_format_1_keeps_the_intervals_of_a_learned_prior() {
    let folder = Folder::with(&[("loads.csv", include_str!("stored/learned.csv"))]);
    folder.write("network.routes", include_bytes!("stored/learned.routes"));
    folder.write("run.ckpt", include_bytes!("stored/learned.ckpt"));
    let command = "estimate --routing network.routes --loads loads.csv --max-iterations 0";
    assert_eq!(folder.run(command).code, 3);
    let demands = values(&folder.ok(&format!("{command} --checkpoint run.ckpt")).stdout);
    // What the run that made the checkpoint wrote.
    for (key, written) in [("0,A,C", 160.264733), ("6,B,D", 31.036855), ("23,E,C", 174.345783)] {
        assert!((demands[key] / written - 1.0).abs() < 1e-6, "{key}: {}", demands[key]);
    }
}

#[test]
fn a_checkpoint_of_format_2_holds_the_intervals_of_a_series() {
    let folder = Folder::with(&[("loads.csv", include_str!("stored/series.csv"))]);
    folder.write("network.routes", include_bytes!("stored/v1.routes"));
    folder.write("run.ckpt", include_bytes!("stored/v2.ckpt"));
    let command = "estimate --routing network.routes --loads loads.csv --prior gravity --noise 0 --max-iterations 0";
    assert_eq!(folder.run(command).code, 3);
    folder.ok(&format!("{command} --checkpoint run.ckpt"));
}

#[test]
fn a_job_that_cannot_fit_is_refused_with_the_size_that_it_needs() {
    let ring: String =
        (0..20_000).map(|node| format!("n{node},n{}\n", (node + 1) % 20_000)).collect();
    let folder = Folder::with(&[
        ("topology.csv", &format!("source,target\n{ring}")),
        ("loads.csv", "link,load\nn0->n1,1\n"),
    ]);
    folder.refused(
        &format!("{ESTIMATE} --memory-limit 1GB"),
        &["needs about 3.", "1.0 GB is available"],
    );
}
