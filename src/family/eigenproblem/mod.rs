//! Small problems T(λ) x = 0: the ordinary matrix that stands for one, and its eigenvalues.
//!
//! In their expressions the two variables after the coordinates are the parts of λ.

mod companion;
mod units;
mod zeros;

pub use companion::{Aim, Companion, Expansion};
pub use zeros::{Survey, Zeros};

use crate::numeric::C64;

/// A rectangle of eigenvalues.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub centre: C64,
    /// Half its width and half its height.
    pub halves: [f64; 2],
}

impl Window {
    pub fn square(centre: C64, half: f64) -> Self {
        Self { centre, halves: [half; 2] }
    }

    /// Half its longer side.
    pub fn size(&self) -> f64 {
        self.halves[0].max(self.halves[1])
    }

    /// The point at these shares, from −1 to 1, of its sides.
    pub fn at(&self, [x, y]: [f64; 2]) -> C64 {
        self.centre + C64::new(x * self.halves[0], y * self.halves[1])
    }

    /// Point number `index` of a sequence that fills it evenly.
    pub fn point(&self, index: usize) -> C64 {
        self.at([0.754_877_666, 0.569_840_291]
            .map(|step| 2.0 * (0.4 + step * index as f64).fract() - 1.0))
    }

    /// Its edges count, to their rounding.
    pub fn holds(&self, z: C64) -> bool {
        let (offset, slack) = (z - self.centre, 4.0 * f64::EPSILON * (z.l1_norm() + self.size()));
        offset.re.abs() <= self.halves[0] + slack && offset.im.abs() <= self.halves[1] + slack
    }
}
