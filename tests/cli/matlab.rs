//! MAT-files, and packed files wherever a matrix is read.

use sha2::{Digest, Sha256};

use crate::binary::{
    ARRAY, COMPLEX, DENSE, DOUBLE, INT8, INT16, INT64, LOGICAL, Mat, SPARSE, UINT8, gzip,
};
use crate::common::Workspace;
use crate::files::{SAMPLE, VALUES, assert_refused, reading};

const MAT: Mat = Mat { big_endian: false };

fn real(values: &[f64]) -> Vec<[f64; 2]> {
    values.iter().map(|&value| [value, 0.0]).collect()
}

#[test]
fn files_that_octave_saved_are_read() {
    let wanted = reading("h.csv", SAMPLE);
    // `save -v6` of the dense matrix; `save -v7` of a number and a struct with the sparse one as K.
    let dense = include_bytes!("../fixtures/matrices/octave-v6.mat");
    let model = include_bytes!("../fixtures/matrices/octave-struct.mat");
    assert!(reading("h.mat", dense) == wanted);
    for name in ["h.mat", "h.mat:MA", "h.mat:MA.K"] {
        assert!(reading(name, model) == wanted, "{name}");
    }
}

#[test]
fn every_layout_of_a_mat_file_gives_the_same_matrix() {
    let wanted = reading("h.csv", SAMPLE);
    for mat in [MAT, Mat { big_endian: true }] {
        let (number, other) = (mat.dense("g", &real(&[2.0])), mat.dense("", &real(&[1.0; 4])));
        let inner = mat.structure("", &[("E", other), ("K", mat.sparse("", &VALUES))]);
        let model = mat.structure("model", &[("empty", mat.element(ARRAY, &[])), ("MA", inner)]);
        for (name, variables) in [
            ("h.mat", vec![mat.dense("H", &VALUES)]),
            ("h.mat", vec![mat.text("note"), number, mat.sparse("hamiltonian", &VALUES)]),
            ("h.mat:H", vec![mat.dense("H0", &real(&[1.0; 9])), mat.dense("H", &VALUES)]),
            ("h.mat:model.MA.K", vec![model]),
        ] {
            let compressed: Vec<_> = variables.iter().map(|v| mat.compressed(v)).collect();
            assert!(reading(name, mat.file(&variables)) == wanted, "{name}");
            assert!(reading(name, mat.file(&compressed)) == wanted, "{name}");
        }
    }
}

#[test]
fn numbers_stored_in_other_types_keep_their_exact_values() {
    let shorts = MAT.element(INT16, &MAT.ordered([300i16, -2, 0, 5].map(i16::to_le_bytes)));
    let bytes = MAT.element(UINT8, &[0, 200, 1, 0]);
    let long = MAT.element(INT64, &(i64::MAX - 1).to_le_bytes());
    let places = [MAT.integers(&[0, 0, 1]), MAT.integers(&[0, 1, 3])];
    let trues = [&places[..], &[MAT.element(DOUBLE, &[1, 1, 1])]].concat();
    for (flags, size, content, wanted) in [
        (DENSE | COMPLEX, 2, vec![shorts, bytes], "300,i\n-2+200i,5"),
        (14 | COMPLEX, 1, vec![long, MAT.element(INT8, &[0xff])], "9223372036854775806-1i"),
        (SPARSE | LOGICAL, 2, trues, "1,1\n0,1"),
    ] {
        let file = MAT.file(&[MAT.array("H", flags, &[size; 2], &content)]);
        assert!(reading("h.mat", file) == reading("h.csv", wanted), "{wanted}");
    }
}

#[test]
fn faulty_mat_files_are_refused() {
    let (dense, one) = (MAT.dense("H", &VALUES), MAT.element(UINT8, &[1]));
    let sparse = |rows: &[u32], starts: &[u32]| {
        MAT.array("H", SPARSE, &[2, 2], &[MAT.integers(rows), MAT.integers(starts), one.clone()])
    };
    let mut corrupt = MAT.compressed(&dense);
    *corrupt.last_mut().unwrap() ^= 1;
    let single = std::slice::from_ref(&one);
    for (variables, wanted) in [
        (vec![dense.clone(), MAT.sparse("K", &VALUES)], &["`H`, `K`", "FILE:NAME"][..]),
        (vec![MAT.text("H")], &["`H` is text"]),
        (vec![], &["no matrix"]),
        (vec![dense[..100].to_vec()], &["truncated"]),
        (vec![corrupt], &["damaged"]),
        (vec![MAT.array("H", DENSE, &[2, 2], single)], &["damaged"]),
        (vec![MAT.array("H", DENSE, &[1, 1], &[one.clone(), one.clone()])], &["imaginary"]),
        (vec![MAT.array("H", DENSE, &[2, 3], single)], &["2 × 3", "not square"]),
        (vec![MAT.array("H", DENSE, &[2, 2, 2], single)], &["3 dimensions"]),
        (
            vec![MAT.dense("H", &real(&[1.0, f64::NAN, 0.0, 1.0]))],
            &["row 1, column 2", "not finite"],
        ),
        (vec![sparse(&[2], &[0, 1, 1])], &["outside"]),
        (vec![sparse(&[0], &[0, 2, 1])], &["out of order"]),
    ] {
        assert_refused("h.mat", MAT.file(&variables), wanted);
    }
    let reply = Workspace::new().write("h.mat", MAT.file(&[dense])).run(&["classify", "h.mat:K"]);
    assert!(reply.code == 2 && reply.stderr.contains("only `H`"), "{}", reply.stderr);
}

#[test]
fn unpacking_obeys_the_limit_on_bytes() {
    assert_refused("h.gz", gzip(&vec![b' '; 16 << 20]).repeat(65), &["limit", "1024 MiB"]);
    let mut huge = MAT.dense("H", &VALUES);
    huge[4..8].copy_from_slice(&(3u32 << 30).to_le_bytes());
    assert_refused("h.mat", MAT.file(&[MAT.compressed(&huge)]), &["limit", "1024 MiB"]);
    // A variable that is not wanted is not unpacked.
    let beside = MAT.file(&[MAT.compressed(&huge), MAT.dense("K", &VALUES)]);
    assert!(reading("h.mat:K", beside) == reading("h.csv", SAMPLE));
}

#[test]
fn a_spec_and_chain_read_every_form_and_verify_notices_a_changed_file() {
    // M⁻¹H = [[ig, 1], [1, −ig]]/2 + 3/2 has its exceptional point at g = 1.
    let model = |coupling: f64| {
        let variables = [
            MAT.sparse("K", &real(&[3.0, coupling, coupling, 3.0])),
            MAT.dense("J", &real(&[4.0, 1.0, 0.0, 4.0])),
        ];
        gzip(&MAT.file(&variables.map(|variable| MAT.compressed(&variable))))
    };
    let spec = "[parameters]\ng = { min = 0, max = 3 }\n[target]\npartition = [2]\nnear = 1.4\n[hamiltonian]\n\
                mass = 'mass.csv'\nterms = [{ file = 'model.mat.gz:K' }, { file = 'gain.tex', coefficient = 'g' }]";
    let work = Workspace::new();
    work.write("spec.toml", spec).write("model.mat.gz", model(1.0));
    work.write("mass.csv", "row,column,value\n0,0,2\n1,1,2\n");
    work.write("gain.tex", r"i \begin{pmatrix} 1 & 0 \\ 0 & -1 \end{pmatrix}");
    let result = work.json(&["spec.toml", "--out", "out"]);
    let number = |pointer| result.pointer(pointer).and_then(|value| value.as_f64()).unwrap();
    assert!((number("/designs/0/parameters/g") - 1.0).abs() < 1e-8, "{result}");
    assert!((number("/designs/0/eigenvalue/0") - 1.5).abs() < 1e-8, "{result}");
    let hash: String =
        Sha256::digest(model(1.0)).iter().map(|byte| format!("{byte:02x}")).collect();
    assert!(work.read("out/result.json").contains(&hash));
    assert!(work.run(&["check", "spec.toml"]).stderr.contains("counts from 0"));
    assert_eq!(work.run(&["verify", "out"]).code, 0);

    let chain = work.json(&["chain", "model.mat.gz:J", "--mass", "mass.csv", "--near", "2.1"]);
    assert!((chain["eigenvalue"][0].as_f64().unwrap() - 2.0).abs() < 1e-9, "{chain}");

    let reply = work.write("model.mat.gz", model(2.0)).run(&["verify", "out"]);
    assert!(reply.code != 0 && reply.stderr.contains("model.mat.gz"), "{}", reply.stderr);
}
