//! Jordan chains, against blocks planted in a random basis.

use std::fmt::Write;

use hep_search::chain::{Chain, ChainError, Direct, Iterative, Operator, SparseMatrix, Verdict};
use nalgebra::DMatrix;
use num_complex::Complex64 as C;

use crate::common::Workspace;

type Matrix = DMatrix<C>;

const SIZE: usize = 30;
const NEAR: C = C::new(1.01, 0.0);

fn random(seed: u64, real: bool) -> Matrix {
    let mut rng = fastrand::Rng::with_seed(seed);
    let imaginary = f64::from(!real);
    Matrix::from_fn(SIZE, SIZE, |_, _| C::new(rng.f64() - 0.5, imaginary * (rng.f64() - 0.5)))
}

/// A matrix with these blocks at 1, and a unitary one whose first columns are the first chain.
fn planted(blocks: &[usize], real: bool) -> (Matrix, Matrix) {
    let (q, mut t) = (random(1, real).qr().q(), random(2, real).upper_triangle().scale(0.5));
    let total = blocks.iter().sum();
    (0..SIZE).for_each(|k| t[(k, k)] = C::from(3.0 + k as f64 / 6.0));
    t.view_mut((0, 0), (total, total)).fill_with_identity();
    let places = blocks.iter().flat_map(|&size| 0..size).enumerate();
    places.filter(|&(_, place)| place > 0).for_each(|(k, _)| t[(k - 1, k)] = C::ONE);
    (&q * t * q.adjoint(), q)
}

fn sparse(matrix: &Matrix) -> SparseMatrix {
    let size = matrix.nrows();
    let entries = matrix.iter().enumerate().map(|(k, &z)| (k % size, k / size, z));
    let entries: Vec<_> = entries.filter(|entry| entry.2 != C::ZERO).collect();
    SparseMatrix::from_entries(size, &entries).unwrap()
}

fn error(chain: &Chain, truth: &Matrix) -> f64 {
    let order = chain.vectors.len();
    let found = Matrix::from_vec(truth.nrows(), order, chain.vectors.concat());
    let overlap = found.column(0).dotc(&truth.column(0));
    (chain.eigenvalue - 1.0).norm()
        + (found * (overlap / overlap.norm()) - truth.columns(0, order)).norm()
}

/// The chain by both solvers.
fn both(
    a: &Matrix,
    mass: Option<&Matrix>,
    slope: Option<&Matrix>,
    near: C,
    order: usize,
) -> [Chain; 2] {
    let (a, mass, slope) = (sparse(a), mass.map(sparse), slope.map(sparse));
    let (mut direct, mut iterative) = (Direct::new(&a), Iterative::new(&a));
    if let Some(mass) = &mass {
        (direct, iterative) = (direct.mass(mass), iterative.mass(mass));
    }
    if let Some(slope) = &slope {
        (direct, iterative) = (direct.derivative(slope), iterative.derivative(slope));
    }
    [direct.chain(near, order).unwrap(), iterative.chain(near, order).unwrap()]
}

#[test]
fn errors_fall_as_epsilon_and_with_the_derivative_as_its_square() {
    let weight = Matrix::identity(SIZE, SIZE) + random(4, false).scale(0.2);
    for (order, real, weighted) in
        [(2, true, false), (2, false, true), (3, false, false), (4, true, true), (6, false, false)]
    {
        let (a, truth) = planted(&[order], real);
        let (mut a, mut slope) = (a, random(3, real).scale(0.5));
        if weighted {
            (a, slope) = (&weight * a, &weight * slope);
        }
        for power in [1, 2] {
            let [far, close] = [1e-3, 1e-5].map(|distance| {
                let given = Some(&slope).filter(|_| power == 2);
                both(&(&a + slope.scale(distance)), weighted.then_some(&weight), given, NEAR, order)
            });
            for (far, close) in far.iter().zip(&close) {
                let measured = (error(far, &truth) / error(close, &truth)).log10() / 2.0;
                assert!((measured - f64::from(power)).abs() < 0.1, "order {order}: {measured}");
                assert_eq!(close.verdict, Verdict::Defective);
                assert!(close.steps.iter().all(|step| (step + 1e-5).norm() < 1e-8));
            }
        }
    }
}

#[test]
fn a_shift_exactly_on_an_exactly_defective_eigenvalue_works() {
    for order in [1, 2, 3, 5, 9] {
        let triangular = Matrix::from_fn(SIZE, SIZE, |r, c| match (r == c, c < order) {
            (true, inside) => C::from(if inside { 1.0 } else { 3.0 + r as f64 }),
            (false, inside) => C::from(f64::from(inside && r + 1 == c)),
        });
        let identity = Matrix::identity(SIZE, SIZE);
        let whole = [&triangular, &identity].map(|m| m.view((0, 0), (order, order)).into_owned());
        for (a, truth) in [planted(&[order], false), whole.into(), (triangular, identity)] {
            for chain in both(&a, None, None, C::ONE, order) {
                assert!(error(&chain, &truth) < 1e-10, "order {order}: {chain:?}");
                assert_eq!(chain.verdict, Verdict::Defective, "order {order}");
            }
        }
    }
}

#[test]
fn the_units_of_the_matrix_do_not_matter() {
    let (a, truth) = planted(&[2], false);
    for (scale, offset) in [(1e-100, 0.0), (1e100, 0.0), (1e9, 1e15)] {
        let scaled = a.scale(scale) + Matrix::identity(SIZE, SIZE).scale(offset);
        for mut chain in both(&scaled, None, None, NEAR * scale + offset, 2) {
            chain.eigenvalue = (chain.eigenvalue - offset) / scale;
            chain.vectors[1].iter_mut().for_each(|z| *z *= scale);
            assert!(error(&chain, &truth) < 1e-6 && chain.verdict == Verdict::Defective, "{scale}");
        }
    }
}

#[test]
fn a_distant_shift_and_a_singular_mass_matrix_still_give_the_chain() {
    let (a, truth) = planted(&[2], false);
    for near in [C::new(1.9, 0.0), C::new(-40.0, 10.0)] {
        both(&a, None, None, near, 2)
            .iter()
            .for_each(|chain| assert!(error(chain, &truth) < 1e-10));
    }
    // Sends the last eigenvalues to infinity, and leaves the leading Schur vectors alone.
    let kept = truth.columns(0, 20);
    for chain in both(&a, Some(&(kept * kept.adjoint())), None, NEAR, 2) {
        assert!(error(&chain, &truth) < 1e-10);
    }
}

#[test]
fn modes_without_a_chain_of_that_length_are_named_for_what_they_are() {
    for (blocks, distance, order, verdict) in [
        (&[1, 1][..], 0.0, 2, Verdict::Crossing),
        (&[1, 1], 1e-6, 2, Verdict::Crossing),
        (&[2, 1], 1e-7, 3, Verdict::Crossing),
        (&[1], 0.0, 2, Verdict::NotDefective),
        (&[3], 1e-6, 2, Verdict::NotApart),
        (&[3], 0.0, 2, Verdict::NotApart),
        (&[5], 1e-7, 3, Verdict::NotApart),
    ] {
        let a = planted(blocks, false).0 + random(3, false).scale(distance);
        for chain in both(&a, None, None, NEAR, order) {
            assert_eq!(chain.verdict, verdict, "{blocks:?} at {distance}");
        }
    }
}

#[test]
fn two_modes_of_a_very_long_block_are_not_apart() {
    let block = Matrix::from_fn(SIZE, SIZE, |r, c| C::from(f64::from(r + 1 == c)));
    let chain = Direct::new(&sparse(&block)).chain(C::ZERO, 2).unwrap();
    assert_ne!(chain.verdict, Verdict::Defective);
}

#[test]
fn a_long_block_in_lopsided_units_is_never_called_distinct_modes() {
    let (size, order) = (60, 14);
    for seed in 0..12 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let units: Vec<f64> = (0..size).map(|_| 10f64.powf(12.0 * rng.f64() - 6.0)).collect();
        let matrix = Matrix::from_fn(size, size, |r, c| {
            let entry = match (r < order, c < order) {
                (true, true) => C::from(f64::from(r + 1 == c) + 3.0 * f64::from(r == c)),
                (true, false) if rng.f64() < 0.05 => C::new(0.1 * rng.f64(), 0.1 * rng.f64()),
                _ if r == c => 3.0 + C::from_polar(2.0 + 2.0 * rng.f64(), 7.0 * rng.f64()),
                _ => C::ZERO,
            };
            entry * units[r] / units[c]
        });
        match Direct::new(&sparse(&matrix)).chain(C::from(3.3), order) {
            Ok(chain) => assert_ne!(chain.verdict, Verdict::NotDefective, "{seed}"),
            Err(error) => {
                assert!(matches!(error, ChainError::Unresolved { .. }), "{seed}: {error}")
            }
        }
    }
}

#[test]
fn an_operator_without_an_adjoint_has_a_chain_but_no_newton_step() {
    struct Dense(Matrix);
    impl Operator for Dense {
        fn size(&self) -> usize {
            SIZE
        }
        fn apply(&self, x: &[C], y: &mut [C]) {
            y.copy_from_slice((&self.0 * Matrix::from_column_slice(SIZE, 1, x)).as_slice());
        }
    }
    let (a, truth) = planted(&[2], false);
    let inverse = Dense((&a - Matrix::identity(SIZE, SIZE).scale(0.5)).try_inverse().unwrap());
    let a = Dense(a);
    let problem = Iterative::new(&a).restart(10);
    let plain = problem.chain(NEAR, 2).unwrap();
    let helped = problem.clone().preconditioner(&inverse).chain(NEAR, 2).unwrap();
    assert!(error(&plain, &truth) + error(&helped, &truth) < 1e-10);
    assert!(helped.work.products < plain.work.products && plain.work.factorisations == 0);
    assert_eq!(problem.derivative(&a).chain(NEAR, 2).unwrap_err(), ChainError::NoAdjoint);
}

fn market(matrix: &Matrix) -> String {
    let size = matrix.nrows();
    let mut text = format!("%%MatrixMarket matrix array complex general\n{size} {size}\n");
    matrix.iter().for_each(|z| writeln!(text, "{:e} {:e}", z.re, z.im).unwrap());
    text
}

#[test]
fn the_command_saves_the_chain_and_reports_the_step() {
    let ((a, truth), slope, work) = (planted(&[2], false), random(3, false), Workspace::new());
    work.write("a.mtx", market(&(a + slope.scale(1e-5)))).write("d.mtx", market(&slope));
    for solver in ["direct", "iterative"] {
        let args = ["chain", "a.mtx", "--near", "1-0.1i", "--derivative", "d.mtx"];
        let reply = work.json(&[&args[..], &["--solver", solver]].concat());
        assert!((reply["steps"][0][0].as_f64().unwrap() + 1e-5).abs() < 1e-8);
        assert_eq!(reply["factorisations"], u8::from(solver == "direct"));
        let bytes = std::fs::read(work.path("results/a/chain.npy")).unwrap();
        let file = npyz::NpyFile::new(&bytes[..]).unwrap();
        assert_eq!(file.shape(), [SIZE as u64, 2]);
        // The first entry is x₁ in either memory order.
        let first = &bytes[bytes.len() - 32 * SIZE..];
        let [re, im] = [0, 8].map(|at| f64::from_le_bytes(first[at..at + 8].try_into().unwrap()));
        assert!((re.hypot(im) - truth[(0, 0)].norm()).abs() < 1e-8);
    }
}

#[test]
fn the_command_says_plainly_when_there_is_no_chain() {
    let work = Workspace::new();
    work.write("cross.txt", "-1 0 0\n0 -1 0\n0 0 5\n").write("two.txt", "1 0\n0 2\n");
    for (args, code, words) in [
        (&["cross.txt", "--near", "-1"][..], 1, "plain crossing"),
        (&["two.txt", "--near", "1"], 1, "not nearly defective"),
        (&["two.txt", "--near", "1", "--order", "3"], 2, "limit is 1 to 2"),
        (&["two.txt", "--near", "1", "--mass", "cross.txt"], 2, "has size 3"),
        (&["two.txt", "--near", "1/0"], 2, "--near"),
    ] {
        let reply = work.run(&[&["chain"], args].concat());
        assert!(reply.code == code && reply.stderr.contains(words), "{args:?}: {}", reply.stderr);
    }
    assert!(!work.path("results").exists());
}

fn assert_block(chain: &Chain, eigenvalue: f64) {
    assert!((chain.eigenvalue - eigenvalue).norm() < 1e-10, "{:?}", chain.modes);
    assert_eq!(chain.verdict, Verdict::Defective);
}

#[test]
fn a_shift_that_must_leave_the_eigenvalue_still_takes_the_nearest_modes() {
    let rng = &mut fastrand::Rng::with_seed(7);
    for _ in 0..10 {
        let mut a = Matrix::identity(7, 7).scale(200.0);
        for k in 2..7 {
            a[(k, k)] += C::from_polar(1e-6 * (1.0 + 2.0 * rng.f64()), 7.0 * rng.f64());
        }
        a[(0, 1)] = C::from(1e-3);
        assert_block(&Direct::new(&sparse(&a)).chain(C::from(200.0), 2).unwrap(), 200.0);
    }
}

#[test]
fn a_zero_diagonal_gets_sturdier_pivots_and_not_another_shift() {
    // Rows with gain and loss at their ends have a block of 2 at 0, and the columns a zero mode.
    let (width, height) = (30, 31);
    let mut entries = Vec::new();
    for site in 0..width * height {
        for (linked, step, hopping) in [(site % width > 0, 1, 1.0), (site >= width, width, 1.37)] {
            if linked {
                entries.extend([
                    (site, site - step, hopping.into()),
                    (site - step, site, hopping.into()),
                ]);
            }
        }
        let gain = f64::from(site % width == 0) - f64::from(site % width == width - 1);
        entries.push((site, site, C::I * gain));
    }
    let a = SparseMatrix::from_entries(width * height, &entries).unwrap();
    for near in [0.0, 1e-7, 2e-5] {
        assert_block(&Direct::new(&a).chain(near.into(), 2).unwrap(), 0.0);
    }
}

#[test]
fn units_and_the_skin_effect_change_no_eigenvalue_and_leave_the_vectors_right() {
    let (size, rng) = (120, &mut fastrand::Rng::with_seed(8));
    for (skin, decades, weighted) in [(1.0, 30, false), (2.0, 0, false), (1.3, 12, true)] {
        let mut units =
            || Vec::from_iter((0..size).map(|_| 10f64.powi(rng.i32(-decades..=decades))));
        let columns = units();
        let rows = if weighted { units() } else { columns.clone() };
        let scaled = |a: Matrix| a.map_with_location(|r, c, z| z * columns[c] / rows[r]);
        // A dimer in a chain. Its block is at 3 + 1/3, and its eigenvector falls by 3 a site.
        let a = scaled(Matrix::from_fn(size, size, |r, c| match (r, c) {
            (60, 60) => C::new(3.0, 0.3),
            (61, 61) => C::new(3.0, -0.3),
            _ if r.abs_diff(c) != 1 => C::ZERO,
            _ => C::from(
                if r + c == 121 { 0.3 } else { 1.0 } * if r < c { skin } else { 1.0 / skin },
            ),
        }));
        let (a, mass) = (sparse(&a), sparse(&scaled(Matrix::identity(size, size))));
        let problem = if weighted { Direct::new(&a).mass(&mass) } else { Direct::new(&a) };
        let chain = problem.chain(C::from(3.3), 2).unwrap();
        assert_block(&chain, 10.0 / 3.0);
        let size_at = |k: usize| {
            let decay = 3f64.powi(-(k.abs_diff(60).min(k.abs_diff(61)) as i32));
            let wall = 1.0 - 9f64.powi(-(k.min(size - 1 - k) as i32 + 1));
            decay * wall * skin.powi(60 - k as i32) / columns[k]
        };
        let length = (0..size).map(size_at).fold(0.0, f64::hypot);
        assert!((0..size).all(|k| (chain.vectors[0][k].norm() - size_at(k) / length).abs() < 1e-9));
    }
}

#[test]
fn the_band_of_a_skin_effect_chain_is_real_and_not_defective() {
    let a = Matrix::from_fn(150, 150, |r, c| {
        C::from(2.0 * f64::from(r + 1 == c) + 0.5 * f64::from(c + 1 == r))
    });
    let chain = Direct::new(&sparse(&a)).chain(C::new(0.0, 0.01), 2).unwrap();
    let nearest = 2.0 * (std::f64::consts::PI * 75.0 / 151.0).cos();
    assert!(chain.modes.iter().all(|z| (z.re.abs() - nearest).abs() + z.im.abs() < 1e-12));
    assert_eq!(chain.verdict, Verdict::NotDefective);
}

#[test]
fn long_blocks_are_found_from_any_shift_by_both_solvers() {
    let (size, rng, work) = (40, &mut fastrand::Rng::with_seed(9), Workspace::new());
    for (order, near) in [(10, "0.6"), (12, "0.1"), (16, "0"), (16, "0.6i"), (24, "0.5")] {
        let q =
            Matrix::from_fn(size, size, |_, _| C::new(rng.f64() - 0.5, rng.f64() - 0.5)).qr().q();
        let t = Matrix::from_fn(size, size, |r, c| match c < order {
            true => C::from(f64::from(r + 1 == c)),
            false if r == c => C::from_polar(2.0 + 3.0 * rng.f64(), 7.0 * rng.f64()),
            false => C::from(f64::from(r < c) * 0.1 * rng.f64()),
        });
        work.write("a.mtx", market(&(&q * t * q.adjoint())));
        for solver in ["direct", "iterative"] {
            let order = order.to_string();
            let reply = work
                .json(&["chain", "a.mtx", "--near", near, "--order", &order, "--solver", solver]);
            let value = |field: &str| reply.pointer(field).unwrap().as_f64().unwrap();
            assert!(value("/eigenvalue/0").hypot(value("/eigenvalue/1")) < 1e-10, "{reply}");
            assert!((value("/coupling") - 1.0).abs() < 1e-8, "{reply}");
        }
    }
}
