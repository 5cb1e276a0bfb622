//! The places that may hold a design, and the account of what is in each.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::domain::Domain;
use super::fibre::Fibre;
use super::narrow::narrow;
use super::undecided::{Doubt, Gap, Undecided, summarise};
use crate::jordan::Partition;
use crate::numeric::{Ball, Interval, Wide, Work};
use crate::proof::Rejection;
use crate::search::examiner::Examiner;
use crate::search::findings::{Fate, Finding, Harvest};
use crate::search::harvest;

/// The argument by which the bounds are covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Covering {
    Hermitian,
    Discriminant,
    Bezout,
    Boxes,
}

/// What a result keeps of its proof of completeness.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    pub route: Covering,
    pub work: Work,
}

/// A box that holds at most one root of equations which every design solves.
#[derive(Clone, Debug)]
pub struct Cell {
    pub sole: Vec<Ball>,
    /// The part of it that is to be covered. The margin makes room for the enclosure of a root.
    pub core: Vec<Ball>,
}

impl Cell {
    fn is_vacant(&self, entries: &[Entry], domain: &Domain) -> bool {
        !entries.iter().any(|entry| entry.lies_in(&self.sole, domain))
    }
}

/// Every design lies in the core of a cell, in a fibre, or in a gap.
#[derive(Default)]
pub struct Cover {
    pub coverage: Option<Coverage>,
    pub(super) cells: Vec<Cell>,
    pub(super) fibres: Vec<Fibre>,
    pub(super) gaps: Vec<Gap>,
}

/// A root that is accounted for: a listed design, or a point that is proved to be none.
pub struct Entry<'a> {
    /// An enclosure of it.
    pub place: Vec<Ball>,
    pub partition: &'a Partition,
    /// Otherwise it is a `numerical` design.
    pub is_proved: bool,
}

impl<'a> Entry<'a> {
    fn of(finding: &'a Finding) -> Option<Self> {
        let known = finding.known.as_ref().filter(|_| finding.isolated)?;
        let is_accounted_for = match &finding.fate {
            Fate::Design(_) => true,
            Fate::Elsewhere => known.is_proved,
            Fate::Rejected(Rejection::Partition(_) | Rejection::OutsideBounds) => known.is_proved,
            Fate::Failed(miss) => known.is_proved && !miss.undecided && !miss.amount.is_nan(),
            Fate::Rejected(_) => false,
        };
        let place = finding.point.iter().map(|&x| Ball::from(x).widened(known.radius)).collect();
        let (partition, is_proved) = (&known.partition, known.is_proved);
        is_accounted_for.then_some(Self { place, partition, is_proved })
    }

    /// Whether it surely lies within these first sides, or does so a period on.
    pub fn lies_in(&self, region: &[Ball], domain: &Domain) -> bool {
        let coordinates = &domain.equations.problem.coordinates;
        for (k, (&x, side)) in self.place.iter().zip(region).enumerate() {
            let is_within = |x: Ball| (x - side.mid.into()).upper() < side.radius;
            let is_within_a_period_on = || {
                let [min, max] = domain.bounds[k];
                is_within(x + (max - min)) || is_within(x - (max - min))
            };
            let is_periodic = coordinates.get(k).is_some_and(|coordinate| coordinate.periodic);
            if !(is_within(x) || (is_periodic && is_within_a_period_on())) {
                return false;
            }
        }
        true
    }
}

pub fn centre(region: &[Ball]) -> Vec<Wide> {
    region.iter().map(|side| side.mid).collect()
}

impl Gap {
    pub fn around(cause: Doubt, region: &[Ball]) -> Self {
        Self { cause, sides: region.iter().map(|&side| Interval::from(side)).collect() }
    }
}

impl Cover {
    pub(super) fn new(route: Covering, work: Work) -> Self {
        Self { coverage: Some(Coverage { route, work: work.ceil() }), ..Self::default() }
    }

    /// No cover at all.
    pub fn left_open(cause: Doubt) -> Self {
        Self { gaps: vec![Gap { cause, sides: Vec::new() }], ..Self::default() }
    }

    /// Itself, unless no route was tried.
    pub fn or_left_open(self, cause: Doubt) -> Self {
        if self.coverage.is_some() { self } else { Self::left_open(cause) }
    }

    /// Examines the places that the harvest does not account for, and adds what is there to it.
    /// Returns what is then left open: nothing if the harvest is complete.
    pub fn settle(&self, examiner: Examiner, harvest: &mut Harvest) -> Vec<Undecided> {
        let mut gaps = self.gaps.clone();
        if let Some(domain) = &Domain::new(examiner) {
            let known = entries(harvest);
            let vacant = self.cells.par_iter().filter(|cell| cell.is_vacant(&known, domain));
            let roots =
                vacant.filter_map(|cell| Some((cell, centre(&narrow(domain, &cell.core)?))));
            let (cells, mut leads): (Vec<&Cell>, Vec<_>) = roots.unzip();
            let vacancies = self.fibres.iter().flat_map(|fibre| fibre.vacancies(&known, domain));
            leads.extend(vacancies.map(|cluster| cluster.lead.clone()));
            harvest::extend(examiner, &leads, harvest);

            let known = entries(harvest);
            let unless_stopped = |cause| if domain.is_stopped() { Doubt::Budget } else { cause };
            for cell in cells.into_iter().filter(|cell| cell.is_vacant(&known, domain)) {
                gaps.push(Gap::around(unless_stopped(Doubt::Unclassified), &cell.core));
            }
            for fibre in &self.fibres {
                let vacancies = fibre.vacancies(&known, domain);
                if vacancies.iter().any(|cluster| narrow(domain, &cluster.place).is_some()) {
                    gaps.push(Gap::around(unless_stopped(fibre.doubt()), &fibre.place));
                }
            }
        }
        summarise(examiner.problem, &gaps)
    }
}

fn entries(harvest: &Harvest) -> Vec<Entry<'_>> {
    harvest.findings.iter().filter_map(Entry::of).collect()
}
