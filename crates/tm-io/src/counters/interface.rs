//! Interface names as vendors spell and shorten them.

use std::collections::HashMap;
use std::net::IpAddr;

/// What vendors and operating systems call a link aggregation group.
const BUNDLES: &str = "bundle-ether bundle-pos bundle be ae reth port-channel portchannel po eth-trunk \
    bridge-aggregation bagg route-aggregation ragg aggregateport smartgroup trk lag lag- lagg bond team";

/// The names that routers shorten. A short one stands for the first of these that it begins.
const LONG_NAMES: &str = "ethernet fastethernet gigabitethernet tengigabitethernet \
    twentyfivegige fortygigabitethernet hundredgige fourhundredgige port-channel bundle-ether";

/// The letters and the number of `HundredGigE 0/0/0/1`, in lower case. The name of a file has `_`
/// for `/`.
fn parts(name: &str) -> (String, String) {
    let mut letters = name.to_lowercase().replace(' ', "");
    let number =
        letters.split_off(letters.find(|c: char| c.is_ascii_digit()).unwrap_or(letters.len()));
    (if letters == "be" { "bundle-ether".into() } else { letters }, number.replace('_', "/"))
}

/// What the usual spellings of an interface have in common.
pub(super) fn canonical(name: &str) -> String {
    let (letters, number) = parts(name);
    let letters = match &*letters {
        "tengige" => "te",
        "fortygige" => "fo",
        "hundredgigabitethernet" => "hu",
        letters => letters,
    };
    // `Tw` is 2.5 gigabits, and `Twe` is 25.
    let shortens = |long: &&str| {
        letters.len() >= 2 && !["tw", "port"].contains(&letters) && long.starts_with(letters)
    };
    let long = LONG_NAMES.split(' ').filter(|_| !number.is_empty()).find(shortens);
    format!("{}{number}", long.unwrap_or(letters))
}

/// The port of a subinterface or of a layer: `e1` for `e1.100`, `e1:100`, Linux's `e1.100@e1` and
/// Cisco's `e1-mpls layer`. An address is none.
pub(super) fn parent(name: &str) -> Option<&str> {
    if let Some((port, _)) = name.rsplit_once('-').filter(|(_, kind)| kind.ends_with("layer")) {
        return Some(port);
    }
    let own = name.split('@').next()?;
    let (port, unit) = own.rsplit_once(['.', ':'])?;
    let is_name = port.contains(|c: char| c.is_alphabetic() || c == '/');
    (unit.parse::<u32>().is_ok() && is_name && own.parse::<IpAddr>().is_err()).then_some(port)
}

pub(crate) fn is_bundle(name: &str) -> bool {
    let (letters, number) = parts(name);
    !number.is_empty() && BUNDLES.split(' ').any(|bundle| bundle == letters)
}

/// Interfaces by name, in which `Gi0/1` finds `GigabitEthernet0/1` and the other way round.
pub(super) struct Interfaces<T> {
    /// The letters and the item of each interface, by node and number.
    items: HashMap<(usize, String), Vec<(String, T)>>,
}

impl<T> Interfaces<T> {
    pub(super) fn new() -> Self {
        Self { items: HashMap::new() }
    }

    pub(super) fn insert(&mut self, node: usize, name: &str, item: T) {
        let (letters, number) = parts(name);
        self.items.entry((node, number)).or_default().push((letters, item));
    }

    /// The items of the interface that `name` spells, or else of the only one that it shortens.
    pub(super) fn find(&self, node: usize, name: &str) -> Vec<&T> {
        let (letters, number) = parts(name);
        let candidates = self.items.get(&(node, number)).map_or(&[][..], Vec::as_slice);
        let shortens = |long: &str, short: &str| short.len() >= 2 && long.starts_with(short);
        let mut found: Vec<_> = candidates.iter().filter(|(other, _)| *other == letters).collect();
        if found.is_empty() {
            let alike = |other: &str| {
                let own = canonical(&format!("{letters}0"));
                shortens(other, &letters)
                    || shortens(&letters, other)
                    || canonical(&format!("{other}0")) == own
            };
            found.extend(candidates.iter().filter(|(other, _)| alike(other)));
        }
        let unique = found.windows(2).all(|pair| pair[0].0 == pair[1].0);
        found.into_iter().filter(|_| unique).map(|(_, item)| item).collect()
    }
}
