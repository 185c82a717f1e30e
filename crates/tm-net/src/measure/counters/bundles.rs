//! The traffic through several ports, some of which may count that of others too.

use std::collections::BTreeMap;

use super::grid::Binned;
use super::meter::Counter;
use super::repairs::Findings;

/// Two measurements of the same traffic agree if they are within this share of the larger.
pub(super) const AGREEMENT: f64 = 0.05;

/// The same for a bundle and its members, which one device counts at one moment.
const CLOSE_AGREEMENT: f64 = 0.02;

/// Members are looked for among no more ports than this, since the search takes their cube.
const MOST_CANDIDATES: usize = 128;

pub(super) fn agree(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.max(b)
}

/// The sum of `counters`, which have these `rates`, with no traffic twice.
pub(super) fn through_one_end(
    counters: &[Counter],
    mut rates: Vec<Binned>,
    found: &mut Findings,
) -> Binned {
    if rates.len() < 2 {
        return rates.pop().unwrap_or_default();
    }
    let mut parents = stated_parents(counters);
    found.separate_ports += infer_parents(counters, &rates, &mut parents);
    found.repairs.bundle_members += parents.iter().flatten().count();
    let tops = (0..rates.len()).filter(|&k| parents[k].is_none());
    let filled = tops.map(|top| {
        let members = (0..rates.len()).filter(|&k| parents[k] == Some(top));
        with_gaps_filled(&rates[top], sum(members.map(|k| &rates[k])))
    });
    sum(filled.collect::<Vec<_>>().iter())
}

/// For each counter, the one that is known to include it.
fn stated_parents(counters: &[Counter]) -> Vec<Option<usize>> {
    let ports: BTreeMap<_, _> =
        counters.iter().zip(0..).map(|(c, k)| ((&c.device, &c.interface), k)).collect();
    let mut parents = vec![None; counters.len()];
    for (k, counter) in counters.iter().enumerate().filter(|(_, c)| c.member_of.is_some()) {
        let parent = ports.get(&(&counter.device, &counter.member_of)).copied();
        // Ports that name each other would all be left out.
        let circular = std::iter::successors(parent, |&p| parents[p]).any(|above| above == k);
        parents[k] = parent.filter(|_| !circular);
    }
    parents
}

/// Finds by their traffic the members that no file names, and returns how many ports are left
/// beside a bundle that has none.
fn infer_parents(counters: &[Counter], rates: &[Binned], parents: &mut [Option<usize>]) -> usize {
    let all = 0..counters.len();
    let tops: Vec<usize> = all.clone().filter(|&k| parents[k].is_none()).collect();
    let (bundles, mut ports): (Vec<usize>, Vec<usize>) =
        tops.iter().partition(|&&k| counters[k].is_bundle);
    ports.retain(|&k| counters[k].member_of.is_none());
    if bundles.is_empty() {
        // With no name to go by, only following the sum of two or more others gives it away.
        ports.sort_by(|&a, &b| total(&rates[a]).total_cmp(&total(&rates[b])));
        if let [members @ .., largest] = &ports[..]
            && members.len() >= 2
            && follows(&rates[*largest], &sum(members.iter().map(|&k| &rates[k])))
        {
            members.iter().for_each(|&k| parents[k] = Some(*largest));
        }
        return 0;
    }
    let mut doubtful = Vec::new();
    for bundle in bundles {
        if all.clone().any(|k| parents[k] == Some(bundle) && !is_subinterface(&counters[k])) {
            continue;
        }
        let fits = |&k: &usize| {
            let (whole, part) = totals(&rates[bundle], &rates[k]);
            counters[k].device == counters[bundle].device && part <= whole * (1.0 + AGREEMENT)
        };
        let candidates: Vec<usize> = ports.iter().copied().filter(fits).collect();
        let members = members_among(&rates[bundle], &candidates, rates);
        members.iter().for_each(|&k| parents[k] = Some(bundle));
        ports.retain(|k| !members.contains(k));
        if members.is_empty() {
            doubtful.extend(candidates);
        }
    }
    ports.iter().filter(|&k| doubtful.contains(k) && total(&rates[*k]) > 0.0).count()
}

fn is_subinterface(counter: &Counter) -> bool {
    let names = counter.interface.as_deref().zip(counter.member_of.as_deref());
    names.and_then(|(own, parent)| own.strip_prefix(parent)).is_some_and(|r| r.starts_with('.'))
}

/// Those of `candidates` whose sum follows `bundle`, or else those that keep a fixed share of it.
fn members_among(bundle: &Binned, candidates: &[usize], rates: &[Binned]) -> Vec<usize> {
    let sum_of = |ports: &[usize]| sum(ports.iter().map(|&k| &rates[k]));
    let best = nearest_subset(bundle, &candidates[..candidates.len().min(MOST_CANDIDATES)], rates);
    let (whole, parts) = totals(bundle, &sum_of(candidates));
    if follows(bundle, &sum_of(candidates)) {
        candidates.to_vec()
    } else if follows(bundle, &sum_of(&best)) {
        best
    } else if whole > 0.0 && agree(whole, parts, AGREEMENT) {
        candidates.to_vec()
    } else {
        candidates.iter().copied().filter(|&k| keeps_its_share(bundle, &rates[k])).collect()
    }
}

/// The subset of `ports` whose sum is nearest to `bundle` in least squares, as far as adding,
/// dropping and exchanging single ports finds it.
fn nearest_subset(bundle: &Binned, ports: &[usize], rates: &[Binned]) -> Vec<usize> {
    let n = ports.len();
    let (mut gram, mut target) = (vec![vec![0.0; n]; n], vec![0.0; n]);
    for &(interval, whole) in bundle.iter().step_by(bundle.len() / 256 + 1) {
        let row: Option<Vec<f64>> = ports.iter().map(|&k| rate_at(&rates[k], interval)).collect();
        for (i, a) in row.iter().flatten().enumerate() {
            target[i] += a * whole;
            gram[i].iter_mut().zip(row.iter().flatten()).for_each(|(sum, b)| *sum += a * b);
        }
    }
    let search = |start: usize| {
        // `slope[i]` is the product of port i with the sum of the chosen ones less the bundle.
        let mut slope: Vec<f64> = (0..n).map(|i| gram[i][start] - target[i]).collect();
        let mut sign: Vec<f64> = (0..n).map(|i| if i == start { -1.0 } else { 1.0 }).collect();
        let mut error = gram[start][start] - 2.0 * target[start];
        for _ in 0..4 * n {
            let one = |i: usize| gram[i][i] + 2.0 * sign[i] * slope[i];
            let two = |i: usize, j: usize| one(i) + one(j) + 2.0 * sign[i] * sign[j] * gram[i][j];
            let moves = (0..n).flat_map(|i| (i..n).map(move |j| (i, j)));
            let moves = moves.map(|(i, j)| (if i == j { one(i) } else { two(i, j) }, i, j));
            let best = moves.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < 0.0);
            let Some((change, i, j)) = best else { break };
            for k in [i].into_iter().chain((j != i).then_some(j)) {
                slope.iter_mut().zip(&gram[k]).for_each(|(slope, g)| *slope += sign[k] * g);
                sign[k] = -sign[k];
            }
            error += change;
        }
        (error, sign)
    };
    let best = (0..n).map(search).min_by(|a, b| a.0.total_cmp(&b.0));
    let signs = best.into_iter().flat_map(|(_, signs)| signs);
    signs.zip(ports).filter(|&(sign, _)| sign < 0.0).map(|(_, &port)| port).collect()
}

/// Whether `port` rises and falls with `bundle` as a member does, whose fellows are not listed.
/// Changes are compared, since all ports follow the time of day.
fn keeps_its_share(bundle: &Binned, port: &Binned) -> bool {
    let both: Vec<_> = paired(bundle, port).filter(|&(a, b)| a > 0.0 && b > 0.0).collect();
    let changes = both.windows(2).map(|w| ((w[1].0 / w[0].0).ln(), (w[1].1 / w[0].1).ln()));
    let (own, apart) = changes.fold((0.0, 0.0), |s, (a, b)| (s.0 + a.abs(), s.1 + (a - b).abs()));
    both.len() >= 6 && own > 0.01 * both.len() as f64 && apart < 0.2 * own
}

fn follows(bundle: &Binned, members: &Binned) -> bool {
    let both = || paired(bundle, members);
    let close = both().filter(|&(whole, parts)| agree(whole, parts, CLOSE_AGREEMENT)).count();
    both().any(|(whole, _)| whole > 0.0) && 10 * close >= 9 * both().count()
}

/// Members stand in for their bundle where it has a gap, if all of them are listed.
fn with_gaps_filled(bundle: &Binned, members: Binned) -> Binned {
    let (whole, parts) = totals(bundle, &members);
    if members.is_empty() || !agree(whole, parts, AGREEMENT) {
        return bundle.clone();
    }
    let merged: BTreeMap<i64, f64> = members.into_iter().chain(bundle.iter().copied()).collect();
    merged.into_iter().collect()
}

fn rate_at(rates: &Binned, interval: i64) -> Option<f64> {
    rates.binary_search_by_key(&interval, |&(k, _)| k).ok().map(|place| rates[place].1)
}

/// The two rates in each interval that has both.
fn paired(a: &Binned, b: &Binned) -> impl Iterator<Item = (f64, f64)> {
    a.iter().filter_map(move |&(interval, rate)| Some((rate, rate_at(b, interval)?)))
}

fn totals(a: &Binned, b: &Binned) -> (f64, f64) {
    paired(a, b).fold((0.0, 0.0), |sums, (a, b)| (sums.0 + a, sums.1 + b))
}

fn total(rates: &Binned) -> f64 {
    rates.iter().map(|&(_, rate)| rate).sum()
}

/// The sum in each interval for which every part has a rate: a missing part is not zero.
fn sum<'a>(parts: impl Iterator<Item = &'a Binned>) -> Binned {
    let (mut sums, mut count) = (BTreeMap::new(), 0);
    for part in parts {
        count += 1;
        for &(interval, rate) in part {
            let (sum, terms) = sums.entry(interval).or_insert((0.0, 0));
            (*sum, *terms) = (*sum + rate, *terms + 1);
        }
    }
    sums.into_iter()
        .filter(|(_, (_, terms))| *terms == count)
        .map(|(k, (sum, _))| (k, sum))
        .collect()
}
