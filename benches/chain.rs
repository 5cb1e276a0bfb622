//! The Jordan chain of two coated silver rods, on 212² points and on ten times as many.
//!
//! After the timings it prints the peak memory, where the system tells it.

use criterion::Criterion;
use hep_search::chain::{Direct, SparseMatrix};
use num_complex::Complex64 as C;

/// The side of the square, and the absorbing layer inside it, in microns.
const WIDTH: f64 = 2.12;
const ABSORBER: f64 = 0.3;
const NEAR: C = C::new(180.0, -13.0);

/// −∇·(1/ε)∇ on Hz, with the coatings' ε = 2.1 ± p a distance 10⁻⁴ from the EP of the 212² grid.
fn rods(side: usize) -> SparseMatrix {
    let (step, p) = (WIDTH / side as f64, C::new(0.215_664_771_552, -0.480_205_294_132));
    let position = |index: f64| (index + 0.5) * step - WIDTH / 2.0;
    let stretch = |t: f64| {
        let depth = (t.abs() - WIDTH / 2.0 + ABSORBER).max(0.0) / ABSORBER;
        C::new(1.0, 9.0 * depth * depth)
    };
    let epsilon = |[x, y]: [f64; 2]| match ((x.abs() - 0.252).abs(), y.abs()) {
        (..0.031, ..0.211) => C::new(-20.0, 0.5),
        (..0.071, ..0.251) => 2.1 - x.signum() * p,
        _ => C::ONE,
    };
    let mut entries = Vec::new();
    for node in 0..side * side {
        let index = [node / side, node % side];
        let centre = index.map(|k| position(k as f64));
        for (axis, way) in [(0, -1), (0, 1), (1, -1), (1, 1)] {
            let mut edge = centre;
            edge[axis] += way as f64 * step / 2.0;
            let link = (epsilon(edge) * stretch(edge[axis]) * stretch(centre[axis])).inv();
            entries.push((node, node, link / (step * step)));
            let mut other = index;
            other[axis] = other[axis].wrapping_add_signed(way);
            if other[axis] < side {
                entries.push((node, other[0] * side + other[1], -link / (step * step)));
            }
        }
    }
    SparseMatrix::from_entries(side * side, &entries).expect("the entries are finite")
}

fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().to_owned())
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for side in [212, 670] {
        let matrix = rods(side);
        let chain = || Direct::new(&matrix).chain(NEAR, 2).expect("the pair converges");
        criterion.bench_function(&format!("chain/{side}x{side}"), |bencher| bencher.iter(chain));
        let found = chain();
        println!(
            "{:.6}, {:?}, peak memory {}",
            found.eigenvalue,
            found.work,
            peak_memory().unwrap_or("unknown".into())
        );
    }
    criterion.final_summary();
}
