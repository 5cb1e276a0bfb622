//! Runs the binary as a user would, in a scratch folder.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

pub struct Workspace(tempfile::TempDir);

pub struct Reply {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hep-search"));
        command.args(args).current_dir(self.0.path());
        command
    }

    pub fn run(&self, args: &[&str]) -> Reply {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Reply {
            code: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// Runs with `--json`, and expects exit code 0.
    pub fn json(&self, args: &[&str]) -> Value {
        let reply = self.run(&[args, &["--json"]].concat());
        assert_eq!(reply.code, 0, "{}{}", reply.stdout, reply.stderr);
        serde_json::from_str(&reply.stdout).unwrap()
    }
}

/// The path of a spec in configs/.
pub fn config(name: &str) -> String {
    format!("{}/configs/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

/// Searches a spec through the library, and checks that the result verifies.
pub fn solve(text: &str) -> hep_search::SearchResult {
    let problem = hep_search::Spec::parse(text, "test.toml").and_then(|spec| spec.problem());
    let result = hep_search::search(&problem.unwrap_or_else(|error| panic!("{error}"))).unwrap();
    for outcome in result.verify().unwrap() {
        outcome.unwrap_or_else(|refutation| panic!("{refutation}\n{text}"));
    }
    result
}

/// A family that has an EP2 exactly where `entry` vanishes.
pub fn vanishing(parameters: &str, entry: &str) -> String {
    format!(
        "[parameters]\n{parameters}\n[hamiltonian]\nmatrix = [[0, 1], ['{entry}', 0]]\n[target]\npartition = [2]\n"
    )
}

/// The real part of a parameter.
pub fn real(design: &hep_search::Design, name: &str) -> f64 {
    design.parameters[name].complex().re
}
