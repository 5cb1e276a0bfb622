//! A list that is called complete has every design, and one that cannot be says why.

mod counts;
mod reporting;
mod sturm;
mod targets;

use hep_search::SearchResult;

use crate::common::solve;

/// The route that proved a list complete, or `open`.
fn route(result: &SearchResult) -> String {
    let search = serde_json::to_value(&result.search).unwrap();
    assert_eq!(result.search.complete, result.search.undecided.is_empty());
    search["coverage"]["route"].as_str().unwrap_or("open").into()
}

/// Searches with one start, so that the proof must find the designs, and verifies.
fn enumerate(spec: &str) -> SearchResult {
    solve(&format!("{spec}\n[search]\nstarts = 1\ncomplete = true\n"))
}

/// A chain of cavities with balanced gain and loss, and an EP of its whole length.
fn chain(n: usize, bound: &str) -> String {
    format!(
        "[parameters]\ng = {{ min = -{bound}, max = {bound}, count = {} }}\n[hamiltonian]\nsize = {n}\n\
         onsite = 'i*if(2*j <= {n}, g[j], if(2*j > {n} + 1, -g[{n} + 1 - j], 0))'\ncouplings = 1\n\
         [target]\npartition = [{n}]\n",
        n / 2
    )
}

/// A + xB + iyB for random whole A and B, with `parameters` that give x + iy the name z.
fn pencil(n: usize, seed: u64, parameters: &str) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut row = || -> Vec<String> {
        (0..n).map(|_| format!("{} + {}*z", rng.i32(-9..10), rng.i32(-9..10))).collect()
    };
    let rows: Vec<_> = (0..n).map(|_| row()).collect();
    format!(
        "[parameters]\n{parameters}\n[hamiltonian]\nmatrix = {rows:?}\n[target]\npartition = [2]\n"
    )
}
