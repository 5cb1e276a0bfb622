//! Mirror symmetry: whether shapes have it, and the unknowns of the fields with one parity.
//!
//! Those fields are u = E v, where each column of the real, orthonormal E joins one unknown to its
//! mirror images. If an operator A commutes with the mirrors, Eᵀ A E has its modes of that parity.

use super::{Outline, Shape};
use crate::numeric::C64;
use crate::numeric::sparse::{SparseError, SparseMatrix};

/// Lengths are equal within this share of the structure's size, and permittivities of their own.
pub const EQUAL: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    Even,
    Odd,
}

/// The parity of Ez or Hz under x → −x and under y → −y, where one is asked for.
pub type Mirrors = [Option<Parity>; 2];

/// Why shapes are not their own mirror image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Asymmetry {
    /// The shape with this index has no image.
    Alone(usize),
    /// It covers a shape whose image covers its own.
    Order(usize),
}

/// Checks that reversing one axis leaves the shapes as they are.
pub fn check_symmetry(shapes: &[Shape], axis: usize) -> Result<(), Asymmetry> {
    let reach = |shape: &Shape| shape.center[0].hypot(shape.center[1]) + shape.half[0];
    let slack = EQUAL * shapes.iter().map(reach).fold(0.0, f64::max);
    // Images share this key, and few other shapes do.
    let key = |k: usize| shapes[k].center[0].abs() + 0.618 * shapes[k].center[1].abs();
    let mut sorted = Vec::from_iter(0..shapes.len());
    sorted.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
    let (mut images, mut is_taken) = (Vec::new(), vec![false; shapes.len()]);
    for (k, shape) in shapes.iter().enumerate() {
        let first = sorted.partition_point(|&other| key(other) < key(k) - 2.0 * slack);
        let close = sorted[first..].iter().take_while(|&&other| key(other) <= key(k) + 2.0 * slack);
        let alike = Vec::from_iter(close.filter(|&&j| is_image(shape, &shapes[j], axis, slack)));
        let free = alike.iter().filter(|&&&other| !is_taken[other]).min();
        let image = **free.or(alike.last()).ok_or(Asymmetry::Alone(k))?;
        is_taken[image] = true;
        images.push(image);
    }

    let edge = |k: usize, side: f64| shapes[k].center[0] + side * shapes[k].extent()[0];
    sorted.sort_by(|&a, &b| edge(a, -1.0).total_cmp(&edge(b, -1.0)));
    for (place, &a) in sorted.iter().enumerate() {
        for &b in sorted[place + 1..].iter().take_while(|&&b| edge(b, -1.0) < edge(a, 1.0)) {
            if (a < b) != (images[a] < images[b])
                && !has_same_material(&shapes[a], &shapes[b])
                && may_overlap(&shapes[a], &shapes[b], slack)
            {
                return Err(Asymmetry::Order(a.max(b)));
            }
        }
    }
    Ok(())
}

fn has_same_material(a: &Shape, b: &Shape) -> bool {
    let is_close = |a: C64, b: C64| (a - b).norm() <= EQUAL * a.norm();
    is_close(a.epsilon, b.epsilon) && is_close(a.tuned, b.tuned)
}

fn is_image(a: &Shape, b: &Shape, axis: usize, slack: f64) -> bool {
    // These tell outlines apart, but not the turns that leave one as it is. A mirror conjugates them.
    let moments = |shape: &Shape| {
        let ([long, short], turn) = (shape.half, C64::new(shape.turn[0], shape.turn[1]));
        let corners = if shape.outline == Outline::Rectangle { long + short } else { 0.0 };
        [(long + short).into(), turn.powi(2) * (long - short), turn.powi(4) * corners]
    };
    (a.center[axis] + b.center[axis]).abs() <= slack
        && (a.center[1 - axis] - b.center[1 - axis]).abs() <= slack
        && has_same_material(a, b)
        && moments(a).iter().zip(moments(b)).all(|(a, b)| (a.conj() - b).norm() <= slack)
}

fn may_overlap(a: &Shape, b: &Shape, slack: f64) -> bool {
    let offset = [0, 1].map(|axis| (a.center[axis] - b.center[axis]).abs());
    let radius = |shape: &Shape| match shape.outline {
        Outline::Ellipse => shape.half[0].max(shape.half[1]),
        Outline::Rectangle => shape.half[0].hypot(shape.half[1]),
    };
    offset[0].hypot(offset[1]) + slack < radius(a) + radius(b)
        && (0..2).all(|axis| offset[axis] + slack < a.extent()[axis] + b.extent()[axis])
}

/// The matrix E.
#[derive(Clone, Debug, PartialEq)]
pub struct Sector {
    /// For each row, the column and the value of its one entry, if it has any.
    entries: Vec<Option<(usize, f64)>>,
    /// For each column, one row in which it has an entry, and that entry.
    pub leaders: Vec<(usize, f64)>,
}

impl Sector {
    /// For the `seeds` among `size` unknowns, and their images. `image` gives the unknown that one
    /// becomes when an axis is reversed, and the sign that it takes.
    pub fn new(
        size: usize,
        seeds: impl Iterator<Item = usize>,
        mirrors: Mirrors,
        image: impl Fn(usize, usize) -> (usize, f64),
    ) -> Self {
        let (mut entries, mut leaders, mut orbit) = (vec![None; size], Vec::new(), Vec::new());
        for seed in seeds {
            if entries[seed].is_some() {
                continue;
            }
            orbit.clear();
            orbit.push((seed, 1.0));
            for (axis, parity) in mirrors.into_iter().enumerate() {
                let Some(parity) = parity else { continue };
                for k in 0..orbit.len() {
                    let (other, sign) = image(orbit[k].0, axis);
                    let sign = if parity == Parity::Even { sign } else { -sign };
                    orbit.push((other, orbit[k].1 * sign));
                }
            }
            // An unknown that is minus its own image vanishes.
            let copies: f64 = orbit.iter().filter(|own| own.0 == seed).map(|own| own.1).sum();
            if copies != 0.0 {
                let weight = (copies / orbit.len() as f64).sqrt();
                for &(row, sign) in &orbit {
                    entries[row] = Some((leaders.len(), sign * weight));
                }
                leaders.push((seed, weight));
            }
        }
        Self { entries, leaders }
    }

    /// The number of unknowns that remain.
    pub fn size(&self) -> usize {
        self.leaders.len()
    }

    /// E v.
    pub fn unfold(&self, v: &[C64]) -> Vec<C64> {
        self.entries.iter().map(|entry| entry.map_or(C64::ZERO, |(k, e)| v[k] * e)).collect()
    }

    /// Eᵀ u.
    pub fn fold(&self, u: &[C64]) -> Vec<C64> {
        let mut v = vec![C64::ZERO; self.size()];
        for (entry, u) in self.entries.iter().zip(u) {
            if let Some((k, e)) = entry {
                v[*k] += u * e;
            }
        }
        v
    }

    /// Eᵀ A E, which is exactly symmetric if A is.
    pub fn fold_matrix(&self, a: &SparseMatrix) -> Result<SparseMatrix, SparseError> {
        let (is_symmetric, mut folded) = (a.is_symmetric(), Vec::new());
        for (row, column, value) in a.entries() {
            let (Some((r, left)), Some((c, right))) = (self.entries[row], self.entries[column])
            else {
                continue;
            };
            let value = value * (left * right);
            if !is_symmetric || r == c {
                folded.push((r, c, value));
            } else if r < c {
                folded.extend([(r, c, value), (c, r, value)]);
            }
        }
        SparseMatrix::from_entries(self.size(), &folded)
    }
}
