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

/// The most jobs in an array that counts from 1, under Slurm's default MaxArraySize of 1001.
const DEFAULT_MAX_JOBS: u16 = 1000;

/// The options of sbatch that size a job. The merge needs one core and little memory.
#[rustfmt::skip]
const RESOURCES: &[&str] = &[
    "--mem", "--mem-per-cpu", "--mem-per-gpu", "--mem-bind", "--tmp", "--cpus-per-task",
    "--cpus-per-gpu", "--mincpus", "--cores-per-socket", "--sockets-per-node", "--threads-per-core",
    "--extra-node-info", "--core-spec", "--thread-spec", "--hint", "--exclusive", "--nodes",
    "--ntasks", "--ntasks-per-node", "--ntasks-per-core", "--ntasks-per-socket", "--ntasks-per-gpu",
    "--tasks-per-node", "--gres", "--gres-flags", "--gpus", "--gpus-per-node", "--gpus-per-socket",
    "--gpus-per-task", "--gpu-bind", "--gpu-freq", "--tres-per-task", "--tres-bind",
];

/// Print, or submit, a Slurm job array that runs a sweep in shards
#[derive(clap::Args)]
#[command(after_help = "--threads N asks for N cores for each job [default: 1].")]
pub struct Args {
    /// A spec with a sweep
    spec: PathBuf,
    /// The number of jobs, each of which runs one shard; 200%20 runs at most 20 of 200 at a time
    #[arg(long, value_name = "N[%AT_ONCE]", value_parser = jobs)]
    jobs: Jobs,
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
    /// An option for the merge job alone, which takes no memory or CPU request from --sbatch
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, value_parser = option)]
    merge_sbatch: Vec<String>,
    #[command(flatten)]
    options: Options,
}

#[derive(Clone, Copy)]
struct Jobs {
    count: u16,
    /// The most that run at a time.
    throttle: Option<u16>,
}

#[derive(Serialize)]
struct Reply {
    points: usize,
    script: String,
    merge_script: String,
    job: Option<String>,
    merge_job: Option<String>,
}

fn jobs(text: &str) -> Result<Jobs, String> {
    let number = |text: &str| match text.parse::<u16>() {
        Ok(number) if (1..=MAX_SHARDS).contains(&usize::from(number)) => Ok(number),
        _ => Err(format!("write it like 16 or 200%20, with numbers from 1 to {MAX_SHARDS}")),
    };
    Ok(match text.split_once('%') {
        Some((count, throttle)) => {
            Jobs { count: number(count)?, throttle: Some(number(throttle)?) }
        }
        None => Jobs { count: number(text)?, throttle: None },
    })
}

/// Directives are not parsed by a shell and have no safe quoting, so they hold plain words only.
fn word(text: &str) -> Result<String, String> {
    const MARKS: &str = "-_.,:=/@%+&|";
    if text.is_empty() || !text.chars().all(|c| c.is_ascii_alphanumeric() || MARKS.contains(c)) {
        return Err(format!(
            "use letters, digits and {MARKS} only; edit the printed script for anything else"
        ));
    }
    Ok(text.into())
}

/// Whether an option is one of these, which sbatch lets one shorten.
fn is_among(option: &str, names: &[&str]) -> bool {
    let given = option.split_once('=').map_or(option, |(name, _)| name);
    names.iter().any(|name| name.starts_with(given))
}

fn option(text: &str) -> Result<String, String> {
    if !text.starts_with("--") || text == "--" {
        Err("write it in full, like --sbatch=--mem=2G".into())
    } else if is_among(text, &["--array"]) {
        Err("hep-search sets this one itself; --jobs 200%20 runs 20 jobs at a time".into())
    } else if is_among(text, &["--dependency"]) {
        Err("hep-search sets this one itself".into())
    } else {
        word(text)
    }
}

/// The text as one word of the shell, in which nothing is expanded.
fn quoted(text: &str) -> Result<String, Failure> {
    if text.contains(char::is_control) {
        return Err(Failure::input(format!(
            "{text:?} has a control character, which a job script cannot hold; remove it"
        )));
    }
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}

fn quoted_path(path: &Path) -> Result<String, Failure> {
    let path = std::path::absolute(path)?;
    quoted(path.to_str().ok_or_else(|| {
        Failure::input(format!("{} is not valid Unicode; rename it", path.display()))
    })?)
}

fn script(name: &str, directives: &[String], comment: &str, command: &[String]) -> String {
    let mut text = format!("#!/bin/sh\n#SBATCH --job-name={name}\n");
    text += "#SBATCH --requeue\n#SBATCH --open-mode=append\n";
    for directive in directives {
        text += &format!("#SBATCH {directive}\n");
    }
    format!("{text}\n# {comment}\nset -eu\nexec {}\n", command.join(" \\\n  "))
}

/// What both scripts name. The paths are quoted for the shell.
struct Names {
    job: String,
    program: String,
    folder: String,
}

impl Args {
    /// The directives that the user asked for.
    fn requests(&self) -> Vec<String> {
        let mut requests = Vec::new();
        if let Some(time) = &self.time {
            requests.push(format!("--time={time}"));
        }
        if let Some(queue) = &self.queue {
            requests.push(format!("--partition={queue}"));
        }
        requests.extend_from_slice(&self.sbatch);
        requests
    }

    /// The flags that the jobs must repeat.
    fn repeated(&self) -> Result<Vec<String>, Failure> {
        let Options { overrides, method, starts, seed, complete, .. } = &self.options;
        let mut words = Vec::new();
        for (name, value) in &overrides.set {
            words.push(format!("--set {}", quoted(&format!("{name}={value}"))?));
        }
        if let Some(method) = method.and_then(|method| method.to_possible_value()) {
            words.push(format!("--method {}", method.get_name()));
        }
        words.extend(starts.map(|starts| format!("--starts {starts}")));
        words.extend(seed.map(|seed| format!("--seed {seed}")));
        words.extend(complete.then(|| "--complete".into()));
        Ok(words)
    }

    fn array_script(&self, names: &Names, cores: u16) -> Result<String, Failure> {
        let (Names { job, program, folder }, Jobs { count, throttle }) = (names, self.jobs);
        let mut directives = vec![
            match throttle {
                Some(throttle) => format!("--array=1-{count}%{throttle}"),
                None => format!("--array=1-{count}"),
            },
            format!("--cpus-per-task={cores}"),
            format!("--output={job}-%A_%a.log"),
        ];
        directives.extend(self.requests());
        let mut command =
            vec![program.clone(), quoted_path(&self.spec)?, format!("--out {folder}")];
        command.extend(self.repeated()?);
        command.push(format!(
            "--shard \"$SLURM_ARRAY_TASK_ID/{count}\" --threads \"${{SLURM_CPUS_PER_TASK:-1}}\""
        ));
        let comment =
            "A job that is requeued or submitted again resumes from its last finished point.";
        Ok(script(job, &directives, comment, &command))
    }

    fn merge_script(&self, names: &Names) -> String {
        let Names { job, program, folder } = names;
        let mut directives = vec![format!("--output={job}-merge-%j.log")];
        directives.extend(self.requests());
        directives.retain(|directive| !is_among(directive, RESOURCES));
        directives.extend_from_slice(&self.merge_sbatch);
        let command = [program.clone(), format!("merge {folder} --threads 1")];
        let comment = "Joins the shards, or fails and names those that are missing.";
        script(&format!("{job}-merge"), &directives, comment, &command)
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let spec = args.options.overrides.read(&args.spec)?;
    let folder = args.options.out.clone().unwrap_or_else(|| default_folder(&spec));
    let jobs = args.jobs.count;
    let plan = Plan::new(spec, flags(&args.options), jobs.into())?;
    plan.check_folder(&folder)?;
    let points = plan.manifest.grid.points();
    if usize::from(jobs) > points {
        terminal.warn(format_args!(
            "the sweep has only {points} points, so some of the {jobs} jobs will have nothing to do"
        ));
    }
    if jobs > DEFAULT_MAX_JOBS {
        terminal.warn(format_args!(
            "Slurm's default MaxArraySize allows {DEFAULT_MAX_JOBS} jobs, not {jobs}; \
             unless `scontrol show config` gives a MaxArraySize above {jobs}, lower --jobs"
        ));
    }
    let plain = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let names = Names {
        job: format!("hep-{}", plan.manifest.name.chars().take(40).map(plain).collect::<String>()),
        program: quoted_path(&std::env::current_exe()?)?,
        folder: quoted_path(&folder)?,
    };
    let script = args.array_script(&names, terminal.threads.unwrap_or(1))?;
    let (merge_script, out) = (args.merge_script(&names), &names.folder);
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
