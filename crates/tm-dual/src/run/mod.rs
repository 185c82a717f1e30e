//! What every run has: its settings, its stopping rule, its journal and its solution.

mod certifier;
mod journal;
mod ray_search;
mod settings;
mod solution;

pub(crate) use self::certifier::Certifier;
pub(crate) use self::journal::{JournalEntry, StoppingRule, journal_key};
pub(crate) use self::ray_search::RaySearch;
pub use self::settings::{Check, Journal, LambdaSearch, Observer, Settings};
pub(crate) use self::solution::Primal;
pub use self::solution::Solution;
