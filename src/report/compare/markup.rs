//! A comparison as a Markdown or LaTeX table, for a notebook or a paper.

use super::Sheet;
use super::sheet::Cell;

/// Up to this many designs get a column each; more get a row each.
const MAX_SIDE_BY_SIDE: usize = 6;
/// The letters from α to ω; LaTeX has no command for omicron.
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "", "pi", "rho", "varsigma", "sigma", "tau", "upsilon", "phi",
    "chi", "psi", "omega",
];

/// The lines of the table, the first of them its headings.
fn lines(sheet: &Sheet, write: fn(&Cell) -> String) -> Vec<Vec<String>> {
    let headings =
        sheet.columns.iter().map(|column| write(&Cell::Text(column.heading()))).collect();
    let cells = |row| sheet.columns.iter().map(|column| write(&(column.cell)(row))).collect();
    let lines: Vec<Vec<String>> =
        std::iter::once(headings).chain(sheet.comparison.rows.iter().map(cells)).collect();
    if lines.len() > 1 + MAX_SIDE_BY_SIDE {
        return lines;
    }
    (0..sheet.columns.len()).map(|k| lines.iter().map(|line| line[k].clone()).collect()).collect()
}

pub fn markdown(sheet: &Sheet) -> String {
    let escaped = |cell: &Cell| {
        let special = |c: char| "\\`*_[]<>|&~$".contains(c).then_some('\\');
        cell.text().chars().flat_map(|c| special(c).into_iter().chain([c])).collect()
    };
    let mut lines = lines(sheet, escaped);
    lines.insert(1, vec!["---".into(); lines[0].len()]);
    let table: String = lines.iter().map(|cells| format!("| {} |\n", cells.join(" | "))).collect();
    format!("{table}\n{}\n", sheet.caption())
}

fn latex_character(c: char) -> String {
    let greek = |first: char| {
        GREEK.get((c as usize).checked_sub(first as usize)?).filter(|name| !name.is_empty())
    };
    match (c, greek('α'), greek('Α')) {
        ('\\', ..) => "\\textbackslash{}".into(),
        ('~', ..) => "\\textasciitilde{}".into(),
        ('^', ..) => "\\textasciicircum{}".into(),
        ('&' | '%' | '$' | '#' | '_' | '{' | '}', ..) => format!("\\{c}"),
        // After a line's `\\`, a bare bracket or star would be read as its argument.
        ('[' | ']' | '*', ..) => format!("{{{c}}}"),
        ('<' | '>' | '|', ..) => format!("${c}$"),
        ('–', ..) => "--".into(),
        ('µ', ..) => "$\\mu$".into(),
        (_, Some(name), _) => format!("$\\{name}$"),
        (_, _, Some(name)) if "ΓΔΘΛΞΠΣΦΨΩ".contains(c) => {
            format!("$\\{}{}$", name[..1].to_uppercase(), &name[1..])
        }
        _ => c.into(),
    }
}

fn latex_cell(cell: &Cell) -> String {
    let text = cell.text();
    if cell.number().is_none() {
        return text.chars().map(latex_character).collect();
    }
    let mut pieces = text.split('e');
    let mut formula = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let end = piece.find(|c: char| c != '-' && !c.is_ascii_digit()).unwrap_or(piece.len());
        formula += &format!("\\times10^{{{}}}{}", &piece[..end], &piece[end..]);
    }
    format!("${}$", formula.replace(" (", "\\ ("))
}

/// A `tabular` that needs no package.
pub fn latex(sheet: &Sheet) -> String {
    let lines = lines(sheet, latex_cell);
    let line = |cells: &Vec<String>| format!("{} \\\\\n", cells.join(" & "));
    format!(
        "% {}\n\\begin{{tabular}}{{l{}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n",
        sheet.caption(),
        "r".repeat(lines[0].len() - 1),
        line(&lines[0]),
        lines[1..].iter().map(line).collect::<String>()
    )
}
