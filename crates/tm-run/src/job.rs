//! What every step of a run has at hand.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use tm_core::Cluster;
use tm_dual::{Journal, Observer};
use tm_io::Reader;
use tm_report::Summary;
use tm_report::words::count;

use crate::error::Error;
use crate::memory::{self, MemoryLimit};

/// Hears how a job goes. By default each method does nothing.
pub trait Monitor: Send + Sync {
    /// A warning, or another line for the user.
    fn say(&self, _line: &str) {}

    /// A stage of the work begins, such as `reading`.
    fn stage(&self, _stage: &'static str) {}

    /// A step within the stage, such as learning the `variances`, has come this far, from 0 to 1.
    fn step(&self, _step: &'static str, _share: f64) {}

    /// `done` of `all` intervals are finished.
    fn intervals(&self, _done: usize, _all: usize) {}

    /// What is to follow a single solve to `tolerance`.
    fn observer(&self, _tolerance: f64) -> Option<Observer> {
        None
    }

    /// The stage is over, and results may be shown before another begins.
    fn pause(&self) {}

    /// The flag that stops the solves at their best point. It is asked for when they are about to begin.
    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        None
    }
}

struct Silent;

impl Monitor for Silent {}

/// One run, from its first file to its summary. On a cluster every method is collective.
pub struct Job {
    /// Reads the inputs.
    pub reader: Reader,
    /// The account of the run so far.
    pub summary: Summary,
    pub(crate) monitor: Arc<dyn Monitor>,
    pub(crate) started: Instant,
    cluster: Cluster,
    journal: Option<Arc<dyn Journal>>,
    pub(crate) memory: MemoryLimit,
}

impl Job {
    /// Starts the clock of a job that runs in silence in one process, within the free memory.
    pub fn new(reader: Reader) -> Self {
        Self {
            reader: MemoryLimit::default().bind(reader.with_rate_units_required()),
            summary: Summary::start(),
            monitor: Arc::new(Silent),
            cluster: Cluster::ALONE.clone(),
            journal: None,
            started: Instant::now(),
            memory: MemoryLimit::default(),
        }
    }

    /// Tells `monitor` how the job goes.
    #[must_use]
    pub fn with_monitor(self, monitor: Arc<dyn Monitor>) -> Self {
        let listener = monitor.clone();
        let summary = self.summary.with_listener(move |line| listener.say(line));
        Self { monitor, summary, ..self }
    }

    /// Shares the job among the ranks of `cluster`.
    #[must_use]
    pub fn with_cluster(self, cluster: Cluster) -> Self {
        Self { cluster, ..self }
    }

    /// Has the solves keep their progress in `journal`, such as a checkpoint.
    #[must_use]
    pub fn with_journal(self, journal: Option<Arc<dyn Journal>>) -> Self {
        Self { journal, ..self }
    }

    /// Refuses work that needs more than `memory`.
    #[must_use]
    pub fn with_memory_limit(self, memory: MemoryLimit) -> Self {
        Self { memory, reader: memory.bind(self.reader), ..self }
    }

    /// Who hears how the job goes.
    pub fn monitor(&self) -> &dyn Monitor {
        &*self.monitor
    }

    /// The ranks that share the job.
    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }

    /// Where the solves are to keep their progress.
    pub fn journal(&self) -> Option<Arc<dyn Journal>> {
        self.journal.clone()
    }

    /// Checks that there is room for `bytes` more, which `purpose` needs.
    pub(crate) fn require_memory(&self, bytes: u64, purpose: &str) -> Result<(), Error> {
        self.memory.require(&self.cluster, bytes, purpose)
    }

    /// Warns of all that the reader has assumed or left out since the last call.
    #[doc(hidden)]
    pub fn warn_of_notes(&mut self) {
        self.summary.warn(self.reader.take_notes());
    }

    /// `path`, if this is the process that writes what only one has to.
    #[doc(hidden)]
    pub fn side_file<'a>(&self, path: Option<&'a Path>) -> Option<&'a Path> {
        path.filter(|_| self.cluster.rank() == 0)
    }

    /// Enters the most memory that the job has held in its summary.
    pub fn record_peak_memory(&mut self) {
        self.summary.set_peak_memory(memory::peak(&self.cluster));
    }

    /// Completes the summary, and says the verdict on `what` was solved.
    pub(crate) fn conclude(&mut self, what: &str) {
        let (ranks, method) = (self.cluster.ranks(), self.summary.method());
        let able = tm_dual::methods().iter().filter(|info| info.resumes);
        let able: Vec<_> = able.map(|info| info.name).collect();
        self.summary.warn((self.journal.is_some() && !able.contains(&method)).then(|| {
            format!(
                "{method} saves no progress, so the same command starts it afresh; these do: {}",
                able.join(", ")
            )
        }));
        self.summary.detail("ranks", ranks);
        let place = if ranks > 1 { format!(" on {}", count(ranks, "rank")) } else { String::new() };
        self.summary
            .verdict(&format!("{what}{place}"))
            .iter()
            .for_each(|line| self.summary.say(line));
    }
}
