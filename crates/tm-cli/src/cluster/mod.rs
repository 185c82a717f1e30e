//! The ranks that `mpirun` or `srun` started, if either did.

#[cfg(feature = "mpi")]
mod mpi;

use std::hash::{DefaultHasher, Hasher};
use std::process::ExitCode;
use std::sync::OnceLock;

use anyhow::Result;
use tm_core::Cluster;

use crate::exit::Exit;
use crate::terminal::say;

/// The cluster, and the name of this rank's machine.
static JOINED: OnceLock<(Cluster, String)> = OnceLock::new();

/// The ranks of this job. Without a launcher there is one.
pub(crate) fn get() -> &'static Cluster {
    JOINED.get().map_or(Cluster::ALONE, |(cluster, _)| cluster)
}

/// Whether this is the rank that speaks, and writes what only one has to.
pub(crate) fn is_first() -> bool {
    get().rank() == 0
}

/// How many ranks on this machine have the same `resource`, this one included. Collective.
pub(crate) fn sharing(resource: &str) -> usize {
    let Some((cluster, machine)) = JOINED.get() else { return 1 };
    let mut hasher = DefaultHasher::new();
    hasher.write(format!("{machine}\n{resource}").as_bytes());
    let own = (hasher.finish() >> 11) as f64;
    cluster.gather(vec![own]).into_iter().filter(|&other| other == own).count()
}

/// This rank and the number of ranks, as a launcher of several tells them in the environment.
/// MPI is started only then, since by itself it takes longer than most jobs.
fn launched() -> Option<(usize, usize)> {
    const NAMES: [[&str; 2]; 3] = [
        ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
        ["PMI_RANK", "PMI_SIZE"],
        ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
    ];

    let place = NAMES.into_iter().find_map(|[rank, ranks]| number(rank).zip(number(ranks)));
    if number("TM_ALONE") == Some(1) {
        return None;
    }
    // This is no error, since a shell under `srun --pty` looks the same.
    let is_first_of_several =
        number("SLURM_PROCID") == Some(0) && number("SLURM_STEP_NUM_TASKS") > Some(1);
    if cfg!(feature = "mpi") && place.is_none() && is_first_of_several {
        say(format_args!(
            "warning: srun started its tasks without MPI, so each does the whole job; give it --mpi=pmix to share the job, or set TM_ALONE=1"
        ));
    }
    place.filter(|&(_, ranks)| ranks > 1)
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// Runs `job` as one of the launcher's ranks, or else by itself, and ends all ranks together.
pub(crate) fn run(job: impl FnOnce() -> Exit) -> ExitCode {
    let Some((rank, ranks)) = launched() else { return job().announce() };
    join(ranks, job).unwrap_or_else(|error| {
        // No rank can reach another, and a launcher kills all as soon as one has failed.
        let exit = Exit::of(Err(error));
        if rank == 0 {
            return exit.announce();
        }
        std::thread::sleep(std::time::Duration::from_secs(1));
        exit.code.into()
    })
}

#[cfg(feature = "mpi")]
fn join(ranks: usize, job: impl FnOnce() -> Exit) -> Result<ExitCode> {
    let world = mpi::World::join(ranks)?;
    JOINED.get_or_init(|| (world.cluster(), world.machine()));
    Ok(world.leave(job()))
}

#[cfg(not(feature = "mpi"))]
fn join(ranks: usize, _job: impl FnOnce() -> Exit) -> Result<ExitCode> {
    Err(crate::exit::Refusal(format!(
        "this tm was started as {ranks} ranks, but was built without MPI; build it with --features mpi, or set TM_ALONE=1 for {ranks} separate jobs"
    ))
    .into())
}
