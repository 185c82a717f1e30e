//! What can fail.

use std::collections::HashMap;

use crate::Error;
use crate::network::Topology;

/// What joins the two ends in the name of a circuit, as in `A<->B`.
pub const BOTH_WAYS: &str = "<->";

/// Links and nodes that go down together.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Failure {
    name: String,
    links: Vec<usize>,
    nodes: Vec<usize>,
}

impl Failure {
    /// The failure of each circuit, which is a link with its reverse.
    ///
    /// Parallel links pair up by name, and otherwise in order. A circuit is called `A<->B`, or
    /// `A->B` if it has one direction only, with `#name` or `#2` added among parallel ones.
    pub fn circuits(topology: &Topology) -> Vec<Self> {
        let links = topology.links();
        let mut between: HashMap<_, Vec<usize>> = HashMap::new();
        for (number, link) in links.iter().enumerate() {
            between.entry((link.source, link.target)).or_default().push(number);
        }
        let mut reverses = vec![None; links.len()];
        for by_name in [true, false] {
            for (number, link) in links.iter().enumerate() {
                let mut others = between.get(&(link.target, link.source)).into_iter().flatten();
                let reverse = others.find(|&&other| {
                    reverses[other].is_none() && (!by_name || links[other].name == link.name)
                });
                if let Some(&other) = reverse.filter(|_| reverses[number].is_none()) {
                    (reverses[number], reverses[other]) = (Some(other), Some(number));
                }
            }
        }
        let names = topology.nodes().names();
        let circuit = |(number, reverse): (usize, Option<usize>)| {
            let link = &links[number];
            let arrow = if reverse.is_some() { BOTH_WAYS } else { crate::network::ARROW };
            let mut name = format!("{}{arrow}{}", names[link.source], names[link.target]);
            let parallel = &between[&(link.source, link.target)];
            if parallel.len() > 1 {
                let place = parallel.partition_point(|&other| other <= number);
                name += &format!("#{}", link.name.clone().unwrap_or_else(|| place.to_string()));
            }
            Self { name, links: [number].into_iter().chain(reverse).collect(), nodes: Vec::new() }
        };
        let first =
            |&(number, reverse): &(usize, Option<usize>)| reverse.is_none_or(|r| number < r);
        reverses.into_iter().enumerate().filter(first).map(circuit).collect()
    }

    /// The [`circuits`](Self::circuits), and for each link the place of its own among them.
    #[doc(hidden)]
    pub fn circuits_by_link(topology: &Topology) -> (Vec<Self>, Vec<usize>) {
        let (circuits, mut of_link) = (Self::circuits(topology), vec![0; topology.links().len()]);
        for (number, circuit) in circuits.iter().enumerate() {
            circuit.links.iter().for_each(|&link| of_link[link] = number);
        }
        (circuits, of_link)
    }

    /// The failure of each node with all its links, called `node A`.
    pub fn nodes(topology: &Topology) -> Vec<Self> {
        let alone = |(node, name)| Self {
            name: format!("node {name}"),
            links: Vec::new(),
            nodes: vec![node],
        };
        let mut failures: Vec<_> = topology.nodes().names().iter().enumerate().map(alone).collect();
        for (number, link) in topology.links().iter().enumerate() {
            failures[link.source].links.push(number);
            failures[link.target].links.push(number);
        }
        failures
    }

    /// All of `parts` at once, such as the circuits that share a duct.
    pub fn together<'a>(name: &str, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self { name: name.to_owned(), links: Vec::new(), nodes: Vec::new() };
        for part in parts {
            all.links.extend(&part.links);
            all.nodes.extend(&part.nodes);
        }
        for list in [&mut all.links, &mut all.nodes] {
            list.sort_unstable();
            list.dedup();
        }
        all
    }

    /// What it is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The links that go down, those of failed nodes included, in rising order.
    pub fn links(&self) -> &[usize] {
        &self.links
    }

    pub(crate) fn has_node(&self, node: usize) -> bool {
        self.nodes.binary_search(&node).is_ok()
    }

    pub(crate) fn check(&self, topology: &Topology) -> Result<(), Error> {
        if self.links.last().is_some_and(|&link| link >= topology.links().len()) {
            return Err(Error::Mismatch(format!("{} belongs to another topology", self.name)));
        }
        Ok(())
    }
}
