//! Bad input and bad surroundings end in a clear message: no panic, no hang, no runaway memory.
#![cfg(unix)]

mod fuzz;
mod limits;
mod mutate;

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Command, Output};

use crate::common::Workspace;

const DIMER: &str = r#"
[parameters]
g = { min = -2, max = 2 }
[hamiltonian]
matrix = [["i*g", 1], [1, "-i*g"]]
[target]
partition = [2]
"#;

/// 1 GB of address space, and 20 s of processor time.
const CAPS: &str = "ulimit -v 1000000; ulimit -t 20";

/// Runs on one thread, after a shell has run `setup`.
fn run_after(setup: &str, work: &Workspace, args: &[&str]) -> Output {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup}; exec \"$0\" \"$@\" --threads 1")]);
    shell.arg(env!("CARGO_BIN_EXE_hep-search")).args(args).current_dir(work.path(""));
    shell.env_remove("RUST_BACKTRACE").output().unwrap()
}

#[track_caller]
fn assert_fails(output: &Output, cause: &str, context: impl std::fmt::Debug) {
    let message = String::from_utf8_lossy(&output.stderr);
    let start: String = message.chars().take(600).collect();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{context:?}: {}: {start}", output.status);
    assert!(message.contains(cause) && message.len() < 4000, "{context:?}: {start}");
}

/// A folder with a spec, a matrix and a result, and the commands that read them.
fn prepared() -> Workspace {
    let work = Workspace::new();
    work.write("spec.toml", DIMER).write("a.txt", "1 1 0\n0 1 0\n0 0 5\n");
    work.write("sweep.toml", format!("{DIMER}[constants]\nk = 1\n[sweep]\nk = [1, 2]"));
    work.json(&["spec.toml", "--out", "done"]);
    work
}

const WRITERS: [&[&str]; 4] = [
    &["spec.toml", "--out", "out"],
    &["sweep.toml", "--out", "out"],
    &["response", "done", "--out", "out"],
    &["chain", "a.txt", "--near", "1.1", "--out", "out"],
];
const PRINTERS: [&[&str]; 8] = [
    &["spec.toml"],
    &["sweep.toml"],
    &["check", "spec.toml"],
    &["new", "ep7"],
    &["verify", "done"],
    &["response", "done"],
    &["compare", "done"],
    &["classify", "a.txt"],
];

#[test]
fn a_closed_pipe_ends_in_a_message() {
    let work = prepared();
    for args in PRINTERS {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_fails(&work.command(args).stdout(writer).output().unwrap(), "pipe closed", args);
    }
}

#[test]
fn a_closed_error_stream_changes_nothing() {
    let (work, (reader, writer)) = (prepared(), std::io::pipe().unwrap());
    drop(reader);
    let output = work.command(&["response", "done"]).stderr(writer).output().unwrap();
    assert!(output.status.success() && !output.stdout.is_empty());
}

#[test]
fn a_full_disk_is_named_and_leaves_no_partial_file() {
    let work = prepared();
    // With the signal ignored, a limit on file size fails a write as a full disk does.
    let full = "trap '' XFSZ; ulimit -f 0";
    for args in WRITERS {
        assert_fails(&run_after(full, &work, args), "free some space", args);
        let entries = fs::read_dir(work.path("out")).into_iter().flatten().flatten();
        let files: Vec<_> = entries
            .filter(|entry| entry.metadata().unwrap().len() > 0 && entry.path().is_file())
            .collect();
        assert!(files.is_empty(), "{args:?}: {files:?}");
        let _ = fs::remove_dir_all(work.path("out"));
    }
    let before = work.read("done/result.json");
    assert_fails(
        &run_after(full, &work, &["spec.toml", "--out", "done"]),
        "free some space",
        "again",
    );
    assert_eq!(work.read("done/result.json"), before);
    let redirected = run_after(&format!("{full}; exec >printed"), &work, &["check", "spec.toml"]);
    assert_fails(&redirected, "standard output", "check");
}

#[test]
fn a_read_only_folder_is_named() {
    let work = prepared();
    // Root may write anywhere, so it runs a copy of the binary as a user who owns nothing.
    let root = fs::metadata(work.path("")).unwrap().uid() == 0;
    let binary =
        if root { work.path("hep-search") } else { env!("CARGO_BIN_EXE_hep-search").into() };
    if root {
        let copy = Command::new("cp").arg(env!("CARGO_BIN_EXE_hep-search")).arg(&binary).status();
        assert!(copy.unwrap().success());
    }
    let permit =
        |mode| fs::set_permissions(work.path(""), fs::Permissions::from_mode(mode)).unwrap();
    permit(0o555);
    let outputs = WRITERS.map(|args| {
        let mut command = Command::new(&binary);
        if root {
            command.uid(65534).gid(65534);
        }
        (args, command.args(args).current_dir(work.path("")).output().unwrap())
    });
    permit(0o755);
    outputs.iter().for_each(|(args, output)| assert_fails(output, "--out", args));
}

#[test]
fn a_file_where_the_folder_should_be_is_named_and_kept() {
    let work = prepared();
    work.write("out", "notes");
    for args in WRITERS {
        assert_fails(&work.command(args).output().unwrap(), "--out", args);
    }
    assert_eq!(work.read("out"), "notes");
}
