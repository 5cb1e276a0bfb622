//! Real expressions as a graph in which equal subexpressions are one node.
//!
//! An operand always has a lower index than its user, so every pass over the graph is a loop, not a
//! recursion.

use std::ops::Neg;

use dashu_base::{Abs, BitTest, Sign};
use rustc_hash::FxHashMap;

use crate::numeric::{Ball, Function, Long, Rational, Relation, Scalar};

/// Fractions longer than this many bits are not folded further.
pub const MAX_CONSTANT_BITS: usize = 1 << 16;
/// A constant whose radius is above this, relative to its value, has lost digits to cancellation. It
/// is evaluated again with each of these numbers of bits, until it has `SHARP_BITS`.
const BLUNT: f64 = 1e-100;
const LONG_BITS: [usize; 2] = [1536, 6144];
const SHARP_BITS: usize = 370;
/// That is done for formulas of up to this many nodes, and this often in one graph.
const MAX_SHARPENED: usize = 200;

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
    /// An entry of a matrix and the list of those after it, which ends in zero. It has no value.
    List(Id, Id),
    /// The exponential of the real matrix that a list gives row by row. Only its entries have values.
    Exponential {
        list: Id,
        size: u32,
    },
    /// An entry of an exponential, counted from 0.
    Entry {
        of: Id,
        row: u32,
        column: u32,
    },
}

impl Node {
    pub(super) fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Fraction(_) | Self::Pi | Self::Variable(_) => ([Id::ZERO; 3], 0),
            Self::Apply(_, a) | Self::Exponential { list: a, .. } | Self::Entry { of: a, .. } => {
                ([a; 3], 1)
            }
            Self::Add(a, b) | Self::Multiply(a, b) | Self::Angle(a, b) | Self::List(a, b) => {
                ([a, b, b], 2)
            }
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
    /// One more than the highest variable that it depends on.
    reach: u32,
}

/// A set of real expressions in numbered variables.
#[derive(Clone, Debug)]
pub struct Graph {
    slots: Vec<Slot>,
    known: FxHashMap<Node, Id>,
    fractions: Vec<Rational>,
    known_fractions: FxHashMap<Rational, Id>,
    enclosures: Vec<Ball>,
    sharpened: usize,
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
            sharpened: 0,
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

    /// Whether the expression depends on `variable`, or on one with a higher number.
    pub(super) fn reaches(&self, id: Id, variable: Id) -> bool {
        self.slots[id.index()].reach >= self.slots[variable.index()].reach
    }

    /// The entries of a constant exponential, which are kept after its own enclosure.
    pub(super) fn enclosed_entries(&self, exponential: Id) -> Option<&[Ball]> {
        let first = self.slots[exponential.index()].enclosure? as usize + 1;
        self.enclosures.get(first..first + self.rows_of(exponential).pow(2))
    }

    /// Keeps the entries of the constant exponential that was pushed last.
    pub(super) fn attach_entries(&mut self, entries: Vec<Ball>) {
        self.enclosures.extend(entries);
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

    pub(super) fn push(&mut self, node: Node) -> Id {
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
            Node::List(..) | Node::Exponential { .. } => Some(Ball::ZERO),
            Node::Entry { of, row, column } => {
                let at = row as usize * self.rows_of(of) + column as usize;
                self.enclosed_entries(of).map(|entries| entries[at])
            }
        };
        let reach = match node {
            Node::Variable(k) => k + 1,
            _ => node.operands().map(|id| self.slots[id.index()].reach).fold(0, u32::max),
        };
        let id = Id::of(self.slots.len());
        let own = self.epoch.unwrap_or(id.index() as u32);
        let epoch = node.operands().map(|operand| self.epoch_of(operand)).fold(own, u32::max);
        self.slots.push(Slot {
            node,
            enclosure: enclosure.map(|_| self.enclosures.len() as u32),
            epoch,
            reach,
        });
        self.enclosures.extend(enclosure);
        self.known.insert(node, id);
        if enclosure.is_some_and(|ball| ball.is_bounded() && ball.radius > BLUNT * ball.upper()) {
            self.sharpen(id);
        }
        id
    }

    /// Tightens the enclosure of the latest constant, unless it may be zero because an operand may.
    fn sharpen(&mut self, id: Id) {
        let is_clear = |operand| self.enclosure(operand).is_some_and(Ball::excludes_zero);
        let is_fraction = matches!(self.node(id), Node::Fraction(_));
        if self.sharpened >= MAX_SHARPENED || is_fraction || !self.node(id).operands().all(is_clear)
        {
            return;
        }
        self.sharpened += 1;
        let mut count = 0;
        let order = self.reachable_through(&[id], |id, pending| {
            count += 1;
            pending.extend(self.node(id).operands().filter(|_| count <= MAX_SHARPENED));
        });
        let mut values = LONG_BITS
            .iter()
            .filter(|_| count <= MAX_SHARPENED)
            .filter_map(|&bits| self.long_value(&order, bits));
        if let (Some(value), Some(last)) =
            (values.find(|value| value.has_bits(SHARP_BITS)), self.enclosures.last_mut())
        {
            *last = value.ball();
        }
    }

    /// The last of these constants, each of which comes after its operands.
    fn long_value(&self, order: &[Id], bits: usize) -> Option<Long> {
        let mut values: FxHashMap<Id, Long> = FxHashMap::default();
        for &id in order {
            let of = |operand: Id| operand.sign(values[&operand.unsigned()].clone());
            // A bounded enclosure also shows that the operation is off its branch cut.
            let guess = self.enclosure(id).filter(|ball| ball.is_bounded())?.mid;
            let value = match self.node(id) {
                Node::Fraction(at) => Long::new(&self.fractions[at as usize], bits),
                Node::Pi => Long::pi(bits)?,
                Node::Add(a, b) => of(a).add(&of(b)),
                Node::Multiply(a, b) => of(a).mul(&of(b)),
                Node::Apply(Function::Recip, a) => of(a).recip()?,
                Node::Apply(Function::Sqrt, a) => of(a).sqrt()?,
                Node::Apply(Function::Exp, a) => of(a).exp()?,
                Node::Apply(Function::Ln, a) => of(a).ln(guess)?,
                Node::Apply(Function::Sin, a) => of(a).sin_cos()?.0,
                Node::Apply(Function::Cos, a) => of(a).sin_cos()?.1,
                Node::Angle(y, x) => of(y).angle(&of(x), guess)?,
                Node::Apply(Function::Floor, _) | Node::Select { .. } | Node::Variable(_) => {
                    return None;
                }
                Node::List(..) | Node::Exponential { .. } | Node::Entry { .. } => return None,
            };
            values.insert(id, value);
        }
        values.remove(order.last()?)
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
}
