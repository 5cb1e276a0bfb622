//! Turns the candidates of a multistart into distinct, proved designs.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::goal::{Judge, Shortfall};
use super::tally::{Candidate, FEW_SINGULAR, Tally, distance};
use super::{Found, Stage, Watch, measure, optimise};
use crate::equations::Equations;
use crate::jordan::Partition;
use crate::proof::{Locus, NearMiss, Prover, Rejection, Root, locate};

/// Polished roots closer than this in scaled units, or than their errors, are one root.
const SAME_ROOT: f64 = 1e-40;
/// Points of a curve or surface closer than this, in scaled units, are not both kept.
const SAME_SAMPLE: f64 = 1e-3;
/// The digits tried for the chosen coordinates of a sample.
const SAMPLE_DIGITS: [i64; 2] = [2, 5];
/// Singular candidates are examined in groups of this many.
const GROUP: usize = 24;
/// After a stop, the roots in hand are still proved for this long.
const GRACE: Duration = Duration::from_secs(3);

#[derive(Clone, Debug)]
pub enum Outcome {
    Design(Box<Found>),
    Rejected(Rejection),
    /// Other modes are closer to `near`.
    Elsewhere,
    Failed(Shortfall),
}

/// What became of a root.
#[derive(Clone, Debug)]
pub struct Examined {
    pub root: Root,
    pub outcome: Outcome,
    pub hits: u64,
    /// Whether it is a local optimum of the objective.
    pub optimised: bool,
}

pub struct Harvest<'a> {
    pub equations: &'a Equations<'a>,
    pub judge: Judge<'a>,
    pub prover: Prover<'a>,
    pub watch: Watch<'a>,
    /// Distinct roots, in the order examined.
    pub examined: Vec<Examined>,
    /// Points where the residual stalled in extended precision.
    pub near_misses: Vec<(NearMiss, Vec<f64>)>,
    /// Candidates that a stop left unexamined.
    pub abandoned: u64,
    stopped_at: std::sync::OnceLock<Instant>,
}

impl Examined {
    fn is_isolated(&self) -> bool {
        self.root.fixed.is_empty()
    }

    pub fn design(&self) -> Option<&Found> {
        if let Outcome::Design(found) = &self.outcome { Some(found) } else { None }
    }
}

/// The positions of up to `count` points, each the farthest from those before it.
pub fn spread_out(points: &[&[f64]], count: usize) -> Vec<usize> {
    let (mut gaps, mut chosen) = (vec![f64::INFINITY; points.len()], Vec::new());
    while chosen.len() < count {
        let farthest = (0..points.len()).rev().max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
        let Some(next) = farthest.filter(|&next| gaps[next] > SAME_SAMPLE) else { break };
        gaps.iter_mut()
            .zip(points)
            .for_each(|(gap, point)| *gap = gap.min(distance(point, points[next])));
        chosen.push(next);
    }
    chosen
}

impl<'a> Harvest<'a> {
    pub fn new(equations: &'a Equations<'a>, tally: &Tally, watch: Watch<'a>) -> Self {
        let mut harvest = Self {
            equations,
            judge: Judge::new(equations.problem),
            prover: Prover::new(equations),
            watch,
            examined: Vec::new(),
            near_misses: Vec::new(),
            abandoned: 0,
            stopped_at: std::sync::OnceLock::new(),
        };
        harvest.examine(
            &tally.simple.candidates.iter().map(|c| (&c.point[..], c.hits)).collect::<Vec<_>>(),
        );
        harvest.singular(&tally.singular.candidates);
        if harvest.examined.is_empty() && harvest.near_misses.is_empty() {
            // At high orders, rounding can keep the residual in doubles well above zero at a root.
            harvest.examine(
                &tally.stalled.iter().map(|(_, point)| (&point[..], 1)).collect::<Vec<_>>(),
            );
            harvest.near_misses.clear();
        }
        harvest.merge();
        harvest
    }

    /// Isolated multiple roots draw many starts each, so they come first; the rest is sampled.
    fn singular(&mut self, candidates: &[Candidate]) {
        let mut by_hits: Vec<&Candidate> = candidates.iter().collect();
        by_hits.sort_by_key(|candidate| std::cmp::Reverse(candidate.hits));
        let many = candidates.len() > FEW_SINGULAR;
        for group in by_hits.chunks(GROUP).take_while(|group| !many || group[0].hits > 1) {
            let before = self.examined.len();
            let spares = group
                .iter()
                .filter(|_| candidates.len() <= GROUP)
                .flat_map(|c| c.spares.iter().map(|point| (&point[..], 0)));
            self.examine(
                &group.iter().map(|c| (&c.point[..], c.hits)).chain(spares).collect::<Vec<_>>(),
            );
            if many
                && !self.examined[before..]
                    .iter()
                    .any(|examined| examined.is_isolated() && examined.design().is_some())
            {
                break;
            }
        }
        if !many && self.examined.iter().all(Examined::is_isolated) {
            return;
        }
        let problem = self.equations.problem;
        let mut points: Vec<&[f64]> =
            candidates.iter().map(|candidate| &candidate.point[..]).collect();
        if problem.goal.objective.is_some()
            || !problem.goal.requirements.is_empty()
            || problem.target.near.is_some()
        {
            let (feasible, optima) = optimise::survey(self, &points);
            self.examined.extend(optima);
            points = feasible;
        }
        // Curves of other partitions take their share of the spread, so it may need several passes.
        let order = spread_out(&points, 4 * problem.settings.sample.max(GROUP));
        let before = self.examined.len();
        for group in order.chunks(problem.settings.sample.max(GROUP)) {
            self.examine(&group.iter().map(|&k| (points[k], 0)).collect::<Vec<_>>());
            if self.examined[before..].iter().filter_map(Examined::design).count()
                >= problem.settings.sample
            {
                break;
            }
        }
    }

    /// Whether a stop came so long ago that the remaining work must be left.
    pub fn out_of_time(&self) -> bool {
        self.watch.stop().is_some() && self.stopped_at.get_or_init(Instant::now).elapsed() > GRACE
    }

    fn examine(&mut self, points: &[(&[f64], u64)]) {
        let done = AtomicU64::new(0);
        let one = |&(point, hits): &(&[f64], u64)| {
            (!self.out_of_time()).then(|| {
                let located = locate(self.equations, point).map(|locus| self.sample(&locus, hits));
                self.watch.report(
                    Stage::Proving,
                    done.fetch_add(1, Ordering::Relaxed) + 1,
                    points.len() as u64,
                    points.len(),
                );
                located.map_err(|miss| (miss, point.to_vec()))
            })
        };
        for outcome in points.par_iter().map(one).collect::<Vec<_>>() {
            match outcome {
                Some(Ok(examined)) => self.examined.extend(examined),
                Some(Err(miss)) => self.near_misses.push(miss),
                None => self.abandoned += 1,
            }
        }
    }

    /// Judges a root; on a curve, at short decimals. These may land on a special point or across a
    /// bound, and then longer ones are tried.
    fn sample(&self, locus: &Locus, hits: u64) -> Option<Examined> {
        let mut last = None;
        for digits in SAMPLE_DIGITS {
            last = locus
                .pin(self.equations, digits)
                .map(|root| Examined { hits, ..self.judge_root(root) })
                .or(last);
            if last
                .as_ref()
                .is_some_and(|examined| examined.is_isolated() || examined.design().is_some())
            {
                break;
            }
        }
        last
    }

    pub fn judge_root(&self, root: Root) -> Examined {
        let outcome = match self
            .prover
            .prove(&root)
            .map(|proved| (measure(self.equations.problem, &proved), proved))
        {
            Err(rejection) => Outcome::Rejected(rejection),
            Ok((None, _)) => Outcome::Rejected(Rejection::Unclear),
            Ok(_) if !self.equations.is_at_near(&root.rounded()) => Outcome::Elsewhere,
            Ok((Some(figures), proved)) => self
                .judge
                .admit(proved, figures)
                .map_or_else(Outcome::Failed, |found| Outcome::Design(found.into())),
        };
        Examined { root, outcome, hits: 0, optimised: false }
    }

    /// Joins the candidates that polished to one root, and thins the samples of curves.
    fn merge(&mut self) {
        let mut all = std::mem::take(&mut self.examined);
        // Of several copies, the one with the strongest proof and the smallest error is kept.
        all.sort_by(|a, b| {
            let strength = |examined: &Examined| {
                examined.design().map(|found| (examined.optimised, found.proved.proof()))
            };
            strength(b).cmp(&strength(a)).then(a.root.error.total_cmp(&b.root.error))
        });
        let key = |root: &Root| {
            (root
                .point
                .iter()
                .enumerate()
                .map(|(k, x)| x.to_f64() / (k as f64 + 1.37))
                .sum::<f64>()
                * 1e4) as i64
        };
        let mut index: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
        for examined in all {
            let (root, at) = (&examined.root, key(&examined.root));
            let same = |&&k: &&usize| {
                self.examined[k].root.distance(&root.point)
                    <= SAME_ROOT.max(1e3 * (root.error + self.examined[k].root.error))
            };
            match index
                .range(at.saturating_sub(1)..=at.saturating_add(1))
                .flat_map(|(_, known)| known)
                .find(same)
                .copied()
            {
                Some(known) => self.examined[known].hits += examined.hits,
                None => {
                    index.entry(at).or_default().push(self.examined.len());
                    self.examined.push(examined);
                }
            }
        }
        let is_sample =
            |examined: &Examined| !examined.is_isolated() && examined.design().is_some();
        let (samples, rest): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.examined).into_iter().partition(is_sample);
        let (optima, samples): (Vec<_>, Vec<_>) =
            samples.into_iter().partition(|examined| examined.optimised);
        self.examined = rest;
        let mut room = self.equations.problem.settings.sample;
        for group in [self.best_first(optima), samples] {
            let points: Vec<Vec<f64>> =
                group.iter().map(|examined| examined.root.rounded()).collect();
            let chosen = spread_out(&points.iter().map(Vec::as_slice).collect::<Vec<_>>(), room);
            room -= chosen.len();
            self.examined.extend(chosen.into_iter().map(|k| group[k].clone()));
        }
    }

    fn best_first(&self, mut optima: Vec<Examined>) -> Vec<Examined> {
        let merit = |examined: &Examined| {
            examined.design().map_or(f64::NEG_INFINITY, |found| self.judge.merit(found))
        };
        optima.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
        optima
    }

    /// How many distinct roots had each other partition.
    pub fn other_partitions(&self) -> BTreeMap<Partition, usize> {
        let mut counts = BTreeMap::new();
        for examined in &self.examined {
            if let Outcome::Rejected(Rejection::Partition(partition)) = &examined.outcome {
                *counts.entry(partition.clone()).or_default() += 1;
            }
        }
        counts
    }

    pub fn shortfalls(&self) -> Vec<Shortfall> {
        self.examined
            .iter()
            .filter_map(|examined| {
                if let Outcome::Failed(shortfall) = examined.outcome {
                    Some(shortfall)
                } else {
                    None
                }
            })
            .collect()
    }
}
