//! Converts between data coordinates and the pixels of a map, without overflow for any finite data.
//! It also has the bounding box operations that the other picture modules share.
//!
//! An `axis` is 0 for x and 1 for y.

use super::canvas::PixelRect;

/// A bounding box: xmin, ymin, xmax and ymax.
pub type BBox = [f64; 4];

/// A view stores coordinates and lengths multiplied by this factor, so that sums and differences of
/// very large coordinates do not overflow.
const SHRINK: f64 = 1.0 / 64.0;
/// The minimum and maximum size of a pixel, in coordinates multiplied by [`SHRINK`].
const PIXEL_SIZE_LIMITS: [f64; 2] = [1e-300, 2e304];
/// Pixel positions far outside the map are clamped to plus or minus this value.
const MAX_PIXEL: f64 = 1e6;
/// The size of a map relative to the area that it must show, which leaves a margin.
const MARGIN: f64 = 1.06;
/// An area with a greater aspect ratio than this is stretched to fill the map.
const MAX_ASPECT_RATIO: f64 = 50.0;

/// The part of the plane that a map shows.
#[derive(Clone, Copy)]
pub struct View {
    /// The width and height of the map, in pixels.
    pub size: [i32; 2],
    pub is_geographic: bool,
    /// Whether x and y have unrelated scales.
    pub is_stretched: bool,
    /// The coordinates of the map's centre, multiplied by [`SHRINK`].
    centre: [f64; 2],
    /// The width and height that one pixel covers, multiplied by [`SHRINK`].
    pixel: [f64; 2],
}

impl View {
    /// Returns a view of `bbox`. Its size in pixels follows the shape of `bbox`, within the limits
    /// `min_size` and `max_size`.
    pub fn of(bbox: BBox, [min_size, max_size]: [[i32; 2]; 2], is_geographic: bool) -> Self {
        let (centre, mut span) = centre_and_span(bbox);
        let is_stretched =
            (0..2).any(|n| span[n] > 0.0 && span[1 - n] / span[n] > MAX_ASPECT_RATIO);
        let is_point = span == [0.0; 2];
        if is_point {
            span = [(2.0 * SHRINK).max(1e-6 * centre[0].abs().max(centre[1].abs())); 2];
        }
        let mut view = Self { size: max_size, is_geographic, is_stretched, centre, pixel: span };
        if is_point {
            view.size = [min_size[0], min_size[1].max(360)];
        }
        if is_stretched {
            view.size[1] = (max_size[0] / 2).clamp(min_size[1], max_size[1]);
            view.pixel = [0, 1].map(|n| span[n] / f64::from(view.size[n]));
            return view.widened(MARGIN);
        }
        view.fit(span);
        let needed = |n: usize| (span[n] * MARGIN / view.pixel[n]).round() as i32;
        Self { size: [0, 1].map(|n| needed(n).clamp(min_size[n], max_size[n])), ..view }
    }

    /// Returns a view of `size` pixels that fits `bbox` as tightly as possible. It keeps this
    /// view's settings for geographic and stretched axes.
    pub fn close_up(&self, bbox: BBox, size: [i32; 2]) -> Self {
        let (centre, span) = centre_and_span(bbox);
        let mut view = Self { size, centre, ..*self };
        view.fit(span);
        view
    }

    /// Sets the pixel size so that an area of width and height `span` just fits, with its margin.
    fn fit(&mut self, span: [f64; 2]) {
        let latitude = self.centre[1] / SHRINK;
        let shape = match self.is_geographic && latitude.abs() <= 90.0 {
            _ if self.is_stretched => self.pixel,
            // A degree of longitude shrinks with latitude. Correcting for that keeps shapes
            // undistorted at the centre of the map.
            true => [1.0 / latitude.to_radians().cos().max(0.2), 1.0],
            false => [1.0; 2],
        };
        let needed =
            |n: usize| (span[n] * MARGIN / f64::from(self.size[n])).max(self.min_pixel_size(n));
        let scale = (needed(0) / shape[0]).max(needed(1) / shape[1]);
        self.pixel = shape.map(|side| side * scale);
        *self = self.widened(1.0);
    }

    /// Returns the smallest usable pixel size. Below it, neighbouring pixels would have the same
    /// `f64` coordinate.
    fn min_pixel_size(&self, axis: usize) -> f64 {
        (self.centre[axis].abs() * 5e-16).max(PIXEL_SIZE_LIMITS[0])
    }

    /// Returns the view zoomed out by the factor `times`, with the same centre and size in pixels.
    pub fn widened(self, times: f64) -> Self {
        let pixel = [0, 1]
            .map(|n| (self.pixel[n] * times).max(self.min_pixel_size(n)).min(PIXEL_SIZE_LIMITS[1]));
        Self { pixel, ..self }
    }

    /// Returns the magnification of this view relative to `other`.
    pub fn zoom(&self, other: &Self) -> f64 {
        other.pixel[0] / self.pixel[0]
    }

    /// Returns the distance in data coordinates that `pixels` pixels cover. It may be infinite.
    pub fn length(&self, axis: usize, pixels: f64) -> f64 {
        self.pixel[axis] * pixels / SHRINK
    }

    /// Returns the area that the view shows. Its edges may be infinite.
    pub fn bbox(&self) -> BBox {
        let edge = |n: usize, offset: f64| {
            self.centre[n] + offset * self.pixel[n] * f64::from(self.size[n])
        };
        [edge(0, -0.5), edge(1, -0.5), edge(0, 0.5), edge(1, 0.5)].map(|side| side / SHRINK)
    }

    /// Returns the pixel column of an x coordinate, or the pixel row of a y coordinate.
    #[inline]
    pub fn pixel_of(&self, axis: usize, value: f64) -> i32 {
        let offset = (value * SHRINK - self.centre[axis]) / self.pixel[axis];
        let position = f64::from(self.size[axis]) / 2.0 + if axis == 0 { offset } else { -offset };
        // The cast truncates towards zero, so we make the value positive first to round it down.
        (position.clamp(-MAX_PIXEL, MAX_PIXEL) + MAX_PIXEL) as i32 - MAX_PIXEL as i32
    }

    /// Returns the pixels that a bounding box covers.
    #[inline]
    pub fn pixel_rect(&self, [xmin, ymin, xmax, ymax]: BBox) -> PixelRect {
        [
            self.pixel_of(0, xmin),
            self.pixel_of(1, ymax),
            self.pixel_of(0, xmax),
            self.pixel_of(1, ymin),
        ]
    }
}

/// Returns the centre, and the width and height, of a finite box, all multiplied by [`SHRINK`].
fn centre_and_span(bbox: BBox) -> ([f64; 2], [f64; 2]) {
    let bbox = bbox.map(|side| side * SHRINK);
    ([0, 1].map(|n| (bbox[n] + bbox[n + 2]) / 2.0), [0, 1].map(|n| bbox[n + 2] - bbox[n]))
}

pub fn intersects(a: BBox, b: BBox) -> bool {
    (0..2).all(|n| a[n] <= b[n + 2] && b[n] <= a[n + 2])
}

pub fn contains(outer: BBox, inner: BBox) -> bool {
    (0..2).all(|n| outer[n] <= inner[n] && inner[n + 2] <= outer[n + 2])
}

pub fn union(a: BBox, b: BBox) -> BBox {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// Clamps each coordinate of `bbox` to `bounds`. The result is their intersection or, if they are
/// disjoint, the nearest part of the boundary of `bounds`.
pub fn clamped(bbox: BBox, bounds: BBox) -> BBox {
    std::array::from_fn(|n| bbox[n].max(bounds[n % 2]).min(bounds[n % 2 + 2]))
}
