//! `cargo xtask dist`.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::tm::Tm;

/// Each shell, and where under a prefix it looks for completions.
const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "share/bash-completion/completions/tm"),
    ("zsh", "share/zsh/site-functions/_tm"),
    ("fish", "share/fish/vendor_completions.d/tm.fish"),
];

const MATURIN: &str = "maturin==1.16.0";

/// Build a package to unpack into a prefix, and the Python wheel
#[derive(Args)]
pub(crate) struct Dist {
    /// Build only this [default: both]
    #[arg(value_enum)]
    only: Option<Product>,
    /// Build with MPI; the binary then needs this machine's MPI library to run
    #[arg(long)]
    mpi: bool,
    /// The folder for them [default: target/dist]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Product {
    /// The binary, man pages, shell completions and the docs
    Package,
    /// One wheel for CPython from 3.10 on; it needs python3 to build
    Wheel,
}

impl Dist {
    pub(crate) fn run(self) -> Result<()> {
        let out = self.out.clone().unwrap_or_else(|| crate::root().join("target").join("dist"));
        if self.only != Some(Product::Wheel) {
            self.package(&out)?;
        }
        if self.only != Some(Product::Package) {
            wheel(&out)
                .context("cannot build the wheel; `cargo xtask dist package` leaves it out")?;
        }
        Ok(())
    }

    fn package(&self, out: &Path) -> Result<()> {
        let (tm, root) = (Tm::build_with(self.mpi)?.path, crate::root());
        let staging = tempfile::tempdir()?;
        let place = |path: &str| {
            let path = staging.path().join(path);
            fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).map(|()| path)
        };
        fs::copy(&tm, place(&format!("bin/tm{EXE_SUFFIX}"))?)?;
        crate::run(Command::new(&tm).args(["manual", "--out"]).arg(place("share/man/man1")?))?;
        for (shell, path) in COMPLETIONS {
            crate::run(
                Command::new(&tm).args(["completions", shell]).stdout(File::create(place(path)?)?),
            )?;
        }
        let mut documents =
            ["README.md", "LICENSE-APACHE", "LICENSE-MIT"].map(String::from).to_vec();
        for folder in ["docs", "docs/formats"] {
            for page in root.join(folder).read_dir()? {
                let page = page?;
                if page.path().is_file() {
                    documents.push(format!("{folder}/{}", page.file_name().display()));
                }
            }
        }
        for document in documents {
            fs::copy(root.join(&document), place(&format!("share/doc/tm/{document}"))?)?;
        }

        let name = format!(
            "tm-{}-{ARCH}-{OS}{}",
            env!("CARGO_PKG_VERSION"),
            if self.mpi { "-mpi" } else { "" }
        );
        let path = out.join(format!("{name}.tar.gz"));
        let file = fs::create_dir_all(out).and_then(|()| File::create(&path));
        let file = file.with_context(|| format!("cannot write {}", path.display()))?;
        let mut archive = tar::Builder::new(GzEncoder::new(file, Compression::default()));
        // The same owner and times for every file, whoever builds it.
        archive.mode(tar::HeaderMode::Deterministic);
        archive.append_dir_all(&name, staging.path())?;
        archive.into_inner()?.finish()?;
        println!("{}", path.display());
        Ok(())
    }
}

/// Builds it in xtask's own profile, as the binary is.
fn wheel(out: &Path) -> Result<()> {
    let python = crate::python::environment("maturin")?;
    let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", MATURIN];
    crate::run(Command::new(&python).args(install))?;
    let mut maturin = Command::new(python.with_file_name("maturin"));
    maturin.arg("build").args((!cfg!(debug_assertions)).then_some("--release"));
    maturin.arg("--manifest-path").arg(crate::root().join("crates/tm-py/Cargo.toml"));
    crate::run(maturin.arg("--interpreter").arg(&python).arg("--out").arg(out))
}
