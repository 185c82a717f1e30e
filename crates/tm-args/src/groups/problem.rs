//! The options that state a problem on any matrix.

use std::path::PathBuf;

use clap::Args;
use tm_io::Statement;
use tm_prox::Norm;
use tm_run::{ModelName, ProblemFiles};

use super::model::model_parser;
use crate::values::parse_positive;

#[derive(Args)]
#[command(next_help_heading = "Problem")]
pub struct ProblemArgs {
    /// A, as Matrix Market or SciPy's .npz
    #[arg(long, value_name = "FILE")]
    matrix: PathBuf,

    /// b, as one number a line or .npy, like every vector here
    #[arg(long, value_name = "FILE")]
    rhs: PathBuf,

    /// The function g that says which x is preferred [default: mmi]
    #[arg(long, value_parser = model_parser())]
    model: Option<ModelName>,

    /// The prior x_g [default: zeros for ridge, an even share of a total, else ones]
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

impl ProblemArgs {
    pub fn files(&self) -> ProblemFiles {
        let mut files = ProblemFiles::new(self.matrix.clone(), self.rhs.clone());
        files.prior.clone_from(&self.prior);
        files.weights.clone_from(&self.weights);
        files.row_weights.clone_from(&self.row_weights);
        files.side = self.side_matrix.clone().zip(self.side_rhs.clone());
        files
    }

    /// The options as they were given.
    pub fn statement(&self, lambda: Option<f64>) -> Statement {
        let files = [
            ("prior", &self.prior),
            ("weights", &self.weights),
            ("row-weights", &self.row_weights),
            ("side-matrix", &self.side_matrix),
        ];
        let mut statement = Statement::default();
        statement.model = self.model.map(|model| model.name().into());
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
}
