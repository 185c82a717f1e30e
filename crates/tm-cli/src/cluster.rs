//! The ranks that share this job.

use std::hash::{DefaultHasher, Hasher};
use std::sync::OnceLock;

use tm_core::Cluster;

/// The cluster, and the name of this rank's machine.
static JOINED: OnceLock<(Cluster, String)> = OnceLock::new();

/// Takes note of the cluster that this process has joined.
#[cfg(feature = "mpi")]
pub(crate) fn set(cluster: Cluster, machine: String) {
    JOINED.get_or_init(|| (cluster, machine));
}

/// The ranks of this job. Without a launcher there is one.
pub(crate) fn get() -> &'static Cluster {
    JOINED.get().map_or(Cluster::ALONE, |(cluster, _)| cluster)
}

/// Whether this is the rank that speaks, and writes what only one has to.
pub(crate) fn is_first() -> bool {
    get().rank() == 0
}

/// How many ranks on this machine have the same `resource`, this one included. Collective.
pub(crate) fn sharing(resource: &str) -> usize {
    let Some((cluster, machine)) = JOINED.get() else { return 1 };
    let mut hasher = DefaultHasher::new();
    hasher.write(format!("{machine}\n{resource}").as_bytes());
    let own = (hasher.finish() >> 11) as f64;
    cluster.gather(vec![own]).into_iter().filter(|&other| other == own).count()
}
