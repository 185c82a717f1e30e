//! The files behind a problem.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tm_core::{ClusterShard, Explicit, Operator, WeightedMatrix};
use tm_dual::{Goal, Model, Problem, SideConstraint};
use tm_io::{Reader, Statement};
use tm_prox::{Entropy, Huber, Lasso, Regularizer, Ridge, SimplexEntropy, Total};

use super::problem::{ProblemArgs, interpret};
use crate::args::model::ModelName;
use crate::cluster;
use crate::exit::Refusal;

/// What a [`Problem`] borrows.
pub(crate) struct Data {
    /// This rank's columns, like every vector over them here, and the number of all.
    pub(crate) matrix: ClusterShard<Box<dyn Explicit + Send>>,
    pub(crate) columns: usize,
    rhs: Vec<f64>,
    pub(crate) model: ModelName,
    lambda: Option<f64>,
    pub(crate) goal: Goal,
    prior: Vec<f64>,
    total: Option<Total>,
    weights: Option<Vec<f64>>,
    row_weights: Option<Vec<f64>>,
    huber: Option<Huber>,
    pub(crate) side: Vec<SideConstraint>,
}

/// This rank's columns of a matrix, and the number of all.
fn read_matrix(reader: &mut Reader, path: &Path) -> Result<(WeightedMatrix, usize)> {
    let matrix = reader.matrix_on(cluster::get(), path)?;
    let own = WeightedMatrix::from_sprs(matrix.slice_outer(cluster::get().part(matrix.cols())));
    Ok((own.with_context(|| path.display().to_string())?, matrix.cols()))
}

/// Reads a vector that must have one entry for each of the `expected` rows or columns of `matrix`.
fn read_vector(
    reader: &mut Reader,
    path: &Path,
    (matrix, expected, of): (&Path, usize, &str),
) -> Result<Vec<f64>> {
    let vector = reader.vector(path)?;
    if vector.len() != expected {
        let (path, found, matrix) = (path.display(), vector.len(), matrix.display());
        return Err(Refusal(format!(
            "{path} has {found} entries, but {matrix} has {expected} {of}"
        ))
        .into());
    }
    Ok(vector)
}

impl ProblemArgs {
    /// Reads a vector with an entry for each column.
    pub(crate) fn read_columns(
        &self,
        reader: &mut Reader,
        path: &Path,
        data: &Data,
    ) -> Result<Vec<f64>> {
        read_vector(reader, path, (&self.matrix, data.columns, "columns"))
    }

    /// Reads the files that are named here, for the problem of `statement`.
    pub(crate) fn read(&self, reader: &mut Reader, statement: &Statement) -> Result<Data> {
        let (model, goal) = interpret(statement)?;
        let total = statement.total.map(Total::Exactly);
        let total = total.or(statement.total_at_most.map(Total::AtMost));
        let (matrix, count) = read_matrix(reader, &self.matrix)?;
        let matrix = ClusterShard::new(matrix.into_smallest(), cluster::get());
        let own = |all: Vec<f64>| all[cluster::get().part(count)].to_vec();
        let rows = (self.matrix.as_path(), matrix.rows(), "rows");
        let columns = (self.matrix.as_path(), count, "columns");
        let rhs = read_vector(reader, &self.rhs, rows)?;
        let mut optional = |path: &Option<PathBuf>, size| {
            path.as_deref().map(|path| read_vector(reader, path, size)).transpose()
        };
        let level = match model {
            ModelName::Mmi | ModelName::Named(_) => {
                total.map_or(1.0, |total| total.bound() / count as f64)
            }
            ModelName::Ridge | ModelName::Lasso => 0.0,
        };
        Ok(Data {
            prior: optional(&self.prior, columns)?.map_or_else(|| vec![level; matrix.cols()], own),
            weights: optional(&self.weights, columns)?.map(own),
            columns: count,
            row_weights: optional(&self.row_weights, rows)?,
            side: self.read_side(reader, matrix.cols(), statement.side_equations.unwrap_or(0))?,
            huber: statement.huber.map(Huber::new),
            lambda: statement.lambda,
            model,
            goal,
            matrix,
            rhs,
            total,
        })
    }

    fn read_side(
        &self,
        reader: &mut Reader,
        cols: usize,
        equations: usize,
    ) -> Result<Vec<SideConstraint>> {
        let (Some(path), Some(bounds)) = (&self.side_matrix, &self.side_rhs) else {
            return Ok(Vec::new());
        };
        let (matrix, _) = read_matrix(reader, path)?;
        let (rows, most) = (matrix.rows(), SideConstraint::MOST);
        if matrix.cols() != cols || !(equations..=most).contains(&rows) {
            return Err(Refusal(format!(
                "{} is {rows} × {}; it needs {cols} columns, and from {} to {most} rows",
                path.display(),
                matrix.cols(),
                equations.max(1)
            ))
            .into());
        }
        let constraint = |(k, bound)| {
            let mut row = vec![0.0; cols];
            matrix.row(k).add_to(1.0, &mut row);
            if k < equations {
                SideConstraint::exactly(row, bound)
            } else {
                SideConstraint::at_most(row, bound)
            }
        };
        Ok(read_vector(reader, bounds, (path, rows, "rows"))?
            .into_iter()
            .enumerate()
            .map(constraint)
            .collect())
    }
}

impl Data {
    /// The regulariser, if the model is one of those that are known by name only.
    pub(crate) fn named(&self) -> Option<Box<dyn Regularizer + '_>> {
        let ModelName::Named(named) = self.model else { return None };
        Some(named.with_prior(&self.prior))
    }

    /// The problem, given what [`named`](Self::named) returned.
    pub(crate) fn problem<'a>(
        &'a self,
        named: Option<&'a (dyn Regularizer + 'a)>,
    ) -> Result<Problem<'a>> {
        let model = match (self.model, self.total, &self.weights) {
            (ModelName::Mmi, None, _) => Model::Mmi(Entropy::new(&self.prior)),
            (ModelName::Mmi, Some(total), _) => {
                Model::MmiOnSimplex(SimplexEntropy::new(&self.prior, total))
            }
            (ModelName::Named(_), ..) => Model::Custom(named.context("the model was not built")?),
            (ModelName::Ridge, ..) => Model::Ridge(Ridge::new(&self.prior)),
            (ModelName::Lasso, _, None) => Model::Lasso(Lasso::new(self.prior.len())),
            (ModelName::Lasso, _, Some(weights)) => Model::Lasso(Lasso::weighted(weights)),
        };
        let mut problem = Problem::new(&self.matrix, &self.rhs, model)?.with_goal(self.goal)?;
        if let Some(lambda) = self.lambda {
            problem = problem.with_lambda(lambda)?;
        }
        if let Some(weights) = &self.row_weights {
            problem = problem.with_row_weights(weights)?;
        }
        if let Some(huber) = &self.huber {
            problem = problem.with_loss(huber)?;
        }
        Ok(problem.with_side_constraints(&self.side)?)
    }
}
