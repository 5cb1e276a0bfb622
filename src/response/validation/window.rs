//! Where to measure: the range of |z| over which the resolvent follows one power law.
//!
//! Too far from λ the lower terms of the Laurent series and the other modes interfere; too close,
//! the error in N has split the pole. Both ends can be read off the sizes of the coefficients.

use std::f64::consts::{LN_2, LN_10};

use super::resolvent::{Resolvent, exponent};
use crate::jordan::Partition;
use crate::numeric::CWide;

/// The least growth of ln ‖G‖, and the narrowest range of ln |z|, that show a power law.
const MIN_GROWTH: f64 = 3.0;
const MIN_WIDTH: f64 = 0.5;
/// A range of ln |z| narrower than this may be only the way into a steeper one.
const PASSING_WIDTH: f64 = LN_10;
/// The most of a range of ln |z| that is used, counted from its finite end.
const MAX_WIDTH: f64 = 10.0 * LN_10;
/// Growth of ln(‖G‖ ‖N‖) beyond this may come from the error in N. It is twice the fewest digits
/// that N has, less a margin, so a pole that the error made never outweighs the true one.
const TRUSTED_LEVEL: f64 = 56.0 * LN_10;
/// The weight of growth beyond [`TRUSTED_LEVEL`], which only the highest orders need.
const UNTRUSTED_WEIGHT: f64 = 0.02;

/// A range of ln |z| over which one term leads the determinant and one leads the column.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub from: f64,
    pub to: f64,
    /// The leading power of the determinant, which counts the eigenvalues inside the window.
    pub poles: usize,
    /// The leading power of the column.
    pub zeros: usize,
}

impl Window {
    /// The window over which G grows most. The partition only says how many eigenvalues it should
    /// enclose; if no window does, the best of the others is taken.
    pub fn find(resolvent: &Resolvent, ln_scale: f64, partition: &Partition) -> Option<Self> {
        let numerator = leading_terms((0..).map_while(|power| resolvent.largest_in_column(power)));
        let mut windows = Vec::new();
        for below in leading_terms(resolvent.determinant.iter()) {
            for above in numerator.iter().filter(|above| above.power < below.power) {
                let (from, to) = (below.from.max(above.from), below.to.min(above.to));
                let slope = (below.power - above.power) as f64;
                let narrow = to - from < MIN_WIDTH.max(MIN_GROWTH / slope);
                // Far away every resolvent falls as 1/z, which says nothing unless N vanishes.
                if narrow || (to.is_infinite() && partition.order() > 1) {
                    continue;
                }
                let level = |t: f64| trusted(above.ln_size - below.ln_size + ln_scale - slope * t);
                let score = (below.power == partition.multiplicity(), level(from) - level(to));
                let (from, to) = match (from.is_finite(), to.is_finite()) {
                    (_, true) => (from.max(to - MAX_WIDTH), to),
                    (true, false) => (from, from + MAX_WIDTH),
                    (false, false) => (0.0, MAX_WIDTH),
                };
                windows.push((score, Self { from, to, poles: below.power, zeros: above.power }));
            }
        }
        let &(_, best) = windows.iter().reduce(|a, b| if b.0 > a.0 { b } else { a })?;
        if best.to - best.from >= PASSING_WIDTH {
            return Some(best);
        }
        windows.into_iter().map(|(_, window)| window).find(|window| window.poles == best.poles)
    }
}

fn trusted(level: f64) -> f64 {
    let level = level.clamp(0.0, 4.0 * TRUSTED_LEVEL);
    level.min(TRUSTED_LEVEL) + UNTRUSTED_WEIGHT * (level - TRUSTED_LEVEL).max(0.0)
}

/// A term of a polynomial, and the range of ln |z| over which it is the largest.
struct Term {
    power: usize,
    ln_size: f64,
    from: f64,
    to: f64,
}

/// The vertices of the Newton polygon.
fn leading_terms<'a>(coefficients: impl Iterator<Item = &'a CWide>) -> Vec<Term> {
    let mut hull: Vec<Term> = Vec::new();
    for (power, c) in coefficients.enumerate() {
        let Some(e) = exponent(c) else { continue };
        let unit = c.re.scaled(-e).to_f64().hypot(c.im.scaled(-e).to_f64());
        let (ln_size, mut from) = (unit.ln() + e as f64 * LN_2, f64::NEG_INFINITY);
        while let Some(last) = hull.last_mut() {
            let crossing = (last.ln_size - ln_size) / (power - last.power) as f64;
            if crossing > last.from {
                (last.to, from) = (crossing, crossing);
                break;
            }
            hull.pop();
        }
        hull.push(Term { power, ln_size, from, to: f64::INFINITY });
    }
    hull
}
