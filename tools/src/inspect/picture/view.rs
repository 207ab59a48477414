//! From coordinates to pixels, for any finite data.

use super::canvas::Block;

pub type Sides = [f64; 4];

/// Lengths are kept times this, so that none overflows.
const SHRINK: f64 = 1.0 / 64.0;
/// The least and the most that a pixel spans, in such lengths.
const PIXEL: [f64; 2] = [1e-300, 2e304];
/// Pixels beyond the map are counted up to here.
const FAR: f64 = 1e6;
/// A map spans this many times what it is to show.
const MARGIN: f64 = 1.06;
/// A box that is this many times as long as it is wide is stretched to fill the map.
const THINNEST: f64 = 50.0;

/// The part of the plane that a map shows.
#[derive(Clone, Copy)]
pub struct View {
    pub size: [i32; 2],
    pub is_geographic: bool,
    /// Whether x and y have unrelated scales.
    pub is_stretched: bool,
    centre: [f64; 2],
    pixel: [f64; 2],
}

impl View {
    /// A view of `sides`, with a size from `least` to `most` that suits their shape.
    pub fn of(sides: Sides, [least, most]: [[i32; 2]; 2], is_geographic: bool) -> Self {
        let (centre, mut span) = measure(sides);
        let is_stretched = (0..2).any(|n| span[n] > 0.0 && span[1 - n] / span[n] > THINNEST);
        let is_point = span == [0.0; 2];
        if is_point {
            span = [(2.0 * SHRINK).max(1e-6 * centre[0].abs().max(centre[1].abs())); 2];
        }
        let mut view = Self { size: most, is_geographic, is_stretched, centre, pixel: span };
        if is_point {
            view.size = [least[0], least[1].max(360)];
        }
        if is_stretched {
            view.size[1] = (most[0] / 2).clamp(least[1], most[1]);
            view.pixel = [0, 1].map(|n| span[n] / f64::from(view.size[n]));
            return view.widened(MARGIN);
        }
        view.fit(span);
        let needed = |n: usize| (span[n] * MARGIN / view.pixel[n]).round() as i32;
        Self { size: [0, 1].map(|n| needed(n).clamp(least[n], most[n])), ..view }
    }

    /// Another view in the same manner, as close to `sides` as can be.
    pub fn close_up(&self, sides: Sides, size: [i32; 2]) -> Self {
        let (centre, span) = measure(sides);
        let mut view = Self { size, centre, ..*self };
        view.fit(span);
        view
    }

    fn fit(&mut self, span: [f64; 2]) {
        let latitude = self.centre[1] / SHRINK;
        let shape = match self.is_geographic && latitude.abs() <= 90.0 {
            _ if self.is_stretched => self.pixel,
            // Shapes are then true at the middle of the map.
            true => [1.0 / latitude.to_radians().cos().max(0.2), 1.0],
            false => [1.0; 2],
        };
        let least = |n: usize| (span[n] * MARGIN / f64::from(self.size[n])).max(self.finest(n));
        let scale = (least(0) / shape[0]).max(least(1) / shape[1]);
        self.pixel = shape.map(|side| side * scale);
        *self = self.widened(1.0);
    }

    /// With smaller pixels, neighbours would have the same coordinate.
    fn finest(&self, axis: usize) -> f64 {
        (self.centre[axis].abs() * 5e-16).max(PIXEL[0])
    }

    pub fn widened(self, times: f64) -> Self {
        let pixel = [0, 1].map(|n| (self.pixel[n] * times).max(self.finest(n)).min(PIXEL[1]));
        Self { pixel, ..self }
    }

    /// How many times as large things look here as in `other`.
    pub fn zoom(&self, other: &Self) -> f64 {
        other.pixel[0] / self.pixel[0]
    }

    /// The length of so many pixels, which may be infinite.
    pub fn length(&self, axis: usize, pixels: f64) -> f64 {
        self.pixel[axis] * pixels / SHRINK
    }

    /// What it shows. A side may be infinite.
    pub fn sides(&self) -> Sides {
        let edge =
            |n: usize, way: f64| self.centre[n] + way * self.pixel[n] * f64::from(self.size[n]);
        [edge(0, -0.5), edge(1, -0.5), edge(0, 0.5), edge(1, 0.5)].map(|side| side / SHRINK)
    }

    /// The column of an x, or the row of a y.
    #[inline]
    pub fn place(&self, axis: usize, value: f64) -> i32 {
        let offset = (value * SHRINK - self.centre[axis]) / self.pixel[axis];
        let place = f64::from(self.size[axis]) / 2.0 + if axis == 0 { offset } else { -offset };
        (place.clamp(-FAR, FAR) + FAR) as i32 - FAR as i32
    }

    #[inline]
    pub fn block(&self, [xmin, ymin, xmax, ymax]: Sides) -> Block {
        [self.place(0, xmin), self.place(1, ymax), self.place(0, xmax), self.place(1, ymin)]
    }
}

/// The centre and the lengths of a finite box.
fn measure(sides: Sides) -> ([f64; 2], [f64; 2]) {
    let sides = sides.map(|side| side * SHRINK);
    ([0, 1].map(|n| (sides[n] + sides[n + 2]) / 2.0), [0, 1].map(|n| sides[n + 2] - sides[n]))
}

pub fn meet(a: Sides, b: Sides) -> bool {
    (0..2).all(|n| a[n] <= b[n + 2] && b[n] <= a[n + 2])
}

pub fn holds(outer: Sides, inner: Sides) -> bool {
    (0..2).all(|n| outer[n] <= inner[n] && inner[n + 2] <= outer[n + 2])
}

pub fn union(a: Sides, b: Sides) -> Sides {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// The part of `sides` that is in `bounds`, or else the part of their rim that is nearest.
pub fn clamped(sides: Sides, bounds: Sides) -> Sides {
    std::array::from_fn(|n| sides[n].max(bounds[n % 2]).min(bounds[n % 2 + 2]))
}
