//! Time, memory and files of sweeps of 25,000 to 100,000 points, run by the real program.
//!
//! Each point is a search for the two exceptional points of a dimer. The peak memory is read from
//! /proc, so it is shown on Linux only.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const SPEC: &str = r#"
[constants]
kappa = 1
omega = 0
[parameters]
g = { min = -3, max = 3 }
[hamiltonian]
matrix = [["omega + i*g", "kappa"], ["kappa", "omega - i*g"]]
[target]
partition = [2]
[search]
starts = 16
[sweep]
kappa = { from = 1, to = 1.999, steps = 1000 }
"#;

fn peak_megabytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? / 1000.0)
}

/// The seconds and the peak memory of one run.
fn run(folder: &Path) -> Result<(f64, f64), Box<dyn Error>> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hep-search"));
    command
        .args(["spec.toml", "--out", "out", "--quiet"])
        .current_dir(folder)
        .stdout(Stdio::null());
    let (began, mut peak, mut child) = (Instant::now(), f64::NAN, command.spawn()?);
    while child.try_wait()?.is_none() {
        peak = peak_megabytes(child.id()).unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(10));
    }
    match child.wait()?.success() {
        true => Ok((began.elapsed().as_secs_f64(), peak)),
        false => Err("the sweep failed".into()),
    }
}

fn files(folder: &Path) -> usize {
    fs::read_dir(folder)
        .map_or(1, |entries| entries.flatten().map(|entry| files(&entry.path())).sum())
}

fn main() -> Result<(), Box<dyn Error>> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    println!(" points  seconds  µs/point  peak MB  files  seconds to run again");
    for thousands in [25, 50, 100] {
        let folder = tempfile::tempdir()?;
        fs::write(
            folder.path().join("spec.toml"),
            format!("{SPEC}omega = {{ from = 1, to = {thousands} }}\n"),
        )?;
        let ((seconds, peak), (again, _)) = (run(folder.path())?, run(folder.path())?);
        let (points, files) = (1000 * thousands, files(&folder.path().join("out")));
        let each = 1e6 * seconds / f64::from(points);
        println!("{points:7}  {seconds:7.1}  {each:8.0}  {peak:7.1}  {files:5}  {again:.1}");
    }
    Ok(())
}
