//! Each room of the crate uses only those before it.

use std::fs;
use std::path::{Path, PathBuf};

const ROOMS: [&str; 8] =
    ["error", "problem", "oracle", "proof", "run", "solvers", "solve", "series"];

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

fn assert_uses_only(room: &str, allowed: &[&str]) {
    for file in sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(room)) {
        let text = fs::read_to_string(&file).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for path in code.flat_map(|line| line.split("crate::").skip(1)) {
            let used = path.split("::").next().unwrap();
            assert!(used == room || allowed.contains(&used), "{} uses {path}", file.display());
        }
    }
}

#[test]
fn each_room_uses_only_those_before_it() {
    for (place, room) in ROOMS.iter().enumerate() {
        assert_uses_only(room, &ROOMS[..place]);
    }
}

#[test]
fn the_verifier_uses_no_solver() {
    assert_uses_only("verify", &ROOMS[..5]);
}
