//! A stored design, rebuilt from its digits with its ports.

use nalgebra::DMatrix;

use super::DeviceError;
use super::large::{self, Large};
use crate::expr::{Id, Program, Value};
use crate::family::{Kind, MatrixFamily};
use crate::numeric::{Ball, C64, CBall, CMatrix, CWide, Wide, rounded};
use crate::problem::Problem;
use crate::problem::response::{MAX_SITES, Port};
use crate::response::{
    Local, Meaning, Merits, Model, Needs, Ports, Warning, WideMatrix, doubles, widened,
};
use crate::run::Design;
use crate::search::reduced::Examined;

/// The sites of a large family that are shown when the spec names none.
const LARGE_SITES: usize = 4;

pub struct Device<'a> {
    pub problem: &'a Problem,
    pub model: Model,
    pub ports: Ports,
    /// The uniform loss that has been added.
    pub loss: f64,
    /// Which modes the growth is that of, for a large family.
    pub examined: Option<Examined>,
    /// The design's own eigenvalue, with no digits but its good ones.
    shown_eigenvalue: C64,
    pub(super) coordinates: Vec<Ball>,
    /// The frequency of the coalescing modes, from which detunings are taken in extended precision.
    pub(super) centre: Wide,
    pub(super) source: Source<'a>,
}

/// How H depends on the coordinates.
pub(super) enum Source<'a> {
    Entries(Entries),
    Large(Box<Large<'a>>),
}

/// The entries of a dense family that are not zero.
pub(super) struct Entries {
    places: Vec<(usize, usize)>,
    program: Program,
    at_design: Vec<CBall>,
}

impl Entries {
    /// A design that is on a kink or a branch cut to its last digit is taken to be exactly on it.
    fn new(problem: &Problem, family: &MatrixFamily, coordinates: &[Ball]) -> Self {
        let parts = Value::flatten(family.entries.values().copied());
        let program = Program::compile(problem.graph(), coordinates.len(), &parts);
        let at_design = complex(&program.presume(coordinates));
        Self { places: family.entries.keys().copied().collect(), program, at_design }
    }

    fn local(&self, size: usize, eigenvalue: CBall) -> Local {
        let mut shifted = DMatrix::from_element(size, size, CBall::default());
        self.places.iter().zip(&self.at_design).for_each(|(&place, &entry)| shifted[place] = entry);
        let rates = (0..size).map(|site| shifted[(site, site)].im).collect();
        (0..size).for_each(|site| shifted[(site, site)] = shifted[(site, site)] - eigenvalue);
        Local { eigenvalue, shifted, rates }
    }
}

impl<'a> Device<'a> {
    pub fn new(problem: &'a Problem, design: &Design) -> Result<Self, DeviceError> {
        let partition = design.partition.clone();
        let meaning = Meaning::of(&problem.family, problem.kind);
        // T(λ) may have more modes at one eigenvalue than it has rows.
        let has_room = meaning.is_eigenproblem || partition.multiplicity() <= problem.family.size();
        let fits = problem.target.accepts(&partition) && has_room;
        let point = design.point(problem).filter(|_| fits);
        let (coordinates, eigenvalue) = point.ok_or(DeviceError::Misfit)?;
        let (model, source) = match problem.family.dense() {
            Some(family) => {
                let entries = Entries::new(problem, family, &coordinates);
                let local = entries.local(family.size, eigenvalue);
                let n = local.shifted.map(CBall::settled);
                let mut model =
                    Model::new(doubles(&n), rounded(eigenvalue.mid()), partition, meaning)?
                        .extended(n);
                if !model.is_exceptional() {
                    return Err(DeviceError::NotExceptional);
                }
                model.figures =
                    Merits::of(&local, &model.partition, problem.kind, Needs::Nothing)?.0.figures();
                (model, Source::Entries(entries))
            }
            None => {
                let (model, large) = Large::new(problem, design, meaning)?;
                (model, Source::Large(large.into()))
            }
        };
        let ports = Ports { coupling: CMatrix::zeros(0, 0), direct: CMatrix::zeros(0, 0) };
        let centre = match meaning.kind {
            Kind::Hamiltonian => eigenvalue.re.mid,
            Kind::Generator | Kind::Liouvillian => -eigenvalue.im.mid,
            Kind::Map => model.eigenvalue.arg().into(),
        };
        let mut device = Self {
            problem,
            model,
            ports,
            loss: 0.0,
            shown_eigenvalue: design.own_eigenvalue(),
            examined: design.examined(),
            coordinates,
            centre,
            source,
        };
        device.ports = device.read_ports()?;
        let loss = device.size(problem.response.loss, "`loss`")?;
        Ok(device.with_loss(loss.unwrap_or(0.0)))
    }

    /// The same with `loss` more amplitude decay on every site.
    pub fn with_loss(self, loss: f64) -> Self {
        Self { model: self.model.with_loss(loss), loss: self.loss + loss, ..self }
    }

    /// The eigenvalue with no digits but its good ones, and with the added loss.
    pub fn shown_eigenvalue(&self) -> C64 {
        let turn = if self.model.meaning.kind == Kind::Hamiltonian { C64::I } else { C64::ONE };
        self.shown_eigenvalue - turn * self.loss
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.model.warnings(&self.ports);
        if self.model.is_reduced() {
            warnings.extend(large::hidden_gain(self));
        }
        warnings
    }

    /// Whether the sites are the cells of a grid or multipoles, and not cavities.
    pub fn is_grid(&self) -> bool {
        self.problem.family.has_shapes()
    }

    /// The site, from 0, that is driven, and where the time response starts.
    pub(super) fn excited_site(&self) -> usize {
        let asked = self.problem.response.excite.or(self.port_sites().next());
        asked.unwrap_or_else(|| match self.model.meaning.has_cavities() {
            true => self.model.sites_by_sensitivity()[0],
            false => self.model.most_exciting_site(),
        })
    }

    /// The sites or levels, from 0, whose response is given.
    pub(super) fn sites(&self) -> Vec<usize> {
        match &self.problem.response.sites {
            Some(sites) => sites.clone(),
            None if self.model.meaning.has_levels() => {
                (0..self.model.levels().min(MAX_SITES)).collect()
            }
            None if self.model.sites() <= MAX_SITES => (0..self.model.sites()).collect(),
            None => {
                let sensitive = self.model.sites_by_sensitivity().into_iter().take(LARGE_SITES);
                let mut sites: Vec<usize> =
                    self.port_sites().take(LARGE_SITES).chain(sensitive).collect();
                sites.sort_unstable();
                sites.dedup();
                sites
            }
        }
    }

    /// The site that each port couples to most strongly.
    pub(super) fn port_sites(&self) -> impl Iterator<Item = usize> {
        self.ports.coupling.column_iter().map(|column| column.icamax())
    }

    /// The change of H, in the model's basis, when the coordinates move by these amounts.
    pub(super) fn change(&self, moves: &[f64]) -> Option<WideMatrix> {
        let size = self.model.n.nrows();
        match &self.source {
            Source::Large(large) => Some(widened(&large.change(size, moves)?)),
            Source::Entries(Entries { places, program, at_design }) => {
                let moved = self.coordinates.iter().zip(moves).map(|(&x, &by)| x + Ball::from(by));
                let entries = complex(&program.presume(&moved.collect::<Vec<_>>()));
                let mut change = WideMatrix::zeros(size, size);
                for ((&place, entry), before) in places.iter().zip(entries).zip(at_design) {
                    change[place] =
                        Some(entry.mid() - before.mid()).filter(|&z| rounded(z).is_finite())?;
                }
                Some(change)
            }
        }
    }

    /// Expressions of the spec at this design; `what` names them in an error.
    pub(super) fn values(&self, ids: &[Id], what: &'static str) -> Result<Vec<Wide>, DeviceError> {
        let program = Program::compile(self.problem.graph(), self.coordinates.len(), ids);
        let values: Vec<Wide> =
            program.presume(&self.coordinates).iter().map(|x| x.settled()).collect();
        let finite = values.iter().all(|value| value.to_f64().is_finite());
        finite.then_some(values).ok_or(DeviceError::Undefined(what))
    }

    /// The same for complex expressions.
    pub(super) fn numbers(
        &self,
        values: &[Value],
        what: &'static str,
    ) -> Result<Vec<C64>, DeviceError> {
        let parts = self.values(&Value::flatten(values.iter().copied()), what)?;
        Ok(parts.as_chunks().0.iter().map(|&[re, im]| rounded(CWide::new(re, im))).collect())
    }

    /// An expression that may be absent but not negative.
    pub(super) fn size(
        &self,
        id: Option<Id>,
        what: &'static str,
    ) -> Result<Option<f64>, DeviceError> {
        match self.values(id.as_slice(), what)?.first().map(|value| value.to_f64()) {
            Some(value) if value < 0.0 => Err(DeviceError::Negative(what)),
            value => Ok(value),
        }
    }

    fn read_ports(&self) -> Result<Ports, DeviceError> {
        let (asked, count) = (&self.problem.response, self.problem.response.ports.len());
        let mut coupling = CMatrix::zeros(self.model.sites(), count);
        for (port, mut column) in asked.ports.iter().zip(coupling.column_iter_mut()) {
            match port {
                Port::Site { site, rate } => {
                    column[*site] =
                        self.size(Some(*rate), "a port's `rate`")?.map_or(0.0, f64::sqrt).into();
                }
                Port::Amplitudes(values) => {
                    column.copy_from_slice(&self.numbers(values, "a port's amplitude")?)
                }
            }
        }
        let direct = match &asked.direct {
            Some(values) => {
                CMatrix::from_row_slice(count, count, &self.numbers(values, "`direct`")?)
            }
            None => CMatrix::identity(count, count),
        };
        Ok(Ports { coupling, direct })
    }
}

fn complex(parts: &[Ball]) -> Vec<CBall> {
    parts.as_chunks().0.iter().map(|&[re, im]| CBall::new(re, im)).collect()
}
