//! Turns a parsed expression into nodes of a graph.

mod analytic;
mod arithmetic;
mod blocks;
mod branches;
mod calls;
mod determinant;
mod elimination;
mod expm;
mod matrix_functions;
mod names;
mod operators;
mod powers;
mod series;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::sync::Arc;

pub use blocks::Row;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{MAX_CONSTANT_BITS, Node, bits};
use super::lexer::Suffix;
use super::parser::Kind;
use super::{Expr, Fault, Graph, Id, Matrix, Operand, Span, Value};
use crate::numeric::{Rational, Relation};

/// The most work that expanding the expressions of one spec may take, in plain operations.
pub const MAX_WORK: usize = 3_000_000;

/// What a name stands for.
#[derive(Clone, Debug)]
pub enum Binding {
    Scalar(Value),
    /// Elements count from 1.
    Vector(Vec<Value>),
    Matrix(Arc<Matrix>),
    /// A vector with matrices among its elements.
    Operators(Vec<Operand>),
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
    /// The names that the spec defines, further down too, for correcting a misspelling.
    pub declared: Vec<String>,
    /// Those whose values depend on `lambda`.
    of_eigenvalue: FxHashSet<String>,
    /// The indices of the sums being expanded, and `row` and `col`; the innermost is last.
    indices: Vec<(String, i64)>,
    /// Whether a condition is being read, which need not be analytic in `lambda`.
    in_condition: bool,
    /// Whether matrices and their functions are unknown, as in the cells of a matrix file.
    numbers_only: bool,
    work: usize,
    /// Operations on the entries of matrices, most of which add no node.
    entry_work: usize,
}

type Lowered = Result<Value, Fault>;

impl Lowering {
    pub(super) fn of_numbers() -> Self {
        Self { numbers_only: true, ..Self::default() }
    }

    /// Lowers an expression whose value is a number.
    pub fn lower(&mut self, expr: &Expr) -> Lowered {
        self.operand(expr)?.number(&expr.span)
    }

    /// Lowers an expression whose value is a number or a matrix.
    pub fn operand(&mut self, expr: &Expr) -> Result<Operand, Fault> {
        let span = &expr.span;
        let operand = match &expr.kind {
            Kind::Number(number, suffix) => self.literal(number, *suffix, span)?.into(),
            Kind::Name(name) => self.name(name, span)?,
            Kind::Rows(_) | Kind::Entry(..) if self.numbers_only => {
                return Err(Fault::new(span, "unexpected `[`", "a single number belongs here"));
            }
            Kind::Rows(rows) => self.written_matrix(rows, span)?,
            Kind::Entry(matrix, indices) => {
                let matrix = self.operand(matrix)?.matrix();
                self.entry(&matrix, indices, span)?.into()
            }
            Kind::Apply { name, square, arguments } => {
                self.apply(name, *square, arguments, span)?
            }
            Kind::Negate(inner) => {
                let inner = self.operand(inner)?;
                self.entrywise(inner, span, |value, _| -value)?
            }
            Kind::Power(base, exponent) => self.power(base, exponent, span)?,
            Kind::Arithmetic(first, rest) => {
                let mut total = self.operand(first)?;
                for (operator, right) in rest {
                    let value = self.operand(right)?;
                    total = self.combine(total, *operator, value, &right.span)?;
                    self.charge(&total, span)?;
                }
                total
            }
            Kind::Compare(..) => Value::from(self.comparisons(expr)?).into(),
        };
        self.charge(&operand, span)?;
        Ok(operand)
    }

    fn literal(&mut self, number: &Rational, suffix: Suffix, span: &Span) -> Lowered {
        if suffix == Suffix::J && (self.site.is_some() || self.index("j").is_some()) {
            let remedy = "write `2*j` for twice the site number, or `2i` for an imaginary number";
            return Err(Fault::new(span, "the suffix `j` is ambiguous in a formula in j", remedy));
        }
        let value = Value::from(self.graph.fraction(number.clone()));
        Ok(if suffix == Suffix::None { value } else { value.times_i() })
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

    /// Lowers an expression that must have no imaginary part.
    pub fn real(&mut self, expr: &Expr) -> Result<Id, Fault> {
        let value = self.lower(expr)?;
        self.require_analytic(value, "using this as a real number", &expr.span)?;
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
    fn charge(&mut self, operand: &Operand, span: &Span) -> Result<(), Fault> {
        match operand {
            Operand::Number(value) => self.charge_digits(*value, 1, span),
            Operand::Matrix(_) => self.spend(1, span),
        }
    }

    /// Counts `work`, and more for a long fraction.
    fn charge_digits(&mut self, value: Value, work: usize, span: &Span) -> Result<(), Fault> {
        let longest = self.longest_fraction(value);
        if longest > MAX_CONSTANT_BITS {
            let message = format!("this number passes the limit of {MAX_CONSTANT_BITS} bits");
            return Err(Fault::new(span, message, "use a smaller exponent"));
        }
        self.spend(work + (longest / 32) + (longest / 256).pow(2) / 8, span)
    }

    /// In bits; zero if neither part is a fraction.
    fn longest_fraction(&self, value: Value) -> usize {
        let length = |part| self.graph.as_fraction(part).map_or(0, |fraction| bits(&fraction));
        length(value.re).max(length(value.im))
    }

    /// Counts work done on behalf of the expression at `span`.
    pub fn spend(&mut self, work: usize, span: &Span) -> Result<(), Fault> {
        self.work = self.work.saturating_add(work);
        if self.work.saturating_add(3 * self.graph.size()) > MAX_WORK {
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
}
