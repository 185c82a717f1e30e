//! Exit codes.

use std::process::ExitCode;

use crate::terminal::say_on_any_rank;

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

/// How the process is to end.
pub(crate) struct Exit {
    pub(crate) code: u8,
    pub(crate) complaint: Option<anyhow::Error>,
}

impl Exit {
    pub(crate) fn of(result: anyhow::Result<Ending>) -> Self {
        let error = match result {
            Ok(Ending::Done) => return Self { code: 0, complaint: None },
            Ok(Ending::NotOptimal) => return Self { code: 3, complaint: None },
            Err(error) => error,
        };
        let job_error = error.downcast_ref::<tm_run::Error>();
        let file_error = match job_error {
            Some(tm_run::Error::File(error)) => Some(error),
            _ => error.downcast_ref(),
        };
        // Other ranks would wait for one that left in silence.
        if file_error.is_some_and(tm_io::Error::is_broken_pipe) && crate::cluster::get().is_alone()
        {
            return Self { code: 0, complaint: None };
        }
        let bad_input = file_error.is_some_and(tm_io::Error::is_input)
            || job_error.is_some_and(tm_run::Error::is_input)
            || error.is::<Refusal>()
            || error.is::<clap::Error>()
            || error.is::<tm_core::Error>()
            || error.is::<tm_dual::Error>()
            || error.is::<tm_net::Error>();
        Self { code: if bad_input { 2 } else { 1 }, complaint: Some(error) }
    }

    /// Prints the complaint, if there is one.
    pub(crate) fn announce(self) -> ExitCode {
        match self.complaint.map(anyhow::Error::downcast::<clap::Error>) {
            Some(Ok(usage)) => _ = usage.print(),
            Some(Err(error)) => say_on_any_rank(format_args!("error: {error:#}")),
            None => {}
        }
        self.code.into()
    }
}
