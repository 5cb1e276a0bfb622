//! Looks for growing modes besides those that are followed.
//!
//! A passive family has none. A matrix of a few hundred rows gives all its eigenvalues. Otherwise a window
//! of frequencies and growth rates is covered with tiles, from the design's frequency outwards. A tile is
//! done when it lies in a disc in which shift-and-invert Arnoldi has seen every mode. If the allowance
//! ends first, the window is what has been covered. Each suspect is solved for, with its error.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Setting;
use super::located::ZERO;
use crate::family::large::{Follower, LargeError, LargeFamily, MaxwellFamily, Reduction};
use crate::family::multipole::MultipoleFamily;
use crate::family::{Family, Kind};
use crate::jordan::chain::ChainError;
use crate::jordan::chain::dense::dense;
use crate::jordan::chain::factors::Factors;
use crate::jordan::chain::pencil::BalancedPencil;
use crate::jordan::chain::scout::scout;
use crate::numeric::sparse::{Analysis, Scaling, Side};
use crate::numeric::{C64, linalg, rounded};
use crate::problem::Sought;
use crate::search::{Found, Stage, Watch};

/// All eigenvalues are computed up to this many rows.
const WHOLE: usize = 256;
/// The most discs, by the rows that they hold up to.
const ALLOWANCES: [(usize, usize); 2] = [(10_000, 96), (usize::MAX, 32)];
/// There are fewer where their factors would take more operations than this, as those of spins do.
const OPERATIONS: f64 = 2e10;
const FEWEST_DISCS: usize = 4;
/// The window reaches this share of the frequency to either side, or so many times the distance to the
/// next mode if that is more.
const SHARE: f64 = 0.5;
const GAPS: f64 = 16.0;
/// The strips that each side of the window starts as.
const STRIPS: usize = 4;
/// One expansion of a T(λ) serves within this share of its radius.
const EXPANDED: f64 = 0.5;
/// It misplaces a mode by less than this share of the mode's distance. One that is so near to growing gets
/// an expansion of its own, which is right within the same share of its radius; there are at most so many.
const MISPLACED: f64 = 0.05;
const MAX_EXPANSIONS: usize = 24;
/// Its centre is this share of the radius off the mode.
const BESIDE: f64 = 1e-5;
/// The most suspects that are solved for, the fastest first; at most one for every four discs.
const MAX_SUSPECTS: usize = 8;
/// A mode is a suspect if it grows by more than this share of its distance from the design's.
const SUSPECT: f64 = 1e-11;
/// A suspect is solved for from either side, at this share of its growth.
const ASIDE: f64 = 1e-2;
/// The most decaying modes that are named.
const MAX_SLOWEST: usize = 4;
/// Two suspects within this share of the window are one.
const SAME: f64 = 1e-6;

/// Which modes of a large family have been examined for growth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Examined {
    /// Only those that coalesce.
    Followed,
    /// Those in a window.
    Window,
    /// None needed to be: the family has no gain, so no mode grows.
    Passive,
    /// Every mode.
    All,
}

impl Examined {
    /// As JSON spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Followed => "followed",
            Self::Window => "window",
            Self::Passive => "passive",
            Self::All => "all",
        }
    }
}

/// What is known of the modes of a large family besides those that coalesce.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stability {
    /// Which have been examined.
    pub examined: Examined,
    /// The frequencies of the window: Re λ, or Im λ for a generator, or the phase for a map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frequencies: Option<[f64; 2]>,
    /// The window holds growth rates from zero up to this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub up_to: Option<f64>,
    /// The eigenvalues of those that grow, the fastest first; at most eight.
    pub growing: Vec<C64>,
    /// The few others in the window that were seen to decay most slowly.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub slowest: Vec<C64>,
}

impl Stability {
    fn of(examined: Examined, growing: Vec<C64>) -> Self {
        Self { examined, frequencies: None, up_to: None, growing, slowest: Vec::new() }
    }
}

/// The bounds of the frequency and of the growth.
type Tile = [[f64; 2]; 2];

/// What one shift shows.
struct Sight {
    modes: Vec<C64>,
    /// That of the expansion, if the pencil is one.
    radius: Option<f64>,
    /// Within this of the shift, among the pencil's eigenvalues, there are no others.
    reach: f64,
}

struct Search<'a> {
    setting: &'a Setting<'a>,
    /// With the modes of every symmetry.
    family: Arc<LargeFamily>,
    follower: Follower,
    own: Reduction,
    kind: Kind,
    watch: Watch<'a>,
    /// The most discs.
    allowance: usize,
    /// Where every mode has been seen: a centre and a radius, among the pencil's eigenvalues.
    discs: Vec<(C64, f64)>,
    /// The modes that have been seen.
    seen: Vec<C64>,
    /// Those that an expansion has placed too roughly to say whether they grow.
    rough: Vec<C64>,
}

pub(super) fn of(setting: &Setting, found: &Found, watch: Watch) -> Stability {
    let is_wanted = setting.problem.settings.stability != Sought::Nowhere && watch.stop().is_none();
    let searched = is_wanted.then(|| search(setting, found, watch).ok()).flatten();
    searched.unwrap_or(Stability::of(Examined::Followed, Vec::new()))
}

fn search(setting: &Setting, found: &Found, watch: Watch) -> Result<Stability, LargeError> {
    let (family, kind) = (&setting.family, setting.problem.kind);
    let point: Vec<f64> = found.proved.coordinates().iter().map(|x| x.mid.to_f64()).collect();
    let eigenvalue = rounded(found.proved.eigenvalue().mid());
    let is_dispersive = is_dispersive(family, &point, eigenvalue.re)?;
    let gain =
        family.gain(&point, eigenvalue, kind)?.filter(|gain| !gain.is_nan() && !is_dispersive);
    if gain.is_some_and(|gain| gain <= 0.0) {
        return Ok(Stability::of(Examined::Passive, Vec::new()));
    }
    let own = Follower::new(family).find(&point, eigenvalue, setting.modes())?;
    let family = match without_symmetry(&setting.problem.family) {
        Some(whole) => {
            Setting::around(setting.problem, &whole, &point, Some(setting.near), setting.modes())?
                .family
        }
        None => Arc::clone(family),
    };
    let allowance = allowance(setting, &own);
    let (follower, discs, seen) = (Follower::new(&family), Vec::new(), Vec::new());
    let mut search = Search {
        setting,
        family,
        follower,
        own,
        kind,
        watch,
        allowance,
        discs,
        seen,
        rough: Vec::new(),
    };
    if let Some(all) = search.all_eigenvalues() {
        search.seen = all;
        let (growing, is_settled) = search.growing();
        return Ok(Stability::of(
            if is_settled { Examined::All } else { Examined::Followed },
            growing,
        ));
    }
    let [wanted, [_, up_to]] = search.window(gain);
    let frequencies = search.cover(wanted, up_to);
    let frequencies = search.place_rough_modes(frequencies);
    let (growing, is_settled) = search.growing();
    Ok(match frequencies[0] < frequencies[1] && is_settled {
        true => Stability {
            frequencies: Some(frequencies),
            up_to: Some(up_to),
            slowest: search.slowest(frequencies),
            ..Stability::of(Examined::Window, growing)
        },
        false => Stability::of(Examined::Followed, growing),
    })
}

fn allowance(setting: &Setting, own: &Reduction) -> usize {
    let rows = setting.problem.family.size();
    let most =
        ALLOWANCES.into_iter().find(|&(up_to, _)| rows <= up_to).map_or(0, |(_, discs)| discs);
    let analysis = Analysis::new(&own.problem.pencil().shifted(own.subspace.shift()));
    let affordable = analysis.map_or(f64::INFINITY, |analysis| OPERATIONS / analysis.operations());
    (affordable as usize).min(most).max(FEWEST_DISCS)
}

/// `mirror` and `momentum` hide modes that can lase all the same.
fn without_symmetry(family: &Family) -> Option<Family> {
    let mirrors = [None; 2];
    match family {
        Family::Maxwell(grid) => {
            Some(Family::Maxwell(MaxwellFamily { mirrors, ..(**grid).clone() }.into()))
        }
        Family::Multipole(rods) => Some(Family::Multipole(
            MultipoleFamily { mirrors, momentum: None, ..(**rods).clone() }.into(),
        )),
        Family::Matrix(_) | Family::Eigenproblem(_) => None,
    }
}

/// Materials that depend on the frequency may amplify at another than the design's.
fn is_dispersive(family: &LargeFamily, point: &[f64], frequency: f64) -> Result<bool, LargeError> {
    let [Some(here), Some(there)] =
        [family.scene(point, frequency)?, family.scene(point, 1.01 * frequency)?]
    else {
        return Ok(false);
    };
    Ok(!here.structure.materials().eq(there.structure.materials()))
}

impl Search<'_> {
    /// Of a small pencil that has the family's modes and no others.
    fn all_eigenvalues(&self) -> Option<Vec<C64>> {
        let (family, pencil) = (&self.setting.family, self.own.problem.pencil());
        let is_whole = family.lift().is_none_or(|lift| lift.fixed_centre.is_some())
            && !self.setting.problem.family.has_shapes();
        if !is_whole || pencil.matrix.size() > WHOLE {
            return None;
        }
        let matrix = match &pencil.mass {
            Some(mass) => {
                linalg::inverse(&dense(mass, Side::Right)).ok()?
                    * dense(&pencil.matrix, Side::Right)
            }
            None => dense(&pencil.matrix, Side::Right),
        };
        linalg::eigenvalues(&matrix).ok()
    }

    /// `gain` bounds the growth, at the design's frequency.
    fn window(&self, gain: Option<f64>) -> Tile {
        let (own, has_shapes) = (&self.own, self.setting.problem.family.has_shapes());
        let (centre, near) =
            (self.kind.frequency(own.eigenvalue), own.gap().unwrap_or(0.0).max(own.n.norm()));
        let mut half = match self.kind {
            Kind::Map => std::f64::consts::PI,
            _ if has_shapes => SHARE * centre,
            _ => (SHARE * own.eigenvalue.norm()).max(GAPS * near),
        };
        if let Some(radius) = self.radius_of_all().filter(|_| self.kind != Kind::Map) {
            half = half.min(radius);
        }
        let [low, high] = match self.setting.problem.settings.stability {
            Sought::Between(range) => range,
            _ => [centre - half, centre + half],
        };
        // A material's rate of gain is in proportion to the frequency.
        let bound =
            gain.map_or(f64::INFINITY, |gain| if has_shapes { gain * high / centre } else { gain });
        [[low, high], [0.0, bound.min(if has_shapes { half / 2.0 } else { half })]]
    }

    /// ‖H − λ‖₁, within which all eigenvalues of a plain H lie around the design's.
    fn radius_of_all(&self) -> Option<f64> {
        let pencil = self.own.problem.pencil();
        let is_plain = pencil.mass.is_none() && self.setting.family.lift().is_none();
        is_plain.then(|| {
            pencil
                .shifted(self.own.eigenvalue)
                .column_sums(Side::Right)
                .into_iter()
                .fold(0.0, f64::max)
        })
    }

    /// Returns the frequencies up to which the window has been covered on either side.
    fn cover(&mut self, [low, high]: [f64; 2], up_to: f64) -> [f64; 2] {
        let centre = self.kind.frequency(self.own.eigenvalue).clamp(low, high);
        let mut open: Vec<Tile> = Vec::new();
        for (end, k) in [low, high]
            .into_iter()
            .filter(|&end| end != centre)
            .flat_map(|end| (0..STRIPS).map(move |k| (end, k)))
        {
            let [a, b] = [k, k + 1].map(|k| centre + (end - centre) * k as f64 / STRIPS as f64);
            open.push([[a.min(b), a.max(b)], [0.0, up_to]]);
        }
        let (most, mut spent) = (self.allowance, 0);
        let distance = |[[from, to], _]: &Tile| (from - centre).max(centre - to);
        // A tile that is halved has cost a disc.
        while let Some(nearest) =
            (0..open.len()).min_by(|&a, &b| distance(&open[a]).total_cmp(&distance(&open[b])))
        {
            let tile = open[nearest];
            if !self.is_covered(tile) {
                if spent == most || self.watch.stop().is_some() {
                    break;
                }
                spent += 1;
                self.watch.report(Stage::Surveying, spent as u64, most as u64, self.seen.len());
                if !self.look_at(tile) {
                    open.extend(halves(tile));
                }
            }
            open.swap_remove(nearest);
        }
        let below =
            open.iter().map(|tile| tile[0][1]).filter(|&to| to <= centre).fold(low, f64::max);
        [
            below,
            open.iter().map(|tile| tile[0][0]).filter(|&from| from >= centre).fold(high, f64::min),
        ]
    }

    /// The corners of a tile and the middles of its sides, as eigenvalues of the pencil.
    fn outline(&self, [[left, right], [bottom, top]]: Tile) -> impl Iterator<Item = C64> {
        let places = [left, left.midpoint(right), right]
            .into_iter()
            .flat_map(move |f| [bottom, bottom.midpoint(top), top].map(|g| (f, g)));
        places.map(|(frequency, growth)| {
            self.setting.family.pencil_eigenvalue(self.kind.eigenvalue(frequency, growth))
        })
    }

    fn is_covered(&self, tile: Tile) -> bool {
        self.discs
            .iter()
            .any(|&(centre, radius)| self.outline(tile).all(|z| (z - centre).norm() <= radius))
    }

    /// Notes the modes around a tile, and says whether those are all that it holds.
    fn look_at(&mut self, tile @ [[left, right], [bottom, top]]: Tile) -> bool {
        let family = &self.family;
        if let Some(multipoles) = family.multipoles() {
            let found = multipoles.modes_within(&self.own.point, tile);
            self.seen.extend(found.iter().flatten().map(|mode| mode.frequency));
            return found.is_ok();
        }
        let centre = self.kind.eigenvalue(left.midpoint(right), bottom.midpoint(top));
        let Ok(Sight { modes, radius, reach }) =
            self.sight(centre, (right - left).hypot(top - bottom))
        else {
            return false;
        };
        for mode in modes {
            let is_rough = radius.is_some()
                && self.kind.growth(mode).abs() < MISPLACED * (mode - centre).norm();
            if is_rough { self.rough.push(mode) } else { self.seen.push(mode) }
        }
        self.discs.push((self.family.pencil_eigenvalue(centre), reach));
        self.is_covered(tile)
    }

    /// The modes around a frequency, unless rounding would hide those at the distance `wanted`.
    fn sight(&self, centre: C64, wanted: f64) -> Result<Sight, LargeError> {
        let (family, point) = (&self.family, &self.own.point);
        let (shift, radius) =
            (family.pencil_eigenvalue(centre), family.expansion_radius(point, centre)?);
        let in_pencil =
            |distance: f64| (family.pencil_eigenvalue(centre + distance) - shift).norm();
        // A grid needs no balance, and has other unknowns than the design's.
        let scaling = match family.grid() {
            Some(_) => Scaling::default(),
            None => self.own.problem.scaling.clone(),
        };
        let problem = BalancedPencil::new(family.pencil(&family.inputs(point, centre))?, scaling);
        let (mut modes, mut reach) =
            scout(&mut Factors::default(), problem.pencil(), shift, in_pencil(wanted))?;
        if let Some(radius) = radius {
            reach = reach.min(in_pencil(EXPANDED * radius));
            modes.retain(|mode| (mode - shift).norm() <= reach);
        }
        Ok(Sight {
            modes: modes.into_iter().map(|mode| family.eigenvalue(mode)).collect(),
            radius,
            reach,
        })
    }

    /// Expands about each rough mode, from the design outwards. The window ends at one that is left rough.
    fn place_rough_modes(&mut self, [mut low, mut high]: [f64; 2]) -> [f64; 2] {
        let (kind, mut rough) = (self.kind, std::mem::take(&mut self.rough));
        let own = kind.frequency(self.own.eigenvalue).clamp(low, high);
        let distance = |mode: &C64| (kind.frequency(*mode) - own).abs();
        rough.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        // A shift on one mode would drown its neighbours in rounding.
        let beside = BESIDE * self.family.lift().map_or(0.0, |lift| lift.radius);
        let mut done: Vec<(C64, f64)> = Vec::new();
        for mode in rough {
            if done.iter().any(|(centre, close)| (mode - centre).norm() <= close / 2.0) {
                continue;
            }
            let is_allowed = done.len() < MAX_EXPANSIONS && self.watch.stop().is_none();
            match is_allowed.then(|| self.sight(mode + beside, 0.0)) {
                Some(Ok(Sight { modes, radius: Some(radius), .. })) => {
                    let close = MISPLACED * radius;
                    self.seen
                        .extend(modes.into_iter().filter(|other| (other - mode).norm() <= close));
                    done.push((mode, close));
                }
                _ => {
                    let frequency = kind.frequency(mode);
                    if frequency < own {
                        low = low.max(frequency)
                    } else {
                        high = high.min(frequency)
                    }
                    self.seen.push(mode);
                }
            }
        }
        [low, high]
    }

    /// The suspects that grow by more than their errors, and whether each could be decided.
    fn growing(&mut self) -> (Vec<C64>, bool) {
        let (kind, mut suspects) = (self.kind, self.seen.clone());
        let (own, gap) = (self.own.eigenvalue, self.own.gap().unwrap_or(self.own.n.norm()));
        let least = ZERO * f64::EPSILON * self.radius_of_all().unwrap_or(own.norm());
        // The scatter of the design's own modes matters only if they are at or above their threshold.
        let apart = if kind.growth(own) < 0.0 { 0.0 } else { gap / 2.0 };
        suspects.retain(|&mode| {
            kind.growth(mode) > least + SUSPECT * (mode - own).norm() && (mode - own).norm() > apart
        });
        suspects.sort_by(|a, b| kind.growth(*b).total_cmp(&kind.growth(*a)));
        let (mut tried, mut growing, mut is_settled): (Vec<C64>, Vec<C64>, _) =
            (Vec::new(), Vec::new(), true);
        for suspect in suspects {
            let is_known = |known: &[C64], mode: C64| {
                known
                    .iter()
                    .any(|other| (other - mode).norm() <= SAME * (gap + (mode - own).norm()))
            };
            if is_known(&tried, suspect) {
                continue;
            } else if tried.len() == MAX_SUSPECTS.min(self.allowance / FEWEST_DISCS)
                || self.watch.stop().is_some()
            {
                // The rest are slower than some that are known to grow, or than some that are rounding.
                is_settled &= self.watch.stop().is_none();
                break;
            }
            tried.push(suspect);
            // One of a multiple eigenvalue is found only with the others.
            match (1..=3).find_map(|count| self.solved(suspect, count).ok()) {
                Some(Some((mode, error))) => {
                    // Rounding scatters a defective eigenvalue into several.
                    let is_copy = growing.iter().any(|known| (known - mode).norm() <= error);
                    if !is_copy && !is_known(&growing, mode) && (mode - own).norm() > apart {
                        growing.push(mode);
                    }
                }
                Some(None) => {}
                None => is_settled = false,
            }
        }
        growing.sort_by(|a, b| kind.growth(*b).total_cmp(&kind.growth(*a)));
        is_settled |= !growing.is_empty() && self.watch.stop().is_none();
        (growing, is_settled)
    }

    fn slowest(&self, [low, high]: [f64; 2]) -> Vec<C64> {
        let (kind, own, mut slowest) = (self.kind, self.own.eigenvalue, Vec::<C64>::new());
        let (apart, mut seen) =
            (self.own.gap().unwrap_or(self.own.n.norm()) / 2.0, self.seen.clone());
        seen.retain(|&mode| {
            kind.growth(mode) < 0.0
                && (low..=high).contains(&kind.frequency(mode))
                && (mode - own).norm() > apart
        });
        seen.sort_by(|a, b| kind.growth(*b).total_cmp(&kind.growth(*a)));
        for mode in seen {
            if slowest.len() < MAX_SLOWEST
                && slowest.iter().all(|known| (known - mode).norm() > 100.0 * SAME * (high - low))
            {
                slowest.push(mode);
            }
        }
        slowest
    }

    /// The mean of the modes at a suspect and its error, if it grows by more than that.
    fn solved(&mut self, suspect: C64, count: usize) -> Result<Option<(C64, f64)>, LargeError> {
        let offset =
            ASIDE * self.kind.growth(suspect).max(SAME * (suspect - self.own.eigenvalue).norm());
        let [shift, other] = [offset, -offset].map(|offset| suspect + offset);
        let again = self.follower.find(&self.own.point, other, count)?.eigenvalue;
        let modes = self.follower.find(&self.own.point, shift, count)?;
        // Where couplings go one way, rounding passes any shift for an eigenvalue. A true one stays put.
        if (modes.eigenvalue - again).norm() > offset / 2.0 {
            return Err(ChainError::Unresolved { near: suspect }.into());
        }
        let (modes, left) = self.follower.with_left(modes)?;
        let unit = if self.kind == Kind::Map { modes.eigenvalue.norm() } else { 1.0 };
        let error = ZERO * modes.noise(&left);
        Ok((self.kind.growth(modes.eigenvalue) * unit > error).then_some((modes.eigenvalue, error)))
    }
}

fn halves(tile: Tile) -> [Tile; 2] {
    let longer = usize::from(tile[1][1] - tile[1][0] > tile[0][1] - tile[0][0]);
    [0, 1].map(|end| {
        let mut half = tile;
        half[longer][end] = tile[longer][0].midpoint(tile[longer][1]);
        half
    })
}
