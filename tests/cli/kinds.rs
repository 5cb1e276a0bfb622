//! Generators, maps and Liouvillians, against closed forms.

use hep_search::SearchResult;
use num_complex::Complex64 as C64;
use serde_json::{Value, json};

use crate::common::Workspace;

/// x″ + c x′ + x = 0, which is critically damped at c = 2, with λ = −1.
const OSCILLATOR: &str = r#"
parameters.c = { min = 0.5, max = 3 }
hamiltonian = { kind = "generator", matrix = [[0, 1], [-1, "-c"]] }
target.partition = [2]
"#;

/// ψ[n + 1] = r (e ψ[n] − ψ[n − 1]) on a lattice, whose band ends at e = −2, with λ = −r.
const TRANSFER: &str = r#"
constants.r = 1
parameters.e = { min = -3, max = 0 }
hamiltonian = { kind = "map", matrix = [["r*e", "-r"], ["r", 0]] }
target.partition = [2]
"#;

/// A driven qubit that decays at the rate 1. Its Rabi oscillation ends at Ω = 1/4, with λ = −3/4.
const QUBIT: &str = r#"
parameters.Omega = { min = 0.1, max = 1 }
hamiltonian = { matrix = "Omega*sigmax()/2", jumps = ["sigmam()"] }
target.partition = [2]
"#;

/// Words that only coupled cavities may get.
const OPTICAL: [&str; 7] = ["lasing", "threshold", "cavit", "ldos", "linewidth", "energy", "nan"];

fn searched(spec: &str) -> Workspace {
    let work = Workspace::new();
    work.write("spec.toml", spec).json(&["spec.toml", "--out", "out"]);
    work
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is no list"))
}

#[track_caller]
fn assert_close(found: &Value, wanted: impl Into<C64>) {
    let wanted = wanted.into();
    let found = match found {
        Value::Array(parts) => C64::new(number(&parts[0]), number(&parts[1])),
        real => number(real).into(),
    };
    assert!((found - wanted).norm() <= 1e-9 * wanted.norm().max(1.0), "{found} ≠ {wanted}");
}

/// Checks what the terminal and the files say of the first design.
#[track_caller]
fn assert_unsaid(work: &Workspace, words: &[&str]) {
    let reply = work.run(&["response", "out"]);
    assert_eq!(reply.code, 0, "{}", reply.stderr);
    let mut texts = vec![("the terminal".to_owned(), reply.stdout + &reply.stderr)];
    for folder in ["out", "out/response-1"] {
        for path in std::fs::read_dir(work.path(folder)).unwrap().map(|entry| entry.unwrap().path())
        {
            texts.extend(
                std::fs::read_to_string(&path).map(|text| (path.display().to_string(), text)),
            );
        }
    }
    for (name, text) in texts {
        let text = text.to_lowercase();
        for found in text.split(|c: char| !c.is_alphabetic()) {
            assert!(!words.iter().any(|word| found.starts_with(word)), "{name} says {found}");
        }
    }
}

#[track_caller]
fn assert_refused(work: &Workspace, flags: &[&str], remedy: &str) {
    let reply = work.run(&[&["response", "out"], flags].concat());
    assert!(reply.code == 2 && reply.stderr.contains(remedy), "{}", reply.stderr);
}

/// The exit code of `verify` after a change to the result.
fn verify_forged(work: &Workspace, forge: impl Fn(&mut Value)) -> i32 {
    let mut result: Value = serde_json::from_str(&work.read("out/result.json")).unwrap();
    forge(&mut result);
    work.write("forged.json", result.to_string()).run(&["verify", "forged.json"]).code
}

#[test]
fn a_critically_damped_oscillator_is_stable_and_creeps_back() {
    let work = searched(OSCILLATOR);
    let reply = work.json(&["response", "out", "--excite", "2"]);
    assert_eq!((&reply["kind"], &reply["stable"]), (&json!("generator"), &json!(true)));
    assert_eq!(reply["warnings"], json!([]));
    assert_close(&reply["growth"], -1.0);
    for moment in list(&reply["time"]["moments"]) {
        let t = number(&moment["time"]);
        assert_close(&moment["state"][0], t * (-t).exp());
        assert_close(&moment["state"][1], (1.0 - t) * (-t).exp());
    }
    for (omega, amplitude) in list(&reply["frequency"]).iter().zip(list(&reply["amplitude"])) {
        assert_close(&amplitude[0], C64::new(1.0, -number(omega)).powi(-2));
    }
    assert_close(&reply["tolerance"]["spread"]["growing"], 0.0);
    assert_unsaid(&work, &OPTICAL);
}

#[test]
fn an_oscillator_with_negative_damping_is_told_the_loss_that_it_needs() {
    let work = searched(&OSCILLATOR.replace("\"-c\"", "\"c\""));
    let reply = work.run(&["response", "out"]);
    assert!(reply.stderr.contains("loss above 1") && reply.stdout.contains("(unstable)"));
    let damped = work.json(&["response", "out", "--loss", "1.5"]);
    assert_close(&damped["eigenvalue"], -0.5);
    assert_eq!(damped["stable"], true);
    assert_unsaid(&work, &OPTICAL);
}

#[test]
fn a_generator_scatters_as_its_hamiltonian_does_at_any_size() {
    let response = |kind: &str, factor: &str, size: usize| {
        let work = searched(&format!(
            r#"
            parameters.k = {{ min = 0.5, max = 2, start = 1.1 }}
            target = {{ partition = [2], near = "{factor}*(5 - i)" }}
            search.starts = 4
            ports = [{{ site = 2, rate = 3 }}]
            [hamiltonian]
            kind = "{kind}"
            size = {size}
            onsite = "{factor}*if(j == 1, 5, if(j == 2, 5 - 2i, 20 + j - i))"
            couplings = "{factor}*if(j == 1, k, 0)"
            "#
        ));
        let flags = ["--from", "2", "--to", "7", "--points", "6", "--loss", "0.25"];
        work.json(&[&["response", "out"][..], &flags].concat())
    };
    let wanted = response("hamiltonian", "1", 3);
    for size in [3, 70] {
        let found = response("generator", "-i", size);
        assert_eq!(found["warnings"], json!([]));
        for (s, wanted) in list(&found["s"]).iter().zip(list(&wanted["s"])) {
            assert_close(&s[0][0], C64::new(number(&wanted[0][0][0]), number(&wanted[0][0][1])));
        }
    }
}

#[test]
fn a_wave_at_a_band_edge_grows_by_one_in_each_step() {
    let work = searched(TRANSFER);
    let reply = work.json(&["response", "out", "--excite", "1", "--duration", "7"]);
    assert_eq!((&reply["growth"], &reply["stable"]), (&json!(0.0), &json!(false)));
    let moments = list(&reply["time"]["moments"]);
    assert_eq!(moments.len(), 8);
    for (n, moment) in (0..).zip(moments) {
        assert_close(&moment["time"], f64::from(n));
        assert_close(&moment["state"][0], f64::from(n + 1) * (-1f64).powi(n));
    }
    assert_close(&reply["gaps"][0], std::f64::consts::PI);
    assert!(reply.get("s").is_none() && reply.get("loss").is_none());
    assert_unsaid(&work, &OPTICAL);
    assert_refused(&work, &["--loss", "1"], "exp(-loss)");
    assert_refused(&work, &["--port", "1=1"], "`excite`");
    assert_refused(&work, &["--duration", "2.5"], "whole number");
}

#[test]
fn a_lossy_map_is_driven_on_the_unit_circle() {
    let work = searched(&TRANSFER.replace("r = 1", "r = 0.5"));
    let reply = work.json(&["response", "out", "--excite", "1", "--points", "9"]);
    assert_close(&reply["growth"], 0.5f64.ln());
    for (phase, amplitude) in list(&reply["frequency"]).iter().zip(list(&reply["amplitude"])) {
        let z = C64::cis(number(phase));
        assert_close(&amplitude[0], z / (z + 0.5).powi(2));
    }
}

#[test]
fn a_decaying_qubit_relaxes_to_its_steady_state() {
    let work = searched(QUBIT);
    let reply = work.json(&["response", "out"]);
    assert_eq!((&reply["stable"], &reply["warnings"]), (&json!(true), &json!([])));
    assert_eq!(reply["time"]["excited"], 1);
    // Ω²/(1 + 2Ω²) is left in the upper level, which at first empties at the rate 1.
    let steady = 1.0 / 18.0;
    assert_close(&reply["time"]["steady_state"]["population"][0], steady);
    assert_close(&reply["time"]["steady_state"]["density_matrix"][0][1], C64::new(0.0, -2.0 / 9.0));
    for moment in list(&reply["time"]["moments"]) {
        let (t, excess) = (number(&moment["time"]), 1.0 - steady);
        let upper = steady + (excess + (0.75 * excess - 1.0) * t) * (-0.75 * t).exp();
        assert_close(&moment["population"][0], upper);
        assert_close(&moment["population"][1], 1.0 - upper);
    }
    assert!(reply.get("frequency").is_none());
    assert_unsaid(&work, &[&OPTICAL[..], &["gain", "passive"]].concat());
    assert_refused(&work, &["--loss", "1"], "`jumps`");
    assert_refused(&work, &["--points", "5"], "`duration`");
    assert_refused(&work, &["--excite", "3"], "level");
}

#[test]
fn a_large_liouvillian_has_the_steady_state_of_all_its_levels() {
    // The qubit beside a ladder of five levels, which falls quickly to its first.
    let work = searched(
        r#"
        parameters.Omega = { min = 0.1, max = 1, start = 0.26 }
        target = { partition = [2], near = -0.76 }
        search.starts = 1
        [hamiltonian]
        matrix = "Omega*kron(sigmax(), eye(5))/2"
        jumps = ["kron(sigmam(), eye(5))", { rate = 30, operator = "kron(eye(2), destroy(5))" }]
        "#,
    );
    let reply = work.json(&["response", "out", "--sites", "1,2,6", "--samples", "10"]);
    let populations = list(&reply["time"]["steady_state"]["population"]);
    for (found, wanted) in populations.iter().zip([1.0 / 18.0, 0.0, 17.0 / 18.0]) {
        assert_close(found, wanted);
    }
    assert!(reply.get("gain").is_none() && reply["reduced"] == true);
    assert_eq!(work.run(&["verify", "out"]).code, 0);
}

#[test]
fn coupling_a_qubits_levels_acts_as_its_drive_does() {
    let work = searched(QUBIT);
    let coefficient = |what| work.json(&["response", "out", "--perturb", what])["splitting"].take();
    let by_drive = number(&coefficient("Omega")["coefficient"]);
    assert_close(&coefficient("1,2")["coefficient"], 2.0 * by_drive);
}

#[test]
fn a_result_without_gain_is_read_verified_and_repeated() {
    let work = searched(QUBIT);
    let result = SearchResult::read(work.path("out")).unwrap();
    assert!(result.designs[0].gain.is_nan() && !result.designs[0].passive);
    assert_eq!(result, result.clone());
    work.json(&["spec.toml", "--out", "out"]);
    assert!(!work.path("out/previous").exists());

    assert_eq!(verify_forged(&work, |_| {}), 0);
    assert_eq!(verify_forged(&work, |result| result["kind"] = json!("generator")), 1);
    assert_eq!(verify_forged(&work, |result| result["designs"][0]["gain"] = json!(0.0)), 1);
    for passive in [true, false] {
        assert_eq!(verify_forged(&work, |r| r["designs"][0]["passive"] = json!(passive)), 1);
    }
}

#[test]
fn a_result_may_not_drop_its_kind_or_its_gain() {
    let work = searched(OSCILLATOR);
    let drop = |from: &mut Value, keys: &[&str]| {
        from.as_object_mut().unwrap().retain(|key, _| !keys.contains(&key.as_str()))
    };
    assert_eq!(verify_forged(&work, |_| {}), 0);
    assert_eq!(verify_forged(&work, |result| drop(result, &["kind"])), 1);
    assert_eq!(verify_forged(&work, |r| drop(&mut r["designs"][0], &["gain", "passive"])), 1);
}

#[test]
fn a_comparison_does_not_make_up_a_gain() {
    let work = searched(QUBIT);
    work.write("other.toml", OSCILLATOR).json(&["other.toml", "--out", "other"]);
    let both = work.json(&["compare", "out", "other"]);
    assert!(both["notes"][0].as_str().unwrap().contains("different kinds"));
    assert_eq!(both["designs"][0]["kind"], "liouvillian");
    assert!(both["designs"][0].get("passive").is_none());
    assert_eq!(both["designs"][1]["passive"], true);

    assert_eq!(work.run(&["compare", "out", "other", "--filter", "passive == 0"]).code, 1);
    assert!(!work.run(&["compare", "out"]).stdout.contains("gain"));
    let reply = work.run(&["compare", "out", "--sort", "gain"]);
    assert!(reply.code == 2 && reply.stderr.contains("use `growth`"), "{}", reply.stderr);
}

#[test]
fn a_sweep_of_liouvillians_has_a_kind_and_no_gain() {
    let swept = QUBIT.replace("Omega*", "a*Omega*") + "constants.a = 1\nsweep.a = [1, 2]\n";
    let work = searched(&swept);
    let result: Value = serde_json::from_str(&work.read("out/result.json")).unwrap();
    assert_eq!((&result["kind"], list(&result["designs"]).len()), (&json!("liouvillian"), 2));
    assert_eq!(work.run(&["verify", "out"]).code, 0);
    assert_unsaid(&work, &["gain", "passive", "nan"]);
}

#[test]
fn a_spec_may_not_ask_for_what_its_kind_lacks() {
    let work = Workspace::new();
    for (spec, key, remedy) in [
        (TRANSFER, "ports = [{ site = 1, rate = 1 }]", "`excite`"),
        (QUBIT, "response.loss = 1", "`jumps`"),
    ] {
        let reply = work.write("spec.toml", format!("{spec}{key}")).run(&["check", "spec.toml"]);
        assert!(reply.code == 2 && reply.stderr.contains(remedy), "{}", reply.stderr);
    }
}

#[test]
fn an_oscillator_written_as_one_function_responds_through_its_inverse() {
    let work = searched(
        r#"
        parameters.c = { min = 0.5, max = 3 }
        eigenproblem = { kind = "generator", matrix = "3*(lambda^2 + c*lambda + 1)" }
        target.partition = [2]
        "#,
    );
    assert!(work.run(&["check", "spec.toml"]).stdout.contains("T is 1 × 1"));
    let reply = work.json(&["response", "out"]);
    assert_close(&reply["strength"], 1.0 / 3.0);
    assert_close(&reply["splitting"]["coefficient"], 1.0 / 3.0);
    for moment in list(&reply["time"]["moments"]) {
        let t = number(&moment["time"]);
        assert_close(&moment["state"][0], t * (-t).exp() / 3.0);
    }
    for (omega, amplitude) in list(&reply["frequency"]).iter().zip(list(&reply["amplitude"])) {
        assert_close(&amplitude[0], C64::new(1.0, -number(omega)).powi(-2) / 3.0);
    }
    assert_unsaid(&work, &[&OPTICAL[..], &["gain", "passive"]].concat());
    assert_refused(&work, &["--loss", "1"], "damping");
}
