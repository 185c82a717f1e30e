//! Routers' databases. Those in `data/frr` are of real routers, and so are their next hops.

use std::collections::BTreeMap;
use std::panic::catch_unwind;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_io::{AddressFamily, Error, LinkStateChoice, Reader};
use tm_net::{Network, Topology};

use crate::support::*;

const ISIS: [&str; 6] = ["iosxr.txt", "iosxe.txt", "nxos.txt", "junos.txt", "eos.txt", "frr.json"];

fn dump(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

/// The topology, and all notes in one text.
fn read(
    text: &str,
    choose: impl FnOnce(&mut LinkStateChoice),
) -> Result<(Topology, String), Error> {
    let mut choice = LinkStateChoice::default();
    choose(&mut choice);
    let mut reader = Reader::new().with_link_state(choice);
    Ok((reader.topology(&Files::new().with("dump", text))?, reader.take_notes().join("\n")))
}

fn refusal(text: &str, choose: impl FnOnce(&mut LinkStateChoice)) -> String {
    read(text, choose).unwrap_err().to_string()
}

fn overloaded(topology: &Topology) -> Vec<&str> {
    let names = topology.nodes().names().iter().enumerate();
    names.filter(|&(node, _)| topology.is_overloaded(node)).map(|(_, name)| &**name).collect()
}

fn sorted_links(topology: &Topology) -> Vec<String> {
    let mut links = links(topology);
    links.sort();
    links
}

#[test]
fn every_dialect_of_isis_gives_the_same_network() {
    let expected = [
        "ash->ash.02 10",
        "ash->birch#1 20 10000000000",
        "ash->birch#2 30",
        "ash.02->ash 0",
        "ash.02->birch 0",
        "ash.02->cedar 0",
        "birch->ash#1 21 10000000000",
        "birch->ash#2 5",
        "birch->ash.02 11",
        "cedar->ash.02 12",
    ];
    for dialect in ISIS {
        let text = dump(&format!("routers/isis-{dialect}"));
        let (topology, notes) = read(&text, |_| {}).unwrap();
        assert_eq!(sorted_links(&topology), expected, "{dialect}");
        assert_eq!(overloaded(&topology), ["cedar"], "{dialect}");
        assert!(
            notes.contains("--family ipv6") && !notes.contains("one-way"),
            "{dialect}: {notes}"
        );

        let (ipv6, _) = read(&text, |choice| choice.family = Some(AddressFamily::Ipv6)).unwrap();
        assert_eq!(links(&ipv6), ["ash->birch 7", "birch->ash 8"], "{dialect}");
        assert_eq!(overloaded(&ipv6), ["birch"], "{dialect}");
    }
}

#[test]
fn every_dialect_of_ospf_gives_the_same_network() {
    for dialect in ["ios", "junos"] {
        let (topology, notes) =
            read(&dump(&format!("routers/ospf-{dialect}.txt")), |_| {}).unwrap();
        let links: Vec<_> =
            sorted_links(&topology).iter().map(|link| link.replace("192.0.2.", "")).collect();
        assert_eq!(
            links,
            ["1->2#1 20 10000000000", "1->2#2 10", "2->1#1 21 10000000000", "2->1#2 11"],
            "{dialect}"
        );
        assert_eq!(notes.lines().count(), 1, "{dialect}: {notes}");
    }
}

#[test]
fn paging_marks_and_wrapped_lines_change_nothing() {
    let marks = [
        " --More-- \u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}",
        "---(more 40%)---\r      \r",
        "\u{1b}[7m--More--\u{1b}[m\u{1b}[K",
    ];
    let isis = ISIS[..5].iter().map(|dialect| format!("routers/isis-{dialect}"));
    for name in isis.chain(
        ["routers/ospf-ios.txt", "routers/ospf-junos.txt", "frr/isis.txt", "frr/ospf.txt"]
            .map(Into::into),
    ) {
        let text = dump(&name);
        let (plain, _) = read(&text, |_| {}).unwrap();
        let paged: String = text
            .lines()
            .enumerate()
            .map(|(k, line)| format!("{}{line}\r\n", marks.get(k % 7).unwrap_or(&"")))
            .collect();
        assert_eq!(read(&paged, |_| {}).unwrap().0, plain, "{name}");
        let flush: String = text.lines().map(|line| format!("{}\n", line.trim())).collect();
        let weights =
            |topology: &Topology| topology.links().iter().map(|link| link.weight).sum::<f64>();
        assert_eq!(weights(&read(&flush, |_| {}).unwrap().0), weights(&plain), "{name}");
        for width in [48, 60, 72, 80] {
            let rows = text.lines().flat_map(|line| line.as_bytes().chunks(width));
            let wrapped: String =
                rows.map(|row| format!("{}\n", str::from_utf8(row).unwrap())).collect();
            assert_eq!(read(&wrapped, |_| {}).unwrap().0, plain, "{name} at {width}");
        }
    }
}

/// Each router's next hops toward each other, one for each equal share of its traffic.
fn next_hops(topology: &Topology) -> BTreeMap<String, BTreeMap<&str, f64>> {
    let (network, names, links) =
        (Network::from_topology(topology).unwrap(), topology.nodes().names(), topology.links());
    let mut all = BTreeMap::<_, BTreeMap<_, _>>::new();
    for target in 0..names.len() {
        let shares = network.shares_to(target);
        let first_hops =
            |node: usize| shares[node].iter().filter(move |(link, _)| links[*link].source == node);
        for source in 0..names.len() {
            let own = all.entry(format!("{},{}", names[source], names[target])).or_default();
            for &(link, share) in first_hops(source) {
                let next = links[link].target;
                let beyond: Vec<_> = match topology.is_lan(next) {
                    true => {
                        first_hops(next).map(|&(exit, part)| (links[exit].target, part)).collect()
                    }
                    false => vec![(next, 1.0)],
                };
                beyond.into_iter().for_each(|(router, part)| {
                    *own.entry(&*names[router]).or_default() += share * part
                });
            }
        }
    }
    all
}

#[test]
fn next_hops_are_those_of_real_routers() {
    let with_names = dump("frr/isis-hostnames.txt") + &dump("frr/isis.txt");
    let routers =
        "fir ash cedar birch elm pine oak willow-edge-router-1 willow-edge-router-2".split(' ');
    let cases = [
        (dump("frr/isis.txt"), "isis", 60),
        (with_names, "isis", 60),
        (dump("frr/ospf.txt"), "ospf", 72),
        (dump("frr/ospf.json"), "ospf", 72),
    ];
    for (text, protocol, routes) in cases {
        let (mut topology, notes) = read(&text, |_| {}).unwrap();
        assert!(!notes.contains("one-way") && notes.contains("preferences"), "{notes}");
        for (number, name) in (1..).zip(routers.clone()) {
            let node = topology.nodes().find(&format!("192.0.2.{number}"));
            node.into_iter().for_each(|node| topology.rename_node(node, name).unwrap());
        }
        let (ours, theirs) = (next_hops(&topology), dump(&format!("frr/{protocol}-next-hops.csv")));
        assert_eq!(theirs.lines().count(), 1 + routes);
        for (pair, hops) in theirs.lines().skip(1).map(|line| line.rsplit_once(',').unwrap()) {
            let count = hops.split(' ').count() as f64;
            let share =
                |router: &str| hops.split(' ').filter(|&hop| hop == router).count() as f64 / count;
            let agree =
                ours[pair].iter().all(|(router, ours)| (ours - share(router)).abs() < 1e-12);
            assert!(
                agree && !ours[pair].is_empty(),
                "{protocol} {pair}: {:?} for {hops}",
                ours[pair]
            );
        }
    }
}

#[test]
fn system_ids_are_matched_past_a_dead_router_and_never_by_a_wild_guess() {
    let text = dump("frr/isis.txt");
    let dead = "larch.00-00 90 0x00000002 0x1234 300 0/0/0\n  Hostname: larch\n  Extended Reachability: 0000.0000.0002.00 (Metric: 9)\n\nash.00-00";
    let (topology, notes) =
        read(&text.replace("\nash.00-00", &format!("\n{dead}")), |_| {}).unwrap();
    assert_eq!(topology, read(&text, |_| {}).unwrap().0);
    assert!(notes.contains("larch->ash") && notes.contains("by their order"), "{notes}");
    let shuffled = text.replace("0000.0000.0002", "0000.0000.0099");
    assert!(refusal(&shuffled, |_| {}).contains("show isis hostname"));
}

#[test]
fn level_1_heeds_leaked_routes_and_a_totally_stubby_area_does_not() {
    // From `in`, `near` is the nearer border, and `far` is on the shorter way to `out`.
    let links = [("in", "near", 1), ("in", "far", 2), ("near", "out", 50), ("far", "out", 1)];
    let neighbors = |router: &'static str, area: usize| {
        let own = links[2 * area..][..2]
            .iter()
            .flat_map(|&(a, b, metric)| [(a, b, metric), (b, a, metric)]);
        own.filter(move |link| link.0 == router).map(|link| (link.1, link.2))
    };
    let routers = ["in", "near", "far", "out"];
    let id = |name| format!("192.0.2.{}", routers.iter().position(|&own| own == name).unwrap());
    let first_hop = |text: &str| {
        let (topology, _) = read(text, |_| {}).unwrap();
        let node = |name| topology.nodes().find(name).or(topology.nodes().find(&id(name))).unwrap();
        let shares = Network::from_topology(&topology).unwrap().shares_to(node("out"));
        let next = shares[node("in")]
            .iter()
            .map(|&(link, _)| &topology.links()[link])
            .find(|link| link.source == node("in"));
        routers.into_iter().find(|name| node(name) == next.unwrap().target).unwrap()
    };
    let (mut isis, mut ospf) = ([String::new(), String::new()], String::new());
    for (area, members) in [&routers[..3], &routers[1..]].into_iter().enumerate() {
        isis[area] = format!("IS-IS Level-{} Link State Database\n", area + 1);
        ospf += &format!("OSPF database, Area {}\n", 1 - area);
        for &name in members {
            let id_of = id(name);
            isis[area] += &format!(
                "{name}.00-00 0x1 0x1 900 {}/0/0\n  IP Address: {id_of}\n  Metric: 0 IP {id_of}/32\n",
                u8::from(name != "in")
            );
            ospf += &format!(
                "Router {id_of} {id_of} 0x80000001 9\n  id {id_of}, data 255.255.255.255, Type Stub\n  Default metric: 0\n"
            );
            for (to, metric) in neighbors(name, area) {
                isis[area] += &format!("  Metric: {metric} IS-Extended {to}.00\n");
                ospf += &format!(
                    "  id {}, data 0.0.0.1, Type PointToPoint\n  Default metric: {metric}\n",
                    id(to)
                );
            }
        }
    }
    assert_eq!(first_hop(&isis.concat()), "near");
    assert_eq!(first_hop(&isis.join("  Metric: 1 IP-Interarea 192.0.2.3/32\n")), "far");
    assert_eq!(first_hop(&ospf), "far");
    let defaults = [1, 2]
        .map(|border| format!("Summary 0.0.0.0 192.0.2.{border} 0x80000001 9\n  Metric: 1\n"));
    assert_eq!(first_hop(&format!("{ospf}OSPF database, Area 1\n{}", defaults.concat())), "near");
}

#[test]
fn a_level_an_area_or_an_instance_is_chosen() {
    let routers = |text: &str, choose: fn(&mut LinkStateChoice)| {
        let (topology, _) = read(text, choose).unwrap();
        assert!(topology.areas().is_empty());
        (0..topology.nodes().len()).filter(|&node| !topology.is_lan(node)).count()
    };
    let (isis, ospf, nxos) =
        (dump("frr/isis.txt"), dump("frr/ospf.txt"), dump("routers/isis-nxos.txt"));
    assert_eq!(routers(&isis, |choice| choice.level = Some(2)), 5);
    assert_eq!(routers(&isis, |choice| choice.area = Some("49.0001".into())), 6);
    assert_eq!(routers(&ospf, |choice| choice.area = Some("0.0.0.0".into())), 5);
    assert_eq!(routers(&ospf, |choice| choice.area = Some("1".into())), 6);
    assert_eq!(routers(&nxos, |choice| choice.instance = Some("blue".into())), 2);

    assert!(refusal(&ospf, |choice| choice.area = Some("5".into())).ends_with("only 0, 1"));
    assert!(
        refusal(&ospf.replace("Area 0.0.0.0", "Area 0.0.0.2"), |_| {}).ends_with("--area: 1, 2")
    );
    assert!(
        refusal(&ospf.replacen("another Router (point-to-point)", "a Virtual Link", 1), |_| {})
            .contains("virtual links")
    );
    assert!(refusal(&nxos, |choice| choice.level = Some(1)).ends_with("only level 2"));
    assert!(
        refusal(&nxos.replace("VRF: default", "VRF: red"), |_| {})
            .ends_with("`core/blue`, `core/red`")
    );
    assert!(refusal(&dump("frr/isis.json"), |_| {}).contains("only the last LSP"));
}

#[test]
fn a_dump_that_is_cut_short_says_where() {
    let text = dump("routers/isis-iosxr.txt");
    let (topology, notes) = read(text.split("cedar.00-00").next().unwrap(), |_| {}).unwrap();
    assert_eq!(topology.links().len(), 6);
    assert!(
        notes.contains("ash.02->cedar (line 25)") && notes.contains("no record of cedar"),
        "{notes}"
    );
    assert_eq!(
        read(text.split(" ash.02\nelm").next().unwrap(), |_| {}).unwrap_err().line(),
        Some(37)
    );
    let brief: String = text
        .lines()
        .filter(|line| !line.starts_with(' '))
        .map(|line| format!("{line}\n"))
        .collect();
    assert!(refusal(&brief, |_| {}).contains("show isis database detail"));

    let text = dump("routers/ospf-ios.txt");
    let (_, notes) = read(text.split("TOS 0 Metrics: 11").next().unwrap(), |_| {}).unwrap();
    assert!(notes.contains("192.0.2.2 shows 1 of 2 (line 32)"), "{notes}");
}

#[test]
fn names_that_are_cut_short_are_told_apart_or_refused() {
    let text = |second: u32| {
        format!(
            "hub.00-00 0x1 0x1 900 0/0/0\n Metric: 5 IS-Extended a-very-long-na.00\n Metric: {second} IS-Extended a-very-long-na.00\n\
             a-very-long-na.00-00 0x1 0x1 900 0/0/0\n Hostname: a-very-long-name-1\n Metric: 1 IS-Extended hub.00\n\
             a-very-long-na.00-00 0x1 0x1 900 0/0/0\n Hostname: a-very-long-name-2\n Metric: 2 IS-Extended hub.00\n"
        )
    };
    let expected = [
        "a-very-long-name-1->hub 1",
        "a-very-long-name-2->hub 2",
        "hub->a-very-long-name-1 5",
        "hub->a-very-long-name-2 5",
    ];
    assert_eq!(sorted_links(&read(&text(5), |_| {}).unwrap().0), expected);
    assert_eq!(read(&text(6), |_| {}).unwrap_err().line(), Some(2));
}

#[test]
fn a_damaged_dump_is_refused_or_can_be_routed() {
    let names = ISIS.map(|dialect| format!("routers/isis-{dialect}"));
    let others = ["routers/ospf-ios.txt", "routers/ospf-junos.txt", "frr/isis.txt", "frr/ospf.txt"];
    let dumps: Vec<_> = names.iter().map(String::as_str).chain(others).map(dump).collect();
    let (mut random, mut routed) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    let rounds = std::env::var("TM_FUZZ_ROUNDS").map_or(600, |rounds| rounds.parse().unwrap());
    for round in 0..rounds {
        let mut text = dumps[round % dumps.len()].clone();
        for _ in 0..random.random_range(1..6) {
            let [start, from] = [0; 2].map(|_| random.random_range(0..text.len() - 90));
            let insert = text[from..from + random.random_range(0..3_usize).pow(6)].to_owned();
            text.replace_range(start..start + random.random_range(0..3_usize).pow(6), &insert);
        }
        let route = || {
            read(&text, |_| {})
                .map(|(topology, _)| Network::from_topology(&topology).unwrap())
                .is_ok()
        };
        routed +=
            usize::from(catch_unwind(route).unwrap_or_else(|_| panic!("round {round}:\n{text}")));
    }
    assert!(routed > rounds / 3);
}

#[test]
fn spaces_that_do_not_break_change_nothing() {
    let text = dump("routers/ospf-ios.txt");
    let links = |text: &str| sorted_links(&read(text, |_| {}).unwrap().0);
    assert_eq!(links(&text.replace(' ', "\u{a0}")), links(&text));
}
