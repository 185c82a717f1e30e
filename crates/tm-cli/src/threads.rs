//! The thread pool.

use anyhow::Result;

/// Starts the pool, with a thread for each core unless `threads` says otherwise. Ranks that may run
/// on the same cores share them out. Collective.
pub(crate) fn start(threads: Option<u16>) -> Result<()> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
    let share = match crate::cluster::sharing(allowed) {
        1 => 0,
        ranks => {
            std::thread::available_parallelism().map_or(1, |cores| (cores.get() / ranks).max(1))
        }
    };
    // This thread joins the pool, so that a pass does not have to wake a second one to start.
    let builder = rayon::ThreadPoolBuilder::new().use_current_thread();
    Ok(builder.num_threads(threads.map_or(share, usize::from)).build_global()?)
}
