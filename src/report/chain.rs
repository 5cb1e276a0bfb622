//! A Jordan chain in words.

use std::fmt::Write;

use super::layout::counted;
use crate::jordan::chain::{Chain, Verdict};
use crate::numeric::C64;
use crate::numeric::decimal::{short, short_complex};

/// The figures of a chain, one to a line.
pub fn summary(chain: &Chain) -> String {
    let order = chain.modes.len();
    let mut text = match chain.verdict {
        Verdict::Defective => format!("Jordan block of size {order}\n"),
        Verdict::NotApart => format!("Jordan block of size {order}, not apart from other modes\n"),
        Verdict::Crossing => format!("{order} modes that cross\n"),
        Verdict::NotDefective => format!("{order} distinct modes\n"),
    };
    let mut line = |name: &str, value: String| {
        if !value.is_empty() {
            let _ = writeln!(text, "  {name:<13}{value}");
        }
    };
    let complex = |values: &[C64]| join(values.iter().map(|&z| short_complex(z, 9)));
    line("eigenvalue", short_complex(chain.eigenvalue, 13));
    line("modes", complex(&chain.modes));
    line("Newton step", complex(&chain.steps));
    if let Some(distance) = chain.distance {
        line("distance", format!("{} to a matrix with exactly this chain", short(distance, 2)));
    }
    line("coupling", short(chain.coupling, 4));
    if let Some(gap) = chain.gap {
        line("next mode", format!("about {} away", short(gap, 2)));
    }
    line("residuals", join(chain.residuals.iter().map(|&residual| short(residual, 2))));
    let work = chain.work;
    let counts = [
        (work.factorisations, "factorisation"),
        (work.solves, "solve"),
        (work.products, "product"),
    ];
    line("work", join(counts.into_iter().map(|(count, noun)| counted(count, noun))));
    text
}

/// What is wrong with the modes and what to do about it, if anything is.
pub fn objection(chain: &Chain) -> Option<String> {
    let order = chain.modes.len();
    Some(match chain.verdict {
        Verdict::Defective => return None,
        Verdict::NotDefective => format!(
            "the {order} modes nearest the shift are not nearly defective, so they have no Jordan \
             chain; check --near and --order, or tune the matrix closer to the exceptional point"
        ),
        Verdict::Crossing => format!(
            "the {order} modes nearest the shift are a plain crossing: their eigenvalues meet, but \
             they keep more than one eigenvector, so there is no Jordan chain of length {order}"
        ),
        Verdict::NotApart => format!(
            "the modes nearest the shift are not apart from the rest, so the chain may be part of \
             a longer one and is not to be trusted; try --order {}",
            order + 1
        ),
    })
}

fn join(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(",  ")
}
