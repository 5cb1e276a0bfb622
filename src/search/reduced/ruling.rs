//! Decides whether a point is a design.

use std::fmt;

use super::choice::UNCOUPLED;
use super::conditions::{self, Fit, MAX_STAIRCASE};
use super::located::{Established, Located, ZERO};
use super::surroundings::Surroundings;
use super::{Linear, Setting};
use crate::expr::Program;
use crate::family::large::{Follower, LargeError, local_scale};
use crate::jordan::Partition;
use crate::jordan::chain::reduced::{APART, is_apart};
use crate::numeric::decimal::{short, short_complex};
use crate::numeric::{Ball, C64};
use crate::search::{Approach, Watch};

/// A quantity counts as non-zero from this many times its own uncertainty.
const NON_ZERO: f64 = 100.0;
/// Noise above this share of the reduced matrix decides nothing.
const MAX_NOISE: f64 = 1e-3;
/// Nor does a root whose error is above this share of a coordinate's size and range.
const MAX_ERROR: f64 = 1e-2;
/// The formulas must be continuous across this many errors of the root.
const CONTINUOUS: f64 = 10.0;
/// A coordinate changes along a set of roots if it has this share in a free direction.
const FREE: f64 = 1e-3;
/// The significant digits of the place at which a doubt arose.
const PLACE_DIGITS: usize = 6;

pub enum Ruling {
    Design(Box<Located>),
    /// The modes coalesce into other blocks, at this point of the box.
    Other(Partition, Vec<f64>),
    /// The equations vanish to their noise, but that does not show what the modes do.
    Unresolved(Doubt),
    Missed(Miss),
}

pub struct Miss {
    pub approach: Approach,
    /// The coordinates that ended on a bound.
    pub bounded: Vec<String>,
    /// Whether the parameters are too few for the equations.
    pub overdetermined: bool,
    /// Whether no parameter couples the modes, so that no bounds would let them coalesce.
    pub uncoupled: bool,
}

/// Where double precision could not decide, and why. It displays as cause and remedy.
pub struct Doubt {
    pub approach: Approach,
    eigenvalue: C64,
    hindrance: Hindrance,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Hindrance {
    /// Another mode is as close as these are.
    Crowded,
    /// The noise is not small beside N, or beside its weakest coupling.
    Noisy,
    /// The equations stay in the noise across a range of points.
    Flat,
    /// The point is on a pole, a step or a branch cut of the formulas.
    Jump,
    /// The vectors cannot be taken back to the family's units.
    OutOfRange,
    Stopped,
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the modes at {}", short_complex(self.eigenvalue, PLACE_DIGITS))?;
        for (k, (name, &value)) in self.approach.coordinates.iter().enumerate() {
            let joint = if k == 0 { " for" } else { "," };
            write!(f, "{joint} {name} = {}", short(value, PLACE_DIGITS))?;
        }
        f.write_str(match self.hindrance {
            Hindrance::Crowded => {
                " seem to meet, but another is as close, so double precision cannot decide their \
                 blocks; try a larger partition"
            }
            Hindrance::Noisy => {
                " seem to meet, but rounding is as large as what couples them, so double precision \
                 cannot decide their blocks; try a smaller or coarser matrix, or subtract a common \
                 frequency"
            }
            Hindrance::Flat => {
                " differ by less than rounding across a range of parameters, so double precision \
                 cannot decide whether or where they meet; try a smaller matrix, which up to 64 \
                 rows is solved with proofs"
            }
            Hindrance::Jump => {
                " come together, but a formula jumps or is undefined at that very point, so they \
                 need not meet; move the step, pole or branch cut away from it"
            }
            Hindrance::OutOfRange => {
                " meet, but their vectors span too many decades, so double precision cannot decide \
                 their strength; give the matrix in units that make its couplings more alike"
            }
            Hindrance::Stopped => {
                " were still being examined when the search ended; allow more time"
            }
        })
    }
}

/// Why a root of the equations is not known to have their blocks.
struct Objection {
    hindrance: Hindrance,
    /// A singular value of N up to this might be zero.
    resolution: f64,
}

impl Setting<'_> {
    pub fn ruling(&self, end: &Linear, watch: Watch) -> Result<Ruling, LargeError> {
        if !self.vanishes(end)? {
            return Ok(Ruling::Missed(self.miss(end)?));
        }
        // Followed modes carry an old estimate of their neighbour, so they are found once more.
        let follower = &mut Follower::new(&self.family);
        let Some(at) = self.solve_again(follower, end, &end.partition, watch)? else {
            let is_alone = is_apart(&end.reduction.subspace);
            let hindrance = if is_alone { Hindrance::Noisy } else { Hindrance::Crowded };
            return Ok(self.unresolved(end, hindrance, watch));
        };
        let objection = match self.establish(follower, &at, watch)? {
            Ok(established) => {
                return match Located::new(self, follower, at, established) {
                    Ok(root) => Ok(Ruling::Design(root.into())),
                    Err(error) if error.concerns_the_modes() => {
                        Ok(self.unresolved(end, Hindrance::OutOfRange, watch))
                    }
                    Err(error) => Err(error),
                };
            }
            Err(objection) => objection,
        };
        self.other_blocks(&at, objection, watch)
    }

    /// How near the modes are to the blocks of their equations, and what must be taken for zero.
    fn fit(&self, at: &Linear) -> Result<(Fit, f64), LargeError> {
        let fit = conditions::fit(&at.reduction.n, &at.partition)?;
        Ok((fit, fit.distance.max(self.detuning(&at.reduction)?.norm())))
    }

    fn vanishes(&self, at: &Linear) -> Result<bool, LargeError> {
        Ok(self.fit(at)?.1 <= ZERO * at.noise)
    }

    /// The root for these blocks that is next to a point, by a follower that has no factors yet.
    fn solve_again(
        &self,
        follower: &mut Follower,
        near: &Linear,
        partition: &Partition,
        watch: Watch,
    ) -> Result<Option<Linear>, LargeError> {
        let found = follower.follow(&near.reduction, &near.reduction.point, C64::ZERO);
        let mut at = match found.and_then(|found| Linear::towards(partition, self, follower, found))
        {
            Err(error) if error.concerns_the_modes() => return Ok(None),
            at => at?,
        };
        if at.level() > 1.0 {
            at = self.descend(follower, at, watch)?;
        }
        Ok(self.vanishes(&at)?.then_some(at))
    }

    /// Shows that a point at which the equations vanish is a root, with exactly their blocks.
    fn establish(
        &self,
        follower: &mut Follower,
        at: &Linear,
        watch: Watch,
    ) -> Result<Result<Established, Objection>, LargeError> {
        let (fit, defect) = self.fit(at)?;
        let mut resolution = NON_ZERO * defect.max(at.noise);
        let is_resolved = |resolution| fit.gap.is_none_or(|gap| gap >= resolution);
        if !stands_apart(follower, at)? {
            return Ok(Err(Objection { hindrance: Hindrance::Crowded, resolution: 0.0 }));
        } else if !is_resolved(resolution) || at.noise > MAX_NOISE * at.size() {
            let resolution = resolution.max(at.noise / MAX_NOISE);
            return Ok(Err(Objection { hindrance: Hindrance::Noisy, resolution }));
        }
        let surroundings = Surroundings::of(self, follower, at, watch)?;
        // A coupling may vanish within the error of the point.
        for error in &surroundings.errors {
            resolution += NON_ZERO * at.distortion(error);
        }
        if surroundings.is_flat || !self.is_located(at, &surroundings) {
            return Ok(Err(Objection { hindrance: Hindrance::Flat, resolution }));
        } else if !is_resolved(resolution) {
            return Ok(Err(Objection { hindrance: Hindrance::Noisy, resolution }));
        }
        Ok(match self.hidden_from_modes(at, &surroundings)? {
            Some(hindrance) => Err(Objection { hindrance, resolution: 0.0 }),
            None => Ok(Established { fit, defect, surroundings }),
        })
    }

    /// What the formulas and the pattern of the matrix say against a root, though N does not show it.
    fn hidden_from_modes(
        &self,
        at: &Linear,
        surroundings: &Surroundings,
    ) -> Result<Option<Hindrance>, LargeError> {
        let (problem, point) = (self.problem, &at.reduction.point);
        let blocks = at.partition.blocks().len();
        if blocks > 1 && blocks > at.reduction.most_eigenvectors() {
            return Ok(Some(Hindrance::Flat));
        }
        let mut intervals = Vec::new();
        for (k, &x) in point.iter().enumerate() {
            let error = surroundings.error_of(k) + f64::EPSILON * x.abs();
            intervals.push(Ball::from(x).widened(CONTINUOUS * error));
        }
        if let Some(pinned) = &self.pinned
            && pinned.jump_within(&intervals)?
        {
            return Ok(Some(Hindrance::Jump));
        }
        if self.family.lift().is_some() {
            let C64 { re, im } = at.reduction.eigenvalue;
            let error = at.noise + surroundings.eigenvalue_error + f64::EPSILON * re.hypot(im);
            intervals.extend([re, im].map(|part| Ball::from(part).widened(CONTINUOUS * error)));
        }
        let undefined = Program::compile(problem.graph(), intervals.len(), &[problem.undefined]);
        if undefined.presume(&intervals)[0].excludes_zero() {
            return Ok(Some(Hindrance::Jump));
        }
        if let Some(formulas) = self.family.formulas()
            && formulas.jump_within(&intervals)?
        {
            return Ok(Some(Hindrance::Jump));
        }
        // With as many simple directions as equations, the others are free whatever has faded.
        let is_presumed =
            surroundings.free.ncols() > 0 && surroundings.errors.len() < at.residual.len();
        if is_presumed && self.may_rest_on_a_faded_term(at, surroundings)? {
            return Ok(Some(Hindrance::Flat));
        }
        Ok(None)
    }

    /// Whether the equations may be in the noise only because a term has died away.
    fn may_rest_on_a_faded_term(
        &self,
        at: &Linear,
        surroundings: &Surroundings,
    ) -> Result<bool, LargeError> {
        let mut bounds = Vec::new();
        for (k, coordinate) in self.problem.coordinates.iter().enumerate() {
            let is_free = surroundings.free.row(k).norm() > FREE * at.lengths[k];
            bounds.push(if is_free {
                [coordinate.min, coordinate.max]
            } else {
                [at.reduction.point[k]; 2]
            });
        }
        self.family.may_rest_on_a_faded_term(
            (&at.reduction, &at.left),
            self.pinned.as_ref(),
            &bounds,
        )
    }

    fn is_located(&self, at: &Linear, surroundings: &Surroundings) -> bool {
        self.problem.coordinates.iter().enumerate().all(|(k, coordinate)| {
            let x = at.reduction.point[k];
            let scale = x.abs().max(local_scale(x, coordinate.max - coordinate.min));
            surroundings.error_of(k) <= MAX_ERROR * scale
        })
    }

    /// The blocks that the modes have instead. They are named only at a root of their own equations
    /// that passes every test of a design.
    fn other_blocks(
        &self,
        at: &Linear,
        Objection { mut hindrance, resolution }: Objection,
        watch: Watch,
    ) -> Result<Ruling, LargeError> {
        let follower = &mut Follower::new(&self.family);
        if self.modes() <= MAX_STAIRCASE
            && let Some(guess) = conditions::partition(&at.reduction.n, resolution)?
            && guess != at.partition
            && let Some(there) = self.solve_again(follower, at, &guess, watch)?
        {
            match self.establish(follower, &there, watch)? {
                // Modes that no parameter parts may as well differ by less than the noise.
                Ok(established) if established.surroundings.errors.is_empty() => {
                    hindrance = Hindrance::Flat;
                }
                Ok(_) => return Ok(Ruling::Other(guess, self.unit(&there.reduction.point))),
                Err(objection) => hindrance = objection.hindrance,
            }
        }
        Ok(self.unresolved(at, hindrance, watch))
    }

    fn unresolved(&self, at: &Linear, hindrance: Hindrance, watch: Watch) -> Ruling {
        let resolved = |part: f64| if part.abs() > ZERO * at.noise { part } else { 0.0 };
        let C64 { re, im } = at.reduction.eigenvalue;
        let mut approach = self.approach(at);
        for (x, length) in approach.coordinates.values_mut().zip(&at.lengths) {
            if x.abs() < f64::EPSILON * length.min(1.0) {
                *x = 0.0;
            }
        }
        Ruling::Unresolved(Doubt {
            approach,
            eigenvalue: C64::new(resolved(re), resolved(im)),
            hindrance: if watch.stop().is_some() { Hindrance::Stopped } else { hindrance },
        })
    }

    fn approach(&self, at: &Linear) -> Approach {
        let names = self.problem.coordinates.iter().map(|coordinate| coordinate.name.clone());
        Approach {
            coordinates: names.zip(at.reduction.point.iter().copied()).collect(),
            residual: at.residual.norm(),
            splitting: at.reduction.splitting(),
        }
    }

    fn miss(&self, at: &Linear) -> Result<Miss, LargeError> {
        let mut bounded = Vec::new();
        for (coordinate, &x) in self.problem.coordinates.iter().zip(&at.reduction.point) {
            if coordinate.min < coordinate.max && (x <= coordinate.min || x >= coordinate.max) {
                bounded.push(coordinate.name.clone());
            }
        }
        let axes = at.axes(&at.moves(&[]))?;
        let beyond_reach = at.residual.norm_squared() - axes.removable(at.rank(&axes)).powi(2);
        let overdetermined = beyond_reach > at.residual.norm_squared() / 4.0;
        let uncoupled = self.coupling(at) <= UNCOUPLED;
        Ok(Miss { approach: self.approach(at), bounded, overdetermined, uncoupled })
    }
}

/// Whether the rest of the spectrum is well away from the modes.
fn stands_apart(follower: &mut Follower, at: &Linear) -> Result<bool, LargeError> {
    if is_apart(&at.reduction.subspace) {
        return Ok(true);
    } else if !at.is_sensitive() {
        return Ok(false);
    }
    // The estimate of the next mode is then no evidence either way.
    let share = (at.noise / at.scale).powf(1.0 / at.partition.order() as f64);
    let radius = APART * at.reduction.splitting().max(share * at.scale);
    match follower.is_alone_within(&at.reduction, &at.left, radius) {
        Err(LargeError::Modes(_)) => Ok(false),
        alone => alone,
    }
}
