//! `show ip ospf database router` and `network` of IOS and FRR, and Junos's
//! `show ospf database extensive`.

use std::net::Ipv4Addr;

use super::lsa::{Kind, LinkKind, Lsa, MAX_AGE, Origin, RouterLink, area_number};
use crate::formats::link_state::fields::{after, bandwidth, hexadecimal, integer, labelled, words};
use crate::formats::link_state::terminal;

fn ipv4(text: &str) -> Option<Ipv4Addr> {
    words(text).find_map(|word| word.parse().ok())
}

fn starts_record(line: &str) -> bool {
    let starts =
        ["LS ", "Link ", "(Link ", "Advertising", "Attached", "Number of", "TOS 0", "id ", "bits "];
    starts.iter().any(|start| line.trim_start().starts_with(start))
        || line.contains(['#', '>'])
        || line.contains("OSPF")
        || line.contains("LS age")
        || junos_header(line).is_some()
}

/// The kind, ID, advertiser, sequence number and age in a line that begins an LSA on Junos.
fn junos_header(line: &str) -> Option<Lsa> {
    let row: Vec<_> = words(line).take(5).collect();
    let [kind, id, advertiser, sequence, age] = row[..] else { return None };
    Some(Lsa {
        id: Some(id.parse().ok()?),
        sequence: hexadecimal(sequence.strip_prefix("0x")?)? as i32,
        kind: Kind::named(kind),
        advertiser: advertiser.to_owned(),
        age: integer(age)?,
        ..Lsa::default()
    })
}

pub(super) fn parse(text: &str) -> Vec<Lsa> {
    let (mut lsas, mut origin, mut area) = (Vec::<Lsa>::new(), Origin::default(), 0);
    let mut lines = terminal::lines(text, starts_record).into_iter().peekable();
    while let Some((number, line)) = lines.next() {
        let (label, value) = labelled(&line);
        let first_word = |key| after(&line, key).and_then(|rest| words(rest).next());
        let begun = junos_header(&line).or_else(|| {
            let age = if value.contains("MAXAGE") { Some(MAX_AGE) } else { integer(value) };
            // The highest bit stands for "do not age".
            (label == "ls age").then(|| Lsa { age: age.unwrap_or(0) & 0x7fff, ..Lsa::default() })
        });
        if let Some(lsa) = begun {
            lsas.push(Lsa { origin: origin.clone(), area, line: number, ..lsa });
        } else if let Some(router) = first_word("router with id") {
            origin.router = router.to_owned();
            let parts = [
                first_word("process id").or(first_word("instance id")),
                first_word(" vrf").filter(|&vrf| vrf != "default"),
            ];
            if parts != [None; 2] {
                origin.instance = parts.into_iter().flatten().collect::<Vec<_>>().join("/");
            }
        } else if ["vrf name", "ospf instance", "instance"].contains(&&*label) {
            value.clone_into(&mut origin.instance);
        } else if let Some(number) =
            first_word("(area").or_else(|| first_word("database, area")).and_then(area_number)
        {
            area = number;
        } else if let Some(lsa) = lsas.last_mut() {
            // Junos puts the value of a TLV on the next line.
            let next = lines.peek().map_or("", |(_, next)| next.trim());
            field(lsa, number, &line, &label, if value.is_empty() { next } else { value });
        }
    }
    lsas
}

fn field(lsa: &mut Lsa, number: usize, line: &str, label: &str, value: &str) {
    let first_word = || words(value).next().unwrap_or_default();
    let lower = line.trim().to_ascii_lowercase();
    match (label, lsa.kind) {
        ("ls type", _) => lsa.kind = Kind::named(value),
        ("link state id", _) => lsa.id = ipv4(value),
        ("advertising router", _) => lsa.advertiser = first_word().to_owned(),
        ("ls seq number", _) => lsa.sequence = hexadecimal(first_word()).unwrap_or(0) as i32,
        (_, Kind::Router) => router_field(lsa, number, &lower, value),
        (_, Kind::Network) => {
            lsa.attached.extend(
                after(line, "attached router")
                    .and_then(|rest| words(rest).next())
                    .map(str::to_owned),
            );
        }
        (_, Kind::Summary) => lsa.metric = lsa.metric.or_else(|| metric(&lower)),
        ("hostname" | "host name", Kind::Opaque) => lsa.hostname = Some(first_word().to_owned()),
        (_, Kind::Opaque) => {
            let is_address = ["interface address", "locifadr", "local interface ip", "#0"]
                .iter()
                .any(|start| label.starts_with(start));
            lsa.address = lsa.address.or_else(|| ipv4(value).filter(|_| is_address));
            lsa.bandwidth = lsa.bandwidth.or_else(|| bandwidth(label, value));
        }
        _ => {}
    }
}

fn metric(lower: &str) -> Option<u32> {
    lower
        .rsplit_once("metric")
        .filter(|_| !lower.starts_with("number of"))
        .and_then(|(_, rest)| integer(rest))
}

fn router_field(lsa: &mut Lsa, line: usize, lower: &str, value: &str) {
    let begin =
        |kind, id, data| RouterLink { kind: LinkKind::named(kind), id, data, metric: None, line };
    if let Some(count) = after(lower, "number of links").or_else(|| after(lower, "link count")) {
        lsa.link_count = integer(count);
    } else if lower.starts_with("link connected to") {
        lsa.links.push(begin(value, None, None));
    } else if let (true, Some(data)) = (lower.starts_with("id "), after(lower, "data")) {
        lsa.links.push(begin(data, ipv4(lower), ipv4(data)));
    } else if let Some(link) = lsa.links.last_mut() {
        if lower.starts_with("(link id)") {
            link.id = ipv4(lower);
        } else if lower.starts_with("(link data)") {
            link.data = ipv4(lower);
        } else if !lower.contains("bidirectional") {
            link.metric = link.metric.or_else(|| metric(lower));
        }
    }
}
