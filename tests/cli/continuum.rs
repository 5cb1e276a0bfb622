//! What is said of a large family beyond its own matrix and its followed modes: the design without the
//! grid, and the modes that grow.

use hep_search::{Examined, SearchResult};
use num_complex::Complex64 as C64;

use crate::common::{Workspace, real, solve};

/// Two disks, on a grid or by multipoles.
fn disks(solver: &str) -> String {
    format!(
        "[parameters]\nradius = {{ min = 0.95, max = 1.05, start = 0.99 }}\nloss = {{ min = 0, max = 1, start = 0.6 }}\n\
         [maxwell]\n{solver}\npolarization = 'TM'\nfrequency_unit = 'omega/c'\nmirror = {{ y = 'even' }}\nshapes = [\n\
         {{ shape = 'circle', center = [-1.3, 0], radius = 1, epsilon = 12 }},\n\
         {{ shape = 'circle', center = [1.3, 0], radius = 'radius', epsilon = '12 + i*loss' }}]\n\
         [target]\npartition = [2]\nnear = '1.45 - 0.02i'\n[search]\nstarts = 1\n"
    )
}

const GRID: &str = "cell = [8, 5.4]\nresolution = 8\npml = 1";

#[test]
fn the_estimate_from_grids_holds_the_design_that_multipoles_give() {
    let (work, right) = (Workspace::new(), solve(&disks("solver = 'multipole'")).designs.remove(0));
    let reply = work.write("disks.toml", disks(GRID)).run(&["disks.toml"]);
    let result = SearchResult::read(work.path("results/disks")).unwrap();
    let (design, limit) = (&result.designs[0], result.designs[0].continuum.as_ref().unwrap());
    for (name, half) in [("radius", 0.05), ("loss", 0.5)] {
        let miss = (limit.parameters[name].complex().re - real(&right, name)).abs();
        assert!(miss <= limit.errors[name].complex().re && miss / half <= limit.error, "{limit:?}");
    }
    assert!((limit.eigenvalue - right.eigenvalue).norm() <= limit.eigenvalue_error);
    assert!(limit.error < 0.02 && (real(design, "loss") - real(&right, "loss")).abs() > 0.004);

    // The table and a comparison show the estimate, and not the grid's digits.
    let grids_digits = format!("{:.5}", real(design, "loss"));
    let estimate = format!("{:.3}", limit.parameters["loss"].complex().re);
    for text in [reply.stdout, work.run(&["compare", "results/disks"]).stdout] {
        assert!(!text.contains(&grids_digits[..6]) && text.contains(&estimate), "{text}");
    }
    assert!(work.read("results/disks/designs.csv").contains("continuum.loss"));

    let mut forged = serde_json::to_value(&result).unwrap();
    forged["designs"][0]["continuum"]["errors"]["loss"] = 1e-9.into();
    assert!(
        work.write("forged.json", forged.to_string())
            .run(&["verify", "forged.json"])
            .stdout
            .contains("continuum")
    );
}

#[test]
fn a_design_of_one_grid_alone_says_so_and_a_sweep_of_them_is_refined() {
    let work = Workspace::new();
    let spec = disks(GRID) + "continuum = false\n";
    assert!(
        work.write("alone.toml", &spec).run(&["alone.toml"]).stdout.contains("this grid alone")
    );

    let swept = format!(
        "[constants]\neps = 12\n{}[sweep]\neps = [12, 12.01]",
        spec.replace("epsilon = 12", "epsilon = 'eps'")
    );
    assert_eq!(work.write("swept.toml", swept).run(&["swept.toml"]).code, 0);
    let refined = work.json(&["refine", "results/swept", "--design", "2", "--factor", "1.5"]);
    assert_eq!(refined["pixels"]["fine"][0], 96);
}

/// A decaying EP at 1 − i beside a band of so many modes, and one more mode.
fn beside(count: usize, mode: &str, rest: &str) -> String {
    format!(
        "[parameters]\ng = {{ min = 0.1, max = 1 }}\n[hamiltonian]\n\
         matrix = 'diag([[1 - 0.5*i, g], [g, 1 - 1.5*i]], {mode}, (4 - i)*eye({count}) + destroy({count})/{count} + create({count})/{count})'\n\
         [target]\npartition = [2]\nnear = '1 - i'\n[search]\nstarts = 1\n{rest}"
    )
}

#[test]
fn a_growing_mode_that_is_not_followed_is_named() {
    for (count, examined) in [(70, Examined::All), (400, Examined::Window)] {
        let design = solve(&beside(count, "1.3 + 0.02*i", "")).designs.remove(0);
        let stability = design.stability.unwrap();
        assert!(
            !design.stable && (design.growth - 0.02).abs() < 1e-9 && stability.examined == examined
        );
        assert!(
            stability.growing.len() == 1
                && (stability.growing[0] - C64::new(1.3, 0.02)).norm() < 1e-9
        );
        assert!(
            solve(&beside(count, "1.3 + 0.02*i", "[design]\nrequire = ['ep.growth < 0']"))
                .designs
                .is_empty()
        );
    }
    let passive = solve(&beside(400, "1.3 - 0.02*i", "")).designs.remove(0);
    assert!(passive.stable && passive.stability.unwrap().examined == Examined::Passive);
}

#[test]
fn stable_is_never_said_bare_of_modes_that_were_not_examined() {
    // The last two sites have gain, though none of the modes grows.
    let work = Workspace::new();
    for (key, wanted) in
        [("[0, 2]", "stable in the window searched"), ("false", "stable in the followed modes")]
    {
        work.write(
            "spec.toml",
            beside(400, "[[9 + 0.02*i, 1], [1, 9 - i]]", &format!("stability = {key}")),
        );
        assert!(work.run(&["spec.toml"]).stdout.replace('\n', " ").contains(wanted));
        assert!(work.read("results/spec/report.html").contains(wanted));
        assert!(work.run(&["response", "results/spec"]).stdout.replace('\n', " ").contains(wanted));
    }
    work.write("spec.toml", beside(400, "9 + 0.02*i", "stability = [8, 10]")).run(&["spec.toml"]);
    assert!(
        work.read("results/spec/report.html")
            .contains("above 0.02 damps the modes that were examined")
    );
}

#[test]
fn a_mode_that_the_mirror_hides_still_lases() {
    // The modes of higher order leak so little that some gain makes both parities lase.
    let spec = disks("solver = 'multipole'").replace("epsilon = 12 }", "epsilon = '12 - 0.1*i' }");
    let mirrored = solve(&spec).designs.remove(0).stability.unwrap();
    let whole = solve(&spec.replace("mirror = { y = 'even' }", "")).designs.remove(0);
    assert_eq!(mirrored.growing.len(), whole.stability.unwrap().growing.len());
    assert!(mirrored.growing.len() >= 2);
}

#[test]
fn a_mode_beside_a_resonance_of_the_material_grows_as_on_its_own() {
    let amplifier = "epsilon = '12 + 0.0026/(lambda^2 - 4.6 + 0.1*i*lambda)' }";
    let spec =
        disks("cell = [8, 5.4]\nresolution = 10\npml = 1").replace("epsilon = 12 }", amplifier);
    let design = solve(&format!("{spec}continuum = false\nstability = [2, 2.2]")).designs.remove(0);
    assert!(!design.stable && !design.passive);

    let work = Workspace::new();
    let there = spec
        .replace("start = 0.99", &format!("start = {}", real(&design, "radius")))
        .replace("start = 0.6", &format!("start = {}", real(&design, "loss")));
    let listed =
        work.write("there.toml", there).json(&["modes", "there.toml", "--near=2.134", "--count=1"]);
    let mode: C64 = serde_json::from_value(listed["modes"][0]["eigenvalue"].clone()).unwrap();
    assert!(
        design.stability.unwrap().growing.iter().any(|found| (found - mode).norm() < 1e-6),
        "{mode}"
    );
}

#[test]
fn a_chain_that_couples_one_way_neither_hides_a_growing_mode_nor_invents_one() {
    // H is block triangular, so the chain's eigenvalues are its diagonal.
    let chain =
        "1.5 + 0.01*i, (1.4 - 0.1*i)*eye(300) + create(300)*destroy(300)/30000 + destroy(300)/20";
    let design = solve(&beside(2, chain, "")).designs.remove(0);
    let stability = design.stability.unwrap();
    assert!(stability.growing.iter().all(|mode| (mode - C64::new(1.5, 0.01)).norm() < 1e-9));
    assert!(
        !design.stable || stability.frequencies.is_none_or(|[_, to]| to < 1.5),
        "{stability:?}"
    );
}

#[test]
fn a_rod_in_an_absorbing_layer_is_warned_of() {
    for (height, is_cut) in [(3.4, true), (4.2, false)] {
        let grid = format!("cell = [8, {height}]\nresolution = 8\npml = 1");
        let notes = solve(&(disks(&grid) + "stability = false\ncontinuum = 1.2")).search.notes;
        assert_eq!(notes.iter().any(|note| note.contains("absorbing layer")), is_cut);
    }
}

#[test]
fn the_error_covers_guided_modes_whose_tails_reach_the_layers() {
    // The true width is from transfer matrices.
    let spec = "[parameters]\nw = { min = 0.3, max = 0.5, start = 0.405 }\ng = { min = 0, max = 3, start = 1.68 }\n\
        [maxwell]\npolarization = 'TE'\nfrequency_unit = 'omega/c'\ncell = [3.82, 0.01]\npixels = [386, 1]\n\
        boundary = ['pml', 'periodic']\npml = 0.21\nk_point = [0, 0.5]\nshapes = [\n\
        { shape = 'rectangle', center = [-0.7, 0], size = [0.4, 0.02], epsilon = 4 },\n\
        { shape = 'rectangle', center = ['0.5 + w/2', 0], size = ['w', 0.02], epsilon = '4 + i*g' }]\n\
        [target]\npartition = [2]\nnear = '2.77 - 0.09i'\n[search]\nstarts = 1\nstability = false";
    let limit = solve(spec).designs.remove(0).continuum.unwrap();
    assert!((limit.parameters["w"].complex().re - 0.40489).abs() < limit.errors["w"].complex().re);
}
