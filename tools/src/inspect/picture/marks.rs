//! Marks a rectangle on a map so that it can be found, even if it is tiny or off the map. All sizes
//! are in pixels.

use super::canvas::{Canvas, PixelRect, grown};
use super::colours::{Colour, PAPER};

/// A rectangle whose width and height are both less than this gets a ring around it.
const MIN_VISIBLE_SIZE: i32 = 8;
const RING_RADIUS: i32 = 11;
const ARROW_LENGTH: i32 = 18;

/// Outlines a rectangle, and draws a ring around it if it is tiny. If the rectangle is off the map,
/// draws an arrow towards it instead.
pub fn mark(map: &mut Canvas, rect: PixelRect, colour: Colour, thickness: i32) {
    let [left, top, right, bottom] = rect;
    if (0..2).any(|n| rect[n + 2] < 0 || rect[n] >= map.size[n]) {
        return point_to(map, rect, colour);
    }
    if is_ringed(rect) {
        let centre = [(left + right) / 2, (top + bottom) / 2];
        // A wider stroke in the background colour goes underneath, for contrast with the map.
        for (colour, half) in [(PAPER, 3.0), (colour, 1.6)] {
            paint(map, centre, RING_RADIUS + 4, colour, |x, y| {
                half - (x.hypot(y) - f64::from(RING_RADIUS)).abs()
            });
        }
        return map.outline(rect, colour);
    }
    map.outline(grown(rect, thickness), PAPER);
    (0..thickness).for_each(|by| map.outline(grown(rect, by), colour));
}

/// Returns whether the rectangle is so small that [`mark`] draws a ring around it.
pub fn is_ringed([left, top, right, bottom]: PixelRect) -> bool {
    (right - left).max(bottom - top) < MIN_VISIBLE_SIZE
}

/// Draws an arrowhead at the edge of the map, pointing towards a rectangle that is off the map.
fn point_to(map: &mut Canvas, rect: PixelRect, colour: Colour) {
    let nearest = [0, 1].map(|n| (map.size[n] / 2).max(rect[n]).min(rect[n + 2]));
    let tip = [0, 1].map(|n| nearest[n].max(ARROW_LENGTH / 2).min(map.size[n] - ARROW_LENGTH / 2));
    let [dx, dy] = [0, 1].map(|n| f64::from((nearest[n] - tip[n]).signum()));
    let length = dx.hypot(dy).max(1.0);
    for (colour, casing) in [(PAPER, 2.5), (colour, 0.5)] {
        paint(map, tip, 2 * ARROW_LENGTH, colour, |x, y| {
            let (behind, aside) = (-(x * dx + y * dy) / length, (x * dy - y * dx).abs() / length);
            casing + (0.45 * behind - aside).min(f64::from(ARROW_LENGTH) - behind)
        });
    }
}

/// Blends `colour` into a square of pixels that extends `radius` from a centre. `opacity` gives
/// each pixel's opacity from its x and y offsets, and so defines the shape that is drawn.
fn paint(
    map: &mut Canvas,
    [x, y]: [i32; 2],
    radius: i32,
    colour: Colour,
    opacity: impl Fn(f64, f64) -> f64,
) {
    for dy in -radius..=radius {
        for dx in -radius..=radius {
            map.shade(x + dx, y + dy, colour, opacity(dx.into(), dy.into()));
        }
    }
}
