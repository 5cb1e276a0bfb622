//! Many doubles at once, for running one program on many starts.
//!
//! The operations are plain loops over an array, always inlined. [`vectorised`] compiles their
//! caller once for each instruction set and picks the best at run time.

use std::ops::{Add, Mul, Neg, Sub};

use super::{Ball, Function, Relation, Scalar};

/// Four AVX-512 vectors: enough work to hide the interpreter's dispatch, and small enough for a
/// program's registers to stay in the first-level cache.
pub const LANES: usize = 32;

/// `FUSED` says whether the processor has a fused multiply-add.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Lanes<const FUSED: bool>(pub [f64; LANES]);

/// Work on lanes. `run` and all that it calls on lanes must be `#[inline(always)]`.
pub trait Kernel {
    type Output;

    fn run<const FUSED: bool>(self) -> Self::Output;
}

/// Runs a kernel with the widest vectors that this processor has.
pub fn vectorised<K: Kernel>(kernel: K) -> K::Output {
    struct Call<K>(K);

    impl<K: Kernel> pulp::WithSimd for Call<K> {
        type Output = K::Output;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> K::Output {
            if const { size_of::<S::f64s>() > size_of::<f64>() } {
                self.0.run::<true>()
            } else {
                self.0.run::<false>()
            }
        }
    }
    pulp::Arch::new().dispatch(Call(kernel))
}

impl<const FUSED: bool> Lanes<FUSED> {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> f64) -> Self {
        let mut result = [0.0; LANES];
        for (k, value) in result.iter_mut().enumerate() {
            *value = lane(k);
        }
        Self(result)
    }

    /// eˣ = 2ⁿ eʳ with |r| ≤ ln 2 / 2, and eʳ from its series. Unlike libm's, it vectorises.
    #[inline(always)]
    fn exp(self) -> Self {
        // Adding 1.5 × 2⁵² leaves the nearest integer in the low bits.
        const ROUND: f64 = 6_755_399_441_055_744.0;
        const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
        const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
        let x = Self::from_fn(|k| self.0[k].clamp(-708.0, 709.0));
        let rounded = x.mul_add(Self::splat(std::f64::consts::LOG2_E), Self::splat(ROUND));
        let n = rounded - Self::splat(ROUND);
        let r = n.mul_add(Self::splat(-LN_2_LOW), n.mul_add(Self::splat(-LN_2_HIGH), x));
        let mut series = Self::splat(1.0);
        for k in (1..=13).rev() {
            series = (series * r).mul_add(Self::splat(1.0 / f64::from(k)), Self::splat(1.0));
        }
        series * Self::from_fn(|k| f64::from_bits(rounded.0[k].to_bits().wrapping_add(1023) << 52))
    }
}

macro_rules! lanewise {
    ($($trait:ident $method:ident $operator:tt),*) => {$(
        impl<const FUSED: bool> $trait for Lanes<FUSED> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|k| self.0[k] $operator other.0[k])
            }
        }
    )*};
}
lanewise!(Add add +, Sub sub -, Mul mul *);

impl<const FUSED: bool> Neg for Lanes<FUSED> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_fn(|k| -self.0[k])
    }
}

impl<const FUSED: bool> Scalar for Lanes<FUSED> {
    #[inline(always)]
    fn constant(value: Ball) -> Self {
        Self::splat(value.mid.to_f64())
    }

    #[inline(always)]
    fn apply(self, function: Function) -> Self {
        match function {
            Function::Recip => Self::from_fn(|k| self.0[k].recip()),
            Function::Sqrt => Self::from_fn(|k| self.0[k].sqrt()),
            Function::Exp => self.exp(),
            _ => Self::from_fn(|k| self.0[k].apply(function)),
        }
    }

    #[inline(always)]
    fn angle(self, x: Self) -> Self {
        Self::from_fn(|k| self.0[k].angle(x.0[k]))
    }

    /// A NaN test takes `no`; the NaN reaches the result by other paths, or the polish rejects it.
    #[inline(always)]
    fn select(self, relation: Relation, yes: Self, no: Self) -> Self {
        match relation {
            Relation::Positive => {
                Self::from_fn(|k| if self.0[k] > 0.0 { yes.0[k] } else { no.0[k] })
            }
            Relation::NonNegative => {
                Self::from_fn(|k| if self.0[k] >= 0.0 { yes.0[k] } else { no.0[k] })
            }
            Relation::Zero => Self::from_fn(|k| if self.0[k] == 0.0 { yes.0[k] } else { no.0[k] }),
        }
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        if FUSED {
            Self::from_fn(|k| self.0[k].mul_add(factor.0[k], term.0[k]))
        } else {
            self * factor + term
        }
    }

    fn exponentiate(matrix: &mut [Self]) {
        // Each lane has its own scaling, so that none depends on its neighbours.
        for lane in 0..LANES {
            let mut single: Vec<f64> = matrix.iter().map(|entry| entry.0[lane]).collect();
            f64::exponentiate(&mut single);
            for (entry, value) in matrix.iter_mut().zip(single) {
                entry.0[lane] = value;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_exponential_matches_the_scalar_one() {
        for scale in [1e-3, 0.37, 40.0] {
            let x = Lanes::<false>::from_fn(|k| scale * (k as f64 - 15.3));
            for (x, found) in x.0.into_iter().zip(x.exp().0) {
                assert!((found / x.exp() - 1.0).abs() < 1e-15, "{x}");
            }
        }
    }
}
