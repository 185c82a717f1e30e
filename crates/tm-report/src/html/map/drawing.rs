//! Where the routers, sites and names of a map go.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use tm_net::{Error, Link, Topology};

use super::arrange::{GOLDEN_ANGLE, scatter, seat, separate, untangle};
use super::geometry::{Disc, Frame, Point, around};
use super::groups::Groups;
use super::labels::{self, Label};
use crate::html::chart::{WIDTH, width};
use crate::html::words::shortened;

/// A map of up to so many marks takes half the width of the page.
const FEW: usize = 16;
/// Up to so many marks are untangled one by one.
const UNTANGLED: usize = 80;
const FULL_WIDTH: f64 = 1080.0;
const MOST_HEIGHT: f64 = 1100.0;
/// The room that is kept free around a site for its name.
const ROOM: f64 = 13.0;
/// The share of a map that sites should cover.
const COVER: f64 = 0.21;
/// The most names that are tried, of which a dense mesh gets a third, and the most lines that they keep clear of.
const MOST_LABELS: usize = 100;
const MOST_AVOIDED: usize = 2000;
pub(super) const LABEL_SIZE: f64 = 13.0;
pub(super) const TAG_SIZE: f64 = 10.0;

/// A graph on the page. No mark covers another, and no label covers a mark or a label.
pub(super) struct Drawing {
    pub(super) page: Frame,
    pub(super) marks: Vec<Disc>,
    /// The sites around the marks, if those are routers in sites.
    pub(super) sites: Vec<Disc>,
    /// The text in each mark; none if they are too small.
    pub(super) tags: Vec<String>,
    pub(super) labels: Vec<Label>,
}

/// The pairs of marks that are joined, each once.
fn joined(topology: &Topology) -> Vec<[usize; 2]> {
    let ends = topology.links().iter().map(|l| [l.source.min(l.target), l.source.max(l.target)]);
    ends.collect::<BTreeSet<_>>().into_iter().collect()
}

/// The graph of the sites, each at the mean position of its routers.
pub(super) fn graph_of_sites(topology: &Topology, groups: &Groups) -> Result<Topology, Error> {
    let mut graph = Topology::new();
    for (name, members) in groups.names.iter().zip(groups.members()) {
        let site = graph.add_node(name)?;
        let positions = members.iter().filter_map(|&node| topology.position(node));
        if positions.clone().next().is_some() {
            graph.set_position(site, Frame::holding(positions).centre())?;
        }
    }
    let ends =
        topology.links().iter().map(|l| [l.source, l.target].map(|node| groups.of_node[node]));
    for [from, to] in ends.filter(|[from, to]| from != to).collect::<BTreeSet<_>>() {
        graph.add_link(Link::new(from, to))?;
    }
    Ok(graph)
}

/// The topology's own drawing, with north at the top of the page.
fn sketch(graph: &Topology) -> Vec<Point> {
    graph.drawing().into_iter().map(|[east, north]| [east, -north]).collect()
}

/// Discs of these radii about the points of a `sketch`, which they leave only to make room unless
/// they may be `untangled` along these lines.
fn spread(
    sketch: &[Point],
    radii: &[f64],
    frame: Frame,
    keep_shape: bool,
    untangled: &[[usize; 2]],
) -> Vec<Disc> {
    let usual = radii.iter().sum::<f64>() / radii.len() as f64;
    let points = frame.shrunk(usual).fit(sketch, keep_shape);
    let mut discs: Vec<_> =
        points.iter().zip(radii).map(|(&centre, &radius)| Disc { centre, radius }).collect();
    if !keep_shape && !untangled.is_empty() {
        untangle(&mut discs, untangled, frame);
        let centres: Vec<_> = discs.iter().map(|disc| disc.centre).collect();
        discs
            .iter_mut()
            .zip(frame.shrunk(usual).fit(&centres, false))
            .for_each(|(disc, centre)| disc.centre = centre);
    }
    separate(&mut discs, frame);
    discs
}

impl Drawing {
    /// A mark for each node of `graph`. The ends of the `leading` links get their names first.
    /// `like` has places for the nodes that were found for another picture.
    pub(super) fn flat(
        graph: &Topology,
        like: Option<&[Disc]>,
        leading: impl Iterator<Item = usize>,
    ) -> Self {
        let (names, keep_shape) = (graph.nodes().names(), graph.has_positions());
        let n = names.len();
        let size = match n {
            ..=4 => [WIDTH, 260.0],
            5..=FEW => [WIDTH, 450.0],
            _ => [FULL_WIDTH, (120.0 * (n as f64).sqrt()).min(900.0)],
        };
        let (page, lines) = (Frame::of_size(size), joined(graph));
        let frame = Frame { low: [22.0, 10.0], high: [size[0] - 22.0, size[1] - 10.0] };
        let start = like
            .map_or_else(|| sketch(graph), |like| like.iter().map(|disc| disc.centre).collect());
        let marks: Vec<_> = if n <= UNTANGLED {
            let untangled = if like.is_some() { &[][..] } else { &lines };
            let discs = spread(&start, &vec![7.0 + ROOM; n], frame, keep_shape, untangled);
            discs.into_iter().map(|disc| Disc { radius: 7.0, ..disc }).collect()
        } else {
            let filled = if keep_shape { 0.08 } else { 0.36 };
            let spacing = (filled * size[0] * size[1] / n as f64).sqrt().min(40.0);
            let mut points = frame.fit(&start, keep_shape);
            scatter(&mut points, frame, spacing);
            points
                .into_iter()
                .map(|centre| Disc { centre, radius: (0.22 * spacing).min(4.5) })
                .collect()
        };
        let mut degrees = vec![0.0; n];
        lines.iter().flatten().for_each(|&node| degrees[node] += 1.0);
        let mut seen = vec![false; n];
        let order = leading.chain(tm_core::vector::largest(&degrees, n));
        let order = order
            .filter(|&node| !std::mem::replace(&mut seen[node], true))
            .take(if lines.len() > 2 * n && n > UNTANGLED { MOST_LABELS / 3 } else { MOST_LABELS });
        let wanted = order.map(|node| (shortened(&names[node], 22), marks[node]));
        let labels = labels::place(wanted, LABEL_SIZE, &marks, &segments(&lines, &marks), page);
        Self { page, marks, sites: Vec::new(), tags: Vec::new(), labels }.trimmed()
    }

    /// The routers of `topology` in a disc for each site, if the page has room for those.
    pub(super) fn in_sites(topology: &Topology, groups: &Groups, graph: &Topology) -> Option<Self> {
        let (names, members) = (topology.nodes().names(), groups.members());
        let tag = |node: usize| groups.tag(&members[groups.of_node[node]], names, node);
        let is_tagged = names.len() <= 70;
        let (radius, pitch) = if is_tagged { (12.5, 52.0) } else { (3.6, 12.5) };
        let seats: Vec<_> = members.iter().map(|members| seats(members.len(), pitch)).collect();
        let reach = |seats: &Vec<Point>| seats.iter().map(|p| p[0].hypot(p[1])).fold(0.0, f64::max);
        let radii: Vec<_> = seats.iter().map(|seats| reach(seats) + radius + 5.0 + ROOM).collect();
        let area = radii.iter().map(|radius| PI * radius * radius).sum::<f64>() / COVER;
        let widest = radii.iter().copied().fold(0.0, f64::max);
        let size = [FULL_WIDTH, (area / FULL_WIDTH).min(MOST_HEIGHT).max(4.0 * widest).max(520.0)];
        if members.len() > UNTANGLED || size[1] > MOST_HEIGHT || area > 1.5 * size[0] * size[1] {
            return None;
        }
        let page = Frame::of_size(size);
        let mut sites = spread(
            &sketch(graph),
            &radii,
            page.shrunk(10.0),
            graph.has_positions(),
            &joined(graph),
        );
        sites.iter_mut().for_each(|site| site.radius -= ROOM);

        let (mut points, lines) = (vec![[0.0; 2]; names.len()], joined(topology));
        for ((members, seats), site) in members.iter().zip(&seats).zip(&sites) {
            for (&node, seat) in members.iter().zip(seats) {
                points[node] = [site.centre[0] + seat[0], site.centre[1] + seat[1]];
            }
        }
        let mut neighbors = vec![Vec::new(); names.len()];
        for &[a, b] in &lines {
            neighbors[a].push(b);
            neighbors[b].push(a);
        }
        for (members, site) in members.iter().zip(&sites).cycle().take(3 * sites.len()) {
            seat(&mut points, members, &neighbors, site.centre, radius);
        }
        let marks: Vec<_> = points.into_iter().map(|centre| Disc { centre, radius }).collect();

        let fits = |tag: &&str| TAG_SIZE * width(tag) <= 2.1 * radius;
        let tag =
            |node| Some(tag(node)).filter(fits).map_or(String::new(), |tag| shortened(tag, 8));
        let tags = (0..names.len()).filter(|_| is_tagged).map(tag).collect();
        let order = tm_core::vector::largest(&radii, radii.len()).into_iter();
        let wanted = order.map(|site| (shortened(&groups.names[site], 22), sites[site]));
        let labels = labels::place(wanted, LABEL_SIZE, &sites, &segments(&lines, &marks), page);
        Some(Self { page, marks, sites, tags, labels }.trimmed())
    }

    pub(super) fn is_narrow(&self) -> bool {
        self.page.size()[0] < (WIDTH + FULL_WIDTH) / 2.0
    }

    /// Without the empty page above and below, and with all that had to leave it.
    fn trimmed(mut self) -> Self {
        let corners =
            |disc: &Disc| [-1.0, 1.0].map(|sign| disc.centre.map(|x| x + sign * disc.radius));
        let marks = self.marks.iter().chain(&self.sites).flat_map(corners);
        let labels = self.labels.iter().flat_map(|label| [label.frame.low, label.frame.high]);
        let used = Frame::holding(marks.chain(labels)).shrunk(-4.0);
        let sides = [self.page.low[0], self.page.high[0]].map(|x| [x, used.low[1]]);
        self.page = Frame::holding([used.low, used.high].into_iter().chain(sides));
        self
    }
}

fn segments(lines: &[[usize; 2]], marks: &[Disc]) -> Vec<[Point; 2]> {
    let avoided = lines.iter().filter(|_| lines.len() <= MOST_AVOIDED);
    avoided.map(|ends| ends.map(|end| marks[end].centre)).collect()
}

/// Places about the origin that are `pitch` apart: a ring for a few, and else a sunflower.
fn seats(count: usize, pitch: f64) -> Vec<Point> {
    let seat = |k: f64| match count {
        1 => [0.0; 2],
        2..=8 => around([0.0; 2], pitch / 2.0 / (PI / count as f64).sin(), TAU * k / count as f64),
        _ => around([0.0; 2], 0.65 * pitch * (k + 0.5).sqrt(), GOLDEN_ANGLE * k),
    };
    (0..count).map(|k| seat(k as f64)).collect()
}

#[cfg(test)]
mod tests {
    use tm_net::synthetic::Family;

    use super::*;

    fn assert_clear(drawing: &Drawing) {
        for discs in [&drawing.marks, &drawing.sites] {
            for (place, &disc) in discs.iter().enumerate() {
                assert!(drawing.page.shrunk(disc.radius).holds(disc.centre));
                assert!(discs[..place].iter().all(|&other| disc.gap(other) > 1.0));
                assert!(drawing.labels.iter().all(|label| !label.frame.touches(disc)));
            }
        }
        for (place, label) in drawing.labels.iter().enumerate() {
            assert!(drawing.labels[..place].iter().all(|other| !other.frame.overlaps(label.frame)));
        }
    }

    #[test]
    fn nothing_is_covered_even_where_most_nodes_have_one_position() {
        for (nodes, is_placed) in
            [(2, false), (14, false), (14, true), (70, true), (300, false), (300, true)]
        {
            let (mut topology, _) =
                Family::GeoHeavy.generate_sparse(nodes, 3 * nodes / 2, 1).unwrap();
            for node in (0..nodes).filter(|_| is_placed) {
                topology.set_position(node, [f64::from(node == 0), 50.0]).unwrap();
            }
            let drawing = Drawing::flat(&topology, None, 0..0);
            assert_clear(&drawing);
            assert!(is_placed || nodes > FEW || drawing.labels.len() == nodes);
        }
    }

    /// A ring of six sites, each a ring of routers.
    fn rings(routers: usize, name: fn(usize, usize) -> String) -> Topology {
        let mut topology = Topology::new();
        for (site, router) in (0..6).flat_map(|site| (0..routers).map(move |router| (site, router)))
        {
            let onward = (router == 0).then_some(((site + 1) % 6, 1));
            for (other_site, other) in [(site, (router + 1) % routers)].into_iter().chain(onward) {
                let ends = [name(site, router), name(other_site, other)]
                    .map(|name| topology.add_node(&name).unwrap());
                topology.add_link(Link::new(ends[0], ends[1])).unwrap();
            }
        }
        topology
    }

    #[test]
    fn names_tell_the_sites_only_where_the_links_agree() {
        const CITIES: [&str; 6] = ["lon", "ams", "fra", "par", "mil", "mad"];
        let spellings: [fn(usize, usize) -> String; 3] = [
            |site, router| format!("{}-pe{router}", CITIES[site]),
            |site, router| format!("cr{router}.{}.example.net", CITIES[site]),
            |site, router| format!("{}{}", CITIES[site], 4000 + router),
        ];
        for (routers, name) in [5, 9, 30].into_iter().zip(spellings) {
            let topology = rings(routers, name);
            let groups = Groups::new(&topology, None).unwrap();
            assert_eq!(groups.names, CITIES);
            let graph = graph_of_sites(&topology, &groups).unwrap();
            let drawing = Drawing::in_sites(&topology, &groups, &graph).unwrap();
            assert_clear(&drawing);
            assert_eq!(drawing.labels.len(), CITIES.len());
            assert!(routers != 5 || drawing.tags[0] == "pe0");
        }
        let unrelated =
            rings(6, |site, router| format!("{}-{}", CITIES[router], (site + router) % 6));
        assert!(Groups::new(&unrelated, None).is_none());
    }
}
