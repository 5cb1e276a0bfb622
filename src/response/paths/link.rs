//! Matches the modes at one point with those at the next, and says whether that is beyond doubt.
//!
//! Two modes can change places only where their difference d comes near zero. Its square q is smooth
//! even at an exceptional point. So a step is safe if q keeps clear of zero by more than it strays from a
//! simple model, drawn through the last two points. There are two models:
//!
//! - d is linear, as it is far from any meeting and at a plain crossing.
//! - q is linear, as it is beside an EP2. Then d turns by less than a right angle, however close that is.

use super::{Mode, Modes, Waypoint};
use crate::numeric::C64;

/// q may stray from its model by this share of its least size.
const STRAY: f64 = 0.4;
/// It is linear if it strays by less than this share of its change.
const LINEAR: f64 = 0.2;
/// A mode may move by this share of its distance to a mode that is not followed. It may move further if
/// both keep to their courses within the second share.
const REACH: f64 = 0.4;
const ON_COURSE: f64 = 0.15;
/// A difference is hardly more than its noise if that is above this share of it.
const HOVERING: f64 = 1e-3;
/// A clearance below this many errors is that of a mode's twin, which never parts from it.
const TWIN: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Clear,
    /// These two may have changed places.
    Doubtful(usize, usize),
    /// These two coincide at one end of the step, where either may go on as the other.
    Touching(usize, usize),
    /// One that is not followed is too close.
    Crowded,
}

pub struct Step<'a> {
    pub before: Option<&'a Waypoint>,
    pub here: &'a Waypoint,
    pub to: f64,
    /// How many of the modes are followed.
    pub count: usize,
    /// Whether the model of an EP2 may be used.
    pub is_bold: bool,
    /// If a path must stay clear of meetings, how near to one is on it.
    pub margin: Option<f64>,
}

/// For each expected value, the position of its own among the found ones. No exchange of two lowers the
/// sum of the squared distances, so a drift that both share does not matter.
pub fn assignment(expected: &[C64], found: &[C64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..found.len()).collect();
    for (k, value) in expected.iter().enumerate() {
        let distance = |at: &usize| (found[order[*at]] - value).l1_norm();
        let nearest = (k..order.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        order.swap(k, nearest.unwrap_or(k));
    }
    for _ in 0..expected.len() {
        let mut is_settled = true;
        for (i, j) in pairs(expected.len(), expected.len()) {
            if is_opposed(expected[i] - expected[j], found[order[i]] - found[order[j]]) {
                order.swap(i, j);
                is_settled = false;
            }
        }
        if is_settled {
            break;
        }
    }
    order
}

/// The pairs i < j among `all` modes, in which i is one of the first `count`.
pub fn pairs(count: usize, all: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(move |i| (i + 1..all).map(move |j| (i, j)))
}

fn is_opposed(a: C64, b: C64) -> bool {
    // Over their sizes, since the product may be beyond a double.
    (a.conj() * (b / b.l1_norm())).re < 0.0
}

/// The distance from zero to the segment between two values.
fn clearance(from: C64, to: C64) -> f64 {
    let chord = to - from;
    let share = (-(from.conj() * chord).re / chord.norm_sqr()).clamp(0.0, 1.0);
    (from + chord * if share.is_nan() { 0.0 } else { share }).norm_sqr().sqrt()
}

/// The difference of two modes at the last point, this one and the next, over its largest size.
struct Pair {
    d: [C64; 3],
    noise: f64,
}

impl Step<'_> {
    /// This step over the last.
    fn ratio(&self) -> f64 {
        self.before.map_or(0.0, |before| (self.to - self.here.at) / (self.here.at - before.at))
    }

    fn last(&self) -> &Modes {
        &self.before.unwrap_or(self.here).modes
    }

    /// Where the modes will be if they go on as they did.
    pub fn expected(&self) -> Modes {
        let (last, here, ratio) = (self.last(), &self.here.modes, self.ratio());
        let moved = |(mode, last): (&Mode, &Mode)| Mode {
            offset: mode.offset + (mode.offset - last.offset) * ratio,
            ..*mode
        };
        Modes { base: here.base, all: here.all.iter().zip(&last.all).map(moved).collect() }
    }

    fn pair(&self, next: &Modes, i: usize, j: usize) -> Pair {
        let points = [self.last(), &self.here.modes, next];
        let d = points.map(|modes| modes.difference(i, j));
        let unit = d[1].l1_norm().max(d[2].l1_norm()).max(f64::MIN_POSITIVE).recip();
        let noise = points.map(|modes| modes.resolution(i, j)).into_iter().fold(0.0, f64::max);
        Pair { d: d.map(|z| z * unit), noise: noise * unit }
    }

    /// How near to zero is on it, for a value that changes by this much.
    fn margin_for(&self, change: C64) -> f64 {
        self.margin.map_or(0.0, |margin| margin * change.l1_norm() / (self.to - self.here.at).abs())
    }

    fn is_smooth(&self, Pair { d: [last, here, next], noise }: &Pair) -> bool {
        let ratio = self.ratio();
        // Rounding may hide a coupling, unless it is all that there is to the difference.
        let rounding = noise * (1.0 + ratio.abs()) * if *noise > HOVERING { -1.0 } else { 0.25 };
        let stray = (next - here - (here - last) * ratio).l1_norm() + rounding;
        let least = clearance(*here, *next);
        let is_clear = self.margin.is_none() || least > noise / 2.0 + self.margin_for(next - here);
        is_clear && 2.0 * stray <= STRAY * least * least
    }

    /// If q is linear: the value that d must not oppose.
    fn beside_a_root(&self, Pair { d, noise }: &Pair) -> Option<C64> {
        let ([last, here, next], ratio) = (d.map(|z| z * z), self.ratio());
        let (chord, noise) = (next - here, 2.0 * noise * (1.0 + ratio.abs()));
        let (stray, length) = (chord - (here - last) * ratio, chord.norm());
        if !self.is_bold || self.before.is_none() || stray.norm() >= LINEAR * length {
            return None;
        }
        let across = |z: C64| (z * chord.conj()).im.abs() / length;
        let margin = noise + self.margin_for(chord);
        if STRAY * across(here) > across(stray) + margin
            || STRAY * clearance(here, next) > stray.norm() + margin
        {
            return Some(d[1]);
        }
        // The path runs through the EP, and d turns by a right angle to either side. One is chosen, so
        // that neighbouring paths agree.
        (self.margin.is_none() && across(here).max(across(stray)) <= noise)
            .then(|| d[1] * C64::new(1.0, 1e-3))
    }

    fn is_crowded(&self, next: &Modes, k: usize) -> bool {
        let ([last, here, next], ratio) =
            ([self.last(), &self.here.modes, next].map(|modes| modes.all[k]), self.ratio());
        let room = here.clearance.min(next.clearance);
        if room.is_infinite()
            || here.clearance.max(next.clearance) <= TWIN * here.error.max(next.error)
        {
            return false;
        }
        let stray = (next.offset - here.offset - (here.offset - last.offset) * ratio).norm();
        // The other may be the one that moves.
        let closing = ((last.clearance - here.clearance) * ratio.min(4.0))
            .max((next.clearance - here.clearance).abs());
        let is_short =
            (next.offset - here.offset).norm() < REACH * room && closing < 2.0 * REACH * room;
        !(is_short || stray.max(closing) < ON_COURSE * room)
    }

    /// Puts the modes of the next point in the order of the branches.
    pub fn link(&self, found: &Modes) -> (Modes, Verdict) {
        let mut next = ordered(&self.expected(), found);
        let every = || pairs(self.count, found.all.len());
        let mut doubtful: Vec<(usize, usize)> =
            every().filter(|&(i, j)| !self.is_smooth(&self.pair(&next, i, j))).collect();
        let mut is_exchanged = false;
        for &(i, j) in &doubtful {
            if self
                .beside_a_root(&self.pair(&next, i, j))
                .is_some_and(|d| is_opposed(d, next.difference(i, j)))
            {
                next.all.swap(i, j);
                is_exchanged = true;
            }
        }
        if is_exchanged {
            doubtful = every().filter(|&(i, j)| !self.is_smooth(&self.pair(&next, i, j))).collect();
        }

        let mut verdict = Verdict::Clear;
        for (i, j) in doubtful {
            let is_safe = || {
                self.beside_a_root(&self.pair(&next, i, j))
                    .is_some_and(|d| !is_opposed(d, next.difference(i, j)))
            };
            match [&self.here.modes, &next].map(|modes| modes.coincide(i, j)) {
                [true, true] => {}
                [true, false] | [false, true] => verdict = Verdict::Touching(i, j),
                _ if is_safe() => {}
                _ => return (next, Verdict::Doubtful(i, j)),
            }
        }
        if verdict == Verdict::Clear && (0..self.count).any(|k| self.is_crowded(&next, k)) {
            verdict = Verdict::Crowded;
        }
        (next, verdict)
    }

    /// For a step that cannot be shortened. The modes go straight on if that fits, as at a crossing.
    /// Otherwise the closest pairs are matched first, as suits an exceptional point, a jump or a pole.
    pub fn guess(&self, found: &Modes) -> Modes {
        let (here, expected, count) = (&self.here.modes, self.expected(), found.all.len());
        let distance = |i: usize, j: usize| {
            (found.all[j].offset - here.all[i].offset + (found.base - here.base)).norm()
        };
        let mut links: Vec<(usize, usize)> =
            (0..count).flat_map(|i| (0..count).map(move |j| (i, j))).collect();
        links.sort_by(|&(i, j), &(k, l)| distance(i, j).total_cmp(&distance(k, l)));
        let (mut nearest, mut is_taken, mut moves) =
            (found.clone(), [vec![false; count], vec![false; count]], 0.0);
        for (i, j) in links {
            if !is_taken[0][i] && !is_taken[1][j] {
                (nearest.all[i], is_taken[0][i], is_taken[1][j]) = (found.all[j], true, true);
                moves += (found.all[j].offset - here.all[i].offset).norm();
            }
        }
        let straight = ordered(&expected, found);
        let misses =
            straight.all.iter().zip(&expected.all).map(|(a, b)| (a.offset - b.offset).norm());
        if misses.sum::<f64>() < LINEAR * moves { straight } else { nearest }
    }
}

fn ordered(expected: &Modes, found: &Modes) -> Modes {
    let [wanted, offsets] =
        [expected, found].map(|modes| modes.all.iter().map(|mode| mode.offset).collect::<Vec<_>>());
    Modes {
        base: found.base,
        all: assignment(&wanted, &offsets).into_iter().map(|k| found.all[k]).collect(),
    }
}
