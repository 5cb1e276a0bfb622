//! The designs that no other beats in both of two figures.

use std::str::FromStr;

use super::Row;
use super::formula::coarse;

/// A figure, and whether more of it is better.
#[derive(Clone, Debug)]
pub struct Aim {
    pub text: String,
    pub maximize: bool,
}

impl FromStr for Aim {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (maximize, text) = match text.split_once(':') {
            Some(("max", rest)) => (true, rest),
            Some(("min", rest)) => (false, rest),
            _ => match text.trim_start_matches("ep.") {
                "strength" | "order" => (true, text),
                "gain" | "growth" | "fragility" => (false, text),
                _ => {
                    return Err(
                        "say which way is better, as in max:strength or min:abs(g[1])".into()
                    );
                }
            },
        };
        Ok(Self { text: text.trim().into(), maximize })
    }
}

/// Marks the front. A design with an undefined figure is not on it.
pub fn mark(rows: &mut [Row], aims: &[Aim; 2]) {
    let costs = |row: &Row| {
        [0, 1].map(|k| coarse(if aims[k].maximize { -row.figures[k] } else { row.figures[k] }))
    };
    let defined = rows.iter_mut().filter(|row| !row.figures.iter().any(|figure| figure.is_nan()));
    let mut ranked: Vec<([f64; 2], &mut Row)> = defined.map(|row| (costs(row), row)).collect();
    ranked.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let mut last: Option<[f64; 2]> = None;
    for (costs, row) in ranked {
        row.on_front = last.is_none_or(|last| costs[1] < last[1] || costs == last);
        if row.on_front {
            last = Some(costs);
        }
    }
}
