//! Balancing: the diagonal similarity bᵢⱼ = aᵢⱼ 2^(xⱼ − xᵢ) that takes a matrix out of lopsided
//! units. It is exact, and can lower the condition of eigenvalues by any factor.
//!
//! Osborne's iteration makes each row as large as its column. Alone it misses the skin effect: in a
//! chain with unequal hopping every inner row already is. So the levels x come in two stages.
//!
//! 1. Sites that are coupled both ways form groups. Along a spanning tree of each, |bᵢⱼ| = |bⱼᵢ|.
//!    If that makes the whole group symmetric in size it is the best there is; otherwise Osborne's
//!    iteration continues from it, or from the matrix as given.
//! 2. The same iteration moves whole groups against each other.
//!
//! All sizes here are binary logarithms, so nothing overflows.

use std::collections::VecDeque;

use crate::numeric::{C64, CMatrix, least_squares};

/// Levels that span no more than this are not worth applying.
const MILD: i32 = 8;
/// A pair of entries joins a group unless it is this far below the best pair of both its sites.
const WEAK_PAIR: f64 = 10.0;
/// A coupling this far below the typical entry is faint: any further, and rounding would harm it.
const FAINT: f64 = 20.0;
/// A difference in size that counts as none.
const EVEN: f64 = 0.1;
const MAX_SWEEPS: usize = 60;
/// The size of zero.
const ABSENT: f64 = f64::NEG_INFINITY;

/// What a faint coupling may be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Faint {
    /// Rounding error, as where an entry vanishes at an exceptional point. It is never magnified,
    /// and its partner is not shrunk to match it.
    Doubtful,
    /// Part of the structure. Matrices that differ by a diagonal similarity then balance alike.
    Meant,
}

/// log₂ |z|.
pub fn size(z: C64) -> f64 {
    let square = z.norm_sqr();
    if square.is_normal() { square.log2() / 2.0 } else { z.norm().log2() }
}

/// z 2ᵉ, for an exponent that may itself be beyond the range of a double.
pub fn times_power(z: C64, exponent: i32) -> C64 {
    let third = (exponent / 3).clamp(-1000, 1000);
    let factor = 2f64.powi(third);
    z * factor * factor * 2f64.powi((exponent - 2 * third).clamp(-1000, 1000))
}

/// The exponent of the largest of the vᵢ 2^xᵢ; None if all vanish.
pub fn peak(vector: &[C64], levels: &[i32]) -> Option<i32> {
    let sizes = vector.iter().zip(levels).map(|(&z, &level)| size(z) + f64::from(level));
    let largest = sizes.fold(ABSENT, f64::max);
    largest.is_finite().then_some(largest as i32)
}

/// Turns a vector of the balanced matrix into one of the matrix as given, of a size near 1.
pub fn rescale(vector: &mut [C64], levels: &[i32]) {
    let peak = peak(vector, levels).unwrap_or(0);
    for (z, level) in vector.iter_mut().zip(levels) {
        *z = times_power(*z, level - peak);
    }
}

/// The balanced matrix and its levels; None if the matrix is well enough as it is.
pub fn dense(a: &CMatrix) -> Option<(CMatrix, Vec<i32>)> {
    let count = a.nrows();
    let is_even = |r: usize, c: usize| a[(r, c)].l1_norm() == a[(c, r)].l1_norm();
    if (0..count).all(|r| (0..r).all(|c| is_even(r, c))) || !a.iter().all(|z| z.is_finite()) {
        return None;
    }
    let mean = a.trace() / count as f64;
    let mut sizes = Sizes::new(count);
    for r in 0..count {
        sizes.push_row((0..count).map(|c| (c, size(a[(r, c)] - mean * f64::from(r == c)))));
    }
    let levels = sizes.levels(Faint::Doubtful)?;
    Some((a.map_with_location(|r, c, z| times_power(z, levels[c] - levels[r])), levels))
}

/// An entry off the diagonal.
#[derive(Clone, Copy)]
struct Link {
    row: u32,
    column: u32,
    size: f64,
}

impl Link {
    fn ends(self) -> (usize, usize) {
        (self.row as usize, self.column as usize)
    }

    fn balanced(self, levels: &[f64]) -> f64 {
        let (row, column) = self.ends();
        self.size + levels[column] - levels[row]
    }
}

/// The sizes of the entries of a square matrix, less a shift near the eigenvalues of interest.
pub struct Sizes {
    diagonal: Vec<f64>,
    /// Row by row, in rising columns.
    links: Vec<Link>,
    starts: Vec<usize>,
}

impl Sizes {
    pub fn new(rows: usize) -> Self {
        Self { diagonal: Vec::with_capacity(rows), links: Vec::new(), starts: vec![0] }
    }

    /// Adds the next row, as (column, [`size`]) in rising columns.
    pub fn push_row(&mut self, entries: impl Iterator<Item = (usize, f64)>) {
        let row = self.diagonal.len();
        self.diagonal.push(ABSENT);
        for (column, size) in entries.filter(|(_, size)| size.is_finite()) {
            if column == row {
                self.diagonal[row] = size;
            } else {
                self.links.push(Link { row: row as u32, column: column as u32, size });
            }
        }
        self.starts.push(self.links.len());
    }

    /// The levels x, unless they are all much the same.
    pub fn levels(&self, faint: Faint) -> Option<Vec<i32>> {
        let pairs = self.pairs();
        let mut best_pairs = vec![ABSENT; self.diagonal.len()];
        for (link, &pair) in self.links.iter().zip(&pairs) {
            let (row, _) = link.ends();
            best_pairs[row] = best_pairs[row].max(pair);
        }
        let rule = Rule { faint, typical: self.typical(&best_pairs) };
        let joins = |k: usize| {
            let (row, column) = self.links[k].ends();
            rule.is_mutual(pairs[k])
                && pairs[k] >= best_pairs[row].min(best_pairs[column]) - WEAK_PAIR
        };
        let (groups, mut levels) = self.spanning_trees(&pairs, joins);

        let is_inside = |link: &Link| groups[link.row as usize] == groups[link.column as usize];
        let is_uneven = |(link, pair): (&Link, &f64)| {
            is_inside(link) && link.balanced(&levels) > pair.max(rule.floor()) + EVEN
        };
        if self.links.iter().zip(&pairs).any(is_uneven) {
            let inside: Vec<Link> = self.links.iter().copied().filter(is_inside).collect();
            let sites: Vec<usize> = (0..levels.len()).collect();
            let mut as_given = vec![0.0; levels.len()];
            rule.equalise(&inside, &sites, &mut levels);
            rule.equalise(&inside, &sites, &mut as_given);
            if frobenius(&inside, &as_given) <= frobenius(&inside, &levels) {
                levels = as_given;
            }
        }
        let between: Vec<Link> = self.links.iter().copied().filter(|l| !is_inside(l)).collect();
        rule.equalise(&between, &groups, &mut levels);

        let levels: Vec<i32> = levels.iter().map(|level| level.round() as i32).collect();
        (!is_mild(levels.iter().copied())).then_some(levels)
    }

    /// For each link, the size of √|aᵢⱼ aⱼᵢ|, which no similarity changes.
    fn pairs(&self) -> Vec<f64> {
        // Rows come in rising order, so each row is searched for rising columns.
        let mut cursors = self.starts.clone();
        let mut pairs = Vec::with_capacity(self.links.len());
        for link in &self.links {
            let (_, column) = link.ends();
            let (cursor, end) = (&mut cursors[column], self.starts[column + 1]);
            while *cursor < end && self.links[*cursor].column < link.row {
                *cursor += 1;
            }
            let found = *cursor < end && self.links[*cursor].column == link.row;
            pairs.push(if found { link.size.midpoint(self.links[*cursor].size) } else { ABSENT });
        }
        pairs
    }

    /// The median over the rows of their largest size that no similarity changes.
    fn typical(&self, best_pairs: &[f64]) -> f64 {
        let of_rows = self.diagonal.iter().zip(best_pairs).map(|(own, pair)| own.max(*pair));
        median(of_rows).unwrap_or(ABSENT)
    }

    /// Each site's group, named by its first site, and levels of mean zero within each group.
    fn spanning_trees(
        &self,
        pairs: &[f64],
        joins: impl Fn(usize) -> bool,
    ) -> (Vec<usize>, Vec<f64>) {
        const UNSEEN: usize = usize::MAX;
        let count = self.diagonal.len();
        let (mut groups, mut levels) = (vec![UNSEEN; count], vec![0.0; count]);
        let (mut waiting, mut members) = (VecDeque::new(), Vec::new());
        for root in 0..count {
            if groups[root] != UNSEEN {
                continue;
            }
            groups[root] = root;
            waiting.push_back(root);
            // Each site waits once.
            while let Some(site) = waiting.pop_front() {
                members.push(site);
                let row = self.starts[site]..self.starts[site + 1];
                for (k, pair) in row.clone().zip(&pairs[row]) {
                    let (_, other) = self.links[k].ends();
                    if groups[other] == UNSEEN && joins(k) {
                        groups[other] = root;
                        levels[other] = levels[site] + pair - self.links[k].size;
                        waiting.push_back(other);
                    }
                }
            }
            let mean = members.iter().map(|&site| levels[site]).sum::<f64>() / members.len() as f64;
            members.drain(..).for_each(|site| levels[site] -= mean);
        }
        (groups, levels)
    }
}

/// Whether the levels are too much alike to be worth applying.
pub fn is_mild(levels: impl Iterator<Item = i32> + Clone) -> bool {
    levels.clone().max().zip(levels.min()).is_none_or(|(high, low)| high - low <= MILD)
}

/// The median of the finite sizes.
pub fn median(sizes: impl Iterator<Item = f64>) -> Option<f64> {
    least_squares::median(sizes.filter(|size| size.is_finite()).collect())
}

/// The size of the Frobenius norm of these entries.
fn frobenius(links: &[Link], levels: &[f64]) -> f64 {
    let largest = links.iter().map(|link| link.balanced(levels)).fold(ABSENT, f64::max);
    let squares = links.iter().map(|link| (2.0 * (link.balanced(levels) - largest)).exp2());
    largest + squares.sum::<f64>().log2() / 2.0
}

/// How far a row and its column are moved towards each other.
struct Rule {
    faint: Faint,
    typical: f64,
}

impl Rule {
    fn floor(&self) -> f64 {
        self.typical - FAINT
    }

    /// Whether couplings with this geometric mean are to be made equal.
    fn is_mutual(&self, pair: f64) -> bool {
        pair.is_finite() && (self.faint == Faint::Meant || pair >= self.floor())
    }

    /// The rise of a level whose row and column have these largest entries.
    fn rise(&self, row: f64, column: f64) -> f64 {
        let larger = row.max(column);
        if self.is_mutual((row + column) / 2.0) {
            return (row - column) / 2.0;
        } else if !larger.is_finite() || !self.typical.is_finite() {
            return 0.0;
        }
        // A one-way coupling could have any size, so it is only brought within range.
        let least = if self.faint == Faint::Meant { self.floor() } else { ABSENT };
        let excess = larger - larger.clamp(least, self.typical);
        if row > column { excess } else { -excess }
    }

    /// Osborne's iteration in the maximum norm, on sites that move together as `groups` says.
    fn equalise(&self, links: &[Link], groups: &[usize], levels: &mut [f64]) {
        if links.is_empty() {
            return;
        }
        let between_groups = |link: &Link| Link {
            row: groups[link.row as usize] as u32,
            column: groups[link.column as usize] as u32,
            size: link.balanced(levels),
        };
        let mut by_row: Vec<Link> = links.iter().map(between_groups).collect();
        by_row.sort_by_key(|link| link.row);
        let mut by_column = by_row.clone();
        by_column.sort_by_key(|link| link.column);

        let mut rises = vec![0.0; groups.len()];
        for _ in 0..MAX_SWEEPS {
            let (mut rows, mut columns) = (by_row.iter().peekable(), by_column.iter().peekable());
            let mut moved = false;
            for group in 0..groups.len() {
                let (mut row, mut column) = (ABSENT, ABSENT);
                while let Some(link) = rows.next_if(|link| link.row as usize == group) {
                    row = row.max(link.balanced(&rises));
                }
                while let Some(link) = columns.next_if(|link| link.column as usize == group) {
                    column = column.max(link.balanced(&rises));
                }
                let rise = self.rise(row, column);
                if rise.abs() > EVEN {
                    rises[group] += rise;
                    moved = true;
                }
            }
            if !moved {
                break;
            }
        }
        for (level, &group) in levels.iter_mut().zip(groups) {
            *level += rises[group];
        }
    }
}
