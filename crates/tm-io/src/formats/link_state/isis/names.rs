//! Gives each router one name, though a dump calls it by its system ID, its host name, or the
//! start of that.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::lsp::{Lsp, is_system_id};
use crate::document::Document;
use crate::error::{Parsed, listed, refuse};

/// No router cuts a host name to fewer characters.
const SHORTEST_CUT: usize = 10;

/// Renames every LSP and neighbour to its router's full host name, or else its system ID.
pub(super) fn unify(
    document: &Document<'_>,
    lsps: &mut [Lsp],
    hostnames: &[(String, String)],
) -> Parsed<()> {
    let is_by_id = lsps.iter().flat_map(|lsp| &lsp.neighbors).all(|to| is_system_id(&to.id.system));
    let mut aliases = name_routers(lsps);
    let routers: BTreeSet<_> = lsps.iter().map(|lsp| lsp.id.system.clone()).collect();
    for (id, name) in hostnames {
        let full = candidates(name, &aliases, &routers);
        if let [full] = &full[..] {
            aliases.entry(id.clone()).or_default().insert(full.clone());
        }
    }
    let lists: HashSet<_> = lsps
        .iter()
        .flat_map(|lsp| lsp.neighbors.iter().map(move |neighbor| (lsp, neighbor)))
        .flat_map(|(lsp, neighbor)| {
            let names = candidates(&neighbor.id.system, &aliases, &routers).into_iter();
            names.map(move |name| {
                (lsp.level, lsp.id.system.clone(), lsp.id.pseudonode, name, neighbor.id.pseudonode)
            })
        })
        .collect();
    for lsp in lsps.iter_mut() {
        for neighbor in &mut lsp.neighbors {
            let mut names = candidates(&neighbor.id.system, &aliases, &routers);
            if names.len() > 1 {
                // Of the routers whose names start alike, it is one that lists this node too.
                let (own, level) = (&lsp.id, lsp.level);
                let lists_back = |name: &String| {
                    (name, neighbor.id.pseudonode) != (&own.system, own.pseudonode)
                        && lists.contains(&(
                            level,
                            name.clone(),
                            neighbor.id.pseudonode,
                            own.system.clone(),
                            own.pseudonode,
                        ))
                };
                names.retain(lists_back);
            }
            match &names[..] {
                [] => {}
                [name] => neighbor.id.system.clone_from(name),
                _ => neighbor.id.system = names.join("\n"),
            }
        }
        share_out_namesakes(lsp)?;
    }
    if is_by_id && hostnames.is_empty() { match_system_ids(document, lsps) } else { Ok(()) }
}

/// Renames each LSP, and returns the routers that each name in a header stands for.
fn name_routers(lsps: &mut [Lsp]) -> HashMap<String, BTreeSet<String>> {
    // A router's LSPs stand together, from its first fragment on, and any may hold the name.
    let is_first = |lsp: &Lsp| (lsp.id.pseudonode, lsp.fragment) == (0, 0);
    let mut aliases = HashMap::<_, BTreeSet<_>>::default();
    let mut nameless = Vec::new();
    for run in lsps.chunk_by_mut(|a, b| a.id.system == b.id.system && !is_first(b)) {
        match run.iter().find_map(|lsp| lsp.hostname.clone()) {
            Some(name) => {
                aliases.entry(key(&run[0].id.system)).or_default().insert(name.clone());
                run.iter_mut().for_each(|lsp| lsp.id.system.clone_from(&name));
            }
            None => nameless.extend(run),
        }
    }
    for lsp in nameless {
        let only = aliases
            .get(&key(&lsp.id.system))
            .filter(|names| names.len() == 1)
            .and_then(BTreeSet::first);
        lsp.id.system = only.cloned().unwrap_or_else(|| key(&lsp.id.system));
    }
    aliases
}

fn key(name: &str) -> String {
    if is_system_id(name) { name.to_ascii_lowercase() } else { name.to_owned() }
}

/// The routers that `name` may stand for.
fn candidates(
    name: &str,
    aliases: &HashMap<String, BTreeSet<String>>,
    routers: &BTreeSet<String>,
) -> Vec<String> {
    let name = key(name);
    if let Some(names) = aliases.get(&name) {
        return names.iter().cloned().collect();
    } else if routers.contains(&name) || name.len() < SHORTEST_CUT {
        return routers.get(&name).into_iter().cloned().collect();
    }
    routers.range(name.clone()..).take_while(|router| router.starts_with(&name)).cloned().collect()
}

/// Settles neighbours that may still be any of several routers, whose names stand on a line each.
/// It can if there is a listing for each of them, and all have one metric.
fn share_out_namesakes(lsp: &mut Lsp) -> Parsed<()> {
    let mut groups = HashMap::<_, Vec<_>>::default();
    for neighbor in lsp.neighbors.iter_mut().filter(|neighbor| neighbor.id.system.contains('\n')) {
        groups
            .entry((neighbor.id.clone(), neighbor.topology, neighbor.listing as u8))
            .or_default()
            .push(neighbor);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|(_, group)| group[0].state.line);
    for ((id, ..), group) in groups {
        let names: Vec<_> = id.system.lines().collect();
        if group.len() != names.len()
            || group.iter().any(|other| other.state.metric != group[0].state.metric)
        {
            refuse!(group[0].state.line => "this neighbour's name is cut short, and may be any of {}; dump the database with system IDs in place of host names", listed(names));
        }
        for (neighbor, name) in group.into_iter().zip(names) {
            // Nothing tells which address goes with which of them.
            (neighbor.state.address, neighbor.state.neighbor_address) = (None, None);
            neighbor.id.system = name.to_owned();
        }
    }
    Ok(())
}

/// FRR heads an LSP with its host name and lists neighbours by system ID. Without a table of the
/// two, what tells is that LSPs stand in order of ID, and that links are listed from both ends.
fn match_system_ids(document: &Document<'_>, lsps: &mut [Lsp]) -> Parsed<()> {
    let mut found = BTreeMap::new();
    for level in [1, 2] {
        let own: Vec<_> = lsps.iter().filter(|lsp| lsp.level == level).collect();
        let heads: HashSet<_> = own.iter().map(|lsp| &lsp.id.system).collect();
        let (mut ids, mut lists) = (BTreeSet::new(), HashMap::<&String, usize>::default());
        let mut named = HashSet::default();
        for lsp in &own {
            *lists.entry(&lsp.id.system).or_default() += lsp.neighbors.len();
            for system in lsp.neighbors.iter().map(|neighbor| &neighbor.id.system) {
                if heads.contains(system) {
                    named.insert(system);
                } else if is_system_id(system) {
                    ids.insert(system);
                }
            }
        }
        let names = own.iter().map(|lsp| &lsp.id.system);
        let names: Vec<_> = names
            .filter(|&name| !is_system_id(name) && lists[name] > 0 && named.insert(name))
            .collect();
        let ids: Vec<_> = ids.into_iter().collect();
        if names.is_empty() || ids.is_empty() {
            continue;
        }
        // A dump that is cut short lacks the last routers, and no ID is left of one that has died.
        let is_one_dead = names.len() == ids.len() + 1;
        let guess_without = |dead: usize| {
            let alive =
                names.iter().enumerate().filter(|&(place, _)| !is_one_dead || place != dead);
            let guess: HashMap<_, _> =
                ids.iter().copied().zip(alive.map(|(_, &name)| name)).collect();
            let dead = is_one_dead.then(|| names[dead]);
            let links = own.iter().filter(|lsp| Some(&lsp.id.system) != dead).flat_map(|lsp| {
                let ends = lsp.neighbors.iter().map(|to| {
                    (guess.get(&to.id.system).copied().unwrap_or(&to.id.system), to.id.pseudonode)
                });
                ends.filter(|to| heads.contains(to.0))
                    .map(|to| ((&lsp.id.system, lsp.id.pseudonode), to))
            });
            let links: HashSet<_> = links.collect();
            let one_way = links
                .iter()
                .filter(|&&(from, to)| from == to || !links.contains(&(to, from)))
                .count();
            (one_way, links.len(), guess)
        };
        let guesses = (0..if is_one_dead { names.len() } else { 1 }).map(guess_without);
        let Some((one_way, links, guess)) = guesses.min_by_key(|guess| guess.0) else { continue };
        let allowed = if names.len() == ids.len() { links.div_ceil(10) } else { 0 };
        if names.len() > ids.len() + 1 || one_way > allowed {
            refuse!(own[0].line => "LSPs are named by host and neighbours by system ID, such as {}, and the two cannot be matched. If the dump is not cut short, add the output of `show isis hostname` to the file", ids[0]);
        } else if one_way > 0 || names.len() != ids.len() {
            document.note("system IDs were matched to host names by their order; add the output of `show isis hostname` to be sure");
        }
        found.extend(guess.into_iter().map(|(id, name)| (id.clone(), name.clone())));
    }
    for neighbor in lsps.iter_mut().flat_map(|lsp| &mut lsp.neighbors) {
        found
            .get(&neighbor.id.system)
            .into_iter()
            .for_each(|name| neighbor.id.system.clone_from(name));
    }
    Ok(())
}
