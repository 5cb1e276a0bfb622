//! Collects what the starts found, and explains it when that is nothing.

use super::verdict::{Doubt, Miss};
use super::{Root, Verdict};
use crate::family::large::LargeError;
use crate::jordan::Partition;
use crate::numeric::decimal::short;
use crate::search::{Met, Summary};

/// Points are the same within this, in the box from −1 to 1, or within `ERRORS` estimated errors.
const SAME: f64 = 1e-6;
const ERRORS: f64 = 30.0;

#[derive(Default)]
pub struct Tally {
    pub roots: Vec<Root>,
    others: Vec<(Partition, Vec<f64>)>,
    /// The first point at which double precision could not decide.
    doubt: Option<Doubt>,
    closest: Option<Miss>,
    /// The first start that could not be evaluated, and how many could not.
    pub failure: Option<LargeError>,
    pub failures: u64,
    pub starts: u64,
    converged: u64,
}

fn within(a: &[f64], b: &[f64], distance: f64) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= distance)
}

impl Tally {
    /// Counts a start, and says whether it found a new design.
    pub fn count(&mut self, outcome: Result<Verdict, LargeError>) -> bool {
        self.starts += 1;
        self.converged += u64::from(!matches!(outcome, Err(_) | Ok(Verdict::Missed(_))));
        match outcome {
            Ok(Verdict::Design(root)) => return self.add(*root),
            Ok(Verdict::Other(partition, unit)) => {
                let same = |(p, at): &(Partition, Vec<f64>)| {
                    *p == partition && within(at, &unit, SAME.sqrt())
                };
                if !self.others.iter().any(same) {
                    self.others.push((partition, unit));
                }
            }
            Ok(Verdict::Unresolved(doubt)) => self.doubt = self.doubt.take().or(Some(doubt)),
            Ok(Verdict::Missed(miss)) => {
                let splitting = |miss: &Miss| miss.approach.splitting;
                if self.closest.as_ref().is_none_or(|best| splitting(&miss) < splitting(best)) {
                    self.closest = Some(miss);
                }
            }
            Err(error) => {
                self.failures += 1;
                self.failure.get_or_insert(error);
            }
        }
        false
    }

    pub fn add(&mut self, root: Root) -> bool {
        let same = |known: &Root| {
            let apart = (known.eigenvalue - root.eigenvalue).norm();
            let slack =
                SAME * root.eigenvalue.norm() + ERRORS * (known.uncertainty + root.uncertainty);
            within(&known.unit, &root.unit, SAME + ERRORS * (known.error + root.error))
                && apart <= slack
        };
        let new = !self.roots.iter().any(same);
        self.roots.extend(new.then_some(root));
        new
    }

    pub fn summarise(self, summary: &mut Summary) {
        (summary.starts, summary.converged) = (self.starts, self.converged);
        for (partition, _) in self.others {
            match summary.other_partitions.iter_mut().find(|met| met.partition == partition) {
                Some(met) => met.points += 1,
                None => summary.other_partitions.push(Met { partition, points: 1 }),
            }
        }
        if let Some(error) = self.failure {
            summary.notes.push(format!("{} of the starts failed: {error}.", self.failures));
        }
        if !self.roots.is_empty() {
            summary.notes.extend(self.doubt.map(|doubt| format!("Left undecided: {doubt}.")));
            return;
        }
        if let Some(Met { partition, .. }) = summary.other_partitions.first() {
            summary.causes.push(format!(
                "The modes meet with the blocks {partition} instead. Ask for those, or add a \
                 parameter that couples the modes or gives them unequal loss."
            ));
        }
        if let Some(doubt) = self.doubt {
            summary.causes.push(format!("Left undecided: {doubt}."));
            summary.closest = Some(doubt.approach);
            return;
        }
        let Some(Miss { approach, bounded, overdetermined }) = self.closest else { return };
        summary.causes.push(if !bounded.is_empty() {
            format!("The best start ended on a bound of {}. Widen the bounds.", bounded.join(", "))
        } else if overdetermined {
            "The parameters cannot meet all the conditions: without a symmetry, a block of size m \
             needs 2(m − 1) real ones. Add a parameter."
                .into()
        } else {
            format!(
                "The modes stayed {} from their mean. Check `near` with `hep-search modes`, give a \
                 closer `start`, or use more starts.",
                short(approach.splitting, 3)
            )
        });
        summary.closest = Some(approach);
    }
}
