//! Which options of a problem go together.

use tm_core::Cluster;
use tm_dual::Goal;
use tm_io::Statement;
use tm_prox::Norm;

use crate::error::Error;
use crate::model::ModelName;

/// The model and the goal of a statement, if its options go together.
pub(super) fn interpret(
    statement: &Statement,
    cluster: &Cluster,
) -> Result<(ModelName, Goal), Error> {
    let model = match &statement.model {
        Some(name) => name.parse()?,
        None if statement.minimax.is_some() => ModelName::Lasso,
        None => ModelName::Mmi,
    };
    let norm =
        statement.norm.as_deref().map_or(Some(Norm::EUCLIDEAN), |q| Norm::new(q.parse().ok()?));
    let norm = norm.ok_or_else(|| Error::Refused("the norm must be from 1 up, or inf".into()))?;
    let goals = [
        statement.at_most.then_some(Goal::AtMost),
        statement.max_residual.filter(|&bound| bound != 0.0).map(Goal::Within),
        statement.exact_penalty.map(|radius| Goal::ExactPenalty { norm, radius }),
        statement.minimax.map(Goal::Minimax),
    ];
    let has = |file: &str| statement.files.iter().any(|given| given == file);
    let (is_lasso, has_lambda) = (model == ModelName::Lasso, statement.lambda.is_some());
    let has_total = statement.total.or(statement.total_at_most).is_some();
    let count = goals.iter().flatten().count() + usize::from(statement.max_residual == Some(0.0));
    let misuse = [
        (
            count + usize::from(has_lambda) > 1,
            "give only one of --lambda, --at-most, --max-residual, --exact-penalty and --minimax",
        ),
        (has_total && model != ModelName::Mmi, "a total needs --model mmi"),
        (
            has("weights") && !is_lasso,
            "--weights needs --model lasso; for rows there is --row-weights",
        ),
        (has("prior") && is_lasso, "the lasso has no prior; give it --weights instead"),
        (statement.huber.is_some() && !has_lambda, "--huber needs --lambda"),
        (has("side-matrix") && !has_lambda, "--side-matrix needs --lambda"),
        (
            has("side-matrix") && !cluster.is_alone(),
            "--side-matrix needs all columns in one process; run it without mpirun",
        ),
        (
            statement.norm.is_some() && statement.exact_penalty.is_none(),
            "--norm needs --exact-penalty",
        ),
    ];
    match misuse.into_iter().find(|&(found, _)| found) {
        Some((_, cause)) => Err(Error::Refused(cause.into())),
        None => Ok((model, goals.into_iter().flatten().next().unwrap_or_default())),
    }
}
