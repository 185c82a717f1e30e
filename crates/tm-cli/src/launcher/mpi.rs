//! MPI as the transport of a cluster, and the end of a job that fails on any of its ranks.
//!
//! A rank that fails cannot know which all-reduce the others are waiting in. So it sends each of
//! them a notice, which a thread of theirs watches for. Every rank then removes its unfinished
//! files, and of those that sent a notice the lowest says why. When a rank dies, the launcher
//! sends the others SIGTERM, which takes the same way.

use std::mem::ManuallyDrop;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{StaticScope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use tm_core::{Cluster, Reduction, Transport};

use crate::exit::Exit;

// Open MPI follows SIGTERM with SIGKILL after a second, and all of this has to fit in that.
/// How often a rank looks for notices.
const WATCH: Duration = Duration::from_millis(20);
/// Bad input is as a rule bad on every rank. Rank 0 gets this long to say so first, which spares
/// a notice from each rank to each other.
const HEAD_START: Duration = Duration::from_millis(100);
/// The time for notices that were sent at once to arrive.
const CROSSING: Duration = Duration::from_millis(200);
/// A rank that says nothing waits this long, lest its exit gets the speaker killed.
const LINGER: Duration = Duration::from_millis(600);

/// Held for each call into MPI, which two threads make.
static LIBRARY: Mutex<()> = Mutex::new(());
/// Whether a thread has taken it on itself to end the process.
static ENDING: AtomicBool = AtomicBool::new(false);

fn library() -> MutexGuard<'static, ()> {
    LIBRARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Leaves the process to the thread that is ending it.
fn stand_back() -> ! {
    loop {
        thread::park();
    }
}

/// This rank's place among all that the launcher started.
pub(super) struct World {
    /// Dropping it waits for all ranks, which a panic must not do.
    universe: ManuallyDrop<Universe>,
    ranks: Arc<AllReduce>,
}

struct AllReduce {
    rank: usize,
    ranks: usize,
    /// A copy of what is sent.
    outgoing: Mutex<Vec<f64>>,
}

impl Transport for AllReduce {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    /// It polls, so that MPI is free in between for the thread that watches.
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        let operation = match reduction {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        let mut outgoing = self.outgoing.lock().unwrap_or_else(PoisonError::into_inner);
        outgoing.clear();
        outgoing.extend_from_slice(values);
        scope(|scope| {
            let mut held = library();
            let world = SimpleCommunicator::world();
            let mut request =
                world.immediate_all_reduce_into(scope, &outgoing[..], values, operation);
            while let Err(pending) = request.test() {
                drop(held);
                if ENDING.load(Ordering::Relaxed) {
                    stand_back();
                }
                thread::yield_now();
                (request, held) = (pending, library());
            }
        });
    }
}

impl World {
    /// Starts MPI, for a launcher that started `expected` ranks.
    pub(super) fn join(expected: usize) -> Result<Self> {
        let terminated = Arc::new(AtomicBool::new(false));
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .context("MPI was started twice")?;
        let (rank, ranks) = (universe.world().rank() as usize, universe.world().size() as usize);
        ensure!(
            threading >= Threading::Serialized,
            "this MPI library does not allow calls from two threads"
        );
        ensure!(
            ranks == expected,
            "the launcher started {expected} ranks, but MPI finds {ranks}; use the launcher of the MPI that tm was built with"
        );
        signal_hook::flag::register(signal_hook::consts::SIGTERM, terminated.clone())?;
        thread::spawn(move || watch(&terminated));
        let ranks = Arc::new(AllReduce { rank, ranks, outgoing: Mutex::default() });
        Ok(Self { universe: ManuallyDrop::new(universe), ranks })
    }

    pub(super) fn cluster(&self) -> Cluster {
        Cluster::new(self.ranks.clone())
    }

    pub(super) fn machine(&self) -> String {
        let _held = library();
        mpi::environment::processor_name().unwrap_or_default()
    }

    /// Ends this rank's part of the job. Launchers take any code but 0 for a reason to kill the
    /// other ranks, so only rank 0 has the code of a job that did its work.
    pub(super) fn leave(self, exit: Exit) -> ExitCode {
        if exit.complaint.is_some() {
            fail(Some(exit));
        }
        // Until all have come this far, one may still fail.
        self.cluster().any(false);
        if ENDING.swap(true, Ordering::Relaxed) {
            stand_back();
        }
        let _held = library();
        drop(ManuallyDrop::into_inner(self.universe));
        if self.ranks.rank == 0 { exit.announce() } else { ExitCode::SUCCESS }
    }
}

fn watch(terminated: &AtomicBool) {
    loop {
        thread::sleep(WATCH);
        if terminated.load(Ordering::Relaxed) {
            let cause = anyhow::anyhow!(
                "a rank died, or the job was ended from outside; no partial output is left, and {}",
                crate::checkpoint::advice()
            );
            fail(Some(Exit::of(Err(cause))));
        }
        let held = library();
        if ENDING.load(Ordering::Relaxed) {
            return;
        } else if SimpleCommunicator::world().any_process().immediate_probe().is_some() {
            drop(held);
            fail(None);
        }
    }
}

/// Ends the process after a failure: its `own`, or that of a rank whose notice is waiting.
fn fail(own: Option<Exit>) -> ! {
    if ENDING.swap(true, Ordering::Relaxed) {
        stand_back();
    }
    tm_io::discard_drafts();
    let _held = library();
    let world = SimpleCommunicator::world();
    let is_first = world.rank() == 0;
    let earlier =
        lowest_notice(&world, if is_first || own.is_none() { Duration::ZERO } else { HEAD_START });
    let code = match (earlier, own) {
        (None, Some(exit)) => {
            for other in (0..world.size()).filter(|&other| other != world.rank()) {
                // It is never waited for, since the other rank may be dead.
                let process = world.process_at_rank(other);
                std::mem::forget(process.immediate_send_with_tag(
                    StaticScope,
                    &0_u8,
                    exit.code.into(),
                ));
            }
            match lowest_notice(&world, CROSSING).filter(|&(rank, _)| rank < world.rank()) {
                Some((_, code)) => code,
                None => {
                    let code = exit.code;
                    exit.announce();
                    std::process::exit(code.into());
                }
            }
        }
        (notice, _) => notice.map_or(1, |(_, code)| code),
    };
    thread::sleep(LINGER);
    std::process::exit(code)
}

/// The rank and the exit code of the lowest notice that has come by the end of `wait`.
fn lowest_notice(world: &SimpleCommunicator, wait: Duration) -> Option<(i32, i32)> {
    let (start, mut notices) = (Instant::now(), Vec::new());
    loop {
        if let Some((message, _)) = world.any_process().immediate_matched_probe() {
            let (_, status) = message.matched_receive::<u8>();
            notices.push((status.source_rank(), status.tag()));
        } else if start.elapsed() >= wait {
            return notices.into_iter().min();
        } else {
            thread::sleep(Duration::from_millis(1));
        }
    }
}
