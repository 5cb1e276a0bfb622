//! Where expressions are undefined.
//!
//! Folding turns 0 · (1/0) into 0, so substituting a point into an expression can hide a pole. A
//! proof therefore also substitutes into this count, which must fold to zero.

use rustc_hash::FxHashMap;

use super::graph::Node;
use super::{Graph, Id};
use crate::numeric::{Function, Relation};

impl Graph {
    /// An expression that is zero exactly where every operation on the branches taken is defined,
    /// and positive elsewhere.
    pub fn undefined(&mut self, roots: &[Id]) -> Id {
        let mut counts: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.reachable(roots) {
            let (node, of) = (self.node(id), |operand: Id| counts[&operand.unsigned()]);
            let own = match node {
                Node::Apply(Function::Recip, a) => {
                    self.select(Relation::Zero, a, Id::ONE, Id::ZERO)
                }
                Node::Apply(Function::Ln, a) => {
                    self.select(Relation::Positive, a, Id::ZERO, Id::ONE)
                }
                Node::Apply(Function::Sqrt, a) => {
                    self.select(Relation::NonNegative, a, Id::ZERO, Id::ONE)
                }
                Node::Angle(y, x) => {
                    let norm = self.dot([(x, x), (y, y)]);
                    self.select(Relation::Zero, norm, Id::ONE, Id::ZERO)
                }
                Node::Select { relation, test, yes, no } => {
                    self.select(relation, test, of(yes), of(no))
                }
                _ => Id::ZERO,
            };
            let always = if matches!(node, Node::Select { .. }) { 1 } else { 2 };
            let count = self.any_of(node.operands().take(always).map(of).chain([own]));
            counts.insert(id, count);
        }
        self.any_of(roots.iter().map(|root| counts[&root.unsigned()]))
    }

    /// The arguments of the exponentials in `roots` that depend on a variable.
    pub fn exponents(&self, roots: &[Id]) -> Vec<Id> {
        let argument = |id: Id| match self.node(id) {
            Node::Apply(Function::Exp, a) if !self.is_constant(a) => Some(a),
            _ => None,
        };
        self.reachable(roots).into_iter().filter_map(argument).collect()
    }

    /// The sum of the distinct counts.
    pub fn any_of(&mut self, counts: impl Iterator<Item = Id>) -> Id {
        let distinct: std::collections::BTreeSet<Id> = counts.collect();
        distinct.into_iter().fold(Id::ZERO, |sum, count| self.add(sum, count))
    }
}
