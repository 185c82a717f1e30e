//! The proof of a solve, as JSON.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tm_core::ColumnValues;
use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, refuse};
use crate::reader::Reader;
use crate::syntax::json;
use crate::write::Output;

const FORMAT: &str = "tm-certificate";
const VERSION: u64 = 1;

/// The options that state a problem, by the names of their flags. Its files are only named by role.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Statement {
    /// `mmi`, `ridge` or `lasso`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// λ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lambda: Option<f64>,
    /// The R of Σx = R.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total: Option<f64>,
    /// The R of Σx ≤ R.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_at_most: Option<f64>,
    /// The δ of Huber's loss.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub huber: Option<f64>,
    /// Whether Ax ≤ b is asked for.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub at_most: bool,
    /// The ε of ‖Ax − b‖₂ ≤ ε.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_residual: Option<f64>,
    /// The R of ‖Ax − b‖_q + g(x)/R.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact_penalty: Option<f64>,
    /// Its q, as text, since it may be `inf`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub norm: Option<String>,
    /// The R of the least ‖Ax − b‖_∞ on Σx ≤ R.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minimax: Option<f64>,
    /// How many side constraints are equations.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub side_equations: Option<usize>,
    /// The flags of the optional files that belong to the problem, such as `prior`.
    pub files: Vec<String>,
}

/// What it takes to check an answer with no solver: m numbers, and what is claimed of them.
///
/// It holds no gap or residual. Those are computed anew from the inputs.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SavedCertificate {
    /// How the solve ended.
    pub status: String,
    /// What was solved.
    pub problem: Statement,
    /// The relative gap that `optimal` stands for.
    pub tolerance: f64,
    /// The relative residual, if that differs.
    pub residual_tolerance: Option<f64>,
    /// Whether the tolerances are relative to the starting point.
    pub relative_to_start: bool,
    /// The [`checksum`](Self::checksum) of x.
    pub answer: String,
    /// The dual point.
    pub dual: Vec<f64>,
    /// The multipliers of the side constraints.
    pub multipliers: Vec<f64>,
    /// The Farkas ray of an infeasible problem.
    pub ray: Option<Vec<f64>>,
}

#[derive(Deserialize)]
struct Heading {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Serialize)]
struct Whole<'a> {
    format: &'a str,
    version: u64,
    #[serde(flatten)]
    certificate: &'a SavedCertificate,
}

impl SavedCertificate {
    /// The 64-bit XXH3 of the entries as little-endian doubles, in hexadecimal.
    pub fn checksum(x: &dyn ColumnValues) -> String {
        let (mut hasher, mut buffer) = (Xxh3::new(), vec![0.0; 1 << 16]);
        for start in (0..x.count()).step_by(buffer.len()) {
            let part = &mut buffer[..(x.count() - start).min(1 << 16)];
            x.read(start, part);
            // Adding zero turns −0 into 0.
            part.iter().for_each(|value| hasher.update(&(value + 0.0).to_le_bytes()));
        }
        format!("{:016x}", hasher.digest())
    }

    /// Writes the file, and finishes it.
    ///
    /// # Errors
    /// A failed write.
    pub fn write(&self, mut output: Output) -> Result<(), Error> {
        let whole = Whole { format: FORMAT, version: VERSION, certificate: self };
        let text = serde_json::to_string_pretty(&whole)
            .map_err(|error| Error::misuse(output.path(), &error.to_string()))?;
        output.put((text + "\n").as_bytes())?;
        output.finish()
    }
}

impl Reader {
    /// Reads a certificate that `tm solve` saved.
    pub fn certificate(&mut self, path: &Path) -> Result<SavedCertificate, Error> {
        self.read(path, |document| {
            if !json::mentions(&document.text, FORMAT) {
                refuse!("this is not a certificate; tm solve --certificate writes one");
            }
            match json::parse::<Heading>(&document.text)? {
                Heading { format: Some(format), version: Some(VERSION) } if format == FORMAT => {
                    json::parse(&document.text)
                }
                Heading { version: Some(later), .. } if later > VERSION => {
                    refuse!("this certificate has version {later}, which needs a newer tm")
                }
                _ => refuse!("this certificate does not state its format and version"),
            }
        })
    }
}
