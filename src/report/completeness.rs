//! Whether a list of designs is complete, in words.

use super::layout::counted;
use crate::numeric::decimal::short;
use crate::run::SearchResult;
use crate::search::{Covering, Doubt, Stop, Summary, Undecided};

/// The significant digits of the ends of an undecided box.
const DIGITS: usize = 7;

pub fn remarks(result: &SearchResult) -> Vec<String> {
    let search = &result.search;
    if search.complete {
        let argument = match search.coverage.map(|coverage| coverage.route) {
            Some(Covering::Hermitian) => ", since H is diagonalisable everywhere",
            Some(Covering::Discriminant) => ", by enclosing every root of the exact discriminant",
            Some(Covering::Bezout) => ", by certifying as many complex roots as the degrees allow",
            Some(Covering::Boxes) => ", by excluding the rest of the bounds box by box",
            None => "",
        };
        let claim = if result.designs.is_empty() { "That" } else { "That the list is complete" };
        return vec![format!("{claim} is proved{argument}.")];
    }
    let mut remarks = Vec::new();
    for boxes in search.undecided.chunk_by(|a, b| a.cause == b.cause) {
        remarks.push(format!("Not proved complete: {}.", reason(boxes, search.stop)));
    }
    remarks.extend(estimate(search));
    remarks
}

/// What leaves a list open, in a word or two.
pub fn name(cause: Doubt) -> &'static str {
    match cause {
        Doubt::MultipleRoot => "multiple root",
        Doubt::Curve => "curve",
        Doubt::Pole => "pole",
        Doubt::Unclassified => "unclassified root",
        Doubt::Budget => "budget",
        Doubt::Unknowns => "many unknowns",
        Doubt::Eigenvalue => "unbounded eigenvalue",
        Doubt::Large => "large family",
    }
}

/// Why these boxes, which have one cause, are left open.
fn reason(boxes: &[Undecided], stop: Stop) -> String {
    let mut place = describe(&boxes[0]);
    if boxes.len() > 1 {
        place += &format!(
            " and in {} (`undecided` in result.json)",
            counted(boxes.len() - 1, "more place")
        );
    }
    match boxes[0].cause {
        Doubt::MultipleRoot => {
            format!("the equations have a multiple root, or roots too close to part,{place}")
        }
        Doubt::Curve => "the equations have a curve or surface of roots".into(),
        Doubt::Pole => format!("H has a pole, a jump, a kink or a branch cut{place}"),
        Doubt::Unclassified => format!("it cannot be decided whether there is a design{place}"),
        Doubt::Budget if matches!(stop, Stop::TimeLimit | Stop::Interrupted) => {
            "the search was stopped first".into()
        }
        Doubt::Budget => "that is beyond the budget of this run; --complete goes on".into(),
        Doubt::Unknowns => {
            "there are too many unknowns for boxes, and the roots cannot be counted".into()
        }
        Doubt::Eigenvalue => "the eigenvalue has no bounds; give both parts of `within`".into(),
        Doubt::Large => "a large family is followed in doubles, a few modes at a time".into(),
    }
}

/// Such as ` at g = 1, k = 0.2 to 0.3`.
fn describe(undecided: &Undecided) -> String {
    let side = |(name, ends): (&String, &[f64; 2])| match ends.map(|end| short(end, DIGITS)) {
        [low, high] if low == high => format!("{name} = {low}"),
        [low, high] => format!("{name} = {low} to {high}"),
    };
    let sides: Vec<String> = undecided.bounds.iter().map(side).collect();
    if sides.is_empty() { String::new() } else { format!(" at {}", sides.join(", ")) }
}

fn estimate(search: &Summary) -> Option<String> {
    let (chance, missing) = search.chance_of_missing.zip(search.estimated_missing)?;
    let guess = if missing >= 2.0 {
        format!("about {} more are missing", short(missing.round(), 2))
    } else if chance < 1e-3 {
        "the chance that one is missing is below 0.1 %".into()
    } else {
        format!("the chance that one is missing is about {} %", short(100.0 * chance, 2))
    };
    Some(format!(
        "Judging by how often each was hit, {guess}; that sees only designs as easy to hit as those \
         found."
    ))
}
