//! What a launcher's variables do to `tm`, with or without MPI.

use crate::solve::folder;

fn launched(variables: &[(&str, &str)]) -> std::process::Output {
    let mut command = folder().command("methods");
    command.current_dir(".").envs([("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "4")]);
    command.envs(variables.iter().copied()).output().unwrap()
}

#[test]
fn one_rank_or_a_job_told_to_stay_alone_needs_no_mpi() {
    assert!(launched(&[("OMPI_COMM_WORLD_SIZE", "1")]).status.success());
    assert!(launched(&[("TM_ALONE", "1")]).status.success());
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_does_not_run_as_four_copies() {
    let output = launched(&[]);
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--features mpi"));
}

#[cfg(feature = "mpi")]
#[test]
fn tasks_that_slurm_started_without_mpi_get_one_warning() {
    let warns = |task: &str, alone: &str| {
        let mut command = folder().command("methods");
        command.current_dir(".").env("SLURM_STEP_NUM_TASKS", "4");
        let output = command.env("SLURM_PROCID", task).env("TM_ALONE", alone).output().unwrap();
        assert!(output.status.success());
        String::from_utf8_lossy(&output.stderr).contains("--mpi=pmix")
    };
    assert_eq!([warns("0", ""), warns("1", ""), warns("0", "1")], [true, false, false]);
}
