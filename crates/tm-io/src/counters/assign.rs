//! Puts each series in the meter of its load, so that no traffic counts twice and none is dropped
//! without a word.

use std::collections::{HashMap, HashSet};

use tm_net::counters::{Counter, Meter, Rates, Resampler};
use tm_net::{Layout, Link, Topology};

use super::interface::{canonical, is_bundle, parent};
use super::kinds::Accounts;
use super::matcher::{Listed, Match, Matcher, NamedLink, named_link};
use super::merge::{Merged, Relation, compare};
use super::name::Location;
use super::series::Series;
use super::sink::{Collected, CounterSink};
use crate::error::{Parsed, counted, listed, printable, refuse};
use crate::names::fold;
use crate::options::{Direction, Options};

/// The loads that the series in `sink` measure, and notes on what was left out.
///
/// With a `layout` they have its rows. Without, there is one for each link or interface named.
pub(crate) fn rates(
    sink: CounterSink,
    network: Option<(&Layout, Option<&Topology>)>,
    resampler: Resampler,
    options: &Options,
) -> Parsed<(Rates, Vec<String>)> {
    let Collected { series, mut notes, assumptions } = sink.finish(options)?;
    if series.is_empty() {
        refuse!("there are no counters, or only a single rate of each");
    }
    let suited = series.iter().find_map(|series| series.convention.interval);
    let resampler =
        resampler.interval().or(suited).into_iter().fold(resampler, Resampler::with_interval);
    let (mut meters, placed) = match network {
        Some((layout, topology)) => {
            on_network(series, layout, topology.map_or(&[], Topology::links), &mut notes)?
        }
        None => by_name(series),
    };
    let accounts = fill(&mut meters, placed, &mut notes)?;
    if let Some((layout, _)) = network {
        let bare = meters[..layout.links()].iter().filter(|m| m.sent.len() + m.received.len() == 0);
        let bare: Vec<_> = bare.map(|meter| &meter.name).collect();
        tell(&mut notes, &format!("no counter measures {}", counted(bare.len(), "link")), bare);
    }
    let resampler = options.memory.into_iter().fold(resampler, Resampler::with_memory_limit);
    let mut rates = resampler.rates(&meters)?;
    rates.assumptions = accounts.lines().chain(assumptions).collect();
    let lines = rates.warnings.iter_mut().chain(&mut rates.assumptions);
    lines.for_each(|line| *line = printable(line));
    Ok((rates, notes))
}

fn tell(notes: &mut Vec<String>, what: &str, items: Vec<impl std::fmt::Display>) {
    notes.extend((!items.is_empty()).then(|| format!("{what}: {}", listed(items))));
}

/// A series with its place on a meter.
struct Placed<'a> {
    series: Series,
    meter: usize,
    receives: bool,
    device: Option<String>,
    /// In the form that all its spellings share; `None` if it counts the whole end of its link.
    interface: Option<String>,
    listed: Option<Listed<'a>>,
}

impl Placed<'_> {
    fn new(series: Series, meter: usize, receives: bool) -> Self {
        let port = &series.identity.port;
        let (device, interface) =
            (port.device().map(fold), port.interface.as_deref().map(canonical));
        Self { series, meter, receives, device, interface, listed: None }
    }
}

/// A meter for each link that the counters name, and for each interface that names none.
fn by_name(mut all: Vec<Series>) -> (Vec<Meter>, Vec<Placed<'static>>) {
    // Files that name no device are of one, unless their counters show that they are of several.
    let mut firsts = HashMap::new();
    let several = all.iter().filter(|series| series.identity.port.file.is_some()).any(|series| {
        let first: &Series = firsts.entry(fold(&series.label())).or_insert(series);
        first.identity.port.file != series.identity.port.file
            && compare(first, series) == Relation::Different
    });
    let (mut meters, mut numbers, mut placed) = (Vec::new(), HashMap::new(), Vec::new());
    for mut series in all.drain(..) {
        let port = &mut series.identity.port;
        if let Location::Device { device, .. } = &mut port.location
            && let Some(file) = port.file.take_if(|_| several)
        {
            *device = file;
        }
        let receives = series.direction == Direction::In;
        let (label, receives) = match named_link(&series.identity.port, series.direction) {
            Some(NamedLink { ends: Some((source, target)), name }) => {
                let mark = name.map_or(String::new(), |name| format!("#{name}"));
                (format!("{source}->{target}{mark}"), receives)
            }
            Some(_) if receives => (format!("{}:in", series.label()), false),
            _ => (series.label(), false),
        };
        let meter = *numbers.entry(fold(&label)).or_insert_with(|| {
            meters.push(Meter::new(label));
            meters.len() - 1
        });
        placed.push(Placed::new(series, meter, receives));
    }
    (meters, placed)
}

/// A meter for each row of `layout`, and the series that are on one.
fn on_network<'a>(
    all: Vec<Series>,
    layout: &'a Layout,
    links: &'a [Link],
    notes: &mut Vec<String>,
) -> Parsed<(Vec<Meter>, Vec<Placed<'a>>)> {
    let mut meters: Vec<Meter> = layout.names().iter().map(Meter::new).collect();
    let with_ends = meters.iter_mut().zip(links).take(layout.links());
    with_ends.for_each(|(meter, link)| meter.capacity = link.capacity);
    let matcher = Matcher::new(layout, links);
    let place = |series: Series, row, listed| {
        let node = matcher.node_of(&series).map(|node| layout.nodes().names()[node].clone());
        let receives = series.direction == Direction::In;
        let placed = Placed::new(series, row, receives);
        Placed { listed, device: node.or(placed.device.clone()), ..placed }
    };
    let port_of = |series: &Series| {
        let port = parent(series.identity.port.interface.as_deref()?)?;
        Some((matcher.node_of(series), canonical(port)))
    };
    let units: Vec<_> = all.iter().filter(|series| series.moves()).filter_map(port_of).collect();
    let divided: HashSet<_> = units.into_iter().collect();

    let (mut placed, mut left, mut shared) = (Vec::new(), Vec::new(), Vec::new());
    for series in all {
        match matcher.find(&series)? {
            Match::Listed { listed, is_own_name } => {
                let mut one = place(series, listed.row, Some(listed));
                one.interface = is_own_name.then(|| canonical(listed.name)).or(one.interface);
                placed.push(one);
            }
            Match::Named(row) => placed.push(place(series, row, None)),
            Match::Shared(rows) => {
                let rows = listed(rows.iter().map(|&row| &layout.names()[row]));
                shared.push(format!("{} ({rows})", series.label()));
            }
            Match::Nothing => left.push(series),
        }
    }

    let covered = placed.iter().filter_map(|one| Some((one.meter, one.receives, one.listed?.name)));
    let covered: HashSet<_> = covered.collect();
    let (mut unused, mut relatives) = (Vec::new(), Vec::new());
    for series in left {
        let own = series.identity.port.interface.as_deref().map(canonical).unwrap_or_default();
        let receives = series.direction == Direction::In;
        // A port with other subinterfaces counts their traffic too.
        let relative = matcher.find_relative(&series).filter(|listed| {
            !covered.contains(&(listed.row, receives, listed.name))
                && !divided.contains(&(matcher.node_of(&series), own))
        });
        match relative {
            Some(listed) => {
                relatives.push(format!("{} for {}", series.label(), listed.name));
                placed.push(place(series, listed.row, Some(listed)));
            }
            None => unused.push(series.label()),
        }
    }
    if placed.is_empty() {
        let named = |link: &Link| link.source_interfaces.len() + link.target_interfaces.len() > 0;
        let cause = if !shared.is_empty() {
            unused = shared;
            "each interface is on several links; name their subinterfaces, or poll the other ends"
        } else if links.iter().any(named) {
            "no device and interface is in the topology"
        } else {
            "the topology needs the columns `source_interface` and `target_interface`"
        };
        refuse!("no counter belongs to a link: {cause}. The counters are {}", listed(unused));
    }
    tell(notes, &format!("left out {} on no link", counted(unused.len(), "counter")), unused);
    tell(
        notes,
        "left out interfaces that count several links together, whose other ends have to serve",
        shared,
    );
    tell(
        notes,
        "ports and subinterfaces stand in for those of the topology, which have no counter",
        relatives,
    );
    tell(notes, "ports also count subinterfaces that are on other links", overlapping(&placed));
    Ok((meters, placed))
}

/// The ports that are on one meter while a subinterface of theirs is on another.
fn overlapping(placed: &[Placed<'_>]) -> Vec<String> {
    let ports: HashMap<_, _> = placed
        .iter()
        .map(|one| ((&one.device, one.interface.as_deref(), one.receives), one))
        .collect();
    let port = |unit: &Placed<'_>| {
        let port =
            ports.get(&(&unit.device, Some(parent(unit.interface.as_deref()?)?), unit.receives))?;
        (port.meter != unit.meter)
            .then(|| format!("{} ({})", port.series.label(), unit.series.label()))
    };
    placed.iter().filter_map(port).collect()
}

/// Gives each end of each meter its counters, and returns what those were taken for.
fn fill(
    meters: &mut [Meter],
    placed: Vec<Placed<'_>>,
    notes: &mut Vec<String>,
) -> Parsed<Accounts> {
    let mut ends: Vec<Vec<Placed<'_>>> = (0..2 * meters.len()).map(|_| Vec::new()).collect();
    placed.into_iter().for_each(|one| ends[2 * one.meter + usize::from(one.receives)].push(one));
    let missing: Vec<_> = ends.iter().map(|end| unpolled_members(end)).collect();
    // A part is better than nothing only if there is nothing else at all.
    let has_whole =
        ends.iter().zip(&missing).any(|(end, missing)| !end.is_empty() && missing.is_empty());
    let mut accounts = Accounts::default();
    let (mut merged, mut partial, mut doubled) = (Merged::default(), Vec::new(), Vec::new());
    for (number, (mut end, missing)) in ends.into_iter().zip(missing).enumerate() {
        let meter = &mut meters[number / 2];
        if !missing.is_empty() {
            partial.push(format!("{} on {}", missing.join("+"), meter.name));
            end.retain(|_| !has_whole);
        }
        if end.iter().any(|one| one.interface.is_none()) {
            let (whole, parts): (Vec<_>, _) =
                end.into_iter().partition(|one| one.interface.is_none());
            doubled.extend(parts.iter().map(|one| one.series.label()));
            end = whole;
        }
        let counters = counters(end, &mut merged, &mut accounts)?;
        *if number % 2 == 0 { &mut meter.sent } else { &mut meter.received } = counters;
    }
    let outcome = if has_whole {
        "so that end is left out"
    } else {
        "so the load is only a part of the link's"
    };
    tell(notes, &format!("members of a bundle have no counter, {outcome}"), partial);
    tell(notes, "left out interfaces whose link has a counter for all of it", doubled);
    notes.extend(merged.notes());
    Ok(accounts)
}

/// The interfaces that the topology lists at an end and that no counter includes.
fn unpolled_members<'a>(end: &[Placed<'a>]) -> Vec<&'a str> {
    let Some(listed) = end.iter().find_map(|one| one.listed) else { return Vec::new() };
    if end.iter().any(|one| one.interface.is_none()) {
        return Vec::new();
    }
    let polled = |name: &str| end.iter().any(|one| one.listed.is_some_and(|own| own.name == name));
    let (bundles, ports): (Vec<_>, Vec<_>) =
        listed.fellows.iter().map(String::as_str).partition(|name| is_bundle(name));
    let needed =
        if ports.is_empty() || bundles.iter().any(|name| polled(name)) { bundles } else { ports };
    needed.into_iter().filter(|name| !polled(name)).collect()
}

/// One counter for each interface of an end, which knows the one that includes it.
fn counters(
    end: Vec<Placed<'_>>,
    merged: &mut Merged,
    accounts: &mut Accounts,
) -> Parsed<Vec<Counter>> {
    let (mut groups, mut numbers) =
        (Vec::<(_, Option<Listed<'_>>, Vec<Series>)>::new(), HashMap::new());
    for Placed { series, device, interface, listed, .. } in end {
        // All counters at one end are of one device, however they name it.
        let number = *numbers.entry(interface.clone()).or_insert(groups.len());
        if number == groups.len() {
            groups.push(((device, interface), listed, Vec::new()));
        }
        groups[number].2.push(series);
    }
    let device = groups.first().and_then(|((device, _), ..)| device.clone());
    let mut counters = Vec::new();
    for ((_, interface), listed, all) in groups {
        let series = merged.one_of(all)?;
        accounts.add(&series);
        // A topology lists a bundle with two or more ports only if those are its members.
        let bundles = listed.filter(|listed| listed.fellows.len() > 2).map(|listed| listed.fellows);
        let bundles: Vec<_> =
            bundles.into_iter().flatten().filter(|name| is_bundle(name)).collect();
        let listed = bundles.first().filter(|_| bundles.len() == 1).map(|name| canonical(name));
        // With two tags, the subinterface between may have no counter.
        let port = std::iter::successors(interface.as_deref(), |name| parent(name))
            .skip(1)
            .take(3)
            .map(str::to_owned)
            .find(|port| numbers.contains_key(&Some(port.clone())));
        let member_of = port.or(series.identity.bundle.as_deref().map(canonical)).or(listed);
        let mut counter = series.into_counter();
        counter.member_of = member_of.filter(|other| Some(other) != interface.as_ref());
        (counter.device, counter.interface) = (device.clone(), interface);
        counters.push(counter);
    }
    let parents: HashSet<_> =
        counters.iter().filter_map(|counter| counter.member_of.clone()).collect();
    for counter in &mut counters {
        counter.is_bundle = counter
            .interface
            .as_ref()
            .is_some_and(|name| is_bundle(name) || parents.contains(name));
    }
    Ok(counters)
}
