//! Searches, against known counts, closed forms and planted structures.

use hep_search::{Method, Proof, SearchResult, Spec, Stop};

use crate::common::{Workspace, config, real, solve, vanishing};

fn configured(name: &str, overrides: &[(&str, &str)], method: Method) -> SearchResult {
    let mut spec = Spec::read(config(name)).unwrap();
    overrides.iter().for_each(|(name, value)| spec.set(name, value).unwrap());
    let mut problem = spec.problem().unwrap();
    problem.settings.method = method;
    hep_search::search(&problem).unwrap()
}

const SURFACE: &str = "
    [parameters]
    g = { min = -3, max = 3 }
    k = { min = 0.5, max = 2 }
    [hamiltonian]
    onsite = ['i*g', 0, '-i*g']
    couplings = 'k'
    [target]
    partition = [3]
";

#[test]
fn every_config_finds_designs_that_verify() {
    let work = Workspace::new();
    let templates = work.run(&["new"]).stdout;
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap() {
        let path = entry.unwrap().path();
        let (name, text) =
            (path.file_stem().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        assert!(
            templates.lines().any(|line| line.starts_with(&format!("{name} "))),
            "{name} is no template"
        );
        assert_eq!(work.run(&["new", name]).stdout, text);
        // The Maxwell configs run on coarse grids in their own tests, and at full size in benches/.
        let command: &[&str] = if text.contains("[maxwell]") { &["check"] } else { &[] };
        let reply = work.run(&[command, &[&config(name), "--out", name]].concat());
        assert_eq!(reply.code, 0, "{name}: {}", reply.stderr);
        if command.is_empty() {
            assert!(work.json(&["verify", name])["verified"].as_u64() > Some(0), "{name}");
        }
    }
}

#[test]
fn chains_have_their_known_numbers_of_designs() {
    // Exact counts of real solutions, from msolve.
    for (n, count) in [("3", 2), ("4", 4), ("5", 4), ("6", 12), ("7", 12), ("8", 36)] {
        let result = configured("chain", &[("n", n)], Method::Auto);
        assert_eq!(result.designs.len(), count, "n = {n}");
        assert!(result.designs.iter().all(|design| design.proof >= Proof::Certified));
        assert_eq!((result.search.method, result.search.stop), (Method::Newton, Stop::Saturated));
        assert!(result.search.chance_of_missing.unwrap() < 0.05);
    }
}

#[test]
fn nelder_mead_finds_the_same_designs_as_newton() {
    for (name, overrides) in [("chain", &[("n", "5")][..]), ("blocks", &[])] {
        let [simplex, newton] =
            [Method::NelderMead, Method::Newton].map(|method| configured(name, overrides, method));
        assert_eq!(simplex.search.method, Method::NelderMead);
        assert_eq!(simplex.designs, newton.designs);
    }
}

#[test]
fn the_spin_chain_has_the_couplings_of_its_ladder_operator() {
    let design = &configured("ep14", &[], Method::Auto).designs[0];
    assert_eq!(design.proof, Proof::Exact);
    for j in 1..=7 {
        assert!((real(design, &format!("k[{j}]")).powi(2) - f64::from(j * (14 - j))).abs() < 1e-13);
    }
}

#[test]
fn physical_units_need_no_rescaling() {
    let [design] = &configured("microrings", &[], Method::Auto).designs[..] else {
        panic!("one design")
    };
    assert!((real(design, "gap") / (110e-9 * (4e11 * 2f64.sqrt() / 6e9).ln()) - 1.0).abs() < 1e-14);
    assert_eq!((design.eigenvalue.im, design.proof), (-7e9, Proof::Certified));
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let work = Workspace::new();
    for name in ["ep7", "strongest"] {
        let [one, three] =
            ["1", "3"].map(|threads| work.json(&[&config(name), "--threads", threads]));
        assert_eq!(one, three);
    }
}

#[test]
fn too_few_starts_are_reported_as_likely_incomplete() {
    let result = Workspace::new().json(&[&config("chain"), "--starts", "150"]);
    assert!(result["designs"].as_array().unwrap().len() < 112);
    assert!(result["search"]["chance_of_missing"].as_f64().unwrap() > 0.99);
}

#[test]
fn a_curve_gives_a_bounded_sample_that_covers_it() {
    let circle =
        solve(&vanishing("x = { min = -2, max = 2 }\ny = { min = -2, max = 2 }", "x^2 + y^2 - 1"));
    let mut angles: Vec<f64> =
        circle.designs.iter().map(|design| real(design, "y").atan2(real(design, "x"))).collect();
    angles.sort_by(f64::total_cmp);
    assert!(angles.len() == 24 && angles.windows(2).all(|pair| pair[1] - pair[0] < 0.7));
    assert!(
        circle
            .designs
            .iter()
            .all(|design| design.free_directions == 1 && design.proof == Proof::Exact)
    );
}

#[test]
fn an_isolated_point_beside_a_curve_is_not_lost() {
    let result = solve(&vanishing(
        "x = { min = -2, max = 2 }\ny = { min = -2, max = 2 }",
        "(x - 1)*((x + 1)^2 + y^2)",
    ));
    let isolated: Vec<_> =
        result.designs.iter().filter(|design| design.free_directions == 0).collect();
    assert_eq!(
        isolated.iter().map(|design| [real(design, "x"), real(design, "y")]).collect::<Vec<_>>(),
        [[-1.0, 0.0]]
    );
}

#[test]
fn multiple_close_and_awkward_roots_are_each_found_once() {
    #[rustfmt::skip]
    let cases: [(&str, &[f64]); 8] = [
        ("(g^2 - 2)^3", &[2f64.sqrt(), -(2f64.sqrt())]), ("(g - 1)^2 - 1e-20", &[1.000_000_000_1, 0.999_999_999_9]),
        ("(g^3 - 2)^2", &[2f64.cbrt()]), ("abs(g - 1)", &[1.0]), ("g^2 - 4", &[2.0, -2.0]), ("(g^2 - 1)/(g - 1)", &[-1.0]),
        ("(g - 1)^2 + 1e-30", &[]), ("exp(-300*(g + 2))", &[]),
    ];
    for (entry, roots) in cases {
        let found: Vec<f64> = solve(&vanishing("g = { min = -2, max = 2 }", entry))
            .designs
            .iter()
            .map(|design| real(design, "g"))
            .collect();
        assert!(
            found.len() == roots.len()
                && found.iter().zip(roots).all(|(a, b)| (a - b).abs() < 1e-15),
            "{entry}: {found:?}"
        );
    }
}

#[test]
fn part_of_a_spectrum_is_found_pinned_and_chosen() {
    // A dimer with an EP2 at g = ±1 and λ = 5, beside one with an EP2 at g = ±2 and λ = −5.
    let spec = |target: &str| {
        let family =
            "onsite = ['5 + i*g', '5 - i*g', '-5 + i*g', '-5 - i*g']\ncouplings = [1, 0, 2]";
        solve(&format!(
            "[parameters]\ng = {{ min = 0, max = 3 }}\n[hamiltonian]\n{family}\n[target]\npartition = [2]\n{target}"
        ))
    };
    let places = |result: SearchResult| {
        result
            .designs
            .iter()
            .map(|design| (real(design, "g"), design.eigenvalue.re))
            .collect::<Vec<_>>()
    };
    assert_eq!(places(spec("")), [(2.0, -5.0), (1.0, 5.0)]);
    assert_eq!(places(spec("eigenvalue = 5")), [(1.0, 5.0)]);
    assert_eq!(places(spec("near = '-4 + i'")), [(2.0, -5.0)]);
}

#[test]
fn a_symmetric_curve_in_part_of_a_spectrum_is_certified() {
    let family = "onsite = [0, 'i*g', 0, 0, '-i*g', 0]\ncouplings = [1, 'k', 1.2, 'k', 1]";
    let result = solve(&format!(
        "[parameters]\ng = {{ min = 0.1, max = 3 }}\nk = {{ min = 0.5, max = 1.5 }}\n[hamiltonian]\n{family}\n[target]\npartition = [2]"
    ));
    assert!(
        result
            .designs
            .iter()
            .filter(|design| design.free_directions == 1 && design.proof >= Proof::Certified)
            .count()
            >= 20
    );
    assert!(result.search.starts < 100_000);
}

#[test]
fn the_best_design_is_found_on_a_bound_on_a_requirement_and_at_a_kink() {
    // On this curve g = ±√2 k, the gain is |g| and the strength 2g².
    for (goal, best) in [
        ("maximize = 'ep.strength'", 16.0),
        ("maximize = 'ep.strength'\nrequire = ['ep.gain <= 1.5']", 4.5),
        ("minimize = '1 + abs(g - 1.3) + abs(k)/10'", 1.0 + 0.13 / 2f64.sqrt()),
    ] {
        let winner = &solve(&format!("{SURFACE}[design]\n{goal}")).designs[0];
        assert!((winner.objective.unwrap() / best - 1.0).abs() < 1e-5, "{goal}: {winner:?}");
        assert!(winner.proof >= Proof::Certified);
    }
}

#[test]
fn a_passive_design_reaches_wiersigs_bound() {
    let spec = "
        [parameters]
        loss = { min = 0, max = 4, count = 3 }
        k = { min = 0.1, max = 2, count = 2 }
        [hamiltonian]
        size = 3
        onsite = '-i*loss[j]'
        couplings = 'k[j]'
        [target]
        partition = [3]
        [design]
        require = ['ep.gain <= 0', 'im(ep.eigenvalue) >= -1']
        maximize = 'ep.strength'
    ";
    assert!((solve(spec).designs[0].strength - 4.0).abs() < 1e-4);
}

#[test]
fn isolated_designs_are_filtered_and_ranked() {
    let spec = vanishing("g = { min = -10, max = 10 }", "sin(g)")
        + "[design]\nrequire = ['-4 < g <= 7']\nminimize = 'abs(g - 4)'";
    let result = solve(&spec);
    let turns: Vec<f64> = result
        .designs
        .iter()
        .map(|design| (real(design, "g") / std::f64::consts::PI).round())
        .collect();
    assert_eq!((turns, result.search.failed_requirements), (vec![1.0, 2.0, 0.0, -1.0], 3));
}

#[test]
fn finding_nothing_exits_with_one_and_names_the_cause() {
    let work = Workspace::new();
    let line = |entry| vanishing("g = { min = -2, max = 2 }", entry);
    let doubled = std::fs::read_to_string(config("blocks")).unwrap().replace("[4, 2]", "[6]");
    for (spec, cause) in [
        (line("g - 5"), "g = 5, above its `max` of 2"),
        (line("g - exp(0.3i)"), "too few parameters"),
        (line("g + 1e-20i"), "near miss"),
        (line("1").replace("[[0,", "[['g',"), "Hermitian"),
        (doubled, "Other partitions met: [4, 2] at 1 point"),
        (
            format!("{SURFACE}[design]\nrequire = ['ep.gain <= 0.5']"),
            "fails `ep.gain <= 0.5` by 0.2071",
        ),
    ] {
        let reply = work.write("a.toml", &spec).run(&["a.toml"]);
        let said = reply.stdout.replace('\n', " ");
        assert!(
            reply.code == 1 && said.contains(cause) && said.contains("Closest approach"),
            "{said}"
        );
        assert!(SearchResult::read(work.path("results/a")).unwrap().designs.is_empty());
    }
}

#[test]
fn check_counts_conditions_and_free_directions() {
    let work = Workspace::new();
    for (name, codimension, conditions, free) in
        [("ep7", 6, 3, 0), ("strongest", 4, 2, 2), ("partial", 2, 4, 0)]
    {
        let outline = work.json(&["check", &config(name)]);
        assert_eq!(
            [&outline["codimension"], &outline["conditions"], &outline["free_directions"]],
            [codimension, conditions, free]
        );
    }
    assert_eq!(work.json(&["check", &config("blocks")])["codimension"], 4 + 3 * 2 - 1);
    assert!(work.run(&["check", &config("ep3")]).stdout.contains("·    1  -i*g"));
}

#[test]
fn tables_fit_a_terminal() {
    let work = Workspace::new();
    for name in ["ep7", "ep14", "partial"] {
        let table = work.run(&[&config(name)]).stdout;
        assert!(
            table.contains("strength") && table.lines().all(|line| line.chars().count() <= 100),
            "{table}"
        );
    }
}

#[test]
fn a_requirement_that_symmetry_meets_with_equality_is_not_decided_by_rounding() {
    let family = "[parameters]\na = { min = 0, max = 3 }\nc = { min = -3, max = 0 }\n[hamiltonian]\nonsite = ['i*a', 0, 'i*c']\ncouplings = 'exp(0.1)'";
    for (relation, count) in [("<=", 1), (">=", 1), ("<", 0), (">", 0)] {
        let spec = format!(
            "{family}\n[target]\npartition = [3]\n[design]\nrequire = ['a + c {relation} 0']"
        );
        assert_eq!(solve(&spec).designs.len(), count, "{relation}");
    }
}

#[test]
fn a_dimerised_chain_has_an_exceptional_point_at_each_of_its_lossless_levels() {
    // λ² = E² − g² for each level E of the lossless chain. The E² have the sum 3.5 and the product 1.
    let family = "size = 6\nonsite = 'i*g*(-1)^j'\ncouplings = [1, 0.5, 1, 0.5, 1]";
    let result = solve(&format!(
        "[parameters]\ng = {{ min = 0, max = 3 }}\n[hamiltonian]\n{family}\n[target]\npartition = [2]"
    ));
    let squares = result.designs.iter().map(|design| real(design, "g").powi(2));
    assert!(result.designs.len() == 3 && result.search.starts < 50_000, "{:?}", result.search);
    assert!(
        (squares.clone().sum::<f64>() - 3.5).abs() < 1e-14
            && (squares.product::<f64>() - 1.0).abs() < 1e-14
    );
}

#[test]
fn a_strength_that_grows_without_bound_is_pointed_out() {
    let bounds = "g = { min = 0, max = 3 }\nh = { min = -3, max = 3 }\nk = { min = 0.2, max = 2 }";
    let family = "onsite = ['i*g', 'i*h', '-i*h', '-i*g']\ncouplings = [1, 'k', 1]";
    let result = solve(&format!(
        "[parameters]\n{bounds}\n[hamiltonian]\n{family}\n[target]\npartition = [2]\n[design]\nmaximize = 'ep.strength'"
    ));
    assert!(
        result.search.notes.iter().any(|note| note.contains("without bound")),
        "{:?}",
        result.search
    );
}
