//! The eigenvalues at one root z of the discriminant, and how many designs they have room for.
//!
//! An eigenvalue takes as many roots of q(x, z) as its largest block has modes, or as all its blocks
//! have if q is the characteristic polynomial. Three counts bound the designs at z, and any will do:
//!
//! - Each eigenvalue adds its roots, less one, to the order of the discriminant.
//! - Each lies in one cluster of the discs that enclose the roots of q, which has so many roots.
//! - Each block adds its size, less one, to n − (the number of blocks), which a symmetry bounds.

use super::cover::{Entry, centre};
use super::domain::Domain;
use super::undecided::Doubt;
use crate::jordan::Partition;
use crate::jordan::exact::parametric::Bivariate;
use crate::numeric::exact::Field;
use crate::numeric::roots::{Evaluation, Inclusion, Isolator, clusters};
use crate::numeric::{Ball, CBall, CWide, Halt, Wide, scaled};

/// Newton's steps on a double root of q, which bring ten digits to eighty. It then keeps this many
/// bits, so that polishing still sees it converge.
const NEWTON_STEPS: usize = 3;
const KEPT_BITS: i64 = 270;
/// A `numerical` design stands for a cluster up to this radius, in scaled units.
const LOCATED: f64 = 1e-6;

/// Enclosures of the coefficients of q, in units that suit the family.
pub struct Spectrum {
    coefficients: Vec<Vec<CBall>>,
    /// The unit of x.
    scale: f64,
}

/// A box that holds so many roots of q.
pub struct Cluster {
    roots: usize,
    /// The eigenvalue's offset in the spec's units; in a fibre, all unknowns in scaled ones.
    pub place: Vec<Ball>,
    /// Where a design in it would be, in the same units.
    pub lead: Vec<Wide>,
}

impl Spectrum {
    /// z is in units of 2^`unit`, and x in those of `scale`, a power of two.
    pub fn new(field: &Field, q: &Bivariate, unit: i64, scale: f64) -> Self {
        let (mut coefficients, shift) =
            (Vec::new(), Wide::from(scale).exponent() - Wide::ONE.exponent());
        for (below, series) in (0..).zip(q.iter().rev()) {
            let factor = |power: i64| Wide::ONE.scaled(power * unit - below * shift).to_rational();
            let terms =
                (0..).zip(series).map(|(power, c)| field.enclosure(&c.scaled(&factor(power))));
            coefficients.push(terms.collect());
        }
        coefficients.reverse();
        Self { coefficients, scale }
    }

    /// The roots of q for every z in a box. Different clusters hold different roots.
    pub fn clusters(&self, z: CBall, halt: Halt) -> Vec<Cluster> {
        let horner = |series: &[CBall], at: CBall| {
            series.iter().rev().fold(CBall::default(), |sum, &term| sum * at + term)
        };
        let q: Vec<CBall> = self.coefficients.iter().map(|series| horner(series, z)).collect();
        let evaluate = |x: CWide| {
            let value = horner(&q, x.into());
            Evaluation { value: value.mid(), error: value.radius().into() }
        };
        let ln_size = |c: &CBall| (c.re.upper() + c.im.upper()).ln();
        let mut isolator = Isolator::new(&q.iter().map(ln_size).collect::<Vec<_>>());
        isolator.separate(evaluate, halt);
        clusters(&isolator.discs).iter().map(|discs| self.around(discs)).collect()
    }

    /// A guess at a z and an eigenvalue's offset at which q and ∂q/∂x vanish, made better. That costs
    /// far less here than on the matrix.
    pub fn sharpened(&self, [mut z, offset]: [CWide; 2]) -> [CWide; 2] {
        let mut x = offset.unscale(self.scale.into());
        for _ in 0..NEWTON_STEPS {
            let (mut q, mut q_x, mut half_q_xx, mut q_z, mut q_xz) =
                <(CWide, CWide, CWide, CWide, CWide)>::default();
            for series in self.coefficients.iter().rev() {
                let (mut c, mut c_z) = <(CWide, CWide)>::default();
                for term in series.iter().rev() {
                    (c, c_z) = (c * z + term.mid(), c_z * z + c);
                }
                (q, q_x, half_q_xx) = (q * x + c, q_x * x + q, half_q_xx * x + q_x);
                (q_z, q_xz) = (q_z * x + c_z, q_xz * x + q_z);
            }
            let inverse = (q_z * scaled(half_q_xx, 1) - q_x * q_xz).inv();
            z -= (q * scaled(half_q_xx, 1) - q_x * q_x) * inverse;
            x -= (q_z * q_x - q_xz * q) * inverse;
        }
        let short = |part: Wide| (part.scaled(KEPT_BITS) + 0.5.into()).floor().scaled(-KEPT_BITS);
        let [z, x] = [z, x].map(|value| CWide::new(short(value.re), short(value.im)));
        [z, x.scale(self.scale.into())]
    }

    fn around(&self, discs: &[Inclusion]) -> Cluster {
        let sum = discs.iter().fold(CWide::default(), |sum, disc| sum + disc.centre);
        let mean = sum.unscale((discs.len() as f64).into());
        let reach = |disc: &Inclusion| {
            let offset = CBall::around(disc.centre, disc.radius) - mean.into();
            offset.re.upper().max(offset.im.upper())
        };
        let region = CBall::around(mean, discs.iter().map(reach).fold(0.0, f64::max));
        let place = region.parts().map(|part| part * self.scale.into()).to_vec();
        Cluster { roots: discs.len(), lead: centre(&place), place }
    }
}

pub struct Fibre {
    /// The coordinates of z, and a box around them with no other root that a design could have.
    pub place: Vec<Ball>,
    sole: Vec<Ball>,
    /// At most the order of the discriminant, and n − (the number of blocks).
    pub order: usize,
    pub defect: usize,
    is_characteristic: bool,
    /// Those with enough roots for a design.
    clusters: Vec<Cluster>,
}

fn meet(a: &[Ball], b: &[Ball]) -> bool {
    !a.iter().zip(b).any(|(&x, &y)| (x - y).excludes_zero())
}

impl Fibre {
    pub fn new(place: Vec<Ball>, sole: Vec<Ball>, order: usize, is_characteristic: bool) -> Self {
        Self { place, sole, order, defect: usize::MAX, is_characteristic, clusters: Vec::new() }
    }

    /// The fewest roots of q that an eigenvalue with these blocks takes.
    pub fn roots(blocks: &Partition, is_characteristic: bool) -> usize {
        if is_characteristic { blocks.multiplicity() } else { blocks.order() }
    }

    /// Keeps the clusters that may hold a design. `sharpen` turns the offset of a double root into
    /// better coordinates and a better offset.
    pub fn find_clusters(
        &mut self,
        all: Vec<Cluster>,
        domain: &Domain,
        sharpen: impl Fn(CWide) -> (Vec<Ball>, CWide),
    ) {
        let (equations, count) = (domain.equations, self.place.len());
        let needed = Self::roots(&equations.problem.target.partition, self.is_characteristic);
        let unknowns = |coordinates: &[Ball], offset: &[Ball]| -> Vec<Ball> {
            let scaled =
                offset.iter().zip(&equations.axes[count..]).map(|(&x, axis)| axis.positions(x));
            coordinates.iter().copied().chain(scaled).collect()
        };
        for Cluster { roots, place: offset, .. } in all {
            // An eigenvalue that is no unknown is zero in N.
            if roots < needed || !(domain.has_free_eigenvalue() || meet(&offset, &[Ball::ZERO; 2]))
            {
                continue;
            }
            let place = unknowns(&self.place, &offset);
            let mut lead = centre(&place);
            if roots == 2 && self.order == 1 && equations.is_bordered() {
                let (coordinates, x) = sharpen(CWide::new(offset[0].mid, offset[1].mid));
                let better = unknowns(&coordinates, &CBall::from(x).parts());
                let is_inside =
                    |(x, side): (&Ball, &Ball)| (*x - side.mid.into()).upper() < side.radius;
                if better.iter().zip(&place).all(is_inside) {
                    lead = centre(&better);
                }
            }
            self.clusters.push(Cluster { roots, place, lead });
        }
    }

    /// The clusters that have room for a design beside these.
    pub fn vacancies(&self, entries: &[Entry], domain: &Domain) -> Vec<&Cluster> {
        let target = &domain.equations.problem.target.partition;
        let roots = |blocks: &Partition| Self::roots(blocks, self.is_characteristic);
        let defect = |blocks: &Partition| blocks.multiplicity() - blocks.blocks().len();
        // With that many roots, an entry is at a root of the discriminant that has a disc.
        let mut here: Vec<&Entry> = Vec::new();
        for entry in entries.iter().filter(|entry| entry.lies_in(&self.sole, domain)) {
            let is_new = here.iter().all(|other| !meet(&other.place, &entry.place));
            if is_new && roots(entry.partition) >= roots(target) {
                here.push(entry);
            }
        }
        let proved = || here.iter().filter(|entry| entry.is_proved).map(|entry| entry.partition);
        let with_one_more = || proved().chain([target]);
        if with_one_more().map(|blocks| roots(blocks) - 1).sum::<usize>() > self.order
            || with_one_more().map(defect).sum::<usize>() > self.defect
        {
            return Vec::new();
        }
        let mut vacancies = Vec::new();
        for (k, cluster) in self.clusters.iter().enumerate() {
            let is_located = cluster.place.iter().all(|side| side.radius < LOCATED);
            let is_only_in_it = |entry: &&&Entry| {
                let mut all = self.clusters.iter().enumerate();
                all.all(|(j, other)| meet(&other.place, &entry.place) == (j == k))
            };
            let (mut taken, mut stand_in) = (0, 0);
            for entry in here.iter().filter(is_only_in_it) {
                if entry.is_proved {
                    taken += roots(entry.partition);
                } else if is_located {
                    stand_in = roots(target);
                }
            }
            if taken + stand_in + roots(target) <= cluster.roots && !domain.excludes(&cluster.place)
            {
                vacancies.push(cluster);
            }
        }
        vacancies
    }

    /// Why it is left open, if it is.
    pub fn doubt(&self) -> Doubt {
        if self.order > 1 { Doubt::MultipleRoot } else { Doubt::Unclassified }
    }
}
