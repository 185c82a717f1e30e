//! `tm verify`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};
use tm_dual::{Form, Settings, Status, Verdict, verify, verify_ray};
use tm_io::{Reader, SavedCertificate, Statement};
use tm_report::words::printable;

use crate::exit::{Ending, Refusal};
use crate::output::print;
use tm_args::groups::problem::ProblemArgs;
use tm_args::values::parse_positive;
use tm_run::Conflict;

/// Check a saved answer and its certificate against the inputs, with no solver
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm solve --matrix A.mtx --rhs b.txt --prior prior.txt -o x.txt --certificate proof.json
  tm verify --matrix A.mtx --rhs b.txt --prior prior.txt --answer x.txt --certificate proof.json

Give the problem's files again. Its other options are in the certificate, and any that you repeat
must agree with it.

Exit codes: 0 proved optimal or proved infeasible, 3 rejected or not optimal, 2 bad input.")]
pub(crate) struct Verify {
    /// The x that tm solve wrote; a proof of infeasibility needs none
    #[arg(long, value_name = "FILE", aliases = ["solution", "x"])]
    answer: Option<PathBuf>,

    /// The file from tm solve --certificate
    #[arg(long, value_name = "FILE")]
    certificate: PathBuf,

    /// The relative gap and residual to demand [default: those of the solve]
    #[arg(long, value_name = "X", value_parser = parse_positive, allow_negative_numbers = true)]
    tol: Option<f64>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    problem: ProblemArgs,

    /// The λ of a regularised problem
    #[arg(long, value_name = "X", value_parser = parse_positive, allow_negative_numbers = true)]
    lambda: Option<f64>,
}

/// What the check found.
struct Finding {
    /// `optimal`, `infeasible`, `not_optimal` or `rejected`.
    verdict: &'static str,
    reason: String,
    lines: Vec<String>,
    figures: Value,
}

impl Verify {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = crate::job::start(Reader::new());
        let saved = job.reader.certificate(&self.certificate)?;
        self.check_statement(&saved.problem)?;
        let data = job.problem_data(&self.problem.files(), &saved.problem)?;
        let finding = data.with_problem(|problem| match (&saved.ray, &self.answer) {
            (Some(ray), _) => Ok(ray_finding(
                verify_ray(problem, ray)?.then(|| Conflict::of(problem, data.rows(), ray)),
            )),
            (None, None) => Err(Refusal("give the x to check with --answer".into()).into()),
            (None, Some(path)) => {
                let x = data.read_columns(&mut job.reader, path)?;
                let mut settings = Settings::default();
                settings.tolerance = self.tol.unwrap_or(saved.tolerance);
                if self.tol.is_none() {
                    settings.residual_tolerance = saved.residual_tolerance;
                    settings.relative_to_start = saved.relative_to_start;
                }
                let verdict = verify(problem, &settings, &x, &saved.dual, &saved.multipliers)?;
                anyhow::Ok(self.answer_finding(&saved, &x, &verdict, problem.form()))
            }
        })?;
        job.warn_of_notes();

        let Finding { verdict, reason, lines, mut figures } = finding;
        let statement = serde_json::to_value(&saved.problem)?;
        if self.json {
            figures["verdict"] = verdict.into();
            figures["reason"] = reason.into();
            figures["problem"] = statement;
            print(&format!("{figures:#}\n"))?;
        } else {
            let options: Vec<_> =
                options(&statement).map(|(key, value)| flag(key, value)).collect();
            let lines = lines.into_iter().chain([format!("problem: {}", options.join(" "))]);
            let details: String = lines.map(|line| format!("  {line}\n")).collect();
            print(&printable(&format!("{verdict}: {reason}\n{details}")))?;
        }
        let proved = matches!(verdict, "optimal" | "infeasible");
        Ok(if proved { Ending::Done } else { Ending::NotOptimal })
    }

    /// Refuses options and files that are not those of the problem that was solved.
    fn check_statement(&self, saved: &Statement) -> Result<()> {
        let given = self.problem.statement(self.lambda);
        let refuse = |cause: String| -> Result<()> {
            Err(Refusal(format!("{} is for a problem {cause}", self.certificate.display())).into())
        };
        if let Some(file) = saved.files.iter().find(|file| !given.files.contains(file)) {
            return refuse(format!("with --{file}; give that file too"));
        } else if let Some(file) = given.files.iter().find(|file| !saved.files.contains(file)) {
            return refuse(format!("without --{file}"));
        }
        let (given, saved) = (serde_json::to_value(given)?, serde_json::to_value(saved)?);
        let differing = options(&given).find(|&(key, value)| saved[key] != *value);
        match differing.map(|(key, _)| (key, &saved[key])) {
            None => Ok(()),
            Some((key, Value::Null)) => refuse(format!("without --{key}")),
            Some((key, value)) => refuse(format!("with {}", flag(key, value))),
        }
    }

    fn answer_finding(
        &self,
        saved: &SavedCertificate,
        x: &[f64],
        found: &Verdict,
        form: Form,
    ) -> Finding {
        let (proof, tolerance) = (found.certificate, self.tol.unwrap_or(saved.tolerance));
        let error = proof.error(form);
        let missed = format!("the error is {error:.1e}, above the tolerance {tolerance:e}");
        let (verdict, reason) = if SavedCertificate::checksum(&x) != saved.answer {
            ("rejected", "this is not the answer that the certificate was written for".into())
        } else if found.is_optimal {
            ("optimal", format!("the answer is proved to the tolerance {tolerance:e}"))
        } else if saved.status == Status::Optimal.name() && self.tol.is_none() {
            ("rejected", format!("the certificate says optimal, but for these inputs {missed}"))
        } else {
            ("not_optimal", missed)
        };
        let mut lines = vec![
            format!("objective {:e}", proof.objective),
            format!("gap {:.1e}, relative {:.1e}", proof.gap, proof.relative_gap),
            format!("residual {:.1e}, relative {:.1e}", proof.residual, proof.relative_residual),
        ];
        if form == Form::Projection && proof.worst_row > tolerance {
            lines.push(format!("the worst row is missed by {:.1e} of its value", proof.worst_row));
        }
        if proof.relative_violation > 1e-14 {
            lines.push(format!("a bound is missed by {:.1e} of itself", proof.relative_violation));
        }
        lines.extend(found.distance.map(|distance| {
            let which = if distance.is_for_moved_problem { " for the residual it has" } else { "" };
            let (bound, norm) = (distance.bound, distance.norm);
            format!("x is within {bound:.1e} of the optimum{which}, in the {norm}-norm")
        }));
        let figures = json!({
            "tolerance": tolerance,
            "objective": proof.objective,
            "gap": proof.gap,
            "relative_gap": proof.relative_gap,
            "residual": proof.residual,
            "relative_residual": proof.relative_residual,
            "worst_row": proof.worst_row,
            "relative_violation": proof.relative_violation,
            "distance": found.distance.map(|distance| json!({
                "bound": distance.bound,
                "norm": distance.norm,
                "for_moved_problem": distance.is_for_moved_problem,
            })),
        });
        Finding { verdict, reason, lines, figures }
    }
}

/// `cause` is that of a ray which holds.
fn ray_finding(cause: Option<Conflict>) -> Finding {
    let Some(Conflict { clause, lists, .. }) = cause else {
        let reason = "the certificate says infeasible, but its ray proves nothing of these inputs";
        let figures = json!({});
        return Finding { verdict: "rejected", reason: reason.into(), lines: Vec::new(), figures };
    };
    let reason = "it is proved that no x ≥ 0 meets the constraints".into();
    let figures = lists.into_iter().collect();
    Finding { verdict: "infeasible", reason, lines: vec![clause], figures }
}

/// The options of a statement, without its files.
fn options(statement: &Value) -> impl Iterator<Item = (&String, &Value)> {
    statement.as_object().into_iter().flatten().filter(|(_, value)| !value.is_array())
}

/// An option as it is typed.
fn flag(key: &str, value: &Value) -> String {
    match value {
        Value::Bool(_) => format!("--{key}"),
        Value::String(text) => format!("--{key} {text}"),
        number => format!("--{key} {number}"),
    }
}
