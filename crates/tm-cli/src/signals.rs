//! Signals that end a solve in good order.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use signal_hook::{consts, flag};

use crate::cluster;
use crate::terminal::say;

/// The flag that stops a solver at its best point. From the first call on, Ctrl-C, SIGUSR1 or
/// SIGTERM sets it, and a second one ends the process.
///
/// On a cluster SIGTERM means that the job is about to be killed, and is left to [`launcher`](crate::launcher).
pub(crate) fn interrupt() -> Arc<AtomicBool> {
    static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    let listen = || {
        let stop = Arc::new(AtomicBool::new(false));
        let signals = [
            Some(consts::SIGINT),
            #[cfg(unix)]
            Some(consts::SIGUSR1),
            cluster::get().is_alone().then_some(consts::SIGTERM),
        ];
        for signal in signals.into_iter().flatten() {
            let handled = flag::register_conditional_default(signal, stop.clone())
                .and_then(|_| flag::register(signal, stop.clone()));
            if let Err(error) = handled {
                say(format_args!("warning: an interrupt will end the run with no result: {error}"));
            }
        }
        stop
    };
    INTERRUPT.get_or_init(listen).clone()
}
