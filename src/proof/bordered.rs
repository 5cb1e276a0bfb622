//! A square system from the conditions on a bordered matrix, for a dense H.
//!
//! Equations are left out only for symmetries that are shown exactly. For several blocks: those
//! that repeat because N is symmetric, and imaginary parts because N is real.
//!
//! For one block, det(N − x) = T(x) det M(x). So once the lower coefficients of T vanish, Tₖ det M
//! is the coefficient cₖ of that determinant. If N is similar to −N, then cₖ = 0 for odd n − k. If
//! N is similar to its conjugate, or to minus that, then ω cₖ is real, with ω = 1 or iⁿ⁻ᵏ. In that
//! case take a constant β with Re(β / det M) > 0 on the box: Re(ω β Tₖ) = 0 then gives cₖ = 0.

use super::square::{Obstacle, OnBox, require};
use crate::equations::{Bordered, Pencil, Reduction, Square};
use crate::expr::Value;
use crate::jordan::Partition;
use crate::numeric::{Ball, CBall, Cartesian, Halt, Interval, Scalar, Wide};

pub struct BorderedSystem {
    bordered: Bordered,
    /// For each equation, a condition and the power of i that it is multiplied by, before its real
    /// part is taken.
    rows: Vec<(usize, usize)>,
    /// Whether they are multiplied by β too.
    is_phased: bool,
}

impl BorderedSystem {
    pub fn new(
        pencil: &mut Pencil,
        partition: &Partition,
        unknowns: usize,
        halt: Halt,
    ) -> Result<Self, Obstacle> {
        let matrix = Square { size: pencil.size, entries: &pencil.shifted, halt };
        let bordered = Bordered::new(matrix, partition, unknowns, &mut pencil.graph)
            .or(Err(Obstacle::TooLarge))?;
        let (mut rows, mut is_phased) = (Vec::new(), false);
        if partition.blocks().len() == 1 {
            let real = matrix.is_similar_to(Value::conj);
            let imaginary = matrix.is_similar_to(|z| -z.conj());
            let is_odd = (real && imaginary) || matrix.is_similar_to(|z| -z);
            is_phased = real || imaginary;
            for k in
                (0..partition.order()).filter(|k| !is_odd || (matrix.size - k).is_multiple_of(2))
            {
                rows.push((k, if imaginary { matrix.size - k } else { 0 }));
                rows.extend((!is_phased).then_some((k, 1)));
            }
        } else {
            let is_real = matrix.entries.iter().all(|&entry| entry == entry.conj());
            let is_symmetric = matrix.is_symmetric();
            for (k, _) in
                bordered.mirrored.iter().enumerate().filter(|(_, m)| !(is_symmetric && **m))
            {
                rows.push((k, 0));
                rows.extend((!is_real).then_some((k, 1)));
            }
        }
        require(rows.len() == unknowns, Obstacle::NotSquare)?;
        Ok(Self { bordered, rows, is_phased })
    }

    /// The residuals at the centre of a box, and the rest on all of it. Doubles often suffice for the
    /// rest, and are used if it may be `rough`.
    pub fn linearise(
        &self,
        centre: &[Ball],
        region: &[Ball],
        rough: bool,
    ) -> Option<(Vec<Ball>, OnBox)> {
        let Reduction { non_zero, slopes, pivots, .. } = if rough {
            let sides: Vec<Interval> = region.iter().map(|&side| side.into()).collect();
            self.bordered.reduce(&sides, true).map(Interval::ball)
        } else {
            self.bordered.reduce(region, true)
        };
        let (mut phase, one) = (Cartesian::constant(Ball::ONE), Cartesian::constant(Ball::ONE));
        if self.is_phased {
            // det M, up to a real factor that keeps it within range.
            let determinant = pivots.iter().fold(one, |product, &pivot| {
                let product = product * pivot;
                product.scale(Wide::ONE.scaled(-Wide::from(product.size()).exponent()).into())
            });
            phase = Cartesian { re: determinant.re.mid.into(), im: determinant.im.mid.into() };
            if !(phase * determinant.conj()).re.is_positive() {
                return None;
            }
        }
        let equation = |values: &[Cartesian<Ball>], &(k, turns): &(usize, usize)| {
            let Cartesian { re, im } = values[k] * phase;
            [re, -im, -re, im][turns % 4]
        };
        let at_centre = self.bordered.reduce(centre, false).vanishing;
        let mut jacobian = Vec::new();
        for row in &self.rows {
            jacobian.extend(slopes.iter().map(|slope| equation(slope, row)));
        }
        let non_zero = non_zero.iter().map(|z| CBall::new(z.re, z.im)).collect();
        let residuals = self.rows.iter().map(|row| equation(&at_centre, row)).collect();
        Some((residuals, OnBox { jacobian, non_zero }))
    }
}
