//! Which demands tunnels take off their routes, and the way that these go instead.

use std::collections::{BTreeMap, HashMap, HashSet};

use rayon::prelude::*;
use tm_core::Routes;

use super::flow::{Branch, Forwarding, Shares, merged};
use super::paths::{Path, paths};
use crate::Error;
use crate::network::Tunnel;
use crate::network::graph::Graph;

/// Tunnels by the node at their other end.
type ByEnd<'a> = BTreeMap<usize, Vec<&'a Path<'a>>>;

/// For the target of each of `routes`: the sources whose demands meet a tunnel, each with the
/// shares of the links and the tunnels' counters.
pub(super) fn columns(
    graph: &Graph,
    tunnels: &[Tunnel],
    routes: &[Routes],
) -> Result<Vec<BTreeMap<usize, Shares>>, Error> {
    let targets: HashSet<_> = routes.iter().map(Routes::target).collect();
    let paths = paths(graph, tunnels, routes, |t| t.is_shortcut || targets.contains(&t.target))?;
    let (mut by_tail, mut shortcuts) =
        (HashMap::<usize, ByEnd>::new(), BTreeMap::<usize, ByEnd>::new());
    for path in &paths {
        let Tunnel { source, target, is_shortcut, .. } = *path.tunnel;
        by_tail.entry(target).or_default().entry(source).or_default().push(path);
        if is_shortcut {
            shortcuts.entry(source).or_default().entry(target).or_default().push(path);
        }
    }
    let toward = |routes: &Routes| {
        let mut columns = by_shortcuts(graph, routes, &shortcuts);
        for (&head, paths) in by_tail.get(&routes.target()).into_iter().flatten() {
            if paths.iter().all(|path| path.is_invisible) {
                columns.remove(&head);
            } else {
                columns.insert(head, mixture(paths));
            }
        }
        columns
    };
    Ok(routes.par_iter().map(toward).collect())
}

/// The rows of traffic that tunnels of one pair split by their shares.
fn mixture(paths: &[&Path]) -> Shares {
    let total: f64 = paths.iter().map(|path| path.tunnel.share).sum();
    let parts = paths.iter().flat_map(|path| {
        path.rows.iter().map(move |&(row, part)| (row, part * (path.tunnel.share / total)))
    });
    merged(parts.collect())
}

/// The columns of the sources whose traffic passes a head that sends it into a shortcut.
fn by_shortcuts(
    graph: &Graph,
    routes: &Routes,
    shortcuts: &BTreeMap<usize, ByEnd>,
) -> BTreeMap<usize, Shares> {
    if shortcuts.is_empty() {
        return BTreeMap::new();
    }
    let mut forwarding = Forwarding::new(graph, routes);
    let mut branches: Vec<_> = (0..graph.nodes()).map(|_| Vec::new()).collect();
    for (&head, tails) in shortcuts.iter().filter(|(head, _)| forwarding.has_route(**head)) {
        branches[head] = next_hops(&forwarding, head, tails);
    }
    let mut is_diverted: Vec<_> = branches.iter().map(|own| !own.is_empty()).collect();
    for link in routes.links() {
        is_diverted[graph.source(link)] |= is_diverted[graph.target(link)];
    }
    let diverted = (0..graph.nodes()).filter(|&source| is_diverted[source]);
    diverted.map(|source| (source, forwarding.follow(source, |node| &branches[node]))).collect()
}

/// The next hops of a `head` with shortcuts to `tails`; none if no shortcut is among them.
///
/// By RFC 3906 each shortest path is entered by the tunnels to the last tail on it, or by its
/// first link if it has no tail. Each tunnel and each neighbour is then one equal-cost next hop.
fn next_hops(forwarding: &Forwarding, head: usize, tails: &ByEnd) -> Vec<Branch> {
    let target = forwarding.target;
    let tunnels = |tail: usize| {
        tails.get(&tail).map(|paths| Branch {
            share: paths.len() as f64,
            path: mixture(paths),
            end: tail,
        })
    };
    // The nodes on the shortest paths, each after those that it leads to.
    let (mut onward, mut stack) = (BTreeMap::new(), vec![head]);
    while let Some(node) = stack.pop() {
        if onward.insert(forwarding.rank(node), node).is_none() {
            stack.extend(forwarding.hops(node).map(|(_, next)| next));
        }
    }
    // Those with a path to the target on which there is no tail, not even they themselves.
    let (mut clear, mut branches) = (HashSet::new(), Vec::new());
    for node in onward.into_values() {
        if node == target || forwarding.hops(node).any(|(_, next)| clear.contains(&next)) {
            match tunnels(node) {
                Some(branch) => branches.push(branch),
                None => _ = clear.insert(node),
            }
        }
    }
    if branches.is_empty() {
        return branches;
    }
    let mut native = |links: &[u32], end| {
        if clear.contains(&end) {
            branches.push(Branch {
                share: 1.0,
                path: links.iter().map(|&link| (link, 1.0)).collect(),
                end,
            });
        }
    };
    let mut hops: Vec<_> = forwarding.hops(head).collect();
    hops.dedup();
    for (link, next) in hops {
        if forwarding.graph.is_lan[next] && next != target {
            forwarding.hops(next).for_each(|(exit, router)| native(&[link, exit], router));
        } else {
            native(&[link], next);
        }
    }
    let total: f64 = branches.iter().map(|branch| branch.share).sum();
    branches.iter_mut().for_each(|branch| branch.share /= total);
    branches
}
