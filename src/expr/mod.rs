//! The expression language: from text to a graph of real operations, and from a graph to programs,
//! derivatives, polynomials and exact values.

mod calculus;
mod complex;
mod constants;
mod domain;
mod error;
pub mod exact;
mod exponential;
mod functions;
mod graph;
mod lexer;
mod linear;
mod lower;
mod matrix;
mod operations;
mod parser;
pub mod polynomial;
mod program;
mod rewrite;
mod show;

pub use complex::Value;
pub use constants::constants;
pub use error::{Fault, Span, quote, suggest};
pub use graph::{Graph, Id, Listing};
pub use lower::{Binding, Lowering, Row, is_reserved};
pub use matrix::{Matrix, Operand};
pub use parser::{Comparison, Expr, is_name, parse};
pub use program::{Machine, Program};
pub use rewrite::Branches;
