//! Real expressions as a graph in which equal subexpressions are one node.
//!
//! The constructors fold rational constants exactly and drop zeros and ones. An operand always has
//! a lower index than its user, so every pass over the graph is a loop, not a recursion.

use std::cmp::Ordering;
use std::ops::Neg;

use dashu_base::{Abs, BitTest, Sign, SquareRoot, UnsignedAbs};
use rustc_hash::FxHashMap;

use crate::numeric::{Ball, Function, Rational, Relation, Scalar};

/// Fractions longer than this many bits are not folded further.
pub const MAX_CONSTANT_BITS: usize = 1 << 16;

/// A node of a [`Graph`], or its negative: signs cost nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(2);

    pub(super) fn of(index: usize) -> Self {
        Self(2 * index as u32)
    }

    pub(super) fn index(self) -> usize {
        (self.0 / 2) as usize
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub(super) fn unsigned(self) -> Self {
        Self(self.0 & !1)
    }

    /// `value` with this id's sign.
    pub(super) fn sign<T: Neg<Output = T>>(self, value: T) -> T {
        if self.is_negated() { -value } else { value }
    }
}

impl Neg for Id {
    type Output = Self;

    fn neg(self) -> Self {
        if self == Self::ZERO { self } else { Self(self.0 ^ 1) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// An index into the table of fractions, which are never negative.
    Fraction(u32),
    Pi,
    Variable(u32),
    /// The first operand is never negated.
    Add(Id, Id),
    /// Neither operand is negated.
    Multiply(Id, Id),
    Apply(Function, Id),
    /// The angle of x + iy, given as (y, x).
    Angle(Id, Id),
    Select {
        relation: Relation,
        test: Id,
        yes: Id,
        no: Id,
    },
}

impl Node {
    pub(super) fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Fraction(_) | Self::Pi | Self::Variable(_) => ([Id::ZERO; 3], 0),
            Self::Apply(_, a) => ([a; 3], 1),
            Self::Add(a, b) | Self::Multiply(a, b) | Self::Angle(a, b) => ([a, b, b], 2),
            Self::Select { test, yes, no, .. } => ([test, yes, no], 3),
        };
        ids.into_iter().take(count)
    }
}

#[derive(Clone, Debug)]
struct Slot {
    node: Node,
    /// For a node without variables, the index of its enclosure.
    enclosure: Option<u32>,
    epoch: u32,
}

/// A set of real expressions in numbered variables.
#[derive(Clone, Debug)]
pub struct Graph {
    slots: Vec<Slot>,
    known: FxHashMap<Node, Id>,
    fractions: Vec<Rational>,
    known_fractions: FxHashMap<Rational, Id>,
    enclosures: Vec<Ball>,
    /// Programs run nodes in the order of their epochs. A node's epoch is its index, unless this
    /// is set: a derivative is scheduled beside its value, which keeps few registers alive.
    pub(super) epoch: Option<u32>,
}

/// The content of a graph, for use as a key.
#[derive(PartialEq, Eq, Hash)]
pub struct Listing(Vec<Node>, Vec<Rational>);

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            slots: Vec::new(),
            known: FxHashMap::default(),
            fractions: Vec::new(),
            known_fractions: FxHashMap::default(),
            enclosures: Vec::new(),
            epoch: None,
        };
        graph.integer(0);
        graph.integer(1);
        graph
    }
}

pub(super) fn bits(value: &Rational) -> usize {
    value.numerator().bit_len() + value.denominator().bit_len()
}

impl Graph {
    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.slots.len()
    }

    pub fn listing(&self) -> Listing {
        Listing(self.slots.iter().map(|slot| slot.node).collect(), self.fractions.clone())
    }

    pub(super) fn node(&self, id: Id) -> Node {
        self.slots[id.index()].node
    }

    pub(super) fn epoch_of(&self, id: Id) -> u32 {
        self.slots[id.index()].epoch
    }

    /// Whether the expression has no variables.
    pub fn is_constant(&self, id: Id) -> bool {
        self.slots[id.index()].enclosure.is_some()
    }

    /// An interval around an expression without variables.
    pub fn enclosure(&self, id: Id) -> Option<Ball> {
        self.slots[id.index()].enclosure.map(|at| id.sign(self.enclosures[at as usize]))
    }

    /// The nearest double to an expression without variables.
    pub fn number(&self, id: Id) -> Option<f64> {
        self.enclosure(id).map(|ball| ball.mid.to_f64())
    }

    /// The value of an expression that has folded to a fraction.
    pub fn as_fraction(&self, id: Id) -> Option<Rational> {
        match self.node(id) {
            Node::Fraction(at) => Some(id.sign(self.fractions[at as usize].clone())),
            _ => None,
        }
    }

    /// The sign of an expression without variables, when it can be proved.
    pub fn constant_sign(&self, id: Id) -> Option<Ordering> {
        match self.enclosure(id)? {
            _ if id == Id::ZERO => Some(Ordering::Equal),
            ball if ball.is_positive() => Some(Ordering::Greater),
            ball if ball.is_negative() => Some(Ordering::Less),
            _ => super::exact::sign(self, id),
        }
    }

    /// The nodes that `roots` depend on, operands first.
    pub(super) fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable_through(roots, |id, pending| pending.extend(self.node(id).operands()))
    }

    /// As `reachable`, but following only the operands that `follow` pushes.
    pub(super) fn reachable_through(
        &self,
        roots: &[Id],
        mut follow: impl FnMut(Id, &mut Vec<Id>),
    ) -> Vec<Id> {
        let mut seen = rustc_hash::FxHashSet::default();
        let (mut pending, mut found) = (roots.to_vec(), Vec::new());
        while let Some(id) = pending.pop().map(Id::unsigned) {
            if seen.insert(id) {
                found.push(id);
                follow(id, &mut pending);
            }
        }
        found.sort_unstable();
        found
    }

    /// The variables that `roots` depend on, in rising order.
    pub fn variables(&self, roots: &[Id]) -> Vec<usize> {
        let variable =
            |id| if let Node::Variable(k) = self.node(id) { Some(k as usize) } else { None };
        let mut found: Vec<usize> =
            self.reachable(roots).into_iter().filter_map(variable).collect();
        found.sort_unstable();
        found
    }

    fn push(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let of = |id| self.enclosure(id);
        let enclosure = match node {
            Node::Variable(_) => None,
            _ if !node.operands().all(|id| self.is_constant(id)) => None,
            Node::Fraction(at) => Some(Ball::from(&self.fractions[at as usize])),
            Node::Pi => Some(Ball::pi()),
            Node::Add(a, b) => of(a).zip(of(b)).map(|(a, b)| a + b),
            Node::Multiply(a, b) => of(a).zip(of(b)).map(|(a, b)| a * b),
            Node::Apply(function, a) => of(a).map(|a| a.apply(function)),
            Node::Angle(y, x) => of(y).zip(of(x)).map(|(y, x)| y.atan2(x)),
            Node::Select { relation, test, yes, no } => of(test)
                .zip(of(yes).zip(of(no)))
                .map(|(test, (yes, no))| test.select(relation, yes, no)),
        };
        let id = Id::of(self.slots.len());
        let own = self.epoch.unwrap_or(id.index() as u32);
        let epoch = node.operands().map(|operand| self.epoch_of(operand)).fold(own, u32::max);
        self.slots.push(Slot {
            node,
            enclosure: enclosure.map(|_| self.enclosures.len() as u32),
            epoch,
        });
        self.enclosures.extend(enclosure);
        self.known.insert(node, id);
        id
    }

    pub fn fraction(&mut self, value: Rational) -> Id {
        let (negative, size) = (value.sign() == Sign::Negative, value.abs());
        let id = self.known_fractions.get(&size).copied().unwrap_or_else(|| {
            self.fractions.push(size.clone());
            let id = self.push(Node::Fraction(self.fractions.len() as u32 - 1));
            self.known_fractions.insert(size, id);
            id
        });
        if negative { -id } else { id }
    }

    pub fn integer(&mut self, value: i64) -> Id {
        self.fraction(value.into())
    }

    /// The exact value of a double; zero for one that is not finite.
    pub fn double(&mut self, value: f64) -> Id {
        self.fraction(Rational::try_from(value).unwrap_or_default())
    }

    pub fn pi(&mut self) -> Id {
        self.push(Node::Pi)
    }

    pub fn variable(&mut self, index: usize) -> Id {
        self.push(Node::Variable(index as u32))
    }

    fn foldable(&self, a: Id, b: Id) -> Option<(Rational, Rational)> {
        let both = [a, b].iter().all(|&id| matches!(self.node(id), Node::Fraction(_)));
        let (a, b) = both.then(|| self.as_fraction(a).zip(self.as_fraction(b)))??;
        (bits(&a).max(bits(&b)) <= MAX_CONSTANT_BITS).then_some((a, b))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        if a == Id::ZERO {
            b
        } else if a == -b {
            Id::ZERO
        } else if let Some((x, y)) = self.foldable(a, b) {
            self.fraction(x + y)
        } else {
            a.sign(self.push(Node::Add(a.unsigned(), a.sign(b))))
        }
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.add(a, -b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        let (x, y) = (a.min(b).unsigned(), a.max(b).unsigned());
        let product = if x == Id::ZERO {
            Id::ZERO
        } else if x == Id::ONE {
            y
        } else if let Some((x, y)) = self.foldable(x, y) {
            self.fraction(x * y)
        } else {
            self.push(Node::Multiply(x, y))
        };
        a.sign(b.sign(product))
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        let inverse = self.apply(Function::Recip, b);
        self.mul(a, inverse)
    }

    /// a · top / bottom.
    pub fn times(&mut self, a: Id, top: i64, bottom: usize) -> Id {
        let factor = self.fraction(Rational::from(top) / Rational::from(bottom.max(1)));
        self.mul(a, factor)
    }

    /// Σ aₖ bₖ.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Id, Id)>) -> Id {
        pairs.into_iter().fold(Id::ZERO, |sum, (a, b)| {
            let product = self.mul(a, b);
            self.add(sum, product)
        })
    }

    pub fn apply(&mut self, function: Function, a: Id) -> Id {
        if let Some(value) = self.special_value(function, a) {
            return value;
        }
        match function {
            Function::Recip | Function::Sin => {
                a.sign(self.push(Node::Apply(function, a.unsigned())))
            }
            Function::Cos => self.push(Node::Apply(function, a.unsigned())),
            _ => self.push(Node::Apply(function, a)),
        }
    }

    /// The function's value where that is rational, or for sines and cosines a sum of square roots.
    fn special_value(&mut self, function: Function, a: Id) -> Option<Id> {
        let enclosure = self.enclosure(a)?;
        let value = match (function, self.as_fraction(a)) {
            (Function::Cos, _) => return self.twelfths_of_pi(a).map(|k| self.cosine(k)),
            (Function::Sin, _) => return self.twelfths_of_pi(a).map(|k| self.cosine(k + 18)),
            (Function::Recip, Some(x)) if !x.is_zero() => Rational::ONE / x,
            (Function::Exp, Some(x)) if x.is_zero() => Rational::ONE,
            (Function::Ln, Some(x)) if x.is_one() => Rational::ZERO,
            (Function::Floor, Some(x)) => x.floor().into(),
            (Function::Floor, None) => match enclosure.floor() {
                whole if whole.is_bounded() => whole.mid.to_rational(),
                _ => super::exact::fraction(self, a)?.floor().into(),
            },
            (Function::Sqrt, Some(x)) if x >= Rational::ZERO => {
                let root = Rational::from_parts(
                    x.numerator().unsigned_abs().sqrt().into(),
                    x.denominator().sqrt(),
                );
                (root.sqr() == x).then_some(root)?
            }
            _ => return None,
        };
        Some(self.fraction(value))
    }

    /// The k in 0..24 when `a` is kπ/12 up to whole turns.
    fn twelfths_of_pi(&mut self, a: Id) -> Option<i64> {
        let twelfths = self.multiple_of_pi(a)? * Rational::from(12);
        twelfths.is_int().then(|| i64::try_from(twelfths.floor()).ok())?.map(|k| k.rem_euclid(24))
    }

    /// cos(kπ/12).
    fn cosine(&mut self, k: i64) -> Id {
        let mut quarters = |terms: &[(i64, i64)]| {
            terms.iter().fold(Id::ZERO, |sum, &(factor, radicand)| {
                let radicand = self.integer(radicand);
                let root = self.apply(Function::Sqrt, radicand);
                let term = self.times(root, factor, 4);
                self.add(sum, term)
            })
        };
        match k % 24 {
            0 => Id::ONE,
            1 => quarters(&[(1, 6), (1, 2)]),
            2 => quarters(&[(2, 3)]),
            3 => quarters(&[(2, 2)]),
            4 => quarters(&[(2, 1)]),
            5 => quarters(&[(1, 6), (-1, 2)]),
            6 => Id::ZERO,
            k @ 7..=12 => -self.cosine(12 - k),
            k => self.cosine(24 - k),
        }
    }

    /// The angle of x + iy, in (−π, π].
    pub fn angle(&mut self, y: Id, x: Id) -> Id {
        if y == Id::ZERO {
            let pi = self.pi();
            return self.select(Relation::NonNegative, x, Id::ZERO, pi);
        }
        self.push(Node::Angle(y, x))
    }

    /// `yes` where `test` has the relation to zero, else `no`.
    pub fn select(&mut self, relation: Relation, test: Id, yes: Id, no: Id) -> Id {
        match self.constant_sign(test) {
            Some(sign) if relation.holds(sign) => yes,
            Some(_) => no,
            None if yes == no => yes,
            None => self.push(Node::Select { relation, test, yes, no }),
        }
    }

    pub fn abs(&mut self, a: Id) -> Id {
        self.select(Relation::NonNegative, a, a, -a)
    }
}
