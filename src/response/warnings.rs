//! Reasons to doubt that a computed spectrum describes a device.

use std::fmt;

use super::{Meaning, Model, Ports};
use crate::family::Kind;
use crate::numeric::decimal::short;
use crate::numeric::linalg::{self, LinalgError};
use crate::numeric::{C64, CMatrix};

/// Rates that differ by less than this, relative to the largest of them, are equal.
const EQUAL_RATES: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Warning {
    /// Some mode of coupled cavities does not decay. Of a large family only some modes are known.
    Lasing { growth: f64, gain: f64, is_large: bool },
    /// Some mode of another kind of matrix does not.
    Unstable { growth: f64, meaning: Meaning, is_large: bool },
    /// The ports take more energy from a site, counted from 0, than H lets it lose.
    HiddenGain { kind: Kind, site: usize, taken: f64, lost: f64 },
    /// The same, for a superposition of the sites of a passive H.
    HiddenCollectiveGain { kind: Kind, gain: f64 },
    /// The direct scattering amplifies.
    AmplifyingDirect { norm: f64 },
    /// The rates are beyond double precision, so neither of the last two could be looked for.
    Unchecked,
}

impl Warning {
    /// The warning for a site whose ports take more than it loses, if they do so by more than
    /// rounding and `slack`.
    pub fn hidden_gain(kind: Kind, site: usize, taken: f64, lost: f64, slack: f64) -> Option<Self> {
        let slack = slack.max(EQUAL_RATES * taken);
        let lost = if lost.abs() > slack { lost } else { 0.0 };
        (taken > 0.0 && taken > lost + slack).then_some(Self::HiddenGain {
            kind,
            site,
            taken,
            lost,
        })
    }
}

/// All that can be said of what a uniform loss does to a large family.
const DAMPS: &str = "damps the modes that were examined";

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Lasing { growth, gain, is_large } => {
                match growth > 0.0 {
                    true => write!(
                        f,
                        "the design is above its lasing threshold, so it has no steady state: a uniform loss above {}",
                        short(growth, 6)
                    )?,
                    false => write!(
                        f,
                        "the design is at its lasing threshold, so it has no steady state: any uniform loss"
                    )?,
                }
                write!(f, " {}", if is_large { DAMPS } else { "makes it stable" })?;
                if gain > growth {
                    write!(f, ", and one of {} makes it passive", short(gain, 6))?;
                }
                Ok(())
            }
            Self::Unstable { growth, meaning, is_large } => {
                write_unstable(f, growth, meaning, is_large)
            }
            Self::HiddenGain { kind, site, taken, lost } => write!(
                f,
                "hidden gain: the ports take energy from site {} at the rate {}, but H has it lose \
                 only {}; lower the ports' rates, or add their decay ({}) to H",
                site + 1,
                short(taken, 6),
                short(lost, 6),
                if kind == Kind::Hamiltonian { "-i*rate/2" } else { "-rate/2" }
            ),
            Self::HiddenCollectiveGain { kind, gain } => write!(
                f,
                "hidden gain: without the ports' decay, H would amplify a superposition of sites \
                 at the rate {}; sites that share a port need its term -({}/2) W W† in H",
                short(gain, 6),
                if kind == Kind::Hamiltonian { "i" } else { "1" }
            ),
            Self::AmplifyingDirect { norm } => write!(
                f,
                "`direct` amplifies by up to {}; it should be unitary, or lossy",
                short(norm, 6)
            ),
            Self::Unchecked => f.write_str(
                "the ports could not be checked for hidden gain in double precision; give their \
                 rates in a unit nearer to those of H",
            ),
        }
    }
}

fn write_unstable(
    f: &mut fmt::Formatter<'_>,
    growth: f64,
    meaning: Meaning,
    is_large: bool,
) -> fmt::Result {
    let rate = short(growth, 6);
    match meaning.kind {
        Kind::Liouvillian => {
            return write!(
                f,
                "a mode grows at the rate {rate}, which no Lindblad equation allows; check that H is \
                 Hermitian and that no rate in `jumps` is negative"
            );
        }
        Kind::Map if growth > 0.0 => {
            write!(f, "a mode grows by the factor {} in each step", short(growth.exp(), 6))?
        }
        Kind::Map => f.write_str("an eigenvalue is on the unit circle")?,
        _ if growth > 0.0 => write!(f, "a mode grows at the rate {rate}")?,
        _ => f.write_str("a mode is undamped")?,
    }
    f.write_str(", so the response to a steady drive does not settle")?;
    let effect = if is_large { DAMPS } else { "makes the design stable" };
    match meaning.has_loss() {
        true if growth > 0.0 => write!(f, ": a uniform loss above {rate} {effect}"),
        true => write!(f, ": any uniform loss {effect}"),
        false => Ok(()),
    }
}

impl Model {
    pub fn warnings(&self, ports: &Ports) -> Vec<Warning> {
        let (figures, meaning) = (&self.figures, self.meaning);
        let unstable = match meaning.has_cavities() {
            true => Warning::Lasing {
                growth: figures.growth,
                gain: figures.gain,
                is_large: self.is_reduced(),
            },
            false => {
                Warning::Unstable { growth: figures.growth, meaning, is_large: self.is_reduced() }
            }
        };
        let mut warnings = Vec::from_iter((!figures.stable()).then_some(unstable));
        if !ports.direct.is_empty() && self.check_ports(ports, &mut warnings).is_err() {
            warnings.push(Warning::Unchecked);
        }
        warnings
    }

    fn check_ports(&self, ports: &Ports, warnings: &mut Vec<Warning>) -> Result<(), LinalgError> {
        // A reduced model does not know the loss of a site.
        if !self.is_reduced() {
            warnings.extend(self.hidden_gain(&ports.coupling)?);
        }
        let norm = linalg::norm2(&ports.direct)?;
        if norm > 1.0 + EQUAL_RATES {
            warnings.push(Warning::AmplifyingDirect { norm });
        }
        Ok(())
    }

    fn hidden_gain(&self, coupling: &CMatrix) -> Result<Vec<Warning>, LinalgError> {
        // Both are rates of energy, twice those of the amplitude.
        let taken = coupling * coupling.adjoint();
        let (kind, sites) = (self.meaning.kind, self.sites());
        let uniform = CMatrix::identity(sites, sites).scale(2.0 * kind.growth(self.eigenvalue));
        let lost = match kind {
            Kind::Hamiltonian => (&self.n - self.n.adjoint()) * C64::I - uniform,
            _ => -(&self.n + self.n.adjoint()) - uniform,
        };
        let slack = EQUAL_RATES * taken.camax().max(lost.camax());
        let at_site = |site: usize| {
            Warning::hidden_gain(kind, site, taken[(site, site)].re, lost[(site, site)].re, slack)
        };
        let mut warnings: Vec<Warning> = (0..self.sites()).filter_map(at_site).collect();
        if warnings.is_empty()
            && self.figures.passive()
            && let Some(excess) = linalg::hermitian_eigenvalues(&(&taken - &lost))?.pop()
            && excess > slack
        {
            warnings.push(Warning::HiddenCollectiveGain { kind, gain: excess / 2.0 });
        }
        Ok(warnings)
    }
}

#[cfg(test)]
mod tests {
    use super::super::planted::lossy_dimer;
    use super::*;

    fn port(amplitudes: [f64; 2]) -> Ports {
        Ports {
            coupling: CMatrix::from_fn(2, 1, |r, _| amplitudes[r].into()),
            direct: CMatrix::identity(1, 1),
        }
    }

    #[test]
    fn a_port_may_take_all_of_a_sites_loss_but_no_more() {
        let dimer = lossy_dimer();
        assert_eq!(dimer.warnings(&port([0.0, 2.0])), []);
        assert_eq!(
            dimer.warnings(&port([0.0, 3.0])),
            [Warning::HiddenGain { kind: Kind::Hamiltonian, site: 1, taken: 9.0, lost: 4.0 }]
        );
        // Each site loses enough (1 and 5), but not in phase with the other.
        let shared = dimer.with_loss(0.5).warnings(&port([1.0, 2.0]));
        assert!(matches!(shared[..], [Warning::HiddenCollectiveGain { .. }]), "{shared:?}");
    }

    #[test]
    fn a_lasing_design_is_told_the_loss_that_it_needs() {
        let text = |loss| lossy_dimer().with_loss(loss).warnings(&port([0.0; 2]))[0].to_string();
        assert!(
            text(-1.0).contains("at its lasing threshold")
                && text(-1.0).contains("of 1 makes it passive")
        );
        assert!(text(-1.25).contains("a uniform loss above 0.25 makes it stable"));
    }
}
