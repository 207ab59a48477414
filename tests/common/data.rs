//! Reproducible random boxes and windows, in distributions that often expose bugs in spatial
//! indexes.

use fastrand::Rng;
use twolayer::Rect;

use super::{point, rect};

/// A distribution of boxes.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// Small boxes, evenly spread.
    Uniform,
    /// Integer coordinates, so that the edges of boxes often lie exactly on cuts and on each other.
    Lattice,
    /// Tight clusters with empty space between them.
    Clusters,
    /// Groups of tiny boxes whose coordinates differ by a few units in the last place. The groups
    /// are far apart, so the boxes in a group get equal sketches and must be compared exactly.
    NearlyEqual,
    /// Unit squares whose gaps and overlaps are about as small as the resolution of a sketch.
    NearlyTouching,
    /// Zeros of both signs, subnormal numbers and the largest finite numbers.
    Extremes,
    /// Sizes from tiny to most of the extent.
    MixedSizes,
    /// Long thin boxes, of which half are horizontal and half are vertical.
    LongThin,
    /// Points on the line y = x, and one distant outlier.
    Diagonal,
    /// Points that all have the same x.
    VerticalLine,
}

impl Kind {
    pub const ALL: [Self; 10] = [
        Self::Uniform,
        Self::Lattice,
        Self::Clusters,
        Self::NearlyEqual,
        Self::NearlyTouching,
        Self::Extremes,
        Self::MixedSizes,
        Self::LongThin,
        Self::Diagonal,
        Self::VerticalLine,
    ];

    /// Returns `count` boxes. The same seed always gives the same boxes.
    pub fn boxes(self, count: usize, seed: u64) -> Vec<Rect> {
        let mut rng = Rng::with_seed(seed);
        (0..count).map(|number| self.random_box(number, &mut rng)).collect()
    }

    fn random_box(self, number: usize, rng: &mut Rng) -> Rect {
        let (x, y) = (rng.f64(), rng.f64());
        let sized = |x: f64, y: f64, width: f64, height: f64| rect([x, y, x + width, y + height]);
        match self {
            Self::Uniform => sized(x, y, rng.f64() / 100.0, rng.f64() / 100.0),
            Self::Lattice => {
                let mut integer = |below| f64::from(rng.u32(0..below));
                sized(integer(58) - 20.0, integer(58) - 20.0, integer(4), integer(4))
            }
            Self::Clusters => {
                let (cx, cy) = (f64::from(rng.u8(0..3)), f64::from(rng.u8(0..3)));
                sized(cx + x / 1e3, cy + y / 1e3, rng.f64() / 1e5, rng.f64() / 1e5)
            }
            Self::NearlyEqual => {
                let (cx, cy) = (f64::from(rng.u8(1..60)), f64::from(rng.u8(1..60)));
                let mut near = |centre: f64| f64::from_bits(centre.to_bits() - 2 + rng.u64(0..5));
                box_from_corners([near(cx), near(cy)], [near(cx), near(cy)])
            }
            Self::NearlyTouching => {
                let (x, y) = (f64::from(rng.u8(0..40)), f64::from(rng.u8(0..40)));
                let mut jitter = || (rng.f64() - 0.5) * 1e-4_f64.powf(rng.f64()) / 50.0;
                rect([x + jitter(), y + jitter(), x + 1.0 + jitter(), y + 1.0 + jitter()])
            }
            Self::Extremes => {
                let sizes =
                    [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1e-40, 1.0, 1e39, 1e300, f64::MAX];
                let mut extreme =
                    || sizes[rng.usize(..sizes.len())] * if rng.bool() { 1.0 } else { -1.0 };
                let corner = [extreme(), extreme()];
                box_from_corners(
                    corner,
                    if number.is_multiple_of(50) { [extreme(), extreme()] } else { corner },
                )
            }
            Self::MixedSizes => {
                let size = 0.5 * 1e-5_f64.powf(rng.f64().sqrt());
                sized(x, y, size * rng.f64(), size * rng.f64())
            }
            Self::LongThin if rng.bool() => sized(x, y, 0.4, 1e-6),
            Self::LongThin => sized(x, y, 1e-6, 0.4),
            Self::Diagonal if number == 5 => point(1e15, -1e15),
            Self::Diagonal => point(x, x),
            Self::VerticalLine => point(3.0, y),
        }
    }
}

fn box_from_corners([ax, ay]: [f64; 2], [bx, by]: [f64; 2]) -> Rect {
    rect([ax.min(bx), ay.min(by), ax.max(bx), ay.max(by)])
}

/// Returns query windows that test boundary cases of `boxes`. Most of their edges lie exactly on an
/// edge of a box, or one floating-point step from it. Some are a little further away, and some are
/// infinite.
///
/// There are `count` windows, or only three fixed windows if `boxes` is empty.
pub fn windows(boxes: &[Rect], count: usize, seed: u64) -> Vec<Rect> {
    let mut rng = Rng::with_seed(seed);
    let mut windows = vec![Rect::EVERYWHERE, point(0.0, -0.0), point(f64::INFINITY, 0.5)];
    while windows.len() < count && !boxes.is_empty() {
        let a: [f64; 4] = boxes[rng.usize(..boxes.len())].into();
        let b: [f64; 4] = if rng.u8(0..3) > 0 { a } else { boxes[rng.usize(..boxes.len())].into() };
        let mut near = |bbox: [f64; 4], axis: usize| {
            let value = bbox[axis + 2 * rng.usize(..2)];
            match rng.u8(0..24) {
                0 => f64::NEG_INFINITY,
                1 => f64::INFINITY,
                2..6 => value.next_down(),
                6..10 => value.next_up(),
                10..14 => value + (rng.f64() - 0.5) / 10.0,
                _ => value,
            }
        };
        windows.push(box_from_corners([near(a, 0), near(a, 1)], [near(b, 0), near(b, 1)]));
    }
    windows
}
