//! Specs as people type them, and specs that are wrong.

use crate::common::{Workspace, config};

const DIMER: &str = "[parameters]\ng = { min = -2, max = 2 }\n\n[hamiltonian]\nmatrix = [[\"i*g\", 1], [1, \"-i*g\"]]\n\n[target]\npartition = [2]\n";

#[test]
fn encodings_and_pasted_formulas_read_like_clean_ones() {
    let work = Workspace::new();
    let clean = work.write("a.toml", DIMER).json(&["a.toml"])["designs"].clone();
    assert_eq!(clean[0]["closed_form"]["g"], "1");
    let windows = format!("\u{feff}{}", DIMER.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let typed = [
        "1j*g**1",
        "I*g*Sqrt[1]",
        "−(−i)·g",
        "-2^2*i*g/-4",
        "(0.1 + 0.2)/0.3*1im*g",
        "1*^-3*1e3i*g",
    ];
    let variants = typed.map(|text| DIMER.replacen("i*g", text, 1).into_bytes());
    for bytes in [windows.into_bytes(), utf16, [b"# \xb5m\n", DIMER.as_bytes()].concat()]
        .into_iter()
        .chain(variants)
    {
        assert_eq!(work.write("a.toml", bytes).json(&["a.toml"])["designs"], clean);
    }
}

#[test]
fn a_toml_number_is_the_decimal_that_was_typed() {
    let spec = DIMER.replace(", 1], [1,", ", 0.1], [1_0e-2,");
    assert_eq!(
        Workspace::new().write("a.toml", spec).json(&["a.toml"])["designs"][0]["closed_form"]["g"],
        "1/10"
    );
}

#[test]
fn every_key_adds_to_the_same_matrix() {
    let work = Workspace::new();
    let spec = "
        [constants]
        weights = [3, 'half']
        half = '1/2'
        [parameters]
        'γ' = { min = [0, -1], max = 9, count = 2, start = [1, 2] }
        [definitions]
        b = '2*a'
        a = 'γ[1]'
        [hamiltonian]
        matrix = [[1, 0], [0, 0]]
        onsite = 'weights[j]'
        couplings = ['b']
        entries = [[2, 1, 'i*γ[2]']]
        terms = [{ file = 'm.csv', coefficient = 10 }]
        [target]
        partition = [2]
    ";
    let outline =
        work.write("m.csv", "0,0\n0,0.25\n").write("a.toml", spec).json(&["check", "a.toml"]);
    assert_eq!(
        outline["entries"],
        serde_json::json!([[1, 1, "4"], [1, 2, "2*γ[1]"], [2, 1, "2*γ[1] + i*γ[2]"], [2, 2, "3"]])
    );
}

#[test]
fn a_mistake_is_drawn_at_its_place() {
    let work = Workspace::new();
    let spec = std::fs::read_to_string(config("ep3")).unwrap().replace("\"kappa\" ", "\"2*kapa\" ");
    let reply = work.write("a.toml", spec).run(&["a.toml"]);
    let drawn = "error: unknown name `kapa`\n  --> a.toml:13:16\n   |\n13 | couplings = \"2*kapa\"             # between neighbours\n   |                ^^^^ did you mean `kappa`?\n";
    assert_eq!((reply.code, reply.stderr.as_str()), (2, drawn));
}

#[test]
fn wrong_specs_are_refused_with_their_cause() {
    let work = Workspace::new();
    let matrix = "matrix = [[\"i*g\", 1], [1, \"-i*g\"]]";
    let deep = format!("{}g{}", "(".repeat(5000), ")".repeat(5000));
    #[rustfmt::skip]
    let cases = [
        ("partition", "partiton", "did you mean `partition`"), ("[target]", "[taget]", "did you mean `target`"),
        ("[1, \"-i*g\"]", "[1]", "row 2 has 1 entries"), ("[2]", "[3]", "needs 3 modes"), ("[2]", "[2, 0]", "at least 1"),
        ("min = -2", "min = 3", "swap them"), ("max = 2", "max = nan", "not a finite number"), ("max = 2", "max = 2*pi", "in quotes"),
        ("max = 2", "max = 2, start = 5", "outside the bounds"), ("max = 2", "max = 'g'", "only [constants]"),
        ("g = {", "i = {", "reserved"), ("g = {", "γ = {", "in quotes"), ("\"i*g\"", "“i*g”", "straight quotes"),
        ("\"i*g\"", "\"i*g + 1/0\"", "division by zero"), ("\"i*g\"", "\"i g\"", "write `*`"), ("i*g", &deep, "limit"),
        ("[target]", "[constants]\na = 'b'\nb = 'a'\n[target]", "`a` → `b` → `a`"), ("[target]", "[constants]\ng = 1\n[target]", "already defined"),
        (matrix, "size = 2\nonsite = '2j*g'", "ambiguous"), (matrix, "onsite = ['j*g', '-j*g']", "the imaginary unit is `i`"),
         (matrix, "onsite = [1, 2]\ncouplings = [1, 1]", "n − 1 couplings"),
        (matrix, "onsite = 'g'", "size"), (matrix, "size = 1e12\nonsite = 'g'", "limit"), (matrix, "size = 2\nentries = [[0, 1, 1]]", "count from 1"),
        (matrix, "size = 100\nonsite = 'g'", "add `near"), ("[2]", "[2]\n[search]\nmethod = 'newtn'", "did you mean `newton`"),
        ("[2]", "[2]\n[design]\nmaximize = 'ep.strenght'", "did you mean `ep.strength`"), ("[2]", "[2]\n[design]\nrequire = ['g']", "inequality"),
    ];
    for (old, new, cause) in cases {
        let reply = work.write("a.toml", DIMER.replacen(old, new, 1)).run(&["a.toml"]);
        assert!(
            reply.code == 2 && reply.stderr.contains(cause) && reply.stderr.contains("a.toml:"),
            "{cause}: {}",
            reply.stderr
        );
        assert!(reply.stderr.len() < 700 && !work.path("results").exists());
    }
}

#[test]
fn wrong_command_lines_are_refused_with_their_cause() {
    let work = Workspace::new();
    work.write("ep2.toml", std::fs::read(config("ep2")).unwrap());
    let cases: [(&[&str], &str); 6] = [
        (&["ep2.toml", "--set", "kapa=2"], "did you mean `kappa`"),
        (&["ep2.toml", "--set", "kappa=2*"], "--set:1:9"),
        (&["ep2"], "did you mean `ep2.toml`"),
        (&["chek", "ep2.toml"], "did you mean `check`"),
        (&["new", "ep8"], "The templates are ep2"),
        (&["ep2.toml", "ep2.toml"], "its own `name`"),
    ];
    for (args, cause) in cases {
        let reply = work.run(args);
        assert!(reply.code == 2 && reply.stderr.contains(cause), "{args:?}: {}", reply.stderr);
    }
}
