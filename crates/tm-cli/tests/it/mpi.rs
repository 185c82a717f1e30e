//! `mpirun -n K tm`, with Open MPI on this machine's shared memory.

use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use tm_net::synthetic::Family;

use crate::changes;
use crate::harness::{Folder, Ran, values};

const ESTIMATE: &str = "estimate --topology topology.csv --loads loads.csv";
const SLOW: &str = "--prior gravity --noise 0 --method dual-universal --checkpoint run.ckpt --checkpoint-every 0.01";

/// Ranks poll while they wait, so jobs side by side would only get in each other's way.
fn one_at_a_time() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(|failed| failed.into_inner())
}

/// `tm` stands for the binary in `arguments`, which are those of `mpirun`.
fn start(folder: &Folder, arguments: &str) -> Child {
    let local = "--oversubscribe --allow-run-as-root --timeout 120 --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
    let words = local.split(' ').chain(arguments.split_whitespace());
    let mut command = Command::new("mpirun");
    command.args(words.map(|word| if word == "tm" { env!("CARGO_BIN_EXE_tm") } else { word }));
    command
        .current_dir(folder.path("."))
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command.spawn().expect("these tests need Open MPI's mpirun")
}

fn finish(job: Child) -> Ran {
    Ran::of(job.wait_with_output().unwrap())
}

fn ok(folder: &Folder, ranks: usize, arguments: &str) -> Ran {
    let ran = finish(start(folder, &format!("-n {ranks} tm {arguments}")));
    assert_eq!(ran.code, 0, "{ranks} ranks of {arguments}\n{}", ran.stderr);
    ran
}

/// The job failed with `code` and one message of tm's, which holds `words`, and left no output.
fn assert_failed(folder: &Folder, ran: &Ran, code: i32, words: &str) {
    let messages: Vec<_> = ran.stderr.lines().filter(|line| line.starts_with("error:")).collect();
    assert!(messages.len() == 1 && messages[0].contains(words), "{words} in\n{}", ran.stderr);
    assert_eq!(ran.code, code, "{}", ran.stderr);
    for entry in folder.path(".").read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(!name.starts_with("x.") && !name.ends_with(".part"), "{name} is left");
    }
}

fn assert_close(found: impl IntoIterator<Item = f64>, wanted: &[f64], tolerance: f64) {
    let found: Vec<_> = found.into_iter().collect();
    let apart: f64 = found.iter().zip(wanted).map(|(a, b)| (a - b).abs()).sum();
    assert!(
        found.len() == wanted.len() && apart <= tolerance * wanted.iter().sum::<f64>(),
        "{apart}"
    );
}

fn demands(folder: &Folder, name: &str) -> Vec<f64> {
    tm_io::Reader::new().demands(&folder.path(name), None).unwrap().matrices().concat()
}

/// Starts a long job, and returns once it has saved its progress, with the process of each rank.
fn start_saving(folder: &Folder, ranks: usize, arguments: &str) -> (Child, Vec<String>) {
    let script =
        format!("echo $$ > pid$OMPI_COMM_WORLD_RANK; exec {} \"$@\"", env!("CARGO_BIN_EXE_tm"));
    folder.write("rank.sh", script);
    let job = start(folder, &format!("-n {ranks} sh rank.sh {arguments}"));
    // On a busy machine the first saves fall due before the first step.
    let mut saves = std::collections::HashSet::new();
    let saved = |_| {
        std::thread::sleep(Duration::from_millis(2));
        saves.extend(std::fs::read(folder.path("run.ckpt")).ok().filter(|bytes| bytes.len() > 100));
        saves.len() > 2
    };
    assert!((0..30_000).any(saved));
    (job, (0..ranks).map(|rank| folder.read(&format!("pid{rank}")).trim().to_owned()).collect())
}

fn signal(name: &str, process: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {process}")])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn one_two_and_four_ranks_match_a_single_process() {
    let (_turn, folder) = (one_at_a_time(), Folder::generated(Family::EcmpHeavy, 150));
    folder.ok(&format!("{ESTIMATE} -o alone.npy --summary alone.json"));
    folder.ok("route --topology topology.csv -o network.routes");
    for (ranks, network) in [
        (1, "--topology topology.csv"),
        (2, "--topology topology.csv"),
        (4, "--topology topology.csv"),
        (4, "--routing network.routes"),
    ] {
        let ran = ok(
            &folder,
            ranks,
            &format!("estimate {network} --loads loads.csv -o x.npy --summary x.json"),
        );
        assert_close(demands(&folder, "x.npy"), &demands(&folder, "alone.npy"), 1e-6);
        assert_eq!(ran.stderr.matches("optimal:").count(), 1);
        let (summary, alone) = (folder.json("x.json"), folder.json("alone.json"));
        assert_eq!((&summary["ranks"], &summary["passes"]), (&ranks.into(), &alone["passes"]));
    }
}

#[test]
fn a_series_with_a_learned_prior_comes_out_in_every_form() {
    let (_turn, folder) = (one_at_a_time(), Folder::day());
    let alone = values(&folder.ok(ESTIMATE).stdout);
    let shared = values(&ok(&folder, 3, &format!("{ESTIMATE} --fitted-loads fitted.csv")).stdout);
    assert!(shared.keys().eq(alone.keys()) && folder.read("fitted.csv").lines().count() > 24);
    assert_close(shared.into_values(), &alone.into_values().collect::<Vec<_>>(), 1e-6);
    for output in ["x.npy", "x.csv --wide", "x.csv.gz --range 90%"] {
        folder.ok(&format!("{ESTIMATE} -o alone-{output}"));
        ok(&folder, 2, &format!("{ESTIMATE} -o {output}"));
        let name = output.split(' ').next().unwrap();
        assert_close(demands(&folder, name), &demands(&folder, &format!("alone-{name}")), 1e-6);
    }
}

#[test]
fn an_outage_under_a_tunnel_is_found_as_by_a_single_process() {
    let (_turn, folder) = (one_at_a_time(), changes::day(changes::OUTAGE));
    folder.write("tunnels.csv", "tunnel,source,target,via\nlsp,A,D,B->C\n");
    let network = "--topology topology.csv --tunnels tunnels.csv";
    folder.ok(&format!(
        "simulate {network} --demands demands.csv --changes changes.csv -o loads.csv"
    ));
    let estimate = format!("estimate {network} --loads loads.csv --summary run.json");
    let alone = values(&folder.ok(&estimate).stdout);
    let events = folder.json("run.json")["events"].take();
    assert_eq!(events.as_array().unwrap().len(), 1);
    let outage = ["link", "from", "to"].map(|key| events[0][key].as_str().unwrap());
    assert_eq!(outage, ["B<->C", "2026-03-02T08:00:00Z", "2026-03-02T11:00:00Z"]);

    let shared = values(&ok(&folder, 2, &estimate).stdout);
    assert_eq!(folder.json("run.json")["events"], events);
    assert_close(shared.into_values(), &alone.into_values().collect::<Vec<_>>(), 1e-6);
}

#[test]
fn admm_with_shared_columns_matches_a_single_process_and_is_verified() {
    let (_turn, folder) = (one_at_a_time(), Folder::with(&[]));
    let entries: Vec<_> = (0..200)
        .flat_map(|j| [j % 7, 7 + j % 11, 18 + j % 13].map(|i| format!("{} {}\n", i + 1, j + 1)))
        .collect();
    folder.write(
        "A.mtx",
        format!(
            "%%MatrixMarket matrix coordinate pattern general\n31 200 600\n{}",
            entries.concat()
        ),
    );
    folder.write("b.txt", (0..31).map(|i| format!("{}\n", 20 + i % 5)).collect::<String>());
    folder.write("p.txt", (0..200).map(|j| format!("{}\n", 1 + j % 3)).collect::<String>());
    let models = [
        (2, "--model ridge --prior p.txt"),
        (4, "--model lasso --weights p.txt"),
        (4, "--prior p.txt --total 170"),
    ];
    for (ranks, model) in models {
        let problem = format!("--matrix A.mtx --rhs b.txt --lambda 0.5 {model}");
        folder.ok(&format!("solve {problem} --method admm --summary alone.json"));
        ok(
            &folder,
            ranks,
            &format!(
                "solve {problem} --method admm -o x.txt --certificate proof.json --summary x.json"
            ),
        );
        let objective = |name| folder.json(name)["objective"].as_f64().unwrap();
        assert!((objective("x.json") / objective("alone.json") - 1.0).abs() < 1e-6, "{model}");
        folder.ok(&format!("verify {problem} --answer x.txt --certificate proof.json"));
    }
}

#[test]
fn bad_input_on_any_rank_ends_the_job_with_one_message() {
    let (_turn, folder) = (one_at_a_time(), Folder::generated(Family::FlatHeavy, 300));
    folder.write("bad.csv", folder.read("loads.csv").replacen("n1,", "nowhere,", 1));
    folder.ok("route --topology topology.csv -o network.routes");
    let mut routes = folder.bytes("network.routes");
    let near_the_end = routes.len() - 100;
    routes[near_the_end] ^= 1;
    folder.write("network.routes", routes);
    let with_loads =
        |loads| format!("tm estimate --topology topology.csv --loads {loads} -o x.npy");
    let cases = [
        (format!("-n 4 {}", with_loads("bad.csv")), "bad.csv, line"),
        (
            format!("-n 1 {} : -n 3 {}", with_loads("loads.csv"), with_loads("bad.csv")),
            "--loads is not the same on rank",
        ),
        // Only the last rank reads the damaged part, while the others wait for it.
        ("-n 4 tm estimate --routing network.routes --loads loads.csv -o x.npy".into(), "checksum"),
        (
            format!("-n 2 {} --method rcd --model ridge --lambda 1", with_loads("loads.csv")),
            "several ranks",
        ),
        (format!("-n 2 {} --no-such-flag", with_loads("loads.csv")), "--no-such-flag"),
        (format!("-n 2 {} --report x.html", with_loads("loads.csv")), "--report"),
        (format!("-n 2 {}", with_loads("-")), "standard input"),
        (
            "-n 2 tm route --topology topology.csv -o x.routes".into(),
            "only tm estimate and tm solve",
        ),
    ];
    for (arguments, words) in cases {
        assert_failed(&folder, &finish(start(&folder, &arguments)), 2, words);
    }
}

#[test]
fn a_job_whose_rank_dies_leaves_nothing_and_resumes() {
    let (_turn, folder) = (one_at_a_time(), Folder::generated(Family::GeoHeavy, 60));
    let job = format!("{ESTIMATE} {SLOW} --tol 1e-13 -o x.npy --summary x.json");
    for victim in [0, 2] {
        _ = std::fs::remove_file(folder.path("run.ckpt"));
        let (running, processes) = start_saving(&folder, 3, &job);
        signal("KILL", &processes[victim]);
        assert_failed(&folder, &finish(running), 137, "resumes from run.ckpt");
    }
    let steps = |ranks: usize, limit: u64| {
        let ran = finish(start(&folder, &format!("-n {ranks} tm {job} --max-iterations {limit}")));
        assert_eq!(ran.code, 3, "{}", ran.stderr);
        folder.json("x.json")["iterations"].as_u64().unwrap()
    };
    // Any number of ranks can read the checkpoint, and the same number goes on to the same bits.
    let saved = steps(2, 0);
    assert!(saved > 0 && steps(3, saved + 20) == saved + 20);
    let resumed = folder.bytes("x.npy");
    std::fs::remove_file(folder.path("run.ckpt")).unwrap();
    steps(3, saved + 20);
    assert!(resumed == folder.bytes("x.npy"));
}

#[test]
fn a_signal_to_one_rank_stops_all_at_their_best_point() {
    let (_turn, folder) = (one_at_a_time(), Folder::generated(Family::GeoHeavy, 60));
    let (running, processes) = start_saving(
        &folder,
        2,
        &format!("{ESTIMATE} {SLOW} --tol 1e-13 -o x.npy --summary x.json"),
    );
    signal("USR1", &processes[1]);
    assert_eq!(finish(running).code, 3);
    assert_eq!(folder.json("x.json")["status"], "interrupted");
    assert_eq!(demands(&folder, "x.npy").len(), 60 * 60);
}
