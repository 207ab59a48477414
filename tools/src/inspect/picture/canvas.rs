//! Pixels, text, and putting pictures together.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::colours::{Colour, INK, PAPER, mix};

/// The left, top, right and bottom pixels of a rectangle. It may reach past the canvas.
pub type Block = [i32; 4];

const FONT: RasterHeight = RasterHeight::Size20;
pub const LINE: i32 = FONT.val() as i32;
const LETTER: i32 = get_raster_width(FontWeight::Regular, FONT) as i32;

pub fn width_of(text: &str) -> i32 {
    text.chars().count() as i32 * LETTER
}

pub fn grown([left, top, right, bottom]: Block, by: i32) -> Block {
    [left - by, top - by, right + by, bottom + by]
}

/// A value for each pixel, row by row from the top.
pub struct Raster<T> {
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

    pub fn change(&mut self, [left, top, right, bottom]: Block, change: impl Fn(T) -> T) {
        let [width, height] = self.size;
        for y in top.max(0)..height.min(bottom + 1) {
            for x in left.max(0)..width.min(right + 1) {
                let pixel = &mut self.pixels[(y * width + x) as usize];
                *pixel = change(*pixel);
            }
        }
    }

    pub fn fill(&mut self, block: Block, value: T) {
        self.change(block, |_| value);
    }

    /// Changes the outermost pixels of a block.
    pub fn change_rim(&mut self, [left, top, right, bottom]: Block, change: impl Fn(T) -> T) {
        self.change([left, top, right, top], &change);
        self.change([left, bottom, right, bottom], &change);
        self.change([left, top, left, bottom], &change);
        self.change([right, top, right, bottom], &change);
    }

    pub fn outline(&mut self, block: Block, value: T) {
        self.change_rim(block, |_| value);
    }

    pub fn paste(&mut self, [left, top]: [i32; 2], other: &Self) {
        for (&value, at) in other.pixels.iter().zip(0..) {
            let (x, y) = (left + at % other.size[0], top + at / other.size[0]);
            self.fill([x, y, x, y], value);
        }
    }
}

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

    /// The parts from left to right, with their tops in line.
    pub fn row(parts: &[Self], gap: i32) -> Self {
        Self::along(0, parts, gap)
    }

    /// The parts from top to bottom, with their left sides in line.
    pub fn column(parts: &[Self], gap: i32) -> Self {
        Self::along(1, parts, gap)
    }

    fn along(axis: usize, parts: &[Self], gap: i32) -> Self {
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

    /// Covers a share of one pixel. Few shades are used, so that the picture fits a palette.
    pub fn shade(&mut self, x: i32, y: i32, colour: Colour, share: f64) {
        self.change([x, y, x, y], |under| mix(under, colour, (share * 8.0).round() / 8.0));
    }

    /// Writes from a top left corner. A letter that the font lacks becomes a question mark.
    pub fn write(&mut self, [left, top]: [i32; 2], text: &str, weight: FontWeight, colour: Colour) {
        let raster = |letter| get_raster(letter, weight, FONT).or(get_raster('?', weight, FONT));
        for (letter, place) in text.chars().filter_map(raster).zip(0..) {
            for (row, y) in letter.rows().zip(top..) {
                for (&cover, x) in row.iter().zip(left + place * LETTER..) {
                    self.shade(x, y, colour, f64::from(cover) / 255.0);
                }
            }
        }
    }
}
