//! Drawing primitives: a grid of pixels, rectangles, text, and the stacking of images.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::colours::{Colour, INK, PAPER, mix};

/// A rectangle of pixels: left, top, right and bottom, all inclusive. It may extend past the
/// canvas.
pub type PixelRect = [i32; 4];

const FONT: RasterHeight = RasterHeight::Size20;
/// The height of a line of text, in pixels.
pub const LINE: i32 = FONT.val() as i32;
/// The width of a character, in pixels. The font is monospaced.
const CHAR_WIDTH: i32 = get_raster_width(FontWeight::Regular, FONT) as i32;

/// Returns the width of `text` in pixels.
pub fn width_of(text: &str) -> i32 {
    text.chars().count() as i32 * CHAR_WIDTH
}

/// Returns the rectangle with each edge moved outward by `by` pixels, or inward if `by` is
/// negative.
pub fn grown([left, top, right, bottom]: PixelRect, by: i32) -> PixelRect {
    [left - by, top - by, right + by, bottom + by]
}

/// A value for each pixel, stored row by row from the top. Drawing is clipped to the raster.
pub struct Raster<T> {
    /// The width and height, in pixels.
    pub size: [i32; 2],
    pub pixels: Vec<T>,
}

impl<T: Copy> Raster<T> {
    pub fn filled(size: [i32; 2], value: T) -> Self {
        Self { size, pixels: vec![value; (size[0] * size[1]) as usize] }
    }

    pub fn get(&self, x: i32, y: i32) -> Option<T> {
        let [width, height] = self.size;
        let is_inside = (0..width).contains(&x) && (0..height).contains(&y);
        is_inside.then(|| self.pixels[(y * width + x) as usize])
    }

    /// Applies `change` to every pixel of a rectangle.
    pub fn change(&mut self, [left, top, right, bottom]: PixelRect, change: impl Fn(T) -> T) {
        let [width, height] = self.size;
        for y in top.max(0)..height.min(bottom + 1) {
            for x in left.max(0)..width.min(right + 1) {
                let pixel = &mut self.pixels[(y * width + x) as usize];
                *pixel = change(*pixel);
            }
        }
    }

    pub fn fill(&mut self, rect: PixelRect, value: T) {
        self.change(rect, |_| value);
    }

    /// Applies `change` to the outermost pixels of a rectangle. A corner is changed twice.
    pub fn change_border(
        &mut self,
        [left, top, right, bottom]: PixelRect,
        change: impl Fn(T) -> T,
    ) {
        self.change([left, top, right, top], &change);
        self.change([left, bottom, right, bottom], &change);
        self.change([left, top, left, bottom], &change);
        self.change([right, top, right, bottom], &change);
    }

    pub fn outline(&mut self, rect: PixelRect, value: T) {
        self.change_border(rect, |_| value);
    }

    /// Copies `other` into this raster, with its top left corner at the given pixel.
    pub fn paste(&mut self, [left, top]: [i32; 2], other: &Self) {
        for (&value, at) in other.pixels.iter().zip(0..) {
            let (x, y) = (left + at % other.size[0], top + at / other.size[0]);
            self.fill([x, y, x, y], value);
        }
    }
}

/// A colour image.
pub type Canvas = Raster<Colour>;

impl Canvas {
    pub fn new(size: [i32; 2]) -> Self {
        Self::filled(size, PAPER)
    }

    pub fn of_text(text: &str, weight: FontWeight) -> Self {
        let mut canvas = Self::new([width_of(text), LINE]);
        canvas.write([0, 0], text, weight, INK);
        canvas
    }

    /// Places the parts from left to right, `gap` pixels apart, with their top edges aligned.
    pub fn row(parts: &[Self], gap: i32) -> Self {
        Self::stack(0, parts, gap)
    }

    /// Places the parts from top to bottom, `gap` pixels apart, with their left edges aligned.
    pub fn column(parts: &[Self], gap: i32) -> Self {
        Self::stack(1, parts, gap)
    }

    fn stack(axis: usize, parts: &[Self], gap: i32) -> Self {
        let parts = parts.iter().filter(|part| !part.pixels.is_empty());
        let mut size = [parts.clone().map(|part| part.size[1 - axis]).max().unwrap_or(0); 2];
        size[axis] = (parts.clone().map(|part| part.size[axis] + gap).sum::<i32>() - gap).max(0);
        let (mut canvas, mut corner) = (Self::new(size), [0, 0]);
        for part in parts {
            canvas.paste(corner, part);
            corner[axis] += part.size[axis] + gap;
        }
        canvas
    }

    pub fn with_margin(&self, margin: i32) -> Self {
        let mut canvas = Self::new(self.size.map(|side| side + 2 * margin));
        canvas.paste([margin; 2], self);
        canvas
    }

    /// Blends `colour` into one pixel, with an opacity from 0 to 1. The opacity is rounded to
    /// eighths, to keep the number of colours small enough for a PNG palette.
    pub fn shade(&mut self, x: i32, y: i32, colour: Colour, opacity: f64) {
        self.change([x, y, x, y], |under| mix(under, colour, (opacity * 8.0).round() / 8.0));
    }

    /// Draws `text` with its top left corner at the given pixel. A character that the font lacks is
    /// drawn as a question mark.
    pub fn write(&mut self, [left, top]: [i32; 2], text: &str, weight: FontWeight, colour: Colour) {
        let raster = |letter| get_raster(letter, weight, FONT).or(get_raster('?', weight, FONT));
        for (letter, place) in text.chars().filter_map(raster).zip(0..) {
            for (row, y) in letter.rows().zip(top..) {
                for (&coverage, x) in row.iter().zip(left + place * CHAR_WIDTH..) {
                    self.shade(x, y, colour, f64::from(coverage) / 255.0);
                }
            }
        }
    }
}
