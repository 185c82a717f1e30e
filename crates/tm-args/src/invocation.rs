//! A command as it was typed, to tell whether two runs, or two ranks, have the same job.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use tm_core::Cluster;
use tm_io::{Checkpoint, Fingerprint, Reader};
use tm_report::words::count;
use tm_run::Error;

/// The flags that change where a result goes or when the run gives up, but not its course.
const INCIDENTAL: &[&str] = &[
    "by",
    "certificate",
    "checkpoint",
    "checkpoint-every",
    "fitted-loads",
    "max-iterations",
    "output",
    "path",
    "range",
    "report",
    "statistic",
    "summary",
    "time-limit",
    "trace",
    "wide",
];
/// The flags that concern one process alone.
const LOCAL: &[&str] = &["memory-limit", "threads", "verbose"];

/// A subcommand with its arguments.
pub struct Invocation<'a> {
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
    fn add_to(&self, fingerprint: &mut Fingerprint, reader: &Reader) -> Result<(), Error> {
        fingerprint.text(self.long);
        for value in &self.values {
            if self.names_inputs && fingerprint.content(reader, Path::new(value)) {
                continue;
            }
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

impl<'a> Invocation<'a> {
    /// That of the subcommand of `command` which `matches` name.
    pub fn of_subcommand(command: &'a Command, matches: &'a ArgMatches) -> Self {
        let (name, matches) = matches.subcommand().unwrap_or(("", matches));
        Self { command: command.find_subcommand(name).unwrap_or(command), matches }
    }

    /// The value of an argument, if the command has that.
    pub fn value<T: Clone + Send + Sync + 'static>(&self, id: &str) -> Option<&T> {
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

    /// Runs the command, with its checkpoint if it names one. `reader` has the inputs that are in
    /// memory, and `say` takes lines for the user.
    pub fn with_checkpoint<T, E: From<Error>>(
        &self,
        (cluster, reader): (&Cluster, &Reader),
        say: impl Fn(&str),
        run: impl FnOnce(Option<Arc<Checkpoint>>) -> Result<T, E>,
    ) -> Result<T, E> {
        let Some(path) = self.value::<PathBuf>("checkpoint") else { return run(None) };
        let every = self
            .value("checkpoint_every")
            .and_then(|&seconds| Duration::try_from_secs_f64(seconds).ok());
        let opened = Checkpoint::open(
            cluster,
            path,
            &self.fingerprint(reader)?,
            every.unwrap_or(Duration::MAX),
        );
        let checkpoint = Arc::new(opened.map_err(Error::from)?);
        if checkpoint.solves() > 0 {
            say(&format!(
                "resuming {} from {}",
                count(checkpoint.solves(), "solve"),
                path.display()
            ));
        }
        let result = run(Some(checkpoint.clone()));
        if let Some(failure) = checkpoint.take_failure() {
            say(&format!("warning: a save failed during the run: {failure}"));
        }
        let saved = checkpoint.save().map_err(Error::from);
        result.and_then(|value| Ok(saved.map(|()| value)?))
    }

    /// Of all that sets the course of the solves.
    fn fingerprint(&self, reader: &Reader) -> Result<Fingerprint, Error> {
        let mut fingerprint = Fingerprint::default();
        let mut flags = self.flags().into_iter().filter(|flag| !INCIDENTAL.contains(&flag.long));
        flags.try_for_each(|flag| flag.add_to(&mut fingerprint, reader))?;
        Ok(fingerprint)
    }

    /// Refuses a job that cannot run on several ranks, or that is not the same on all. Collective.
    pub fn check_on_cluster(&self, cluster: &Cluster) -> Result<(), Error> {
        let name = self.command.get_name();
        let refuse = |cause: String| Err(Error::Refused(cause));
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
            flag.add_to(&mut fingerprint, &Reader::new())?;
            own.push((format!("--{}", flag.long), fingerprint.digest().to_string()));
        }
        let first = cluster.first(serde_json::to_string(&own).ok()).unwrap_or_default();
        let first: Vec<(String, String)> = serde_json::from_str(&first).unwrap_or_default();
        match own.iter().chain(&first).find(|item| !(own.contains(item) && first.contains(item))) {
            None => Ok(()),
            Some((item, _)) => refuse(format!(
                "{item} is not the same on rank {} as on rank 0; every rank needs the same options, and must find the same content in its files",
                cluster.rank()
            )),
        }
    }
}
