//! Joins the ranks that `mpirun` or `srun` started, if either did, and ends with them.

#[cfg(feature = "mpi")]
mod mpi;

use std::process::ExitCode;

use anyhow::Result;

use crate::exit::Exit;
use crate::terminal::say;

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
    crate::cluster::set(world.cluster(), world.machine());
    Ok(world.leave(job()))
}

#[cfg(not(feature = "mpi"))]
fn join(ranks: usize, _job: impl FnOnce() -> Exit) -> Result<ExitCode> {
    Err(crate::exit::Refusal(format!(
        "this tm was started as {ranks} ranks, but was built without MPI; build it with --features mpi, or set TM_ALONE=1 for {ranks} separate jobs"
    ))
    .into())
}
