//! `hep-search chain`.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::formats::matrix;
use crate::jordan::chain::{self, Chain, ChainError, Direct, SparseMatrix, Verdict};
use crate::numeric::C64;
use crate::numeric::sparse::block;
use crate::{expr, report};

/// Compute the Jordan chain of a large, nearly defective matrix
#[derive(clap::Args)]
pub struct Args {
    /// The matrix A (.mtx, .npz, .npy or text)
    matrix: PathBuf,
    /// A shift near the eigenvalue, such as 180-13i
    #[arg(long, value_name = "MU", allow_hyphen_values = true, value_parser = complex)]
    near: C64,
    /// The size of the Jordan block
    #[arg(long, value_name = "M", default_value_t = 2)]
    order: usize,
    /// dA/dp, for a Newton step in p that squares the error; once for each parameter
    #[arg(long, value_name = "MATRIX")]
    derivative: Vec<PathBuf>,
    /// The matrix M of A x = λ M x
    #[arg(long, value_name = "MATRIX")]
    mass: Option<PathBuf>,
    /// How to solve linear systems
    #[arg(long, value_enum, default_value_t = Solver::Direct)]
    solver: Solver,
    /// The iterative solver's preconditioner
    #[arg(long, value_enum, default_value_t = Preconditioner::Ilu)]
    preconditioner: Preconditioner,
    /// Where to write chain.npy [default: results/NAME, after the matrix file]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Solver {
    /// Sparse LU
    Direct,
    /// Restarted GMRES
    Iterative,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Preconditioner {
    /// Incomplete LU
    Ilu,
    /// Products with the matrix only
    None,
}

#[derive(Serialize)]
struct Reply<'a> {
    #[serde(flatten)]
    chain: &'a Chain,
    file: Option<String>,
}

/// Reads a flag's value as a constant expression.
pub(super) fn complex(text: &str) -> Result<C64, String> {
    let constants = expr::constants(&[text]).map_err(|(_, fault)| fault.to_string())?;
    Some(constants.doubles[0]).filter(|z| z.is_finite()).ok_or("it is not a finite number".into())
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let read = |path: &Path| -> Result<SparseMatrix, Failure> {
        let file = matrix::read(path)?;
        file.notes().iter().for_each(|note| terminal.note(note));
        SparseMatrix::from_entries(file.size(), file.entries())
            .map_err(|error| Failure::input(format!("{}: {error}", path.display())))
    };
    let matrix = read(&args.matrix)?;
    let mass = args.mass.as_deref().map(read).transpose()?;
    let derivatives: Vec<_> = args.derivative.iter().map(|p| read(p)).collect::<Result<_, _>>()?;
    let chain =
        compute(&args, &matrix, mass.as_ref(), &derivatives).map_err(|error| match error {
            _ if error.concerns_the_modes() => Failure::negative(error),
            _ => Failure::input(format!("{}: {error}", args.matrix.display())),
        })?;

    let mut file = None;
    if matches!(chain.verdict, Verdict::Defective | Verdict::NotApart) && !chain.vectors.is_empty()
    {
        let name = args.matrix.file_stem().unwrap_or_default();
        let path = args.out.unwrap_or_else(|| Path::new("results").join(name)).join("chain.npy");
        matrix::write_npy(&path, &block::to_matrix(&chain.vectors))?;
        file = Some(path.display().to_string());
    }
    let saved = file.as_ref().map_or_else(String::new, |file| format!("Saved {file}"));
    terminal.result(&Reply { chain: &chain, file }, || report::chain::summary(&chain) + &saved)?;
    report::chain::objection(&chain).map_or(Ok(Exit::Done), |why| Err(Failure::negative(why)))
}

fn compute(
    args: &Args,
    matrix: &SparseMatrix,
    mass: Option<&SparseMatrix>,
    derivatives: &[SparseMatrix],
) -> Result<Chain, ChainError> {
    let problem = mass.into_iter().fold(Direct::new(matrix), Direct::mass);
    let problem = derivatives.iter().fold(problem, Direct::derivative);
    let preconditioner = match args.preconditioner {
        Preconditioner::Ilu => chain::Preconditioner::IncompleteLu,
        Preconditioner::None => chain::Preconditioner::None,
    };
    match args.solver {
        Solver::Direct => problem.chain(args.near, args.order),
        Solver::Iterative => problem.chain_by_gmres(args.near, args.order, preconditioner),
    }
}
