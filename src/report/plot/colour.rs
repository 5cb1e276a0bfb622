//! Colours that readers with any common colour-vision deficiency can tell apart.

/// Text and outlines.
pub const INK: &str = "#222";
/// Frames and guides.
pub const GREY: &str = "#777";
/// The lines behind the data.
pub const GRID: &str = "#e8e8e8";

/// Okabe and Ito's palette, without the yellow that is too faint on white.
pub const SERIES: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000"];

/// Samples of viridis (van der Walt and Smith; CC0).
const SEQUENTIAL: [u32; 9] =
    [0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725];
/// Okabe and Ito's blue and vermilion through white, darkened at the ends.
const DIVERGING: [u32; 7] = [0x003a63, 0x0072b2, 0x8fc1e0, 0xfafafa, 0xf2b488, 0xd55e00, 0x752b00];

/// A continuous scale of colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ramp {
    /// From dark to light, for sizes.
    Sequential,
    /// From blue through white to red, for signed values.
    Diverging,
}

impl Ramp {
    /// The colour at a position from 0 to 1.
    pub fn rgb(self, position: f64) -> [u8; 3] {
        let stops: &[u32] = if self == Self::Sequential { &SEQUENTIAL } else { &DIVERGING };
        let along = position.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
        let index = (along as usize).min(stops.len() - 2);
        [16, 8, 0].map(|shift| {
            let [from, to] = [index, index + 1].map(|k| f64::from((stops[k] >> shift) & 0xff));
            (from + (to - from) * (along - index as f64)).round() as u8
        })
    }

    /// The same as `#rrggbb`.
    pub fn hex(self, position: f64) -> String {
        let [red, green, blue] = self.rgb(position);
        format!("#{red:02x}{green:02x}{blue:02x}")
    }
}
