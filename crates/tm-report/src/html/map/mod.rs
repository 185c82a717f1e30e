//! The network by site and by router, coloured by utilisation.

mod arrange;
mod drawing;
mod geometry;
mod groups;
mod labels;

use std::collections::{BTreeMap, HashMap};

use maud::{Markup, html};

use self::drawing::{Drawing, LABEL_SIZE, TAG_SIZE, graph_of_sites};
use self::geometry::{Point, distance};
use self::groups::Groups;
use super::chart::{BANDS, at, band_of, dots, legend, line};
use super::failures::FailureAnalysis;
use super::link_panel::Panels;
use super::words::{metric, shortened};
use crate::words::count;

/// The most links that are drawn, and the most marks that say their name when pointed at.
const DRAWN: usize = 20_000;
const TITLED: usize = 1000;
/// Beyond so many lines, idle ones are drawn thin and faint.
const SPARSE: usize = 400;
/// The ends of so many of the fullest links are named before any other node.
const NAMED: usize = 20;
/// The distance between parallel circuits, and the most that they take together.
const LANE: f64 = 5.0;
const ALL_LANES: f64 = 15.0;
/// The band of a link without a capacity, where others have one.
const UNKNOWN: usize = BANDS.len() + 1;

pub(super) struct Maps<'a> {
    analysis: &'a FailureAnalysis<'a>,
    /// The links, fullest first.
    order: Vec<usize>,
    routers: Drawing,
    sites: Option<(Groups, Drawing)>,
    /// If no link has a capacity to go by, the load that stands in for it.
    largest_load: Option<f64>,
}

/// The half of a line that is next to the mark which its traffic leaves.
struct Strand {
    line: [Point; 2],
    /// The fullest link that it stands for after a failure, and the fullest with nothing failed.
    link: usize,
    normal: usize,
}

impl<'a> Maps<'a> {
    pub(super) fn new(analysis: &'a FailureAnalysis<'a>) -> Self {
        let (topology, order) = (analysis.topology, analysis.fullest(&analysis.worst, DRAWN));
        let ends = order.iter().take(NAMED).map(|&link| &topology.links()[link]);
        let leading = ends.flat_map(|link| [link.source, link.target]);
        let groups = Groups::new(topology, analysis.inputs.sites);
        let (mut routers, mut sites) = (None, None);
        // A part of a name may be no name itself, as `*` is not.
        if let Some(groups) = groups.filter(|groups| groups.names.len() < topology.nodes().len())
            && let Ok(graph) = graph_of_sites(topology, &groups)
        {
            routers = Drawing::in_sites(topology, &groups, &graph);
            let like = routers.as_ref().map(|routers| &routers.sites[..]);
            let drawing =
                Drawing::flat(&graph, like, leading.clone().map(|node| groups.of_node[node]));
            sites = Some((groups, drawing));
        }
        let routers = routers.unwrap_or_else(|| Drawing::flat(topology, None, leading));
        let largest = analysis.worst.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let largest_load =
            (!analysis.has_capacities() || analysis.has_other_unit()).then_some(largest);
        Self { analysis, order, routers, sites, largest_load }
    }

    pub(super) fn of_sites(&self, panels: &Panels) -> Markup {
        let Some((groups, drawing)) = &self.sites else { return html! {} };
        let (links, normal) = (self.analysis.links(), self.analysis.normal);
        // For each pair of sites: the rank of its fullest link, that link, and the fullest intact.
        let mut fullest = HashMap::new();
        for (rank, &link) in self.order.iter().enumerate() {
            let ends = [links[link].source, links[link].target].map(|node| groups.of_node[node]);
            let (_, [_, intact]) = fullest.entry(ends).or_insert((rank, [link; 2]));
            if links[link].fullness(normal[link]) > links[*intact].fullness(normal[*intact]) {
                *intact = link;
            }
        }
        let mut strands = BTreeMap::new();
        for (&ends, &(rank, [link, normal])) in fullest.iter().filter(|([from, to], _)| from != to)
        {
            strands.insert(rank, Strand { line: half(drawing, ends, 0.0), link, normal });
        }
        let strands: Vec<_> = strands.into_values().collect();
        let within: Vec<_> =
            (0..groups.names.len()).map(|site| Some(fullest.get(&[site; 2])?.1)).collect();
        let note = html! {
            "The fullest link that leaves each site for a neighbour, and in its dot the fullest within it."
            @if groups.is_guessed { " The sites are read from the routers' names; " code { "--nodes" } " can state them." }
        };
        let picture = self.picture(drawing, &strands, &groups.names, &within, panels);
        self.section("site-map", "How full the links are, by site", note, drawing, picture)
    }

    pub(super) fn of_routers(&self, panels: &Panels) -> Markup {
        let (analysis, drawing) = (self.analysis, &self.routers);
        let (links, mut parallel) = (analysis.links(), BTreeMap::<_, Vec<_>>::new());
        for circuit in &analysis.circuits {
            let first = &links[circuit.links()[0]];
            let ends = (first.source.min(first.target), first.source.max(first.target));
            parallel.entry(ends).or_default().push(circuit.links());
        }
        let mut offsets = vec![0.0; links.len()];
        for circuits in parallel.values() {
            let lane = LANE.min(ALL_LANES / circuits.len() as f64);
            for (place, circuit) in circuits.iter().enumerate() {
                let offset = lane * (place as f64 - (circuits.len() - 1) as f64 / 2.0);
                circuit.iter().for_each(|&link| offsets[link] = offset);
            }
        }
        let strand = |&link: &usize| {
            let line = half(drawing, [links[link].source, links[link].target], offsets[link]);
            Strand { line, link, normal: link }
        };
        let strands: Vec<_> = self.order.iter().map(strand).collect();
        let note = html! {
            "Each link at its peak. The half of a line next to a router shows what leaves that router."
            @if links.len() > DRAWN { " The fullest " (count(DRAWN, "link")) " are drawn." }
            @if panels.studies.len() < links.len() {
                span.hint { " The fullest " (count(panels.studies.len(), "link")) " can be clicked; " code { "tm failures --explain" } " takes any." }
            }
        };
        let title = if self.sites.is_some() {
            "How full the links are, by router"
        } else {
            "How full the links are"
        };
        let picture =
            self.picture(drawing, &strands, analysis.topology.nodes().names(), &[], panels);
        self.section("map", title, note, drawing, picture)
    }

    fn section(
        &self,
        id: &str,
        title: &str,
        note: Markup,
        drawing: &Drawing,
        picture: Markup,
    ) -> Markup {
        let upper = |band: usize| match self.largest_load {
            Some(most) => format!("to {}", metric(most * BANDS[band])),
            None => format!("to {}%", 100.0 * BANDS[band]),
        };
        let mut key: Vec<_> = (0..BANDS.len()).map(|band| (band, upper(band))).collect();
        if self.largest_load.is_none() {
            key.push((BANDS.len(), "over capacity".into()));
            let is_unknown =
                self.analysis.links().iter().any(|link| link.utilisation(0.0).is_none());
            key.extend(is_unknown.then(|| (UNKNOWN, "no capacity given".into())));
        }
        html! { section.map.half[drawing.is_narrow()].by-load[self.largest_load.is_some()] id=(id) {
            h2 { (title) }
            p.note { (note) @if self.largest_load.is_some() {
                (if self.analysis.has_capacities() { " The capacities seem to be in another unit" } else { " The topology gives no capacities" })
                ", so the colour is the load."
            } }
            @if self.analysis.sweep.is_some() { div.switch {
                label { input type="radio" name=(id) checked; "After its worst failure" }
                label { input.intact type="radio" name=(id); "With nothing failed" }
            } }
            div.pan { (picture) }
            (legend(key.into_iter().map(|(band, meaning)| (format!("u{band}"), meaning))))
        } }
    }

    /// The classes that colour a `link` after its worst failure, and `normal` with nothing failed.
    fn classes(&self, link: usize, normal: usize) -> String {
        let band = |link: usize, loads: &[f64]| {
            let share = self.analysis.links()[link].utilisation(loads[link]);
            self.largest_load
                .map(|largest| loads[link] / largest)
                .or(share)
                .map_or(UNKNOWN, band_of)
        };
        format!("u{} n{}", band(link, &self.analysis.worst), band(normal, self.analysis.normal))
    }

    fn title(&self, link: usize) -> Markup {
        let analysis = self.analysis;
        html! { title {
            (shortened(analysis.inputs.link_name(link), 120)) ": " (analysis.level(link, analysis.normal[link]))
            @if analysis.cause(link).is_some() { ", at worst " (analysis.level(link, analysis.worst[link])) }
        } }
    }

    /// `strands` come fullest first. `within` has for each mark the links that give it its colour.
    fn picture(
        &self,
        drawing: &Drawing,
        strands: &[Strand],
        names: &[String],
        within: &[Option<[usize; 2]>],
        panels: &Panels,
    ) -> Markup {
        let (mut plain, mut clickable) = (BTreeMap::<_, String>::new(), Vec::new());
        for strand in strands.iter().rev() {
            let (class, data) = (self.classes(strand.link, strand.normal), line(strand.line));
            match panels.address(strand.link) {
                Some(address) => clickable.push((address, strand.link, class, data)),
                None => *plain.entry(class).or_default() += &data,
            }
        }
        let (is_dense, size) = (strands.len() > SPARSE, drawing.page.size());
        let view = [drawing.page.low, size]
            .concat()
            .iter()
            .map(|&x| at(x).to_string())
            .collect::<Vec<_>>();
        let circle = |class: &str, disc: &geometry::Disc, content: Markup| {
            html! {
                circle class=(class) cx=(at(disc.centre[0])) cy=(at(disc.centre[1])) r=(at(disc.radius)) { (content) }
            }
        };
        html! { svg.picture.dense[is_dense] viewBox=(view.join(" ")) role="group" aria-label="Map of the network, coloured by how full each link is" {
            @for site in &drawing.sites { (circle("site", site, html! {})) }
            // The fullest come last, and so lie on top.
            g.links {
                @for (class, data) in &plain { path class=(class) d=(data) {} }
                @for (address, link, class, data) in &clickable { a href=(address) {
                    (self.title(*link))
                    @if !is_dense { path.reach d=(data) {} }
                    path class=(class) d=(data) {}
                } }
            }
            @if names.len() > TITLED {
                path.specks stroke-width=(at(2.0 * drawing.marks[0].radius)) d=(dots(drawing.marks.iter().take(DRAWN).map(|mark| mark.centre))) {}
            } @else { @for (node, (mark, name)) in drawing.marks.iter().zip(names).enumerate() {
                @match within.get(node).copied().flatten() {
                    Some([link, normal]) => a href=[panels.address(link)] { (circle(&format!("node {}", self.classes(link, normal)), mark, self.title(link))) },
                    None => (circle("node", mark, html! { title { (shortened(name, 60)) } })),
                }
            } }
            @for (tag, mark) in drawing.tags.iter().zip(&drawing.marks) {
                text.tag x=(at(mark.centre[0])) y=(at(mark.centre[1] + 0.33 * TAG_SIZE)) { (tag) }
            }
            @for label in &drawing.labels {
                @let [x, y] = label.frame.centre();
                text.label x=(at(x)) y=(at(y + 0.35 * LABEL_SIZE)) { (label.text) }
            }
        } }
    }
}

/// From one mark halfway to another, moved aside by `offset`: to the same side in both directions.
fn half(drawing: &Drawing, ends: [usize; 2], offset: f64) -> [Point; 2] {
    let [from, to] = ends.map(|end| drawing.marks[end].centre);
    let aside = if ends[0] < ends[1] { offset } else { -offset } / distance(from, to);
    let shift = [aside * (to[1] - from[1]), aside * (from[0] - to[0])];
    [0.0, 0.5]
        .map(|share| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]) + shift[axis]))
}
