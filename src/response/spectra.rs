//! The response to a steady drive, from G = (z − H)⁻¹: the S matrix, the local density of states,
//! and amplitudes.
//!
//! A drive at the frequency ω has z = ω for a Hamiltonian and z = −iω for a generator. For a map,
//! ω is the phase by which the drive turns in a step, and z = exp(iω).

use std::f64::consts::PI;

use super::Model;
use crate::family::Kind;
use crate::numeric::{C64, CMatrix, linalg};

/// Above this ‖G‖ ‖N‖ an inverse loses too many digits, and the pole is expanded instead.
const NEAR_POLE: f64 = 1e5;
/// A frequency is on a pole when it is within this of λ, relative to the largest entry of N, or
/// when the other modes' resolvent exceeds its inverse.
const ON_POLE: f64 = 1e-12;
/// The default window's half-width, in linewidths.
const LINEWIDTHS: f64 = 4.0;
/// The default window takes in other modes that are within this many of its half-widths.
const NEIGHBOURHOOD: f64 = 6.0;

/// Where the decay goes.
#[derive(Clone, Debug)]
pub struct Ports {
    /// W, with a row per site and a column per port.
    pub coupling: CMatrix,
    /// C, the scattering when no mode is excited.
    pub direct: CMatrix,
}

/// The response at one frequency.
#[derive(Clone, Debug)]
pub struct Sample {
    /// S = (1 − i W†GW) C, or (1 − W†GW) C for a generator, indexed by the outgoing and then the
    /// incoming port.
    pub s: CMatrix,
    /// For each chosen site j, Gⱼₖ with k the driven site; with none, Gⱼⱼ.
    pub green: Vec<C64>,
}

impl Sample {
    /// From W†GW and the chosen entries of G; nothing unless all is finite.
    pub fn new(
        kind: Kind,
        ports: &Ports,
        between_ports: &CMatrix,
        green: Vec<C64>,
    ) -> Option<Self> {
        let turn = if kind == Kind::Hamiltonian { C64::I } else { C64::ONE };
        let s = &ports.direct - between_ports * &ports.direct * turn;
        let finite = s.iter().chain(&green).all(|z| z.norm_sqr().is_finite());
        finite.then_some(Self { s, green })
    }

    /// −Im Gⱼⱼ / π at each chosen site, when none is the driven one.
    pub fn ldos(&self) -> Vec<f64> {
        self.green.iter().map(|g| 0.0 - g.im / PI).collect()
    }
}

impl Model {
    /// The response at each detuning of ω from the coalescing modes. A frequency on a pole has none.
    pub fn spectra(
        &self,
        ports: &Ports,
        sites: &[usize],
        driven: Option<usize>,
        detunings: &[f64],
    ) -> Vec<Option<Sample>> {
        let inward = self.inward(&ports.coupling);
        let identity = CMatrix::identity(self.n.nrows(), self.n.nrows());
        let outward = ports.coupling.adjoint() * self.outward(&identity);
        let probe = |&j: &usize| (j, self.probe(j), self.source(driven.unwrap_or(j)));
        let probes: Vec<_> = sites.iter().map(probe).collect();
        let sample = |&detuning: &f64| {
            let green = self.green(self.offset(detuning))?;
            let at_site = |(j, probe, source): &(usize, CMatrix, CMatrix)| match self.is_reduced() {
                true => (probe * &green * source)[0],
                false => green[(*j, driven.unwrap_or(*j))],
            };
            let entries = probes.iter().map(at_site).collect();
            Sample::new(self.meaning.kind, ports, &(&outward * &green * &inward), entries)
        };
        detunings.iter().map(sample).collect()
    }

    /// z − λ for a drive at this detuning.
    fn offset(&self, detuning: f64) -> C64 {
        let own = self.eigenvalue;
        match self.meaning.kind {
            Kind::Hamiltonian => C64::new(detuning, -own.im),
            Kind::Generator | Kind::Liouvillian => C64::new(-own.re, -detuning),
            Kind::Map => C64::cis(own.arg()) * (C64::cis(detuning) - own.norm()),
        }
    }

    /// The detuning of the drive that comes nearest to the eigenvalue λ + `offset`.
    fn detuning(&self, offset: C64) -> f64 {
        match self.meaning.kind {
            Kind::Hamiltonian => offset.re,
            Kind::Generator | Kind::Liouvillian => -offset.im,
            Kind::Map => ((self.eigenvalue + offset) * C64::cis(-self.eigenvalue.arg())).arg(),
        }
    }

    /// (z − H)⁻¹ times columns over the sites; for a reduced model, its modes' part of that.
    pub fn resolvent(&self, z: C64, columns: &CMatrix) -> Option<CMatrix> {
        Some(self.outward(&(self.green(z - self.eigenvalue)? * self.inward(columns))))
    }

    /// (z − N)⁻¹.
    fn green(&self, z: C64) -> Option<CMatrix> {
        let cluster = &self.cluster;
        let (n, z) = (self.n.unscale(cluster.scale), z / cluster.scale);
        let identity = CMatrix::identity(n.nrows(), n.nrows());
        let shifted = &identity * z - &n;
        if let Some(green) = inverse(shifted.clone(), NEAR_POLE) {
            return Some(green.unscale(cluster.scale));
        } else if z.norm() <= ON_POLE {
            return None;
        }
        // G = Σ Nᵏ P / zᵏ⁺¹ + G (1 − P), which cannot be split by rounding as an inverse is.
        let horner = |sum: CMatrix, _| (&cluster.left + &cluster.nilpotent * sum) / z;
        let mut green =
            &cluster.right * (1..self.partition.order()).fold(&cluster.left / z, horner);
        if !self.others.is_empty() {
            let projector = &cluster.right * &cluster.left;
            let moved_away = shifted + &projector * (C64::from(4.0 * n.norm()) - z);
            green += inverse(moved_away, 1.0 / ON_POLE)? * (identity - projector);
        }
        Some(green.unscale(cluster.scale))
    }

    /// A range of detunings that shows the line shape, and the modes near it.
    pub fn default_window(&self) -> (f64, f64) {
        let (undamped, most) = match self.meaning.kind {
            Kind::Map => (PI, PI),
            _ => (2.0 * self.rate(), f64::INFINITY),
        };
        let half = self.linewidth().map_or(undamped, |width| LINEWIDTHS * width).min(most);
        let (mut from, mut to) = (-half, half);
        for detuning in self.others.iter().map(|&other| self.detuning(other)) {
            if detuning.abs() <= NEIGHBOURHOOD * half {
                (from, to) = (from.min(detuning - half / 2.0), to.max(detuning + half / 2.0));
            }
        }
        (from.max(-most), to.min(most))
    }

    /// The LDOS over the peak, 1/(πγ), of a single cavity with the same linewidth γ.
    pub fn enhancement(&self, ldos: f64) -> Option<f64> {
        self.linewidth().map(|width| PI * width * ldos)
    }
}

/// The inverse, unless an entry of it exceeds `limit`. Gauss–Jordan elimination on columns, which
/// skips the zeros of a chain and takes a fraction of the time of a general routine on one.
fn inverse(a: CMatrix, limit: f64) -> Option<CMatrix> {
    let size = a.nrows();
    let mut stacked = a.clone().resize_vertically(2 * size, C64::ZERO);
    stacked.rows_mut(size, size).fill_with_identity();
    let eliminate = |stacked: &mut CMatrix, k: usize, column: usize| {
        let factor = stacked[(k, column)];
        if factor != C64::ZERO {
            let (pivot, mut target) = stacked.columns_range_pair_mut(k, column);
            let pairs = target.as_mut_slice().iter_mut().zip(pivot.as_slice());
            pairs.skip(k).for_each(|(entry, above)| *entry -= factor * above);
        }
    };
    for k in 0..size {
        let weight = |column: &usize| stacked[(k, *column)].l1_norm();
        let pivot = (k..size).max_by(|a, b| weight(a).total_cmp(&weight(b)))?;
        stacked.swap_columns(k, pivot);
        let factor = stacked[(k, k)].inv();
        stacked.column_mut(k).as_mut_slice().iter_mut().for_each(|entry| *entry *= factor);
        (k + 1..size).for_each(|column| eliminate(&mut stacked, k, column));
    }
    for k in (0..size).rev() {
        (0..k).for_each(|column| eliminate(&mut stacked, k, column));
    }
    let mut inverse = stacked.rows(size, size).into_owned();
    if !linalg::is_inverse(&inverse, &a) {
        inverse = linalg::inverse(&a).ok()?;
    }
    inverse.iter().all(|z| z.l1_norm() <= limit).then_some(inverse)
}

#[cfg(test)]
mod tests {
    use super::super::planted::{Planted, doubles, hamiltonian, lossy_dimer, spin_model};
    use super::*;
    use crate::jordan::Partition;

    fn ports(coupling: CMatrix) -> Ports {
        Ports { direct: CMatrix::identity(coupling.ncols(), coupling.ncols()), coupling }
    }

    fn at(model: &Model, ports: &Ports, detuning: f64) -> Option<Sample> {
        let sites: Vec<usize> = (0..model.sites()).collect();
        model.spectra(ports, &sites, None, &[detuning]).remove(0)
    }

    fn single(n: CMatrix, eigenvalue: C64) -> Model {
        hamiltonian(n, eigenvalue, Partition::new(vec![1]))
    }

    #[test]
    fn one_cavity_gives_a_lorentzian() {
        let (width, rate) = (0.7, 0.4);
        let model = single(CMatrix::zeros(1, 1), C64::new(5.0, -width));
        let ports = ports(CMatrix::from_element(1, 2, f64::sqrt(rate).into()));
        for detuning in [-2.0, 0.0, 0.3] {
            let found = at(&model, &ports, detuning).unwrap();
            let lorentzian = 1.0 / (detuning * detuning + width * width);
            assert!((found.s[(1, 0)].norm_sqr() - rate * rate * lorentzian).abs() < 1e-14);
            assert!((found.ldos()[0] - width * lorentzian / PI).abs() < 1e-14);
            let enhancement = model.enhancement(found.ldos()[0]).unwrap();
            assert!((enhancement - width * width * lorentzian).abs() < 1e-14);
        }
    }

    #[test]
    fn a_symmetric_chain_that_loses_only_to_its_ports_is_unitary_and_reciprocal() {
        // Site j of the spin chain decays at the energy rate 4j once its gain is removed.
        let model = spin_model(6).with_loss(5.0);
        let rates =
            CMatrix::from_fn(6, 5, |r, c| f64::from(r == c + 1) * C64::from(4.0 * r as f64).sqrt());
        for detuning in [-7.0, 0.5, 1.3] {
            let s = at(&model, &ports(rates.clone()), detuning).unwrap().s;
            assert!((s.adjoint() * &s - CMatrix::identity(5, 5)).norm() < 1e-13);
            assert!((s.transpose() - &s).norm() < 1e-13 && s[(0, 4)].norm() > 0.005);
        }
    }

    #[test]
    fn a_passive_ep2_has_a_squared_lorentzian_line() {
        let ports = ports(CMatrix::identity(2, 2));
        for detuning in [-3.0, 0.0, 0.4] {
            let found = at(&lossy_dimer(), &ports, detuning).unwrap();
            let squared = (1.0 + detuning * detuning).powi(-2);
            assert!((found.s[(1, 0)].norm_sqr() - squared).abs() < 1e-14);
            assert!((found.ldos()[0] - 2.0 * squared / PI).abs() < 1e-14);
        }
    }

    #[test]
    fn a_passive_ep2_peaks_at_four_times_its_well_split_modes() {
        let (none, dimer) = (ports(CMatrix::zeros(2, 0)), lossy_dimer());
        let peak = at(&dimer, &none, 0.0).unwrap().ldos()[0];
        // The same cavities, coupled strongly, seen from one of their two modes.
        let coupling = 1e4;
        let mode = f64::sqrt(coupling * coupling - 1.0);
        let n =
            CMatrix::from_fn(
                2,
                2,
                |r, c| if r == c { dimer.n[(r, c)] - mode } else { coupling.into() },
            );
        let split = at(&single(n, C64::new(mode, -1.0)), &none, 0.0).unwrap().ldos()[0];
        assert!((peak / split - 4.0).abs() < 1e-6, "{}", peak / split);
        assert!((dimer.enhancement(peak).unwrap() - 2.0).abs() < 1e-14);
    }

    #[test]
    fn the_pole_is_a_gap_and_its_neighbourhood_is_accurate() {
        let planted = Planted::new(&[5, 2], 3, 4);
        let model = hamiltonian(doubles(&planted.n), C64::ZERO, planted.partition);
        assert!(at(&model, &ports(CMatrix::zeros(10, 0)), 0.0).is_none());
        // An inverse in doubles has no correct digit here.
        let z = C64::from(1e-8);
        assert!((model.green(z).unwrap() * z.powu(5) - &planted.leading).norm() < 1e-6);
        // At the edge of the expansion's range, it still solves the equation.
        let z = C64::from(0.05);
        let residual = (CMatrix::identity(10, 10) * z - &model.n) * model.green(z).unwrap();
        assert!((residual - CMatrix::identity(10, 10)).norm() < 1e-6);
        assert!(model.green(planted.others[0]).is_none());
    }
}
