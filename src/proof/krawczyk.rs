//! The two interval tests behind a certificate.

use crate::numeric::least_squares::Factored;
use crate::numeric::{Ball, Wide};

/// Krawczyk's test (Computing 4, 187, 1969). Let X be the box of the given radii around a centre c,
/// `residuals` enclose f(c), and `jacobian` (row by row) enclose f′ on all of X. If, for any matrix
/// Y, the set c − Y f(c) + (1 − Y f′(X))(X − c) lies strictly inside X, then X holds a root of f.
pub fn holds_a_root(residuals: &[Ball], jacobian: &[Ball], radii: &[f64]) -> bool {
    let n = radii.len();
    if residuals.len() != n || jacobian.len() != n * n {
        return false;
    }
    // In units of the radii, the box is [−1, 1]ⁿ.
    let scaled: Vec<Ball> =
        jacobian.iter().enumerate().map(|(at, &entry)| entry * Ball::from(radii[at % n])).collect();
    let factored = Factored::new(
        (0..n).map(|c| (0..n).map(|r| scaled[r * n + c].mid).collect()).collect(),
        0.0,
    );
    let inverse: Vec<Vec<Wide>> = (0..n)
        .map(|c| factored.solve((0..n).map(|r| Wide::from(f64::from(r == c))).collect()))
        .collect();
    (0..n).all(|row| {
        let times = |column: &dyn Fn(usize) -> Ball| {
            (0..n).fold(Ball::ZERO, |sum, k| sum + Ball::from(inverse[k][row]) * column(k))
        };
        let defect = |c: usize| Ball::from(f64::from(row == c)) - times(&|k| scaled[k * n + c]);
        let reach = (0..n)
            .map(defect)
            .fold(times(&|k| residuals[k]), |sum, defect| sum.widened(defect.upper()));
        reach.upper() < 1.0
    })
}

/// A rectangle in the complex plane.
#[derive(Clone, Copy)]
struct Rectangle(Ball, Ball);

impl Rectangle {
    fn size(self) -> f64 {
        self.0.mid.to_f64().abs() + self.1.mid.to_f64().abs()
    }

    fn is_zero(self) -> bool {
        [self.0, self.1].iter().all(|part| part.sign().is_some_and(|sign| sign.is_eq()))
    }

    fn times(self, other: Self) -> Self {
        Self(self.0 * other.0 - self.1 * other.1, self.0 * other.1 + self.1 * other.0)
    }
}

/// Whether some minor of order n − 1 is non-zero for every matrix in the enclosure, given as real
/// and imaginary parts, row by row. That minor is the product of n − 1 pivots that exclude zero.
pub fn has_rank_deficiency_at_most_one(parts: &[Ball]) -> bool {
    let n = (parts.len() / 2).isqrt();
    let mut rows: Vec<Vec<Rectangle>> = parts
        .chunks(2 * n)
        .map(|row| row.chunks(2).map(|z| Rectangle(z[0], z[1])).collect())
        .collect();
    for left in (2..=n).rev() {
        let size = |&at: &usize| rows[at / left][at % left].size();
        let Some(at) = (0..left * left).max_by(|a, b| size(a).total_cmp(&size(b))) else {
            return false;
        };
        let mut pivot_row = rows.swap_remove(at / left);
        let Rectangle(re, im) = pivot_row.swap_remove(at % left);
        let inverse_norm = (re * re + im * im).recip();
        if !inverse_norm.is_bounded() {
            return false;
        }
        let inverse = Rectangle(re * inverse_norm, -im * inverse_norm);
        for row in &mut rows {
            let leading = row.swap_remove(at % left);
            if !leading.is_zero() {
                let factor = leading.times(inverse);
                for (entry, above) in
                    row.iter_mut().zip(&pivot_row).filter(|(_, above)| !above.is_zero())
                {
                    let product = factor.times(*above);
                    *entry = Rectangle(entry.0 - product.0, entry.1 - product.1);
                }
            }
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_box_must_really_hold_the_root() {
        let test = |centre: Wide, radius: f64| {
            let c = Ball::from(centre);
            holds_a_root(&[c * c - Ball::from(2.0)], &[c.widened(radius).scaled(1)], &[radius])
        };
        let root = Wide::from(2.0).sqrt();
        assert!(test(root + Wide::from(0.9e-40), 1e-40));
        assert!(!test(root + Wide::from(1.1e-40), 1e-40));
        assert!(!test(Wide::ZERO, 2.0));
    }

    #[test]
    fn a_rank_that_could_drop_further_is_not_certified() {
        let real = |entries: [f64; 9], radius: f64| {
            entries
                .iter()
                .flat_map(|&x| [Ball::from(x).widened(radius), Ball::ZERO])
                .collect::<Vec<_>>()
        };
        let nearly_rank_one = [1.0, 2.0, 3.0, 2.0, 4.0 + 1e-10, 6.0, 3.0, 6.0, 9.0];
        assert!(has_rank_deficiency_at_most_one(&real(nearly_rank_one, 1e-20)));
        assert!(!has_rank_deficiency_at_most_one(&real(nearly_rank_one, 1e-9)));
    }
}
