//! Exit codes.

use std::process::ExitCode;

use crate::terminal::say;

/// How a command ended that did its work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Done,
    /// The result was written, but is not proved optimal.
    NotOptimal,
}

/// Bad usage or input that no library was there to refuse.
#[derive(Debug)]
pub(crate) struct Refusal(pub(crate) String);

impl std::fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

/// Prints the error, if there is one, and picks the exit code.
pub(crate) fn code(result: anyhow::Result<Ending>) -> ExitCode {
    let error = match result {
        Ok(Ending::Done) => return ExitCode::SUCCESS,
        Ok(Ending::NotOptimal) => return ExitCode::from(3),
        Err(error) => error,
    };
    let file_error = error.downcast_ref::<tm_io::Error>();
    if file_error.is_some_and(tm_io::Error::is_broken_pipe) {
        return ExitCode::SUCCESS;
    }
    say(format_args!("error: {error:#}"));
    let bad_input = file_error.is_some_and(tm_io::Error::is_input)
        || error.is::<Refusal>()
        || error.is::<tm_core::Error>()
        || error.is::<tm_dual::Error>()
        || error.is::<tm_net::Error>();
    ExitCode::from(if bad_input { 2 } else { 1 })
}
