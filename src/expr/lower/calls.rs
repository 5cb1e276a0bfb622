//! Calls of functions: which one a name means, and those of numbers.

use super::matrix_functions::{MATRIX_FUNCTIONS, matrix_function};
use super::{Lowered, Lowering, is_reserved};
use crate::expr::functions::{
    BUILTINS, Builtin, builtin, has_cut, is_analytic, is_entrywise, singular_at_zero_of,
};
use crate::expr::{Expr, Fault, Graph, Operand, Span, Value, quote, suggest};

pub(super) fn is_function(name: &str, numbers_only: bool) -> bool {
    builtin(name).is_some() || (!numbers_only && matrix_function(name).is_some())
}

/// The fault for a call with the wrong number of arguments.
pub(super) fn miscounted(name: &str, wanted: &str, given: usize, span: &Span) -> Fault {
    let message = format!("{} takes {wanted}, not {given}", quote(name));
    Fault::new(span, message, "arguments are separated by commas, and decimals have a point")
}

impl Lowering {
    pub(super) fn apply(
        &mut self,
        name: &str,
        square: bool,
        arguments: &[Expr],
        span: &Span,
    ) -> Result<Operand, Fault> {
        if square && self.names.contains_key(name) {
            return self.subscript(name, arguments, span);
        }
        if let Some(function) = matrix_function(name).filter(|_| !square && !self.numbers_only) {
            return self.call(name, function, arguments, span);
        }
        let wants = |count: &str| Err(miscounted(name, count, arguments.len(), span));
        let real = match (builtin(name), arguments) {
            (Some(Builtin::Complex(function)), [argument]) => {
                return self.complex_function(name, function, argument, span);
            }
            (Some(Builtin::Real(function)), [argument]) => {
                function(self.real(argument)?, &mut self.graph)
            }
            (Some(Builtin::Complex(_) | Builtin::Real(_)), _) => return wants("one argument"),
            (Some(Builtin::Pair(function)), [a, b]) => {
                let (a, divisor) = (self.real(a)?, self.real(b)?);
                self.divisor(divisor.into(), &b.span)?;
                function(a, divisor, &mut self.graph)
            }
            (Some(Builtin::Fold(function)), [first, rest @ ..]) if !rest.is_empty() => {
                let mut result = self.real(first)?;
                for next in rest {
                    result = function(result, self.real(next)?, &mut self.graph);
                }
                result
            }
            (Some(Builtin::Pair(_) | Builtin::Fold(_)), _) => return wants("two arguments"),
            (Some(Builtin::If), [condition, yes, no]) => return self.branch(condition, yes, no),
            (Some(Builtin::If), _) => return wants("a condition and two values"),
            (None, _) => return Err(self.unknown_function(name, square, span)),
        };
        Ok(Value::from(real).into())
    }

    fn complex_function(
        &mut self,
        name: &str,
        function: fn(Value, &mut Graph) -> Value,
        argument: &Expr,
        span: &Span,
    ) -> Result<Operand, Fault> {
        let operand = self.operand(argument)?;
        if self.eigenvalue.is_some() && !is_analytic(name) {
            for value in operand.values() {
                self.require_analytic(value, &quote(name), &argument.span)?;
            }
        }
        match operand {
            Operand::Number(value) => {
                Ok(self.function_of_number(name, function, value, span)?.into())
            }
            _ if is_entrywise(name) => self.entrywise(operand, span, function),
            _ => Err(Fault::new(
                &argument.span,
                format!("{} takes a number, but this is {}", quote(name), operand.described()),
                "the exponential of a matrix is `expm(…)`; an entry is `A[1, 2]`",
            )),
        }
    }

    fn function_of_number(
        &mut self,
        name: &str,
        function: fn(Value, &mut Graph) -> Value,
        value: Value,
        span: &Span,
    ) -> Lowered {
        let value = value.map(|part| self.graph.collect(part));
        // An elementary function of a constant is a series in extended precision.
        self.spend(40, span)?;
        let result = function(value, &mut self.graph);
        if let Some(divisor) = singular_at_zero_of(name, value, &mut self.graph) {
            self.exclude_zero(divisor);
        }
        if has_cut(name) {
            self.exclude_cut(value);
        }
        self.defined(result, span)
    }

    fn unknown_function(&self, name: &str, square: bool, span: &Span) -> Fault {
        if self.names.contains_key(name) || self.index(name).is_some() || is_reserved(name) {
            let message = format!("{} is not a function", quote(name));
            return Fault::new(span, message, "write `*` to multiply, or `[…]` for an element");
        }
        let mut functions: Vec<&str> = BUILTINS.iter().map(|&(known, _)| known).collect();
        if !self.numbers_only && !square {
            functions.extend(MATRIX_FUNCTIONS.iter().map(|&(known, _)| known));
        }
        let close = suggest(name, functions.iter().copied());
        if square && (close.is_none() || self.similar_name(name).is_some()) {
            return self.unknown(name, span);
        }
        let remedy = close.unwrap_or_else(|| format!("the functions are {}", functions.join(" ")));
        Fault::new(span, format!("unknown function {}", quote(name)), remedy)
    }
}
