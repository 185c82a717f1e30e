//! The paper's table of methods and models, measured on one instance.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;
use tm_core::{Sweeper, vector};
use tm_dual::{Check, Form, Model, Problem, Settings, Status, largest_lambda, methods, solve};
use tm_net::synthetic::Family;
use tm_prox::{Lasso, Ridge, SimplexEntropy, Total};

use crate::chart::{self, Axis, Curve};
use crate::instance::{Instance, family_parser};
use crate::table;

/// Every method on every model, to a relative gap of 1e-6, with a chart of gap against time
#[derive(Args)]
pub(crate) struct Methods {
    #[arg(long, default_value = "flat-heavy", value_parser = family_parser())]
    family: Family,

    /// N: there are 10N links and N(N−1) demands
    #[arg(long, default_value_t = 100)]
    nodes: usize,

    /// The seconds that each solve may take
    #[arg(long, default_value_t = 2)]
    time_limit: u64,

    /// Only these methods [default: all]
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,

    /// Where the chart goes [default: target/xtask/methods.svg]
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

impl Methods {
    pub(crate) fn run(self) -> Result<()> {
        let instance = Instance::write(self.family, self.nodes, 1, &crate::scratch())?;
        let (operator, rhs, prior) =
            (instance.network.operator(), instance.rhs(), instance.gravity());
        // Built here, so that the first method to need them does not pay for all.
        operator.explicit().map(|matrix| matrix.row(0));
        // Only links are fitted: with the ingress totals, the LASSO would have nothing to choose.
        let links = instance.network.layout().links();
        let measured: Vec<_> = (0..rhs.len()).map(|row| f64::from(row < links)).collect();
        let problem = |model| Problem::new(operator, &rhs, model)?.with_row_weights(&measured);
        let total = vector::sum(&rhs[links..links + self.nodes]);
        let lasso = problem(Model::Lasso(Lasso::new(operator.cols())))?;
        let problems = [
            problem(Model::Ridge(Ridge::new(&prior)))?.with_lambda(0.1)?,
            problem(Model::MmiOnSimplex(SimplexEntropy::new(&prior, Total::Exactly(total))))?
                .with_lambda(0.2 * total / operator.cols() as f64)?,
            lasso.with_lambda(0.01 * largest_lambda(&lasso).unwrap_or(0.0))?,
        ];
        // Wakes the threads.
        Sweeper::new(operator).apply(&prior, &mut rhs.clone());

        let names = problems.map(|problem| problem.model().kind().name());
        let title = format!(
            "{}, {} nodes: time and passes to a relative gap of 1e-6",
            self.family.name(),
            self.nodes
        );
        table::header(&title, &[&["Method"], &names[..]].concat());
        let mut panels = names.map(|name| (name.to_owned(), Vec::new()));
        let wanted = |name: &str| {
            name != "auto" && (self.only.is_empty() || self.only.iter().any(|n| n == name))
        };
        let regularized = methods().iter().filter(|m| m.forms.contains(&Form::Regularized));
        for (style, method) in regularized.filter(|method| wanted(method.name)).enumerate() {
            let mut cells = vec![format!("`{}`", method.name)];
            for (problem, (_, curves)) in problems.iter().zip(&mut panels) {
                if !method.models.contains(&problem.model().kind()) {
                    cells.push(String::new());
                    continue;
                }
                let (cell, points) = self.measure(problem, method.name)?;
                cells.push(cell);
                curves.push(Curve { name: method.name.into(), style, points });
            }
            table::row(&cells);
        }

        let last = (self.time_limit.max(1) as f64).log10().ceil() as i32;
        let time = Axis { label: "seconds", from: -4, to: last };
        let gap = Axis { label: "relative gap", from: -6, to: 0 };
        let path = self.chart.unwrap_or_else(|| crate::scratch().join("methods.svg"));
        std::fs::write(&path, chart::draw(&panels, &time, &gap)?)?;
        println!("\nGap against time: {}", path.display());
        Ok(())
    }

    /// A cell of the table, and the gap at each moment.
    fn measure(&self, problem: &Problem, method: &str) -> Result<(String, Vec<(f64, f64)>)> {
        let points = Arc::new(Mutex::new(Vec::new()));
        let (shared, start) = (points.clone(), Instant::now());
        let mut settings = Settings::default();
        settings.method = method.into();
        settings.limits.deadline = Some(start + Duration::from_secs(self.time_limit));
        settings.observer = Some(Arc::new(move |check: &Check| {
            let point = (start.elapsed().as_secs_f64(), check.error);
            shared.lock().unwrap_or_else(PoisonError::into_inner).push(point);
        }));
        let solution = solve(problem, &settings)?;
        let time = table::seconds(start.elapsed().as_secs_f64());
        let cell = match solution.status {
            Status::Optimal => format!("{time}, {}", solution.passes),
            _ => format!("gap {:.0e} at {time}", solution.certificate.relative_gap),
        };
        Ok((cell, std::mem::take(&mut points.lock().unwrap_or_else(PoisonError::into_inner))))
    }
}
