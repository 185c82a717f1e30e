//! A command as it was typed, to tell whether two runs, or two ranks, have the same job.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use tm_io::Fingerprint;

use crate::cluster;
use crate::exit::Refusal;

/// The flags that change where a result goes or when the run gives up, but not its course.
const INCIDENTAL: &[&str] = &[
    "certificate",
    "checkpoint",
    "checkpoint-every",
    "fitted-loads",
    "max-iterations",
    "output",
    "path",
    "range",
    "report",
    "summary",
    "time-limit",
    "trace",
    "wide",
];
/// The flags that concern one process alone.
const LOCAL: &[&str] = &["memory-limit", "threads", "verbose"];

/// A subcommand with its arguments.
pub(crate) struct Invocation<'a> {
    pub(crate) command: &'a Command,
    pub(crate) matches: &'a ArgMatches,
}

struct Flag<'a> {
    long: &'a str,
    values: Vec<&'a OsStr>,
    names_inputs: bool,
}

impl Flag<'_> {
    /// Adds the flag, with each input file's content in place of its name.
    fn add_to(&self, fingerprint: &mut Fingerprint) -> Result<()> {
        fingerprint.text(self.long);
        for value in &self.values {
            // A path that is not there is a keyword such as `gravity`, or is refused when it is read.
            match self.names_inputs.then(|| input_file(value)).flatten() {
                Some(file) => fingerprint.file(file)?,
                None => fingerprint.text(&value.to_string_lossy()),
            }
            let sheet = value.to_str().and_then(|value| value.rsplit_once('#'));
            if let Some((_, sheet)) =
                sheet.filter(|_| self.names_inputs && !Path::new(value).exists())
            {
                fingerprint.text(sheet);
            }
        }
        Ok(())
    }
}

/// The file behind `name`, which may be `FILE#SHEET`.
pub(crate) fn input_file(name: &OsStr) -> Option<&Path> {
    let book =
        name.to_str().and_then(|name| name.rsplit_once('#')).map(|(book, _)| Path::new(book));
    [Some(Path::new(name)), book].into_iter().flatten().find(|path| path.exists())
}

impl Invocation<'_> {
    /// The value of an argument, if the command has that.
    pub(crate) fn value<T: Clone + Send + Sync + 'static>(&self, id: &str) -> Option<&T> {
        self.matches.try_get_one(id).ok().flatten()
    }

    /// Each path that a flag names, with the flag.
    pub(crate) fn paths(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.command.get_arguments().flat_map(|argument| {
            let id = argument.get_id().as_str();
            let typed = self.matches.try_get_many::<PathBuf>(id).ok().flatten();
            let typed =
                typed.filter(|_| self.matches.value_source(id) == Some(ValueSource::CommandLine));
            typed
                .into_iter()
                .flatten()
                .map(move |path| (argument.get_long().unwrap_or(id), path.as_path()))
        })
    }

    /// The flags that were typed and are not local, in order of name.
    fn flags(&self) -> Vec<Flag<'_>> {
        let mut flags = Vec::new();
        for argument in self.command.get_arguments() {
            let (id, long) = (argument.get_id().as_str(), argument.get_long().unwrap_or_default());
            let is_known = self.matches.try_contains_id(id).is_ok();
            if is_known
                && self.matches.value_source(id) == Some(ValueSource::CommandLine)
                && !LOCAL.contains(&long)
            {
                let takes_paths = self.matches.try_get_many::<PathBuf>(id).is_ok();
                let values = self.matches.get_raw(id).into_iter().flatten().collect();
                flags.push(Flag {
                    long,
                    values,
                    names_inputs: takes_paths && !INCIDENTAL.contains(&long),
                });
            }
        }
        flags.sort_unstable_by_key(|flag| flag.long);
        flags
    }

    /// Of all that sets the course of the solves.
    pub(crate) fn fingerprint(&self) -> Result<Fingerprint> {
        let mut fingerprint = Fingerprint::default();
        let mut flags = self.flags().into_iter().filter(|flag| !INCIDENTAL.contains(&flag.long));
        flags.try_for_each(|flag| flag.add_to(&mut fingerprint))?;
        Ok(fingerprint)
    }

    /// Refuses a job that cannot run on several ranks, or that is not the same on all. Collective.
    pub(crate) fn check_on_cluster(&self) -> Result<()> {
        let (cluster, name) = (cluster::get(), self.command.get_name());
        let refuse = |cause: String| Err(Refusal(cause).into());
        if cluster.is_alone() {
            return Ok(());
        } else if !["estimate", "solve"].contains(&name) {
            return refuse(format!(
                "only tm estimate and tm solve run on several ranks; run tm {name} by itself"
            ));
        }
        let mut own =
            vec![(format!("tm {name}"), format!("version {}", env!("CARGO_PKG_VERSION")))];
        for flag in self.flags() {
            if flag.names_inputs && flag.values.contains(&OsStr::new("-")) {
                return refuse(format!(
                    "standard input reaches only one rank; give --{} a file",
                    flag.long
                ));
            }
            let mut fingerprint = Fingerprint::default();
            flag.add_to(&mut fingerprint)?;
            own.push((format!("--{}", flag.long), fingerprint.digest().to_string()));
        }
        let first = cluster.first(Some(serde_json::to_string(&own)?)).unwrap_or_default();
        let first: Vec<(String, String)> = serde_json::from_str(&first)?;
        match own.iter().chain(&first).find(|item| !(own.contains(item) && first.contains(item))) {
            None => Ok(()),
            Some((item, _)) => refuse(format!(
                "{item} is not the same on rank {} as on rank 0; every rank needs the same options, and must find the same content in its files",
                cluster.rank()
            )),
        }
    }
}
