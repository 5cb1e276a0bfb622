//! The field of multipole amplitudes: as a picture, and as a dipole sees it.
//!
//! The Green's function has −∇·(∇g/w) − (q²/w) g = δ, with w = 1 for TM and ε for TE. In a uniform
//! medium it is (i w/4) H₀(q|r − r′|). Beside a mode's frequency it is −(i/4) F(r) (λ − S)⁻¹ w Γ⁻¹ F(r′)ᵀ,
//! where the row F holds the fields of the pair.

use std::f64::consts::{FRAC_2_PI, TAU};

use super::Multipoles;
use super::bessel::{self, alternating, signed};
use super::cluster::Cluster;
use super::layers::{Amplitudes, Layers, refractive_index};
use super::layout::Layout;
use super::operator::{Operator, Pair, for_each_rod};
use super::solved::Solved;
use super::solver::Resonance;
use super::truncation::{highest_order, resonant_order};
use crate::family::circle::Circle;
use crate::family::large::LargeError;
use crate::family::maxwell::{Dipole, Polarization};
use crate::numeric::sparse::{Block, block};
use crate::numeric::{C64, CMatrix};

/// A picture leaves out orders whose field on their rod is below this share of the largest.
const INVISIBLE: f64 = 1e-4;
/// The distances at which a picture's H₀ and H₁ are tabulated.
const DISTANCES: usize = 8192;
/// Derivatives of a picture by the frequency come from a circle with this share of T's radius.
const SMALL_CIRCLE: f64 = 0.02;
/// A dipole's near field is kept to this share on each surface, with at most so many orders.
const NEAR_FIELD: f64 = 1e-4;
const MAX_NEAR_ORDERS: usize = 40;

/// The waves of all rods at one frequency.
struct Waves<'a> {
    cluster: &'a Cluster,
    layout: &'a Layout,
    rods: Vec<Layers>,
    /// By rod and region, for a unit amplitude in the core.
    regular: Vec<Vec<Amplitudes>>,
}

/// Where the field is read, and the direction of its slope if that is read instead, as x + iy.
#[derive(Clone, Copy)]
struct Probe {
    position: C64,
    slope: Option<C64>,
}

impl Probe {
    /// For TE the electric field is the gradient of Hz, turned by a right angle, over ε.
    fn of(dipole: &Dipole, polarization: Polarization) -> Self {
        let ([x, y], [along_x, along_y]) = (dipole.position, dipole.direction);
        let turned = C64::new(-along_y, along_x) / along_x.hypot(along_y);
        Self {
            position: C64::new(x, y),
            slope: (polarization == Polarization::Te).then_some(turned),
        }
    }

    /// What it reads of Zₘ(qr) e^{imθ} about a centre, from the values of Z up to order |m| + 1.
    fn read(self, z: &[C64], q: C64, centre: C64, m: isize) -> C64 {
        let angle = (self.position - centre).arg();
        let wave = |m: isize| signed(z, m) * C64::cis(m as f64 * angle);
        match self.slope {
            Some(along) => q / 2.0 * (along * wave(m - 1) - along.conj() * wave(m + 1)),
            None => wave(m),
        }
    }
}

impl<'a> Waves<'a> {
    fn new(compiled: &Multipoles, operator: &'a Operator, at: C64) -> Result<Self, LargeError> {
        let Operator { cluster, layout, .. } = operator;
        let rods = cluster.layers(compiled, at)?;
        let regular = for_each_rod(&rods, &layout.orders, Layers::regular)?;
        Ok(Self { cluster, layout, rods, regular })
    }

    /// The rod that holds a position, and the region of it.
    fn host(&self, position: C64) -> Option<(usize, usize)> {
        let rods = &self.cluster.rods;
        let is_inside =
            |rod: usize, radius: f64| (position - rods[rod].centre).norm_sqr() < radius * radius;
        let rod = (0..rods.len()).find(|&rod| is_inside(rod, rods[rod].radius()))?;
        Some((rod, rods[rod].layers.iter().position(|layer| is_inside(rod, layer.0))?))
    }

    /// What a probe reads of J and of H in a region of a rod, for each order from −M up. The core has
    /// no H, and the J outside is counted with the rods that send it.
    fn read(&self, probe: Probe, rod: usize, region: usize) -> Result<Amplitudes, LargeError> {
        let (centre, top) = (self.cluster.rods[rod].centre, self.layout.orders[rod]);
        let (q, absent) = (self.rods[rod].wavenumber_in(region), vec![C64::ZERO; top + 2]);
        let (x, is_outside) =
            (q * (probe.position - centre).norm(), region == self.rods[rod].outside());
        let j = if is_outside { absent.clone() } else { bessel::regular(x, top + 1)? };
        let h = if region == 0 { absent } else { bessel::outgoing(x, top + 1)? };
        let orders = -(top as isize)..=top as isize;
        Ok(orders.map(|m| [&j, &h].map(|z| probe.read(z, q, centre, m))).collect())
    }

    /// What a probe reads of a unit amplitude of each wave.
    fn readings(&self, probe: Probe) -> Result<Vec<C64>, LargeError> {
        let (host, mut readings) =
            (self.host(probe.position), vec![C64::ZERO; self.layout.waves.len()]);
        let outside = (0..self.rods.len()).map(|rod| (rod, self.rods[rod].outside()));
        for (rod, region) in host.map_or_else(|| outside.collect(), |host| vec![host]) {
            let lowest = -(self.layout.orders[rod] as isize);
            for (m, [j, h]) in (lowest..).zip(self.read(probe, rod, region)?) {
                let [alpha, beta] = self.regular[rod][region][m.unsigned_abs()];
                readings[self.layout.wave(rod, m)] = alpha * j + beta * h;
            }
        }
        Ok(readings)
    }

    /// w at a position, and ε.
    fn medium(&self, position: C64) -> [C64; 2] {
        let (rod, region) = self.host(position).unwrap_or((0, self.rods[0].outside()));
        [self.rods[rod].weight(region), self.rods[rod].epsilons[region]]
    }

    /// The field of each column of amplitudes at some positions, to about four digits.
    fn picture(&self, amplitudes: &Block, positions: &[C64]) -> Result<Block, LargeError> {
        let (rods, q) = (&self.cluster.rods, self.rods[0].wavenumber_in(self.rods[0].outside()));
        let sent = self.visible_waves(amplitudes, q)?;
        let nearest = rods.iter().map(|rod| rod.radius()).fold(f64::INFINITY, f64::min);
        let from_first = positions.iter().map(|p| (p - rods[0].centre).norm()).fold(0.0, f64::max);
        let step = (from_first + self.cluster.span()) / DISTANCES as f64;
        let tabulate = |k: usize| bessel::outgoing(q * (nearest + k as f64 * step), 1);
        let table: Block = (0..DISTANCES + 2).map(tabulate).collect::<Result<_, _>>()?;

        let (mut fields, inverse_q) =
            (vec![vec![C64::ZERO; positions.len()]; amplitudes.len()], q.inv());
        for (pixel, &position) in positions.iter().enumerate() {
            if self.host(position).is_some() {
                let readings = self.readings(Probe { position, slope: None })?;
                for (field, column) in fields.iter_mut().zip(amplitudes) {
                    field[pixel] = product(&readings, column);
                }
                continue;
            }
            for (rod, sent) in rods.iter().zip(&sent) {
                let distance = (position - rod.centre).norm_sqr().sqrt();
                let (place, direction) =
                    ((distance - nearest) / step, (position - rod.centre) / distance);
                let (below, above) = (&table[place as usize], &table[place as usize + 1]);
                let share = place - place as usize as f64;
                let [mut h, mut next] = [0, 1].map(|m| below[m] + (above[m] - below[m]) * share);
                let (mut phase, rate) = (C64::ONE, inverse_q * (2.0 / distance));
                for (m, columns) in sent.iter().enumerate() {
                    for (field, [ahead, back]) in fields.iter_mut().zip(columns) {
                        field[pixel] += h * (ahead * phase + back * phase.conj());
                    }
                    (h, next, phase) = (next, next * rate * (m + 1) as f64 - h, phase * direction);
                }
            }
        }
        Ok(fields)
    }

    /// By rod, order m ≥ 0 and column: the factors of Hₘ e^{imθ} and of Hₘ e^{−imθ} outside.
    fn visible_waves(
        &self,
        amplitudes: &Block,
        q: C64,
    ) -> Result<Vec<Vec<Amplitudes>>, LargeError> {
        let (mut sent, mut sizes) = (Vec::new(), Vec::new());
        for (rod, &top) in self.layout.orders.iter().enumerate() {
            let surface = bessel::outgoing(q * self.cluster.rods[rod].radius(), top)?;
            let (own, sizes) = (sent.push_mut(Vec::new()), sizes.push_mut(Vec::new()));
            for (m, [_, beta]) in (0..).zip(&self.regular[rod][self.rods[rod].outside()]) {
                let back = if m == 0 { 0.0 } else { alternating(m) };
                let both = |c: &Vec<C64>| {
                    [c[self.layout.wave(rod, m)], c[self.layout.wave(rod, -m)] * back]
                        .map(|c| c * beta)
                };
                let columns: &Amplitudes = own.push_mut(amplitudes.iter().map(both).collect());
                let on_surface = columns.iter().flatten().map(|b| (b * surface[m as usize]).norm());
                sizes.push(on_surface.fold(0.0, f64::max));
            }
        }
        let faint = INVISIBLE * sizes.iter().flatten().copied().fold(0.0, f64::max);
        for (own, sizes) in sent.iter_mut().zip(&sizes) {
            own.truncate(sizes.iter().rposition(|&size| size > faint).map_or(0, |last| last + 1));
        }
        Ok(sent)
    }
}

fn product(readings: &[C64], amplitudes: &[C64]) -> C64 {
    readings.iter().zip(amplitudes).map(|(reading, c)| reading * c).sum()
}

/// The amplitude in the core of every wave, for each column of unknowns.
fn unscaled(operator: &Operator, columns: &[Vec<C64>]) -> Block {
    let amplitudes = |x: &Vec<C64>| {
        let scaled = x.iter().zip(&operator.columns).map(|(x, factor)| x * factor);
        operator.layout.sector.unfold(&scaled.collect::<Vec<_>>())
    };
    columns.iter().map(amplitudes).collect()
}

impl Multipoles {
    /// A mode's field at some positions, given as x + iy.
    pub fn picture_of(&self, mode: &Resonance, positions: &[C64]) -> Result<Vec<C64>, LargeError> {
        let amplitudes = unscaled(&mode.operator, std::slice::from_ref(&mode.amplitudes));
        let waves = Waves::new(self, &mode.operator, mode.frequency)?;
        Ok(waves.picture(&amplitudes, positions)?.swap_remove(0))
    }

    /// F at those positions, for modes that coalesce. Its columns make Jordan chains as U's do.
    pub fn pictures(&self, modes: &Solved, positions: &[C64]) -> Result<Block, LargeError> {
        let Solved { operator, pair, .. } = modes;
        let (nodes, radius) = (pair.u.len() + 1, SMALL_CIRCLE * operator.circle.radius);
        let (n, identity) = (pair.centred(), CMatrix::identity(pair.u.len(), pair.u.len()));
        let (amplitudes, mut fields) =
            (unscaled(operator, &pair.u), vec![vec![C64::ZERO; positions.len()]; pair.u.len()]);
        for node in 0..nodes {
            // Cauchy's integral, with (z − S)⁻¹ as its series in N.
            let offset = C64::from_polar(radius, TAU * node as f64 / nodes as f64);
            let weights = (1..nodes).fold(identity.clone(), |sum, _| &identity + sum * &n / offset);
            let waves = Waves::new(self, operator, pair.mean() + offset)?;
            let picture = waves.picture(&amplitudes, positions)?;
            block::add_product(&mut fields, &picture, &weights.unscale(nodes as f64));
        }
        Ok(fields)
    }

    /// The row and the column around (λ − S)⁻¹ in the field that a dipole returns to itself.
    pub fn dipole_coupling(
        &self,
        modes: &Solved,
        dipole: &Dipole,
    ) -> Result<[CMatrix; 2], LargeError> {
        let Solved { operator, pair: Pair { u, s }, inverse_gram, .. } = modes;
        let (probe, amplitudes) =
            (Probe::of(dipole, self.family.polarization), unscaled(operator, u));
        let (weights, n) = operator.circle.remainder(s, 1);
        let (mut seen, mut w) = (CMatrix::zeros(1, u.len()), CMatrix::zeros(u.len(), u.len()));
        for (node, frequency) in operator.circle.nodes().into_iter().enumerate() {
            let waves = Waves::new(self, operator, frequency)?;
            let (readings, [local, _]) = (waves.readings(probe)?, waves.medium(probe.position));
            let row =
                CMatrix::from_fn(1, u.len(), |_, k| product(&readings, &amplitudes[k]) / local);
            for (power, weights) in (0..).zip(&weights) {
                let share = n.pow(power) * weights[node];
                seen += &row * &share;
                w += share * waves.rods[0].weight(waves.rods[0].outside());
            }
        }
        let driven = w * inverse_gram * seen.transpose() * C64::new(0.0, -0.25);
        Ok([seen, driven])
    }

    /// A dipole's emission over that in vacuum, from all modes of either parity, with the rods of `modes`.
    pub fn emission(
        &self,
        modes: &Solved,
        dipole: &Dipole,
        frequency: f64,
    ) -> Result<f64, LargeError> {
        let (polarization, at) = (self.family.polarization, C64::from(frequency));
        let (probe, cluster) = (Probe::of(dipole, polarization), modes.operator.cluster.clone());
        let orders = self.orders_for_dipole(modes, probe.position, at)?;
        let layout = Layout::new(&cluster, &orders, [None; 2], None)?;
        // A circle of no size, since T is wanted at one frequency.
        let circle = Circle { centre: at, radius: f64::MIN_POSITIVE.sqrt() };
        let mut operator = Operator::on(self, cluster, layout, circle, None)?;
        operator.scale_at(self, at)?;
        let waves = Waves::new(self, &operator, at)?;
        let (source, reflected) = source(&operator, &waves, probe)?;
        let amplitudes = unscaled(&operator, &operator.factor(at).solve(&[source]));
        let returned = reflected + product(&waves.readings(probe)?, &amplitudes[0]);
        let [w, epsilon] = waves.medium(probe.position);
        // That of the medium alone. What a TE dipole loses to it in its near field is infinite.
        let uniform = 1.0 - FRAC_2_PI * refractive_index(epsilon).arg();
        Ok(uniform + polarization.enhancement(returned / (w * w), self.wavenumber(at).re))
    }

    fn orders_for_dipole(
        &self,
        modes: &Solved,
        position: C64,
        at: C64,
    ) -> Result<Vec<usize>, LargeError> {
        let Operator { cluster, layout, .. } = &modes.operator;
        let mut orders = Vec::new();
        for (k, layers) in cluster.layers(self, at)?.iter().enumerate() {
            let distance = (position - cluster.rods[k].centre).norm();
            let decays = layers.radii.iter().map(|radius| 2.0 * (distance / radius).ln().abs());
            let near = (-NEAR_FIELD.ln() / decays.fold(f64::INFINITY, f64::min)).ceil() as usize;
            let needed = resonant_order(layers).ceil() as usize + near.min(MAX_NEAR_ORDERS);
            orders.push(needed.min(highest_order(layers)).max(layout.orders[k]));
        }
        Ok(orders)
    }
}

/// The right-hand side that a dipole gives T, and the field that its own rod alone returns to it.
fn source(operator: &Operator, waves: &Waves, probe: Probe) -> Result<(Vec<C64>, C64), LargeError> {
    let (layout, outside) = (&operator.layout, waves.rods[0].outside());
    let strength = C64::new(0.0, 0.25) * waves.rods[0].weight(outside);
    let mut source = vec![C64::ZERO; layout.waves.len()];
    let Some((rod, region)) = waves.host(probe.position) else {
        for (rod, layers) in waves.rods.iter().enumerate() {
            let lowest = -(layout.orders[rod] as isize);
            for (m, [_, h]) in (lowest..).zip(waves.read(probe, rod, layers.outside())?) {
                let wave = layout.wave(rod, -m);
                source[wave] = strength * h * alternating(m) * operator.rows[wave];
            }
        }
        return Ok((source, C64::ZERO));
    };
    // In its rod g = Σ u(r) v(r′) over their Wronskian, for the regular u and the outgoing v.
    let (layers, top) = (&waves.rods[rod], layout.orders[rod]);
    let (outgoing, read) = (layers.outgoing(region, top)?, waves.read(probe, rod, region)?);
    let mut reflected = C64::ZERO;
    for (m, (&[j, h], back)) in (-(top as isize)..).zip(read.iter().zip(read.iter().rev())) {
        let order = m.unsigned_abs();
        let ([alpha, beta], [gamma, delta]) = (waves.regular[rod][region][order], outgoing[order]);
        let [back_j, back_h] = back.map(|z| z * alternating(m));
        let factor = strength.fdiv(waves.regular[rod][layers.outside()][order][0]);
        source[layout.wave(rod, m)] = factor * (alpha * back_j + beta * back_h);
        reflected += factor * (alpha * j + beta * h) * (gamma * back_j)
            + factor * beta * (gamma * j + delta * h) * back_h;
    }
    let term = operator.term(&operator.circle.at(operator.circle.centre));
    Ok((operator.translate(&term, &[source]).swap_remove(0), reflected))
}
