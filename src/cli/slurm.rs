//! `hep-search slurm`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::ValueEnum;
use serde::Serialize;

use super::options::{Options, default_folder};
use super::sweep::flags;
use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::run::sweep::{MAX_SHARDS, Plan};

/// Print, or submit, a Slurm job array that runs a sweep in shards
#[derive(clap::Args)]
#[command(after_help = "--threads N asks for N cores for each job [default: 1].")]
pub struct Args {
    /// A spec with a sweep
    spec: PathBuf,
    /// The number of jobs, each of which runs one shard
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_SHARDS as i64))]
    jobs: u16,
    /// Submit it with sbatch, together with a job that merges the shards when all have ended
    #[arg(long)]
    submit: bool,
    /// The time limit of each job, such as 8:00:00
    #[arg(long, value_parser = word)]
    time: Option<String>,
    /// The Slurm partition to run in
    #[arg(long, value_name = "NAME", value_parser = word)]
    queue: Option<String>,
    /// Any other option for sbatch, such as --sbatch=--account=photonics; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, value_parser = option)]
    sbatch: Vec<String>,
    #[command(flatten)]
    options: Options,
}

#[derive(Serialize)]
struct Reply {
    points: usize,
    script: String,
    merge_script: String,
    job: Option<String>,
    merge_job: Option<String>,
}

/// Directives are not parsed by a shell and have no safe quoting, so they hold plain words only.
fn word(text: &str) -> Result<String, String> {
    match !text.is_empty()
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.,:=/@%+&|".contains(c))
    {
        true => Ok(text.into()),
        false => Err(
            "use letters, digits and -_.,:=/@%+&| only; edit the printed script for anything else"
                .into(),
        ),
    }
}

fn option(text: &str) -> Result<String, String> {
    match text.split('=').next() {
        Some("--array" | "--dependency") => Err("hep-search sets this one itself".into()),
        _ if text.starts_with("--") => word(text),
        _ => Err("write it in full, like --sbatch=--mem=2G".into()),
    }
}

/// The text as one word of the shell, in which nothing is expanded.
fn quoted(text: &str) -> Result<String, Failure> {
    match text.contains(char::is_control) {
        true => Err(Failure::input(format!(
            "{text:?} has a control character, which a job script cannot hold; remove it"
        ))),
        false => Ok(format!("'{}'", text.replace('\'', r"'\''"))),
    }
}

fn quoted_path(path: &Path) -> Result<String, Failure> {
    let path = std::path::absolute(path)?;
    quoted(path.to_str().ok_or_else(|| {
        Failure::input(format!("{} is not valid Unicode; rename it", path.display()))
    })?)
}

impl Args {
    fn script(&self, name: &str, own: &[String], comment: &str, command: &[String]) -> String {
        let mut directives =
            vec![format!("--job-name={name}"), "--requeue".into(), "--open-mode=append".into()];
        directives.extend_from_slice(own);
        directives.extend(self.time.iter().map(|time| format!("--time={time}")));
        directives.extend(self.queue.iter().map(|queue| format!("--partition={queue}")));
        directives.extend_from_slice(&self.sbatch);
        let directives: String =
            directives.iter().map(|directive| format!("#SBATCH {directive}\n")).collect();
        format!("#!/bin/sh\n{directives}\n# {comment}\nset -eu\nexec {}\n", command.join(" \\\n  "))
    }

    /// The flags that the jobs must repeat.
    fn repeated(&self) -> Result<Vec<String>, Failure> {
        let Options { overrides, method, starts, seed, .. } = &self.options;
        let set = |(name, value): &(String, String)| {
            Ok(format!("--set {}", quoted(&format!("{name}={value}"))?))
        };
        let mut words: Vec<String> =
            overrides.set.iter().map(set).collect::<Result<_, Failure>>()?;
        words.extend(
            method
                .and_then(|method| method.to_possible_value())
                .map(|value| format!("--method {}", value.get_name())),
        );
        words.extend(starts.map(|starts| format!("--starts {starts}")));
        words.extend(seed.map(|seed| format!("--seed {seed}")));
        Ok(words)
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let spec = args.options.overrides.read(&args.spec)?;
    let folder = args.options.out.clone().unwrap_or_else(|| default_folder(&spec));
    let plan = Plan::new(spec, flags(&args.options), args.jobs.into())?;
    plan.check_folder(&folder)?;
    let (jobs, points) = (args.jobs, plan.manifest.grid.points());
    if usize::from(jobs) > points {
        terminal.warn(format_args!(
            "the sweep has only {points} points, so some of the {jobs} jobs will have nothing to do"
        ));
    }
    let plain = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let name =
        format!("hep-{}", plan.manifest.name.chars().take(40).map(plain).collect::<String>());
    let (program, out) = (quoted_path(&std::env::current_exe()?)?, quoted_path(&folder)?);
    let mut command = vec![program.clone(), quoted_path(&args.spec)?, format!("--out {out}")];
    command.extend(args.repeated()?);
    command.push(format!(
        "--shard \"$SLURM_ARRAY_TASK_ID/{jobs}\" --threads \"${{SLURM_CPUS_PER_TASK:-1}}\""
    ));
    let cores = terminal.threads.unwrap_or(1);
    let array = [
        format!("--array=1-{jobs}"),
        format!("--cpus-per-task={cores}"),
        format!("--output={name}-%A_%a.log"),
    ];
    let resumes = "A job that is requeued or submitted again resumes from its last finished point.";
    let script = args.script(&name, &array, resumes, &command);
    let merge = [program, format!("merge {out} --threads 1")];
    let joins = "Joins the shards, or fails and names those that are missing.";
    let merge_script = args.script(
        &format!("{name}-merge"),
        &[format!("--output={name}-merge-%j.log")],
        joins,
        &merge,
    );
    let mut reply = Reply { points, script, merge_script, job: None, merge_job: None };
    if !args.submit {
        terminal.result(&reply, || reply.script.clone())?;
        terminal.note(format_args!(
            "submit this with sbatch; when the jobs have ended, run: hep-search merge {out}"
        ));
        return Ok(Exit::Done);
    }
    let job = sbatch(&reply.script, None).map_err(Failure::input)?;
    // After any ending, not only success: the merge is what reports a missing shard.
    let merge_job = sbatch(&reply.merge_script, Some(format!("--dependency=afterany:{job}"))).map_err(|cause| {
        Failure::negative(format!("job {job} was submitted, but its merge was not: {cause}. When it ends, run: hep-search merge {out}"))
    })?;
    let text = format!(
        "submitted job {job} ({jobs} shards of {points} points) and job {merge_job}, which merges them into {out}"
    );
    (reply.job, reply.merge_job) = (Some(job), Some(merge_job));
    terminal.result(&reply, || text)?;
    Ok(Exit::Done)
}

/// Submits a script, and returns the job's number.
fn sbatch(script: &str, option: Option<String>) -> Result<String, String> {
    let cannot_run = |error| {
        format!(
            "cannot run sbatch: {error}; use a login node of the cluster, or leave out --submit to print the script"
        )
    };
    let mut command = Command::new("sbatch");
    command
        .arg("--parsable")
        .args(option)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().map_err(cannot_run)?;
    // If sbatch ends without reading, its own message says why.
    let _ = child.stdin.take().map(|mut input| input.write_all(script.as_bytes()));
    let output = child.wait_with_output().map_err(cannot_run)?;
    let (reply, complaint) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    let job = reply
        .lines()
        .filter_map(|line| line.trim().split(';').next())
        .rfind(|job| job.parse::<u64>().is_ok());
    match job {
        Some(job) if output.status.success() => Ok(job.into()),
        _ => Err(format!("sbatch refused the job: {}", complaint.trim())),
    }
}
