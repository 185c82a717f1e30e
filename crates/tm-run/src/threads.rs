//! The threads of the pool that a job runs in.

use std::time::{Duration, Instant};

use rayon::Yield;

/// Longer than the serial work between two passes, and too short to matter as waste.
const PATIENCE: Duration = Duration::from_millis(5);

/// Has the other threads poll for work instead of sleeping, until none has come for a while.
///
/// A pass over 10⁶ demands takes a millisecond, and waking a virtual core can take as long.
pub fn keep_threads_awake() {
    let caller = rayon::current_thread_index();
    rayon::spawn_broadcast(move |context| {
        let mut last_work = Instant::now();
        while Some(context.index()) != caller && last_work.elapsed() < PATIENCE {
            if rayon::yield_now() == Some(Yield::Executed) {
                last_work = Instant::now();
            } else {
                std::thread::yield_now();
            }
        }
    });
}
