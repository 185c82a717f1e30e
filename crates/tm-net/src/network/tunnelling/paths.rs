//! The links that each tunnel takes.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;
use tm_core::Routes;

use super::flow::{Forwarding, Shares, merged};
use crate::Error;
use crate::network::graph::Graph;
use crate::network::ospf::Search;
use crate::network::{Segment, Tunnel};

/// A tunnel that is up.
pub(super) struct Path<'a> {
    pub(super) tunnel: &'a Tunnel,
    /// The rows that count its traffic, its own counter included.
    pub(super) rows: Shares,
    /// Whether it takes the shortest paths, and has no counter to tell it from them.
    pub(super) is_invisible: bool,
}

/// A stretch by the shortest paths, as (from, to).
type Leg = (usize, usize);

/// The legs and the links of a tunnel that goes by `via`.
fn itinerary(graph: &Graph, tunnel: &Tunnel, via: &[Segment]) -> (Vec<Leg>, Vec<usize>) {
    let (mut legs, mut links, mut at) = (Vec::new(), Vec::new(), tunnel.source);
    for &segment in via.iter().chain(&[Segment::Node(tunnel.target)]) {
        let (start, end) = match segment {
            Segment::Node(node) => (node, node),
            Segment::Link(link) => {
                links.push(link);
                (graph.source(link), graph.target(link))
            }
        };
        legs.extend((at != start).then_some((at, start)));
        at = end;
    }
    (legs, links)
}

/// The paths of those `tunnels` that are `wanted` and up. `known` holds the routes to a run of
/// targets, and the routes to any other waypoint are searched for.
pub(super) fn paths<'a>(
    graph: &Graph,
    tunnels: &'a [Tunnel],
    known: &[Routes],
    wanted: impl Fn(&Tunnel) -> bool,
) -> Result<Vec<Path<'a>>, Error> {
    let mut next_row = graph.weights.len() as u32..;
    let with_rows = tunnels
        .iter()
        .map(|tunnel| (tunnel, tunnel.has_counter.then(|| next_row.next()).flatten()));
    let tunnels: Vec<_> =
        with_rows.filter(|(tunnel, _)| tunnel.share > 0.0 && wanted(tunnel)).collect();
    let legs = tunnels.iter().flat_map(|(tunnel, _)| {
        itinerary(graph, tunnel, &tunnel.via).0.into_iter().chain([(tunnel.source, tunnel.target)])
    });
    let legs = follow_legs(graph, known, legs)?;

    let path = |&(tunnel, counter): &(&'a Tunnel, Option<u32>)| {
        [&tunnel.via[..], &[]].into_iter().find_map(|via| {
            let (own_legs, links) = itinerary(graph, tunnel, via);
            let mut rows: Shares = counter.map(|row| (row, 1.0)).into_iter().collect();
            for link in links {
                rows.push((graph.is_up[link].then_some(link as u32)?, 1.0));
            }
            for leg in own_legs {
                rows.extend(legs.get(&leg)?);
            }
            Some(Path {
                tunnel,
                rows: merged(rows),
                is_invisible: via.is_empty() && counter.is_none(),
            })
        })
    };
    Ok(tunnels.par_iter().filter_map(path).collect())
}

/// The shares of the links in each leg that has a route.
fn follow_legs(
    graph: &Graph,
    known: &[Routes],
    legs: impl Iterator<Item = Leg>,
) -> Result<HashMap<Leg, Shares>, Error> {
    let mut starts = BTreeMap::<usize, Vec<usize>>::new();
    legs.for_each(|(from, to)| starts.entry(to).or_default().push(from));
    let first = known.first().map_or(0, Routes::target);
    let follow = |search: &mut Search, (to, mut starts): (usize, Vec<usize>)| {
        let mut forwarding = match to.checked_sub(first).and_then(|place| known.get(place)) {
            Some(routes) => Forwarding::new(graph, routes),
            None => Forwarding::new(graph, &search.routes_to(graph, to)?),
        };
        starts.sort_unstable();
        starts.dedup();
        starts.retain(|&from| forwarding.has_route(from));
        Ok(starts.into_iter().map(|from| ((from, to), forwarding.follow(from, |_| &[]))).collect())
    };
    let followed: Result<Vec<Vec<_>>, Error> =
        starts.into_par_iter().map_init(Search::default, follow).collect();
    Ok(followed?.into_iter().flatten().collect())
}
