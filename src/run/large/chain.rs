//! The Jordan chain of a spec's family, at its parameters' starts.

use std::sync::Arc;

use super::modes::at_start;
use crate::family::large::{Follower, LargeError, LargeFamily};
use crate::jordan::chain::pencil::SparsePencil;
use crate::jordan::chain::reduced::normalise_on;
use crate::jordan::chain::subspace::Pencil;
use crate::jordan::chain::{Chain, SparseMatrix};
use crate::numeric::C64;
use crate::numeric::sparse::{Side, block};
use crate::spec::Sketch;

/// Modes within this share of the radius of a series keep nine digits.
const CLOSE: f64 = 0.1;

/// A x = λ M x, and the derivatives of A that a Newton step may use.
pub struct Operands {
    pub matrix: SparseMatrix,
    pub mass: Option<SparseMatrix>,
    pub derivatives: Vec<SparseMatrix>,
    /// The family that they stand for, if any.
    pub family: Option<Arc<LargeFamily>>,
    /// Whether its modes are so far apart that cutting its series shows in them.
    pub is_rough: bool,
}

impl Operands {
    /// With the derivatives by these coordinates, of which a grid has none. A T(λ) is expanded about
    /// the `order` modes at `near`.
    pub fn of(
        sketch: &Sketch,
        near: C64,
        order: usize,
        coordinates: &[usize],
    ) -> Result<(Self, C64), LargeError> {
        let (family, point) = at_start(sketch, near, order)?;
        let (mut inputs, mut shift) = (point.clone(), family.pencil_eigenvalue(near));
        let mut is_rough = false;
        if let Some(lift) = family.lift().filter(|_| family.multipoles().is_none()) {
            let modes = Follower::new(&family).find(&point, near, order)?;
            is_rough = lift.fixed_centre.is_none() && modes.splitting() > CLOSE * lift.radius;
            (shift, inputs) = (modes.subspace.shift(), modes.inputs);
        }
        let (SparsePencil { matrix, mass }, mut derivatives) =
            (family.pencil(&inputs)?, Vec::new());
        for &k in coordinates {
            derivatives.extend(family.derivative(&inputs, k)?);
        }
        let (matrix, mass) = (matrix.into_owned(), mass.map(|mass| mass.into_owned()));
        Ok((Self { matrix, mass, derivatives, family: Some(family), is_rough }, shift))
    }

    /// Makes the pencil's chain that of T: Σₖ Tₖ xⱼ₋ₖ = 0 for its Taylor coefficients Tₖ at λ. A grid's
    /// covers the whole cell.
    pub fn restrict(&self, chain: &mut Chain) {
        let (Some(family), false) = (&self.family, chain.vectors.is_empty()) else { return };
        if let Some(lift) = family.lift() {
            self.measure_on(chain, lift.sites);
        }
        chain.vectors = chain.vectors.drain(..).map(|vector| family.own_part(vector)).collect();
    }

    /// Normalises the chain, and finds its residuals, on the first unknowns and equations.
    fn measure_on(&self, chain: &mut Chain, sites: usize) {
        normalise_on(&mut chain.vectors, sites);
        let mut terms = vec![(C64::ONE, &self.matrix)];
        terms.extend(chain.steps.iter().copied().zip(&self.derivatives));
        let stepped = SparseMatrix::combination(self.matrix.size(), &terms);
        let pencil = SparsePencil::borrowed(&stepped, self.mass.as_ref());
        let mut source = vec![C64::ZERO; stepped.size()];
        for (vector, norm) in chain.vectors.iter().zip(&mut chain.residuals) {
            *norm = block::norm(
                &pencil.residual(Side::Right, chain.eigenvalue, vector, &source)[..sites],
            );
            source = pencil.weigh(Side::Right, vector);
        }
    }
}
