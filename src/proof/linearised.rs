//! One Gauss–Newton step, with its rounding errors known.
//!
//! A small residual is not a root: (t² − 4/9)²⁰ is below 1e-60 on a whole interval. So the residuals
//! are enclosed in intervals, and a point is a root only when each of them may be zero.

use super::root::{CONVERGED, Root};
use crate::equations::Equations;
use crate::numeric::least_squares::{Factored, largest};
use crate::numeric::{Ball, Wide};

/// Pivots below these, relative to the largest, count as zero. The coarser ones are for when the
/// weakest directions hold nothing but rounding, or lead too far.
const WIDE_RANKS: [f64; 4] = [1e-100, 1e-50, 1e-15, 1e-6];
/// Rows of the Jacobian below 2^this of the largest are raised to that, so that they keep their rank
/// without competing with the others.
const FAINT_ROW: i64 = -100;
/// A residual or a step up to this many times its rounding error is nothing but that.
const NOISE: f64 = 8.0;

/// The columns of the unknowns in `free`.
pub fn only<T: Clone>(columns: &[T], free: &[usize]) -> Vec<T> {
    free.iter().map(|&k| columns[k].clone()).collect()
}

/// The equations at one point in interval arithmetic, where whatever may be zero is zero.
pub struct Linearised {
    residuals: Vec<Ball>,
    /// The Jacobian's columns for the unknowns that are not held.
    pub columns: Vec<Vec<Wide>>,
    pub ln_residual: f64,
    /// Whether every residual vanishes, within its rounding and a move of `CONVERGED`.
    pub is_solved: bool,
}

impl Linearised {
    pub fn at(equations: &Equations<'_>, root: &Root) -> Self {
        let point: Vec<Ball> = root.point.iter().map(|&x| x.into()).collect();
        let (residuals, columns) = equations.unpack(equations.newton.presume(&point));
        // A slope without a bound, as that of √x at 0, keeps its estimate.
        let slope = |ball: Ball| if ball.is_bounded() { ball.settled() } else { ball.mid };
        let columns: Vec<Vec<Wide>> = only(&columns, &root.free())
            .into_iter()
            .map(|column| column.into_iter().map(slope).collect())
            .collect();
        let (mut ln_residual, mut is_solved) = (f64::NEG_INFINITY, true);
        for (row, residual) in residuals.iter().enumerate() {
            let steepest = columns.iter().map(|c| c[row].to_f64().abs()).fold(0.0, f64::max);
            let slack = NOISE * residual.radius + 100.0 * CONVERGED * steepest;
            is_solved &= residual.is_bounded() && residual.mid.to_f64().abs() <= slack;
            let size =
                if residual.is_bounded() { residual.settled().ln_abs() } else { f64::INFINITY };
            ln_residual = ln_residual.max(size);
        }
        Self { residuals, columns, ln_residual, is_solved }
    }

    /// The Gauss–Newton step, unless it is lost in rounding or too short to matter; and how far the
    /// rounding of the residuals could move the point that it aims at. A step longer than `reach`
    /// slides along a weak direction, so the strong ones are then settled first.
    pub fn step(&self, reach: f64) -> (Option<Vec<Wide>>, f64) {
        let exponent_of = |row: usize| {
            let entries = self.columns.iter().map(|column| column[row]);
            entries.filter(|entry| !entry.is_zero()).map(Wide::exponent).max()
        };
        let exponents: Vec<Option<i64>> = (0..self.residuals.len()).map(exponent_of).collect();
        let Some(top) = exponents.iter().flatten().max() else { return (None, 0.0) };
        // A faint row is not raised so far that its rounding would be the largest.
        let rounding =
            |residual: &Ball| Wide::from(residual.radius.max(f64::MIN_POSITIVE)).exponent();
        let roundings = self.residuals.iter().map(rounding);
        let loudest = roundings.fold(top + Wide::from(Wide::EPSILON).exponent(), i64::max);
        let mut lifts = Vec::new();
        for (exponent, residual) in exponents.iter().zip(&self.residuals) {
            let wanted = exponent.map_or(0, |exponent| top + FAINT_ROW - exponent);
            lifts.push(wanted.min(loudest - rounding(residual)).max(0) - top);
        }
        let lifted = |column: &Vec<Wide>| -> Vec<Wide> {
            column.iter().zip(&lifts).map(|(entry, &lift)| entry.scaled(lift)).collect()
        };
        let (mut overlong, mut widest) = (None, 0.0f64);
        for tolerance in WIDE_RANKS {
            let factored = Factored::new(self.columns.iter().map(lifted).collect(), tolerance);
            let step =
                factored.solve(lifted(&self.residuals.iter().map(|r| r.settled()).collect()));
            // Only the residuals that took part blur the step itself.
            let (mut blur, mut doubt) = (0.0, 0.0);
            for (row, residual) in self.residuals.iter().enumerate() {
                let mut error = vec![Wide::ZERO; lifts.len()];
                error[row] = residual.radius.into();
                let effect = largest(&factored.solve(lifted(&error)));
                blur += if residual.excludes_zero() { effect } else { 0.0 };
                doubt += effect;
            }
            let length = largest(&step);
            let is_real = length > CONVERGED.max(NOISE / 2.0 * blur);
            if is_real && length > reach {
                overlong.get_or_insert((step, doubt));
                continue;
            }
            widest = widest.max(doubt);
            if is_real {
                return (Some(step), widest);
            } else if self.is_solved || overlong.is_some() {
                break;
            }
        }
        overlong.map_or((None, widest), |(step, doubt)| (Some(step), doubt))
    }
}
