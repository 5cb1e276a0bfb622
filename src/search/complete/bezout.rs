//! Counts the complex roots of polynomial equations.
//!
//! By Bézout's inequality (Heintz, Theor. Comput. Sci. 24, 239, 1983), the isolated roots, and the
//! degrees of any curves or surfaces of roots, add up to at most the product of the equations'
//! degrees. So that many certified, distinct roots are all there are.

use std::sync::atomic::{AtomicUsize, Ordering};

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::cover::{Cell, Cover, Covering};
use super::degree::Degree;
use super::domain::Domain;
use super::paths::System;
use crate::equations::{Equations, nearest_power_of_two};
use crate::numeric::lanes::LANES;
use crate::numeric::{Ball, C64, Disc, Halt, Scalar, Work};
use crate::problem::Axis;

/// The most roots that are counted, which take about 400 MB.
const MAX_ROOTS: usize = 1 << 20;
/// The steps that a path is taken to need, for each unknown.
const TYPICAL_STEPS: f64 = 14.0;
/// The paths in one task, and a prime by which their numbers are scattered.
const TASK: usize = 512;
const SCATTER: usize = 1_048_583;
/// Paths that fail or collide are followed again, each time with a lower aim.
const AIMS: [f64; 3] = [3e-2, 2e-3, 1e-4];
/// If more than this share of the first paths fail, there are fewer roots than the bound.
const HOPELESS: f64 = 0.1;
/// A root is certified to be alone within this many times its radius.
const ALONE: f64 = 8.0;

pub struct Bezout<'a> {
    domain: &'a Domain<'a>,
    /// What the count is expected to take.
    pub work: Work,
}

/// The equations of lowest degree that make a square system, and whether all are even functions.
fn square<'a>(equations: &'a Equations) -> Option<(System<'a>, bool)> {
    let degrees = Degree::of(equations.residuals.program()?, equations.unknowns());
    let mut rows: Vec<(usize, u32)> = degrees.iter().map(|d| d.highest).enumerate().collect();
    rows.sort_by_key(|&(_, degree)| degree);
    rows.truncate(equations.unknowns());
    let is_even = rows.iter().all(|&(row, _)| !degrees[row].has_odd);
    let system = System { program: equations.newton.program()?, count: equations.count, rows };
    let is_square = system.rows.len() == equations.unknowns().max(1);
    (is_square && (1..=MAX_ROOTS).contains(&bound(&system))).then_some((system, is_even))
}

fn bound(system: &System) -> usize {
    system.rows.iter().fold(1, |product, &(_, degree)| product.saturating_mul(degree as usize))
}

/// Ranges over which each coordinate changes N by its own size. The complex roots lie on that
/// scale, whatever the bounds are.
fn natural_axes(equations: &Equations) -> Vec<Axis> {
    let mut axes = equations.axes[..equations.coordinates()].to_vec();
    for axis in axes.iter_mut().filter(|axis| axis.centre.abs() < 8.0 * axis.half) {
        axis.centre = 0.0;
    }
    let program = equations.pencil.compile(equations.unknowns());
    let mut centre: Vec<f64> = axes.iter().map(|axis| axis.centre).collect();
    centre.resize(equations.unknowns(), 0.0);
    let (n, _) = program.at(&centre);
    for (k, axis) in axes.iter_mut().enumerate() {
        // The square root keeps this stable up to the third power of a parameter.
        for _ in 0..12 {
            let mut moved = centre.clone();
            moved[k] += axis.half;
            let factor = (n.camax() / (program.at(&moved).0 - &n).camax()).sqrt();
            axis.half *= if factor.is_normal() { factor } else { 1.0 };
        }
        axis.half = nearest_power_of_two(axis.half);
    }
    axes
}

/// A root lies within `radius` of each of these coordinates, and no other within `ALONE` times that.
#[derive(Clone)]
struct Certified {
    point: Vec<C64>,
    radius: f64,
}

/// Krawczyk's test, as in `proof/krawczyk.rs`, on discs in doubles.
fn certify(system: &System, point: Vec<C64>) -> Option<Certified> {
    let (n, rows) = (point.len(), &system.rows);
    let around = |radius: f64| {
        system.program.evaluate(&point.iter().map(|&mid| Disc { mid, radius }).collect::<Vec<_>>())
    };
    let at_point = around(0.0);
    let y =
        DMatrix::from_fn(n, n, |r, c| at_point[system.slope(rows[r].0, c)].mid).try_inverse()?;
    let zero = Disc::constant(Ball::ZERO);
    let times = |r: usize, column: &dyn Fn(usize) -> Disc| {
        (0..n).fold(zero, |sum, k| sum + Disc::from(y[(r, k)]) * column(rows[k].0))
    };
    let step = (0..n).map(|r| times(r, &|row| at_point[row]).upper()).fold(0.0, f64::max);
    let radius = 2.0 * step.max(f64::EPSILON);
    let on_discs = around(ALONE * radius);
    let defect = |r: usize, c: usize| {
        let identity = Disc::from(C64::from(f64::from(r == c)));
        (identity - times(r, &|row| on_discs[system.slope(row, c)])).upper()
    };
    let contracts = (0..n).all(|r| (0..n).map(|c| defect(r, c)).sum::<f64>() < 0.499);
    (contracts && radius.is_finite()).then_some(Certified { point, radius })
}

/// A certified end of a path, or a root that symmetry makes of it.
#[derive(Clone, Copy)]
struct Image<'a> {
    /// Its path's position.
    position: usize,
    root: &'a Certified,
    /// The signs of the real and the imaginary parts.
    signs: [f64; 2],
}

impl Image<'_> {
    fn parts(&self) -> impl Iterator<Item = f64> {
        self.root.point.iter().flat_map(|z| [z.re * self.signs[0], z.im * self.signs[1]])
    }

    /// A projection that brings no two points further apart than they are in some part.
    fn key(&self) -> f64 {
        self.parts().zip(1..).map(|(x, k)| x * 0.47f64.powi(k)).sum()
    }

    fn may_be(&self, other: &Self) -> bool {
        let reach = 1.001 * (self.root.radius + other.root.radius);
        self.parts().zip(other.parts()).all(|(a, b)| (a - b).abs() <= reach)
    }
}

/// Images of the ends that are surely distinct, and the positions of the paths whose images met.
fn distinct<'a>(ends: &'a [Option<Certified>], signs: &[[f64; 2]]) -> (Vec<Image<'a>>, Vec<usize>) {
    let (mut images, mut window) = (Vec::new(), 0.0f64);
    for (position, root) in ends.iter().enumerate() {
        let Some(root) = root else { continue };
        let size = root.point.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
        window = window.max(2.01 * root.radius + 1e-13 * size);
        let of_root = signs.iter().map(|&signs| Image { position, root, signs });
        images.extend(of_root.map(|image| (image.key(), image)));
    }
    images.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut kept, mut met) = (Vec::<(f64, Image)>::new(), Vec::new());
    for (key, image) in images {
        let mut near = kept.iter().rev().take_while(|(other, _)| key - other <= window);
        match near.find(|(_, other)| other.may_be(&image)) {
            Some((_, other)) => met.extend([other.position, image.position]),
            None => kept.push((key, image)),
        }
    }
    (kept.into_iter().map(|(_, image)| image).collect(), met)
}

impl<'a> Bezout<'a> {
    /// Nothing unless the equations are polynomials, and no fewer than the unknowns.
    pub fn new(domain: &'a Domain<'a>) -> Option<Self> {
        let (system, is_even) = square(domain.equations)?;
        let paths = (bound(&system) >> usize::from(is_even)).max(LANES);
        let steps = paths as f64 * TYPICAL_STEPS * system.rows.len() as f64;
        Some(Self { domain, work: steps * system.step_work() })
    }

    /// Nothing unless the bound is met.
    pub fn cover(&self) -> Option<Cover> {
        let (own, stopped) = (self.domain.equations, || self.domain.is_stopped());
        let (problem, axes) = (own.problem, natural_axes(own));
        let equations = Equations::on_axes(problem, problem.dense()?, axes, Halt(&stopped)).ok()?;
        let (system, is_even) = square(&equations)?;
        // An even system takes opposite starts to opposite roots. A real one has conjugate roots too,
        // which stand in for any that are lost.
        let mut signs = vec![[1.0, 1.0]];
        signs.extend(is_even.then_some([-1.0, -1.0]));
        let conjugated: Vec<_> = signs.iter().flat_map(|&[re, im]| [[re, im], [re, -im]]).collect();
        let count = bound(&system) / signs.len();

        let (mut ends, mut open) = (vec![None; count], (0..count).collect::<Vec<_>>());
        for aim in AIMS {
            let (trial, rest) = open.split_at(open.len().min(2 * LANES));
            let failed = self.follow(&system, trial, aim, &mut ends);
            if count > 2 * LANES && aim == AIMS[0] && failed as f64 > HOPELESS * trial.len() as f64
            {
                return None;
            }
            self.follow(&system, rest, aim, &mut ends);
            let (roots, _) = distinct(&ends, &conjugated);
            if roots.len() == bound(&system) {
                let mut cover = Cover::new(Covering::Bezout, self.work);
                cover
                    .cells
                    .extend(roots.iter().filter_map(|root| self.cell(root, &equations.axes)));
                return Some(cover);
            }
            (_, open) = distinct(&ends, &signs);
            open.extend((0..count).filter(|&position| ends[position].is_none()));
            open.sort_unstable();
            open.dedup();
            if stopped() || open.len() as f64 > 4.0 + 2.0 * HOPELESS * count as f64 {
                break;
            }
        }
        None
    }

    /// Follows the paths at these positions, and certifies their ends. Returns how many fail.
    fn follow(
        &self,
        system: &System,
        open: &[usize],
        aim: f64,
        ends: &mut [Option<Certified>],
    ) -> usize {
        let (count, done, stopped) = (ends.len(), AtomicUsize::new(0), || self.domain.is_stopped());
        let task = |positions: &[usize]| -> Vec<Option<Certified>> {
            let paths: Vec<usize> = positions.iter().map(|k| k * SCATTER % count).collect();
            let reached = system.follow(&paths, aim, Halt(&stopped));
            let done = done.fetch_add(paths.len(), Ordering::Relaxed) + paths.len();
            self.domain.report(done as f64 / open.len().max(TASK) as f64);
            reached.into_iter().map(|end| certify(system, end?)).collect()
        };
        let certified: Vec<_> = open.par_chunks(TASK).with_max_len(1).flat_map_iter(task).collect();
        open.iter().zip(certified).for_each(|(&position, end)| ends[position] = end);
        open.iter().filter(|&&position| ends[position].is_none()).count()
    }

    /// The real points of a root's discs, in the search's units, if any are inside the bounds.
    fn cell(&self, image: &Image, axes: &[Axis]) -> Option<Cell> {
        let Certified { point, radius } = image.root;
        if point.iter().any(|z| z.im.abs() > *radius) {
            return None;
        }
        let region = |radius: f64| -> Vec<Ball> {
            let sides = image.parts().step_by(2).zip(axes).zip(&self.domain.equations.axes);
            let side = |x: f64| Ball::from(x).widened(radius);
            sides.map(|((x, from), to)| to.positions(from.values(side(x)))).collect()
        };
        let cell = Cell { core: region(*radius), sole: region(ALONE / 2.0 * radius) };
        (!self.domain.is_outside(&cell.core)).then_some(cell)
    }
}
