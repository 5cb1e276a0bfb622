//! What a matrix means: how it moves a state, and so what makes a mode grow.

use serde::{Deserialize, Serialize};

use crate::numeric::{Ball, C64, CBall};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// dx/dt = −iHx.
    #[default]
    Hamiltonian,
    /// dx/dt = Hx.
    Generator,
    /// A generator that acts on a density matrix, row by row. It keeps the trace, so zero is always
    /// an eigenvalue.
    Liouvillian,
    /// x → Hx.
    Map,
}

impl Kind {
    /// As JSON spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hamiltonian => "hamiltonian",
            Self::Generator => "generator",
            Self::Liouvillian => "liouvillian",
            Self::Map => "map",
        }
    }

    /// Im λ, Re λ or ln|λ|. A mode that one step of a map annihilates has the lowest double.
    pub fn growth(self, eigenvalue: C64) -> f64 {
        match self {
            Self::Hamiltonian => eigenvalue.im,
            Self::Generator | Self::Liouvillian => eigenvalue.re,
            Self::Map => eigenvalue.norm().ln().max(f64::MIN),
        }
    }

    /// The other part of an eigenvalue: Re λ, Im λ or its phase.
    pub fn frequency(self, eigenvalue: C64) -> f64 {
        match self {
            Self::Hamiltonian => eigenvalue.re,
            Self::Generator | Self::Liouvillian => eigenvalue.im,
            Self::Map => eigenvalue.arg(),
        }
    }

    /// The eigenvalue that has these two.
    pub fn eigenvalue(self, frequency: f64, growth: f64) -> C64 {
        match self {
            Self::Hamiltonian => C64::new(frequency, growth),
            Self::Generator | Self::Liouvillian => C64::new(growth, frequency),
            Self::Map => C64::new(growth, frequency).exp(),
        }
    }

    /// The growth on an enclosure.
    pub fn enclosed_growth(self, eigenvalue: CBall) -> Ball {
        match self {
            Self::Hamiltonian => eigenvalue.im,
            Self::Generator | Self::Liouvillian => eigenvalue.re,
            Self::Map if eigenvalue.excludes_zero() => eigenvalue.norm_sqr().ln() * 0.5.into(),
            Self::Map => f64::MIN.into(),
        }
    }

    /// Whether every mode decays, but for the steady state of a Liouvillian.
    pub fn is_stable(self, growth: f64) -> bool {
        growth < 0.0 || (self == Self::Liouvillian && growth == 0.0)
    }
}
