//! Converting a sketch from one tile's frame to another's, without reading the box.
//!
//! Both frames scale coordinates linearly, so the conversion is a linear map on each axis. The
//! result is an estimate of the sketch that the exact box would have, with an error that is bounded
//! here.

use twolayer_format::{Frame, Scale};

use crate::simd::MAX_SLACK;

/// No subtraction overflows between coordinates whose magnitude is below this.
const MAX_COORDINATE: f64 = 1e300;

/// The linear map from one frame to another.
#[derive(Clone, Copy)]
pub(super) struct Rescale {
    /// The slope and the offset, for x and then for y.
    pub(super) lines: [[f32; 2]; 2],
    /// The most by which an estimate differs from the true sketch. This bound does not apply to the
    /// sketches 0 and 65,535, which also stand for all coordinates outside the frame.
    pub(super) slack: u16,
}

impl Rescale {
    /// Returns the map, or `None` if `from` is too coarse or too far away to give useful estimates.
    #[inline(always)]
    pub(super) fn new(from: &Frame, to: &Frame) -> Option<Self> {
        let ((x, x_slack), (y, y_slack)) = (line(from.0[0], to.0[0])?, line(from.0[1], to.0[1])?);
        Some(Self { lines: [x, y], slack: x_slack.max(y_slack) })
    }
}

/// The slope and the offset for one axis, and the bound on their error.
#[inline(always)]
fn line(from: Scale, to: Scale) -> Option<([f32; 2], u16)> {
    const MAX_SKETCH: f64 = u16::MAX as f64;
    let slope = to.factor.get() / from.factor.get();
    let offset = (from.origin.get() - to.origin.get()) * to.factor.get();
    // In each frame, a sketch is up to half a unit from its coordinate, and the estimate is rounded
    // too. The last term is twice the error that the four roundings to `f32` can add.
    let slack = slope / 2.0 + 1.01 + (slope * MAX_SKETCH + offset.abs()) / f64::from(1 << 21);
    let cannot_overflow = from.origin.get().abs().max(to.origin.get().abs()) < MAX_COORDINATE
        && from.factor.get() > MAX_SKETCH / MAX_COORDINATE;
    // With a larger error there would be so many ties that reading every exact box is faster.
    let is_precise = slack <= f64::from(MAX_SLACK);
    (cannot_overflow && is_precise).then_some(([slope as f32, offset as f32], slack as u16))
}

#[cfg(test)]
mod tests {
    use fearless_simd::Fallback;

    use super::*;
    use crate::simd::{Boxes, LANES};

    #[test]
    fn an_estimate_is_within_its_slack_of_the_true_sketch() {
        let (mut random, mut checked) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let unit = 2_f64.powi(random.i32(-1060..1023));
            let centre = unit * [0.0, 1.0, -1e6, 1e15][random.usize(..4)];
            let mut range = || {
                let low = centre + unit * (random.f64() - 0.5);
                (low, low + unit * 2_f64.powf(random.f64() * -10.0))
            };
            let ((low, high), other) = (range(), range());
            let (from, to) = (Scale::spanning(low, high), Scale::spanning(other.0, other.1));
            let Some(map) = Rescale::new(&Frame([from; 2]), &Frame([to; 2])) else { continue };
            let values = [(); LANES].map(|()| low + (high - low) * random.f64());
            let sketches = [values.map(|value| from.sketch(value)); 4];
            let mut estimates = [[0; LANES]; 4];
            let boxes = Boxes::of_columns(Fallback::new(), &sketches, 0);
            boxes.rescaled(map.lines).store(&mut estimates, 0);
            for lane in (0..LANES).filter(|&lane| (1..u16::MAX).contains(&sketches[0][lane])) {
                let truth = to.sketch(values[lane]);
                assert!(estimates[0][lane].abs_diff(truth) <= map.slack, "{from:?} to {to:?}");
                checked += usize::from((1..u16::MAX).contains(&truth));
            }
        }
        assert!(checked > 10_000, "{checked}");
    }
}
