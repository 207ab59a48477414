//! Finding the hits in one tile on the boundary of a region.

use std::ops::Range;

use twolayer_format::{Block, Class};

use super::RegionWalk;
use super::prefilter::{RegionPrefilter, SketchedDisk};
use super::test::EMPTY_SPAN;
use crate::exec::collect::Hits;
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::TileRuns;
use crate::simd::{DistanceBounds, LANES, MAX_STEPS, SideSet, lanes};

/// A tile that the region covers only in part, with what its scan needs to know.
#[derive(Clone, Copy, Default)]
pub(super) struct BoundaryTile {
    pub(super) tile: TileRuns,
    /// The query's window, narrowed to the region's outer x-span in this row.
    pub(super) window: BBox,
    /// The region's inner x-span in this row.
    pub(super) inner_span: [f64; 2],
    /// The region's outer x-span in the row below.
    pub(super) span_below: [f64; 2],
    /// For x and for y, whether to read the entries that start before the tile on that axis.
    pub(super) reads_earlier: [bool; 2],
    /// The sides of an entry that can keep it from being a hit.
    pub(super) sides: SideSet,
    /// The start and the end of the class A entries that are still undecided.
    pub(super) class_a: [usize; 2],
}

impl BoundaryTile {
    /// The positions of the entries of classes B, C and D that must be read.
    #[inline]
    pub(super) fn copies(&self) -> Range<usize> {
        self.tile.copies(self.reads_earlier)
    }
}

impl RegionWalk<'_, '_> {
    /// Collects the hits in one tile.
    pub(super) fn scan_tile(&mut self, planned: &BoundaryTile) -> Flow {
        let block = &self.segment.block(&planned.tile).map_err(Stop::in_segment(self.segment))?;
        let x_scale = block.frame.0[0];
        // This is `Some(None)` for a disk whose coordinates are too extreme to be sketched.
        let disk = self.test.planar_disk().map(|([x, y], radius)| {
            let bounds = DistanceBounds::new(block.frame, &[x, y, x, y], [0.0; 2], [1.0; 2])?;
            let [left, right] = planned.inner_span;
            let inner_span = (left <= right).then(|| [x_scale.sketch(left), x_scale.sketch(right)]);
            Some(SketchedDisk { bounds, limits: bounds.limits(radius), inner_span })
        });
        let sketches_can_accept = self.boxes_decide && !matches!(disk, Some(None));
        let disk = disk.as_ref().and_then(Option::as_ref);
        let (window, sides) = (block.frame.sketch(planned.window), planned.sides);
        let span_below = (planned.span_below != EMPTY_SPAN)
            .then(|| planned.span_below.map(|x| x_scale.sketch(x)));
        let [in_x, in_y] = planned.reads_earlier;
        for (class, is_read) in Class::ALL.into_iter().zip([true, in_y, in_x, in_x && in_y]) {
            let run = match class {
                Class::A => planned.class_a[0]..planned.class_a[1],
                _ => planned.tile.runs.of(class),
            };
            let starts_below = matches!(class, Class::B | Class::D);
            let span_below = span_below.filter(|_| starts_below);
            for start in run.clone().step_by(MAX_STEPS * LANES).take_while(|_| is_read) {
                let entries = start..run.end;
                let steps = entries.len().div_ceil(LANES).min(MAX_STEPS);
                let prefilter = RegionPrefilter { block, entries, sides, window, span_below, disk };
                let [possible, certain] = self.level.run(prefilter);
                let possible = &possible[..steps];
                let hits = &mut if sketches_can_accept { certain } else { [0; MAX_STEPS] }[..steps];
                let has_doubts = possible.iter().zip(&*hits).any(|(possible, hit)| possible != hit);
                if has_doubts || self.segment.removed().is_some() {
                    self.refine(planned, block, (start, starts_below), possible, hits)?;
                }
                self.collect_masks(&planned.tile, block, start, hits)
                    .map_err(Stop::in_segment(self.segment))?;
            }
        }
        Ok(())
    }

    /// Collects the entries that `hits` selects, from the position `start` on.
    #[inline(always)]
    fn collect_masks(
        &mut self,
        tile: &TileRuns,
        block: &Block<'_>,
        start: usize,
        hits: &[u32],
    ) -> ScanFlow {
        let Some(first) = hits.iter().position(|&mask| mask != 0) else { return Ok(()) };
        let end = hits.len() - hits.iter().rev().take_while(|&&mask| mask == 0).count();
        let (start, hits) = (start + first * LANES, &hits[first..end]);
        // Only class A entries have consecutive homes.
        if start < tile.homes().len() {
            return (self.collect)(Hits::Masked(tile.first_home + start, hits));
        }
        for (first, &mask) in (start..).step_by(LANES).zip(hits) {
            lanes(mask).try_for_each(|lane| {
                (self.collect)(Hits::One(tile.home(first + lane, block.homes)))
            })?;
        }
        Ok(())
    }

    /// Tests the `possible` entries that are not yet in `hits`, and adds those that pass. It also
    /// clears the bits of removed objects. The masks begin at the position `start`.
    fn refine(
        &mut self,
        planned: &BoundaryTile,
        block: &Block<'_>,
        (start, starts_below): (usize, bool),
        possible: &[u32],
        hits: &mut [u32],
    ) -> Flow {
        let (segment, tile) = (self.segment, &planned.tile);
        let home_of =
            |step: usize, lane: usize| tile.home(start + step * LANES + lane, block.homes);
        for (step, (possible, certain)) in possible.iter().zip(&*hits).enumerate() {
            lanes(possible & !certain).for_each(|lane| segment.prefetch_box(home_of(step, lane)));
        }
        let steps = possible.iter().zip(hits).enumerate();
        for (step, (&possible, hits)) in steps.filter(|(_, (possible, _))| **possible != 0) {
            let first = start + step * LANES;
            let entries = first..first + LANES - possible.leading_zeros() as usize;
            let live = possible & !segment.removed_among(tile, block, entries);
            *hits &= live;
            for lane in lanes(live & !*hits) {
                let is_hit = self.is_new_hit(planned, home_of(step, lane), starts_below)?;
                *hits |= u32::from(is_hit) << lane;
            }
        }
        Ok(())
    }

    /// Whether the object at `home` is a hit that no earlier row or window has reported.
    #[inline]
    fn is_new_hit(
        &mut self,
        planned: &BoundaryTile,
        home: usize,
        starts_below: bool,
    ) -> Flow<bool> {
        let bbox = self.segment.bbox(home).map_err(Stop::in_segment(self.segment))?;
        let [left, right] = planned.span_below;
        let was_handled_below = starts_below && bbox[0] <= right && bbox[2] >= left;
        let is_new = intersects(&bbox, &planned.window)
            && !was_handled_below
            && !self.earlier_windows.iter().any(|window| intersects(window, &bbox));
        Ok(is_new && self.test.is_hit(self.segment, home, self.counts)?)
    }
}
