//! The options that state a problem on any matrix, and the files behind them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use tm_core::{Explicit, Operator, WeightedMatrix};
use tm_dual::{Model, Problem, SideConstraint};
use tm_io::Reader;
use tm_prox::{Entropy, Huber, Lasso, Ridge, SimplexEntropy, Total};

use crate::exit::Refusal;
use crate::solver::ModelName;
use crate::terminal::parse_positive;

#[derive(Args)]
#[command(next_help_heading = "Problem")]
pub(crate) struct ProblemArgs {
    /// A, as Matrix Market or SciPy's .npz
    #[arg(long, value_name = "FILE")]
    matrix: PathBuf,

    /// b, as one number a line or .npy, like every vector here
    #[arg(long, value_name = "FILE")]
    rhs: PathBuf,

    /// The function g that says which x is preferred
    #[arg(long, value_enum, default_value_t = ModelName::Mmi)]
    pub(crate) model: ModelName,

    /// The prior x_g [default: zeros for ridge; ones for mmi, or an even share of its total]
    #[arg(long, value_name = "FILE")]
    prior: Option<PathBuf>,

    /// For mmi: hold Σx at R
    #[arg(long, value_name = "R", value_parser = parse_positive, allow_negative_numbers = true)]
    total: Option<f64>,

    /// For mmi: hold Σx at or below R
    #[arg(long, value_name = "R", conflicts_with = "total")]
    #[arg(value_parser = parse_positive, allow_negative_numbers = true)]
    total_at_most: Option<f64>,

    /// For lasso: a weight above zero for each column, so that g(x) = Σ w·x
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,

    /// A weight for each row's loss; a row of weight 0 is left out
    #[arg(long, value_name = "FILE")]
    row_weights: Option<PathBuf>,

    /// Huber's loss in place of squares: a residual beyond DELTA counts linearly
    #[arg(long, value_name = "DELTA", requires = "lambda")]
    #[arg(value_parser = parse_positive, allow_negative_numbers = true)]
    huber: Option<f64>,

    /// C, of a few side constraints Cx ≤ d
    #[arg(long, value_name = "FILE", requires_all = ["side_rhs", "lambda"])]
    side_matrix: Option<PathBuf>,

    /// d
    #[arg(long, value_name = "FILE", requires = "side_matrix")]
    side_rhs: Option<PathBuf>,

    /// The first N side constraints are equations
    #[arg(long, value_name = "N", default_value_t = 0, requires = "side_matrix")]
    side_equations: usize,
}

/// What a [`Problem`] borrows.
pub(crate) struct Data {
    pub(crate) matrix: Box<dyn Explicit + Send>,
    rhs: Vec<f64>,
    model: ModelName,
    prior: Vec<f64>,
    total: Option<Total>,
    weights: Option<Vec<f64>>,
    row_weights: Option<Vec<f64>>,
    huber: Option<Huber>,
    pub(crate) side: Vec<SideConstraint>,
}

fn read_matrix(reader: &mut Reader, path: &Path) -> Result<WeightedMatrix> {
    WeightedMatrix::from_sprs(reader.matrix(path)?.view())
        .with_context(|| path.display().to_string())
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
    pub(crate) fn read(&self, reader: &mut Reader) -> Result<Data> {
        let total = self.total.map(Total::Exactly).or(self.total_at_most.map(Total::AtMost));
        let is_lasso = self.model == ModelName::Lasso;
        let misuse = [
            (total.is_some() && self.model != ModelName::Mmi, "a total needs --model mmi"),
            (
                self.weights.is_some() && !is_lasso,
                "--weights needs --model lasso; for rows there is --row-weights",
            ),
            (self.prior.is_some() && is_lasso, "the lasso has no prior; give it --weights instead"),
        ];
        if let Some((_, cause)) = misuse.into_iter().find(|&(found, _)| found) {
            return Err(Refusal(cause.into()).into());
        }

        let matrix = read_matrix(reader, &self.matrix)?.into_smallest();
        let rows = (self.matrix.as_path(), matrix.rows(), "rows");
        let columns = (self.matrix.as_path(), matrix.cols(), "columns");
        let rhs = read_vector(reader, &self.rhs, rows)?;
        let mut optional = |path: &Option<PathBuf>, size| {
            path.as_deref().map(|path| read_vector(reader, path, size)).transpose()
        };
        let level = match self.model {
            ModelName::Mmi => total.map_or(1.0, |total| total.bound() / matrix.cols() as f64),
            ModelName::Ridge | ModelName::Lasso => 0.0,
        };
        Ok(Data {
            prior: optional(&self.prior, columns)?.unwrap_or_else(|| vec![level; matrix.cols()]),
            weights: optional(&self.weights, columns)?,
            row_weights: optional(&self.row_weights, rows)?,
            side: self.read_side(reader, matrix.cols())?,
            huber: self.huber.map(Huber::new),
            model: self.model,
            matrix,
            rhs,
            total,
        })
    }

    fn read_side(&self, reader: &mut Reader, cols: usize) -> Result<Vec<SideConstraint>> {
        let (Some(path), Some(bounds)) = (&self.side_matrix, &self.side_rhs) else {
            return Ok(Vec::new());
        };
        let matrix = read_matrix(reader, path)?;
        let (rows, most) = (matrix.rows(), SideConstraint::MOST);
        if matrix.cols() != cols || !(self.side_equations..=most).contains(&rows) {
            return Err(Refusal(format!(
                "{} is {rows} × {}; it needs {cols} columns, and from {} to {most} rows",
                path.display(),
                matrix.cols(),
                self.side_equations.max(1)
            ))
            .into());
        }
        let constraint = |(k, bound)| {
            let mut row = vec![0.0; cols];
            matrix.row(k).add_to(1.0, &mut row);
            if k < self.side_equations {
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
    pub(crate) fn problem(&self, lambda: Option<f64>) -> Result<Problem<'_>> {
        let model = match (self.model, self.total, &self.weights) {
            (ModelName::Mmi, None, _) => Model::Mmi(Entropy::new(&self.prior)),
            (ModelName::Mmi, Some(total), _) => {
                Model::MmiOnSimplex(SimplexEntropy::new(&self.prior, total))
            }
            (ModelName::Ridge, ..) => Model::Ridge(Ridge::new(&self.prior)),
            (ModelName::Lasso, _, None) => Model::Lasso(Lasso::new(self.prior.len())),
            (ModelName::Lasso, _, Some(weights)) => Model::Lasso(Lasso::weighted(weights)),
        };
        let mut problem = Problem::new(&*self.matrix, &self.rhs, model)?;
        if let Some(lambda) = lambda {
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
