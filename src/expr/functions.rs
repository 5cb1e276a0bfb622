//! The built-in functions.

use super::{Graph, Id, Value};
use crate::numeric::{Function, Relation};

/// How a function takes its arguments.
#[derive(Clone, Copy)]
pub enum Builtin {
    Complex(fn(Value, &mut Graph) -> Value),
    Real(fn(Id, &mut Graph) -> Id),
    /// Exactly two real arguments.
    Pair(fn(Id, Id, &mut Graph) -> Id),
    /// Two or more real arguments, combined from the left.
    Fold(fn(Id, Id, &mut Graph) -> Id),
    If,
}

pub const BUILTINS: &[(&str, Builtin)] = &[
    ("sqrt", Builtin::Complex(Value::sqrt)),
    ("exp", Builtin::Complex(Value::exp)),
    ("ln", Builtin::Complex(Value::ln)),
    ("log", Builtin::Complex(Value::ln)),
    ("log10", Builtin::Complex(log10)),
    ("sin", Builtin::Complex(|z, g| z.sin_cos(g).0)),
    ("cos", Builtin::Complex(|z, g| z.sin_cos(g).1)),
    ("tan", Builtin::Complex(tan)),
    ("sinh", Builtin::Complex(|z, g| -z.times_i().sin_cos(g).0.times_i())),
    ("cosh", Builtin::Complex(|z, g| z.times_i().sin_cos(g).1)),
    ("tanh", Builtin::Complex(tanh)),
    ("atan", Builtin::Real(|x, g| g.angle(x, Id::ONE))),
    ("abs", Builtin::Complex(|z, g| z.abs(g).into())),
    ("arg", Builtin::Complex(|z, g| g.angle(z.im, z.re).into())),
    ("re", Builtin::Complex(|z, _| z.re.into())),
    ("im", Builtin::Complex(|z, _| z.im.into())),
    ("conj", Builtin::Complex(|z, _| z.conj())),
    ("floor", Builtin::Real(|x, g| g.apply(Function::Floor, x))),
    ("ceil", Builtin::Real(|x, g| -g.apply(Function::Floor, -x))),
    ("mod", Builtin::Pair(modulo)),
    ("min", Builtin::Fold(|a, b, g| -max(-a, -b, g))),
    ("max", Builtin::Fold(max)),
    ("if", Builtin::If),
];

/// The name here of a function that is spelt as in Mathematica or NumPy.
fn plain_name(name: &str) -> &str {
    match name {
        "Conjugate" => "conj",
        "Ceiling" => "ceil",
        "ArcTan" | "arctan" => "atan",
        "real" => "re",
        "imag" => "im",
        _ => name,
    }
}

fn is_among(name: &str, functions: &[&str]) -> bool {
    functions.iter().any(|known| known.eq_ignore_ascii_case(plain_name(name)))
}

pub fn builtin(name: &str) -> Option<Builtin> {
    BUILTINS.iter().find(|(known, _)| is_among(name, &[known])).map(|&(_, function)| function)
}

/// Whether a complex function has a complex derivative.
pub fn is_analytic(name: &str) -> bool {
    !is_among(name, &["abs", "arg", "re", "im", "conj"])
}

/// Whether it jumps across the negative real axis.
pub fn has_cut(name: &str) -> bool {
    is_among(name, &["sqrt", "ln", "log", "log10", "arg"])
}

/// Whether it also acts on each entry of a matrix.
pub fn is_entrywise(name: &str) -> bool {
    is_among(name, &["re", "im", "conj"])
}

/// The quantity at whose zeros a complex function of `z` is undefined, if there is one.
pub fn singular_at_zero_of(name: &str, z: Value, g: &mut Graph) -> Option<Value> {
    match name.to_ascii_lowercase().as_str() {
        "ln" | "log" | "log10" => Some(z),
        "arg" if z.im != Id::ZERO => Some(z),
        "tan" => Some(z.sin_cos(g).1),
        "tanh" if z.im != Id::ZERO => Some(z.times_i().sin_cos(g).1),
        _ => None,
    }
}

fn log10(z: Value, g: &mut Graph) -> Value {
    let ten = Value::from(g.integer(10)).ln(g);
    z.ln(g).div(ten, g)
}

fn tan(z: Value, g: &mut Graph) -> Value {
    let (sin, cos) = z.sin_cos(g);
    sin.div(cos, g)
}

fn tanh(z: Value, g: &mut Graph) -> Value {
    if z.im != Id::ZERO {
        return -tan(z.times_i(), g).times_i();
    }
    // 1 − 2/(e²ˣ + 1) stays finite for large x, and the sign outside keeps tanh(−x) = −tanh(x)
    // visible to exact algebra.
    let twice = g.times(z.re.unsigned(), 2, 1);
    let power = g.apply(Function::Exp, twice);
    let (sum, two) = (g.add(power, Id::ONE), g.integer(2));
    let part = g.div(two, sum);
    z.re.sign(g.sub(Id::ONE, part)).into()
}

fn max(a: Id, b: Id, g: &mut Graph) -> Id {
    let excess = g.sub(a, b);
    g.select(Relation::NonNegative, excess, a, b)
}

fn modulo(a: Id, b: Id, g: &mut Graph) -> Id {
    let ratio = g.div(a, b);
    let whole = g.apply(Function::Floor, ratio);
    g.dot([(a, Id::ONE), (-whole, b)])
}
