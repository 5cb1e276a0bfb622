//! `compare`, on dimers whose figures are known: g = ±kappa, gain = kappa, strength = 2 kappa.

use serde_json::{Value, json};

use crate::common::Workspace;
use crate::sweep::{DIMER, rows, with_sweep};

/// A sweep of six designs, and a search with two, under `all`.
fn results() -> Workspace {
    let space = with_sweep("kappa = [1, 0.5, 2]");
    space.json(&["s.toml", "--out", "all/sweep"]);
    space.write("one.toml", DIMER).json(&["one.toml", "--out", "all/single", "--set", "kappa=1.5"]);
    space
}

fn column(space: &Workspace, arguments: &[&str], pointer: &str) -> Vec<Value> {
    let reply = space.json(&[&["compare"], arguments].concat());
    reply["designs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|design| design.pointer(pointer).unwrap().clone())
        .collect()
}

#[test]
fn designs_from_folders_are_filtered_and_sorted_by_expression() {
    let space = results();
    let arguments = [
        "all",
        "all/single/result.json",
        "--filter",
        "g > 0",
        "--filter",
        "kappa != 1",
        "--sort",
        "-ep.strength",
    ];
    assert_eq!(column(&space, &arguments, "/parameters/g"), [2.0, 1.5, 0.5]);
    assert_eq!(column(&space, &arguments, "/differences/g"), [0.0, -0.5, -1.5]);
    assert_eq!(column(&space, &arguments, "/source"), ["all/sweep", "all/single", "all/sweep"]);
    // With g off by εg, the eigenvalues are 2 kappa √(2|ε|) apart, and normal ε has a known mean size.
    let expected = 4.0 * (2e-3 * (2.0 / std::f64::consts::PI).sqrt()).sqrt();
    let fragility = column(&space, &arguments, "/fragility");
    let ratio = fragility[0].as_f64().unwrap() / expected;
    assert!((ratio - 1.0).abs() < 0.1, "{ratio}");
    assert_eq!(space.run(&["compare", "all", "--filter", "gain > 9"]).code, 1);
}

#[test]
fn the_pareto_front_holds_the_designs_that_nothing_beats() {
    // Beyond kappa = 1 the two aims conflict; below it both get worse.
    let arguments = ["all", "--pareto", "strength", "min:abs(gain - 1)", "--front", "--sort", "g"];
    assert_eq!(column(&results(), &arguments, "/parameters/g"), [-2.0, -1.5, -1.0, 1.0, 1.5, 2.0]);
}

#[test]
fn only_true_images_are_folded() {
    let space = results();
    assert_eq!(
        column(&space, &["all/sweep", "--fold=mirror"], "/folded"),
        [json!([2]), json!([4]), json!([6])]
    );
    // With gain on one site only, g and −g are conjugates but not mirror images.
    space.write("lossy.toml", DIMER.replace("omega - i*g", "omega")).json(&[
        "lossy.toml",
        "--out",
        "lossy",
    ]);
    for (flag, kept) in [("--fold=mirror", 2), ("--fold=conjugate", 1), ("--fold", 1)] {
        assert_eq!(column(&space, &["lossy", flag], "/design").len(), kept, "{flag}");
    }
}

#[test]
fn users_text_stays_text_and_numbers_stay_numbers_in_every_format() {
    let space = Workspace::new();
    space.write("one.toml", DIMER.replace("GHz", "<µ_m>|&")).json(&["one.toml", "--out", "=1+1"]);
    let written = |file: &str| {
        assert_eq!(space.run(&["compare", "=1+1", "--sort", "g", "--out", file]).code, 0);
        space.read(file)
    };
    let table = rows(&written("c.csv"));
    assert_eq!(table[0]["source"], "'=1+1");
    assert_eq!(
        (table[0]["g [<µ_m>|&]"].parse(), table[1]["delta g [<µ_m>|&]"].parse()),
        (Ok(-1.0), Ok(2.0))
    );
    assert!(written("c.md").contains(r"| g \[\<µ\_m\>\|\&\] | -1 | 1 (+2) |"));
    assert!(written("c.tex").contains(r"g {[}$<$$\mu$\_m$>$$|$\&{]} & $-1$ & $1\ (+2)$ \\"));
    assert!(written("c.html").contains("g [&lt;µ_m&gt;|&amp;]"));
    assert!(space.run(&["compare", "=1+1", "--sort", "g"]).stdout.contains("1 (+2)"));
}

#[test]
fn mistakes_are_named_and_no_result_is_overwritten() {
    let space = results();
    for (arguments, cause) in [
        (&["all", "--sort", "strenght"][..], "did you mean `strength`"),
        (&["all", "--filter", "g >"], "g >"),
        (&["all", "--pareto", "g", "gain"], "which way is better"),
        (&["all", "--out", "all/single/designs.csv"], "stored result"),
        (&["s.toml"], "not a result"),
    ] {
        let reply = space.run(&[&["compare"], arguments].concat());
        assert!(reply.code == 2 && reply.stderr.contains(cause), "{cause}: {}", reply.stderr);
    }
}
