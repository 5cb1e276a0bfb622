//! T = D + G N at one point, on a disc of frequencies.
//!
//! Its entries span hundreds of decades, so it is scaled at one frequency. With hₘ = |Hₘ(qR)| on a
//! rod's surface, each equation is divided by hₘ, and each unknown is the length of (D c/hₘ, N c hₘ).
//! That is about the field of that order on the surface, and T is then a pure number.

use std::sync::Arc;

use faer::linalg::solvers::{PartialPivLu, Solve};

use super::cluster::Cluster;
use super::graf::{Graf, Pairs};
use super::layers::{Amplitudes, Layers};
use super::layout::Layout;
use super::{Multipoles, bessel};
use crate::family::circle::{self, Circle, NODES, Nodal, RESOLVED};
use crate::family::large::LargeError;
use crate::jordan::chain::ChainError;
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// A first radius changes the phase along the longest path by this, or is this share of the frequency.
const PHASE: f64 = 4.0;
const WIDEST: f64 = 0.33;
/// The centre is this share of the radius off the modes, so that T can be inverted there.
const OFF_CENTRE: f64 = 5e-3;
/// A circle is this many times as wide as its modes lie apart, whatever that costs in accuracy,
const ROOM: f64 = 1.15;
/// up to this share of T.
const WORST_TAIL: f64 = 1e-4;
/// A circle serves at the next point if the modes are expected within this share of its radius.
const STILL_INSIDE: f64 = 0.5;
const MAX_SHRINKS: usize = 16;

/// The modes U and the matrix S of an invariant pair.
#[derive(Clone)]
pub struct Pair {
    pub u: Block,
    pub s: CMatrix,
}

impl Pair {
    pub fn mean(&self) -> C64 {
        self.s.trace() / self.s.nrows() as f64
    }

    /// S less its mean eigenvalue.
    pub fn centred(&self) -> CMatrix {
        &self.s - CMatrix::identity(self.u.len(), self.u.len()) * self.mean()
    }
}

/// One weighted sum of D, of N and of G over the nodes. D is scaled on both sides, and N on the right.
pub struct Term {
    pub d: Vec<C64>,
    pub n: Vec<C64>,
    pub g: Block,
}

/// T(U, S) = Σₖ Tₖ U Sᵏ, and the same sums of D and of N.
pub struct Applied {
    pub residual: Block,
    pub incoming: Block,
    pub outgoing: Block,
}

#[derive(Clone)]
pub struct Operator {
    pub cluster: Cluster,
    pub layout: Layout,
    pub circle: Circle,
    /// D and N, by rod and order.
    responses: Vec<Vec<[Nodal; 2]>>,
    graf: Arc<Graf>,
    /// The factors of the equations, and of the unknowns.
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

pub fn entrywise(factors: &[C64], columns: &[Vec<C64>]) -> Block {
    columns.iter().map(|x| x.iter().zip(factors).map(|(x, f)| x * f).collect()).collect()
}

pub fn add(sum: &mut Block, columns: &Block) {
    sum.iter_mut().zip(columns).for_each(|(sum, x)| block::add_scaled(sum, C64::ONE, x));
}

/// Computes something of each rod up to its order, once for all that are alike.
pub fn for_each_rod<T: Clone>(
    rods: &[Layers],
    orders: &[usize],
    compute: impl Fn(&Layers, usize) -> Result<T, LargeError>,
) -> Result<Vec<T>, LargeError> {
    let mut all: Vec<T> = Vec::new();
    for (k, (rod, &top)) in rods.iter().zip(orders).enumerate() {
        all.push(match (0..k).find(|&j| orders[j] == top && rods[j] == *rod) {
            Some(twin) => all[twin].clone(),
            None => compute(rod, top)?,
        });
    }
    Ok(all)
}

impl Operator {
    /// On the widest circle around some frequencies on which T is known to rounding, or on the circle
    /// of a `neighbour` if that serves. It is scaled at their mean.
    pub fn around(
        compiled: &Multipoles,
        cluster: Cluster,
        orders: &[usize],
        frequencies: &[C64],
        neighbour: Option<&Self>,
    ) -> Result<Self, LargeError> {
        let mean = frequencies.iter().sum::<C64>() / frequencies.len() as f64;
        if mean.re.is_nan() || mean.re <= 0.0 {
            return Err(ChainError::Unresolved { near: mean }.into());
        }
        let family = &compiled.family;
        let layout = Layout::new(&cluster, orders, family.mirrors, family.momentum)?;
        let least = ROOM * Circle { centre: mean, radius: 1.0 }.reach(frequencies);
        let circle = |radius: f64| Circle {
            centre: mean + C64::from_polar(OFF_CENTRE * radius, 1.0),
            radius: radius.max(least),
        };
        let mut here = match neighbour.map(|neighbour| neighbour.circle) {
            Some(known) if known.reach(frequencies) <= STILL_INSIDE => known,
            _ => circle(first_radius(compiled, &cluster, mean)?),
        };
        let mut tail = f64::INFINITY;
        for _ in 0..MAX_SHRINKS {
            // The outgoing waves have their branch point at zero.
            if here.radius >= here.centre.norm() {
                break;
            }
            let mut operator =
                Self::on(compiled, cluster.clone(), layout.clone(), here, neighbour)?;
            operator.scale_at(compiled, mean)?;
            tail = operator.tail();
            if tail <= RESOLVED || (here.radius <= least && tail <= WORST_TAIL) {
                return Ok(operator);
            } else if here.radius <= least {
                break;
            }
            here = circle(here.radius * circle::shrinkage(tail));
        }
        Err(ChainError::NotConverged { residual: tail }.into())
    }

    /// The same unknowns in the same units, for other rods or on another circle.
    pub fn varied(
        &self,
        compiled: &Multipoles,
        cluster: Cluster,
        circle: Circle,
    ) -> Result<Self, LargeError> {
        if cluster.images != self.cluster.images {
            return Err(LargeError::Undefined);
        }
        let unscaled = Self::on(compiled, cluster, self.layout.clone(), circle, Some(self))?;
        Ok(Self { rows: self.rows.clone(), columns: self.columns.clone(), ..unscaled })
    }

    /// Not yet scaled.
    pub fn on(
        compiled: &Multipoles,
        cluster: Cluster,
        layout: Layout,
        circle: Circle,
        neighbour: Option<&Self>,
    ) -> Result<Self, LargeError> {
        let empty = |&top: &usize| vec![[[C64::ZERO; NODES]; 2]; top + 1];
        let mut responses: Vec<Vec<[Nodal; 2]>> = layout.orders.iter().map(empty).collect();
        let mut wavenumbers = [C64::ZERO; NODES];
        for (node, frequency) in circle.nodes().into_iter().enumerate() {
            let rods = cluster.layers(compiled, frequency)?;
            let values: Vec<Amplitudes> = for_each_rod(&rods, &layout.orders, Layers::response)?;
            for (own, [d, n]) in responses.iter_mut().flatten().zip(values.iter().flatten()) {
                (own[0][node], own[1][node]) = (*d, *n);
            }
            wavenumbers[node] = rods[0].wavenumber_in(rods[0].outside());
        }
        let pairs = Pairs::new(&cluster, &layout.orders, 0);
        let graf = match neighbour {
            Some(known) if known.graf.serves(&pairs, &wavenumbers) => Arc::clone(&known.graf),
            _ => Arc::new(Graf::new(pairs, wavenumbers)?),
        };
        let ones = vec![1.0; layout.size()];
        Ok(Self { cluster, layout, circle, responses, graf, rows: ones.clone(), columns: ones })
    }

    pub fn scale_at(&mut self, compiled: &Multipoles, frequency: C64) -> Result<(), LargeError> {
        // On the real axis H has no zeros.
        let mut rods = self.cluster.layers(compiled, frequency)?;
        rods.iter_mut().for_each(|rod| rod.wavenumber.im = 0.0);
        let surfaces = for_each_rod(&rods, &self.layout.orders, |rod, top| {
            bessel::outgoing(rod.wavenumber_in(rod.outside()) * rod.radii[rod.outside() - 1], top)
        })?;
        let weights = self.circle.at(frequency);
        for (k, (rod, m)) in self.layout.unknowns().enumerate() {
            let [d, n] = self.responses[rod][m].each_ref().map(|f| circle::sum(&weights, f).norm());
            let h = surfaces[rod][m].norm();
            (self.rows[k], self.columns[k]) = (h.recip(), (d / h).hypot(n * h).recip());
        }
        let is_sound = self.rows.iter().chain(&self.columns).all(|factor| factor.is_normal());
        if is_sound { Ok(()) } else { Err(LargeError::Undefined) }
    }

    /// The largest error of the polynomials, relative to the entries of T.
    fn tail(&self) -> f64 {
        let mut worst = self.graf.tail;
        for ((rod, m), row) in self.layout.unknowns().zip(&self.rows) {
            let [d, n] = &self.responses[rod][m];
            let both = |measure: fn(&Nodal) -> f64| measure(d) * row + measure(n) / row;
            worst = worst.max(both(circle::tail) / both(circle::size));
        }
        worst
    }

    pub fn term(&self, weights: &Nodal) -> Term {
        let (mut d, mut n) = (Vec::new(), Vec::new());
        for (k, (rod, m)) in self.layout.unknowns().enumerate() {
            let [own_d, own_n] = &self.responses[rod][m];
            d.push(circle::sum(weights, own_d) * self.rows[k] * self.columns[k]);
            n.push(circle::sum(weights, own_n) * self.columns[k]);
        }
        Term { d, n, g: self.graf.term(weights) }
    }

    /// A term of G times each column, in the units of the equations.
    pub fn translate(&self, term: &Term, columns: &[Vec<C64>]) -> Block {
        let mut received = self.graf.times(&term.g, &self.layout, columns);
        for column in &mut received {
            column.iter_mut().zip(&self.rows).for_each(|(z, row)| *z *= row);
        }
        received
    }

    /// T† y at a frequency. Gᵀ is J G J.
    pub fn adjoint_times(&self, frequency: C64, y: &[C64]) -> Vec<C64> {
        let (term, layout) = (self.term(&self.circle.at(frequency)), &self.layout);
        let sent: Vec<C64> = y.iter().zip(&self.rows).map(|(y, row)| y.conj() * row).collect();
        let received =
            layout.reversed(&self.graf.times(&term.g, layout, &[layout.reversed(&sent)])[0]);
        (0..y.len()).map(|k| term.d[k].conj() * y[k] + (term.n[k] * received[k]).conj()).collect()
    }

    pub fn apply(&self, pair: &Pair) -> Applied {
        let (weights, n) = self.circle.remainder(&pair.s, 1);
        let terms: Vec<Term> = weights.iter().map(|weights| self.term(weights)).collect();
        let zero = vec![vec![C64::ZERO; self.layout.size()]; pair.u.len()];
        let (mut incoming, mut outgoing, mut power) = (zero.clone(), zero, pair.u.clone());
        for term in &terms {
            add(&mut incoming, &entrywise(&term.d, &power));
            add(&mut outgoing, &entrywise(&term.n, &power));
            block::transform(&mut power, &n);
        }
        let (mut residual, mut power) = (incoming.clone(), outgoing.clone());
        for term in &terms {
            add(&mut residual, &self.translate(term, &power));
            block::transform(&mut power, &n);
        }
        Applied { residual, incoming, outgoing }
    }

    /// The LU factors of T at a frequency.
    pub fn factor(&self, frequency: C64) -> Factors {
        let (term, size) = (self.term(&self.circle.at(frequency)), self.layout.size());
        let mut transposed = self.graf.transposed(&term.g, &self.layout);
        for (k, row) in transposed.as_mut_slice().chunks_mut(size).enumerate() {
            row.iter_mut().zip(&term.n).for_each(|(z, n)| *z = *z * self.rows[k] * n);
            row[k] += term.d[k];
        }
        let transposed = faer::MatRef::from_column_major_slice(transposed.as_slice(), size, size);
        Factors(transposed.partial_piv_lu())
    }
}

fn first_radius(compiled: &Multipoles, cluster: &Cluster, near: C64) -> Result<f64, LargeError> {
    let mut phase: f64 = 0.0;
    for rod in cluster.layers(compiled, near)? {
        for (region, radius) in rod.radii.iter().enumerate() {
            phase = phase.max(rod.wavenumber_in(region).norm() * radius);
        }
    }
    let (background, _) = compiled.drawing.at(&cluster.point, near)?;
    phase = phase.max(compiled.wavenumber(near).norm() * background.norm().sqrt() * cluster.span());
    Ok(near.norm() * WIDEST.min(PHASE / phase))
}

/// Those of Tᵀ.
pub struct Factors(PartialPivLu<C64>);

impl Factors {
    /// T⁻¹ times each column. Where T is singular it is not finite.
    pub fn solve(&self, columns: &[Vec<C64>]) -> Block {
        let mut solved = faer::Mat::from_fn(columns[0].len(), columns.len(), |r, c| columns[c][r]);
        self.0.solve_transpose_in_place(&mut solved);
        (0..columns.len()).map(|c| solved.col_as_slice(c).to_vec()).collect()
    }
}
