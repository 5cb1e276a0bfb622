//! Stored results: saving, keeping, interrupting and verifying them.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use hep_search::{Monitor, Progress};
use serde_json::{Value, json};

use crate::common::{Workspace, config, real, vanishing};

#[test]
fn the_table_has_a_row_per_design_with_all_its_digits() {
    let work = Workspace::new();
    work.json(&[&config("ep3")]);
    let table = work.read("results/ep3/designs.csv");
    let [header, row] = table.lines().collect::<Vec<_>>()[..] else { panic!("{table}") };
    assert!(header.starts_with("design,g,eigenvalue_re,eigenvalue_im,partition,proof,strength,"));
    assert!(
        row.starts_with("1,1.41421356237309504880168872421,0,0,[3],exact,")
            && row.ends_with("g = sqrt(2)")
    );
}

#[test]
fn a_different_run_moves_the_old_result_aside() {
    let work = Workspace::new();
    let run = |kappa: &str| work.run(&[&config("ep2"), "--set", kappa, "--out", "out"]).stderr;
    run("kappa=1");
    let first = work.write("out/notes.txt", "mine").read("out/result.json");
    assert!(!run("kappa=1").contains("previous") && !work.path("out/previous").exists());
    assert!(run("kappa=0.5").contains("previous/1") && run("kappa=0.25").contains("previous/2"));
    assert_eq!(work.read("out/previous/1/result.json"), first);
    assert!(
        work.read("out/previous/2/designs.csv").contains("g = 1/2")
            && work.read("out/notes.txt") == "mine"
    );
}

#[test]
fn a_name_cannot_lead_out_of_the_results_folder() {
    let work = Workspace::new();
    work.write(
        "a.toml",
        format!("name = '../../up'\n{}", std::fs::read_to_string(config("ep2")).unwrap()),
    )
    .json(&["a.toml"]);
    assert!(work.path("results/_.._up/result.json").exists());
}

#[cfg(unix)]
#[test]
fn an_interrupted_search_saves_what_it_has_found() {
    use std::process::{Command, Stdio};
    let work = Workspace::new();
    let mut child = work
        .command(&[&config("ep7"), "--starts", "100000000000", "--out", "out"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    // The folder appears once the signal handler is in place.
    (0..3000)
        .take_while(|_| !work.path("out").exists())
        .for_each(|_| std::thread::sleep(std::time::Duration::from_millis(10)));
    std::thread::sleep(std::time::Duration::from_secs(1));
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(work.read("out/result.json").contains("\"stop\": \"interrupted\""));
    assert_eq!(work.json(&["verify", "out"])["verified"], 12);
}

#[test]
fn verify_fails_on_every_kind_of_edit() {
    let work = Workspace::new();
    let [certified, exact] = ["ep7", "ep3"].map(|name| work.json(&[&config(name)]));
    let digits = certified["designs"][0]["digits"]["parameters"]["g1"].as_str().unwrap();
    let last_digit =
        format!("{}{}", &digits[..digits.len() - 1], if digits.ends_with('5') { '7' } else { '5' });
    let other_spec = certified["spec"]["text"]
        .as_str()
        .unwrap()
        .replace("kappa = 1", "kappa = 1.00000000000000000001");
    let edits: [(&Value, &str, Value); 13] = [
        (&certified, "/designs/0/digits/parameters/g1", json!(last_digit)),
        (&certified, "/designs/0/digits/eigenvalue/1", json!("1e-40")),
        (&certified, "/designs/0/parameters/g2", json!(1.0197011)),
        (&certified, "/designs/0/eigenvalue", json!([0.1, 0])),
        (&certified, "/designs/0/proof", json!("exact")),
        (&certified, "/designs/0/partition", json!([6, 1])),
        (&certified, "/designs/0/strength", json!(46)),
        (&certified, "/designs/0/stable", json!(true)),
        (&certified, "/designs/0/free_directions", json!(1)),
        (&certified, "/designs/0/validation/pole_order", json!(6)),
        (&certified, "/spec/text", json!(other_spec)),
        (&exact, "/designs/0/closed_form/g", json!("sqrt(2) + 1e-200")),
        (&exact, "/designs/0/evidence/digits", json!(3)),
    ];
    for (result, pointer, value) in edits {
        let mut edited = result.clone();
        assert_eq!(
            work.write("edited.json", edited.to_string()).run(&["verify", "edited.json"]).code,
            0
        );
        *edited.pointer_mut(pointer).unwrap() = value;
        let reply = work.write("edited.json", edited.to_string()).run(&["verify", "edited.json"]);
        assert!(
            reply.code == 1 && reply.stdout.contains("Design 1 fails"),
            "{pointer}: {}{}",
            reply.stdout,
            reply.stderr
        );
    }
}

#[test]
fn verify_fails_on_edits_of_the_list_and_of_the_evidence() {
    let work = Workspace::new();
    work.write(
        "curve.toml",
        vanishing("x = { min = -2, max = 2 }\ny = { min = -2, max = 2 }", "x^2 + y^3 - 1"),
    );
    work.write("triple.toml", vanishing("g = { min = 0, max = 2 }", "(sin(g) - 0.5)^3"));
    let [ep7, ep3, curve, triple] =
        [config("ep7"), config("ep3"), "curve.toml".into(), "triple.toml".into()]
            .map(|spec| work.json(&[&spec]));
    type Edit = fn(&mut Value);
    let edits: [(&Value, Edit, &str); 15] = [
        (&ep7, |r| r["designs"][1] = r["designs"][0].clone(), "design 1 again"),
        (&ep7, |r| r["designs"].as_array_mut().unwrap().reverse(), "ranked before"),
        (
            &ep7,
            |r| {
                let design = &mut r["designs"][0];
                (design["proof"], design["evidence"]) =
                    (json!("numerical"), json!({ "digits": 30, "error": 1e-6 }));
                (design["parameters"]["g1"], design["digits"]["parameters"]["g1"]) =
                    (json!(2.18044), json!("2.18044"));
            },
            "but the root is at",
        ),
        (&ep7, |r| r["target"] = json!([9]), "its target"),
        (&ep7, |r| r["units"]["g1"] = json!("m"), "its units"),
        (&ep7, |r| drop(r["designs"].as_array_mut().unwrap().pop()), "complete"),
        (&ep7, |r| r["designs"][0]["evidence"]["box_radius"] = json!(1e-300), "box_radius"),
        (&ep7, |r| r["designs"][0]["evidence"]["fixed"] = json!(["g1"]), "Design 1 fails"),
        (&ep7, |r| r["designs"][0]["validation"]["agrees"] = json!(false), "validation"),
        (&ep3, |r| r["designs"][0]["closed_form"] = json!({}), "lacks a closed form"),
        (&ep3, |r| r["designs"][0]["growth"] = json!(1e-40), "growth"),
        (&triple, |r| r["designs"][0]["evidence"]["error"] = json!(1e-200), "evidence.error"),
        (&triple, |r| r["designs"][0]["evidence"]["digits"] = json!(0), "digits"),
        (
            &triple,
            |r| {
                let design = &mut r["designs"][0];
                (design["parameters"]["g"], design["digits"]["parameters"]["g"]) =
                    (json!(0.52), json!("0.52"));
                design["evidence"]["digits"] = json!(1);
            },
            "Design 1 fails",
        ),
        (
            &curve,
            |r| {
                let design = &mut r["designs"][0];
                (design["free_directions"], design["evidence"]["fixed"]) = (json!(0), json!([]));
            },
            "no isolated root",
        ),
    ];
    for (result, edit, reason) in edits {
        let mut edited = result.clone();
        edit(&mut edited);
        let reply = work.write("edited.json", edited.to_string()).run(&["verify", "edited.json"]);
        assert!(
            reply.code == 1 && reply.stdout.contains(reason),
            "{reason}: {}{}",
            reply.stdout,
            reply.stderr
        );
        let outcomes = hep_search::SearchResult::read(work.path("edited.json")).unwrap().verify();
        assert!(outcomes.unwrap().iter().any(Result::is_err), "{reason}");
    }
    let mut annotated = triple.clone();
    annotated["designs"][0]["optimal"] = json!(true);
    let reply = work.write("edited.json", annotated.to_string()).json(&["verify", "edited.json"]);
    assert!(
        reply["verified"] == 1 && reply["not_checked"].to_string().contains("designs.0.optimal")
    );
}

/// Asks for a stop after the last start, and then uses up the second in which proofs go on.
#[derive(Default)]
struct Impatient {
    stopping: AtomicBool,
    asked: AtomicUsize,
}

impl Monitor for Impatient {
    fn progress(&self, progress: Progress) {
        self.stopping.fetch_or(progress.done == progress.planned, Ordering::Relaxed);
    }

    fn interrupted(&self) -> bool {
        let stopping = self.stopping.load(Ordering::Relaxed);
        if stopping && self.asked.fetch_add(1, Ordering::Relaxed) == 1 {
            std::thread::sleep(std::time::Duration::from_millis(1010));
        }
        stopping
    }
}

#[test]
fn a_proof_that_is_stopped_leaves_a_numerical_design() {
    let text = vanishing("g = { min = 0, max = 1 }", "cos(g) - g");
    let mut problem = hep_search::Spec::parse(&text, "slow.toml").unwrap().problem().unwrap();
    problem.settings.starts = Some(1);
    let result = hep_search::search_with(&problem, &Impatient::default()).unwrap();
    assert_eq!(result.search.stop, hep_search::Stop::Interrupted);
    // A machine under load may run out of time for the rank tests too, and must then say so.
    let abandoned = result.search.notes.concat().contains("left unproved");
    assert_eq!(result.designs.len(), usize::from(!abandoned));
    for design in &result.designs {
        assert!((real(design, "g") - 0.739_085_133_215_160_7).abs() < 1e-15);
        assert!(design.evidence.reason.as_ref().unwrap().contains("stopped"), "{design:?}");
    }
}

#[test]
fn verify_notices_a_changed_matrix_file() {
    let work = Workspace::new();
    let spec = "[parameters]\ng = { min = 0, max = 2 }\n[hamiltonian]\nonsite = ['i*g', '-i*g']\nterms = [{ file = 'k.csv' }]\n[target]\npartition = [2]";
    let result = work.write("k.csv", "0,0.3\n0.3,0\n").write("a.toml", spec).json(&["a.toml"]);
    assert_eq!(result["designs"][0]["closed_form"]["g"], "3/10");
    assert_eq!(work.run(&["verify", "results/a"]).code, 0);
    let reply = work.write("k.csv", "0,0.4\n0.4,0\n").run(&["verify", "results/a"]);
    assert!(reply.code == 1 && reply.stderr.contains("k.csv has changed"));
}

#[test]
fn stored_results_of_format_one_open_whole() {
    let (work, fixtures) =
        (Workspace::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1"));
    for (name, designs) in
        [("ep7.json", 12), ("strongest.json", 3), ("dense.json", 1), ("sweep", 12)]
    {
        let path = format!("{fixtures}/{name}");
        assert_eq!(work.json(&["verify", &path])["verified"], designs, "{name}");
        assert_eq!(work.run(&["compare", &path]).code, 0, "{name}");
        assert_eq!(work.run(&["response", &path, "--out", "response"]).code, 0, "{name}");
        if name.ends_with(".json") {
            let mut stored: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
            // It made no claim to be complete.
            (stored["search"]["complete"], stored["search"]["undecided"]) =
                (json!(false), json!([]));
            assert_eq!(
                serde_json::to_value(hep_search::SearchResult::read(&path).unwrap()).unwrap(),
                stored
            );
        }
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let work = Workspace::new();
    let reply = work
        .write("result.json", r#"{ "format": 2, "designs": "anything" }"#)
        .run(&["verify", "."]);
    assert!(
        reply.code == 2
            && reply.stderr.contains("has format 2")
            && reply.stderr.contains("upgrade"),
        "{}",
        reply.stderr
    );
}
