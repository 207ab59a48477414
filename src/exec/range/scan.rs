//! Scanning one tile's sketches.

use std::ops::Range;

use twolayer_format::Block;

use super::collector::STEPS;
use super::{Collector, Flow, Plan};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{ReadResult, Segment, Tile};
use crate::simd::{LANES, Simd, SketchTests, first_lanes, lanes};

/// Gives `collector` the tile's share of the window's hits.
#[inline(always)]
pub(crate) fn scan<S: Simd, K: Collector>(
    simd: S,
    segment: &Segment,
    plan: &Plan,
    window: &BBox,
    collector: &mut K,
) -> Flow {
    let tile = &plan.tile;
    if !plan.taken().is_empty() {
        match segment.removed() {
            None => collector.run(simd, segment, plan.taken())?,
            Some(removed) => collector.run_without(simd, segment, plan.taken(), removed)?,
        }
    }
    if plan.tested().is_empty() & plan.copies().is_empty() {
        return Ok(());
    }
    let scan = Scan { simd, segment, tile, block: segment.block(tile)?, window };
    match plan.sides.count_ones() {
        1 => scan.with_tests::<1, K>(plan, collector),
        2 => scan.with_tests::<2, K>(plan, collector),
        3 => scan.with_tests::<3, K>(plan, collector),
        4 => scan.with_tests::<4, K>(plan, collector),
        _ => {
            for position in plan.copies() {
                scan.take_copy(position, collector)?;
            }
            Ok(())
        }
    }
}

#[derive(Clone, Copy)]
struct Scan<'a, S> {
    simd: S,
    segment: &'a Segment,
    tile: &'a Tile,
    block: Block<'a>,
    window: &'a BBox,
}

impl<S: Simd> Scan<'_, S> {
    #[inline(always)]
    fn take_copy<K: Collector>(self, position: usize, collector: &mut K) -> Flow {
        let home = self.tile.home(position, self.block.homes);
        if self.segment.is_removed(home) { Ok(()) } else { collector.one(self.segment, home) }
    }

    /// Scans with `N` comparisons for each entry. The other columns are not read.
    #[inline(always)]
    fn with_tests<const N: usize, K: Collector>(self, plan: &Plan, collector: &mut K) -> Flow {
        let Self { simd, segment, tile, block, window } = self;
        let tests = SketchTests::<S, N>::new(simd, &block, plan.sides, window);
        let mut masks = [0; STEPS];
        let mut homes = plan.tested();
        while homes.start < homes.end {
            let hits = self.hits(&tests, homes.clone(), &mut masks, collector)?;
            let first = tile.first_home + homes.start;
            if let Some(removed) = segment.removed() {
                for (step, mask) in hits.iter_mut().enumerate().filter(|(_, mask)| **mask != 0) {
                    *mask &= !removed.mask(first + step * LANES);
                }
            }
            collector.masked(simd, segment, first, hits)?;
            homes.start += STEPS * LANES;
        }

        let mut copies = plan.copies();
        while copies.start < copies.end {
            for &mut mask in self.hits(&tests, copies.clone(), &mut masks, collector)? {
                for lane in lanes(mask) {
                    self.take_copy(copies.start + lane, collector)?;
                }
                copies.start += LANES;
            }
        }
        Ok(())
    }

    /// The hits among as many of `entries` as the masks have room for. `entries` is not empty.
    #[inline(always)]
    fn hits<'m, const N: usize, K: Collector>(
        self,
        tests: &SketchTests<'_, S, N>,
        entries: Range<usize>,
        masks: &'m mut [u32; STEPS],
        collector: &mut K,
    ) -> ReadResult<&'m mut [u32]> {
        let count = (entries.end - entries.start).min(STEPS * LANES);
        let last = (count - 1) / LANES;
        let masks = &mut masks[..last + 1];
        let tied = tests.compare(entries.start, masks);
        masks[last] &= first_lanes(count - last * LANES);
        let exact_boxes = if tied { self.settle(tests, entries.start, masks)? } else { 0 };
        collector.note_work(N * count, exact_boxes);
        Ok(masks)
    }

    /// Removes the entries that passed by a tie, but whose exact boxes miss the window. Returns
    /// how many boxes it read.
    #[inline(always)]
    fn settle<const N: usize>(
        self,
        tests: &SketchTests<'_, S, N>,
        start: usize,
        masks: &mut [u32],
    ) -> ReadResult<u32> {
        let mut exact_boxes = 0;
        for (first, mask) in (start..).step_by(LANES).zip(masks) {
            for lane in lanes(*mask & tests.ties(first)) {
                let sides = self.segment.bbox(self.tile.home(first + lane, self.block.homes))?;
                *mask ^= u32::from(!intersects(&sides, self.window)) << lane;
                exact_boxes += 1;
            }
        }
        Ok(exact_boxes)
    }
}
