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
    let spec = |weight: &str, mass: &str| {
        format!(
            "[parameters]\nz = {{ re = [-0.5, 0.5], im = [0.2, 1.2] }}\n[hamiltonian]\nsize = 8\n{mass}\n\
             onsite = \"{weight}*(if(j == 1, z, if(j == 2, -0.4*i, 2 + j)))\"\nentries = [{}]\n\
             [target]\npartition = [2]\nnear = 0\n",
            (1..8)
                .flat_map(|j| [(j, j + 1), (j + 1, j)])
                .map(|(r, c)| format!(
                    "[{r}, {c}, \"0.5*{}\"],",
                    weight.replace('j', &r.to_string())
                ))
                .collect::<String>()
        )
    };
    let work = Workspace::new();
    let diagonal: String = (1..=8).map(|j| format!("{j} {j} {j}\n")).collect();
    work.write(
        "m.mtx",
        format!("%%MatrixMarket matrix coordinate real general\n8 8 8\n{diagonal}"),
    );
    let dense = &designs(&spec("1", ""), &[])[0];
    let sparse = &search(&work, &spec("j", "mass = \"m.mtx\""), &[]).1["designs"][0];
    assert!(dense["proof"] != "numerical" && sparse["proof"] == "numerical");
    for field in
        ["/parameters/z/0", "/parameters/z/1", "/eigenvalue/0", "/eigenvalue/1", "/strength"]
    {
        assert!((number(dense, field) - number(sparse, field)).abs() < 1e-10, "{field}");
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
