//! One share of a sweep's points.

use std::fmt;
use std::str::FromStr;

/// The most shards.
pub const MAX_SHARDS: usize = 10_000;

/// Share `number`, from 1, of `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Points are dealt out like cards, each round starting one shard later, so that no shard is
    /// left with the one costly value of an axis.
    pub fn of(point: usize, count: usize) -> Self {
        Self { number: (point + point / count) % count + 1, count }
    }

    pub fn owns(self, point: usize) -> bool {
        Self::of(point, self.count) == self
    }

    pub(super) fn file_name(self) -> String {
        format!("shard-{}-of-{}.jsonl", self.number, self.count)
    }

    pub(super) fn from_file_name(name: &str) -> Option<Self> {
        name.strip_prefix("shard-")?.strip_suffix(".jsonl")?.replace("-of-", "/").parse().ok()
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text
            .split_once('/')
            .and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        match parsed {
            Some((_, count)) if count > MAX_SHARDS => {
                Err(format!("the limit is {MAX_SHARDS} shards"))
            }
            Some((number, count)) if (1..=count).contains(&number) => Ok(Self { number, count }),
            _ => Err("write it like 2/8, with the first number from 1 to the second".into()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
