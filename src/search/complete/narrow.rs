//! Small boxes in extended precision, where doubles cannot decide.
//!
//! Let c be the centre of a box X on which f is smooth, and Y any matrix. Every root in X lies in
//! c − Y f(c) + (1 − Y f′(X))(X − c). If |1 − Y f′(X)| has a spectral radius below one, then f takes
//! no value twice on X (Neumaier, Interval Methods for Systems of Equations, 1990, chapter 5). Neither
//! needs a square system.

use super::cover::{Cell, centre};
use super::domain::Domain;

use crate::numeric::least_squares::left_inverse;
use crate::numeric::{Ball, Interval, Wide, Work};

/// Krawczyk's steps converge quadratically, so these reach the working precision.
const STEPS: usize = 12;
/// The work on one region, the fewest and most boxes that this allows, and the smallest radius that
/// is cut.
const FOR_REGION: Work = 1e8;
const BOXES: (usize, usize) = (8, 1500);
const SMALLEST: f64 = 1e-45;
/// The terms of the series that gives a norm in which 1 − Y f′ contracts.
const NEUMANN_TERMS: usize = 16;

/// The equations on a box.
struct Linear {
    centre: Vec<Ball>,
    /// f(c), and the columns of f′(X).
    residuals: Vec<Ball>,
    columns: Vec<Vec<Ball>>,
    /// Y f(c), and the rows of 1 − Y f′(X).
    step: Vec<Ball>,
    defect: Vec<Vec<Ball>>,
}

fn dot(a: impl Iterator<Item = Ball>, b: &[Ball]) -> Ball {
    a.zip(b).fold(Ball::ZERO, |sum, (x, &y)| sum + x * y)
}

fn widest(region: &[Ball]) -> f64 {
    region.iter().map(|side| side.radius).fold(0.0, f64::max)
}

fn common_part(side: Ball, image: Ball) -> Option<Ball> {
    let offsets = image - side.mid.into();
    if offsets.upper() < side.radius {
        return Some(image);
    }
    let part = Interval::from(offsets).meet(Interval::around(0.0, side.radius))?;
    Some(Ball::from(side.mid) + part.ball())
}

impl Linear {
    /// Nothing unless they are smooth there.
    fn on(domain: &Domain, region: &[Ball]) -> Option<Self> {
        let (equations, outputs) = (domain.equations, domain.equations.newton.evaluate(region));
        if !outputs.iter().all(|value| value.is_bounded()) {
            return None;
        }
        let (_, columns) = equations.unpack(outputs);
        let middles: Vec<Vec<Wide>> = columns.iter().map(|column| centre(column)).collect();
        let centre: Vec<Ball> = centre(region).into_iter().map(Ball::from).collect();
        let residuals = equations.residuals.evaluate(&centre);
        let (mut step, mut defect) = (Vec::new(), Vec::new());
        for (row, y) in left_inverse(middles).into_iter().enumerate() {
            let y = || y.iter().map(|&entry| Ball::from(entry));
            let entry = |k: usize| Ball::from(f64::from(k == row)) - dot(y(), &columns[k]);
            step.push(dot(y(), &residuals));
            defect.push((0..columns.len()).map(entry).collect());
        }
        Some(Self { centre, residuals, columns, step, defect })
    }

    /// A box around the roots in a part of X; nothing if there are none.
    fn roots_in(&self, part: &[Ball]) -> Option<Vec<Ball>> {
        let offsets: Vec<Ball> = part.iter().zip(&self.centre).map(|(&x, &c)| x - c).collect();
        for (row, &residual) in self.residuals.iter().enumerate() {
            let slopes = self.columns.iter().map(|column| column[row]);
            if (residual + dot(slopes, &offsets)).excludes_zero() {
                return None;
            }
        }
        let mut narrowed = Vec::new();
        for (k, &side) in part.iter().enumerate() {
            let image =
                self.centre[k] - self.step[k] + dot(self.defect[k].iter().copied(), &offsets);
            narrowed.push(common_part(side, image)?);
        }
        Some(narrowed)
    }

    /// A non-negative M has a spectral radius below one if M v < v for some positive v.
    fn is_injective(&self) -> bool {
        let times = |v: &[f64]| -> Vec<f64> {
            let sum = |row: &Vec<Ball>| row.iter().zip(v).map(|(m, x)| m.upper() * x).sum();
            self.defect.iter().map(sum).collect()
        };
        let mut v = vec![1.0; self.centre.len()];
        for _ in 0..NEUMANN_TERMS {
            v = times(&v).iter().map(|x| 1.0 + 2.0 * x).collect();
        }
        times(&v).iter().zip(&v).all(|(image, x)| x.is_finite() && *image < 0.75 * x)
    }
}

/// A box around any design in a region, as small as Krawczyk's steps make it; nothing if there is
/// none.
pub fn narrow(domain: &Domain, region: &[Ball]) -> Option<Vec<Ball>> {
    let mut now = region.to_vec();
    for _ in 0..STEPS {
        if domain.excludes(&now) {
            return None;
        } else if domain.is_stopped() {
            break;
        }
        let Some(linear) = Linear::on(domain, &now) else { break };
        let next = linear.roots_in(&now)?;
        if widest(&next) >= 0.9 * widest(&now) {
            break;
        }
        now = next;
    }
    Some(now)
}

/// Cuts a region into cells; nothing if too many would be needed, or at a stop.
pub fn isolate(domain: &Domain, region: Vec<Ball>) -> Option<Vec<Cell>> {
    let equations = domain.equations;
    let algebra = equations.count * equations.unknowns().pow(2);
    let each =
        100.0 * (equations.newton.length() + equations.residuals.length() + 4 * algebra) as f64;
    let (mut pending, mut cells) = (vec![region], Vec::new());
    for _ in 0..((FOR_REGION / each) as usize).clamp(BOXES.0, BOXES.1) {
        let Some(mut core) = pending.pop() else { return Some(cells) };
        if domain.is_stopped() {
            break;
        } else if domain.excludes(&core) {
            continue;
        }

        let sole: Vec<Ball> = core.iter().map(|side| side.widened(widest(&core) / 4.0)).collect();
        if let Some(linear) = Linear::on(domain, &sole) {
            let Some(narrowed) = linear.roots_in(&core) else { continue };
            if linear.is_injective() {
                cells.push(Cell { sole, core });
                continue;
            }
            core = narrowed;
        }
        let radius = widest(&core);
        let cut = core.iter().position(|side| side.radius == radius && radius > SMALLEST);
        let Some(cut) = cut else { break };
        let middle = Ball::from(core[cut].mid);
        for offset in [-radius / 2.0, radius / 2.0] {
            core[cut] = (middle + offset.into()).widened(radius / 2.0);
            pending.push(core.clone());
        }
    }
    None
}
