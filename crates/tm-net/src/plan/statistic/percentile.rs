//! Exact percentiles in one pass, from the shorter tail of each series.

/// Where a percentile lies among the sorted values of a series.
#[derive(Clone, Copy)]
pub(super) struct Rank {
    count: usize,
    /// The place of the value at or below it, from 0.
    below: usize,
    /// How far it lies from there toward the next.
    fraction: f64,
}

impl Rank {
    pub(super) fn new(level: f64, count: usize) -> Self {
        let place = (count - 1) as f64 * (level / 100.0);
        Self { count, below: place as usize, fraction: place.fract() }
    }

    /// The places of the values on either side, each with its weight.
    pub(super) fn neighbours(self) -> [(usize, f64); 2] {
        [(self.below, 1.0 - self.fraction), ((self.below + 1).min(self.count - 1), self.fraction)]
    }

    /// Whether the low tail is the shorter.
    fn is_low(self) -> bool {
        self.below + 2 < self.count - self.below
    }

    /// The length of the shorter tail, with both neighbours.
    pub(super) fn kept(self) -> usize {
        (self.below + 2).min(self.count - self.below)
    }
}

/// The tails of several series, each a heap of keys with the least on top.
///
/// A key is the bits of a value, which order as the value does, and their complement in a low
/// tail. A heap starts full of the least key, so the memory of a series of zeros is never touched.
pub(super) struct Tails {
    rank: Rank,
    /// The top of each heap once more, since most values need no more than that.
    tops: Vec<u64>,
    /// Empty until the first interval, so that a caller may first see whether it fits.
    heaps: Vec<u64>,
}

impl Tails {
    pub(super) fn new(rank: Rank, width: usize) -> Self {
        Self { rank, tops: vec![0; width], heaps: Vec::new() }
    }

    fn complement(&self) -> u64 {
        if self.rank.is_low() { u64::MAX } else { 0 }
    }

    pub(super) fn add(&mut self, values: &[f64]) {
        let (kept, complement) = (self.rank.kept(), self.complement());
        if self.heaps.is_empty() {
            self.heaps = vec![0; kept * values.len()];
        }
        for ((value, top), heap) in
            values.iter().zip(&mut self.tops).zip(self.heaps.chunks_mut(kept))
        {
            let key = value.abs().to_bits() ^ complement;
            if key > *top {
                replace_top(heap, key);
                *top = heap[0];
            }
        }
    }

    pub(super) fn percentiles(&self) -> Vec<f64> {
        let percentile = |heap: &[u64]| {
            let next = heap[1..].iter().take(2).min().unwrap_or(&heap[0]);
            let [a, b] = [heap[0], *next].map(|key| f64::from_bits(key ^ self.complement()));
            let (low, high, fraction) = (a.min(b), a.max(b), self.rank.fraction);
            // From the nearer end, so that either end is met exactly.
            if fraction < 0.5 {
                low + (high - low) * fraction
            } else {
                high - (high - low) * (1.0 - fraction)
            }
        };
        self.heaps.chunks(self.rank.kept()).map(percentile).collect()
    }
}

fn replace_top(heap: &mut [u64], key: u64) {
    let mut place = 0;
    loop {
        let mut child = 2 * place + 1;
        child += usize::from(child + 1 < heap.len() && heap[child + 1] < heap[child]);
        if child >= heap.len() || key <= heap[child] {
            break;
        }
        (heap[place], place) = (heap[child], child);
    }
    heap[place] = key;
}
