//! Demands that were measured, as values or bounds.

use std::collections::BTreeMap;

use tm_prox::Bound;

use crate::Error;
use crate::error::check_amount;
use crate::estimate::prior::Support;
use crate::measure::Loads;
use crate::network::Nodes;

/// Demands that are known now, as values or bounds, for all intervals or for single ones.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct MeasuredDemands {
    /// Lower and upper bound by interval, then by (target, source), which is the order of columns.
    bounds: BTreeMap<Option<usize>, ByPair>,
}

type ByPair = BTreeMap<(usize, usize), [f64; 2]>;

impl MeasuredDemands {
    /// Nothing known.
    pub fn new() -> Self {
        Self::default()
    }

    /// States that `lower` ≤ the demand `source`→`target` ≤ `upper`, which may be infinite, in
    /// one interval of the loads. With `None` it holds in each interval that has no statement
    /// of its own for this pair.
    ///
    /// # Errors
    /// A bound that is negative or no number, bounds in the wrong order, or a second statement.
    pub fn add(
        &mut self,
        interval: Option<usize>,
        (source, target): (usize, usize),
        lower: f64,
        upper: f64,
    ) -> Result<(), Error> {
        check_amount("the demand or its lower bound", lower)?;
        if upper != f64::INFINITY {
            check_amount("the upper bound", upper)?;
        }
        if lower > upper {
            return Err(Error::Invalid(format!(
                "the lower bound {lower} is above the upper bound {upper}"
            )));
        }
        let known = self.bounds.entry(interval).or_default();
        if known.contains_key(&(target, source)) {
            return Err(Error::Invalid("the demand is given twice".into()));
        }
        known.insert((target, source), [lower.abs(), upper.abs()]);
        Ok(())
    }

    /// Whether nothing is known.
    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    /// The bounds that hold in one interval, in order of column.
    pub(crate) fn at(&self, interval: usize, nodes: &Nodes) -> Vec<Bound> {
        let stated = [None, Some(interval)].into_iter().filter_map(|key| self.bounds.get(&key));
        let merged: BTreeMap<_, _> = stated.flatten().collect();
        let bound = |(&(target, source), &[lower, upper]): (&(usize, usize), &[f64; 2])| Bound {
            column: nodes.pair(source, target),
            lower,
            upper,
        };
        merged.into_iter().map(bound).collect()
    }

    /// Bounds on the mean over `intervals`, from those of them in which a demand is known.
    pub(crate) fn mean(&self, intervals: &[usize], nodes: &Nodes) -> Vec<Bound> {
        let mut sums = BTreeMap::<usize, [f64; 3]>::new();
        for bound in intervals.iter().flat_map(|&interval| self.at(interval, nodes)) {
            let [lower, upper, count] = sums.entry(bound.column).or_default();
            (*lower, *upper, *count) = (*lower + bound.lower, *upper + bound.upper, *count + 1.0);
        }
        let bound = |(column, [lower, upper, count]): (usize, [f64; 3])| Bound {
            column,
            lower: lower / count,
            upper: upper / count,
        };
        sums.into_iter().map(bound).collect()
    }

    /// Each statement as (interval, source, target, bounds).
    fn statements(&self) -> impl Iterator<Item = (Option<usize>, usize, usize, [f64; 2])> {
        self.bounds.iter().flat_map(|(&interval, known)| {
            known.iter().map(move |(&(target, source), &bounds)| (interval, source, target, bounds))
        })
    }

    /// The nodes that are known to send or receive something.
    pub(crate) fn active_nodes(&self) -> Vec<usize> {
        let positive = self.statements().filter(|&(.., [lower, _])| lower > 0.0);
        positive.flat_map(|(_, source, target, _)| [source, target]).collect()
    }

    /// Whether some node is known to have a demand to itself.
    pub(crate) fn has_self_traffic(&self) -> bool {
        self.statements().any(|(_, source, target, [lower, _])| source == target && lower > 0.0)
    }

    /// Refuses statements that belong to no interval or pair, or to a pair that can carry nothing.
    pub(crate) fn check(&self, loads: &Loads, support: &Support) -> Result<(), Error> {
        let nodes = support.network.nodes();
        let fault =
            |(interval, source, target, [lower, _]): (_, usize, usize, [f64; 2])| {
                if source.max(target) >= nodes.len() || interval >= Some(loads.intervals()) {
                    return Some(
                        "a measured demand names a node or an interval that is not there".into(),
                    );
                }
                let mut allowed = [1.0];
                support.mask(target, source, &mut allowed);
                (lower > 0.0 && allowed == [0.0]).then(|| format!(
                "the demand {} is measured above zero, but the routes, the node roles or the \
                 choice of self-traffic leave it none",
                nodes.pair_name(source, target)
            ))
            };
        // Only the rank with a pair's routes knows that there are none.
        let first = support.network.cluster().first(self.statements().find_map(fault));
        first.map_or(Ok(()), |cause| Err(Error::Mismatch(cause)))
    }
}
