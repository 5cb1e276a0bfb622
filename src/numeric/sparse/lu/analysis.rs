//! The symbolic part: the elimination order, the fronts, and where each entry goes.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::solvers::SymbolicLu;
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams, amd};

use super::super::SparseMatrix;
use super::super::matrix::{Pattern, group_by};
use super::{LuError, MAX_FACTOR_ENTRIES};

/// Supernodes merge up to these widths while zeros stay below these shares. Solves are bound by
/// memory, so this stores fewer zeros than faer's default.
const RELAXATION: &[(usize, f64)] = &[(4, 0.5), (16, 0.2), (48, 0.08), (usize::MAX, 0.03)];

/// A dense submatrix whose leading rows and columns are eliminated together.
pub(super) struct Front {
    /// The unknowns that it eliminates, in the elimination order.
    pub pivots: Range<usize>,
    /// Its other unknowns, as a range of `Analysis::border`.
    pub border: Range<usize>,
    /// Where its columns start in each packed factor.
    pub offset: usize,
}

impl Front {
    pub fn size(&self) -> usize {
        self.pivots.len() + self.border.len()
    }

    /// The entries below the diagonal in its columns.
    pub fn packed(&self) -> usize {
        let width = self.pivots.len();
        width * self.border.len() + width * (width - 1) / 2
    }
}

/// What factoring a pattern needs that does not depend on the values.
pub struct Analysis {
    pub(super) pattern: Arc<Pattern>,
    /// The row of the matrix at each place in the elimination order.
    pub(super) order: Vec<u32>,
    /// Children come before their parents.
    pub(super) fronts: Vec<Front>,
    pub(super) border: Vec<u32>,
    /// For each of `border`, its row in the parent front.
    pub(super) in_parent: Vec<u32>,
    children: (Vec<u32>, Vec<u32>),
    /// The matrix's entries by front.
    entries: (Vec<u32>, Vec<u32>),
    /// For each of those entries, its place in the front, by columns.
    places: Vec<u32>,
    pub(super) pivoted: OnceLock<Option<SymbolicLu<u32>>>,
}

fn group((starts, _): &(Vec<u32>, Vec<u32>), key: usize) -> Range<usize> {
    starts[key] as usize..starts[key + 1] as usize
}

impl Analysis {
    pub fn new(matrix: &SparseMatrix) -> Result<Self, LuError> {
        let pattern = &matrix.pattern;
        let rows = rows_of_entries(pattern);
        let (order, fronts, border) = supernodes(pattern, &rows)?;
        if 2 * fronts.iter().map(Front::packed).sum::<usize>() > MAX_FACTOR_ENTRIES {
            return Err(LuError::TooLarge);
        }
        let (mut rank, mut owner) = (vec![0; order.len()], vec![0; order.len()]);
        for (index, front) in fronts.iter().enumerate() {
            for pivot in front.pivots.clone() {
                rank[order[pivot] as usize] = pivot as u32;
                owner[pivot] = index as u32;
            }
        }
        let ranks = |entry: usize| {
            (rank[rows[entry] as usize] as usize, rank[pattern.columns[entry] as usize] as usize)
        };
        let homes = (0..rows.len()).map(ranks).map(|(r, c)| owner[r.min(c)] as usize);
        let entries = group_by(fronts.len(), homes);
        // Roots are the children of one more, imaginary front.
        let parent = |front: &Front| {
            let first = border[front.border.clone()].first();
            first.map_or(fronts.len(), |&unknown| owner[unknown as usize] as usize)
        };
        let children = group_by(fronts.len() + 1, fronts.iter().map(parent));

        let (mut in_parent, mut places) = (vec![0; border.len()], Vec::with_capacity(rows.len()));
        let mut local = vec![0; order.len()];
        for (index, front) in fronts.iter().enumerate() {
            let others = border[front.border.clone()].iter().map(|&unknown| unknown as usize);
            for (at, unknown) in front.pivots.clone().chain(others).enumerate() {
                local[unknown] = at as u32;
            }
            for &entry in &entries.1[group(&entries, index)] {
                let (row, column) = ranks(entry as usize);
                places.push(local[column] * front.size() as u32 + local[row]);
            }
            for &child in &children.1[group(&children, index)] {
                for k in fronts[child as usize].border.clone() {
                    in_parent[k] = local[border[k] as usize];
                }
            }
        }
        let (pattern, pivoted) = (Arc::clone(pattern), OnceLock::new());
        Ok(Self { pattern, order, fronts, border, in_parent, children, entries, places, pivoted })
    }

    /// About how many multiplications a factorisation takes.
    pub fn operations(&self) -> f64 {
        let cube = |size: usize| (size as f64).powi(3);
        self.fronts.iter().map(|front| (cube(front.size()) - cube(front.border.len())) / 3.0).sum()
    }

    /// Whether the matrix has the pattern that was analysed.
    pub fn fits(&self, matrix: &SparseMatrix) -> bool {
        self.pattern == matrix.pattern
    }

    pub(super) fn children(&self, front: usize) -> &[u32] {
        &self.children.1[group(&self.children, front)]
    }

    /// The indices of a front's entries in the matrix, with their places in the front.
    pub(super) fn entries(&self, front: usize) -> impl Iterator<Item = (&u32, &u32)> {
        let range = group(&self.entries, front);
        self.entries.1[range.clone()].iter().zip(&self.places[range])
    }
}

fn rows_of_entries(pattern: &Pattern) -> Vec<u32> {
    let mut rows = Vec::with_capacity(pattern.columns.len());
    for row in 0..pattern.size() {
        rows.resize(pattern.row(row).end, row as u32);
    }
    rows
}

/// The row at each place in a minimum-degree order, and the place of each row.
pub fn minimum_degree(matrix: &SparseMatrix) -> Result<(Vec<u32>, Vec<u32>), LuError> {
    let (size, pattern) = (matrix.size(), &matrix.pattern);
    let view =
        SymbolicSparseColMatRef::new_checked(size, size, &pattern.starts, None, &pattern.columns);
    let scratch = MemBuffer::try_new(amd::order_scratch::<u32>(size, pattern.columns.len()));
    let mut scratch = scratch.map_err(|_| LuError::TooLarge)?;
    let (mut order, mut rank) = (vec![0; size], vec![0; size]);
    amd::order(&mut order, &mut rank, view, Default::default(), MemStack::new(&mut scratch))
        .map_err(|_| LuError::TooLarge)?;
    Ok((order, rank))
}

/// The pattern of A + Aᵀ on and above the diagonal, by columns.
fn upper_triangle(pattern: &Pattern, rows: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let pairs = || rows.iter().zip(&pattern.columns);
    let grouped = group_by(pattern.size(), pairs().map(|(r, c)| *r.max(c) as usize));
    let (mut starts, mut above, mut column) = (vec![0], Vec::new(), Vec::new());
    for index in 0..pattern.size() {
        let entries = grouped.1[group(&grouped, index)].iter().map(|&entry| entry as usize);
        column.extend(entries.map(|entry| rows[entry].min(pattern.columns[entry])));
        column.push(index as u32);
        column.sort_unstable();
        column.dedup();
        above.append(&mut column);
        starts.push(above.len() as u32);
    }
    (starts, above)
}

/// The order, the fronts and their borders.
type Tree = (Vec<u32>, Vec<Front>, Vec<u32>);

/// The tree of a Cholesky factor of A + Aᵀ.
fn supernodes(pattern: &Pattern, rows: &[u32]) -> Result<Tree, LuError> {
    let size = pattern.size();
    let (starts, above) = upper_triangle(pattern, rows);
    let upper = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &above);
    let settings = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
        supernodal_params: SymbolicSupernodalParams { relax: Some(RELAXATION) },
        ..Default::default()
    };
    let symbolic =
        factorize_symbolic_cholesky(upper, faer::Side::Upper, SymmetricOrdering::Amd, settings)
            .map_err(|_| LuError::TooLarge)?;
    let (SymbolicCholeskyRaw::Supernodal(nodes), Some(order)) = (symbolic.raw(), symbolic.perm())
    else {
        unreachable!("a negative threshold always gives supernodes, and AMD an order");
    };
    let (mut fronts, mut border, mut offset) = (Vec::new(), Vec::new(), 0);
    for node in 0..nodes.n_supernodes() {
        let start = border.len();
        border.extend_from_slice(nodes.supernode(node).pattern());
        border[start..].sort_unstable();
        let pivots = nodes.supernode_begin()[node] as usize..nodes.supernode_end()[node] as usize;
        let front = Front { pivots, border: start..border.len(), offset };
        offset += front.packed();
        fronts.push(front);
    }
    Ok((order.arrays().0.to_vec(), fronts, border))
}
