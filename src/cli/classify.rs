//! `hep-search classify`.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::formats::matrix::write_npy;
use crate::jordan::classification::{Classification, Matrix};
use crate::numeric::decimal::short;
use crate::report;

/// A basis whose condition number passes this has lost half the digits of a double.
const ILL_CONDITIONED: f64 = 1e8;

/// Find the Jordan blocks of every eigenvalue of a matrix
#[derive(clap::Args)]
pub struct Args {
    /// A Matrix Market, NumPy, MATLAB or text file; FILE:NAME picks one of several matrices
    matrix: PathBuf,
    /// For rounded data: report the most degenerate structure within this distance, relative to
    /// the Frobenius norm [default: classify exactly]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// Save the Jordan basis X, with HX = XJ: as FILE.npy, or as basis.npy and jordan.npy in DIR
    #[arg(long, value_name = "FILE.npy|DIR")]
    out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Reply<'a> {
    #[serde(flatten)]
    verdict: &'a Classification,
    #[serde(skip_serializing_if = "Option::is_none")]
    basis: Option<Saved>,
}

#[derive(Serialize)]
struct Saved {
    file: String,
    residual: f64,
    condition: f64,
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let matrix = Matrix::read(&args.matrix)?;
    for note in matrix.notes() {
        terminal.note(format_args!("{}: {note}", args.matrix.display()));
    }
    let verdict = match args.tolerance {
        Some(tolerance) => matrix.classify_within(tolerance)?,
        None => matrix.classify()?,
    };
    // The verdict is printed even if the basis cannot be saved.
    let (basis, failure) =
        match args.out.as_ref().map(|out| save(&matrix, &verdict, &args.matrix, out)) {
            Some(Err(failure)) => (None, Some(failure)),
            saved => (saved.and_then(Result::ok), None),
        };
    let reply = Reply { verdict: &verdict, basis };
    terminal.result(&reply, || report::classification::text(&verdict))?;
    if let Some(Saved { file, residual, condition }) = reply.basis {
        let figures =
            format!("residual {}, condition number {}", short(residual, 2), short(condition, 2));
        terminal.note(format_args!("saved {file} ({figures})"));
        if condition > ILL_CONDITIONED {
            terminal
                .warn("the basis is nearly dependent; near an exceptional point, use --tolerance");
        }
    }
    failure.map_or(Ok(Exit::Done), Err)
}

fn save(
    matrix: &Matrix,
    verdict: &Classification,
    input: &Path,
    out: &Path,
) -> Result<Saved, Failure> {
    let basis = matrix.jordan_basis(verdict)?;
    let files = match out.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("npy") => {
            vec![(out.to_owned(), &basis.x)]
        }
        _ => vec![(out.join("basis.npy"), &basis.x), (out.join("jordan.npy"), &basis.j)],
    };
    let input = input.canonicalize().ok();
    if files.iter().any(|(path, _)| input.is_some() && path.canonicalize().ok() == input) {
        return Err(Failure::input("--out would overwrite the matrix itself; choose another name"));
    }
    files.iter().try_for_each(|(path, content)| write_npy(path, content))?;
    Ok(Saved {
        file: files[0].0.display().to_string(),
        residual: basis.residual,
        condition: basis.condition,
    })
}
