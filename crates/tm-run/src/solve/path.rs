//! The lasso's answers for a falling λ, as CSV.

use std::path::PathBuf;

use tm_dual::{Problem, Settings, Solution, Status, largest_lambda, lasso_path};
use tm_io::CsvWriter;
use tm_report::words::count;

use crate::error::Error;
use crate::job::Job;

/// Comes down to the problem's λ from that at which x is zero, and writes each x's nonzeros.
#[derive(Debug, Clone)]
pub struct LassoPath {
    file: PathBuf,
    steps: u32,
}

impl LassoPath {
    /// A path of so many `steps`, evenly spaced in ln λ.
    pub fn new(file: PathBuf, steps: u32) -> Self {
        Self { file, steps }
    }

    /// Writes the path, and returns the solution at its end with the work of all of it.
    pub(super) fn follow(
        &self,
        job: &mut Job,
        problem: &Problem,
        last: f64,
        settings: &Settings,
    ) -> Result<Solution, Error> {
        let first = largest_lambda(problem)
            .ok_or_else(|| Error::Refused("--path needs --model lasso".into()))?;
        let steps = if first > last { self.steps } else { 1 };
        let lambdas =
            (0..steps).rev().map(|k| last * (first / last).powf(f64::from(k) / f64::from(steps)));
        let header = ["lambda", "objective", "gap", "column", "x"];
        let mut csv = job
            .side_file(Some(&self.file))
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
            Ok::<_, Error>(())
        })?;
        csv.map_or(Ok(()), CsvWriter::finish)?;
        job.summary.warn((unproved > 0).then(|| {
            format!(
                "the path is not proved optimal at {}; see its column gap",
                count(unproved, "earlier point")
            )
        }));
        end.ok_or_else(|| Error::Refused("the path has no steps".into()))
    }
}
