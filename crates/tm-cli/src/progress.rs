//! A progress bar that appears only on a terminal, and only once the work has proved long.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tm_dual::{Check, Observer};

const DELAY: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
const STEPS: u64 = 10_000;

/// The bar, which is cleared when this is dropped.
pub(crate) struct Progress {
    bar: ProgressBar,
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub(crate) fn start(stage: &'static str) -> Self {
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
        let progress = Self { bar, painter };
        progress.stage(stage);
        progress
    }

    /// Begins a stage of the work.
    pub(crate) fn stage(&self, stage: &'static str) {
        tracing::info!("{stage}");
        self.bar.set_prefix(stage);
        crate::threads::keep_awake();
    }

    /// Shows that `done` of `all` intervals are finished.
    pub(crate) fn intervals(&self, done: usize, all: usize) {
        if all > 1 {
            self.bar.set_position(STEPS * done as u64 / all as u64);
            self.bar.set_message(format!("interval {done} of {all}"));
        }
    }

    /// Shows how many of the digits that `tolerance` asks for a single solve has won.
    pub(crate) fn observer(&self, tolerance: f64) -> Option<Observer> {
        self.painter.as_ref()?;
        let bar = self.bar.clone();
        Some(Arc::new(move |check: &Check| {
            let digits = (check.error.ln() / tolerance.ln()).clamp(0.0, 1.0);
            bar.set_position(bar.position().max((digits * STEPS as f64) as u64));
            bar.set_message(format!("pass {}, error {:.1e}", check.passes, check.error));
        }))
    }

    /// Runs `print` with the bar out of its way.
    pub(crate) fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, painter)) = self.painter.take() {
            drop(stop);
            // A painter that failed has only left the bar undrawn.
            let _ = painter.join();
        }
        self.bar.finish_and_clear();
    }
}
