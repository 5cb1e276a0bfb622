//! How many orders each rod needs, and what the others would change.
//!
//! An order that is left out would answer the wave a that falls on it by (N/D) a, and so move S by
//! Γ⁻¹ (J a)ᵀ (N/D) a. That is bounded for the next few orders with no term allowed to cancel, since a
//! symmetry may spare some orders and not the following ones. The rest is a geometric series: seen from
//! a rod of radius R, the images of a neighbour gather at R e^−ξ, and each order changes S by e^−2ξ
//! times as much as the last.

use super::cluster::Cluster;
use super::graf::Pairs;
use super::layers::{Layers, refractive_index};
use super::operator::{Operator, for_each_rod};
use super::{MultipoleFamily, Multipoles};
use crate::family::large::LargeError;
use crate::family::maxwell::Polarization;
use crate::numeric::sparse::Block;
use crate::numeric::{C64, CMatrix};

/// The first orders leave about this share of the coupling out: to find modes, and to list them.
pub const ROUGH: f64 = 2e-3;
pub const FINE: f64 = 1e-9;
/// A list is doubtful if more than this share of it must be left out.
pub const DOUBTFUL: f64 = 1e-6;
/// Orders are added while the error is above this share of the frequency,
const TOLERANCE: f64 = 1e-12;
/// until it is expected to be this share of that.
const AIM: f64 = 0.03;
/// So many orders are examined beyond those that are kept.
const EXTRA: usize = 3;
/// So many are kept beyond those that fit round a rod.
const EVANESCENT: f64 = 2.0;
/// The orders that are left out also excite each other, which this factor allows for.
const SAFETY: f64 = 4.0;
/// The slowest decay from order to order that is assumed.
const SLOWEST: f64 = 0.999;
/// ln of the largest |Hₘ| on a rod's surface. G holds its square.
const LOG_LARGEST: f64 = 290.0;
/// The highest order of a surface plasmon that is looked for.
const MAX_PLASMON: f64 = 40.0;

/// ξ for each rod, of the neighbour for which it is least.
fn separations(cluster: &Cluster) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; cluster.rods.len()];
    for (i, a) in cluster.rods.iter().enumerate() {
        for b in cluster.rods.iter().filter(|b| b.centre != a.centre) {
            let (square, own) = ((a.centre - b.centre).norm_sqr(), a.radius());
            let cosh = (square + own * own - b.radius().powi(2)) / (2.0 * square.sqrt() * own);
            least[i] = least[i].min(cosh);
        }
    }
    least.into_iter().map(|cosh| cosh.max(1.0).acosh()).collect()
}

/// The highest order whose Hankel functions stay in range, by Hₘ(x) ≈ (m − 1)! (2/x)ᵐ.
pub fn highest_order(rod: &Layers) -> usize {
    let shells = 1..=rod.outside();
    let inner_edges = shells.map(|k| rod.wavenumber_in(k).norm() * rod.radii[k - 1]);
    let (x, mut log) = (inner_edges.fold(f64::INFINITY, f64::min), 0.0);
    for m in 1..MultipoleFamily::MAX_ORDER + EXTRA {
        log += (2.0 * m as f64 / x).ln().max(0.0);
        if log > LOG_LARGEST {
            return m.saturating_sub(EXTRA).max(1);
        }
    }
    MultipoleFamily::MAX_ORDER
}

/// The highest order in which a rod may resonate: the wavelengths round any of its surfaces.
pub fn resonant_order(rod: &Layers) -> f64 {
    let mut most: f64 = 0.0;
    for (inner, radius) in rod.radii.iter().enumerate() {
        let (a, b) = (rod.epsilons[inner], rod.epsilons[inner + 1]);
        let along = |epsilon: C64| (rod.wavenumber * refractive_index(epsilon)).re.abs() * radius;
        most = most.max(along(a)).max(along(b));
        if rod.polarization == Polarization::Te && a.re * b.re < 0.0 {
            most = most.max(along(a * b / (a + b)).min(MAX_PLASMON));
        }
    }
    most
}

/// Orders that hold every mode near a frequency, and all but a `share` of their coupling.
pub fn first_orders(
    compiled: &Multipoles,
    cluster: &Cluster,
    near: C64,
    share: f64,
) -> Result<Vec<usize>, LargeError> {
    if let Some(order) = compiled.family.momentum {
        return Ok(vec![order]);
    }
    let mut orders = Vec::new();
    for (rod, xi) in cluster.layers(compiled, near)?.iter().zip(separations(cluster)) {
        let resonant = resonant_order(rod) + EVANESCENT;
        if resonant > highest_order(rod) as f64 {
            return Err(LargeError::Geometry {
                cause: "a rod is so many wavelengths round that it passes the limit of 200 orders, or of fewer \
                        around a tiny core",
                remedy: "check `near` and its unit",
            });
        }
        let outside = rod.wavenumber_in(rod.outside()).re.abs() * rod.radii[rod.outside() - 1];
        let coupled = outside - share.ln() / (2.0 * xi);
        orders.push((resonant.max(coupled).ceil() as usize).min(highest_order(rod)));
    }
    Ok(orders)
}

/// Whether rods are so close that no orders within reach hold all but a `share` of their coupling.
pub fn are_too_close(
    compiled: &Multipoles,
    cluster: &Cluster,
    near: C64,
    share: f64,
) -> Result<bool, LargeError> {
    let orders = first_orders(compiled, cluster, near, share)?;
    let mut rods = orders.into_iter().zip(separations(cluster));
    Ok(rods.any(|(order, xi)| (-2.0 * xi * order as f64).exp() > share))
}

/// What is left out of one rod.
struct Rest {
    /// The most that it changes S by, and the factor by which one more order lowers that.
    error: f64,
    ratio: f64,
    /// How many more orders the rod can have.
    room: usize,
}

pub struct Truncation {
    rods: Vec<Rest>,
    allowed: f64,
}

impl Truncation {
    /// For modes at this frequency that send out these waves.
    pub fn new(
        compiled: &Multipoles,
        Operator { cluster, layout, .. }: &Operator,
        frequency: C64,
        outgoing: &Block,
        inverse_gram: &CMatrix,
    ) -> Result<Self, LargeError> {
        let mut truncation = Self { rods: Vec::new(), allowed: TOLERANCE * frequency.norm() };
        if cluster.rods.len() == 1 {
            // Its orders are independent.
            return Ok(truncation);
        }
        let (orders, rods) = (&layout.orders, cluster.layers(compiled, frequency)?);
        let responses = for_each_rod(&rods, orders, |rod, top| rod.response(top + EXTRA))?;
        let pairs = Pairs::new(cluster, orders, EXTRA);
        let hankels = pairs.hankels(rods[0].wavenumber_in(rods[0].outside()))?;
        let hankels: Vec<Vec<f64>> =
            hankels.iter().map(|own| own.iter().map(|h| h.norm()).collect()).collect();
        let mut sent = vec![0.0f64; layout.waves.len()];
        for column in outgoing {
            let waves = layout.sector.unfold(column);
            sent.iter_mut().zip(waves).for_each(|(size, z)| *size = size.hypot(z.norm()));
        }

        for (rod, xi) in separations(cluster).into_iter().enumerate() {
            let arriving = |m: isize| {
                let mut sum = 0.0;
                for (other, (distance, _)) in pairs.around(rod) {
                    for n in -(orders[other] as isize)..=orders[other] as isize {
                        sum += hankels[distance][n.abs_diff(m)] * sent[layout.wave(other, n)];
                    }
                }
                sum
            };
            let changes: [f64; EXTRA] = std::array::from_fn(|k| {
                let m = orders[rod] + 1 + k;
                let [d, n] = responses[rod][m].map(C64::norm);
                2.0 * (arriving(m as isize) * n) * (arriving(-(m as isize)) / d)
            });
            let last = changes[EXTRA - 1];
            let ratio = (last / changes[EXTRA - 2]).max((-2.0 * xi).exp()).min(SLOWEST);
            let sum = changes.iter().sum::<f64>() + last * ratio / (1.0 - ratio);
            let room = highest_order(&rods[rod]).saturating_sub(orders[rod]);
            truncation.rods.push(Rest { error: SAFETY * inverse_gram.norm() * sum, ratio, room });
        }
        if truncation.error().is_finite() { Ok(truncation) } else { Err(LargeError::Undefined) }
    }

    /// The most that S would change by with all orders.
    pub fn error(&self) -> f64 {
        self.rods.iter().map(|rest| rest.error).sum()
    }

    /// Higher orders, if these do not suffice and can be raised.
    pub fn raised(&self, orders: &[usize]) -> Option<Vec<usize>> {
        if self.error() <= self.allowed {
            return None;
        }
        let share = AIM * self.allowed / self.rods.len() as f64;
        let raise = |(rest, &order): (&Rest, &usize)| {
            let more = ((share / rest.error).ln() / rest.ratio.ln()).ceil() as usize;
            // The ratio is that of these orders, and says little of far higher ones.
            order + more.min(order + EXTRA).min(rest.room)
        };
        Some(self.rods.iter().zip(orders).map(raise).collect()).filter(|raised| raised != orders)
    }
}
