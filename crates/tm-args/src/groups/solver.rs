//! The options of every command that solves.

use std::path::PathBuf;

use clap::Args;
use tm_dual::{Settings, method, methods};
use tm_run::{Error, Job, ModelName};

use crate::values::{deadline, parse_positive, parse_share};

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverArgs {
    /// The algorithm; tm methods lists them
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: String,

    /// Minimise ½‖Ax−b‖² + λ·g(x) instead of fitting Ax = b
    #[arg(long, value_name = "X", value_parser = parse_positive, allow_negative_numbers = true)]
    pub lambda: Option<f64>,

    /// The relative gap to reach, and for an exact fit also the relative residual
    #[arg(long, value_name = "X", default_value = "1e-6", value_parser = parse_positive, allow_negative_numbers = true)]
    tol: f64,

    /// For an exact fit: the relative residual to reach [default: --tol]
    #[arg(long, value_name = "X", value_parser = parse_positive, allow_negative_numbers = true)]
    residual_tol: Option<f64>,

    /// Stop each solve after this many iterations
    #[arg(long, value_name = "N")]
    max_iterations: Option<u64>,

    /// Stop solving after this many seconds, and write the best point
    #[arg(long, value_name = "SECONDS", value_parser = parse_positive, allow_negative_numbers = true)]
    time_limit: Option<f64>,

    /// The seed of the randomised methods
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Make --tol relative to the starting point's loss, or for an exact fit to its residual
    #[arg(long)]
    relative_to_start: bool,

    /// Repeat a randomised method that runs out of iterations, and keep the best run; such as 99%
    #[arg(long, value_name = "P", value_parser = parse_share, requires = "max_iterations")]
    confidence: Option<f64>,

    /// For rcd, approx and dual-arca: change this many coordinates in each step, in parallel
    #[arg(long, value_name = "N", default_value_t = 1)]
    batch: usize,

    /// For dual-fgm and dual-universal: step in the ℓ_p norm, for p from 1 to 2
    #[arg(long, value_name = "P", default_value_t = 2.0, allow_negative_numbers = true)]
    dual_norm: f64,

    /// Write a CSV row for each test of the stopping rule
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,

    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

#[derive(Args)]
struct CheckpointArgs {
    /// Save progress here; the same command then goes on from it, to the same result
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The time between saves
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_positive, requires = "checkpoint")]
    checkpoint_every: f64,
}

impl SolverArgs {
    /// Refuses a method that no form of `model` could have. The solve itself asks the rest.
    pub fn check_method(&self, model: ModelName) -> Result<(), Error> {
        let (name, kind) = (&self.method, model.kind());
        let cause = match method(name) {
            Some(method) if method.models.contains(&kind) => return Ok(()),
            Some(_) => format!("the method {name} does not fit the {} model", model.name()),
            None => format!("there is no method {name}"),
        };
        let fitting = methods()
            .iter()
            .filter(|method| method.models.contains(&kind) && !method.forms.is_empty());
        let names: Vec<_> = fitting.map(|method| method.name).collect();
        Err(Error::Refused(format!(
            "{cause}; for the {} model use {}",
            model.name(),
            names.join(", ")
        )))
    }

    /// The settings, with the time limit counted from now.
    pub fn settings(&self, job: &Job) -> Settings {
        let mut settings = Settings::default();
        settings.method.clone_from(&self.method);
        settings.tolerance = self.tol;
        settings.residual_tolerance = self.residual_tol;
        settings.dual_norm = self.dual_norm;
        settings.seed = self.seed;
        settings.relative_to_start = self.relative_to_start;
        settings.confidence = self.confidence;
        settings.batch = self.batch;
        settings.limits.max_iterations = self.max_iterations;
        settings.limits.deadline = deadline(self.time_limit);
        settings.limits.interrupt = job.monitor().interrupt();
        settings.journal = job.journal();
        settings
    }
}
