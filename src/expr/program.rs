//! A straight-line program: a graph with its constants folded, its products fused into sums and its
//! registers reused. One program runs on doubles, SIMD lanes, extended precision and intervals.

use rustc_hash::FxHashMap;

use super::graph::Node;
use super::{Graph, Id};
use crate::numeric::{Ball, Function, Presumed, Relation, Scalar};

/// About how many matrix products an exponential takes in doubles.
const PRODUCTS_PER_EXPONENTIAL: usize = 16;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    /// ab + c
    MultiplyAdd,
    /// ab − c
    MultiplySubtract,
    /// c − ab
    SubtractProduct,
    Negate,
    Apply(Function),
    Angle,
    Select(Relation),
    /// Copies a register to the entry `target` of the machine's matrix.
    Store,
    /// Replaces the first `target` entries of that matrix by their exponential.
    Exponentiate,
    /// Copies the entry that the sources name to a register.
    Load,
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    operation: Operation,
    target: u32,
    sources: [u32; 3],
}

/// Registers hold the inputs, then the constants, then the working values.
#[derive(Clone, Debug, Default)]
pub struct Program {
    inputs: usize,
    constants: Vec<Ball>,
    registers: usize,
    /// The most entries in an exponential.
    matrix: usize,
    code: Vec<Instruction>,
    outputs: Vec<u32>,
}

/// An instruction before registers are assigned; unused sources repeat the first.
struct Step {
    operation: Operation,
    target: Id,
    sources: [Id; 3],
    /// For an operation on the machine's matrix, the entry or the number of entries.
    entry: u32,
}

/// The steps that evaluate the exponential `id` of `exponent`, and load those of its `entries`
/// that are used before another exponential takes its place.
fn exponential_steps(graph: &Graph, id: Id, exponent: &[Id], entries: &[Id]) -> Vec<Step> {
    let step = |operation, target, source, entry: usize| Step {
        operation,
        target,
        sources: [source; 3],
        entry: entry as u32,
    };
    let mut steps = Vec::new();
    for (at, &source) in exponent.iter().enumerate() {
        steps.push(step(Operation::Store, id, source, at));
    }
    steps.push(step(Operation::Exponentiate, id, Id::ZERO, exponent.len()));
    for &target in entries {
        if let Node::Entry { row, column, .. } = graph.node(target) {
            let at = row as usize * graph.rows_of(id) + column as usize;
            steps.push(step(Operation::Load, target, Id::ZERO, at));
        }
    }
    steps
}

/// Orders the operations, fusing a product into the sum that is its only use.
fn schedule(graph: &Graph, outputs: &[Id]) -> Vec<Step> {
    let is_leaf = |id: Id| graph.is_constant(id) || matches!(graph.node(id), Node::Variable(_));
    let mut uses: FxHashMap<Id, u32> = outputs.iter().map(|id| (id.unsigned(), 2)).collect();
    let mut order = graph.reachable_through(outputs, |id, pending| {
        for operand in
            graph.node(id).operands().filter(|&operand| !is_leaf(id) && !is_leaf(operand))
        {
            *uses.entry(operand.unsigned()).or_default() += 1;
            pending.push(operand);
        }
    });
    order.retain(|&id| !is_leaf(id));
    order.sort_by_key(|&id| graph.epoch_of(id));
    let product = |id: Id| match graph.node(id) {
        Node::Multiply(a, b) if !is_leaf(id) && uses[&id.unsigned()] == 1 => Some((a, b)),
        _ => None,
    };
    let mut fused = rustc_hash::FxHashSet::default();
    let mut negated = rustc_hash::FxHashSet::default();
    let mut steps = Vec::with_capacity(order.len());
    let mut negate = |steps: &mut Vec<Step>, ids: &[Id]| {
        for &id in ids
            .iter()
            .filter(|&&id| id.is_negated() && !graph.is_constant(id) && negated.insert(id))
        {
            steps.push(Step {
                operation: Operation::Negate,
                target: id,
                sources: [id.unsigned(); 3],
                entry: 0,
            });
        }
    };
    let mut entries: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
    for &id in &order {
        if let Node::Entry { of, .. } = graph.node(id) {
            entries.entry(of).or_default().push(id);
        }
    }
    for target in order {
        let (operation, sources) = match graph.node(target) {
            Node::Add(a, b) => match (product(a), product(b), b.is_negated()) {
                (_, Some((x, y)), minus) => {
                    fused.insert(b.unsigned());
                    (
                        if minus { Operation::SubtractProduct } else { Operation::MultiplyAdd },
                        [x, y, a],
                    )
                }
                (Some((x, y)), _, minus) => {
                    fused.insert(a);
                    (
                        if minus { Operation::MultiplySubtract } else { Operation::MultiplyAdd },
                        [x, y, b.unsigned()],
                    )
                }
                (.., minus) => {
                    (if minus { Operation::Subtract } else { Operation::Add }, [a, b.unsigned(), a])
                }
            },
            Node::Multiply(a, b) => (Operation::Multiply, [a, b, a]),
            Node::Apply(function, a) => (Operation::Apply(function), [a; 3]),
            Node::Angle(y, x) => (Operation::Angle, [y, x, y]),
            Node::Select { relation, test, yes, no } => {
                (Operation::Select(relation), [test, yes, no])
            }
            Node::Exponential { .. } => {
                let (exponent, used) = (graph.exponent(target), entries.remove(&target));
                negate(&mut steps, &exponent);
                steps.extend(exponential_steps(
                    graph,
                    target,
                    &exponent,
                    &used.unwrap_or_default(),
                ));
                continue;
            }
            Node::List(..) | Node::Entry { .. } => continue,
            Node::Fraction(_) | Node::Pi | Node::Variable(_) => continue,
        };
        negate(&mut steps, &sources);
        steps.push(Step { operation, target, sources, entry: 0 });
    }
    negate(&mut steps, outputs);
    steps.retain(|step| !fused.contains(&step.target));
    steps
}

impl Program {
    /// Compiles `outputs` as a function of variables 0 to `inputs` − 1. Others read as zero.
    pub fn compile(graph: &Graph, inputs: usize, outputs: &[Id]) -> Self {
        let steps = schedule(graph, outputs);
        let mut program = Self { inputs, ..Self::default() };
        // Each value's register, and the last step that reads it; leaves and outputs never expire.
        let mut places: FxHashMap<Id, (u32, usize)> = FxHashMap::default();
        let reads = steps.iter().enumerate().flat_map(|(at, step)| step.sources.map(|id| (id, at)));
        for (id, at) in reads.chain(outputs.iter().map(|&id| (id, usize::MAX))) {
            let place =
                places.entry(id).or_insert_with(|| match (graph.enclosure(id), graph.node(id)) {
                    (None, Node::Variable(k)) if !id.is_negated() && (k as usize) < inputs => {
                        (k, usize::MAX)
                    }
                    (value, node)
                        if value.is_some()
                            || (matches!(node, Node::Variable(_)) && !id.is_negated()) =>
                    {
                        program.constants.push(value.unwrap_or_default());
                        ((inputs + program.constants.len() - 1) as u32, usize::MAX)
                    }
                    _ => (0, at),
                });
            place.1 = place.1.max(at);
        }
        program.registers = inputs + program.constants.len();
        let mut free = Vec::new();
        for (at, step) in steps.iter().enumerate() {
            let mut sources = step.sources.map(|id| places[&id].0);
            for (k, id) in step.sources.iter().enumerate() {
                if places[id].1 == at && !step.sources[..k].contains(id) {
                    free.push(sources[k]);
                }
            }
            let (operation, entry) = (step.operation, step.entry);
            match operation {
                Operation::Store | Operation::Exponentiate => {
                    program.matrix = program.matrix.max(entry as usize);
                    program.code.push(Instruction { operation, target: entry, sources });
                    continue;
                }
                Operation::Load => sources = [entry; 3],
                _ => {}
            }
            let target = free.pop().unwrap_or_else(|| {
                program.registers += 1;
                program.registers as u32 - 1
            });
            places.entry(step.target).or_default().0 = target;
            program.code.push(Instruction { operation, target, sources });
        }
        program.outputs = outputs.iter().map(|id| places[id].0).collect();
        program
    }

    /// The number of instructions, with an exponential counted by its multiplications.
    pub fn length(&self) -> usize {
        let mut length = self.code.len();
        if self.matrix > 0 {
            for &Instruction { operation, target, .. } in &self.code {
                if matches!(operation, Operation::Exponentiate) {
                    length += PRODUCTS_PER_EXPONENTIAL * (target.isqrt() as usize).pow(3);
                }
            }
        }
        length
    }

    /// How many of them take a series to evaluate in extended precision.
    pub fn transcendentals(&self) -> usize {
        let is_transcendental = |instruction: &&Instruction| match instruction.operation {
            Operation::Apply(function) => {
                !matches!(function, Function::Recip | Function::Sqrt | Function::Floor)
            }
            operation => matches!(operation, Operation::Angle | Operation::Exponentiate),
        };
        self.code.iter().filter(is_transcendental).count()
    }

    /// Registers for repeated runs without allocation.
    pub fn machine<S: Scalar>(&self) -> Machine<'_, S> {
        let mut registers = vec![S::constant(Ball::ZERO); self.registers];
        for (register, &value) in registers[self.inputs..].iter_mut().zip(&self.constants) {
            *register = S::constant(value);
        }
        Machine { program: self, registers, matrix: vec![S::constant(Ball::ZERO); self.matrix] }
    }

    /// Runs once.
    pub fn evaluate<S: Scalar>(&self, inputs: &[S]) -> Vec<S> {
        let mut machine = self.machine();
        machine.run(inputs);
        machine.outputs().collect()
    }

    /// Runs once on intervals, taking each comparison that they cannot decide for an equality.
    pub fn presume(&self, inputs: &[Ball]) -> Vec<Ball> {
        let inputs: Vec<Presumed> = inputs.iter().map(|&ball| Presumed(ball)).collect();
        self.evaluate(&inputs).into_iter().map(|value| value.0).collect()
    }
}

/// A program with its registers.
pub struct Machine<'a, S> {
    program: &'a Program,
    registers: Vec<S>,
    matrix: Vec<S>,
}

impl<S: Scalar> Machine<'_, S> {
    /// Inlined so that SIMD lanes compile with the caller's instruction set.
    #[inline(always)]
    pub fn run(&mut self, inputs: &[S]) {
        let r = &mut self.registers[..];
        for (register, input) in r[..self.program.inputs].iter_mut().zip(inputs) {
            *register = *input;
        }
        for instruction in &self.program.code {
            let [a, b, c] = instruction.sources;
            let (a, b, c, target) =
                (a as usize, b as usize, c as usize, instruction.target as usize);
            match instruction.operation {
                Operation::Add => r[target] = r[a] + r[b],
                Operation::Subtract => r[target] = r[a] - r[b],
                Operation::Multiply => r[target] = r[a] * r[b],
                Operation::MultiplyAdd => r[target] = r[a].mul_add(r[b], r[c]),
                Operation::MultiplySubtract => r[target] = r[a].mul_add(r[b], -r[c]),
                Operation::SubtractProduct => r[target] = (-r[a]).mul_add(r[b], r[c]),
                Operation::Negate => r[target] = -r[a],
                Operation::Apply(function) => r[target] = r[a].apply(function),
                Operation::Angle => r[target] = r[a].angle(r[b]),
                Operation::Select(relation) => r[target] = r[a].select(relation, r[b], r[c]),
                Operation::Store => self.matrix[target] = r[a],
                Operation::Exponentiate => S::exponentiate(&mut self.matrix[..target]),
                Operation::Load => r[target] = self.matrix[a],
            }
        }
    }

    /// Output k of the last run.
    #[inline(always)]
    pub fn output(&self, k: usize) -> S {
        self.registers[self.program.outputs[k] as usize]
    }

    pub fn outputs(&self) -> impl Iterator<Item = S> {
        (0..self.program.outputs.len()).map(|k| self.output(k))
    }
}
