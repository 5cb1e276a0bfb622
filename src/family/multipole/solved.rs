//! An invariant pair with its left vectors, its derivatives and its error.
//!
//! Reciprocity makes J N T symmetric, so the left vectors cost no solve: they are W = J N(U, S). With
//! T[s, t] the divided difference of T, and Γ = Wᵀ T[Sᵀ, S] U, the rows L = Γ⁻¹ Wᵀ make U (z − S)⁻¹ L
//! the pole of T(z)⁻¹. A change δT then changes S by −L δT(U, S).

use std::sync::{Arc, OnceLock};

use super::Multipoles;
use super::chord::Anchor;
use super::cluster::Cluster;
use super::operator::{Applied, Operator, Pair, add, entrywise};
use super::truncation::Truncation;
use crate::family::circle::Circle;
use crate::family::large::LargeError;
use crate::jordan::chain::ChainError;
use crate::jordan::chain::restore::similar;
use crate::jordan::chain::subspace::{Neighbour, Subspace};
use crate::numeric::linalg::{self, Schur};
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// The error of a Bessel function and its argument, relative to them.
const BESSEL_ERROR: f64 = 4.0 * f64::EPSILON;
/// The error of S is taken to be this many times what it changes by on other nodes,
const MARGIN: f64 = 3.0;
/// which lie on a circle with this share of the radius, if the modes fit.
const SMALLER: f64 = 0.7;
/// The step of a central difference in the frequency, relative to the radius.
const DIFFERENCE_STEP: f64 = 1e-5;

pub struct Solved {
    pub(super) operator: Operator,
    /// S is triangular, and the columns of [`lifted`] are orthonormal.
    pub(super) pair: Pair,
    /// The columns of L†, and Γ⁻¹.
    pub left: Block,
    pub(super) inverse_gram: CMatrix,
    pub(super) next: Option<Neighbour>,
    pub(super) truncation: Truncation,
    /// What corrects a neighbouring pair, and this pair in the basis that it expects.
    pub(super) chord: OnceLock<(Arc<Anchor>, Pair)>,
    /// L T(U, S), once it is needed.
    imbalance: OnceLock<CMatrix>,
}

/// U, U N/ρ, U (N/ρ)², … one below the other. These columns are independent even if U's are not.
fn lifted(pair: &Pair, radius: f64) -> Block {
    let (mut power, mut all, n) = (pair.u.clone(), pair.u.clone(), pair.centred().unscale(radius));
    for _ in 1..pair.u.len() {
        block::transform(&mut power, &n);
        all.iter_mut().zip(&power).for_each(|(all, part)| all.extend(part));
    }
    all
}

/// The pair in the basis that [`Solved`] has, and the matrix C of U → U C.
pub(super) fn normalised(pair: &Pair, radius: f64) -> Result<(Pair, CMatrix), LargeError> {
    let (order, unresolved) = (pair.u.len(), ChainError::Unresolved { near: pair.mean() });
    let (identity, triangle) =
        (CMatrix::identity(order, order), block::orthonormalise(&mut lifted(pair, radius)));
    let n = similar(&triangle, &pair.centred()).ok_or(unresolved.clone())?;
    let Schur { z, t } = Schur::new(&n)?;
    let change = triangle.solve_upper_triangular(&z).ok_or(unresolved)?;
    Ok((Pair { u: block::product(&pair.u, &change), s: t + identity * pair.mean() }, change))
}

/// Xᵀ Y.
fn bilinear(x: &Block, y: &Block) -> CMatrix {
    let conjugate: Block = x.iter().map(|x| x.iter().map(C64::conj).collect()).collect();
    block::inner(&conjugate, y)
}

/// The columns of L†, and Γ⁻¹.
pub(super) fn dual(
    operator: &Operator,
    pair: &Pair,
    Applied { incoming, outgoing, .. }: &Applied,
) -> Result<(Block, CMatrix), LargeError> {
    let reversed = |columns: &Block| -> Block {
        let unscaled = |x: Vec<C64>| x.iter().zip(&operator.rows).map(|(x, row)| x / row).collect();
        columns.iter().map(|x| unscaled(operator.layout.reversed(x))).collect()
    };
    // T[s, t] = D[s, t] + G[s, t] N(t) + G(s) N[s, t], and Wᵀ G = −(J D(U, S))ᵀ.
    let (w, reflected) = (reversed(outgoing), reversed(incoming));
    let (order, (weights, n)) = (pair.u.len(), operator.circle.remainder(&pair.s, 2));
    let mut gram = CMatrix::zeros(order, order);
    for (k, weights) in weights.iter().enumerate().skip(1) {
        let term = operator.term(weights);
        let mut product = operator.translate(&term, outgoing);
        add(&mut product, &entrywise(&term.d, &pair.u));
        let small = bilinear(&w, &product) - bilinear(&reflected, &entrywise(&term.n, &pair.u));
        // The divided difference of tᵏ is Σ sᵃ tᵇ over a + b = k − 1.
        for a in 0..k as u32 {
            gram += n.transpose().pow(a) * &small * n.pow(k as u32 - 1 - a);
        }
    }
    let inverse = linalg::inverse(&gram.unscale(operator.circle.radius))
        .or(Err(ChainError::Unresolved { near: pair.mean() }))?;
    let mut left = block::product(&w, &inverse.transpose());
    left.iter_mut().for_each(|column| block::conjugate(column));
    Ok((left, inverse))
}

impl Solved {
    /// For a pair that has converged, and what it converged by if that should serve again.
    pub(super) fn new(
        compiled: &Multipoles,
        mut operator: Operator,
        mut pair: Pair,
        next: Option<Neighbour>,
        anchor: Option<Arc<Anchor>>,
    ) -> Result<Self, LargeError> {
        // The units of the result must not depend on the way to it.
        let before = operator.columns.clone();
        operator.scale_at(compiled, pair.mean())?;
        let ratios = before.iter().zip(&operator.columns).map(|(old, new)| (old / new).into());
        pair.u = entrywise(&ratios.collect::<Vec<C64>>(), &pair.u);
        let chord = anchor.map_or_else(OnceLock::new, |anchor| (anchor, pair.clone()).into());

        let applied = operator.apply(&pair);
        let (mut left, inverse_gram) = dual(&operator, &pair, &applied)?;
        pair.s -= block::inner(&left, &applied.residual);
        let (pair, change) = normalised(&pair, compiled.lift.radius)?;
        let back =
            linalg::inverse(&change).or(Err(ChainError::Unresolved { near: pair.mean() }))?;
        block::transform(&mut left, &back.adjoint());
        let inverse_gram = &back * inverse_gram * back.transpose();
        let outgoing = block::product(&applied.outgoing, &change);
        let truncation =
            Truncation::new(compiled, &operator, pair.mean(), &outgoing, &inverse_gram)?;
        Ok(Self {
            operator,
            pair,
            left,
            inverse_gram,
            next,
            truncation,
            chord,
            imbalance: OnceLock::new(),
        })
    }

    pub fn point(&self) -> &[f64] {
        &self.operator.cluster.point
    }

    /// The size of T.
    pub fn unknowns(&self) -> usize {
        self.operator.layout.size()
    }

    pub(super) fn frequencies(&self) -> Vec<C64> {
        self.pair.s.diagonal().as_slice().to_vec()
    }

    /// The distance to the next mode, or else as far as there is none.
    pub(super) fn gap(&self) -> f64 {
        self.next.as_ref().map_or(self.operator.circle.radius, |next| next.distance)
    }

    /// The modes as those of a linear pencil, whose first unknowns are T's.
    pub fn subspace(&self, compiled: &Multipoles) -> Subspace {
        Subspace {
            basis: lifted(&self.pair, compiled.lift.radius),
            reduced: self.pair.s.clone(),
            noise: BESSEL_ERROR * self.pair.mean().norm(),
            next: self.next.clone(),
            near: self.pair.mean(),
        }
    }

    /// T′† y at a frequency among the modes, but for a factor.
    pub fn slope_times(&self, frequency: C64, y: &[C64]) -> Vec<C64> {
        let step = DIFFERENCE_STEP * self.operator.circle.radius;
        let mut difference = self.operator.adjoint_times(frequency + step, y);
        block::add_scaled(
            &mut difference,
            -C64::ONE,
            &self.operator.adjoint_times(frequency - step, y),
        );
        difference
    }

    /// What S changes by, to first order, with the T of other rods or on another circle.
    fn change_with(
        &self,
        compiled: &Multipoles,
        cluster: Cluster,
        circle: Circle,
    ) -> Result<CMatrix, LargeError> {
        let other = self.operator.varied(compiled, cluster, circle)?;
        let imbalance = |t: &Operator| block::inner(&self.left, &t.apply(&self.pair).residual);
        Ok(self.imbalance.get_or_init(|| imbalance(&self.operator)) - imbalance(&other))
    }

    /// The change of S at another point, to first order in the change of T.
    pub fn change(&self, compiled: &Multipoles, point: &[f64]) -> Result<CMatrix, LargeError> {
        let cluster = Cluster::new(compiled, point, self.pair.mean())?;
        self.change_with(compiled, cluster, self.operator.circle)
    }

    /// The error of S: from the orders that are left out, from rounding, and from the polynomials.
    pub fn noise(&self, compiled: &Multipoles) -> Result<f64, LargeError> {
        let (Operator { cluster, circle, .. }, mean) = (&self.operator, self.pair.mean());
        let spread = Circle { centre: mean, radius: 1.0 }.reach(&self.frequencies());
        let other = Circle { centre: mean, radius: spread.max(SMALLER * circle.radius) };
        let measured = self.change_with(compiled, cluster.clone(), other)?.norm();
        let sizes = |columns: &Block| Block::from_iter(columns.iter().map(|x| block::absolute(x)));
        let sensitivity = block::inner(&sizes(&self.left), &sizes(&self.pair.u)).norm();
        Ok(self.truncation.error() + MARGIN * measured + BESSEL_ERROR * (mean.norm() + sensitivity))
    }
}
