//! The choice of model in `tm estimate`.

use anyhow::Result;
use clap::{Args, ValueEnum};
use tm_net::{Layout, Loads, Preference, Row};

use crate::exit::Refusal;
use crate::solver::ModelName;

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelArgs {
    /// Which demands to prefer among those that explain the loads
    #[arg(long, value_enum, default_value_t = ModelName::Mmi)]
    pub(crate) model: ModelName,

    /// For lasso: weigh each demand against its size in the prior
    #[arg(long, value_enum, value_name = "FROM")]
    weights: Option<Weights>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Weights {
    Prior,
}

impl ModelArgs {
    /// The model. `with_range` says whether ranges are wanted, which only mmi has.
    pub(crate) fn preference(&self, with_range: bool) -> Result<Preference> {
        let refuse = |cause: &str| Err(Refusal(cause.into()).into());
        match (self.model, self.weights) {
            (ModelName::Mmi | ModelName::Ridge, Some(_)) => refuse("--weights needs --model lasso"),
            (ModelName::Mmi, None) => Ok(Preference::Mmi),
            _ if with_range => refuse("--range needs --model mmi"),
            (ModelName::Ridge, None) => Ok(Preference::Ridge),
            (ModelName::Lasso, None) => Ok(Preference::Lasso),
            (ModelName::Lasso, Some(Weights::Prior)) => Ok(Preference::WeightedLasso),
        }
    }
}

/// The warning for a LASSO whose ‖x‖₁ the loads already fix.
pub(crate) fn idle_lasso(model: Preference, layout: &Layout, loads: &Loads) -> Option<String> {
    let has_all = |total: fn(usize) -> Row| {
        let rows = || (0..layout.nodes().len()).map(|node| layout.index(total(node)));
        (0..loads.intervals()).any(|k| rows().all(|row| loads.get(k, row).is_some()))
    };
    (model == Preference::Lasso && (has_all(Row::Ingress) || has_all(Row::Egress))).then(|| {
        "the node totals fix the sum of the demands, so the lasso prefers no fit to another; \
         add --weights prior, or use --model mmi"
            .into()
    })
}
