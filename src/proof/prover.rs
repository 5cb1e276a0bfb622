//! Gives a polished root the strongest label that it earns, or rejects it.

use super::certificate::{BOX_RADIUS, Certifier, Obstacle};
use super::closed_form::fraction;
use super::exact::{self, error_of};
use super::ranks::staircase;
use super::{Evidence, Proof, Proved, Root};
use crate::equations::Equations;
use crate::jordan::Partition;
use crate::numeric::{CWide, Rational, Wide};

/// The significant digits of a design.
pub const DIGITS: usize = 30;
/// Relative to its range, an unknown below this is reported as zero.
const ZERO: f64 = 1e-75;
/// In the staircase, a norm below this times the size of N counts as zero.
const RANK_TOLERANCE: f64 = 1e-50;
/// How far the norms taken for non-zero must stand above that tolerance.
const RANK_GAP: f64 = 1e8;
/// Nor may they be below this times the size of N: a more degenerate point is a multiple root, whose
/// error can leave its zeros that large.
const SMALLEST_KEPT: f64 = 1e-18;
/// An N this many times its typical size is at a pole.
const POLE: f64 = 1e20;

/// Why a root is not a design.
#[derive(Clone, Debug, PartialEq)]
pub enum Rejection {
    OutsideBounds,
    Partition(Partition),
    /// The ranks are not those of any multiple eigenvalue, or have no clear gap.
    Unclear,
}

pub struct Prover<'a> {
    pub equations: Equations<'a>,
    certifier: Certifier,
    /// The square roots that the spec itself has.
    radicands: Vec<Rational>,
}

impl<'a> Prover<'a> {
    pub fn new(equations: Equations<'a>) -> Self {
        let radicands =
            crate::expr::exact::radicands(&equations.pencil.graph, &equations.pencil.roots());
        Self { equations, certifier: Certifier::new(), radicands }
    }

    /// Proves a root inside the bounds.
    pub fn prove(&self, root: &Root) -> Result<Proved, Rejection> {
        let (equations, values) = (&self.equations, self.values(root));
        let (problem, target) = (equations.problem, &equations.problem.target.partition);
        for (k, coordinate) in problem.coordinates.iter().enumerate() {
            let [min, max] = coordinate
                .bounds
                .map(|bound| problem.graph().enclosure(bound).unwrap_or_default().mid);
            if (min - values[k]).to_f64().max((values[k] - max).to_f64())
                > error_of(equations, root, k)
            {
                return Err(Rejection::OutsideBounds);
            }
        }
        let mut evidence = Evidence { digits: DIGITS, ..Evidence::default() };
        evidence.fixed = root
            .fixed
            .iter()
            .filter_map(|(k, _)| Some(problem.coordinates.get(*k)?.name.clone()))
            .collect();

        let verdict = exact::classify(equations, root, &values, &self.radicands);
        let refuted = match verdict {
            Some(verdict) if verdict.partition == *target && !verdict.inside_bounds => {
                return Err(Rejection::OutsideBounds);
            }
            Some(verdict) if verdict.partition == *target => {
                let proved = self.design(Proof::Exact, &verdict.values, 1e-105, root, evidence);
                return Ok(Proved {
                    closed_forms: verdict.closed_forms,
                    eigenvalue_closed_form: verdict.eigenvalue_closed_form,
                    ..proved
                });
            }
            // The closed forms agree with the root to its last digit, and solve the equations too.
            Some(verdict) if degenerates(&verdict.partition, target) => {
                return Err(Rejection::Partition(verdict.partition));
            }
            other => other.is_some(),
        };
        let reason = match (target.blocks().len() == 1).then(|| self.certify(root, &values)) {
            Some(Ok(())) => {
                evidence.box_radius = Some(BOX_RADIUS);
                return Ok(self.design(Proof::Certified, &values, root.error, root, evidence));
            }
            _ if refuted => "exact arithmetic finds no such point at the closed forms that the digits match; the family may miss it by less than the working precision".into(),
            Some(Err(obstacle)) => format!("no closed form was proved, and there is no certificate because {obstacle}"),
            None => "no closed form was proved, and certificates cover single blocks only".into(),
        };
        (evidence.residual, evidence.rank_gap) = self.check_ranks(root)?;
        evidence.digits = DIGITS.min((-root.error.log10() - 1.0) as usize);
        (evidence.error, evidence.reason) = (Some(root.error), Some(reason));
        Ok(self.design(Proof::Numerical, &values, root.error, root, evidence))
    }

    /// The unknowns in the spec's units.
    fn values(&self, root: &Root) -> Vec<Wide> {
        let value = |(k, &x): (usize, &Wide)| {
            let axis = self.equations.axes[k];
            let noise = error_of(&self.equations, root, k).max(ZERO * axis.half);
            Some(axis.value(x)).filter(|value| value.to_f64().abs() > noise).unwrap_or_default()
        };
        let mut values: Vec<Wide> = root.point.iter().enumerate().map(value).collect();
        root.fixed.iter().for_each(|(k, value)| values[*k] = value.into());
        values
    }

    /// Tries the certificate, holding more and more unknowns that symmetry has fixed: a part of
    /// λ − tr H / n that is zero, then every zero, then every rational.
    fn certify(&self, root: &Root, values: &[Wide]) -> Result<(), Obstacle> {
        let Err(mut obstacle) = self.certifier.certify(&self.equations, values, &root.fixed) else {
            return Ok(());
        };
        let free = (0..values.len()).filter(|k| root.fixed.iter().all(|(held, _)| held != k));
        let rationals: Vec<(usize, Rational)> = free
            .filter_map(|k| Some((k, fraction(values[k], error_of(&self.equations, root, k))?)))
            .collect();
        let first = self.equations.coordinates();
        let choices: [&dyn Fn(usize, bool) -> bool; 5] = [
            &|k, zero| zero && k == first + 1,
            &|k, zero| zero && k == first,
            &|k, zero| zero && k >= first,
            &|_, zero| zero,
            &|_, _| true,
        ];
        let mut tried = vec![root.fixed.clone()];
        for chosen in choices {
            let held: Vec<_> = root
                .fixed
                .iter()
                .chain(rationals.iter().filter(|(k, value)| chosen(*k, value.is_zero())))
                .cloned()
                .collect();
            if !tried.contains(&held) {
                let Err(further) = self.certifier.certify(&self.equations, values, &held) else {
                    return Ok(());
                };
                obstacle = obstacle.max(further);
                tried.push(held);
            }
        }
        Err(obstacle)
    }

    /// The largest norm dropped and the smallest kept, if the staircase clearly gives the target.
    pub fn check_ranks(&self, root: &Root) -> Result<(Option<f64>, Option<f64>), Rejection> {
        let (shifted, _) = self.equations.matrix.at(&root.point);
        let size = shifted.iter().map(|z| z.norm_sqr().to_f64()).sum::<f64>().sqrt();
        let tolerance = (RANK_TOLERANCE * size).max(1e3 * root.error);
        let mut found =
            (size < POLE).then(|| staircase(&shifted, tolerance)).ok_or(Rejection::Unclear)?;
        let clear = found.kept > (RANK_GAP * tolerance).max(SMALLEST_KEPT * size);
        if !clear {
            found = staircase(&shifted, tolerance.max(SMALLEST_KEPT * size));
        }
        let (target, unit) =
            (&self.equations.problem.target.partition, if size > tolerance { size } else { 1.0 });
        if found.partition == *target && clear {
            Ok((Some(found.dropped / unit), Some(found.kept / unit).filter(|gap| gap.is_finite())))
        } else if degenerates(&found.partition, target) {
            Err(Rejection::Partition(found.partition))
        } else {
            Err(Rejection::Unclear)
        }
    }

    fn design(
        &self,
        proof: Proof,
        values: &[Wide],
        error: f64,
        root: &Root,
        evidence: Evidence,
    ) -> Proved {
        let equations = &self.equations;
        let point: Vec<Wide> =
            values.iter().zip(&equations.axes).map(|(&value, axis)| axis.position(value)).collect();
        let (shifted, eigenvalue) = equations.matrix.at(&point);
        let noise = equations.scale * (1e3 * error).max(ZERO);
        let [re, im] = [eigenvalue.re, eigenvalue.im]
            .map(|part| if part.to_f64().abs() > noise { part } else { Wide::ZERO });
        let scale = Wide::from(equations.scale);
        let numerical = Proved::numerical(
            values[..equations.coordinates()].to_vec(),
            CWide::new(re, im),
            shifted.map(|z| z * scale),
            evidence,
        );
        Proved { proof, free_directions: root.fixed.len(), ..numerical }
    }
}

/// Whether `found` is another partition that solves the target's equations.
fn degenerates(found: &Partition, target: &Partition) -> bool {
    let tail = |partition: &Partition, j: usize| partition.blocks().iter().skip(j).sum::<usize>();
    found != target && (0..target.blocks().len()).all(|j| tail(found, j) >= tail(target, j))
}
