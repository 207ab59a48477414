//! Telling from sketches which entries may meet a region, and which surely do.

use std::ops::Range;

use twolayer_format::Block;

use super::STEPS;
use crate::simd::{
    Boxes, DistanceBounds, Kernel, LANES, SideSet, Simd, Sketch, XMAX, XMIN, YMAX, YMIN,
    first_lanes, lanes,
};

/// Up to [`STEPS`] steps of a tile, against a window and perhaps a disk.
pub(super) struct Sift<'a> {
    pub(super) block: &'a Block<'a>,
    pub(super) entries: Range<usize>,
    /// The sides that can keep an entry from being a hit.
    pub(super) sides: SideSet,
    pub(super) window: Sketch,
    /// A range in x. The entries that meet it have been met already.
    pub(super) met_before: Option<[u16; 2]>,
    pub(super) disk: Option<&'a SketchedDisk>,
}

/// A disk in a tile's frame.
pub(super) struct SketchedDisk {
    pub(super) ruler: DistanceBounds,
    pub(super) limits: [f32; 2],
    /// A range in x that it holds all through the tile's row.
    pub(super) inner_x_span: Option<[u16; 2]>,
}

impl Kernel for Sift<'_> {
    /// For each step, the entries whose boxes may meet both; and those whose boxes do.
    type Output = [[u32; STEPS]; 2];

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { block, entries, sides, window, met_before, disk } = self;
        let (mut maybe, mut sure) = ([0; STEPS], [0; STEPS]);
        // A run is in order of x, so the steps at one end or both are ruled out by that alone.
        let (count, mut left) = (entries.len().div_ceil(LANES).min(STEPS), 0);
        for (step, near) in maybe.iter_mut().enumerate().take(count) {
            let start = entries.start + step * LANES;
            let boxes = Boxes::of_sides(simd, block, start, sides & (XMIN | XMAX));
            *near =
                boxes.may_intersect::<{ XMIN | XMAX }>(window) & first_lanes(entries.end - start);
            left |= u32::from(*near != 0) << step;
        }
        for step in lanes(left).map(|step| step % STEPS) {
            let boxes = Boxes::of_sides(simd, block, entries.start + step * LANES, sides);
            let near = maybe[step] & boxes.may_intersect::<{ YMIN | YMAX }>(window);
            let within = match disk {
                // A run is in order of x, so in most steps all reach the inner chord or none does.
                Some(SketchedDisk { inner_x_span: Some(x_span), .. })
                    if near & !boxes.overlap_in_x(*x_span) == 0 =>
                {
                    [near; 2]
                }
                Some(disk) => disk.ruler.within(&boxes, near, disk.limits),
                None => [near; 2],
            };
            maybe[step] = within[0];
            sure[step] = within[1] & boxes.overlap(window);
            if let Some(range @ [low, high]) = met_before {
                maybe[step] &= !boxes.overlap_in_x(range);
                sure[step] &= !boxes.may_intersect::<{ XMIN | XMAX }>([low, 0, high, 0]);
            }
        }
        [maybe, sure]
    }
}
