//! Keeps a formula analytic in `lambda`, as the multiplicity of an eigenvalue requires.
//!
//! What is nowhere analytic is refused. What fails to be so only on a line is undefined there.

use super::Lowering;
use crate::expr::graph::Node;
use crate::expr::{Fault, Id, Span, Value};
use crate::numeric::{Function, Relation};

impl Lowering {
    pub fn depends_on_eigenvalue(&self, value: Value) -> bool {
        let Some(lambda) = self.eigenvalue else { return false };
        value.parts().iter().any(|&part| self.graph.reaches(part, lambda.re))
    }

    /// Refuses `what`, which is not analytic, on a value that depends on `lambda`.
    pub(super) fn require_analytic(
        &self,
        value: Value,
        what: &str,
        span: &Span,
    ) -> Result<(), Fault> {
        if self.in_condition || !self.depends_on_eigenvalue(value) {
            return Ok(());
        }
        Err(Fault::new(
            span,
            format!("this depends on `lambda`, and {what} is not analytic in it"),
            "apply it to the factors without `lambda`, or inside a comparison",
        ))
    }

    /// Notes that a root, logarithm or power of `value` is undefined at zero and on its cut.
    pub(super) fn exclude_cut(&mut self, value: Value) {
        if self.depends_on_eigenvalue(value) {
            // The real part comes first, so that a box around a positive value is decided.
            let on_axis = self.graph.select(Relation::Zero, value.im, Id::ONE, Id::ZERO);
            self.guard.push(self.graph.select(Relation::Positive, value.re, Id::ZERO, on_axis));
        }
    }

    /// Notes that a branch on the sign of `test` is undefined where moving `lambda` changes it.
    pub(super) fn exclude_edge(&mut self, test: Id) {
        if !self.depends_on_eigenvalue(test.into()) {
            return;
        }
        // Between its jumps a `floor` is constant, and so is a choice between constants.
        let graph = &self.graph;
        let smooth_part = graph.reachable_through(&[test], |id, pending| match graph.node(id) {
            Node::Select { yes, no, .. } => pending.extend([yes, no]),
            Node::Apply(Function::Floor, _) => {}
            node => pending.extend(node.operands()),
        });
        for id in smooth_part {
            if !self.depends_on_eigenvalue(id.into()) {
                continue;
            }
            match self.graph.node(id) {
                Node::Variable(_) => self.exclude_zero(test.into()),
                Node::Apply(Function::Floor, argument) => {
                    let fraction = self.graph.sub(argument, id);
                    self.exclude_zero(fraction.into());
                }
                _ => {}
            }
        }
    }
}
