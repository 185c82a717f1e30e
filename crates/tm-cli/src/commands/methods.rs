//! `tm methods`.

use std::fmt::Write;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use tm_dual::{MethodInfo, ModelKind, methods};

use tm_prox::named_regularizers;

use crate::exit::Ending;
use crate::output::print;

/// List the algorithms that --method takes, and what each can solve
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm methods
  tm methods --json

A regularized problem has a --lambda; a projection has none, and fits Ax = b exactly. Every
method for the regularized form also takes --max-residual. The problem --minimax is of neither form,
and has one method, mirror-descent. --json also says which methods take the other values of --model,
save checkpoints, and run on several ranks.")]
pub(crate) struct Methods {
    /// Print a JSON list of {name, models, forms}
    #[arg(long)]
    json: bool,
}

/// The paper's models among those that `method` solves.
fn models(method: &MethodInfo) -> Vec<&'static str> {
    method.models.iter().filter(|&&model| model != ModelKind::Custom).map(|m| m.name()).collect()
}

/// The further values of `--model` that it takes.
fn other_models(method: &MethodInfo) -> Vec<&'static str> {
    let names = named_regularizers().iter().map(|named| named.name);
    names.filter(|_| method.models.contains(&ModelKind::Custom)).collect()
}

/// The methods that solve some model in some form here.
fn listed() -> impl Iterator<Item = &'static MethodInfo> {
    methods().iter().filter(|method| !(models(method).is_empty() || method.forms.is_empty()))
}

fn forms(method: &MethodInfo) -> Vec<&'static str> {
    method.forms.iter().map(|form| form.name()).collect()
}

impl Methods {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut text = String::new();
        if self.json {
            let entry = |method: &MethodInfo| {
                json!({
                    "name": method.name,
                    "models": models(method),
                    "forms": forms(method),
                    "summary": method.summary,
                    "any_loss": method.any_loss,
                    "randomized": method.randomized,
                    "batches": method.batches,
                    "at_most": method.at_most,
                    "exact_penalty": method.exact_penalty,
                    "dual_norms": method.dual_norms,
                    "resumes": method.resumes,
                    "on_cluster": method.on_cluster,
                    "other_models": other_models(method),
                })
            };
            let list: Vec<_> = listed().map(entry).collect();
            writeln!(text, "{}", serde_json::to_string_pretty(&list)?)?;
        } else {
            writeln!(text, "{:16}{:19}{:25}WHAT IT IS", "NAME", "MODELS", "FORMS")?;
            for method in listed() {
                let (models, forms) = (models(method).join(", "), forms(method).join(", "));
                writeln!(text, "{:16}{models:19}{forms:25}{}", method.name, method.summary)?;
            }
        }
        print(&text)?;
        Ok(Ending::Done)
    }
}
