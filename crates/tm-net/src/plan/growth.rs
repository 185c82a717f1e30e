//! Traffic that grows, by the same share everywhere or differently at some nodes.

use crate::Error;
use crate::error::check_amount;

/// What each demand is multiplied by in a plan.
///
/// A demand grows as the one of its ends that has a growth of its own. If both have, its factor
/// is the geometric mean of theirs, and if neither has, it takes the general growth.
#[derive(Debug, Clone, PartialEq)]
pub struct Growth {
    general: f64,
    of_nodes: Vec<Option<f64>>,
}

impl Growth {
    /// Growth by the share `general`, such as 0.3, but for the nodes that have their own. There
    /// is an entry of `of_nodes` for each node.
    ///
    /// # Errors
    /// A share that is below −1 or not finite.
    pub fn new(general: f64, of_nodes: &[Option<f64>]) -> Result<Self, Error> {
        for share in of_nodes.iter().flatten().chain([&general]) {
            check_amount("the factor of a growth", 1.0 + share)?;
        }
        let of_nodes = of_nodes.iter().map(|share| share.map(|share| 1.0 + share)).collect();
        Ok(Self { general: 1.0 + general, of_nodes })
    }

    fn factor(&self, source: usize, target: usize) -> f64 {
        match (self.of_nodes[source], self.of_nodes[target]) {
            (Some(a), Some(b)) if a != b => (a * b).sqrt(),
            (a, b) => a.or(b).unwrap_or(self.general),
        }
    }

    /// The least and the largest factor of any demand.
    pub fn factors(&self) -> [f64; 2] {
        let all = self.of_nodes.iter().map(|own| own.unwrap_or(self.general));
        all.fold([f64::INFINITY, 0.0], |[least, most], own| [least.min(own), most.max(own)])
    }

    /// Lets a matrix grow that is laid out as [`Nodes::pair`](crate::Nodes::pair) says.
    ///
    /// # Errors
    /// A matrix of the wrong size, or a demand that becomes too large.
    pub fn apply(&self, demands: &mut [f64]) -> Result<(), Error> {
        let (n, count) = (self.of_nodes.len(), demands.len());
        if count != n * n {
            return Err(Error::Mismatch(format!("{count} demands are not a matrix for {n} nodes")));
        }
        for (target, column) in demands.chunks_mut(n.max(1)).enumerate() {
            for (source, demand) in column.iter_mut().enumerate() {
                *demand *= self.factor(source, target);
                check_amount("a scaled demand", *demand)?;
            }
        }
        Ok(())
    }
}
