//! Models written with matrices and operators, against what is known of them.

use hep_search::{Proof, SearchResult};
use serde_json::{Value, json};

use crate::common::{Workspace, real, solve};

/// A spec with one parameter g in 0 to 3, and a target of two modes.
fn spec(family: &str) -> String {
    format!("parameters.g = {{ min = 0, max = 3 }}\ntarget.partition = [2]\n{family}\n")
}

fn outline(family: &str) -> Value {
    Workspace::new().write("a.toml", spec(family)).json(&["check", "a.toml"])
}

/// The one design has this proof, and g is `wanted`.
#[track_caller]
fn assert_design(result: &SearchResult, proof: Proof, wanted: f64) {
    let found: Vec<_> = result.designs.iter().map(|d| (d.proof, real(d, "g"))).collect();
    assert!(matches!(found[..], [(p, g)] if p == proof && (g - wanted).abs() < 1e-12), "{found:?}");
}

/// The zero of a function that changes sign once between the ends.
fn bisect(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..60 {
        let middle = low.midpoint(high);
        if (f(middle) > 0.0) == (f(low) > 0.0) { low = middle } else { high = middle }
    }
    low
}

#[test]
fn every_way_of_writing_a_chain_gives_the_same_matrix() {
    let wanted = json!([[1, 2, "g"], [2, 1, "1"], [2, 3, "2*g"], [3, 2, "1"]]);
    for family in [
        "[hamiltonian]\nsize = 3\nentries = [['j', 'j + 1', 'j*g'], ['j', 'j - 1', 1]]",
        "[hamiltonian]\nsize = 3\nmatrix = 'if(col == row + 1, row*g, row == col + 1)'",
        "[hamiltonian]\nmatrix = 'g*destroy(3)*diag(0, 1, sqrt(2)) + [[0, 0, 0], [1, 0, 0], [0, 1, 0]]'",
        "constants.S = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]\nconstants.w = [1, 2, 3]\n[hamiltonian]\n\
         terms = [{ matrix = 'diag(w)*S', coefficient = 'g' }, { matrix = 'transpose(S)' }]",
        "definitions.k = 'sum(k, 1, 2, k*g*v[k]*dag(v[k + 1]) + v[k + 1]*dag(v[k]))'\n\
         definitions.v = ['[[1], [0], [0]]', '[[0], [1], [0]]', '[[0], [0], [1]]']\nhamiltonian.matrix = 'k'",
    ] {
        assert_eq!(outline(family)["entries"], wanted, "{family}");
    }
}

#[test]
fn a_name_that_the_spec_defines_keeps_its_meaning() {
    let family = "constants = { lambda = 3, row = 2, j = 1, det = 5 }\n[hamiltonian]\n\
                  matrix = 'lambda*row*g*sigmap()'\nentries = [['j', 'j', 'det']]";
    assert_eq!(outline(family)["entries"], json!([[1, 1, "5"], [1, 2, "6*g"]]));
}

#[test]
fn a_spin_in_an_imaginary_field_has_one_block() {
    let text = spec("hamiltonian.matrix = 'jx(5/2) + i*g*jz(5/2)'").replace("[2]", "[6]");
    assert_design(&solve(&text), Proof::Exact, 1.0);
}

#[test]
fn the_liouvillian_is_that_of_the_bloch_equations() {
    let family = "[hamiltonian]\nmatrix = 'g*sigmaz()/2'\njumps = [{ rate = 4, operator = [[0, 0], ['i', 0]] }]";
    let written = outline(family);
    let wanted = json!([[1, 1, "-4"], [2, 2, "-2 - i*g"], [3, 3, "-2 + i*g"], [4, 1, "4"]]);
    assert_eq!(written["entries"], wanted);
    // The Mollow triplet splits where the Rabi frequency is a quarter of the decay rate.
    let driven = family.replace("sigmaz", "sigmay");
    assert_design(&solve(&spec(&driven)), Proof::Exact, 1.0);
}

#[test]
fn an_unphysical_master_equation_gets_a_warning() {
    let warnings = |h: &str, rate: &str| {
        let jump = format!("{{ rate = {rate}, operator = 'sigmam()' }}");
        outline(&format!("hamiltonian = {{ matrix = '{h}', jumps = [{jump}] }}"))["warnings"]
            .to_string()
    };
    assert!(warnings("g*sigmap()", "1").contains("not Hermitian"));
    assert!(warnings("g*sigmax()", "-1").contains("negative"));
    assert!(!warnings("sqrt(g)*sigmay()", "1").contains("jump"));
}

#[test]
fn a_floquet_threshold_is_certified() {
    // Half the trace of the monodromy matrix is cos²(wT/2) − (1 + g²) sin²(wT/2)/w², with w² = 1 − g².
    let half_trace = |g: f64| {
        let w = (1.0 - g * g).sqrt();
        let (sin, cos) = (1.25 * w).sin_cos();
        cos * cos - (1.0 + g * g) * (sin / w).powi(2)
    };
    let family = "[hamiltonian]\nkind = 'map'\n\
        matrix = 'expm(-1.25i*(sigmax() - i*g*sigmaz()))*expm(-1.25i*(sigmax() + i*g*sigmaz()))'";
    let text = spec(family).replace("min = 0, max = 3", "min = 0.1, max = 0.9");
    let wanted = bisect(|g| half_trace(g) + 1.0, 0.1, 0.9);
    assert_design(&solve(&text), Proof::Certified, wanted);
    let pinned = format!("target.eigenvalue = -1\n{text}");
    assert_design(&solve(&pinned), Proof::Certified, wanted);
}

#[test]
fn the_exponential_of_a_defective_matrix_is_exact() {
    let text = spec("hamiltonian.matrix = 'expm(-i*(sigmax() + i*g*sigmaz()))'");
    assert_design(&solve(&text), Proof::Exact, 1.0);
}

#[test]
fn an_entry_of_a_large_exponential_is_certified() {
    // The corner of exp(g Jx) for a spin s is sinh(g/2) to the power 2s.
    let text = spec("hamiltonian.matrix = [[0, 1], ['expm(g*jx(2))[1, 5] - 2', 0]]");
    assert_design(&solve(&text), Proof::Certified, 2.0 * 2f64.powf(0.25).asinh());
}

#[test]
fn an_inverse_has_a_pole_only_where_the_determinant_vanishes() {
    let with =
        |entry: &str| solve(&spec(&format!("hamiltonian.matrix = [[0, 1], ['{entry}', 0]]")));
    assert_design(&with("inv([[g - 1, 1], [1, 2]])[2, 2]"), Proof::Exact, 1.0);
    assert!(with("(g - 1) + 0*tr(inv([[g, 1], [1, 1]]))").designs.is_empty());
}

#[test]
fn a_constant_matrix_can_be_set_and_swept() {
    let work = Workspace::new();
    let family = "constants.K = [[0, 1], [1, 0]]\nhamiltonian.matrix = 'K + i*g*sigmaz()'";
    work.write("a.toml", spec(family));
    for set in ["K=[[0, 4], [1, 0]]", "K=2*sigmay()"] {
        assert_eq!(work.json(&["a.toml", "--set", set])["designs"][0]["closed_form"]["g"], "2");
    }
    let values = "[[[0, 1], ['1/4', 0]], '3/4*sigmax()', '[[0, 1], [1, 0]]*5/4']";
    work.write("b.toml", spec(&format!("{family}\nsweep.K = {values}")));
    work.json(&["b.toml", "--out", "out"]);
    let designs = work.read("out/designs.csv");
    assert!([",0.5,", ",0.75,", ",1.25,"].iter().all(|g| designs.contains(g)), "{designs}");
}

#[test]
fn a_mass_is_a_file_if_it_names_one() {
    let work = Workspace::new();
    work.write("M", "2 0\n0 2\n").write("m.csv", "2,0\n0,2\n");
    for (mass, files) in [("'M'", 1), ("'m.csv'", 1), ("'2*eye(2)'", 0), ("[[2, 0], [0, 2]]", 0)] {
        let family =
            format!("target.near = 0\nhamiltonian = {{ matrix = 'g*sigmax()', mass = {mass} }}");
        let outline = work.write("a.toml", spec(&family)).json(&["check", "a.toml"]);
        assert_eq!(outline["files"].as_array().unwrap().len(), files, "{mass}");
    }
}

#[test]
fn a_ring_of_twelve_spins_stays_sparse() {
    let family = "target.near = -12\nhamiltonian.matrix = 'sum(j, 1, 12, on(sigmax(), j, 12) + \
                  (g + 0.1*j)*on(sigmaz(), j, 12)*on(sigmaz(), mod(j, 12) + 1, 12))'";
    let outline = outline(family);
    let entries = outline["entries"].as_array().unwrap().len() as u64
        + outline["entries_omitted"].as_u64().unwrap();
    assert!(outline["size"] == 4096 && (12 * 4096..=13 * 4096).contains(&entries));
}

#[test]
fn wrong_models_are_refused_with_their_cause() {
    let work = Workspace::new();
    let h = "[hamiltonian]\nmatrix = 'g*sigmax()'";
    #[rustfmt::skip]
    let cases = [
        (format!("{h}\nsize = 3"), "`matrix` implies a size of 2"), (format!("{h}\njumps = ['destroy(3)']"), "`jumps` implies a size of 3"),
        (format!("{h}\njumps = ['sigmam()']\nkind = 'map'"), "not a map"), (format!("{h}\njumps = []\nmass = 'eye(2)'"), "no `mass`"),
        (format!("{h}\njumps = ['lambda*sigmam()']"), "`rate`"), (format!("{h}\nmass = 2"), "`eye(2)`"),
        (format!("{h}\nmass = 'absent.mtx'"), "absent.mtx"), (format!("{h}\nterms = [{{ file = 'a', matrix = 1 }}]"), "not both"),
        ("eigenproblem = { matrix = 'lambda', jumps = [] }".into(), "no `jumps`"), ("eigenproblem = { matrix = 'lambda', mass = 1 }".into(), "no `mass`"),
        ("hamiltonian.matrix = 'row*col'".into(), "add `size"), ("hamiltonian.matrix = '[[1, g]]'".into(), "square"),
        ("hamiltonian.onsite = ['abs(lambda)', 1]".into(), "not analytic"), (format!("target.eigenvalue = 'lambda'\n{h}"), "the eigenvalue only in"),
        (format!("definitions.s = 'g/lambda'\ndesign.maximize = 're(s)'\n{h}"), "`s` depends on `lambda`"),
        ("definitions = { a = 'psi', psi0 = 1 }".into(), "did you mean `psi0`"), ("definitions.a = 'psi'".into(), "define it"),
    ];
    for (family, cause) in cases {
        let reply = work.write("a.toml", spec(&family)).run(&["check", "a.toml"]);
        assert!(reply.code == 2 && reply.stderr.contains(cause), "{cause}: {}", reply.stderr);
    }
}
