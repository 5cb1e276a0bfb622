//! Input beyond a stated limit is refused by that word, within the caps on memory and time.

use std::fs::File;

use super::{CAPS, DIMER, assert_fails, run_after};
use crate::common::Workspace;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|k| line(k) + "\n").collect()
}

#[track_caller]
fn assert_refused(work: &Workspace, args: &[&str], what: &str) {
    let output = run_after(CAPS, work, args);
    assert_fails(&output, "limit", what);
    assert_eq!(output.status.code(), Some(2), "{what}");
}

fn assert_specs_refused(specs: impl IntoIterator<Item = (&'static str, String)>) {
    for (what, spec) in specs {
        assert_refused(Workspace::new().write("a.toml", spec), &["a.toml"], what);
    }
}

#[test]
fn expressions_beyond_a_limit_are_refused() {
    let entries = [
        ("nesting", format!("{}g{}", "(".repeat(100_000), ")".repeat(100_000))),
        ("signs", format!("{}g", "-".repeat(100_000))),
        ("powers", "g^".repeat(100_000) + "g"),
        ("length", "g+".repeat(600_000) + "g"),
        ("digits", "1".repeat(6000)),
        ("decimal exponent", "1e5001".into()),
        ("exponent", "g^10001".into()),
        ("bits", "9^9^9^9".into()),
        ("size of a double", "1e400".into()),
        ("spins", format!("tr(kron({}eye(2)))", "sigmax(), ".repeat(39))),
        ("subsystems", "tr(on(sigmax(), 1, 40))".into()),
        ("entries", "tr(kron(expm(jx(15)), eye(10000)))".into()),
        ("terms", "sum(k, 1, 1e15, g)".into()),
        ("nested terms", "sum(k, 1, 9999, sum(l, 1, 9999, g))".into()),
        ("matrix power", "tr([[3, 1], [1, 1e9]]^9999)".into()),
        ("determinant", "det(g*eye(70) + destroy(70))".into()),
        ("exponential", "tr(expm(g*jx(20)))".into()),
    ];
    assert_specs_refused(entries.map(|(what, entry)| (what, DIMER.replacen("i*g", &entry, 1))));
}

#[test]
fn specs_beyond_a_limit_are_refused() {
    let formulas = |size: &str, onsite: &str, block: usize| {
        format!(
            "parameters.g = {{ min = 0, max = 1 }}\ntarget = {{ partition = [{block}], near = 0 }}\n\
             hamiltonian = {{ size = {size}, onsite = \"{onsite}\", couplings = 1 }}"
        )
    };
    let squares = lines(40, |k| format!("c{} = \"c{k}*c{k}\"", k + 1));
    let with = |more: &str| format!("{DIMER}{more}");
    assert_specs_refused([
        ("bytes", with(&"# padding\n".repeat(500_000))),
        ("brackets", with(&format!("a = {}", "[".repeat(100_000)))),
        ("size", formulas("1000000000000", "g", 2)),
        ("sites with formulas", formulas("100001", "g", 2)),
        ("expansion", formulas("100000", &("sin(g*j) + ".repeat(50) + "1"), 2)),
        ("multiplicity", formulas("100", "g", 65)),
        ("unknowns", DIMER.replace("g = {", "h = { min = 0, max = 1, count = 257 }\ng = {")),
        ("bounds", DIMER.replace("max = 2", "max = 1e200")),
        ("repeated squaring", with(&format!("[constants]\nc0 = 1.5\n{squares}"))),
        ("requirements", with(&format!("[design]\nrequire = [{}]", "\"g > 0\",".repeat(257)))),
        ("starts", with("[search]\nstarts = 1e13")),
        ("sample", with("[search]\nsample = 2001")),
        ("ports", with(&"[[ports]]\nsite = 1\nrate = 1\n".repeat(65))),
        ("frequencies", with("[response]\npoints = 100001")),
        ("random samples", with("[response]\nsamples = 100001")),
        ("sites shown", with(&format!("[response]\nsites = [{}]", "1,".repeat(65)))),
        ("steps", with("[constants]\na = 1\n[sweep]\na = { from = 0, to = 1, steps = 1e12 }")),
        (
            "points of a sweep",
            with(&format!(
                "[constants]\n{}[sweep]\n{}",
                lines(8, |k| format!("a{k} = 1")),
                lines(8, |k| format!("a{k} = {{ from = 0, to = 1, steps = 1000 }}"))
            )),
        ),
    ]);
}

#[test]
fn matrix_files_beyond_a_limit_are_refused() {
    let market = |rest: &str| format!("%%MatrixMarket matrix {rest}\n").into_bytes();
    let npy = |shape: &str| {
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}\n");
        [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat()
    };
    for (what, name, content) in [
        ("size", "a.mtx", market("coordinate real general\n5000001 5000001 1\n1 1 1")),
        ("entries", "a.mtx", market("coordinate real general\n9000 9000 40000001\n1 1 1")),
        ("dense entries", "a.mtx", market("array real general\n100000 100000\n1")),
        ("size to classify", "a.mtx", market("coordinate real general\n401 401 1\n1 1 1")),
        ("shape", "a.npy", npy("100000, 100000")),
        ("digits", "a.txt", format!("1 0\n0 0.{}", "1".repeat(6000)).into_bytes()),
    ] {
        assert_refused(Workspace::new().write(name, content), &["classify", name], what);
    }
}

#[test]
fn files_beyond_a_limit_on_bytes_are_refused_unread() {
    let work = Workspace::new();
    // The file is one hole, so it takes no space on the disk.
    File::create(work.path("huge")).unwrap().set_len(3 << 30).unwrap();
    for command in ["check", "classify", "verify", "response", "compare"] {
        assert_refused(&work, &[command, "huge"], command);
    }
}

#[test]
fn flags_beyond_a_limit_are_refused() {
    let work = Workspace::new();
    work.write("a.toml", DIMER).json(&["a.toml", "--out", "out"]);
    let ports = ["--port", "1=0"].repeat(4);
    assert_refused(
        &work,
        &[&["response", "out", "--points", "100000"], &ports[..]].concat(),
        "values",
    );
    work.write("a.mtx", "%%MatrixMarket matrix coordinate real general\n100 100 1\n1 1 1\n");
    assert_refused(&work, &["chain", "a.mtx", "--near", "1", "--order", "65"], "order");
}
