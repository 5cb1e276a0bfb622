//! Exact expansion over the rationals, which is how an equation is shown to vanish identically.
//!
//! Every part that is not a sum or a product counts as an independent real unknown, an "atom". Three
//! identities are used besides: (√x)² = x, sin² = 1 − cos², and det exp X = 1 for a traceless 2 × 2
//! matrix. What expands to zero is therefore zero wherever the atoms are defined; the converse need
//! not hold.

use rustc_hash::FxHashMap;

use super::graph::{MAX_CONSTANT_BITS, Node, bits};
use super::{Graph, Id};
use crate::numeric::{Ball, Function, Halt, Rational};

/// The highest total degree of a term.
const MAX_DEGREE: usize = 512;

/// Atoms in rising order, with repeats.
type Monomial = Vec<Id>;

#[derive(Clone, Debug, Default, PartialEq)]
struct Polynomial(FxHashMap<Monomial, Rational>);

impl Polynomial {
    fn term(monomial: Monomial, coefficient: Rational) -> Self {
        let mut polynomial = Self::default();
        polynomial.add_term(monomial, coefficient);
        polynomial
    }

    fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    fn add_term(&mut self, monomial: Monomial, coefficient: Rational) {
        use std::collections::hash_map::Entry;
        match self.0.entry(monomial) {
            Entry::Vacant(_) if coefficient.is_zero() => {}
            Entry::Vacant(slot) => drop(slot.insert(coefficient)),
            Entry::Occupied(mut slot) => {
                *slot.get_mut() += coefficient;
                if slot.get().is_zero() {
                    slot.remove();
                }
            }
        }
    }

    /// Splits into a coefficient, made of constants, for each monomial in the other atoms.
    fn by_variables(&self, graph: &Graph) -> std::collections::BTreeMap<Monomial, Self> {
        let mut groups = std::collections::BTreeMap::<Monomial, Self>::new();
        for (monomial, coefficient) in &self.0 {
            let (constants, variables) =
                monomial.iter().partition(|&&atom| graph.is_constant(atom));
            groups.entry(variables).or_default().add_term(constants, coefficient.clone());
        }
        groups
    }

    /// Whether a polynomial in constants is certainly not zero.
    fn is_proved_nonzero(&self, graph: &Graph) -> bool {
        let atom = |&id: &Id| graph.enclosure(id).unwrap_or(Ball::unbounded(Default::default()));
        match self.0.keys().next() {
            Some(only) if self.0.len() == 1 => only.iter().all(|id| atom(id).excludes_zero()),
            _ => {
                let term = |(monomial, c): (&Monomial, &Rational)| {
                    monomial.iter().map(atom).fold(Ball::from(c), |p, x| p * x)
                };
                self.0.iter().map(term).fold(Ball::ZERO, |sum, x| sum + x).excludes_zero()
            }
        }
    }
}

/// Polynomial arithmetic with a bound on its work.
struct Algebra<'a> {
    /// What the square of an atom is replaced by.
    squares: FxHashMap<Id, Polynomial>,
    budget: usize,
    halt: Halt<'a>,
    /// Products of variables among this many first nodes of the graph are atoms too.
    whole: usize,
}

impl Algebra<'_> {
    fn spend(&mut self, work: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(work)?;
        Some(())
    }

    /// Adds a·b to `sum`, or subtracts it.
    fn add_product(
        &mut self,
        sum: &mut Polynomial,
        a: &Polynomial,
        b: &Polynomial,
        subtract: bool,
    ) -> Option<()> {
        self.spend(a.0.len().checked_mul(b.0.len())?)?;
        let mut pending = Vec::new();
        for (left, x) in &a.0 {
            if self.halt.is_due() {
                return None;
            }
            for (right, y) in &b.0 {
                pending
                    .push(([&left[..], right].concat(), if subtract { -(x * y) } else { x * y }));
                while let Some((mut monomial, coefficient)) = pending.pop() {
                    let length = bits(&coefficient);
                    if monomial.len() > MAX_DEGREE || length > MAX_CONSTANT_BITS {
                        return None;
                    }
                    self.spend(monomial.len() / 32 + (length / 256).pow(2))?;
                    monomial.sort_unstable();
                    let square =
                        |pair: &[Id]| pair[0] == pair[1] && self.squares.contains_key(&pair[0]);
                    let Some(at) = monomial.windows(2).position(square) else {
                        sum.add_term(monomial, coefficient);
                        continue;
                    };
                    let (atom, _) = (monomial.remove(at), monomial.remove(at));
                    self.spend(self.squares[&atom].0.len())?;
                    let replaced = self.squares[&atom].0.iter();
                    pending.extend(
                        replaced.map(|(factors, c)| {
                            ([&monomial[..], factors].concat(), c * &coefficient)
                        }),
                    );
                }
            }
        }
        Some(())
    }

    fn expand(&mut self, graph: &mut Graph, roots: &[Id]) -> Option<Vec<Polynomial>> {
        let mut uses: FxHashMap<Id, usize> =
            roots.iter().map(|id| (id.unsigned(), usize::MAX / 2)).collect();
        let whole = self.whole;
        let is_open = |graph: &Graph, id: Id| match graph.node(id) {
            Node::Multiply(a, b) => {
                id.index() >= whole || graph.is_constant(a) || graph.is_constant(b)
            }
            Node::Apply(Function::Sqrt, a) => id.index() >= whole || graph.is_constant(a),
            node => matches!(node, Node::Add(..)),
        };
        // The q of an atom cosh √q.
        let argument = |graph: &Graph, id: Id| match graph.node(id) {
            Node::Entry { of, row: 0, column: 0 } if id.index() >= whole => {
                graph.hyperbolic_argument(of)
            }
            _ => None,
        };
        let order = graph.reachable_through(roots, |id, pending| {
            let operands = graph.node(id).operands().filter(|_| is_open(graph, id));
            for operand in operands.chain(argument(graph, id)) {
                *uses.entry(operand.unsigned()).or_default() += 1;
                pending.push(operand);
            }
        });
        let mut known: FxHashMap<Id, Polynomial> = FxHashMap::default();
        let signed = |known: &FxHashMap<Id, Polynomial>, id: Id| {
            Polynomial(
                known[&id.unsigned()]
                    .0
                    .iter()
                    .map(|(m, c)| (m.clone(), id.sign(c.clone())))
                    .collect(),
            )
        };
        for id in order {
            let (node, open) = (graph.node(id), is_open(graph, id));
            let mut result = Polynomial::default();
            match (node, graph.as_fraction(id)) {
                (_, Some(fraction)) => result.add_term(Vec::new(), fraction),
                (Node::Add(a, b), _) => {
                    self.spend(known[&a].0.len() + known[&b.unsigned()].0.len())?;
                    result = known[&a].clone();
                    for (monomial, coefficient) in &known[&b.unsigned()].0 {
                        result.add_term(monomial.clone(), b.sign(coefficient.clone()));
                    }
                }
                (Node::Multiply(a, b), _) if open => {
                    self.add_product(&mut result, &known[&a], &known[&b], false)?
                }
                _ => result.add_term(vec![id], Rational::ONE),
            }
            if let (Node::Apply(Function::Sqrt, a), true) = (node, open) {
                self.squares.insert(id, signed(&known, a));
            } else if let Node::Apply(Function::Sin, a) = node {
                let cosine = graph.apply(Function::Cos, a);
                let mut square = Polynomial::term(vec![cosine; 2], -Rational::ONE);
                square.add_term(Vec::new(), Rational::ONE);
                self.squares.insert(id, square);
            } else if let (Node::Entry { of, .. }, Some(q)) = (node, argument(graph, id)) {
                let ratio_squared = Polynomial::term(vec![graph.entry(of, 0, 1); 2], Rational::ONE);
                let mut square = Polynomial::term(Vec::new(), Rational::ONE);
                self.add_product(&mut square, &signed(&known, q), &ratio_squared, false)?;
                self.squares.insert(id, square);
            }
            let operands = node.operands().filter(|_| open).chain(argument(graph, id));
            for operand in operands.map(Id::unsigned) {
                if uses.entry(operand).and_modify(|count| *count -= 1).or_default() == &0 {
                    known.remove(&operand);
                }
            }
            known.insert(id, result);
        }
        Some(roots.iter().map(|&root| signed(&known, root)).collect())
    }
}

/// Whether an expression expands to zero within `budget` operations on terms.
pub fn is_zero(graph: &mut Graph, root: Id, budget: usize) -> bool {
    let mut algebra =
        Algebra { squares: FxHashMap::default(), budget, halt: Halt::NEVER, whole: 0 };
    algebra.expand(graph, &[root]).is_some_and(|expanded| expanded[0].is_zero())
}

/// The positions of some of `roots` such that each of the others is proved to be a combination of
/// them with constant coefficients, or zero. Products among the first `whole` nodes of the graph are
/// not multiplied out. Gives up after `budget` operations on terms, or at a halt.
pub fn independent(
    graph: &mut Graph,
    roots: &[Id],
    whole: usize,
    budget: usize,
    halt: Halt,
) -> Option<Vec<usize>> {
    let mut algebra = Algebra { squares: FxHashMap::default(), budget, halt, whole };
    // Fraction-free elimination. Each pivot is proved non-zero, so every step can be undone.
    let mut pivots: Vec<(Monomial, Polynomial, Polynomial)> = Vec::new();
    let mut kept = Vec::new();
    for (position, mut row) in algebra.expand(graph, roots)?.into_iter().enumerate() {
        let mut groups = row.by_variables(graph);
        for (monomial, pivot, pivot_row) in &pivots {
            if let Some(factor) = groups.get(monomial) {
                let mut reduced = Polynomial::default();
                algebra.add_product(&mut reduced, pivot, &row, false)?;
                algebra.add_product(&mut reduced, factor, pivot_row, true)?;
                row = reduced;
                groups = row.by_variables(graph);
            }
        }
        if !row.is_zero() {
            kept.push(position);
            // A pivot of the highest degree is rarely present in the rows that follow.
            let usable =
                groups.into_iter().filter(|(_, coefficient)| coefficient.is_proved_nonzero(graph));
            pivots.extend(
                usable
                    .max_by_key(|(monomial, _)| monomial.len())
                    .map(|(monomial, pivot)| (monomial, pivot, row)),
            );
        }
    }
    Some(kept)
}

#[cfg(test)]
mod tests {
    use super::super::{Binding, Lowering, parse};
    use super::*;

    fn kept(texts: &[&str]) -> Vec<usize> {
        let mut lowering = Lowering::default();
        for (k, name) in ["x", "y"].into_iter().enumerate() {
            let variable = lowering.graph.variable(k);
            lowering.names.insert(name.into(), Binding::Scalar(variable.into()));
        }
        let roots: Vec<Id> =
            texts.iter().map(|text| lowering.real(&parse(text, 0).unwrap()).unwrap()).collect();
        independent(&mut lowering.graph, &roots, 0, 100_000, Halt::NEVER).unwrap()
    }

    #[test]
    fn only_exact_identities_drop_an_equation() {
        assert_eq!(
            kept(&[
                "(x + y)^2 - x^2 - 2*x*y - y^2",
                "sin(x)^2 + cos(x)^2 - 1",
                "(sqrt(2)*x)^2 - 2*x^2"
            ]),
            [0; 0]
        );
        assert_eq!(kept(&["cos(1)*(x^2 - 1)", "y", "sin(1)*(x - 1)*(x + 1) + pi*y"]), [0, 1]);
        assert_eq!(kept(&["x^2 - 1", "x^2 - 1 + 1e-400*x", "1e-900*y"]), [0, 1, 2]);
        assert_eq!(kept(&["x - cos(0.3)", "sin(0.3)"]), [0, 1]);
    }
}
