//! Seeded properties: what is planted is found, and what is not there is never proved.

use hep_search::Proof;

use crate::common::{real, solve, vanishing};

const PLANTED: [(&str, f64); 3] =
    [("1/2", 0.5), ("sqrt(2) - 2", std::f64::consts::SQRT_2 - 2.0), ("-1/5", -0.2)];

/// Jordan blocks at 1 and `others` simple eigenvalues, under a random integer similarity, plus a
/// random direction for each parameter that vanishes at its planted value.
fn planted(rng: &mut fastrand::Rng, blocks: &[usize], others: usize, values: [&str; 3]) -> String {
    let m: usize = blocks.iter().sum();
    let n = m + others;
    let mut a = vec![vec![0i64; n]; n];
    for k in 0..n {
        let ends_a_block =
            (1..=blocks.len()).any(|count| blocks[..count].iter().sum::<usize>() == k + 1);
        a[k][k] = if k < m { 1 } else { 3 + (k - m) as i64 };
        if k < m && !ends_a_block {
            a[k][k + 1] = 1;
        }
    }
    for _ in 0..2 * n {
        let (from, sign) = (rng.usize(..n), if rng.bool() { 1 } else { -1 });
        let to = (from + rng.usize(1..n)) % n;
        (0..n).for_each(|c| a[to][c] += sign * a[from][c]);
        (0..n).for_each(|r| a[r][from] -= sign * a[r][to]);
    }
    let mut cell = |value: &i64| {
        let terms = (1..=3).map(|k| {
            format!(
                " + {}*(p[{k}] - ({}))",
                ["0", "0", "1", "-1", "i"][rng.usize(..5)],
                values[k - 1]
            )
        });
        format!("'{value}{}'", terms.collect::<String>())
    };
    let rows: Vec<String> = a
        .iter()
        .map(|row| format!("[{}]", row.iter().map(&mut cell).collect::<Vec<_>>().join(", ")))
        .collect();
    let search = "[search]\nstarts = 192";
    format!(
        "[parameters]\np = {{ min = -1, max = 1, count = 3 }}\n[hamiltonian]\nmatrix = [{}]\n[target]\npartition = {blocks:?}\n{search}",
        rows.join(", ")
    )
}

#[test]
fn a_partition_planted_under_a_random_similarity_is_found_and_proved() {
    let mut rng = fastrand::Rng::with_seed(11);
    let mut cases: Vec<(Vec<usize>, usize)> =
        vec![(vec![3], 0), (vec![6], 0), (vec![3], 2), (vec![3, 3, 1], 0), (vec![1, 1], 1)];
    cases.extend(
        (0..5).map(|_| ((0..rng.usize(2..4)).map(|_| rng.usize(1..3)).collect(), rng.usize(..2))),
    );
    for (blocks, others) in cases {
        let result = solve(&planted(&mut rng, &blocks, others, PLANTED.map(|(text, _)| text)));
        let at_plant = |design: &&hep_search::Design| {
            (1..=3).all(|k| (real(design, &format!("p[{k}]")) - PLANTED[k - 1].1).abs() < 1e-15)
        };
        let design = result
            .designs
            .iter()
            .find(at_plant)
            .unwrap_or_else(|| panic!("{blocks:?} and {others}: {:?}", result.search));
        assert_eq!(
            (design.proof, &design.partition, design.eigenvalue),
            (Proof::Exact, &blocks.into(), 1.0.into())
        );
    }
}

#[test]
fn several_blocks_without_a_closed_form_are_certified_to_thirty_digits() {
    let result =
        solve(&planted(&mut fastrand::Rng::with_seed(12), &[3, 2], 0, ["ln(2)", "pi/4", "0"]));
    let design = &result.designs[0];
    assert_eq!(design.digits.parameters["p[1]"].parts(), ["0.693147180559945309417232121458"]);
    assert_eq!(design.proof, Proof::Certified);
}

#[test]
fn a_family_moved_off_its_exceptional_point_is_never_proved() {
    let mut rng = fastrand::Rng::with_seed(13);
    for exponent in [3, 17, 31, 49, 65, 90, 120, 310, 2000] {
        let offset = format!("{}e-{exponent}", rng.u8(1..10));
        let chain = |onsite: &str, couplings: &str| {
            format!(
                "[parameters]\ng = {{ min = -2, max = 2 }}\n[hamiltonian]\nonsite = [{onsite}]\ncouplings = '{couplings}'\n[target]\npartition = [{}]",
                onsite.split(',').count()
            )
        };
        let line = |entry: String| vanishing("g = { min = -2, max = 2 }", &entry);
        for spec in [
            chain(&format!("'i*g + {offset}', '-i*g'"), "1"),
            chain(&format!("'i*g', 'i*{offset}', '-i*g'"), "exp(0.1)"),
            line(format!("g - exp(i*{offset})")),
            line(format!("(g - ln(2))^2 + {offset}")),
            line(format!("if(g < 1, g - 1 - {offset}, g - 1 + {offset})")),
            line(format!("g - 2 - {offset}")),
        ] {
            let designs = solve(&spec).designs;
            assert!(
                designs.iter().all(|design| design.proof == Proof::Numerical && exponent > 60),
                "{spec}\n{designs:?}"
            );
        }
    }
}

#[test]
fn a_block_that_splits_in_two_is_not_certified_as_one() {
    // The traces vanish at g = ln 2, a simple root, but so does the only coupling of the last site.
    let matrix = "[[0, 1, 0], ['g - ln(2)', 0, 'g - ln(2)'], [0, 0, 0]]";
    let result = solve(&format!(
        "[parameters]\ng = {{ min = 0, max = 2 }}\n[hamiltonian]\nmatrix = {matrix}\n[target]\npartition = [3]"
    ));
    assert!(result.designs.is_empty());
    assert_eq!(result.search.other_partitions[0].partition.blocks(), [2, 1]);
}

#[test]
fn a_larger_block_is_not_taken_for_the_target() {
    let family = "onsite = ['i*g', 0, '-i*g']\ncouplings = 'exp(0.1)'";
    let result = solve(&format!(
        "[parameters]\ng = {{ min = 0, max = 2 }}\n[hamiltonian]\n{family}\n[target]\npartition = [2]"
    ));
    assert!(result.designs.is_empty());
    assert_eq!(result.search.other_partitions[0].partition.blocks(), [3]);
}

#[test]
fn certified_digits_are_those_of_the_known_root() {
    for (entry, digits) in [
        ("sqrt(g)*sqrt(g)^3*g - 2", "1.25992104989487316476721060728"),
        ("cos(g) - g", "0.739085133215160641655312087674"),
        ("exp(0.3i)*(abs(g)*exp(g) - 1)", "0.56714329040978387299996866221"),
    ] {
        let design = &solve(&vanishing("g = { min = 0.1, max = 2 }", entry)).designs[0];
        assert_eq!(
            (design.proof, design.digits.parameters["g"].parts()[0].as_str()),
            (Proof::Certified, digits),
            "{entry}"
        );
    }
}

#[test]
fn a_point_where_h_is_undefined_is_never_proved() {
    let family = |corner: &str| {
        format!(
            "[parameters]\ng = {{ min = -1, max = 2 }}\n[hamiltonian]\nmatrix = [['g', '{corner}'], [0, '-g']]\n[target]\npartition = [2]"
        )
    };
    for corner in ["1 - sin(g)/g", "1 + g/g^2", "1 + g*ln(abs(g))"] {
        assert!(
            solve(&family(corner)).designs.iter().all(|design| design.proof == Proof::Numerical),
            "{corner}"
        );
    }
    assert_eq!(solve(&family("if(g == 0, 1, sin(g)/g)")).designs[0].proof, Proof::Exact);
}
