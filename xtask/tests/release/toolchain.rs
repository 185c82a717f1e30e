//! Calls rustc and rustdoc on the libraries that the workspace has built already.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// What a command prints. It must succeed.
pub(crate) fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let [out, errors] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{:?} failed\n{out}\n{errors}", command.get_program());
    out.into_owned()
}

fn cargo(arguments: &str) -> String {
    output(Command::new(env!("CARGO")).current_dir(root()).args(arguments.split(' ')))
}

/// The workspace's libraries and their direct dependencies, each by its name in code.
pub(crate) struct Built(BTreeMap<String, PathBuf>);

impl Built {
    pub(crate) fn workspace() -> Self {
        let metadata: Value = serde_json::from_str(&cargo("metadata --format-version=1")).unwrap();
        let members = metadata["workspace_members"].as_array().unwrap();
        let nodes = metadata["resolve"]["nodes"].as_array().unwrap().iter();
        let direct: Vec<_> = nodes
            .filter(|node| members.contains(&node["id"]))
            .flat_map(|node| node["dependencies"].as_array().unwrap())
            .collect();
        // The examples bring the dev-dependencies, with the features of `cargo test --workspace`.
        let messages = cargo("build --workspace --examples --message-format=json");
        let library = |line: &str| {
            let message: Value = serde_json::from_str(line).ok()?;
            let files = message["filenames"].as_array()?.iter().filter_map(Value::as_str);
            let file =
                files.map(PathBuf::from).find(|file| file.extension() == Some("rlib".as_ref()));
            let name = message["target"]["name"].as_str()?.replace('-', "_");
            direct.contains(&&message["package_id"]).then_some((name, file?))
        };
        Self(messages.lines().filter_map(library).collect())
    }

    /// `tool`, ready for a source file of `package`, with every library but `except` in scope.
    pub(crate) fn command(&self, tool: &str, package: &Path, except: Option<&str>) -> Command {
        let mut command = Command::new(tool);
        command.env("CARGO_MANIFEST_DIR", package).args(["--edition=2024", "--cap-lints=allow"]);
        command.arg("-L").arg(self.0["rayon"].parent().unwrap());
        for (name, file) in self.0.iter().filter(|(name, _)| Some(name.as_str()) != except) {
            command.arg(format!("--extern={name}={}", file.display()));
        }
        command
    }

    /// rustdoc's description of the library in `package`.
    pub(crate) fn rustdoc_json(&self, package: &Path) -> Value {
        let name = package.file_name().unwrap().to_str().unwrap().replace('-', "_");
        let folder = TempDir::new().unwrap();
        let mut rustdoc = self.command("rustdoc", package, Some(&name));
        // The format is unstable, but both sides of a comparison come from the same toolchain.
        rustdoc.env("RUSTC_BOOTSTRAP", "1").args(["-Zunstable-options", "--output-format=json"]);
        rustdoc.args(["--crate-type=lib", "--crate-name", &name, "-o"]).arg(folder.path());
        output(rustdoc.arg(package.join("src/lib.rs")));
        serde_json::from_slice(&fs::read(folder.path().join(name + ".json")).unwrap()).unwrap()
    }
}
