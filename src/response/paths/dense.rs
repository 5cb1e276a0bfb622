//! All modes of a small matrix.
//!
//! They come from the Schur form of N = H − tr H / n in doubles. There an eigenvalue is off by about
//! ε‖N‖ over its rigidity, which near an exceptional point is as much as the splitting. They then come
//! from the characteristic polynomial in extended precision, and the vectors from inverse iteration.

use nalgebra::DMatrix;

use super::zeros::Determinant;
use super::{Choice, Listing, Mode, Modes, PathError, Source, doubles};
use crate::expr::{Graph, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::least_squares::median;
use crate::numeric::linalg::{Schur, balance};
use crate::numeric::lu::{Factors, Solve};
use crate::numeric::sparse::block;
use crate::numeric::{
    Ball, C64, CBall, CMatrix, CWide, Cartesian, Interval, Wide, rounded, scaled,
};
use crate::response::Balanced;
use crate::response::modes::{Polynomial, multiple_eigenvalues};

/// The backward error of the Schur form, relative to N.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Doubles will do while the error is below this share of the distance to the next eigenvalue.
const ACCURATE: f64 = 1e-10;
/// A rigidity from doubles is kept while that share is below this.
const ROUGHLY_ACCURATE: f64 = 1e-7;
/// Eigenvalues within this many errors of each other may be one, and do not count as the next.
const SAME: f64 = 100.0;
/// A difference of eigenvalues, or what couples them, is none below this share of N.
const NEGLIGIBLE: f64 = 1e-13;
/// The entries are computed in extended precision where doubles may miss one by this share of itself.
/// Its share of N would not do: balancing may raise a small entry. Intervals know nothing finer than the last.
const CANCELLED: f64 = 3e-14;
const FINEST: f64 = 1e-140;
/// Inverse iteration is shifted by this from the eigenvalue, relative to N. At a multiple one it leaves
/// about as much of a rigidity that is zero.
const SHIFT: f64 = 1e-60;
const LEFT_OVER: f64 = 1e-12;

pub struct Dense {
    size: usize,
    places: Vec<(usize, usize)>,
    /// Those entries of N, and then tr H / n.
    program: Program,
    /// The T(λ) whose companion this is. The rigidities are its own.
    t: Option<Determinant>,
}

/// A mode in doubles.
struct Estimate {
    mode: Mode,
    /// Its error, over its distance from the next.
    doubt: f64,
}

impl Dense {
    pub fn new(
        family: &MatrixFamily,
        graph: &Graph,
        inputs: usize,
        t: Option<Determinant>,
    ) -> Self {
        let (mut shifted, g, size) = (family.clone(), &mut graph.clone(), family.size);
        let diagonal = (0..size).filter_map(|site| family.entries.get(&(site, site)));
        let trace = diagonal.fold(Value::ZERO, |sum, entry| sum.add(*entry, g));
        let mean = trace.map(|part| g.times(part, 1, size)).map(|part| g.collect(part));
        (0..size).for_each(|site| shifted.add(site, site, -mean, g));
        let entries = shifted.entries.values().map(|entry| entry.map(|part| g.collect(part)));
        let outputs = Value::flatten(entries.chain([mean]));
        let program = Program::compile(g, inputs, &outputs);
        let places = shifted.entries.into_keys().collect();
        Self { size, places, program, t }
    }

    /// Whether rounding the point, or any step from it, may cost an entry its digits.
    fn cancels(&self, point: &[f64]) -> bool {
        let around: Vec<Interval> = point.iter().map(|&x| Interval::around(x, 0.0)).collect();
        let parts = self.program.evaluate(&around);
        parts.as_chunks().0.iter().any(|&[re, im]| {
            let size = re.magnitude() + im.magnitude();
            !size.is_finite() || re.radius() + im.radius() > CANCELLED * size + FINEST
        })
    }

    fn assemble<Z: nalgebra::Scalar + Default + Copy>(
        &self,
        mut values: Vec<Z>,
    ) -> (DMatrix<Z>, Z) {
        let (mean, mut n) = (
            values.pop().unwrap_or_default(),
            DMatrix::from_element(self.size, self.size, Z::default()),
        );
        self.places.iter().zip(values).for_each(|(&place, value)| n[place] = value);
        (n, mean)
    }

    /// N and tr H / n.
    fn entries(&self, point: &[Ball]) -> (CMatrix, C64) {
        let rounded = doubles(point);
        let parts = match self.cancels(&rounded) {
            true => doubles(&self.program.presume(point)),
            false => self.program.evaluate(&rounded),
        };
        self.assemble(parts.as_chunks().0.iter().map(|&[re, im]| C64::new(re, im)).collect())
    }

    fn in_extended_precision(
        &self,
        point: &[Ball],
        estimates: &[Estimate],
    ) -> Result<Vec<Mode>, PathError> {
        let parts = self.program.presume(point);
        let (n, _) =
            self.assemble(parts.as_chunks().0.iter().map(|&[re, im]| CBall::new(re, im)).collect());
        if !n.iter().all(|entry| entry.is_bounded()) {
            return Err(PathError::Undefined);
        }
        let b = Balanced::new(&n);
        let roots = multiple_eigenvalues(&b, &Polynomial::characteristic(&b, 0))
            .or(Err(PathError::Lost))?;
        let mut modes = Vec::new();
        for (root, multiplicity) in roots {
            let offset = rounded(root.settled());
            let distance = |estimate: &&Estimate| (estimate.mode.offset - offset).norm();
            let nearest = estimates.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let rigidity = match nearest.filter(|estimate| estimate.doubt < ROUGHLY_ACCURATE) {
                Some(estimate) => estimate.mode.rigidity,
                None => Some(extended_rigidity(&b, root.mid()))
                    .filter(|&r| multiplicity == 1 || r > LEFT_OVER)
                    .unwrap_or(0.0),
            };
            let error = root.radius() + f64::EPSILON * offset.norm() / 2.0;
            modes.extend(std::iter::repeat_n(
                Mode { offset, error, rigidity, clearance: f64::INFINITY },
                multiplicity,
            ));
        }
        Ok(modes)
    }
}

impl Source for &Dense {
    fn modes(&mut self, point: &[Ball], _: &Modes) -> Result<Modes, PathError> {
        let (n, base) = self.entries(point);
        if !n.iter().chain([&base]).all(|z| z.is_finite()) {
            return Err(PathError::Undefined);
        }
        let estimates = in_doubles(&n, base)?;
        let mut all = match estimates.iter().all(|estimate| estimate.doubt < ACCURATE) {
            true => estimates.into_iter().map(|estimate| estimate.mode).collect(),
            false => self.in_extended_precision(point, &estimates)?,
        };
        if let Some(t) = &self.t {
            all.iter_mut().for_each(|mode| mode.rigidity = t.rigidity(point, base + mode.offset));
        }
        Ok(Modes { base, all })
    }

    fn list(&mut self, point: &[Ball], _: Choice) -> Result<Listing, PathError> {
        let modes = self.modes(point, &Modes::expected([]))?;
        Ok(Listing {
            eigenvalues: (0..self.size).map(|k| modes.eigenvalue(k)).collect(),
            is_settled: true,
        })
    }

    fn is_whole(&self) -> bool {
        true
    }
}

fn in_doubles(n: &CMatrix, base: C64) -> Result<Vec<Estimate>, PathError> {
    let balanced = balance::dense(n);
    let matrix = balanced.as_ref().map_or(n, |(matrix, _)| matrix);
    let (schur, scale) =
        (Schur::new(matrix).or(Err(PathError::Lost))?, block::norm(matrix.as_slice()));
    let t = schur.t.unscale(scale.max(f64::MIN_POSITIVE));
    let mut modes = Vec::with_capacity(n.nrows());
    for k in 0..n.nrows() {
        let (right, left) = triangular_vectors(&t, k);
        let mut rigidity = (block::norm(&right) * block::norm(&left)).recip().max(0.0);
        let error = (ROUNDING / rigidity).min(1.0) * scale;
        if let Some((_, levels)) = &balanced {
            let (mut x, mut y) = (
                &schur.z * nalgebra::DVector::from_vec(right),
                schur.z.conjugate() * nalgebra::DVector::from_vec(left),
            );
            let opposite: Vec<i32> = levels.iter().map(|level| -level).collect();
            let exponent =
                balance::peak(x.as_slice(), levels).zip(balance::peak(y.as_slice(), &opposite));
            balance::rescale(x.as_mut_slice(), levels);
            balance::rescale(y.as_mut_slice(), &opposite);
            rigidity = exponent
                .map_or(0.0, |(a, b)| (0.5f64.powi(a + b) / (x.norm() * y.norm())).max(0.0));
        }
        modes.push(Mode {
            offset: schur.t[(k, k)],
            error,
            rigidity: rigidity.min(1.0),
            clearance: f64::INFINITY,
        });
    }
    // One huge eigenvalue must not hide that the others have no digits.
    let typical =
        median(modes.iter().map(|mode| (base + mode.offset).l1_norm()).collect()).unwrap_or(0.0);
    let estimate = |&mode: &Mode| {
        let distances = modes.iter().map(|other| (other.offset - mode.offset).l1_norm());
        let next = distances
            .filter(|&distance| distance > SAME * mode.error)
            .fold(scale.min(typical), f64::min);
        Estimate { mode, doubt: if mode.error == 0.0 { 0.0 } else { mode.error / next } }
    };
    Ok(modes.iter().map(estimate).collect())
}

/// The x and the row w of a triangular matrix of norm 1, for its eigenvalue number k, with w x = 1.
fn triangular_vectors(t: &CMatrix, k: usize) -> (Vec<C64>, Vec<C64>) {
    let quotient = |sum: C64, j: usize| match t[(k, k)] - t[(j, j)] {
        difference if difference.l1_norm() > NEGLIGIBLE => sum / difference,
        // Equal eigenvalues that nothing couples have vectors of their own.
        _ if sum.l1_norm() < NEGLIGIBLE => C64::ZERO,
        _ => sum / f64::EPSILON,
    };
    let (mut x, mut w) = (vec![C64::ZERO; t.nrows()], vec![C64::ZERO; t.nrows()]);
    (x[k], w[k]) = (C64::ONE, C64::ONE);
    for j in (0..k).rev() {
        x[j] = quotient((j + 1..=k).map(|i| t[(j, i)] * x[i]).sum(), j);
    }
    for j in k + 1..t.nrows() {
        w[j] = quotient((k..j).map(|i| w[i] * t[(i, j)]).sum(), j);
    }
    (x, w)
}

/// The rigidity of an eigenvalue of the matrix that B balances. It is zero where the iteration breaks down.
fn extended_rigidity(b: &Balanced, eigenvalue: CWide) -> f64 {
    let (size, shift) = (b.matrix.nrows(), scaled(eigenvalue, -b.exponent) + Wide::from(SHIFT));
    let entry = |r: usize, c: usize| {
        let z = if r == c { b.matrix[(r, c)] - shift } else { b.matrix[(r, c)] };
        Cartesian { re: z.re, im: z.im }
    };
    let factors =
        Factors::new((0..size).map(|r| (0..size).map(|c| entry(r, c)).collect()).collect());
    // The same start on both sides gives a normal matrix the rigidity 1 at a multiple eigenvalue too.
    let mut rng = fastrand::Rng::with_seed(0);
    let start: Vec<_> =
        (0..size).map(|_| Cartesian { re: Wide::from(rng.f64() - 0.5), im: Wide::ZERO }).collect();
    let (right, left) = (factors.solve(start.clone()), factors.solve_transposed(start));
    let (mut overlap, mut norms) = (Cartesian { re: Wide::ZERO, im: Wide::ZERO }, [Wide::ZERO; 2]);
    for (k, (x, w)) in right.into_iter().zip(left).enumerate() {
        let level = b.levels.as_ref().map_or(0, |levels| 2 * i64::from(levels[k]));
        overlap = overlap + w * x;
        norms = [norms[0] + x.norm_sqr().scaled(level), norms[1] + w.norm_sqr().scaled(-level)];
    }
    let rigidity = (overlap.norm_sqr() / (norms[0] * norms[1])).sqrt().to_f64();
    if rigidity.is_nan() { 0.0 } else { rigidity.min(1.0) }
}
