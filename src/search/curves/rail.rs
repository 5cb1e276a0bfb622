//! What the tracer stands on: a solver's landings, counted, in one metric, with the periods joined up.

use super::strand::{Node, Strand};
use crate::numeric::least_squares::median;
use crate::numeric::{Interval, Wide};
use crate::response::Figures;
use crate::search::examiner::Examiner;
use crate::search::solver::{Station, Surface, Tracing};

/// A point further from a chord than this share of its length is not on that piece of the curve.
const BESIDE_CHORD: f64 = 0.15;
/// A point this far beyond a bound, in scaled units, is on it.
const ON_BOUND: f64 = 1e-9;
/// A requirement that fails by less than this, relative to the eigenvalue and the figures, holds.
const ROUNDING: f64 = 1e-11;
/// The search for a breach between two stations goes down to this share of their distance, in so many steps.
const NARROWEST_BREACH: f64 = 1e-7;
const MAX_BISECTIONS: usize = 120;
/// The designs on which the eigenvalue's weight is measured, and the planes that a first landing tries.
const WEIGHED: usize = 5;
const PLANES: u64 = 3;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

pub fn cosine(a: &[f64], b: &[f64]) -> f64 {
    dot(a, b) / (norm(a) * norm(b))
}

/// point + factor · direction.
pub fn moved(point: &[f64], factor: f64, direction: &[f64]) -> Vec<f64> {
    point.iter().zip(direction).map(|(x, d)| x + factor * d).collect()
}

/// Its points are the solver's, with the eigenvalue's parts weighted so that they move no faster than
/// the coordinates. Its tangents have unit length.
pub struct Rail<'a> {
    pub examiner: Examiner<'a>,
    pub tracing: Tracing,
    surface: Box<dyn Surface + 'a>,
    weight: f64,
    landings: usize,
}

impl<'a> Rail<'a> {
    /// The seeds are the solver's points, on the curves.
    pub fn new(examiner: Examiner<'a>, seeds: &[Vec<f64>]) -> Option<Self> {
        let (surface, tracing) =
            (examiner.solver.surface(seeds.first()?), examiner.solver.effort().tracing);
        let mut rail = Self { examiner, tracing, surface, weight: 1.0, landings: 0 };
        let mut speeds = Vec::new();
        for seed in seeds.iter().take(WEIGHED.min(1 + tracing.landings / 100)) {
            if let Some(station) = rail.start_at(seed) {
                let (coordinates, eigenvalue) = station.tangent.split_at(rail.coordinates());
                speeds.push(norm(eigenvalue) / norm(coordinates));
            }
        }
        rail.weight =
            median(speeds).filter(|speed| speed.is_finite()).unwrap_or(1.0).max(1.0).recip();
        Some(rail)
    }

    /// How many of the unknowns have bounds; they come first.
    pub fn coordinates(&self) -> usize {
        self.examiner.problem.coordinates.len()
    }

    pub fn is_spent(&self) -> bool {
        self.landings >= self.tracing.landings || self.examiner.watch.stop().is_some()
    }

    /// Grants the allowance again, for marking what has been traced.
    pub fn renew(&mut self) {
        self.landings = 0;
    }

    fn weighted(&self, values: &[f64], weight: f64) -> Vec<f64> {
        let each = |(k, &x): (usize, &f64)| if k < self.coordinates() { x } else { x * weight };
        values.iter().enumerate().map(each).collect()
    }

    /// A solver's point in these units.
    pub fn adopt(&self, point: &[f64]) -> Vec<f64> {
        self.wrapped(self.weighted(point, self.weight))
    }

    /// With each periodic coordinate inside its range.
    pub fn wrapped(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (x, coordinate) in values.iter_mut().zip(&self.examiner.problem.coordinates) {
            if coordinate.periodic {
                // A point on the edge of a period is at its `min`.
                *x -= 2.0 * ((*x + 100.0 * self.tracing.accuracy) / 2.0).round();
            }
        }
        values
    }

    /// The shortest way from one point to another.
    pub fn way(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        self.wrapped(moved(to, -1.0, from))
    }

    pub fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        norm(&self.way(from, to))
    }

    pub fn length(&self, strand: &Strand) -> f64 {
        strand
            .segments()
            .map(|k| strand.segment(k))
            .map(|[a, b]| self.distance(&a.point, &b.point))
            .sum()
    }

    /// The root in the plane through `guess` at right angles to `across`.
    pub fn land(&mut self, guess: &[f64], across: &[f64]) -> Option<Station> {
        if self.is_spent() {
            return None;
        }
        self.landings += 1;
        let guess = self.weighted(&self.wrapped(guess.to_vec()), self.weight.recip());
        let length = norm(across);
        let across: Vec<f64> =
            self.weighted(across, self.weight).iter().map(|x| x / length).collect();
        let station = self.surface.land(&guess, &across)?;
        let tangent = self.weighted(&station.tangent, self.weight);
        let length = Some(norm(&tangent)).filter(|length| length.is_normal())?;
        let tangent = tangent.iter().map(|x| x / length).collect();
        Some(Station { point: self.adopt(&station.point), tangent, ..station })
    }

    /// The root at this share of the way from one station to the next.
    pub fn between(&mut self, [from, to]: [&Station; 2], share: f64) -> Option<Station> {
        let chord = self.way(&from.point, &to.point);
        let guess = moved(&from.point, share, &chord);
        let station = self.land(&guess, &chord)?;
        (self.distance(&guess, &station.point) <= BESIDE_CHORD * norm(&chord)).then_some(station)
    }

    /// The station at a solver's point, whose tangent is not known yet.
    pub fn start_at(&mut self, point: &[f64]) -> Option<Station> {
        let point = self.adopt(point);
        (0..PLANES).find_map(|seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let across: Vec<f64> = point.iter().map(|_| rng.f64() - 0.5).collect();
            self.land(&point, &across)
        })
    }

    /// The share of a chord at which a point lies, and its distance from the chord.
    pub fn foot(&self, [from, to]: [&Station; 2], point: &[f64]) -> (f64, f64) {
        let (chord, offset) = (self.way(&from.point, &to.point), self.way(&from.point, point));
        let share = dot(&offset, &chord) / dot(&chord, &chord).max(f64::MIN_POSITIVE);
        (share, norm(&moved(&offset, -share.clamp(0.0, 1.0), &chord)))
    }

    /// Whether the piece of curve between two stations passes through a third.
    pub fn is_on(&mut self, segment: [&Station; 2], station: &Station) -> bool {
        let (share, distance) = self.foot(segment, &station.point);
        let length = self.distance(&segment[0].point, &segment[1].point);
        if distance <= self.tracing.accuracy {
            return true;
        } else if distance > BESIDE_CHORD * length
            || !(-BESIDE_CHORD..=1.0 + BESIDE_CHORD).contains(&share)
        {
            return false;
        }
        let Some(own) = self.between(segment, share) else { return false };
        // A solver may keep to a slightly different plane, which moves the point along the curve.
        let offset = self.way(&station.point, &own.point);
        let sideways = moved(&offset, -dot(&offset, &station.tangent), &station.tangent);
        norm(&sideways) <= self.tracing.accuracy + dot(&offset, &offset) / length
    }

    pub fn is_on_any(&mut self, strands: &[Strand], station: &Station) -> bool {
        strands
            .iter()
            .any(|strand| strand.segments().any(|k| self.is_on(strand.segment(k), station)))
    }

    pub fn is_outside(&self, point: &[f64]) -> bool {
        self.examiner.problem.excess(point) > ON_BOUND
    }

    /// A share of the way between two stations at which a requirement fails, if one is found. Intervals
    /// clear most of the way at once, and bisection closes in on the rest.
    pub fn narrow_breach(&self, [from, to]: [&Station; 2]) -> Option<f64> {
        let Examiner { problem, judge, .. } = self.examiner;
        if problem.goal.requirements.is_empty()
            || problem.goal.tests_figures(problem.graph(), self.coordinates())
        {
            return None;
        }
        let chord = self.way(&from.point, &to.point);
        let at = |share: f64| {
            let (point, eigenvalue) = (
                moved(&from.point, share, &chord),
                from.eigenvalue + (to.eigenvalue - from.eigenvalue) * share,
            );
            let coordinates =
                problem.coordinates.iter().zip(point).map(|(c, x)| c.axis().values(x));
            coordinates
                .chain([eigenvalue.re, eigenvalue.im])
                .map(Interval::from)
                .collect::<Vec<_>>()
        };
        let mut open = vec![[0.0, 1.0]];
        for _ in 0..MAX_BISECTIONS {
            let [low, high] = open.pop()?;
            let (region, middle) = (
                at(low).into_iter().zip(at(high)).map(|(a, b)| a.hull(b)).collect(),
                f64::midpoint(low, high),
            );
            if judge
                .margins(at(middle))
                .iter()
                .any(|margin| margin.excludes_zero() && margin.mid() < -ROUNDING)
            {
                return Some(middle);
            } else if high - low > NARROWEST_BREACH
                && !judge
                    .margins(region)
                    .iter()
                    .all(|margin| margin.is_bounded() && margin.mid() >= margin.radius() - ROUNDING)
            {
                open.extend([[low, middle], [middle, high]]);
            }
        }
        None
    }

    /// Whether a point meets `near`, `within` and the requirements, as far as doubles tell.
    pub fn admits(&mut self, Node { station, .. }: &Node) -> bool {
        let Examiner { problem, judge, .. } = self.examiner;
        if !station.is_at_near || problem.goal.requirements.is_empty() {
            return station.is_at_near;
        }
        let kind = problem.kind;
        let mut figures = Figures {
            strength: 0.0,
            log10_strength: 0.0,
            kind,
            gain: 0.0,
            growth: 0.0,
            error: 0.0,
        };
        if problem.goal.tests_figures(problem.graph(), self.coordinates()) {
            let point = self.weighted(&station.point, self.weight.recip());
            let Some(visit) = self.surface.visit(point) else { return false };
            figures = visit.figures;
        }
        let placed = problem.coordinates.iter().zip(&station.point);
        let coordinates: Vec<Wide> = placed.map(|(c, &x)| c.axis().value(x.into())).collect();
        let eigenvalue = [station.eigenvalue.re, station.eigenvalue.im].map(Wide::from);
        let (margins, _) = judge.estimate(&coordinates, eigenvalue, &figures);
        let widest = problem.coordinates.iter().map(|c| c.axis().half).fold(0.0, f64::max);
        let slack = ROUNDING * widest.min(1.0).max(station.eigenvalue.norm().min(1.0));
        let mut each = problem.goal.requirements.iter().zip(margins);
        each.all(
            |(requirement, margin)| {
                if requirement.strict { margin > slack } else { margin >= -slack }
            },
        )
    }
}
