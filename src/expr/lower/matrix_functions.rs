//! The functions that make or take matrices. Their names are not reserved.

use std::sync::Arc;

use super::Lowering;
use super::calls::miscounted;
use super::operators::Component;
use crate::expr::parser::Operator;
use crate::expr::{Expr, Fault, Matrix, Operand, Span, quote};

#[derive(Clone, Copy)]
pub(super) enum MatrixFunction {
    Eye,
    Diag,
    Kron,
    Transpose,
    Dag,
    Trace,
    Det,
    Inv,
    Expm,
    Series(Operator),
    Pauli(Component),
    Destroy,
    Create,
    Spin(Component),
    On,
}

use MatrixFunction as F;

pub(super) const MATRIX_FUNCTIONS: &[(&str, MatrixFunction)] = &[
    ("eye", F::Eye),
    ("diag", F::Diag),
    ("kron", F::Kron),
    ("transpose", F::Transpose),
    ("dag", F::Dag),
    ("tr", F::Trace),
    ("det", F::Det),
    ("inv", F::Inv),
    ("expm", F::Expm),
    ("sum", F::Series(Operator::Add)),
    ("prod", F::Series(Operator::Multiply)),
    ("sigmax", F::Pauli(Component::X)),
    ("sigmay", F::Pauli(Component::Y)),
    ("sigmaz", F::Pauli(Component::Z)),
    ("sigmap", F::Pauli(Component::Raising)),
    ("sigmam", F::Pauli(Component::Lowering)),
    ("destroy", F::Destroy),
    ("create", F::Create),
    ("jx", F::Spin(Component::X)),
    ("jy", F::Spin(Component::Y)),
    ("jz", F::Spin(Component::Z)),
    ("jp", F::Spin(Component::Raising)),
    ("jm", F::Spin(Component::Lowering)),
    ("on", F::On),
];

/// Finds a function by its name here, in QuTiP or in NumPy.
pub(super) fn matrix_function(name: &str) -> Option<MatrixFunction> {
    let plain = match name {
        "qeye" | "identity" => "eye",
        "tensor" => "kron",
        "trace" => "tr",
        _ => name,
    };
    MATRIX_FUNCTIONS.iter().find(|(known, _)| *known == plain).map(|&(_, function)| function)
}

impl MatrixFunction {
    fn takes(self) -> &'static str {
        match self {
            F::Pauli(_) => "no arguments",
            F::Diag | F::Kron => "one or more arguments",
            F::Series(_) => "four arguments (an index, from, to and a term)",
            F::On => "three arguments (an operator, its subsystem and their count)",
            _ => "one argument",
        }
    }
}

impl Lowering {
    pub(super) fn call(
        &mut self,
        name: &str,
        function: MatrixFunction,
        arguments: &[Expr],
        span: &Span,
    ) -> Result<Operand, Fault> {
        let matrix = match (function, arguments) {
            (F::Eye, [size]) => {
                let size = self.count(size, "the size")?;
                self.identity(size, span)?
            }
            (F::Diag, [_, ..]) => self.block_diagonal(arguments, span)?,
            (F::Kron, [_, ..]) => self.tensor_product(arguments, span)?,
            (F::Transpose, [matrix]) => self.argument(matrix)?.transposed(),
            (F::Dag, [argument]) => {
                let matrix = self.argument(argument)?;
                for &value in matrix.entries.values() {
                    self.require_analytic(value, "`dag`", &argument.span)?;
                }
                matrix.transposed().conjugated()
            }
            (F::Trace, [matrix]) => {
                return Ok(self.square_argument(name, matrix)?.trace(&mut self.graph).into());
            }
            (F::Det, [matrix]) => {
                let matrix = self.square_argument(name, matrix)?;
                return Ok(self.determinant(&matrix, span)?.into());
            }
            (F::Inv, [argument]) => {
                let matrix = self.square_argument(name, argument)?;
                self.inverse(&matrix, &argument.span)?
            }
            (F::Expm, [matrix]) => {
                let matrix = self.square_argument(name, matrix)?;
                self.expm(&matrix, span)?
            }
            (F::Series(operator), [index, from, to, term]) => {
                return self.series(operator, [index, from, to, term], span);
            }
            (F::Pauli(component), []) => Self::pauli(component),
            (F::Destroy | F::Create, [levels]) => {
                let levels = self.count(levels, "the number of levels")?;
                let destroy = self.destroy(levels, span)?;
                if matches!(function, F::Create) { destroy.transposed() } else { destroy }
            }
            (F::Spin(component), [spin]) => self.spin(component, spin, span)?,
            (F::On, [operator, place, count]) => {
                self.on_subsystem([operator, place, count], span)?
            }
            _ => return Err(miscounted(name, function.takes(), arguments.len(), span)),
        };
        Ok(matrix.into())
    }

    /// A matrix that the function will go through once.
    fn argument(&mut self, expr: &Expr) -> Result<Arc<Matrix>, Fault> {
        let matrix = self.operand(expr)?.matrix();
        self.spend_on_entries(matrix.entries.len(), &expr.span)?;
        Ok(matrix)
    }

    fn square_argument(&mut self, function: &str, expr: &Expr) -> Result<Arc<Matrix>, Fault> {
        let matrix = self.argument(expr)?;
        matrix.require_square(&quote(function), &expr.span)?;
        Ok(matrix)
    }

    fn tensor_product(&mut self, arguments: &[Expr], span: &Span) -> Result<Matrix, Fault> {
        let mut factors = Vec::new();
        for argument in arguments {
            factors.push(self.operand(argument)?.matrix());
        }
        self.kron(&factors.iter().map(Arc::as_ref).collect::<Vec<_>>(), span)
    }
}
