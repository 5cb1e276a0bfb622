//! `[maxwell]` families from the command line, on small grids.

use serde_json::Value;

use crate::common::{Workspace, config};

/// Two rods in a metal box, one with gain and one with loss: PT symmetric, so one parameter is enough.
const DIMER: &str = r#"
[parameters]
gain = { min = 0, max = 3, start = 0.1 }

[maxwell]
polarization = "TM"
cell = [3, 1.5]
resolution = 12
boundary = "metal"
shapes = [
  { shape = "circle", center = [-0.7, 0], radius = 0.25, epsilon = "12 - i*gain" },
  { shape = "circle", center = [0.7, 0], radius = 0.25, epsilon = "12 + i*gain" },
]
dipole = { position = [-0.7, 0.1], points = 5 }

[target]
partition = [2]
near = 0.2

[search]
starts = 1
"#;

pub fn frequencies(work: &Workspace, spec: &str, near: &str, count: &str) -> Vec<[f64; 2]> {
    let reply =
        work.write("s.toml", spec).json(&["modes", "s.toml", "--near", near, "--count", count]);
    let value = |mode: &Value| serde_json::from_value(mode["eigenvalue"].clone()).unwrap();
    reply["modes"].as_array().unwrap().iter().map(value).collect()
}

#[test]
fn modes_are_listed_in_the_users_units_with_q_and_pictures() {
    let work = Workspace::new();
    let cylinder = "[maxwell]\npolarization = \"TM\"\ncell = [5, 5]\nresolution = 16\npml = 1\n\
                    shapes = [{ shape = \"circle\", radius = 1, epsilon = 12 }]\nlength_unit = \"um\"\n";
    // ω/c = 1.443998 − 0.007788i per micron.
    for (unit, truth) in
        [("omega/c", 1.443998), ("c/a", 0.229819), ("THz", 68.8981), ("eV", 0.284940)]
    {
        let spec = format!("{cylinder}frequency_unit = \"{unit}\"");
        let [re, im] = frequencies(&work, &spec, &truth.to_string(), "1")[0];
        assert!((re / truth - 1.0).abs() < 0.005 && (re / im / -2.0 - 92.7).abs() < 2.0, "{unit}");
    }
    assert!(work.read("results/s/modes.html").contains("Re Ez"));
}

#[test]
fn a_lattice_with_defects_is_the_same_as_its_shapes_one_by_one() {
    let head =
        "[maxwell]\npolarization = \"TE\"\ncell = [4, 3]\nresolution = 10\nboundary = \"metal\"\n";
    let lattice = "[[maxwell.shapes]]\nshape = \"circle\"\nradius = 0.3\nepsilon = 9\nremove = [[0, 0]]\n\
                   lattice = { type = \"triangular\", spacing = 1.1, columns = [-1, 1], rows = [0, 1] }\n\
                   sites = [{ at = [1, 0], shift = [0.1, -0.2], radius = 0.4, epsilon = 5 }]";
    let (row, circle) = ("\"0.55*sqrt(3)\"", "shape = \"circle\", radius = 0.3, epsilon = 9");
    let listed = format!(
        "shapes = [{{ {circle}, center = [-1.1, 0] }}, {{ {circle}, center = [-0.55, {row}] }},\n\
         {{ shape = \"ellipse\", size = [0.8, 0.8], angle = 1, epsilon = 5, center = [1.2, -0.2] }},\n\
         {{ {circle}, center = [0.55, {row}] }}]"
    );
    let work = Workspace::new();
    let [a, b] = [lattice, &listed].map(|s| frequencies(&work, &(head.to_owned() + s), "0.3", "3"));
    assert!(a.iter().zip(&b).all(|(a, b)| (a[0] - b[0]).abs() < 1e-9), "{a:?} {b:?}");
}

#[test]
fn a_search_ends_where_the_real_spectrum_turns_complex_and_exports_its_operator() {
    let work = Workspace::new();
    assert_eq!(work.write("dimer.toml", DIMER).run(&["dimer.toml", "--out", "out"]).code, 0);
    let result: Value = serde_json::from_str(&work.read("out/result.json")).unwrap();
    let design = &result["designs"][0];
    let [gain, frequency] =
        [&design["parameters"]["gain"], &design["eigenvalue"][0]].map(|x| x.as_f64().unwrap());
    for (factor, broken) in [(0.999, false), (1.001, true)] {
        let spec = DIMER.replace("start = 0.1", &format!("start = {}", gain * factor));
        let modes = frequencies(&work, &spec, "0.2", "2");
        assert!(
            modes.iter().all(|[re, im]| (*im != 0.0) == broken && (re - frequency).abs() < 1e-3)
        );
    }
    let square = (std::f64::consts::TAU * frequency).powi(2);
    let chain =
        work.json(&["chain", "out/operator.mtx", "--mass", "out/mass.mtx", "--near", "1.5"]);
    assert!((chain["eigenvalue"][0].as_f64().unwrap() / square - 1.0).abs() < 1e-9);
    assert!(chain["distance"].as_f64().unwrap() < 1e-9 && design["passive"] == false);
    let report = work.read("out/report.html");
    for part in ["Permittivity", "Jordan vector 1", "The frequencies meet", "direct solve"] {
        assert!(report.contains(part), "{part}");
    }

    let gains = &work.json(&["refine", "out"])["parameters"]["gain"];
    let finer = work.write("fine.toml", DIMER.replace("= 12\n", "= 24\n")).json(&["fine.toml"]);
    let truth = finer["designs"][0]["parameters"]["gain"].as_f64().unwrap();
    assert!(gains["coarse"] == gain && (gains["fine"].as_f64().unwrap() - truth).abs() < 1e-9);
    assert!((truth - gain).abs() > 1e-3);
}

#[test]
fn check_draws_each_shipped_structure() {
    for (name, words) in
        [("rods", "M metal"), ("phc-dimer", "# higher ε"), ("phc-ep3", "91 shapes in open space")]
    {
        let reply = Workspace::new().run(&["check", &config(name)]);
        assert!(
            reply.code == 0 && reply.stdout.contains(words),
            "{}{}",
            reply.stdout,
            reply.stderr
        );
    }
}

#[test]
fn mistakes_in_a_structure_are_refused_with_their_remedy() {
    let lattice = "lattice = { type = \"square\", columns = [0, 1], rows = [0, 0] }";
    for (from, to, words) in [
        ("resolution = 12", "resolution = 1e6", "limit"),
        ("resolution = 12", "resolution = 0.01", "pixels per unit length"),
        ("boundary = \"metal\"", "", "`pml` is missing"),
        ("boundary = \"metal\"", "pml = 0.8", "fill the cell"),
        ("resolution = 12", "resolution = 12\nk_point = [0.5, 0]", "not periodic"),
        ("resolution = 12", "resolution = 12\nfrequency_unit = \"THz\"", "length_unit"),
        ("radius = 0.25", "size = [1, 1]", "a circle has a `radius`"),
        ("radius = 0.25", "radius = -1", "make it positive"),
        ("radius = 0.25", "radius = \"i\"", "real"),
        ("radius = 0.25", &format!("radius = 0.25, {lattice}, remove = [[2, 0]]"), "no such site"),
        ("radius = 0.25", &format!("radius = 0.25, {}", lattice.replace('1', "1e9")), "limit"),
        ("\"12 - i*gain\"", "0", "cannot be zero"),
        ("[-0.7, 0.1]", "[9, 0]", "outside the cell"),
        ("near = 0.2", "near = -0.2", "is a frequency"),
        ("resolution = 12", "resolution = 12\nmomentum = 2", "solver = \"multipole\""),
        ("resolution = 12", "resolution = 12\nmirror = { x = \"odd\" }", "has no equal image"),
        ("resolution = 12", "resolution = 12\nmirror = {}", "is empty"),
        (
            "\"metal\"",
            "\"periodic\"\nk_point = [0, 0.1]\nmirror = { y = \"odd\" }",
            "reverses `k_point`",
        ),
        ("radius = 0.25", "radius = \"lambda\"", "only in `epsilon`"),
        ("\"12 - i*gain\"", "\"12 + abs(lambda)\"", "not analytic"),
    ] {
        let reply = Workspace::new().write("s.toml", DIMER.replace(from, to)).run(&["s.toml"]);
        assert!(reply.code == 2 && reply.stderr.contains(words), "{to}: {}", reply.stderr);
    }
}

#[test]
fn the_four_parities_share_out_the_modes_of_the_whole_cell() {
    let work = Workspace::new();
    // One axis has a pixel on the mirror, and the other has none.
    let shapes = "cell = [2.1, 1.6]\nresolution = 10\nboundary = ['metal', 'periodic']\nshapes = [\n\
                  { shape = 'ellipse', size = [1.1, 0.6], epsilon = '6 + i' },\n\
                  { shape = 'rectangle', center = [0, 0.8], size = [0.5, 0.3], epsilon = 3 }]\n";
    for polarization in ["TM", "TE"] {
        let spec = format!("[maxwell]\npolarization = '{polarization}'\n{shapes}");
        let mut parts = Vec::new();
        for (x, y) in [("even", "even"), ("even", "odd"), ("odd", "even"), ("odd", "odd")] {
            let mirrored = format!("{spec}mirror = {{ x = '{x}', y = '{y}' }}");
            parts.extend(frequencies(&work, &mirrored, "0.6", "5"));
        }
        for [re, im] in frequencies(&work, &spec, "0.6", "5") {
            let copies = parts.iter().filter(|z| (z[0] - re).hypot(z[1] - im) < 1e-9).count();
            assert_eq!(copies, 1, "{polarization} {re} {im}");
        }
    }
}

#[test]
fn a_mirror_changes_neither_a_design_nor_its_chain_on_the_whole_cell() {
    let work = Workspace::new();
    let [whole, half] = ["", "mirror = { y = 'even' }\n"].map(|key| {
        let spec = DIMER.replace("shapes =", &format!("{key}shapes ="));
        let result = work.write("s.toml", spec).json(&["s.toml", "--out", "out"]);
        assert_eq!(work.run(&["verify", "out"]).code, 0);
        let design = &result["designs"][0];
        let bytes = std::fs::metadata(work.path("out/chain.npy")).unwrap().len() as f64;
        [
            design["parameters"]["gain"].as_f64().unwrap(),
            design["strength"].as_f64().unwrap(),
            bytes,
        ]
    });
    assert!(whole.iter().zip(half).all(|(a, b)| (a / b - 1.0).abs() < 1e-6), "{whole:?} {half:?}");
}

#[test]
fn shapes_that_cover_each_other_unlike_their_images_have_no_mirror() {
    let spec = "[maxwell]\npolarization = 'TM'\ncell = [3, 2]\nresolution = 8\nboundary = 'metal'\n\
                mirror = { x = 'even' }\nshapes = [\n\
                { shape = 'circle', center = [-0.4, 0], radius = 0.3, epsilon = 4 },\n\
                { shape = 'circle', radius = 0.3, epsilon = 9 },\n\
                { shape = 'circle', center = [0.4, 0], radius = 0.3, epsilon = 4 }]";
    let reply = Workspace::new().write("s.toml", spec).run(&["modes", "s.toml", "--near", "0.3"]);
    assert!(reply.code == 2 && reply.stderr.contains("same order"), "{}", reply.stderr);
}

#[test]
fn a_dispersive_mode_is_one_of_the_permittivity_frozen_at_its_own_frequency() {
    let work = Workspace::new();
    for polarization in ["TM", "TE"] {
        let spec = format!(
            "[maxwell]\npolarization = '{polarization}'\ncell = [2, 1.5]\nresolution = 12\n\
             boundary = 'metal'\nbackground = '1 + 0.2*lambda'\nshapes = [{{ shape = 'circle', \
             center = [0.2, 0.1], radius = 0.4, epsilon = '4 + 1/(1 - lambda^2 - 0.2i*lambda)' }}]"
        );
        for [re, im] in frequencies(&work, &spec, "0.35", "2") {
            let frozen = spec.replace("lambda", &format!("({re} + {im}*i)"));
            let found = frequencies(&work, &frozen, &re.to_string(), "1")[0];
            assert!(im < 0.0 && (found[0] - re).hypot(found[1] - im) < 1e-9, "{found:?} {re} {im}");
        }
    }
}
