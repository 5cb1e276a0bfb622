//! Gives a polished root the strongest label that it earns, or rejects it.

use std::sync::Arc;

use super::certificate::{Certificate, Certifier};
use super::closed_form::{ClosedForm, fraction};
use super::exact::{self, Exact};
use super::isolation::{isolation, stay_independent};
use super::ranks::{Gap, blocks};
use super::site::{Formula, Site};
use super::square::{Held, Obstacle, Route};
use super::{Evidence, Known, Proof, Proved, Root};
use crate::equations::{Equations, LocalProgram, Pencil};
use crate::expr::{self, Graph, Id, Program, Value};
use crate::jordan::Partition;
use crate::numeric::{Ball, CBall, CWide, Halt, Rational, Wide};
use crate::response::Local;

/// The largest error of a `numerical` design, in scaled units.
const LOCATED: f64 = 1e-6;
/// exp(−x) beyond this is below 1e-78, where a sum that holds it may hide it from the equations.
const FADED_EXPONENT: f64 = 180.0;
/// The largest dense H whose determinant is expanded for a certificate, if bordering gives none.
const MAX_EXPANDED: usize = 32;

/// Why a root is not a design.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Rejection {
    #[error("it is outside the bounds")]
    OutsideBounds,
    #[error("the blocks there are {0}")]
    Partition(Partition),
    /// The ranks suggest these blocks, but a mode that is closer than the root's error would too.
    #[error("the blocks there seem to be {0}, which is not proved")]
    Resembles(Partition),
    /// Beyond the degree to which T is expanded.
    #[error("a block there seems longer than {0}, which only a larger `partition` can tell")]
    Longer(usize),
    #[error("the ranks of H − λ there show no clear gap")]
    Unclear,
    #[error("exact arithmetic finds no such point at the closed forms that the digits match")]
    Refuted,
    #[error("H is undefined there, or takes a branch that cannot be decided")]
    Undefined,
    #[error("the equations only vanish there because a term has faded below their rounding")]
    Faded,
    #[error("cancellation in the formulas leaves no digit of the eigenvalue")]
    Cancelled,
    /// Where double precision cannot decide, why, and what may help.
    #[error("{0}")]
    Undecided(String),
}

impl Rejection {
    /// Whether the output must say that such a root was left out, since it may look like a design.
    pub fn is_notable(&self) -> bool {
        matches!(
            self,
            Self::Resembles(_)
                | Self::Longer(_)
                | Self::Unclear
                | Self::Refuted
                | Self::Undefined
                | Self::Faded
                | Self::Cancelled
        )
    }
}

pub struct Prover<'a> {
    pub equations: Equations<'a>,
    certifier: Certifier<'a>,
    /// The square roots that the spec itself has.
    radicands: Vec<Rational>,
    local: LocalProgram,
    eigenvalue: Arc<Formula>,
}

impl<'a> Prover<'a> {
    /// Once `halt` is due, what is not yet proved stays `numerical`.
    pub fn new(mut equations: Equations<'a>, halt: Halt<'a>) -> Self {
        let (count, pencil, mut graph) =
            (equations.unknowns(), &mut equations.pencil, Graph::default());
        let variables: Vec<Id> = (0..count).map(|k| graph.variable(k)).collect();
        let value =
            Value::pairs(&graph.import(&pencil.graph, &pencil.eigenvalue.parts(), &variables))[0];
        Self {
            radicands: expr::exact::radicands(&pencil.graph, &pencil.roots()),
            local: pencil.enclosing(count),
            eigenvalue: Formula { graph, value }.into(),
            certifier: Certifier::new(halt),
            equations,
        }
    }

    /// Proves a root inside the bounds, and records in it what is known. If exact arithmetic finds a
    /// point there, with the target's blocks or with others, the root moves onto it.
    pub fn prove(&self, root: &mut Root) -> Result<Proved, Rejection> {
        let outcome = self.prove_for_matrix(root);
        let longest = self.equations.problem.expansion().map_or(usize::MAX, |e| e.degree);
        let found = match &outcome {
            Err(Rejection::Resembles(blocks)) => blocks.order(),
            _ => root.known.as_ref().map_or(0, |known| known.partition.order()),
        };
        if found > longest {
            root.known = None;
            return Err(Rejection::Longer(longest));
        }
        outcome
    }

    fn prove_for_matrix(&self, root: &mut Root) -> Result<Proved, Rejection> {
        let (target, values) = (&self.equations.problem.target, self.enclosures(root));
        if self.is_outside(&values) {
            return Err(Rejection::OutsideBounds);
        }
        let refutation = match self.classify(root, &values) {
            None => None,
            Some(Ok(exact)) => return self.exact(root, exact),
            // The closed forms agree with the root to its last digit, and solve the equations too.
            Some(Err(rejection @ (Rejection::OutsideBounds | Rejection::Partition(_)))) => {
                return Err(rejection);
            }
            Some(Err(rejection)) => Some(rejection),
        };
        let mut obstacle = match self.certify(root, &values, &target.partition) {
            Ok(found) => return self.certified(root, &target.partition, found),
            Err(obstacle) => obstacle,
        };
        if let Some(rejection) = refutation {
            return Err(rejection);
        }
        let (located, local, gap) = self.estimate(root)?;
        let values = self.enclosures(&located);
        if gap.partition != target.partition {
            match self.certify(&located, &values, &gap.partition) {
                Ok(found) => return self.certified(root, &gap.partition, found),
                Err(further) if target.accepts(&gap.partition) => obstacle = further,
                Err(_) => return Err(Rejection::Resembles(gap.partition)),
            }
        }
        if obstacle <= Obstacle::TooLarge && self.has_faded_exponential(&values) {
            // The surplus equations are not shown to vanish, and rounding may be why they seem to.
            return Err(Rejection::Faded);
        }
        let is_on_edge = self.local.enclose(&values).is_none();
        let evidence = Evidence {
            undecided: if is_on_edge { vec!["H".into()] } else { Vec::new() },
            residual: Some(gap.dropped),
            rank_gap: gap.kept,
            error: Some(located.error),
            reason: Some(format!(
                "no closed form was proved, and there is no certificate because {obstacle}"
            )),
            ..Evidence::default()
        };
        let radius = 10.0 * located.error;
        root.known = Some(Known { partition: gap.partition, radius, is_proved: false });
        let site = self.site(values, &root.fixed);
        self.design(Proof::Numerical, root, site, local, evidence)
    }

    fn exact(&self, root: &Root, exact: Exact) -> Result<Proved, Rejection> {
        let site = self.site(exact.forms.iter().map(ClosedForm::enclosure).collect(), &[]);
        let site = Site { forms: exact.forms.into_iter().map(Some).collect(), ..site };
        let proved = self.design(Proof::Exact, root, site, exact.local, Evidence::default())?;
        let (closed_forms, eigenvalue_closed_form) = (exact.parameters, exact.eigenvalue);
        Ok(Proved { closed_forms, eigenvalue_closed_form, ..proved })
    }

    /// A design, if the blocks that are certified are wanted.
    fn certified(
        &self,
        root: &mut Root,
        blocks: &Partition,
        (Certificate { radius, unknowns, local }, held): (Certificate, Held),
    ) -> Result<Proved, Rejection> {
        self.record(root, blocks, &unknowns);
        if !self.equations.problem.target.accepts(blocks) {
            return Err(Rejection::Partition(blocks.clone()));
        }
        let evidence = Evidence { box_radius: Some(radius), ..Evidence::default() };
        self.design(Proof::Certified, root, self.site(unknowns, &held), local, evidence)
    }

    /// Records that a point with these blocks is proved to lie in an enclosure, in the spec's units.
    fn record(&self, root: &mut Root, blocks: &Partition, unknowns: &[Ball]) {
        let mut radius = 0.0f64;
        for ((&value, &x), axis) in unknowns.iter().zip(&root.point).zip(&self.equations.axes) {
            radius = radius.max((axis.positions(value) - x.into()).upper());
        }
        root.known = Some(Known { partition: blocks.clone(), radius, is_proved: true });
    }

    /// Whether the ranks at a root, inside the bounds or not, are the target's.
    pub fn has_target(&self, root: &Root) -> bool {
        let target = &self.equations.problem.target;
        self.estimate(root).is_ok_and(|(_, _, gap)| target.accepts(&gap.partition))
    }

    /// The scaled point with these coordinates and this eigenvalue, if H is defined there.
    pub fn point_of(&self, coordinates: &[Ball], eigenvalue: CWide) -> Option<Vec<Wide>> {
        let (axes, mut values) = (&self.equations.axes, coordinates.to_vec());
        if values.len() < axes.len() && self.equations.problem.expansion().is_some() {
            values.extend(CBall::from(eigenvalue).parts());
        } else if values.len() < axes.len() {
            // The other unknowns are the parts of λ − tr H / n.
            let mean = self.local.presume(&[coordinates, &[Ball::ZERO; 2]].concat())?.eigenvalue;
            values.extend((CBall::from(eigenvalue) - mean).parts());
        }
        Some(values.iter().zip(axes).map(|(value, axis)| axis.position(value.mid)).collect())
    }

    /// The unknowns in the spec's units, each within the root's error.
    fn enclosures(&self, root: &Root) -> Vec<Ball> {
        let enclosure = |(k, &x): (usize, &_)| {
            let axis = self.equations.axes[k];
            let around = axis.values(Ball::from(x));
            root.held(k).map_or(around.widened(10.0 * root.error * axis.half), Ball::from)
        };
        root.point.iter().enumerate().map(enclosure).collect()
    }

    fn has_faded_exponential(&self, values: &[Ball]) -> bool {
        let pencil = &self.equations.pencil;
        let exponents = pencil.graph.exponents(&Value::flatten(pencil.shifted.iter().copied()));
        let exponents = Program::compile(&pencil.graph, values.len(), &exponents).presume(values);
        exponents.iter().any(|exponent| exponent.mid.to_f64().abs() > FADED_EXPONENT)
    }

    fn is_outside(&self, values: &[Ball]) -> bool {
        let problem = self.equations.problem;
        problem.coordinates.iter().zip(values).any(|(coordinate, &value)| {
            problem.margins(coordinate, value).iter().any(|margin| margin.is_negative())
        })
    }

    fn site(&self, unknowns: Vec<Ball>, held: &[(usize, Rational)]) -> Site {
        let mut forms = vec![None; unknowns.len()];
        for (k, value) in held.iter().filter(|(k, _)| *k < unknowns.len()) {
            forms[*k] = Some(value.clone().into());
        }
        Site { unknowns, forms, eigenvalue: Some(self.eigenvalue.clone()) }
    }

    /// What exact arithmetic makes of the root; nothing if it has no closed form that can be checked.
    fn classify(&self, root: &mut Root, values: &[Ball]) -> Option<Result<Exact, Rejection>> {
        let (equations, halt) = (&self.equations, self.certifier.halt);
        let target = &equations.problem.target.partition;
        // A multiple root is often far closer to the truth than it can be shown to be.
        let hopeful = (!root.simple && root.error > 1e-25).then_some(root.error);
        let mut outcome = None;
        for sharpening in hopeful.into_iter().chain([1.0]) {
            let forms = exact::guess(root, values, sharpening, &self.radicands);
            match forms.and_then(|forms| exact::classify(equations, forms, halt)) {
                None => {}
                Some(Err(exact::Undefined)) => return Some(Err(Rejection::Undefined)),
                Some(Ok(exact))
                    if exact.partition != *target && !degenerates(&exact.partition, target) =>
                {
                    outcome = Some(Err(Rejection::Refuted));
                }
                Some(Ok(exact)) => {
                    let placed = exact.forms.iter().zip(&equations.axes);
                    root.point = placed.map(|(form, axis)| axis.position(form.value())).collect();
                    let unknowns: Vec<Ball> =
                        exact.forms.iter().map(ClosedForm::enclosure).collect();
                    self.record(root, &exact.partition, &unknowns);
                    return Some(match exact.inside_bounds {
                        false => Err(Rejection::OutsideBounds),
                        true if equations.problem.target.accepts(&exact.partition) => Ok(exact),
                        true => Err(Rejection::Partition(exact.partition)),
                    });
                }
            }
        }
        outcome
    }

    /// The unknowns to hold in turn: more and more that symmetry may have fixed. First a part of
    /// λ − tr H / n that is zero, then every zero, then every rational.
    fn holds(&self, root: &Root, values: &[Ball]) -> Vec<Held> {
        let mut rationals = Vec::new();
        for k in (0..values.len()).filter(|&k| root.held(k).is_none()) {
            rationals.extend(fraction(values[k].mid, values[k].radius).map(|value| (k, value)));
        }
        let [re, im] = Pencil::eigenvalue_unknowns(self.equations.problem);
        let choices: [&dyn Fn(usize, bool) -> bool; 5] = [
            &|k, zero| zero && k == im,
            &|k, zero| zero && k == re,
            &|k, zero| zero && (k == re || k == im),
            &|_, zero| zero,
            &|_, _| true,
        ];
        let mut holds = Vec::new();
        for chosen in choices {
            let more = rationals.iter().filter(|(k, value)| chosen(*k, value.is_zero()));
            let held: Held = root.fixed.iter().chain(more).cloned().collect();
            if held != root.fixed && !holds.contains(&held) {
                holds.push(held);
            }
        }
        holds
    }

    /// Tries each route to a certificate, with each choice of unknowns to hold.
    fn certify(
        &self,
        root: &Root,
        values: &[Ball],
        wanted: &Partition,
    ) -> Result<(Certificate, Held), Obstacle> {
        let (equations, mut obstacle) = (&self.equations, Obstacle::NotSquare);
        let mut attempt = |route: Route| {
            let mut values = values.to_vec();
            values.resize(route.unknowns(equations), Ball::ZERO);
            let further = std::iter::once_with(|| self.holds(root, &values)).flatten();
            for held in std::iter::once(root.fixed.clone()).chain(further) {
                match self.certifier.certify(equations, &route, &values, &held) {
                    Ok(certificate) => return Some((certificate, held)),
                    Err(further) => obstacle = obstacle.max(further),
                }
            }
            None
        };
        let one_block = wanted.blocks().len() == 1;
        let mut found = None;
        if equations.is_bordered() {
            found = attempt(Route::Bordered(wanted.clone()));
        }
        if equations.is_bordered() && equations.pencil.size > MAX_EXPANDED {
            return found.ok_or(obstacle);
        } else if found.is_none() && one_block {
            found = attempt(Route::OneBlock(wanted.order()));
        }
        if found.is_none()
            && let Some(local) = self.local.presume(values)
        {
            let halt = self.certifier.halt;
            found = Route::entries(equations, &local, wanted, &self.radicands, halt)
                .and_then(&mut attempt);
            if found.is_none() && (!one_block || *wanted != equations.problem.target.partition) {
                found = Route::minors(equations, &local, wanted).and_then(&mut attempt);
            }
        }
        found.ok_or(obstacle)
    }

    /// The numerical evidence: the root with its error, H there, and its ranks.
    fn estimate(&self, root: &Root) -> Result<(Root, Local, Gap), Rejection> {
        // Cancellation in the equations can leave even a simple root poorly known.
        let error = if root.simple { isolation(&self.equations, root) } else { Some(root.error) };
        let error = error.filter(|&error| error <= LOCATED).ok_or(Rejection::Unclear)?;
        let root = Root { error, ..root.clone() };
        let local = self.local.presume(&self.enclosures(&root)).ok_or(Rejection::Undefined)?;
        let target = &self.equations.problem.target.partition;
        if !self.equations.is_piecewise && !stay_independent(&self.equations, &root) {
            return Err(Rejection::Faded);
        }
        match blocks(&local.shifted) {
            Some(gap) if gap.partition == *target || degenerates(&gap.partition, target) => {
                Ok((root, local, gap))
            }
            _ => Err(Rejection::Unclear),
        }
    }

    fn design(
        &self,
        proof: Proof,
        root: &Root,
        site: Site,
        local: Local,
        evidence: Evidence,
    ) -> Result<Proved, Rejection> {
        let problem = self.equations.problem;
        let fixed = root.fixed.iter().map(|(k, _)| problem.coordinates[*k].name.clone()).collect();
        let evidence = Evidence { fixed, ..evidence };
        let proved = Proved::new(proof, problem, site, local, self.equations.scale, evidence);
        if proved.evidence.digits == 0 {
            return Err(Rejection::Cancelled);
        }
        let partition = root.known.as_ref().map_or(&proved.partition, |k| &k.partition).clone();
        Ok(Proved { partition, free_directions: root.fixed.len(), ..proved })
    }
}

/// Whether `found` is another partition that solves the target's equations.
fn degenerates(found: &Partition, target: &Partition) -> bool {
    let tail = |partition: &Partition, j: usize| partition.blocks().iter().skip(j).sum::<usize>();
    found != target && (0..target.blocks().len()).all(|j| tail(found, j) >= tail(target, j))
}
