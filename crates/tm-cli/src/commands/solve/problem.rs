//! The options that state a problem on any matrix, and the files behind them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use tm_core::{Explicit, Operator, WeightedMatrix};
use tm_dual::{Goal, Model, Problem, SideConstraint};
use tm_io::{Reader, Statement};
use tm_prox::{Entropy, Huber, Lasso, Norm, Ridge, SimplexEntropy, Total};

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

    /// The function g that says which x is preferred [default: mmi]
    #[arg(long, value_enum)]
    model: Option<ModelName>,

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

    /// Ask for Ax ≤ b instead of Ax = b
    #[arg(long, group = "goal")]
    at_most: bool,

    /// Ask for ‖Ax−b‖₂ ≤ EPS instead, and report the λ that gives it
    #[arg(long, value_name = "EPS", group = "goal")]
    #[arg(value_parser = parse_bound, allow_negative_numbers = true)]
    max_residual: Option<f64>,

    /// Minimise ‖Ax−b‖_q + g(x)/R instead; a large enough R gives Ax = b
    #[arg(long, value_name = "R", group = "goal")]
    #[arg(value_parser = parse_positive, allow_negative_numbers = true)]
    exact_penalty: Option<f64>,

    /// The q of --exact-penalty, from 1 to inf [default: 2]
    #[arg(long, value_name = "Q", value_parser = parse_norm, allow_negative_numbers = true)]
    norm: Option<Norm>,

    /// Minimise ‖Ax−b‖_∞ on Σx ≤ R instead, by mirror descent; give it a --tol such as 0.01
    #[arg(long, value_name = "R", group = "goal")]
    #[arg(value_parser = parse_positive, allow_negative_numbers = true)]
    minimax: Option<f64>,

    /// For lasso: a weight above zero for each column, so that g(x) = Σ w·x
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,

    /// A weight for each row's loss; a row of weight 0 is left out
    #[arg(long, value_name = "FILE")]
    row_weights: Option<PathBuf>,

    /// Huber's loss in place of squares: a residual beyond DELTA counts linearly
    #[arg(long, value_name = "DELTA")]
    #[arg(value_parser = parse_positive, allow_negative_numbers = true)]
    huber: Option<f64>,

    /// C, of a few side constraints Cx ≤ d
    #[arg(long, value_name = "FILE", requires = "side_rhs")]
    side_matrix: Option<PathBuf>,

    /// d
    #[arg(long, value_name = "FILE", requires = "side_matrix")]
    side_rhs: Option<PathBuf>,

    /// The first N side constraints are equations
    #[arg(long, value_name = "N", requires = "side_matrix")]
    side_equations: Option<usize>,
}

fn parse_bound(text: &str) -> Result<f64, String> {
    if text.trim().parse() == Ok(0.0) { Ok(0.0) } else { parse_positive(text) }
}

fn parse_norm(text: &str) -> Result<Norm, String> {
    text.trim()
        .parse()
        .ok()
        .and_then(Norm::new)
        .ok_or_else(|| "give a number from 1 up, or inf".into())
}

/// The model and the goal of a statement, if its options go together.
fn interpret(statement: &Statement) -> Result<(ModelName, Goal), Refusal> {
    let model = match &statement.model {
        Some(name) => ModelName::from_str(name, false).map_err(Refusal)?,
        None if statement.minimax.is_some() => ModelName::Lasso,
        None => ModelName::Mmi,
    };
    let norm =
        statement.norm.as_deref().map_or(Ok(Norm::EUCLIDEAN), parse_norm).map_err(Refusal)?;
    let goals = [
        statement.at_most.then_some(Goal::AtMost),
        statement.max_residual.filter(|&bound| bound != 0.0).map(Goal::Within),
        statement.exact_penalty.map(|radius| Goal::ExactPenalty { norm, radius }),
        statement.minimax.map(Goal::Minimax),
    ];
    let has = |file: &str| statement.files.iter().any(|given| given == file);
    let (is_lasso, has_lambda) = (model == ModelName::Lasso, statement.lambda.is_some());
    let has_total = statement.total.or(statement.total_at_most).is_some();
    let count = goals.iter().flatten().count() + usize::from(statement.max_residual == Some(0.0));
    let misuse = [
        (
            count + usize::from(has_lambda) > 1,
            "give only one of --lambda, --at-most, --max-residual, --exact-penalty and --minimax",
        ),
        (has_total && model != ModelName::Mmi, "a total needs --model mmi"),
        (
            has("weights") && !is_lasso,
            "--weights needs --model lasso; for rows there is --row-weights",
        ),
        (has("prior") && is_lasso, "the lasso has no prior; give it --weights instead"),
        (statement.huber.is_some() && !has_lambda, "--huber needs --lambda"),
        (has("side-matrix") && !has_lambda, "--side-matrix needs --lambda"),
        (
            statement.norm.is_some() && statement.exact_penalty.is_none(),
            "--norm needs --exact-penalty",
        ),
    ];
    match misuse.into_iter().find(|&(found, _)| found) {
        Some((_, cause)) => Err(Refusal(cause.into())),
        None => Ok((model, goals.into_iter().flatten().next().unwrap_or_default())),
    }
}

/// What a [`Problem`] borrows.
pub(crate) struct Data {
    pub(crate) matrix: Box<dyn Explicit + Send>,
    rhs: Vec<f64>,
    model: ModelName,
    lambda: Option<f64>,
    pub(crate) goal: Goal,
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
    /// The options as they were given.
    pub(crate) fn statement(&self, lambda: Option<f64>) -> Statement {
        let files = [
            ("prior", &self.prior),
            ("weights", &self.weights),
            ("row-weights", &self.row_weights),
            ("side-matrix", &self.side_matrix),
        ];
        let mut statement = Statement::default();
        statement.model = self.model.map(|model| model.kind().name().into());
        statement.lambda = lambda;
        statement.total = self.total;
        statement.total_at_most = self.total_at_most;
        statement.huber = self.huber;
        statement.at_most = self.at_most;
        statement.max_residual = self.max_residual;
        statement.exact_penalty = self.exact_penalty;
        statement.norm = self.norm.map(|norm| norm.exponent().to_string());
        statement.minimax = self.minimax;
        statement.side_equations = self.side_equations;
        statement.files =
            files.iter().filter(|(_, path)| path.is_some()).map(|&(flag, _)| flag.into()).collect();
        statement
    }

    /// Reads a vector with an entry for each column.
    pub(crate) fn read_columns(
        &self,
        reader: &mut Reader,
        path: &Path,
        data: &Data,
    ) -> Result<Vec<f64>> {
        read_vector(reader, path, (&self.matrix, data.matrix.cols(), "columns"))
    }

    /// Reads the files that are named here, for the problem of `statement`.
    pub(crate) fn read(&self, reader: &mut Reader, statement: &Statement) -> Result<Data> {
        let (model, goal) = interpret(statement)?;
        let total = statement.total.map(Total::Exactly);
        let total = total.or(statement.total_at_most.map(Total::AtMost));
        let matrix = read_matrix(reader, &self.matrix)?.into_smallest();
        let rows = (self.matrix.as_path(), matrix.rows(), "rows");
        let columns = (self.matrix.as_path(), matrix.cols(), "columns");
        let rhs = read_vector(reader, &self.rhs, rows)?;
        let mut optional = |path: &Option<PathBuf>, size| {
            path.as_deref().map(|path| read_vector(reader, path, size)).transpose()
        };
        let level = match model {
            ModelName::Mmi => total.map_or(1.0, |total| total.bound() / matrix.cols() as f64),
            ModelName::Ridge | ModelName::Lasso => 0.0,
        };
        Ok(Data {
            prior: optional(&self.prior, columns)?.unwrap_or_else(|| vec![level; matrix.cols()]),
            weights: optional(&self.weights, columns)?,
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
        let matrix = read_matrix(reader, path)?;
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
    pub(crate) fn problem(&self) -> Result<Problem<'_>> {
        let model = match (self.model, self.total, &self.weights) {
            (ModelName::Mmi, None, _) => Model::Mmi(Entropy::new(&self.prior)),
            (ModelName::Mmi, Some(total), _) => {
                Model::MmiOnSimplex(SimplexEntropy::new(&self.prior, total))
            }
            (ModelName::Ridge, ..) => Model::Ridge(Ridge::new(&self.prior)),
            (ModelName::Lasso, _, None) => Model::Lasso(Lasso::new(self.prior.len())),
            (ModelName::Lasso, _, Some(weights)) => Model::Lasso(Lasso::weighted(weights)),
        };
        let mut problem = Problem::new(&*self.matrix, &self.rhs, model)?.with_goal(self.goal)?;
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
