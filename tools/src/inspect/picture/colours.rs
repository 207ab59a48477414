//! The picture's colours. We use blue, orange and bluish green because colour-blind readers can
//! tell them apart.

/// Red, green and blue.
pub type Colour = [u8; 3];

/// The background.
pub const PAPER: Colour = [255, 255, 255];
/// Text, borders and tick marks.
pub const INK: Colour = [30, 34, 40];
/// The outline of the query window.
pub const WINDOW: Colour = [208, 0, 72];
/// The tile boundaries of each grid in the index file. Any further grids reuse the last colour.
pub const GRIDS: [Colour; 4] = [[96, 88, 80], [216, 16, 184], [104, 56, 232], [0, 150, 150]];
/// The tile boundaries of the grids that contain objects from the log.
pub const LOGGED_GRIDS: Colour = [168, 128, 0];

/// Four shades of one hue, for pixels with no boxes, a few, some and many.
#[derive(Clone, Copy)]
pub struct Ramp([Colour; 4]);

/// The density of the data, outside the tiles of a query.
pub const DATA: Ramp = Ramp([PAPER, [146, 196, 228], [52, 126, 190], [8, 32, 88]]);
/// Tiles that a query reads without any comparison.
pub const WHOLE: Ramp = Ramp([[212, 242, 226], [128, 208, 174], [16, 148, 112], [0, 60, 44]]);
/// Tiles in which a query compares boxes with the window.
pub const COMPARED: Ramp = Ramp([[255, 232, 194], [253, 184, 104], [228, 108, 12], [112, 38, 4]]);
/// Tiles that intersect the window, but that the query does not need to read.
pub const SKIPPED: Ramp = Ramp([[238, 226, 244], [200, 170, 218], [142, 98, 172], [62, 28, 88]]);

impl Ramp {
    /// Returns the shade for a darkness from 0 to 1. `None` stands for a pixel with no boxes.
    pub fn at(self, darkness: Option<f64>) -> Colour {
        let [none, few, some, many] = self.0;
        match darkness {
            None => none,
            Some(darkness @ ..0.5) => mix(few, some, 2.0 * darkness),
            Some(darkness) => mix(some, many, 2.0 * darkness - 1.0),
        }
    }
}

/// Blends `over` onto `under`, with an opacity from 0 to 1.
pub fn mix(under: Colour, over: Colour, opacity: f64) -> Colour {
    let opacity = opacity.clamp(0.0, 1.0);
    let part =
        |n: usize| f64::from(under[n]) * (1.0 - opacity) + f64::from(over[n]) * opacity + 0.5;
    [part(0) as u8, part(1) as u8, part(2) as u8]
}

/// Returns `ink`, lightened or darkened so that it is visible on the given background colour.
pub fn contrasting([red, green, blue]: Colour, ink: Colour) -> Colour {
    // An approximation of the background's brightness, from 0 to 255.
    match (3 * u32::from(red) + 6 * u32::from(green) + u32::from(blue)) / 10 {
        ..105 => mix(ink, PAPER, 0.7),
        105..200 => mix(ink, [0; 3], 0.45),
        _ => ink,
    }
}
