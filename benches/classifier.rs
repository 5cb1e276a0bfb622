//! The exact and the numerical classifier on 40 × 40 matrices.
#![allow(missing_docs)]

use criterion::{Criterion, criterion_group, criterion_main};
use hep_search::classification::Matrix;
use num_complex::Complex64 as C64;

const SIZE: usize = 40;

fn random(mut entry: impl FnMut() -> C64) -> Matrix {
    let rows: Vec<Vec<C64>> = (0..SIZE).map(|_| (0..SIZE).map(|_| entry()).collect()).collect();
    Matrix::from_rows(&rows).unwrap()
}

/// Blocks [4, 3, 3] at 0, [5, 5] at 1 and [10, 7, 2, 1] at 2, under an integer similarity.
fn planted(rng: &mut fastrand::Rng) -> Matrix {
    let mut a = vec![vec![C64::ZERO; SIZE]; SIZE];
    for k in 1..SIZE {
        a[k][k] = C64::from(f64::from(k >= 10) + f64::from(k >= 20));
        a[k - 1][k] = C64::from(f64::from(![4, 7, 10, 15, 20, 30, 37, 39].contains(&k)));
    }
    for _ in 0..3 * SIZE {
        let r = rng.usize(..SIZE);
        let c = (r + rng.usize(1..SIZE)) % SIZE;
        a[r] = a[r].iter().zip(&a[c]).map(|(x, y)| x + y).collect();
        a.iter_mut().for_each(|row| row[c] = row[c] - row[r]);
    }
    Matrix::from_rows(&a).unwrap()
}

fn classifier(criterion: &mut Criterion) {
    let mut rng = fastrand::Rng::with_seed(1);
    let planted = planted(&mut rng);
    let integers = random(|| f64::from(rng.i8(-9..10)).into());
    let doubles = random(|| C64::new(rng.f64() - 0.5, rng.f64() - 0.5));
    for (name, matrix) in [("planted", &planted), ("integers", &integers), ("doubles", &doubles)] {
        criterion
            .bench_function(&format!("exact/{name}"), |b| b.iter(|| matrix.classify().unwrap()));
    }
    criterion
        .bench_function("rounded/planted", |b| b.iter(|| planted.classify_within(1e-12).unwrap()));
}

criterion_group!(benches, classifier);
criterion_main!(benches);
