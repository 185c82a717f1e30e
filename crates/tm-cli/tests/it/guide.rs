//! The commands of `docs/guide.md` run in a shell, and print what it says.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::harness::Folder;

/// A line with `#` for each number, and those numbers. Timings and the solver's own figures,
/// which say nothing about the network, are left out.
fn shape(line: &str) -> (String, Vec<f64>) {
    let timed = line.rsplit_once(" in ").filter(|_| line.ends_with(" s"));
    let line = timed.map_or(line, |(rest, _)| rest);
    let line =
        ["relative residual", "prior:"].into_iter().find(|&s| line.contains(s)).unwrap_or(line);
    let is_digit = |c: char| c.is_ascii_digit() || c == '.';
    let words: Vec<_> = line.split(is_digit).filter(|word| !word.is_empty()).collect();
    (words.join("#"), line.split(|c| !is_digit(c)).filter_map(|x| x.parse().ok()).collect())
}

fn agree(shown: &str, printed: &str) -> bool {
    let (shown, printed) = (shape(shown), shape(printed));
    shown.0 == printed.0 && shown.1.iter().zip(printed.1).all(|(a, b)| (a - b).abs() <= 0.1 * a)
}

#[test]
fn the_guide_runs_as_written() {
    let folder = Folder::with(&[]);
    let mut here = folder.path(".");
    let binaries = Path::new(env!("CARGO_BIN_EXE_tm")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let blocks = include_str!("../../../../docs/guide.md").split("```console").skip(1);
    let steps: Vec<_> =
        blocks.flat_map(|block| block.split("```").next().unwrap().split("\n$ ").skip(1)).collect();
    assert!(steps.len() >= 15);
    for step in steps {
        let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
        if let Some(folder) = command.strip_prefix("cd ") {
            here.push(folder);
            continue;
        }
        let script = format!("exec 2>&1; {command}");
        let output = Command::new("sh")
            .args(["-c", &script])
            .current_dir(&here)
            .env("PATH", &path)
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let same = shown.lines().count() == printed.lines().count()
            && shown.lines().zip(printed.lines()).all(|(shown, printed)| agree(shown, printed));
        assert!(
            output.status.success() && same,
            "{command}\nprints\n{printed}\nand the guide shows\n{shown}"
        );
    }
}
