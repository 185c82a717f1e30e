//! Routes that are listed rather than computed.

use std::collections::HashMap;

use tm_core::Cluster;

use crate::Error;
use crate::network::Nodes;

/// Which demands cross which links, as a user states it.
#[derive(Debug, Clone, Default)]
pub struct RoutingTable {
    nodes: Nodes,
    links: Vec<String>,
    link_numbers: HashMap<String, usize>,
    /// The fraction for each (link, source, target).
    pub(crate) crossings: HashMap<(usize, usize, usize), f64>,
}

impl RoutingTable {
    /// Shares that are added up where split paths meet again may pass the whole by this much.
    #[doc(hidden)]
    pub const ROUNDING: f64 = 1e-6;

    /// An empty table.
    pub fn new() -> Self {
        Self::default()
    }

    /// States that `fraction` of the demand `source`→`target` crosses `link`.
    ///
    /// # Errors
    /// A bad name, a fraction outside `[0, 1]`, or a crossing that was stated before.
    pub fn add(
        &mut self,
        link: &str,
        source: &str,
        target: &str,
        fraction: f64,
    ) -> Result<(), Error> {
        self.add_repeated(link, (source, target), fraction, 1)
    }

    /// As [`add`](Self::add), for a path that crosses the link up to `times` times, so that the
    /// fraction may be as much as that.
    ///
    /// # Errors
    /// The same.
    #[doc(hidden)]
    pub fn add_repeated(
        &mut self,
        link: &str,
        (source, target): (&str, &str),
        fraction: f64,
        times: u32,
    ) -> Result<(), Error> {
        let most = f64::from(times);
        if link.is_empty() {
            return Err(Error::Invalid("a link has no name".into()));
        }
        if link.starts_with("*->") || link.ends_with("->*") {
            return Err(Error::Invalid(format!(
                "{link} is a node total, which needs no rows in a routing; remove them"
            )));
        }
        if !(0.0..=most + Self::ROUNDING).contains(&fraction) {
            return Err(Error::Invalid(format!(
                "the fraction of {source}->{target} on {link} is {fraction}; it must lie between 0 and {times}"
            )));
        }
        let ends = (self.nodes.insert(source)?, self.nodes.insert(target)?);
        let number = self.link_numbers.get(link).copied().unwrap_or_else(|| {
            self.link_numbers.insert(link.to_owned(), self.links.len());
            self.links.push(link.to_owned());
            self.links.len() - 1
        });
        let crossing = (number, ends.0, ends.1);
        if self.crossings.contains_key(&crossing) {
            return Err(Error::Invalid(format!("{source}->{target} is listed twice on {link}")));
        }
        self.crossings.insert(crossing, fraction.min(most));
        Ok(())
    }

    /// About how many bytes of memory this rank's part of its [`Network`](crate::Network) will take.
    pub fn memory(&self, cluster: &Cluster) -> u64 {
        // Every pair of nodes gets a column, with an entry in each of its two totals.
        36 * ((self.nodes.len() as u64).pow(2) + self.crossings.len() as u64)
            / cluster.ranks() as u64
    }

    /// The nodes, in order of first appearance.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The names of the links, in order of first appearance.
    pub fn links(&self) -> &[String] {
        &self.links
    }
}
