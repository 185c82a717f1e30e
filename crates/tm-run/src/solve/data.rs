//! The files behind a problem.

use std::path::{Path, PathBuf};

use tm_core::{Cluster, ClusterShard, Explicit, Operator, WeightedMatrix};
use tm_dual::{Goal, Model, Problem, SideConstraint};
use tm_io::{Reader, Statement};
use tm_prox::{Entropy, Huber, Lasso, Ridge, SimplexEntropy, Total};

use super::statement::interpret;
use crate::error::Error;
use crate::job::Job;
use crate::model::ModelName;

/// The files of a problem on any matrix.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ProblemFiles {
    /// A.
    pub matrix: PathBuf,
    /// b.
    pub rhs: PathBuf,
    /// x_g.
    pub prior: Option<PathBuf>,
    /// The lasso's weight for each column.
    pub weights: Option<PathBuf>,
    /// A weight for each row's loss.
    pub row_weights: Option<PathBuf>,
    /// C and d of the side constraints Cx ≤ d.
    pub side: Option<(PathBuf, PathBuf)>,
}

impl ProblemFiles {
    /// A and b, and nothing else.
    pub fn new(matrix: PathBuf, rhs: PathBuf) -> Self {
        Self { matrix, rhs, prior: None, weights: None, row_weights: None, side: None }
    }
}

/// What a [`Problem`] borrows.
pub struct ProblemData {
    pub(super) statement: Statement,
    matrix_file: PathBuf,
    /// This rank's columns, like every vector over them here, and the number of all.
    pub(super) matrix: ClusterShard<Box<dyn Explicit + Send>>,
    pub(super) columns: usize,
    rhs: Vec<f64>,
    pub(super) model: ModelName,
    lambda: Option<f64>,
    pub(super) goal: Goal,
    prior: Vec<f64>,
    total: Option<Total>,
    weights: Option<Vec<f64>>,
    row_weights: Option<Vec<f64>>,
    huber: Option<Huber>,
    pub(super) side: Vec<SideConstraint>,
}

/// This rank's columns of a matrix, and the number of all.
fn read_matrix(
    reader: &mut Reader,
    cluster: &Cluster,
    path: &Path,
) -> Result<(WeightedMatrix, usize), Error> {
    let matrix = reader.matrix_on(cluster, path)?;
    let own = WeightedMatrix::from_sprs(matrix.slice_outer(cluster.part(matrix.cols())));
    let refusal = |cause| Error::Refused(format!("{}: {cause}", path.display()));
    Ok((own.map_err(refusal)?, matrix.cols()))
}

/// Reads a vector that must have one entry for each of the `expected` rows or columns of `matrix`.
fn read_vector(
    reader: &mut Reader,
    path: &Path,
    (matrix, expected, of): (&Path, usize, &str),
) -> Result<Vec<f64>, Error> {
    let vector = reader.vector(path)?;
    if vector.len() != expected {
        let (path, found, matrix) = (path.display(), vector.len(), matrix.display());
        return Err(Error::Refused(format!(
            "{path} has {found} entries, but {matrix} has {expected} {of}"
        )));
    }
    Ok(vector)
}

impl Job {
    /// Reads the `files` of the problem that `statement` states.
    pub fn problem_data(
        &mut self,
        files: &ProblemFiles,
        statement: &Statement,
    ) -> Result<ProblemData, Error> {
        let cluster = &self.cluster().clone();
        files.read(&mut self.reader, cluster, statement)
    }
}

impl ProblemFiles {
    fn read(
        &self,
        reader: &mut Reader,
        cluster: &Cluster,
        statement: &Statement,
    ) -> Result<ProblemData, Error> {
        let (model, goal) = interpret(statement, cluster)?;
        let total = statement.total.map(Total::Exactly);
        let total = total.or(statement.total_at_most.map(Total::AtMost));
        let (matrix, count) = read_matrix(reader, cluster, &self.matrix)?;
        let matrix = ClusterShard::new(matrix.into_smallest(), cluster);
        let own = |all: Vec<f64>| all[cluster.part(count)].to_vec();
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
        let mut statement = statement.clone();
        statement.model = Some(model.name().into());
        Ok(ProblemData {
            matrix_file: self.matrix.clone(),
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
            statement,
        })
    }

    fn read_side(
        &self,
        reader: &mut Reader,
        cols: usize,
        equations: usize,
    ) -> Result<Vec<SideConstraint>, Error> {
        let Some((path, bounds)) = &self.side else {
            return Ok(Vec::new());
        };
        let (matrix, _) = read_matrix(reader, Cluster::ALONE, path)?;
        let (rows, most) = (matrix.rows(), SideConstraint::MOST);
        if matrix.cols() != cols || !(equations..=most).contains(&rows) {
            return Err(Error::Refused(format!(
                "{} is {rows} × {}; it needs {cols} columns, and from {} to {most} rows",
                path.display(),
                matrix.cols(),
                equations.max(1)
            )));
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

impl ProblemData {
    /// Reads a vector with an entry for each column, such as an answer.
    pub fn read_columns(&self, reader: &mut Reader, path: &Path) -> Result<Vec<f64>, Error> {
        read_vector(reader, path, (&self.matrix_file, self.columns, "columns"))
    }

    /// The number of rows of A.
    pub fn rows(&self) -> usize {
        self.matrix.rows()
    }

    /// What `work` makes of the problem.
    pub fn with_problem<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Problem) -> Result<T, E>,
    ) -> Result<T, E> {
        let named;
        let model = match (self.model, self.total, &self.weights) {
            (ModelName::Mmi, None, _) => Model::Mmi(Entropy::new(&self.prior)),
            (ModelName::Mmi, Some(total), _) => {
                Model::MmiOnSimplex(SimplexEntropy::new(&self.prior, total))
            }
            (ModelName::Named(kind), ..) => {
                named = kind.with_prior(&self.prior);
                Model::Custom(&*named)
            }
            (ModelName::Ridge, ..) => Model::Ridge(Ridge::new(&self.prior)),
            (ModelName::Lasso, _, None) => Model::Lasso(Lasso::new(self.prior.len())),
            (ModelName::Lasso, _, Some(weights)) => Model::Lasso(Lasso::weighted(weights)),
        };
        work(&self.problem(model).map_err(Error::from)?)
    }

    fn problem<'a>(&'a self, model: Model<'a>) -> Result<Problem<'a>, tm_dual::Error> {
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
        problem.with_side_constraints(&self.side)
    }
}
