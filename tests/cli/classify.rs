//! `classify`, against planted structures and closed forms.

use hep_search::classification::{Classification, Matrix, Proof};
use nalgebra::DMatrix;
use num_complex::Complex64 as C64;
use serde_json::json;

use crate::common::Workspace;

type Planted = Vec<(C64, Vec<usize>)>;

fn random_structure(rng: &mut fastrand::Rng) -> Planted {
    let partition = |rng: &mut fastrand::Rng| {
        let mut blocks: Vec<usize> = (0..rng.u8(1..4)).map(|_| rng.usize(1..5)).collect();
        blocks.sort_by(|a, b| b.cmp(a));
        blocks
    };
    (0..rng.u8(1..4)).map(|k| (C64::new(k.into(), rng.i8(-1..2).into()), partition(rng))).collect()
}

fn jordan_matrix(planted: &Planted) -> DMatrix<C64> {
    let places = planted
        .iter()
        .flat_map(|(value, blocks)| blocks.iter().flat_map(|&b| (0..b).map(|k| (*value, k))));
    let places: Vec<_> = places.collect();
    DMatrix::from_fn(places.len(), places.len(), |r, c| match c.checked_sub(r) {
        Some(0) => places[c].0,
        Some(1) if places[c].1 > 0 => C64::ONE,
        _ => C64::ZERO,
    })
}

/// A similarity by elementary operations, which keeps Gaussian integers exact.
fn shear(mut a: DMatrix<C64>, rng: &mut fastrand::Rng) -> DMatrix<C64> {
    let n = a.nrows();
    for _ in 1..2 * n - 1 {
        let (r, factor) = (rng.usize(..n), C64::I.powu(rng.u32(..4)));
        let c = (r + rng.usize(1..n)) % n;
        a.set_row(r, &(a.row(r) + a.row(c) * factor));
        a.set_column(c, &(a.column(c) - a.column(r) * factor));
    }
    a
}

fn noise(n: usize, rng: &mut fastrand::Rng) -> DMatrix<C64> {
    DMatrix::from_fn(n, n, |_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5)).normalize()
}

fn matrix(a: &DMatrix<C64>) -> Matrix {
    let rows: Vec<Vec<C64>> = a.row_iter().map(|row| row.iter().copied().collect()).collect();
    Matrix::from_rows(&rows).unwrap()
}

fn assert_finds(found: &Classification, planted: &Planted, distance: f64) {
    assert_eq!(found.eigenvalues.len(), planted.len(), "{planted:?}: {found:?}");
    for (value, blocks) in planted {
        let near = found.eigenvalues.iter().find(|e| (e.value - value).norm() <= distance);
        assert_eq!(near.map(|e| e.partition.blocks()), Some(&blocks[..]), "{value}: {found:?}");
    }
}

#[test]
fn planted_partitions_are_proved_and_have_a_basis() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        let planted = random_structure(&mut rng);
        let a = shear(jordan_matrix(&planted), &mut rng);
        let found = matrix(&a).classify().unwrap();
        assert_eq!(found.proof, Proof::Exact);
        assert_finds(&found, &planted, 0.0);
        let basis = matrix(&a).jordan_basis(&found).unwrap();
        let x = DMatrix::from_iterator(a.nrows(), a.nrows(), basis.vectors().flatten().copied());
        let listed = found.eigenvalues.iter().map(|e| (e.value, e.partition.blocks().to_vec()));
        let similar = x.clone().lu().solve(&(&a * &x)).unwrap();
        assert!((similar - jordan_matrix(&listed.collect())).norm() < 1e-6, "{planted:?}");
    }
}

#[test]
fn planted_partitions_are_proved_among_square_roots() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..15 {
        let planted = random_structure(&mut rng);
        let a = shear(jordan_matrix(&planted), &mut rng);
        // (1 + √2)·DAD⁻¹ + √3, with dependent roots in D.
        let scales: Vec<&str> = (0..a.nrows())
            .map(|_| ["1", "sqrt(6)", "(sqrt(2) + sqrt(3))"][rng.usize(..3)])
            .collect();
        let cells = a.map_with_location(|r, c, z| {
            let shift = u8::from(r == c);
            format!(
                "(1 + sqrt(2))*({} + {}*i)*{}/{} + {shift}*sqrt(3)",
                z.re, z.im, scales[r], scales[c]
            )
        });
        let rows: Vec<Vec<&str>> =
            (0..a.nrows()).map(|r| (0..a.nrows()).map(|c| &cells[(r, c)][..]).collect()).collect();
        let found = Matrix::from_expressions(&rows).unwrap().classify().unwrap();
        assert_eq!(found.proof, Proof::Exact);
        let moved = |(z, blocks): (C64, _)| (z * (1.0 + 2f64.sqrt()) + 3f64.sqrt(), blocks);
        assert_finds(&found, &planted.into_iter().map(moved).collect(), 1e-14);
    }
}

#[test]
fn planted_partitions_are_found_through_rounding_in_any_units() {
    let mut rng = fastrand::Rng::with_seed(3);
    for case in 0..90 {
        let planted = random_structure(&mut rng);
        let j = jordan_matrix(&planted);
        let n = j.nrows();
        let s = noise(n, &mut rng).qr().q() + noise(n, &mut rng) * C64::from(0.9);
        let a = &s * j * s.try_inverse().unwrap();
        let (error, unit) = ([1e-14, 1e-10, 1e-7][case % 3], [1.0, 1e15, 1e-9][case / 30]);
        let a = (&a + noise(n, &mut rng) * C64::from(error * a.norm())) * C64::from(unit);
        let found = matrix(&a).classify_within(2.0 * error).unwrap();
        assert_eq!(found.proof, Proof::Numerical);
        assert!(found.backward_error.unwrap() <= 1.01 * error + 3e-15);
        assert_finds(
            &found,
            &planted.into_iter().map(|(z, b)| (z * unit, b)).collect(),
            1e2 * error * unit,
        );
    }
}

#[test]
fn the_tolerance_decides_and_the_backward_error_is_the_true_distance() {
    // The nearest defective matrix has a zero in the corner.
    let near_miss = Matrix::from_expressions(&[["0", "1"], ["1e-8", "0"]]).unwrap();
    assert_eq!(near_miss.classify_within(0.9e-8).unwrap().eigenvalues.len(), 2);
    let merged = near_miss.classify_within(1.1e-8).unwrap();
    assert_eq!(merged.eigenvalues[0].partition.blocks(), [2]);
    assert!((merged.backward_error.unwrap() / 1e-8 - 1.0).abs() < 1e-6);
}

#[test]
fn a_simple_eigenvalue_inside_the_scatter_of_a_block_is_told_apart() {
    let planted = vec![(C64::ZERO, vec![7]), (C64::from(2e-3), vec![1]), (C64::ONE, vec![1])];
    let q = noise(9, &mut fastrand::Rng::with_seed(4)).qr().q();
    let a = &q * jordan_matrix(&planted) * q.adjoint();
    assert_finds(&matrix(&a).classify_within(1e-13).unwrap(), &planted, 1e-9);
}

#[test]
fn roots_of_one_factor_keep_their_own_partitions() {
    let planted = vec![(C64::ONE, vec![4, 3, 3]), (-C64::ONE, vec![5, 5])];
    let a = shear(jordan_matrix(&planted), &mut fastrand::Rng::with_seed(5));
    assert_finds(&matrix(&a).classify().unwrap(), &planted, 0.0);
}

#[test]
fn eigenvalues_with_no_closed_form_show_their_polynomial() {
    // The companion matrix of (x⁵ − x − 1)².
    let last = [-1, -2, -1, 0, 0, 2, 2, 0, 0, 0];
    let row = |r: usize| (0..9).map(|c| format!("{},", u8::from(r == c + 1))).collect::<String>();
    let text: String = (0..10).map(|r| format!("{}{}\n", row(r), last[r])).collect();
    let reply = Workspace::new().write("h.csv", text).json(&["classify", "h.csv"]);
    assert_eq!(reply["polynomials"], json!(["x^5 - x - 1"]));
    assert_eq!(reply["eigenvalues"].as_array().unwrap().len(), 5);
    for eigenvalue in reply["eigenvalues"].as_array().unwrap() {
        let x: C64 = serde_json::from_value(eigenvalue["value"].clone()).unwrap();
        assert!((x.powu(5) - x - 1.0).norm() < 1e-14);
        assert_eq!(
            (&eigenvalue["partition"], &eigenvalue["ranks"]),
            (&json!([2]), &json!([10, 9, 8]))
        );
    }
}

#[test]
fn exact_values_are_right_where_double_precision_is_not() {
    // A Hatano–Nelson chain has the eigenvalues 2√(t₊t₋) cos(kπ/(n + 1)).
    let n = 30;
    let hop =
        |r: usize, c: usize| C64::from(64.0 * f64::from(c == r + 1) + f64::from(r == c + 1) / 64.0);
    let q = shear(DMatrix::from_fn(n, n, hop), &mut fastrand::Rng::with_seed(6));
    let angle = std::f64::consts::PI / (n + 1) as f64;
    let wanted = (1..=n).map(|k| (C64::from(2.0 * (k as f64 * angle).cos()), vec![1])).collect();
    assert_finds(&matrix(&q).classify().unwrap(), &wanted, 1e-14);
}

#[test]
fn every_closed_form_evaluates_to_its_eigenvalue() {
    for rows in [
        [["0", "1"], ["1", "1"]],
        [["sqrt(2)", "1"], ["1", "i"]],
        [["0", "1"], ["i", "0"]],
        [["1", "-3"], ["1", "sqrt(2)"]],
    ] {
        for eigenvalue in Matrix::from_expressions(&rows).unwrap().classify().unwrap().eigenvalues {
            let text = eigenvalue.closed_form.unwrap();
            let alone = Matrix::from_expressions(&[[&text[..]]]).unwrap().classify().unwrap();
            assert!((alone.eigenvalues[0].value - eigenvalue.value).norm() < 1e-14, "{text}");
        }
    }
}

#[test]
fn many_independent_roots_still_get_an_exact_verdict() {
    let cells =
        DMatrix::from_fn(
            14,
            14,
            |r, c| if c > r { format!("sqrt({})", 14 * r + c) } else { "0".into() },
        );
    let rows: Vec<Vec<&str>> = (0..14)
        .map(|r| (0..14).map(|c| if c == r + 1 { "1" } else { &cells[(r, c)][..] }).collect())
        .collect();
    let found = Matrix::from_expressions(&rows).unwrap().classify().unwrap();
    assert_eq!((found.proof, found.eigenvalues[0].partition.blocks()), (Proof::Exact, &[14][..]));
}

#[test]
fn a_rounded_exceptional_point_is_shown_beside_the_exact_verdict() {
    let space = Workspace::new();
    for gain in ["1.414", "1.41421354", "1.4142135623730951"] {
        space.write("h.csv", format!("{gain}i,1,0\n1,0,1\n0,1,-{gain}i\n"));
        let reply = space.json(&["classify", "h.csv"]);
        assert_eq!(
            (&reply["proof"], &reply["eigenvalues"][2]["partition"]),
            (&json!("exact"), &json!([1]))
        );
        assert_eq!(reply["nearby"]["eigenvalues"][0]["partition"], json!([3]), "{gain}");
        assert!(space.run(&["classify", "h.csv"]).stdout.contains("exceptional point of order 3"));
    }
    space.write("h.csv", "1.4352i,1,0\n1,0,1\n0,1,-1.4352i\n");
    assert!(space.json(&["classify", "h.csv"]).get("nearby").is_none());
}

#[test]
fn a_transcendental_entry_gives_a_numerical_verdict_that_says_why() {
    let reply = Workspace::new().write("h.csv", "i*pi,pi\npi,-i*pi\n").json(&["classify", "h.csv"]);
    assert_eq!(
        (&reply["proof"], &reply["eigenvalues"][0]["partition"]),
        (&json!("numerical"), &json!([2]))
    );
    assert!(reply["reason"].as_str().unwrap().contains("`i*pi` in row 1, column 1"));
}

#[test]
fn the_saved_jordan_form_reads_back_and_never_replaces_the_input() {
    let space = Workspace::new();
    let first =
        space.write("h.csv", "3,1,0\n-1,1,0\n1,1,i\n").json(&["classify", "h.csv", "--out", "out"]);
    assert_eq!(space.json(&["classify", "out/jordan.npy"])["eigenvalues"], first["eigenvalues"]);
    assert_eq!(space.run(&["classify", "out/jordan.npy", "--out", "out"]).code, 2);
}

#[test]
fn a_senseless_tolerance_or_size_is_refused() {
    let space = Workspace::new();
    space
        .write("h.csv", "1\n")
        .write("h.mtx", "%%MatrixMarket matrix coordinate real general\n9999 9999 0\n");
    for tolerance in ["0", "-1e-9", "nan", "2"] {
        let reply = space.run(&["classify", "h.csv", "--tolerance", tolerance]);
        assert!(reply.code == 2 && reply.stderr.contains("between 0 and 1"), "{tolerance}");
    }
    let reply = space.run(&["classify", "h.mtx"]);
    assert!(reply.code == 2 && reply.stderr.contains("limit of 400"));
}

#[test]
fn modes_that_radiate_into_one_channel_have_one_bright_eigenvalue() {
    let entry = num_complex::Complex64::new(1.0, 1.0);
    for size in (3..=24).chain([76]) {
        let matrix = hep_search::classification::Matrix::from_rows(&vec![vec![entry; size]; size]);
        let found = matrix.unwrap().classify_within(1e-13).unwrap().eigenvalues;
        let [dark, bright] = &found[..] else { panic!("{size}: {found:?}") };
        assert_eq!(dark.partition.blocks(), vec![1; size - 1]);
        assert!(dark.value.norm() + (bright.value - entry * size as f64).norm() < 1e-11);
    }
}
