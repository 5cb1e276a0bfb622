//! The scales of a T(λ), from one point of its bounds. They aim the starts and keep the equations of
//! one size; no proof rests on them.

use nalgebra::DMatrix;

use super::companion::{Aim, Entry};
use super::{Window, Zeros};
use crate::expr::{Graph, Program, Value};
use crate::family::MatrixFamily;
use crate::numeric::{Ball, C64, rounded};

/// The points that are tried, until T is finite at one.
const TRIALS: usize = 16;
/// The range of log₂ of the radius.
const LONGEST: i64 = 200;
/// Within the radius, T keeps this share of the weight that its constant term has at first.
const SHARE: f64 = 0.3;
const SWEEPS: usize = 8;
/// No radius is tried at which a term passes this.
const HUGE: f64 = 1e250;
/// The points at which all modes of a rational T are found; half as many from this size on.
const SPECTRA: usize = 4;
const COSTLY_FROM: usize = 9;

pub struct Units {
    pub window: Window,
    pub focus: Window,
    pub seen: Vec<C64>,
    /// log₂ of the step in λ that changes T by its own size.
    pub radius: i64,
    /// log₂ of the size that a diagonal entry would have in its row and column, within that step.
    pub sizes: Vec<i64>,
}

/// The moduli of the Taylor coefficients of T at a point, by power.
struct Moduli(Vec<DMatrix<f64>>);

impl Moduli {
    /// The factors of the rows and columns that bring Σ |Tₖ| ρᵏ to sums of one, and the share that T₀
    /// then has in each row. The shares are zero where that sum overflows.
    fn equilibrated(&self, radius: i64) -> ([Vec<f64>; 2], Vec<f64>) {
        let (mut sum, size) = (self.0[0].scale(0.0), self.0[0].nrows());
        for term in self.0.iter().rev() {
            sum = sum * (radius as f64).exp2() + term;
        }
        let (mut rows, mut columns) = (vec![1.0; size], vec![1.0; size]);
        let inverse = |total: f64| if total.is_normal() { total.recip() } else { 1.0 };
        for _ in 0..SWEEPS {
            for (r, factor) in rows.iter_mut().enumerate() {
                *factor = inverse((0..size).map(|c| sum[(r, c)] * columns[c]).sum());
            }
            for (c, factor) in columns.iter_mut().enumerate() {
                *factor = inverse((0..size).map(|r| sum[(r, c)] * rows[r]).sum());
            }
        }
        let weight = |terms: &DMatrix<f64>, r: usize| {
            (0..size).map(|c| terms[(r, c)] * columns[c]).sum::<f64>()
        };
        let share = |r: usize| {
            Some(weight(&self.0[0], r) / weight(&sum, r)).filter(|share| share.is_finite())
        };
        let shares = (0..size).map(|r| share(r).unwrap_or(0.0)).collect();
        ([rows, columns], shares)
    }

    /// log₂ of the radii at which the first row, and most rows, have changed by their size. Rows without
    /// λ keep their share at any radius. Nothing if T is zero there, or does not change.
    fn radii(&self) -> Option<[i64; 2]> {
        let (all, shares) =
            (Vec::from_iter(-LONGEST..LONGEST), |radius: i64| self.equilibrated(radius).1);
        let longest = all.partition_point(|&radius| {
            self.0
                .iter()
                .zip(0..)
                .all(|(term, k)| (term.max() * f64::exp2((radius * k) as f64)) < HUGE)
        });
        let [first, last] = [0, longest.checked_sub(1)?].map(|k| shares(all[k]));
        let changing: Vec<usize> =
            (0..first.len()).filter(|&r| first[r] > last[r] + SHARE).collect();
        let changed = |radius: i64| {
            let now = shares(radius);
            changing.iter().filter(|&&r| now[r] <= last[r] + SHARE * (first[r] - last[r])).count()
        };
        let radius = |rows: usize| {
            all.get(all[..longest].partition_point(|&radius| changed(radius) < rows)).copied()
        };
        Some([radius(1)?, radius(changing.len().div_ceil(2))?]).filter(|_| !changing.is_empty())
    }
}

/// Point number `index` of a sequence that fills the bounds.
fn inside(bounds: &[[f64; 2]], index: usize) -> Vec<f64> {
    let value = |(k, [min, max]): (usize, &[f64; 2])| {
        min + (max - min) * (0.618_033_989 * (1 + k + index) as f64 + 0.1 * k as f64).fract()
    };
    bounds.iter().enumerate().map(value).collect()
}

/// The modes that may be wanted, at a few points.
fn spectra(t: &MatrixFamily, scale: f64, aim: &Aim, graph: &Graph) -> Vec<Vec<C64>> {
    let Some(zeros) = Zeros::new(t, aim.bounds.len(), graph) else { return Vec::new() };
    let spectrum = |index: usize| {
        let point: Vec<Ball> = inside(aim.bounds, index).into_iter().map(Ball::from).collect();
        let modes = zeros.everywhere(&point, None, scale).modes;
        let mut modes: Vec<C64> = modes.iter().map(|mode| rounded(mode.mid())).collect();
        if let Some(near) = aim.near {
            modes.sort_by(|a, b| (a - near).norm().total_cmp(&(b - near).norm()));
            modes.truncate(aim.orders[0] + 1);
        }
        modes
    };
    (0..if t.size < COSTLY_FROM { SPECTRA } else { SPECTRA / 2 }).map(spectrum).collect()
}

/// Around the mode that moves furthest for its distance from the next. Far modes would blur the rest.
fn liveliest(spectra: &[Vec<C64>]) -> Option<Window> {
    let mut best: Option<(f64, Window)> = None;
    for (here, there) in spectra.iter().zip(spectra.iter().skip(1)) {
        for &mode in here {
            let distances =
                |modes: &[C64]| Vec::from_iter(modes.iter().map(|other| (other - mode).norm()));
            let travel = distances(there).into_iter().reduce(f64::min)?;
            let gap = distances(here)
                .into_iter()
                .filter(|&gap| gap > 0.0)
                .reduce(f64::min)
                .unwrap_or(travel);
            if best.is_none_or(|(most, _)| travel / gap > most) && gap > 0.0 {
                best = Some((travel / gap, Window::square(mode, 2.0 * gap.max(travel))));
            }
        }
    }
    best.map(|(_, window)| window)
}

impl Units {
    /// Nothing if T is undefined at every point that is tried.
    pub fn new(
        t: &MatrixFamily,
        entries: &[Entry],
        is_rational: bool,
        aim: &Aim,
        graph: &Graph,
    ) -> Option<Self> {
        let parts = Value::flatten(entries.iter().flat_map(|entry| entry.2.clone()));
        let program = Program::compile(graph, aim.bounds.len() + 2, &parts);
        let powers = entries.iter().map(|entry| entry.2.len()).max()?;
        let moduli = |point: &[f64], lambda: C64| {
            let values = program.evaluate(&[point, &[lambda.re, lambda.im]].concat());
            let mut sizes = values.as_chunks().0.iter().map(|&[re, im]| f64::hypot(re, im));
            let mut terms = vec![DMatrix::zeros(t.size, t.size); powers];
            for (row, column, series) in entries {
                for term in terms.iter_mut().take(series.len()) {
                    term[(*row, *column)] = sizes.next().filter(|size| size.is_finite())?;
                }
            }
            Some(Moduli(terms))
        };
        let bounded = aim.within.map(|[min, max]| (max - min).is_finite().then_some([min, max]));
        let near = aim.near.unwrap_or_default();
        let [re, im] = [(bounded[0], near.re), (bounded[1], near.im)]
            .map(|(side, near)| side.map_or(near, |[min, max]| min.midpoint(max)));
        let halves =
            bounded.map(|side| side.map(|[min, max]| (max - min) / 2.0).filter(|&x| x > 0.0));
        let (centre, given) = (C64::new(re, im), halves[0].or(halves[1]));

        // A point at which T has no scale of its own serves only as a last resort.
        (0..2 * TRIALS).find_map(|trial| {
            let point = inside(aim.bounds, trial);
            let unit = given.or(Some(centre.norm()).filter(|&size| size > 0.0)).unwrap_or(1.0);
            let reach = unit * (trial % TRIALS) as f64 / TRIALS as f64;
            let radii = moduli(&point, Window::square(centre, reach).point(trial))?.radii();
            let [least, most] = [0, 1].map(|k| radii.map(|radii| (radii[k] as f64).exp2()));
            let half = given.or(most).or((trial >= TRIALS).then_some(unit))?;
            let mut window = Window { centre, halves: halves.map(|side| side.unwrap_or(half)) };
            let mut focus = if given.is_some() {
                window
            } else {
                Window::square(centre, least.unwrap_or(half))
            };
            let mut seen = Vec::new();
            if is_rational && halves.contains(&None) {
                let spectra = spectra(t, half, aim, graph);
                if let Some(lively) = liveliest(&spectra).filter(|_| given.is_none()) {
                    (window, focus) = (lively, lively);
                }
                seen = spectra.concat();
            }
            let typical = moduli(&point, focus.point(trial))?;
            let radius = typical.radii().or(radii).map_or(half.log2() as i64, |[_, most]| most);
            let ([rows, columns], _) = typical.equilibrated(radius);
            let size = |(row, column): (f64, f64)| -(row.log2() + column.log2()).round() as i64;
            Some(Self {
                window,
                focus,
                seen,
                radius,
                sizes: rows.into_iter().zip(columns).map(size).collect(),
            })
        })
    }
}
