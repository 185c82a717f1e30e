//! The workspace as others get it: by git, as a package, as a wheel, and to extend. Each test builds for a
//! minute or more, so they run only with `--ignored`, as `.ci/run` does.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// From the bottom up.
const LIBRARIES: [&str; 8] =
    ["tm-core", "tm-prox", "tm-methods", "tm-dual", "tm-net", "tm-io", "tm-report", "tm-run"];

const COMMIT: &str = "git add .; git -c user.name=test -c user.email=test@localhost commit -q --no-gpg-sign -m snapshot";

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Runs a shell script in `folder`, and returns what it prints. All builds share their dependencies.
fn sh(folder: &Path, script: &str) -> String {
    let mut command = Command::new("sh");
    command.args(["-ec", script]).current_dir(folder).env("ROOT", root());
    command.env("XTASK", env!("CARGO_BIN_EXE_xtask")).env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
    command.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside"));
    // Nothing here is timed, and unoptimised code builds fastest.
    let output = command
        .env("CARGO_PROFILE_DEV_OPT_LEVEL", "0")
        .env("CARGO_PROFILE_DEV_DEBUG", "false")
        .env("CARGO_INCREMENTAL", "0")
        .output()
        .unwrap();
    let [printed, errors] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{script}\n{printed}\n{errors}");
    printed.into_owned()
}

/// A new folder with `repository`, in which the workspace is committed as it stands.
fn snapshot() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let script = "mkdir repository; cd repository
        (cd \"$ROOT\" && tar -c .gitignore Cargo.toml Cargo.lock benches crates docs xtask) | tar -x
        git init -q";
    sh(folder.path(), script);
    let repository = folder.path().join("repository");
    sh(&repository, COMMIT);
    (folder, repository)
}

/// Gives `folder` the package's files in `prefix`. The binary is the one that the tests have built.
fn unpack_package(folder: &Path) {
    let mut dist = Command::new(env!("CARGO_BIN_EXE_xtask"));
    assert!(dist.args(["dist", "package", "--out"]).arg(folder).status().unwrap().success());
    sh(folder, "mkdir prefix; tar -xzf tm-*.tar.gz --strip-components 1 -C prefix");
}

fn assert_runs_the_main_job(folder: &Path, tm: &str) {
    let script = format!(
        "{tm} demo --out demo >/dev/null; cd demo
        ../{tm} estimate --topology topology.csv --loads loads.csv -o again.csv
        ../{tm} score --truth demands.csv --estimate again.csv --json"
    );
    let score: serde_json::Value = serde_json::from_str(&sh(folder, &script)).unwrap();
    assert!(score["nmae"].as_f64().unwrap() < 0.5 && score["intervals"] == 168);
}

#[test]
#[ignore = "builds outside the workspace"]
fn each_library_alone_runs_its_examples_and_brings_no_layer_above_it() {
    let (folder, repository) = snapshot();
    for (height, name) in LIBRARIES.into_iter().enumerate() {
        let project = folder.path().join(format!("uses-{name}"));
        fs::create_dir_all(project.join("src/bin")).unwrap();
        let manifest = format!(
            "[package]\nname = 'uses-{name}'\nedition = '2024'\n[dependencies]\n{name} = {{ git = 'file://{}' }}\n",
            repository.display()
        );
        fs::write(project.join("Cargo.toml"), manifest).unwrap();
        // The lock file keeps a new release of some dependency from failing this test.
        let script = format!(
            "cp \"$ROOT/Cargo.lock\" .; cp \"$ROOT\"/crates/{name}/examples/*.rs src/bin
            for example in src/bin/*.rs; do cargo run -q --bin \"$(basename \"$example\" .rs)\"; done"
        );
        assert!(!sh(&project, &script).is_empty());
        let tree = sh(&project, "cargo tree --prefix none");
        let ours: Vec<_> = tree
            .lines()
            .filter_map(|line| line.split(' ').next())
            .filter(|used| used.starts_with("tm-"))
            .collect();
        assert!(
            ours.contains(&name) && ours.iter().all(|used| LIBRARIES[..=height].contains(used)),
            "{tree}"
        );
        assert!(!tree.lines().any(|line| line.starts_with("clap ") || line.starts_with("mpi ")));
    }
}

#[test]
#[ignore = "builds outside the workspace"]
fn the_package_unpacks_into_a_prefix() {
    let folder = TempDir::new().unwrap();
    unpack_package(folder.path());
    assert_runs_the_main_job(folder.path(), "prefix/bin/tm");
    let share = folder.path().join("prefix/share");
    let completed = "bash -c '. bash-completion/completions/tm; COMP_WORDS=(tm esti); COMP_CWORD=1; _tm tm esti tm; echo $COMPREPLY'";
    assert_eq!(sh(&share, completed), "estimate\n");
    for file in [
        "man/man1/tm-estimate.1",
        "zsh/site-functions/_tm",
        "fish/vendor_completions.d/tm.fish",
        "doc/tm/docs/guide.md",
    ] {
        assert!(fs::read_to_string(share.join(file)).unwrap().contains("topology"), "{file}");
    }
    assert!(fs::read_to_string(share.join("man/man1/tm.1")).unwrap().contains(".TH tm 1"));
}

/// pip comes first: the wheel then reuses what it has compiled, since the checkout's files are
/// older than those of its clone.
#[test]
#[ignore = "builds outside the workspace, and needs Python"]
fn python_installs_it_from_git_and_the_wheel_passes_its_tests() {
    let (folder, repository) = snapshot();
    let from_git = "python3 -m venv bare
        MATURIN_PEP517_ARGS='--profile dev' bare/bin/pip install -q \"git+file://$PWD/repository#subdirectory=crates/tm-py\"
        bare/bin/pip list --format freeze --exclude pip --exclude setuptools | cut -d= -f1";
    assert_eq!(sh(folder.path(), from_git), "numpy\ntrafficmatrix\n");
    fs::remove_dir_all(repository).unwrap();
    let with_numpy_alone =
        "cp -r \"$ROOT/crates/tm-py/tests\" .; bare/bin/python -W error tests/numpy_alone.py";
    assert!(sh(folder.path(), with_numpy_alone).starts_with("<Estimate: optimal"));

    unpack_package(folder.path());
    let tests = "\"$XTASK\" dist wheel --out wheels
        python3 -m venv full; full/bin/pip install -q --no-compile wheels/*-abi3-*.whl -r tests/requirements.txt
        cp \"$ROOT/crates/tm-py/pyproject.toml\" .
        TM=$PWD/prefix/bin/tm TM_DOCS=$PWD/prefix/share/doc/tm/docs full/bin/pytest -q";
    println!("{}", sh(folder.path(), tests));
}

/// Each Rust block of that page's last section is a new file, named in its first line; its second
/// has its entry in the table. The console block after them shows what the binary can then do.
/// That binary is installed from git, so one build shows that this works too.
#[test]
#[ignore = "builds outside the workspace"]
fn cargo_installs_it_from_git_as_the_architecture_page_extends_it() {
    let (folder, repository) = snapshot();
    let (_, recipes) =
        include_str!("../../docs/architecture.md").split_once("\n## Extending").unwrap();
    let blocks = |kind: &'static str| {
        recipes.split(kind).skip(1).map(|block| block.split("```").next().unwrap())
    };
    assert_eq!(blocks("```rust\n").count(), 3);
    for block in blocks("```rust\n") {
        let file = repository.join(block.lines().next().unwrap().trim_start_matches("// "));
        let (list, module) = (file.with_file_name("mod.rs"), file.file_stem().unwrap().display());
        let text = fs::read_to_string(&list).unwrap();
        let entry = block.lines().nth(1).unwrap().strip_prefix("// In the table: ").unwrap();
        let text = text.replacen("\nmod ", &format!("\nmod {module};\nmod "), 1);
        fs::write(list, text.replacen("] = &[", &format!("] = &[{entry}"), 1)).unwrap();
        fs::write(&file, block).unwrap();
    }
    sh(&repository, COMMIT);
    let install =
        "cargo install -q --debug --locked --root prefix --git \"file://$PWD/repository\" tm-cli";
    sh(folder.path(), install);
    fs::remove_dir_all(repository).unwrap();
    assert_runs_the_main_job(folder.path(), "prefix/bin/tm");
    let steps: Vec<_> =
        blocks("```console").flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(steps.len() >= 3);
    for (command, shown) in
        steps.into_iter().map(|step| step.split_once('\n').unwrap_or((step, "")))
    {
        assert_eq!(
            sh(folder.path(), &format!("PATH=$PWD/prefix/bin:$PATH; {command}")).trim(),
            shown.trim()
        );
    }
}
