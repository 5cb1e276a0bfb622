//! The two interval tests behind a certificate.

use nalgebra::DMatrix;

use super::square::Obstacle;
use crate::numeric::least_squares::Factored;
use crate::numeric::{Ball, CBall, CWide, Wide};

/// A pivot is preferred when it is this many times its radius.
const SOUND_PIVOT: f64 = 1e6;

/// Krawczyk's test (Computing 4, 187, 1969). Let X be the box of the given radii around a centre c,
/// `residuals` enclose f(c), and `jacobian` (row by row) enclose f′ on all of X. If, for any matrix
/// Y, the set c − Y f(c) + (1 − Y f′(X))(X − c) lies strictly inside X, then X holds one root of f,
/// which is in that set. Returns how far the set reaches, as a share of each radius.
pub fn contraction(
    residuals: &[Ball],
    jacobian: &[Ball],
    radii: &[f64],
) -> Result<Vec<f64>, Obstacle> {
    let n = radii.len();
    if residuals.len() != n || jacobian.len() != n * n {
        return Err(Obstacle::NotSquare);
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
    let (mut steps, mut spread) = (Vec::new(), 0.0f64);
    let inverse_rows =
        (0..n).map(|row| inverse.iter().map(|column| column[row]).collect::<Vec<_>>());
    for (row, y) in inverse_rows.enumerate() {
        let times = |column: &dyn Fn(usize) -> Ball| {
            (0..n).fold(Ball::ZERO, |sum, k| sum + Ball::from(y[k]) * column(k))
        };
        let defect = |c: usize| Ball::from(f64::from(row == c)) - times(&|k| scaled[k * n + c]);
        spread =
            spread.max((0..n).fold(Ball::ZERO, |sum, c| sum.widened(defect(c).upper())).upper());
        steps.push(times(&|k| residuals[k]));
    }
    // With ‖1 − Y f′‖ ≤ ½ the root is within twice the longest step, which shrinks X around it.
    let longest = steps.iter().map(|step| step.upper()).fold(0.0, f64::max);
    if spread > 0.5 {
        return Err(Obstacle::MultipleRoot);
    } else if longest >= 0.5 {
        return Err(Obstacle::Imprecise);
    }
    Ok(steps.iter().map(|step| step.widened(2.0 * spread * longest).upper()).collect())
}

/// Whether some minor of order n − 1 is non-zero for every matrix in the enclosure. That minor is
/// the product of n − 1 pivots that exclude zero.
pub fn has_rank_deficiency_at_most_one(matrix: &DMatrix<CBall>) -> bool {
    let mut rows: Vec<Vec<CBall>> =
        matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
    // An entry that is mostly rounding is no pivot, however large its units make it.
    let worth = |entry: CBall| {
        let size = entry.re.mid.to_f64().abs() + entry.im.mid.to_f64().abs();
        (size > SOUND_PIVOT * entry.radius(), size)
    };
    for left in (2..=rows.len()).rev() {
        let (mut row, mut column) = (0, 0);
        for (r, c) in (0..left * left).map(|at| (at / left, at % left)) {
            if worth(rows[r][c]) > worth(rows[row][column]) {
                (row, column) = (r, c);
            }
        }
        let mut pivot_row = rows.swap_remove(row);
        let pivot = pivot_row.swap_remove(column);
        // Dividing the row by a power of two first keeps the pivot's square within range.
        let size = pivot.re.upper().max(pivot.im.upper());
        let unit = CBall::from(CWide::from(Wide::ONE.scaled(-Wide::from(size).exponent())));
        let inverse = (pivot * unit).recip() * unit;
        if !inverse.is_bounded() {
            return false;
        }
        for row in &mut rows {
            let leading = row.swap_remove(column);
            if !leading.is_exactly_zero() {
                let factor = leading * inverse;
                for (entry, &above) in
                    row.iter_mut().zip(&pivot_row).filter(|(_, z)| !z.is_exactly_zero())
                {
                    *entry = *entry - factor * above;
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
    fn the_box_must_really_hold_the_root_and_the_enclosure_does() {
        let test = |centre: Wide, radius: f64| {
            let c = Ball::from(centre);
            contraction(&[c * c - Ball::from(2.0)], &[c.widened(radius).scaled(1)], &[radius])
        };
        let root = Wide::from(2.0).sqrt();
        let shares = test(root + Wide::from(0.3e-40), 1e-40).unwrap();
        assert!((0.3..0.30001).contains(&shares[0]));
        assert_eq!(test(root + Wide::from(1.1e-40), 1e-40), Err(Obstacle::Imprecise));
        assert_eq!(test(Wide::ZERO, 2.0), Err(Obstacle::MultipleRoot));
    }

    #[test]
    fn a_rank_that_could_drop_further_is_not_certified() {
        let nearly_rank_one = [1.0, 2.0, 3.0, 2.0, 4.0 + 1e-10, 6.0, 3.0, 6.0, 9.0];
        let within = |radius: f64| {
            let entry = |x: f64| CBall::new(Ball::from(x).widened(radius), Ball::ZERO);
            DMatrix::from_row_iterator(3, 3, nearly_rank_one.map(entry))
        };
        assert!(has_rank_deficiency_at_most_one(&within(1e-20)));
        assert!(!has_rank_deficiency_at_most_one(&within(1e-9)));
    }
}
