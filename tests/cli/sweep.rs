//! A sweep gives one table, however it is run, stopped or shared out.

use std::collections::BTreeMap;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::common::{Workspace, config};

/// The dimer has exceptional points at g = ±kappa.
pub const DIMER: &str = r#"
[constants]
kappa = 1
omega = 0
[parameters]
g = { min = -3, max = 3, unit = "GHz" }
[hamiltonian]
matrix = [["omega + i*g", "kappa"], ["kappa", "omega - i*g"]]
[target]
partition = [2]
[search]
starts = 32
"#;
const RUN: [&str; 3] = ["s.toml", "--out", "out"];
const LOG: &str = "out/points/shard-1-of-1.jsonl";
const LONG: &str = "kappa = { from = 0.5, to = 2, steps = 800 }";

pub fn with_sweep(sweep: &str) -> Workspace {
    let space = Workspace::new();
    space.write("s.toml", format!("{DIMER}[sweep]\n{sweep}\n"));
    space
}

pub fn rows(text: &str) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn lines(space: &Workspace) -> usize {
    std::fs::read(space.path(LOG)).unwrap_or_default().iter().filter(|&&byte| byte == b'\n').count()
}

/// Starts the sweep, and returns once it has finished some more points.
fn started(space: &Workspace) -> Child {
    let before = lines(space);
    let mut child = space
        .command(&RUN)
        .args(["--threads", "1"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while lines(space) < before + 3 {
        assert!(child.try_wait().unwrap().is_none(), "the sweep ended too soon");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[cfg(unix)]
fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

fn assert_same_as_whole(space: &Workspace) {
    space.json(&["s.toml", "--out", "whole"]);
    for name in ["designs.csv", "points.csv", "result.json", "report.html"] {
        assert!(
            space.read(&format!("out/{name}")) == space.read(&format!("whole/{name}")),
            "{name}"
        );
    }
}

#[test]
fn every_combination_is_searched() {
    let space = with_sweep(
        "omega = [0, -1.5]\nkappa = { from = 0.01, to = 1, steps = 3, scale = \"log\" }",
    );
    let reply = space.json(&RUN);
    assert_eq!(
        (&reply["points"], &reply["resumed"], &reply["designs"]),
        (&6.into(), &0.into(), &12.into())
    );
    for (k, row) in rows(&space.read("out/designs.csv")).iter().enumerate() {
        let number = |name: &str| row[name].parse::<f64>().unwrap();
        assert_eq!(
            (number("omega"), number("kappa")),
            ([0.0, -1.5][k / 6], [0.01, 0.1, 1.0][k / 2 % 3])
        );
        assert_eq!((number("g").abs(), number("design")), (number("kappa"), (k + 1) as f64));
    }
    let result: serde_json::Value = serde_json::from_str(&space.read("out/result.json")).unwrap();
    assert_eq!(result["designs"][11]["point"]["omega"], result["designs"][11]["eigenvalue"][0]);
}

#[test]
fn lengths_and_partitions_can_be_swept() {
    let space = Workspace::new();
    let text = std::fs::read_to_string(config("chain-sweep")).unwrap();
    space.write("s.toml", text + "partition = [[\"n\"], [\"n - 1\", 1]]\n");
    space.json(&[&RUN[..], &["--set", "ratio=1"]].concat());
    // A chain has one eigenvector at each eigenvalue, so it never has two blocks there.
    let counts: Vec<String> =
        rows(&space.read("out/points.csv")).iter().map(|row| row["designs"].clone()).collect();
    assert_eq!(counts, ["2", "0", "4", "0", "4", "0", "12", "0"]);
    let designs = rows(&space.read("out/designs.csv"));
    assert!(designs.iter().all(|row| row["g[3]"].is_empty() == (row["n"].parse() != Ok(6.0))));
}

#[test]
fn a_point_that_fails_or_finds_nothing_is_recorded_and_the_rest_go_on() {
    let space = with_sweep("kappa = [\"1/omega\", 5, 1]\nomega = [1, 0]");
    let text = space.read("s.toml").replace("omega = 0\n", "omega = 1\n");
    space.write("s.toml", text).json(&RUN);
    let points = rows(&space.read("out/points.csv"));
    let statuses: Vec<&str> = points.iter().map(|row| &row["status"][..]).collect();
    assert_eq!(statuses, ["found", "failed", "no-design", "no-design", "found", "found"]);
    assert!(points[1]["reason"].contains("zero") && !points[2]["reason"].is_empty());
    assert_eq!(with_sweep("kappa = [4, 5]").run(&RUN).code, 1);
}

#[test]
fn a_point_past_its_time_limit_is_tried_again_only_with_more_time() {
    let space = with_sweep("kappa = [1, 2]");
    let spec = space.read("s.toml");
    space.write("s.toml", spec.replace("[search]", "[search]\ntime_limit = 1e-9")).run(&RUN);
    assert!(rows(&space.read("out/points.csv")).iter().all(|row| row["status"] == "time-limit"));
    space.run(&RUN);
    assert_eq!(lines(&space), 2);
    assert_eq!(space.write("s.toml", spec).json(&RUN)["computed"], 2);
    assert_same_as_whole(&space);
}

#[test]
#[cfg(unix)]
fn no_signal_loses_or_repeats_a_point() {
    let space = with_sweep(LONG);
    for (name, code) in [("INT", Some(130)), ("TERM", Some(130)), ("KILL", None)] {
        let mut child = started(&space);
        signal(&child, name);
        assert_eq!(child.wait().unwrap().code(), code, "{name}");
    }
    let finished = lines(&space);
    let reply = space.json(&RUN);
    assert_eq!(
        (&reply["resumed"], &reply["computed"]),
        (&finished.into(), &(800 - finished).into())
    );
    assert_same_as_whole(&space);
}

#[test]
#[cfg(unix)]
fn two_processes_never_work_on_the_same_points() {
    let space = with_sweep(LONG);
    let mut child = started(&space);
    signal(&child, "STOP");
    let replies = [space.run(&RUN), space.run(&[&RUN[..], &["--shard", "1/2"]].concat())];
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        replies.iter().all(|reply| reply.code == 2 && reply.stderr.contains("another process"))
    );
}

#[test]
fn a_torn_or_damaged_record_is_computed_again() {
    let space = with_sweep("kappa = { from = 1, to = 2, steps = 5 }");
    space.json(&RUN);
    let log = space.read(LOG).replacen("\"strength\":", "\"strength\":1", 1);
    assert_eq!(space.write(LOG, &log[..log.len() - 40]).json(&RUN)["resumed"], 3);
    assert_eq!(space.json(&RUN)["resumed"], 5);
    assert_same_as_whole(&space);
}

#[test]
#[cfg(unix)]
fn a_full_disk_stops_the_sweep_and_loses_nothing() {
    let space = with_sweep("kappa = { from = 1, to = 2, steps = 40 }");
    // A limit on the size of files makes a write fail halfway, as a full disk does.
    let script = "trap '' XFSZ; ulimit -f 24; exec \"$0\" s.toml --out out";
    let mut limited = std::process::Command::new("sh");
    let output = limited
        .args(["-c", script, env!("CARGO_BIN_EXE_hep-search")])
        .current_dir(space.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("free some space"));
    let finished = lines(&space);
    assert!(finished > 0);
    assert_eq!(space.json(&RUN)["resumed"], finished);
    assert_same_as_whole(&space);
}

#[test]
fn added_values_alone_are_computed() {
    let space = with_sweep("kappa = [2, \"1/2\"]\nomega = [0]");
    space.json(&RUN);
    let sweep = "# Finer.\n[sweep]\nomega = [1, 0]\nkappa = { from = 0.5, to = 2, steps = 4 }";
    let reply = space.write("s.toml", format!("description = \"new\"{DIMER}{sweep}")).json(&RUN);
    assert_eq!((&reply["resumed"], &reply["computed"]), (&2.into(), &6.into()));
    assert_same_as_whole(&space);
}

#[test]
fn a_changed_family_is_refused_and_the_old_results_stay() {
    let space = with_sweep("kappa = [1, 2]");
    let spec = space
        .read("s.toml")
        .replace("[target]", "terms = [{ file = \"a.csv\", coefficient = 1 }]\n[target]");
    space.write("s.toml", &spec).write("a.csv", "1,0\n0,1\n").json(&RUN);
    let table = space.read("out/designs.csv");
    let assert_refused = |flags: &[&str], cause: &str| {
        let reply = space.run(&[&RUN, flags].concat());
        assert!(reply.code == 2 && reply.stderr.contains(cause), "{cause}: {}", reply.stderr);
        assert_eq!(space.read("out/designs.csv"), table);
    };
    assert_refused(&["--seed", "2"], "--seed");
    assert_refused(&["--set", "omega=1"], "--set");
    space.write("s.toml", spec.replace("max = 3", "max = 1.5"));
    assert_refused(&[], "the spec has changed");
    space.write("s.toml", &spec).write("a.csv", "2,0\n0,2\n");
    assert_refused(&[], "a matrix file");
}

#[test]
fn a_single_search_in_the_folder_is_moved_aside() {
    let space = with_sweep("kappa = [1, 2]");
    space.write("one.toml", DIMER).json(&["one.toml", "--out", "out"]);
    let single = space.read("out/result.json");
    space.json(&RUN);
    assert_eq!(space.read("out/previous/1/result.json"), single);
    assert_eq!(space.run(&["one.toml", "--out", "out"]).code, 2);
}

#[test]
fn merge_names_missing_shards_and_then_gives_the_whole_table() {
    let space = with_sweep("kappa = { from = 1, to = 2, steps = 10 }");
    let shard = |shard: &str| space.json(&[&RUN[..], &["--shard", shard]].concat());
    shard("1/4");
    shard("3/4");
    let reply = space.run(&["merge", "out"]);
    assert!(reply.code == 1 && reply.stderr.contains("2/4, 4/4"), "{}", reply.stderr);
    assert!(!space.path("out/designs.csv").exists());
    assert_eq!(space.run(&["merge", "out", "--partial"]).code, 1);
    assert_eq!(rows(&space.read("out/points.csv")).len(), 5);
    // The rest may be shared out differently.
    assert_eq!(
        shard("1/2")["computed"].as_u64().unwrap() + shard("2/2")["computed"].as_u64().unwrap(),
        5
    );
    space.json(&["merge", "out"]);
    assert_same_as_whole(&space);
}

#[test]
#[cfg(unix)]
fn the_slurm_script_runs_its_shard_whatever_the_paths_are() {
    let space = with_sweep("kappa = [1, 2, 2.5]");
    let odd = "it's $(touch x) `y` \"z\" 5%";
    let script = space
        .run(&["slurm", "s.toml", "--jobs", "2", "--out", odd, "--set", "omega=(1 + 2)*3"])
        .stdout;
    assert!(script.contains("#SBATCH --array=1-2\n") && script.contains("#SBATCH --requeue\n"));
    for task in ["1", "2", "2"] {
        let mut job = std::process::Command::new("sh");
        assert!(
            job.args(["-c", &script])
                .env("SLURM_ARRAY_TASK_ID", task)
                .current_dir("/")
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    assert_eq!(space.json(&["merge", odd])["designs"], 6);
    assert!(space.read(&format!("{odd}/result.json")).contains("\"eigenvalue\":[9.0,0.0]"));
    assert_eq!(space.run(&["slurm", "s.toml", "--jobs", "2", "--time", "1\nreboot"]).code, 2);
}

#[test]
fn a_slurm_array_is_throttled_and_warned_about_beyond_the_default_size() {
    let space = with_sweep("kappa = { from = 1, to = 2, steps = 2000 }");
    let slurm = |jobs| space.run(&["slurm", "s.toml", "--jobs", jobs]);
    let script = slurm("200%20").stdout;
    assert!(script.contains("#SBATCH --array=1-200%20\n") && script.contains("TASK_ID/200\""));
    assert!(!slurm("1000").stderr.contains("warning"));
    for jobs in ["1001", "1001%10"] {
        let reply = slurm(jobs);
        assert!(reply.code == 0 && reply.stderr.contains("MaxArraySize"), "{}", reply.stderr);
    }
    for jobs in ["0", "4%0", "4%", "%4", "4%2%1", "4%2\nreboot", "10001"] {
        assert_eq!(slurm(jobs).code, 2, "{jobs}");
    }
}

#[test]
fn the_merge_job_shares_the_account_of_the_array_but_not_its_resources() {
    let resources = ["--mem=64G", "--mem-per-cpu=2G", "--cpus-per=8", "--exclusive", "--nodes=1"];
    let shared = ["--account=photonics", "--exclude=node7", "--nodelist=node1"];
    let mut args = "slurm s.toml --jobs 2 --threads 4 --queue long".to_owned();
    for option in resources.iter().chain(&shared) {
        args += &format!(" --sbatch={option}");
    }
    args += " --merge-sbatch=--mem=1G";
    let reply = with_sweep("kappa = [1, 2]").json(&args.split(' ').collect::<Vec<_>>());
    let asked = |option: &str| {
        let line = format!("#SBATCH {option}\n");
        ["script", "merge_script"].map(|script| reply[script].as_str().unwrap().contains(&line))
    };
    for option in resources.iter().chain(&["--cpus-per-task=4"]) {
        assert_eq!(asked(option), [true, false], "{option}");
    }
    for option in shared.iter().chain(&["--partition=long"]) {
        assert_eq!(asked(option), [true, true], "{option}");
    }
    assert_eq!(asked("--mem=1G"), [false, true]);
}

#[test]
fn verify_and_response_take_a_design_of_a_sweep() {
    let space = with_sweep("omega = [0, 7]");
    space.json(&RUN);
    assert_eq!(space.run(&["verify", "out"]).code, 0);
    assert_eq!(space.run(&["verify", "out/result.json", "--design", "4"]).code, 0);
    assert_eq!(space.run(&["verify", "out", "--design", "5"]).code, 2);
    assert_eq!(space.json(&["response", "out", "--design", "3"])["eigenvalue"][0], 7.0);
    let manifest = space.read("out/sweep.json").replace("omega - i*g", "omega - 2*i*g");
    assert_eq!(space.write("out/sweep.json", manifest).run(&["verify", "out"]).code, 1);
}

#[test]
fn the_report_has_curves_a_heat_map_and_branches() {
    let space = with_sweep("kappa = [1, 2, 4]\nomega = [0, 1]");
    space.write("s.toml", format!("name = \"<script>x\"{}", space.read("s.toml"))).json(&RUN);
    let page = space.read("out/report.html");
    for wanted in [
        "Number of designs over kappa and omega",
        "Best strength against kappa",
        "g against kappa, at omega = 1",
        "2 points had no design",
    ] {
        assert!(page.contains(wanted), "{wanted}");
    }
    assert!(!page.contains("<script>x"));
}

#[test]
fn a_mistake_in_the_spec_stops_the_sweep_before_it_writes() {
    let space = with_sweep("kappa = [1, 2]");
    let reply = space.write("s.toml", space.read("s.toml").replace("- i*g", "- i*gg")).run(&RUN);
    assert!(reply.code == 2 && reply.stderr.contains("gg") && !space.path("out").exists());
}
