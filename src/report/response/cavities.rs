//! A drawing of H: the cavities with their gain and loss, the couplings, and the ports.

use std::f64::consts::{PI, TAU};

use super::plots::{Figure, unit};
use crate::numeric::decimal::{short, short_complex};
use crate::numeric::{C64, CMatrix};
use crate::report::plot::colour::{GREY, INK, Ramp, SERIES};
use crate::report::plot::{Anchor, Point, Svg};
use crate::run::response::Device;

const SIZE: Point = (480.0, 340.0);
/// The middle of the area between the title and the key.
const MIDDLE: Point = (240.0, 170.0);
/// An entry below this, relative to the largest of N, is not drawn.
const NEGLIGIBLE: f64 = 1e-12;
/// The most couplings that are drawn, strongest first.
const MAX_LINKS: usize = 200;
/// The most sites that get their values, in a chain and on a circle.
const LABELLED_CHAIN: usize = 21;
const LABELLED_CIRCLE: usize = 14;
const SMALL: &str = "font-size=\"11\"";
/// How far a turn of a chain bends out, in pixels.
const BEND: f64 = 40.0;
/// The straight pieces of a coupling's line.
const ROUTE_STEPS: u32 = 12;

struct Link {
    sites: (usize, usize),
    forward: C64,
    backward: C64,
}

impl Link {
    fn size(&self) -> f64 {
        self.forward.norm().max(self.backward.norm())
    }
}

struct Layout {
    centres: Vec<Point>,
    radius: f64,
    chain: bool,
    labelled: bool,
}

impl Layout {
    /// A chain winds through rows; anything else goes on an ellipse.
    fn new(size: usize, links: &[Link]) -> Self {
        let chain = links.iter().all(|link| link.sites.1 == link.sites.0 + 1);
        let labelled = size <= if chain { LABELLED_CHAIN } else { LABELLED_CIRCLE };
        let rows = size.div_ceil(if labelled { 7 } else { 13 });
        let columns = size.div_ceil(rows);
        let pitch = ((440.0 / columns as f64).min(130.0), (270.0 / rows as f64).min(120.0));
        let in_chain = |k: usize| {
            let (row, along) = (k / columns, k % columns);
            let column = if row % 2 == 0 { along } else { columns - 1 - along };
            let offset = |index: usize, count: usize| index as f64 - (count - 1) as f64 / 2.0;
            (MIDDLE.0 + pitch.0 * offset(column, columns), MIDDLE.1 + pitch.1 * offset(row, rows))
        };
        let on_circle = |k: usize| {
            let (sin, cos) = (PI + TAU * k as f64 / size as f64).sin_cos();
            (MIDDLE.0 + 150.0 * cos, MIDDLE.1 + 92.0 * sin)
        };
        let centres = (0..size).map(|k| if chain { in_chain(k) } else { on_circle(k) }).collect();
        let room = if chain { 0.27 * pitch.0.min(0.8 * pitch.1) } else { 200.0 / size as f64 };
        Self { centres, radius: room.clamp(4.0, if chain { 26.0 } else { 17.0 }), chain, labelled }
    }

    /// Whether a link takes a chain from one row to the next.
    fn turns(&self, link: &Link) -> bool {
        self.chain && self.centres[link.sites.0].1 != self.centres[link.sites.1].1
    }

    /// The point at this share of a link. A turn bends outwards, clear of the values below a site.
    fn along(&self, link: &Link, share: f64) -> Point {
        let ((x0, y0), (x1, y1)) = (self.centres[link.sites.0], self.centres[link.sites.1]);
        if !self.turns(link) {
            return (x0 + share * (x1 - x0), y0 + share * (y1 - y0));
        }
        let (sin, cos) = (PI * share).sin_cos();
        (
            x0 + (2.2 * self.radius).min(BEND).copysign(x0 - MIDDLE.0) * sin,
            (y0 + y1 - cos * (y1 - y0)) / 2.0,
        )
    }

    /// A unit vector from a site towards the free side, where its values go.
    fn outward(&self, site: usize) -> Point {
        let (x, y) = (self.centres[site].0 - MIDDLE.0, self.centres[site].1 - MIDDLE.1);
        if self.chain { (0.0, 1.0) } else { (x / x.hypot(y), y / x.hypot(y)) }
    }
}

/// Nothing for a reduced model, whose modes are not cavities, or for another kind of matrix.
pub fn cavities(device: &Device<'_>) -> Option<Figure> {
    let model =
        Some(&device.model).filter(|model| model.meaning.has_cavities() && !model.is_reduced())?;
    let floor = NEGLIGIBLE * model.rate();
    let tidy = |x: f64| if x.abs() > floor { x } else { 0.0 };
    let mut h: CMatrix = model.n.clone();
    h.set_diagonal(&h.diagonal().add_scalar(C64::I * model.eigenvalue.im));
    let h = h.map(|z| C64::new(tidy(z.re), tidy(z.im)));

    let pairs = (0..h.nrows()).flat_map(|k| (0..k).map(move |j| (j, k)));
    let links = pairs.map(|(j, k)| Link { sites: (j, k), forward: h[(j, k)], backward: h[(k, j)] });
    let mut links: Vec<Link> = links.filter(|link| link.size() > 0.0).collect();
    let layout = Layout::new(h.nrows(), &links);
    links.sort_by(|a, b| b.size().total_cmp(&a.size()));
    links.truncate(MAX_LINKS);

    let mut svg = Svg::new(SIZE.0, SIZE.1, "Cavities");
    svg.title("Cavities");
    draw_links(&mut svg, &layout, &links, floor);
    draw_ports(&mut svg, &layout, &device.ports.coupling);
    draw_sites(&mut svg, &layout, h.diagonal().as_slice());
    draw_key(&mut svg);
    let mut caption =
        String::from("Colour shows each site's gain or loss, and width each coupling.");
    if layout.labelled {
        caption = format!("Each site has its gain (+) or loss (−), Im H, in {}.", unit(device));
        if h.diagonal().iter().any(|z| z.re != 0.0) {
            caption += " Δ is its frequency minus Re λ.";
        }
    }
    Some(Figure { name: "cavities", svg: svg.finish(), caption })
}

fn draw_links(svg: &mut Svg, layout: &Layout, links: &[Link], floor: f64) {
    for link in links {
        let width = 0.8 + (layout.radius / 4.0).min(4.0) * link.size() / links[0].size();
        let lossless = (link.forward - link.backward.conj()).norm() <= floor;
        let dashes = if lossless { "" } else { "stroke-dasharray=\"5 3\"" };
        let route =
            (0..=ROUTE_STEPS).map(|k| layout.along(link, f64::from(k) / f64::from(ROUTE_STEPS)));
        svg.path(route, &format!("stroke=\"#999\" stroke-width=\"{width:.1}\" {dashes}"));
    }
    // More links than a ring has would cross, and so would their values.
    let labelled = layout.labelled && links.len() <= layout.centres.len();
    for link in links.iter().filter(|_| labelled) {
        let [forward, backward] =
            [link.forward, link.backward].map(|z| short_complex(z, 3).replace('-', "−"));
        let text = if forward == backward { forward } else { format!("{forward} / {backward}") };
        let (x, mut y) = layout.along(link, 0.5);
        let half_width = 3.2 * text.chars().count() as f64 + 2.0;
        let x = x.clamp(half_width, (SIZE.0 - half_width).max(half_width));
        if layout.chain && !layout.turns(link) {
            y -= layout.radius.min(17.0) + 3.0;
        } else {
            svg.rectangle((x - half_width, y - 7.0), (2.0 * half_width, 14.0), "fill=\"#fff\"");
        }
        svg.text((x, y + 4.0), Anchor::Middle, &format!("{SMALL} fill=\"#555\""), &text);
    }
}

fn draw_sites(svg: &mut Svg, layout: &Layout, diagonal: &[C64]) {
    let largest = diagonal.iter().fold(f64::MIN_POSITIVE, |most, z| most.max(z.im.abs()));
    svg.dots(layout.centres.iter().copied(), 2.0 * layout.radius + 2.0, INK);
    for (site, (&(x, y), z)) in layout.centres.iter().zip(diagonal).enumerate() {
        let level = z.im / largest;
        svg.dots([(x, y)], 2.0 * layout.radius, &site_colour(level));
        if layout.radius >= 8.0 {
            let fill = if level.abs() > 0.7 { "fill=\"#fff\"" } else { "" };
            svg.text(
                (x, y + 4.0),
                Anchor::Middle,
                &format!("{SMALL} {fill}"),
                &(site + 1).to_string(),
            );
        }
        let gain = format!("{}{}", if z.im > 0.0 { "+" } else { "" }, short(z.im, 3));
        let lines = [Some(gain), (z.re != 0.0).then(|| format!("Δ {}", short(z.re, 3)))];
        let (dx, dy) = layout.outward(site);
        let extra = if z.re == 0.0 { 0.0 } else { 6.0 * (dy - 1.0) };
        let (x, y) =
            (x + dx * (layout.radius + 28.0), y + dy * (layout.radius + 11.0) + 4.0 + extra);
        for (row, text) in (0..).zip(lines.into_iter().flatten().filter(|_| layout.labelled)) {
            let style =
                "font-size=\"11\" stroke=\"#fff\" stroke-width=\"4\" paint-order=\"stroke\"";
            svg.text(
                (x, y + 12.0 * f64::from(row)),
                Anchor::Middle,
                style,
                &text.replace('-', "−"),
            );
        }
    }
}

/// The ends of the ramp are too dark to tell apart in a disc.
fn site_colour(level: f64) -> String {
    Ramp::Diverging.hex(0.5 + level / 3.0)
}

/// A stub on each site that a port couples to, with the ports' numbers.
fn draw_ports(svg: &mut Svg, layout: &Layout, coupling: &CMatrix) {
    for (site, row) in coupling.row_iter().enumerate() {
        let ports: Vec<String> =
            (0..row.len()).filter(|&k| row[k] != C64::ZERO).map(|k| (k + 1).to_string()).collect();
        let name = match ports.len() {
            0 => continue,
            1 => format!("port {}", ports[0]),
            2 => format!("ports {}", ports.join(", ")),
            count => format!("{count} ports"),
        };
        let ((x, y), (dx, dy)) = (layout.centres[site], layout.outward(site));
        let reach = layout.radius + if layout.labelled { 16.0 } else { 7.0 };
        let tip = (x - dx * reach, y - dy * reach);
        svg.segments([[(x, y), tip]], &Svg::stroke(SERIES[2], 3.0));
        if layout.labelled {
            let position = (tip.0 - 22.0 * dx, tip.1 - 10.0 * dy + 4.0);
            svg.text(position, Anchor::Middle, &format!("{SMALL} fill=\"#007050\""), &name);
        }
    }
}

fn draw_key(svg: &mut Svg) {
    let y = SIZE.1 - 14.0;
    for (x, level, name) in [(50.0, 1.0, "gain"), (110.0, -1.0, "loss")] {
        svg.dots([(x, y)], 12.0, &site_colour(level));
        svg.text((x + 11.0, y + 4.0), Anchor::Start, "", name);
    }
    for (x, dashes, name) in
        [(165.0, "none", "Hermitian coupling"), (320.0, "5 3", "non-Hermitian")]
    {
        let style = format!("stroke=\"{GREY}\" stroke-width=\"3\" stroke-dasharray=\"{dashes}\"");
        svg.segments([[(x, y), (x + 21.0, y)]], &style);
        svg.text((x + 27.0, y + 4.0), Anchor::Start, "", name);
    }
}
