//! Sums of products in fixed point, which spares each term its normalising and its branches.

use super::{LIMBS, Wide, high_product, shifted_right};

/// A sum in two's complement, whose last limb is room for the carries and the sign.
#[derive(Clone, Copy)]
pub struct Sum {
    limbs: [u64; LIMBS + 1],
    /// No term exceeds 2^this, and the last place is 2^384 times less.
    top: i32,
    nan: bool,
}

impl Wide {
    /// An exponent that bounds it, for [`Sum::new`].
    #[inline(always)]
    pub fn ceiling(&self) -> i32 {
        if self.is_zero() { i32::MIN / 4 } else { self.exponent }
    }
}

impl Sum {
    /// For terms whose ceilings, or those of whose factors together, are `top` at most. If one of them
    /// reaches it, each adds an error below [`Wide::EPSILON`] / 4 times that one.
    #[inline(always)]
    pub fn new(start: &Wide, top: i32) -> Self {
        let mut sum = Self { limbs: [0; LIMBS + 1], top, nan: start.nan };
        sum.add(&start.mantissa, start.ceiling(), start.negative);
        sum
    }

    /// Adds a·b, or subtracts it.
    #[inline(always)]
    pub fn add_product(&mut self, a: &Wide, b: &Wide, subtract: bool) {
        self.nan |= a.nan | b.nan;
        if a.mantissa[LIMBS - 1] != 0 && b.mantissa[LIMBS - 1] != 0 {
            let product = high_product(&a.mantissa, &b.mantissa);
            self.add(&product, a.exponent + b.exponent, subtract ^ a.negative ^ b.negative);
        }
    }

    #[inline(always)]
    fn add(&mut self, mantissa: &[u64; LIMBS], exponent: i32, negative: bool) {
        let term = shifted_right(mantissa, (self.top - exponent) as usize);
        // Minus a number is its complement plus one.
        let mut carry = negative;
        let flip = u64::from(carry).wrapping_neg();
        for (k, limb) in self.limbs.iter_mut().enumerate() {
            (*limb, carry) = limb.carrying_add(term.get(k).unwrap_or(&0) ^ flip, carry);
        }
    }

    #[inline(always)]
    pub fn total(self) -> Wide {
        let (mut limbs, negative) = (self.limbs, (self.limbs[LIMBS] as i64) < 0);
        let (mut carry, flip) = (negative, u64::from(negative).wrapping_neg());
        for limb in &mut limbs {
            (*limb, carry) = (*limb ^ flip).carrying_add(0, carry);
        }
        let excess = 64 - limbs[LIMBS].leading_zeros();
        let mantissa =
            std::array::from_fn(|k| (super::pair(limbs[k + 1], limbs[k]) >> excess) as u64);
        let exponent = i64::from(self.top) + i64::from(excess);
        if self.nan { Wide::NAN } else { Wide::normalised(mantissa, exponent, negative) }
    }
}
