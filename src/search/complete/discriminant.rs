//! Families that are polynomials in one real or complex parameter z.
//!
//! Let q(x, z) be the minimal polynomial of N(z) as a family. A block of size p at some z is a root
//! of q of multiplicity p or more, so the discriminant of q vanishes there to order p − 1 at least.
//! The discriminant is computed exactly, and all its roots are enclosed in discs.

use rayon::prelude::*;

use super::cover::{Cover, Covering};
use super::degree::Degree;
use super::domain::Domain;
use super::fibre::{Fibre, Spectrum};
use super::undecided::{Doubt, Gap};
use crate::equations::Equations;
use crate::expr::{Graph, Program, Value, exact};
use crate::jordan::exact::parametric::{
    Bivariate, Discriminant, PolynomialMatrix, horner, interpolate, square_free,
};
use crate::numeric::exact::Surd;
use crate::numeric::roots::{Inclusion, IntegerPolynomial, Isolator, MAX_ROUNDS};
use crate::numeric::{Ball, CBall, CWide, Halt, Rational, Wide, Work};

/// The highest degree of an entry, and the most operations in evaluating them exactly.
const MAX_DEGREE: usize = 64;
const MAX_OPERATIONS: usize = 1_000_000;
/// The work of enclosing the roots, over the square of their number.
const ISOLATING: Work = 2500.0;

/// The radii that discs are brought to, relative to the bounds: outside them, at a simple root well
/// inside a rectangle, and elsewhere. Roots closer than the last are not told apart.
const ROUGH: f64 = 1e-6;
const COARSE: f64 = 1e-22;
const FINE: f64 = 1e-70;
const CLOSEST: f64 = 1e-80;

/// A family with its eigenvalue eliminated.
pub struct Eliminated<'a> {
    domain: &'a Domain<'a>,
    /// N, with an unknown eigenvalue at tr H / n, as a polynomial in z − `origin`.
    matrix: PolynomialMatrix,
    q: Bivariate,
    origin: [f64; 2],
    /// Roots are found in units of this power of two.
    unit: i64,
    /// What the cover is expected to take.
    pub work: Work,
}

/// N as a polynomial of this degree in z − `origin`, if it is one and exact arithmetic can hold it.
fn polynomial(equations: &Equations, origin: [f64; 2], degree: i64) -> Option<PolynomialMatrix> {
    let (pencil, count) = (&equations.pencil, equations.coordinates());
    // These points fix a polynomial of that degree in the two parts of z; the real ones come first.
    let heights = 0..=if count == 2 { degree } else { 0 };
    let points: Vec<[i64; 2]> =
        heights.flat_map(|y| (0..=degree - y).map(move |x| [x, y])).collect();
    if points.len() * pencil.graph.size() > MAX_OPERATIONS {
        return None;
    }
    let (g, parts) = (&mut Graph::default(), Value::flatten(pencil.shifted.iter().copied()));
    let mut entries = Vec::new();
    for point in &points {
        let place = |k: usize| Wide::from(origin[k]).to_rational() + Rational::from(point[k]);
        let place: Vec<_> = (0..count).map(|k| g.fraction(place(k))).collect();
        entries.extend(Value::pairs(&g.import(&pencil.graph, &parts, &place)));
    }
    let (field, values) = exact::evaluate(g, &entries).ok()?;
    let values: Vec<Surd> = values.into_iter().collect::<Result<_, _>>().ok()?;

    let (line, mut entries): (Vec<i64>, _) = ((0..=degree).collect(), Vec::new());
    for at in 0..pencil.shifted.len() {
        let own = || values.iter().skip(at).step_by(pencil.shifted.len());
        let series = interpolate(&line, own().take(line.len()).cloned().collect());
        for (&[x, y], value) in points.iter().zip(own()).skip(line.len()) {
            if horner(&field, &series, &Surd::complex(x.into(), y.into())) != *value {
                return None;
            }
        }
        entries.push(series);
    }
    Some(PolynomialMatrix { field, entries })
}

/// A square-free factor of the discriminant, and discs around its roots.
struct Factor {
    polynomial: IntegerPolynomial,
    isolator: Isolator,
    /// At most the order of the discriminant at each.
    order: usize,
}

impl<'a> Eliminated<'a> {
    /// Nothing for another kind of family, or one that would take more than `allowance`.
    pub fn new(domain: &'a Domain<'a>, allowance: Work) -> Option<Self> {
        let (equations, stopped) = (domain.equations, || domain.is_stopped());
        let (problem, pencil) = (equations.problem, &equations.pencil);
        if problem.parameters.len() != 1
            || !domain.has_whole_spectrum()
            || PolynomialMatrix::work(pencil.size, 1) > allowance
        {
            return None;
        }
        let (count, parts) =
            (equations.coordinates(), Value::flatten(pencil.shifted.iter().copied()));
        let degrees = Degree::of(&Program::compile(&pencil.graph, count, &parts), count);
        let degree = degrees.iter().map(|degree| degree.highest as usize).max()?;
        let first = PolynomialMatrix::work(pencil.size, degree.min(MAX_DEGREE));
        if degree > MAX_DEGREE || first > allowance {
            return None;
        }
        let half = equations.axes[..count].iter().map(|axis| axis.half).fold(0.0, f64::max);
        let mut origin = [0.0; 2];
        for (origin, axis) in origin.iter_mut().zip(&equations.axes[..count]) {
            // Zero keeps the coefficients short and their symmetry, unless the bounds are far from it.
            *origin = if axis.centre.abs() > 1e3 * half { axis.centre } else { 0.0 };
        }
        let matrix = polynomial(equations, origin, degree as i64)?;
        let q = matrix.minimal_polynomial(Halt(&stopped)).ok()?;
        // Modes that coincide for all z do so at no root of the discriminant.
        if q.len() <= 2 || (q.len() <= pencil.size && problem.target.partition.order() == 1) {
            return None;
        }
        let discriminant = Discriminant::new(&matrix.field, &q).ok()?;
        let work = first + discriminant.work() + ISOLATING * (discriminant.degree as f64).powi(2);
        let unit = Wide::from(half).exponent();
        (work <= allowance).then_some(Self { domain, matrix, q, origin, unit, work })
    }

    /// Nothing if the discriminant is zero, or at a stop.
    pub fn cover(&self) -> Option<Cover> {
        let (equations, stopped) = (self.domain.equations, || self.domain.is_stopped());
        let discriminant = Discriminant::new(&self.matrix.field, &self.q).ok()?;
        let is_characteristic = self.q.len() > equations.pencil.size;
        let needed = Fibre::roots(&equations.problem.target.partition, is_characteristic);
        self.domain.report(0.1);
        let coefficients = discriminant.coefficients(Halt(&stopped)).ok()?;
        self.domain.report(0.4);
        let mut factors = Vec::new();
        for (factor, power) in square_free(&coefficients, Halt(&stopped))? {
            let (polynomial, order) =
                (IntegerPolynomial::new(factor, self.unit), power * discriminant.weight);
            if order + 1 >= needed {
                factors.push(Factor {
                    isolator: polynomial.isolator(Halt(&stopped)),
                    polynomial,
                    order,
                });
            }
        }
        let discs = self.isolate(&mut factors, discriminant.weight)?;

        let spectrum = |matrix: &PolynomialMatrix, q: &Bivariate| {
            Spectrum::new(&matrix.field, q, self.unit, equations.scale)
        };
        let (own, mut cover) =
            (spectrum(&self.matrix, &self.q), Cover::new(Covering::Discriminant, self.work));
        let mut roots = Vec::new();
        for (k, &(disc, order)) in
            discs.iter().enumerate().filter(|(_, (d, _))| self.may_be_inside(d))
        {
            let (place, clearance) = (self.region(disc.centre, disc.radius), clearance(&discs, k));
            if is_alone(&disc, clearance) {
                let z = CBall::around(disc.centre, disc.radius);
                roots.push((
                    z,
                    Fibre::new(
                        place,
                        self.region(disc.centre, clearance / 2.0),
                        order,
                        is_characteristic,
                    ),
                ));
            } else {
                cover.gaps.push(Gap::around(Doubt::MultipleRoot, &place));
            }
        }
        roots.par_iter_mut().for_each(|(z, fibre)| {
            fibre.find_clusters(own.clusters(*z, Halt(&stopped)), self.domain, |x| {
                let [z, x] = own.sharpened([z.mid(), x]);
                (self.region(z, 0.0), x)
            });
        });
        roots.retain(|(_, fibre)| !fibre.vacancies(&[], self.domain).is_empty());

        // Sectors of a symmetry cross at multiple roots.
        let may_cross = |fibre: &Fibre| fibre.order > discriminant.weight;
        if roots.iter().any(|(_, fibre)| may_cross(fibre))
            && let Some(sum) = self.matrix.with_symmetry(Halt(&stopped))
            && let Ok(q) = sum.minimal_polynomial(Halt(&stopped))
        {
            let split = spectrum(&sum, &q);
            roots.par_iter_mut().filter(|(_, fibre)| may_cross(fibre)).for_each(|(z, fibre)| {
                fibre.defect = equations.pencil.size - split.clusters(*z, Halt(&stopped)).len();
            });
        }
        cover.fibres.extend(roots.into_iter().map(|(_, fibre)| fibre));
        (!stopped()).then_some(cover)
    }

    /// The scaled coordinates within `radius` of a value of z.
    fn region(&self, centre: CWide, radius: f64) -> Vec<Ball> {
        let (equations, parts) = (self.domain.equations, CBall::around(centre, radius).parts());
        let side = |k: usize| {
            equations.axes[k].positions(parts[k].scaled(self.unit) + self.origin[k].into())
        };
        (0..equations.coordinates()).map(side).collect()
    }

    fn may_be_inside(&self, disc: &Inclusion) -> bool {
        let is_real = self.domain.bounds.len() == 1;
        let is_off_line =
            is_real && Ball::from(disc.centre.im).widened(disc.radius).excludes_zero();
        !is_off_line && !self.domain.is_outside(&self.region(disc.centre, disc.radius))
    }

    /// The radius at which a disc is small enough, unless another is close.
    fn tolerance(&self, disc: &Inclusion, is_simple: bool) -> f64 {
        let is_clear = |side: &Ball| side.upper() < 1.0 - ROUGH;
        if !self.may_be_inside(disc) {
            ROUGH * CBall::from(disc.centre).norm_sqr().upper().sqrt()
        } else if is_simple
            && self.domain.bounds.len() == 2
            && self.region(disc.centre, 0.0).iter().all(is_clear)
        {
            COARSE
        } else {
            FINE
        }
    }

    /// Discs that hold every root of the factors, each with its order; nothing at a stop.
    fn isolate(&self, factors: &mut [Factor], weight: usize) -> Option<Vec<(Inclusion, usize)>> {
        let (stopped, mut discs) = (|| self.domain.is_stopped(), Vec::new());
        for round in 0..MAX_ROUNDS {
            discs.clear();
            for Factor { polynomial, isolator, order } in factors.iter_mut() {
                isolator.enclose(|z| polynomial.at(z), Halt(&stopped));
                discs.extend(isolator.discs.iter().map(|&disc| (disc, *order)));
            }
            self.domain.report(1.0 - 0.6 * 0.9f64.powi(round as i32));
            let mut wanted: Vec<bool> = discs
                .iter()
                .map(|(disc, order)| disc.radius > self.tolerance(disc, *order == weight))
                .collect();
            let mut is_done = true;
            for (k, (disc, _)) in
                discs.iter().enumerate().filter(|(_, (d, _))| self.may_be_inside(d))
            {
                if !wanted[k] && !is_alone(disc, clearance(&discs, k)) {
                    for (wanted, (other, _)) in wanted.iter_mut().zip(&discs) {
                        *wanted |=
                            other.radius > CLOSEST / 1e6 && !is_alone(disc, disc.clearance(other));
                    }
                    is_done &= !wanted.contains(&true);
                }
                is_done &= !wanted[k];
            }
            if is_done || stopped() {
                break;
            }
            let mut rest = &wanted[..];
            for Factor { isolator, .. } in factors.iter_mut() {
                let own = rest.split_off(..isolator.discs.len())?;
                let crowded = isolator.crowded();
                isolator.improve(|k| own[k] || crowded[k], Halt(&stopped));
            }
            if factors.iter().all(|factor| factor.isolator.moved() == 0) {
                break;
            }
        }
        (!stopped()).then_some(discs)
    }
}

/// A lower bound on the distance from the centre of disc k to any other disc, or one.
fn clearance(discs: &[(Inclusion, usize)], k: usize) -> f64 {
    let others = discs.iter().enumerate().filter(|&(j, _)| j != k);
    let distances = others.map(|(_, (other, _))| discs[k].0.clearance(other));
    distances.map(|distance| if distance.is_nan() { 0.0 } else { distance }).fold(1.0, f64::min)
}

fn is_alone(disc: &Inclusion, clearance: f64) -> bool {
    clearance > 4.0 * disc.radius && clearance > CLOSEST
}
