//! The choice of model.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use tm_net::DemandModel;
use tm_run::{Error, ModelName};

/// Reads the value of `--model`.
pub fn model_parser() -> impl TypedValueParser<Value = ModelName> {
    let values =
        ModelName::all().map(|model| PossibleValue::new(model.name()).help(model.summary()));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<ModelName>())
}

/// The model of `tm estimate`.
#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// Which demands to prefer among those that explain the loads
    #[arg(long, value_parser = model_parser(), default_value = "mmi")]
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
    pub fn demand_model(&self, with_range: bool) -> Result<DemandModel, Error> {
        let refuse = |cause: &str| Err(Error::Refused(cause.into()));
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
            _ => refuse("this model is only for tm solve"),
        }
    }
}
