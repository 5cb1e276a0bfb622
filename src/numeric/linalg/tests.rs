use std::f64::consts::PI;

use super::*;
use crate::numeric::sparse::block;

fn random(rows: usize, columns: usize, rng: &mut fastrand::Rng) -> CMatrix {
    CMatrix::from_vec(rows, columns, block::random(rows * columns, rng))
}

fn chain(size: usize, forward: f64, backward: f64) -> CMatrix {
    let entry = |r, c| forward * f64::from(r == c + 1) + backward * f64::from(c == r + 1);
    CMatrix::from_fn(size, size, |r, c| entry(r, c).into())
}

/// The eigenvalues of a chain whose hoppings have the product 1.
fn band(size: usize) -> Vec<C64> {
    (1..=size).map(|k| (2.0 * (PI * k as f64 / (size + 1) as f64).cos()).into()).collect()
}

/// Both ways to the eigenvalues must give each true one, once.
fn assert_spectrum(a: &CMatrix, truth: &[C64], tolerance: f64) {
    let (values, vectors) = eigen(a).unwrap();
    for (x, &value) in vectors.column_iter().zip(&values) {
        assert!((a * x - x * value).camax() <= 1e-11 * a.camax() && (x.norm() - 1.0).abs() < 1e-12);
    }
    for mut found in [eigenvalues(a).unwrap(), values] {
        assert_eq!(found.len(), truth.len());
        for wanted in truth {
            let place = found.iter().position(|z| (z - wanted).norm() <= tolerance);
            found.swap_remove(place.unwrap_or_else(|| panic!("{wanted} is not in {found:?}")));
        }
    }
}

#[test]
fn matrices_of_rank_one_have_one_eigenvalue_and_one_singular_value() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for size in (1..=40).chain([64, 76, 130]) {
        let ones = CMatrix::from_element(size, 1, C64::ONE);
        let (x, y) = (random(size, 1, rng), random(size, 1, rng));
        for (x, y) in [(&ones * C64::new(1.0, 1.0), &ones), (&ones * -C64::I, &ones), (x, &y)] {
            let (a, norm) = (&x * y.adjoint(), x.norm() * y.norm());
            let mut truth = vec![C64::ZERO; size];
            truth[0] = y.dotc(&x);
            assert_spectrum(&a, &truth, 1e-11 * norm);
            let squares = hermitian_eigenvalues(&(&x * x.adjoint())).unwrap();
            let scaled = squares.iter().rev().map(|s| s * norm / x.norm_squared()).collect();
            for values in [singular_values(&a).unwrap(), svd(&a).unwrap().values, scaled] {
                assert!((values[0] / norm - 1.0).abs() < 1e-13, "{size}");
                assert!(values[1..].iter().all(|value| value.abs() < 1e-13 * norm), "{size}");
            }
        }
    }
}

#[test]
fn chains_and_rings_with_a_zero_diagonal_have_their_bands() {
    for size in 2..=33 {
        assert_spectrum(&chain(size, 1.0, 1.0), &band(size), 1e-13);
        let ring = CMatrix::from_fn(size, size, |r, c| f64::from(r == (c + 1) % size).into());
        let roots = (0..size).map(|k| C64::cis(2.0 * PI * k as f64 / size as f64));
        assert_spectrum(&ring, &roots.collect::<Vec<_>>(), 1e-13);
    }
}

#[test]
fn the_skin_effect_leaves_the_band_real() {
    for (size, ratio) in [(30, 4.0), (60, 1.5), (64, 1e-3), (5, 1e80)] {
        assert_spectrum(&chain(size, ratio, ratio.recip()), &band(size), 1e-11);
    }
}

#[test]
fn units_and_diagonal_similarities_change_no_eigenvalue() {
    let rng = &mut fastrand::Rng::with_seed(2);
    for size in 2..20 {
        let (q, truth) = (random(size, size, rng).qr().q(), block::random(size, rng));
        let normal = &q * CMatrix::from_diagonal(&truth.clone().into()) * q.adjoint();
        let units: Vec<f64> = (0..size).map(|_| 10f64.powi(rng.i32(-40..=40))).collect();
        let lopsided = normal.map_with_location(|r, c, z| z * units[r] / units[c]);
        for factor in [1.0, 1e-200, 1e200] {
            let truth: Vec<C64> = truth.iter().map(|z| z * factor).collect();
            assert_spectrum(&lopsided.scale(factor), &truth, 1e-11 * factor);
        }
    }
    let largest = CMatrix::identity(2, 2).scale(f64::MAX);
    assert_eq!(norm2(&largest), Ok(f64::MAX));
}

#[test]
fn random_cyclic_and_defective_matrices_are_triangularised_in_order() {
    let rng = &mut fastrand::Rng::with_seed(5);
    for size in 1..14 {
        let (random, block) = (random(size, size, rng), chain(size, 1.0, 0.0));
        let ring = CMatrix::from_fn(size, size, |r, c| f64::from(r == (c + 1) % size).into());
        let q = random.clone().qr().q();
        let hidden = &q * &block * q.adjoint();
        for a in [random, ring, block, hidden] {
            let mut schur = Schur::new(&a).unwrap();
            let mut keys: Vec<_> = schur.t.diagonal().iter().map(|z| z.re).collect();
            schur.sort(&mut keys);
            for (form, a) in [(&schur, &a), (&schur.adjoint(), &a.adjoint())] {
                assert!((&form.z * form.t.upper_triangle() * form.z.adjoint() - a).norm() < 1e-12);
            }
            for (k, key) in keys.iter().enumerate() {
                let (x, value) = (schur.eigenvector(k), schur.t[(k, k)]);
                assert!((value.re - key).abs() < 1e-12 && (&a * &x - x * value).norm() < 1e-12);
            }
            assert!(keys.is_sorted());
        }
    }
}

#[test]
fn planted_singular_values_come_back_for_any_shape() {
    let rng = &mut fastrand::Rng::with_seed(3);
    for _ in 0..100 {
        let (rows, columns) = (rng.usize(1..12), rng.usize(1..12));
        let [u, v] = [rows, columns].map(|size| random(size, size, rng).qr().q());
        let truth = |k: usize| 1e-3f64.powi(k as i32 / 2);
        let middle = CMatrix::from_fn(rows, columns, |r, c| (f64::from(r == c) * truth(r)).into());
        let values = svd(&(u * middle * v)).unwrap().values;
        assert!(values.iter().enumerate().all(|(k, value)| (value - truth(k)).abs() < 1e-14));
    }
}

#[test]
fn an_inverse_survives_the_growth_that_defeats_partial_pivoting() {
    // Wilkinson's matrix, whose last column doubles at each step of the elimination.
    let size = 70;
    let last = random(size, 1, &mut fastrand::Rng::with_seed(4)).add_scalar(3.0.into());
    let a = CMatrix::from_fn(size, size, |r, c| match c + 1 == size {
        true => last[r],
        false => (f64::from(r == c) - f64::from(r > c)).into(),
    });
    for factor in [1.0, 1e-200, 1e200] {
        let product = inverse(&a.scale(factor)).unwrap().scale(factor) * &a;
        assert!((product - CMatrix::identity(size, size)).norm() < 1e-10);
    }
}

#[test]
fn what_has_no_answer_is_refused() {
    let infinite = CMatrix::from_element(2, 2, f64::INFINITY.into());
    assert!(eigenvalues(&infinite).is_err() && svd(&infinite).is_err());
    assert!(inverse(&CMatrix::from_element(3, 3, C64::ONE)).is_err());
}
