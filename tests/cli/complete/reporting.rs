//! What the command line says and stores, and what `verify` makes of it.

use serde_json::{Value, json};

use super::chain;
use crate::common::{Workspace, vanishing};

fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn the_flag_gives_exit_code_one_unless_the_list_is_complete() {
    let work = Workspace::new();
    work.write("pole.toml", vanishing("w = { min = 0, max = 2 }", "1/(w - 0.7) - 1"));
    let (plain, asked) = (work.run(&["pole.toml"]), work.run(&["pole.toml", "--complete"]));
    assert_eq!((plain.code, asked.code), (0, 1));
    let said = words(&asked.stdout);
    assert!(
        said.contains("Not proved complete: H has a pole") && said.contains("w = 0.7"),
        "{said}"
    );
    assert!(said.contains("only designs as easy to hit as those found"), "{said}");

    work.write("ten.toml", chain(10, "3"));
    assert_eq!(
        work.json(&["ten.toml", "--starts", "9"])["search"]["undecided"][0]["cause"],
        "budget"
    );
    assert_eq!(work.json(&["ten.toml", "--starts", "9", "--complete"])["search"]["complete"], true);
}

#[test]
fn with_no_design_the_output_says_that_none_exists() {
    let work = Workspace::new();
    let reply =
        work.write("a.toml", vanishing("w = { min = 0, max = 2 }", "w - 3")).run(&["a.toml"]);
    assert_eq!(reply.code, 1);
    assert!(
        words(&reply.stdout).contains("No design with the partition [2] exists inside the bounds")
    );
    assert!(work.run(&["verify", "results/a"]).stdout.contains("no design is missing"));
}

#[test]
fn verify_refuses_a_complete_list_that_lacks_a_design_or_a_proof() {
    let specs = [
        (chain(7, "3"), "is missing"),
        (vanishing("w = { min = 0, max = 2 }", "w^3 - 2"), "w = 1.25992105 is missing"),
        (vanishing("w = { min = 0, max = 9 }", "sin(w) - 0.3"), "is missing"),
        (vanishing("w = { min = 0, max = 2 }", "1/(w - 0.7) + 0.1"), "does not go through"),
    ];
    for (spec, reason) in specs {
        let work = Workspace::new();
        work.write("a.toml", &spec).run(&["a.toml"]);
        let mut result: Value = serde_json::from_str(&work.read("results/a/result.json")).unwrap();
        result["designs"].as_array_mut().unwrap().pop();
        (result["search"]["complete"], result["search"]["undecided"]) = (true.into(), json!([]));
        let reply = work.write("forged.json", result.to_string()).run(&["verify", "forged.json"]);
        assert!(reply.code == 1 && reply.stdout.contains(reason), "{spec}{}", reply.stdout);
    }
}

#[test]
fn the_proof_is_the_same_on_any_number_of_threads() {
    let plane = "x = { min = -4, max = 4 }\ny = { min = -4, max = 4 }";
    let work = Workspace::new();
    work.write("a.toml", vanishing(plane, "sin(3*x) - y/9 + i*(cos(2*y) - x/7)/(x - 0.1)"));
    let [one, three] = ["1", "3"].map(|threads| work.json(&["a.toml", "--threads", threads]));
    assert_eq!(one, three);
}

#[test]
fn a_sweep_records_for_each_point_whether_its_list_is_complete() {
    let work = Workspace::new();
    let family = vanishing("w = { min = 0, max = 2 }", "1/(w - c) - 2");
    work.write("a.toml", format!("[constants]\nc = 0\n{family}[sweep]\nc = [-0.3, 1, 5]\n"));
    let reply = work.run(&["a.toml", "--complete"]);
    assert_eq!(reply.code, 1);
    assert!(
        reply.stdout.contains("proved complete at 2 of 3 points; undecided: pole at 1"),
        "{}",
        reply.stdout
    );
    assert!(work.read("results/a/report.html").contains("at 2 of 3 points"));
    let table = work.read("results/a/points.csv");
    let endings = ["complete,undecided", "true,", "false,pole", "true,"];
    assert!(table.lines().zip(endings).all(|(line, ending)| line.ends_with(ending)), "{table}");
    assert_eq!(work.json(&["verify", "results/a"])["complete"], 2);
}
