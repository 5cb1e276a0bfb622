//! Figure 1 of Hernández, Pick and Johnson (arXiv:1704.05837): the error of a Jordan chain against
//! the distance ε from a defective 50 × 50 matrix.
//!
//!     cargo run --release --example figure1 [FOLDER]
//!
//! prints the slopes and writes figure1a.svg and figure1b.svg.

mod dense;

use std::error::Error;
use std::path::PathBuf;

use faer::{Col, Mat, Scale, c64};
use hep_search::chain::{Direct, SparseMatrix};
use hep_search::plot::{Axis, Plot, Series};

const SIZE: usize = 50;
const NEAR: c64 = c64::new(1.01, 0.0);
/// Errors below this are rounding, and stay out of the fitted slopes.
const FLOOR: f64 = 1e-13;

/// An eigenvalue, its unit eigenvector x and the Jordan vector j ⟂ x.
struct Pair {
    value: c64,
    x: Col<c64>,
    j: Col<c64>,
}

/// A defective matrix, its exact chain, and a direction of norm 1 to leave it in.
struct Experiment {
    matrix: Mat<c64>,
    truth: Pair,
    direction: Mat<c64>,
}

impl Experiment {
    /// A block of size 2 at 1 and other eigenvalues in (3, 8), in a random orthonormal basis.
    fn new(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut random =
            || Mat::from_fn(SIZE, SIZE, |_, _| c64::new(rng.f64() - 0.5, rng.f64() - 0.5));
        let (q, entries, direction) = (random().qr().compute_Q(), random(), random());
        let triangle = Mat::from_fn(SIZE, SIZE, |r, c| match (r, c) {
            _ if r > c => c64::ZERO,
            (_, 0 | 1) => c64::ONE,
            _ if r == c => c64::from(5.5 + 5.0 * entries[(r, c)].re),
            _ => entries[(r, c)] * 0.6,
        });
        let truth = Pair { value: c64::ONE, x: q.col(0).to_owned(), j: q.col(1).to_owned() };
        let direction = &direction / direction.norm_l2();
        Self { matrix: &q * triangle * q.adjoint(), truth, direction }
    }

    /// The relative errors of the eigenvalue, the eigenvector and the Jordan vector.
    fn errors(&self, found: &Pair) -> [f64; 3] {
        let overlap: c64 = found.x.adjoint() * &self.truth.x;
        let phase = Scale(overlap / overlap.norm());
        let error = |found: &Col<c64>, truth: &Col<c64>| (found * phase - truth).norm_l2();
        let Pair { value, x, j } = &self.truth;
        [(found.value - value).norm(), error(&found.x, x), error(&found.j, j)]
    }

    /// The errors of a method for ε from 10⁻⁸ to 10⁻¹, as three curves.
    fn curves(&self, method: impl Fn(&Mat<c64>) -> Pair) -> [Vec<(f64, f64)>; 3] {
        let distances = (2..=16).map(|k| 10f64.powf(-0.5 * f64::from(k)));
        let errors = |e: f64| (e, self.errors(&method(&(&self.matrix + &self.direction * e))));
        let rows: Vec<_> = distances.map(errors).collect();
        [0, 1, 2].map(|k| rows.iter().map(|(distance, errors)| (*distance, errors[k])).collect())
    }
}

fn sparse(matrix: &Mat<c64>) -> SparseMatrix {
    let entry = |k| (k / SIZE, k % SIZE, matrix[(k / SIZE, k % SIZE)]);
    let entries: Vec<_> = (0..SIZE * SIZE).map(entry).collect();
    SparseMatrix::from_entries(SIZE, &entries).expect("the entries are finite")
}

fn shift_and_invert(matrix: &Mat<c64>, derivative: Option<&Mat<c64>>) -> Pair {
    let (matrix, derivative) = (sparse(matrix), derivative.map(sparse));
    let problem = derivative.iter().fold(Direct::new(&matrix), Direct::derivative);
    let chain = problem.chain(NEAR, 2).expect("the pair is apart from the rest");
    let column = |k: usize| Col::from_fn(SIZE, |row| chain.vectors[k][row]);
    Pair { value: chain.eigenvalue, x: column(0), j: column(1) }
}

struct Curve {
    name: String,
    points: Vec<(f64, f64)>,
    /// The power of ε that theory gives.
    expected: f64,
}

impl Curve {
    /// The least-squares slope on logarithmic axes.
    fn slope(&self) -> f64 {
        let above = self.points.iter().filter(|point| point.1 > FLOOR);
        let logs: Vec<_> = above.map(|(x, y)| (x.ln(), y.ln())).collect();
        let mean = logs.iter().map(|point| point.0).sum::<f64>() / logs.len() as f64;
        let moment: f64 = logs.iter().map(|(x, y)| (x - mean) * y).sum();
        moment / logs.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
    }
}

/// The curves of the first-order methods, or of the second-order ones.
fn panel(experiment: &Experiment, second_order: bool) -> Vec<Curve> {
    let derivative = second_order.then_some(&experiment.direction);
    let expected = if second_order { 2.0 } else { 1.0 };
    let ours = experiment.curves(|matrix| shift_and_invert(matrix, derivative));
    let dense = experiment.curves(|matrix| dense::mailybaev(matrix, derivative));
    let mut curves = Vec::new();
    for (method, [value, _, j]) in [("shift and invert", ours), ("dense SVD", dense)] {
        curves.push(Curve { name: format!("λ, {method}"), points: value, expected });
        curves.push(Curve { name: format!("j, {method}"), points: j, expected });
    }
    if !second_order {
        let [_, points, _] = experiment.curves(dense::naive);
        curves.push(Curve { name: "x, naive eigenvector".into(), points, expected: 0.5 });
    }
    curves
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os().nth(1).map_or_else(|| ".".into(), PathBuf::from);
    let experiment = Experiment::new(1);
    for (file, title, second_order) in
        [("figure1a.svg", "From the matrix alone", false), ("figure1b.svg", "With dA/dp", true)]
    {
        println!("{title}");
        let mut plot = Plot::new(title, Axis::log("ε"), Axis::log("relative error"));
        for curve in panel(&experiment, second_order) {
            println!(
                "  {:<22} slope {:.3} (theory: {})",
                curve.name,
                curve.slope(),
                curve.expected
            );
            let draw = if curve.name.contains("SVD") { Series::line } else { Series::dots };
            plot = plot.with(draw(curve.name, curve.points));
        }
        std::fs::write(folder.join(file), plot.svg())?;
    }
    Ok(())
}

#[test]
fn errors_fall_with_slopes_one_two_and_a_half() {
    let experiment = Experiment::new(1);
    for curve in [false, true].into_iter().flat_map(|second| panel(&experiment, second)) {
        assert!((curve.slope() - curve.expected).abs() < 0.05, "{}: {}", curve.name, curve.slope());
    }
}
