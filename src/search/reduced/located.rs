//! A design of a large family: its digits, its error and its figures.

use nalgebra::DMatrix;

use super::conditions::Fit;
use super::surroundings::Surroundings;
use super::{Linear, Setting, widths};
use crate::family::Kind;
use crate::family::large::{Follower, LargeError};
use crate::jordan::chain::ChainError;
use crate::numeric::{Ball, C64, CBall, CMatrix, widened};
use crate::proof::{Evidence, Proved};
use crate::response::{self, Figures, Local, Merits, validate};
use crate::search::Found;

/// A quantity counts as zero up to this many times the noise of the reduced matrix.
pub(super) const ZERO: f64 = 30.0;
/// A value within this many errors of zero has no digit, and is reported as zero.
const NO_DIGIT: f64 = 10.0;
/// The error of a strength that the noise does not explain, relative to it.
const STRENGTH_ERROR: f64 = 1e-7;

/// A point that has the blocks of its equations.
pub(super) struct Established {
    pub fit: Fit,
    /// What was taken for zero, in the units of H.
    pub defect: f64,
    pub surroundings: Surroundings,
}

/// A point with the target's blocks.
#[derive(Clone)]
pub struct Located {
    pub found: Found,
    /// In the box from −1 to 1, like `error` and `free`.
    pub(super) unit: Vec<f64>,
    pub error: f64,
    /// The directions along the set of designs, as orthonormal columns.
    pub(super) free: DMatrix<f64>,
    pub eigenvalue: C64,
    /// The estimated error of the eigenvalue.
    pub uncertainty: f64,
}

/// A real number as it is reported.
#[derive(Clone, Copy)]
struct Measured {
    value: f64,
    error: f64,
}

impl Measured {
    fn new(value: f64, error: f64, may_be_zero: bool) -> Self {
        if may_be_zero && value.abs() <= NO_DIGIT * error {
            return Self { value: 0.0, error: error + value.abs() };
        }
        Self { value, error: error + f64::EPSILON * value.abs() }
    }

    /// It holds zero only if the value was put there.
    fn ball(self) -> Ball {
        let most = if self.value == 0.0 { f64::INFINITY } else { self.value.abs() / 2.0 };
        Ball::from(self.value).widened(self.error.min(most))
    }
}

impl Located {
    pub(super) fn new(
        setting: &Setting,
        follower: &mut Follower,
        mut at: Linear,
        Established { fit, defect, surroundings }: Established,
    ) -> Result<Self, LargeError> {
        let halves: Vec<f64> =
            widths(&setting.problem.coordinates).iter().map(|w| w / 2.0).collect();
        let in_box = |k: usize, length: f64| if halves[k] > 0.0 { length / halves[k] } else { 0.0 };
        let (mut coordinates, mut error) = (Vec::new(), f64::MIN_POSITIVE);
        for (k, bounds) in setting.problem.coordinates.iter().enumerate() {
            let may_be_zero = (bounds.min..=bounds.max).contains(&0.0);
            let x = Measured::new(at.reduction.point[k], surroundings.error_of(k), may_be_zero);
            error = error.max(in_box(k, x.error));
            coordinates.push(x);
        }
        let drift = at.noise + surroundings.eigenvalue_error;
        let C64 { re, im } = at.reduction.eigenvalue;
        let [re, im] = [re, im].map(|part| Measured::new(part, drift, true));
        let eigenvalue = C64::new(re.value, im.value);

        let evidence = Evidence {
            residual: Some(defect / at.size()),
            rank_gap: fit.gap.map(|gap| gap / at.size()),
            error: Some(error),
            reason: Some(
                "a large family is solved in double precision on its reduced matrix".into(),
            ),
            ..Evidence::default()
        };
        let point: Vec<f64> = coordinates.iter().map(|x| x.value).collect();
        let (balls, n) =
            (coordinates.iter().map(|x| x.ball()).collect(), at.settled().map(widened));
        let (shifted, rates) = (n.map(CBall::from), Vec::new());
        let local = Local { eigenvalue: CBall::new(re.ball(), im.ball()), shifted, rates };
        let mut proved = Proved::estimated(setting.problem, balls, local, at.size(), evidence);
        proved.free_directions = surroundings.free.ncols();

        let mut free = surroundings.free.map_with_location(|k, _, length| in_box(k, length));
        if !free.is_empty() {
            free = free.qr().q();
        }
        let distortion: f64 = surroundings.errors.iter().map(|error| at.distortion(error)).sum();
        let strength_error = (at.noise + distortion) / fit.gap.unwrap_or(at.size());
        follower.settle_tails(&mut at.reduction, &mut at.left)?;
        let figures = figures(setting, &at, eigenvalue, &point)?;
        let (unit, uncertainty) = (setting.unit(&point), re.error.max(im.error));
        let merits =
            Merits::estimated(&figures, uncertainty, STRENGTH_ERROR + 10.0 * strength_error);
        let found = Found::new(proved, merits, validate(&n, &at.partition));
        Ok(Self { found, unit, error, free, eigenvalue, uncertainty })
    }
}

/// The figures in the family's own units, at the reported point. The tails must be settled.
fn figures(
    setting: &Setting,
    at: &Linear,
    eigenvalue: C64,
    point: &[f64],
) -> Result<Figures, LargeError> {
    let (reduction, partition, n) = (&at.reduction, &at.partition, at.settled());
    let of_modes = |n: &CMatrix| {
        let figures = response::figures(n, eigenvalue, partition, setting.problem.kind);
        figures.or(Err(ChainError::Unresolved { near: eigenvalue }))
    };
    let mut figures = of_modes(&n)?;

    let (order, unit_n) = (partition.order(), n.unscale(at.scale));
    let mut leading = CMatrix::identity(n.nrows(), n.nrows());
    for _ in 1..order {
        leading *= &unit_n;
    }
    let longest_blocks = partition.blocks().iter().filter(|&&size| size == order).count();
    figures.log10_strength = reduction.log10_norm(&at.left, &leading, longest_blocks)?
        + (order - 1) as f64 * at.scale.log10();
    figures.strength = 10f64.powf(figures.log10_strength).min(f64::MAX);

    if let Some(gain) = setting.family.gain(point, eigenvalue, setting.problem.kind)? {
        figures.gain = gain;
    } else if !reduction.problem.scaling.is_identity() {
        figures.gain = of_modes(&reduction.convert(&reduction.restored()?, &n)?)?.gain;
    }
    let unit = if figures.kind == Kind::Map { eigenvalue.norm() } else { 1.0 };
    if unit > 0.0 && figures.growth.abs() * unit <= ZERO * at.noise {
        figures.growth = 0.0;
    } else if figures.kind == Kind::Liouvillian {
        // It has a steady state, whether or not that is followed.
        figures.growth = figures.growth.max(0.0);
    }
    Ok(figures)
}
