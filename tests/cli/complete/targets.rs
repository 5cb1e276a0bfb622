//! `partition = "any"`, `within` and `periodic`.

use std::f64::consts::PI;

use hep_search::{Proof, Spec};

use super::{enumerate, route};
use crate::common::{real, solve};

/// An EP3 at a = 1 and the eigenvalue 0, and an EP2 at a = −1 and the eigenvalue 5.
const TWO_KINDS: &str = "[parameters]\na = { min = -2, max = 2 }\n[hamiltonian]\nsize = 5\n\
    entries = [[1, 2, 1], [2, 3, 1], [3, 1, 'a - 1'], [4, 4, 5], [5, 5, 5], [4, 5, 1], [5, 4, 'a + 1']]\n[target]\n";

fn designs(target: &str) -> Vec<(f64, Vec<usize>)> {
    let result = solve(&format!("{TWO_KINDS}{target}"));
    assert!(result.search.complete, "{target}");
    let mut all: Vec<_> =
        result.designs.iter().map(|d| (real(d, "a"), d.partition.blocks().to_vec())).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all
}

#[test]
fn any_lists_each_defective_eigenvalue_with_its_own_blocks() {
    assert_eq!(designs("partition = 'any'"), [(-1.0, vec![2]), (1.0, vec![3])]);
    assert_eq!(designs("partition = [2]"), [(-1.0, vec![2])]);
    assert_eq!(designs("partition = [2, 1]"), []);
}

#[test]
fn within_bounds_the_eigenvalue_with_its_ends_included() {
    assert_eq!(designs("partition = 'any'\nwithin = { re = [5, 6] }"), [(-1.0, vec![2])]);
    assert_eq!(
        designs("partition = 'any'\nwithin = { re = [-1, 4.999], im = [0, 0] }"),
        [(1.0, vec![3])]
    );
    assert_eq!(designs("partition = 'any'\nwithin = { im = [1e-30, 1] }"), []);
}

#[test]
fn a_requirement_that_rules_out_a_whole_curve_leaves_none() {
    let spec = "[parameters]\ng = { min = 0, max = 1 }\nk = { min = 0.5, max = 3 }\n[hamiltonian]\n\
                onsite = ['i*g', '-i*g']\ncouplings = 'k'\n[target]\npartition = [2]\n[design]\nrequire = ['k > 1.5']";
    let result = enumerate(spec);
    assert_eq!((result.designs.len(), &*route(&result)), (0, "boxes"));
}

#[test]
fn a_hermitian_family_has_no_design_however_many_parameters() {
    let spec = "[parameters]\nw = { min = -1, max = 1, count = 12 }\n[hamiltonian]\nsize = 12\n\
                onsite = 'w[j] - 0.1*i'\ncouplings = 1\n[target]\npartition = [2]\n[search]\nstarts = 1";
    assert_eq!(route(&solve(spec)), "hermitian");
}

/// The off-diagonal entry vanishes on the edge of the zone, and at its centre.
fn band(bounds: &str, size: usize) -> String {
    format!(
        "[parameters]\nk = {{ {bounds} }}\n[hamiltonian]\nsize = {size}\nonsite = 'if(j <= 2, 0, 5 + j)'\n\
         entries = [[1, 2, 1], [2, 1, 'sin(k)']]\n[target]\npartition = [2]\nnear = 0\n"
    )
}

#[test]
fn a_design_on_the_edge_of_a_period_is_listed_once_and_proved() {
    let zone = "min = '-pi', max = 'pi', periodic = true";
    let result = solve(&band(zone, 2));
    assert_eq!((result.designs.len(), result.search.complete), (2, true));
    assert!(result.designs.iter().any(|d| real(d, "k") == -PI && d.proof == Proof::Certified));
    assert_eq!(solve(&band("min = '-pi', max = 'pi'", 2)).designs.len(), 3);
    let large = |bounds: &str| solve(&(band(bounds, 70) + "[search]\nstarts = 24")).designs.len();
    assert_eq!((large(zone), large("min = '-pi', max = 'pi'")), (2, 3));
}

#[test]
fn a_parameter_with_which_h_does_not_repeat_cannot_be_periodic() {
    let spec = Spec::parse(&band("min = -3.14159, max = 3.14159, periodic = true", 2), "a.toml");
    let error = spec.and_then(|spec| spec.problem()).unwrap_err().to_string();
    assert!(error.contains("does not repeat"), "{error}");
}

#[test]
fn a_design_on_the_edge_of_a_period_may_meet_a_requirement_at_either_end() {
    let zone = band("min = '-pi', max = 'pi', periodic = true", 2);
    for (requirement, wanted) in
        [("k > 0", vec![PI]), ("k >= 0", vec![PI, 0.0]), ("k < -1", vec![-PI])]
    {
        let result = solve(&format!("{zone}[design]\nrequire = ['{requirement}']"));
        assert_eq!(Vec::from_iter(result.designs.iter().map(|d| real(d, "k"))), wanted);
        assert!(result.search.complete);
    }
}

#[test]
fn results_at_very_degenerate_or_very_close_roots_verify() {
    let spec = |bounds: &str, matrix: &str, partition: &str| {
        format!(
            "[parameters]\ng = {{ {bounds} }}\n[hamiltonian]\nmatrix = {matrix}\n[target]\npartition = {partition}"
        )
    };
    let twice = "[['g^2 - 1', 'g', 0, 0, 0], [0, 0, 0, 0, 0], [0, 0, 'g^2 - 1', 'g', 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 'i']]";
    let result = solve(&spec("min = -2, max = 2", twice, "[2]"));
    assert!(result.designs.is_empty() && result.search.complete);

    let triple =
        "[[0, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 'i*(4/g - 3)'], [0, 0, 1, '-i*(4/g - 3)']]";
    let result = solve(&spec("min = 0.8, max = 4", triple, "'any'"));
    assert!(result.designs.iter().all(|design| design.closed_form["g"] == "4/3"));

    let pair = "[[0, 1], ['(g^3 - 2)*(g^3 - 2 - 1e-40)', 0]]";
    let result = solve(&spec("min = 0, max = 2", pair, "[2]"));
    assert_ne!(result.designs[0].digits, result.designs[1].digits);
}
