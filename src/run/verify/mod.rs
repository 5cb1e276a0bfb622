//! Redoes the proofs of a stored result, from its spec and its digits. Every field that makes a claim
//! is checked, or is named as not checked.

mod claims;

use std::collections::BTreeSet;

use rayon::prelude::*;

pub use self::claims::Refutation;
use self::claims::{check, claim};
use super::{Curve, Design, ResultError, SearchResult};
use crate::family::{Kind, MAX_DENSE_SIZE};
use crate::jordan::Partition;
use crate::numeric::Ball;
use crate::numeric::decimal::short;
use crate::problem::Problem;
use crate::search::reduced::{Examined, Stability};
use crate::search::{self, Checker, Finding, Found, Inspection, Summary, goal::exceeds};

/// Figures of merit that agree to this, relative to their size, may come in either order.
const TIED: f64 = 1e-10;

/// What `verify` found.
#[derive(Default)]
pub struct Audit {
    /// One for each design.
    pub designs: Vec<Result<(), Refutation>>,
    /// False claims of the result as a whole.
    pub faults: Vec<Refutation>,
    /// Whether the list was proved complete again.
    pub complete: bool,
    /// What the result states, and was neither confirmed nor refuted.
    pub unchecked: BTreeSet<String>,
}

/// Whether the family could be searched for these blocks.
fn has_room(problem: &Problem, blocks: &Partition) -> bool {
    (2..=problem.dense().map_or(MAX_DENSE_SIZE, |matrix| matrix.size))
        .contains(&blocks.multiplicity())
}

/// A design's coordinates beyond its stored digits, if it is proved again.
pub fn sharpened(problem: &Problem, design: &Design) -> Option<Vec<Ball>> {
    let (claim, wanted) =
        (claim(problem, design).ok()?, Inspection { stability: false, continuum: false });
    let finding = search::with_checker(problem, design.is_by_modes(), |checker| {
        checker.examine(&claim, wanted)
    })
    .ok()?
    .ok()?;
    let proved = finding.design()?.proved.coordinates();
    let better = |(&x, &stored): (&Ball, &Ball)| {
        (!(x - stored).excludes_zero()).then_some(if x.radius < stored.radius { x } else { stored })
    };
    proved.iter().zip(&claim.coordinates).map(better).collect()
}

impl SearchResult {
    /// Proves each design again, and checks that all it states about itself follows, that it is not
    /// listed twice, and that it is in its place in the ranking. If the list is called complete,
    /// that is proved again too.
    ///
    /// There is one outcome for each design. A false claim of the result as a whole, such as its
    /// target, fails them all, or is the only outcome if there is no design.
    pub fn verify(&self) -> Result<Vec<Result<(), Refutation>>, ResultError> {
        let Audit { designs, faults, .. } = self.audit()?;
        Ok(match faults.into_iter().next() {
            Some(fault) => vec![Err(fault); designs.len().max(1)],
            None => designs,
        })
    }

    pub(crate) fn audit(&self) -> Result<Audit, ResultError> {
        let problem = self.problem()?;
        let mut audit = Audit::of(&problem, &self.designs, Some(&self.search));
        audit.check_kind(self.kind, &problem);
        self.curves
            .iter()
            .enumerate()
            .for_each(|(k, curve)| audit.check_curve(&problem, curve, k + 1));
        let (target, search) = (problem.target.stated(), &self.search);
        let units = problem.parameters.iter().map(|p| (&p.name, &p.unit));
        let claims = [
            (
                self.target == target,
                format!(
                    "its target is {}, but the spec asks for {}",
                    self.target.as_target(),
                    target.as_target()
                ),
            ),
            (
                self.units.iter().eq(units) && self.eigenvalue_unit == problem.unit,
                "its units are not those of the spec".into(),
            ),
            (
                !self.half_states_gain,
                "a design has one of `gain` and `passive` without the other".into(),
            ),
            (search.seed == problem.settings.seed, "its seed is not that of the spec".into()),
            (
                !search.complete || search.undecided.is_empty(),
                "it calls its list of designs complete, but leaves some boxes undecided".into(),
            ),
        ];
        for (holds, otherwise) in claims {
            if !holds {
                audit.faults.push(Refutation(otherwise));
            }
        }
        for field in &self.ignored {
            audit.unchecked.insert(format!("`{field}`, which this release does not know"));
        }
        Ok(audit)
    }
}

impl Audit {
    /// Checks the designs of one search, given best first, and its claim that they are all.
    pub fn of(problem: &Problem, designs: &[Design], search: Option<&Summary>) -> Self {
        let (mut audit, complete) = (Self::default(), search.filter(|search| search.complete));
        let course = "the name and description, and how the search went: its counts, other partitions and notes";
        audit.unchecked.insert(course.into());
        if complete.is_none() {
            audit
                .unchecked
                .insert("whether designs are missing, where no list is called complete".into());
            if designs.is_empty() {
                return audit;
            }
        }
        let prove_all = |checker: &Checker| {
            let prove = |design: &Design| {
                let is_searched = |stability: &Stability| {
                    stability.examined > Examined::Followed || !stability.growing.is_empty()
                };
                let wanted = Inspection {
                    stability: design.stability.as_ref().is_some_and(is_searched),
                    continuum: design.continuum.is_some(),
                };
                let finding =
                    checker.examine(&claim(problem, design)?, wanted).map_err(Refutation)?;
                check(problem, design, &finding).map(|unchecked| (finding, unchecked))
            };
            // Fine grids take much memory, so those are solved one at a time.
            let least = if designs.iter().any(|design| design.extrapolated().is_some()) {
                designs.len()
            } else {
                1
            };
            let outcomes: Vec<_> = designs.par_iter().with_min_len(least).map(prove).collect();
            let mut sound = Vec::new();
            for (k, outcome) in outcomes.into_iter().enumerate() {
                audit.designs.push(outcome.map(|(finding, unchecked)| {
                    audit.unchecked.extend(unchecked);
                    sound.push((k, finding));
                }));
            }
            let (numbers, findings): (Vec<usize>, Vec<Finding>) = sound.into_iter().unzip();
            audit
                .unchecked
                .extend(checker.caveat().map(|_| "the growth of modes outside T's window".into()));
            audit.check_list(checker, designs, &numbers, &findings);
            if let Some(search) = complete {
                audit.check_completeness(problem, checker, &findings, search);
            }
        };
        let by_modes = !designs.is_empty() && designs.iter().all(Design::is_by_modes);
        if let Err(error) = search::with_checker(problem, by_modes, prove_all) {
            audit.designs = vec![Err(Refutation(error.to_string())); designs.len()];
            audit.faults.extend(complete.map(|_| Refutation(error.to_string())));
        }
        // On a curve of EP2s, a longer block is a singular root of the equations of `any`.
        for (outcome, design) in
            audit.designs.iter_mut().zip(designs).filter(|_| problem.target.any)
        {
            if outcome.is_err()
                && design.partition != problem.target.partition
                && has_room(problem, &design.partition)
            {
                let mut own = problem.retargeted(design.partition.clone());
                own.goal = problem.goal.clone();
                let is_plain = problem.target.near.is_none()
                    && problem.goal.objective.is_none()
                    && design.free_directions == 0;
                let is_alone =
                    designs.iter().filter(|other| other.digits == design.digits).count() == 1;
                if is_plain
                    && is_alone
                    && complete.is_none()
                    && Self::of(&own, std::slice::from_ref(design), None).designs == [Ok(())]
                {
                    *outcome = Ok(());
                }
            }
        }
        audit
    }

    pub fn check_kind(&mut self, stated: Kind, problem: &Problem) {
        if stated != problem.kind {
            let (stated, kind) = (stated.name(), problem.kind.name());
            self.faults.push(Refutation(format!("its kind is {stated}, but the spec's is {kind}")));
        }
    }

    /// The marks that are designs of other blocks are checked like any.
    fn check_curve(&mut self, problem: &Problem, curve: &Curve, number: usize) {
        self.unchecked.insert("the points of the curves, but for marks with other blocks".into());
        for mark in &curve.marks {
            let (point, stated) = (curve.points.get(mark.index), mark.partition.as_ref());
            let fault = match &mark.design {
                None if stated.is_none_or(|blocks| *blocks == curve.partition) => continue,
                None => "it states other blocks without their design".into(),
                Some(design)
                    if stated != Some(&design.partition)
                        || mark.parameters != design.parameters
                        || !has_room(problem, &design.partition)
                        || point.is_none_or(|p| {
                            p.parameters != design.parameters || p.eigenvalue != design.eigenvalue
                        }) =>
                {
                    "its point or its blocks are not those of its design".into()
                }
                Some(design) => {
                    let own = problem.retargeted(design.partition.clone());
                    match Self::of(&own, std::slice::from_ref(design), None).designs.pop() {
                        Some(Err(Refutation(fault))) => fault,
                        _ => continue,
                    }
                }
            };
            self.faults.push(Refutation(format!("a mark of curve {number} fails: {fault}")));
        }
    }

    /// Names the point of a sweep that the faults belong to.
    pub fn place_faults(&mut self, point: &str) {
        for Refutation(fault) in &mut self.faults {
            *fault = format!("at {point}, {fault}");
        }
    }

    fn check_completeness(
        &mut self,
        problem: &Problem,
        checker: &Checker,
        findings: &[Finding],
        search: &Summary,
    ) {
        if self.designs.iter().any(Result::is_err) {
            self.unchecked.insert("that the list is complete, since a design in it fails".into());
            return;
        }
        let (missing, undecided) = checker.complete(findings, search.coverage);
        let fault = if let Some(found) = missing.first() {
            let values = problem.coordinates.iter().zip(found.proved.coordinates());
            let place: Vec<String> = values
                .map(|(c, x)| format!("{} = {}", c.name, short(x.settled().to_f64(), 10)))
                .collect();
            format!("the design at {} is missing", place.join(", "))
        } else if !undecided.is_empty() {
            "the proof of that does not go through".into()
        } else {
            self.complete = true;
            return;
        };
        self.faults.push(Refutation(format!("it calls its list of designs complete, but {fault}")));
    }

    /// Among the designs that hold on their own, none may repeat another or beat the one before it.
    fn check_list(
        &mut self,
        checker: &Checker,
        designs: &[Design],
        numbers: &[usize],
        findings: &[Finding],
    ) {
        for (at, original) in search::originals(findings).into_iter().enumerate().skip(1) {
            let (earlier, later) = (numbers[at - 1], numbers[at]);
            let is_misplaced = |(a, b): (&Found, &Found)| {
                let loose = |key: Option<Ball>| {
                    key.map(|key| key.widened(100.0 * key.radius + TIED * key.upper()))
                };
                let beats =
                    |of: &dyn Fn(&Found) -> Option<Ball>| exceeds(loose(of(b)), loose(of(a)));
                let (first, second) = (checker.judge.merit(a), checker.judge.merit(b));
                let tied = designs[earlier].objective == designs[later].objective
                    && !exceeds(first, second);
                beats(&|found| checker.judge.merit(found))
                    || (tied && beats(&|found| Some(found.merits.strength)))
            };
            let fault = if let Some(original) = original {
                format!("it is design {} again", numbers[original] + 1)
            } else if findings[at - 1].design().zip(findings[at].design()).is_some_and(is_misplaced)
            {
                format!("it is better than design {}, which is ranked before it", earlier + 1)
            } else {
                continue;
            };
            self.designs[later] = Err(Refutation(fault));
        }
    }
}
