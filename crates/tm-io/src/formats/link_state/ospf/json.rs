//! FRR's `show ip ospf database router json`, and the same of `network` and `summary`.

use serde_json::Value;

use super::lsa::{Kind, LinkKind, Lsa, Origin, RouterLink, area_number};
use crate::error::Parsed;
use crate::formats::link_state::fields::{hexadecimal, json_objects, members, words};

pub(super) fn parse(text: &str) -> Parsed<Vec<Lsa>> {
    let mut lsas = Vec::new();
    for (line, object) in json_objects(text)? {
        collect(&object, &Origin::default(), 0, line, &mut lsas);
    }
    Ok(lsas)
}

/// Versions of FRR nest LSAs differently, and all put them somewhere under their area's ID.
fn collect(value: &Value, origin: &Origin, area: u32, line: usize, lsas: &mut Vec<Lsa>) {
    let text = |key: &str| value[key].as_str();
    if let Some((kind, advertiser)) = text("lsaType").zip(text("advertisingRouter")) {
        let link = |link: &Value| {
            let first =
                |keys: &[&str]| keys.iter().find_map(|&key| link[key].as_str()?.parse().ok());
            RouterLink {
                kind: LinkKind::named(link["linkType"].as_str().unwrap_or_default()),
                id: first(&["neighborRouterId", "designatedRouterAddress", "networkAddress"]),
                data: first(&["routerInterfaceAddress", "networkMask"]),
                metric: number(&link["tos0Metric"]),
                line,
            }
        };
        // FRR has spelled this key in two ways.
        let attached =
            ["attchedRouters", "attachedRouters"].into_iter().flat_map(|key| members(&value[key]));
        return lsas.push(Lsa {
            origin: origin.clone(),
            area,
            kind: Kind::named(kind),
            id: text("linkStateId").and_then(|id| id.parse().ok()),
            advertiser: advertiser.to_owned(),
            line,
            age: number(&value["lsaAge"]).unwrap_or(0),
            sequence: text("lsaSeqNumber").and_then(hexadecimal).unwrap_or(0) as i32,
            link_count: number(&value["numOfLinks"]),
            links: members(&value["routerLinks"]).map(link).collect(),
            attached: attached
                .filter_map(|router| router["attachedRouterId"].as_str().map(str::to_owned))
                .collect(),
            metric: number(&value["tos0Metric"]),
            ..Lsa::default()
        });
    }
    let origin = Origin {
        router: text("routerId").unwrap_or(&origin.router).to_owned(),
        instance: text("vrfName").unwrap_or(&origin.instance).to_owned(),
    };
    for (key, inner) in value.as_object().into_iter().flatten() {
        let area = words(key)
            .next()
            .and_then(area_number)
            .filter(|_| inner.get("lsaType").is_none())
            .unwrap_or(area);
        collect(inner, &origin, area, line, lsas);
    }
    value
        .as_array()
        .into_iter()
        .flatten()
        .for_each(|inner| collect(inner, &origin, area, line, lsas));
}

fn number(value: &Value) -> Option<u32> {
    value.as_u64()?.try_into().ok()
}
