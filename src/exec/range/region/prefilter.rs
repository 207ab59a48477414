//! Deciding from sketches which entries of a tile may intersect a region, and which certainly do.

use std::ops::Range;

use twolayer_format::Block;

use crate::simd::{
    Boxes, DistanceBounds, Kernel, LANES, MAX_STEPS, SideSet, Simd, Sketch, XMAX, XMIN, YMAX, YMIN,
    first_lanes, lanes,
};

/// The kernel that compares up to [`MAX_STEPS`] steps of a tile with a window, and with a disk if
/// there is one.
pub(super) struct RegionPrefilter<'a> {
    pub(super) block: &'a Block<'a>,
    pub(super) entries: Range<usize>,
    /// The sides of an entry that can keep it from being a hit. The others are not read.
    pub(super) sides: SideSet,
    pub(super) window: Sketch,
    /// The region's x-span in the row below. Entries that intersect it were handled in that row.
    pub(super) span_below: Option<[u16; 2]>,
    pub(super) disk: Option<&'a SketchedDisk>,
}

/// A disk, scaled to a tile's frame.
pub(super) struct SketchedDisk {
    pub(super) bounds: DistanceBounds,
    /// The limits that correspond to the radius, for [`DistanceBounds::within`].
    pub(super) limits: [f32; 2],
    /// A range in x that the disk covers over the whole height of the tile's row.
    pub(super) inner_span: Option<[u16; 2]>,
}

impl Kernel for RegionPrefilter<'_> {
    /// Masks of the entries whose boxes may intersect the region, and of those that certainly do.
    type Output = [[u32; MAX_STEPS]; 2];

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { block, entries, sides, window, span_below, disk } = self;
        let (mut possible, mut certain) = ([0; MAX_STEPS], [0; MAX_STEPS]);
        // The entries are sorted by x, so a first pass over x alone rules out whole steps.
        let (steps, mut remaining_steps) = (entries.len().div_ceil(LANES).min(MAX_STEPS), 0);
        for (step, mask) in possible.iter_mut().enumerate().take(steps) {
            let start = entries.start + step * LANES;
            let boxes = Boxes::of_sides(simd, block, start, sides & (XMIN | XMAX));
            *mask =
                boxes.may_intersect::<{ XMIN | XMAX }>(window) & first_lanes(entries.end - start);
            remaining_steps |= u32::from(*mask != 0) << step;
        }
        for step in lanes(remaining_steps).map(|step| step % MAX_STEPS) {
            let boxes = Boxes::of_sides(simd, block, entries.start + step * LANES, sides);
            let in_window = possible[step] & boxes.may_intersect::<{ YMIN | YMAX }>(window);
            let in_disk = match disk {
                // If all of these entries reach the inner span, no distance need be computed.
                Some(SketchedDisk { inner_span: Some(span), .. })
                    if in_window & !boxes.certainly_intersect_in_x(*span) == 0 =>
                {
                    [in_window; 2]
                }
                Some(disk) => disk.bounds.within(&boxes, in_window, disk.limits),
                None => [in_window; 2],
            };
            possible[step] = in_disk[0];
            certain[step] = in_disk[1] & boxes.certainly_intersect(window);
            if let Some(span @ [low, high]) = span_below {
                possible[step] &= !boxes.certainly_intersect_in_x(span);
                certain[step] &= !boxes.may_intersect::<{ XMIN | XMAX }>([low, 0, high, 0]);
            }
        }
        [possible, certain]
    }
}
