//! Taylor coefficients in one variable, as expressions, by the recurrences of each operation
//! (Griewank and Walther, Evaluating Derivatives, 2008, chapter 13).

use rustc_hash::FxHashMap;

use super::graph::Node;
use super::{Graph, Id, Value};
use crate::numeric::Function;

/// How an expression depends on one variable, as it is written; the simplest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    /// Of this degree at most.
    Polynomial(usize),
    Rational,
    Other,
}

impl Dependence {
    pub const NONE: Self = Self::Polynomial(0);
}

/// Coefficients, lowest power first. Those beyond its end are zero.
type Series = Vec<Id>;

fn term(series: &[Id], power: usize) -> Id {
    series.get(power).copied().unwrap_or_default()
}

impl Graph {
    /// The number of the variable that an expression is, but for its sign.
    pub fn as_variable(&self, id: Id) -> Option<usize> {
        if let Node::Variable(k) = self.node(id) { Some(k as usize) } else { None }
    }

    /// The bits of an expression that is a fraction; none for any other.
    pub fn length(&self, id: Id) -> usize {
        self.as_fraction(id).map_or(0, |fraction| super::graph::bits(&fraction))
    }

    /// The squared moduli of the complex divisors in the values that depend on a variable.
    pub fn divisors(&self, values: &[Value], variable: usize) -> Vec<Value> {
        let is_square = |id: Id| matches!(self.node(id), Node::Multiply(a, b) if a == b);
        let mut norms = Vec::new();
        for id in self.reachable(&Value::flatten(values.iter().copied())) {
            if let Node::Apply(Function::Recip, norm) = self.node(id)
                && matches!(self.node(norm), Node::Add(a, b) if is_square(a) && is_square(b))
            {
                norms.push(Value::from(norm));
            }
        }
        let mut dependence = self.dependence(&norms, variable).into_iter();
        norms.retain(|_| dependence.next() != Some(Dependence::NONE));
        norms
    }

    /// How each value depends on a variable.
    pub fn dependence(&self, values: &[Value], variable: usize) -> Vec<Dependence> {
        use Dependence::{Other, Polynomial, Rational};
        let mut known: FxHashMap<Id, Dependence> = FxHashMap::default();
        for id in self.reachable(&Value::flatten(values.iter().copied())) {
            let (node, of) = (self.node(id), |operand: Id| known[&operand.unsigned()]);
            let worst = node.operands().map(of).max().unwrap_or(Dependence::NONE);
            let own = match node {
                Node::Variable(k) => Polynomial(usize::from(k as usize == variable)),
                _ if worst == Dependence::NONE => worst,
                Node::Add(..) => worst,
                Node::Multiply(a, b) => match (of(a), of(b)) {
                    (Polynomial(first), Polynomial(second)) => {
                        Polynomial(first.saturating_add(second))
                    }
                    _ => worst,
                },
                Node::Apply(Function::Recip, _) => worst.max(Rational),
                Node::Select { test, .. } if of(test) == Dependence::NONE => worst,
                _ => Other,
            };
            known.insert(id, own);
        }
        values.iter().map(|z| known[&z.re.unsigned()].max(known[&z.im.unsigned()])).collect()
    }

    /// For each value, its first `count` coefficients in a step of the variable, without trailing
    /// zeros. If a value is an analytic function of x + iy, those in x are its coefficients as that.
    /// Gives up when the graph passes `max_size` nodes.
    pub fn taylor(
        &mut self,
        values: &[Value],
        variable: usize,
        count: usize,
        max_size: usize,
    ) -> Option<Vec<Vec<Value>>> {
        // Only what depends on the variable is in here.
        let mut known: FxHashMap<Id, Series> = FxHashMap::default();
        let of = |known: &FxHashMap<Id, Series>, id: Id| match known.get(&id.unsigned()) {
            Some(series) => series.iter().map(|&c| id.sign(c)).collect(),
            None => vec![id],
        };
        for id in self.reachable(&Value::flatten(values.iter().copied())) {
            let node = self.node(id);
            if node == Node::Variable(variable as u32) {
                known.insert(id, [id, Id::ONE].into_iter().take(count).collect());
            } else if node.operands().any(|operand| known.contains_key(&operand.unsigned())) {
                let mut series = match node {
                    Node::List(..) => vec![id],
                    // In place of a series, the larger exponential that holds those of its entries.
                    Node::Exponential { .. } => {
                        let entries: Vec<Series> =
                            self.exponent(id).into_iter().map(|x| of(&known, x)).collect();
                        let power =
                            |k: usize| entries.iter().map(|series| term(series, k)).collect();
                        vec![self.exponential_series(&(0..count).map(power).collect::<Vec<_>>())]
                    }
                    Node::Entry { of: exponential, row, column } => {
                        let (all, size) = (known[&exponential][0], self.rows_of(exponential));
                        let higher = (1..count)
                            .map(|k| self.entry(all, row as usize, k * size + column as usize));
                        [id].into_iter().chain(higher).collect()
                    }
                    _ => {
                        let operands: Vec<Series> =
                            node.operands().map(|a| of(&known, a)).collect();
                        self.expand(id, &operands, count)
                    }
                };
                series.truncate(1 + series.iter().rposition(|&c| c != Id::ZERO).unwrap_or(0));
                known.insert(id, series);
            }
            if self.size() > max_size {
                return None;
            }
        }
        let complex = |z: &Value| {
            let [re, im] = z.parts().map(|part| of(&known, part));
            (0..re.len().max(im.len()))
                .map(|k| Value { re: term(&re, k), im: term(&im, k) })
                .collect()
        };
        Some(values.iter().map(complex).collect())
    }

    /// The series of a node, from those of its operands.
    fn expand(&mut self, id: Id, operands: &[Series], count: usize) -> Series {
        let (a, b) = (&operands[0], &operands[operands.len() - 1]);
        let mut y = vec![id];
        // The series of the function's derivative, where that needs one of its own.
        let mut slope = Series::new();
        for k in 1..count {
            let next = match self.node(id) {
                Node::Add(..) => self.add(term(a, k), term(b, k)),
                Node::Multiply(..) => self.convolution(a, b, k),
                Node::Select { relation, test, .. } => {
                    self.select(relation, test, term(&operands[1], k), term(b, k))
                }
                Node::Apply(Function::Recip, _) => {
                    let rest = self.convolution(a, &y, k);
                    -self.mul(rest, id)
                }
                Node::Apply(Function::Sqrt, _) => {
                    let square = self.convolution(&y, &y, k);
                    let (rest, twice) = (self.sub(term(a, k), square), self.times(id, 2, 1));
                    self.div(rest, twice)
                }
                Node::Apply(Function::Exp, _) => self.integral(a, &y, k),
                Node::Apply(Function::Ln, _) => {
                    self.extend_reciprocal(&mut slope, a);
                    self.integral(a, &slope, k)
                }
                Node::Apply(function @ (Function::Sin | Function::Cos), _) => {
                    // Either way, the slope's own derivative is minus the function.
                    slope.push(match (k, function) {
                        (1, Function::Sin) => self.apply(Function::Cos, a[0]),
                        (1, _) => -self.apply(Function::Sin, a[0]),
                        _ => -self.integral(a, &y, k - 1),
                    });
                    self.integral(a, &slope, k)
                }
                // The angle of b + ia has the derivative (b a′ − a b′)/(a² + b²).
                Node::Angle(..) => {
                    let mut norm = Series::new();
                    for j in 0..k {
                        let squares = [self.convolution(a, a, j), self.convolution(b, b, j)];
                        norm.push(self.add(squares[0], squares[1]));
                    }
                    self.extend_reciprocal(&mut slope, &norm);
                    let [over_a, over_b]: [Series; 2] =
                        [a, b].map(|x| (0..k).map(|j| self.convolution(x, &slope, j)).collect());
                    let parts = [self.integral(a, &over_b, k), self.integral(b, &over_a, k)];
                    self.sub(parts[0], parts[1])
                }
                Node::List(..)
                | Node::Exponential { .. }
                | Node::Entry { .. }
                | Node::Apply(Function::Floor, _)
                | Node::Fraction(_)
                | Node::Pi
                | Node::Variable(_) => Id::ZERO,
            };
            y.push(next);
        }
        y
    }

    /// Coefficient k of a product.
    fn convolution(&mut self, a: &[Id], b: &[Id], k: usize) -> Id {
        self.dot((0..=k).map(|j| (term(a, j), term(b, k - j))))
    }

    /// Coefficient k of ∫ `slope` da.
    fn integral(&mut self, a: &[Id], slope: &[Id], k: usize) -> Id {
        let weighted: Series = (0..=k).map(|j| self.times(term(a, j), j as i64, k)).collect();
        self.convolution(&weighted, slope, k)
    }

    /// Adds the next coefficient of 1/a.
    fn extend_reciprocal(&mut self, inverse: &mut Series, a: &[Id]) {
        let next = match inverse.first() {
            None => self.apply(Function::Recip, a[0]),
            Some(&first) => {
                let rest = self.convolution(a, inverse, inverse.len());
                -self.mul(rest, first)
            }
        };
        inverse.push(next);
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Binding, Lowering, Program, parse};
    use super::*;
    use crate::numeric::C64;

    fn lowered(text: &str) -> (Graph, Value) {
        let mut lowering = Lowering::default();
        let [re, im] = [0, 1].map(|k| lowering.graph.variable(k));
        lowering.names.insert("z".into(), Binding::Scalar(Value { re, im }));
        let value = lowering.lower(&parse(text, 0).unwrap()).unwrap();
        (lowering.graph, value)
    }

    #[test]
    fn the_coefficients_are_those_of_cauchys_integral() {
        let text = "sqrt(z + 2i)*exp(i*z)/(3 + z^3) + ln(i*z - 2)*sin(z^2) + cos(1/(z + 2)) \
            + tr(expm(z*[[0, 1, 0], [0, 0, 1], [6, -11, 6]]))";
        let f = |z: C64| {
            (z + 2.0 * C64::I).sqrt() * (C64::I * z).exp() / (3.0 + z.powu(3))
                + (C64::I * z - 2.0).ln() * (z * z).sin()
                + (z + 2.0).inv().cos()
                + z.exp()
                + (2.0 * z).exp()
                + (3.0 * z).exp()
        };
        let (mut graph, value) = lowered(text);
        let series = graph.taylor(&[value], 0, 7, usize::MAX).unwrap().remove(0);
        let parts = Program::compile(&graph, 2, &Value::flatten(series)).evaluate(&[0.5, 0.2]);
        for (k, parts) in (0..).zip(parts.as_chunks::<2>().0) {
            let steps =
                (0..64).map(|j| C64::from_polar(0.3, std::f64::consts::TAU * f64::from(j) / 64.0));
            let mean = steps.map(|x| f(C64::new(0.5, 0.2) + x) / x.powi(k)).sum::<C64>() / 64.0;
            assert!((C64::new(parts[0], parts[1]) - mean).norm() < 1e-11, "power {k}");
        }
    }

    #[test]
    fn polynomials_and_fractions_are_told_from_the_rest() {
        use Dependence::{Other, Polynomial, Rational};
        for (text, wanted) in
            [("exp(2)*(z + i)^3 - z", Polynomial(3)), ("z/(1 + 1/z)", Rational), ("sqrt(z)", Other)]
        {
            let (graph, value) = lowered(text);
            assert_eq!(graph.dependence(&[value], 0), [wanted]);
        }
    }
}
