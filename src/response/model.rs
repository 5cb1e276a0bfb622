//! A design as coupled-mode theory sees it.

use std::sync::OnceLock;

use super::cluster::Cluster;
use super::figures::{Figures, MARGIN, other_eigenvalues};
use super::{Meaning, ResponseError, WideMatrix};
use crate::family::Kind;
use crate::jordan::Partition;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CMatrix};

/// Nᵖ counts as zero below this, relative to ‖N‖ ‖Nᵖ⁻¹‖.
const NILPOTENT: f64 = 1e-6;

/// H = N + λ at an exceptional point, whole or reduced to the coalescing modes.
#[derive(Clone, Debug)]
pub struct Model {
    pub n: CMatrix,
    pub eigenvalue: C64,
    pub partition: Partition,
    pub meaning: Meaning,
    pub figures: Figures,
    /// The eigenvalues of N that are not part of the exceptional point.
    pub others: Vec<C64>,
    pub(super) cluster: Cluster,
    /// N again, if it is known to more digits than a double has.
    pub(super) extended: Option<WideMatrix>,
    /// The least splitting that can be told from none, in doubles and in extended precision.
    pub(super) resolutions: [OnceLock<f64>; 2],
    modes: Option<Modes>,
}

/// How the modes of a reduced model lie on the sites: their part of the resolvent at λ + z is
/// `right`·(z − N)⁻¹·`left`.
#[derive(Clone, Debug)]
struct Modes {
    right: CMatrix,
    left: CMatrix,
    /// An R with ‖y R‖ = ‖y·`left`‖ for every row y.
    metric: CMatrix,
    /// An R with ‖R x‖ = ‖`right`·x‖ for every column x; nothing where `right` is orthonormal.
    right_metric: Option<CMatrix>,
}

impl Model {
    pub fn new(
        n: CMatrix,
        eigenvalue: C64,
        partition: Partition,
        meaning: Meaning,
    ) -> Result<Self, ResponseError> {
        let cluster = Cluster::new(&n, &partition)?;
        let others = other_eigenvalues(&cluster)?;
        let mut figures =
            Figures::of(&n, (eigenvalue, meaning.kind), &partition, (&cluster, None), &others)?;
        if meaning.is_eigenproblem {
            figures.gain = f64::NAN;
        }
        let (extended, resolutions, modes) = Default::default();
        Ok(Self {
            n,
            eigenvalue,
            partition,
            meaning,
            figures,
            others,
            cluster,
            extended,
            resolutions,
            modes,
        })
    }

    /// Gives N in extended precision, which resolves much smaller splittings.
    pub fn extended(self, n: WideMatrix) -> Self {
        Self { extended: Some(n), ..self }
    }

    /// Marks this as the reduction of a larger problem, whose resolvent has the pole
    /// `right`·(z − N)⁻¹·`left` at λ + z.
    ///
    /// For a matrix, `right` is an orthonormal basis of the invariant subspace, and `left·right` = 1.
    /// For T(λ), `right` and N + λ are an invariant pair in any basis, and there may be more modes
    /// than sites.
    pub fn on_modes(mut self, right: CMatrix, left: CMatrix) -> Result<Self, ResponseError> {
        let metric = left.adjoint().qr().r().adjoint();
        let right_metric = self.meaning.is_eigenproblem.then(|| right.clone().qr().r());
        self.modes = Some(Modes { right, left, metric, right_metric });
        let leading = self.cluster.power(self.partition.order() - 1);
        let ratio = self.norm_on_sites(leading.clone())? / linalg::norm2(&leading)?;
        self.figures.strength *= ratio;
        self.figures.log10_strength += ratio.log10();
        Ok(self)
    }

    /// The same design with `loss` more amplitude decay on every site, where [`Meaning::has_loss`].
    pub fn with_loss(mut self, loss: f64) -> Self {
        let own = match self.meaning.kind {
            _ if !self.meaning.has_loss() => return self,
            Kind::Hamiltonian => &mut self.eigenvalue.im,
            _ => &mut self.eigenvalue.re,
        };
        for rate in [own, &mut self.figures.gain, &mut self.figures.growth] {
            *rate = if (*rate - loss).abs() <= MARGIN * loss.abs() { 0.0 } else { *rate - loss };
        }
        self
    }

    /// Whether the coalescing modes meet at λ, as far as double precision can tell.
    pub fn is_exceptional(&self) -> bool {
        let nilpotent = &self.cluster.nilpotent;
        let mut power = CMatrix::identity(nilpotent.nrows(), nilpotent.nrows());
        let mut terms = 1.0;
        for _ in 0..self.partition.order() {
            terms = power.norm() * nilpotent.norm().max(1.0);
            power = nilpotent * power;
        }
        // At a crossing where all of N vanishes, there is no size to compare with.
        self.partition.order() == 1 || power.norm() <= NILPOTENT * terms
    }

    pub fn is_reduced(&self) -> bool {
        self.modes.is_some()
    }

    pub fn sites(&self) -> usize {
        self.modes.as_ref().map_or(self.n.nrows(), |modes| modes.right.nrows())
    }

    /// The amplitude decay rate of the coalescing modes, if they decay: −Im λ, −Re λ or −ln|λ|.
    pub fn linewidth(&self) -> Option<f64> {
        // A point of the unit circle is rounded off it.
        let least = if self.meaning.kind == Kind::Map { MARGIN } else { 0.0 };
        Some(-self.meaning.kind.growth(self.eigenvalue)).filter(|&width| width > least)
    }

    /// The size of the couplings and detunings: the largest entry of N, or a stand-in when N
    /// vanishes.
    pub fn rate(&self) -> f64 {
        let largest = self.n.iter().fold(0.0, |most: f64, z| most.max(z.norm()));
        let own = match self.meaning.kind {
            Kind::Map => self.eigenvalue.norm(),
            kind => kind.growth(self.eigenvalue).abs(),
        };
        [largest, own].into_iter().find(|rate| rate.is_normal()).unwrap_or(1.0)
    }

    /// Columns over the sites, as columns in the model's basis.
    pub fn inward(&self, columns: &CMatrix) -> CMatrix {
        self.modes.as_ref().map_or_else(|| columns.clone(), |modes| &modes.left * columns)
    }

    /// Columns in the model's basis, as columns over the sites.
    pub fn outward(&self, columns: &CMatrix) -> CMatrix {
        self.modes.as_ref().map_or_else(|| columns.clone(), |modes| &modes.right * columns)
    }

    /// The matrix with a one at this pair of sites, in the model's basis. For T(λ) it stands for a
    /// change of −1 there, and for a Liouvillian for a one at this pair of levels in its Hamiltonian.
    pub fn entry(&self, row: usize, column: usize) -> CMatrix {
        match self.meaning.has_levels() {
            true => self.commutator(row, column),
            false => self.source(row) * self.probe(column),
        }
    }

    /// The column that excites a site.
    pub(super) fn source(&self, site: usize) -> CMatrix {
        CMatrix::from_fn(self.n.nrows(), 1, |k, _| match &self.modes {
            Some(modes) => modes.left[(k, site)],
            None => f64::from(k == site).into(),
        })
    }

    /// The row that reads a site.
    pub(super) fn probe(&self, site: usize) -> CMatrix {
        CMatrix::from_fn(1, self.n.nrows(), |_, k| match &self.modes {
            Some(modes) => modes.right[(site, k)],
            None => f64::from(k == site).into(),
        })
    }

    /// Rows in the model's basis, changed to have the norms that they have over the sites.
    pub(super) fn over_sites(&self, rows: CMatrix) -> CMatrix {
        match &self.modes {
            Some(modes) => rows * &modes.metric,
            None => rows,
        }
    }

    /// The 2-norm that a matrix in the model's basis has over the sites.
    pub(super) fn norm_on_sites(&self, matrix: CMatrix) -> Result<f64, LinalgError> {
        let rows = self.over_sites(matrix);
        match self.modes.as_ref().and_then(|modes| modes.right_metric.as_ref()) {
            Some(metric) => linalg::norm2(&(metric * rows)),
            None => linalg::norm2(&rows),
        }
    }

    /// A detuning of each site or level in turn, in the model's basis.
    pub(super) fn detuned(&self, detuning: impl FnMut() -> f64) -> CMatrix {
        let places = self.meaning.places(self.sites());
        let detunings: Vec<f64> = std::iter::repeat_with(detuning).take(places).collect();
        let mut columns = self.outward(&CMatrix::identity(self.n.nrows(), self.n.nrows()));
        for (k, mut row) in columns.row_iter_mut().enumerate() {
            if self.meaning.has_levels() {
                // ρ[a, b] turns at the difference of the two levels' frequencies.
                row *= -C64::I * (detunings[k / places] - detunings[k % places]);
            } else {
                row.scale_mut(detunings[k]);
            }
        }
        self.inward(&columns)
    }

    /// The site whose excitation gives the largest leading term of the pole.
    pub fn most_exciting_site(&self) -> usize {
        let rows = self.cluster.power(self.partition.order() - 1);
        // Single precision makes mirror images tie, so that the first of them wins on any machine.
        let weight = |&site: &usize| (&rows * self.source(site)).norm() as f32;
        (0..self.sites()).rev().max_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or(0)
    }

    /// The sites in falling order of how strongly a detuning there splits the exceptional point.
    pub fn sites_by_sensitivity(&self) -> Vec<usize> {
        let rows = self.cluster.power(self.partition.order() - 1);
        let rows = self.modes.as_ref().map_or_else(|| rows.clone(), |modes| &rows * &modes.left);
        let columns = self.outward(&self.cluster.right);
        // Single precision makes mirror images tie, so that the first of them wins on any machine.
        let weight = |site: usize| (columns.row(site) * rows.column(site))[0].norm() as f32;
        let mut weighted: Vec<_> = (0..self.sites()).map(|site| (weight(site), site)).collect();
        weighted.sort_by(|a, b| b.0.total_cmp(&a.0));
        weighted.into_iter().map(|(_, site)| site).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::planted::double_zero;
    use super::super::{Ports, Readings, widened};
    use super::*;

    #[test]
    fn a_double_zero_of_one_function_has_the_response_of_its_inverse() {
        let model = double_zero();
        assert!((model.figures.strength - 0.25).abs() < 1e-14 && model.figures.gain.is_nan());

        let ports = Ports { coupling: CMatrix::zeros(1, 0), direct: CMatrix::zeros(0, 0) };
        let sample = model.spectra(&ports, &[0], Some(0), &[0.7]).remove(0).unwrap();
        assert!((sample.green[0] - 0.25 / C64::new(1.0, -0.7).powu(2)).norm() < 1e-14);

        // The inverse Laplace transform of 1/(4 (z + 1)²).
        let last = model.evolve(0, &[0], 3.0, 4).pop().unwrap();
        let Readings::State(state) = last.readings else { panic!() };
        assert!((state[0].unwrap() - 0.75 * (-3f64).exp()).norm() < 1e-14);
        assert!((last.polynomial.unwrap() - 0.75).abs() < 1e-13);

        // T − ε has its zeros at −1 ± √ε/2.
        let split = model.split(&widened(&model.entry(0, 0).scale(1e-4))).unwrap();
        assert!(split.eigenvalues.iter().all(|z| (z * z - 0.25e-4).norm() < 1e-13));

        let chain = &model.chains().unwrap()[0].vectors;
        assert!((chain[0] - 1.0).norm() < 1e-14 && chain[1].norm() < 1e-14);
    }
}
