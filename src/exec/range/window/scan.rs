//! Comparing one tile's sketches with a window.
//!
//! Sketches keep the order of coordinates but not their equality. So an entry whose sketch equals
//! the window's is a tie, and only its exact box can decide it.

use std::ops::Range;

use twolayer_format::Block;

use super::plan::TilePlan;
use crate::exec::collect::{Collector, collect_live};
use crate::exec::stop::ScanFlow;
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{ReadResult, Segment, TileRuns};
use crate::simd::{LANES, MAX_STEPS, Simd, SketchTests, first_lanes, lanes};

/// Carries out a tile's plan, and gives `collector` the window's hits in that tile.
#[inline(always)]
pub(crate) fn scan<'a, S: Simd, C: Collector<'a>>(
    simd: S,
    segment: &'a Segment,
    plan: &TilePlan,
    window: &BBox,
    collector: &mut C,
) -> ScanFlow {
    let tile = &plan.tile;
    if !plan.accepted().is_empty() {
        collect_live(collector, simd, segment, plan.accepted())?;
    }
    if plan.compared().is_empty() & plan.copies().is_empty() {
        return Ok(());
    }
    let scan = TileScan { simd, segment, tile, block: segment.block(tile)?, window };
    match plan.sides.count_ones() {
        1 => scan.compare::<1, C>(plan, collector),
        2 => scan.compare::<2, C>(plan, collector),
        3 => scan.compare::<3, C>(plan, collector),
        4 => scan.compare::<4, C>(plan, collector),
        _ => {
            for position in plan.copies() {
                scan.collect_copy(position, collector)?;
            }
            Ok(())
        }
    }
}

#[derive(Clone, Copy)]
struct TileScan<'a, 'b, S> {
    simd: S,
    segment: &'a Segment,
    tile: &'b TileRuns,
    block: Block<'a>,
    window: &'b BBox,
}

impl<'a, S: Simd> TileScan<'a, '_, S> {
    /// Collects the entry of class B, C or D at `position`, unless its object has been removed.
    #[inline(always)]
    fn collect_copy<C: Collector<'a>>(self, position: usize, collector: &mut C) -> ScanFlow {
        let home = self.tile.home(position, self.block.homes);
        if self.segment.is_removed(home) { Ok(()) } else { collector.hit(self.segment, home, 0.0) }
    }

    /// Compares the `N` sides that the plan names. The sketches of the other sides are not read.
    #[inline(always)]
    fn compare<const N: usize, C: Collector<'a>>(
        self,
        plan: &TilePlan,
        collector: &mut C,
    ) -> ScanFlow {
        let Self { simd, segment, tile, block, window } = self;
        let tests = SketchTests::<S, N>::new(simd, &block, plan.sides, window);
        let mut masks = [0; MAX_STEPS];
        let mut class_a = plan.compared();
        while class_a.start < class_a.end {
            let hits = self.find_hits(&tests, class_a.clone(), &mut masks, collector)?;
            let first = tile.first_home + class_a.start;
            if let Some(removed) = segment.removed() {
                for (step, mask) in hits.iter_mut().enumerate().filter(|(_, mask)| **mask != 0) {
                    *mask &= !removed.mask(first + step * LANES);
                }
            }
            collector.masked(simd, segment, first, hits)?;
            class_a.start += MAX_STEPS * LANES;
        }

        let mut copies = plan.copies();
        while copies.start < copies.end {
            for &mut mask in self.find_hits(&tests, copies.clone(), &mut masks, collector)? {
                for lane in lanes(mask) {
                    self.collect_copy(copies.start + lane, collector)?;
                }
                copies.start += LANES;
            }
        }
        Ok(())
    }

    /// Returns masks of the hits among the first of `entries`, as many as `masks` has room for.
    /// `entries` must not be empty.
    #[inline(always)]
    fn find_hits<'m, const N: usize, C: Collector<'a>>(
        self,
        tests: &SketchTests<'_, S, N>,
        entries: Range<usize>,
        masks: &'m mut [u32; MAX_STEPS],
        collector: &mut C,
    ) -> ReadResult<&'m mut [u32]> {
        let count = (entries.end - entries.start).min(MAX_STEPS * LANES);
        let last = (count - 1) / LANES;
        let masks = &mut masks[..last + 1];
        let has_ties = tests.compare(entries.start, masks);
        masks[last] &= first_lanes(count - last * LANES);
        let exact_boxes =
            if has_ties { self.resolve_ties(tests, entries.start, masks)? } else { 0 };
        collector.note_work(N * count, exact_boxes);
        Ok(masks)
    }

    /// Clears the bits of the ties whose exact boxes miss the window. Returns the number of boxes
    /// that it read.
    #[inline(always)]
    fn resolve_ties<const N: usize>(
        self,
        tests: &SketchTests<'_, S, N>,
        start: usize,
        masks: &mut [u32],
    ) -> ReadResult<u32> {
        let mut exact_boxes = 0;
        for (first, mask) in (start..).step_by(LANES).zip(masks) {
            for lane in lanes(*mask & tests.ties(first)) {
                let bbox = self.segment.bbox(self.tile.home(first + lane, self.block.homes))?;
                *mask ^= u32::from(!intersects(&bbox, self.window)) << lane;
                exact_boxes += 1;
            }
        }
        Ok(exact_boxes)
    }
}
