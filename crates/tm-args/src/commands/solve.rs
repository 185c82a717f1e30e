//! `tm solve`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use tm_dual::LambdaSearch;
use tm_run::{Error, Job, LassoPath, SolveOutputs, Solved};

use crate::groups::problem::ProblemArgs;
use crate::groups::solver::SolverArgs;

/// Solve a regression or projection problem over x ≥ 0 on any sparse matrix
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm solve --matrix A.mtx --rhs b.txt --prior prior.txt -o x.txt
  tm solve --matrix A.mtx --rhs b.txt --model ridge --lambda 0.1 --method approx --trace trace.csv
  tm solve --matrix A.mtx --rhs b.txt --model lasso --lambda 2 --path path.csv -o x.npy
  tm solve --matrix A.mtx --rhs b.txt --max-residual 0.5 -o x.txt --certificate proof.json
  mpirun -n 4 tm solve --matrix A.mtx --rhs b.txt --model ridge --lambda 0.1 --method admm -o x.txt

With --lambda it minimises ½‖Ax−b‖² + λ·g(x), and without, g(x) subject to Ax = b.
  mmi     g(x) = Σ x·ln(x/x_g) − x + x_g; with a total, Σ x·ln(x/x_g)
  ridge   g(x) = ‖x − x_g‖²
  lasso   g(x) = ‖x‖₁")]
pub struct Solve {
    /// Write x here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Also write the status, certificate and timings as JSON
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,

    /// Also write the dual point that proves the answer, for tm verify
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,

    /// For lasso: come down to --lambda from the λ at which x is zero, and write each x's nonzeros as CSV
    #[arg(long, value_name = "FILE", requires = "lambda")]
    path: Option<PathBuf>,

    /// The number of λ on the path, evenly spaced in ln λ
    #[arg(long, value_name = "N", default_value_t = 20, requires = "path")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    path_steps: u32,

    #[command(flatten)]
    problem: ProblemArgs,

    #[command(flatten)]
    solver: SolverArgs,

    /// How --max-residual finds its λ; each one tried is a solve by --method [default: secant]
    #[arg(long, value_enum, value_name = "HOW", requires = "max_residual")]
    lambda_search: Option<Search>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Search {
    Secant,
    #[value(alias = "golden")]
    GoldenSection,
}

impl Solve {
    /// Solves, and gives what `take` makes of x.
    pub fn run<T>(
        &self,
        job: &mut Job,
        take: impl FnOnce(Solved) -> Result<T, Error>,
    ) -> Result<T, Error> {
        job.monitor().stage("reading");
        let statement = self.problem.statement(self.solver.lambda);
        let data = job.problem_data(&self.problem.files(), &statement)?;
        let mut settings = self.solver.settings(job);
        if let Some(Search::GoldenSection) = self.lambda_search {
            settings.lambda_search = LambdaSearch::GoldenSection;
        }
        let mut outputs = SolveOutputs::default();
        outputs.certificate.clone_from(&self.certificate);
        outputs.trace.clone_from(&self.solver.trace);
        outputs.path = self.path.clone().map(|file| LassoPath::new(file, self.path_steps));
        job.solve(&data, settings, &outputs, take)
    }
}
