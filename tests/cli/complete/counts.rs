//! Each route against exact counts and planted designs.

use hep_search::{Doubt, Proof, SearchResult};

use super::sturm::{discriminant, simple_roots};
use super::{chain, enumerate, pencil, route};
use crate::common::{real, solve, vanishing};

fn sorted(result: &SearchResult, name: &str) -> Vec<f64> {
    let mut values: Vec<f64> = result.designs.iter().map(|design| real(design, name)).collect();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn random_polynomial_families_have_as_many_designs_as_sturm_counts() {
    let (mut rng, mut families, mut designs) = (fastrand::Rng::with_seed(13), 0, 0);
    while families < 240 {
        let mut entry = |_| -> Vec<i64> { (0..rng.usize(1..4)).map(|_| rng.i64(-3..4)).collect() };
        let entries: Vec<Vec<i64>> = (0..9).map(&mut entry).collect();
        let exact: Vec<_> = entries.iter().map(|p| p.iter().map(|&c| c.into()).collect()).collect();
        let (min, max) = (rng.i64(-5..0), rng.i64(0..5));
        let Some(count) = simple_roots(&discriminant(&exact), min, max) else { continue };
        // A positive factor moves no design, and this one leaves no polynomial.
        let (factor, expected) = [("1", "discriminant"), ("(3 + sin(a))", "boxes")][families % 2];
        let text = |p: &Vec<i64>| {
            let terms: Vec<String> = p.iter().zip(0..).map(|(c, k)| format!("{c}*a^{k}")).collect();
            format!("{factor}*({})", terms.join(" + "))
        };
        let rows: Vec<Vec<String>> =
            entries.chunks(3).map(|row| row.iter().map(text).collect()).collect();
        let spec = format!(
            "[parameters]\na = {{ min = {min}, max = {max} }}\n[hamiltonian]\nmatrix = {rows:?}\n[target]\npartition = [2]\n"
        );
        let result = enumerate(&spec);
        assert_eq!((result.designs.len(), &*route(&result)), (count, expected), "{spec}");
        (families, designs) = (families + 1, designs + count);
    }
    assert!(designs > 400, "{designs}");
}

#[test]
fn the_crossings_of_random_lines_are_counted_by_roots_and_by_boxes() {
    let mut rng = fastrand::Rng::with_seed(14);
    for case in 0..60 {
        // The entry vanishes where one of the first two lines meets one of the last three.
        let lines = [1, 2, -1, -2, -3].map(|slope| (slope, rng.i64(-40..40)));
        let mut points = Vec::new();
        for ((a, b), (c, d)) in
            lines[..2].iter().flat_map(|p| lines[2..].iter().map(move |q| (p, q)))
        {
            points.push(((d - b) * 60 / (a - c), a * (d - b) * 60 / (a - c) + 60 * b));
        }
        if (0..6).any(|k| points[..k].contains(&points[k])) {
            continue;
        }
        let count = points.iter().filter(|(x, y)| x.abs() <= 600 && y.abs() <= 600).count();
        let [p, q, r, s, t] = lines.map(|(slope, height)| format!("({slope}*x + {height}/10 - y)"));
        let (factor, expected) = [("1", "bezout"), ("exp(x/3)", "boxes")][case % 2];
        let bounds = "x = { min = -1, max = 1 }\ny = { min = -1, max = 1 }";
        let spec = vanishing(bounds, &format!("{factor}*({p}*{q} + i*{r}*{s}*{t})"));
        let result = enumerate(&spec);
        assert_eq!((result.designs.len(), &*route(&result)), (count, expected), "{spec}");
    }
}

#[test]
fn designs_on_bounds_on_seams_and_in_close_pairs_are_all_listed() {
    // Boxes are first cut at −0.0258.
    let cases: [(&[&str], &[f64]); 6] = [
        (&["-1", "1", "0", "1/2"], &[-1.0, 0.0, 0.5, 1.0]),
        (&["-0.0258", "-0.0258 + 1e-13"], &[-0.0258, -0.0258]),
        (&["1 + 1e-30", "-1 + 1e-30"], &[-1.0]),
        (&["1/3", "1/3 + 1e-8", "1/3 - 1e-25"], &[1.0 / 3.0; 3]),
        (&["0.7 + 1e-30*i", "0.7 - 1e-30*i", "-0.2"], &[-0.2]),
        (&["0.7 + 1e-40*i"], &[]),
    ];
    for (roots, inside) in cases {
        for (factor, expected) in [("1", "discriminant"), ("(2 + sin(w))", "boxes")] {
            let product: String = roots.iter().map(|root| format!("*(w - ({root}))")).collect();
            let spec = vanishing("w = { min = -1, max = 1 }", &format!("{factor}{product}"));
            let result = enumerate(&spec);
            let found = sorted(&result, "w");
            assert_eq!((found.len(), &*route(&result)), (inside.len(), expected), "{spec}");
            assert!(found.iter().zip(inside).all(|(a, b)| (a - b).abs() < 1e-7), "{spec}");
        }
    }
}

#[test]
fn a_resonance_too_narrow_for_any_start_is_found_with_no_flag() {
    for width in [1e-3, 1e-7, 1e-12] {
        let entry = format!("1 - 2*exp(-((w - 2.345)/{width:e})^2)");
        let result = solve(&vanishing("w = { min = 0, max = 10 }", &entry));
        let (found, offset) = (sorted(&result, "w"), width * 2f64.ln().sqrt());
        assert_eq!((found.len(), &*route(&result)), (2, "boxes"), "{width}");
        assert!((found[1] - found[0] - 2.0 * offset).abs() < 1e-3 * width);
    }
}

#[test]
fn chains_have_their_known_numbers_of_designs_whatever_the_bounds() {
    for (n, bound, count) in [(7, "3", 12), (7, "1e6", 12), (10, "3", 112), (10, "1e4", 112)] {
        let result = enumerate(&chain(n, bound));
        assert_eq!((result.designs.len(), &*route(&result)), (count, "bezout"), "{n} {bound}");
    }
    assert!(solve(&chain(7, "3")).search.complete);
}

#[test]
fn a_generic_pencil_has_a_design_for_each_ordered_pair_of_modes() {
    let result = solve(&pencil(9, 1, "z = { re = [-1e3, 1e3], im = [-1e3, 1e3] }"));
    assert_eq!(
        (result.designs.len(), &*route(&result), result.search.starts),
        (72, "discriminant", 0)
    );
    assert!(result.designs.iter().all(|design| design.proof == Proof::Certified));

    // With two real parameters there is no discriminant, and boxes must agree with it.
    let plane =
        "x = { min = -0.5, max = 0.5 }\ny = { min = 0.2, max = 0.7 }\n[definitions]\nz = 'x + i*y'";
    let is_inside = |z: &num_complex::Complex64| z.re.abs() <= 0.5 && (0.2..=0.7).contains(&z.im);
    let count =
        result.designs.iter().map(|d| d.parameters["z"].complex()).filter(is_inside).count();
    let by_boxes = enumerate(&pencil(9, 1, plane));
    assert_eq!((by_boxes.designs.len(), &*route(&by_boxes)), (count, "boxes"));
    assert!(count >= 3);
}

#[test]
fn a_dense_family_of_64_modes_is_certified() {
    // S (J(z) ⊕ D) S⁻¹, with S = 1 + u vᵀ and vᵀu = 0, has its EP where z³ = 2, at the eigenvalue 0.
    let (n, mut rng) = (64, fastrand::Rng::with_seed(2));
    let u: Vec<i64> = (0..n / 2).flat_map(|_| [rng.i64(1..4); 2]).collect();
    let v: Vec<i64> = (0..n / 2).map(|_| rng.i64(1..4)).flat_map(|x| [x, -x]).collect();
    let s = |r: usize, c: usize, sign: i64| i64::from(r == c) + sign * u[r] * v[c];
    let entry = |r: usize, c: usize| {
        let modes: i64 = (2..n).map(|k| s(r, k, 1) * k as i64 * s(k, c, -1)).sum();
        format!("{} + {}*(z^3 - 2)", modes + s(r, 0, 1) * s(1, c, -1), s(r, 1, 1) * s(0, c, -1))
    };
    let rows: Vec<Vec<String>> = (0..n).map(|r| (0..n).map(|c| entry(r, c)).collect()).collect();
    let result = solve(&format!(
        "[parameters]\nz = {{ re = [1.2, 1.3], im = [-0.1, 0.1] }}\n[hamiltonian]\nmatrix = {rows:?}\n\
         [target]\npartition = [2]\nnear = 0\n[search]\nstarts = 2\n"
    ));
    assert_eq!((result.designs.len(), result.designs[0].proof), (1, Proof::Certified));
    assert!((real(&result.designs[0], "z") - 2f64.cbrt()).abs() < 1e-15);
}

#[test]
fn crossings_of_hidden_symmetry_sectors_are_no_designs() {
    // Three sites with a mirror. The even sector has its EPs at g = ±1, and the odd one's mode g³
    // crosses an even one where g⁶ + g² = 1.
    let spec = "[parameters]\ng = { min = -2, max = 2 }\n[definitions]\np = '(i*g + g^3)/2'\nm = '(i*g - g^3)/2'\n\
                [hamiltonian]\nmatrix = [['p', 1, 'm'], ['1/2', '-i*g', '1/2'], ['m', 1, 'p']]\n[target]\npartition = [2]";
    let result = enumerate(spec);
    assert_eq!((sorted(&result, "g"), &*route(&result)), (vec![-1.0, 1.0], "discriminant"));
}

#[test]
fn what_cannot_be_decided_is_named_and_covered() {
    let (line, plane) =
        ("w = { min = 0, max = 2 }", "w = { min = 0, max = 2 }\nv = { min = 0, max = 2 }");
    let cases = [
        (line, "(exp(w) - 2)^2", Doubt::MultipleRoot, 2f64.ln()),
        (line, "(w - 1/pi)*(w - 1/pi - 1e-80)", Doubt::MultipleRoot, std::f64::consts::FRAC_1_PI),
        (line, "1/(w - 0.7) - 1", Doubt::Pole, 0.7),
        (line, "if(w < 1.1, w - 3, w)", Doubt::Pole, 1.1),
        (plane, "w - v", Doubt::Curve, 1.0),
    ];
    for (parameters, entry, cause, place) in cases {
        let result = enumerate(&vanishing(parameters, entry));
        let [open] = &result.search.undecided[..] else { panic!("{entry}: {:?}", result.search) };
        let [low, high] = open.bounds["w"];
        assert_eq!((route(&result), open.cause), ("open".into(), cause), "{entry}");
        assert!(
            low <= place && place <= high && (high - low < 1e-3 || cause == Doubt::Curve),
            "{entry}"
        );
    }
}
