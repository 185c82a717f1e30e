//! `tm solve`.

mod data;
mod problem;
mod proof;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use tm_core::{ColumnValues, Operator};
use tm_dual::{
    Goal, LambdaSearch, Problem, Settings, Solution, Status, largest_lambda, lasso_path, near_fit,
    solve,
};
use tm_io::{CsvWriter, Reader};
use tm_report::Stage;
use tm_report::Trace;
use tm_report::words::{amount, count};
use tm_run::{Job, TraceFile};

pub(super) use self::problem::ProblemArgs;
pub(super) use self::proof::Cause;
use crate::args::solver::SolverArgs;
use crate::exit::{Ending, Refusal};
use crate::job;
use crate::output::{Largest, OutputArgs};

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
pub(crate) struct Solve {
    /// Write x here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Also write the status, certificate and timings as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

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
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = job::start(Reader::new());
        job.monitor().stage("reading");
        let mut statement = self.problem.statement(self.solver.lambda);
        let data = self.problem.read(&mut job.reader, &statement)?;
        let named = data.named();
        let problem = data.problem(named.as_deref())?;
        statement.model = Some(data.model.name().into());
        job.warn_of_notes();
        let (json, certificate) = (
            job::open_side_file(&job, &self.summary)?,
            job::open_side_file(&job, &self.certificate)?,
        );
        job.summary.lap(Stage::Read);

        job.monitor().stage("solving");
        let mut settings = self.solver.settings();
        if let Some(Search::GoldenSection) = self.lambda_search {
            settings.lambda_search = LambdaSearch::GoldenSection;
        }
        job.require_memory(problem.memory(&settings), "its solver")?;
        settings.observer = job.monitor().observer(settings.tolerance);
        let trace = Trace::attach(&mut settings);
        let trace_file = job.side_file(self.solver.trace.as_deref());
        let trace_file = trace_file.map(|path| TraceFile::create(path, &trace)).transpose()?;
        let solution = match self.path.as_deref().zip(self.solver.lambda) {
            Some((path, lambda)) => {
                self.follow_path(path, &problem, lambda, &settings, &mut job)?
            }
            None => near_fit(&problem, &settings, solve(&problem, &settings)?)?,
        };
        job.summary.add(&solution);
        job.summary.lap(Stage::Solve);
        job.monitor().pause();

        let x = job.cluster().gather(solution.x(&data.matrix, problem.model()).to_dense());
        let output = OutputArgs { output: self.output, wide: false };
        if output.is_cut(x.count()) {
            let mut largest = Largest::default();
            for (line, value) in (1..).zip(x.iter().copied()) {
                largest.offer(value, None, || format!("x[{line}]"));
            }
            largest.print("value")?;
        } else if job.cluster().rank() == 0 {
            tm_io::write_vector(output.path(), &x)?;
        }
        if let Some(output) = certificate {
            proof::save(output, &statement, &settings, &solution, &x)?;
        }
        trace_file.map_or(Ok(()), TraceFile::finish)?;
        job.summary.lap(Stage::Write);

        if let Some(ray) = &solution.ray {
            let Cause { clause, advice, lists } = Cause::of(&problem, data.matrix.rows(), ray);
            job.summary.warn([format!("no x ≥ 0 meets the constraints: {clause}; {advice}")]);
            lists.into_iter().for_each(|(key, list)| job.summary.detail(key, list));
        } else if let Goal::Within(bound) = data.goal {
            job.summary.detail("dual_radius", tm_core::vector::norm(&solution.dual));
            job.summary.detail("dual_radius_bound", problem.dual_radius_bound(bound));
            let residual = amount(solution.certificate.residual);
            job.summary.remark(match solution.lambda {
                Some(lambda) => format!("lambda {lambda:.5e}, residual {residual}"),
                None => format!("no lambda: where g is least, the residual is {residual}"),
            });
        }
        if solution.status != Status::Optimal && solution.ray.is_none() && solution.lambda.is_none()
        {
            job.summary.remark(format!(
                "worst row missed by {:.1e} of its value",
                solution.certificate.worst_row
            ));
        }
        let (rows, columns) = (data.matrix.rows(), data.columns);
        job.summary.detail("model", data.model.name());
        job.summary.detail("form", problem.form().name());
        job.summary.detail("lambda", solution.lambda);
        job.summary.detail("residual", solution.certificate.residual);
        job.summary.detail("rows", rows);
        job.summary.detail("columns", columns);
        if !data.side.is_empty() {
            let violation = solution.certificate.relative_violation;
            job.summary
                .warn((violation > settings.tolerance && solution.ray.is_none()).then(|| {
                    format!("a side constraint is missed by {violation:.1e} of its size")
                }));
            job.summary.detail("relative_violation", violation);
            job.summary.detail("multipliers", solution.multipliers.clone());
        }
        job::finish(job, &format!("{} × {}", count(rows, "row"), count(columns, "column")), json)
    }

    /// Writes the path, and returns the solution at its end with the work of all of it.
    fn follow_path(
        &self,
        path: &Path,
        problem: &Problem,
        last: f64,
        settings: &Settings,
        job: &mut Job,
    ) -> Result<Solution> {
        let first =
            largest_lambda(problem).ok_or_else(|| Refusal("--path needs --model lasso".into()))?;
        let steps = if first > last { self.path_steps } else { 1 };
        let lambdas =
            (0..steps).rev().map(|k| last * (first / last).powf(f64::from(k) / f64::from(steps)));
        let header = ["lambda", "objective", "gap", "column", "x"];
        let mut csv = job
            .side_file(Some(path))
            .map(|path| CsvWriter::create(Some(path), header))
            .transpose()?;
        let (mut end, mut unproved) = (None::<Solution>, 0);
        lasso_path(problem, lambdas, settings, |lambda, mut solution, x| {
            let proof = solution.certificate;
            for (column, value) in (1_u32..).zip(job.cluster().gather(x.to_vec())) {
                let Some(csv) = csv.as_mut().filter(|_| value > 0.0) else { continue };
                csv.number(lambda).number(proof.objective).number(proof.gap);
                csv.number(f64::from(column)).number(value).end_row()?;
            }
            if let Some(earlier) = &end {
                solution.iterations += earlier.iterations;
                solution.passes += earlier.passes;
                unproved += usize::from(earlier.status != Status::Optimal);
            }
            end = Some(solution);
            anyhow::Ok(())
        })?;
        csv.map_or(Ok(()), CsvWriter::finish)?;
        job.summary.warn((unproved > 0).then(|| {
            format!(
                "the path is not proved optimal at {}; see its column gap",
                count(unproved, "earlier point")
            )
        }));
        end.context("the path is empty")
    }
}
