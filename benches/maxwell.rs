//! The Maxwell solver at full size: its errors against known values, and the time that each shipped
//! structure takes from spec to report. Each is one run of the binary, as a user would make it.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use num_complex::Complex64 as C;

const CYLINDER: &str = "cell = [6, 6]\npml = 1\nfrequency_unit = \"omega/c\"\n\
                        shapes = [{ shape = \"circle\", radius = 1, epsilon = 12 }]";
const ROD: &str = "cell = [1, 1]\nboundary = \"periodic\"\n\
                   shapes = [{ shape = \"circle\", radius = 0.2, epsilon = 8.9 }]";
const HOLE: &str = "cell = [3.2, 3.2]\nboundary = \"metal\"\nfrequency_unit = \"omega/c\"\n\
                    background = \"-20 + 0.5i\"\nshapes = [{ shape = \"circle\", radius = 1, epsilon = 1 }]";

fn run(folder: &Path, args: &[&str]) -> Vec<u8> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hep-search"));
    let output = command.args(args).current_dir(folder).output().expect("the binary runs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn convergence(folder: &Path) {
    println!("relative error at 10, 20, 40 and 80 pixels per unit length");
    for (name, polarization, keys, k, truth) in [
        ("cylinder", "TM", CYLINDER, "0, 0", C::new(1.443998, -0.007788)),
        ("cylinder", "TE", CYLINDER, "0, 0", C::new(1.771110, -0.009732)),
        ("gap, lower edge", "TM", ROD, "0.5, 0.5", C::from(0.3224)),
        ("gap, upper edge", "TM", ROD, "0.5, 0", C::from(0.4425)),
        ("hole in silver", "TE", HOLE, "0, 0", C::new(2.636377, -0.005554)),
    ] {
        let errors = [10, 20, 40, 80].map(|resolution| {
            let spec = format!(
                "[maxwell]\npolarization = \"{polarization}\"\nresolution = {resolution}\n\
                 k_point = [{k}]\n{keys}"
            );
            std::fs::write(folder.join("s.toml"), spec).expect("the folder is writable");
            let near = format!("--near={truth}");
            let reply = run(folder, &["modes", "s.toml", &near, "--count", "1", "--json"]);
            let mut reply: serde_json::Value = serde_json::from_slice(&reply).expect("it is JSON");
            let found = serde_json::from_value::<C>(reply["modes"][0]["eigenvalue"].take());
            format!("{:9.1e}", (found.expect("there is a mode") / truth - 1.0).norm())
        });
        println!("{name:<16} {polarization} {}", errors.concat());
    }
}

fn main() {
    // `cargo test --all-targets` runs benchmarks too, without this flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return;
    }
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    convergence(folder.path());
    for name in ["rods", "phc-dimer", "phc-ep3"] {
        let (spec, start) =
            (format!("{}/configs/{name}.toml", env!("CARGO_MANIFEST_DIR")), Instant::now());
        run(folder.path(), &[&spec, "--threads", "1"]);
        println!("configs/{name}.toml: {:.1} s on one thread", start.elapsed().as_secs_f64());
    }
}
