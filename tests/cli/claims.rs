//! What is printed beside a label is as sound as the label.

use hep_search::{Design, Proof, SearchResult};

use crate::common::{Workspace, real, solve, vanishing};

fn family(parameters: &str, hamiltonian: &str, target: &str) -> String {
    format!("[parameters]\n{parameters}\n[hamiltonian]\n{hamiltonian}\n[target]\n{target}\n")
}

const G: &str = "g = { min = 0, max = 3 }";

/// A dimer with its EP at g = `coupling`.
fn dimer(frequency: &str, coupling: &str) -> String {
    let onsite = format!("onsite = ['{frequency} + i*g', '{frequency} - i*g']");
    family(G, &format!("{onsite}\ncouplings = '{coupling}'"), "partition = [2]")
}

fn only(result: &SearchResult) -> &Design {
    let [design] = &result.designs[..] else { panic!("{:?}\n{:?}", result.designs, result.search) };
    design
}

#[test]
fn a_design_on_a_branch_cut_has_the_principal_values() {
    let z = "z = { re = [-3, 3], im = [-2, 1] }";
    for (root, proof, height) in
        [("1", Proof::Exact, 1.0), ("pi/2", Proof::Certified, 1.2533141373155)]
    {
        let matrix = format!("matrix = [['sqrt(z)', '2*i + sqrt(z)'], ['z + {root}', 'sqrt(z)']]");
        let result = solve(&family(z, &matrix, "partition = [2]"));
        let design = only(&result);
        assert_eq!((design.proof, design.eigenvalue.re, design.passive), (proof, 0.0, false));
        let wanted = [height, 2.0 + height, 1.0 + 1.5 * height];
        for (found, wanted) in
            [design.eigenvalue.im, design.strength, design.gain].iter().zip(wanted)
        {
            assert!((found - wanted).abs() < 1e-12, "{design:?}");
        }
    }
    let (work, matrix) = (Workspace::new(), "matrix = [['ln(z)', 1], ['z + sqrt(2)', 'ln(z)']]");
    work.write("a.toml", family(z, matrix, "partition = [2]")).json(&["a.toml"]);
    let growth = work.json(&["response", "results/a", "--loss", "4"])["growth"].as_f64().unwrap();
    assert!((growth - (std::f64::consts::PI - 4.0)).abs() < 1e-12);
}

#[test]
fn lopsided_couplings_leave_the_eigenvalue_alone() {
    for (bounds, up, down) in
        [(G, "1e80", "1e-80"), ("g = { min = 0, max = 400 }", "exp(g)", "exp(-g)")]
    {
        let matrix = format!("matrix = [['1 + i*g', '{up}'], ['{down}', '1 - i*g']]");
        let result = solve(&family(bounds, &matrix, "partition = [2]"));
        let design = only(&result);
        assert_eq!((real(design, "g"), design.eigenvalue, design.growth), (1.0, 1.0.into(), 0.0));
        assert!(design.validation.agrees);
    }
}

#[test]
fn digits_that_cancellation_has_eaten_are_not_claimed() {
    // The frequency is 1 + 5e-101 g, and no rearrangement of constants helps.
    let result = solve(&dimer("(exp(1e-95*g) - 1)*1e95/g", "pi/2"));
    let design = only(&result);
    assert_eq!((design.proof, &design.digits.eigenvalue[0][..]), (Proof::Certified, "1"));
    assert!((5..20).contains(&design.evidence.digits), "{design:?}");
    assert_eq!(design.digits.parameters["g"].parts(), ["1.57079632679489661923132169164"]);

    let result = solve(&dimer("(exp(1e-200*g) - 1)*1e200/g", "pi/2"));
    assert!(result.designs.is_empty() && result.search.notes.concat().contains("cancellation"));
}

#[test]
fn constants_that_cancel_are_evaluated_to_enough_digits() {
    for one in [
        "(exp(1e-100) - 1)*1e100",
        "ln(1 + 1e-200)*1e200",
        "(1 - cos(1e-90))*2e180",
        "(sqrt(1 + 1e-150) - 1)*2e150",
    ] {
        let result = solve(&dimer(one, &format!("pi/2*{one}")));
        let design = only(&result);
        assert_eq!((design.proof, design.evidence.digits), (Proof::Certified, 30), "{one}");
        assert_eq!(design.digits.eigenvalue, ["1", "0"], "{one}");
        assert_eq!(design.digits.parameters["g"].parts(), ["1.57079632679489661923132169164"]);
    }
}

#[test]
fn tiny_values_and_rates_are_not_zero() {
    let result = solve(&dimer("1e-30*i + 1e-90", "1"));
    assert_eq!(only(&result).digits.eigenvalue, ["1e-90", "1e-30"]);
    assert_eq!(only(&result).growth, 1e-30);
    for (rate, passive) in [("1e-20", false), ("0", true), ("-1e-20", true)] {
        let onsite = format!("onsite = ['i*({rate})', '-i*g']\ncouplings = 'exp(0.1)'");
        let result = solve(&family(G, &onsite, "partition = [2]"));
        assert_eq!((only(&result).passive, only(&result).gain), (passive, rate.parse().unwrap()));
    }
    // A third mode decays, or grows, far more slowly than doubles can see.
    for (rate, stable) in [("-1e-25", true), ("1e-25", false)] {
        let onsite = format!("onsite = ['-2*i + i*g', '-2*i - i*g', '5 + i*({rate})']");
        let hamiltonian = format!("{onsite}\ncouplings = [1, 0]\nentries = [[1, 3, 1]]");
        let result = solve(&family(G, &hamiltonian, "partition = [2]"));
        assert_eq!((only(&result).stable, only(&result).growth), (stable, rate.parse().unwrap()));
    }
}

/// An open SSH chain whose hopping within a cell is g ± `bias`. Its determinant is a power of
/// g² − bias², and tiny far from that root.
fn ssh(cells: usize, bias: &str) -> String {
    let entry = |j| format!("[{0}, {1}, '{bias}'], [{1}, {0}, '-{bias}']", 2 * j + 1, 2 * j + 2);
    let entries = (0..cells).map(entry).collect::<Vec<_>>().join(", ");
    let couplings = "couplings = 'if(mod(j, 2) == 1, g, 1)'";
    let chain = format!("size = {}\n{couplings}\nentries = [{entries}]", 2 * cells);
    family(G, &chain, "partition = [2]\n[search]\nstarts = 256")
}

#[test]
fn a_small_determinant_is_not_a_root() {
    for (bias, value, proof) in
        [("2/3", 2.0 / 3.0, Proof::Exact), ("ln(2)", 2f64.ln(), Proof::Numerical)]
    {
        let result = solve(&ssh(10, bias));
        let design = only(&result);
        assert!((real(design, "g") - value).abs() < 1e-9 && design.proof >= proof, "{design:?}");
        assert_eq!((design.free_directions, design.eigenvalue), (0, 0.0.into()));
        assert!(result.search.other_partitions.iter().all(|met| met.partition.blocks() == [9]));
    }
    for entry in ["(g - ln(2))^6 + 1e-70", "(g^2 - 2)^20 + 1e-100"] {
        let result = solve(&vanishing(G, entry));
        assert!(result.designs.is_empty() && result.search.other_partitions.is_empty(), "{entry}");
    }
}

#[test]
fn a_term_that_fades_is_not_zero() {
    for (parameters, matrix) in [
        (
            "g = { min = 0, max = 2 }\nd = { min = 0.1, max = 30 }",
            "[['i*g + exp(-d^2)', 1], [1, '-i*g']]",
        ),
        ("d = { min = 1, max = 2000 }", "[['i', '1 + exp(-d)'], [1, '-i']]"),
        ("g = { min = -1, max = 1 }", "[[0, 1], ['exp(-1/g^2)', 0]]"),
    ] {
        let result = solve(&family(
            parameters,
            &format!("matrix = {matrix}"),
            "partition = [2]\n[search]\nstarts = 64",
        ));
        assert!(result.designs.is_empty(), "{matrix}");
    }
}

#[test]
fn a_third_mode_very_far_or_very_near_neither_hides_a_design_nor_joins_it() {
    let with = |mode: &str| {
        let chain = format!("onsite = ['i*g', '-i*g', {mode}]\ncouplings = ['pi/2', 0]");
        solve(&family(G, &chain, "partition = [2]\n[search]\nstarts = 64"))
    };
    for mode in ["1e10", "1e-30"] {
        assert_eq!(real(only(&with(mode)), "g"), std::f64::consts::FRAC_PI_2, "{mode}");
    }
    assert!(with("1e-70").search.other_partitions.is_empty());
}

#[test]
fn a_multiple_root_is_isolated_and_a_point_of_a_curve_is_not() {
    let plane = "a = { min = -1, max = 1 }\nb = { min = -1, max = 1 }";
    for entry in ["a + i*b^14", "a - b + i*(a + b)^9", "a^2 + b^2", "a + i*(sin(b) - b)^5"] {
        let result = solve(&vanishing(plane, entry));
        let design = only(&result);
        assert_eq!(
            (real(design, "a"), real(design, "b"), design.free_directions),
            (0.0, 0.0, 0),
            "{entry}"
        );
    }
    for entry in [
        "a*b",
        "a^2 - b^3",
        "a^2 + b^5",
        "(a - b^2)^2",
        "a^2 + b^2 - 1e-16",
        "a*b + i*b^2",
        "a + i*max(b, 0)",
    ] {
        let designs = solve(&vanishing(plane, entry)).designs;
        assert!(
            !designs.is_empty() && designs.iter().all(|d| d.free_directions == 1),
            "{entry}: {designs:?}"
        );
    }
}

#[test]
fn a_multiple_root_without_a_closed_form_has_the_digits_that_it_claims() {
    for multiplicity in [3, 6, 8] {
        let result = solve(&vanishing(
            "g = { min = 0, max = 1 }",
            &format!("(sin(g) - 0.5)^{multiplicity}"),
        ));
        let design = only(&result);
        let written = &design.digits.parameters["g"].parts()[0];
        assert!(
            "0.523598775598298873077107230547".starts_with(&written[..written.len() - 1]),
            "{design:?}"
        );
        assert!(design.evidence.digits > 10 && design.proof == Proof::Numerical, "{design:?}");
    }
}

#[test]
fn a_logarithm_undoes_an_exponential_exactly() {
    for (frequency, wanted) in [
        ("ceil(ln(exp(2)))", 2.0),
        ("floor(re(ln(-exp(-3))))", -3.0),
        ("ceil(ln(exp(sqrt(2)))^2)", 2.0),
        ("floor(exp(ln(3)))", 3.0),
        ("ceil(exp(ln(-3)))", -3.0),
        ("ceil(8*exp(-ln(4)))", 2.0),
        // The principal logarithm does not undo a whole turn.
        ("(ln(exp(2 + 2*pi*i)) - 1)", 1.0),
    ] {
        let result = solve(&dimer(frequency, "1"));
        let design = only(&result);
        assert_eq!((design.proof, design.eigenvalue), (Proof::Exact, wanted.into()), "{frequency}");
    }
}

#[test]
fn requirements_are_decided_at_the_exact_point() {
    for (requirement, holds) in [
        ("ceil(10*g) >= 11", false),
        ("ceil(10*g) < 11", true),
        ("floor(g^2) >= 1", true),
        ("g > 1 - 1e-200", true),
        ("g >= 1 + 1e-200", false),
        ("im(ep.eigenvalue) >= -0.1", true),
        ("im(ep.eigenvalue) > -0.1", false),
        ("ep.gain <= 0.9 - 1e-30", false),
        ("ep.strength < 2 + 1e-30", true),
        ("0/(g - 1) >= 0", false),
    ] {
        let result =
            solve(&format!("{}[design]\nrequire = ['{requirement}']", dimer("-0.1*i", "1")));
        assert_eq!(result.designs.len(), usize::from(holds), "{requirement}");
        assert!(result.designs.iter().all(|design| design.evidence.undecided.is_empty()));
    }
    let result = solve(&format!("{}[design]\nmaximize = 'ceil(10*g)'", dimer("0", "1")));
    assert_eq!(only(&result).objective, Some(10.0));
}

#[test]
fn a_requirement_that_no_enclosure_decides_is_named() {
    let with = |requirement| {
        solve(&format!("{}[design]\nrequire = ['{requirement}']", vanishing(G, "g^3 - 2")))
    };
    assert_eq!(only(&with("floor(g^3) >= 2")).evidence.undecided, ["floor(g^3) >= 2"]);
    assert!(only(&with("g^3 < 2 + 1e-80")).evidence.undecided.is_empty());
    let result = with("g^3 > 2");
    assert!(
        result.designs.is_empty() && result.search.notes.concat().contains("too close to decide")
    );
}

#[test]
fn designs_are_ranked_by_more_digits_than_a_double_has() {
    let spec =
        vanishing("g = { min = -2, max = 2 }", "g^2 - 1") + "[design]\nminimize = '1e30 + g'";
    assert_eq!(solve(&spec).designs.iter().map(|d| real(d, "g")).collect::<Vec<_>>(), [-1.0, 1.0]);
}

#[test]
fn near_sees_a_mode_inside_the_scatter_of_a_long_block() {
    let chain =
        "size = 11\nonsite = 'if(j < 11, i*g*(11 - 2*j), 0.01)'\ncouplings = 'sqrt(j*(10 - j))'";
    for (near, count) in [("0.01", 0), ("0.005 + 1e-30", 0), ("0.005", 1), ("0", 1)] {
        let target = format!("partition = [10]\nnear = '{near}'\n[search]\nstarts = 256");
        assert_eq!(
            solve(&family("g = { min = 0.5, max = 1.7 }", chain, &target)).designs.len(),
            count,
            "{near}"
        );
    }
}

#[test]
fn a_pole_that_cancels_is_still_a_pole() {
    let spec = |term: &str| {
        let matrix = format!("matrix = [['g - 1', '1 + {term}'], [0, '1 - g']]");
        let definitions = "[definitions]\npole = 'k/(g - 1)'\nlist = [1, '1/(g - 1)']";
        solve(&format!(
            "[constants]\nk = 0\n{definitions}\n{}",
            family(G, &matrix, "partition = [2]")
        ))
    };
    for term in [
        "pole",
        "k*list[2]",
        "1/(g - 1) - 1/(g - 1)",
        "k*ln(g - 1)",
        "re(i/(g - 1))",
        "k*tan(pi*g/2)",
        "k*min(sqrt(g - 2), 1)",
    ] {
        let result = spec(term);
        assert!(
            result.designs.is_empty() && result.search.notes.concat().contains("undefined"),
            "{term}"
        );
    }
    for term in ["0", "k*list[1]", "if(g == 1, 0, pole)", "k/g", "(g - 1)^(1/3)"] {
        assert_eq!(only(&spec(term)).proof, Proof::Exact, "{term}");
    }
}

#[test]
fn several_blocks_are_certified_without_closed_forms() {
    let real_axes = |names: &str| {
        names.chars().map(|name| format!("{name} = {{ min = -1, max = 1 }}\n")).collect::<String>()
    };
    let (a, b) = (0.739_085_133_215_160_7, 0.567_143_290_409_783_8);
    // In each family the blocks occur where cos a = a and b = exp(−b), the other parameters being zero.
    let definitions = "[definitions]\nx = 'cos(a) - a'\ny = 'b - exp(-b)'\n";
    for (names, matrix, blocks) in [
        (
            "ab",
            "[['x + pi^2', 'y + pi', 'pi*ln(2)'], ['y + pi', 1, 'ln(2)'], ['pi*ln(2)', 'ln(2)', 'ln(2)^2']]",
            "[1, 1]",
        ),
        (
            "abc",
            "[['x + pi^2', 'y + i*c + pi', 'pi*ln(2)'], ['y - i*c + pi', 1, 'ln(2)'], ['pi*ln(2)', 'ln(2)', 'ln(2)^2']]",
            "[1, 1]",
        ),
        ("abcd", "[['pi', 'pi^2', 0], [-1, 'x - pi', 'y'], ['c', 0, 'd']]", "[2, 1]"),
        (
            "ab",
            "[['i*(x + pi)', 'pi', 0, 0], ['pi', '-i*(x + pi)', 0, 0], [0, 0, 'i*(y + 1)', 1], [0, 0, 1, '-i*(y + 1)']]",
            "[2, 2]",
        ),
    ] {
        let spec = family(
            &real_axes(names),
            &format!("matrix = {matrix}"),
            &format!("partition = {blocks}"),
        );
        let result = solve(&format!("{definitions}{spec}"));
        let planted = |d: &&Design| (real(d, "a") - a).abs() + (real(d, "b") - b).abs() < 1e-15;
        let design = result
            .designs
            .iter()
            .find(planted)
            .unwrap_or_else(|| panic!("{matrix}: {:?}", result.search));
        assert_eq!(design.proof, Proof::Certified, "{matrix}: {design:?}");
    }
}

#[test]
fn check_tells_real_eigenvalues_from_complex_pairs() {
    // Two coupled oscillators in position and velocity; with enough damping they stop oscillating.
    let work = Workspace::new();
    for (damping, conditions, off_axis) in [(0.5, 2, None), (5.0, 1, Some(2))] {
        let parameters =
            format!("w = {{ min = 0.5, max = 2 }}\nc = {{ min = 0, max = {damping} }}");
        let matrix =
            "matrix = [[0, 1, 0, 0], [-1.1, '-c', 0.1, 0], [0, 0, 0, 1], [0.1, 0, '-w', 0]]";
        work.write("a.toml", family(&parameters, matrix, "partition = [2]"));
        let outline = work.json(&["check", "a.toml"]);
        assert_eq!(
            (&outline["conditions"], outline["conditions_off_axis"].as_u64()),
            (&conditions.into(), off_axis)
        );
        let designs = work.json(&["a.toml"])["designs"].as_array().unwrap().clone();
        let most = designs.iter().map(|design| design["free_directions"].as_u64()).max().flatten();
        assert_eq!(most, outline["free_directions"].as_u64());
    }
}

/// The designs of a random chain, with site j in the unit 10^`gauge(j)`, H in the unit `unit`, and the
/// parameter in the unit `metre`: each as its parameter, eigenvalue and growth, then its strength and gain.
fn chain(seed: u64, gauge: &[i32], unit: f64, metre: f64, bound: f64) -> Vec<(Proof, [f64; 7])> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut entries = vec![format!("[1, 1, '{unit:e}*z/{metre:e}']")];
    for j in 1..=3 {
        entries.push(format!("[{j}, {j}, '{unit:e}*({} - {}i)/4']", rng.i32(-4..5), rng.i32(0..5)));
    }
    for (r, c) in [(1, 2), (2, 1), (2, 3), (3, 2)] {
        entries.push(format!(
            "[{r}, {c}, '{unit:e}*{}e{}/4']",
            rng.i32(2..6),
            gauge[r - 1] - gauge[c - 1]
        ));
    }
    let range = format!("[{:e}, {:e}]", -bound * metre, bound * metre);
    let (parameters, hamiltonian) = (
        format!("z = {{ re = {range}, im = {range} }}"),
        format!("size = 3\nentries = [{}]", entries.join(", ")),
    );
    let figures = |d: &Design| {
        let (z, eigenvalue) = (d.parameters["z"].complex() / metre, d.eigenvalue / unit);
        (
            d.proof,
            [
                z.re,
                z.im,
                eigenvalue.re,
                eigenvalue.im,
                d.growth / unit,
                d.strength / unit,
                d.gain / unit,
            ],
        )
    };
    let result = solve(&family(&parameters, &hamiltonian, "partition = [2]"));
    let mut designs: Vec<_> = result.designs.iter().map(figures).collect();
    designs.sort_by_key(|(_, figures)| figures.map(|x| (x * 1e6 + 0.123).round() as i64));
    designs
}

#[test]
fn a_similarity_other_units_and_wider_bounds_change_no_design_or_figure() {
    for seed in 0..6 {
        let (mut rng, plain) =
            (fastrand::Rng::with_seed(100 + seed), chain(seed, &[0; 3], 1.0, 1.0, 20.0));
        // The discriminant has degree four in z.
        assert_eq!(plain.len(), 4, "seed {seed}");
        let gauge = [0; 3].map(|_| rng.i32(-60..60));
        let [unit, metre] = [0; 2].map(|_| format!("1e{}", rng.i32(-30..30)).parse().unwrap());
        // Strength and gain are norms, which a similarity does change.
        for (changed, kept) in [
            (chain(seed, &gauge, 1.0, 1.0, 20.0), 5),
            (chain(seed, &[0; 3], unit, metre, 20.0), 7),
            (chain(seed, &[0; 3], 1.0, 1.0, 100.0), 7),
        ] {
            assert_eq!(changed.len(), plain.len(), "seed {seed}: {changed:?}");
            for ((proof, a), (wanted, b)) in changed.iter().zip(&plain) {
                let same = (0..kept).all(|k| (a[k] - b[k]).abs() <= 1e-9 * b[k].abs());
                assert!(same && proof == wanted, "seed {seed}: {a:?} for {b:?}");
            }
        }
    }
}

#[test]
fn the_strength_follows_a_similarity_exactly() {
    // N² of the trimer at its EP has entries of size 1, √2 and 2, and the corner gains both factors.
    let entries = "entries = [[1, 2, 1e50], [2, 1, 1e-50], [2, 3, 1e40], [3, 2, 1e-40]]";
    let result =
        solve(&family(G, &format!("onsite = ['i*g', 0, '-i*g']\n{entries}"), "partition = [3]"));
    assert!((only(&result).strength / 1e90 - 1.0).abs() < 1e-14 && only(&result).growth == 0.0);
}
