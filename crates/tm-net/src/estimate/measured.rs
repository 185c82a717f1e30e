//! Demands that were measured, as values, bounds or samples with an error.

use std::collections::BTreeMap;

use tm_prox::Bound;

use crate::Error;
use crate::error::check_amount;
use crate::estimate::prior::Support;
use crate::measure::Loads;
use crate::network::Nodes;

/// Demands that are known now, as values, bounds or samples, for all intervals or for single ones.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct MeasuredDemands {
    /// By interval, then by (target, source), which is the order of columns.
    statements: BTreeMap<Option<usize>, ByPair>,
}

type ByPair = BTreeMap<(usize, usize), Statement>;

#[derive(Debug, Clone, Copy, PartialEq)]
struct Statement {
    lower: f64,
    upper: f64,
    /// Above zero for a sample, whose value is both bounds.
    error: f64,
}

/// A demand that was measured with a relative standard error.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub(crate) column: usize,
    pub(crate) value: f64,
    pub(crate) error: f64,
}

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
        self.state(
            interval,
            (source, target),
            Statement { lower: lower.abs(), upper: upper.abs(), error: 0.0 },
        )
    }

    /// States that the demand was measured as `value`, with a standard `error` that is a share of
    /// it, such as 0.1. The estimate weighs that against the prior and the loads. The errors of
    /// different statements are taken to be independent, and an error of 0 makes the value exact.
    ///
    /// # Errors
    /// A value or an error that is negative or not finite, or a second statement.
    pub fn add_sample(
        &mut self,
        interval: Option<usize>,
        pair: (usize, usize),
        value: f64,
        error: f64,
    ) -> Result<(), Error> {
        check_amount("the demand", value)?;
        check_amount("the error", error)?;
        self.state(interval, pair, Statement { lower: value.abs(), upper: value.abs(), error })
    }

    fn state(
        &mut self,
        interval: Option<usize>,
        (source, target): (usize, usize),
        statement: Statement,
    ) -> Result<(), Error> {
        let known = self.statements.entry(interval).or_default();
        if known.contains_key(&(target, source)) {
            return Err(Error::Invalid("the demand is given twice".into()));
        }
        known.insert((target, source), statement);
        Ok(())
    }

    /// Whether nothing is known.
    pub fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    /// What holds in one interval, by column, and whether it is stated for that interval alone.
    fn holding(&self, interval: usize, nodes: &Nodes) -> BTreeMap<usize, (Statement, bool)> {
        let stated = |key: Option<usize>| {
            let known = self.statements.get(&key).into_iter().flatten();
            known.map(move |(&(target, source), &it)| {
                (nodes.pair(source, target), (it, key.is_some()))
            })
        };
        stated(None).chain(stated(Some(interval))).collect()
    }

    /// The bounds that hold in one interval, in order of column.
    pub(crate) fn at(&self, interval: usize, nodes: &Nodes) -> Vec<Bound> {
        let bound = |(column, (Statement { lower, upper, error }, _))| {
            (error == 0.0).then_some(Bound { column, lower, upper })
        };
        self.holding(interval, nodes).into_iter().filter_map(bound).collect()
    }

    /// The mean of each demand's samples in `intervals`, in order of column, unless it has a bound
    /// in one of them.
    pub(crate) fn samples(&self, intervals: &[usize], nodes: &Nodes) -> Vec<Sample> {
        #[derive(Default)]
        struct Sums {
            count: f64,
            value: f64,
            /// Of the errors that average out, and of the one that stands for every interval.
            own_variance: f64,
            common_error: f64,
            is_bounded: bool,
        }
        let mut sums = BTreeMap::<usize, Sums>::new();
        for (column, (stated, is_own)) in intervals.iter().flat_map(|&k| self.holding(k, nodes)) {
            let sums = sums.entry(column).or_default();
            (sums.count, sums.value) = (sums.count + 1.0, sums.value + stated.lower);
            sums.is_bounded |= stated.error == 0.0;
            if is_own {
                sums.own_variance += stated.error.powi(2);
            } else {
                sums.common_error += stated.error;
            }
        }
        let sample = |(column, sums): (usize, Sums)| {
            let error = sums.own_variance.sqrt().hypot(sums.common_error) / sums.count;
            (!sums.is_bounded).then_some(Sample { column, value: sums.value / sums.count, error })
        };
        sums.into_iter().filter_map(sample).collect()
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
        self.statements.iter().flat_map(|(&interval, known)| {
            known.iter().map(move |(&(target, source), it)| {
                (interval, source, target, [it.lower, it.upper])
            })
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
