//! The paper's problems on any matrix, with no network.

mod data;
mod path;
mod proof;
mod statement;

use std::path::PathBuf;

use tm_core::ColumnValues;
use tm_dual::{Goal, Problem, Settings, Solution, Status, near_fit, solve};
use tm_io::Output;
use tm_report::words::{amount, count};
use tm_report::{Stage, Trace};

pub use self::data::{ProblemData, ProblemFiles};
pub use self::path::LassoPath;
pub use self::proof::Conflict;
use crate::error::Error;
use crate::job::Job;
use crate::trace_file::TraceFile;

/// What a solve gives beside x.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SolveOutputs {
    /// A file for the dual point that proves the answer.
    pub certificate: Option<PathBuf>,
    /// A file for the course of the solve.
    pub trace: Option<PathBuf>,
    /// The lasso's answers on the way to its λ.
    pub path: Option<LassoPath>,
}

/// The answer of a solve.
#[non_exhaustive]
pub struct Solved<'a> {
    /// x. On a cluster only rank 0 has it.
    pub x: Vec<f64>,
    /// Its status, certificate and dual point.
    pub solution: &'a Solution,
}

impl Job {
    /// Solves the problem of `data`, gives what `take` makes of the answer, and says the verdict.
    pub fn solve<T>(
        &mut self,
        data: &ProblemData,
        mut settings: Settings,
        outputs: &SolveOutputs,
        take: impl FnOnce(Solved) -> Result<T, Error>,
    ) -> Result<T, Error> {
        data.with_problem(|problem| {
            self.warn_of_notes();
            let certificate = self.side_file(outputs.certificate.as_deref());
            let certificate = certificate.map(|path| Output::create(Some(path))).transpose()?;
            self.summary.lap(Stage::Read);

            self.monitor().stage("solving");
            self.require_memory(problem.memory(&settings), "its solver")?;
            settings.observer = self.monitor().observer(settings.tolerance);
            let trace = Trace::attach(&mut settings);
            let trace_file = self.side_file(outputs.trace.as_deref());
            let trace_file = trace_file.map(|path| TraceFile::create(path, &trace)).transpose()?;
            let solution = match outputs.path.as_ref().zip(data.statement.lambda) {
                Some((path, lambda)) => path.follow(self, problem, lambda, &settings)?,
                None => near_fit(problem, &settings, solve(problem, &settings)?)?,
            };
            self.summary.add(&solution);
            self.summary.lap(Stage::Solve);
            self.monitor().pause();

            let x = self.cluster().gather(solution.x(&data.matrix, problem.model()).to_dense());
            let proof = certificate
                .map(|file| (proof::of(&data.statement, &settings, &solution, &x), file));
            let answer = take(Solved { x, solution: &solution })?;
            proof.map_or(Ok(()), |(proof, file)| proof.write(file))?;
            trace_file.map_or(Ok(()), TraceFile::finish)?;
            self.summary.lap(Stage::Write);

            self.describe_solve(data, problem, &solution, settings.tolerance);
            self.conclude(&format!(
                "{} × {}",
                count(data.rows(), "row"),
                count(data.columns, "column")
            ));
            Ok(answer)
        })
    }

    fn describe_solve(
        &mut self,
        data: &ProblemData,
        problem: &Problem,
        solution: &Solution,
        tolerance: f64,
    ) {
        if let Some(ray) = &solution.ray {
            let Conflict { clause, advice, lists } = Conflict::of(problem, data.rows(), ray);
            self.summary.warn([format!("no x ≥ 0 meets the constraints: {clause}; {advice}")]);
            lists.into_iter().for_each(|(key, list)| self.summary.detail(key, list));
        } else if let Goal::Within(bound) = data.goal {
            self.summary.detail("dual_radius", tm_core::vector::norm(&solution.dual));
            self.summary.detail("dual_radius_bound", problem.dual_radius_bound(bound));
            let residual = amount(solution.certificate.residual);
            self.summary.remark(match solution.lambda {
                Some(lambda) => format!("lambda {lambda:.5e}, residual {residual}"),
                None => format!("no lambda: where g is least, the residual is {residual}"),
            });
        }
        if solution.status != Status::Optimal && solution.ray.is_none() && solution.lambda.is_none()
        {
            self.summary.remark(format!(
                "worst row missed by {:.1e} of its value",
                solution.certificate.worst_row
            ));
        }
        self.summary.detail("model", data.model.name());
        self.summary.detail("form", problem.form().name());
        self.summary.detail("lambda", solution.lambda);
        self.summary.detail("residual", solution.certificate.residual);
        self.summary.detail("rows", data.rows());
        self.summary.detail("columns", data.columns);
        if !data.side.is_empty() {
            let violation = solution.certificate.relative_violation;
            self.summary
                .warn((violation > tolerance && solution.ray.is_none()).then(|| {
                    format!("a side constraint is missed by {violation:.1e} of its size")
                }));
            self.summary.detail("relative_violation", violation);
            self.summary.detail("multipliers", solution.multipliers.clone());
        }
    }
}
