//! The solver for small families: Newton and Nelder–Mead on compiled equations, and proofs.

mod appraisal;
mod curve;
mod diagnosis;
mod nelder_mead;
mod newton;
mod outputs;
pub mod plan;
mod step;
mod surface;

use std::ops::Range;

pub use diagnosis::normal_family;

use self::appraisal::{Appraisal, Appraiser};
use super::findings::{Fate, Finding, Found, Harvest};
use super::solver::{Attempts, Claim, Effort, Failure, Plan, Solver, Surface};
use super::tally::{Batch, Ending, Tally};
use super::{SearchError, Summary, Watch};
use crate::equations::{Equations, EquationsError};
use crate::numeric::{Ball, CBall, Halt, Wide, rounded};
use crate::problem::{Method, Problem};
use crate::proof::{
    NearMiss, OTHER_MODES, Proof, Prover, Rejection, Root, is_simple_root, locate, polish,
};
use crate::response::{Balanced, validate};

/// Polished roots closer than this in scaled units, or than their errors, are one root.
const SAME_ROOT: f64 = 1e-70;
/// A root with an error above the first of these, of which nothing could be made, belongs to any
/// other within the second: it is the scatter of a root of high multiplicity.
const BLURRED: f64 = 1e-12;
const SCATTER: f64 = 1e-5;
/// The error of the stored digits of an exact design, in scaled units.
const STORED: f64 = 1e-27;

/// The compiled equations, or nothing for a problem that must follow a few modes of a large matrix.
pub fn compile<'a>(
    problem: &'a Problem,
    halt: Halt<'a>,
) -> Result<Option<Equations<'a>>, SearchError> {
    let Some(family) = problem.dense() else { return Ok(None) };
    match Equations::new(problem, family, halt) {
        Ok(equations) => Ok(Some(equations)),
        Err(EquationsError::TooLarge) if problem.target.near.is_some() && !halt.is_due() => {
            Ok(None)
        }
        Err(error) => {
            let remedy = match error {
                EquationsError::TooLarge => {
                    "add `near` to [target], so that the search can follow just those modes"
                }
                EquationsError::Undefined => "check the bounds and the units",
            };
            Err(SearchError::Unsuitable { cause: error.to_string(), remedy: remedy.into() })
        }
    }
}

pub struct Compiled<'a> {
    prover: Prover<'a>,
    appraiser: Appraiser<'a>,
}

/// Positive if another mode is nearer to `near` than the coalesced ones, all as offsets from λ.
fn lead(near: CBall, other: CBall) -> Ball {
    // In a unit that keeps the squares within range.
    let size = rounded(near.mid()).l1_norm() + rounded(other.mid()).l1_norm();
    let unit = Ball::from(Wide::ONE.scaled(-Wide::from(size).exponent()));
    let [ours, theirs] = [near, near - other].map(|z| z.map(|part| part * unit).norm_sqr());
    ours - theirs
}

impl<'a> Compiled<'a> {
    /// Once `halt` is due, what is not yet proved stays `numerical`.
    pub fn new(equations: Equations<'a>, halt: Halt<'a>) -> Self {
        Self { appraiser: Appraiser::new(equations.problem), prover: Prover::new(equations, halt) }
    }

    fn equations(&self) -> &Equations<'a> {
        &self.prover.equations
    }

    fn fate(&self, root: &mut Root) -> Result<Fate, Rejection> {
        let (mut proved, target) = (self.prover.prove(root)?, &self.equations().problem.target);
        let Appraisal { merits, others, is_settled } = self
            .appraiser
            .of(proved.coordinates(), &proved.local, &proved.partition)
            .or(Err(Rejection::Unclear))?;
        if let Some(near) = target.near_enclosure.map(|near| near - proved.eigenvalue()) {
            if others.iter().any(|&other| lead(near, other).is_positive()) {
                return Ok(Fate::Elsewhere);
            } else if !others.iter().all(|&other| lead(near, other).is_negative()) {
                proved.evidence.undecided.push("near".into());
            }
        }
        if !is_settled {
            proved.evidence.undecided.push(OTHER_MODES.into());
        }
        let validation = validate(&Balanced::new(&proved.local.shifted).matrix, &proved.partition);
        Ok(Fate::Design(Found::new(proved, merits, validation).into()))
    }

    fn finding(&self, mut root: Root) -> Finding {
        root.wrap(self.equations());
        self.finding_in_place(root)
    }

    /// An exact design at a root so degenerate that Newton's iteration does not come back to it,
    /// unless a curve of roots leaves from there.
    fn by_closed_forms(&self, point: Vec<Wide>) -> Option<Finding> {
        if locate(self.equations(), &point).is_ok_and(|locus| locus.dimension() > 0) {
            return None;
        }
        let root = Root { point, error: STORED, fixed: Vec::new(), simple: false, known: None };
        Some(self.finding(root))
            .filter(|f| f.design().is_some_and(|d| d.proved.proof() == Proof::Exact))
    }

    fn finding_in_place(&self, mut root: Root) -> Finding {
        let fate = self.fate(&mut root).unwrap_or_else(Fate::Rejected);
        let is_vague = matches!(
            fate,
            Fate::Rejected(Rejection::Unclear | Rejection::Refuted | Rejection::Resembles(_))
        );
        let least = if is_vague && root.error > BLURRED { SCATTER } else { SAME_ROOT };
        let (radius, isolated) = (least.max(10.0 * root.error), root.fixed.is_empty());
        Finding { known: root.known, ..Finding::new(root.point, radius, isolated, fate) }
    }
}

impl Solver for Compiled<'_> {
    fn plan(&self, method: Method) -> Plan {
        plan::starts(self.equations(), method)
    }

    fn descend(&self, method: Method, starts: Range<u64>, watch: Watch) -> Result<Batch, Failure> {
        let equations = self.equations();
        let mut batch = Batch::new(starts.clone(), equations.unknowns());
        for (k, index) in starts.enumerate() {
            equations.start(equations.problem.settings.seed, index, batch.point_mut(k));
        }
        let stopped = || watch.stop().is_some();
        match method {
            Method::NelderMead => nelder_mead::solve(equations, &mut batch, Halt(&stopped)),
            _ => newton::solve(equations, &mut batch, Halt(&stopped)),
        }
        for k in 0..batch.endings.len() {
            equations.wrap(batch.point_mut(k));
            if equations.has_strayed(batch.point(k)) {
                batch.endings[k] = Ending::Lost;
            }
        }
        Ok(batch)
    }

    fn confirms(&self, point: &[f64]) -> bool {
        is_simple_root(self.equations(), point)
    }

    fn examine<'a>(
        &'a self,
        point: &[Wide],
        digits: &'a [i64],
        wanted: &'a dyn Fn(&[f64]) -> bool,
    ) -> Result<Attempts<'a>, NearMiss> {
        let locus = locate(self.equations(), point)?;
        Ok(Box::new(digits.iter().filter_map(move |length| {
            let root = locus.pin(self.equations(), *length)?;
            let only_choice = root.fixed.is_empty() || digits.last() == Some(length);
            let (place, held) = (root.point.clone(), root.fixed.len());
            let finding = (only_choice || wanted(&root.rounded())).then(|| self.finding(root))?;
            // With `any`, short decimals may hit a point of other blocks, which is no sample of the curve.
            let own = &self.equations().problem.target.partition;
            let is_other = held > 0 && finding.design().is_some_and(|d| d.proved.partition != *own);
            let is_special = is_other
                && locate(self.equations(), &place).is_ok_and(|locus| locus.dimension() != held);
            (!is_special).then_some(finding)
        })))
    }

    fn unwrapped(&self, point: &[Wide]) -> Option<Finding> {
        Some(self.finding_in_place(polish(self.equations(), point, &[]).ok()?))
    }

    fn recheck(&self, Claim { coordinates, eigenvalue, fixed }: &Claim) -> Result<Finding, String> {
        let point = self.prover.point_of(coordinates, eigenvalue.mid());
        let point = point.ok_or_else(|| Rejection::Undefined.to_string())?;
        let no_root = |miss: NearMiss| match miss.flat {
            true => {
                "it is no isolated root: the equations vanish, or nearly, all around it".to_owned()
            }
            false => "the equations have no root at its digits".to_owned(),
        };
        let root = match polish(self.equations(), &point, fixed) {
            Err(miss) if miss.flat && fixed.is_empty() => {
                return self.by_closed_forms(point).ok_or(no_root(miss));
            }
            root => root.map_err(no_root)?,
        };
        let dimension = locate(self.equations(), &root.point).map_err(no_root)?.dimension();
        if dimension != fixed.len() {
            return Err(format!("it misstates its free directions, which number {dimension}"));
        }
        Ok(self.finding(root))
    }

    fn equations(&self) -> Option<&Equations<'_>> {
        Some(&self.prover.equations)
    }

    fn effort(&self) -> Effort {
        plan::effort(self.equations())
    }

    fn place(&self, coordinates: &[Ball], eigenvalue: CBall) -> Option<Vec<f64>> {
        let point = self.prover.point_of(coordinates, eigenvalue.mid())?;
        Some(point.into_iter().map(Wide::to_f64).collect())
    }

    fn surface(&self, _: &[f64]) -> Box<dyn Surface + '_> {
        Box::new(self)
    }

    fn caveat(&self) -> Option<String> {
        self.appraiser.caveat()
    }

    fn diagnose(&self, tally: &Tally, harvest: &Harvest, summary: &mut Summary) {
        diagnosis::explain(&self.prover, tally, harvest, summary);
    }
}
