//! Residuals, with or without their Jacobian, however they are computed.

use std::sync::Arc;

use super::bordered::Bordered;
use crate::expr::Program;
use crate::numeric::{Ball, Estimate, Presumed};

/// The residuals, and then perhaps their Jacobian row by row.
pub enum Evaluator {
    Expanded(Arc<Program>),
    Bordered {
        system: Arc<Bordered>,
        /// Each equation's position among the real and imaginary parts, and its weight.
        rows: Vec<(usize, f64)>,
        with_jacobian: bool,
    },
}

impl Evaluator {
    /// The straight-line program, if the determinant is expanded into one.
    pub fn program(&self) -> Option<&Program> {
        if let Self::Expanded(program) = self { Some(program) } else { None }
    }

    /// The operations of one evaluation.
    pub fn length(&self) -> usize {
        match self {
            Self::Expanded(program) => program.length(),
            Self::Bordered { system, .. } => system.length(),
        }
    }

    pub fn evaluate<S: Estimate>(&self, point: &[S]) -> Vec<S> {
        let (reduction, rows) = match self {
            Self::Expanded(program) => return program.evaluate(point),
            Self::Bordered { system, rows, with_jacobian } => {
                (system.reduce(point, *with_jacobian), rows)
            }
        };
        let (mut residuals, mut jacobian) = (Vec::new(), Vec::new());
        for &(at, weight) in rows {
            let weight = S::constant(weight.into());
            residuals.push(reduction.vanishing[at / 2].parts()[at % 2] * weight);
            jacobian.extend(reduction.slopes.iter().map(|s| s[at / 2].parts()[at % 2] * weight));
        }
        [residuals, jacobian].concat()
    }

    /// On intervals, taking each comparison that they cannot decide for an equality.
    pub fn presume(&self, point: &[Ball]) -> Vec<Ball> {
        let point: Vec<Presumed> = point.iter().map(|&ball| Presumed(ball)).collect();
        self.evaluate(&point).into_iter().map(|value| value.0).collect()
    }
}
