//! Exact values of expressions without variables.

use std::cmp::Ordering;

use dashu_base::Abs;
use rustc_hash::FxHashMap;

use super::graph::{MAX_CONSTANT_BITS, Node};
use super::{Graph, Id, Value};
use crate::numeric::exact::{Field, Surd};
use crate::numeric::{Function, Rational};

/// How often the field may grow for roots whose radicands depend on other roots.
const MAX_ROUNDS: usize = 8;
/// The most work in one evaluation, in machine words of intermediate results.
const MAX_WORK: usize = 1 << 22;

/// The most rows of a real matrix whose exponential is summed exactly, if it is nilpotent.
const MAX_NILPOTENT_ROWS: usize = 16;

/// Why exact arithmetic cannot hold a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Inexact {
    #[error("it involves {0}, which rationals and square roots cannot express")]
    Transcendental(&'static str),
    #[error("it has a nested square root whose independence is not shown")]
    NestedRoot,
    #[error("it is undefined")]
    Undefined,
    #[error("it passes a limit of the exact arithmetic")]
    TooLarge,
}

type Exact = Result<Surd, Inexact>;

struct Evaluation<'a> {
    graph: &'a Graph,
    field: &'a Field,
    values: FxHashMap<Id, Exact>,
    /// The entries of each exponential that has an exact value.
    exponentials: FxHashMap<Id, Vec<Surd>>,
    /// Radicands that the field lacked.
    missing: Vec<Rational>,
}

impl Evaluation<'_> {
    fn of(&self, id: Id) -> Exact {
        self.values[&id.unsigned()]
            .as_ref()
            .map(|x| if id.is_negated() { -x } else { x.clone() })
            .map_err(Clone::clone)
    }

    fn sign(&self, x: &Surd) -> Result<Ordering, Inexact> {
        self.field.sign(x).ok_or(Inexact::TooLarge)
    }

    fn node(&mut self, id: Id) -> Exact {
        Ok(match self.graph.node(id) {
            Node::Fraction(_) => self.graph.as_fraction(id).unwrap_or_default().into(),
            Node::Pi => return Err(Inexact::Transcendental("π")),
            Node::Variable(_) => return Err(Inexact::Undefined),
            Node::Add(a, b) => &self.of(a)? + &self.of(b)?,
            Node::Multiply(a, b) => self.field.mul(&self.of(a)?, &self.of(b)?),
            Node::Angle(..) => return Err(Inexact::Transcendental("an angle")),
            Node::Select { relation, test, yes, no } => {
                self.of(if relation.holds(self.sign(&self.of(test)?)?) { yes } else { no })?
            }
            Node::Apply(function, a) => self.apply(function, self.of(a)?)?,
            Node::List(..) => Rational::ZERO.into(),
            Node::Exponential { .. } => {
                let entries = self.nilpotent_exponential(id)?;
                self.exponentials.insert(id, entries);
                Rational::ZERO.into()
            }
            Node::Entry { of, row, column } => {
                self.of(of)?;
                let at = row as usize * self.graph.rows_of(of) + column as usize;
                self.exponentials[&of][at].clone()
            }
        })
    }

    /// Σ Xᵏ/k!, if that ends.
    fn nilpotent_exponential(&self, id: Id) -> Result<Vec<Surd>, Inexact> {
        let (n, endless) = (self.graph.rows_of(id), Inexact::Transcendental("expm"));
        if n > MAX_NILPOTENT_ROWS {
            return Err(endless);
        }
        let x: Vec<Surd> =
            self.graph.exponent(id).into_iter().map(|id| self.of(id)).collect::<Result<_, _>>()?;
        let zero = Surd::from(Rational::ZERO);
        let mut term = vec![zero.clone(); n * n];
        term.iter_mut().step_by(n + 1).for_each(|entry| *entry = Rational::ONE.into());
        let mut sum = term.clone();
        for k in 1..=n {
            let reciprocal = Surd::from(Rational::ONE / Rational::from(k));
            let next = |at: usize| {
                let product = |l: usize| self.field.mul(&term[at / n * n + l], &x[l * n + at % n]);
                let entry = (0..n).fold(zero.clone(), |entry, l| &entry + &product(l));
                self.field.mul(&entry, &reciprocal)
            };
            term = (0..n * n).map(next).collect();
            // Every power of a nilpotent matrix is traceless, and one with n such powers is nilpotent.
            if !term.iter().step_by(n + 1).fold(zero.clone(), |trace, z| &trace + z).is_zero() {
                return Err(endless);
            } else if term.iter().map(Surd::words).sum::<usize>() > MAX_CONSTANT_BITS / 16 {
                return Err(Inexact::TooLarge);
            }
            sum = sum.iter().zip(&term).map(|(total, entry)| total + entry).collect();
        }
        Ok(sum)
    }

    fn apply(&mut self, function: Function, x: Surd) -> Exact {
        let one = Surd::from(Rational::ONE);
        match function {
            Function::Recip => self.field.inv(&x).ok_or(Inexact::Undefined),
            Function::Sqrt if self.sign(&x)?.is_lt() => Err(Inexact::Undefined),
            Function::Sqrt => match x.as_rational() {
                Some(radicand) => self.field.sqrt(&radicand).ok_or_else(|| {
                    self.missing.push(radicand.abs());
                    Inexact::TooLarge
                }),
                None => self.field.sqrt_of(&x).ok_or_else(|| {
                    self.missing.extend(self.field.denest(&x).map(|(_, radicand)| radicand));
                    Inexact::NestedRoot
                }),
            },
            Function::Floor => {
                let [ball, _] = self.field.ball(&x);
                match (x.as_rational(), ball.floor()) {
                    (Some(fraction), _) => Ok(Rational::from(fraction.floor()).into()),
                    (None, whole) if whole.is_bounded() => Ok(whole.mid.to_rational().into()),
                    _ => Err(Inexact::TooLarge),
                }
            }
            Function::Exp | Function::Cos if x.is_zero() => Ok(one),
            Function::Sin if x.is_zero() => Ok(x),
            Function::Ln if x == one => Ok(Rational::ZERO.into()),
            Function::Exp => Err(Inexact::Transcendental("exp")),
            Function::Ln => Err(Inexact::Transcendental("ln")),
            Function::Sin | Function::Cos => Err(Inexact::Transcendental("a sine or cosine")),
        }
    }
}

/// The fractions whose square roots occur in `roots`.
pub fn radicands(graph: &Graph, roots: &[Id]) -> Vec<Rational> {
    let root_of_fraction = |id: Id| match graph.node(id) {
        Node::Apply(Function::Sqrt, a) => {
            graph.as_fraction(a).filter(|radicand| *radicand > Rational::ZERO)
        }
        _ => None,
    };
    graph.reachable(roots).into_iter().filter_map(root_of_fraction).collect()
}

/// Each value exactly or the reason against it, in one field that holds all their square roots.
pub fn evaluate(graph: &Graph, roots: &[Value]) -> Result<(Field, Vec<Exact>), Inexact> {
    let order = graph.reachable(&Value::flatten(roots.iter().copied()));
    let mut radicands = radicands(graph, &Value::flatten(roots.iter().copied()));
    for _ in 0..MAX_ROUNDS {
        let field = Field::new(&radicands).map_err(|_| Inexact::TooLarge)?;
        let mut run = Evaluation {
            graph,
            field: &field,
            values: FxHashMap::default(),
            exponentials: FxHashMap::default(),
            missing: Vec::new(),
        };
        let mut work = 0;
        for &id in &order {
            let value = run.node(id);
            let words = value.as_ref().map_or(0, Surd::words);
            work += words;
            if words > MAX_CONSTANT_BITS / 16 || work > MAX_WORK {
                return Err(Inexact::TooLarge);
            }
            run.values.insert(id, value);
        }
        let complex =
            |value: &Value| Ok(&run.of(value.re)? + &field.mul(&Surd::i(), &run.of(value.im)?));
        let values: Vec<Exact> = roots.iter().map(complex).collect();
        if run.missing.is_empty() || values.iter().all(Result::is_ok) {
            return Ok((field, values));
        }
        radicands.append(&mut run.missing);
    }
    Err(Inexact::TooLarge)
}

/// The exact sign of a real constant.
pub(super) fn sign(graph: &Graph, id: Id) -> Option<Ordering> {
    if let Some(fraction) = graph.as_fraction(id) {
        return Some(fraction.cmp(&Rational::ZERO));
    }
    let (field, values) = evaluate(graph, &[id.into()]).ok()?;
    field.sign(values[0].as_ref().ok()?)
}

/// The value of a real constant, if it is rational.
pub(super) fn fraction(graph: &Graph, id: Id) -> Option<Rational> {
    graph
        .as_fraction(id)
        .or_else(|| evaluate(graph, &[id.into()]).ok()?.1[0].as_ref().ok()?.as_rational())
}

/// An exact number as an expression.
pub fn value(field: &Field, number: &Surd, g: &mut Graph) -> Value {
    let mut sum = Value::ZERO;
    for (monomial, coefficient) in number.terms() {
        let root = Value::from(g.fraction(field.square(*monomial).into())).sqrt(g);
        sum = sum.add(root.scale(g.fraction(coefficient.clone()), g), g);
    }
    sum
}
