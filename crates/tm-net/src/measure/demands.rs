//! Stored demand matrices.

use crate::Error;
use crate::error::check_amount;
use crate::network::Nodes;

/// A series of demand matrices over one set of nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct Demands {
    nodes: Nodes,
    times: Vec<Option<String>>,
    matrices: Vec<Vec<f64>>,
}

impl Demands {
    /// A series with no intervals yet.
    pub fn new(nodes: Nodes) -> Self {
        Self { nodes, times: Vec::new(), matrices: Vec::new() }
    }

    /// Adds an interval. `matrix` is laid out as [`Nodes::pair`] says.
    ///
    /// # Errors
    /// A matrix of the wrong size, or a demand that is negative or not finite.
    pub fn push(&mut self, time: Option<String>, matrix: Vec<f64>) -> Result<(), Error> {
        let n = self.nodes.len();
        if matrix.len() != n * n {
            return Err(Error::Mismatch(format!(
                "{} demands do not make a matrix for {n} nodes",
                matrix.len()
            )));
        }
        if let Some(pair) = matrix.iter().position(|&x| check_amount("", x).is_err()) {
            let what = format!("the demand {}", self.nodes.pair_name(pair % n, pair / n));
            check_amount(what, matrix[pair])?;
        }
        self.times.push(time);
        self.matrices.push(matrix);
        Ok(())
    }

    /// The same series with every demand multiplied by `factor`.
    ///
    /// # Errors
    /// A factor that is negative, or that makes a demand too large.
    pub fn scaled(mut self, factor: f64) -> Result<Self, Error> {
        check_amount("the factor", factor)?;
        for demand in self.matrices.iter_mut().flatten() {
            *demand *= factor;
            check_amount("a scaled demand", *demand)?;
        }
        Ok(self)
    }

    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The number of intervals.
    pub fn intervals(&self) -> usize {
        self.times.len()
    }

    /// The label of each interval, as the user wrote it.
    pub fn times(&self) -> &[Option<String>] {
        &self.times
    }

    /// The labels, to be changed.
    pub fn times_mut(&mut self) -> &mut [Option<String>] {
        &mut self.times
    }

    /// The matrix of each interval, laid out as [`Nodes::pair`] says.
    pub fn matrices(&self) -> &[Vec<f64>] {
        &self.matrices
    }
}
