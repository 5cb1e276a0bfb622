//! Square systems whose roots have given blocks, for Krawczyk's test.
//!
//! A route gives conditions that suffice: some quantities vanish, and others do not. An equation is
//! then left out only when exact algebra shows it to be zero, or a combination of those kept.

use nalgebra::DMatrix;

use super::bordered::BorderedSystem;
use super::closed_form::{ClosedForm, recognise};
use super::exact::blocks_of;
use super::ranks::blocks;
use crate::equations::{
    Equations, LocalProgram, MAX_NODES, Pencil, Square, Sufficient, independent_at_probes,
};
use crate::expr::{Branches, Graph, Id, Program, Value, exact, polynomial};
use crate::jordan::Partition;
use crate::numeric::exact::{Field, Surd};
use crate::numeric::{Ball, CBall, Halt, Rational};
use crate::problem::Axis;
use crate::response::Local;

/// The most operations on terms when equations are expanded to show that some can be left out.
const EXPANSION_BUDGET: usize = 20_000_000;

/// Unknowns with their exact values, in the spec's units.
pub type Held = Vec<(usize, Rational)>;

/// Why there is no certificate, from the least advanced attempt to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Obstacle {
    #[error("exact algebra does not reduce the equations to as many as there are unknowns")]
    NotSquare,
    #[error("the equations, or showing that the surplus ones vanish, pass a limit on work")]
    TooLarge,
    #[error("it lies on a kink, a jump, a pole or a branch cut")]
    NotSmooth,
    #[error("it is a multiple root of the equations")]
    MultipleRoot,
    #[error("the equations lose too many digits to cancellation")]
    Imprecise,
    #[error("it lies on a bound")]
    OnBound,
    #[error("the ranks that give its blocks cannot be shown")]
    Ranks,
    #[error("the search was stopped first")]
    Stopped,
}

pub fn require(holds: bool, obstacle: Obstacle) -> Result<(), Obstacle> {
    if holds { Ok(()) } else { Err(obstacle) }
}

/// A set of conditions for a partition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Route {
    /// One block of this size: the lowest coefficients of det(x − N) vanish. Its rank is shown apart.
    OneBlock(usize),
    /// These blocks, by the Schur complement of a bordered N − x.
    Bordered(Partition),
    /// N is a direct sum, each part of which has these sites and, by its minors, these blocks.
    Minors(Vec<(Vec<usize>, Partition)>),
    /// N is its entry at `reference` times a matrix of closed forms, which has the blocks.
    /// The forms are the real and imaginary parts, row by row.
    Entries { reference: Option<usize>, ratios: Vec<ClosedForm> },
}

/// The values of closed forms that come in pairs, in one field.
fn surds(parts: &[ClosedForm]) -> Option<(Field, Vec<Surd>)> {
    let g = &mut Graph::default();
    let nodes: Vec<Id> = parts.iter().map(|part| part.node(g)).collect();
    let (field, values) = exact::evaluate(g, &Value::pairs(&nodes)).ok()?;
    Some((field, values.into_iter().collect::<Result<_, _>>().ok()?))
}

impl Route {
    /// The route by minors, with the blocks of each part as they seem to be.
    pub fn minors(equations: &Equations<'_>, local: &Local, wanted: &Partition) -> Option<Self> {
        let (mut parts, mut all) = (Vec::new(), Vec::new());
        for sites in equations.pencil.square(Halt::NEVER).components() {
            let entry = |r: usize, c: usize| local.shifted[(sites[r], sites[c])];
            let partition = blocks(&DMatrix::from_fn(sites.len(), sites.len(), entry))?.partition;
            all.extend(partition.blocks());
            parts.push((sites, partition));
        }
        (Partition::new(all) == *wanted).then_some(Self::Minors(parts))
    }

    /// The route by entries, for a point whose parameters have no closed form although N has. It
    /// does not need as many parameters as the partition's codimension.
    pub fn entries(
        equations: &Equations<'_>,
        local: &Local,
        wanted: &Partition,
        radicands: &[Rational],
        halt: Halt,
    ) -> Option<Self> {
        let (pencil, values) = (&equations.pencil, local.shifted.transpose());
        // A fraction keeps the equations simplest; any other constant still fixes the scale.
        let awkwardness = |&at: &usize| {
            let parts = pencil.shifted[at].parts();
            let count = |test: &dyn Fn(Id) -> bool| parts.iter().filter(|&&id| !test(id)).count();
            (
                count(&|id| pencil.graph.is_constant(id)),
                count(&|id| pencil.graph.as_fraction(id).is_some()),
            )
        };
        let reference =
            (0..values.len()).filter(|&at| values[at].excludes_zero()).min_by_key(awkwardness);
        let mut ratios = Vec::new();
        for &value in &values {
            for part in reference.map_or(value, |at| value * values[at].recip()).parts() {
                ratios.push(recognise(part.mid, 10.0 * part.radius, radicands)?);
            }
        }
        let (field, entries) = surds(&ratios)?;
        let found = blocks_of(&field, &entries, halt)?;
        (found == *wanted).then_some(Self::Entries { reference, ratios })
    }

    /// The minors are regular only if λ may move, so where it is tr H / n it gains two unknowns.
    /// They are zero at a root, since N is nilpotent there.
    pub fn unknowns(&self, equations: &Equations<'_>) -> usize {
        let shifted = matches!(self, Self::Minors(_)) && equations.pencil.is_traceless;
        equations.unknowns() + if shifted { 2 } else { 0 }
    }

    /// The conditions on a pencil as expressions; nothing if they are too large, or not expanded.
    fn conditions(&self, pencil: &mut Pencil, halt: Halt) -> Option<Sufficient> {
        let (matrix, g) =
            (Square { size: pencil.size, entries: &pencil.shifted, halt }, &mut pencil.graph);
        match self {
            Self::OneBlock(order) => {
                Sufficient::multiplicity(matrix, *order, pencil.is_traceless, g).ok()
            }
            Self::Bordered(_) => None,
            Self::Minors(parts) => Sufficient::direct_sum(matrix, parts, g).ok(),
            Self::Entries { reference, ratios } => {
                let (field, ratios) = surds(ratios)?;
                let factor = reference.map_or(Value::ONE, |at| matrix.entries[at]);
                let mut vanishing = Vec::new();
                for (&entry, ratio) in matrix.entries.iter().zip(&ratios) {
                    let product = exact::value(&field, ratio, g).mul(factor, g);
                    vanishing.push(entry.sub(product, g).map(|part| g.collect(part)));
                }
                Some(Sufficient { vanishing, non_zero: vec![factor] })
            }
        }
    }
}

/// The pencil with some unknowns held, and the rest renumbered.
pub struct Restriction {
    pencil: Pencil,
    /// The others, in rising order, and their ranges.
    pub free: Vec<usize>,
    pub axes: Vec<Axis>,
    /// Whether H has any branches left, or any pole or cut to avoid.
    pub piecewise: bool,
}

impl Restriction {
    /// Unknowns beyond those of the equations are the parts of a shift of λ.
    pub fn new(equations: &Equations<'_>, count: usize, held: &Held) -> Self {
        let (mut graph, mut free, mut unknowns) = (Graph::default(), Vec::new(), Vec::new());
        for k in 0..count {
            if let Some((_, value)) = held.iter().find(|(held, _)| *held == k) {
                unknowns.push(graph.fraction(value.clone()));
            } else {
                unknowns.push(graph.variable(free.len()));
                free.push(k);
            }
        }
        let mut pencil = equations.pencil.substitute(graph, &unknowns, &Branches::default());
        if let [re, im] = unknowns[equations.unknowns()..] {
            pencil.shift(Value { re, im });
        }
        let of_shift = Axis { centre: 0.0, half: equations.scale };
        let axes =
            free.iter().map(|&k| equations.axes.get(k).copied().unwrap_or(of_shift)).collect();
        Self { piecewise: pencil.graph.is_piecewise(&pencil.roots()), pencil, free, axes }
    }

    /// The branches that H takes, if they are the same on the whole box.
    pub fn branches(&self, region: &[Ball]) -> Option<Branches> {
        if !self.piecewise {
            return Some(Branches::default());
        }
        self.pencil.graph.branches(&self.pencil.roots(), region)
    }
}

/// As many equations as free unknowns; exact algebra showed that the others follow from them.
pub struct SquareSystem {
    pub local: LocalProgram,
    functions: Functions,
}

enum Functions {
    Expanded {
        residuals: Program,
        /// The Jacobian, and then the parts of each quantity that must not vanish.
        on_box: Program,
    },
    Bordered(Box<BorderedSystem>),
}

pub struct OnBox {
    /// Row by row.
    pub jacobian: Vec<Ball>,
    pub non_zero: Vec<CBall>,
}

impl SquareSystem {
    pub fn new(
        equations: &Equations<'_>,
        restriction: &Restriction,
        branches: &Branches,
        route: &Route,
        halt: Halt,
    ) -> Result<Self, Obstacle> {
        require(!halt.is_due(), Obstacle::Stopped)?;
        let gave_up = || if halt.is_due() { Obstacle::Stopped } else { Obstacle::TooLarge };
        let (mut graph, count) = (Graph::default(), restriction.free.len());
        let variables: Vec<Id> = (0..count).map(|k| graph.variable(k)).collect();
        let mut smooth = restriction.pencil.substitute(graph, &variables, branches);
        require(smooth.undefined == Id::ZERO, Obstacle::NotSmooth)?;
        let (local, formulas) = (smooth.enclosing(count), smooth.graph.size());
        if !matches!(route, Route::Entries { .. }) {
            smooth.rescale(equations.scale, equations.levels.as_deref());
        }
        if let Route::Bordered(partition) = route {
            let system = BorderedSystem::new(&mut smooth, partition, count, halt)?;
            return Ok(Self { local, functions: Functions::Bordered(system.into()) });
        }
        let Sufficient { vanishing, non_zero } =
            route.conditions(&mut smooth, halt).ok_or_else(gave_up)?;
        let (g, mut parts) = (&mut smooth.graph, Value::flatten(vanishing));
        parts.retain(|&part| !g.constant_sign(part).is_some_and(|sign| sign.is_eq()));
        if parts.len() > count {
            let place = |k: usize, x: f64| restriction.axes[k].value(x.into());
            // Outside the box, another branch's probes may be undefined; all equations are then kept.
            let probed = independent_at_probes(g, count, &parts, place, halt).0.len();
            let trusted = probed < parts.len() || branches == &Branches::default();
            require(!halt.is_due(), Obstacle::Stopped)?;
            require(probed <= count || !trusted, Obstacle::NotSquare)?;
            // Most identities hold whatever the long formulas in the entries are, so those come last.
            let mut expand =
                |whole, budget| polynomial::independent(g, &parts, whole, budget, halt);
            let quick = expand(formulas, EXPANSION_BUDGET / 20).filter(|kept| kept.len() <= count);
            let kept = quick.or_else(|| expand(0, EXPANSION_BUDGET)).ok_or_else(gave_up)?;
            parts = kept.into_iter().map(|k| parts[k]).collect();
        }
        require(parts.len() == count, Obstacle::NotSquare)?;
        let mut outputs = g.jacobian(&parts, count, MAX_NODES, halt).ok_or_else(gave_up)?;
        outputs.extend(Value::flatten(non_zero));
        let [residuals, on_box] = [parts, outputs].map(|ids| Program::compile(g, count, &ids));
        Ok(Self { local, functions: Functions::Expanded { residuals, on_box } })
    }

    /// The residuals at the centre of a box, and the rest on all of it; nothing unless every value
    /// has a bound. A bordered system may give the rest in doubles, if it may be `rough`.
    pub fn linearise(
        &self,
        centre: &[Ball],
        region: &[Ball],
        rough: bool,
    ) -> Option<(Vec<Ball>, OnBox)> {
        let (residuals, on_box) = match &self.functions {
            Functions::Bordered(system) => system.linearise(centre, region, rough)?,
            Functions::Expanded { residuals, on_box } => {
                let mut jacobian = on_box.evaluate(region);
                let parts = jacobian.split_off(region.len().pow(2));
                let non_zero = parts.as_chunks().0.iter().map(|&[re, im]| CBall::new(re, im));
                (residuals.evaluate(centre), OnBox { jacobian, non_zero: non_zero.collect() })
            }
        };
        let is_bounded = on_box.jacobian.iter().all(|ball| ball.is_bounded())
            && on_box.non_zero.iter().all(|value| value.is_bounded());
        is_bounded.then_some((residuals, on_box))
    }
}
