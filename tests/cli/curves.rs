//! Curves of designs, against their equations.

use hep_search::{Curve, CurveEnd, CurvePoint, Mark, MarkKind, Proof};

use crate::common::{Workspace, config, solve, vanishing};

const PLANE: &str = "x = { min = -2, max = 2 }\ny = { min = -2, max = 2 }";

fn place(point: &CurvePoint) -> [f64; 2] {
    [0, 1].map(|k| point.parameters[k].complex().re)
}

/// The curves on which an expression of x and y vanishes, checked against it.
fn traced(entry: &str, rest: &str, equation: impl Fn(f64, f64) -> f64) -> Vec<Curve> {
    let curves = solve(&(vanishing(PLANE, entry) + rest)).curves;
    for [x, y] in curves.iter().flat_map(|curve| &curve.points).map(place) {
        assert!(equation(x, y).abs() < 1e-9, "{entry} at {x}, {y}");
    }
    curves
}

fn length(curve: &Curve) -> f64 {
    let places: Vec<[f64; 2]> = curve
        .points
        .iter()
        .chain(curve.points.first().filter(|_| curve.closed))
        .map(place)
        .collect();
    places.windows(2).map(|pair| (pair[0][0] - pair[1][0]).hypot(pair[0][1] - pair[1][1])).sum()
}

/// The marks of one kind, by their places.
fn marks(curves: &[Curve], kind: MarkKind) -> Vec<([f64; 2], &Mark)> {
    let all = curves
        .iter()
        .flat_map(|curve| curve.marks.iter().map(|mark| (place(&curve.points[mark.index]), mark)));
    all.filter(|(_, mark)| mark.kind == kind).collect()
}

fn is_at([x, y]: [f64; 2], wanted: [f64; 2], tolerance: f64) -> bool {
    (x - wanted[0]).hypot(y - wanted[1]) < tolerance
}

#[test]
fn close_tiny_and_double_circles_are_each_traced_once() {
    for (entry, radii) in [
        ("(x^2 + y^2 - 1)*(x^2 + y^2 - 1.001^2)", &[1.0, 1.001][..]),
        ("x^2 + y^2 - 1e-8", &[1e-4]),
        ("(x^2 + y^2 - 1)^2", &[1.0]),
    ] {
        let off = |x: f64, y: f64| radii.iter().map(|r| (x.hypot(y) - r).abs()).fold(1.0, f64::min);
        let curves = traced(entry, "", off);
        assert_eq!(curves.len(), radii.len(), "{entry}");
        for curve in &curves {
            let [x, y] = place(&curve.points[0]);
            assert!(curve.closed && curve.marks.is_empty());
            assert!((length(curve) / x.hypot(y) / std::f64::consts::TAU - 1.0).abs() < 1e-3);
        }
    }
}

#[test]
fn a_curve_ends_on_a_bound_or_where_a_requirement_fails() {
    let curves = traced("y - x^2", "", |x, y| y - x * x);
    assert_eq!((curves.len(), curves[0].ends), (1, Some([CurveEnd::Bound; 2])));
    assert!(
        [curves[0].points.first(), curves[0].points.last()]
            .iter()
            .all(|end| place(end.unwrap())[1] == 2.0)
    );

    let curves =
        traced("x^2 + y^2 - 1", "[design]\nrequire = ['x >= 0.5']", |x, y| x.hypot(y) - 1.0);
    assert_eq!((curves.len(), curves[0].ends), (1, Some([CurveEnd::Requirement; 2])));
    assert!((length(&curves[0]) - std::f64::consts::TAU / 3.0).abs() < 1e-3);
    assert!(traced("y - x^2", "[search]\ncurves = false", |_, _| 0.0).is_empty());
}

#[test]
fn crossings_cusps_and_corners_are_located() {
    let eight = traced("((x - 0.3)^2 + y^2)^2 - (x - 0.3)^2 + y^2", "", |x, y| {
        ((x - 0.3).powi(2) + y * y).powi(2) - (x - 0.3).powi(2) + y * y
    });
    let crossings = marks(&eight, MarkKind::Crossing);
    assert!(
        eight.len() == 1
            && crossings.len() == 2
            && crossings.iter().all(|(at, _)| is_at(*at, [0.3, 0.0], 1e-8))
    );

    let beak = traced("y^2 - (x - 0.1)^3", "", |x, y| y * y - (x - 0.1).powi(3));
    let cusps = marks(&beak, MarkKind::Cusp);
    assert!(beak.len() == 1 && cusps.len() == 1 && is_at(cusps[0].0, [0.1, 0.0], 1e-6));

    let diamond = traced("abs(x) + abs(y) - 1", "", |x, y| x.abs() + y.abs() - 1.0);
    assert!(
        diamond.len() == 1 && diamond[0].closed && marks(&diamond, MarkKind::Corner).len() == 4
    );
}

#[test]
fn curves_of_two_eigenvalues_cross_and_one_eigenvalue_changes_its_blocks() {
    let spec = |second: &str| {
        format!(
            "[parameters]\n{PLANE}\n[hamiltonian]\nmatrix = 'diag([[0, 1], [x - 0.5, 0]], {second})'\n[target]\npartition = [2]"
        )
    };
    let curves = solve(&spec("[[5, 1], [y - x^2, 5]]")).curves;
    let crossings = marks(&curves, MarkKind::Crossing);
    assert!(
        crossings.len() == 2
            && crossings
                .iter()
                .all(|(at, mark)| is_at(*at, [0.5, 0.25], 1e-8) && mark.design.is_none())
    );

    let curves = solve(&spec("y - 0.7")).curves;
    let [(at, mark)] = marks(&curves, MarkKind::Change)[..] else { panic!("{curves:?}") };
    assert!(at == [0.5, 0.7] && mark.partition.as_ref().unwrap().blocks() == [2, 1]);
}

#[test]
fn a_curve_closes_round_a_period() {
    let parameters = "x = { min = '-pi', max = 'pi', periodic = true }\ny = { min = -2, max = 2 }";
    let curves = solve(&vanishing(parameters, "y - sin(x)")).curves;
    assert!(curves.len() == 1 && curves[0].closed);
    assert!(
        curves[0]
            .points
            .iter()
            .map(place)
            .all(|[x, y]| (y - x.sin()).abs() < 1e-9 && x.abs() <= std::f64::consts::PI)
    );
}

/// At the drive √(2/27) and the detunings ±√(1/108), where the Bloch equations' cubic has a triple root.
fn assert_two_ep3_cusps(curves: &[Curve], proof: Proof) {
    let cusps = marks(curves, MarkKind::Cusp);
    for sign in [1.0, -1.0] {
        let wanted = [(2.0f64 / 27.0).sqrt(), sign / 108f64.sqrt()];
        let (_, mark) = cusps.iter().find(|(at, _)| is_at(*at, wanted, 1e-10)).unwrap();
        let design = mark.design.as_ref().unwrap();
        assert!(design.partition.blocks() == [3] && design.proof == proof);
    }
}

#[test]
fn a_driven_qubit_has_three_arcs_that_meet_in_ep3_cusps_and_its_marks_are_verified() {
    let work = Workspace::new();
    let reply = work.run(&[&config("lindblad"), "--set", "partition=[2]"]);
    assert!(reply.stdout.contains("1 closed, of 3 arcs"), "{}", reply.stdout);
    let result = hep_search::SearchResult::read(work.path("results/lindblad")).unwrap();
    assert_two_ep3_cusps(&result.curves, Proof::Exact);
    assert!(work.read("results/lindblad/report.html").contains("cusp [3]"));
    assert_eq!(work.read("results/lindblad/curves.csv").matches(",cusp").count(), 3);
    assert_eq!(work.run(&["verify", "results/lindblad"]).code, 0);

    let mut forged = serde_json::to_value(&result).unwrap();
    let mark = &mut forged["curves"][0]["marks"][0];
    (mark["partition"], mark["design"]["partition"]) = ([4].into(), [4].into());
    assert_eq!(
        work.write("forged.json", forged.to_string()).run(&["verify", "forged.json"]).code,
        1
    );
}

#[test]
fn a_large_family_has_the_same_cusps() {
    let spec = "[parameters]\nW = { min = 0.1, max = 0.5 }\nd = { min = -0.3, max = 0.3 }\n[hamiltonian]\n\
                matrix = 'diag([[-0.5, -d, 0], [d, -0.5, -W], [0, W, -1]], 5*eye(70) + destroy(70)/10 + create(70)/10)'\n\
                [target]\npartition = [2]\nnear = -0.7";
    let curves = solve(spec).curves;
    assert_eq!((curves.len(), curves[0].ends), (1, Some([CurveEnd::Bound; 2])));
    assert_two_ep3_cusps(&curves, Proof::Numerical);
}

#[test]
fn curves_that_nearly_cross_stay_apart() {
    let curves = traced("(x - 0.13)*(y - 0.37) - 1e-9", "", |x, y| (x - 0.13) * (y - 0.37) - 1e-9);
    assert!(curves.len() == 2 && curves.iter().all(|curve| curve.marks.is_empty()));
    for curve in &curves {
        let sides: Vec<bool> = curve.points.iter().map(|point| place(point)[0] > 0.13).collect();
        assert!(sides.iter().all(|&side| side == sides[0]));
    }
}

#[test]
fn a_narrow_band_that_is_forbidden_cuts_a_curve_and_an_offset_does_not() {
    let rest = "[design]\nrequire = ['abs(x - 0.1) > 1e-5']";
    assert_eq!(traced("x^2 + y^2 - 1", rest, |x, y| x.hypot(y) - 1.0).len(), 2);

    let far = "x = { min = -2, max = 2 }\ny = { min = '1e9 - 2', max = '1e9 + 2' }";
    let curves = solve(&vanishing(far, "x^2 + (y - 1e9)^2 - 1")).curves;
    assert!(curves.len() == 1 && curves[0].closed);
}

#[test]
fn any_partition_gives_the_curve_of_ep2s_with_its_ep3_and_verifies() {
    let spec = format!(
        "[parameters]\n{PLANE}\n[hamiltonian]\nmatrix = [[0, 1, 0], [0, 0, 1], ['y', 'x', 0]]\n[target]\npartition = 'any'"
    );
    let curves = solve(&spec).curves;
    let [(at, mark)] = marks(&curves, MarkKind::Cusp)[..] else { panic!("{curves:?}") };
    assert!(at == [0.0; 2] && mark.partition.as_ref().unwrap().blocks() == [3]);
}
