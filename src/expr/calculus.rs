//! Exact derivatives, by forward differentiation of the graph.

use rustc_hash::FxHashMap;

use super::graph::Node;
use super::{Graph, Id};
use crate::numeric::{Function, Halt};

impl Graph {
    /// ∂roots[r]/∂xₖ for k below `variables`, row by row. At a kink it is the derivative of the
    /// branch taken. Gives up when the graph passes `max_size` nodes, or at a halt.
    pub fn jacobian(
        &mut self,
        roots: &[Id],
        variables: usize,
        max_size: usize,
        halt: Halt,
    ) -> Option<Vec<Id>> {
        let order = self.reachable_through(roots, |id, pending| {
            pending.extend(self.node(id).operands().filter(|&operand| !self.is_constant(operand)));
        });
        let mut gradients: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
        let slope = |gradients: &FxHashMap<Id, Vec<Id>>, id: Id, k: usize| {
            gradients.get(&id.unsigned()).map_or(Id::ZERO, |gradient| id.sign(gradient[k]))
        };
        for (count, id) in order.into_iter().enumerate() {
            if self.size() > max_size || (count % 256 == 0 && halt.is_due()) {
                self.epoch = None;
                return None;
            }
            self.epoch = Some(self.epoch_of(id));
            let gradient = (0..variables)
                .map(|k| self.derivative(id, k, |of| slope(&gradients, of, k)))
                .collect();
            gradients.insert(id, gradient);
        }
        self.epoch = None;
        Some(
            roots
                .iter()
                .flat_map(|&root| (0..variables).map(move |k| (root, k)))
                .map(|(root, k)| slope(&gradients, root, k))
                .collect(),
        )
    }

    /// The derivative of one node, given `d` for its operands.
    fn derivative(&mut self, id: Id, variable: usize, d: impl Fn(Id) -> Id) -> Id {
        match self.node(id) {
            Node::Variable(k) if k as usize == variable => Id::ONE,
            Node::Fraction(_) | Node::Pi | Node::Variable(_) => Id::ZERO,
            Node::List(..) => Id::ZERO,
            // This stands for the larger exponential that holds the derivatives of the entries.
            Node::Exponential { .. } => {
                let exponent = self.exponent(id);
                let slopes: Vec<Id> = exponent.iter().map(|&entry| d(entry)).collect();
                if slopes.iter().all(|&slope| slope == Id::ZERO) {
                    return Id::ZERO;
                }
                self.exponential_series(&[exponent, slopes])
            }
            node if node.operands().all(|operand| d(operand) == Id::ZERO) => Id::ZERO,
            Node::Entry { of, row, column } => {
                self.entry(d(of), row as usize, self.rows_of(of) + column as usize)
            }
            Node::Add(a, b) => self.add(d(a), d(b)),
            Node::Multiply(a, b) => self.dot([(d(a), b), (a, d(b))]),
            Node::Select { relation, test, yes, no } => self.select(relation, test, d(yes), d(no)),
            Node::Angle(y, x) => {
                let (cross, norm) = (self.dot([(x, d(y)), (-y, d(x))]), self.dot([(x, x), (y, y)]));
                self.div(cross, norm)
            }
            Node::Apply(function, a) => {
                let outer = match function {
                    Function::Recip => -self.mul(id, id),
                    Function::Sqrt => {
                        let inverse = self.apply(Function::Recip, id);
                        self.times(inverse, 1, 2)
                    }
                    Function::Exp => id,
                    Function::Ln => self.apply(Function::Recip, a),
                    Function::Sin => self.apply(Function::Cos, a),
                    Function::Cos => -self.apply(Function::Sin, a),
                    Function::Floor => Id::ZERO,
                };
                self.mul(outer, d(a))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Binding, Lowering, Program, parse};
    use crate::numeric::{Halt, Wide};

    #[test]
    fn derivatives_match_difference_quotients() {
        let mut lowering = Lowering::default();
        let x = lowering.graph.variable(0);
        lowering.names.insert("x".into(), Binding::Scalar(x.into()));
        let text = "sqrt(x + 2i)*exp(i*x)/(1 + x^3) + ln(i*x - 1)*abs(-x) + tanh(x)*floor(9*x) \
            + expm([[x, 1], [i*x^2, 2]])[1, 2] + tr(expm(x*jx(2) + i*jz(2)^2/x))";
        let parts = lowering.lower(&parse(text, 0).unwrap()).unwrap().parts();
        let slopes = lowering.graph.jacobian(&parts, 1, usize::MAX, Halt::NEVER).unwrap();
        let program = Program::compile(&lowering.graph, 1, &[&parts[..], &slopes].concat());
        let (at, step) = (Wide::from(0.7), Wide::from(1e-40));
        let (here, there) = (program.evaluate(&[at]), program.evaluate(&[at + step]));
        for k in 0..2 {
            assert!(((there[k] - here[k]) / step - here[2 + k]).to_f64().abs() < 1e-38);
        }
    }
}
