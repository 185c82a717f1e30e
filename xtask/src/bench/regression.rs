//! Ridge regression and the LASSO against their peers, on `flat-heavy`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use tm_core::{Operator, Pattern, Sweeper, vector};
use tm_io::Reader;
use tm_net::synthetic::Family;

use super::export::{write_matrix_market, write_problem};
use super::{Contest, TOLERANCE};
use crate::instance::Instance;
use crate::python::Python;
use crate::table::{header, row, seconds};
use crate::tm::Tm;

/// ½‖Ax − b‖₂² + λ Σ penalty(x, prior), over x ≥ 0.
struct Regression<'a> {
    operator: &'a dyn Operator,
    rhs: &'a [f64],
    prior: &'a [f64],
    lambda: f64,
    penalty: fn(f64, f64) -> f64,
}

/// On all rows, with the gravity prior and λ = 1.
pub(super) fn ridge(contest: Contest) -> Result<()> {
    let instance =
        Instance::write(Family::FlatHeavy, contest.nodes, contest.seed, &crate::scratch())?;
    let (folder, n) = (&instance.folder, contest.nodes);
    let (operator, rhs, prior) =
        (instance.network.operator(), &instance.rhs(), &instance.gravity());
    // Without the columns of the demands A→A, which `tm estimate` holds at zero.
    let matrix = operator.explicit().context("the matrix is too large")?;
    let rows_of = |pair: usize| {
        matrix.column(pair).iter().map(|(row, _)| row).filter(move |_| !pair.is_multiple_of(n + 1))
    };
    let operator = &Pattern::from_columns(rhs.len(), (0..n * n).map(rows_of))?;
    let problem =
        Regression { operator, rhs, prior, lambda: 1.0, penalty: |x, prior| (x - prior).powi(2) };
    let ours = [
        (
            "tm estimate",
            "estimate --topology topology.csv --loads loads.csv --prior gravity --self-traffic no --model ridge",
        ),
        ("tm solve", "solve --matrix A.mtx --rhs rhs.npy --prior prior.npy --model ridge"),
    ];
    problem.contest("ridge", folder, &ours, &["scipy", "scikit-learn", "osqp"], contest)
}

/// On the links alone, with λ at 1% of max(Aᵀb).
pub(super) fn lasso(contest: Contest) -> Result<()> {
    let instance =
        Instance::write(Family::FlatHeavy, contest.nodes, contest.seed, &crate::scratch())?;
    let (matrix, links) = (
        instance.network.operator().explicit().context("the matrix is too large")?,
        instance.network.layout().links(),
    );
    let links_of = |pair| matrix.column(pair).iter().map(|(row, _)| row).filter(|&row| row < links);
    let operator = &Pattern::from_columns(links, (0..matrix.cols()).map(links_of))?;
    let (rhs, mut pulls) = (&instance.rhs()[..links], vec![0.0; matrix.cols()]);
    Sweeper::new(operator).apply_transpose(rhs, &mut pulls);
    let lambda = 0.01 * pulls.iter().copied().fold(0.0, f64::max);
    let problem =
        Regression { operator, rhs, prior: &vec![0.0; matrix.cols()], lambda, penalty: |x, _| x };
    let ours = [("tm solve", "solve --matrix A.mtx --rhs rhs.npy --model lasso")];
    problem.contest("lasso", &instance.folder, &ours, &["celer", "skglm", "scikit-learn"], contest)
}

impl Regression<'_> {
    /// The objective at x, once rounding's negative entries are set to zero.
    fn objective(&self, mut x: Vec<f64>) -> f64 {
        x.iter_mut().for_each(|x| *x = x.max(0.0));
        let mut misfit = self.rhs.to_vec();
        Sweeper::new(self.operator).apply(&x, &mut misfit);
        vector::add_scaled(&mut misfit, -1.0, self.rhs);
        let penalty: f64 =
            x.iter().zip(self.prior).map(|(&x, &prior)| (self.penalty)(x, prior)).sum();
        0.5 * vector::dot(&misfit, &misfit) + self.lambda * penalty
    }

    fn contest(
        &self,
        model: &str,
        folder: &Path,
        ours: &[(&str, &str)],
        peers: &[&str],
        contest: Contest,
    ) -> Result<()> {
        let (tm, python, lambda) = (Tm::build()?, Python::install()?, self.lambda);
        write_problem(folder, self.operator, self.rhs, self.prior)?;
        write_matrix_market(folder, self.operator)?;
        let tight =
            tm.run(folder, &format!("{} --lambda {lambda} --tol 1e-8 -o x.npy", ours[0].1))?;
        let optimum = tight.objective - tight.gap;
        let excess = |x: Vec<f64>| self.objective(x) / optimum - 1.0;

        header(
            &format!("`{model}` to 1e-6, with λ = {lambda:.4e}"),
            &[
                "Solver",
                "Time",
                "Objective ÷ optimum − 1",
                &format!("Time ÷ that of `{}`", ours[0].0),
            ],
        );
        let mut first = None;
        for (name, command) in ours {
            let run = tm.median(folder, &format!("{command} --lambda {lambda} -o x.npy"), 5)?;
            let found = excess(match command.starts_with("solve") {
                true => Reader::new().vector(&folder.join("x.npy"))?,
                false => Reader::new().demands(&folder.join("x.npy"), None)?.matrices()[0].clone(),
            });
            ensure!(
                run.status == "optimal" && (-1e-12..=TOLERANCE).contains(&found),
                "{name} missed the tolerance: {found:e}"
            );
            let ratio = run.seconds.solve / *first.get_or_insert(run.seconds.solve);
            row(&[
                format!("`{name}`"),
                seconds(run.seconds.solve),
                format!("{found:.1e}"),
                format!("{ratio:.1}×"),
            ]);
        }
        // A peer is told the objective to reach, and so is spared the work of proving it.
        let (goal, limit, ours) =
            (optimum * (1.0 + TOLERANCE), contest.peer_limit, first.unwrap_or(f64::NAN));
        for peer in peers {
            let run = python.run(
                &format!("{model}.py"),
                folder,
                &format!("{peer} {lambda} {goal} {limit}"),
            )?;
            let found = match run {
                Some(_) => Some(excess(Reader::new().vector(&folder.join("peer.npy"))?)),
                None => None,
            };
            let time = run.map_or(limit, |run| run.seconds);
            let sign = if found.is_some_and(|found| found <= TOLERANCE) { "" } else { "over " };
            let found = found.map_or("out of time".into(), |found| format!("{found:.1e}"));
            row(&[
                (*peer).into(),
                format!("{sign}{}", seconds(time)),
                found,
                format!("{sign}{:.1}×", time / ours),
            ]);
        }
        Ok(())
    }
}
