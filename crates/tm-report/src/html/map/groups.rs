//! Which routers are drawn together.

use std::collections::HashMap;

use tm_net::{Sites, Topology};

/// Up to this many routers are clear enough one by one, and are grouped only by stated sites.
const FEW_ROUTERS: usize = 24;
/// Names are taken to tell sites if the share of the links that then stay within a site is so much
/// above that of a random graph: the modularity of Newman and Girvan (2004).
const LEAST_MODULARITY: f64 = 0.2;

/// The parts of a router's name that may be its site's.
const STEMS: [fn(&str) -> Option<&str>; 4] = [
    |name| name.split(is_separator).next(),
    |name| name.split(is_separator).nth(1),
    |name| name.split(|c: char| is_separator(c) || c.is_ascii_digit()).next(),
    |name| Some(name.trim_end_matches(|c: char| is_separator(c) || c.is_ascii_digit())),
];

fn is_separator(c: char) -> bool {
    "-._: ".contains(c)
}

/// The sites of a map.
pub(super) struct Groups {
    pub(super) names: Vec<String>,
    pub(super) of_node: Vec<usize>,
    /// Whether they were read from the routers' names.
    pub(super) is_guessed: bool,
}

impl Groups {
    /// The stated `sites`, or else those that the routers' names tell and the links bear out.
    pub(super) fn new(topology: &Topology, sites: Option<&Sites>) -> Option<Self> {
        let names = topology.nodes().names();
        if let Some(sites) = sites {
            let keys = sites.of_nodes().iter().zip(names);
            let keys =
                keys.map(|(site, own)| site.map_or(own, |site| &sites.nodes().names()[site]));
            return Some(Self::by(keys.map(String::as_str), false));
        }
        let guesses = STEMS.iter().filter(|_| names.len() > FEW_ROUTERS).map(|stem| {
            let keys =
                names.iter().map(|name| stem(name).filter(|s| !s.is_empty()).unwrap_or(name));
            let groups = Self::by(keys, true);
            (groups.modularity(topology), groups)
        });
        guesses
            .filter(|(score, groups)| {
                *score >= LEAST_MODULARITY && 2 * groups.names.len() <= names.len()
            })
            .min_by(|a, b| b.0.total_cmp(&a.0))
            .map(|(_, groups)| groups)
    }

    fn by<'a>(keys: impl Iterator<Item = &'a str>, is_guessed: bool) -> Self {
        let (mut names, mut numbers) = (Vec::new(), HashMap::new());
        let number = |key: &'a str| {
            *numbers.entry(key).or_insert_with(|| {
                names.push(key.to_owned());
                names.len() - 1
            })
        };
        let of_node = keys.map(number).collect();
        Self { names, of_node, is_guessed }
    }

    fn modularity(&self, topology: &Topology) -> f64 {
        let (mut within, mut ends) = (0.0, vec![0.0; self.names.len()]);
        for link in topology.links() {
            let [from, to] = [link.source, link.target].map(|node| self.of_node[node]);
            within += f64::from(from == to);
            ends[from] += 0.5;
            ends[to] += 0.5;
        }
        let all = topology.links().len() as f64;
        within / all - ends.iter().map(|ends| (ends / all).powi(2)).sum::<f64>()
    }

    pub(super) fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.names.len()];
        self.of_node.iter().enumerate().for_each(|(node, &group)| members[group].push(node));
        members
    }

    /// What tells a router's `name` from the others of its site: `pe1` of `lon-pe1`.
    pub(super) fn tag<'a>(&self, members: &[usize], names: &'a [String], node: usize) -> &'a str {
        let name = names[node].as_str();
        let is_shared = |word: &str| {
            members.iter().all(|&other| names[other].split(is_separator).any(|w| w == word))
        };
        let site = self.names[self.of_node[node]].as_str();
        let rest = name.strip_prefix(site).map(|rest| rest.trim_start_matches(is_separator));
        let words = || name.split(is_separator);
        let own = || words().find(|word| !is_shared(word)).or(words().next_back());
        rest.filter(|rest| !rest.is_empty()).or_else(own).unwrap_or(name)
    }
}
