//! Circular, layered rods in open space, by the multipole method: no grid and no absorbing layer.
//!
//! In each layer the field, Ez for TM and Hz for TE, is Σₘ (αₘ Jₘ(qr) + βₘ Hₘ(qr)) e^{imθ} about the
//! rod's centre, with q = (ω/c)√ε and H the outgoing Hankel function. An amplitude c of order m in the
//! core needs the incoming wave D c Jₘ outside the rod, and sends out −N c Hₘ. Graf's addition theorem
//! makes the incoming waves of one rod from the outgoing ones of the others, by a matrix G. So
//!
//! T(λ) c = (D + G N) c = 0,
//!
//! with diagonal D and N. This T has no poles but those of the materials.
//!
//! The modes that are followed are an invariant pair (U, S): Σₖ Tₖ U Sᵏ = 0 for T = Σₖ Tₖ λᵏ. Unlike
//! single modes it stays well conditioned where they coalesce.
//!
//! | File | Job |
//! |---|---|
//! | `cluster`, `layers` | The rods at one point, and D and N of each |
//! | `layout`, `truncation` | Which orders are kept, and what the others would change |
//! | `graf`, `operator` | G, and T on a disc of frequencies |
//! | `guess`, `chord`, `solved` | A first pair, its correction, and its left vectors and error |
//! | `solver` | Finds, follows and lists modes with those |
//! | `scene`, `fields` | Pictures, and a dipole's emission |

mod bessel;
mod chord;
mod cluster;
mod fields;
mod graf;
mod guess;
mod layers;
mod layout;
mod operator;
mod scene;
mod solved;
mod solver;
#[cfg(test)]
mod tests;
mod truncation;

pub use cluster::{Obstacle, rods};
pub use solved::Solved;

use self::cluster::Cluster;
use self::operator::Operator;
use super::large::{Aim, Drawing, Emission, FrequencyUnit, LargeError, Lift, ShapeFormula};
use super::maxwell::{Mirrors, Polarization};
use crate::expr::{Graph, Value};
use crate::numeric::C64;

#[derive(Clone, Debug)]
pub struct MultipoleFamily {
    pub polarization: Polarization,
    pub background: Value,
    /// Circles. Those with one centre are the layers of a rod, and later ones cover earlier ones.
    pub shapes: Vec<ShapeFormula>,
    pub mirrors: Mirrors,
    /// The one angular order that is kept, of a single rod.
    pub momentum: Option<usize>,
    pub length_unit: Option<&'static str>,
    pub unit: FrequencyUnit,
    pub emission: Option<Emission>,
}

impl MultipoleFamily {
    pub const MAX_RODS: usize = 300;
    /// The highest angular order.
    pub const MAX_ORDER: usize = 200;
    /// The most unknowns. The factors of T then take 400 MB.
    pub const MAX_UNKNOWNS: usize = 5000;

    /// A typical number of unknowns. The true one depends on the point and on the modes.
    pub fn size(&self) -> usize {
        const TYPICAL_ORDERS: usize = 15;
        TYPICAL_ORDERS * self.shapes.len()
    }
}

/// A compiled multipole family.
pub struct Multipoles {
    pub family: MultipoleFamily,
    pub(super) drawing: Drawing,
    /// The distance between each coordinate's bounds.
    pub(super) widths: Vec<f64>,
    /// As it is at the first point.
    pub(super) lift: Lift,
}

impl Multipoles {
    pub fn new(family: &MultipoleFamily, graph: &Graph, aim: &Aim) -> Result<Self, LargeError> {
        LargeError::check_frequency(aim.near)?;
        let mut compiled = Self {
            family: family.clone(),
            drawing: Drawing::new(graph, aim.widths.len(), family.background, &family.shapes),
            widths: aim.widths.to_vec(),
            lift: Lift { sites: 0, radius: 0.0, fixed_centre: None },
        };
        let cluster = Cluster::new(&compiled, aim.point, aim.near)?;
        let orders = truncation::first_orders(&compiled, &cluster, aim.near, truncation::ROUGH)?;
        let operator = Operator::around(&compiled, cluster, &orders, &[aim.near], None)?;
        compiled.lift.sites = operator.layout.size();
        compiled.lift.radius = operator.circle.radius / 2.0;
        Ok(compiled)
    }

    fn wavenumber(&self, frequency: C64) -> C64 {
        frequency / self.family.unit.per_wavenumber
    }
}
