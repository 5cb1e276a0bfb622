//! `hep-search chain`.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::options::Overrides;
use super::terminal::{Exit, Failure, Outcome, Terminal};
use crate::family::Family;
use crate::formats::matrix;
use crate::jordan::chain::{self, Chain, ChainError, Direct, SparseMatrix, Verdict};
use crate::numeric::C64;
use crate::numeric::sparse::block;
use crate::run::large::chain::Operands;
use crate::spec::Sketch;
use crate::{expr, report};

/// Compute the Jordan chain of a large, nearly defective matrix
#[derive(clap::Args)]
pub struct Args {
    /// The matrix A (.mtx, .npz, .npy or text), or a spec (.toml), at its parameters' starts
    matrix: PathBuf,
    /// A shift near the eigenvalue, such as 180-13i [default: a spec's `near`]
    #[arg(long, value_name = "MU", allow_hyphen_values = true, value_parser = complex)]
    near: Option<C64>,
    /// The size of the Jordan block
    #[arg(long, value_name = "M", default_value_t = 2)]
    order: usize,
    /// dA/dp, for a Newton step in p that squares the error; once for each parameter. With a
    /// spec, the name of a parameter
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
    #[command(flatten)]
    overrides: Overrides,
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

fn failure(error: impl std::fmt::Display, concerns_the_modes: bool, args: &Args) -> Failure {
    match concerns_the_modes {
        true => Failure::negative(error),
        false => Failure::input(format!("{}: {error}", args.matrix.display())),
    }
}

/// The matrices and the shift.
fn from_files(args: &Args, terminal: &Terminal) -> Result<(Operands, C64), Failure> {
    let near = args
        .near
        .ok_or_else(|| Failure::input("a matrix file needs --near, a shift near the eigenvalue"))?;
    if !args.overrides.set.is_empty() {
        return Err(Failure::input(
            "--set changes the constants of a spec; give one, or leave it out",
        ));
    }
    let read = |path: &Path| -> Result<SparseMatrix, Failure> {
        let file = matrix::read(path)?;
        file.notes().iter().for_each(|note| terminal.note(note));
        SparseMatrix::from_entries(file.size(), file.entries())
            .map_err(|error| Failure::input(format!("{}: {error}", path.display())))
    };
    let matrix = read(&args.matrix)?;
    let mass = args.mass.as_deref().map(read).transpose()?;
    let derivatives = args.derivative.iter().map(|p| read(p)).collect::<Result<_, _>>()?;
    Ok((Operands { matrix, mass, derivatives, family: None, is_rough: false }, near))
}

fn from_spec(args: &Args, terminal: &Terminal) -> Result<(Operands, C64), Failure> {
    let spec = args.overrides.read(&args.matrix)?;
    let sketch = Sketch::of(&spec)?;
    spec.file_notes().iter().for_each(|note| terminal.note(note));
    if args.mass.is_some() {
        return Err(Failure::input("a spec has its own mass matrix; give it there as `mass`"));
    } else if let Family::Maxwell(_) = sketch.family {
        if !args.derivative.is_empty() {
            return Err(Failure::input(
                "a grid has no --derivative; a search finds its design and saves the chain",
            ));
        }
        terminal.note("The eigenvalues of a grid's matrices are (ω/c)².");
    }
    let near = args.near.or(sketch.near);
    let near = near
        .ok_or_else(|| Failure::input("the spec does not say where the modes are; give --near"))?;
    let mut coordinates = Vec::new();
    for name in args.derivative.iter().map(|name| name.to_string_lossy()) {
        let Some(parameter) = sketch.parameters.iter().find(|parameter| parameter.name == name)
        else {
            let remedy = expr::suggest(&name, sketch.parameters.iter().map(|p| p.name.as_str()));
            let remedy =
                remedy.unwrap_or("with a spec, --derivative takes a name from [parameters]".into());
            return Err(Failure::input(format!(
                "the spec has no parameter {}; {remedy}",
                expr::quote(&name)
            )));
        };
        coordinates.push(parameter.coordinate);
    }
    Operands::of(&sketch, near, args.order, &coordinates)
        .map_err(|error| failure(&error, error.concerns_the_modes(), args))
}

pub fn run(args: Args, terminal: &Terminal) -> Outcome {
    let is_spec =
        args.matrix.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let (operands, near) =
        if is_spec { from_spec(&args, terminal) } else { from_files(&args, terminal) }?;
    let mut chain = compute(&args, &operands, near)
        .map_err(|error| failure(&error, error.concerns_the_modes(), &args))?;
    operands.restrict(&mut chain);
    if operands.is_rough {
        terminal.warn("these modes are far apart for one series of T, so their values are rough; `hep-search modes` gives them in full");
    }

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

fn compute(args: &Args, operands: &Operands, near: C64) -> Result<Chain, ChainError> {
    let problem = operands.mass.iter().fold(Direct::new(&operands.matrix), Direct::mass);
    let problem = operands.derivatives.iter().fold(problem, Direct::derivative);
    let preconditioner = match args.preconditioner {
        Preconditioner::Ilu => chain::Preconditioner::IncompleteLu,
        Preconditioner::None => chain::Preconditioner::None,
    };
    match args.solver {
        Solver::Direct => problem.chain(near, args.order),
        Solver::Iterative => problem.chain_by_gmres(near, args.order, preconditioner),
    }
}
