//! Comparisons and `if`.

use super::Lowering;
use crate::expr::graph::Node;
use crate::expr::{Comparison, Expr, Fault, Graph, Id, Matrix, Operand, Value};
use crate::numeric::Relation;

impl Lowering {
    fn condition(&mut self, expr: &Expr) -> Result<Id, Fault> {
        let outer = std::mem::replace(&mut self.in_condition, true);
        let value = self.real(expr);
        self.in_condition = outer;
        value
    }

    /// One where every link of a chain of comparisons holds, else zero.
    pub(super) fn comparisons(&mut self, chain: &Expr) -> Result<Id, Fault> {
        let mut all = Id::ONE;
        for (left, comparison, right) in chain.comparisons() {
            let holds = self.compare(left, comparison, right)?;
            all = self.graph.mul(all, holds);
        }
        Ok(all)
    }

    fn compare(&mut self, left: &Expr, comparison: Comparison, right: &Expr) -> Result<Id, Fault> {
        let (left, right) = (self.condition(left)?, self.condition(right)?);
        let difference = self.graph.sub(left, right);
        let excess = self.graph.collect(difference);
        self.exclude_edge(excess);
        let g = &mut self.graph;
        Ok(match comparison {
            Comparison::Less => g.select(Relation::Positive, -excess, Id::ONE, Id::ZERO),
            Comparison::AtMost => g.select(Relation::NonNegative, -excess, Id::ONE, Id::ZERO),
            Comparison::Greater => g.select(Relation::Positive, excess, Id::ONE, Id::ZERO),
            Comparison::AtLeast => g.select(Relation::NonNegative, excess, Id::ONE, Id::ZERO),
            Comparison::Equal => g.select(Relation::Zero, excess, Id::ONE, Id::ZERO),
            Comparison::Unequal => g.select(Relation::Zero, excess, Id::ZERO, Id::ONE),
        })
    }

    pub(super) fn branch(
        &mut self,
        condition: &Expr,
        yes: &Expr,
        no: &Expr,
    ) -> Result<Operand, Fault> {
        let truth = self.condition(condition)?;
        if let Some(sign) = self.graph.constant_sign(truth) {
            return self.operand(if sign.is_eq() { no } else { yes });
        }
        self.exclude_edge(truth);
        let outer = std::mem::take(&mut self.guard);
        let (first, first_guard) = (self.operand(yes)?, self.take_guard());
        let (second, second_guard) = (self.operand(no)?, self.take_guard());
        let value = match (&first, &second) {
            (&Operand::Number(a), &Operand::Number(b)) => {
                choose(truth, a, b, &mut self.graph).into()
            }
            _ => self.choose_matrix(truth, first, second, no)?.into(),
        };
        self.guard = outer;
        self.guard.push(choose(truth, first_guard.into(), second_guard.into(), &mut self.graph).re);
        Ok(value)
    }

    fn choose_matrix(
        &mut self,
        truth: Id,
        yes: Operand,
        no: Operand,
        last: &Expr,
    ) -> Result<Matrix, Fault> {
        let mismatch =
            format!("this branch is {}, but the other is {}", no.described(), yes.described());
        let has_zero = yes.is_plain_zero() || no.is_plain_zero();
        let (yes, no) = (yes.matrix(), no.matrix());
        if yes.shape() != no.shape() && !has_zero {
            return Err(Fault::new(&last.span, mismatch, "give both the same shape"));
        }
        self.spend_on_entries(yes.entries.len() + no.entries.len(), &last.span)?;
        let mut entries = Vec::new();
        for &(row, column) in yes.entries.keys().chain(no.entries.keys()) {
            let value = choose(truth, yes.at(row, column), no.at(row, column), &mut self.graph);
            self.spend(0, &last.span)?;
            entries.push(((row, column), value));
        }
        let (rows, columns) = yes.shape().max(no.shape());
        Ok(Matrix::with_entries(rows, columns, entries))
    }
}

/// `yes` where `truth` is not zero.
fn choose(truth: Id, yes: Value, no: Value, g: &mut Graph) -> Value {
    match g.node(truth) {
        Node::Select { relation, test, yes: Id::ONE, no: Id::ZERO } => {
            Value::select(relation, test, yes, no, g)
        }
        _ => Value::select(Relation::Zero, truth, no, yes, g),
    }
}
