//! A design as coupled-mode theory sees it.

use std::sync::OnceLock;

use super::cluster::Cluster;
use super::figures::{Figures, MARGIN, other_eigenvalues};
use super::{ResponseError, WideMatrix};
use crate::family::Kind;
use crate::jordan::Partition;
use crate::numeric::{C64, CMatrix, linalg};

/// Nᵖ counts as zero below this, relative to ‖N‖ ‖Nᵖ⁻¹‖.
const NILPOTENT: f64 = 1e-6;

/// H = N + λ at an exceptional point, whole or reduced to the coalescing modes.
#[derive(Clone, Debug)]
pub struct Model {
    pub n: CMatrix,
    pub eigenvalue: C64,
    pub partition: Partition,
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

/// How the modes of a reduced model lie on the sites: N = `left`·(H − λ)·`right`.
#[derive(Clone, Debug)]
struct Modes {
    /// Orthonormal columns.
    right: CMatrix,
    left: CMatrix,
    /// A square R with ‖y R‖ = ‖y·`left`‖ for every row y.
    metric: CMatrix,
}

impl Model {
    pub fn new(n: CMatrix, eigenvalue: C64, partition: Partition) -> Result<Self, ResponseError> {
        let cluster = Cluster::new(&n, &partition)?;
        let others = other_eigenvalues(&cluster)?;
        let figures = Figures::of(
            &n,
            (eigenvalue, Kind::Hamiltonian),
            &partition,
            (&cluster, None),
            &others,
        )?;
        let (extended, resolutions, modes) = Default::default();
        Ok(Self {
            n,
            eigenvalue,
            partition,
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

    /// Marks this as the reduction of a larger matrix to the invariant subspace with the
    /// orthonormal basis `right`, where `left·right` = 1.
    pub fn on_modes(mut self, right: CMatrix, left: CMatrix) -> Result<Self, ResponseError> {
        let metric = left.adjoint().qr().r().adjoint();
        let leading = self.cluster.power(self.partition.order() - 1);
        let ratio = linalg::norm2(&(&leading * &metric))? / linalg::norm2(&leading)?;
        self.figures.strength *= ratio;
        self.figures.log10_strength += ratio.log10();
        Ok(Self { modes: Some(Modes { right, left, metric }), ..self })
    }

    /// The same design with `loss` more amplitude decay on every site.
    pub fn with_loss(mut self, loss: f64) -> Self {
        for rate in [&mut self.eigenvalue.im, &mut self.figures.gain, &mut self.figures.growth] {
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

    /// The amplitude decay rate −Im λ of the coalescing modes, if they decay.
    pub fn linewidth(&self) -> Option<f64> {
        Some(-self.eigenvalue.im).filter(|&width| width > 0.0)
    }

    /// The size of the couplings and detunings: the largest entry of N, or a stand-in when N
    /// vanishes.
    pub fn rate(&self) -> f64 {
        let largest = self.n.iter().fold(0.0, |most: f64, z| most.max(z.norm()));
        [largest, self.eigenvalue.im.abs()].into_iter().find(|rate| rate.is_normal()).unwrap_or(1.0)
    }

    /// Columns over the sites, as columns in the model's basis.
    pub fn inward(&self, columns: &CMatrix) -> CMatrix {
        self.modes.as_ref().map_or_else(|| columns.clone(), |modes| &modes.left * columns)
    }

    /// Columns in the model's basis, as columns over the sites.
    pub fn outward(&self, columns: &CMatrix) -> CMatrix {
        self.modes.as_ref().map_or_else(|| columns.clone(), |modes| &modes.right * columns)
    }

    /// The matrix with a one at this pair of sites, in the model's basis.
    pub fn entry(&self, row: usize, column: usize) -> CMatrix {
        self.source(row) * self.probe(column)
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

    /// A detuning of each site in turn, in the model's basis.
    pub(super) fn detuned(&self, mut detuning: impl FnMut() -> f64) -> CMatrix {
        let mut columns = self.outward(&CMatrix::identity(self.n.nrows(), self.n.nrows()));
        columns.row_iter_mut().for_each(|mut row| row.scale_mut(detuning()));
        self.inward(&columns)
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
