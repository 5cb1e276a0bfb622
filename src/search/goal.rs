//! Judges designs by `[design]`, at their exact points or on their enclosures.

use std::cmp::Ordering;

use super::findings::{Fate, Finding, Found, Shortfall};
use crate::expr::{Graph, Id, Program};
use crate::numeric::{Ball, CBall, Scalar, Wide, decimal};
use crate::problem::{EP_VARIABLES, Problem};
use crate::proof::Reading;
use crate::response::Figures;

/// The goal of a problem, compiled.
pub struct Judge<'a> {
    problem: &'a Problem,
    graph: Graph,
    /// Three for each requirement, and last for the objective: see [`Terms`].
    roots: Vec<Id>,
    program: Program,
}

/// A requirement or the objective at one point.
#[derive(Clone, Copy)]
struct Terms<T> {
    /// The greater side less the lesser, or the objective.
    value: T,
    /// The lesser side.
    lesser: T,
    /// Zero where every operation is defined.
    undefined: T,
}

fn terms<T: Copy>(values: &[T]) -> Vec<Terms<T>> {
    let named = |&[value, lesser, undefined]: &[T; 3]| Terms { value, lesser, undefined };
    values.as_chunks().0.iter().map(named).collect()
}

impl Terms<Reading> {
    /// The sign of the value; nothing if it is undefined.
    fn sign(&self) -> Option<Ordering> {
        self.value.sign.filter(|_| self.undefined.sign == Some(Ordering::Equal))
    }
}

impl<'a> Judge<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (goal, count) = (&problem.goal, problem.coordinates.len() + EP_VARIABLES);
        let mut written: Vec<[Id; 3]> =
            goal.requirements.iter().map(|r| [r.greater, r.lesser, r.undefined]).collect();
        written.extend(goal.objective.iter().map(|o| [o.value, Id::ZERO, o.undefined]));
        let (mut graph, mut roots) = (Graph::default(), Vec::new());
        let variables: Vec<Id> = (0..count).map(|k| graph.variable(k)).collect();
        for side in terms(&graph.import(problem.graph(), written.as_flattened(), &variables)) {
            let margin = graph.sub(side.value, side.lesser);
            roots.extend([graph.collect(margin), side.lesser, side.undefined]);
        }
        Self { problem, program: Program::compile(&graph, count, &roots), graph, roots }
    }

    /// The margin of each requirement, and the objective, for the optimiser.
    pub fn estimate(
        &self,
        coordinates: &[Wide],
        eigenvalue: [Wide; 2],
        figures: &Figures,
    ) -> (Vec<f64>, Option<f64>) {
        let figures = [figures.strength, figures.gain, figures.growth].map(Wide::from);
        let values = self.program.evaluate(&[coordinates, &eigenvalue, &figures].concat());
        let mut margins: Vec<f64> = terms(&values).iter().map(|t| t.value.to_f64()).collect();
        let objective = self.problem.goal.objective.as_ref().and_then(|_| margins.pop());
        (margins, objective)
    }

    /// The margin of each requirement on a region of the coordinates and the eigenvalue's parts,
    /// whatever the figures are.
    pub fn margins<S: Scalar>(&self, mut region: Vec<S>) -> Vec<S> {
        let unknown = S::constant(Ball::unbounded(Wide::ZERO));
        region.resize(self.problem.coordinates.len() + EP_VARIABLES, unknown);
        let all = terms(&self.program.evaluate(&region));
        all.iter().take(self.problem.goal.requirements.len()).map(|terms| terms.value).collect()
    }

    fn read(&self, Found { proved, merits, .. }: &Found) -> Vec<Terms<Reading>> {
        // A strength beyond the range of a double is held just inside it.
        let strength = if merits.strength.is_bounded() {
            merits.strength
        } else {
            (f64::MAX * (1.0 - 1e-13)).into()
        };
        let figures = [strength, merits.gain.unwrap_or(Ball::ZERO), merits.growth];
        let inputs = [proved.coordinates(), &proved.eigenvalue().parts(), &figures].concat();
        let values = self.program.evaluate(&inputs);
        let plain: Option<Vec<Reading>> = values.into_iter().map(Reading::decided).collect();
        terms(&plain.unwrap_or_else(|| proved.read(&self.graph, &self.roots, &figures)))
    }

    /// Lets a finding stay a design only if it meets the requirements.
    pub fn apply(&self, mut finding: Finding) -> Finding {
        if let Fate::Design(found) = finding.fate {
            finding.fate = self.admit(found).map_or_else(Fate::Failed, Fate::Design);
        }
        finding
    }

    /// The design with its objective, or the requirement that it misses by most.
    fn admit(&self, mut found: Box<Found>) -> Result<Box<Found>, Shortfall> {
        let (goal, readings) = (&self.problem.goal, self.read(&found));
        let mut worst: Option<Shortfall> = None;
        for (k, (requirement, reading)) in goal.requirements.iter().zip(&readings).enumerate() {
            let undecided = reading.value.presumed || reading.undefined.presumed;
            let least = if requirement.strict { Ordering::Greater } else { Ordering::Equal };
            if reading.sign().is_some_and(|sign| sign >= least) {
                let listed = &mut found.proved.evidence.undecided;
                if undecided && !listed.contains(&requirement.text) {
                    listed.push(requirement.text.clone());
                }
                continue;
            }
            let [margin, lesser] =
                [reading.value, reading.lesser].map(|r| r.value.settled().to_f64());
            let amount = if reading.sign().is_some() { margin.abs() } else { f64::NAN };
            let relative =
                (amount / ((margin + lesser).abs() + lesser.abs()).max(f64::MIN_POSITIVE)).min(1.0);
            // A requirement that surely fails settles the matter.
            let weight = |shortfall: &Shortfall| (!shortfall.undecided, shortfall.relative);
            let shortfall = Shortfall { requirement: k, amount, relative, undecided };
            if worst.is_none_or(|worst| weight(&shortfall) >= weight(&worst)) {
                worst = Some(shortfall);
            }
        }
        if let Some(shortfall) = worst {
            return Err(shortfall);
        }
        if let (Some(objective), Some(reading)) = (&goal.objective, readings.last()) {
            found.objective = reading.sign().map(|_| reading.value.value);
            // An objective that may be zero is reported as zero, which presumes nothing.
            if reading.value.presumed && !reading.value.smooth {
                found.proved.evidence.undecided.push(objective.text.clone());
            }
        }
        Ok(found)
    }

    /// Says which requirement the least bad of these designs failed, and by how much.
    pub fn explain(&self, shortfalls: &[Shortfall]) -> Option<String> {
        let best = shortfalls
            .iter()
            .min_by(|a, b| a.relative.total_cmp(&b.relative).then(a.amount.total_cmp(&b.amount)))?;
        let text = &self.problem.goal.requirements[best.requirement].text;
        let miss = if best.amount.is_nan() {
            ", which is undefined there".into()
        } else if best.amount == 0.0 {
            ", whose sides are equal there".into()
        } else {
            format!(" by {}", decimal::short(best.amount, 4))
        };
        Some(format!(
            "There are exceptional points, but none meets the requirements: the closest fails \
             `{text}`{miss}. Relax it, or widen the bounds."
        ))
    }

    /// Says so if a design was dropped by a comparison that its enclosure cannot decide.
    pub fn doubt(&self, shortfalls: &[Shortfall]) -> Option<String> {
        let shortfall = shortfalls.iter().find(|shortfall| shortfall.undecided)?;
        let text = &self.problem.goal.requirements[shortfall.requirement].text;
        Some(format!(
            "A point is left out because it fails `{text}` if a comparison too close to decide is \
             an equality; that is not proved."
        ))
    }

    /// −1 when the objective is minimised, else 1.
    pub fn sign(&self) -> f64 {
        let minimised = self.problem.goal.objective.as_ref().is_some_and(|o| !o.maximize);
        if minimised { -1.0 } else { 1.0 }
    }

    /// The objective, with the sign that makes more better.
    pub fn merit(&self, found: &Found) -> Option<Ball> {
        found.objective.map(|value| if self.sign() < 0.0 { -value } else { value })
    }

    /// What decides the order of designs, each in turn: more is better, and nothing is worst.
    pub fn keys(&self, found: &Found) -> Vec<Option<Ball>> {
        let CBall { re, im } = found.proved.eigenvalue();
        let place = found.proved.coordinates().iter().copied().chain([re, im]);
        [self.merit(found), Some(found.merits.strength)]
            .into_iter()
            .chain(place.map(Some))
            .collect()
    }

    /// Sorts best first: by the objective, then by strength, then by falling coordinates. Values
    /// whose enclosures overlap tie, so that rounding does not order them.
    pub fn rank(&self, designs: Vec<Found>) -> Vec<Found> {
        let mut keyed: Vec<_> =
            designs.into_iter().map(|found| (self.keys(&found), Box::new(found))).collect();
        let mut ties = vec![(&mut keyed[..], 0)];
        // Each group goes on to the next key, until there is none.
        while let Some((group, k)) = ties.pop() {
            if group.len() > 1 && k < group[0].0.len() {
                let mid = |keys: &[Option<Ball>]| keys[k].map(|ball| ball.mid);
                group.sort_by(|a, b| mid(&b.0).partial_cmp(&mid(&a.0)).unwrap_or(Ordering::Equal));
                let tied = group.chunk_by_mut(|a, b| !exceeds(a.0[k], b.0[k]));
                ties.extend(tied.map(|group| (group, k + 1)));
            }
        }
        keyed.into_iter().map(|(_, found)| *found).collect()
    }
}

/// Whether one key is surely better than another.
pub fn exceeds(a: Option<Ball>, b: Option<Ball>) -> bool {
    match (a, b) {
        (Some(a), Some(b)) if a.is_bounded() && b.is_bounded() => (a - b).is_positive(),
        // Beyond the range of a double there is no radius, so this share of the value stands for it.
        (Some(a), Some(b)) => a.mid - b.mid > a.mid.abs() * Wide::from(1e-11),
        _ => a.is_some(),
    }
}
