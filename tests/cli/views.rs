//! `spectrum` and `encircle`, against closed forms.

use num_complex::Complex64 as C64;
use serde_json::{Value, json};

use crate::common::{Workspace, config};

/// Its eigenvalues are ±√(g² + (w + iγ)²), with γ = 2·half.
const DIMER: &str = r#"
[constants]
half = 0.5
gamma = "2*half"
[parameters]
w = { min = -1, max = 1 }
g = { min = 0, max = 2 }
[hamiltonian]
onsite = ["w + i*gamma", "-w - i*gamma"]
couplings = "g"
[target]
partition = [2]
"#;

fn workspace(spec: &str) -> Workspace {
    let work = Workspace::new();
    work.write("spec.toml", spec);
    work
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn eigenvalues(reply: &Value) -> Vec<Vec<C64>> {
    serde_json::from_value(reply["eigenvalues"].clone()).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Asserts that some one mode is this function of the first axis all along the line.
fn assert_branch(reply: &Value, tolerance: f64, branch: impl Fn(f64) -> C64) -> usize {
    let (found, axis) = (eigenvalues(reply), numbers(&reply["axes"][0]["values"]));
    let follows = |&k: &usize| {
        found.iter().zip(&axis).all(|(modes, &x)| (modes[k] - branch(x)).norm() < tolerance)
    };
    (0..found[0].len()).find(follows).unwrap_or_else(|| panic!("{found:?}"))
}

fn turns(work: &Workspace, arguments: &str) -> Value {
    let reply = work.json(&words(&format!("encircle {arguments}")));
    let letters = numbers(&reply["braid"]);
    assert_eq!(
        letters.iter().fold(0.0, |sum, letter| sum + letter.signum()),
        reply["winding"].as_f64().unwrap()
    );
    json!([reply["cycles"], reply["winding"]])
}

/// The dimer beside many other modes, so that it is a large family.
fn large_dimer(others: &str) -> String {
    let matrix = format!("matrix = 'diag([[w + i*gamma, g], [g, -w - i*gamma]], {others})'");
    let small = "onsite = [\"w + i*gamma\", \"-w - i*gamma\"]\ncouplings = \"g\"";
    DIMER.replace(small, &matrix) + "near = 0\n"
}

#[test]
fn branches_keep_to_their_side_of_an_ep_however_close_it_is_and_however_few_the_points() {
    let work = workspace(DIMER);
    for w in [1e-2, -1e-5, 1e-10] {
        let reply = work.json(&words(&format!("spectrum spec.toml --vary g=0:2:4 --at w={w:e}")));
        let root = |g: f64| (g * g + C64::new(w, 1.0).powi(2)).sqrt();
        let k = assert_branch(&reply, 1e-12, root);
        let (x, y) = (C64::from(2.0), root(2.0) - C64::new(w, 1.0));
        let rigidity = (x * x + y * y).norm() / (x.norm_sqr() + y.norm_sqr());
        assert!((reply["rigidity"][3][k].as_f64().unwrap() - rigidity).abs() < 1e-12);
    }
}

#[test]
fn modes_cross_unless_they_couple() {
    let spec = "[constants]\nc = 0\nloss = 0\n[parameters]\nt = { min = -1, max = 1.3 }\n\
                [hamiltonian]\nmatrix = [['t - i*loss', 'c'], ['c', '-t + i*loss']]";
    let work = workspace(spec);
    let line = |at: &str| work.json(&words(&format!("spectrum spec.toml --vary t=-1:1.3:6 {at}")));
    assert_branch(&line(""), 1e-12, C64::from);
    assert_branch(&line("--at c=1e-10"), 1e-12, |t| t.abs().into());
    // The real parts cross if the losses differ by more than the coupling.
    assert_branch(&line("--at c=1e-7 --at loss=1.1e-7"), 1e-6, C64::from);
    assert_branch(&line("--at c=1e-7 --at loss=0.9e-7"), 1e-6, |t| t.abs().into());
}

#[test]
fn a_varied_constant_takes_its_dependants_along_and_the_first_axis_changes_slowest() {
    let work = workspace(DIMER);
    let reply =
        work.json(&words("spectrum spec.toml --vary half=1:0:3 --vary g=0:2:5 --at w=0.25"));
    for (point, modes) in eigenvalues(&reply).iter().enumerate() {
        let (gamma, g) = (2.0 - (point / 5) as f64, (point % 5) as f64 / 2.0);
        assert!((modes[0] * modes[0] - g * g - C64::new(0.25, gamma).powi(2)).norm() < 1e-12);
        assert!((modes[0] + modes[1]).norm() < 1e-12);
    }
    assert_eq!(work.read("results/spec/spectrum/spectrum.csv").lines().count(), 16);
    assert!(work.read("results/spec/spectrum/real.svg").contains("<image"));

    // A line leaves no picture of the plane behind.
    work.json(&words("spectrum spec.toml --vary g"));
    assert!(!work.path("results/spec/spectrum/gap.svg").exists());
}

#[test]
fn a_spin_chain_splits_evenly_where_doubles_would_scatter_it() {
    // The eigenvalues of Jx + i g Jz are m √(1 − g²).
    let work = workspace(
        "[parameters]\ng = { min = 0, max = 2 }\n[hamiltonian]\nmatrix = 'jx(4) + i*g*jz(4)'",
    );
    let reply = work.json(&words("spectrum spec.toml --vary g=1-2e-12:1:3"));
    for (modes, below) in eigenvalues(&reply).iter().zip([2e-12f64, 1e-12, 0.0]) {
        for (mode, m) in modes.iter().zip(-4..=4) {
            assert!(
                (mode - f64::from(m) * (below * (2.0 - below)).sqrt()).norm() < 1e-18,
                "{modes:?}"
            );
        }
    }
    // The outermost mode is a coherent state, whose rigidity is (1 − g²)⁴.
    assert!((numbers(&reply["rigidity"][1])[0] / 2e-12f64.powi(4) - 1.0).abs() < 1e-6);
    assert_eq!(numbers(&reply["rigidity"][2]), [0.0; 9]);
}

#[test]
fn a_design_is_a_centre_with_all_its_digits() {
    let work = Workspace::new();
    work.json(&[&config("ep7")]);
    let reply = work.json(&words("spectrum results/ep7 --design 3 --vary g1=g1-0.1:g1+0.1:3"));
    assert!(eigenvalues(&reply)[1].iter().all(|mode| mode.norm() < 1e-20));
    assert_eq!(reply["designs"][0]["design"], 3);
    assert!(work.path("results/ep7/spectrum-3/spectrum.html").exists());
}

#[test]
fn a_point_on_a_pole_is_left_empty() {
    let work = workspace(
        "[parameters]\nt = { min = -1, max = 1 }\n[hamiltonian]\nmatrix = [['1/t', 0], [0, 'i']]",
    );
    let reply = work.json(&words("spectrum spec.toml --vary t=-1:1:5"));
    assert!(
        reply["eigenvalues"][2][0][0].is_null() && reply["eigenvalues"][4][0] == json!([1.0, 0.0]),
        "{reply}"
    );
    assert!(reply["warnings"][0].as_str().unwrap().contains("undefined at t = 0"));
}

#[test]
fn a_loop_counts_what_it_encloses_and_is_refused_where_it_meets_an_ep() {
    let work = workspace(DIMER);
    let beside = "spec.toml --plane g w --at g=1.3 --at w=0.4 --radius";
    assert_eq!(turns(&work, &format!("{beside} 0.5+1e-10")), json!([[2], 1]));
    assert_eq!(turns(&work, &format!("{beside} 0.5-1e-10")), json!([[1, 1], 0]));
    assert_eq!(turns(&work, "spec.toml --plane w g --radius 1e-20:1e-21"), json!([[2], -1]));
    // The EPs at g = ±1 turn opposite ways in this plane.
    assert_eq!(turns(&work, "spec.toml --plane g w --at g=0 --radius 3"), json!([[1, 1], 0]));

    let reply = work.run(&words(&format!("encircle {beside} 0.5")));
    assert_eq!(reply.code, 1);
    assert!(
        reply.stderr.contains("through an exceptional point")
            && reply.stderr.contains("w = 0, g = 1 "),
        "{}",
        reply.stderr
    );
}

#[test]
fn the_roots_of_a_power_of_a_complex_constant_make_a_torus_braid() {
    // λⁿ = zᵏ has gcd(n, k) cycles, and the winding k (n − 1).
    for (n, k, cycles) in [(7, 1, json!([7])), (6, 4, json!([3, 3])), (3, 3, json!([1, 1, 1]))] {
        let work = workspace(&format!(
            "[constants]\nz = 0\n[hamiltonian]\nsize = {n}\nentries = [['j', 'j + 1', 1], [{n}, 1, 'z^{k}']]"
        ));
        assert_eq!(turns(&work, "spec.toml --plane z --radius 1e-6"), json!([cycles, k * (n - 1)]));
    }
}

#[test]
fn modes_that_never_part_are_left_out_of_the_winding() {
    let work =
        workspace("[constants]\nz = 0\n[hamiltonian]\nmatrix = 'kron([[0, 1], [z, 0]], eye(2))'");
    assert_eq!(turns(&work, "spec.toml --plane z --radius 0.3"), json!([[2, 2], 4]));
}

#[test]
fn a_large_family_is_followed_past_other_modes() {
    let work = workspace(&large_dimer("1.2, 5*eye(70) + destroy(70)/10"));
    let reply = work.json(&words("spectrum spec.toml --vary g=0.5:2:4 --at w=0.001"));
    let k = assert_branch(&reply, 1e-9, |g| (g * g + C64::new(0.001, 1.0).powi(2)).sqrt());
    assert!((reply["rigidity"][3][k].as_f64().unwrap() - 0.75f64.sqrt()).abs() < 1e-5);
    assert_eq!(turns(&work, "spec.toml --plane g w --radius 0.05"), json!([[2], 1]));

    let reply =
        work.run(&words("encircle spec.toml --plane g w --radius 0.05 --near 0.3 --count 1"));
    assert!(reply.code == 1 && reply.stderr.contains("--count"), "{}", reply.stderr);
}

#[test]
fn the_zeros_of_a_t_are_followed_whatever_its_size() {
    // sin λ² = z has the zeros ±√(asin z) next to the origin.
    for matrix in ["sin(lambda^2) - z", "diag(sin(lambda^2) - z, (lambda - 9)*eye(70))"] {
        let work = workspace(&format!(
            "[parameters]\nz = {{ re = [-1, 1], im = [-1, 1], start = 0.1 }}\n[eigenproblem]\nmatrix = '{matrix}'\n[target]\npartition = [2]\nnear = 0"
        ));
        let reply = work.json(&words("spectrum spec.toml --vary z=0.3+0.001i:-0.3+0.001i:4"));
        assert_branch(&reply, 1e-9, |x| C64::new(x, 0.001).asin().sqrt());
        assert_eq!(turns(&work, "spec.toml --plane z --radius 0.2"), json!([[2], 1]));
    }
}

#[test]
fn a_polynomial_t_has_all_its_modes_or_those_within() {
    let spec = "[parameters]\nc = { min = 0, max = 4 }\n[eigenproblem]\nmatrix = '(lambda^2 + c*lambda + 1)*(lambda - 7)'\n";
    let line = words("spectrum spec.toml --vary c=0:1.5:4");
    let reply = workspace(spec).json(&line);
    assert_branch(&reply, 1e-12, |_| 7.0.into());
    assert_branch(&reply, 1e-12, |c| C64::new(-c / 2.0, (1.0 - c * c / 4.0).sqrt()));
    let reply = workspace(&format!("{spec}[target]\nwithin = {{ re = [-5, 5] }}")).json(&line);
    assert_eq!(eigenvalues(&reply)[0].len(), 2);
}

#[test]
fn the_modes_of_an_empty_metal_box_fall_with_the_root_of_its_permittivity() {
    let work = workspace(
        "[constants]\neps = 1\n[maxwell]\npolarization = 'TM'\ncell = [1, 0.7]\nresolution = 20\nboundary = 'metal'\nbackground = 'eps'",
    );
    let reply = work.json(&words("spectrum spec.toml --vary eps=1:2:3 --near 0.9 --count 1"));
    let step = |pixels: f64| 40.0 * (std::f64::consts::FRAC_PI_2 / pixels).sin();
    assert_branch(&reply, 1e-10, |eps| {
        (step(20.0).hypot(step(14.0)) / std::f64::consts::TAU / eps.sqrt()).into()
    });
    assert!((reply["rigidity"][2][0].as_f64().unwrap() - 1.0).abs() < 1e-9);
}

#[test]
fn a_wrong_view_is_refused_with_its_remedy() {
    let work = workspace(
        &DIMER
            .replace("half = 0.5", "half = 0.5\nn = 2")
            .replace("couplings", "size = 'n'\ncouplings"),
    );
    for (arguments, wanted) in [
        ("spectrum spec.toml --vary gama=0:1:3", "did you mean `gamma`"),
        ("spectrum spec.toml --vary n=2:3:3", "cannot vary continuously"),
        ("spectrum spec.toml --vary gamma", "has no bounds"),
        ("spectrum spec.toml --vary g=0:2:0.1", "number of points"),
        ("spectrum spec.toml --vary g=1:1:5", "one point"),
        ("spectrum spec.toml --vary g=0:i:5", "is real"),
        ("spectrum spec.toml --vary im(g)=0:1:5", "no imaginary part"),
        ("spectrum spec.toml --vary g --vary g", "twice"),
        ("spectrum spec.toml --vary g=0:1:2000 --vary w=0:1:2000", "limit"),
        ("spectrum spec.toml --vary g --design 2", "no designs"),
        ("encircle spec.toml --plane g --radius 1", "no plane"),
        ("encircle spec.toml --plane g w --radius -1", "positive"),
    ] {
        let reply = work.run(&words(arguments));
        assert!(reply.code == 2 && reply.stderr.contains(wanted), "{arguments}: {}", reply.stderr);
    }
}

#[test]
fn a_design_is_zoomed_into_beyond_its_stored_digits() {
    // λ³ = m³ − 2m − 2, whose slope at its real root 1.769… is 7.391…
    let work = workspace(
        "[parameters]\nm = { re = [0, 3], im = [-0.1, 0.1] }\n[hamiltonian]\nmatrix = [[0, 1, 0], [0, 0, 1], ['m^3 - 2*m - 2', 0, 0]]\n[target]\npartition = [3]",
    );
    let root = work.json(&["spec.toml"])["designs"][0]["parameters"]["m"][0].as_f64().unwrap();
    let reply = work.json(&words("spectrum results/spec --vary re(m)=re(m)-1e-33:re(m)+1e-33:2"));
    assert_eq!(
        reply["axes"][0],
        json!({ "name": "Δre(m)", "unit": null, "values": [-1e-33, 1e-33] })
    );
    let size = ((3.0 * root * root - 2.0) * 1e-33).cbrt();
    assert!(
        eigenvalues(&reply).concat().iter().all(|mode| (mode.norm() / size - 1.0).abs() < 1e-9)
    );
    assert_eq!(turns(&work, "results/spec --plane m --radius 1e-18"), json!([[3], 2]));
}

#[test]
fn all_zeros_inside_within_are_followed() {
    // sin 5λ = x has two zeros in every 2π/5.
    let work = workspace(
        "[constants]\nx = 0.5\n[eigenproblem]\nmatrix = 'sin(5*lambda) - x'\n[target]\nwithin = { re = [0, '8*pi'], im = [-1, 1] }",
    );
    let reply = work.json(&words("spectrum spec.toml --vary x=0.5:0.6:2"));
    assert_eq!(reply["modes"], "the 40 modes inside `within`");
}

#[test]
fn a_loop_across_a_branch_cut_is_refused_for_that() {
    let work = workspace("[constants]\nz = 0\n[hamiltonian]\nmatrix = [[0, 1], ['sqrt(z)', 0]]");
    let reply = work.run(&words("encircle spec.toml --plane z --radius 1"));
    assert!(
        reply.code == 1 && reply.stderr.contains("jump at re(z) = -1, im(z) = 0,"),
        "{}",
        reply.stderr
    );
}
