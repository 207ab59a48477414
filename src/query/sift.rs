//! Telling from sketches which entries may meet a region, and which surely do.

use std::ops::Range;

use twolayer_format::Block;

use super::STEPS;
use crate::simd::{
    Boxes, Kernel, LANES, Ruler, SideSet, Simd, Sketch, XMAX, XMIN, YMAX, YMIN, first_lanes,
};

/// Up to [`STEPS`] steps of a tile, against a window and perhaps a disk.
pub(super) struct Sift<'a> {
    pub(super) block: &'a Block<'a>,
    pub(super) entries: Range<usize>,
    /// The sides that can keep an entry from being a hit.
    pub(super) sides: SideSet,
    pub(super) window: Sketch,
    pub(super) disk: Option<&'a SketchedDisk>,
}

/// A disk in a tile's frame.
pub(super) struct SketchedDisk {
    pub(super) ruler: Ruler,
    pub(super) limits: [f32; 2],
    /// A range in x that it holds all through the tile's row.
    pub(super) inner_chord: Option<[u16; 2]>,
}

impl Kernel for Sift<'_> {
    /// For each step, the entries whose boxes may meet both; and those whose boxes do.
    type Output = [[u32; STEPS]; 2];

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { block, entries, sides, window, disk } = self;
        let (mut maybe, mut sure) = ([0; STEPS], [0; STEPS]);
        for (step, start) in entries.clone().step_by(LANES).take(STEPS).enumerate() {
            let boxes = Boxes::of_sides(simd, block, start, sides);
            let near = boxes.may_meet::<{ XMIN | YMIN | XMAX | YMAX }>(window)
                & first_lanes(entries.end - start);
            if near == 0 {
                continue;
            }
            let within = match disk {
                // A run is in order of x, so in most steps all reach the inner chord or none does.
                Some(SketchedDisk { inner_chord: Some(chord), .. })
                    if near & !boxes.overlap_in_x(*chord) == 0 =>
                {
                    [near; 2]
                }
                Some(disk) => disk.ruler.within(&boxes, near, disk.limits),
                None => [near; 2],
            };
            maybe[step] = within[0];
            sure[step] = within[1] & boxes.overlap(window);
        }
        [maybe, sure]
    }
}
