//! Several processes that each hold some of the columns.

mod shard;
mod threads;

use std::ops::Range;
use std::sync::Arc;

pub use shard::ClusterShard;

/// How the ranks' numbers become one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// The largest.
    Max,
}

impl Reduction {
    pub(crate) fn neutral(self) -> f64 {
        if self == Self::Sum { 0.0 } else { f64::NEG_INFINITY }
    }

    pub(crate) fn combine(self, a: f64, b: f64) -> f64 {
        if self == Self::Sum { a + b } else { a.max(b) }
    }
}

/// What carries numbers between the ranks of a [`Cluster`], as MPI does.
pub trait Transport: Send + Sync {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;

    /// How many ranks there are.
    fn ranks(&self) -> usize;

    /// Replaces each of `values` by its reduction over all ranks, with the same bits on each.
    ///
    /// It cannot fail: a transport that has lost a rank ends the job.
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction);
}

/// The ranks that solve one problem together. The default is one rank, alone.
///
/// Each rank holds a run of the columns, with its part of every vector over them, and a whole copy
/// of every vector over the rows. All ranks run the same program. What is called *collective* must
/// be called by all of them in the same order, each from one thread; alone, it costs nothing.
///
/// ```
/// use tm_core::{Cluster, ClusterShard, Pattern, Sweeper};
///
/// let (columns, x) = ([vec![0], vec![0, 1], vec![1]], [1.0, 2.0, 4.0]);
/// let loads = Cluster::on_threads(2, |cluster| {
///     let own = cluster.part(columns.len());
///     let matrix = Pattern::from_columns(2, columns[own.clone()].to_vec()).unwrap();
///     let mut loads = [0.0; 2];
///     Sweeper::new(&ClusterShard::new(&matrix, cluster)).apply(&x[own], &mut loads);
///     loads
/// });
/// assert_eq!(loads, [[3.0, 6.0]; 2]);
/// ```
#[derive(Clone, Default)]
pub struct Cluster(Option<Arc<dyn Transport>>);

impl Cluster {
    /// One rank, which holds every column.
    pub const ALONE: &'static Self = &Self(None);

    /// The ranks that `transport` joins.
    pub fn new(transport: Arc<dyn Transport>) -> Self {
        Self((transport.ranks() > 1).then_some(transport))
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |transport| transport.rank())
    }

    /// How many ranks there are.
    pub fn ranks(&self) -> usize {
        self.0.as_ref().map_or(1, |transport| transport.ranks())
    }

    /// Whether there is no other rank.
    #[inline]
    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// This rank's run of `count` things that are dealt out evenly, in order of rank.
    pub fn part(&self, count: usize) -> Range<usize> {
        if self.is_alone() {
            return 0..count;
        }
        let edge = |rank: usize| (count as u128 * rank as u128 / self.ranks() as u128) as usize;
        edge(self.rank())..edge(self.rank() + 1)
    }

    /// Replaces each of `values` by its reduction over the ranks. Collective.
    #[inline]
    pub fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        if let Some(transport) = self.0.as_ref().filter(|_| !values.is_empty()) {
            transport.all_reduce(values, reduction);
        }
    }

    /// The sum over the ranks of each of `values`. Collective.
    pub fn sums<const K: usize>(&self, mut values: [f64; K]) -> [f64; K] {
        self.all_reduce(&mut values, Reduction::Sum);
        values
    }

    /// The sum of `value` over the ranks. Collective.
    pub fn sum(&self, value: f64) -> f64 {
        self.sums([value])[0]
    }

    /// The largest `value` of any rank. Collective.
    pub fn max(&self, value: f64) -> f64 {
        let mut values = [value];
        self.all_reduce(&mut values, Reduction::Max);
        values[0]
    }

    /// Whether `flag` is set on any rank. Collective.
    pub fn any(&self, flag: bool) -> bool {
        self.sum(f64::from(flag)) > 0.0
    }

    /// With each rank's `count` things set end to end: where this rank's start, and how many there
    /// are in all. Collective.
    pub fn offset(&self, count: usize) -> (usize, usize) {
        let mut counts = vec![0.0; self.ranks()];
        counts[self.rank()] = count as f64;
        self.all_reduce(&mut counts, Reduction::Sum);
        let total = |counts: &[f64]| counts.iter().map(|&count| count as usize).sum();
        (total(&counts[..self.rank()]), total(&counts))
    }

    /// Every rank's `part`, end to end, on every rank. Collective.
    pub fn gather(&self, part: Vec<f64>) -> Vec<f64> {
        if self.is_alone() {
            return part;
        }
        let (start, total) = self.offset(part.len());
        let mut whole = vec![0.0; total];
        whole[start..][..part.len()].copy_from_slice(&part);
        self.sum_in_pieces(&mut whole, LONGEST_PIECE);
        whole
    }

    /// The `text` of the lowest rank that has one, on every rank. Collective.
    pub fn first(&self, text: Option<String>) -> Option<String> {
        let own = -(self.rank() as f64);
        let lowest = self.max(if text.is_some() { own } else { f64::NEG_INFINITY });
        let text = text.filter(|_| own == lowest).unwrap_or_default();
        lowest.is_finite().then(|| {
            let bytes = self.gather(text.bytes().map(f64::from).collect());
            String::from_utf8_lossy(&bytes.iter().map(|&byte| byte as u8).collect::<Vec<_>>())
                .into_owned()
        })
    }

    /// A transport may hold copies of what it sends, so a long vector goes a piece at a time.
    pub(crate) fn sum_in_pieces(&self, values: &mut [f64], piece: usize) {
        values.chunks_mut(piece).for_each(|piece| self.all_reduce(piece, Reduction::Sum));
    }
}

/// 8 MB, which is enough to hide the latency of any network.
pub(crate) const LONGEST_PIECE: usize = 1 << 20;

impl std::fmt::Debug for Cluster {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Cluster(rank {} of {})", self.rank(), self.ranks())
    }
}
