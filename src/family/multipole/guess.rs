//! The modes near the centre of a disc, by Arnoldi's method on T's polynomial Σₖ Tₖ tᵏ.
//!
//! On the vectors (x, t x, t² x, …) its eigenvalues 1/t belong to the map
//! (y₀, y₁, …) → (−T₀⁻¹ Σₖ Tₖ₊₁ yₖ, y₀, y₁, …). Those outside the disc are only guesses.

use super::operator::{Factors, Operator, Pair, Term, add, entrywise};
use crate::family::circle::{NODES, coefficient};
use crate::family::large::LargeError;
use crate::jordan::chain::arnoldi;
use crate::jordan::chain::subspace::{Neighbour, Request};
use crate::numeric::C64;
use crate::numeric::sparse::{Block, block};

/// So many vectors advance together, since no symmetry of the plane makes more modes equal.
const DEGENERATE: usize = 2;
/// For up to this many modes, which a design may have made equal, one more than their number do.
const FEW: usize = 4;
/// The residual at which a mode is found, relative to the radius.
const TOLERANCE: f64 = 1e-11;

pub struct Guess {
    /// S is triangular, with the nearest mode first.
    pub pair: Pair,
    pub next: Option<Neighbour>,
    /// How many of the first modes have converged inside the disc.
    pub found: usize,
}

impl Guess {
    pub fn new(operator: &Operator, near: C64, count: usize) -> Result<Self, LargeError> {
        let (circle, size) = (operator.circle, operator.layout.size());
        let request = Request { tolerance: TOLERANCE, ..Request::new(near, count) };
        request.check((NODES - 1) * size)?;
        let terms: Vec<Term> = (0..NODES).map(|k| operator.term(&coefficient(k))).collect();
        let factors = operator.factor(circle.centre);
        let (rng, mut start) = (&mut fastrand::Rng::with_seed(0), Block::new());
        for _ in 0..size.min(if count <= FEW { count + 1 } else { DEGENERATE }) {
            start.push_mut(block::random(size, rng)).resize((NODES - 1) * size, C64::ZERO);
        }
        let invert = |vectors: &[Vec<C64>]| invert(operator, &terms, &factors, vectors);
        let (modes, found) =
            arnoldi::within(&request, circle.centre, circle.radius, start, invert)?;
        let u = modes.basis.iter().map(|y| y[..size].to_vec()).collect();
        let next = modes.next.map(|next| Neighbour { vector: Vec::new(), ..next });
        Ok(Self { pair: Pair { u, s: modes.reduced }, next, found })
    }

    pub fn frequencies(&self) -> Vec<C64> {
        self.pair.s.diagonal().as_slice().to_vec()
    }
}

/// That map, over the radius.
fn invert(operator: &Operator, terms: &[Term], factors: &Factors, vectors: &[Vec<C64>]) -> Block {
    let size = operator.layout.size();
    // Each step fills one more part.
    let filled = |y: &Vec<C64>| y.iter().rposition(|z| *z != C64::ZERO).map_or(0, |k| k / size + 1);
    let part = |k: usize| vectors.iter().map(|y| y[k * size..][..size].to_vec()).collect();
    let parts: Vec<Block> = (0..vectors.iter().map(filled).max().unwrap_or(0)).map(part).collect();
    let zero = vec![vec![C64::ZERO; size]; vectors.len()];
    let mut sum = zero.clone();
    for (k, part) in parts.iter().enumerate() {
        add(&mut sum, &entrywise(&terms[k + 1].d, part));
    }
    // Gₐ meets Nₖ₊₁₋ₐ yₖ.
    for (a, term) in terms.iter().enumerate().take(parts.len() + 1) {
        let mut outgoing = zero.clone();
        for (k, part) in parts.iter().enumerate().skip(a.saturating_sub(1)) {
            add(&mut outgoing, &entrywise(&terms[k + 1 - a].n, part));
        }
        add(&mut sum, &operator.translate(term, &outgoing));
    }
    let mut images = factors.solve(&sum);
    for (image, y) in images.iter_mut().zip(vectors) {
        block::scale(image, -1.0);
        image.extend(&y[..y.len() - size]);
        block::scale(image, operator.circle.radius.recip());
    }
    images
}
