//! Time, memory and files of sweeps of 25,000 to 100,000 points, run by the real program.
//!
//! Each point is a search for the two exceptional points of a dimer. CPU time and memory are read
//! from /proc, so they are shown on Linux only.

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

/// User and system time, which /proc gives in hundredths of a second.
fn processor_seconds(process: u32) -> Option<f64> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let times = stat.rsplit(')').next()?.split_whitespace().skip(11).take(2);
    times.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}

/// The elapsed seconds, the processor's seconds and the peak memory of one run.
fn run(folder: &Path) -> Result<[f64; 3], Box<dyn Error>> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hep-search"));
    command
        .args(["spec.toml", "--out", "out", "--quiet"])
        .current_dir(folder)
        .stdout(Stdio::null());
    let (began, mut child) = (Instant::now(), command.spawn()?);
    let (mut busy, mut peak) = (f64::NAN, f64::NAN);
    while child.try_wait()?.is_none() {
        peak = peak_megabytes(child.id()).unwrap_or(peak);
        busy = processor_seconds(child.id()).unwrap_or(busy);
        std::thread::sleep(Duration::from_millis(10));
    }
    match child.wait()?.success() {
        true => Ok([began.elapsed().as_secs_f64(), busy, peak]),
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
    println!(" points  seconds  CPU seconds  peak MB  files  seconds to run again");
    for thousands in [25, 50, 100] {
        let folder = tempfile::tempdir()?;
        fs::write(
            folder.path().join("spec.toml"),
            format!("{SPEC}omega = {{ from = 1, to = {thousands} }}\n"),
        )?;
        let ([seconds, busy, peak], [again, ..]) = (run(folder.path())?, run(folder.path())?);
        let (points, files) = (1000 * thousands, files(&folder.path().join("out")));

        println!("{points:7}  {seconds:7.1}  {busy:11.1}  {peak:7.1}  {files:5}  {again:.1}");
    }
    Ok(())
}
