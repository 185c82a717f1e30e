//! Refuses a job that cannot fit in memory, before it starts.

use std::fs::read_to_string;
use std::sync::OnceLock;

use crate::exit::Refusal;

/// What `--memory-limit` said.
static LIMIT: OnceLock<u64> = OnceLock::new();

pub(crate) fn set_limit(bytes: Option<u64>) {
    bytes.map(|bytes| LIMIT.get_or_init(|| bytes));
}

/// Reads a size such as `500MB` or `1.5G`.
pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.trim_end_matches('B');
    let scaled =
        [('K', 1e3), ('M', 1e6), ('G', 1e9), ('T', 1e12)].into_iter().find_map(|(letter, unit)| {
            Some(text.strip_suffix(letter)?.trim().parse::<f64>().ok()? * unit)
        });
    scaled
        .filter(|bytes| *bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "give a size such as 500MB or 8GB".into())
}

/// Checks that there is room for `bytes` more, which `purpose` needs.
pub(crate) fn require(bytes: u64, purpose: &str) -> Result<(), Refusal> {
    let held = field("/proc/self/status", "VmRSS:").unwrap_or(0);
    let Some(room) = LIMIT.get().copied().or_else(|| Some(held.saturating_add(free()?))) else {
        return Ok(());
    };
    let needed = held.saturating_add(bytes);
    tracing::info!(needed, room, "memory for {purpose}");
    if needed <= room {
        return Ok(());
    }
    Err(Refusal(format!(
        "with {purpose} this job needs about {} of memory, and {} is available (--memory-limit overrides that)",
        size(needed),
        size(room)
    )))
}

/// The most memory that this process has held, where the system tells.
pub(crate) fn peak() -> Option<u64> {
    field("/proc/self/status", "VmHWM:")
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
