use std::f64::consts::{PI, TAU};

use super::*;
use crate::jordan::chain::factors::Factors;
use crate::jordan::chain::pencil::SparsePencil;
use crate::jordan::chain::subspace::Request;
use crate::numeric::sparse::block;

use Polarization::{Te, Tm};

fn shape(outline: Outline, center: Pair, half: Pair, epsilon: impl Into<C64>) -> Shape {
    let epsilon = epsilon.into();
    Shape { outline, center, half, turn: [1.0, 0.0], epsilon, tuned: epsilon }
}

fn cell(polarization: Polarization, size: f64, pixels: usize, boundary: Boundary) -> Structure {
    Structure {
        polarization,
        size: [size; 2],
        pixels: [pixels; 2],
        boundaries: [boundary; 2],
        background: C64::ONE,
        tuned_background: C64::ONE,
        shapes: Vec::new(),
        smoothing: true,
        wavenumber: 1.5,
    }
}

/// The ω/c of the modes nearest one, nearest first.
fn modes(structure: &Structure, near: C64, count: usize) -> Vec<C64> {
    let (matrix, mass) = structure.matrices().unwrap();
    let pencil = SparsePencil::borrowed(&matrix, Some(&mass));
    let request = Request { tolerance: 1e-12, ..Request::new(near * near, count) };
    let found = Factors::default().subspace(&pencil, &request, None).unwrap();
    found.reduced.diagonal().iter().map(|value| value.sqrt()).collect()
}

fn cylinder(polarization: Polarization, resolution: usize, radius: f64, epsilon: C64) -> Structure {
    let mut structure = cell(polarization, 6.0, 6 * resolution, Boundary::Absorbing(1.0));
    structure.shapes.push(shape(Outline::Ellipse, [0.0; 2], [radius; 2], epsilon));
    structure
}

#[test]
fn a_cylinder_has_the_resonances_of_the_bessel_condition() {
    for (polarization, truth, order) in
        [(Tm, C64::new(1.443998, -0.007788), 1.9f64), (Te, C64::new(1.771110, -0.009732), 1.2)]
    {
        let [coarse, fine] = [12, 24].map(|resolution| {
            modes(&cylinder(polarization, resolution, 1.0, 12.0.into()), truth, 2)[0] - truth
        });
        assert!(fine.norm() < 0.005 * truth.norm() && fine.im.abs() < 0.05 * -truth.im, "{fine}");
        assert!(coarse.norm() > order.exp2() * fine.norm(), "{coarse} {fine}");
    }
}

#[test]
fn a_square_lattice_of_rods_has_the_gap_that_plane_waves_give() {
    for (k, truth) in [([0.5, 0.5], 0.3224), ([0.5, 0.0], 0.4425)] {
        // Off centre, so that the rod wraps round the cell.
        let mut structure = cell(Tm, 1.0, 32, Boundary::Metal);
        structure.boundaries = k.map(Boundary::Bloch);
        structure.shapes.push(shape(Outline::Ellipse, [0.41, -0.37], [0.2; 2], 8.9));
        let found = modes(&structure, (TAU * truth).into(), 1)[0] / TAU;
        assert!((found / truth - 1.0).norm() < 0.003, "{found}");
    }
}

#[test]
fn empty_cells_have_their_closed_forms() {
    let near = |structure: &Structure, truth: f64| {
        let found = modes(structure, truth.into(), 1)[0];
        assert!((found / truth - 1.0).norm() < 1e-3, "{found} {truth}");
    };
    let walls = |polarization| Structure {
        size: [1.0, 0.7],
        ..cell(polarization, 1.0, 30, Boundary::Metal)
    };
    near(&walls(Tm), PI.hypot(PI / 0.7));
    near(&walls(Te), PI);
    near(&cell(Te, 1.0, 30, Boundary::Bloch(0.2)), TAU * 0.2f64.hypot(0.2));
}

#[test]
fn smoothing_keeps_areas_and_leaves_no_seam_between_touching_shapes() {
    let mut structure = cell(Tm, 2.0, 40, Boundary::Metal);
    let excess = |structure: &Structure| {
        structure.permittivity().iter().map(|epsilon| epsilon.re - 1.0).sum::<f64>() / 400.0
    };
    for (outline, area) in [(Outline::Ellipse, PI), (Outline::Rectangle, 4.0)] {
        let turned = Shape { turn: [0.8, 0.6], ..shape(outline, [0.03, 0.11], [0.6, 0.3], 2.0) };
        structure.shapes = vec![turned];
        assert!((excess(&structure) / (area * 0.18) - 1.0).abs() < 5e-4);
    }
    let half = |x| shape(Outline::Rectangle, [x, 0.0], [0.2, 5.0], 2.0);
    structure.shapes = vec![half(-0.187), half(0.213)];
    assert!((excess(&structure) - 1.6).abs() < 1e-12);
}

#[test]
fn a_frequency_moves_smoothly_as_an_edge_crosses_a_pixel() {
    for polarization in [Tm, Te] {
        let frequency = |step: u8| {
            let mut structure = cell(polarization, 1.0, 24, Boundary::Bloch(0.3));
            let radius = 0.25 + f64::from(step) / 240.0;
            structure.shapes.push(shape(Outline::Ellipse, [0.0; 2], [radius; 2], 9.0));
            modes(&structure, 1.0.into(), 1)[0].re
        };
        let values: Vec<f64> = (0..12).map(frequency).collect();
        let slopes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(slopes.windows(2).all(|pair| (pair[1] / pair[0] - 1.0).abs() < 0.15), "{slopes:?}");
    }
}

#[test]
fn a_moving_metal_edge_invents_no_modes() {
    // With ε = −1 or −3 the plain mean vanishes in pixels that are half or a quarter full.
    for (polarization, epsilon) in [(Te, -20.0), (Te, -8.0), (Tm, -1.0), (Tm, -3.0)] {
        let mut before: Option<Vec<C64>> = None;
        for step in 0..25 {
            let mut structure = cell(polarization, 1.0, 24, Boundary::Metal);
            let radius = 0.2 + f64::from(step) / 600.0;
            structure.shapes.push(shape(
                Outline::Ellipse,
                [0.02, 0.01],
                [radius, 0.8 * radius],
                epsilon,
            ));
            let near = if polarization == Te { 3.5 } else { 7.0 };
            let mut found = modes(&structure, near.into(), 3);
            found.sort_by(|a, b| a.re.total_cmp(&b.re));
            for (now, before) in found.iter().zip(before.iter().flatten()) {
                assert!(
                    (now - before).norm() < 0.02 * near && now.im < 1e-9,
                    "{epsilon}: {found:?}"
                );
            }
            before = Some(found);
        }
    }
}

#[test]
fn a_dipole_in_vacuum_emits_at_the_vacuum_rate() {
    for polarization in [Tm, Te] {
        let structure = cell(polarization, 6.0, 60, Boundary::Absorbing(1.0));
        let (matrix, mass) = structure.matrices().unwrap();
        let source = structure.source(&Dipole { position: [0.33, -0.2], direction: [3.0, 4.0] });
        let mut field = vec![source.clone()];
        let pencil = SparsePencil::borrowed(&matrix, Some(&mass));
        Factors::default().solve(&pencil, 2.25.into(), &mut field).unwrap();
        let rate = structure.polarization.enhancement(block::dot(&source, &field[0]), 1.5);
        assert!((rate - 1.0).abs() < 0.02, "{polarization:?}: {rate}");
    }
}

#[test]
fn a_hole_in_silver_converges_to_its_bessel_resonance() {
    // J₂′(k)/J₂(k) = H₂′(nk)/(n H₂(nk)), with n² = ε.
    let truth = C64::new(2.636377, -0.005554);
    let error = |pixels: usize, shift: f64| {
        let (mut structure, radius) =
            (cell(Te, 3.2, pixels, Boundary::Metal), 1.0 + shift * 3.2 / pixels as f64);
        structure.background = C64::new(-20.0, 0.5);
        structure.tuned_background = structure.background;
        structure.shapes.push(shape(Outline::Ellipse, [0.0; 2], [radius; 2], 1.0));
        modes(&structure, truth / radius, 2).iter().sum::<C64>() / 2.0 * radius / truth - 1.0
    };
    // The error depends on where the edge falls in a pixel; its mean is of first order.
    let [coarse, fine] =
        [48, 96].map(|pixels| (0..4).map(|k| error(pixels, f64::from(k) / 4.0) / 4.0).sum::<C64>());
    assert!(fine.norm() < 0.025 && fine.norm() < 0.65 * coarse.norm(), "{coarse} {fine}");
}
