//! Branch and prune over the whole of the bounds, for any expressions in a few unknowns.
//!
//! Boxes are pruned in rounds whose sizes do not depend on the threads. The tiny ones that survive are
//! gathered into remnants, which extended precision then cuts into cells.

use rayon::prelude::*;

use super::cover::{Cover, Covering};
use super::domain::Domain;
use super::narrow::isolate;
use super::prune::{Pruner, SMALLEST, Sides, widest};
use super::undecided::{Doubt, Gap, hull};
use crate::numeric::{Interval, SYMBOLS, Work};

/// The most boxes in a round, and about the most work.
const ROUND: usize = 256;
const WORK_OF_ROUND: Work = 5e7;
/// Around a multiple root or a curve, tiny boxes survive without end. A remnant that has taken in
/// this many grows by this factor, and nothing inside it is looked at again.
const SWARM: usize = 24;
const GROWTH: f64 = 4.0;
const MAX_REMNANTS: usize = 20_000;
/// In scaled units: a wider remnant is not cut in extended precision, and one wider than the second
/// is called a curve.
const WIDEST_ISOLATED: f64 = 1e-4;
const CURVE: f64 = 0.05;

/// A box that is yet to be pruned, and its share of the whole job.
struct Pending {
    sides: Sides,
    share: f64,
}

struct Remnant {
    sides: Sides,
    /// The boxes that it has taken in since it last grew.
    boxes: usize,
    has_grown: bool,
    is_smooth: bool,
}

impl Remnant {
    fn holds(&self, sides: &[Interval]) -> bool {
        self.sides.iter().zip(sides).all(|(own, side)| own.lo <= side.lo && side.hi <= own.hi)
    }

    fn is_beside(&self, other: &Self) -> bool {
        let mut pairs = self.sides.iter().zip(&other.sides);
        pairs.all(|(a, b)| a.widened(GROWTH * SMALLEST * a.magnitude().max(1.0)).meet(*b).is_some())
    }
}

fn gather(remnants: &mut Vec<Remnant>, mut new: Remnant) {
    // Each pass takes one out.
    while let Some(at) = remnants.iter().position(|old| new.is_beside(old)) {
        let old = remnants.swap_remove(at);
        new = Remnant {
            sides: hull(&new.sides, &old.sides),
            boxes: new.boxes + old.boxes,
            has_grown: new.has_grown || old.has_grown,
            is_smooth: new.is_smooth && old.is_smooth,
        };
    }
    if new.boxes >= SWARM {
        for side in &mut new.sides {
            *side = side.widened((GROWTH - 1.0) / 2.0 * side.width().max(SMALLEST));
        }
        (new.boxes, new.has_grown) = (0, true);
    }
    remnants.push(new);
}

pub fn cover(domain: &Domain, allowance: Work) -> Cover {
    if domain.equations.unknowns() > SYMBOLS {
        return Cover::left_open(Doubt::Unknowns);
    } else if !domain.has_whole_spectrum() && widest(&domain.sides()).is_infinite() {
        return Cover::left_open(Doubt::Eigenvalue);
    } else if allowance <= 0.0 {
        return Cover::left_open(Doubt::Budget);
    }
    let pruner = Pruner::new(domain);
    let mut pending = vec![Pending { sides: domain.sides(), share: 1.0 }];
    let (mut remnants, mut work, mut done, mut round) = (Vec::<Remnant>::new(), 0.0, 0.0, 1);
    // Each round does some work.
    while work < allowance && remnants.len() < MAX_REMNANTS && !domain.is_stopped() {
        let boxes = pending.split_off(pending.len().saturating_sub(round));
        if boxes.is_empty() {
            break;
        }
        let grown: Vec<&Remnant> = remnants.iter().filter(|remnant| remnant.has_grown).collect();
        let prune = |Pending { sides, .. }: &Pending| {
            let is_given_up = grown.iter().any(|remnant| remnant.holds(sides));
            if is_given_up { (Vec::new(), 0.0) } else { pruner.prune(sides) }
        };
        let (outcomes, mut costliest): (Vec<_>, Work) =
            (boxes.par_iter().map(prune).collect(), 1.0);
        for (Pending { sides, share }, (parts, cost)) in boxes.into_iter().zip(outcomes) {
            (work, costliest) = (work + cost, costliest.max(cost));
            if parts.is_empty() {
                done += share;
            } else if pruner.is_finest(&sides) && parts.iter().all(|part| pruner.is_finest(part)) {
                let is_smooth = pruner.is_smooth(&sides);
                gather(&mut remnants, Remnant { sides, boxes: 1, has_grown: false, is_smooth });
                done += share;
            } else {
                let share = share / parts.len() as f64;
                pending.extend(parts.into_iter().map(|sides| Pending { sides, share }));
            }
        }
        round = ((WORK_OF_ROUND.min(allowance - work) / costliest) as usize).clamp(2, ROUND);
        domain.report(done);
    }

    let mut cover = Cover::new(Covering::Boxes, work);
    cover.gaps.extend(pending.into_iter().map(|p| Gap { cause: Doubt::Budget, sides: p.sides }));
    let cut_up = |Remnant { sides, is_smooth, .. }: &Remnant| {
        if widest(sides) <= WIDEST_ISOLATED
            && let Some(cells) = isolate(domain, sides.iter().map(|side| side.ball()).collect())
        {
            Ok(cells)
        } else if domain.is_stopped() {
            Err(Doubt::Budget)
        } else if !is_smooth {
            Err(Doubt::Pole)
        } else if widest(&sides[..domain.bounds.len()]) > CURVE {
            Err(Doubt::Curve)
        } else {
            Err(Doubt::MultipleRoot)
        }
    };
    let outcomes: Vec<_> = remnants.par_iter().map(cut_up).collect();
    for (Remnant { sides, .. }, outcome) in remnants.into_iter().zip(outcomes) {
        match outcome {
            Ok(cells) => cover.cells.extend(cells),
            Err(cause) => cover.gaps.push(Gap { cause, sides }),
        }
    }
    cover
}
