//! How well a root is known: its error is the smallest distance from which Newton's iteration still
//! finds its way back.

use super::linearised::Linearised;
use super::polish::{converge, gauss_newton};
use super::{NearMiss, Root};
use crate::equations::Equations;
use crate::numeric::least_squares::largest;
use crate::numeric::{Rational, Wide};

/// The powers of ten, in scaled units, between which the error of a root is looked for.
const FINEST_PROBE: i32 = -88;
const COARSEST_PROBE: i32 = -2;
/// The steps of a probe, and the share of its distance that may be left after them.
const PROBE_STEPS: usize = 12;
const RETURNING: f64 = 0.97;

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

/// The distance to which a root is isolated from any other; nothing if it is not isolated.
pub(super) fn isolation(equations: &Equations<'_>, root: &Root) -> Option<f64> {
    let returns = |power: i32| returns_from(equations, root, 10f64.powi(power));
    if returns(FINEST_PROBE) {
        return Some(10f64.powi(FINEST_PROBE));
    }
    let (mut lost, mut found) = (FINEST_PROBE, COARSEST_PROBE + 1);
    while found - lost > 1 {
        let middle = lost.midpoint(found);
        *(if returns(middle) { &mut found } else { &mut lost }) = middle;
    }
    let distance = (found <= COARSEST_PROBE).then(|| 10f64.powi(found))?;
    // The region where the residuals vanish may be long and thin, and a probe may only cross it. One
    // that goes all the way shows its length.
    let again = gauss_newton(equations, displaced(root, 10.0 * distance), None);
    Some(distance.max(again.map_or(0.0, |again| 3.0 * again.distance(&root.point))))
}
