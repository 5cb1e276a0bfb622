//! Decides whether a point is a design, and how well it is known.

use nalgebra::DMatrix;

use super::{Linear, Setting, conditions, on_bound};
use crate::family::large::LargeError;
use crate::jordan::Partition;
use crate::jordan::chain::reduced::is_apart;
use crate::numeric::sparse::block;
use crate::numeric::{C64, CWide, linalg};
use crate::proof::{Evidence, Proved};
use crate::response::{self, Figures};
use crate::search::Approach;

/// A quantity counts as zero up to this many times the noise of the reduced matrix,
const ZERO: f64 = 30.0;
/// and as non-zero from this many times its own uncertainty.
const NON_ZERO: f64 = 100.0;
/// Noise above this share of the reduced matrix decides nothing.
const MAX_NOISE: f64 = 1e-5;
/// Where no equation has a slope, a coupling must survive a move of this length in the box.
const FLAT: f64 = 1e-2;
const MAX_DIGITS: f64 = 15.0;

/// A point with the target's blocks.
#[derive(Clone)]
pub struct Root {
    pub proved: Proved,
    pub figures: Figures,
    /// In the box from −1 to 1, like `error` and `free`.
    pub(super) unit: Vec<f64>,
    pub error: f64,
    /// The directions along the set of designs, as columns.
    pub(super) free: DMatrix<f64>,
    pub eigenvalue: C64,
    /// The estimated error of the eigenvalue.
    pub uncertainty: f64,
}

pub enum Verdict {
    Design(Box<Root>),
    /// The modes coalesce, into other blocks.
    Other(Partition, Vec<f64>),
    /// They coalesce with yet another mode, or rounding hides what they do.
    Unresolved,
    Missed(Miss),
}

pub struct Miss {
    pub approach: Approach,
    /// The coordinates that ended on a bound.
    pub bounded: Vec<String>,
    /// Whether the parameters are too few for the equations.
    pub overdetermined: bool,
}

impl Setting<'_> {
    pub fn verdict(&self, at: &Linear) -> Result<Verdict, LargeError> {
        let (reduction, target) = (&at.reduction, &self.problem.target.partition);
        let unit = self.unit(&reduction.point);
        // Weak directions must count here: they are what makes the error large.
        let solution = at.solve(&vec![false; unit.len()], 0.0)?;
        let fit = conditions::fit(&reduction.n, target).ok_or(LargeError::Undefined)?;
        let detuning = self.detuning(reduction).transpose()?.unwrap_or_default().norm();
        let defect = fit.distance.max(detuning);
        if defect > ZERO * at.noise {
            let unreachable = (&at.residual + &at.jacobian * &solution.step).norm();
            return Ok(Verdict::Missed(self.miss(at, unreachable > 0.5 * at.residual.norm())));
        }
        let error = (at.residual.norm() + at.noise / at.scale) / solution.weakest + f64::EPSILON;
        let speed = at.slopes.iter().fold(0.0, |sum: f64, slope| sum.hypot(slope.norm()));
        // Near a multiple root the point is poorly known, and a coupling may vanish within that.
        let uncertainty = defect.max(at.noise) + error * speed;
        let flat = if solution.weakest.is_finite() { 0.0 } else { FLAT * speed };
        let resolution = (NON_ZERO * uncertainty).max(flat);
        if fit.gap.is_some_and(|gap| gap < resolution) {
            let other = conditions::partition(&reduction.n, resolution);
            let other = other.filter(|other| other != target);
            return Ok(other.map_or(Verdict::Unresolved, |other| Verdict::Other(other, unit)));
        }
        // At a plain crossing N itself vanishes, and only its rate of change gives a scale.
        let size =
            if target.order() > 1 { at.scale } else { speed.max(reduction.eigenvalue.norm()) };
        if !is_apart(&reduction.subspace) || at.noise > MAX_NOISE * size {
            return Ok(Verdict::Unresolved);
        }
        let evidence = Evidence {
            digits: (-error.log10()).clamp(1.0, MAX_DIGITS) as usize,
            residual: Some(defect / size.max(f64::MIN_POSITIVE)),
            rank_gap: fit.gap.map(|gap| gap / size),
            error: Some(error),
            reason: Some(
                "a large family is solved in double precision on its reduced matrix".into(),
            ),
            ..Evidence::default()
        };
        let Some(figures) = self.figures(at) else { return Ok(Verdict::Unresolved) };
        let wide = |z: C64| CWide::new(z.re.into(), z.im.into());
        let resolved = |part: f64| if part.abs() > at.noise { part } else { 0.0 };
        let eigenvalue =
            C64::new(resolved(reduction.eigenvalue.re), resolved(reduction.eigenvalue.im));
        let placed = reduction.point.iter().zip(&self.problem.coordinates);
        let coordinates = placed
            .map(|(&x, c)| crate::numeric::Ball::from(x).widened(error * c.axis().half))
            .collect();
        let shifted = at.settled(target).map(|z| wide(z).into());
        let local = response::Local {
            eigenvalue: crate::numeric::CBall::around(wide(eigenvalue), uncertainty),
            shifted,
            rates: Vec::new(),
        };
        let mut proved = Proved::estimated(self.problem, coordinates, local, size, evidence);
        proved.free_directions = solution.free.ncols();
        let free = solution.free;
        Ok(Verdict::Design(
            Root { proved, figures, unit, error, free, eigenvalue, uncertainty }.into(),
        ))
    }

    fn figures(&self, at: &Linear) -> Option<Figures> {
        let (reduction, target) = (&at.reduction, &self.problem.target.partition);
        let n = at.settled(target);
        let mut figures = response::figures(&n, reduction.eigenvalue, target).ok()?;
        // ‖U Nᵖ⁻¹ L M‖ = ‖Nᵖ⁻¹ R†‖, where (L M)† = Q R.
        let metric = block::orthonormalise(&mut reduction.weighted(&at.left)).adjoint();
        let leading = (1..target.order()).fold(metric, |product, _| n.unscale(at.scale) * product);
        figures.log10_strength =
            linalg::norm2(&leading).ok()?.log10() + (target.order() - 1) as f64 * at.scale.log10();
        figures.strength = 10f64.powf(figures.log10_strength).min(f64::MAX);
        figures.gain =
            self.family.gain(&reduction.point, reduction.eigenvalue).unwrap_or(figures.gain);
        figures.growth = if figures.growth.abs() > ZERO * at.noise { figures.growth } else { 0.0 };
        Some(figures)
    }

    fn miss(&self, at: &Linear, overdetermined: bool) -> Miss {
        let (reduction, names) =
            (&at.reduction, self.problem.coordinates.iter().map(|c| c.name.clone()));
        let placed = names.clone().zip(self.unit(&reduction.point));
        let approach = Approach {
            coordinates: names.zip(reduction.point.iter().copied()).collect(),
            residual: at.residual.norm(),
            splitting: reduction.splitting(),
        };
        let bounded = placed.filter(|(_, unit)| on_bound(*unit)).map(|(name, _)| name).collect();
        Miss { approach, bounded, overdetermined }
    }
}

impl Linear {
    /// N, or zero where it has been found to be nothing but noise.
    pub fn settled(&self, target: &Partition) -> crate::numeric::CMatrix {
        self.reduction.n.scale(f64::from(target.order() > 1))
    }
}
