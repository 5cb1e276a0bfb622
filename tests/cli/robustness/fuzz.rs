//! A seeded mutation fuzzer for every reader, run through the binary under caps on memory and time.
//!
//! `cargo test` runs a few cases of each kind. For more, and for other ones:
//!
//! ```sh
//! HEP_FUZZ_CASES=5000 HEP_FUZZ_SEED=2 cargo test --test cli fuzz
//! ```

use std::io::{Cursor, Write};
use std::path::Path;

use fastrand::Rng;

use super::mutate::{expression, matrix, mutated};
use super::{CAPS, DIMER, run_after};
use crate::binary::{Mat, gzip};
use crate::common::Workspace;

const CASES: u64 = 60;

/// Every key of a small family's spec but `[sweep]`.
const SPEC: &str = r#"name = "every key"
[constants]
n = 3
rates = [1, 2]
hop = [[0, 1], [1, 0]]
[parameters]
g = { min = 0, max = 3, count = "floor(n/2)", start = 1, unit = "m" }
nu = { re = [-2, 2], im = [-2, 2] }
[definitions]
kappa = "rates[1]*exp(-0.1*g[1])"
[hamiltonian]
size = "n"
onsite = "5 - i*j*g[1]"
couplings = "kappa"
entries = [[1, 3, "0.5*nu"], ["j + 3", "j", 1]]
terms = [{ matrix = "diag(hop, 0)", coefficient = "sum(k, 1, 2, rates[k]) - 3" }]
[target]
partition = ["n"]
[search]
seed = 1
sample = 2
[design]
require = ["ep.gain <= 1", "g[1] >= 0.1"]
[[ports]]
site = 1
rate = 0.8
[[ports]]
amplitudes = [0, 1, "i"]
[response]
from = 0
to = 10
points = 11
direct = [[0, -1], [-1, 0]]
loss = 0.1
duration = 3
perturb = [1, 2]
errors = { g = 0.01 }
disorder = 0.01
samples = 5
"#;

const TEXT_MATRICES: [(&str, &str); 15] = [
    (
        "a.py",
        "In [1]: import numpy as np\nIn [2]: H = -1j*np.array([[1, np.sqrt(2)],\n   ...: [0, 1]], dtype=complex).T/2\n",
    ),
    (
        "a.jl",
        "julia> H = [1//2 im; 0 1//2]\n2×2 Matrix{ComplexF64}:\n 0.5+0.0im  0.0+1.0im\n     ⋅      0.5+0.0im\n",
    ),
    ("a.mac", "(%i1) H: matrix([%i, 2*%e^(%pi)], [0, %i])$\n"),
    (
        "a.tex",
        "$$H = \\frac{1}{2}\\begin{pmatrix} e^{i\\pi} & \\sqrt{2} \\\\[2pt] 0 & -1 \\end{pmatrix}^\\dagger$$\n",
    ),
    ("a.txt", "⎡ 1       2⎤\n⎢ ─   √2⋅3 ⎥\n⎢ 2        ⎥\n⎢          ⎥\n⎣ 0    1/2 ⎦\n"),
    (
        "a.txt",
        "H =\n\n 1.0e+03 *\n\n Columns 1 through 2\n 1 1\n 0 1\n 0 0\n Column 3\n 0\n 0\n 5\n",
    ),
    ("a.txt", "Title\nrow,col,re,im\n1,1,1,0\n1,2,1,0\n2,2,1,0\n3,3,5,2\nEnd\n"),
    (
        "a.txt",
        "Compressed Column Sparse (rows = 3, cols = 3, nnz = 3 [33%])\n (1, 1) -> 1\n (1, 2) -> 1\n (2, 2) -> 1\n",
    ),
    ("a.sage", "sage: matrix(QQ, 2, 2, [1, 1/2, 0, 1])\n[  1 1/2]\n[  0   1]\n"),
    ("a.txt", "# a comment\n1 1 0\n0 1 0.5\n0 0 (5+2j)\n"),
    ("a.csv", "1+2i,1,0\n0,1+2i,1/3\n0,0,sqrt(2)\n"),
    ("a.m", "A = [1 1 0; 0 1 1e-3; 0 0 2i];\n"),
    ("a.wl", "{{1, 1, 0}, {0, 1, 1.5*^3}, {0, 0, Sqrt[2]*I}}\n"),
    (
        "a.mtx",
        "%%MatrixMarket matrix coordinate complex general\n3 3 4\n1 1 1 0\n1 2 1 0\n2 2 1 0\n3 3 5 2\n",
    ),
    ("a.mtx", "%%MatrixMarket matrix array real symmetric\n2 2\n1\n0.5\n2\n"),
];

/// A file's name and content, and the commands to run on it.
type Case = (&'static str, Vec<u8>, Vec<Vec<&'static str>>);

/// Runs the cases that `make` gives, and keeps the file of each one that fails.
fn fuzz(kind: &str, make: impl Fn(&mut Rng) -> Case) {
    let setting = |name| std::env::var(name).ok().map(|text: String| text.parse::<u64>().unwrap());
    let (cases, seed) =
        (setting("HEP_FUZZ_CASES").unwrap_or(CASES), setting("HEP_FUZZ_SEED").unwrap_or(1));
    let (mut findings, mut accepted) = (Vec::new(), 0);
    for case in 0..cases {
        let (name, content, commands) = make(&mut Rng::with_seed((seed << 32) + case));
        let work = Workspace::new();
        work.write(name, &content);
        for args in commands {
            let output = run_after(CAPS, &work, &args);
            let message = String::from_utf8_lossy(&output.stderr);
            let clean = match output.status.code() {
                Some(0 | 1) => true,
                Some(2) => message.contains("error: ") && message.len() < 4000,
                _ => false,
            };
            accepted += u64::from(output.status.success());
            if !clean || message.contains("panicked") {
                let kept = Path::new(env!("CARGO_TARGET_TMPDIR"))
                    .join(format!("{kind}-{seed}-{case}-{name}"));
                std::fs::write(&kept, &content).unwrap();
                let start: String = message.trim().chars().take(200).collect();
                findings.push(format!("{} {args:?}: {}: {start}", kept.display(), output.status));
            }
            if !output.status.success() {
                break;
            }
        }
    }
    println!("{kind}: {cases} cases; {accepted} commands ran to the end");
    assert!(findings.is_empty(), "{}", findings.join("\n"));
    assert!(accepted > 0, "no case got past the reader");
}

fn search_and_respond() -> Vec<Vec<&'static str>> {
    vec![
        vec!["check", "a.toml"],
        vec!["a.toml", "--starts", "16", "--method", "newton", "--out", "out"],
        vec!["response", "out", "--samples", "5"],
    ]
}

#[test]
fn no_expression_breaks_a_search() {
    fuzz("expression", |rng| {
        let text = expression(rng, 4).into_bytes();
        let text = if rng.u8(..3) == 0 { mutated(rng, &text) } else { text };
        let (before, after) = DIMER.split_once("\"i*g\"").unwrap();
        let spec = [before.as_bytes(), b"'''i*(", &text, b")'''", after.as_bytes()].concat();
        ("a.toml", spec, search_and_respond())
    });
}

#[test]
fn no_matrix_expression_breaks_a_spec() {
    fuzz("operators", |rng| {
        let text = matrix(rng, 3).into_bytes();
        let text = if rng.u8(..4) == 0 { mutated(rng, &text) } else { text };
        let before = "parameters.g = { min = -2, max = 2 }\ntarget = { partition = [2], near = 0 }\n\
                      [hamiltonian]\nmatrix = '''g*(";
        let jumps = if rng.u8(..4) == 0 { "jumps = ['sigmam()']" } else { "" };
        let spec = [before.as_bytes(), &text, b")'''\n", jumps.as_bytes()].concat();
        ("a.toml", spec, vec![vec!["check", "a.toml"]])
    });
}

#[test]
fn no_edit_of_a_spec_breaks_a_search() {
    let swept = format!(
        "{DIMER}[constants]\nk = 1\n[sweep]\nk = {{ from = 1, to = 2, steps = 2 }}\npartition = [[2], [1, 1]]"
    );
    let configs = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap();
    let mut configs: Vec<_> =
        configs.filter_map(|entry| std::fs::read(entry.unwrap().path()).ok()).collect();
    configs.sort();
    configs.push(swept.into_bytes());
    fuzz("spec", |rng| match rng.bool() {
        true => ("a.toml", mutated(rng, SPEC.as_bytes()), search_and_respond()),
        // Some of these are large, and a search of them may rightly take long.
        false => {
            let config = rng.choice(&configs).unwrap();
            ("a.toml", mutated(rng, config), vec![vec!["check", "a.toml"]])
        }
    });
}

/// An array in NumPy's format, whose header has been edited if there is an `rng`.
fn npy(kind: &str, shape: &str, data: &[u8], rng: Option<&mut Rng>) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let (header, data) = match rng.map(|rng| (rng.bool(), rng)) {
        Some((true, rng)) => (mutated(rng, header.as_bytes()), data.to_vec()),
        Some((false, rng)) => (
            header.into_bytes(),
            data.iter().map(|&byte| if rng.u8(..16) == 0 { rng.u8(..) } else { byte }).collect(),
        ),
        None => (header.into_bytes(), data.to_vec()),
    };
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], &header, &data].concat()
}

/// A SciPy CSR matrix with one array edited; an edit of the archive would only fail its checksum.
fn npz(rng: &mut Rng) -> Vec<u8> {
    let whole = |values: &[i64]| values.iter().flat_map(|value| value.to_le_bytes()).collect();
    let arrays: [(&str, &str, &str, Vec<u8>); 5] = [
        ("format", "|S3", "", b"csr".into()),
        ("shape", "<i8", "2,", whole(&[3, 3])),
        ("indptr", "<i8", "4,", whole(&[0, 2, 3, 4])),
        ("indices", "<i8", "4,", whole(&[0, 1, 1, 2])),
        ("data", "<f8", "4,", [1f64, 1.0, 1.0, 5.0].map(f64::to_le_bytes).concat()),
    ];
    let (mut archive, edited) =
        (zip::ZipWriter::new(Cursor::new(Vec::new())), rng.usize(..arrays.len()));
    for (k, (name, kind, shape, data)) in arrays.into_iter().enumerate() {
        archive
            .start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(&npy(kind, shape, &data, (k == edited).then_some(&mut *rng))).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn no_edit_of_a_matrix_file_breaks_its_readers() {
    let dense = [1f64, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 5.0].map(f64::to_le_bytes).concat();
    fuzz("matrix", |rng| {
        let (name, content) = match rng.usize(..TEXT_MATRICES.len() + 5) {
            0 | 1 => ("a.npy", npy("<f8", "3, 3", &dense, Some(rng))),
            2 | 3 => ("a.npz", npz(rng)),
            4 => {
                let archive = npz(rng);
                ("a.npz", mutated(rng, &archive))
            }
            k => (TEXT_MATRICES[k - 5].0, mutated(rng, TEXT_MATRICES[k - 5].1.as_bytes())),
        };
        let commands = [
            vec!["classify", name],
            vec!["classify", name, "--tolerance", "1e-8"],
            vec!["chain", name, "--near", "1.1", "--out", "out"],
        ];
        (name, content, vec![rng.choice(commands).unwrap()])
    });
}

#[test]
fn no_edit_of_a_mat_file_or_a_gzip_file_breaks_its_reader() {
    let values = [[1.0, 0.0], [1.0, 2.0], [0.0, 0.0], [1.0, 0.0]];
    fuzz("packed", |rng| {
        let mat = Mat { big_endian: rng.bool() };
        let mut variable = match rng.u8(..3) {
            0 => mat.dense("H", &values),
            1 => mat.sparse("H", &values),
            _ => mat.structure("model", &[("K", mat.sparse("", &values)), ("note", mat.text(""))]),
        };
        // The edit comes before the compression, whose checksum would otherwise catch it.
        for _ in 0..rng.usize(1..=2) {
            let at = rng.usize(..variable.len());
            let byte = rng.u8(..);
            variable[at] = rng.choice([0, 1, 2, 8, 0x7f, 0xff, byte]).unwrap();
        }
        let file = mat.file(&[if rng.bool() { mat.compressed(&variable) } else { variable }]);
        let content = match rng.u8(..6) {
            0 => mutated(rng, &file),
            1 => mutated(rng, &gzip(&file)),
            2 => gzip(&file),
            _ => file,
        };
        ("a.mat", content, vec![vec!["classify", "a.mat"]])
    });
}

#[test]
fn no_edit_of_a_stored_result_breaks_the_commands_that_read_it() {
    let stored = [DIMER, SPEC].map(|spec| {
        let work = Workspace::new();
        work.write("a.toml", spec).json(&["a.toml", "--out", "out"]);
        work.read("out/result.json")
    });
    fuzz("result", |rng| {
        let commands = [vec!["verify"], vec!["compare"], vec!["response", "--samples", "5"]];
        let command = [rng.choice(commands).unwrap(), vec!["result.json"]].concat();
        let original = rng.choice(&stored).unwrap();
        ("result.json", mutated(rng, original.as_bytes()), vec![command])
    });
}
