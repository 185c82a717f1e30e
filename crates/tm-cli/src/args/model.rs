//! The choice of model.

use std::sync::LazyLock;

use anyhow::Result;
use clap::builder::PossibleValue;
use clap::{Args, ValueEnum};
use tm_dual::ModelKind;
use tm_net::DemandModel;
use tm_prox::{NamedRegularizer, named_regularizers};

use crate::exit::Refusal;

/// The values of `--model`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ModelName {
    Mmi,
    Ridge,
    Lasso,
    Named(&'static NamedRegularizer),
}

impl ModelName {
    pub(crate) fn kind(self) -> ModelKind {
        match self {
            Self::Mmi => ModelKind::Mmi,
            Self::Ridge => ModelKind::Ridge,
            Self::Lasso => ModelKind::Lasso,
            Self::Named(_) => ModelKind::Custom,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        if let Self::Named(named) = self { named.name } else { self.kind().name() }
    }
}

impl ValueEnum for ModelName {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<ModelName>> = LazyLock::new(|| {
            let named = named_regularizers().iter().map(ModelName::Named);
            [ModelName::Mmi, ModelName::Ridge, ModelName::Lasso].into_iter().chain(named).collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name()).help(match self {
            Self::Mmi => "The least relative entropy to the prior",
            Self::Ridge => "The least squared distance from the prior",
            Self::Lasso => "The least sum, which favours few nonzeros",
            Self::Named(named) => named.summary,
        }))
    }
}

/// The model of `tm estimate`.
#[derive(Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelArgs {
    /// Which demands to prefer among those that explain the loads
    #[arg(long, value_enum, default_value_t = ModelName::Mmi)]
    model: ModelName,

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
    pub(crate) fn demand_model(&self, with_range: bool) -> Result<DemandModel> {
        let refuse = |cause: &str| Err(Refusal(cause.into()).into());
        match (self.model, self.weights) {
            (model, Some(_)) if model != ModelName::Lasso => {
                refuse("--weights needs --model lasso")
            }
            (ModelName::Mmi, _) => Ok(DemandModel::Mmi),
            _ if with_range => refuse("--range needs --model mmi"),
            (ModelName::Ridge, _) => Ok(DemandModel::Ridge),
            (ModelName::Named(named), _) => Ok(DemandModel::Named(named)),
            (ModelName::Lasso, None) => Ok(DemandModel::Lasso),
            (ModelName::Lasso, Some(Weights::Prior)) => Ok(DemandModel::WeightedLasso),
        }
    }
}
