//! One step of branch and prune: a box is excluded, made smaller, or cut in two.
//!
//! On the box each residual is m + Σ sₖεₖ ± e, with every εₖ between −1 and 1. At a root that is zero,
//! which bounds each εₖ by the others. Combinations of the residuals that isolate one εₖ do so best.

use super::domain::Domain;
use super::gershgorin::{self, Window};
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
/// From this size on, the eigenvectors exclude more than they cost.
const SPECTRAL_FROM: usize = 6;
/// While a window has this many modes too many, only the parameters are cut, down to this width.
const CROWD: usize = 3;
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
        Self {
            domain,
            is_spectral: size >= SPECTRAL_FROM && target.partition.multiplicity() < size,
        }
    }

    /// Of the eigenvectors of one box, and of its equations.
    fn work(&self) -> [Work; 2] {
        let equations = self.domain.equations;
        let series = equations.residuals.program().map_or(0, |program| program.transcendentals());
        let algebra = 60 * equations.count * equations.unknowns() * (2 + equations.unknowns());
        let products = 40 + 4 * equations.coordinates();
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
        let coordinates = &sides[..count];
        let with = |window: Window| -> Sides {
            coordinates.iter().copied().chain(window.sides).take(sides.len()).collect()
        };
        if !self.is_spectral && widest(sides).is_finite() {
            return (self.by_equations(sides.to_vec()), algebraic);
        }
        let mut windows = self.windows(sides);
        windows.retain(|&window| !self.fails(&forms(&with(window))));
        let multiplicity = self.domain.equations.problem.target.partition.multiplicity();
        let is_vague = |window: &Window| {
            let is_crowded = self.is_spectral && window.modes >= multiplicity + CROWD;
            (is_crowded && widest(coordinates) > CROWDED_DOWN_TO)
                || widest(&window.sides).is_infinite()
        };
        if windows.iter().any(is_vague)
            && let Some(all) = windows.iter().copied().reduce(Window::join)
        {
            return (cut(with(all), &vec![0.0; count]), spectral);
        }
        let work = spectral + algebraic * windows.len() as f64;
        (windows.into_iter().flat_map(|window| self.by_equations(with(window))).collect(), work)
    }

    fn fails(&self, forms: &[Affine]) -> bool {
        self.domain.fails(forms, |margin| margin.range.hi < 0.0)
    }

    /// The parts of a box's eigenvalues that enough modes can reach, as scaled unknowns.
    fn windows(&self, sides: &[Interval]) -> Vec<Window> {
        let (equations, count) = (self.domain.equations, self.domain.bounds.len());
        let mut forms = forms(&sides[..count]);
        forms.resize(sides.len(), Affine::default());
        let (n, _) = equations.matrix.at(&forms);
        let sharp = if self.is_spectral { gershgorin::windows(&n, count) } else { None };
        let whole = gershgorin::whole(&n);
        // An eigenvalue that is no unknown is zero in N.
        let (wanted, stretch) = match (&sides[count..], equations.axes.get(count)) {
            (&[re, im], Some(axis)) => ([re, im], equations.scale / axis.half),
            _ => ([0.0.into(); 2], 1.0),
        };
        let mut windows = Vec::new();
        for Window { sides, modes } in sharp.unwrap_or(vec![whole]) {
            let part = |k: usize| (sides[k].meet(whole.sides[k])? * stretch.into()).meet(wanted[k]);
            if modes >= equations.problem.target.partition.multiplicity()
                && let (Some(re), Some(im)) = (part(0), part(1))
            {
                windows.push(Window { sides: [re, im], modes });
            }
        }
        windows
    }

    fn by_equations(&self, sides: Sides) -> Vec<Sides> {
        let (equations, forms) = (self.domain.equations, forms(&sides));
        let mut residuals = equations.residuals.evaluate(&forms);
        // Where H is undefined there is no design, but a bordered matrix may be singular at one.
        residuals.retain(|residual| residual.smooth || !equations.is_bordered());
        if residuals.iter().any(|residual| residual.range.excludes_zero()) || self.fails(&forms) {
            return Vec::new();
        }
        residuals.retain(|residual| residual.error.is_finite() && residual.reach() > 0.0);
        let Some(places) = places_of_roots(&residuals, sides.len()) else { return Vec::new() };

        let (mut narrowed, mut volume, mut effects) = (Vec::new(), 1.0, Vec::new());
        for (k, (side, place)) in sides.iter().zip(places).enumerate() {
            let part = Interval::from(forms[k].mid) + Interval::from(forms[k].slopes[k]) * place;
            let Some(part) = part.widened(THINNEST).meet(*side) else { return Vec::new() };
            let share = if width(side) < SMALLEST { 1.0 } else { part.width() / side.width() };
            let effect: f64 = residuals.iter().map(|r| r.slopes[k].abs() / r.reach()).sum();
            effects.push(share * effect / residuals.len().max(1) as f64);
            narrowed.push(part);
            volume *= share;
        }
        let is_blind = self.is_spectral && effects.iter().sum::<f64>() < WEIGHT_OF_WIDTH;
        if is_blind && widest(&narrowed[..self.domain.bounds.len()]) > CROWDED_DOWN_TO {
            effects.truncate(self.domain.bounds.len());
        }
        if volume < PROGRESS { vec![narrowed] } else { cut(narrowed, &effects) }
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
