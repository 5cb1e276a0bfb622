//! One step of branch and prune: a box is excluded, made smaller, or cut in two.
//!
//! On the box each residual is m + Σ sₖεₖ ± e, with every εₖ between −1 and 1. At a root that is zero,
//! which bounds each εₖ by the others. Combinations of the residuals that isolate one εₖ do so best.

use super::basis::Modes;
use super::domain::Domain;
use super::gershgorin;
use super::subspace::{self, Block};
use super::undecided::hull;
use crate::numeric::least_squares::left_inverse;
use crate::numeric::{Affine, Interval, Work};

/// Doubles are not used on boxes narrower than this, in scaled units.
pub const SMALLEST: f64 = 1e-9;
/// No side is made narrower than this, so that each keeps a slope.
const THINNEST: f64 = 1e-13;
/// A box that shrinks to this share of its volume is tried again uncut.
const PROGRESS: f64 = 0.4;
/// Cuts are off the middle, where roots often are.
const CUT: f64 = 0.4871;
/// How much a side's width counts in the choice of a cut, beside its effect on the residuals.
const WEIGHT_OF_WIDTH: f64 = 0.1;
/// From this size on, the eigenvectors exclude more than they cost even if the eigenvalue is pinned.
const SPECTRAL_FROM: usize = 6;
/// The most modes that are reduced to a block of their own.
const MAX_BLOCK: usize = 6;
/// Only the parameters are cut while a window has this many modes too many, or while the slopes
/// make up less than this share of the residuals, down to this width.
const CROWD: usize = 3;
const BLIND: f64 = 0.3;
const CROWDED_DOWN_TO: f64 = 1e-6;

pub type Sides = Vec<Interval>;

/// Relative to the size of its ends, where that is above one.
fn width(side: &Interval) -> f64 {
    if side.is_bounded() { side.width() / side.magnitude().max(1.0) } else { f64::INFINITY }
}

pub fn widest(sides: &[Interval]) -> f64 {
    sides.iter().map(width).fold(0.0, f64::max)
}

fn forms(sides: &[Interval]) -> Vec<Affine> {
    sides.iter().enumerate().map(|(k, &side)| Affine::side(k, side)).collect()
}

pub struct Pruner<'a> {
    domain: &'a Domain<'a>,
    /// Whether the eigenvectors are used.
    is_spectral: bool,
}

impl<'a> Pruner<'a> {
    pub fn new(domain: &'a Domain<'a>) -> Self {
        let (size, target) = (domain.equations.pencil.size, &domain.equations.problem.target);
        let is_partial = target.partition.multiplicity() < size;
        Self {
            domain,
            is_spectral: domain.has_whole_spectrum()
                && (domain.has_free_eigenvalue() || (is_partial && size >= SPECTRAL_FROM)),
        }
    }

    /// Of one change of basis on a box, and of its equations.
    fn work(&self) -> [Work; 2] {
        let equations = self.domain.equations;
        let series = equations.residuals.program().map_or(0, |program| program.transcendentals());
        let algebra = 60 * equations.count * equations.unknowns() * (2 + equations.unknowns());
        let products = 20 + 3 * equations.coordinates();
        [
            10_000 + products * equations.pencil.size.pow(3),
            1000 + 40 * equations.residuals.length() + 2500 * series + algebra,
        ]
        .map(|work| work as f64)
    }

    /// Whether a box is as small as doubles can make it. Next to a pole its eigenvalue has no bounds.
    pub fn is_finest(&self, sides: &[Interval]) -> bool {
        let (coordinates, eigenvalue) = sides.split_at(self.domain.bounds.len());
        widest(coordinates) < SMALLEST && !(SMALLEST..f64::INFINITY).contains(&widest(eigenvalue))
    }

    pub fn is_smooth(&self, sides: &[Interval]) -> bool {
        let (n, _) = self.domain.equations.matrix.at(&forms(sides));
        n.iter().all(|z| z.re.smooth && z.im.smooth)
    }

    /// Boxes that hold every design in this one, and the work that it took.
    pub fn prune(&self, sides: &[Interval]) -> (Vec<Sides>, Work) {
        let (count, [spectral, algebraic]) = (self.domain.bounds.len(), self.work());
        let (coordinates, target) =
            (&sides[..count], &self.domain.equations.problem.target.partition);
        if !self.is_spectral {
            return (self.by_equations(sides.to_vec()), algebraic);
        }
        // An unknown eigenvalue is left at zero, so that N's eigenvalues are its values.
        let mut inputs = forms(coordinates);
        inputs.resize(sides.len(), Affine::default());
        let (n, _) = self.domain.equations.matrix.at(&inputs);
        let modes = Modes::new(&n, count);
        let (mut parts, mut wanted) = (Vec::new(), Vec::new());
        for window in gershgorin::windows(&n, modes.as_ref()) {
            if window.modes.len() >= target.multiplicity()
                && let Some(part) = self.part(sides, window.sides)
            {
                parts.push((part, window.modes.len()));
                wanted.extend(window.modes);
            }
        }
        if parts.is_empty() {
            return (Vec::new(), spectral);
        }

        let work = 2.0 * spectral + algebraic * parts.len() as f64;
        let is_worthwhile = target.multiplicity() <= MAX_BLOCK && widest(coordinates) >= SMALLEST;
        let blocks = modes
            .filter(|_| is_worthwhile)
            .and_then(|modes| subspace::blocks(&modes, &wanted, target.multiplicity()));
        if let Some(blocks) = blocks {
            return (
                blocks.into_iter().flat_map(|block| self.by_block(sides, block)).collect(),
                work,
            );
        }
        let is_vague = |(part, modes): &(Sides, usize)| {
            let is_crowded =
                *modes >= target.multiplicity() + CROWD || self.domain.equations.is_bordered();
            (is_crowded && widest(coordinates) > CROWDED_DOWN_TO) || widest(part).is_infinite()
        };
        if parts.iter().any(is_vague) {
            let all = parts.iter().fold(parts[0].0.clone(), |all, (part, _)| hull(&all, part));
            return (cut(all, &vec![0.0; count]), 2.0 * spectral);
        }
        (parts.into_iter().flat_map(|(part, _)| self.by_equations(part)).collect(), work)
    }

    fn fails(&self, forms: &[Affine]) -> bool {
        self.domain.fails(forms, |margin| margin.range.hi < 0.0)
    }

    /// The part of a box whose eigenvalue of N lies in a rectangle, if a design may be there.
    fn part(&self, sides: &[Interval], rectangle: [Interval; 2]) -> Option<Sides> {
        let (equations, count, mut part) =
            (self.domain.equations, self.domain.bounds.len(), sides.to_vec());
        for (k, range) in (count..).zip(rectangle) {
            match equations.axes.get(k) {
                Some(axis) => {
                    part[k] = (range * (equations.scale / axis.half).into()).meet(part[k])?
                }
                // An eigenvalue that is no unknown is zero in N.
                None if range.excludes_zero() => return None,
                None => {}
            }
        }
        (!self.fails(&forms(&part))).then_some(part)
    }

    /// With the eigenvalue eliminated, only the parameters need to be cut.
    fn by_block(&self, sides: &[Interval], block: Block) -> Vec<Sides> {
        let (mean, mut residuals) = subspace::coalescence(block);
        let Some(part) = self.part(sides, mean.parts().map(|part| part.range)) else {
            return Vec::new();
        };
        residuals.extend(mean.parts().into_iter().filter(|_| !self.domain.has_free_eigenvalue()));
        let Some(narrowed) = Narrowed::new(part, residuals, self.domain.bounds.len()) else {
            return Vec::new();
        };
        // These traces do not see the ranks, without which several blocks are a multiple root.
        match self.domain.equations.problem.target.partition.blocks() {
            [_] => narrowed.pieces(),
            _ => self.by_equations(narrowed.sides),
        }
    }

    fn by_equations(&self, sides: Sides) -> Vec<Sides> {
        let (equations, forms, count) =
            (self.domain.equations, forms(&sides), self.domain.bounds.len());
        let mut residuals = equations.residuals.evaluate(&forms);
        // Where H is undefined there is no design, but a bordered matrix may be singular at one.
        residuals.retain(|residual| residual.smooth || !equations.is_bordered());
        let narrowed = Narrowed::new(sides, residuals, forms.len()).filter(|_| !self.fails(&forms));
        let Some(mut narrowed) = narrowed else { return Vec::new() };
        let is_blind = self.is_spectral && narrowed.effects.iter().sum::<f64>() < BLIND;
        if is_blind && widest(&narrowed.sides[..count]) > CROWDED_DOWN_TO {
            narrowed.effects.truncate(count);
        }
        narrowed.pieces()
    }
}

/// What is left of a box where some residuals vanish.
struct Narrowed {
    sides: Sides,
    /// The share of its volume.
    volume: f64,
    /// For each side that may be cut, its share in the ranges of the residuals.
    effects: Vec<f64>,
}

impl Narrowed {
    /// For residuals that depend on the first `symbols` sides.
    fn new(mut sides: Sides, mut residuals: Vec<Affine>, symbols: usize) -> Option<Self> {
        if residuals.iter().any(|residual| residual.range.excludes_zero()) {
            return None;
        }
        residuals.retain(|residual| residual.error.is_finite() && residual.reach() > 0.0);
        let (mut volume, mut effects) = (1.0, Vec::new());
        for (k, place) in places_of_roots(&residuals, symbols)?.into_iter().enumerate() {
            let (side, form) = (sides[k], Affine::side(k, sides[k]));
            let part =
                Interval::around(form.mid, form.error) + Interval::from(form.slopes[k]) * place;
            sides[k] = part.widened(THINNEST).meet(side)?;
            let share = if width(&side) < SMALLEST { 1.0 } else { sides[k].width() / side.width() };
            let effect: f64 = residuals.iter().map(|r| r.slopes[k].abs() / r.reach()).sum();
            effects.push(share * effect / residuals.len().max(1) as f64);
            volume *= share;
        }
        Some(Self { sides, volume, effects })
    }

    fn pieces(self) -> Vec<Sides> {
        if self.volume < PROGRESS { vec![self.sides] } else { cut(self.sides, &self.effects) }
    }
}

/// The values of each εₖ at which all these forms can vanish; nothing if there are none.
fn places_of_roots(residuals: &[Affine], symbols: usize) -> Option<Vec<Interval>> {
    // Rows that are known well count most.
    let weight = |residual: &Affine| (residual.error + 1e-6 * residual.reach()).recip();
    let column = |k: usize| residuals.iter().map(|r| r.slopes[k] * weight(r)).collect();
    let mut rows = Vec::new();
    for y in left_inverse::<f64>((0..symbols).map(column).collect()) {
        let terms = y.into_iter().zip(residuals).map(|(y, &r)| Affine::from(y * weight(&r)) * r);
        rows.push(terms.fold(Affine::default(), |sum, term| sum + term));
    }
    let mut places = vec![Interval::UNIT; symbols];
    for row in rows.iter().chain(residuals) {
        for k in (0..symbols).filter(|&k| row.slopes[k].abs() > row.error / 2.0) {
            let mut rest = Interval::around(row.mid, row.error);
            for j in (0..symbols).filter(|&j| j != k) {
                rest = rest + Interval::from(row.slopes[j]) * places[j];
            }
            places[k] = places[k].meet(-rest * Interval::from(row.slopes[k]).recip())?;
        }
    }
    Some(places)
}

/// The two halves of a box, cut across one of the sides whose effects are given.
fn cut(sides: Sides, effects: &[f64]) -> Vec<Sides> {
    let most = widest(&sides[..effects.len()]);
    let score = |k: &usize| effects[*k] + WEIGHT_OF_WIDTH * width(&sides[*k]) / most;
    let open = (0..effects.len()).filter(|&k| width(&sides[k]) >= SMALLEST);
    let Some(k) = open.max_by(|a, b| score(a).total_cmp(&score(b))) else { return vec![sides] };
    let middle = sides[k].lo * (1.0 - CUT) + sides[k].hi * CUT;
    let (mut low, mut high) = (sides.clone(), sides);
    (low[k].hi, high[k].lo) = (middle, middle);
    vec![low, high]
}
