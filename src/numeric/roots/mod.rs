//! Discs that hold the roots of a monic polynomial, from enclosures of its values alone.
//!
//! For distinct nodes b₁ … b_d, let Wᵢ = p(bᵢ) / Π (bᵢ − bⱼ), over j ≠ i. Then
//! p(x) = Π (x − bⱼ) · (1 + Σ Wⱼ / (x − bⱼ)). So every root lies in a disc of radius d |Wᵢ| about
//! some bᵢ, and a connected set of k discs holds k roots (Smith, J. ACM 17, 661, 1970).
//!
//! Aberth's iteration on that form finds better nodes in doubles, however ill-conditioned the
//! coefficients are, and the two steps alternate (Bini and Robol, J. Comput. Appl. Math. 272, 276,
//! 2014).

mod integer;

use std::f64::consts::{LN_2, TAU};

pub use integer::IntegerPolynomial;
use rayon::prelude::*;

use super::{C64, CWide, Halt, Wide, rounded, scaled, widened};

/// Nodes closer than this, relative to their size, are subtracted in extended precision.
const CLOSE: f64 = 1e-4;
/// That leaves each difference, and their product, well within this factor of the truth.
const OUTWARD: f64 = 1.001;
/// The starts lie within this many powers of two of one.
const START_RANGE: f64 = 300.0;
const SWEEPS: usize = 80;
/// Each round of evaluating and moving overcomes about sixteen digits of ill-conditioning.
pub const MAX_ROUNDS: usize = 150;
/// A node keeps this many bits below its latest move; short nodes are cheap to evaluate at.
const KEPT_BITS: i64 = 54;
/// Polynomials of a lower degree are not worth sharing among threads.
const PARALLEL_FROM: usize = 64;

/// A value of the polynomial, within `error`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evaluation {
    pub value: CWide,
    pub error: Wide,
}

#[derive(Clone, Copy, Debug)]
pub struct Inclusion {
    pub centre: CWide,
    pub radius: f64,
    rough: C64,
}

impl Inclusion {
    fn new(centre: CWide) -> Self {
        Self { centre, radius: f64::INFINITY, rough: rounded(centre) }
    }

    /// This centre less the other.
    #[inline]
    fn minus(&self, other: &Self) -> C64 {
        let difference = self.rough - other.rough;
        if difference.l1_norm() > CLOSE * self.rough.l1_norm() {
            difference
        } else {
            rounded(self.centre - other.centre)
        }
    }

    /// A lower bound on the distance from this centre to the other disc.
    pub fn clearance(&self, other: &Self) -> f64 {
        self.minus(other).norm_sqr().sqrt() / OUTWARD - other.radius
    }

    pub fn may_meet(&self, other: &Self) -> bool {
        self.clearance(other).partial_cmp(&self.radius).is_none_or(|order| order.is_le())
    }
}

/// The sets of discs that may be connected.
pub fn clusters(discs: &[Inclusion]) -> Vec<Vec<Inclusion>> {
    let (mut open, mut clusters) = (discs.to_vec(), Vec::new());
    while let Some(first) = open.pop() {
        let (mut cluster, mut searched) = (vec![first], 0);
        while let Some(&member) = cluster.get(searched) {
            cluster.extend(open.extract_if(.., |other| member.may_meet(other)));
            searched += 1;
        }
        clusters.push(cluster);
    }
    clusters
}

fn l1_norm(z: CWide) -> Wide {
    z.re.abs() + z.im.abs()
}

pub struct Isolator {
    /// They hold the roots once [`Self::enclose`] has run.
    pub discs: Vec<Inclusion>,
    values: Vec<Option<Evaluation>>,
    weights: Vec<CWide>,
}

impl Isolator {
    /// Starts on the circles that the Newton polygon gives, from ln |c| of each coefficient.
    pub fn new(ln_sizes: &[f64]) -> Self {
        let (degree, mut nodes) = (ln_sizes.len() - 1, Vec::new());
        // Each circle takes at least one node.
        while nodes.len() < degree {
            let from = nodes.len();
            let ln_radius = |to: usize| (ln_sizes[from] - ln_sizes[to]) / (to - from) as f64;
            let to = (from + 1..=degree).filter(|&to| ln_sizes[to].is_finite());
            let to = to.min_by(|&a, &b| ln_radius(a).total_cmp(&ln_radius(b))).unwrap_or(degree);
            let radius = ln_radius(to).clamp(-START_RANGE * LN_2, START_RANGE * LN_2).exp();
            // The circles are turned off the axes, about which roots are often symmetric.
            let angle = |k: usize| 0.4 + 2.4 * from as f64 + TAU * k as f64 / (to - from) as f64;
            nodes.extend((0..to - from).map(|k| C64::from_polar(radius, angle(k))));
        }
        Self::from_starts(&nodes)
    }

    /// The starts must be distinct.
    pub fn from_starts(starts: &[C64]) -> Self {
        let discs = starts.iter().map(|&z| Inclusion::new(widened(z))).collect();
        Self { discs, values: vec![None; starts.len()], weights: Vec::new() }
    }

    /// How many nodes have moved since the polynomial was last evaluated at them.
    pub fn moved(&self) -> usize {
        self.values.iter().filter(|value| value.is_none()).count()
    }

    /// For each disc, whether it may meet another. Such a disc need not hold a root, however small.
    pub fn crowded(&self) -> Vec<bool> {
        let company =
            |disc: &Inclusion| self.discs.iter().filter(|other| disc.may_meet(other)).nth(1);
        self.discs.iter().map(|disc| company(disc).is_some()).collect()
    }

    /// Moves the nodes until the discs are apart, or the values cannot part them.
    pub fn separate(&mut self, evaluate: impl Fn(CWide) -> Evaluation + Sync, halt: Halt) {
        self.enclose(&evaluate, halt);
        for _ in 0..MAX_ROUNDS {
            let crowded = self.crowded();
            self.improve(|k| crowded[k], halt);
            if self.moved() == 0 {
                break;
            }
            self.enclose(&evaluate, halt);
        }
    }

    /// Gives each disc its radius.
    pub fn enclose(&mut self, evaluate: impl Fn(CWide) -> Evaluation + Sync, halt: Halt) {
        let (discs, degree) = (&self.discs, self.discs.len());
        let one = |k: usize| {
            if halt.is_due() {
                return (None, CWide::default(), f64::INFINITY);
            }
            let at = self.values[k].unwrap_or_else(|| evaluate(discs[k].centre));
            let inverse = self.inverse_product(k);
            let bound = (l1_norm(at.value) + at.error) * l1_norm(inverse);
            let radius = OUTWARD * degree as f64 * bound.to_f64() + f64::MIN_POSITIVE * 1e10;
            (Some(at), at.value * inverse, if radius.is_nan() { f64::INFINITY } else { radius })
        };
        let all: Vec<_> =
            (0..degree).into_par_iter().with_min_len(PARALLEL_FROM).map(one).collect();
        self.weights.clear();
        for (k, (value, weight, radius)) in all.into_iter().enumerate() {
            (self.values[k], self.discs[k].radius) = (value, radius);
            self.weights.push(weight);
        }
    }

    /// 1 / Π (bₖ − bⱼ), or NaN.
    fn inverse_product(&self, k: usize) -> CWide {
        let (mut product, mut exponent) = (C64::ONE, 0);
        for (_, other) in self.discs.iter().enumerate().filter(|&(j, _)| j != k) {
            product *= self.discs[k].minus(other);
            if !(1e-30..1e30).contains(&product.l1_norm()) {
                if !(1e-250..1e250).contains(&product.l1_norm()) {
                    return Wide::NAN.into();
                }
                let excess = Wide::from(product.l1_norm()).exponent();
                (product, exponent) = (product * 0.5f64.powi(excess as i32), exponent + excess);
            }
        }
        scaled(widened(product.inv()), -exponent)
    }

    /// Moves the nodes that are `wanted` towards the roots, unless their values are lost in their
    /// errors. Returns the terms that it summed.
    pub fn improve(&mut self, wanted: impl Fn(usize) -> bool, halt: Halt) -> usize {
        let is_clear = |at: Evaluation| l1_norm(at.value) > at.error.scaled(2);
        let mut open: Vec<usize> = (0..self.discs.len()).collect();
        open.retain(|&k| wanted(k) && self.values[k].is_some_and(is_clear));
        // Weights beyond the range of a double share a factor with the leading one.
        let largest = self.weights.iter().map(|&w| l1_norm(w).exponent()).max().unwrap_or(0);
        let shift = (200 - largest).min(0);
        let secular = Secular {
            nodes: &self.discs,
            one: Wide::ONE.scaled(shift).to_f64(),
            weights: self.weights.iter().map(|&w| rounded(scaled(w, shift))).collect(),
        };
        let (mut moves, mut terms) = (vec![C64::ZERO; self.discs.len()], 0);
        for _ in 0..SWEEPS {
            terms += open.len() * moves.len();
            open.retain(|&k| {
                let step = secular.aberth_step(k, &moves).filter(|_| !halt.is_due());
                moves[k] -= step.unwrap_or_default();
                step.is_some_and(|step| step.l1_norm() > f64::EPSILON * moves[k].l1_norm())
            });
        }
        for (k, step) in moves.into_iter().enumerate().filter(|(_, step)| *step != C64::ZERO) {
            let bits = KEPT_BITS - Wide::from(step.l1_norm()).exponent();
            let short = |x: Wide| x.scaled(bits).floor().scaled(-bits);
            let moved = self.discs[k].centre + widened(step);
            let node = CWide::new(short(moved.re), short(moved.im));
            if node != self.discs[k].centre {
                (self.discs[k], self.values[k]) = (Inclusion::new(node), None);
            }
        }
        terms
    }
}

/// one + Σ Wⱼ / (x − bⱼ).
struct Secular<'a> {
    nodes: &'a [Inclusion],
    one: f64,
    weights: Vec<C64>,
}

impl Secular<'_> {
    /// The step of estimate k, where each estimate is its node plus its move; nothing once the
    /// function is all rounding there.
    fn aberth_step(&self, k: usize, moves: &[C64]) -> Option<C64> {
        let (mut rest, mut slope, mut repulsion) = (C64::from(self.one), C64::ZERO, C64::ZERO);
        let mut size = self.one;
        for (j, node) in self.nodes.iter().enumerate().filter(|&(j, _)| j != k) {
            let from_node = self.nodes[k].minus(node) + moves[k];
            let inverse = from_node.inv();
            let term = self.weights[j] * inverse;
            (rest, slope, size) = (rest + term, slope - term * inverse, size + term.l1_norm());
            if moves[j] != C64::ZERO {
                repulsion += (from_node - moves[j]).inv() - inverse;
            }
        }
        // The function times x − bₖ, which has no pole at this node.
        let value = moves[k] * rest + self.weights[k];
        let rounding = 8.0 * f64::EPSILON * (moves[k].l1_norm() * size + self.weights[k].l1_norm());
        let step = value.fdiv(rest + moves[k] * slope - value * repulsion);
        (value.l1_norm() > rounding && step.is_finite()).then_some(step)
    }
}

#[cfg(test)]
mod tests {
    use dashu_int::IBig;

    use super::*;

    #[test]
    fn each_root_of_an_ill_conditioned_polynomial_gets_its_own_disc() {
        // Wilkinson's, of degree 60, with one more root 2⁻¹⁰⁰ above 7.
        let factors = (1..=60).map(|k| (IBig::from(k), IBig::ONE));
        let mut coefficients = vec![IBig::ONE];
        for (top, bottom) in factors.chain([((IBig::from(7) << 100) + 1, IBig::ONE << 100)]) {
            coefficients.push(IBig::ZERO);
            for k in (0..coefficients.len()).rev() {
                let below = if k > 0 { &coefficients[k - 1] * &bottom } else { IBig::ZERO };
                coefficients[k] = below - &coefficients[k] * &top;
            }
        }
        let polynomial = IntegerPolynomial::new(coefficients, 0);
        let mut isolator = polynomial.isolator(Halt::NEVER);
        for _ in 0..30 {
            isolator.enclose(|z| polynomial.at(z), Halt::NEVER);
            let wide: Vec<bool> = isolator.discs.iter().map(|disc| disc.radius > 1e-50).collect();
            isolator.improve(|k| wide[k], Halt::NEVER);
        }
        assert_eq!(clusters(&isolator.discs).len(), 61);
        let twin = Wide::from(7.0) + Wide::ONE.scaled(-100);
        for root in (1..=60).map(|k| Wide::from(f64::from(k))).chain([twin]) {
            let holds = |disc: &&Inclusion| rounded(disc.centre - root).norm() <= disc.radius;
            assert_eq!(isolator.discs.iter().filter(holds).count(), 1);
        }
    }
}
