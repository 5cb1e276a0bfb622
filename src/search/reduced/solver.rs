//! The reduced solver, as the driver sees it. Its points are the scaled coordinates, and then the
//! real and imaginary parts of the eigenvalue's distance from `near`.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::choice::{UNCOUPLED, WEAK};
use super::conditions::MAX_STAIRCASE;
use super::ruling::Miss;
use super::{Linear, Ruling, Setting, continuum, curve, first_point, stability};
use crate::family::large::{Follower, LargeError, Reduction, local_scale};
use crate::numeric::decimal::short;
use crate::numeric::{Ball, C64, CBall, Wide, rounded};
use crate::problem::{Coordinate, Method, Problem};
use crate::proof::{NearMiss, Rejection};
use crate::search::findings::{Fate, Finding, Found, Harvest};
use crate::search::solver::{
    Attempts, Claim, Effort, Failure, Inspection, Plan, Solver, Station, Surface, Visit,
};
use crate::search::tally::{Batch, Ending, Tally};
use crate::search::{Approach, Met, SearchError, Summary, Watch};

/// A stored design that cannot be decided is tried again from these many roundings away,
const BESIDE: [f64; 4] = [3.0, -3.0, 100.0, -100.0];
/// and counts if Newton comes back to within this of it, in the box.
const SAME_PLACE: f64 = 1e-9;
/// The fewest and most starts, by the rows that they hold up to: starts cost more than in proportion.
const ALLOWANCES: [(usize, u64, u64); 3] = [(500, 40, 400), (10_000, 12, 60), (usize::MAX, 4, 16)];
/// Designs are the same within this in scaled units, or within `ERRORS` estimated errors.
const SAME: f64 = 1e-6;
const ERRORS: f64 = 30.0;
/// The error of another mode's growth, relative to it.
const GROWTH_ERROR: f64 = 1e-6;
/// The endings of this many starts are remembered, so that examining them costs no second solve.
const REMEMBERED: u64 = 4096;

/// By the bits of a point: the first start that ended there, and what it found.
type Endings = BTreeMap<Vec<u64>, (u64, Arc<Ruling>)>;

pub struct Reduced<'a> {
    setting: Setting<'a>,
    watch: Watch<'a>,
    /// The unit of the eigenvalue in a point.
    unit: f64,
    endings: Mutex<Endings>,
}

fn unsuitable(error: &LargeError) -> SearchError {
    SearchError::Unsuitable { cause: error.cause(), remedy: error.remedy().into() }
}

fn bits(point: &[f64]) -> Vec<u64> {
    point.iter().map(|x| x.to_bits()).collect()
}

impl<'a> Reduced<'a> {
    pub fn new(problem: &'a Problem, watch: Watch<'a>) -> Result<Self, SearchError> {
        let target = &problem.target.partition;
        if target.blocks().len() > 1 && target.multiplicity() > MAX_STAIRCASE {
            let cause =
                format!("several blocks in a large family have a limit of {MAX_STAIRCASE} modes");
            return Err(SearchError::Unsuitable { cause, remedy: "ask for fewer".into() });
        }
        let setting = Setting::new(problem).map_err(|error| unsuitable(&error))?;
        let unit = setting.typical_eigenvalue();
        Ok(Self { setting, watch, unit, endings: Mutex::default() })
    }

    fn endings(&self) -> MutexGuard<'_, Endings> {
        self.endings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What the end of a descent is, and where.
    fn conclude(&self, end: &Linear) -> Result<(Vec<f64>, Arc<Ruling>), LargeError> {
        let ruling = self.setting.ruling(end, self.watch)?;
        let (point, eigenvalue) = match &ruling {
            Ruling::Design(root) => (root.unit.clone(), root.eigenvalue),
            Ruling::Other(_, unit) => (unit.clone(), end.reduction.eigenvalue),
            _ => (self.setting.unit(&end.reduction.point), end.reduction.eigenvalue),
        };
        Ok((self.point_at(point, eigenvalue), ruling.into()))
    }

    /// The point for scaled coordinates and an eigenvalue.
    fn point_at(&self, mut coordinates: Vec<f64>, eigenvalue: C64) -> Vec<f64> {
        let offset = (eigenvalue - self.setting.near) / self.unit;
        coordinates.extend([offset.re, offset.im]);
        coordinates
    }

    /// The modes at a point.
    fn find(&self, follower: &mut Follower, point: &[f64]) -> Result<Reduction, LargeError> {
        let [.., re, im] = *point else { return Err(LargeError::Foreign) };
        let eigenvalue = self.setting.near + C64::new(re, im) * self.unit;
        follower.find(&self.setting.point(point), eigenvalue, self.setting.modes())
    }

    /// The first start is the spec's; the others are uniform in the box.
    fn start(&self, index: u64, method: Method) -> Result<(Vec<f64>, Arc<Ruling>), LargeError> {
        let (setting, problem) = (&self.setting, self.setting.problem);
        let seed = fastrand::Rng::with_seed(problem.settings.seed).u64(..);
        let mut rng = fastrand::Rng::with_seed(seed ^ index);
        let unit: Vec<f64> = problem.coordinates.iter().map(|_| 2.0 * rng.f64() - 1.0).collect();
        let point =
            if index == 0 { first_point(&problem.coordinates) } else { setting.point(&unit) };
        let (seed, mut follower) = (rng.u64(..), Follower::new(&setting.family));
        let nearest = follower.find(&point, setting.near, setting.modes())?;
        let nearest = Linear::new(setting, &mut follower, nearest)?;
        let descend = |follower: &mut Follower, start: Linear| match method {
            Method::NelderMead => setting.nelder_mead(follower, start.reduction, seed, self.watch),
            _ => setting.descend(follower, start, self.watch),
        };
        let with_other_modes = || {
            let follower = &mut Follower::new(&setting.family);
            let start = setting.coupled_modes(follower, &point, index, self.watch).ok()??;
            self.conclude(&descend(follower, start).ok()?).ok()
        };
        let is_design = |(_, ruling): &(_, Arc<Ruling>)| matches!(**ruling, Ruling::Design(_));

        // Other modes come first if the nearest do not couple, and second if those hardly do, and fail.
        let coupling = setting.coupling(&nearest);
        let first = (coupling <= UNCOUPLED).then(with_other_modes);
        if let Some(Some(found)) = &first
            && is_design(found)
        {
            return Ok(found.clone());
        }
        let end = descend(&mut follower, nearest)?;
        let usual = self.conclude(&end)?;
        if is_design(&usual) || coupling.min(setting.coupling(&end)) > WEAK {
            return Ok(usual);
        }
        let is_futile = matches!(&*usual.1, Ruling::Missed(miss) if miss.uncoupled);
        let other = first.unwrap_or_else(with_other_modes);
        Ok(other.filter(|other| is_futile || is_design(other)).unwrap_or(usual))
    }

    /// What a start found at a point, or else what Newton finds from it.
    fn settle(&self, point: &[f64]) -> Result<(Vec<f64>, Arc<Ruling>), LargeError> {
        if let Some((_, known)) = self.endings().get(&bits(point)) {
            return Ok((point.to_vec(), known.clone()));
        }
        let mut follower = Follower::new(&self.setting.family);
        let start = self.find(&mut follower, point)?;
        self.conclude(&self.setting.newton(&mut follower, start, self.watch)?)
    }

    fn finding<'v>(
        &self,
        mut point: Vec<f64>,
        ruling: &'v Ruling,
    ) -> Result<Finding, &'v Approach> {
        let (radius, isolated) = match self.ending(ruling) {
            Ending::Simple { radius } => (radius, true),
            // Where the blocks differ from the target's, the root is a multiple one.
            _ => (if matches!(ruling, Ruling::Design(_)) { SAME } else { SAME.sqrt() }, false),
        };
        // The two ends of a periodic coordinate are one place.
        for (x, coordinate) in point.iter_mut().zip(&self.setting.problem.coordinates) {
            *x -= if coordinate.periodic && isolated && *x > 1.0 - radius { 2.0 } else { 0.0 };
        }
        let fate = match ruling {
            Ruling::Design(root) => Fate::Design(root.found.clone().into()),
            Ruling::Other(partition, _) => Fate::Rejected(Rejection::Partition(partition.clone())),
            Ruling::Unresolved(doubt) => Fate::Rejected(Rejection::Undecided(doubt.to_string())),
            Ruling::Missed(miss) => return Err(&miss.approach),
        };
        Ok(Finding::new(point.into_iter().map(Wide::from).collect(), radius, isolated, fate))
    }

    fn ending(&self, ruling: &Ruling) -> Ending {
        match ruling {
            Ruling::Design(root) if root.free.ncols() == 0 => Ending::Simple {
                radius: SAME + ERRORS * root.error.max(root.uncertainty / self.unit),
            },
            Ruling::Missed(miss) => Ending::Stalled { residual: miss.approach.splitting },
            _ => Ending::Singular,
        }
    }
}

impl Solver for Reduced<'_> {
    fn plan(&self, _: Method) -> Plan {
        let problem = self.setting.problem;
        let allowance = ALLOWANCES.into_iter().find(|&(rows, ..)| problem.family.size() <= rows);
        let (least, most) = match allowance {
            Some((_, least, most)) if !problem.coordinates.is_empty() => (least, most),
            _ => (1, 1),
        };
        let (least_for_none, for_curves, brief) = (least, (least, most), least);
        Plan { least, least_for_none, for_curves, most, brief, chunk: (1, 1), few_singular: 0 }
    }

    fn descend(&self, method: Method, starts: Range<u64>, _: Watch) -> Result<Batch, Failure> {
        let failure = |error: LargeError| Failure {
            fatal: !error.concerns_the_modes(),
            error: unsuitable(&error),
        };
        let mut batch = Batch::new(starts.clone(), self.setting.problem.coordinates.len() + 2);
        for (k, index) in starts.enumerate() {
            let (point, ruling) = self.start(index, method).map_err(failure)?;
            batch.endings[k] = self.ending(&ruling);
            batch.point_mut(k).copy_from_slice(&point);
            let (mut endings, key) = (self.endings(), bits(&point));
            if index < REMEMBERED && endings.get(&key).is_none_or(|(first, _)| index < *first) {
                endings.insert(key, (index, ruling));
            }
        }
        Ok(batch)
    }

    fn examine<'a>(
        &'a self,
        point: &[Wide],
        _: &'a [i64],
        _: &'a dyn Fn(&[f64]) -> bool,
    ) -> Result<Attempts<'a>, NearMiss> {
        let point: Vec<f64> = point.iter().map(|x| x.to_f64()).collect();
        let (point, ruling) = self.settle(&point).or(Err(NearMiss::at(f64::INFINITY)))?;
        Ok(Box::new(std::iter::once(
            self.finding(point, &ruling).map_err(|miss| NearMiss::at(miss.residual))?,
        )))
    }

    fn has_settled(&self, point: &[f64]) -> bool {
        self.endings().contains_key(&bits(point))
    }

    fn recheck(&self, claim: &Claim) -> Result<Finding, String> {
        let (setting, mut follower) = (&self.setting, Follower::new(&self.setting.family));
        let point: Vec<f64> = claim.coordinates.iter().map(|x| x.mid.to_f64()).collect();
        if !setting.problem.coordinates.iter().zip(&point).all(|(c, x)| (c.min..=c.max).contains(x))
        {
            return Err(Rejection::OutsideBounds.to_string());
        }
        let mut examine = |roundings: f64| {
            let beside = |(c, x): (&Coordinate, &f64)| {
                let rounding = f64::EPSILON * (x.abs() + local_scale(*x, c.max - c.min));
                (x + roundings * rounding).clamp(c.min, c.max)
            };
            let start: Vec<f64> =
                setting.problem.coordinates.iter().zip(&point).map(beside).collect();
            let reduction =
                follower.find(&start, rounded(claim.eigenvalue.mid()), setting.modes())?;
            self.conclude(&setting.newton(&mut follower, reduction, self.watch)?)
        };
        let mut outcome = examine(0.0);
        // Stored digits may lie exactly on a corner of the formulas, which the search only came near.
        for roundings in BESIDE {
            let Ok((here, ruling)) = &outcome else { break };
            if matches!(**ruling, Ruling::Unresolved(_))
                && let Ok((there, again)) = examine(roundings)
                && matches!(*again, Ruling::Design(_))
                && here.iter().zip(&there).all(|(a, b)| (a - b).abs() < SAME_PLACE)
            {
                outcome = Ok((there, again));
            }
        }
        let (point, ruling) = outcome.map_err(|error: LargeError| error.to_string())?;
        let finding = self.finding(point, &ruling);
        finding
            .map_err(|miss| format!("its modes stay {} from their mean", short(miss.splitting, 3)))
    }

    fn effort(&self) -> Effort {
        let surveyed = if self.setting.problem.goal.is_empty() { 0 } else { 400 };
        // Each visit is a Newton solve on the sparse matrix, so there are few.
        Effort {
            surveyed,
            climbs: 1,
            rounds: 4,
            gradients: false,
            reach: 2.0,
            step: 0.1,
            visits: 40,
            tracing: curve::tracing(self.setting.problem.family.size()),
        }
    }

    fn place(&self, coordinates: &[Ball], eigenvalue: CBall) -> Option<Vec<f64>> {
        let coordinates: Vec<f64> = coordinates.iter().map(|x| x.mid.to_f64()).collect();
        Some(self.point_at(self.setting.unit(&coordinates), rounded(eigenvalue.mid())))
    }

    fn surface(&self, point: &[f64]) -> Box<dyn Surface + '_> {
        let follower = Follower::new(&self.setting.family);
        Box::new(Track { solver: self, follower, origin: point.to_vec(), anchor: None })
    }

    fn diagnose(&self, tally: &Tally, harvest: &Harvest, summary: &mut Summary) {
        if !summary.causes.is_empty() {
            return;
        }
        if let Some(Met { partition, .. }) = summary.other_partitions.first() {
            summary.causes.push(format!(
                "The modes meet with the blocks {partition} instead. Ask for those, or add a \
                 parameter that couples the modes or gives them unequal loss."
            ));
        }
        let is_undecided =
            |finding: &&Finding| matches!(finding.rejection(), Some(Rejection::Undecided(_)));
        let undecided = harvest.findings.iter().find(is_undecided).map(Finding::rounded);
        let closest = undecided.or(tally.stalled.first().map(|(_, point)| point.clone()));
        match closest.and_then(|point| self.settle(&point).ok()).as_ref().map(|(_, end)| &**end) {
            Some(Ruling::Unresolved(doubt)) => summary.closest = Some(doubt.approach.clone()),
            Some(Ruling::Missed(miss)) => {
                summary.causes.push(cause_of(miss));
                summary.closest = Some(miss.approach.clone());
            }
            _ => {}
        }
    }

    fn inspect(&self, found: &mut Found, Inspection { stability, continuum }: Inspection) {
        if stability {
            let stability = stability::of(&self.setting, found, self.watch);
            if let Some(&fastest) = stability.growing.first() {
                let growth = self.setting.problem.kind.growth(fastest);
                found.merits.growth =
                    found.merits.growth.max(Ball::from(growth).widened(GROWTH_ERROR * growth));
                // A gain that is only that of the followed modes, or of one frequency, may have missed it.
                let growth = found.merits.growth;
                found.merits.gain = found
                    .merits
                    .gain
                    .map(|gain| if gain.mid.to_f64() > 0.0 { gain } else { growth });
            }
            found.stability = Some(stability);
        }
        if continuum {
            found.limit = continuum::of(&self.setting, found, self.watch);
        }
    }
}

fn cause_of(Miss { approach, bounded, overdetermined, uncoupled }: &Miss) -> String {
    if *uncoupled {
        "No parameter couples the nearest modes, so they can cross but not coalesce, and no coupled \
         modes around them were brought together. Add a parameter that couples them, keep the modes \
         of one symmetry, as `mirror` does, or choose another `near` with `hep-search modes`."
            .into()
    } else if !bounded.is_empty() {
        format!("The best start ended on a bound of {}. Widen the bounds.", bounded.join(", "))
    } else if *overdetermined {
        "The parameters cannot meet all the conditions: without a symmetry, a block of size m \
         needs 2(m − 1) real ones. Add a parameter."
            .into()
    } else {
        format!(
            "The modes stayed {} from their mean. Check `near` with `hep-search modes`, give a \
             closer `start`, or use more starts.",
            short(approach.splitting, 3)
        )
    }
}

/// Follows the modes along a curve or surface of designs.
struct Track<'a> {
    solver: &'a Reduced<'a>,
    follower: Follower,
    origin: Vec<f64>,
    /// The modes at the latest design.
    anchor: Option<Reduction>,
}

impl Track<'_> {
    fn step(&mut self, point: &[f64]) -> Result<(Vec<f64>, Arc<Ruling>), LargeError> {
        let (solver, setting) = (self.solver, &self.solver.setting);
        let anchor = match &mut self.anchor {
            Some(anchor) => anchor,
            empty => empty.insert(solver.find(&mut self.follower, &self.origin)?),
        };
        let there = self.follower.follow(anchor, &setting.point(point), C64::ZERO)?;
        let end = setting.newton(&mut self.follower, there, solver.watch)?;
        let (point, ruling) = solver.conclude(&end)?;
        if matches!(*ruling, Ruling::Design(_)) {
            *anchor = end.reduction;
        }
        Ok((point, ruling))
    }
}

impl Surface for Track<'_> {
    fn visit(&mut self, point: Vec<f64>) -> Option<Visit> {
        let reached =
            if point == self.origin { self.solver.settle(&point) } else { self.step(&point) };
        let (point, ruling) = reached.ok()?;
        let Ruling::Design(root) = &*ruling else { return None };
        let tangents = root.free.column_iter().map(|column| column.as_slice().to_vec()).collect();
        Some(Visit {
            point,
            eigenvalue: root.eigenvalue,
            figures: root.found.merits.figures(),
            tangents,
        })
    }

    fn land(&mut self, point: &[f64], across: &[f64]) -> Option<Station> {
        let (solver, setting) = (self.solver, &self.solver.setting);
        let start = solver.find(&mut self.follower, point).ok()?;
        let landed = curve::land(setting, &mut self.follower, start, across).ok()??;
        let (modes, drift) = (&landed.at.reduction, landed.drift / solver.unit);
        Some(Station {
            point: solver.point_at(setting.unit(&modes.point), modes.eigenvalue),
            tangent: [&landed.tangent[..], &[drift.re, drift.im]].concat(),
            eigenvalue: modes.eigenvalue,
            isolation: modes.gap().unwrap_or(f64::INFINITY),
            coupling: landed.coupling,
            is_at_near: true,
            orientation: 0.0,
        })
    }
}
