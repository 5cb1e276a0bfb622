//! Keeps compiled equations for the next problem that has the same scaled N = H − λ.
//!
//! In a sweep, a constant that enters N can change which equations vanish and how they are
//! weighted, so they are compiled again. One that does not, such as a common frequency or a
//! threshold in `[design]`, leaves them as they are. The programs are a function of the key alone,
//! so no result depends on what was compiled before.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Pencil;
use crate::expr::{Graph, Id, Listing, Program, Value};
use crate::jordan::Partition;

/// The most that is kept beside the latest system, in operations of about 20 bytes.
const MAX_KEPT: usize = 500_000;
/// What a system takes beyond its operations, in the same unit.
const OVERHEAD: usize = 150;

static KEPT: LazyLock<Mutex<Kept>> = LazyLock::new(Mutex::default);

#[derive(Clone)]
pub struct System {
    /// Each equation's position among the real and imaginary parts of the conditions.
    pub kept: Vec<usize>,
    pub newton: Arc<Program>,
    pub residuals: Arc<Program>,
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    listing: Listing,
    entries: Vec<Id>,
    unknowns: usize,
    partition: Partition,
}

#[derive(Default)]
struct Kept {
    /// Each with its size.
    systems: IndexMap<Key, (System, usize), FxBuildHasher>,
    size: usize,
}

impl Kept {
    fn insert(&mut self, key: Key, system: System, size: usize) {
        // A sweep comes back to its systems in a cycle, where dropping the oldest would never hit.
        while self.size > MAX_KEPT
            && let Some((_, (_, dropped))) = self.systems.pop()
        {
            self.size -= dropped;
        }
        if self.systems.insert(key, (system, size)).is_none() {
            self.size += size;
        }
    }
}

/// The system of a scaled pencil. If it is not kept, `build` gets a graph that holds only N, and
/// N's entries, and returns the positions of the equations and the residuals and Jacobian.
pub fn system(
    pencil: &Pencil,
    unknowns: usize,
    partition: &Partition,
    build: impl FnOnce(&mut Graph, &[Value]) -> Option<(Vec<usize>, Vec<Id>)>,
) -> Option<System> {
    let mut graph = Graph::default();
    let variables: Vec<Id> = (0..unknowns).map(|k| graph.variable(k)).collect();
    let entries =
        graph.import(&pencil.graph, &Value::flatten(pencil.shifted.iter().copied()), &variables);
    let key = Key { listing: graph.listing(), entries, unknowns, partition: partition.clone() };
    let lock = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((system, _)) = lock().systems.get(&key) {
        return Some(system.clone());
    }
    let key_size = OVERHEAD + 2 * graph.size() + key.entries.len();
    let (kept, outputs) = build(&mut graph, &Value::pairs(&key.entries))?;
    let [newton, residuals] = [&outputs[..], &outputs[..kept.len()]]
        .map(|outputs| Arc::new(Program::compile(&graph, unknowns, outputs)));
    let size = key_size + newton.length() + residuals.length();
    let system = System { kept, newton, residuals };
    lock().insert(key, system.clone(), size);
    Some(system)
}

#[cfg(test)]
mod tests {
    use super::super::Equations;
    use super::*;
    use crate::Spec;
    use crate::numeric::Halt;

    fn newton(omega: &str, kappa: &str) -> Arc<Program> {
        let text = format!(
            "[parameters]\ng = {{ min = -3, max = 3 }}\n[target]\npartition = [2]\n[hamiltonian]\n\
             onsite = [\"{omega} + i*g\", \"{omega} - i*g\"]\ncouplings = {kappa}"
        );
        let problem = Spec::parse(&text, "s.toml").unwrap().problem().unwrap();
        match Equations::new(&problem, problem.family.dense().unwrap(), Halt::NEVER).unwrap().newton
        {
            super::super::evaluator::Evaluator::Expanded(program) => program,
            _ => unreachable!(),
        }
    }

    #[test]
    fn a_common_frequency_reuses_the_equations_and_a_coupling_does_not() {
        let first = newton("193.4", "0.7");
        assert!(Arc::ptr_eq(&first, &newton("2*pi*17", "0.7")));
        assert!(!Arc::ptr_eq(&first, &newton("193.4", "0.7000000000000000000001")));
    }
}
