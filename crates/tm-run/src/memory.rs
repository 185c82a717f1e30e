//! Refuses a job that cannot fit in memory, before it starts.

use std::fs::read_to_string;

use tm_core::Cluster;
use tm_io::Reader;

use crate::error::Error;

/// How much memory a process may take. The default is all that is free.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum MemoryLimit {
    /// This many bytes.
    Bytes(u64),
    /// An even share of what is free, among this many processes.
    ShareOfFree(u64),
}

impl Default for MemoryLimit {
    fn default() -> Self {
        Self::ShareOfFree(1)
    }
}

impl MemoryLimit {
    /// What this process holds, and the most that it may.
    fn held_and_room(self) -> Option<(u64, u64)> {
        let held = field("/proc/self/status", "VmRSS:").unwrap_or(0);
        match self {
            Self::Bytes(limit) => Some((held, limit)),
            Self::ShareOfFree(sharers) => {
                Some((held, held.saturating_add(free()? / sharers.max(1))))
            }
        }
    }

    /// The bytes that this process may still take, where that is known.
    pub(crate) fn left(self) -> Option<u64> {
        self.held_and_room().map(|(held, room)| room.saturating_sub(held))
    }

    /// `reader`, which from now on refuses what this process has no room for.
    pub(crate) fn bind(self, reader: Reader) -> Reader {
        self.left().into_iter().fold(reader, Reader::with_memory_limit)
    }

    /// Checks that this process has room for `bytes` more, which `purpose` needs.
    #[doc(hidden)]
    pub fn require(self, cluster: &Cluster, bytes: u64, purpose: &str) -> Result<(), Error> {
        let Some((held, room)) = self.held_and_room() else { return Ok(()) };
        let needed = held.saturating_add(bytes);
        tracing::info!(needed, room, "memory for {purpose}");
        if needed <= room {
            return Ok(());
        }
        let each = if cluster.is_alone() { "" } else { " on each rank" };
        Err(Error::Refused(format!(
            "with {purpose} this job needs about {} of memory{each}, and {} is available (--memory-limit overrides that)",
            size(needed),
            size(room)
        )))
    }
}

/// The most memory that any one rank has held, where the system tells. Collective.
pub(crate) fn peak(cluster: &Cluster) -> Option<u64> {
    let own = field("/proc/self/status", "VmHWM:").unwrap_or(0);
    Some(cluster.max(own as f64) as u64).filter(|&bytes| bytes > 0)
}

/// What this process may still take: the least that the machine, its control groups and its
/// address-space limit allow. Only Linux tells.
fn free() -> Option<u64> {
    let number = |path: String| read_to_string(path).ok()?.trim().parse::<u64>().ok();
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let ancestors = std::path::Path::new(own).ancestors();
    let limits = ancestors.map(|group| format!("/sys/fs/cgroup{}/memory.max", group.display()));
    let limits =
        limits.chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".into()]).filter_map(number);
    let held = field("/proc/self/status", "VmRSS:")?;
    let ceilings = limits.chain(field("/proc/self/limits", "Max address space"));
    ceilings
        .map(|ceiling| ceiling.saturating_sub(held))
        .chain(field("/proc/meminfo", "MemAvailable:"))
        .min()
}

/// The bytes on the line of `file` that begins with `label`.
fn field(file: &str, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    let number: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(if rest.ends_with("kB") { 1024 * number } else { number })
}

fn size(bytes: u64) -> String {
    match bytes as f64 {
        ..1e9 => format!("{:.0} MB", bytes as f64 / 1e6),
        bytes => format!("{:.1} GB", bytes / 1e9),
    }
}
