//! Finds, follows and lists the modes of rods.

use std::sync::Arc;

use super::Multipoles;
use super::chord::Anchor;
use super::cluster::Cluster;
use super::guess::Guess;
use super::layout::Layout;
use super::operator::{Operator, Pair};
use super::solved::{Solved, dual, normalised};
use super::truncation::{DOUBTFUL, FINE, ROUGH, are_too_close, first_orders};
use crate::family::large::LargeError;
use crate::jordan::chain::ChainError;
use crate::jordan::chain::subspace::Subspace;
use crate::numeric::linalg::Schur;
use crate::numeric::{C64, CMatrix};

/// The most changes of the circle or of the orders on the way to one pair.
const MAX_ROUNDS: usize = 12;
/// Factors are made anew after a pair took more steps than this.
const SLOW: usize = 12;
/// A tile of frequencies reaches at most this share of its circle's radius from the centre.
const TILE: f64 = 0.75;
/// So many modes are asked of a tile, which is halved if it may hold more.
const PER_TILE: usize = 12;
const MAX_TILES: usize = 400;
/// Tiles overlap by this share of the frequency, which is more than the error of a listed mode.
const OVERLAP: f64 = 1e-6;
/// The search for the nearest modes doubles its reach this often, which is cheap up to so many unknowns.
const WIDENINGS: usize = 2;
const FEW_UNKNOWNS: usize = 400;

/// One mode.
#[derive(Clone)]
pub struct Resonance {
    pub frequency: C64,
    pub(super) operator: Arc<Operator>,
    pub(super) amplitudes: Vec<C64>,
}

fn larger(first: &[usize], second: &[usize]) -> Vec<usize> {
    first.iter().zip(second).map(|(a, b)| *a.max(b)).collect()
}

fn frequencies(pair: &Pair) -> Result<Vec<C64>, LargeError> {
    let offsets = Schur::new(&pair.centred())?.t.diagonal();
    Ok(offsets.iter().map(|offset| offset + pair.mean()).collect())
}

impl Multipoles {
    /// The `count` modes nearest a frequency.
    pub fn find(&self, point: &[f64], near: C64, count: usize) -> Result<Solved, LargeError> {
        let cluster = Cluster::new(self, point, near)?;
        let mut orders = first_orders(self, &cluster, near, ROUGH)?;
        let (mut near, mut operator) =
            (near, Operator::around(self, cluster.clone(), &orders, &[near], None)?);
        for _ in 0..MAX_ROUNDS {
            let guess = Guess::new(&operator, near, count)?;
            let expected = guess.frequencies();
            if guess.found < count {
                if operator.circle.reach(&expected) <= 1.0 {
                    break;
                }
                // A guess may lie where the family has no meaning, which is no fault of the spec.
                let Ok(needed) = first_orders(self, &cluster, guess.pair.mean(), ROUGH) else {
                    break;
                };
                orders = larger(&orders, &needed);
                let Ok(there) = Operator::around(self, cluster.clone(), &orders, &expected, None)
                else {
                    break;
                };
                (near, operator) = (guess.pair.mean(), there);
                continue;
            }
            let rough = Solved::new(self, operator, guess.pair, guess.next, None)?;
            let raised = self.raised(&rough)?;
            // With too few orders the nearest modes may be other ones, or too far off to correct.
            match (self.follow(&rough, point, C64::ZERO), raised) {
                (Ok(solved), Some(raised))
                    if (solved.pair.mean() - rough.pair.mean()).norm() > rough.gap() / 4.0 =>
                {
                    orders = larger(&raised, &solved.operator.layout.orders);
                }
                (Err(error), Some(raised)) if error.concerns_the_modes() => orders = raised,
                (outcome, _) => return outcome,
            }
            operator = Operator::around(
                self,
                cluster.clone(),
                &orders,
                &[&expected[..], &[near]].concat(),
                None,
            )?;
        }
        Err(ChainError::Unresolved { near }.into())
    }

    /// The modes that those of `from` become at a point nearby, where their mean is expected to have
    /// moved by `drift`.
    pub fn follow(&self, from: &Solved, point: &[f64], drift: C64) -> Result<Solved, LargeError> {
        let expected: Vec<C64> = from.frequencies().iter().map(|z| z + drift).collect();
        let lost = || ChainError::Unresolved { near: expected[0] }.into();
        let cluster = Cluster::new(self, point, from.pair.mean())?;
        if cluster.images != from.operator.cluster.images {
            return Err(lost());
        }
        let orders = &from.operator.layout.orders;
        let mut operator =
            Operator::around(self, cluster, orders, &expected, Some(&from.operator))?;
        if from.chord.get().is_none() {
            let anchor = Anchor::new(&from.operator, &from.pair, from.left.clone(), from.gap())?;
            from.chord.get_or_init(|| (Arc::new(anchor), from.pair.clone()));
        }
        let (mut anchor, mut pair) = from.chord.get().cloned().ok_or_else(lost)?;
        pair.s += CMatrix::identity(expected.len(), expected.len()) * drift;

        for _ in 0..MAX_ROUNDS {
            let steps;
            (pair, steps) = anchor.converge(&operator, &pair)?;
            let (found, cluster) = (frequencies(&pair)?, operator.cluster.clone());
            if operator.circle.reach(&found) > 1.0 {
                operator = Operator::around(self, cluster, &operator.layout.orders, &found, None)?;
                continue;
            }
            let kept = (steps <= SLOW).then_some(anchor);
            let solved = Solved::new(self, operator, pair, from.next.clone(), kept)?;
            let Some(orders) = self.raised(&solved)? else { return Ok(solved) };
            operator = Operator::around(self, cluster, &orders, &found, Some(&solved.operator))?;
            let adopt = |u: &Vec<C64>| operator.layout.adopt(&solved.operator.layout, u);
            pair = Pair { u: solved.pair.u.iter().map(adopt).collect(), s: solved.pair.s.clone() };
            let (left, _) = dual(&operator, &pair, &operator.apply(&pair))?;
            anchor = Arc::new(Anchor::new(&operator, &pair, left, solved.gap())?);
        }
        Err(lost())
    }

    /// Higher orders, if the modes need them and there is room. If there is none, their error stays.
    fn raised(&self, solved: &Solved) -> Result<Option<Vec<usize>>, LargeError> {
        let (Operator { cluster, layout, .. }, family) = (&solved.operator, &self.family);
        let least = first_orders(self, cluster, solved.pair.mean(), ROUGH)?;
        let raised = solved.truncation.raised(&layout.orders);
        let mut orders = larger(&least, raised.as_ref().unwrap_or(&layout.orders));
        // Each round halves what is added.
        while orders != layout.orders {
            if Layout::new(cluster, &orders, family.mirrors, family.momentum).is_ok() {
                return Ok(Some(orders));
            }
            orders = orders.iter().zip(&layout.orders).map(|(a, b)| a.midpoint(*b)).collect();
        }
        Ok(None)
    }

    fn operator_for_lists(&self, point: &[f64], near: C64) -> Result<Operator, LargeError> {
        let cluster = Cluster::new(self, point, near)?;
        let orders = first_orders(self, &cluster, near, FINE)?;
        Operator::around(self, cluster, &orders, &[near], None)
    }

    /// Whether rods are so close that listed modes may have fewer than six digits.
    pub fn lists_are_doubtful(&self, point: &[f64], near: C64) -> Result<bool, LargeError> {
        are_too_close(self, &Cluster::new(self, point, near)?, near, DOUBTFUL)
    }

    /// Up to `count` of the nearest modes, as far as one circle reaches, to about nine digits.
    pub fn survey(&self, point: &[f64], near: C64, count: usize) -> Result<Solved, LargeError> {
        let operator = self.operator_for_lists(point, near)?;
        let Guess { pair, next, found } = Guess::new(&operator, near, count)?;
        if found == 0 {
            return self.find(point, near, 1);
        }
        let s = pair.s.view((0, 0), (found, found)).into_owned();
        let (inside, _) = normalised(&Pair { u: pair.u[..found].to_vec(), s }, self.lift.radius)?;
        Solved::new(self, operator, inside, next.filter(|_| found == count), None)
    }

    /// Every mode whose frequency has its real and imaginary parts within these bounds, to about nine
    /// digits. Where the modes gather without end, as at a material's pole, it fails.
    pub fn modes_within(
        &self,
        point: &[f64],
        bounds: [[f64; 2]; 2],
    ) -> Result<Vec<Resonance>, LargeError> {
        let is_within = |z: C64, [re, im]: [[f64; 2]; 2], slack: f64| {
            let holds = |x: f64, [min, max]: [f64; 2]| min - slack <= x && x <= max + slack;
            holds(z.re, re) && holds(z.im, im)
        };
        let (mut tiles, mut modes) = (vec![bounds], Vec::<Resonance>::new());
        for _ in 0..MAX_TILES {
            let Some(tile) = tiles.pop() else {
                modes.retain(|mode| is_within(mode.frequency, bounds, 0.0));
                return Ok(modes);
            };
            let [[left, right], [low, high]] = tile;
            let centre = C64::new(left.midpoint(right), low.midpoint(high));
            let reach = (right - left).hypot(high - low) / 2.0;
            let Some(found) = self.modes_in_disc(point, centre, reach)? else {
                tiles.extend(match right - left >= high - low {
                    true => [[[left, centre.re], [low, high]], [[centre.re, right], [low, high]]],
                    false => {
                        [[[left, right], [low, centre.im]], [[left, right], [centre.im, high]]]
                    }
                });
                continue;
            };
            // A mode on an edge is found from both sides, and a degenerate one twice from each.
            let (slack, mut earlier) = (OVERLAP * centre.norm(), modes.clone());
            for mode in found.into_iter().filter(|mode| is_within(mode.frequency, tile, slack)) {
                let is_same = |known: &Resonance| (known.frequency - mode.frequency).norm() < slack;
                match earlier.iter().position(is_same) {
                    Some(copy) => drop(earlier.swap_remove(copy)),
                    None => modes.push(mode),
                }
            }
        }
        let [re, im] = bounds.map(|[min, max]| min.midpoint(max));
        Err(ChainError::Unresolved { near: C64::new(re, im) }.into())
    }

    /// Modes that include all within `reach` of the centre; None if that is too far for one circle.
    fn modes_in_disc(
        &self,
        point: &[f64],
        centre: C64,
        reach: f64,
    ) -> Result<Option<Vec<Resonance>>, LargeError> {
        let operator = Arc::new(self.operator_for_lists(point, centre)?);
        if reach > TILE * operator.circle.radius {
            return Ok(None);
        }
        let guess = Guess::new(&operator, centre, PER_TILE)?;
        let inside = guess.frequencies().iter().filter(|z| (*z - centre).norm() <= reach).count();
        if inside == PER_TILE || inside > guess.found {
            return Ok(None);
        }
        Ok(Some(resonances(&operator, guess)))
    }

    /// Up to `count` modes, the nearest first. Beyond one circle they are looked for only if that is
    /// cheap or the circle has none, and then no further than half the frequency.
    pub fn nearest(
        &self,
        point: &[f64],
        near: C64,
        count: usize,
    ) -> Result<Vec<Resonance>, LargeError> {
        let operator = Arc::new(self.operator_for_lists(point, near)?);
        let mut modes = resonances(&operator, Guess::new(&operator, near, count)?);
        let (distance, mut half) =
            (|mode: &Resonance| (mode.frequency - near).norm(), operator.circle.radius);
        for _ in 0..WIDENINGS {
            let is_worthwhile = modes.is_empty() || operator.layout.size() <= FEW_UNKNOWNS;
            if modes.len() >= count || !is_worthwhile || half >= near.re / 2.0 {
                break;
            }
            half = (2.0 * half).min(near.re / 2.0);
            let square = [near.re, near.im].map(|x| [x - half, x + half]);
            let Ok(found) = self.modes_within(point, square) else { break };
            // A corner of the square is further than some modes outside it.
            modes = found.into_iter().filter(|mode| distance(mode) <= half).collect();
        }
        modes.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        modes.truncate(count);
        if modes.is_empty() {
            let cause = "no mode of these rods was found around this frequency";
            return Err(LargeError::Geometry { cause, remedy: "check `near` and its unit" });
        }
        Ok(modes)
    }
}

/// The modes that a guess has found.
fn resonances(operator: &Arc<Operator>, Guess { pair, found, .. }: Guess) -> Vec<Resonance> {
    let near = operator.circle.centre;
    let modes = Subspace { basis: pair.u, reduced: pair.s, noise: 0.0, next: None, near };
    let resonance = |(frequency, amplitudes)| Resonance {
        frequency,
        operator: Arc::clone(operator),
        amplitudes,
    };
    modes.modes().take(found).map(resonance).collect()
}
