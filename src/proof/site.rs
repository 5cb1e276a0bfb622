//! Where a design is, and what an expression is worth there.

use std::cmp::Ordering;
use std::sync::Arc;

use super::closed_form::ClosedForm;
use crate::expr::{Graph, Id, Program, Value, polynomial};
use crate::numeric::{Ball, CBall, Presumed};

/// The most operations on terms spent on showing that a quantity is identically zero.
const EXPANSION_BUDGET: usize = 100_000;

/// The eigenvalue as an expression of the unknowns.
#[derive(Debug)]
pub struct Formula {
    pub graph: Graph,
    pub value: Value,
}

/// An exact point, a certified box, or an estimate with its error.
#[derive(Clone, Debug)]
pub struct Site {
    /// The unknowns in the spec's units; the problem's coordinates come first.
    pub unknowns: Vec<Ball>,
    /// The unknowns that are known exactly.
    pub forms: Vec<Option<ClosedForm>>,
    pub eigenvalue: Option<Arc<Formula>>,
}

/// The value of an expression at a design.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub value: Ball,
    /// Nothing if the value is undefined.
    pub sign: Option<Ordering>,
    /// Whether a comparison that the enclosure cannot decide was taken for an equality.
    pub presumed: bool,
    /// Whether no such comparison lay inside the expression.
    pub smooth: bool,
}

impl Reading {
    /// A value whose enclosure has one sign.
    pub fn decided(value: Ball) -> Option<Self> {
        let sign = value.sign().filter(|_| value.is_bounded())?;
        Some(Self { value, sign: Some(sign), presumed: false, smooth: true })
    }
}

impl Site {
    /// Each of `roots`, whose variables are `coordinates` unknowns, the two parts of the eigenvalue,
    /// and then `extra`. What is known exactly is substituted before anything is rounded.
    pub fn read(
        &self,
        (source, roots): (&Graph, &[Id]),
        coordinates: usize,
        enclosure: CBall,
        extra: &[Ball],
    ) -> Vec<Reading> {
        let (mut graph, mut inputs) = (Graph::default(), Vec::new());
        let g = &mut graph;
        let mut input = |g: &mut Graph, ball: Ball| {
            inputs.push(ball);
            if ball.is_exactly_zero() { Id::ZERO } else { g.variable(inputs.len() - 1) }
        };
        let mut variables = Vec::new();
        for (&ball, form) in self.unknowns.iter().zip(&self.forms) {
            variables.push(if let Some(form) = form { form.node(g) } else { input(g, ball) });
        }
        let eigenvalue = match &self.eigenvalue {
            Some(formula) => g.import(&formula.graph, &formula.value.parts(), &variables),
            None => enclosure.parts().map(|part| input(g, part)).to_vec(),
        };
        variables.truncate(coordinates);
        variables.extend(eigenvalue);
        variables.extend(extra.iter().map(|&ball| input(g, ball)));
        let balls = [&self.unknowns[..coordinates], &enclosure.parts(), extra].concat();
        let presumed = Program::compile(source, balls.len(), roots).presume(&balls);
        let roots = g.import(source, roots, &variables);
        roots
            .into_iter()
            .zip(presumed)
            .map(|(root, presumed)| read(g, root, &inputs, presumed))
            .collect()
    }
}

fn read(g: &mut Graph, root: Id, inputs: &[Ball], presumed: Ball) -> Reading {
    let root = g.collect(root);
    let program = Program::compile(g, inputs.len(), &[root]);
    let value = program.evaluate(inputs)[0];
    if let Some(reading) = Reading::decided(value) {
        return reading;
    }
    let vanishes = value.is_bounded() && polynomial::is_zero(g, root, EXPANSION_BUDGET);
    match if vanishes { Some(Ordering::Equal) } else { g.constant_sign(root) } {
        Some(Ordering::Equal) => Reading {
            value: Ball::ZERO,
            sign: Some(Ordering::Equal),
            presumed: false,
            smooth: true,
        },
        Some(sign) => Reading { value, sign: Some(sign), presumed: false, smooth: true },
        None => {
            let smooth = value.is_bounded();
            let value = if smooth { value } else { presumed };
            Reading { value, sign: Presumed(value).sign(), presumed: true, smooth }
        }
    }
}
