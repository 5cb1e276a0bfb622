//! Maxwell families in reports.

pub mod maps;

use maud::{Markup, html};

use self::maps::Maps;
use super::html::{Page, figures, warning};
use super::layout;
use super::plot::{Axis, Plot, Series};
use crate::family::large::{LargeError, Scene};
use crate::family::maxwell::{Boundary, Parity, Polarization};
use crate::numeric::C64;
use crate::numeric::decimal::{short, short_complex};
use crate::problem::Problem;
use crate::run::Design;
use crate::run::large::fields::{Fields, fields};
use crate::run::large::refine::Refinement;
use crate::search::reduced::{Setting, first_point};

/// Fewer pixels than this to a wavelength, in the densest material, give errors of percents.
const COARSE: f64 = 10.0;

/// The structure at the start, if the family has one.
fn at_start(problem: &Problem) -> Result<Option<Scene>, LargeError> {
    if !problem.family.has_shapes() {
        return Ok(None);
    }
    let setting = Setting::new(problem)?;
    setting.family.scene(&first_point(&problem.coordinates), setting.near.re)
}

/// The structure at the start, in words and as a drawing.
pub fn check(problem: &Problem) -> String {
    let scene = match at_start(problem) {
        Ok(Some(scene)) => scene,
        Ok(None) => return String::new(),
        Err(error) => return format!("The structure cannot be drawn: {error}.\n"),
    };
    let field =
        if scene.structure.polarization == Polarization::Tm { "TM (Ez)" } else { "TE (Hz)" };
    let shapes = layout::counted(scene.structure.shapes.len(), "shape");
    let mut text = match scene.is_grid {
        true => format!("{field}, {shapes} {}", grid_in_words(&scene)),
        false => format!(
            "{field}, {shapes} in open space, by multipoles; a search adds orders as the modes need them\n"
        ),
    };
    for (axis, parity) in ["x", "y"].into_iter().zip(scene.mirrors) {
        let Some(parity) = parity else { continue };
        let parity = if parity == Parity::Even { "even" } else { "odd" };
        text += &format!("Only the modes that are {parity} in {axis}\n");
    }
    text + &Maps::of(&scene).text()
}

fn grid_in_words(Scene { structure, length_unit, .. }: &Scene) -> String {
    let [x, y] = structure.boundaries.map(|boundary| match boundary {
        Boundary::Absorbing(thickness) => format!("PML {} thick", short(thickness, 4)),
        Boundary::Bloch(k) => format!("periodic with k = {}", short(k, 4)),
        Boundary::Metal => "metal".into(),
    });
    let ([columns, rows], [width, height]) =
        (structure.pixels, structure.size.map(|s| short(s, 6)));
    let densest = structure.materials().map(C64::norm).fold(0.0, f64::max);
    let wavelength = std::f64::consts::TAU / (structure.wavenumber * densest.sqrt());
    let sampling = wavelength / structure.step().into_iter().fold(0.0, f64::max);
    format!(
        "in a cell of {width} × {height} {}, on {columns} × {rows} pixels\n\
         Boundaries: {x} in x, {y} in y\n\
         {} pixels to a wavelength in the densest material{}\n",
        length_unit.unwrap_or("a"),
        short(sampling, 3),
        if sampling < COARSE { ": raise `resolution`, or check `near` and its unit" } else { "" },
    )
}

/// A page that shows the structure at the start, if there is one.
pub fn drawing(problem: &Problem) -> Option<String> {
    let maps = figures(Maps::of(&at_start(problem).ok()??).permittivity());
    Some(
        Page::new(&problem.name, html! { p { "Every parameter is at its start." } (maps) })
            .render(),
    )
}

/// A design's fields, its modes meeting, and a dipole's emission, each under its heading.
pub fn sections(problem: &Problem, design: &Design) -> Vec<(String, Markup)> {
    let Some(fields) = fields(problem, design) else { return Vec::new() };
    let fields = match fields {
        Ok(fields) => fields,
        Err(error) => return vec![("Fields".into(), warning(&format!("No fields: {error}.")))],
    };
    let maps = Maps::of(&fields.scene);
    let picture = |(k, vector): (usize, &Vec<C64>)| {
        let title = match (fields.is_chain, k) {
            (true, 0) => "The coalesced mode".into(),
            (true, _) => format!("Jordan vector {k}"),
            (false, _) => format!("Basis vector {} of the modes", k + 1),
        };
        (maps.field(&title, vector), String::new())
    };
    let amplitude = (maps.amplitude("Amplitude of the mode", &fields.vectors[0]), String::new());
    let vectors = fields.vectors.iter().enumerate().map(picture);
    let pictures = maps.permittivity().into_iter().chain([amplitude]).chain(vectors);
    let body = html! {
        (figures(pictures))
        @if fields.scene.is_grid { p.note {
            "These are the fields of the search's own grid, at that grid's exceptional point."
        } }
    };
    let plots = [meeting(&fields)].into_iter().chain(emission(&fields));
    vec![("Fields".into(), body), ("Modes and emission".into(), figures(plots))]
}

fn meeting(fields: &Fields) -> (String, String) {
    let [x, y] = ["Re f", "Im f"].map(|label| Axis::linear(label).unit(fields.scene.unit.name));
    let points = |branch: &[C64]| branch.iter().map(|z| (z.re, z.im)).collect::<Vec<_>>();
    let before =
        |(k, branch): (usize, &Vec<C64>)| Series::joined(format!("mode {}", k + 1), points(branch));
    let beyond =
        |branch: &Vec<C64>| Series::line("", points(branch)).colour(fields.before.len()).dashed();
    let plot = Plot::new("The frequencies meet", x, y)
        .with_all(fields.before.iter().enumerate().map(before))
        .with_all(fields.beyond.iter().map(beyond))
        .with(Series::crosses("design", points(&[fields.eigenvalue])));
    let caption = "The parameters go in a straight line from their start to the design, and on \
                   beyond it (dashed).";
    (plot.equal_aspect().svg(), caption.into())
}

fn emission(fields: &Fields) -> Option<(String, String)> {
    let spectra = fields.emission.as_ref()?;
    let [x, y] = spectra.dipole.position;
    let frequency = Axis::linear("frequency").unit(fields.scene.unit.name);
    let plot =
        Plot::new("A dipole's emission", frequency, Axis::linear("LDOS / vacuum").including(0.0))
            .with(Series::line("Jordan chain", spectra.chain.iter().copied()))
            .with(Series::dots("direct solve", spectra.direct.iter().copied()));
    let stable = if fields.eigenvalue.im >= 0.0 {
        " These modes do not decay, so no steady state has this spectrum."
    } else if spectra.direct.iter().any(|sample| sample.1 < 0.0) {
        " Where it is negative, the gain does work on the dipole."
    } else {
        ""
    };
    let caption = format!(
        "At ({}, {}). The direct solve also holds the smooth background of all other modes.{stable}",
        short(x, 4),
        short(y, 4)
    );
    Some((plot.svg(), caption))
}

/// The parameters and the frequency on both grids.
pub fn refinement(refinement: &Refinement, unit: &str) -> String {
    let grid = |[columns, rows]: [usize; 2]| format!("{columns} × {rows}");
    let Refinement { pixels, eigenvalue, .. } = refinement;
    let mut rows =
        vec![vec![String::new(), grid(pixels.coarse), grid(pixels.fine), "moved by".into()]];
    let mut row = |name: String, coarse: C64, fine: C64| {
        rows.push(vec![
            name,
            short_complex(coarse, 7),
            short_complex(fine, 7),
            short_complex(fine - coarse, 2),
        ]);
    };
    for (name, change) in &refinement.parameters {
        row(name.clone(), change.coarse.into(), change.fine.into());
    }
    row(format!("frequency ({unit})"), eigenvalue.coarse, eigenvalue.fine);
    let splitting = short(refinement.splitting, 2);
    layout::columns(&rows, usize::MAX).unwrap_or_default()
        + &format!(
            "Left as they were, the parameters put the modes up to {splitting} {unit} from their mean.\n"
        )
}
