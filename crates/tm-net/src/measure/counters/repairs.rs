//! The tally of what was mended or flagged.

use super::meter::Meter;

/// How often each fault was met.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repairs {
    /// Counters that passed 2³², 2⁵³ or 2⁶⁴ and began again.
    pub wraps: usize,
    /// Restarts of a counter, and jumps that no link could carry, each left as a gap.
    pub resets: usize,
    /// Silences too long to average across.
    pub gaps: usize,
    /// Polls that returned the value of an earlier one while traffic flowed.
    pub cached_readings: usize,
    /// Polls far out of line with the counter before and after them.
    pub false_readings: usize,
    /// Rates left missing because the counter covers too little of the interval.
    pub partial_intervals: usize,
    /// Counters left out because their bundle includes them.
    pub bundle_members: usize,
    /// Loads on which the two ends of a link differ by more than 5%.
    pub disagreements: usize,
    /// Loads above the capacity of their link. They are kept as they are.
    pub above_capacity: usize,
    /// 32-bit counters that can wrap more than once between two polls.
    pub narrow_counters: usize,
}

impl Repairs {
    /// Each count, with the name of its field.
    pub fn counts(&self) -> [(&'static str, usize); 10] {
        { *self }.fields().map(|(name, count)| (name, *count))
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.fields()
            .into_iter()
            .zip(other.counts())
            .for_each(|((_, sum), (_, more))| *sum += more);
    }

    fn fields(&mut self) -> [(&'static str, &mut usize); 10] {
        [
            ("wraps", &mut self.wraps),
            ("resets", &mut self.resets),
            ("gaps", &mut self.gaps),
            ("cached_readings", &mut self.cached_readings),
            ("false_readings", &mut self.false_readings),
            ("partial_intervals", &mut self.partial_intervals),
            ("bundle_members", &mut self.bundle_members),
            ("disagreements", &mut self.disagreements),
            ("above_capacity", &mut self.above_capacity),
            ("narrow_counters", &mut self.narrow_counters),
        ]
    }
}

/// What was met on one meter.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings {
    pub(super) repairs: Repairs,
    /// Those of the resets at which the count leapt forward.
    pub(super) jumps: usize,
    /// Steps far above those around them, which the link may yet have carried.
    pub(super) spikes: usize,
    /// Ports that were added to a bundle beside them, though nothing says that they are apart.
    pub(super) separate_ports: usize,
}

impl Findings {
    pub(super) fn add(&mut self, other: &Self) {
        self.repairs.add(&other.repairs);
        self.jumps += other.jumps;
        self.spikes += other.spikes;
        self.separate_ports += other.separate_ports;
    }
}

/// A line for each kind of fault that may need the user, naming the meters that have it most.
pub(super) fn warnings(meters: &[Meter], found: &[Findings]) -> Vec<String> {
    let line = |count: fn(&Findings) -> usize, text: &str| {
        let mut hit: Vec<_> = found.iter().map(count).zip(meters).filter(|hit| hit.0 > 0).collect();
        hit.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
        let mut names: Vec<_> =
            hit.iter().take(5).map(|(n, m)| format!("{} ({n})", m.name)).collect();
        names.extend((hit.len() > 5).then(|| format!("and {} more", hit.len() - 5)));
        (!hit.is_empty()).then(|| format!("{text}: {}", names.join(", ")))
    };
    let lines = [
        line(
            |f| f.repairs.resets - f.jumps,
            "counters were reset, as by a reboot, which leaves a gap",
        ),
        line(|f| f.jumps, "counts jump by more than the link could carry, which leaves a gap"),
        line(|f| f.repairs.gaps, "counters fell silent, which leaves a gap"),
        line(
            |f| f.repairs.bundle_members,
            "bundles are listed beside their members, or ports beside their subinterfaces, and \
             count once",
        ),
        line(
            |f| f.separate_ports,
            "ports beside a bundle do not follow it, and were added to it (a `bundle` column \
             names members)",
        ),
        line(|f| f.repairs.disagreements, "the two ends of a link disagree by more than 5%"),
        line(
            |f| f.repairs.above_capacity,
            "rates are above capacity, and are kept (is the unit right?)",
        ),
        line(
            |f| f.spikes,
            "rates are over 100 times those around them, and are kept (a capacity would tell a \
             burst from a jump of the counter)",
        ),
        line(
            |f| f.repairs.narrow_counters,
            "32-bit counters can wrap unseen; poll the 64-bit ones",
        ),
    ];
    lines.into_iter().flatten().collect()
}
