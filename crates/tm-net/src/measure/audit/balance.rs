//! Sums of loads that are zero whatever the demands, and what they say of each counter.

use std::borrow::Cow;

use foldhash::HashMap;
use tm_core::{Reduction, vector};

use crate::measure::Readings;
use crate::network::{Network, Row};

/// A routing table of more rows is not searched for its balances, which takes m³ operations.
const MOST_SEARCHED_ROWS: usize = 1500;
/// A coefficient below this is rounding error.
const NEGLIGIBLE: f64 = 1e-8;

/// Vectors c with cᵀA = 0. With a topology, balance k is what enters node k less what leaves it.
#[derive(Clone)]
pub(super) struct Balances {
    count: usize,
    /// For each row, the balances that it is part of and its coefficient in each.
    terms: Vec<Vec<(usize, f64)>>,
}

/// What the balances around a counter say of it in one interval.
#[derive(Clone, Copy, Default)]
pub(super) struct Test {
    /// The likeliest amount by which it reads too high.
    pub(super) excess: f64,
    /// The inverse variance of that at a noise level of 1; 0 if nothing checks the counter.
    pub(super) precision: f64,
}

impl Test {
    /// How much χ² falls, at a noise level of 1, if `excess` is taken off the reading.
    pub(super) fn gain(self, excess: f64) -> f64 {
        self.precision * excess * (2.0 * self.excess - excess)
    }
}

/// The balances of one interval that hold no missing load.
pub(super) struct BalanceErrors<'a> {
    pub(super) balances: Cow<'a, Balances>,
    /// By balance: its value, and its variance at a noise level of 1.
    pub(super) sums: Vec<[f64; 2]>,
    /// Whether a balance holds a load above zero. One of zeros says nothing of the noise.
    carries: Vec<bool>,
    sizes: Vec<f64>,
}

impl Balances {
    pub(super) fn of(network: &Network) -> Self {
        let layout = network.layout();
        let has_graph = layout.ends(0).is_some();
        if !has_graph && let Some(found) = Self::search(network) {
            return found;
        }
        // Without a graph, all that is known is that what enters the network leaves it.
        let at = |node| if has_graph { node } else { 0 };
        let terms = |row| match layout.row(row) {
            Row::Link(link) => {
                layout.ends(link).map_or(Vec::new(), |(from, to)| vec![(from, -1.0), (to, 1.0)])
            }
            Row::Ingress(node) => vec![(at(node), 1.0)],
            Row::Egress(node) => vec![(at(node), -1.0)],
        };
        let count = at(layout.nodes().len() - 1) + 1;
        Self { count, terms: (0..layout.rows()).map(terms).collect() }
    }

    /// The null space of AAᵀ, by Gauss–Jordan elimination.
    fn search(network: &Network) -> Option<Self> {
        let m = network.layout().rows();
        let matrix = (m <= MOST_SEARCHED_ROWS).then(|| network.operator().explicit())??;
        let mut gram = vec![0.0; m * m];
        for column in (0..matrix.cols()).map(|pair| matrix.column(pair)) {
            column.iter().for_each(|(row, share)| column.add_to(share, &mut gram[row * m..]));
        }
        network.cluster().all_reduce(&mut gram, Reduction::Sum);
        let mut gram: Vec<_> = gram.chunks(m).map(<[f64]>::to_vec).collect();
        let diagonal: Vec<_> = (0..m).map(|row| gram[row][row]).collect();
        let mut found = Self { count: 0, terms: vec![Vec::new(); m] };
        let mut independent = Vec::new();
        for row in (0..m).filter(|&row| diagonal[row] > 0.0) {
            if gram[row][row] > 1e-10 * diagonal[row] {
                let mut pivot = std::mem::take(&mut gram[row]);
                let scale = pivot[row].recip();
                pivot.iter_mut().for_each(|entry| *entry *= scale);
                for other in gram.iter_mut().filter(|other| !other.is_empty()) {
                    let factor = -other[row];
                    vector::add_scaled(&mut other[row..], factor, &pivot[row..]);
                }
                gram[row] = pivot;
                independent.push(row);
            } else {
                for &earlier in independent.iter().filter(|&&k| gram[k][row].abs() > NEGLIGIBLE) {
                    found.terms[earlier].push((found.count, gram[earlier][row]));
                }
                found.terms[row].push((found.count, -1.0));
                found.count += 1;
            }
        }
        Some(found)
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// Whether two rows are part of one balance.
    pub(super) fn are_neighbors(&self, a: usize, b: usize) -> bool {
        self.terms[a].iter().any(|(k, _)| self.terms[b].iter().any(|(other, _)| k == other))
    }

    /// The rows of each balance, with their coefficients.
    pub(super) fn members(&self) -> Vec<Vec<(usize, f64)>> {
        let mut members = vec![Vec::new(); self.count];
        for (row, terms) in self.terms.iter().enumerate() {
            terms.iter().for_each(|&(balance, factor)| members[balance].push((row, factor)));
        }
        members
    }

    /// The combinations that leave out the `missing` rows. In a graph, the two ends of a
    /// missing link become one node, and a node with a missing total joins the outside.
    fn without(&self, missing: impl Iterator<Item = usize>) -> Self {
        let (mut terms, mut members) = (self.terms.clone(), self.members());
        let mut missing: Vec<_> = missing.collect();
        missing.sort_by_key(|&row| terms[row].len());
        for row in missing {
            let involved = terms[row].clone();
            let smallest = involved.iter().min_by_key(|(balance, _)| members[*balance].len());
            let Some(&(pivot, own)) = smallest else { continue };
            for (member, _) in std::mem::take(&mut members[pivot]) {
                let list = &mut terms[member];
                let Some(place) = list.iter().position(|term| term.0 == pivot) else { continue };
                let ratio = list.swap_remove(place).1 / own;
                for &(balance, factor) in involved.iter().filter(|term| term.0 != pivot) {
                    if let Some(term) = list.iter_mut().find(|term| term.0 == balance) {
                        term.1 -= ratio * factor;
                    } else {
                        list.push((balance, -ratio * factor));
                        members[balance].push((member, 0.0));
                    }
                }
                list.retain(|term| term.1.abs() > NEGLIGIBLE);
            }
        }
        Self { count: self.count, terms }
    }

    pub(super) fn evaluate(&self, readings: &Readings) -> BalanceErrors<'_> {
        let mut missing =
            (0..self.terms.len()).filter(|&row| readings.get(row).is_none()).peekable();
        let balances = match missing.peek() {
            Some(_) => Cow::Owned(self.without(missing)),
            None => Cow::Borrowed(self),
        };
        let (mut sums, sizes) = (vec![[0.0; 2]; self.count], readings.sizes());
        let mut carries = vec![false; self.count];
        for ((terms, load), size) in balances.terms.iter().zip(&readings.loads).zip(&sizes) {
            for &(balance, factor) in terms {
                sums[balance][0] += factor * load;
                sums[balance][1] += (factor * size).powi(2);
                carries[balance] |= *load > 0.0;
            }
        }
        BalanceErrors { balances, sums, carries, sizes }
    }
}

impl BalanceErrors<'_> {
    /// Each balance's value in standard deviations at a noise level of 1.
    pub(super) fn errors(&self) -> impl Iterator<Item = f64> {
        let checked = self.sums.iter().zip(&self.carries).filter(|(_, carries)| **carries);
        checked.map(|([sum, variance], _)| sum / variance.sqrt())
    }

    /// For each row, the least-squares test by the two balances that check it most closely.
    pub(super) fn tests(&self) -> Vec<Test> {
        let terms = &self.balances.terms;
        let mut covariances = HashMap::<(usize, usize), f64>::default();
        for (terms, size) in terms.iter().zip(&self.sizes) {
            for (place, &(a, in_a)) in terms.iter().enumerate() {
                for &(b, in_b) in &terms[..place] {
                    *covariances.entry((a.min(b), a.max(b))).or_default() +=
                        in_a * in_b * size * size;
                }
            }
        }
        let test = |terms: &Vec<(usize, f64)>| {
            // Each balance is scaled to a variance of 1.
            let checks = terms.iter().map(|&(balance, factor)| {
                let [sum, variance] = self.sums[balance];
                let deviation = variance.sqrt();
                (balance, factor / deviation, sum / deviation, deviation)
            });
            let mut checks: Vec<_> = checks.collect();
            checks.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            let Some(&(a, in_a, sum_a, deviation_a)) = checks.first() else {
                return Test::default();
            };
            let (mut score, mut precision) = (in_a * sum_a, in_a * in_a);
            if let Some(&(b, in_b, sum_b, deviation_b)) = checks.get(1) {
                let correlation = covariances[&(a.min(b), a.max(b))] / (deviation_a * deviation_b);
                let (news, room) = (in_b - correlation * in_a, 1.0 - correlation * correlation);
                if room > NEGLIGIBLE {
                    score += news * (sum_b - correlation * sum_a) / room;
                    precision += news * news / room;
                }
            }
            Test { excess: score / precision, precision }
        };
        terms.iter().map(test).collect()
    }
}
