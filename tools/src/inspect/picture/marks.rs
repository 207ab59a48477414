//! Marking a box on a map, whatever its size and wherever it is.

use super::canvas::{Block, Canvas, grown};
use super::colours::{Colour, PAPER};

/// A box with no side as long as this gets a ring around it.
const SMALL: i32 = 8;
const RING: i32 = 11;
const ARROW: i32 = 18;

/// Outlines a block, rings it, or points to it from the edge of the map.
pub fn mark(map: &mut Canvas, block: Block, colour: Colour, thickness: i32) {
    let [left, top, right, bottom] = block;
    if (0..2).any(|n| block[n + 2] < 0 || block[n] >= map.size[n]) {
        return point_to(map, block, colour);
    }
    if is_ringed(block) {
        let centre = [(left + right) / 2, (top + bottom) / 2];
        for (colour, half) in [(PAPER, 3.0), (colour, 1.6)] {
            paint(map, centre, RING + 4, colour, |x, y| {
                half - (x.hypot(y) - f64::from(RING)).abs()
            });
        }
        return map.outline(block, colour);
    }
    map.outline(grown(block, thickness), PAPER);
    (0..thickness).for_each(|by| map.outline(grown(block, by), colour));
}

pub fn is_ringed([left, top, right, bottom]: Block) -> bool {
    (right - left).max(bottom - top) < SMALL
}

fn point_to(map: &mut Canvas, block: Block, colour: Colour) {
    let nearest = [0, 1].map(|n| (map.size[n] / 2).max(block[n]).min(block[n + 2]));
    let tip = [0, 1].map(|n| nearest[n].max(ARROW / 2).min(map.size[n] - ARROW / 2));
    let [dx, dy] = [0, 1].map(|n| f64::from((nearest[n] - tip[n]).signum()));
    let length = dx.hypot(dy).max(1.0);
    for (colour, casing) in [(PAPER, 2.5), (colour, 0.5)] {
        paint(map, tip, 2 * ARROW, colour, |x, y| {
            let (behind, aside) = (-(x * dx + y * dy) / length, (x * dy - y * dx).abs() / length);
            casing + (0.45 * behind - aside).min(f64::from(ARROW) - behind)
        });
    }
}

/// Covers the pixels within `reach` of a centre, each by a share that goes by its offset.
fn paint(
    map: &mut Canvas,
    [x, y]: [i32; 2],
    reach: i32,
    colour: Colour,
    share: impl Fn(f64, f64) -> f64,
) {
    for dy in -reach..=reach {
        for dx in -reach..=reach {
            map.shade(x + dx, y + dy, colour, share(dx.into(), dy.into()));
        }
    }
}
