//! Searches on large families, against closed forms and against the dense path.

use std::fmt::Write;

use serde_json::Value;

use crate::common::Workspace;

/// A small matrix in the corner of one of size 100. The rest, far off in frequency, feeds the corner
/// but takes nothing from it, so the corner's eigenvalues and blocks are those of the whole.
fn embedded(parameters: &str, corner: &[&[&str]], rest: &str) -> String {
    let mut entries = String::new();
    for (row, values) in (1..).zip(corner) {
        for (column, value) in (1..).zip(*values).chain([(50 + row, &"0.7")]) {
            write!(entries, "[{row}, {column}, \"{value}\"], ").unwrap();
        }
    }
    let size = corner.len();
    format!(
        "[parameters]\n{parameters}\n[hamiltonian]\nsize = 100\nentries = [{entries}]\n\
         onsite = \"if(j > {size}, 12 + j/10 - 0.1*i, 0)\"\ncouplings = \"if(j > {size}, 1, 0)\"\n\
         [target]\nnear = 0.1\n{rest}"
    )
}

fn search(work: &Workspace, spec: &str, args: &[&str]) -> (i32, Value) {
    let reply = work.write("spec.toml", spec).run(&[&["spec.toml", "--out", "out"], args].concat());
    assert!(reply.code < 2, "{}", reply.stderr);
    (reply.code, serde_json::from_str(&work.read("out/result.json")).unwrap())
}

fn designs(spec: &str, args: &[&str]) -> Vec<Value> {
    let (code, result) = search(&Workspace::new(), spec, args);
    assert_eq!(code, 0, "{}", result["search"]);
    result["designs"].as_array().unwrap().clone()
}

fn number(design: &Value, pointer: &str) -> f64 {
    design.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("{pointer}: {design}"))
}

fn trimer() -> String {
    let corner: &[&[&str]] = &[&["i*g", "1", "0"], &["1", "0", "1"], &["0", "1", "-i*g"]];
    embedded("g = { min = -3, max = 3, start = 1 }", corner, "partition = [3]")
}

#[test]
fn both_methods_find_the_two_designs_of_an_embedded_trimer() {
    for method in ["newton", "nelder-mead"] {
        let found = designs(&trimer(), &["--method", method, "--starts", "8"]);
        assert_eq!(found.len(), 2, "{method}");
        for design in found {
            let error = (number(&design, "/parameters/g").abs() - 2f64.sqrt()).abs();
            assert!(error < 1e-11 && error / 3.0 <= number(&design, "/evidence/error"), "{design}");
            assert!((number(&design, "/validation/pole_order") - 3.0).abs() < 0.1);
            assert_eq!(design["proof"], "numerical");
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    assert_eq!(designs(&trimer(), &["--threads", "1"]), designs(&trimer(), &["--threads", "3"]));
}

#[test]
fn the_sparse_path_agrees_with_the_dense_one_and_a_mass_matrix_divides() {
    let spec = |size: usize, weight: &str, mass: &str| {
        format!(
            "[parameters]\nz = {{ re = [-0.5, 0.5], im = [0.2, 1.2] }}\n[hamiltonian]\nsize = {size}\n{mass}\n\
             onsite = \"{weight}*(if(j == 1, z, if(j == 2, -0.4*i, 2 + j)))\"\nentries = [{}]\n\
             [target]\npartition = [2]\nnear = 0\n",
            (1..size)
                .flat_map(|j| [(j, j + 1), (j + 1, j)])
                .map(|(r, c)| format!(
                    "[{r}, {c}, \"0.5*{}\"],",
                    weight.replace('j', &r.to_string())
                ))
                .collect::<String>()
        )
    };
    // The modes fall off so fast that sites beyond the twelfth change nothing.
    let dense = &designs(&spec(12, "1", ""), &[])[0];
    for (size, proof) in [(12, "certified"), (70, "numerical")] {
        let diagonal: String = (1..=size).map(|j| format!("{j} {j} {j}\n")).collect();
        let work = Workspace::new();
        work.write(
            "m.mtx",
            format!(
                "%%MatrixMarket matrix coordinate real general\n{size} {size} {size}\n{diagonal}"
            ),
        );
        let weighted = &search(&work, &spec(size, "j", "mass = \"m.mtx\""), &[]).1["designs"][0];
        assert!(dense["proof"] == "certified" && weighted["proof"] == proof);
        assert!(work.path("out/chain.npy").exists());
        for field in
            ["/parameters/z/0", "/parameters/z/1", "/eigenvalue/0", "/eigenvalue/1", "/strength"]
        {
            assert!((number(dense, field) - number(weighted, field)).abs() < 1e-10, "{field}");
        }
    }
}

#[test]
fn the_gain_is_that_of_the_whole_matrix() {
    let spec = "[parameters]\ng = { min = 0, max = 4 }\n[hamiltonian]\nsize = 100\n\
                onsite = \"if(j == 1, -i*g, if(j == 2, 0, 9 + j + if(j == 70, 0.25*i, 0)))\"\n\
                entries = [[1, 2, 0.5], [2, 1, 0.5]]\n[target]\npartition = [2]\nnear = 0";
    let design = &designs(spec, &["--starts", "1"])[0];
    assert!((number(design, "/gain") - 0.25).abs() < 1e-9 && design["passive"] == false);
}

#[test]
fn several_blocks_and_a_pinned_eigenvalue_are_reached() {
    let parameters =
        "a = { min = -1, max = 2 }\nb = { min = -1, max = 2 }\nc = { min = -1, max = 2 }";
    let crossing: &[&[&str]] = &[&["a - 0.3", "b + 0.25"], &["b + 0.25", "c - a"]];
    let two_and_one: &[&[&str]] =
        &[&["i*a", "1", "b + 0.25"], &["1", "-i*a", "0"], &["b + 0.25", "0", "c - 0.5"]];
    for (corner, target, truth) in [
        (crossing, "partition = [1, 1]\neigenvalue = 0.2", [0.5, -0.25, 0.7]),
        (two_and_one, "partition = [2, 1]", [1.0, -0.25, 0.5]),
    ] {
        let design = &designs(&embedded(parameters, corner, target), &["--starts", "1"])[0];
        for (name, truth) in ["a", "b", "c"].into_iter().zip(truth) {
            assert!((number(&design["parameters"][name], "") - truth).abs() < 1e-10, "{design}");
        }
    }
}

#[test]
fn crossings_near_misses_and_roots_outside_the_bounds_are_no_designs() {
    let parameters = "a = { min = -0.9, max = 0.8 }\nb = { min = -1, max = 1 }";
    let cases: [(&[&[&str]], &str); 5] = [
        (&[&["a", "b - 0.2"], &["b - 0.2", "-a"]], "[1, 1]"),
        (&[&["0", "a - 0.1"], &["(a - 0.1)^2", "0"]], "[1, 1]"),
        (&[&["0", "a - 0.1"], &["(a - 0.1)^5", "0"]], "[1, 1]"),
        (&[&["2*i*a + 1e-7", "1"], &["1", "-2*i*a"]], "Add a parameter"),
        (&[&["i*a + b", "1"], &["1", "-i*a"]], "bound of a"),
    ];
    for (corner, cause) in cases {
        let spec = embedded(parameters, corner, "partition = [2]");
        let (code, result) = search(&Workspace::new(), &spec, &["--starts", "3"]);
        let causes = result["search"]["causes"].to_string();
        assert!(code == 1 && causes.contains(cause), "{corner:?}: {result}");
    }
}

#[test]
fn an_objective_is_followed_along_a_curve_of_designs() {
    let parameters =
        "g = { min = 0.1, max = 3, start = 0.4 }\nk = { min = 0.1, max = 3, start = 0.5 }";
    let goal = "partition = [2]\n[design]\nmaximize = \"g*(3 - k^2)\"";
    let spec = embedded(parameters, &[&["i*g", "k"], &["k", "-i*g"]], goal);
    let design = &designs(&spec, &["--starts", "1"])[0];
    assert!((number(design, "/objective") - 2.0).abs() < 1e-6, "{design}");
    assert_eq!(design["free_directions"], 1);
}

#[test]
fn a_result_is_verified_and_its_chain_and_model_are_saved() {
    let work = Workspace::new();
    let mut result = search(&work, &trimer(), &["--starts", "1"]).1;
    assert_eq!(work.run(&["verify", "out"]).code, 0);
    let chain = std::fs::read(work.path("out/chain.npy")).unwrap();
    assert_eq!(npyz::NpyFile::new(&chain[..]).unwrap().shape(), [100, 3]);
    result["designs"][0]["digits"]["parameters"]["g"] = (2f64.sqrt() - 1e-7).to_string().into();
    result["designs"][0]["parameters"]["g"] = (2f64.sqrt() - 1e-7).into();
    assert_eq!(work.write("out/result.json", result.to_string()).run(&["verify", "out"]).code, 1);

    let corner: &[&[&str]] = &[&["z", "1"], &["1", "0"]];
    search(&work, &embedded("z = { re = [-1, 1], im = [1, 4] }", corner, "partition = [2]"), &[]);
    let design = &designs(&work.read("out/reduced.toml"), &[])[0];
    let offset = number(design, "/parameters/d_re_z").hypot(number(design, "/parameters/d_im_z"));
    assert!(offset < 1e-10 && (number(design, "/eigenvalue/1") - 1.0).abs() < 1e-10);
}

const ONE: &str = "a = { min = -0.9, max = 0.8 }";
const TWO: &str = "a = { min = -0.9, max = 0.8 }\nb = { min = -1, max = 1 }";

/// The first design from one start, which must verify.
fn verified(spec: &str) -> Value {
    let work = Workspace::new();
    let (code, result) = search(&work, spec, &["--starts", "1", "--method", "newton"]);
    assert_eq!(code, 0, "{}", result["search"]);
    let reply = work.run(&["verify", "out"]);
    assert_eq!(reply.code, 0, "{}{}", reply.stdout, reply.stderr);
    result["designs"][0].clone()
}

/// It has an EP2 at 0 exactly where `entry` vanishes.
fn vanishing(parameters: &str, entry: &str) -> String {
    embedded(parameters, &[&["0", "1"], &[entry, "0"]], "partition = [2]")
}

/// A chain whose bond j has the hoppings `forward` and `backward`.
fn hopping(size: usize, forward: &str, backward: &str) -> String {
    let bond = |j: usize| {
        let [forward, backward] = [forward, backward].map(|t| t.replace('j', &j.to_string()));
        format!("[{j}, {0}, \"{forward}\"], [{0}, {j}, \"{backward}\"], ", j + 1)
    };
    format!("size = {size}\nentries = [{}]", (1..size).map(bond).collect::<String>())
}

#[test]
fn a_multiple_root_is_a_point_with_fewer_digits_and_a_curve_is_a_curve() {
    for entry in ["a - 0.1 + i*b", "(a - 0.1 + i*b)^2", "(a - 0.1)^2 + b^2", "(a - 0.1)^3 + i*b"] {
        let design = verified(&vanishing(TWO, entry));
        let miss = (number(&design, "/parameters/a") - 0.1).abs();
        assert!(miss <= 0.85 * number(&design, "/evidence/error") && miss < 1e-4, "{design}");
        assert!(miss <= 0.1 * 0.1f64.powf(number(&design, "/evidence/digits")), "{design}");
        assert_eq!(design["free_directions"], 0, "{entry}");
        for zero in ["/parameters/b", "/eigenvalue/0", "/eigenvalue/1"] {
            assert_eq!(number(&design, zero), 0.0, "{entry}");
        }
    }
    for entry in ["a - b^2", "(a - b^2)^2", "(a - b^2)*(1 + i*b)"] {
        let design = verified(&vanishing(TWO, entry));
        let [a, b] = ["a", "b"].map(|name| number(&design["parameters"][name], ""));
        assert!((a - b * b).abs() < 1e-6 && design["free_directions"] == 1, "{entry}: {design}");
    }
}

#[test]
fn a_splitting_below_rounding_is_left_undecided_with_its_place() {
    let ssh = |size, skew: &str, partition: &str| {
        let [forward, backward] =
            ["+", "-"].map(|s| format!("if(mod(j, 2) == 1, a {s} {skew}, 1)"));
        format!(
            "[parameters]\na = {{ min = 0.3, max = 0.7 }}\n[hamiltonian]\n{}\n\
             [target]\npartition = {partition}\nnear = 0",
            hopping(size, &forward, &backward)
        )
    };
    let flat = [vanishing(ONE, "(a - 0.1)^20"), vanishing(TWO, "a + i*(b - 0.2)^30")];
    for spec in [ssh(80, "2/3", "[2]"), ssh(120, "0.6", "[2]")].iter().chain(&flat) {
        let (code, result) =
            search(&Workspace::new(), spec, &["--starts", "1", "--method", "newton"]);
        let (summary, causes) = (&result["search"], result["search"]["causes"].to_string());
        assert!(
            code == 1 && causes.contains("cannot decide") && causes.contains("a = "),
            "{summary}"
        );
        assert!(summary["other_partitions"].as_array().unwrap().is_empty(), "{summary}");
    }
}

#[test]
fn verify_refuses_a_flat_residual_and_inflated_claims() {
    let work = Workspace::new();
    let honest = search(&work, &vanishing(ONE, "(a - 0.1)^2"), &["--starts", "1"]).1;
    let text = honest.to_string();
    let edits = [("/evidence/digits", 15), ("/free_directions", 1), ("/strength", 2)];
    let mut forged: Vec<String> = Vec::new();
    for (field, value) in edits {
        let mut result = honest.clone();
        *result["designs"][0].pointer_mut(field).unwrap() = value.into();
        forged.push(result.to_string());
    }
    assert!(text.contains("(a - 0.1)^2"));
    forged.push(text.replace("(a - 0.1)^2", "(a - 0.15)^20"));
    for result in forged {
        assert_ne!(work.write("out/result.json", &result).run(&["verify", "out"]).code, 0);
    }
}

#[test]
fn a_diagonal_similarity_and_wider_bounds_change_no_design() {
    for (ratio, bound) in [(1.0, 1e9), (1e12, 3.0), (1e-30, 3.0), (1e80, 1e6)] {
        let parameters = format!("a = {{ min = 0, max = {bound:e}, start = 0.7 }}");
        let (up, down) = (format!("{ratio:e}"), format!("1/{ratio:e}"));
        let one_way = format!("(a - 1)*{down}");
        let cases: [(&[&[&str]], f64); 2] = [
            (&[&["i*a", &up], &[&down, "-i*a"]], ratio + 1.0 / ratio),
            (&[&["0", &up], &[&one_way, "0"]], ratio),
        ];
        for (corner, strength) in cases {
            let design = verified(&embedded(&parameters, corner, "partition = [2]"));
            assert!((number(&design, "/parameters/a") - 1.0).abs() < 1e-12, "{design}");
            // The feed from the rest adds a thousandth to the corner's own strength.
            assert!((number(&design, "/strength") / strength - 1.0).abs() < 2e-3, "{design}");
        }
    }
}

#[test]
fn the_skin_effect_does_not_move_a_defects_design() {
    for ratio in [1.5, 5.0] {
        let [forward, backward] = ["*", "/"].map(|by| format!("if(j == 50, 0.3, 1){by}{ratio}"));
        let design = verified(&format!(
            "[parameters]\ng = {{ min = 0.1, max = 0.6 }}\n[hamiltonian]\n{}\n\
             onsite = \"if(j == 50, 3 + i*g, if(j == 51, 3 - i*g, 0))\"\n\
             [target]\npartition = [2]\nnear = 3.3",
            hopping(100, &forward, &backward)
        ));
        assert!((number(&design, "/parameters/g") - 0.3).abs() < 1e-12, "{design}");
        assert!((number(&design, "/eigenvalue/0") - 10.0 / 3.0).abs() < 1e-12, "{design}");
    }
}

#[test]
fn a_common_factor_in_the_matrix_and_the_mass_changes_nothing() {
    for factor in [1e-20, 1e20] {
        let work = Workspace::new();
        let mass = format!("{factor:e} 0 0\n0 {factor:e} 0\n0 0 {factor:e}\n");
        let spec = format!(
            "[constants]\nf = {factor:e}\n[parameters]\ng = {{ min = 0, max = 3 }}\n[hamiltonian]\n\
             matrix = [['i*g*f', 'f', 0], ['f', '-i*g*f', 0], [0, 0, '9*f']]\nmass = 'm.txt'\n\
             [target]\npartition = [2]\nnear = 0"
        );
        let design = &search(work.write("m.txt", mass), &spec, &["--starts", "1"]).1["designs"][0];
        assert!((number(design, "/parameters/g") - 1.0).abs() < 1e-13, "{design}");
        assert!((number(design, "/strength") - 2.0).abs() < 1e-12, "{design}");
        assert!(number(design, "/evidence/digits") >= 12.0, "{design}");
    }
}

/// [`vanishing`], with three starts.
fn one_way(parameters: &str, coupling: &str) -> String {
    vanishing(parameters, coupling) + "\n[search]\nstarts = 3"
}

#[test]
fn a_coupling_that_only_tends_to_zero_gives_no_design() {
    for (range, coupling) in [
        ("min = -1, max = 0.9", "sqrt(-1 + i*g) + i"),
        ("min = 0, max = 1.9", "mod(g, 1) - 1"),
        ("min = 0, max = 1", "if(g < 0.7, g - 0.7, 1)"),
        ("min = 0.1, max = 2", "(g - 0.7)^2/(g - 0.7)"),
        ("min = 0, max = 2", "exp(-40*g)"),
        ("min = 0, max = 30, start = 29", "exp(-g^2)"),
        ("min = 0, max = 1.9", "exp(-400*g^2 - 100)"),
        ("min = 1e3, max = 1e9", "1/g^3"),
    ] {
        let spec = one_way(&format!("g = {{ {range} }}"), coupling);
        let (code, result) = search(&Workspace::new(), &spec, &["--method", "newton"]);
        assert_eq!(code, 1, "{coupling}: {}", result["designs"]);
    }
}

/// These entries in the corner of 66 uncoupled sites, with f = exp(−40 g) below 1e-34 on the box.
fn faded(entries: &str, target: &str) -> String {
    format!(
        "[parameters]\ng = {{ min = 2, max = 3 }}\n[definitions]\nf = 'exp(-40*g)'\n[hamiltonian]\n\
         size = 66\nonsite = 'if(j > 2, 20 + j, 0)'\ncouplings = '0'\nentries = [{entries}]\n\
         [target]\nnear = 0\n{target}\n[search]\nstarts = 2\nmethod = 'newton'"
    )
}

#[test]
fn a_faded_term_that_cannot_part_the_modes_leaves_every_point_a_design() {
    for (entries, strength) in [
        ("[1, 2, 1], [1, 1, 'f'], [2, 2, 'f']", 1.0),
        ("[1, 2, 1], [1, 1, 'f'], [2, 2, 'exp(-15*g)*exp(-25*g)']", 1.0),
        ("[1, 2, 1], [1, 3, 'f']", 1.0),
        ("[1, 1, 'i'], [2, 2, '-i'], [1, 2, 1], [2, 1, 1], [4, 5, 'f'], [5, 4, 'f']", 2.0),
    ] {
        let work = Workspace::new();
        let (code, result) = search(&work, &faded(entries, "partition = [2]"), &[]);
        assert_eq!(code, 0, "{entries}: {}", result["search"]);
        let design = &result["designs"][0];
        assert_eq!(design["free_directions"], 1, "{entries}");
        assert!((number(design, "/strength") - strength).abs() < 1e-12, "{entries}: {design}");
        assert_eq!(work.run(&["verify", "out"]).code, 0, "{entries}");
    }
}

#[test]
fn a_demanded_eigenvalue_may_fade_with_the_modes() {
    let shifted = "[1, 2, 1], [1, 1, 'f'], [2, 2, 'f']";
    for (entries, eigenvalue, code) in
        [(shifted, "f", 0), (shifted, "2*f", 1), ("[1, 2, 1]", "f", 1)]
    {
        let spec = faded(entries, &format!("partition = [2]\neigenvalue = '{eigenvalue}'"));
        assert_eq!(search(&Workspace::new(), &spec, &[]).0, code, "{entries}: {eigenvalue}");
    }
}

#[test]
fn a_faded_coefficient_is_judged_by_its_matrix() {
    for (entries, code) in [
        (["1 1 2", "2 2 2"], 0),
        (["1 3 1", "7 7 1"], 0),
        (["1 1 2", "2 2 3"], 1),
        (["2 1 1", "7 7 1"], 1),
    ] {
        let matrix = "%%MatrixMarket matrix coordinate real general\n66 66 2\n".to_owned();
        let spec = faded("[1, 2, 1]", "partition = [2]")
            .replace("[target]", "terms = [{ file = 'd.mtx', coefficient = 'f' }]\n[target]");
        let work = Workspace::new();
        let (found, result) = search(work.write("d.mtx", matrix + &entries.join("\n")), &spec, &[]);
        assert_eq!(found, code, "{entries:?}: {result}");
    }
}

#[test]
fn a_faded_term_that_parts_the_modes_gives_no_design() {
    for (entries, target) in [
        ("[1, 2, 1], [1, 1, 'f']", "partition = [2]"),
        ("[1, 2, 1], [1, 1, 'f'], [2, 2, '-f']", "partition = [2]"),
        ("[1, 2, 1], [1, 1, 'f'], [2, 2, 'f*(1 + 1e-30)']", "partition = [2]"),
        ("[1, 2, 1], [1, 1, 'f'], [2, 2, 'f'], [2, 1, 'f']", "partition = [2]"),
        // By way of other sites.
        ("[1, 2, 1], [2, 3, 1], [3, 4, 'f'], [4, 1, 1]", "partition = [2]"),
        ("[1, 3, 1], [3, 4, 'f'], [4, 2, 1]", "partition = [1, 1]"),
        ("[1, 2, 1], [1, 1, 'f'], [2, 2, 'f']", "partition = [2]\neigenvalue = 0"),
    ] {
        let (code, result) = search(&Workspace::new(), &faded(entries, target), &[]);
        assert_eq!(code, 1, "{entries}: {}", result["designs"]);
    }
}

#[test]
fn a_term_that_settles_or_fades_beside_another_gives_no_design() {
    let settled = faded("[1, 1, 'i*f'], [2, 2, '-i*f'], [1, 2, 1], [2, 1, 1]", "partition = [2]");
    let beside = faded("[1, 2, 1], [2, 1, 'h + i*f']", "partition = [2]");
    for spec in [
        settled.replace("exp(-40*g)", "tanh(40*g)").replace("min = 2", "min = 0"),
        settled.replace("exp(-40*g)", "1 - exp(-10*g^2)").replace("min = 2", "min = 0"),
        beside.replace("[definitions]", "h = { min = -1, max = 1 }\n[definitions]"),
    ] {
        let (code, result) =
            search(&Workspace::new(), &spec.replace("starts = 2", "starts = 8"), &[]);
        assert_eq!(code, 1, "{spec}: {}", result["designs"]);
        assert_eq!(result["search"]["undecided"][0]["cause"], "large");
    }
}

#[test]
fn a_root_on_the_right_side_of_a_step_or_behind_a_cancellation_has_its_digits() {
    for (coupling, root) in [
        ("if(g <= 0.7, g - 0.7, 2*(g - 0.7))", 0.7),
        ("1e4*(sqrt(1e8 + g) - 10000.00001)", 0.2000000001),
    ] {
        let found =
            designs(&one_way("g = { min = 0, max = 1 }", coupling), &["--method", "newton"]);
        let error = (number(&found[0], "/parameters/g") - root).abs();
        assert!(found.len() == 1 && error < 1e-12, "{coupling}: {}", found[0]);
    }
}

#[test]
fn a_design_where_a_root_function_starts_verifies() {
    for (parameters, coupling) in
        [("g = { min = 0, max = 1 }", "sqrt(g)"), ("g = { min = 0.7, max = 1 }", "sqrt(g - 0.7)^3")]
    {
        let work = Workspace::new();
        assert_eq!(search(&work, &one_way(parameters, coupling), &[]).0, 0, "{coupling}");
        let reply = work.run(&["verify", "out"]);
        assert_eq!(reply.code, 0, "{coupling}: {}", reply.stdout);
    }
}

#[test]
fn an_identity_leaves_every_point_a_design() {
    let found = designs(&one_way("g = { min = 0.1, max = 1 }", "sin(g)^2 + cos(g)^2 - 1"), &[]);
    assert_eq!(found[0]["free_directions"], 1);
}

#[test]
fn a_line_of_double_roots_has_one_free_direction() {
    let parameters =
        ["g", "h", "k"].map(|name| format!("{name} = {{ min = 0, max = 2 }}")).join("\n");
    for first in ["g - 0.7", "g - k^2", "g^2 + k^2 - 1"] {
        let spec = one_way(&parameters, &format!("({first})^2 + (h - 0.3)^2"));
        for design in designs(&spec, &["--method", "newton"]) {
            assert_eq!(design["free_directions"], 1, "{first}: {design}");
        }
    }
}

#[test]
fn a_chain_with_no_broken_link_has_no_plain_crossing() {
    let spec = "[parameters]\ng = { min = -0.1, max = 0.2 }\n[hamiltonian]\nsize = 100\n\
        onsite = \"if(j == 1, g, 0)\"\ncouplings = \"if(mod(j, 2) == 1, 0.3, 1)\"\n\
        [target]\npartition = [1, 1]\nnear = 0\n[search]\nstarts = 3";
    let (code, result) = search(&Workspace::new(), spec, &["--method", "newton"]);
    assert_eq!(code, 1, "{}", result["designs"]);
}

/// Two dimers that know nothing of each other, among distant sites. At the start the two modes nearest
/// `near` are one of each. Their designs have d = 0 and g = 2 `coupling`.
fn two_dimers(couplings: [f64; 2]) -> String {
    let [first, second] = couplings;
    format!(
        "[parameters]\nd = {{ min = -1, max = 1, start = 0.8 }}\ng = {{ min = 0.05, max = 1 }}\n\
         [hamiltonian]\nsize = 70\nentries = [['j', 'j', 'if(j > 4, j, 0)'], [2, 2, 'd - i*g'], \
         [3, 3, 0.01], [4, 4, '0.01 + d - i*g'], [1, 2, {first}], [2, 1, {first}], [3, 4, {second}], \
         [4, 3, {second}]]\n[target]\npartition = [2]\nnear = 0\n[search]\nstarts = 6\n"
    )
}

#[test]
fn modes_that_cannot_couple_are_passed_over_for_those_that_do() {
    let designs = crate::common::solve(&two_dimers([0.1, 0.15])).designs;
    let mut losses: Vec<f64> =
        designs.iter().map(|design| crate::common::real(design, "g")).collect();
    losses.sort_by(f64::total_cmp);
    assert!(
        losses.len() == 2 && (losses[0] - 0.2).abs() + (losses[1] - 0.3).abs() < 1e-10,
        "{losses:?}"
    );
}

#[test]
fn modes_that_cannot_couple_are_not_blamed_on_the_bounds() {
    let reply = Workspace::new().write("s.toml", two_dimers([0.0, 0.0])).run(&["s.toml"]);
    let text = (reply.stdout + &reply.stderr).replace('\n', " ");
    assert!(
        reply.code == 1 && text.contains("No parameter couples") && !text.contains("Widen"),
        "{text}"
    );
}
