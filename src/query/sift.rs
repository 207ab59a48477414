//! Telling from sketches which entries may meet a region, and which surely do.

use std::ops::Range;

use twolayer_format::Block;

use super::STEPS;
use crate::simd::{Boxes, Kernel, LANES, Ruler, Simd, Sketch, XMAX, XMIN, YMAX, YMIN, first_lanes};

/// Up to [`STEPS`] steps of a tile, against a window and perhaps a disk.
pub(super) struct Sift<'a> {
    pub(super) block: &'a Block<'a>,
    pub(super) entries: Range<usize>,
    pub(super) window: Sketch,
    /// With the disk's limits.
    pub(super) ruler: Option<&'a (Ruler, [f32; 2])>,
}

impl Kernel for Sift<'_> {
    /// For each step, the entries whose boxes may meet both; and those whose boxes do.
    type Output = [[u32; STEPS]; 2];

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { block, entries, window, ruler } = self;
        let (mut maybe, mut sure) = ([0; STEPS], [0; STEPS]);
        for (step, start) in entries.clone().step_by(LANES).take(STEPS).enumerate() {
            let boxes = Boxes::of_block(simd, block, start);
            let near = boxes.may_meet::<{ XMIN | YMIN | XMAX | YMAX }>(window)
                & first_lanes(entries.end - start);
            if near == 0 {
                continue;
            }
            let within = match ruler {
                Some((ruler, limits)) => ruler.within(&boxes, *limits),
                None => [u32::MAX; 2],
            };
            maybe[step] = near & within[0];
            sure[step] = near & within[1] & boxes.overlap(window);
        }
        [maybe, sure]
    }
}
