//! Gathers like terms, so that large equal parts cancel exactly before anything is rounded.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::{MAX_CONSTANT_BITS, Node, bits};
use super::{Graph, Id};
use crate::numeric::Rational;

/// Beyond this many terms, or constant factors in a term, a subexpression is kept whole.
const MAX_TERMS: usize = 256;
const MAX_FACTORS: usize = 8;

/// Σ fraction × irrational constants × an expression with variables (or one).
type Form = BTreeMap<(Id, Vec<Id>), Rational>;

fn accumulate(form: &mut Form, key: (Id, Vec<Id>), term: Rational) {
    let sum = form.remove(&key).unwrap_or_default() + term;
    if !sum.is_zero() {
        form.insert(key, sum);
    }
}

impl Graph {
    /// The same value as a sum of distinct terms with constant coefficients:
    /// ω(1 + δ) − ω becomes ωδ.
    pub fn collect(&mut self, id: Id) -> Id {
        if !self.is_linear_step(id) {
            return id;
        }
        let mut coefficients = BTreeMap::new();
        for ((part, factors), fraction) in self.linear_form(id) {
            let fraction = self.fraction(fraction);
            let term =
                factors.into_iter().fold(fraction, |product, factor| self.mul(product, factor));
            let sum = coefficients.entry(part).or_insert(Id::ZERO);
            *sum = self.add(*sum, term);
        }
        self.dot(coefficients)
    }

    /// About the operations that `collect` takes: each step of a sum copies the terms before it.
    pub(super) fn collecting_cost(&self, id: Id) -> usize {
        let (mut steps, mut terms) = (0, 1);
        self.reachable_through(&[id], |id, pending| {
            if self.is_linear_step(id) && steps < 4 * MAX_TERMS {
                steps += 1;
                pending.extend(self.node(id).operands());
            } else if self.as_fraction(id).is_none() {
                terms += 1;
            }
        });
        steps * terms.min(MAX_TERMS)
    }

    /// The q for which the expression is qπ.
    pub(super) fn multiple_of_pi(&self, id: Id) -> Option<Rational> {
        let mut form = self.linear_form(id);
        match form.pop_first() {
            None => Some(Rational::ZERO),
            Some(((Id::ONE, factors), fraction)) if form.is_empty() => {
                matches!(factors[..], [pi] if self.node(pi) == Node::Pi).then_some(fraction)
            }
            Some(_) => None,
        }
    }

    fn is_linear_step(&self, id: Id) -> bool {
        match self.node(id) {
            Node::Add(..) => true,
            Node::Multiply(a, b) => self.is_constant(a) || self.is_constant(b),
            _ => false,
        }
    }

    fn linear_form(&self, root: Id) -> Form {
        // A bound on the nodes visited keeps the cost of many calls on a long chain linear.
        let mut opened = rustc_hash::FxHashSet::default();
        let order = self.reachable_through(&[root], |id, pending| {
            if self.is_linear_step(id) && opened.len() < 4 * MAX_TERMS {
                opened.insert(id);
                pending.extend(self.node(id).operands());
            }
        });
        let mut forms: FxHashMap<Id, Form> = FxHashMap::default();
        for id in order {
            let form = opened.contains(&id).then(|| combine(self.node(id), &forms)).flatten();
            forms.insert(id, form.unwrap_or_else(|| self.single_term(id)));
        }
        let form = forms.remove(&root.unsigned()).unwrap_or_default();
        form.into_iter().map(|(key, fraction)| (key, root.sign(fraction))).collect()
    }

    fn single_term(&self, id: Id) -> Form {
        match self.as_fraction(id) {
            Some(fraction) if fraction.is_zero() => Form::new(),
            Some(fraction) => [((Id::ONE, Vec::new()), fraction)].into(),
            None if self.is_constant(id) => [((Id::ONE, vec![id]), Rational::ONE)].into(),
            None => [((id, Vec::new()), Rational::ONE)].into(),
        }
    }
}

fn combine(node: Node, forms: &FxHashMap<Id, Form>) -> Option<Form> {
    let mut form = Form::new();
    match node {
        Node::Add(a, b) => {
            form.clone_from(&forms[&a]);
            for (key, fraction) in &forms[&b.unsigned()] {
                accumulate(&mut form, key.clone(), b.sign(fraction.clone()));
            }
        }
        Node::Multiply(a, b) if forms[&a].len() * forms[&b].len() <= MAX_TERMS => {
            for ((left, left_factors), x) in &forms[&a] {
                for ((right, right_factors), y) in &forms[&b] {
                    let mut factors = [&left_factors[..], right_factors].concat();
                    factors.sort_unstable();
                    // One side is constant, so one of the two parts is `Id::ONE`, the lower id.
                    accumulate(&mut form, (*left.max(right), factors), x * y);
                }
            }
        }
        _ => return None,
    }
    let small = |((_, factors), x): (&(Id, Vec<Id>), &Rational)| {
        factors.len() <= MAX_FACTORS && bits(x) <= MAX_CONSTANT_BITS
    };
    (form.len() <= MAX_TERMS && form.iter().all(small)).then_some(form)
}
