//! Matrix files as other programs save them, and files that are wrong.

use std::io::{Cursor, Write};

use crate::binary::gzip;
use crate::common::Workspace;

/// Neither symmetric nor Hermitian, so that a transposed or conjugated reading shows.
pub const SAMPLE: &str = "0.25-0.5i,1500,0\n-2,3i,0.125\n0,1,-1\n";
pub const VALUES: [[f64; 2]; 9] = [
    [0.25, -0.5],
    [1500., 0.],
    [0., 0.],
    [-2., 0.],
    [0., 3.],
    [0.125, 0.],
    [0., 0.],
    [1., 0.],
    [-1., 0.],
];

/// The exact spectrum and the eigenvectors, which together fix the matrix.
pub fn reading(name: &str, content: impl AsRef<[u8]>) -> (serde_json::Value, Vec<u8>) {
    let space = Workspace::new();
    space.write(name.split(':').next().unwrap(), content);
    let reply = space.json(&["classify", name, "--out", "basis.npy"]);
    (reply, std::fs::read(space.path("basis.npy")).unwrap())
}

pub fn assert_refused(name: &str, content: impl AsRef<[u8]>, wanted: &[&str]) {
    let reply = Workspace::new().write(name, content).run(&["classify", name]);
    assert_eq!(reply.code, 2, "{wanted:?}: {}", reply.stdout);
    assert!(reply.stderr.contains(name) && reply.stderr.len() < 400, "{}", reply.stderr);
    for word in wanted {
        assert!(reply.stderr.contains(word), "`{word}` is not in: {}", reply.stderr);
    }
}

fn npy(descr: &str, fortran: bool, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    let head = [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()];
    head.concat().into_iter().chain(data).collect()
}

fn complex(shape: &str, positions: &[usize]) -> Vec<u8> {
    npy("<c16", false, shape, positions.iter().flat_map(|&k| VALUES[k]).flat_map(f64::to_le_bytes))
}

fn dense() -> Vec<u8> {
    complex("(3, 3)", &[0, 1, 2, 3, 4, 5, 6, 7, 8])
}

fn integers(values: &[i32]) -> Vec<u8> {
    npy("<i4", false, &format!("({},)", values.len()), values.iter().flat_map(|x| x.to_le_bytes()))
}

fn npz(arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        archive
            .start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn sparse(format: &str, data: Vec<u8>, indices: &[(&str, &[i32])]) -> Vec<u8> {
    let mut arrays = vec![("format", npy("|S3", false, "()", format.bytes())), ("data", data)];
    arrays.push(("shape", integers(&[3, 3])));
    arrays.extend(indices.iter().map(|(name, values)| (*name, integers(values))));
    npz(&arrays)
}

#[test]
fn text_from_every_program_gives_the_same_matrix() {
    let wanted = reading("h.csv", SAMPLE);
    for text in [
        "# saved by NumPy\n (2.5e-01-5.0e-01j)  (1.5e+03+0.0e+00j) 0\n-2 (0+3j) 1.25e-1\n0 1 -1\n",
        ",0,1,2\n0,(0.25-0.5j),(1500+0j),0j\n1,(-2+0j),3j,0.125\n2,0j,1,-1\n",
        "0,1,2\n0.25-0.5j,1500,0\n-2,3j,0.125\n0,1,-1\n",
        "site,a,b,c\na,0.25-0.5j,1500,0\nb,-2,3j,0.125\nc,0,1,-1\n",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 0.25-0.5i 1500 0\n\"2\" -2 3i 0.125\n\"3\" 0 1 -1\n",
        "0.25+-0.5i,1500+0i,0\n-2,0+3i,0.125\n0,1,-1",
        "H =\n\n   0.2500 - 0.5000i   1500.0 + 0.0i   0\n  -2   0 + 3i   0.125\n  0   1   -1\n",
        "H = [0.25-0.5i, 1500, 0; -2, 3i, ...\n 1/8; 0, 1, -1];",
        "{{1/4 - I/2, 1.5*^3, 0}, {-2, Sqrt[-9],\n 0.125`}, {0, 1, -1}}",
        "3×3 Matrix{ComplexF64}:\n 0.25-0.5im  1500.0+0.0im  0\n -2  3im  0.125\n 0  1  -1\n",
        "ComplexF64[0.25 - 0.5im 1500.0 + 0.0im 0; -2 3im 0.125; 0 1 -1]",
        "0.25 - 0.5im\t1500.0 + 0.0im\t0\n-2\t0 + 3im\t0.125\n0\t1\t-1\n",
        "[[ 0.25-0.5j 1500. +0.j\n 0. +0.j]\n [-2.  +0.j 0. +3.j 0.125+0.j]\n [0.+0.j 1.+0.j -1.+0.j]]",
        "np.array([[0.25-0.5j, 1500, 0],\n  [-2, 3j, 0.125],\n  [0, 1, -1]], dtype=complex)",
        "3\n(2.5D-01, -5.0D-01) ( 1.5D+03, 0.0D+00) (0,0)\n(-2,0) (0,3) (.125,0)\n(0,0) (1,0) (-1,0)\n",
        "# name: H\n# type: complex matrix\n# rows: 3\n# columns: 3\n (0.25,-0.5) 1500 0\n -2 (0,3) 0.125\n 0 1 -1\n\n",
        "# name: H\n# type: sparse complex matrix\n# nnz: 7\n# rows: 3\n# columns: 3\n\
         1 1 (0.25,-0.5)\n2 1 -2\n1 2 1500\n2 2 (0,3)\n3 2 1\n2 3 0.125\n3 3 -1\n",
        "\u{feff}Hamiltonian, run 7;;;\r\n;;;\r\n0,25-0,5i;1500;0;\r\n-2;3i;0,125;\r\n;;;\r\n0;1;−1;\r\n",
        "sep=,\n,\"0,25-0,5i\",1500,0\n,-2,3i,\"0,125\"\n,0,1,-1\n,End of data\n",
    ] {
        assert!(reading("h.txt", text) == wanted, "{text}");
    }
    let utf16: Vec<u8> = format!("\u{feff}{}", SAMPLE.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert!(reading("h.txt", utf16) == wanted);
}

#[test]
fn a_line_with_the_size_may_be_as_wide_as_the_matrix() {
    assert!(reading("h.txt", "2 2\n1 3\n0 1\n") == reading("h.csv", "1,3\n0,1"));
    assert!(reading("h.txt", "2 2\n1 3\n") == reading("h.txt", "[2 2; 1 3]"));
}

#[test]
fn numpy_and_scipy_files_give_the_same_matrix() {
    let wanted = reading("h.csv", SAMPLE);
    let by_column = [0, 3, 6, 1, 4, 7, 2, 5, 8].into_iter().flat_map(|k| VALUES[k]);
    let (by_rows, pointers) =
        (complex("(7,)", &[0, 1, 3, 4, 5, 7, 8]), ("indptr", &[0, 2, 5, 7][..]));
    let indices = ("indices", &[0, 1, 0, 1, 2, 1, 2][..]);
    for (name, bytes) in [
        ("c.npy", dense()),
        ("c.npy.gz", gzip(&dense())),
        ("python2.npy", complex("(3L, 3L)", &[0, 1, 2, 3, 4, 5, 6, 7, 8])),
        ("two.npz.gz:H", gzip(&npz(&[("G", complex("(1, 1)", &[0])), ("H", dense())]))),
        (
            "halves.csv.gz",
            [gzip(&SAMPLE.as_bytes()[..20]), gzip(&SAMPLE.as_bytes()[20..])].concat(),
        ),
        ("f.npy", npy(">c8", true, "(3, 3)", by_column.flat_map(|x| (x as f32).to_be_bytes()))),
        ("only.npz", npz(&[("omega", integers(&[1, 2])), ("H", dense())])),
        ("two.npz:H", npz(&[("G", complex("(1, 1)", &[0])), ("H", dense())])),
        ("csr.npz", sparse("csr", by_rows.clone(), &[pointers, indices])),
        ("csc.npz", sparse("csc", complex("(7,)", &[0, 3, 1, 4, 7, 5, 8]), &[pointers, indices])),
        ("coo.npz", sparse("coo", by_rows, &[("row", &[0, 0, 1, 1, 1, 2, 2]), ("col", indices.1)])),
        (
            "dia.npz",
            sparse(
                "dia",
                complex("(3, 3)", &[3, 7, 1, 0, 4, 8, 1, 1, 5]),
                &[("offsets", &[-1, 0, 1])],
            ),
        ),
        (
            "bsr.npz",
            sparse(
                "bsr",
                complex("(3, 3, 1)", &[0, 3, 6, 1, 4, 7, 2, 5, 8]),
                &[("indptr", &[0, 3]), ("indices", &[0, 1, 2])],
            ),
        ),
    ] {
        assert!(reading(name, bytes) == wanted, "{name}");
    }
}

#[test]
fn numpy_types_keep_their_exact_values() {
    let big = i64::MIN + 1;
    for (descr, bytes, wanted) in [
        ("|b1", vec![1], "1"),
        ("|i1", vec![0xfe], "-2"),
        (">u2", vec![0xff, 0], "65280"),
        ("<i8", big.to_le_bytes().to_vec(), &big.to_string()),
        ("<f2", vec![0x00, 0xbe], "-3/2"),
        ("<f4", 0.1f32.to_le_bytes().to_vec(), "13421773/134217728"),
    ] {
        let (reply, _) = reading("h.npy", npy(descr, false, "(1, 1)", bytes));
        assert_eq!(reply["eigenvalues"][0]["closed_form"], wanted);
    }
}

#[test]
fn matrix_market_mirrors_all_but_the_diagonal_and_sums_duplicates() {
    for (banner, body, wanted) in [
        (
            "coordinate real general",
            "2 2 4\n1 1 0.1\n1 2 3\n\n% late\n1 1 0.2\n2 1 1D0",
            "0.3,3\n1,0",
        ),
        ("COORDINATE Complex Symmetric", "2 2 2\n1 1 1 1\n2 1 2 3", "1+i,2+3i\n2+3i,0"),
        ("coordinate complex hermitian", "2 2 2\n1 1 1 0\n1 2 2 3", "1,2+3i\n2-3i,0"),
        ("coordinate integer skew-symmetric", "2 2 1\n2 1 5", "0,-5\n5,0"),
        ("coordinate pattern symmetric", "2 2 2\n1 1\n2 1", "1,1\n1,0"),
        ("array real general", "2 2\n1\n2\n3\n4", "1,3\n2,4"),
        ("array complex hermitian", "2 2\n1 0\n2 3\n4 0", "1,2-3i\n2+3i,4"),
        ("array real skew-symmetric", "3 3\n1\n2\n3", "0,-1,-2\n1,0,-3\n2,3,0"),
    ] {
        let text = format!("%%matrixmarket MATRIX {banner}\n% comment\n\n{body}\n");
        assert!(reading("h.mtx", text) == reading("h.csv", wanted), "{banner}");
    }
}

#[test]
fn doubtful_text_is_refused_with_its_line_and_cause() {
    for (text, wanted) in [
        ("1 2\n3.14-114 4\n", &["line 2", "3.14-114", "Fortran"][..]),
        ("(1,0) (2,0)\n(0.5+101, 0) (4,0)\n", &["line 2", "Fortran"]),
        ("1,2,3\n4,5,6\n7,8\n", &["line 3", "2 cells"]),
        ("1,2\n3,4,5\n6,7,8\n", &["line 1", "2 cells"]),
        ("0,1,0\n1,0,1\n", &["2 × 3", "not square"]),
        ("1,2,3\n4,,6\n7,8,9\n", &["line 2", "empty"]),
        ("1,2x,3\n4,5,6\n7,8,9\n", &["line 1", "`2x`"]),
        ("1,2,3\n#DIV/0!,5,6\n7,8,9\n", &["line 2", "#DIV/0!"]),
        ("a,1,2\n3,4,5\n6,7,8\n", &["line 1", "`a`"]),
        (",5,3\n4,5,6\n7,8,9\n", &["line 1", "empty"]),
        (",0,1,2\n0,1,2,\n1,3,4,\n2,5,6,\n", &["3 × 2"]),
        ("a,b,c\n0,1,0\n1,0,1\n", &["2 × 3"]),
        ("1,(2)\n3,4\n", &["line 1", "negative"]),
        ("1,nan\n3,4\n", &["line 1", "column 2", "not finite"]),
        ("1,2\n3,1e999\n", &["line 2", "not finite"]),
        ("1,2\n3,1/0\n", &["line 2", "zero"]),
        ("1,500\t2\n3\t4\n", &["line 1", "thousands"]),
        ("1.500;2\n3;4\n", &["line 1", "thousands"]),
        ("1,5;2\n3;4.5\n", &["ambiguous"]),
        ("1 0 2 0\n3 0 4 0\n", &["not square", "1+2i"]),
        ("[[1, 2], [3, 4]", &["truncated"]),
        ("[1 2i; 3 4]^2", &["`^2`", "not applied"]),
        ("[[1 ... 2]\n ...\n [3 ... 4]]", &["leaves entries out"]),
        ("H =\n 1.5 0\n 0 2.5\n 1.0e+03 *\n", &["line 4", "not applied"]),
        ("# name: H\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n", &["truncated"]),
        ("", &["no numbers"]),
    ] {
        assert_refused("h.txt", text, wanted);
    }
    assert_refused("h.txt", "0 ".repeat(9_000_000), &["limit"]);
}

#[test]
fn faulty_matrix_market_files_are_refused() {
    for (rest, wanted) in [
        ("coordinate real general\n2 2 2\n1 1 1\n", &["line 3", "1 of 2"][..]),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", &["line 4", "more than"]),
        ("coordinate real general\n2 2 1\n0 1 1\n", &["line 3", "from 1 to 2"]),
        ("coordinate real general\n2 2 1\n1 1 1 2\n", &["line 3", "4 fields"]),
        ("coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", &["line 3", "mirror image"]),
        ("coordinate real general\n2 3 0\n", &["line 2", "not square"]),
        ("coordinate real general\n99999999999 99999999999 1\n1 1 1\n", &["limit"]),
        ("array real general\n1000000 1000000\n1\n", &["limit"]),
        ("array real general\n1 1\ninf\n", &["line 3", "not finite"]),
    ] {
        assert_refused("h.mtx", format!("%%MatrixMarket matrix {rest}"), wanted);
    }
    assert_refused("h.mtx", "2 2 2\n1 1 1\n2 2 1\n", &["banner"]);
}

#[test]
fn faulty_binary_files_are_refused() {
    let square = complex("(1, 1)", &[0]);
    let stray =
        sparse("csr", complex("(1,)", &[0]), &[("indptr", &[0, 1, 1, 1]), ("indices", &[3])]);
    for (bytes, wanted) in [
        (npy("|O", false, "(2, 2)", [0x80, 4]), &["pickle", "numpy.save"][..]),
        (vec![0x80, 4, 0x95], &["pickle"]),
        (dense()[..100].to_vec(), &["truncated"]),
        (npy("<f8", false, "(4000000000, 4000000000)", []), &["limit"]),
        (complex("(1, 2)", &[0, 1]), &["not square"]),
        (complex("(1,)", &[0]), &["dimensions"]),
        (npy("<f8", false, "(1, 1)", f64::NAN.to_le_bytes()), &["row 1, column 1", "not finite"]),
        (npz(&[("A", square.clone()), ("B", square.clone())]), &["`A`, `B`", "FILE:NAME"]),
        (npz(&[("A", square)])[..60].to_vec(), &["truncated"]),
        (stray, &["indices"]),
        (b"MATLAB 5.0 MAT-file".to_vec(), &["truncated"]),
        (npz(&[("A", dense()[..20].to_vec()), ("B", dense())]), &["truncated"]),
        (gzip(&dense())[..40].to_vec(), &["gzip", "truncated"]),
        (gzip(&gzip(&dense())), &["gunzip"]),
    ] {
        assert_refused("h.npy", bytes, wanted);
    }
}

#[test]
fn duplicates_in_a_boolean_sparse_matrix_are_one() {
    let places = [("row", &[0, 0, 0, 1, 1, 2][..]), ("col", &[0, 0, 1, 1, 1, 2][..])];
    let stored = |descr| sparse("coo", npy(descr, false, "(6,)", [1, 1, 1, 0, 1, 0]), &places);
    assert!(reading("h.npz", stored("|b1")) == reading("h.csv", "1,1,0\n0,1,0\n0,0,0"));
    assert!(reading("h.npz", stored("|u1")) == reading("h.csv", "2,1,0\n0,1,0\n0,0,0"));
}

#[test]
fn formats_that_are_not_read_are_named_with_a_way_to_convert() {
    let harwell_boeing = "Title                 Key\n 3 1 1 1\nRUA  2 2 2 0\n(3I4) (2I4) (2E15.7)\n\
                          1 2 3\n1 2\n1.0 2.0\n";
    let version_4 = [0u32, 1, 1, 0, 2].map(u32::to_le_bytes).concat();
    let petsc = [1_211_216u32, 2, 2, 2].map(u32::to_be_bytes).concat();
    for (bytes, wanted) in [
        (
            [format!("{:124}", "MATLAB 7.3 MAT-file").as_bytes(), b"\x00\x02IM"].concat(),
            ["7.3", "-v7"],
        ),
        ([&version_4[..], b"H\0", &1f64.to_le_bytes()].concat(), ["version 4", "-v7"]),
        (harwell_boeing.into(), ["Harwell", "hb_read"]),
        (gzip(harwell_boeing.as_bytes()), ["Harwell", "hb_read"]),
        (petsc, ["PETSc", "matrixmarket"]),
        ("Mat Object: 1 MPI process\nrow 0: (0, 1.)  (1, 2.)\n".into(), ["PETSc", "matrixmarket"]),
        (b"BZh91AY&SY".to_vec(), ["bzip2", "bunzip2"]),
    ] {
        assert_refused("h.dat", bytes, &wanted);
    }
}

#[test]
fn lists_of_entries_are_sparse_matrices() {
    let wanted = reading("h.csv", SAMPLE);
    let list = |heading: &str, first: usize, line: fn(usize, usize, f64, f64) -> String| {
        let mut text = heading.to_owned();
        for (k, &[re, im]) in VALUES.iter().enumerate().filter(|(_, z)| **z != [0.0; 2]) {
            text += &format!("\n{}", line(k / 3 + first, k % 3 + first, re, im));
        }
        text
    };
    let scipy = "<COOrdinate sparse array of dtype 'complex128'\n\
                 \twith 7 stored elements and shape (3, 3)>\n  Coords\tValues";
    let octave = "H =\n\nCompressed Column Sparse (rows = 3, cols = 3, nnz = 7 [78%])\n";
    for text in [
        list("row,column,value", 1, |r, c, re, im| format!("{r},{c},{re}{im:+}i")),
        list("Couplings\n,row,col,data", 0, |r, c, re, im| format!("9,{r},{c},({re}{im:+}j)")),
        list("# i j re im", 0, |r, c, re, im| format!("{r}.0e+00 {c}.0e+00 {re:e} {im:e}")),
        list("Column;Row;Imag;Real", 1, |r, c, re, im| {
            format!("{c};{r};{im};{re}").replace('.', ",")
        }),
        list("H =\n", 1, |r, c, re, im| format!("   ({r},{c})     {re:.4} + {im:.4}i")),
        list(scipy, 0, |r, c, re, im| format!("  ({r}, {c})\t({re}{im:+}j)")),
        list(octave, 1, |r, c, re, im| format!("  ({r}, {c}) -> {re} + {im}i")),
    ] {
        assert!(reading("h.txt", &text) == wanted, "{text}");
    }
    let three = "row,col,value\n1,2,1\n2,3,1\n3,4,1\n";
    assert!(reading("h.csv", three) == reading("h.csv", "0,1,0,0\n0,0,1,0\n0,0,0,1\n0,0,0,0"));
    let note = Workspace::new().write("h.csv", three).run(&["classify", "h.csv"]).stderr;
    assert!(note.contains("from 1") && note.contains("4 × 4"), "{note}");
    let stated = "3×3 sparse double matrix (2 nonzeros)\n (1,2) 5\n (2,1) 1\n";
    assert!(reading("h.txt", stated) == reading("h.csv", "0,5,0\n1,0,0\n0,0,0"));
    assert!(
        reading("h.csv", "i,j,k\n0.5,1,0\n0,1,2\n0,0,3")
            == reading("h.csv", "0.5,1,0\n0,1,2\n0,0,3")
    );
}

#[test]
fn doubtful_lists_of_entries_are_refused() {
    let cut_short = "<COOrdinate sparse array of dtype 'int64'\n with 9 stored elements and shape (3, 3)>\n\
                     (0, 1)\t1\n";
    for (text, wanted) in [
        ("source,target,weight\n1,2,1\n2,3,1\n3,4,1\n", &["line 1", "row, column, value"][..]),
        ("m,n,value\n1,2,1\n2,3,1\n3,4,1\n", &["line 1", "row, column, value"]),
        ("row,col,value\n1.5,2,1\n2,3,1\n3,3,1\n", &["line 2", "`1.5`"]),
        ("i,j,value\n-1,2,1\n2,3,1\n3,3,1\n", &["line 2", "`-1`"]),
        ("row,col,value\n1,2,1\nx,2,5\n", &["line 3", "`x`"]),
        ("row,col,value\n1,2,1\n2,3\n", &["line 3", "2 cells"]),
        ("row,col,value\n1,5000001,1\n", &["line 2", "limit"]),
        ("5 5\nrow,col,value\n1,2,1\n", &["line 1", "not applied"]),
        ("Upper triangle\nrow,col,value\n1,2,1\n", &["line 1", "not applied"]),
        ("% row col value\n[1 2 1; 2 3 1; 3 4 1]", &["line 1", "list of entries"]),
        ("1 2 1\n2 3 1\n3 4 1\n4 5 2\n5 6 1\n", &["row, column, value"]),
        ("  (1,2)   1\n  (2,3)   1\n", &["sparse printout"]),
        ("(1,2) 1 0\n(2,3) 1 0\n(3,4) 1 0\n", &["sparse printout"]),
        ("  (1, 2)\t1\n  (2, 1)\t1\n  (1, 1)\t1\n", &["from 0 or from 1"]),
        ("  (0, 1)\t1\n  :\t:\n  (9, 1)\t1\n", &["line 2", "cut short"]),
        (cut_short, &["9 entries"]),
    ] {
        assert_refused("h.txt", text, wanted);
    }
}
