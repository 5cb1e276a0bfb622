//! `solver = "multipole"`. The true values are from a separate program, which finds the zeros of the
//! determinant by contour integrals with SciPy's Bessel functions, at far higher orders.

use hep_search::Design;

use crate::common::{Workspace, real, solve};
use crate::maxwell::frequencies;

const DISKS: &str = r#"
[parameters]
radius = { min = 0.95, max = 1.05 }
loss = { min = 0, max = 1 }

[maxwell]
solver = "multipole"
polarization = "TM"
frequency_unit = "omega/c"
shapes = [
  { shape = "circle", center = [-1.3, 0], radius = 1, epsilon = 12 },
  { shape = "circle", center = [1.3, 0], radius = "radius", epsilon = "12 + i*loss" },
]

[target]
partition = [2]
near = "1.45 - 0.02i"

[search]
starts = 1
"#;
/// Their designs that are even and odd in y.
const EVEN: [f64; 2] = [0.9918972813, 0.6200935114];
const ODD: [f64; 2] = [1.0030068247, 0.5149298907];

/// The disks with more keys in `[maxwell]`, and with replacements.
fn disks(keys: &str, changes: &[(&str, &str)]) -> String {
    let spec = DISKS.replace("shapes =", &format!("{keys}\nshapes ="));
    changes.iter().fold(spec, |spec, (from, to)| spec.replace(from, to))
}

fn miss(design: &Design, [radius, loss]: [f64; 2]) -> f64 {
    (real(design, "radius") - radius).abs().max((real(design, "loss") - loss).abs())
}

#[test]
fn each_parity_has_its_own_design_by_either_method_and_along_either_axis() {
    let upright = [("[-1.3, 0]", "[0, -1.3]"), ("[1.3, 0]", "[0, 1.3]")];
    for (spec, truth) in [
        (disks("mirror = { y = 'even' }", &[]), EVEN),
        (
            disks(
                "mirror = { y = 'odd' }",
                &[("starts = 1", "starts = 1\nmethod = 'nelder-mead'")],
            ),
            ODD,
        ),
        (disks("mirror = { x = 'even' }", &upright), EVEN),
        (disks("mirror = { x = 'odd' }", &upright), ODD),
    ] {
        assert!(miss(&solve(&spec).designs[0], truth) < 1e-9, "{spec}");
    }
}

#[test]
fn the_modes_that_couple_are_chosen_on_multipoles_and_on_the_grid() {
    let slanted =
        [("[-1.3, 0]", "[4, 1]"), ("[1.3, 0]", "[5.56, 3.08]"), ("starts = 1", "starts = 6")];
    let grid =
        [("solver = \"multipole\"", "cell = [7, 4.4]\nresolution = 10\npml = 0.8"), slanted[2]];
    for (spec, tolerance) in [(disks("", &slanted), 1e-9), (disks("", &grid), 0.04)] {
        let designs = solve(&spec).designs;
        for truth in [EVEN, ODD] {
            assert!(designs.iter().any(|design| miss(design, truth) < tolerance), "{spec}");
        }
    }
}

#[test]
fn the_digits_of_rods_that_nearly_touch_allow_for_the_orders_left_out() {
    let changes = [
        ("\"TM\"", "\"TE\""),
        ("1.3, 0]", "1.015, 0]"),
        ("min = 0.95, max = 1.05", "min = 0.9, max = 1.02"),
        ("max = 1 }", "max = 4 }"),
        ("1.45 - 0.02i", "1.77 - 0.06i"),
        ("starts = 1", "starts = 3"),
    ];
    let design = &solve(&disks("mirror = { y = 'even' }", &changes)).designs[0];
    let claimed = design.evidence.error.unwrap();
    assert!(claimed < 1e-9 && miss(design, [0.994518004988766, 0.955307093786274]) < 2.0 * claimed);
}

#[test]
fn a_lorentz_resonance_gives_the_design_of_the_true_permittivity_on_both_solvers() {
    let lorentz = ("12 + i*loss", "11.3 + loss/(2.56 - lambda^2 - 0.3*i*lambda)");
    let grid = ("solver = \"multipole\"", "cell = [7, 4.4]\nresolution = 16\npml = 0.8");
    for (changes, tolerance) in [(&[lorentz][..], 1e-9), (&[lorentz, grid], 0.025)] {
        let design = &solve(&disks("mirror = { y = 'even' }", changes)).designs[0];
        assert!(miss(design, [0.98888930031, 0.57226569865]) < tolerance && design.passive);
    }
}

#[test]
fn one_angular_order_of_a_layered_disk_has_a_design_in_any_unit() {
    // The first circle is hidden. ω/c = 6.9619945282 − 0.0896401183i per micron.
    let spec = "[parameters]\nn1 = { min = 2.9, max = 3.4 }\nr1 = { min = 450, max = 550 }\n\
                [maxwell]\nsolver = 'multipole'\npolarization = 'TM'\nmomentum = 8\n\
                length_unit = 'nm'\nfrequency_unit = 'THz'\nshapes = [\n\
                { shape = 'circle', radius = 800, epsilon = 30 },\n\
                { shape = 'circle', radius = 1000, epsilon = 2.25 },\n\
                { shape = 'circle', radius = 'r1', epsilon = 'n1^2' }]\n\
                [target]\npartition = [2]\nnear = '332 - 4i'\n[search]\nstarts = 2";
    let design = &solve(spec).designs[0];
    assert!((real(design, "n1") - 3.123979229).abs() < 1e-9);
    assert!((real(design, "r1") - 497.0147095).abs() < 1e-7);
    let wavenumber = design.eigenvalue * (std::f64::consts::TAU / 299.792458);
    assert!((wavenumber.re - 6.9619945282).hypot(wavenumber.im + 0.0896401183) < 1e-9);

    // Without `momentum` the block comes twice.
    let twins = spec.replace("momentum = 8", "").replace("[2]", "[2, 2]");
    assert!((real(&solve(&twins).designs[0], "n1") - 3.123979229).abs() < 1e-9);
    let reply = Workspace::new().write("s.toml", twins).run(&["check", "s.toml"]);
    assert!(reply.stdout.contains("`momentum`"), "{}", reply.stdout);
}

#[test]
fn modes_are_listed_with_their_multiplicity_in_vacuum_and_in_a_metal() {
    let work = Workspace::new();
    for (keys, epsilon, [re, im]) in [
        ("polarization = 'TM'", 12, [1.443998, -0.007788]),
        ("polarization = 'TE'\nbackground = '-20 + 0.5i'", 1, [2.636377, -0.005554]),
    ] {
        let spec = format!(
            "[maxwell]\nsolver = 'multipole'\nfrequency_unit = 'omega/c'\n{keys}\n\
             shapes = [{{ shape = 'circle', radius = 1, epsilon = {epsilon} }}]"
        );
        let modes = frequencies(&work, &spec, &re.to_string(), "2");
        assert!(modes.len() == 2 && modes.iter().all(|z| (z[0] - re).hypot(z[1] - im) < 1e-6));
    }
    assert!(work.read("results/s/modes.html").contains("Re Hz"));
}

#[test]
fn a_result_has_its_pictures_and_serves_the_other_commands() {
    let work = Workspace::new();
    let spec = disks("mirror = { y = 'even' }\ndipole = { position = [-0.6, 0], points = 3 }", &[]);
    assert_eq!(work.write("s.toml", &spec).run(&["s.toml", "--out", "out"]).code, 0);
    let report = work.read("out/report.html");
    for part in ["Permittivity", "Jordan vector 1", "The frequencies meet", "direct solve"] {
        assert!(report.contains(part), "{part}");
    }
    assert!(work.run(&["check", "s.toml"]).stdout.contains("even in y"));
    for command in [["response", "out"], ["verify", "out"], ["out/reduced.toml", "--quiet"]] {
        let reply = work.run(&command);
        assert_eq!(reply.code, 0, "{command:?}: {}", reply.stderr);
    }
}

#[test]
fn what_multipoles_cannot_describe_is_refused_with_its_remedy() {
    let off_axis = "center = [1.3, \"if(loss > 0.9, 0.01, 0)\"]";
    for (keys, change, words) in [
        ("resolution = 20", ("", ""), "no meaning for multipoles"),
        ("boundary = 'periodic'", ("", ""), "solver = \"grid\""),
        ("", ("max = 1.05", "max = 1.7"), "touch or overlap for radius = 1.7"),
        (
            "",
            ("\"circle\", center = [-1.3, 0], radius = 1", "\"ellipse\", size = [2, 2]"),
            "only circles",
        ),
        ("momentum = 3", ("", ""), "several centres"),
        ("mirror = { x = 'even' }", ("", ""), "not symmetric under x"),
        ("mirror = { y = 'even' }", ("center = [1.3, 0]", off_axis), "not symmetric under y"),
        ("", ("[search]", "[response]\nexcite = 1\n[search]"), "no sites"),
        ("", ("1.45 - 0.02i", "1450"), "check `near` and its unit"),
        ("", ("1.45 - 0.02i", "-1"), "is a frequency"),
    ] {
        let reply = Workspace::new().write("s.toml", disks(keys, &[change])).run(&["s.toml"]);
        assert!(
            reply.code == 2 && reply.stderr.contains(words),
            "{keys} {change:?}: {}",
            reply.stderr
        );
    }
}
