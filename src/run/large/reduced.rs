//! A stored design of a large family, reduced again to its modes.

use crate::family::large::{Follower, LargeError, LargeFamily};
use crate::jordan::chain::direct::Solver;
use crate::jordan::chain::reduced::{coordinates, lift};
use crate::numeric::sparse::{Block, Side, block};
use crate::numeric::{C64, CMatrix, rounded};
use crate::problem::Problem;
use crate::run::Design;
use crate::search::reduced::{Linear, Setting};

pub struct Reduced<'a> {
    pub(super) setting: Setting<'a>,
    pub(super) at: Linear,
    /// The design's eigenvalue.
    pub(super) stored: C64,
}

/// A design's coordinates and eigenvalue, in doubles.
pub(super) fn point(problem: &Problem, design: &Design) -> Result<(Vec<f64>, C64), LargeError> {
    let point = design.point(problem).filter(|_| design.partition == problem.target.partition);
    let (point, eigenvalue) = point.ok_or(LargeError::Foreign)?;
    Ok((point.iter().map(|x| x.mid.to_f64()).collect(), rounded(eigenvalue.mid())))
}

impl<'a> Reduced<'a> {
    pub fn of(problem: &'a Problem, design: &Design) -> Result<Self, LargeError> {
        let (point, stored) = point(problem, design)?;
        let setting = Setting::new(problem)?;
        let mut follower = Follower::new(&setting.family);
        let reduction = follower.find(&point, stored, setting.modes())?;
        let at = Linear::new(&setting, &mut follower, reduction)?;
        Ok(Self { setting, at, stored })
    }

    /// H − λ on the modes, in the basis [`Self::right`].
    pub fn n(&self) -> CMatrix {
        self.at.settled(&self.setting.problem.target.partition)
    }

    /// The orthonormal columns that span the modes.
    pub fn right(&self) -> CMatrix {
        block::to_matrix(&self.at.reduction.subspace.basis)
    }

    /// The rows for which `right · left` is the modes' spectral projector.
    pub fn left(&self) -> CMatrix {
        block::to_matrix(&self.at.reduction.weighted(&self.at.left)).adjoint()
    }

    /// The change of the reduced H at other coordinates, to first order in that of the matrices.
    pub fn change(&self, point: &[f64]) -> Option<CMatrix> {
        self.at.reduction.change(&self.at.left, point).ok()
    }

    /// (ω − H)⁻¹ times the columns, by one sparse LU. None where that is singular, and for a grid,
    /// whose H is the square root of a sparse matrix.
    pub fn resolvent(&self, omega: C64, columns: &CMatrix) -> Option<CMatrix> {
        let (LargeFamily::Terms(_), pencil) = (&*self.setting.family, &self.at.reduction.pencil)
        else {
            return None;
        };
        let weigh =
            |x: &[C64]| pencil.mass.as_ref().map_or(x.to_vec(), |m| m.times(Side::Right, x));
        let mut solved: Block = columns.as_slice().chunks(columns.nrows()).map(weigh).collect();
        Solver::default().solve(pencil, omega, &mut solved).ok()?;
        Some(-CMatrix::from_vec(columns.nrows(), columns.ncols(), solved.concat()))
    }

    /// The Jordan chain of the sparse eigenproblem; None if there are several blocks.
    pub(super) fn chain(&self) -> Option<Block> {
        let subspace = &self.at.reduction.subspace;
        (self.setting.problem.target.partition.blocks().len() == 1).then_some(())?;
        Some(lift(&subspace.basis, &coordinates(&subspace.centred())?.columns))
    }
}
