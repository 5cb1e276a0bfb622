//! Pictures of a Maxwell structure and of fields on it.

use crate::family::large::Scene;
use crate::family::maxwell::{Polarization, Structure};
use crate::numeric::C64;
use crate::report::plot::{Axis, Map};

/// More shapes than this are too small to outline.
const MAX_OUTLINES: usize = 400;
/// The most columns and rows of a drawing in text, whose characters are twice as high as wide.
const TEXT_SIZE: [f64; 2] = [78.0, 36.0];
/// A part of ε below this share of the whole is drawn as absent.
const FAINT: f64 = 1e-9;

pub struct Maps<'a> {
    scene: &'a Scene,
    structure: &'a Structure,
}

fn peak(field: &[C64]) -> f64 {
    field.iter().fold(f64::MIN_POSITIVE, |most, z| z.norm().max(most))
}

impl<'a> Maps<'a> {
    pub fn of(scene: &'a Scene) -> Self {
        Self { scene, structure: &scene.structure }
    }

    fn map(&self, title: &str, label: &str, values: Vec<f64>) -> Map {
        let half = self.structure.size.map(|size| size / 2.0);
        let (unit, centre) = (self.scene.length_unit.unwrap_or("a"), self.scene.centre);
        let [x, y] = [(0, "x"), (1, "y")].map(|(k, name)| {
            Axis::linear(name).unit(unit).range(centre[k] - half[k], centre[k] + half[k])
        });
        let map = Map::new(title, [x, y, Axis::linear(label)], self.structure.pixels[0], values);
        match self.structure.interior() {
            interior if interior == half => map,
            [x, y] => map.outline([(x, y), (-x, y), (-x, -y), (x, -y), (x, y)]),
        }
        .equal_aspect()
    }

    fn outlined(&self, map: Map) -> Map {
        if self.structure.images().nth(MAX_OUTLINES).is_some() {
            return map;
        }
        let [x, y] = self.structure.size.map(|size| size / 2.0);
        let [across, up] = self.scene.centre;
        let inside =
            move |point: [f64; 2]| (across + point[0].clamp(-x, x), up + point[1].clamp(-y, y));
        self.structure
            .images()
            .fold(map, |map, shape| map.outline(shape.edge().into_iter().map(inside)))
    }

    /// Re ε, and Im ε unless it is zero, with captions.
    pub fn permittivity(&self) -> Vec<(String, String)> {
        let epsilon = self.structure.permittivity();
        let real = self.map("Permittivity", "Re ε", epsilon.iter().map(|z| z.re).collect());
        let [columns, rows] = self.structure.pixels;
        let layers = self.structure.interior() != self.structure.size.map(|size| size / 2.0);
        let frame = if layers { " The absorbing layers lie outside the frame." } else { "" };
        let caption = match self.scene.is_grid {
            true => format!("{columns} × {rows} pixels.{frame}"),
            false => "The background goes on without end.".into(),
        };
        let mut maps = vec![(real.svg(), caption)];
        if epsilon.iter().any(|z| z.im != 0.0) {
            let imaginary =
                self.map("Gain and loss", "−Im ε", epsilon.iter().map(|z| -z.im).collect());
            maps.push((
                self.outlined(imaginary.diverging()).svg(),
                "Red amplifies; blue absorbs.".into(),
            ));
        }
        maps
    }

    /// The real part of a field, turned to the phase that shows most of it, with a peak of 1.
    pub fn field(&self, title: &str, field: &[C64]) -> String {
        let peak = peak(field);
        let square: C64 = field.iter().map(|z| (z / peak).powi(2)).sum();
        let turn = C64::cis(-square.arg() / 2.0) / peak;
        let label = &format!("Re {}", self.component());
        let map = self.map(title, label, field.iter().map(|z| (z * turn).re).collect());
        self.outlined(map.diverging()).svg()
    }

    /// The modulus of a field, with a peak of 1. Parts in quadrature do not show in the real part.
    pub fn amplitude(&self, title: &str, field: &[C64]) -> String {
        let peak = peak(field);
        let values = field.iter().map(|z| z.norm() / peak).collect();
        self.outlined(self.map(title, &format!("|{}|", self.component()), values)).svg()
    }

    fn component(&self) -> &str {
        if self.structure.polarization == Polarization::Tm { "Ez" } else { "Hz" }
    }

    /// The structure in characters, with their legend.
    pub fn text(&self) -> String {
        let Structure { size, background, .. } = *self.structure;
        let scale = (TEXT_SIZE[0] / size[0]).min(2.0 * TEXT_SIZE[1] / size[1]);
        let pixels =
            [size[0] * scale, size[1] * scale / 2.0].map(|count| count.round().max(1.0) as usize);
        let coarse = Structure { pixels, smoothing: false, ..self.structure.clone() };
        let marks = ["+ gain", "- loss", "M metal", "# higher ε", "o lower ε", ". absorbing layer"];
        let kind = |(node, &epsilon): (usize, &C64)| {
            let (contrast, faint) = (epsilon - background, FAINT * epsilon.norm());
            let metal = epsilon.re < 0.0;
            let tests = [
                !metal && contrast.im < -faint,
                !metal && contrast.im > faint,
                metal,
                contrast.re > faint,
                contrast.re < -faint,
                coarse.absorbs(node),
            ];
            tests.iter().position(|&holds| holds)
        };
        let kinds: Vec<Option<usize>> =
            coarse.permittivity().iter().enumerate().map(kind).collect();
        let line = |row: &[Option<usize>]| {
            let row: String = row.iter().map(|kind| kind.map_or(" ", |k| &marks[k][..1])).collect();
            format!("│{row}│\n")
        };
        let used = (0..marks.len()).filter(|&k| kinds.contains(&Some(k))).map(|k| marks[k]);
        let (rule, legend) = ("─".repeat(pixels[0]), used.collect::<Vec<_>>().join("   "));
        let lines: String = kinds.chunks(pixels[0]).rev().map(line).collect();
        format!("┌{rule}┐\n{lines}└{rule}┘\n{legend}\n")
    }
}
