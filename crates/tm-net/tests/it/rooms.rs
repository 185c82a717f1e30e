//! Each room of the crate uses only those before it.

use std::fs;
use std::path::Path;

const ROOMS: [&str; 4] = ["network", "measure", "estimate", "plan"];
/// What every room may use.
const COMMON: [&str; 2] = ["Error", "error"];

/// The first name of each path in `source` that starts at the crate's root, for a file that is
/// `depth` modules below it.
fn roots(source: &str, depth: usize) -> Vec<String> {
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = code.collect::<Vec<_>>().join("\n");
    // A file's own tests are one module further down.
    let (own, tests) = code.split_once("mod tests {").unwrap_or((&code, ""));
    let up = |steps: usize| "super::".repeat(steps);
    let code = own.replace(&up(depth), "crate::") + &tests.replace(&up(depth + 1), "crate::");
    let name = |rest: &str| rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    code.split("crate::").skip(1).map(name).collect()
}

fn check(folder: &Path, depth: usize, allowed: &[&str]) -> usize {
    let check_entry = |path: &Path| {
        if path.is_dir() {
            return check(path, depth + 1, allowed);
        }
        let depth = depth + usize::from(!path.ends_with("mod.rs"));
        for root in roots(&fs::read_to_string(path).unwrap(), depth) {
            assert!(
                allowed.contains(&root.as_str()) || COMMON.contains(&root.as_str()),
                "{} uses crate::{root}; it may name only the rooms {allowed:?}",
                path.display()
            );
        }
        1
    };
    fs::read_dir(folder).unwrap().map(|entry| check_entry(&entry.unwrap().path())).sum()
}

#[test]
fn a_room_uses_only_those_before_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (place, room) in ROOMS.iter().enumerate() {
        assert!(check(&source.join(room), 1, &ROOMS[..=place]) > 0, "{room} is empty");
    }
    for entry in fs::read_dir(source).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(
            ROOMS.contains(&&*name) || ["lib.rs", "error.rs"].contains(&&*name),
            "{name} has no room"
        );
    }
}

#[test]
fn the_check_sees_each_way_to_name_a_room() {
    let source = "use crate::plan::A;\n// crate::no\nuse super::super::estimate::B;\nuse super::C;";
    assert_eq!(roots(source, 2), ["plan", "estimate"]);
}
