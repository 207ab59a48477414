//! The colours. Blue, orange and bluish green stay apart for the colour-blind.

pub type Colour = [u8; 3];

pub const PAPER: Colour = [255, 255, 255];
pub const INK: Colour = [30, 34, 40];
pub const WINDOW: Colour = [208, 0, 72];
/// The edges of the tiles of the file's grids. The last serves all further ones.
pub const GRIDS: [Colour; 4] = [[96, 88, 80], [216, 16, 184], [104, 56, 232], [0, 150, 150]];
pub const LOGGED_GRIDS: Colour = [168, 128, 0];

/// The shades of one hue: for no boxes, and then for few, some and many.
#[derive(Clone, Copy)]
pub struct Ramp([Colour; 4]);

pub const DATA: Ramp = Ramp([PAPER, [146, 196, 228], [52, 126, 190], [8, 32, 88]]);
pub const WHOLE: Ramp = Ramp([[212, 242, 226], [128, 208, 174], [16, 148, 112], [0, 60, 44]]);
pub const COMPARED: Ramp = Ramp([[255, 232, 194], [253, 184, 104], [228, 108, 12], [112, 38, 4]]);
pub const PASSED: Ramp = Ramp([[238, 226, 244], [200, 170, 218], [142, 98, 172], [62, 28, 88]]);

impl Ramp {
    /// The shade for a depth from 0 to 1, or for no boxes.
    pub fn at(self, depth: Option<f64>) -> Colour {
        let [none, few, some, many] = self.0;
        match depth {
            None => none,
            Some(depth @ ..0.5) => mix(few, some, 2.0 * depth),
            Some(depth) => mix(some, many, 2.0 * depth - 1.0),
        }
    }
}

pub fn mix(under: Colour, over: Colour, share: f64) -> Colour {
    let share = share.clamp(0.0, 1.0);
    let part = |n: usize| f64::from(under[n]) * (1.0 - share) + f64::from(over[n]) * share + 0.5;
    [part(0) as u8, part(1) as u8, part(2) as u8]
}

/// A shade of `ink` that stands out from what it is drawn over.
pub fn against([red, green, blue]: Colour, ink: Colour) -> Colour {
    match (3 * u32::from(red) + 6 * u32::from(green) + u32::from(blue)) / 10 {
        ..105 => mix(ink, PAPER, 0.7),
        105..200 => mix(ink, [0; 3], 0.45),
        _ => ink,
    }
}
