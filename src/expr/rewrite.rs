//! Copies expressions between graphs, substituting variables and settling branches on the way.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::Node;
use super::{Graph, Id, Program};
use crate::numeric::{Ball, Function};

/// For each `if`, `abs`, `min` or `max` the branch that is taken, and for each `floor` its value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Branches(BTreeMap<Id, i64>);

impl Graph {
    /// Copies `roots` from `source`, with variable k replaced by `variables[k]` (zero if absent).
    pub fn import(&mut self, source: &Self, roots: &[Id], variables: &[Id]) -> Vec<Id> {
        self.import_branch(source, roots, variables, &Branches::default())
    }

    /// As `import`, keeping only the given branches.
    pub fn import_branch(
        &mut self,
        source: &Self,
        roots: &[Id],
        variables: &[Id],
        branches: &Branches,
    ) -> Vec<Id> {
        let order = source.reachable_through(roots, |id, pending| {
            match (source.node(id), branches.0.get(&id)) {
                (Node::Select { yes, no, .. }, Some(&taken)) => {
                    pending.push(if taken == 1 { yes } else { no })
                }
                (_, Some(_)) => {}
                (node, None) => pending.extend(node.operands()),
            }
        });
        let mut copies: FxHashMap<Id, Id> = FxHashMap::default();
        for id in order {
            let of = |operand: Id| operand.sign(copies[&operand.unsigned()]);
            let copy = match (source.node(id), branches.0.get(&id)) {
                (Node::Select { yes, no, .. }, Some(&taken)) => {
                    of(if taken == 1 { yes } else { no })
                }
                (_, Some(&whole)) => self.integer(whole),
                (Node::Fraction(_), _) => self.fraction(source.as_fraction(id).unwrap_or_default()),
                (Node::Pi, _) => self.pi(),
                (Node::Variable(k), _) => variables.get(k as usize).copied().unwrap_or_default(),
                (Node::Add(a, b), _) => self.add(of(a), of(b)),
                (Node::Multiply(a, b), _) => self.mul(of(a), of(b)),
                (Node::Apply(function, a), _) => {
                    let argument = self.collect(of(a));
                    self.apply(function, argument)
                }
                (Node::List(first, rest), _) => {
                    let first = self.collect(of(first));
                    self.push(Node::List(first, of(rest)))
                }
                (Node::Exponential { list, size }, _) => {
                    self.exponential_of_list(of(list), size, source.enclosed_entries(id))
                }
                (Node::Entry { of: whole, row, column }, _) => {
                    self.entry(of(whole), row as usize, column as usize)
                }
                (Node::Angle(y, x), _) => self.angle(of(y), of(x)),
                (Node::Select { relation, test, yes, no }, _) => {
                    let test = self.collect(of(test));
                    self.select(relation, test, of(yes), of(no))
                }
            };
            copies.insert(id, copy);
        }
        roots.iter().map(|root| root.sign(copies[&root.unsigned()])).collect()
    }

    fn deciding_value(&self, id: Id) -> Option<Id> {
        match self.node(id) {
            Node::Select { test, .. } => Some(test),
            Node::Apply(Function::Floor, _) => Some(id),
            _ => None,
        }
    }

    /// Whether `roots` have any branches.
    pub fn is_piecewise(&self, roots: &[Id]) -> bool {
        self.reachable(roots).into_iter().any(|id| self.deciding_value(id).is_some())
    }

    /// The branches that `roots` take, if they are the same at every point of the box.
    pub fn branches(&self, roots: &[Id], region: &[Ball]) -> Option<Branches> {
        let (nodes, tests): (Vec<Id>, Vec<Id>) = self
            .reachable(roots)
            .into_iter()
            .filter_map(|id| Some((id, self.deciding_value(id)?)))
            .unzip();
        let mut taken = Some(Branches::default());
        if nodes.is_empty() {
            return taken;
        }
        let values = Program::compile(self, region.len(), &tests).evaluate(region);
        let values: FxHashMap<Id, Ball> = nodes.into_iter().zip(values).collect();
        self.reachable_through(roots, |id, pending| {
            let Some(&value) = values.get(&id) else {
                return pending.extend(self.node(id).operands());
            };
            let choice = match self.node(id) {
                Node::Select { relation, yes, no, .. } => value.sign().map(|sign| {
                    pending.push(if relation.holds(sign) { yes } else { no });
                    i64::from(relation.holds(sign))
                }),
                Node::Apply(..) if value.upper() < 1e15 => Some(value.mid.to_f64() as i64),
                _ => None,
            };
            taken = taken.take().zip(choice).map(|(mut taken, choice)| {
                taken.0.insert(id, choice);
                taken
            });
        });
        taken
    }
}
