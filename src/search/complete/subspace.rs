//! A few modes on a whole box of parameters, as a small matrix that is smooth where they meet.
//!
//! Each group of close modes gets an orthonormal basis, so that N is T + F with a triangular block
//! of T for each group. With one group first, its invariant subspace is spanned by (1, P), where
//! T₂P − PT₁ = PF₁₁ − F₂₂P − F₂₁ + PF₁₂P. If that map contracts, the group's eigenvalues are those of
//! T₁ + F₁₁ + F₁₂P, and no other eigenvalue equals one of them (Stewart, SIAM Rev. 15, 727, 1973).
//! The last term is of second order in the size of the box. All norms are largest row sums.

use super::basis::{InBasis, Modes, OUTWARD};
use crate::numeric::{Affine, Ball, C64, Cartesian, Estimate, Interval, Scalar};

/// Modes form a group if their spread is below this share of their distance from the rest.
const TIGHT: f64 = 0.7;

/// The numbers of some modes, in rising order.
type Group = Vec<usize>;

/// The rows of a small matrix.
pub type Block = Vec<Vec<Cartesian<Affine>>>;

struct Grouped {
    n: InBasis,
    groups: Vec<Group>,
}

/// Groups of `size` close modes around the `wanted` ones, and each other mode on its own.
fn groups(values: &[C64], wanted: &[usize], size: usize) -> Vec<Group> {
    let (mut groups, mut is_taken) = (Vec::new(), vec![false; values.len()]);
    for &first in wanted {
        let distance = |k: usize| (values[k] - values[first]).norm();
        let mut nearest: Group = (0..values.len()).collect();
        nearest.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let is_tight =
            nearest.get(size).is_none_or(|&k| distance(nearest[size - 1]) < TIGHT * distance(k));
        nearest.truncate(size);
        if is_tight && nearest.iter().all(|&k| !is_taken[k]) {
            nearest.iter().for_each(|&k| is_taken[k] = true);
            nearest.sort_unstable();
            groups.push(nearest);
        }
    }
    groups.extend((0..values.len()).filter(|&k| !is_taken[k]).map(|k| vec![k]));
    groups
}

/// Blocks that hold every eigenvalue of multiplicity `size`; nothing if the box is too large to tell.
pub fn blocks(modes: &Modes, wanted: &[usize], size: usize) -> Option<Vec<Block>> {
    let grouped = Grouped::new(modes, groups(&modes.values, wanted, size))?;
    let (mut blocks, mut unresolved) = (Vec::new(), 0);
    for group in &grouped.groups {
        match grouped.remainder(group) {
            None => unresolved += group.len(),
            Some(remainder) if group.len() == size => {
                let row = |&r: &usize| {
                    group.iter().map(|&c| grouped.n.entry((r, c), remainder)).collect()
                };
                blocks.push(group.iter().map(row).collect());
            }
            Some(_) => {}
        }
        if unresolved >= size {
            return None;
        }
    }
    Some(blocks)
}

impl Grouped {
    fn new(n: &Modes, groups: Vec<Group>) -> Option<Self> {
        let (mut v, mut t) = (n.vectors.clone(), n.diagonal());
        for group in groups.iter().filter(|group| group.len() > 1) {
            let q = n.vectors.select_columns(group).qr().q();
            let block = q.adjoint() * &n.middle * &q;
            for (c, &column) in group.iter().enumerate() {
                v.set_column(column, &q.column(c));
                (0..=c).for_each(|r| t[(group[r], column)] = block[(r, c)]);
            }
        }
        Some(Self { n: n.in_basis(&v, t)?, groups })
    }

    /// A bound on the inverse of X ↦ T_b X − X T_a, from the Neumann series of its nilpotent part.
    fn inverse_separation(&self, a: &Group, b: &Group) -> f64 {
        let t = &self.n.t;
        let above = |group: &Group| {
            let row =
                |&r: &usize| group.iter().filter(|&&c| c > r).map(|&c| t[(r, c)].l1_norm()).sum();
            group.iter().map(row).fold(0.0, f64::max)
        };
        let gaps =
            a.iter().flat_map(|&j| b.iter().map(move |&k| (t[(j, j)] - t[(k, k)]).norm_sqr()));
        let (inverse, nilpotent) =
            (OUTWARD / gaps.fold(f64::MAX, f64::min).sqrt(), above(a) + above(b));
        (2..a.len() + b.len()).fold(inverse, |sum, _| inverse * (1.0 + nilpotent * sum))
    }

    /// A bound on F₁₂P, if the group is apart from all other modes.
    fn remainder(&self, group: &Group) -> Option<f64> {
        let bounds = &self.n.bounds;
        // The norms of these rows in the group's columns, and in the others.
        let norms = |rows: &Group| {
            let mut norms = [0.0f64; 2];
            for &r in rows {
                let mut sums = [0.0; 2];
                (0..bounds.ncols())
                    .for_each(|c| sums[usize::from(!group.contains(&c))] += bounds[(r, c)]);
                norms = [norms[0].max(sums[0]), norms[1].max(sums[1])];
            }
            norms
        };
        let [f11, f12] = norms(group);
        let others = self.groups.iter().filter(|other| *other != group);
        let others: Vec<_> =
            others.map(|other| (self.inverse_separation(group, other), norms(other))).collect();
        let first_order = |&(inverse, [f21, f22]): &(f64, [f64; 2])| {
            inverse * f21 / (1.0 - inverse * (f11 + f22))
        };
        let p = 2.0 * others.iter().map(first_order).fold(0.0, f64::max);
        let contracts = |&(inverse, [f21, f22]): &(f64, [f64; 2])| {
            OUTWARD * inverse * (f21 + (f11 + f22 + f12 * p) * p) <= p
                && OUTWARD * inverse * (f11 + f22 + 2.0 * f12 * p) < 1.0
        };
        others.iter().all(contracts).then_some(OUTWARD * f12 * p)
    }
}

/// The mean eigenvalue of a block, and the parts of the traces that vanish where all equal it.
pub fn coalescence(mut block: Block) -> (Cartesian<Affine>, Vec<Affine>) {
    let (size, zero) = (block.len(), Cartesian::constant(Ball::ZERO));
    let trace = |rows: &Block| (0..size).fold(zero, |sum, k| sum + rows[k][k]);
    let mean = trace(&block).scale(Interval::from(size as f64).recip().into());
    (0..size).for_each(|k| block[k][k] = block[k][k] - mean);
    let columns: Block = (0..size).map(|c| block.iter().map(|row| row[c]).collect()).collect();
    let mut traces = Vec::new();
    for _ in 1..size {
        let times = |row: &Vec<_>| columns.iter().map(|column| Affine::dot(row, column)).collect();
        block = block.iter().map(times).collect();
        traces.extend(trace(&block).parts());
    }
    (mean, traces)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex;

    use super::*;
    use crate::numeric::{CMatrix, linalg};

    #[test]
    fn a_block_holds_the_sum_and_the_splitting_of_its_two_modes_all_over_the_box() {
        let (mut rng, mut tight) = (fastrand::Rng::with_seed(4), 0);
        for case in 0..90 {
            let mut random =
                || CMatrix::from_fn(7, 7, |_, _| C64::new(rng.f64() - 0.5, rng.f64() - 0.5));
            let (mut a, b, radius) =
                (random().upper_triangle(), random(), [1e-2, 1e-3, 1e-5][case % 3]);
            (0..7).for_each(|k| a[(k, k)] = C64::from(k.saturating_sub(1) as f64));
            a += b.scale(0.3 * radius);
            let x = Affine::symbol(0) * radius.into();
            let form = |a: f64, b: f64| Affine::from(a) + Affine::from(b) * x;
            let forms = a.zip_map(&b, |a, b| Complex::new(form(a.re, b.re), form(a.im, b.im)));
            let found = blocks(&Modes::new(&forms, 1).unwrap(), &[0, 1, 2, 3, 4, 5, 6], 2);
            let mut blocks = found.into_iter().flatten().map(coalescence);
            let Some((mean, traces)) = blocks.find(|(mean, _)| mean.size() < 0.3) else { continue };
            tight += usize::from(traces[0].error < 0.01 * radius);
            for place in [-1.0, -0.3, 1.0] {
                let mut modes = linalg::eigenvalues(&(&a + b.scale(place * radius))).unwrap();
                modes.sort_by(|x, y| x.norm().total_cmp(&y.norm()));
                let (centre, square) =
                    ((modes[0] + modes[1]) / 2.0, (modes[0] - modes[1]).powi(2) / 2.0);
                for (form, truth) in
                    [(mean.re, centre.re), (traces[0], square.re), (traces[1], square.im)]
                {
                    assert!((form.mid + form.slopes[0] * place - truth).abs() <= form.error);
                }
            }
        }
        assert!(tight >= 30, "{tight}");
    }
}
