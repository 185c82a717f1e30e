//! Virtual environments, and the peers' Python in one.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use serde::Deserialize;

pub(crate) struct Python {
    path: PathBuf,
    /// Those of BLAS.
    threads: usize,
}

/// What a peer's script prints. It leaves its x in `peer.npy`.
#[derive(Deserialize)]
pub(crate) struct PeerRun {
    pub(crate) seconds: f64,
    /// Products with A and Aᵀ, in pairs, if the peer can count them.
    pub(crate) passes: Option<u64>,
}

impl Python {
    /// Makes the environment if need be, and installs the pinned peers into it.
    pub(crate) fn install() -> Result<Self> {
        let python = environment("venv")?;
        let install = ["-m", "pip", "install", "--quiet", "--requirement"];
        crate::run(Command::new(&python).args(install).arg(scripts().join("requirements.txt")))?;
        // Most peers' work is in sparse products, which are serial. Further BLAS threads only spin,
        // and that doubles the time of L-BFGS-B.
        Ok(Self { path: python, threads: 1 })
    }

    pub(crate) fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Runs a script of `benches/peers` on the problem in `folder`. A peer that cannot be
    /// interrupted is ended by its alarm clock, and gives `None`.
    pub(crate) fn run(
        &self,
        script: &str,
        folder: &Path,
        arguments: &str,
    ) -> Result<Option<PeerRun>> {
        let mut command = Command::new(&self.path);
        command.arg(scripts().join(script)).args(arguments.split_whitespace()).current_dir(folder);
        command.env("OPENBLAS_NUM_THREADS", self.threads.to_string());
        let output = command.stderr(Stdio::inherit()).output()?;
        if output.status.code().is_none() {
            return Ok(None);
        }
        ensure!(output.status.success(), "{script} ended with {}", output.status);
        Ok(serde_json::from_slice(&output.stdout)?)
    }
}

/// The interpreter of the virtual environment of this `name`, which is made if need be.
pub(crate) fn environment(name: &str) -> Result<PathBuf> {
    let home = crate::scratch().join(name);
    let python = home.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    if !python.exists() {
        let system = if cfg!(windows) { "python" } else { "python3" };
        crate::run(Command::new(system).args(["-m", "venv"]).arg(&home))?;
    }
    Ok(python)
}

fn scripts() -> PathBuf {
    crate::root().join("benches").join("peers")
}
