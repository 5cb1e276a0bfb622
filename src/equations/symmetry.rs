//! Symmetries of a matrix of expressions, shown exactly: its entries are compared as nodes of the
//! graph, in which equal expressions are one.

use super::Square;
use crate::expr::{Id, Value};

impl Square<'_> {
    /// Whether a signed permutation, perhaps with a transposition, takes this matrix to the one with
    /// `change` made to each entry. They then have the same characteristic polynomial.
    pub fn is_similar_to(self, change: impl Fn(Value) -> Value) -> bool {
        let n = self.size;
        [false, true].into_iter().any(|transposed| {
            let entry =
                |at: usize| if transposed { self.at(at % n, at / n) } else { self.entries[at] };
            let entries: Vec<Value> = (0..n * n).map(|at| change(entry(at))).collect();
            let other = Square { entries: &entries, ..self };
            let (same, reversed) = ((0..n).collect(), (0..n).rev().collect());
            [same, reversed, self.matching(other)].iter().any(|sites| self.maps_to(other, sites))
        })
    }

    /// Whether H − c is Hermitian, or i times a Hermitian matrix, for some number c.
    pub fn is_hermitian_but_for_a_shift(self) -> bool {
        let holds = |adjoint: fn(Value) -> Value, uniform: fn(Value) -> Id| {
            (0..self.size).all(|r| {
                uniform(self.at(r, r)) == uniform(self.at(0, 0))
                    && (0..r).all(|c| self.at(r, c) == adjoint(self.at(c, r)))
            })
        };
        holds(Value::conj, |z| z.im) || holds(|z| -z.conj(), |z| z.re)
    }

    /// A site's own entry, and those of its row without their signs, in rising order.
    fn signature(self, site: usize) -> (Value, Vec<[Id; 2]>) {
        let unsigned = |c| self.at(site, c).parts().min((-self.at(site, c)).parts());
        let mut row: Vec<[Id; 2]> = (0..self.size).map(unsigned).collect();
        row.sort_unstable();
        (self.at(site, site), row)
    }

    /// For each site, the first unused one of `other` that looks like it; too few if one has none.
    fn matching(self, other: Self) -> Vec<usize> {
        let mut open: Vec<_> = (0..self.size).map(|site| (site, other.signature(site))).collect();
        let partner = |site: usize| {
            let own = self.signature(site);
            Some(open.remove(open.iter().position(|(_, theirs)| *theirs == own)?).0)
        };
        (0..self.size).map_while(partner).collect()
    }

    /// Whether other[π r, π c] = sᵣ s꜀ self[r, c] for some signs s, where π is `sites`.
    fn maps_to(self, other: Self, sites: &[usize]) -> bool {
        if sites.len() < self.size {
            return false;
        }
        let mut flipped: Vec<Option<bool>> = vec![None; self.size];
        for first in 0..self.size {
            let mut pending = if flipped[first].is_none() { vec![first] } else { Vec::new() };
            // Each site is pushed once.
            while let Some(r) = pending.pop() {
                let own = *flipped[r].get_or_insert(false);
                for (c, other_sign) in flipped.iter_mut().enumerate() {
                    for (a, b) in [(r, c), (c, r)] {
                        let (entry, image) = (self.at(a, b), other.at(sites[a], sites[b]));
                        if other_sign.is_none() && entry != Value::ZERO {
                            *other_sign = Some(own ^ (entry != image));
                            pending.push(c);
                        }
                        if image != if *other_sign == Some(!own) { -entry } else { entry } {
                            return false;
                        }
                    }
                }
            }
        }
        true
    }
}
