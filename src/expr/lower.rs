//! Turns a parsed expression into nodes of a graph.

use std::cmp::Ordering;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::functions::{BUILTINS, Builtin, builtin, singular_at_zero_of};
use super::graph::{MAX_CONSTANT_BITS, Node, bits};
use super::lexer::Suffix;
use super::parser::{Kind, Operator};
use super::{Comparison, Expr, Fault, Graph, Id, Span, Value, quote, suggest};
use crate::numeric::{Rational, Relation};

/// The largest whole exponent.
pub const MAX_EXPONENT: i64 = 10_000;
/// The most work that expanding the expressions of one spec may take, in plain operations.
pub const MAX_WORK: usize = 3_000_000;

/// What a name stands for.
#[derive(Clone, Debug)]
pub enum Binding {
    Scalar(Value),
    /// Elements count from 1.
    Vector(Vec<Value>),
}

/// The names that expressions may use.
pub type Names = IndexMap<String, Binding>;

/// Whether the language itself gives `name` a meaning.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "i" | "I" | "pi" | "Pi" | "π" | "im" | "ep")
}

/// A graph that grows as expressions are read, with the names they may use.
#[derive(Clone, Debug, Default)]
pub struct Lowering {
    pub graph: Graph,
    pub names: Names,
    /// The value of `j`, inside a formula in the site number.
    pub site: Option<usize>,
    /// The value of `lambda`, where a formula may depend on the eigenvalue.
    pub eigenvalue: Option<Value>,
    /// What makes each name's value, or each element of it, undefined; absent if nothing does.
    pub guards: FxHashMap<String, Vec<Id>>,
    /// The same for what has been lowered since [`Self::take_guard`]. Folding can remove a pole, as
    /// in 0 · (1/g), so poles are noted as they are read.
    guard: Vec<Id>,
    work: usize,
}

type Lowered = Result<Value, Fault>;

impl Lowering {
    pub fn lower(&mut self, expr: &Expr) -> Lowered {
        let value = match &expr.kind {
            Kind::Number(_, Suffix::J) if self.site.is_some() => {
                let remedy =
                    "write `2*j` for twice the site number, or `2i` for an imaginary number";
                return Err(Fault::new(
                    &expr.span,
                    "the suffix `j` is ambiguous in a formula in j",
                    remedy,
                ));
            }
            Kind::Number(number, suffix) => {
                let value = Value::from(self.graph.fraction(number.clone()));
                if *suffix == Suffix::None { value } else { value.times_i() }
            }
            Kind::Name(name) => self.name(name, &expr.span)?,
            Kind::Apply { name, square, arguments } => {
                self.apply(name, *square, arguments, &expr.span)?
            }
            Kind::Negate(inner) => -self.lower(inner)?,
            Kind::Power(base, exponent) => self.power(base, exponent, &expr.span)?,
            Kind::Arithmetic(first, rest) => {
                let mut total = self.lower(first)?;
                for (operator, operand) in rest {
                    let value = self.lower(operand)?;
                    total = match operator {
                        Operator::Add => total.add(value, &mut self.graph),
                        Operator::Subtract => total.sub(value, &mut self.graph),
                        Operator::Multiply => total.mul(value, &mut self.graph),
                        Operator::Divide => {
                            total.div(self.divisor(value, &operand.span)?, &mut self.graph)
                        }
                    };
                    self.charge(total, &expr.span)?;
                }
                total
            }
            Kind::Compare(..) => {
                let mut all = Id::ONE;
                for (left, comparison, right) in expr.comparisons() {
                    let holds = self.compare(left, comparison, right)?;
                    all = self.graph.mul(all, holds);
                }
                all.into()
            }
        };
        self.charge(value, &expr.span)?;
        Ok(value)
    }

    /// An expression that is zero exactly where all that was lowered since the last call is defined.
    pub fn take_guard(&mut self) -> Id {
        let counts = std::mem::take(&mut self.guard);
        self.graph.any_of(counts.into_iter())
    }

    /// Notes that the expression being lowered is undefined where `value` is zero.
    fn exclude_zero(&mut self, value: Value) {
        let g = &mut self.graph;
        let test = value.vanishing_with(g);
        if g.constant_sign(test).is_none() {
            self.guard.push(g.select(Relation::Zero, test, Id::ONE, Id::ZERO));
        }
    }

    fn inherit_guard(&mut self, name: &str, element: usize) {
        self.guard.extend(self.guards.get(name).and_then(|guards| guards.get(element)));
    }

    /// Lowers an expression that must have no imaginary part.
    pub fn real(&mut self, expr: &Expr) -> Result<Id, Fault> {
        let value = self.lower(expr)?;
        if let Some(re) = self.real_part(value) {
            return Ok(re);
        }
        Err(Fault::new(
            &expr.span,
            "this must be real, but it is complex",
            "take `re(…)`, `im(…)` or `abs(…)`",
        ))
    }

    /// The value as a real expression. The root or logarithm of a real expression is real only on
    /// part of its domain, and counts as undefined (NaN) on the rest.
    fn real_part(&mut self, value: Value) -> Option<Id> {
        let g = &mut self.graph;
        let im = g.collect(value.im);
        if g.is_constant(im) {
            return (g.constant_sign(im) == Some(Ordering::Equal)).then_some(value.re);
        }
        if super::polynomial::is_zero(g, im, 10_000) {
            return Some(value.re);
        }
        let piecewise =
            g.reachable(&[im]).into_iter().any(|id| matches!(g.node(id), Node::Select { .. }));
        let undefined = g.apply(crate::numeric::Function::Sqrt, -Id::ONE);
        piecewise.then(|| {
            self.guard.push(g.select(Relation::Zero, im, Id::ZERO, Id::ONE));
            g.select(Relation::Zero, im, value.re, undefined)
        })
    }

    /// Lowers an expression that must be a whole number and not depend on the parameters.
    pub fn integer(&mut self, expr: &Expr, what: &str) -> Result<i64, Fault> {
        let id = self.real(expr)?;
        let fault = |problem: &str, remedy: &str| {
            Fault::new(&expr.span, format!("{what} {problem}"), remedy)
        };
        if !self.graph.is_constant(id) {
            return Err(fault(
                "cannot depend on a parameter",
                "use only numbers and [constants] here",
            ));
        }
        match super::exact::fraction(&self.graph, id).filter(Rational::is_int) {
            Some(whole) => i64::try_from(whole.floor())
                .map_err(|_| fault("passes the limit of 2^63", "make it smaller")),
            None => Err(fault("must be a whole number", "round it with `floor(…)`")),
        }
    }

    /// Counts the work behind a result, and refuses one that has grown too large.
    fn charge(&mut self, value: Value, span: &Span) -> Result<(), Fault> {
        let mut longest = 0;
        for part in value.parts() {
            longest =
                longest.max(self.graph.as_fraction(part).map_or(0, |fraction| bits(&fraction)));
        }
        if longest > MAX_CONSTANT_BITS {
            let message = format!("this number passes the limit of {MAX_CONSTANT_BITS} bits");
            return Err(Fault::new(span, message, "use a smaller exponent"));
        }
        self.spend(1 + (longest / 32) + (longest / 256).pow(2) / 8, span)
    }

    /// Counts work done on behalf of the expression at `span`.
    pub fn spend(&mut self, work: usize, span: &Span) -> Result<(), Fault> {
        self.work += work;
        if self.work + 3 * self.graph.size() > MAX_WORK {
            let message =
                format!("the expressions pass the expansion limit of {MAX_WORK} operations");
            return Err(Fault::new(
                span,
                message,
                "use fewer sites, or give large matrices as `terms`",
            ));
        }
        Ok(())
    }

    fn name(&mut self, name: &str, span: &Span) -> Lowered {
        match (name, self.names.get(name), self.site) {
            ("j", Some(_), Some(_)) => Err(Fault::new(
                span,
                "`j` is the site number here, but it is also defined",
                "rename the other `j`",
            )),
            ("j", _, Some(site)) => Ok(self.graph.integer(site as i64).into()),
            (_, Some(&Binding::Scalar(value)), _) => {
                self.inherit_guard(name, 0);
                Ok(value)
            }
            (_, Some(Binding::Vector(_)), _) => {
                let remedy = format!("choose an element, as in {}", quote(&format!("{name}[1]")));
                Err(Fault::new(span, format!("{} is a vector", quote(name)), remedy))
            }
            ("i" | "I" | "im", ..) => Ok(Value::I),
            ("pi" | "Pi" | "π", ..) => Ok(self.graph.pi().into()),
            ("lambda" | "λ" | "ep.eigenvalue", ..) => {
                self.eigenvalue.ok_or_else(|| self.unknown(name, span))
            }
            _ => Err(self.unknown(name, span)),
        }
    }

    fn unknown(&self, name: &str, span: &Span) -> Fault {
        let known = self.names.keys().map(String::as_str).chain(["pi"]);
        let remedy = match name {
            "j" => {
                "`j` is the site number only in one formula for all sites; the imaginary unit is `i`"
                    .into()
            }
            "e" | "E" => "write `exp(1)`, or `exp(x)` for a power".into(),
            _ if builtin(name).is_some() => format!("it is a function: write `{name}(…)`"),
            _ => suggest(name, known).unwrap_or_else(|| match name.starts_with("ep.") {
                true => "[design] can use ep.eigenvalue, ep.strength, ep.gain and ep.growth".into(),
                false => "define it in [constants], [parameters] or [definitions]".into(),
            }),
        };
        Fault::new(span, format!("unknown name {}", quote(name)), remedy)
    }

    fn divisor(&mut self, value: Value, span: &Span) -> Lowered {
        if self.is_zero(value) {
            return Err(Fault::new(
                span,
                "division by zero",
                "this is zero; `if(…)` can skip such a case",
            ));
        }
        self.exclude_zero(value);
        Ok(value)
    }

    fn is_zero(&self, value: Value) -> bool {
        value.parts().iter().all(|&part| self.graph.constant_sign(part) == Some(Ordering::Equal))
    }

    fn element(&mut self, name: &str, index: &Expr) -> Lowered {
        let position = self.integer(index, "an index")?;
        self.inherit_guard(name, (position as usize).wrapping_sub(1));
        let Some(Binding::Vector(elements)) = self.names.get(name) else {
            return Err(Fault::new(
                &index.span,
                format!("{} is not a vector", quote(name)),
                "give it a `count`",
            ));
        };
        let found = usize::try_from(position).ok().and_then(|k| elements.get(k.checked_sub(1)?));
        found.copied().ok_or_else(|| {
            let at = self.site.map(|site| format!(" at j = {site}")).unwrap_or_default();
            let message = format!(
                "the index is {position}{at}, but {} has {} elements",
                quote(name),
                elements.len()
            );
            Fault::new(&index.span, message, "elements count from 1")
        })
    }

    fn apply(&mut self, name: &str, square: bool, arguments: &[Expr], span: &Span) -> Lowered {
        let defined = self.names.contains_key(name);
        let wants = |count: &str| {
            let message = format!("{} takes {count}, not {}", quote(name), arguments.len());
            Err(Fault::new(
                span,
                message,
                "arguments are separated by commas, and decimals have a point",
            ))
        };
        match (builtin(name), arguments) {
            (_, [index]) if square && defined => self.element(name, index),
            _ if square && defined => wants("one index"),
            (Some(Builtin::Complex(function)), [argument]) => {
                let value = self.lower(argument)?.map(|part| self.graph.collect(part));
                // An elementary function of a constant is a series in extended precision.
                self.spend(40, span)?;
                let result = function(value, &mut self.graph);
                if let Some(divisor) = singular_at_zero_of(name, value, &mut self.graph) {
                    self.exclude_zero(divisor);
                }
                self.defined(result, span)
            }
            (Some(Builtin::Real(function)), [argument]) => {
                Ok(function(self.real(argument)?, &mut self.graph).into())
            }
            (Some(Builtin::Complex(_) | Builtin::Real(_)), _) => wants("one argument"),
            (Some(Builtin::Pair(function)), [a, b]) => {
                let (a, divisor) = (self.real(a)?, self.real(b)?);
                self.divisor(divisor.into(), &b.span)?;
                Ok(function(a, divisor, &mut self.graph).into())
            }
            (Some(Builtin::Fold(function)), [first, rest @ ..]) if !rest.is_empty() => {
                let first = self.real(first)?;
                rest.iter()
                    .try_fold(first, |a, b| Ok(function(a, self.real(b)?, &mut self.graph)))
                    .map(Value::from)
            }
            (Some(Builtin::Pair(_) | Builtin::Fold(_)), _) => wants("two arguments"),
            (Some(Builtin::If), [condition, yes, no]) => self.branch(condition, yes, no),
            (Some(Builtin::If), _) => wants("a condition and two values"),
            (None, _) if defined || is_reserved(name) => Err(Fault::new(
                span,
                format!("{} is not a function", quote(name)),
                "write `*` to multiply, or `[…]` for an element",
            )),
            (None, _) => {
                let functions = BUILTINS.iter().map(|&(known, _)| known);
                Err(match suggest(name, functions.clone()) {
                    _ if square
                        && suggest(name, self.names.keys().map(String::as_str)).is_some() =>
                    {
                        self.unknown(name, span)
                    }
                    None if square => self.unknown(name, span),
                    close => {
                        let all = || {
                            format!("the functions are {}", functions.collect::<Vec<_>>().join(" "))
                        };
                        Fault::new(
                            span,
                            format!("unknown function {}", quote(name)),
                            close.unwrap_or_else(all),
                        )
                    }
                })
            }
        }
    }

    /// Refuses a constant such as ln(0) or exp(1e9).
    fn defined(&self, value: Value, span: &Span) -> Lowered {
        if value.number(&self.graph).is_some_and(|z| !z.is_finite()) {
            let message = "this is undefined, or passes the limit of 1e308";
            return Err(Fault::new(
                span,
                message,
                "look for a zero or a huge number in the argument",
            ));
        }
        Ok(value)
    }

    fn branch(&mut self, condition: &Expr, yes: &Expr, no: &Expr) -> Lowered {
        let truth = self.real(condition)?;
        if let Some(sign) = self.graph.constant_sign(truth) {
            return self.lower(if sign.is_eq() { no } else { yes });
        }
        let outer = std::mem::take(&mut self.guard);
        let yes = (self.lower(yes)?, self.take_guard().into());
        let no = (self.lower(no)?, self.take_guard().into());
        let mut choose = |yes: Value, no: Value| match self.graph.node(truth) {
            Node::Select { relation, test, yes: Id::ONE, no: Id::ZERO } => {
                Value::select(relation, test, yes, no, &mut self.graph)
            }
            _ => Value::select(Relation::Zero, truth, no, yes, &mut self.graph),
        };
        let (value, guard) = (choose(yes.0, no.0), choose(yes.1, no.1).re);
        self.guard = outer;
        self.guard.push(guard);
        Ok(value)
    }

    /// One where the comparison holds, else zero.
    fn compare(&mut self, left: &Expr, comparison: Comparison, right: &Expr) -> Result<Id, Fault> {
        let (left, right) = (self.real(left)?, self.real(right)?);
        let g = &mut self.graph;
        let difference = g.sub(left, right);
        let excess = g.collect(difference);
        Ok(match comparison {
            Comparison::Less => g.select(Relation::Positive, -excess, Id::ONE, Id::ZERO),
            Comparison::AtMost => g.select(Relation::NonNegative, -excess, Id::ONE, Id::ZERO),
            Comparison::Greater => g.select(Relation::Positive, excess, Id::ONE, Id::ZERO),
            Comparison::AtLeast => g.select(Relation::NonNegative, excess, Id::ONE, Id::ZERO),
            Comparison::Equal => g.select(Relation::Zero, excess, Id::ONE, Id::ZERO),
            Comparison::Unequal => g.select(Relation::Zero, excess, Id::ZERO, Id::ONE),
        })
    }

    fn power(&mut self, base: &Expr, exponent: &Expr, span: &Span) -> Lowered {
        let (z, w) = (self.lower(base)?, self.lower(exponent)?);
        let halves = self.graph.as_fraction(w.re).map(|w| w * Rational::from(2));
        let Some(halves) = halves.filter(|halves| halves.is_int() && w.im == Id::ZERO) else {
            let is_positive = self.graph.constant_sign(w.re) == Some(Ordering::Greater);
            if self.is_zero(z) && is_positive {
                return Ok(Value::ZERO);
            }
            self.spend(80, span)?;
            let g = &mut self.graph;
            let mut result = z.ln(g).mul(w, g).exp(g);
            if is_positive {
                result = Value::select(Relation::Zero, z.vanishing_with(g), Value::ZERO, result, g);
            } else {
                self.exclude_zero(z);
            }
            return self.defined(result, span);
        };
        let limit = |what: String| {
            Fault::new(
                span,
                format!("this power passes the limit of {what}"),
                "use a smaller exponent",
            )
        };
        let halves =
            i64::try_from(halves.floor()).ok().filter(|halves| (halves / 2).abs() <= MAX_EXPONENT);
        let halves = halves.ok_or_else(|| limit(format!("±{MAX_EXPONENT} on exponents")))?;
        let length = z
            .parts()
            .iter()
            .filter_map(|&part| self.graph.as_fraction(part))
            .map(|x| bits(&x))
            .max();
        if length.unwrap_or(0).saturating_sub(2) * (halves / 2).unsigned_abs() as usize
            > MAX_CONSTANT_BITS
        {
            return Err(limit(format!("{MAX_CONSTANT_BITS} bits in a number")));
        }
        if halves < 0 {
            self.divisor(z, &base.span)?;
        }
        let g = &mut self.graph;
        Ok(if halves % 2 == 0 { z.powi(halves / 2, g) } else { z.sqrt(g).powi(halves, g) })
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Program, parse};
    use super::*;
    use crate::numeric::C64;

    /// The value with x = 0.7 and z = −0.3 + 0.4i as variables.
    fn value(text: &str) -> Result<C64, Fault> {
        let mut lowering = Lowering::default();
        let [x, re, im] = [0, 1, 2].map(|k| lowering.graph.variable(k));
        lowering.names.insert("x".into(), Binding::Scalar(x.into()));
        lowering.names.insert("z".into(), Binding::Scalar(Value { re, im }));
        let value = lowering.lower(&parse(text, 0)?)?;
        let parts =
            Program::compile(&lowering.graph, 3, &value.parts()).evaluate(&[0.7, -0.3, 0.4]);
        Ok(C64::new(parts[0], parts[1]))
    }

    #[test]
    fn expressions_agree_with_the_standard_library() {
        let (x, z, i) = (C64::from(0.7), C64::new(-0.3, 0.4), C64::i());
        #[rustfmt::skip]
        let cases = [
            ("-2^2 + 1/2", C64::from(-3.5)), ("2^3^2 * 2**-1", 256.0.into()), ("2i*3j*1im*I", 6.0.into()),
            ("−x·Sqrt[4]*1.5*^3", -x * 3000.0), ("√x² + 1e−1", x + 0.1), ("sqrt(z)", z.sqrt()), ("1/(2i) + x/2i", (x + 1.0) / (2.0 * i)),
            ("sqrt(conj(z))", z.conj().sqrt()), ("sqrt(-z)", (-z).sqrt()), ("sqrt(-x)", i * x.sqrt()),
            ("exp(z)", z.exp()), ("ln(z)", z.ln()), ("ln(-x)", C64::new(-0.7, 0.0).ln()), ("sin(z)", z.sin()),
            ("cos(z)", z.cos()), ("tan(z)", z.tan()), ("sinh(z)", z.sinh()), ("cosh(z)", z.cosh()),
            ("tanh(z)", z.tanh()), ("tanh(-x)", -x.tanh()), ("z^x", z.powc(x)), ("z^-1.5", z.powf(-1.5)),
            ("abs(z) + re(z) + im(z)", 0.6.into()), ("floor(-x) + ceil(x) + mod(7, 3)", 1.0.into()),
            ("min(x, 1, 0.2) + max(sqrt(x), 0)", x.sqrt() + 0.2), ("if(0 < x <= 1, z, 5)", z),
            ("if(sqrt(2)*sqrt(3) == sqrt(6), 1, 1/0)", 1.0.into()), ("0.1 + 0.2 == 0.3", 1.0.into()),
            ("cos(5*pi/12) + sin(-7*pi/6)", ((5.0 * std::f64::consts::PI / 12.0).cos() + 0.5).into()),
        ];
        for (text, wanted) in cases {
            let found = value(text).unwrap();
            assert!((found - wanted).norm() < 1e-14 * (1.0 + wanted.norm()), "{text} gave {found}");
        }
    }

    #[test]
    fn mistakes_name_their_place_and_cause() {
        #[rustfmt::skip]
        let cases = [
            ("1 + sqtr(2)", 4, "did you mean `sqrt`"), ("2x", 0, "2*x"), ("x x", 2, "operator"),
            ("1/(sqrt(2)^2 - 2)", 2, "zero"), ("9^9^9^9", 2, "limit"), ("(x", 0, "never closed"),
            ("z < 1", 0, "real"), ("ln(0)", 0, "undefined"), ("0,5", 1, "point"), ("-1/2i", 3, "above or below"), ("√2i", 3, "inside or outside"), ("(9^9999)^9999", 0, "limit"),
        ];
        for (text, start, cause) in cases {
            let fault = value(text).unwrap_err();
            assert!(
                fault.span.start == start && fault.to_string().contains(cause),
                "{text}: {fault:?}"
            );
        }
    }
}
