//! Writes a graph back as a formula, for people to read.

use super::graph::Node;
use super::{Graph, Id, Value};
use crate::numeric::{Function, Relation, decimal};

/// The most nodes written; a graph can stand for an exponentially long formula.
const MAX_NODES: usize = 60;

struct Writer<'a> {
    graph: &'a Graph,
    names: &'a [&'a str],
    left: usize,
}

impl Graph {
    /// The value as text, with `names` for the variables and constants rounded to ten digits.
    pub fn show(&self, value: Value, names: &[&str]) -> String {
        let mut writer = Writer { graph: self, names, left: MAX_NODES };
        let (re, im) = (writer.sum(value.re), writer.factor(value.im));
        let (minus, size) = im.strip_prefix('-').map_or((false, &*im), |size| (true, size));
        let imaginary = if size == "1" { "i".into() } else { format!("i*{size}") };
        match (value.parts(), minus) {
            ([_, Id::ZERO], _) => re,
            ([Id::ZERO, _], _) => format!("{}{imaginary}", if minus { "-" } else { "" }),
            _ => format!("{re} {} {imaginary}", if minus { '-' } else { '+' }),
        }
    }
}

impl Writer<'_> {
    fn sum(&mut self, id: Id) -> String {
        match self.graph.node(id) {
            Node::Add(a, b) if !self.graph.is_constant(id) && self.left > 0 => {
                self.left -= 1;
                format!("{} + {}", self.sum(id.sign(a)), self.sum(id.sign(b))).replace("+ -", "- ")
            }
            _ => self.factor(id),
        }
    }

    /// A product with its constants multiplied out and written first, and repeats as powers.
    fn product(&mut self, id: Id) -> String {
        let (mut coefficient, mut powers) = (1.0, Vec::<(Id, usize)>::new());
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match (self.graph.number(id), self.graph.node(id)) {
                (Some(number), _) => coefficient *= number,
                (None, Node::Multiply(a, b)) if self.left > 0 => {
                    self.left -= 1;
                    pending.extend([b, a]);
                }
                _ => match powers.iter_mut().find(|(base, _)| *base == id) {
                    Some((_, count)) => *count += 1,
                    None => powers.push((id, 1)),
                },
            }
        }
        let mut factors = vec![decimal::short(coefficient, 10)];
        factors.retain(|number| number != "1");
        for (base, count) in powers {
            let base = self.factor(base);
            factors.push(if count == 1 { base } else { format!("{base}^{count}") });
        }
        factors.join("*").replace("*1/", "/")
    }

    /// Text that can stand in a product, with any minus sign first.
    fn factor(&mut self, id: Id) -> String {
        if let Some(value) = self.graph.number(id) {
            return decimal::short(value, 10);
        } else if self.left == 0 {
            return "…".into();
        }
        self.left -= 1;
        let text = match self.graph.node(id) {
            Node::Variable(k) => self.names.get(k as usize).copied().unwrap_or("?").into(),
            Node::Add(..) => format!("({})", self.sum(id.unsigned())),
            Node::Multiply(..) => self.product(id.unsigned()),
            Node::Apply(Function::Recip, a) => format!("1/({})", self.sum(a)),
            Node::Apply(function, a) => {
                format!("{}({})", format!("{function:?}").to_lowercase(), self.sum(a))
            }
            Node::Angle(y, x) => format!("arg({} + i*{})", self.sum(x), self.factor(y)),
            Node::Select { relation: Relation::NonNegative, test, yes, no }
                if (yes, no) == (test, -test) =>
            {
                format!("abs({})", self.sum(test))
            }
            Node::Select { relation, test, yes, no } => {
                let sign = match relation {
                    Relation::Positive => ">",
                    Relation::NonNegative => ">=",
                    Relation::Zero => "==",
                };
                format!("if({} {sign} 0, {}, {})", self.sum(test), self.sum(yes), self.sum(no))
            }
            Node::Entry { of, row, column } => {
                match (self.graph.hyperbolic_argument(of), row, column) {
                    (Some(q), 0, 0) => format!("cosh(sqrt({}))", self.sum(q)),
                    (Some(q), 0, 1) => format!("sinhc(sqrt({}))", self.sum(q)),
                    _ => format!("expm(…)[{}, {}]", row + 1, column + 1),
                }
            }
            Node::Fraction(_) | Node::Pi | Node::List(..) | Node::Exponential { .. } => {
                String::new()
            }
        };
        match (id.is_negated(), text.strip_prefix('-')) {
            (false, _) => text,
            (true, Some(positive)) => positive.into(),
            (true, None) => format!("-{text}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Binding, Lowering, parse};

    #[test]
    fn products_are_written_with_one_coefficient() {
        let mut lowering = Lowering::default();
        let x = lowering.graph.variable(0);
        lowering.names.insert("x".into(), Binding::Scalar(x.into()));
        for (text, wanted) in [
            ("(3*x)*(x/2)", "1.5*x^2"),
            ("-2*(x/2)*sin(x)", "-x*sin(x)"),
            ("3/x*(1/x)", "3/(x)^2"),
            ("expm([[0, 1], [x, 0]])[1, 1]", "cosh(sqrt(x))"),
        ] {
            let value = lowering.lower(&parse(text, 0).unwrap()).unwrap();
            assert_eq!(lowering.graph.show(value, &["x"]), wanted);
        }
    }
}
