//! An ordinary matrix with the Jordan blocks of T, so that its designs are found and proved like any
//! others.
//!
//! Let column j of a matrix polynomial have the degree eⱼ, and let the matrix L of the columns' leading
//! coefficients be invertible. The companion matrix, on the unknowns λᵏxⱼ with k < eⱼ, then has the
//! polynomial's eigenvalues, and its partial multiplicities for blocks. That serves a mass matrix, and
//! most polynomials.
//!
//! Any other T is expanded about λ itself: P(x) = T(λ + x) + O(x^(d + 1)), with a term of that order
//! added to each column that needs a leading one. Partial multiplicities up to d do not change under
//! such a term. So the companion N of P has the blocks of T at zero, as long as none is longer than d.
//! Its other eigenvalues have no meaning.

use super::Window;
use super::units::Units;
use crate::expr::{Dependence, Graph, Id, Program, Value};
use crate::family::{Family, MAX_DENSE_SIZE, MatrixFamily};
use crate::numeric::{C64, Interval, Wide};

/// The most nodes that the Taylor coefficients may add, and likewise the inverse of L.
const MAX_GROWTH: usize = 300_000;
/// The most bits in all the fractions that inverting L makes, which take a fraction of a second.
const MAX_BITS: usize = 20_000_000;

/// What the construction needs of a problem.
pub struct Aim<'a> {
    /// Of each coordinate.
    pub bounds: &'a [[f64; 2]],
    /// Zero where every operation in T is defined.
    pub undefined: Id,
    /// The longest block that must be told, and the longest that is worth telling.
    pub orders: [usize; 2],
    /// Where the eigenvalue is sought: a value, and bounds on each part that may be infinite.
    pub near: Option<C64>,
    pub within: [[f64; 2]; 2],
}

#[derive(Clone, Debug)]
pub struct Companion {
    /// The companion of T, or else λ + N.
    pub matrix: MatrixFamily,
    /// The poles of T⁻¹ are those of these rows of its resolvent,
    pub sites: Vec<usize>,
    /// times these entries: a row of the resolvent's right factor, an equation of T, and a value.
    pub input: Vec<(usize, usize, Value)>,
    pub expansion: Option<Expansion>,
}

/// What an expansion about the eigenvalue leaves to know.
#[derive(Clone, Debug)]
pub struct Expansion {
    /// The longest block that it gives rightly.
    pub degree: usize,
    pub is_rational: bool,
    /// Where the starts go, and unless T is rational, where other modes are looked for.
    pub window: Window,
    /// The part of it on whose scale the equations are weighed, and where most starts go.
    pub focus: Window,
    /// Eigenvalues of a rational T at some points, where starts go too.
    pub seen: Vec<C64>,
}

/// An entry of a matrix polynomial: its row, its column and its coefficients.
pub(super) type Entry = (usize, usize, Vec<Value>);

/// A matrix of expressions.
type Rows = Vec<Vec<Value>>;

impl Companion {
    /// Nothing for a plain H, which needs none, and for a family that is too large.
    pub fn new(family: &Family, aim: &Aim, graph: &mut Graph) -> Option<Self> {
        match family {
            _ if family.size() > MAX_DENSE_SIZE => None,
            Family::Matrix(h) => {
                let mass = h
                    .mass
                    .as_ref()?
                    .entries
                    .iter()
                    .map(|(&(r, c), &m)| (r, c, vec![Value::ZERO, m]));
                let stiffness = h.entries.iter().map(|(&(r, c), &entry)| (r, c, vec![-entry]));
                Self::of_polynomial(&mass.chain(stiffness).collect::<Vec<_>>(), h.size, aim, graph)
            }
            Family::Eigenproblem(t) => {
                let formulas: Vec<Value> = t.formulas().chain([aim.undefined.into()]).collect();
                let dependence = graph.dependence(&formulas, aim.bounds.len()).into_iter();
                let worst = dependence.clone().take(formulas.len() - 1).max()?;
                let is_always_defined = dependence.last() == Some(Dependence::NONE);
                let whole = match worst {
                    Dependence::Polynomial(degree)
                        if is_always_defined && degree <= MAX_DENSE_SIZE =>
                    {
                        about_zero(t, degree, aim, graph)
                            .and_then(|entries| Self::of_polynomial(&entries, t.size, aim, graph))
                    }
                    _ => None,
                };
                let [needed, wanted] = aim.orders;
                let mut degrees = (needed..=wanted).rev();
                whole.or_else(|| {
                    degrees.find_map(|degree| Self::about_eigenvalue(t, degree, worst, aim, graph))
                })
            }
            Family::Maxwell(_) | Family::Multipole(_) => None,
        }
    }

    /// Nothing unless L is invertible all over the bounds.
    fn of_polynomial(entries: &[Entry], size: usize, aim: &Aim, graph: &mut Graph) -> Option<Self> {
        let degrees = column_degrees(entries, size);
        if degrees.contains(&0) || degrees.iter().sum::<usize>() > MAX_DENSE_SIZE {
            return None;
        }
        let mut leading = vec![vec![Value::ZERO; size]; size];
        for (row, column, series) in entries {
            if let Some(&top) = series.get(degrees[*column]) {
                leading[*row][*column] = top;
            }
        }
        let inverse = inverse(leading, aim.bounds, graph)?;
        Some(Self::assemble(entries, &degrees, &inverse, graph))
    }

    fn about_eigenvalue(
        t: &MatrixFamily,
        degree: usize,
        dependence: Dependence,
        aim: &Aim,
        graph: &mut Graph,
    ) -> Option<Self> {
        let mut entries = expanded(t, degree + 1, aim, graph)?;
        let mut degrees = column_degrees(&entries, t.size);
        // A column leads itself if its highest power is a constant on the diagonal.
        let mut leading: Vec<Option<Value>> = vec![None; t.size];
        for column in (0..t.size).filter(|&column| degrees[column] > 0) {
            let of_column = entries.iter().filter(|entry| entry.1 == column);
            let tops: Vec<_> =
                of_column.filter_map(|e| Some((e.0, *e.2.get(degrees[column])?))).collect();
            if let [(row, top)] = tops[..]
                && row == column
                && top.enclosure(graph).is_some_and(|top| top.excludes_zero())
            {
                leading[column] = Some(top);
            }
        }
        for column in (0..t.size).filter(|&column| leading[column].is_none()) {
            degrees[column] = degree + 1;
        }
        if degrees.iter().sum::<usize>() > MAX_DENSE_SIZE {
            return None;
        }

        let is_rational = dependence < Dependence::Other;
        let Units { window, focus, seen, radius, sizes } =
            Units::new(t, &entries, is_rational, aim, graph)?;
        let mut inverse = vec![vec![Value::ZERO; t.size]; t.size];
        for (column, size) in sizes.into_iter().enumerate() {
            // The added term is as large as the others where they stop being small.
            let added = Wide::ONE.scaled(size - radius * (degree as i64 + 1)).to_rational();
            let added = graph.fraction(added).into();
            inverse[column][column] = leading[column].unwrap_or(added).recip(graph);
        }
        for (_, column, series) in &mut entries {
            series.truncate(degrees[*column]);
        }
        let mut companion = Self::assemble(&entries, &degrees, &inverse, graph);
        let [re, im] = [0, 1].map(|part| graph.variable(aim.bounds.len() + part));
        for site in 0..companion.matrix.size {
            companion.matrix.add(site, site, Value { re, im }, graph);
        }
        Some(Self {
            expansion: Some(Expansion { degree, is_rational, window, focus, seen }),
            ..companion
        })
    }

    /// `inverse` is L⁻¹.
    fn assemble(entries: &[Entry], degrees: &[usize], inverse: &Rows, graph: &mut Graph) -> Self {
        let (mut matrix, mut sites, mut input) = (MatrixFamily::default(), Vec::new(), Vec::new());
        for &degree in degrees {
            sites.push(matrix.size);
            matrix.size += degree;
        }
        for (j, weights) in inverse.iter().enumerate() {
            let last = sites[j] + degrees[j] - 1;
            (sites[j]..last).for_each(|row| matrix.add(row, row + 1, Value::ONE, graph));
            for (equation, column, series) in entries.iter().filter(|e| weights[e.0] != Value::ZERO)
            {
                for (power, coefficient) in series.iter().take(degrees[*column]).enumerate() {
                    let term = -coefficient.mul(weights[*equation], graph);
                    matrix.add(last, sites[*column] + power, term, graph);
                }
            }
            let present = weights.iter().enumerate().filter(|(_, weight)| **weight != Value::ZERO);
            input.extend(present.map(|(equation, &weight)| (last, equation, weight)));
        }
        Self { matrix, sites, input, expansion: None }
    }
}

fn column_degrees(entries: &[Entry], size: usize) -> Vec<usize> {
    let mut degrees = vec![0; size];
    for (_, column, series) in entries {
        let degree = series.iter().rposition(|&coefficient| coefficient != Value::ZERO);
        degrees[*column] = degrees[*column].max(degree.unwrap_or(0));
    }
    degrees
}

/// T(λ + x), up to this power of x.
fn expanded(t: &MatrixFamily, degree: usize, aim: &Aim, graph: &mut Graph) -> Option<Vec<Entry>> {
    let formulas: Vec<Value> = t.formulas().collect();
    let series =
        graph.taylor(&formulas, aim.bounds.len(), degree + 1, graph.size() + MAX_GROWTH)?;
    Some(
        t.entries
            .keys()
            .zip(series)
            .map(|(&(row, column), series)| (row, column, series))
            .collect(),
    )
}

/// The coefficients of a polynomial T.
fn about_zero(t: &MatrixFamily, degree: usize, aim: &Aim, graph: &mut Graph) -> Option<Vec<Entry>> {
    let mut source = graph.clone();
    let mut entries = expanded(t, degree, aim, &mut source)?;
    let coordinates: Vec<Id> = (0..aim.bounds.len()).map(|k| graph.variable(k)).collect();
    let parts = Value::flatten(entries.iter().flat_map(|entry| entry.2.clone()));
    let copies = Value::pairs(&graph.import(&source, &parts, &coordinates));
    for (coefficient, copy) in entries.iter_mut().flat_map(|entry| &mut entry.2).zip(copies) {
        *coefficient = copy.map(|part| graph.collect(part));
    }
    Some(entries)
}

/// By Gauss–Jordan elimination, if it has pivots that stay clear of zero all over the bounds.
fn inverse(mut rows: Rows, bounds: &[[f64; 2]], graph: &mut Graph) -> Option<Rows> {
    let (size, most, mut bits) = (rows.len(), graph.size() + MAX_GROWTH, 0);
    let side = |&[min, max]: &[f64; 2]| Interval::from(min.next_down()).hull(max.next_up().into());
    let region: Vec<Interval> = bounds.iter().map(side).collect();
    let is_clear = |z: Value, graph: &Graph| match z.enclosure(graph) {
        Some(constant) => constant.excludes_zero(),
        None => {
            let parts = Program::compile(graph, region.len(), &z.parts()).evaluate(&region);
            parts.iter().any(|part| part.is_bounded() && part.excludes_zero())
        }
    };
    for (k, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|column| if column == k { Value::ONE } else { Value::ZERO }));
    }
    for k in 0..size {
        let pivot = (k..size).find(|&row| is_clear(rows[row][k], graph))?;
        rows.swap(k, pivot);
        let reciprocal = rows[k][k].recip(graph);
        let unit: Vec<Value> = rows[k].iter().map(|entry| entry.mul(reciprocal, graph)).collect();
        for row in rows.iter_mut().filter(|row| row[k] != Value::ZERO) {
            let factor = -row[k];
            for column in (k + 1..2 * size).filter(|&column| unit[column] != Value::ZERO) {
                row[column] = row[column].add_product(factor, unit[column], graph);
                bits += row[column].parts().map(|part| graph.length(part)).iter().sum::<usize>();
            }
            if bits > MAX_BITS || graph.size() > most {
                return None;
            }
        }
        rows[k] = unit;
    }
    Some(rows.into_iter().map(|mut row| row.split_off(size)).collect())
}
