//! FRR's `show isis database detail json`.

use serde_json::Value;

use super::lsp::{Dump, Flags, Instance, Listing, Lsp, MultiTopology, Neighbor, NodeId};
use crate::error::{Fault, Parsed, refuse};
use crate::formats::link_state::database::LinkState;
use crate::formats::link_state::fields::{address, bandwidth, hexadecimal, json_objects, members};

pub(super) fn parse(text: &str) -> Parsed<Dump> {
    let mut dump = Dump::default();
    for (line, object) in json_objects(text)? {
        for area in members(&object["areas"]) {
            let instance = Instance {
                tag: area["area"]["name"].as_str().unwrap_or_default().to_owned(),
                vrf: None,
            };
            for level in members(&area["levels"]) {
                if level.get("lsp").is_some() {
                    refuse!(line => "this FRR's JSON holds only the last LSP of each level; give the text of `show isis database detail`");
                }
                let number = if level["id"] == 1 { 1 } else { 2 };
                for lsp in members(&level["lsps"]) {
                    dump.lsps.push(
                        read_lsp(lsp, &instance, number, line).map_err(|fault| fault.at(line))?,
                    );
                }
            }
        }
    }
    Ok(dump)
}

fn read_lsp(object: &Value, instance: &Instance, level: u8, line: usize) -> Parsed<Lsp> {
    let text = |key: &str| object[key].as_str();
    let id = object["lsp"]["id"].as_str().and_then(NodeId::parse_lsp_id);
    let mut lsp =
        Lsp::new(instance, level, id.ok_or_else(|| Fault::new("an LSP has no ID"))?, line);
    lsp.sequence = text("seqNumber").and_then(hexadecimal).unwrap_or(0);
    lsp.is_purged = text("holdtime").is_some_and(|left| left.starts_with('('));
    lsp.flags = text("attPOl").and_then(Flags::parse);
    lsp.hostname = text("hostname").map(str::to_owned);
    lsp.areas.extend(text("areaAddr").map(str::to_owned));
    lsp.addresses.extend(["teRouterId", "ipv4"].into_iter().filter_map(text).filter_map(address));
    members(&object["extIpReach"])
        .filter_map(|route| route["ipReach"].as_str())
        .for_each(|prefix| lsp.add_prefix(prefix));
    if let Some(ipv6) = members(&object["mt"]).find(|topology| topology["mtid"] == 2) {
        lsp.ipv6_flags = Flags {
            attached: ipv6["attachedbit"] == true || ipv6["attachedBit"] == true,
            overload: ipv6["overloadBit"] == true,
        };
    }
    for (list, key, listing) in [
        ("extReach", "id", Listing::WideMetric),
        ("oldReachStyle", "isReach", Listing::NarrowMetric),
    ] {
        for entry in members(&object[list]) {
            let text = |key: &str| entry[key].as_str();
            let metric = entry["metric"].as_u64().and_then(|metric| metric.try_into().ok());
            let Some((id, metric)) = text(key).and_then(NodeId::parse).zip(metric) else {
                refuse!("a neighbour of {} lacks its ID or its metric", lsp.id.system);
            };
            let first = |keys: [&str; 2]| keys.into_iter().filter_map(text).find_map(address);
            let state = LinkState {
                metric,
                address: first(["localIfaceIp", "localIfaceIpv6"]),
                neighbor_address: first(["remoteIfaceIp", "remoteIfaceIpv6"]),
                bandwidth: ["maxBandwithBytesSec", "maxBandwidthBytesSec"]
                    .into_iter()
                    .filter_map(text)
                    .find_map(|rate| bandwidth("max bw", rate)),
                line,
            };
            let topology = MultiTopology::named(text("mtName").unwrap_or_default());
            lsp.neighbors.push(Neighbor { id, topology, listing, state });
        }
    }
    Ok(lsp)
}
