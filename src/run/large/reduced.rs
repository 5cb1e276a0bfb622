//! A stored design of a large family, reduced again to its modes.

use std::borrow::Cow;

use crate::family::large::{Follower, LargeError};
use crate::jordan::chain::ChainError;
use crate::jordan::chain::factors::Factors;
use crate::jordan::chain::pencil::BalancedPencil;
use crate::jordan::chain::reduced::{coordinates, lift, normalise_on};
use crate::jordan::chain::restore::Restored;
use crate::numeric::linalg::balance::times_power;
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix, rounded};
use crate::problem::Problem;
use crate::run::Design;
use crate::search::reduced::{Linear, Setting};

/// The modes that are found again are the design's if their mean is within this share of the gap,
/// or of N, from its eigenvalue.
const SAME_MODES: f64 = 1e-2;

pub struct Reduced<'a> {
    pub(super) setting: Setting<'a>,
    /// The balanced modes, and the same in the family's own units.
    pub(super) at: Linear,
    restored: Restored,
}

/// A design's coordinates and eigenvalue, in doubles.
pub(super) fn point(problem: &Problem, design: &Design) -> Result<(Vec<f64>, C64), LargeError> {
    let point = design.point(problem).filter(|_| problem.target.accepts(&design.partition));
    let (point, eigenvalue) = point.ok_or(LargeError::Foreign)?;
    Ok((point.iter().map(|x| x.mid.to_f64()).collect(), rounded(eigenvalue.mid())))
}

impl<'a> Reduced<'a> {
    pub fn of(problem: &'a Problem, design: &Design) -> Result<Self, LargeError> {
        let (point, eigenvalue) = point(problem, design)?;
        let setting = match problem.family.has_shapes() {
            // A grid's absorbing layers are set for the spec's `near`.
            true => Setting::new(problem)?,
            false => Setting::around(
                problem,
                &problem.family,
                &point,
                Some(eigenvalue),
                design.partition.multiplicity(),
            )?,
        };
        let mut follower = Follower::new(&setting.family);
        let reduction = follower.find(&point, eigenvalue, setting.modes())?;
        let mut at = Linear::towards(&design.partition, &setting, &mut follower, reduction)?;
        let offset = (at.reduction.eigenvalue - eigenvalue).norm();
        if at.reduction.gap().is_some_and(|gap| offset > SAME_MODES * gap.max(at.scale)) {
            return Err(LargeError::Moved);
        }
        follower.settle_tails(&mut at.reduction, &mut at.left)?;
        let restored = at.reduction.restored()?;
        Ok(Self { setting, at, restored })
    }

    /// H − λ on the modes, in the basis [`Self::right`].
    pub fn n(&self) -> Result<CMatrix, LargeError> {
        self.at.reduction.convert(&self.restored, &self.at.settled())
    }

    /// Its derivative by each coordinate.
    pub fn slopes(&self) -> Result<Vec<CMatrix>, LargeError> {
        self.at
            .slopes
            .iter()
            .map(|slope| self.at.reduction.convert(&self.restored, slope))
            .collect()
    }

    /// The columns that span the modes. They are orthonormal, except for a T(λ).
    pub fn right(&self) -> CMatrix {
        block::to_matrix(&self.at.reduction.own_part(self.restored.subspace.basis.clone()))
    }

    /// The rows for which `right · left` is the modes' spectral projector, or for a T(λ) the residue of
    /// its inverse.
    pub fn left(&self) -> CMatrix {
        self.at.reduction.restored_left(&self.restored, &self.at.left)
    }

    /// (ω − H)⁻¹ or T(ω)⁻¹ times the columns, by one sparse LU. None where that is singular, and for shapes,
    /// whose response is that to a dipole.
    pub fn resolvent(&self, omega: C64, columns: &CMatrix) -> Option<CMatrix> {
        if self.setting.problem.family.has_shapes() {
            return None;
        }
        let (family, modes) = (&self.setting.family, &self.at.reduction);
        let mut problem = Cow::Borrowed(&modes.problem);
        if family.lift().is_some() {
            let pencil = family.pencil(&family.inputs(&modes.point, omega)).ok()?;
            problem = Cow::Owned(BalancedPencil::new(pencil, modes.problem.scaling.clone()));
        }
        let (pencil, scaling) = (problem.pencil(), &problem.scaling);
        let mut answers = Vec::with_capacity(columns.len());
        let (mut solved, mut exponents) = (Block::new(), Vec::new());
        for column in columns.as_slice().chunks(columns.nrows()) {
            let mut balanced = vec![column.to_vec()];
            if family.lift().is_some() {
                balanced[0].resize(pencil.matrix.size(), C64::ZERO);
                exponents.push(scaling.undo_equations(&mut balanced));
                solved.append(&mut balanced);
                continue;
            }
            // Balancing a right vector is undoing the balance of a left one.
            exponents.push(scaling.undo(Side::Left, &mut balanced));
            let weigh = |x| pencil.mass.as_ref().map(|mass| mass.times(Side::Right, x));
            solved.push(weigh(&balanced[0]).unwrap_or_else(|| balanced[0].clone()));
        }
        Factors::default().solve(pencil, omega, &mut solved).ok()?;
        for (column, exponent) in solved.into_iter().zip(exponents) {
            let mut column = modes.own_part(vec![column]);
            let exponent = exponent + scaling.undo(Side::Right, &mut column);
            answers.extend(column[0].iter().map(|&z| -times_power(z, exponent)));
        }
        Some(CMatrix::from_vec(columns.nrows(), columns.ncols(), answers))
    }

    /// The Jordan chain of the sparse eigenproblem; None if there are several blocks.
    pub(super) fn chain(&self) -> Result<Option<Block>, LargeError> {
        if self.at.partition.blocks().len() > 1 {
            return Ok(None);
        }
        let subspace = &self.restored.subspace;
        let near = self.at.reduction.eigenvalue;
        let chain = coordinates(&subspace.centred()).ok_or(ChainError::Unresolved { near })?;
        let mut vectors = lift(&subspace.basis, &chain.columns);
        vectors = self.at.reduction.own_part(vectors);
        if self.setting.family.lift().is_some() {
            let entries = vectors[0].len();
            normalise_on(&mut vectors, entries);
        }
        Ok(Some(vectors))
    }
}
