//! Seeded data of the kinds that break spatial indexes.

use fastrand::Rng;
use twolayer::Rect;

use super::{point, rect};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// Small boxes, evenly spread.
    Uniform,
    /// Whole coordinates, so that boxes start and end on cuts and on each other.
    Lattice,
    /// Tight clusters with empty space between them.
    Clusters,
    /// Sides a few units in the last place apart, between distant boxes: their sketches are equal.
    Hairline,
    /// Squares that nearly touch, by gaps and overlaps about the size of a sketch's step.
    Grazing,
    /// Zeros of both signs, subnormals and the greatest numbers.
    Extremes,
    /// Sizes from tiny to most of the extent.
    MixedSizes,
    /// Long thin boxes, some lying and some standing.
    Needles,
    /// Points on the diagonal, and one far away.
    Diagonal,
    /// Points on one upright line.
    Upright,
}

impl Kind {
    pub const ALL: [Self; 10] = [
        Self::Uniform,
        Self::Lattice,
        Self::Clusters,
        Self::Hairline,
        Self::Grazing,
        Self::Extremes,
        Self::MixedSizes,
        Self::Needles,
        Self::Diagonal,
        Self::Upright,
    ];

    pub fn boxes(self, count: usize, seed: u64) -> Vec<Rect> {
        let mut rng = Rng::with_seed(seed);
        (0..count).map(|number| self.one(number, &mut rng)).collect()
    }

    fn one(self, number: usize, rng: &mut Rng) -> Rect {
        let (x, y) = (rng.f64(), rng.f64());
        let sized = |x: f64, y: f64, width: f64, height: f64| rect([x, y, x + width, y + height]);
        match self {
            Self::Uniform => sized(x, y, rng.f64() / 100.0, rng.f64() / 100.0),
            Self::Lattice => {
                let mut whole = |below| f64::from(rng.u32(0..below));
                sized(whole(58) - 20.0, whole(58) - 20.0, whole(4), whole(4))
            }
            Self::Clusters => {
                let (cx, cy) = (f64::from(rng.u8(0..3)), f64::from(rng.u8(0..3)));
                sized(cx + x / 1e3, cy + y / 1e3, rng.f64() / 1e5, rng.f64() / 1e5)
            }
            Self::Hairline => {
                let (cx, cy) = (f64::from(rng.u8(1..60)), f64::from(rng.u8(1..60)));
                let mut near = |centre: f64| f64::from_bits(centre.to_bits() - 2 + rng.u64(0..5));
                between([near(cx), near(cy)], [near(cx), near(cy)])
            }
            Self::Grazing => {
                let (x, y) = (f64::from(rng.u8(0..40)), f64::from(rng.u8(0..40)));
                let mut off = || (rng.f64() - 0.5) * 1e-4_f64.powf(rng.f64()) / 50.0;
                rect([x + off(), y + off(), x + 1.0 + off(), y + 1.0 + off()])
            }
            Self::Extremes => {
                let sizes =
                    [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1e-40, 1.0, 1e39, 1e300, f64::MAX];
                let mut extreme =
                    || sizes[rng.usize(..sizes.len())] * if rng.bool() { 1.0 } else { -1.0 };
                let corner = [extreme(), extreme()];
                between(
                    corner,
                    if number.is_multiple_of(50) { [extreme(), extreme()] } else { corner },
                )
            }
            Self::MixedSizes => {
                let size = 0.5 * 1e-5_f64.powf(rng.f64().sqrt());
                sized(x, y, size * rng.f64(), size * rng.f64())
            }
            Self::Needles if rng.bool() => sized(x, y, 0.4, 1e-6),
            Self::Needles => sized(x, y, 1e-6, 0.4),
            Self::Diagonal if number == 5 => point(1e15, -1e15),
            Self::Diagonal => point(x, x),
            Self::Upright => point(3.0, y),
        }
    }
}

fn between([ax, ay]: [f64; 2], [bx, by]: [f64; 2]) -> Rect {
    rect([ax.min(bx), ay.min(by), ax.max(bx), ay.max(by)])
}

/// Windows whose sides are on, or one step off, the sides of `boxes`, and some infinite ones.
pub fn windows(boxes: &[Rect], count: usize, seed: u64) -> Vec<Rect> {
    let mut rng = Rng::with_seed(seed);
    let mut windows = vec![Rect::EVERYWHERE, point(0.0, -0.0), point(f64::INFINITY, 0.5)];
    while windows.len() < count && !boxes.is_empty() {
        let a: [f64; 4] = boxes[rng.usize(..boxes.len())].into();
        let b: [f64; 4] = if rng.u8(0..3) > 0 { a } else { boxes[rng.usize(..boxes.len())].into() };
        let mut near = |sides: [f64; 4], axis: usize| {
            let value = sides[axis + 2 * rng.usize(..2)];
            match rng.u8(0..24) {
                0 => f64::NEG_INFINITY,
                1 => f64::INFINITY,
                2..6 => value.next_down(),
                6..10 => value.next_up(),
                10..14 => value + (rng.f64() - 0.5) / 10.0,
                _ => value,
            }
        };
        windows.push(between([near(a, 0), near(a, 1)], [near(b, 0), near(b, 1)]));
    }
    windows
}
