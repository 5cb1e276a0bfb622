//! `hep-search response`, against closed forms.

use std::f64::consts::PI;

use serde_json::Value;

use crate::common::{Workspace, config};

/// A lossless cavity coupled to one with the amplitude decay 2: an EP2 at κ = 1 and λ = 5 − i.
const DIMER: &str = r#"
[parameters]
kappa = { min = 0.1, max = 3 }
[hamiltonian]
onsite = [5, "5 - 2i"]
couplings = "kappa"
[target]
partition = [2]
"#;

fn searched(spec: &str) -> Workspace {
    let work = Workspace::new();
    work.write("spec.toml", spec).json(&["spec.toml", "--out", "out"]);
    work
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_close(found: &Value, wanted: f64, tolerance: f64) {
    let close = found.as_f64().is_some_and(|x| (x - wanted).abs() <= tolerance * wanted.abs());
    assert!(
        close || (wanted == 0.0 && found.as_f64().unwrap().abs() < 1e-12),
        "{found} ≠ {wanted}"
    );
}

#[test]
fn two_modes_on_shared_ports_reflect_as_zhen_and_others_found() {
    let work = searched(
        r#"
        parameters.d = { min = 0.1, max = 3 }
        hamiltonian.matrix = [["d - i", "-i"], ["-i", "-d - i"]]
        target.partition = [2]
        ports = [{ amplitudes = [1, 1] }, { amplitudes = "1 + 0*j" }]
        response = { from = -4, to = "4*d", points = 9, direct = [[0, -1], [-1, 0]] }
        "#,
    );
    let reply = work.json(&["response", "out"]);
    assert_eq!(numbers(&reply["frequency"]), [-4., -3., -2., -1., 0., 1., 2., 3., 4.]);
    for (k, omega) in numbers(&reply["frequency"]).into_iter().enumerate() {
        let reflectance = (2.0 * omega / (omega * omega + 1.0)).powi(2);
        assert_close(&reply["reflectance"][k][0], reflectance, 1e-12);
        assert_close(&reply["transmittance"][k][1], 1.0 - reflectance, 1e-12);
    }
    assert_eq!(reply["warnings"], Value::Array(Vec::new()));
}

#[test]
fn the_passive_example_transmits_a_lorentzian_cubed_at_optical_frequencies() {
    let work = Workspace::new();
    work.json(&[&config("passive-ports"), "--out", "out"]);
    let reply = work.json(&["response", "out/result.json"]);
    let (centre, width, coupling_squared) = (2.0 * PI * 193.4e12, 9e9, 18e18f64);
    for (k, omega) in numbers(&reply["frequency"]).into_iter().enumerate() {
        let line = ((omega - centre).powi(2) + width * width).powi(-3);
        assert_close(
            &reply["transmittance"][k][0],
            4e9 * 28e9 * coupling_squared.powi(2) * line,
            1e-8,
        );
    }
    assert_eq!((&reply["passive"], &reply["stable"]), (&true.into(), &true.into()));
    // The symmetry keeps one eigenvalue in place, and the other two part as a square root.
    let gap = &reply["tolerance"]["parameters"][0];
    assert_close(&gap["error"], 2e-9, 1e-15);
    assert_close(&gap["exponent"], 0.5, 1e-3);
    assert_close(&gap["coefficient"], 0.0, 0.0);
}

#[test]
fn a_passive_ep2_has_its_ldos_time_response_and_chain() {
    let reply = searched(DIMER).json(&["response", "out", "--excite", "1", "--duration", "4"]);
    assert_eq!(reply["frequency"][200], 5.0);
    assert_close(&reply["ldos"][200][0], 2.0 / PI, 1e-12);
    assert_close(&reply["enhancement"][200][0], 2.0, 1e-12);
    assert_close(&reply["time"]["moments"][200]["energy"][1], 16.0 * (-8f64).exp(), 1e-12);
    // x = (1, −i)/√2 and j = (−i, 1)/√8.
    let chain = &reply["chains"][0]["vectors"];
    assert_close(&chain[0][1][1], -0.5f64.sqrt(), 1e-12);
    assert_close(&chain[1][0][1], -0.125f64.sqrt(), 1e-12);
}

#[test]
fn a_site_a_coupling_or_a_parameter_can_be_perturbed() {
    let work = searched(DIMER);
    for (what, name, coefficient) in [
        ("2", "detuning of site 2", 1.0),
        ("1,2", "coupling of sites 1 and 2", 2.0),
        ("kappa", "change of kappa", 2.0),
    ] {
        let reply = work.json(&["response", "out", "--perturb", what, "--samples", "1"]);
        let (splitting, step) = (&reply["splitting"], &reply["splitting"]["steps"][16]);
        assert_eq!(splitting["perturbation"], name);
        assert_close(&splitting["exponent"], 0.5, 1e-3);
        assert_close(&splitting["coefficient"], coefficient, 1e-9);
        let action = coefficient * step["size"].as_f64().unwrap();
        assert_close(&step["splitting"], 2.0 * action.sqrt(), 1e-6);
        assert_close(&step["petermann"], 1.0 / action, 1e-6);
    }
}

#[test]
fn the_spread_follows_the_error_and_the_seed() {
    let work = searched(DIMER);
    let rms = |error, seed| {
        let reply = work.json(&["response", "out", "--error", error, "--seed", seed]);
        reply["tolerance"]["spread"]["rms"].clone()
    };
    // The splitting is √(8|δ|), and the mean of |δ| is σ √(2/π).
    assert_close(&rms("1e-4", "1"), (8e-4 * (2.0 / PI).sqrt()).sqrt(), 0.04);
    assert_eq!(rms("1e-4", "7"), rms("1e-4", "7"));
    assert_ne!(rms("1e-4", "7"), rms("1e-4", "8"));
}

#[test]
fn a_design_at_threshold_warns_and_leaves_a_gap_on_its_pole() {
    let work = searched(&DIMER.replace(r#"[5, "5 - 2i"]"#, r#"["i", "-i"]"#));
    let reply =
        work.run(&["response", "out", "--from", "-1", "--to", "1", "--points", "3", "--json"]);
    assert!(reply.code == 0 && reply.stderr.contains("lasing threshold"), "{}", reply.stderr);
    let json: Value = serde_json::from_str(&reply.stdout).unwrap();
    assert_eq!(numbers(&json["gaps"]), [0.0]);
    assert!(json["ldos"][1].is_null() && json["s"][1].is_null() && json["ldos"][0].is_array());
    assert_eq!(work.read("out/response-1/spectra.csv").lines().nth(2), Some("0,1,,,,"));
    assert!(work.read("out/response-1/ldos.svg").contains(">pole<"));

    let reply = work.run(&["response", "out", "--loss", "1", "--json"]);
    assert_eq!(reply.stderr, "");
    assert_close(
        &serde_json::from_str::<Value>(&reply.stdout).unwrap()["ldos"][200][0],
        2.0 / PI,
        1e-12,
    );
}

#[test]
fn a_port_that_takes_more_than_its_site_loses_is_hidden_gain() {
    let work = searched(&format!("{DIMER}[[ports]]\nsite = 2\nrate = \"4*kappa\""));
    let reply = work.json(&["response", "out"]);
    assert!(reply["warnings"][0].is_null());
    assert_close(&reply["reflectance"][123][0], 1.0, 1e-12);
    let stderr = work.run(&["response", "out", "--port", "2=4.5"]).stderr;
    assert!(stderr.contains("hidden gain") && stderr.contains("site 2"), "{stderr}");
}

#[test]
fn the_files_hold_the_same_numbers_and_none_is_left_from_an_earlier_run() {
    let work = searched(DIMER);
    let reply = work.json(&["response", "out", "--port", "2=1", "--out", "here"]);
    let table = work.read("here/spectra.csv");
    let mut rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let column = rows.next().unwrap().iter().position(|&name| name == "s_1_1_im").unwrap();
    assert_eq!(rows.nth(7).unwrap()[column].parse::<f64>().unwrap(), reply["s"][7][0][0][1]);
    assert!(work.read("here/scattering.svg").starts_with("<svg xmlns="));
    work.json(&["response", "out", "--out", "here"]);
    assert!(!work.path("here/scattering.svg").exists() && work.path("here/ldos.svg").exists());
}

#[test]
fn wrong_flags_name_their_cause() {
    let work = searched(DIMER);
    for (flags, cause) in [
        (["--design", "2"], "from 1 to 1"),
        (["--design", "0"], "from 1 to 1"),
        (["--perturb", "kapa"], "did you mean `kappa`"),
        (["--perturb", "2*kappa"], "not a parameter"),
        (["--perturb", "1,3"], "no site 3"),
        (["--port", "1"], "1=0.8"),
        (["--port", "1=-kappa"], "negative"),
        (["--from", "100"], "rising order"),
        (["--points", "1e9"], "limit"),
        (["--error", "5"], "relative"),
        (["--loss", "1/(kappa - 1)"], "no finite value"),
    ] {
        let reply = work.run(&["response", "out", flags[0], flags[1]]);
        assert!(reply.code == 2 && reply.stderr.contains(cause), "{flags:?}: {}", reply.stderr);
    }
}

#[test]
fn wrong_ports_are_refused_before_the_search() {
    let work = Workspace::new();
    for (text, cause) in [
        ("[ports]\nsite = 1", "[[ports]]"),
        ("[[ports]]\nsite = 1", "`rate` is missing"),
        ("[[ports]]\nsite = 0\nrate = 1", "sites count from 1"),
        ("[[ports]]\namplitudes = [1]", "one for each site"),
        ("[[ports]]\nsite = 1\namplitudes = [1, 0]", "not both"),
        ("[response]\ndirect = [[1]]", "each of the 0 ports"),
        ("[response]\nto = 1\nfrom = 2", "below `from`"),
        ("[response]\npoint = 3", "did you mean `points`"),
        ("[response]\nerrors = { pi = 1 }", "not a parameter"),
    ] {
        let reply = work.write("spec.toml", format!("{DIMER}{text}")).run(&["spec.toml"]);
        assert!(reply.code == 2 && reply.stderr.contains(cause), "{text}: {}", reply.stderr);
    }
}

#[test]
fn edited_digits_get_no_response() {
    let work = searched(DIMER);
    let mut result: Value = serde_json::from_str(&work.read("out/result.json")).unwrap();
    result["designs"][0]["digits"]["parameters"]["kappa"] = "1.01".into();
    let reply = work.write("out/result.json", result.to_string()).run(&["response", "out"]);
    assert!(reply.code == 2 && reply.stderr.contains("verify"), "{}", reply.stderr);
}

#[test]
fn a_sweep_numbers_its_designs_as_its_table_does() {
    let spec = DIMER.replace("2i", "2i*loss") + "[constants]\nloss = 1\n[sweep]\nloss = [1, 2]";
    let reply = searched(&spec).json(&["response", "out", "--design", "2"]);
    assert_eq!(numbers(&reply["eigenvalue"]), [5.0, -2.0]);
}

#[test]
fn a_large_family_scatters_through_its_other_modes_too() {
    // The dimer on sites 1 and 2, beside 98 uncoupled cavities at 6 − i, 7 − i, …
    let work = searched(
        r#"
        parameters.kappa = { min = 0.5, max = 1.2, start = 0.95 }
        target = { partition = [2], near = "5 - i" }
        ports = [{ site = 2, rate = 4 }, { site = 4, rate = 2 }]
        response = { from = 3, to = 7, points = 5, sites = [1, 4], perturb = "kappa", excite = 1, duration = 4 }
        [hamiltonian]
        size = 100
        onsite = "if(j == 1, 5, if(j == 2, 5 - 2i, 4 + j - i))"
        couplings = "if(j == 1, kappa, 0)"
        "#,
    );
    let reply = work.json(&["response", "out"]);
    assert!(reply["reduced"] == true && reply["resonant_part"] == false);
    assert_close(&reply["ldos"][2][0], 2.0 / PI, 1e-9);
    assert_close(&reply["ldos"][2][1], 0.1 / PI, 1e-9);
    assert_close(&reply["reflectance"][1][0], 1.0, 1e-9);
    assert_close(&reply["splitting"]["coefficient"], 2.0, 1e-6);
    assert_close(&reply["time"]["moments"][200]["energy"][0], 25.0 * (-8f64).exp(), 1e-9);
    assert!(work.run(&["response", "out", "--port", "4=2.5"]).stderr.contains("from site 4"));
    assert!(work.read("out/report.html").contains("Only the coalescing modes"));
}
