//! A progress bar that appears only on a terminal, and only once the work has proved long.

use std::io::IsTerminal;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tm_dual::{Check, Observer};
use tm_run::{Monitor, Progress};

use crate::terminal::say;

const DELAY: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
const STEPS: u64 = 10_000;

/// Shows a job on standard error, with a bar from the start of a stage to the next pause.
#[derive(Default)]
pub(crate) struct ProgressLine(Mutex<Option<Bar>>);

impl ProgressLine {
    fn current(&self) -> MutexGuard<'_, Option<Bar>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Monitor for ProgressLine {
    fn say(&self, line: &str) {
        match &*self.current() {
            Some(current) => current.bar.suspend(|| say(line)),
            None => say(line),
        }
    }

    fn stage(&self, stage: &'static str) {
        tracing::info!("{stage}");
        self.current().get_or_insert_with(Bar::start).bar.set_prefix(stage);
        tm_run::keep_threads_awake();
    }

    fn step(&self, step: &'static str, share: f64) {
        if let Some(Bar { bar, .. }) = self.current().as_ref() {
            show(bar, Progress::of_step(step, share), 0);
        }
    }

    fn intervals(&self, done: usize, all: usize) {
        if let Some(Bar { bar, .. }) = self.current().as_ref().filter(|_| all > 1) {
            show(bar, Progress::of_intervals(done, all), 0);
        }
    }

    fn observer(&self, tolerance: f64) -> Option<Observer> {
        let bar = self.current().as_ref().filter(|current| current.painter.is_some())?.bar.clone();
        Some(Arc::new(move |check: &Check| {
            show(&bar, Progress::of_check(check, tolerance), bar.position());
        }))
    }

    fn pause(&self) {
        *self.current() = None;
    }

    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        Some(crate::signals::interrupt())
    }
}

/// Moves `bar` to `progress`, but not back beyond `least`.
fn show(bar: &ProgressBar, progress: Progress, least: u64) {
    bar.set_position(least.max((progress.share() * STEPS as f64) as u64));
    bar.set_message(progress.to_string());
}

/// The bar, which is cleared when this is dropped.
struct Bar {
    bar: ProgressBar,
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Bar {
    fn start() -> Self {
        let bar = ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden());
        let template = "{spinner} {prefix:8} {bar:30} {elapsed:>4}  {wide_msg}";
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        // Logs and a bar would overwrite each other.
        let wanted = std::io::stderr().is_terminal() && !tracing::enabled!(tracing::Level::INFO);
        let painter = wanted.then(|| {
            let (stop, stopped) = channel();
            let bar = bar.clone();
            let paint = move || {
                if stopped.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while stopped.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
                        bar.tick();
                    }
                }
            };
            (stop, std::thread::spawn(paint))
        });
        Self { bar, painter }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((stop, painter)) = self.painter.take() {
            drop(stop);
            // A painter that failed has only left the bar undrawn.
            let _ = painter.join();
        }
        self.bar.finish_and_clear();
    }
}
