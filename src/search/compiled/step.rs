//! The Newton step for every lane at once, by modified Gram–Schmidt. It needs no pivoting, so all
//! lanes do the same work, and it copes with any shape and rank.

use super::outputs::Outputs;
use crate::numeric::Scalar;
use crate::numeric::lanes::Lanes;

/// A row or column is dependent when its squared norm falls by this factor.
const DEPENDENT: f64 = 1e-26;
/// Levenberg–Marquardt damping over the squared residual. It bounds the step where the
/// Jacobian is weak, and keeps convergence quadratic (Yamashita and Fukushima, 2001).
const DAMPING: f64 = 0.05;

/// Working space for systems of one shape.
pub struct Solver<const FUSED: bool> {
    equations: usize,
    unknowns: usize,
    damped: bool,
    /// The vectors being orthogonalised, one after another.
    vectors: Vec<Lanes<FUSED>>,
    inverse_norms: Vec<Lanes<FUSED>>,
    coefficients: Vec<Lanes<FUSED>>,
    /// What to subtract from the unknowns.
    pub step: Vec<Lanes<FUSED>>,
    /// The squared norm of the residuals.
    pub residual: Lanes<FUSED>,
    /// The smallest and largest squared norm among the orthogonalised vectors.
    pub weakest: Lanes<FUSED>,
    pub strongest: Lanes<FUSED>,
}

#[inline(always)]
pub fn dot<const FUSED: bool>(a: &[Lanes<FUSED>], b: &[Lanes<FUSED>]) -> Lanes<FUSED> {
    let mut sum = Lanes::splat(0.0);
    for (x, y) in a.iter().zip(b) {
        sum = x.mul_add(*y, sum);
    }
    sum
}

#[inline(always)]
pub fn add_multiple<const FUSED: bool>(
    target: &mut [Lanes<FUSED>],
    factor: Lanes<FUSED>,
    source: &[Lanes<FUSED>],
) {
    for (t, s) in target.iter_mut().zip(source) {
        *t = factor.mul_add(*s, *t);
    }
}

impl<const FUSED: bool> Solver<FUSED> {
    /// An overdetermined system must be `damped`.
    pub fn new(equations: usize, unknowns: usize, damped: bool) -> Self {
        let zeros = |count| vec![Lanes::splat(0.0); count];
        Self {
            equations,
            unknowns,
            damped,
            vectors: zeros((unknowns + 1) * (equations + if damped { unknowns } else { 0 })),
            inverse_norms: zeros(unknowns),
            coefficients: zeros(if damped { (unknowns + 1) * unknowns } else { 0 }),
            step: zeros(unknowns),
            residual: Lanes::splat(0.0),
            weakest: Lanes::splat(0.0),
            strongest: Lanes::splat(0.0),
        }
    }

    /// Solves for the residuals and Jacobian that `machine` has just computed.
    #[inline(always)]
    pub fn solve(&mut self, machine: &Outputs<'_, FUSED>) {
        self.residual = Lanes::splat(0.0);
        for row in 0..self.equations {
            self.residual = machine.output(row).mul_add(machine.output(row), self.residual);
        }
        self.weakest = Lanes::splat(if self.equations < self.unknowns { 0.0 } else { f64::MAX });
        self.strongest = Lanes::splat(0.0);
        if self.damped { self.least_squares_step(machine) } else { self.shortest_step(machine) }
    }

    /// Records a vector's squared norm before and after orthogonalisation, and inverts the latter.
    #[inline(always)]
    fn admit(&mut self, k: usize, before: Lanes<FUSED>, after: Lanes<FUSED>) {
        let (weakest, strongest) = (self.weakest, self.strongest);
        self.inverse_norms[k] = Lanes::from_fn(|l| {
            if after.0[l] > DEPENDENT * before.0[l] { after.0[l].recip() } else { 0.0 }
        });
        self.weakest =
            Lanes::from_fn(|l| if after.0[l] < weakest.0[l] { after.0[l] } else { weakest.0[l] });
        self.strongest =
            Lanes::from_fn(
                |l| if before.0[l] > strongest.0[l] { before.0[l] } else { strongest.0[l] },
            );
    }

    /// Orthogonalises the rows, each with its residual last. Dependent rows are skipped.
    #[inline(always)]
    fn shortest_step(&mut self, machine: &Outputs<'_, FUSED>) {
        let (m, n) = (self.equations, self.unknowns);
        self.step.fill(Lanes::splat(0.0));
        for i in 0..m {
            let (done, rest) = self.vectors.split_at_mut(i * (n + 1));
            let row = &mut rest[..=n];
            for (k, entry) in row[..n].iter_mut().enumerate() {
                *entry = machine.output(m + i * n + k);
            }
            row[n] = machine.output(i);
            let before = dot(&row[..n], &row[..n]);
            for (earlier, inverse) in done.chunks_exact(n + 1).zip(&self.inverse_norms) {
                add_multiple(row, -(dot(&row[..n], &earlier[..n]) * *inverse), earlier);
            }
            let after = dot(&row[..n], &row[..n]);
            self.admit(i, before, after);
            let row = &self.vectors[i * (n + 1)..][..=n];
            add_multiple(&mut self.step, row[n] * self.inverse_norms[i], row);
        }
    }

    /// Orthogonalises the columns of [J r; √μ 0], then substitutes backwards.
    #[inline(always)]
    fn least_squares_step(&mut self, machine: &Outputs<'_, FUSED>) {
        let (m, n, residual) = (self.equations, self.unknowns, self.residual);
        let damping = Lanes::from_fn(|l| (DAMPING * residual.0[l]).sqrt());
        for k in 0..=n {
            let (done, rest) = self.vectors.split_at_mut(k * (m + n));
            let column = &mut rest[..m + n];
            for (row, entry) in column[..m].iter_mut().enumerate() {
                *entry = machine.output(if k < n { m + row * n + k } else { row });
            }
            for (row, entry) in column[m..].iter_mut().enumerate() {
                *entry = if row == k { damping } else { Lanes::splat(0.0) };
            }
            let before = dot(column, column);
            for (j, earlier) in done.chunks_exact(m + n).enumerate() {
                let coefficient = dot(column, &earlier[..=m + j]) * self.inverse_norms[j];
                add_multiple(column, -coefficient, &earlier[..=m + j]);
                self.coefficients[k * n + j] = coefficient;
            }
            if k < n {
                let after = dot(column, column);
                self.admit(k, before, after);
            }
        }
        self.step.copy_from_slice(&self.coefficients[n * n..]);
        for k in (1..n).rev() {
            let solved = self.step[k];
            add_multiple(&mut self.step[..k], -solved, &self.coefficients[k * n..]);
        }
    }
}
