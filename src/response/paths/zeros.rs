//! Some modes of a small T(λ), as zeros of f = det T.
//!
//! Aberth's iteration needs only f′/f = tr T⁻¹T′, and keeps the followed zeros from falling onto one
//! another. What is left of f′/f without them is Σ 1/(λ − r) over the other zeros, less the poles, and so
//! tells how close those are.

use std::collections::VecDeque;

use super::{Choice, Listing, MAX_MODES, Mode, Modes, PathError, Region, Source, doubles};
use crate::expr::{Dependence, Graph};
use crate::family::MatrixFamily;
use crate::family::eigenproblem::{Window, Zeros};
use crate::family::large::{LargeError, eigenvalues};
use crate::numeric::{
    Ball, C64, CMatrix, CWide, Cartesian, Estimate, Wide, linalg, rounded, widened,
};

/// The most sweeps, and the last step relative to the radius, in doubles and in extended precision. A
/// multiple zero converges only linearly.
const IN_DOUBLES: (usize, f64) = (20, 1e-13);
const EXTENDED: (usize, f64) = (600, 1e-19);
/// Zeros closer than this share of the radius are found in extended precision.
const CLOSE: f64 = 1e-2;
/// Each start is turned aside by this share of its distance to the next, since real starts may have to
/// become complex; or by the second share of the radius, if that is more.
const ASIDE: [f64; 2] = [1e-2, 1e-9];
/// The rest of f′/f is read this share of the radius beside a zero, and its order at the second.
const BESIDE: [f64; 2] = [1e-4, 1e-11];
/// The most zeros that one window is trusted with, and the most windows.
const FEW: usize = 4;
const MAX_WINDOWS: usize = 96;
/// Zeros of two windows are one within this share of their size and the radius.
const SAME: f64 = 1e-14;

pub struct Determinant {
    zeros: Zeros,
    family: MatrixFamily,
    graph: Graph,
    /// A step in λ that changes T by about its own size.
    radius: f64,
    pub is_rational: bool,
}

impl Determinant {
    pub fn new(t: &MatrixFamily, region: &Region, radius: f64) -> Result<Self, LargeError> {
        let zeros = Zeros::new(t, region.centre.len(), region.graph)
            .ok_or(LargeError::TooManyDerivatives)?;
        let dependences =
            region.graph.dependence(&Vec::from_iter(t.formulas()), region.centre.len());
        let is_rational = dependences.iter().all(|&dependence| dependence <= Dependence::Rational);
        Ok(Self { zeros, family: t.clone(), graph: region.graph.clone(), radius, is_rational })
    }

    /// |y†T′x| / ‖x‖‖T′†y‖ for the null vectors of T, which for T = λ − H is the usual rigidity.
    pub fn rigidity(&self, point: &[Ball], eigenvalue: C64) -> f64 {
        let (size, (rows, columns)) =
            (self.family.size, self.zeros.matrices::<f64>(point, widened(eigenvalue)));
        let complex = |z: Cartesian<f64>| C64::new(z.re, z.im);
        let Ok(svd) = linalg::svd(&CMatrix::from_fn(size, size, |r, c| complex(rows[r][c]))) else {
            return f64::NAN;
        };
        let row = svd.u.column(size - 1).adjoint()
            * CMatrix::from_fn(size, size, |r, c| complex(columns[c][r]));
        ((&row * svd.v.column(size - 1)).norm() / row.norm().max(f64::MIN_POSITIVE)).min(1.0)
    }

    /// The distinct zeros in a window, and whether those seem to be all. A window with many is halved,
    /// since the integral that counts them is too coarse for it.
    fn within(&self, point: &[Ball], window: Window) -> (Vec<C64>, bool) {
        let (mut open, mut zeros, mut is_settled) =
            (VecDeque::from([window]), Vec::<C64>::new(), true);
        for spent in 1..=MAX_WINDOWS {
            let Some(Window { centre, halves }) = open.pop_front() else { break };
            let survey = self.zeros.within(point, None, Window { centre, halves });
            let is_clear = survey.is_settled && survey.modes.len() <= FEW;
            for zero in survey.modes.iter().map(|mode| rounded(mode.mid())) {
                if zeros
                    .iter()
                    .all(|known| (known - zero).norm() > SAME * (self.radius + zero.norm()))
                {
                    zeros.push(zero);
                }
            }
            if zeros.len() > MAX_MODES {
                break;
            } else if !is_clear && spent + open.len() + 2 <= MAX_WINDOWS {
                let (longer, mut halved) = (usize::from(halves[1] > halves[0]), halves);
                halved[longer] /= 2.0;
                let step = [C64::ONE, C64::I][longer] * halved[longer];
                open.extend(
                    [step, -step].map(|step| Window { centre: centre + step, halves: halved }),
                );
            } else {
                is_settled &= survey.is_settled;
            }
        }
        (zeros, is_settled)
    }

    /// f′/f, less the share of these zeros, but for number `own`.
    fn rest<S: Estimate + Into<Wide>>(
        &self,
        point: &[Ball],
        z: CWide,
        roots: &[CWide],
        own: Option<usize>,
    ) -> C64 {
        let others = roots.iter().enumerate().filter(|&(k, _)| Some(k) != own);
        rounded(self.zeros.logarithmic_slope::<S>(point, z))
            - others.map(|(_, root)| rounded(z - root).finv()).sum::<C64>()
    }

    /// The modes, if the iteration converges.
    fn aberth<S: Estimate + Into<Wide>>(
        &self,
        point: &[Ball],
        mut roots: Vec<CWide>,
        (sweeps, tolerance): (usize, f64),
    ) -> Option<Vec<Mode>> {
        let mut steps = vec![f64::INFINITY; roots.len()];
        for _ in 0..sweeps {
            for k in 0..roots.len() {
                // Exactly on a zero, T is singular.
                let step = Some(self.rest::<S>(point, roots[k], &roots, Some(k)).finv())
                    .filter(|z| z.is_finite());
                if step.is_none() && steps[k] > self.radius {
                    return None;
                }
                roots[k] -= widened(step.unwrap_or_default());
                steps[k] = step.map_or(0.0, C64::norm);
            }
            let is_small = |(step, root): (&f64, &CWide)| {
                *step <= tolerance * (self.radius + rounded(*root).norm() / 100.0)
            };
            if steps.iter().zip(&roots).all(is_small) {
                let largest = steps.iter().copied().fold(0.0, f64::max);
                return Some(
                    roots
                        .iter()
                        .map(|&root| self.mode::<S>(point, root, &roots, largest))
                        .collect(),
                );
            }
        }
        None
    }

    fn mode<S: Estimate + Into<Wide>>(
        &self,
        point: &[Ball],
        root: CWide,
        roots: &[CWide],
        step: f64,
    ) -> Mode {
        let offset = rounded(root);
        let error = 4.0 * roots.len() as f64 * step + f64::EPSILON * offset.norm();
        let beside = C64::from_polar(
            (BESIDE[0] * self.radius).max(10.0 * (error * self.radius.powi(2)).cbrt()),
            0.7,
        );
        let [ahead, behind] =
            [beside, -beside].map(|by| self.rest::<S>(point, root + widened(by), roots, None));
        // Neighbours on opposite sides cancel in the sum, but not in its slope.
        let nearness =
            ahead.norm().max(behind.norm()).max(((ahead - behind) / (2.0 * beside)).norm().sqrt());
        Mode {
            offset,
            error,
            rigidity: self.rigidity(point, offset),
            clearance: nearness.recip().min(self.radius),
        }
    }
}

fn distance_to_next(values: &[C64], k: usize) -> f64 {
    let others = values.iter().enumerate().filter(|&(j, _)| j != k);
    others.map(|(_, z)| (z - values[k]).norm()).fold(f64::INFINITY, f64::min)
}

impl Source for &Determinant {
    fn modes(&mut self, point: &[Ball], expected: &Modes) -> Result<Modes, PathError> {
        let guesses: Vec<C64> = (0..expected.all.len()).map(|k| expected.eigenvalue(k)).collect();
        let start = |k: usize| {
            let room = distance_to_next(&guesses, k)
                .min(expected.all[k].clearance)
                .min(CLOSE * self.radius);
            let aside = (ASIDE[0] * room).max(ASIDE[1] * self.radius);
            widened(guesses[k]) + widened(C64::from_polar(aside, 0.4 + 2.4 * k as f64))
        };
        let starts: Vec<CWide> = (0..guesses.len()).map(start).collect();
        let (rows, _) = self.zeros.matrices::<f64>(point, starts[0]);
        if !rows.iter().flatten().all(|z| z.re.is_finite() && z.im.is_finite()) {
            return Err(PathError::Undefined);
        }
        let are_apart = |modes: &Vec<Mode>| {
            let values: Vec<C64> = modes.iter().map(|mode| mode.offset).collect();
            (0..values.len()).all(|k| distance_to_next(&values, k) > CLOSE * self.radius)
        };
        let all = self.aberth::<f64>(point, starts.clone(), IN_DOUBLES).filter(are_apart);
        let all =
            all.or_else(|| self.aberth::<Wide>(point, starts, EXTENDED)).ok_or(PathError::Lost)?;
        Ok(Modes { base: C64::ZERO, all })
    }

    fn list(&mut self, point: &[Ball], choice: Choice) -> Result<Listing, PathError> {
        let nearest = |wanted| {
            eigenvalues::of_small(&self.family, &self.graph, &doubles(point), wanted, self.radius)
        };
        let mut is_settled = true;
        let distinct = match choice {
            Choice::Nearest { near, count } => nearest((near, count))?,
            _ if self.is_rational => nearest((C64::ZERO, usize::MAX))?,
            Choice::Within(within) if let Some((centre, _)) = Choice::disc(within) => {
                let halves =
                    within.map(|[min, max]| ((max - min) / 2.0).max(BESIDE[0] * self.radius));
                let zeros;
                (zeros, is_settled) = self.within(point, Window { centre, halves });
                zeros
            }
            _ => return Err(PathError::Unplaced),
        };
        let mut all = Vec::new();
        for zero in distinct {
            let beside = BESIDE[1] * (self.radius + zero.norm());
            let order =
                self.rest::<Wide>(point, widened(zero) + Wide::from(beside), &[], None) * beside;
            all.extend(std::iter::repeat_n(zero, (order.re.round() as usize).clamp(1, MAX_MODES)));
        }
        Ok(Listing { eigenvalues: all, is_settled })
    }
}
