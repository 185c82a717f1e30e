//! The two experiments of the paper's Part 3.

use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;
use tm_core::{ColumnValues, vector};
use tm_dual::{Model, Problem, Settings, Status, solve};
use tm_net::synthetic::Family;
use tm_prox::{SimplexEntropy, Total};

use crate::instance::Instance;
use crate::table;

/// The paper's experiments as it ran them, and then at 1e-6 beside auto
#[derive(Args)]
pub(crate) struct Paper {
    /// N of each experiment: there are 10N links and N(N−1) demands
    #[arg(long, default_value = "1000,2000", value_delimiter = ',')]
    nodes: Vec<usize>,

    #[arg(long, default_value_t = 1)]
    seed: u64,

    /// The seconds that each solve may take
    #[arg(long, default_value_t = 20)]
    time_limit: u64,
}

/// The method, the tolerance, and whether that is relative to the first residual instead of ‖b‖₂.
const RUNS: [(&str, f64, bool); 5] = [
    ("dual-tikhonov", 0.01, false),
    ("dual-tikhonov", 0.01, true),
    ("dual-fgm", 0.01, true),
    ("dual-tikhonov", 1e-6, false),
    ("auto", 1e-6, false),
];

impl Paper {
    pub(crate) fn run(self) -> Result<()> {
        table::header(
            "flat-uniform: link loads only, entropy on the simplex of the true total, a flat prior",
            &["Nodes", "Method", "Stops at", "Iterations", "Passes", "Time", "LLA", "DA"],
        );
        self.nodes.iter().try_for_each(|&nodes| self.experiment(nodes))
    }

    fn experiment(&self, nodes: usize) -> Result<()> {
        let instance = Instance::write(Family::FlatUniform, nodes, self.seed, &crate::scratch())?;
        let (operator, rhs) = (instance.network.operator(), instance.rhs());
        let truth = instance.traffic.to_dense();
        let links = instance.network.layout().links();
        let measured: Vec<_> = (0..rhs.len()).map(|row| f64::from(row < links)).collect();
        let total = vector::sum(&truth);
        let level = total / (nodes * (nodes - 1)) as f64;
        let prior: Vec<_> = (0..nodes * nodes)
            .map(|pair| level * f64::from(pair % nodes != pair / nodes))
            .collect();
        let model = Model::MmiOnSimplex(SimplexEntropy::new(&prior, Total::Exactly(total)));
        let problem = Problem::new(operator, &rhs, model)?.with_row_weights(&measured)?;

        let run = |mut settings: Settings, method: String, goal: &str| {
            let start = Instant::now();
            settings.limits.deadline = start.checked_add(Duration::from_secs(self.time_limit));
            let solution = solve(&problem, &settings)?;
            let time = table::seconds(start.elapsed().as_secs_f64());
            let mut error = solution.x(operator, model).to_dense();
            vector::add_scaled(&mut error, -1.0, &truth);
            let reached = solution.status == Status::Optimal || goal.is_empty();
            table::row(&[
                nodes.to_string(),
                method,
                if reached { goal.into() } else { format!("{goal}, missed: {}", solution.status) },
                solution.iterations.to_string(),
                solution.passes.to_string(),
                time,
                format!("{:.1e}", solution.certificate.relative_residual),
                format!("{:.4}", vector::norm(&error) / vector::norm(&truth)),
            ]);
            anyhow::Ok(())
        };
        let mut idle = Settings::default();
        idle.limits.max_iterations = Some(0);
        run(idle, "the prior alone".into(), "")?;
        for (method, tolerance, relative_to_start) in RUNS {
            let mut settings = Settings::default();
            (settings.method, settings.tolerance) = (method.into(), tolerance);
            settings.relative_to_start = relative_to_start;
            // The paper's rule (*) asks nothing of single rows.
            settings.residual_tolerance = (method != "auto").then_some(tolerance);
            let goal = match (tolerance < 0.01, relative_to_start) {
                (true, _) => "1e-6 of ‖b‖",
                (false, false) => "1% of ‖b‖",
                (false, true) => "1% of the first residual",
            };
            run(settings, format!("`{method}`"), goal)?;
        }
        Ok(())
    }
}
