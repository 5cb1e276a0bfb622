//! Takes the modes of a balanced pencil back to the units that it was given in.
//!
//! The balanced vectors are accurate only beside their largest entries, and undoing the balance can
//! magnify a far tail above everything else. So inverse iteration first goes on until each entry is
//! accurate for the weight that it will have.

use super::ChainError;
use super::factors::Factors;
use super::pencil::BalancedPencil;
use super::subspace::{Pencil, Request, Subspace};
use crate::numeric::linalg;
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix};

/// Tails are final when a step changes the vectors, in the given units, by less than this share,
const FINAL: f64 = 1e-13;
/// or when they are below `ROUGH` and so many steps have not halved the change.
const PATIENCE: usize = 12;
/// Converged modes whose balanced steps are still above this share are so sensitive that steps only
/// add rounding. They serve as they are, if the change in the given units is below `ROUGH`.
const SENSITIVE: f64 = 1e-8;
const ROUGH: f64 = 1e-2;
const MAX_STEPS: usize = 400;
/// The largest residual of restored modes, relative to ‖ |A| |U| ‖.
const WORST_RESIDUAL: f64 = 1e-6;

/// Makes the tails of a balanced subspace accurate, and of the columns of L† if they are given.
pub fn settle_tails(
    factors: &mut Factors,
    problem: &BalancedPencil,
    subspace: &mut Subspace,
    left: Option<&mut Block>,
) -> Result<(), ChainError> {
    if problem.scaling.is_identity() {
        return Ok(());
    }
    let request = Request::new(subspace.shift(), subspace.basis.len());
    factors.first_step(problem.pencil(), &request, &subspace.basis)?;
    let invert = &mut |side, columns: &mut Block| factors.substitute(side, columns);
    Tails { problem, invert }.settle(subspace, left)
}

pub(super) struct Tails<'a> {
    pub problem: &'a BalancedPencil<'a>,
    /// Applies (A − μM)⁻¹, or its adjoint, for a μ much nearer to these modes than to any other.
    pub invert: &'a mut dyn FnMut(Side, &mut Block),
}

impl Tails<'_> {
    pub fn settle(
        &mut self,
        subspace: &mut Subspace,
        left: Option<&mut Block>,
    ) -> Result<(), ChainError> {
        let dual = subspace.basis.clone();
        let mut settled = self.iterate(Side::Right, &mut subspace.basis, &subspace.reduced, &dual);
        if let Some(left) = left {
            let dual = self.problem.pencil().weigh_all(Side::Right, &subspace.basis);
            settled &= self.iterate(Side::Left, left, &subspace.reduced.adjoint(), &dual);
        }
        if settled { Ok(()) } else { Err(ChainError::Unresolved { near: subspace.centre() }) }
    }

    /// Corrects the basis by (A − μM)⁻¹ times its residual, keeping `dual`† `basis` = 1, and says
    /// whether that converged.
    fn iterate(&mut self, side: Side, basis: &mut Block, reduced: &CMatrix, dual: &Block) -> bool {
        let mut changes = Vec::new();
        for _ in 0..MAX_STEPS {
            let mut steps = self.problem.pencil().subspace_residual(side, basis, reduced);
            (self.invert)(side, &mut steps);
            let inside = block::inner(dual, &steps);
            block::add_product(&mut steps, basis, &-inside);
            let change = self.change(side, basis, &steps);
            if change.is_nan() {
                return false;
            }
            let rounding = block::frobenius(&steps) / block::frobenius(basis);
            if rounding > SENSITIVE && change < ROUGH {
                return true;
            }
            for (vector, step) in basis.iter_mut().zip(&steps) {
                block::add_scaled(vector, -C64::ONE, step);
            }
            changes.push(change);
            let earlier = changes.iter().rev().nth(PATIENCE);
            let stalled = earlier.is_some_and(|earlier| change > earlier / 2.0);
            if change <= FINAL || (stalled && change < ROUGH) {
                return true;
            }
        }
        false
    }

    /// In the given units, the change that the steps make to the part of each vector that is
    /// orthogonal to those before it, relative to that part. A site that is already accurate beside
    /// its own entries can get no better, and does not count.
    fn change(&self, side: Side, basis: &Block, steps: &Block) -> f64 {
        let mut both = [&basis[..], steps].concat();
        for site in 0..both[0].len() {
            let floor = FINAL * basis.iter().map(|vector| vector[site].l1_norm()).sum::<f64>();
            for step in both[basis.len()..].iter_mut().filter(|step| step[site].l1_norm() < floor) {
                step[site] = C64::ZERO;
            }
        }
        self.problem.scaling.undo(side, &mut both);
        let (basis, steps) = both.split_at_mut(basis.len());
        let triangle = block::orthonormalise(basis);
        for column in 0..steps.len() {
            let (earlier, later) = steps.split_at_mut(column);
            for (k, step) in earlier.iter().enumerate() {
                block::add_scaled(&mut later[0], -triangle[(k, column)], step);
            }
            block::orthogonalise(&mut later[0], &basis[..column]);
            block::scale(&mut later[0], triangle[(column, column)].re.recip());
        }
        block::frobenius(steps)
    }
}

/// Modes in the units of the pencil as it was given.
pub struct Restored {
    pub subspace: Subspace,
    /// The triangular T for which the balanced basis, in these units, is 2^`exponent` U T.
    pub triangle: CMatrix,
    pub exponent: i32,
}

impl Restored {
    pub fn new(problem: &BalancedPencil, balanced: &Subspace) -> Result<Self, ChainError> {
        let BalancedPencil { given, scaling, .. } = problem;
        let (mut subspace, order) = (balanced.clone(), balanced.basis.len());
        if scaling.is_identity() {
            return Ok(Self { subspace, triangle: CMatrix::identity(order, order), exponent: 0 });
        }
        let unresolved = || ChainError::Unresolved { near: balanced.centre() };
        let exponent = scaling.undo(Side::Right, &mut subspace.basis);
        let triangle = block::orthonormalise(&mut subspace.basis);
        let centre = CMatrix::identity(order, order) * balanced.centre();
        subspace.reduced = similar(&triangle, &balanced.centred()).ok_or_else(unresolved)? + centre;

        let (basis, reduced) = (&subspace.basis, &subspace.reduced);
        let residual = block::frobenius(&given.subspace_residual(Side::Right, basis, reduced));
        let magnitude = block::frobenius(&given.subspace_magnitude(basis, reduced));
        if !residual.is_finite() || residual > WORST_RESIDUAL * magnitude {
            return Err(unresolved());
        }
        let weight = block::frobenius(&given.weigh_all(Side::Right, basis)) / (order as f64).sqrt();
        subspace.noise = (residual + f64::EPSILON * magnitude) / weight;
        Ok(Self { subspace, triangle, exponent })
    }
}

/// T A T⁻¹ for an upper triangular T; None unless it is finite.
pub fn similar(triangle: &CMatrix, a: &CMatrix) -> Option<CMatrix> {
    let triangle = triangle.unscale(linalg::unit(triangle.as_slice()));
    let mut result = &triangle * a;
    for column in 0..a.ncols() {
        for earlier in 0..column {
            let known = result.column(earlier) * triangle[(earlier, column)];
            result.set_column(column, &(result.column(column) - known));
        }
        result.column_mut(column).unscale_mut(triangle[(column, column)].re);
    }
    result.iter().all(|z| z.is_finite()).then_some(result)
}
