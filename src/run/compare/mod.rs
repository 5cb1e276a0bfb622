//! Gathers designs from results and sweeps, and filters, folds, sorts and ranks them.

mod fold;
mod formula;
mod pareto;
mod source;

use std::path::PathBuf;

pub use fold::Symmetry;
use formula::Expressions;
pub use pareto::Aim;
use rayon::prelude::*;
use source::{Group, Source};

use super::response::fragility;
use super::sweep::SweepError;
use super::sweep::survey::place_of;
use super::{Design, Number, ResultError};
use crate::family::Kind;
use crate::jordan::Partition;
use crate::numeric::C64;
use crate::proof::Proof;
use crate::search::reduced;
use crate::spec::sweep::Setting;

/// The most designs in a comparison, after filtering.
pub const MAX_DESIGNS: usize = 1_000_000;
/// The most designs whose fragility is computed unasked.
pub const MAX_FRAGILITIES: usize = 1000;
/// The searches that are examined together.
const BATCH: usize = 256;

#[derive(Debug, thiserror::Error)]
pub enum CompareError {
    #[error(transparent)]
    Result(#[from] ResultError),
    #[error(transparent)]
    Sweep(#[from] SweepError),
    #[error("{} holds no results; give a result.json, or the folder of a search or a sweep", .0.display())]
    Empty(PathBuf),
    #[error("in {text}: {cause}")]
    Formula { text: String, cause: String },
    #[error("the comparison passes the limit of {MAX_DESIGNS} designs; narrow it with --filter")]
    Limit,
}

/// What to keep, and in which order. The texts are expressions.
#[derive(Default)]
pub struct Query {
    pub filters: Vec<String>,
    pub sort: Option<String>,
    pub descending: bool,
    pub pareto: Option<[Aim; 2]>,
    pub front_only: bool,
    pub fold: Vec<Symmetry>,
    pub top: Option<usize>,
    pub every_fragility: bool,
}

/// A parameter. The same name in another unit is another column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    pub unit: Option<String>,
    pub complex: bool,
}

/// One design, without its digits and evidence.
#[derive(Clone, Debug)]
pub struct Row {
    pub source: usize,
    /// As `--design` counts it in its source.
    pub number: usize,
    point: usize,
    /// Its position among the designs of its point.
    position: usize,
    /// Each with its position in [`Comparison::parameters`].
    pub parameters: Vec<(usize, Number)>,
    pub partition: Partition,
    pub proof: Proof,
    pub eigenvalue: C64,
    pub strength: f64,
    /// With `passive`, absent where it has no meaning.
    pub gain: Option<f64>,
    pub growth: f64,
    pub passive: Option<bool>,
    pub stable: bool,
    /// For a large family, which modes that is about.
    pub examined: Option<reduced::Examined>,
    /// If the values are estimates without a grid, their error relative to half each range.
    pub error: Option<f64>,
    pub objective: Option<f64>,
    pub fragility: Option<f64>,
    /// The sort key and the two Pareto figures; NaN when not asked for, or undefined.
    pub key: f64,
    pub figures: [f64; 2],
    pub on_front: bool,
    /// The numbers of the designs that were folded into this one.
    pub folded: Vec<usize>,
}

pub struct Comparison {
    sources: Vec<Source>,
    pub parameters: Vec<Column>,
    pub rows: Vec<Row>,
    /// The designs that were read, and those that remained before `top` was applied.
    pub read: usize,
    pub matching: usize,
    /// The Pareto figures of all that matched, and whether each is on the front.
    pub cloud: Vec<([f64; 2], bool)>,
    pub notes: Vec<String>,
}

/// What one search contributes.
struct Examined {
    columns: Vec<Column>,
    rows: Vec<Row>,
    /// For each expression, why it cannot be evaluated here.
    faults: Vec<Option<String>>,
    unfolded: bool,
}

pub fn compare(paths: &[PathBuf], query: &Query) -> Result<Comparison, CompareError> {
    let expressions = Expressions::parse(query)?;
    let sources = source::gather(paths)?;
    let (mut parameters, mut rows) = (Vec::<Column>::new(), Vec::new());
    let (mut faults, mut read, mut unfolded): (Option<Vec<_>>, _, _) = (None, 0, false);
    let mut without_gain = 0;
    for (number, source) in sources.iter().enumerate() {
        let mut groups = source.groups().peekable();
        while groups.peek().is_some() {
            let batch: Vec<Group> = groups.by_ref().take(BATCH).collect::<Result<_, _>>()?;
            read += batch.iter().map(|group| group.designs.len()).sum::<usize>();
            let designs = batch.iter().flat_map(|group| group.designs.iter());
            without_gain += designs.filter(|design| !design.has_gain()).count();
            let examine = |group| examine(number, source, group, &expressions, query);
            for mut part in batch.par_iter().map(examine).collect::<Vec<_>>() {
                let positions: Vec<usize> =
                    part.columns.iter().map(|column| intern(&mut parameters, column)).collect();
                part.rows
                    .iter_mut()
                    .flat_map(|row| &mut row.parameters)
                    .for_each(|p| p.0 = positions[p.0]);
                rows.extend(part.rows);
                unfolded |= part.unfolded;
                // A name that some designs lack is blank there; one that all lack is a mistake.
                let earlier = faults.take().unwrap_or_else(|| part.faults.clone());
                faults = Some(
                    earlier.into_iter().zip(part.faults).map(|(old, new)| new.and(old)).collect(),
                );
            }
            if rows.len() > MAX_DESIGNS {
                return Err(CompareError::Limit);
            }
        }
    }
    expressions.check(faults.unwrap_or_default())?;
    let mut notes: Vec<String> = sources.iter().filter_map(Source::reservation).collect();
    if rows.iter().any(|row| row.error.is_some()) {
        notes.push("values with an `error`, which is relative to half each range, are estimates without the grid; filters and the other figures use the grid's own, and a higher `resolution` gives more digits".into());
    }
    if unfolded {
        notes.push(
            "designs of large families or of T(λ), or whose matrix files are missing, are not folded".into(),
        );
    }
    if without_gain > 0 && expressions.need_gain() {
        notes.push(format!(
            "`gain` and `passive` have no meaning for {without_gain} of the {read} designs, which fail a \
             filter on them, sort last and are on no front"
        ));
    }
    let mut comparison =
        Comparison { sources, parameters, rows, read, matching: 0, cloud: Vec::new(), notes };
    comparison.note_kinds();
    comparison.arrange(query);
    comparison.drop_unused_columns();
    if !expressions.need_fragility() {
        comparison.add_fragility(query.every_fragility)?;
    }
    Ok(comparison)
}

fn intern(columns: &mut Vec<Column>, column: &Column) -> usize {
    columns.iter().position(|known| known == column).unwrap_or_else(|| {
        columns.push(column.clone());
        columns.len() - 1
    })
}

fn examine(
    number: usize,
    source: &Source,
    group: &Group,
    expressions: &Expressions,
    query: &Query,
) -> Examined {
    let needed = !expressions.is_empty() || !query.fold.is_empty();
    let problem = needed.then(|| source.problem(group.point).ok()).flatten();
    let (evaluator, faults) = expressions.compile(problem.as_ref(), &group.designs[0]);
    let column = |(name, value): (&String, &Number)| Column {
        name: name.clone(),
        unit: group.units.get(name).cloned(),
        complex: matches!(value, Number::Complex(_)),
    };
    let columns: Vec<Column> = group.designs[0].parameters.iter().map(column).collect();
    let row = |(position, design): (usize, &Design)| {
        let fragility = problem
            .as_ref()
            .filter(|_| expressions.need_fragility())
            .and_then(|p| fragility(p, design));
        let (key, figures) = evaluator.evaluate(design, fragility)?;
        let values =
            columns.iter().enumerate().filter_map(|(k, c)| Some((k, design.shown(&c.name)?)));
        Some(Row {
            source: number,
            number: group.first + position,
            point: group.point,
            position,
            parameters: values.collect(),
            partition: design.partition.clone(),
            proof: design.proof,
            eigenvalue: design.shown_eigenvalue(),
            strength: design.strength,
            gain: design.has_gain().then_some(design.gain),
            growth: design.growth,
            passive: design.has_gain().then_some(design.passive),
            stable: design.stable,
            examined: design.examined(),
            error: design.extrapolated().map(|continuum| continuum.error),
            objective: design.objective,
            fragility,
            key,
            figures,
            on_front: false,
            folded: Vec::new(),
        })
    };
    let mut rows: Vec<Row> = group.designs.par_iter().enumerate().filter_map(row).collect();
    let unfolded = !query.fold.is_empty()
        && problem
            .and_then(|problem| fold::fold(&mut rows, &problem, &group.designs, &query.fold))
            .is_none();
    Examined { columns, rows, faults, unfolded }
}

impl Comparison {
    pub fn source_name(&self, row: &Row) -> &str {
        &self.sources[row.source].name
    }

    pub fn kind(&self, row: &Row) -> Kind {
        self.sources[row.source].kind()
    }

    /// The unit of a row's eigenvalue and fragility; unless it is a map's, also of its gain and growth.
    pub fn unit(&self, row: &Row) -> Option<&str> {
        self.sources[row.source].unit()
    }

    /// The swept values at which a design was found.
    pub fn swept(&self, row: &Row) -> Vec<(&str, &Setting)> {
        self.sources[row.source]
            .grid()
            .map_or_else(Vec::new, |grid| grid.settings(row.point).collect())
    }

    /// Every name that some source sweeps.
    pub fn swept_names(&self) -> indexmap::IndexSet<&str> {
        self.sources
            .iter()
            .filter_map(Source::grid)
            .flat_map(|grid| &grid.axes)
            .map(|axis| axis.name.as_str())
            .collect()
    }

    fn note_kinds(&mut self) {
        let kinds: indexmap::IndexSet<_> =
            self.rows.iter().map(|row| self.kind(row).name()).collect();
        if kinds.len() > 1 {
            self.notes.push(format!(
                "the designs are of different kinds ({}), so their eigenvalues, gain and growth do not \
                 measure the same things",
                Vec::from_iter(kinds).join(", ")
            ));
        }
    }

    fn arrange(&mut self, query: &Query) {
        if let Some(aims) = &query.pareto {
            pareto::mark(&mut self.rows, aims);
            self.cloud = self.rows.iter().map(|row| (row.figures, row.on_front)).collect();
            self.rows.retain(|row| row.on_front || !query.front_only);
        }
        let sign = if query.descending { -1.0 } else { 1.0 };
        // Undefined keys go last. Without a key the front comes first, so that `top` shows it.
        let rank = |row: &Row| match query.sort {
            Some(_) if row.key.is_nan() => f64::INFINITY,
            Some(_) => formula::coarse(sign * row.key),
            None => f64::from(!row.on_front),
        };
        self.rows.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        self.matching = self.rows.len();
        self.rows.truncate(query.top.unwrap_or(usize::MAX));
    }

    /// Keeps the parameters that the rows have, with the elements of a vector together.
    fn drop_unused_columns(&mut self) {
        let mut used = vec![false; self.parameters.len()];
        self.rows.iter().flat_map(|row| &row.parameters).for_each(|p| used[p.0] = true);
        let mut order: Vec<usize> = Vec::new();
        for old in (0..used.len()).filter(|&k| used[k]) {
            let names = order.iter().map(|&k| self.parameters[k].name.as_str());
            order.insert(place_of(&self.parameters[old].name, names), old);
        }
        let mut moved = vec![0; used.len()];
        order.iter().enumerate().for_each(|(new, &old)| moved[old] = new);
        self.rows.iter_mut().flat_map(|row| &mut row.parameters).for_each(|p| p.0 = moved[p.0]);
        self.parameters = order.iter().map(|&old| self.parameters[old].clone()).collect();
    }

    fn add_fragility(&mut self, every: bool) -> Result<(), CompareError> {
        if self.rows.len() > MAX_FRAGILITIES && !every {
            self.notes.push(format!(
                "fragility is left out for more than {MAX_FRAGILITIES} designs; narrow them with --top, or add --every-fragility"
            ));
            return Ok(());
        }
        let mut rows: Vec<&mut Row> = self.rows.iter_mut().collect();
        rows.sort_by_key(|row| (row.source, row.point));
        rows.par_chunk_by_mut(|a, b| (a.source, a.point) == (b.source, b.point)).try_for_each(
            |rows| {
                let (source, point) = (&self.sources[rows[0].source], rows[0].point);
                if let Ok(problem) = source.problem(point) {
                    let designs = source.designs(point)?;
                    rows.par_iter_mut().for_each(|row| {
                        row.fragility = fragility(&problem, &designs[row.position])
                    });
                }
                Ok(())
            },
        )
    }
}
