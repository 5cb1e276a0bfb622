//! The figures of merit of a design, from enclosures of its H.
//!
//! Doubles are used where they are known to suffice, and extended precision elsewhere. There the
//! strength comes from det(x − N) = xᵐ q(x): q(N) vanishes on the other modes, so the leading term
//! of the resolvent is Nᵖ⁻¹P = Nᵖ⁻¹q(N)/q(0).

use nalgebra::{DMatrix, DVector};

use super::cluster::Cluster;
use super::local::{Balanced, Local};
use super::modes::{Polynomial, eigenvalues};
use super::{Figures, ResponseError, WideMatrix};
use crate::family::Kind;
use crate::jordan::Partition;
use crate::numeric::{Ball, CBall, CWide, Wide, linalg, rounded, scaled, widened};

/// A figure in doubles is kept if its estimated error is below this, relative to its value.
const ACCURATE: f64 = 1e-10;
/// An error is taken as this many times that of the data.
const SAFETY: f64 = 1e2;
/// What a long calculation in extended precision may lose, relative to its largest terms.
const WIDE_ROUNDING: f64 = 1e-95;
/// From this size on, the characteristic polynomial is worth avoiding.
const OTHERS_IN_DOUBLES_FROM: usize = 12;

/// Enclosures of `ep.strength`, `ep.gain` and `ep.growth`. Their radii are estimates.
#[derive(Clone, Copy, Debug)]
pub struct Merits {
    pub strength: Ball,
    pub kind: Kind,
    /// Nothing where it has no meaning.
    pub gain: Option<Ball>,
    pub growth: Ball,
    /// The relative error that doubles would leave in the strength; it grows as another mode nears.
    pub crowding: f64,
}

/// What is wanted in extended precision, even where doubles give ten digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Needs {
    Nothing,
    OtherModes,
    /// Those too.
    Figures,
}

impl Merits {
    /// The figures, and the other eigenvalues of N.
    pub fn of(
        local: &Local,
        partition: &Partition,
        kind: Kind,
        needs: Needs,
    ) -> Result<(Self, Vec<CBall>), ResponseError> {
        let (b, m) = (Balanced::new(&local.shifted), partition.multiplicity());
        let cluster = Cluster::new(&b.matrix.map(rounded), partition);
        let estimate =
            cluster.as_ref().ok().and_then(|c| strength_in_doubles(&b, c, partition).ok());
        let (quick, crowding) = estimate.unwrap_or((None, 1.0));
        let growth = |others: &[CBall]| {
            let rates = others.iter().map(|&other| kind.enclosed_growth(other + local.eigenvalue));
            rates.fold(kind.enclosed_growth(local.eigenvalue), Ball::max)
        };
        let is_accurate = |others: &Vec<CBall>| {
            let growth = growth(others);
            growth.radius < ACCURATE * growth.mid.to_f64().abs()
        };
        let quick = quick.filter(|_| needs < Needs::Figures);
        let is_plain = quick.is_some()
            && needs == Needs::Nothing
            && b.matrix.nrows() >= OTHERS_IN_DOUBLES_FROM;
        let rough = cluster.ok().filter(|_| is_plain).and_then(|c| others_in_doubles(&b, &c));
        let (unit_strength, others) = match quick.zip(rough.filter(is_accurate)) {
            Some(both) => both,
            None => {
                let (q, others) = other_modes(&b, m)?;
                (quick.map_or_else(|| strength(&b, &q, partition, None), Ok)?, others)
            }
        };
        let (strength, gain) =
            (in_units(unit_strength, &b, partition), Self::gain(local, kind, needs)?);
        Ok((Self { strength, kind, gain, growth: growth(&others), crowding }, others))
    }

    pub fn gain(local: &Local, kind: Kind, needs: Needs) -> Result<Option<Ball>, ResponseError> {
        let precise = needs == Needs::Figures;
        Ok(match kind {
            Kind::Hamiltonian => Some(gain(local, precise)?),
            Kind::Generator => Some(gain(&local.times_i(), precise)?),
            Kind::Map => Some(gain_of_map(local, precise)?),
            Kind::Liouvillian => None,
        })
    }

    /// Figures in doubles, whose rates are known to `error` and whose strength to `relative`.
    pub fn estimated(figures: &Figures, error: f64, relative: f64) -> Self {
        // A rate that is reported as zero has been told from the others already.
        let rate = |rate: f64| {
            if rate == 0.0 {
                Ball::ZERO
            } else {
                Ball::from(rate).widened(error.min(rate.abs() / 2.0))
            }
        };
        let strength = match figures.strength < f64::MAX {
            true => Wide::from(figures.strength),
            false => Ball::from(figures.log10_strength * std::f64::consts::LN_10).exp().mid,
        };
        Self {
            strength: Ball::from(strength).widened(relative * figures.strength),
            kind: figures.kind,
            gain: (!figures.gain.is_nan()).then(|| rate(figures.gain)),
            growth: rate(figures.growth),
            crowding: figures.error,
        }
    }

    /// As doubles. A rate that may be zero is zero.
    pub fn figures(&self) -> Figures {
        Figures {
            strength: self.strength.mid.to_f64().min(f64::MAX),
            log10_strength: self.strength.mid.ln_abs() / std::f64::consts::LN_10,
            kind: self.kind,
            gain: self.gain.map_or(f64::NAN, |gain| gain.settled().to_f64()),
            growth: self.growth.settled().to_f64(),
            error: self.crowding,
        }
    }
}

/// How the resolvent of a companion matrix gives T⁻¹: these rows of it, times `input`.
pub struct Ends<'a> {
    pub sites: &'a [usize],
    pub input: WideMatrix,
}

impl Ends<'_> {
    /// The norm of the leading Laurent coefficient of T⁻¹.
    pub fn strength(&self, local: &Local, partition: &Partition) -> Result<Ball, ResponseError> {
        let b = Balanced::new(&local.shifted);
        let q = Polynomial::characteristic(&b, partition.multiplicity());
        Ok(in_units(strength(&b, &q, partition, Some(self))?, &b, partition))
    }
}

/// Multiplies by 2ᵉ⁽ᵖ⁻¹⁾.
fn in_units(strength: Ball, b: &Balanced, partition: &Partition) -> Ball {
    let power = b.exponent * (partition.order() as i64 - 1);
    Ball {
        mid: strength.mid.scaled(power),
        radius: Wide::from(strength.radius).scaled(power).to_f64(),
    }
}

/// The strength over 2ᵉ⁽ᵖ⁻¹⁾ if doubles give it accurately, and how crowded the design is.
fn strength_in_doubles(
    b: &Balanced,
    cluster: &Cluster,
    partition: &Partition,
) -> Result<(Option<Ball>, f64), ResponseError> {
    let (power, crowding) = (partition.order() - 1, f64::EPSILON * cluster.condition);
    let strength = linalg::norm2(&cluster.power(power))?;
    // The same power without its cancellation.
    let (sizes, rows) = (cluster.nilpotent.map(|z| z.norm()), cluster.nilpotent.nrows());
    let terms = (0..power).fold(DVector::repeat(rows, 1.0), |terms, _| &sizes * terms);
    let error =
        (10.0 * crowding + SAFETY * b.accuracy()).max(f64::EPSILON * terms.max() / strength);
    let strength = strength * cluster.scale.powi(power as i32);
    let accurate = b.levels.is_none() && error < ACCURATE && strength.is_normal();
    let radius = strength * (10.0 * error).max(ACCURATE / 100.0);
    Ok((accurate.then(|| Ball::from(strength).widened(radius)), crowding))
}

/// The other eigenvalues of N, each within the error of the data times its own condition number.
fn others_in_doubles(b: &Balanced, cluster: &Cluster) -> Option<Vec<CBall>> {
    let (values, right) =
        linalg::eigen(Some(&cluster.rest).filter(|rest| !rest.is_empty())?).ok()?;
    let left = linalg::inverse(&right).ok()?;
    let error = 10.0 * f64::EPSILON * (1.0 + cluster.condition) + SAFETY * b.accuracy();
    let unit = Ball::from(Wide::from(cluster.scale).scaled(b.exponent));
    let mut others = Vec::new();
    for (value, left) in values.into_iter().zip(left.row_iter()) {
        let radius = error * cluster.rest.norm() * left.norm();
        others.push(CBall::around(widened(value), radius).map(|part| part * unit));
    }
    others.iter().all(|other| other.is_bounded()).then_some(others)
}

/// q, and its distinct roots, in extended precision.
fn other_modes(b: &Balanced, m: usize) -> Result<(Polynomial, Vec<CBall>), ResponseError> {
    if m == b.matrix.nrows() {
        let one = Polynomial { coefficients: vec![Wide::ONE.into()], errors: vec![Wide::ZERO] };
        return Ok((one, Vec::new()));
    }
    let q = Polynomial::characteristic(b, m);
    let others = eigenvalues(b, &q)?;
    Ok((q, others))
}

/// A·B, skipping the zeros of A.
fn product(a: &WideMatrix, b: &WideMatrix) -> WideMatrix {
    let mut result = WideMatrix::zeros(a.nrows(), b.ncols());
    for row in 0..a.nrows() {
        for k in (0..a.ncols()).filter(|&k| a[(row, k)] != CWide::default()) {
            (0..b.ncols()).for_each(|column| result[(row, column)] += a[(row, k)] * b[(k, column)]);
        }
    }
    result
}

/// The strength over 2ᵉ⁽ᵖ⁻¹⁾, in extended precision.
fn strength(
    b: &Balanced,
    q: &Polynomial,
    partition: &Partition,
    ends: Option<&Ends>,
) -> Result<Ball, ResponseError> {
    let size = b.matrix.nrows();
    let mut leading = WideMatrix::identity(size, size);
    for coefficient in q.coefficients.iter().rev().skip(1) {
        leading = product(&b.matrix, &leading);
        (0..size).for_each(|j| leading[(j, j)] += coefficient);
    }
    for _ in 1..partition.order() {
        leading = product(&b.matrix, &leading);
    }
    let normaliser = q.coefficients[0].inv();
    leading.iter_mut().for_each(|z| *z *= normaliser);
    let own_error = (q.errors[0] * normaliser.norm_sqr().sqrt()).to_f64();
    let error = (SAFETY * b.accuracy() + own_error).max(WIDE_ROUNDING);
    if let Some(levels) = &b.levels {
        // Undoing the balance could magnify an entry that is nothing but rounding.
        let noise = error * leading.iter().map(|&z| rounded(z).norm()).fold(0.0, f64::max);
        leading = leading.map_with_location(|r, c, z| match rounded(z).norm() > noise {
            true => scaled(z, i64::from(levels[r] - levels[c])),
            false => CWide::default(),
        });
    }
    if let Some(Ends { sites, input }) = ends {
        leading = product(&leading.select_rows(*sites), input);
    }
    let square = leading.iter().fold(Wide::ZERO, |sum, z| sum + z.norm_sqr());
    // With one largest block the matrix has rank one, and its norm is that of its entries.
    let share = if partition.blocks().get(1) == Some(&partition.order()) {
        let (unit, adjoint) = (square.recip(), leading.transpose().map(|z| z.conj()));
        let gram = product(&adjoint, &leading).map(|z| CBall::around(z * unit, error));
        largest_eigenvalue(&gram)?.mid
    } else {
        Wide::ONE
    };
    let norm = (square * share).sqrt();
    if norm.is_nan() {
        return Err(ResponseError::NotSeparated);
    }
    Ok(Ball::from(norm).widened(error * norm.to_f64()))
}

/// Of a Hermitian matrix, in extended precision.
fn largest_eigenvalue(a: &DMatrix<CBall>) -> Result<Ball, ResponseError> {
    let b = Balanced::new(a);
    let values = eigenvalues(&b, &Polynomial::characteristic(&b, 0))?;
    values.iter().map(|z| z.re).reduce(Ball::max).ok_or(ResponseError::NotSeparated)
}

/// The largest eigenvalue of (H − H†)/2i.
fn gain(Local { shifted, rates, .. }: &Local, precise: bool) -> Result<Ball, ResponseError> {
    let entry = |r: usize, c: usize| {
        if r == c {
            return CBall::new(rates[r], Ball::ZERO);
        }
        let difference = shifted[(r, c)] - shifted[(c, r)].conj();
        CBall::new(difference.im, -difference.re).map(|part| part * Ball::from(0.5))
    };
    let all = DMatrix::from_fn(rates.len(), rates.len(), entry);
    // A site that shares no gain or loss with another has its own rate as an eigenvalue.
    let is_shared = |&r: &usize| (0..rates.len()).any(|c| c != r && all[(r, c)].excludes_zero());
    let (shared, own): (Vec<usize>, Vec<usize>) = (0..rates.len()).partition(is_shared);
    let mut candidates: Vec<Ball> = own.iter().map(|&site| rates[site]).collect();
    if !shared.is_empty() {
        let a = DMatrix::from_fn(shared.len(), shared.len(), |r, c| all[(shared[r], shared[c])]);
        candidates.push(largest_of_hermitian(&a, precise)?);
    }
    candidates.into_iter().reduce(Ball::max).ok_or(ResponseError::NotSeparated)
}

/// In doubles, unless it is to be `precise` or they leave too few digits.
fn largest_of_hermitian(a: &DMatrix<CBall>, precise: bool) -> Result<Ball, ResponseError> {
    let values = linalg::hermitian_eigenvalues(&a.map(|z| rounded(z.settled())))?;
    let (lowest, highest) = (values[0], values[values.len() - 1]);
    let radius = SAFETY * f64::EPSILON * highest.abs().max(lowest.abs())
        + a.iter().map(|z| z.radius()).sum::<f64>();
    match !precise && radius < ACCURATE * highest.abs() {
        true => Ok(Ball::from(highest).widened(radius)),
        false => largest_eigenvalue(a),
    }
}

/// ln‖H‖₂, from H†H − 1, which keeps the digits of a map that is nearly lossless.
fn gain_of_map(local: &Local, precise: bool) -> Result<Ball, ResponseError> {
    let (mut h, size) = (local.shifted.clone(), local.shifted.nrows());
    (0..size).for_each(|k| h[(k, k)] = h[(k, k)] + local.eigenvalue);
    let excess = DMatrix::from_fn(size, size, |r, c| {
        let unit = CBall::new((-f64::from(r == c)).into(), Ball::ZERO);
        (0..size).fold(unit, |sum, k| sum + h[(k, r)].conj() * h[(k, c)])
    });
    let square = largest_of_hermitian(&excess, precise)? + 1.0.into();
    let square = if square.radius < ACCURATE * square.mid.to_f64() {
        square
    } else {
        largest_eigenvalue(&excess)? + 1.0.into()
    };
    Ok(if square.is_positive() { square.ln() * 0.5.into() } else { f64::MIN.into() })
}

#[cfg(test)]
mod tests {
    use super::super::planted::Planted;
    use super::*;
    use crate::numeric::C64;

    fn local(n: &WideMatrix) -> Local {
        let rates = n.diagonal().iter().map(|z| z.im.into()).collect();
        Local { eigenvalue: CBall::default(), shifted: n.map(CBall::from), rates }
    }

    #[test]
    fn a_mode_very_close_to_the_block_gives_the_closed_form() {
        // For [[0, 1, 0], [0, 0, 1], [0, 0, d]], NP has the one row (0, 1, −1/d).
        let d = C64::new(0.0, 1e-9);
        let entry = |r, c| if (r, c) == (2, 2) { d } else { f64::from(c == r + 1).into() };
        let n = WideMatrix::from_fn(3, 3, |r, c| widened(entry(r, c)));
        let found =
            Merits::of(&local(&n), &Partition::new(vec![2]), Kind::Hamiltonian, Needs::Nothing)
                .unwrap()
                .0
                .figures();
        assert!((found.strength / 1e9 - 1.0).abs() < 1e-14 && found.growth == 1e-9, "{found:?}");
    }

    #[test]
    fn both_precisions_give_the_figures_of_planted_blocks() {
        let cases =
            [(vec![2], 1), (vec![3, 2], 0), (vec![3, 3, 1], 4), (vec![1, 1], 3), (vec![2], 13)];
        for (seed, (blocks, others)) in cases.into_iter().enumerate() {
            let planted = Planted::new(&blocks, others, seed as u64);
            let strength = linalg::norm2(&planted.leading).unwrap();
            let growth = planted.others.iter().fold(0.0, |most: f64, z| most.max(z.im));
            let [quick, precise] = [Needs::Nothing, Needs::Figures].map(|needs| {
                Merits::of(&local(&planted.n), &planted.partition, Kind::Hamiltonian, needs)
                    .unwrap()
                    .0
            });
            let [rough, fine] = [quick, precise].map(|merits| merits.gain.unwrap());
            assert!(!(rough - fine).excludes_zero() && fine.radius < 1e-80);
            for found in [quick.figures(), precise.figures()] {
                assert!((found.strength / strength - 1.0).abs() < 1e-9, "{blocks:?}: {found:?}");
                assert!((found.growth - growth).abs() < 1e-9, "{blocks:?}: {found:?}");
            }
        }
    }
}
