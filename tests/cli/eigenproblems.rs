//! T(λ) x = 0, against closed forms.

use hep_search::{Proof, SearchResult, Spec};
use num_complex::Complex64 as C;
use serde_json::Value;

use crate::common::{Workspace, config, real, solve};

fn spec(parameters: &str, matrix: &str, target: &str) -> String {
    format!(
        "[parameters]\n{parameters}\n[eigenproblem]\nkind = 'generator'\nmatrix = {matrix}\n[target]\n{target}\n"
    )
}

fn close(found: f64, wanted: f64) -> bool {
    (found - wanted).abs() <= 1e-9 * wanted.abs()
}

fn refusal(text: &str) -> String {
    Spec::parse(text, "a.toml").and_then(|spec| spec.problem()).unwrap_err().to_string()
}

/// λ + a e^(−λτ) has a double zero at aτ = 1/e and λ = −1/τ, where T″/2 = τ/2.
fn delayed(tau: f64) -> String {
    let parameters = format!("a = {{ min = {}, max = {} }}", 0.1 / tau, 1.0 / tau);
    let target = format!(
        "partition = [2]\nwithin = {{ re = [{0}, {1}], im = [{0}, {1}] }}",
        -3.0 / tau,
        2.0 / tau
    );
    spec(&parameters, &format!("'lambda + a*exp(-lambda*{tau:e})'"), &target)
}

#[test]
fn a_delay_has_its_double_root_in_any_units_and_by_either_method() {
    for (tau, method) in [(1.0, "newton"), (1e-12, "newton"), (0.5, "nelder-mead")] {
        let result = solve(&format!("{}[search]\nmethod = '{method}'", delayed(tau)));
        let [design] = &result.designs[..] else { panic!("{:?}", result.designs) };
        assert!(
            close(real(design, "a"), (-1f64).exp() / tau)
                && close(design.eigenvalue.re, -1.0 / tau)
        );
        assert!(
            close(design.strength, 2.0 / tau) && close(design.growth, -1.0 / tau),
            "{design:?}"
        );
        assert!(design.proof == Proof::Certified && design.stable && result.search.complete);
    }
}

#[test]
fn damped_oscillators_have_exact_designs_and_are_stable() {
    let result = solve(&std::fs::read_to_string(config("oscillators")).unwrap());
    assert_eq!((result.designs.len(), result.search.complete), (1, true));
    for design in &result.designs {
        assert_eq!((&*design.closed_form["c"], &*design.closed_form["stiffness"]), ("1", "5/4"));
        assert!(design.stable && close(design.growth, -0.25));
        // det T = (λ² + λ/2 + 1)², and the adjugate has rank one, so its norm is that of its entries.
        let z = design.eigenvalue;
        let adjugate = [z * z + 1.0, z * z + z + 1.25, 0.5.into(), 0.5.into()];
        let norm = adjugate.iter().map(|entry| entry.norm_sqr()).sum::<f64>().sqrt();
        assert!(close(design.strength, norm / (2.0 * z.im).powi(2)), "{design:?}");
    }
}

#[test]
fn a_rational_problem_needs_no_window_and_has_the_growth_of_all_its_modes() {
    // The numerator is (λ + 1)² (λ − 40) at g = 0.
    let matrix = "'((lambda + 1)^2 - g)*(lambda - 40)/((lambda - 50)*(lambda + 3))'";
    let result = solve(&spec("g = { min = -1, max = 1 }", matrix, "partition = [2]"));
    let [design] = &result.designs[..] else { panic!("{:?}", result.designs) };
    assert_eq!((design.proof, real(design, "g"), design.stable), (Proof::Exact, 0.0, false));
    assert!(close(design.growth, 40.0) && close(design.strength, 102.0 / 41.0), "{design:?}");

    // Six modes lie on the unit circle around a far pole, which all but cancels them from outside.
    let matrix = "'((lambda + 1)^2 - g)*(1 - 1/(lambda - 1000)^6)'";
    let result = solve(&spec("g = { min = -1, max = 1 }", matrix, "partition = [2]"));
    assert!(close(result.designs[0].growth, 1001.0), "{:?}", result.designs);
}

#[test]
fn critical_damping_is_found_beside_far_modes_and_with_rows_that_have_no_mass() {
    for matrix in [
        "'(lambda^2 + g*lambda + 1)*(lambda + 1e3)/(lambda + 4)'",
        "'(lambda^2 + g*lambda + 1)*(lambda^2 + 1e14)/(lambda + 4)'",
        "[['lambda + g', '1/lambda'], [-1, 1]]",
        "[['lambda + g', 1, 0], [0, 'lambda', -1], [-1, 0, 1]]",
    ] {
        let result = solve(&spec("g = { min = 0, max = 3 }", matrix, "partition = [2]"));
        let is_critical =
            |d: &hep_search::Design| real(d, "g") == 2.0 && d.eigenvalue == C::from(-1.0);
        assert!(result.designs.iter().any(is_critical), "{matrix}");
    }
}

#[test]
fn a_growing_mode_beside_a_weak_pole_is_seen() {
    let matrix = "'((lambda + 1)^2 - g)*exp(lambda)*(1 - 1e-4/(lambda - 0.5 - i))'";
    let target = "partition = [2]\nwithin = { re = [-2, 2], im = [-2, 2] }";
    let result = solve(&spec("g = { min = -2, max = 2 }", matrix, target));
    assert!(close(result.designs[0].growth, 0.5001) && !result.designs[0].stable);
}

#[test]
fn a_zero_that_a_pole_cancels_is_no_design() {
    let target = "partition = [2]\nwithin = { re = [-2, 2], im = [-2, 2] }";
    for matrix in ["'(lambda^3 + g*lambda)/lambda'", "'lambda^2 + g + 0*sqrt(lambda)'"] {
        assert!(
            solve(&spec("g = { min = -1, max = 1 }", matrix, target)).designs.is_empty(),
            "{matrix}"
        );
    }
}

#[test]
fn the_blocks_are_the_partial_multiplicities() {
    let blocks = |matrix: &str, partition: &str| {
        let target = format!("partition = {partition}\nwithin = {{ re = [-1, 1], im = [-1, 1] }}");
        let result = solve(&spec("g = { min = -0.5, max = 0.5 }", matrix, &target));
        Vec::from_iter(result.designs.iter().map(|design| design.partition.blocks().to_vec()))
    };
    let (apart, coupled) = (
        "[['sin(lambda)^2 - g', 0], [0, 'sin(lambda)']]",
        "[['sin(lambda)^2 - g', 1], [0, 'sin(lambda)']]",
    );
    assert_eq!(blocks(apart, "[2, 1]"), [[2, 1]]);
    assert!(blocks(apart, "[3]").is_empty());
    assert_eq!(blocks(coupled, "[3]"), [[3]]);
    assert_eq!(blocks(coupled, "'any'"), [[3]]);
    // The expansion for [2] cannot tell this block, and must not name it.
    assert!(blocks("'sin(lambda)^5 - g'", "[2]").is_empty());
}

#[test]
fn near_keeps_the_design_whose_modes_are_the_nearest() {
    // Double zeros at ±π/2 for g = ±1, beside a simple one at 1.
    let count = |near: f64| {
        let matrix = "'(sin(lambda) - g)*(lambda - 1)'";
        solve(&spec(
            "g = { min = 0.9, max = 1.1 }",
            matrix,
            &format!("partition = [2]\nnear = {near}"),
        ))
        .designs
        .len()
    };
    assert_eq!((count(1.4), count(1.2)), (1, 0));
}

#[test]
fn a_mass_matrix_gives_exact_designs_with_the_gain_in_its_own_norm() {
    // Scaled by √M, this is the dimer with losses 0 and g/4 and the coupling 1/2.
    let text = "[parameters]\ng = { min = 0, max = 9 }\n[hamiltonian]\nmatrix = [[0, 1], [1, '-i*g']]\n\
                mass = [[1, 0], [0, 4]]\n[target]\npartition = [2]";
    let result = solve(text);
    let design = &result.designs[0];
    assert_eq!((&*design.closed_form["g"], result.search.complete), ("4", true));
    assert_eq!((design.gain, design.passive, design.growth), (0.0, true, -0.5));
}

/// The scalar delay, seen by a chain of modes that it drives and that do not act back.
fn with_tail(size: usize) -> String {
    format!(
        "[parameters]\na = {{ min = 0.1, max = 1, start = 0.3 }}\n[eigenproblem]\nkind = 'generator'\nsize = {size}\n\
         onsite = 'if(j == 1, lambda + a*exp(-lambda), lambda^2 + 30*lambda + 400 + j + cos(lambda))'\n\
         couplings = 'if(j > 1, 1, 0)'\nentries = [[2, 1, 1]]\n[target]\npartition = [2]\nnear = -0.9\n[search]\nstarts = 2"
    )
}

#[test]
fn a_large_problem_has_the_design_and_the_strength_of_a_small_one() {
    let [small, large]: [SearchResult; 2] = [6, 300].map(|size| solve(&with_tail(size)));
    let (small, large) = (&small.designs[0], &large.designs[0]);
    assert_eq!((small.proof, large.proof), (Proof::Certified, Proof::Numerical));
    assert!(close(real(large, "a"), (-1f64).exp()) && close(large.eigenvalue.re, -1.0));
    assert!(close(large.strength, small.strength) && small.strength > 2.0, "{small:?} {large:?}");
}

fn complex(value: &Value) -> C {
    C::new(value[0].as_f64().unwrap(), value[1].as_f64().unwrap())
}

#[test]
fn chain_and_modes_take_a_spec_without_a_target() {
    let work = Workspace::new();
    // At g = 0 the chain of [[λ² − g, 0], [e^λ, 1]] is (1, −1)/√2 and (−1, −1)/2√2.
    work.write(
        "t.toml",
        "[parameters]\ng = { min = -1, max = 1, start = 1e-6 }\n[eigenproblem]\n\
         matrix = [['lambda^2 - g', 0], ['exp(lambda)', 1]]",
    );
    let chain =
        work.json(&["chain", "t.toml", "--near", "0.1", "--derivative", "g", "--out", "out"]);
    assert_eq!(chain["verdict"], "defective");
    assert!((complex(&chain["steps"][0]) + 1e-6).norm() < 1e-11, "{chain}");
    let bytes = std::fs::read(work.path("out/chain.npy")).unwrap();
    let parts: Vec<f64> =
        bytes[bytes.len() - 64..].as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect();
    let mut sizes: Vec<f64> =
        parts.as_chunks().0.iter().map(|&[re, im]| f64::hypot(re, im) * 8f64.sqrt()).collect();
    sizes.sort_by(f64::total_cmp);
    assert!(sizes.iter().zip([1.0, 1.0, 2.0, 2.0]).all(|(x, y)| (x - y).abs() < 1e-8), "{sizes:?}");

    let modes = work.json(&["modes", "t.toml", "--near", "0.1", "--count", "2"]);
    for (mode, wanted) in modes["modes"].as_array().unwrap().iter().zip([-1e-3, 1e-3]) {
        assert!((complex(&mode["eigenvalue"]) - wanted).norm() < 1e-10, "{modes}");
    }
    work.write("r.toml", "[eigenproblem]\nmatrix = '(lambda - 1)*(lambda - 1e4)/(lambda + 1)'");
    let modes = work.json(&["modes", "r.toml", "--near", "0"]);
    assert!((complex(&modes["modes"][1]["eigenvalue"]) - 1e4).norm() < 1e-8, "{modes}");
    work.write(
        "w.toml",
        "[eigenproblem]\nmatrix = '((lambda + i)^2 - 0.25)*(1 + 1e-20/(lambda - 1e6))'",
    );
    let modes = work.json(&["modes", "w.toml", "--near", "0"]);
    assert!(
        (complex(&modes["modes"][0]["eigenvalue"]) + C::new(0.5, 1.0)).norm() < 1e-12,
        "{modes}"
    );
    work.write("h.toml", "[hamiltonian]\nmatrix = 'sigmax()'");
    assert_eq!(work.json(&["modes", "h.toml"])["modes"].as_array().unwrap().len(), 2);
}

#[test]
fn a_small_design_beside_a_pole_and_a_far_mode_has_its_chain_and_its_spectrum() {
    let work = Workspace::new();
    let matrix = "'(lambda^2 + g*lambda + 1)*(lambda + 1e3)/lambda'";
    work.write("t.toml", spec("g = { min = 0, max = 3 }", matrix, "partition = [2]"));
    assert_eq!(work.run(&["t.toml", "--out", "out"]).code, 0);
    assert!(work.path("out/chain.npy").exists());
    let response = work.json(&["response", "out", "--from", "1", "--to", "2", "--points", "2"]);
    let z = -C::I;
    let wanted = z / ((z + 1.0).powu(2) * (z + 1e3));
    assert!((complex(&response["amplitude"][0][0]) / wanted - 1.0).norm() < 1e-10, "{response}");
}

#[test]
fn what_has_no_meaning_is_refused_with_a_remedy() {
    let parameters = "a = { min = 0.1, max = 1 }";
    assert!(
        refusal(&spec(parameters, "'lambda + a*exp(-lambda)'", "partition = [2]"))
            .contains("`within")
    );
    assert!(
        refusal(&spec(parameters, "'lambda^2 + a'", "partition = [3]")).contains("needs 3 modes")
    );
    assert!(refusal(&(delayed(1.0) + "[design]\nminimize = 'ep.gain'")).contains("no meaning"));
}

#[test]
fn a_parameter_that_stands_for_the_frequency_draws_a_warning() {
    let work = Workspace::new();
    let text = "[parameters]\nD = { min = 0, max = 3 }\nw = { min = -1, max = 1 }\n[hamiltonian]\n\
                onsite = ['-i*D', 'i*D']\ncouplings = 'exp(-0.3*w)'\n[target]\npartition = [2]\neigenvalue = 'w'";
    work.write("frozen.toml", text).write("plain.toml", text.replace("-0.3*w", "-0.3"));
    assert!(work.run(&["frozen.toml"]).stderr.contains("write `lambda`"));
    assert!(!work.run(&["plain.toml"]).stderr.contains("lambda"));
}

#[test]
fn the_starters_of_other_models_have_their_known_designs() {
    for (name, parameter, wanted) in [
        ("lindblad", "Omega", (2.0f64 / 27.0).sqrt()),
        ("floquet", "g", 0.425_662_356_885_253_1),
        ("absorber", "absorption", 0.947_828_134_967_394_2),
    ] {
        let result = solve(&std::fs::read_to_string(config(name)).unwrap());
        assert!(
            result.designs.iter().any(|design| close(real(design, parameter), wanted)),
            "{name}"
        );
    }
}
