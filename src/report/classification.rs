//! The Jordan structure of a matrix, for the terminal.

use crate::jordan::classification::{Classification, Eigenvalue, Proof};
use crate::numeric::decimal::{short, short_complex};

const DIGITS: usize = 12;
/// Longer closed forms and polynomials are left to the JSON.
const MAX_CLOSED_FORM: usize = 60;
const MAX_POLYNOMIAL: usize = 600;
/// The most simple eigenvalues that are listed.
const MAX_SIMPLE: usize = 40;
/// A longer rank sequence is shown by its ends.
const MAX_RANKS: usize = 12;
/// A gap narrower than this ratio is pointed out.
const NARROW_GAP: f64 = 100.0;

/// The verdict, and beside it any structure within the entries' rounding.
pub fn text(verdict: &Classification) -> String {
    let mut lines = vec![format!("{0} × {0} matrix: {1}", verdict.size, summary(verdict))];
    lines.extend(body(verdict));
    if let Some(nearby) = &verdict.nearby {
        lines.push(format!(
            "\nThe entries look rounded. Within their rounding: {}",
            summary(nearby)
        ));
        lines.extend(body(nearby));
        let tolerance = short(1.05 * nearby.tolerance.unwrap_or_default(), 2);
        lines.push(format!(
            "\nFor this structure alone, or for its basis, add --tolerance {tolerance}"
        ));
    }
    lines.join("\n")
}

fn summary(verdict: &Classification) -> String {
    let count = |wanted: fn(usize, usize) -> bool| {
        let partitions = verdict.eigenvalues.iter().map(|e| &e.partition);
        partitions.filter(|p| wanted(p.order(), p.multiplicity())).count()
    };
    let highest = verdict.eigenvalues.first().map_or(0, |e| e.partition.order());
    match (count(|order, _| order > 1), count(|_, multiplicity| multiplicity > 1)) {
        (0, 0) => "every eigenvalue is simple".into(),
        (0, _) => "degenerate but diagonalisable, so no exceptional point".into(),
        (1, _) => format!("an exceptional point of order {highest}"),
        (several, _) => format!("{several} exceptional points, the highest of order {highest}"),
    }
}

fn body(verdict: &Classification) -> Vec<String> {
    let mut lines = vec![match (verdict.proof, verdict.backward_error.zip(verdict.tolerance)) {
        (Proof::Numerical, Some((error, tolerance))) => format!(
            "proof: numerical; backward error {}, tolerance {} (relative, Frobenius norm)",
            short(error, 2),
            short(tolerance, 2)
        ),
        _ => "proof: exact".into(),
    }];
    lines.extend(verdict.reason.iter().map(|reason| format!("because: {reason}")));
    lines.extend(verdict.notes.iter().map(|note| format!("note: {note}")));
    lines.push(String::new());
    let multiple = verdict.eigenvalues.iter().filter(|e| e.partition.multiplicity() > 1).count();
    let (shown, hidden) =
        verdict.eigenvalues.split_at(verdict.eigenvalues.len().min(multiple + MAX_SIMPLE));
    let last = if verdict.proof == Proof::Exact { "exactly" } else { "narrowest rank gap" };
    let heading = ["eigenvalue", "blocks", "ranks of (H − λ)^k", last].map(String::from);
    lines.extend(aligned(std::iter::once(heading).chain(shown.iter().map(row)).collect()));
    if !hidden.is_empty() {
        lines.push(format!("and {} more simple eigenvalues; --json lists them", hidden.len()));
    }
    for (k, polynomial) in (1..).zip(&verdict.polynomials) {
        lines.push(match polynomial.split_once(' ') {
            Some((leading, _)) if polynomial.len() > MAX_POLYNOMIAL => {
                format!("\np{k} = {leading} + … is long; --json has it in full")
            }
            _ => format!("\np{k} = {polynomial}"),
        });
    }
    lines
}

fn row(eigenvalue: &Eigenvalue) -> [String; 4] {
    let mut ranks: Vec<String> = eigenvalue.ranks.iter().map(usize::to_string).collect();
    if ranks.len() > MAX_RANKS {
        ranks.splice(MAX_RANKS / 2..ranks.len() - 2, ["…".into()]);
    }
    let gaps = eigenvalue.gaps.iter().filter_map(|gap| Some((gap.dropped, gap.kept?)));
    let narrowest = gaps.max_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    let evidence = match (&eigenvalue.closed_form, eigenvalue.root_of, narrowest) {
        (Some(text), ..) if text.len() <= MAX_CLOSED_FORM => text.clone(),
        (Some(_), ..) => "long; see --json".into(),
        (_, Some(position), _) => format!("a root of p{}", position + 1),
        (.., Some((dropped, kept))) => {
            let warning = if kept < NARROW_GAP * dropped { " (narrow)" } else { "" };
            format!("dropped {}, kept {}{warning}", short(dropped, 2), short(kept, 2))
        }
        _ => String::new(),
    };
    [
        short_complex(eigenvalue.value, DIGITS),
        eigenvalue.partition.to_string(),
        ranks.join(", "),
        evidence,
    ]
}

fn aligned(rows: Vec<[String; 4]>) -> Vec<String> {
    let [a, b, c] =
        [0, 1, 2].map(|k| rows.iter().map(|row| row[k].chars().count()).max().unwrap_or(0).min(60));
    let line =
        |[w, x, y, z]: &[String; 4]| format!("{w:a$}  {x:b$}  {y:c$}  {z}").trim_end().to_owned();
    rows.iter().map(line).collect()
}
