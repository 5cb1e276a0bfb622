//! The units that a Maxwell family's frequencies are shown in.

use std::f64::consts::TAU;

/// In m/s.
const LIGHT_SPEED: f64 = 299_792_458.0;
/// ħ/e in V·s, from the SI's exact h and e.
const HBAR_PER_CHARGE: f64 = 6.626_070_15e-34 / 1.602_176_634e-19 / TAU;

/// A unit proportional to the frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrequencyUnit {
    pub name: &'static str,
    /// The frequency at which ω/c is one over the unit of length.
    pub per_wavenumber: f64,
}

impl FrequencyUnit {
    /// The units that need no scale, the default first: Meep's f = a/λ, and ω/c.
    pub const SCALE_FREE: [Self; 2] = [
        Self { name: "c/a", per_wavenumber: 1.0 / TAU },
        Self { name: "omega/c", per_wavenumber: 1.0 },
    ];

    /// The physical units, for a unit of length of so many metres.
    pub fn physical(metres: f64) -> [Self; 6] {
        let omega = LIGHT_SPEED / metres;
        [
            ("THz", omega / TAU * 1e-12),
            ("GHz", omega / TAU * 1e-9),
            ("Hz", omega / TAU),
            ("rad/s", omega),
            ("eV", omega * HBAR_PER_CHARGE),
            ("1/cm", 0.01 / metres / TAU),
        ]
        .map(|(name, per_wavenumber)| Self { name, per_wavenumber })
    }
}
