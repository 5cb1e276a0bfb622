//! The sizes of the Jordan blocks at one eigenvalue.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The sizes of the Jordan blocks at one eigenvalue, in falling order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "Vec<usize>", into = "Vec<usize>")]
pub struct Partition(Vec<usize>);

impl Partition {
    /// Takes block sizes in any order; zeros are dropped.
    pub fn new(mut blocks: Vec<usize>) -> Self {
        blocks.retain(|&size| size > 0);
        blocks.sort_unstable_by(|a, b| b.cmp(a));
        Self(blocks)
    }

    /// The block sizes, largest first.
    pub fn blocks(&self) -> &[usize] {
        &self.0
    }

    /// The algebraic multiplicity: the sum of the block sizes.
    pub fn multiplicity(&self) -> usize {
        self.0.iter().fold(0, |sum, &size| sum.saturating_add(size))
    }

    /// The size of the largest block, which is the order of the exceptional point.
    pub fn order(&self) -> usize {
        self.0.first().copied().unwrap_or(0)
    }

    /// As the target of a search, where no blocks stand for `any`.
    pub(crate) fn as_target(&self) -> String {
        if self.0.is_empty() { "\"any\"".into() } else { self.to_string() }
    }

    /// The partition whose Weyr characteristic, nullity(Nᵏ) − nullity(Nᵏ⁻¹), is given.
    pub(crate) fn from_weyr(weyr: &[usize]) -> Self {
        Self(Self::new(weyr.to_vec()).weyr())
    }

    /// The conjugate partition: entry k counts the blocks larger than k.
    pub(crate) fn weyr(&self) -> Vec<usize> {
        (0..self.order()).map(|k| self.0.iter().filter(|&&size| size > k).count()).collect()
    }

    /// Complex conditions that a general matrix must meet to have these blocks at some eigenvalue.
    pub(crate) fn codimension(&self) -> usize {
        self.weyr().iter().map(|w| w * w).sum::<usize>().saturating_sub(1)
    }
}

impl From<Vec<usize>> for Partition {
    fn from(blocks: Vec<usize>) -> Self {
        Self::new(blocks)
    }
}

impl From<Partition> for Vec<usize> {
    fn from(partition: Partition) -> Self {
        partition.0
    }
}

impl fmt::Display for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conjugation_and_codimension_match_the_young_diagram() {
        let partition = Partition::new(vec![1, 3, 3]);
        assert_eq!(partition.weyr(), [3, 2, 2]);
        assert_eq!(Partition::from_weyr(&[3, 2, 2]), partition);
        // Arnold: p₁ + 3p₂ + 5p₃ − 1.
        assert_eq!(partition.codimension(), 3 + 9 + 5 - 1);
    }
}
