//! How well a root is known: its error is the smallest distance from which Newton's iteration still
//! finds its way back.

use super::linearised::Linearised;
use super::polish::{converge, gauss_newton};
use super::{NearMiss, Root};
use crate::equations::{Equations, uniform_point};
use crate::numeric::least_squares::{Factored, largest};
use crate::numeric::{Ball, Rational, Wide};

/// The powers of ten, in scaled units, between which the error of a root is looked for.
const FINEST_PROBE: i32 = -88;
const COARSEST_PROBE: i32 = -2;
const STRIDE: i32 = 4;
/// The steps of a probe, and the share of its distance that may be left after them.
const PROBE_STEPS: usize = 12;
const RETURNING: f64 = 0.97;
/// Equations are compared within this distance of a root, in scaled units, at a few more points than
/// there are equations. One is a combination of others if it leaves this share of its size.
const NEIGHBOURHOOD: f64 = 0.05;
const SPARE_POINTS: usize = 3;
const DEPENDENT: f64 = 1e-70;
/// More equations than this may look dependent in so small a region, whatever they are.
const MOST_COMPARED: usize = 40;

/// Refines `start`, holding the unknowns in `fixed`, to a root that is isolated once they are held.
pub fn polish(
    equations: &Equations<'_>,
    start: &[Wide],
    fixed: &[(usize, Rational)],
) -> Result<Root, NearMiss> {
    let root = converge(equations, Root::near(equations, start, fixed))?;
    if root.simple {
        return Ok(root);
    }
    let error = isolation(equations, &root).ok_or(NearMiss { residual: 0.0, flat: true })?;
    Ok(Root { error, ..root })
}

/// The root, moved by up to `distance` in each free unknown, in no special direction.
pub(super) fn displaced(root: &Root, distance: f64) -> Root {
    const PLASTIC_RATIO: f64 = 0.754_877_666;
    let irregular = |k: usize| {
        let size = 0.5 + 0.5 * (PLASTIC_RATIO * (1 + k) as f64).fract();
        Wide::from(if k.is_multiple_of(2) { size } else { -size })
    };
    let mut moved = root.clone();
    moved.advance(&root.free().into_iter().map(irregular).collect::<Vec<_>>(), distance);
    moved
}

/// Whether Newton's iteration, begun this far from a root, reaches it or is on its way there.
fn returns_from(equations: &Equations<'_>, root: &Root, distance: f64) -> bool {
    let mut moved = displaced(root, distance);
    let start = moved.distance(&root.point);
    for _ in 0..PROBE_STEPS {
        let step = match Linearised::at(equations, &moved).step(4.0 * distance) {
            (_, doubt) if doubt > distance / 10.0 || equations.halt.is_due() => return false,
            (None, _) => return moved.distance(&root.point) < distance / 10.0,
            (Some(step), _) => step,
        };
        moved.advance(&step, (2.0 * distance / largest(&step)).min(1.0));
    }
    moved.distance(&root.point) < RETURNING * start
}

/// Whether the equations, which are independent on the whole box, are so around a root too. Analytic
/// ones must be; if they seem not to, rounding has swallowed a term there, as in 1 + exp(−x).
pub(super) fn stay_independent(equations: &Equations<'_>, root: &Root) -> bool {
    let (mut offsets, mut columns) =
        (vec![0.0; root.point.len()], vec![Vec::new(); equations.count]);
    for index in 0..(equations.count + SPARE_POINTS) as u64 {
        uniform_point(2, index, &mut offsets);
        let moved = root
            .point
            .iter()
            .zip(&offsets)
            .map(|(&x, dx)| Ball::from(x + (NEIGHBOURHOOD * dx).into()));
        let residuals = equations.residuals.presume(&moved.collect::<Vec<_>>());
        if equations.halt.is_due() || !residuals.iter().all(|residual| residual.is_bounded()) {
            return !equations.halt.is_due();
        }
        columns
            .iter_mut()
            .zip(residuals)
            .for_each(|(column, residual)| column.push(residual.settled()));
    }
    for column in &mut columns {
        let exponent = Wide::from(largest(column)).exponent();
        column.iter_mut().for_each(|value| *value = value.scaled(-exponent));
    }
    // A polynomial of high degree loses that many powers of the neighbourhood's size.
    let tolerance = DEPENDENT * NEIGHBOURHOOD.powi(equations.count.min(20) as i32);
    equations.count > MOST_COMPARED || Factored::new(columns, tolerance).rank() == equations.count
}

/// The distance to which a root is isolated from any other; nothing if it is not isolated.
pub(super) fn isolation(equations: &Equations<'_>, root: &Root) -> Option<f64> {
    let returns = |power: i32| returns_from(equations, root, 10f64.powi(power));
    if returns(FINEST_PROBE) {
        return Some(10f64.powi(FINEST_PROBE));
    }
    // Far from the root a probe can fail again, so they go outwards in strides and then back.
    let mut strides =
        (FINEST_PROBE + STRIDE..COARSEST_PROBE).step_by(STRIDE as usize).chain([COARSEST_PROBE]);
    let mut found = strides.find(|&power| returns(power))?;
    let mut lost = found - STRIDE;
    while found - lost > 1 {
        let middle = lost.midpoint(found);
        *(if returns(middle) { &mut found } else { &mut lost }) = middle;
    }
    let distance = 10f64.powi(found);
    // The region where the residuals vanish may be long and thin, and a probe may only cross it. One
    // that goes all the way shows its length.
    let again = gauss_newton(equations, displaced(root, 10.0 * distance), None);
    Some(distance.max(again.map_or(0.0, |again| 3.0 * again.distance(&root.point))))
}
