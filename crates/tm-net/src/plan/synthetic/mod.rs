//! Generated networks and traffic, for demonstrations, tests and benchmarks.

mod graphs;
mod traffic;

pub use traffic::Traffic;

use crate::Error;
use crate::network::Topology;

/// A family of benchmark instances. Each has N nodes, 10N directed links in
/// symmetric pairs (every pair of nodes, if N is below 11) and N(N − 1) demands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// The paper's: a ring with random chords, weights within a factor of two, and demands
    /// uniform in [100, 300].
    FlatUniform,
    /// The same graph. A demand is the product of a source, a target and a pair factor, each
    /// log-normal with σ = 1.
    FlatHeavy,
    /// Points in a square joined to their nearest neighbours, weighted by distance, with
    /// heavy-tailed demands. Its paths are long.
    GeoHeavy,
    /// `FlatHeavy` with unit weights, so that most paths split.
    EcmpHeavy,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] = &[Self::FlatUniform, Self::FlatHeavy, Self::GeoHeavy, Self::EcmpHeavy];

    /// Its name, such as `flat-uniform`.
    pub fn name(self) -> &'static str {
        match self {
            Self::FlatUniform => "flat-uniform",
            Self::FlatHeavy => "flat-heavy",
            Self::GeoHeavy => "geo-heavy",
            Self::EcmpHeavy => "ecmp-heavy",
        }
    }

    /// The instance with this many nodes and this seed.
    ///
    /// # Errors
    /// Fewer than two nodes.
    pub fn generate(self, nodes: usize, seed: u64) -> Result<(Topology, Traffic), Error> {
        self.generate_sparse(nodes, 5 * nodes, seed)
    }

    /// Like [`generate`](Self::generate) with this many circuits, each a link in both
    /// directions, or as near to that as a connected graph allows.
    ///
    /// # Errors
    /// Fewer than two nodes.
    pub fn generate_sparse(
        self,
        nodes: usize,
        circuits: usize,
        seed: u64,
    ) -> Result<(Topology, Traffic), Error> {
        if nodes < 2 {
            return Err(Error::Invalid(format!("a network needs at least 2 nodes, not {nodes}")));
        }
        let circuits = circuits.min(nodes * (nodes - 1) / 2);
        let topology = match self {
            Self::GeoHeavy => graphs::geographic(nodes, circuits, seed),
            _ => graphs::ring_with_chords(nodes, circuits, self == Self::EcmpHeavy, seed),
        };
        Ok((topology?, Traffic::new(nodes, self != Self::FlatUniform, seed)))
    }
}
