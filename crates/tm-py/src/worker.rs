//! Runs a job on threads of its own, while the caller's thread listens for it and for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tm_dual::{Check, Observer};
use tm_run::{Monitor, Progress};

use crate::errors::{InternalError, guarded};
use crate::outcome::Outcome;

/// The time between looks at the signals and the progress.
const TICK: Duration = Duration::from_millis(50);
/// How long an interrupted job is waited for. Solves stop at once, but reading and routing run to their end.
const PATIENCE: Duration = Duration::from_secs(1);
/// That of a main thread, which the command works on.
const STACK_BYTES: usize = 8 << 20;

enum Event {
    Line(String),
    End(PyResult<Outcome>),
}

/// Passes on how a job goes. It never touches the interpreter.
pub(crate) struct Relay {
    events: Sender<Event>,
    state: Arc<Mutex<State>>,
    stop: Arc<AtomicBool>,
}

#[derive(Clone, Default)]
struct State {
    stage: &'static str,
    progress: Progress,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Monitor for Relay {
    fn say(&self, line: &str) {
        // Nobody listens to a job that was given up.
        _ = self.events.send(Event::Line(tm_report::words::printable(line)));
    }

    fn stage(&self, stage: &'static str) {
        lock(&self.state).stage = stage;
        tm_run::keep_threads_awake();
    }

    fn step(&self, step: &'static str, share: f64) {
        lock(&self.state).progress = Progress::of_step(step, share);
    }

    fn intervals(&self, done: usize, all: usize) {
        if all > 1 {
            lock(&self.state).progress = Progress::of_intervals(done, all);
        }
    }

    fn observer(&self, tolerance: f64) -> Option<Observer> {
        let state = self.state.clone();
        Some(Arc::new(move |check: &Check| {
            lock(&state).progress = Progress::of_check(check, tolerance)
        }))
    }

    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        Some(self.stop.clone())
    }
}

/// A pool of so many `threads`, or one for each core. None is global, since no pool outlives a `fork`.
pub(crate) fn pool(threads: Option<u16>) -> PyResult<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    builder.stack_size(STACK_BYTES).build().map_err(|error| PyOSError::new_err(error.to_string()))
}

/// Does `work` without the GIL, and calls the `listener`'s `say` and `show`. An exception, from
/// those or from a signal's handler, stops the work.
pub(crate) fn run(
    listener: &Bound<'_, PyAny>,
    threads: Option<u16>,
    work: impl FnOnce(Arc<Relay>) -> PyResult<Outcome> + Send + 'static,
) -> PyResult<Outcome> {
    let (sender, mut events) = channel();
    let (state, stop) = (Arc::<Mutex<State>>::default(), Arc::<AtomicBool>::default());
    let relay =
        Arc::new(Relay { events: sender.clone(), state: state.clone(), stop: stop.clone() });
    let pool = pool(threads)?;
    pool.spawn(move || _ = sender.send(Event::End(guarded(|| work(relay)))));

    listen(listener, &mut events, &state).unwrap_or_else(|interruption| {
        stop.store(true, Ordering::Relaxed);
        listener.py().detach(move || {
            let deadline = Instant::now() + PATIENCE;
            let left = || deadline.saturating_duration_since(Instant::now());
            while let Ok(Event::Line(_)) = events.recv_timeout(left()) {}
        });
        Err(interruption)
    })
}

/// The end of the work, or the exception that came first.
fn listen(
    listener: &Bound<'_, PyAny>,
    events: &mut Receiver<Event>,
    state: &Mutex<State>,
) -> PyResult<PyResult<Outcome>> {
    let py = listener.py();
    loop {
        let events = &mut *events;
        match py.detach(move || events.recv_timeout(TICK)) {
            Ok(Event::End(end)) => return Ok(end),
            Ok(Event::Line(line)) => _ = listener.call_method1("say", (line,))?,
            Err(RecvTimeoutError::Timeout) => {
                let State { stage, progress } = lock(state).clone();
                listener.call_method1("show", (stage, progress.share(), progress.to_string()))?;
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(InternalError::new_err("the job ended with no result"));
            }
        }
        py.check_signals()?;
    }
}
