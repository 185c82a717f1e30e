//! Refuses a command whose output would replace one of its inputs, or another of its outputs.
//!
//! Every flag that takes a path is checked, and counts as an output unless it is listed here.

use std::fs;
use std::path::{Path, PathBuf};

use tm_run::Error;

use crate::invocation::{Invocation, input_file};

/// The flags whose files are only read.
const INPUTS: &str = "against answer changes counters demands estimate groups history interfaces \
    loads matrix measured nodes prior rhs routing row-weights side-matrix side-rhs topology truth \
    tunnels weights";

/// A file as a flag names it.
struct NamedFile<'a> {
    /// `None` for standard output, where the result goes without `-o`.
    flag: Option<&'a str>,
    path: PathBuf,
    identity: Identity,
    /// Whether the flag names the folder that it is in.
    in_folder: bool,
}

/// What all paths to one file have in common.
#[derive(PartialEq)]
enum Identity {
    /// The device and the inode.
    #[cfg(unix)]
    Existing(u64, u64),
    Resolved(PathBuf),
}

impl Identity {
    /// `None` for a device, a pipe or a folder, which writing does not replace.
    fn of(path: &Path) -> Option<Self> {
        match fs::metadata(path) {
            Ok(metadata) if !metadata.is_file() => None,
            #[cfg(unix)]
            Ok(metadata) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Existing(metadata.dev(), metadata.ino()))
            }
            _ => {
                // A link may lead to a file that is not there yet.
                let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
                let end = std::iter::successors(Some(Path::new(".").join(path)), follow)
                    .take(40)
                    .last()?;
                Some(Self::Resolved(end.parent()?.canonicalize().ok()?.join(end.file_name()?)))
            }
        }
    }
}

fn is_input(invocation: &Invocation, flag: &str) -> bool {
    Invocation::is_input_flag(flag)
        || (invocation.command.get_name(), flag) == ("verify", "certificate")
}

/// Whether the result is of the same kind as what `flag` reads, and so may take its place.
fn is_updated(invocation: &Invocation, flag: &str) -> bool {
    match (invocation.command.get_name(), flag) {
        ("convert", "demands") | ("estimate", "history" | "prior") | ("solve", "prior") => true,
        ("convert", "topology") => invocation.value::<PathBuf>("demands").is_none(),
        _ => false,
    }
}

impl Invocation<'_> {
    /// Whether the command writes a file besides its result.
    pub fn has_side_files(&self) -> bool {
        self.paths().any(|(flag, _)| flag != "output" && !is_input(self, flag))
    }

    /// Whether `flag` names files that are only read.
    pub fn is_input_flag(flag: &str) -> bool {
        INPUTS.split(' ').any(|input| input == flag)
    }

    /// Refuses an output that would replace an input or another output. `prints` says whether a
    /// result goes to standard output unless `--output` is given.
    pub fn check_overwrites(&self, prints: bool) -> Result<(), Error> {
        check(self, prints)
    }
}

/// Checks the files of a command before it reads or writes any.
fn check(invocation: &Invocation, mut result_is_printed: bool) -> Result<(), Error> {
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    let named = |flag, path: &Path, in_folder| {
        Some(NamedFile { flag, identity: Identity::of(path)?, path: path.into(), in_folder })
    };
    for (flag, path) in invocation.paths() {
        let is_stream = path == Path::new("-")
            || path.starts_with("/dev/fd")
            || path.starts_with("/proc")
            || path == Path::new("/dev/stdout")
            || path == Path::new("/dev/stderr");
        if is_input(invocation, flag) {
            let path = if path == Path::new("-") {
                Some(Path::new("/dev/stdin"))
            } else {
                input_file(path.as_os_str())
            };
            inputs.extend(path.and_then(|path| named(Some(flag), path, false)));
            inputs.extend(
                path.map(files_in)
                    .into_iter()
                    .flatten()
                    .filter_map(|file| named(Some(flag), &file, true)),
            );
        } else if !is_stream {
            result_is_printed &= flag != "output";
            outputs.extend(named(Some(flag), path, false));
        }
    }
    if result_is_printed {
        outputs.extend(named(None, Path::new("/dev/stdout"), false));
    }

    let called =
        |file: &NamedFile| file.flag.map_or("standard output".into(), |flag| format!("--{flag}"));
    for (number, output) in outputs.iter().enumerate() {
        let same = |other: &&NamedFile| other.identity == output.identity;
        let updates = |input: &NamedFile| {
            output.flag == Some("output")
                && !input.in_folder
                && input.flag.is_some_and(|flag| is_updated(invocation, flag))
        };
        // A checkpoint is read first, and that refuses a file of any other kind.
        let inputs = inputs.iter().filter(|_| output.flag != Some("checkpoint"));
        if let Some(input) = inputs.filter(same).find(|input| !updates(input)) {
            let (path, reader) = (input.path.display(), called(input));
            return Err(Error::Refused(format!(
                "{} would replace {path}, which is the input of {reader}; write to another file",
                called(output)
            )));
        } else if let Some(other) = outputs[..number].iter().find(same) {
            let (path, first) = (other.path.display(), called(other));
            return Err(Error::Refused(format!(
                "{first} and {} would both be written to {path}; give each a file of its own",
                called(output)
            )));
        }
    }
    Ok(())
}

/// The files in `folder` and in the folders in it; none if it is a file.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let is_folder = |entry: &fs::DirEntry| entry.file_type().is_ok_and(|kind| kind.is_dir());
    entries
        .flat_map(
            |entry| if is_folder(&entry) { files_in(&entry.path()) } else { vec![entry.path()] },
        )
        .collect()
}
