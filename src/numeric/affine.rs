//! Affine forms (de Figueiredo and Stolfi, Numer. Algorithms 37, 147, 2004): enclosures on a box
//! that know how they depend on its sides, so that their excess falls with the square of its size.
//!
//! Each form also carries a plain interval, which is the better one on a wide box. Both hold the
//! value at every point of the box where it is defined.

use std::ops::{Add, Mul, Neg, Sub};

use super::ball::up;
use super::lu::{Solve, Vector, Verified};
use super::{Ball, Enclosure, Estimate, Function, Interval, Relation, Scalar, exponential};

/// The most sides of a box.
pub const SYMBOLS: usize = 8;

/// mid + Σ slopes[k]·εₖ ± error, where εₖ runs from −1 to 1 along side k.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Affine {
    pub mid: f64,
    pub slopes: [f64; SYMBOLS],
    /// Infinite if only the range is known.
    pub error: f64,
    pub range: Interval,
    /// Whether it is defined, and takes one branch, on the whole box.
    pub smooth: bool,
}

impl Default for Affine {
    fn default() -> Self {
        0.0.into()
    }
}

impl From<f64> for Affine {
    fn from(mid: f64) -> Self {
        if !mid.is_finite() {
            return Interval::ENTIRE.into();
        }
        Self { mid, slopes: [0.0; SYMBOLS], error: 0.0, range: mid.into(), smooth: true }
    }
}

impl From<Interval> for Affine {
    #[inline]
    fn from(range: Interval) -> Self {
        let (mid, error) =
            if range.is_bounded() { (range.mid(), range.radius()) } else { (0.0, f64::INFINITY) };
        Self { mid, slopes: [0.0; SYMBOLS], error, range, smooth: true }
    }
}

impl Affine {
    /// Side k of a box.
    pub fn side(k: usize, range: Interval) -> Self {
        let mut form = Self::from(range);
        if range.is_bounded() {
            form.slopes[k] = std::mem::take(&mut form.error);
        }
        form
    }

    /// εₖ itself.
    pub fn symbol(k: usize) -> Self {
        let slopes = std::array::from_fn(|j| f64::from(j == k));
        Self { slopes, range: Interval::UNIT, ..Self::default() }
    }

    /// How far it may be from `mid`, before rounding.
    #[inline]
    pub fn reach(&self) -> f64 {
        self.slopes.iter().map(|slope| slope.abs()).sum::<f64>() + self.error
    }

    /// Lets the form narrow the range, and drops a form that says less than the range does.
    #[inline]
    fn tidied(mut self) -> Self {
        let own = Interval::around(self.mid, up(self.reach()));
        self.range = self.range.meet(own).unwrap_or(own);
        if own.is_bounded() && self.error <= self.range.width() {
            self
        } else {
            Self { smooth: self.smooth, ..self.range.into() }
        }
    }

    fn broken(range: Interval) -> Self {
        Self { smooth: false, ..range.into() }
    }

    /// f of this form, by Taylor's theorem about the middle of its range. `at` gives f and f′ there.
    fn taylor(
        self,
        range: Interval,
        curvature: Interval,
        at: impl Fn(Interval) -> (Interval, Interval),
    ) -> Self {
        if !self.range.is_bounded() {
            return Self { smooth: self.smooth, ..range.into() };
        }
        let centre = self.range.mid();
        let (value, slope) = at(centre.into());
        let rest = curvature * (self.range - centre.into()).square() * 0.5.into();
        let form = Self::from(slope) * (self - centre.into()) + (value + rest).into();
        Self { range: form.range.meet(range).unwrap_or(range), ..form }.tidied()
    }
}

impl Scalar for Affine {
    fn constant(value: Ball) -> Self {
        if value.is_exactly_zero() {
            return 0.0.into();
        }
        Self { smooth: value.is_bounded(), ..Interval::from(value).into() }
    }

    fn apply(self, function: Function) -> Self {
        let (x, half) = (self.range, Interval::from(0.5));
        match function {
            Function::Recip if x.excludes_zero() => {
                let y = x.recip();
                self.taylor(y, (y + y) * y.square(), |c| (c.recip(), -c.recip().square()))
            }
            Function::Recip => Self::broken(x.recip()),
            Function::Sqrt if x.lo > 0.0 => {
                let curvature = -(half * half * (x * x.sqrt()).recip());
                self.taylor(x.sqrt(), curvature, |c| (c.sqrt(), half * c.sqrt().recip()))
            }
            Function::Sqrt => Self::broken(x.sqrt()),
            Function::Ln if x.lo > 0.0 => {
                self.taylor(x.ln(), -x.recip().square(), |c| (c.ln(), c.recip()))
            }
            Function::Ln => Self::broken(x.ln()),
            Function::Exp => {
                let y = x.exp();
                self.taylor(y, y, |c| [c.exp(); 2].into())
            }
            Function::Sin => {
                let (y, _) = x.sin_cos();
                self.taylor(y, -y, Interval::sin_cos)
            }
            Function::Cos => {
                let (_, y) = x.sin_cos();
                self.taylor(y, -y, |c| {
                    let (sin, cos) = c.sin_cos();
                    (cos, -sin)
                })
            }
            Function::Floor if x.lo.floor() == x.hi.floor() => {
                Self { smooth: self.smooth, ..x.lo.floor().into() }
            }
            Function::Floor => Self::broken(Interval { lo: x.lo.floor(), hi: x.hi.floor() }),
        }
    }

    /// The box is turned onto the positive axis, where |atan t − t| ≤ |t|³/3.
    fn angle(self, x: Self) -> Self {
        let guess = self.mid.atan2(x.mid);
        let (sin, cos) = Interval::from(guess).sin_cos();
        let (sin, cos) = (Self::from(sin), Self::from(cos));
        let along = x * cos + self * sin;
        if along.range.lo <= 0.0 || !(x.range.lo > 0.0 || self.range.excludes_zero()) {
            return Self::broken(Interval::turn());
        }
        let t = (self * cos - x * sin) * along.apply(Function::Recip);
        let cube = t.range.square() * t.range.magnitude().into() * 0.34.into();
        t + Interval::around(guess, cube.hi).into()
    }

    fn select(self, relation: Relation, yes: Self, no: Self) -> Self {
        let Interval { lo, hi } = self.range;
        let (always, never) = match relation {
            Relation::Positive => (lo > 0.0, hi <= 0.0),
            Relation::NonNegative => (lo >= 0.0, hi < 0.0),
            Relation::Zero => (lo == 0.0 && hi == 0.0, self.range.excludes_zero()),
        };
        if !always && !never {
            return Self::broken(yes.range.hull(no.range));
        }
        let taken = if always { yes } else { no };
        Self { smooth: self.smooth && taken.smooth, ..taken }
    }

    fn exponentiate(matrix: &mut [Self]) {
        exponential::enclose(matrix);
    }
}

impl Estimate for Affine {
    fn rough(self) -> f64 {
        self.mid
    }

    fn vanishes(self) -> bool {
        self.smooth && self.range.magnitude() == 0.0
    }

    fn factored(rows: Vec<Vector<Self>>) -> Box<dyn Solve<Self>> {
        Box::new(Verified::new(rows))
    }
}

impl Enclosure for Affine {
    type Middle = f64;
    const EPSILON: f64 = f64::EPSILON;
    const HAS_SLOPES: bool = true;

    fn middle(self) -> f64 {
        self.mid
    }

    fn spread(self) -> f64 {
        up(self.reach())
    }

    fn around(middle: f64, spread: f64) -> Self {
        if spread == 0.0 { middle.into() } else { Interval::around(middle, spread).into() }
    }
}

/// The range of a form that is smooth, and otherwise no bound at all.
fn if_smooth(form: Affine) -> Interval {
    if form.smooth { form.range } else { Interval::ENTIRE }
}

/// Plain intervals take their functions from the forms.
impl Scalar for Interval {
    fn constant(value: Ball) -> Self {
        value.into()
    }

    fn apply(self, function: Function) -> Self {
        if self.is_bounded() { if_smooth(Affine::from(self).apply(function)) } else { Self::ENTIRE }
    }

    fn angle(self, x: Self) -> Self {
        if_smooth(Affine::from(self).angle(x.into()))
    }

    fn select(self, relation: Relation, yes: Self, no: Self) -> Self {
        if_smooth(Affine::from(self).select(relation, yes.into(), no.into()))
    }

    fn exponentiate(matrix: &mut [Self]) {
        exponential::enclose(matrix);
    }
}

impl Add for Affine {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        if self.vanishes() || other.vanishes() {
            return if self.vanishes() { other } else { self };
        }
        let mut sum = Self {
            mid: self.mid + other.mid,
            slopes: std::array::from_fn(|k| self.slopes[k] + other.slopes[k]),
            error: self.error + other.error,
            range: self.range + other.range,
            smooth: self.smooth && other.smooth,
        };
        sum.error = up(sum.error + f64::EPSILON * (sum.mid.abs() + sum.reach()));
        sum.tidied()
    }
}

impl Mul for Affine {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let smooth = self.smooth && other.smooth;
        if self.vanishes() || other.vanishes() {
            return Self { smooth, ..0.0.into() };
        }
        let (a, b) = (self.mid.abs(), other.mid.abs());
        let (across_a, across_b) = (self.reach(), other.reach());
        let rounding = 1.5 * f64::EPSILON * (a + across_a) * (b + across_b);
        let product = Self {
            mid: self.mid * other.mid,
            slopes: std::array::from_fn(|k| {
                self.mid * other.slopes[k] + other.mid * self.slopes[k]
            }),
            error: up(a * other.error + b * self.error + across_a * across_b + rounding),
            range: self.range * other.range,
            smooth,
        };
        product.tidied()
    }
}

impl Neg for Affine {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { mid: -self.mid, slopes: self.slopes.map(f64::neg), range: -self.range, ..self }
    }
}

impl Sub for Affine {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One of a dozen operations, on either kind of enclosure.
    fn operate<S: Scalar>(which: usize, [a, b, c]: [S; 3]) -> S {
        use Function::*;
        match which {
            0 | 1 => a + b,
            2 => a - b,
            3 | 4 => a * b,
            5 => a.angle(b),
            6 => a.select(Relation::NonNegative, b, c),
            _ => a.apply([Recip, Sqrt, Exp, Ln, Sin, Cos, Floor][which - 7]),
        }
    }

    #[test]
    fn random_calculations_enclose_their_values_in_extended_precision() {
        let (mut rng, mut tight) = (fastrand::Rng::with_seed(5), 0);
        for _ in 0..3000 {
            let radius = [3.0, 0.3, 1e-3, 1e-9][rng.usize(..4)];
            let (mut values, mut places) = (Vec::new(), Vec::new());
            for k in 0..3 {
                let form = Affine::side(k, Interval::around(8.0 * rng.f64() - 3.0, radius));
                let place = [-0.999, 0.999, 2.0 * rng.f64() - 1.0][rng.usize(..3)];
                let point = Ball::from(form.mid) + Ball::from(form.slopes[k]) * Ball::from(place);
                values.push((form, point));
                places.push(Ball::from(place));
            }
            for _ in 0..8 {
                let operands = [0; 3].map(|_| values[rng.usize(..values.len())]);
                let which = rng.usize(..14);
                let form = operate(which, operands.map(|operand| operand.0));
                let truth = operate(which, operands.map(|operand| operand.1));
                if !truth.is_bounded() || truth.radius > 1e-40 {
                    continue;
                }
                let mut rest = truth - form.mid.into();
                for (&slope, &place) in form.slopes.iter().zip(&places) {
                    rest = rest - Ball::from(slope) * place;
                }
                let value = truth.mid.to_f64();
                assert!(form.range.lo <= value && value <= form.range.hi, "{which} {form:?}");
                assert!(rest.settled().to_f64().abs() <= form.error, "{which} {form:?} {truth:?}");
                tight += usize::from(form.error < 1e-12);
                values.push((form, truth));
            }
        }
        assert!(tight > 5000, "{tight}");
    }
}
